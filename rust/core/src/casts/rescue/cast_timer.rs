//! When each charge is cast, given when it can be there.
//!
//! A caster slows or hurries first. A cast that is not running is postponed by what that cannot make up, and one that
//! is running breaks only if even its slowest casting runs dry.

use std::ops::Range;

use super::concessions::{Concession, Concessions, TOLERANCE};
use super::remedies::{Remedies, Remedy};
use super::shift::{Cast, Pace, Pour, Resolution, Shift};
use crate::model::problem::{NO_LIMIT, Tick};

/// At a steady pace, a difference from the aims is made up if that takes at most this many ladles.
const LADLES_TO_REGAIN: Tick = 6;

/// Turns that are cast back to back.
#[derive(Clone, Debug)]
struct CastPart {
    turns: Range<usize>,
    since: Option<Tick>,
    caster: usize,
    /// The latest end that the caster's downtime and its next cast allow.
    until: Tick,
}

/// What is known of one job's start on its caster.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// When it can be there, and when if its steps keep to the grid.
    pub arrival: Tick,
    pub arrival_on_grid: Tick,
    /// When it should be cast for the sake of its wait limits.
    pub due: Tick,
    /// A start that would guard against a late ladle behind it. It counts as far as the caster's range allows.
    pub wanted: Tick,
    /// The part of that start which counts even where the caster's next cast must be postponed for it.
    pub insisted: Tick,
    /// The window that the whole part leaves it.
    earliest: Tick,
    latest: Tick,
    /// Its start if every ladle before it is cast as slowly as it can be.
    reach: Tick,
    /// The starts from which the later jobs' `arrival_on_grid` and `wanted` can be reached.
    for_grid: Tick,
    for_wanted: Tick,
}

#[derive(Clone, Debug)]
pub struct CastTimer<'a> {
    shift: &'a Shift<'a>,
    pub grid: Resolution,
    pub bounds: Vec<Bounds>,
    pub start: Vec<Tick>,
    pub end: Vec<Tick>,
    /// The job that is cast in each turn. A cast's turns have the numbers of its jobs, and differ only after a swap.
    pub turns: Vec<usize>,
    /// The remedies that are switched on and off, as far as they are in use. The others are a matter of cost.
    pub in_use: Remedies,
}

fn not_before(time: Tick, limit: Tick) -> Tick {
    if limit > time + TOLERANCE { limit } else { time }
}

impl<'a> CastTimer<'a> {
    pub fn new(shift: &'a Shift<'a>) -> Self {
        let bounds = |pour: &Pour| Bounds {
            arrival: pour.ready,
            arrival_on_grid: pour.ready,
            due: pour.due,
            wanted: -NO_LIMIT,
            insisted: -NO_LIMIT,
            earliest: 0,
            latest: 0,
            reach: 0,
            for_grid: 0,
            for_wanted: 0,
        };
        let (bounds, zeros) = (shift.pours.iter().map(bounds).collect(), vec![0; shift.pours.len()]);
        Self {
            shift,
            grid: Resolution(shift.grid),
            bounds,
            start: zeros.clone(),
            end: zeros,
            turns: (0..shift.pours.len()).collect(),
            in_use: Remedies::default(),
        }
    }

    pub fn time(&mut self, concessions: &mut Concessions) {
        // A part is timed once it is known when the next cast starts. Until then its earliest end stands for it.
        let mut open: Option<(CastPart, Tick)> = None;
        // Reported castings may overlap, so the one that began last need not be the last to end.
        let mut poured_until = -NO_LIMIT;
        for cast in self.shift.casts {
            let mut before = open.take();
            if let Some((part, _)) = before.take_if(|(part, _)| part.caster != cast.caster || cast.since.is_some()) {
                let end = self.lay_out(&part, concessions);
                poured_until = if part.caster == cast.caster { poured_until.max(end) } else { -NO_LIMIT };
            }
            let (mut turns, mut planned) = (cast.jobs.clone(), cast.start);
            if let Some(since) = cast.since {
                let (head, end) = self.running(cast, since, concessions);
                if head.turns.end == turns.end {
                    open = Some((head, end));
                    continue;
                }
                (turns.start, planned) =
                    (head.turns.end, self.lay_out(&head, concessions).max(poured_until) + cast.restart);
            }
            let free = before.as_ref().map_or(-NO_LIMIT, |(_, end)| poured_until.max(*end) + cast.setup);
            let (part, end) = self.fresh(cast.caster, turns.clone(), planned, free);
            let start = self.bounds_at(turns.start).earliest;
            if start > planned + TOLERANCE {
                let jobs = self.turns[turns].iter().copied();
                let culprit = jobs.max_by_key(|&job| self.bounds[job].arrival - self.bounds[job].earliest);
                concessions.delay(start - planned, culprit.unwrap_or(0), cast.since.is_none());
            }
            if let Some((part, _)) = before {
                self.lay_out(&CastPart { until: part.until.min(start - cast.setup), ..part }, concessions);
            }
            open = Some((part, end));
        }
        if let Some((part, _)) = open {
            self.lay_out(&part, concessions);
        }
    }

    fn bounds_at(&self, turn: usize) -> Bounds {
        self.bounds[self.turns[turn]]
    }

    fn pin(&self, job: usize) -> Option<Tick> {
        self.shift.pours[job].pin.filter(|_| !self.in_use.has(Remedy::UnpinCasting))
    }

    /// The turns that a running cast can go on with, and their earliest end.
    fn running(&mut self, cast: &Cast, since: Tick, concessions: &mut Concessions) -> (CastPart, Tick) {
        let current = self.shift.pours[cast.jobs.start - 1];
        let (mut soonest, mut latest) = (since + current.shortest, since + current.longest);
        let until = self.next_stop(cast.caster, soonest).map_or(NO_LIMIT, |stop| stop.start.max(soonest));
        let mut end = cast.jobs.start;
        for turn in cast.jobs.clone() {
            let job = self.turns[turn];
            let (pour, pinned) = (self.shift.pours[job], self.pin(job).map_or(-NO_LIMIT, |pin| pin.min(latest)));
            let wanted = self.bounds[job].insisted.min(latest);
            let start = not_before(soonest, self.bounds[job].arrival.max(pinned).max(wanted));
            if start > latest + self.shift.pours[turn].gap + TOLERANCE || start + pour.shortest > until + TOLERANCE {
                concessions.stop(start - latest, job);
                break;
            }
            // The gap after a ladle that has ended has begun already, whatever is decided now.
            if cast.ended && turn == cast.jobs.start {
                concessions.delay(start - latest, job, false);
            } else {
                concessions.concede(Concession::Break, start - latest, job);
            }
            latest = not_before(latest, start);
            (self.bounds[job].earliest, self.bounds[job].reach) = (start, latest);
            (soonest, latest, end) = (start + pour.shortest, latest + pour.longest, turn + 1);
        }
        self.draw_out(cast.jobs.start..end);
        (CastPart { turns: cast.jobs.start..end, since: Some(since), caster: cast.caster, until }, soonest)
    }

    /// A part that starts as soon as it can once its caster is `free`, and its earliest end.
    fn fresh(&mut self, caster: usize, turns: Range<usize>, planned: Tick, free: Tick) -> (CastPart, Tick) {
        let (mut from, mut is_rounded) = (not_before(planned, free), self.grid.is_exact());
        loop {
            let mut end = from;
            for &job in &self.turns[turns.clone()] {
                let own = self.bounds[job];
                let ready = own.arrival.max(self.pin(job).unwrap_or(-NO_LIMIT)).max(own.insisted);
                (self.bounds[job].earliest, self.bounds[job].reach) = (not_before(end, ready), NO_LIMIT);
                end = self.bounds[job].earliest + self.shift.pours[job].shortest;
            }
            self.draw_out(turns.clone());
            let Bounds { earliest: start, for_grid, .. } = self.bounds_at(turns.start);
            match self.next_stop(caster, start + TOLERANCE) {
                Some(stop) if stop.start + TOLERANCE < end => from = stop.end,
                // A cast that is postponed anyway waits until its steps fit the grid.
                _ if !is_rounded && start > planned + TOLERANCE && self.pin(self.turns[turns.start]).is_none() => {
                    (from, is_rounded) = (self.grid.up(start.max(for_grid)), true);
                }
                stop => {
                    let until = stop.map_or(NO_LIMIT, |stop| stop.start);
                    return (CastPart { turns, since: None, caster, until }, end);
                }
            }
        }
    }

    fn next_stop(&self, caster: usize, time: Tick) -> Option<Range<Tick>> {
        let stops = &self.shift.bare.shop.downtime[caster];
        stops.get(stops.partition_point(|stop| stop.end <= time)).cloned()
    }

    /// A charge must start late enough to last until the next can.
    fn draw_out(&mut self, turns: Range<usize>) {
        let (mut earliest, mut for_grid, mut for_wanted) = (-NO_LIMIT, -NO_LIMIT, -NO_LIMIT);
        for &job in self.turns[turns].iter().rev() {
            let (own, longest) = (&mut self.bounds[job], self.shift.pours[job].longest);
            earliest = not_before(own.earliest, (earliest - longest).min(own.reach));
            for_grid = own.arrival_on_grid.max(for_grid - longest);
            for_wanted = own.wanted.max(for_wanted - longest);
            (own.earliest, own.for_grid, own.for_wanted) = (earliest, for_grid, for_wanted);
        }
    }

    /// The end that the pace gives a turn that starts at `time`. `last` is the last turn of its part. The aims stay
    /// with the turns, whichever jobs take those.
    fn paced(&self, turn: usize, time: Tick, last: usize) -> Tick {
        let (shift, job) = (self.shift, self.turns[turn]);
        let pour = shift.pours[job];
        let usual = time + pour.standard.clamp(pour.shortest, pour.longest);
        let next = shift.pours.get(turn + 1).filter(|_| turn < last);
        let Some(aim) = next.and_then(|next| next.aim) else { return usual };
        let steers = match shift.pace {
            Pace::Standard => false,
            Pace::Punctual => true,
            Pace::Steady => {
                let give = if aim < usual { pour.standard - pour.shortest } else { pour.longest - pour.standard };
                let is_on_aim = shift.pours[turn].aim.is_some_and(|own| (time - own).abs() <= TOLERANCE);
                let is_small = (aim - usual).abs() <= LADLES_TO_REGAIN * give;
                let lasts = shift.pours[last].aim.is_some_and(|end| shift.is_far(end));
                (aim < usual && is_on_aim) || (lasts && is_small && !shift.is_soon(time))
            }
        };
        if steers && (aim - usual).abs() > TOLERANCE { self.within_range(job, time, aim) } else { usual }
    }

    /// The end nearest to a wanted one. Where that is a limit of the range, it is the nearest inside on the grid.
    fn within_range(&self, job: usize, time: Tick, wanted: Tick) -> Tick {
        let pour = self.shift.pours[job];
        let usual = time + pour.standard.clamp(pour.shortest, pour.longest);
        wanted.clamp(self.grid.up(time + pour.shortest).min(usual), self.grid.down(time + pour.longest).max(usual))
    }

    /// Gives each charge the time nearest to its pace that will do. Returns the end of the part.
    fn lay_out(&mut self, part: &CastPart, concessions: &mut Concessions) -> Tick {
        let mut bound = part.until;
        for &job in self.turns[part.turns.clone()].iter().rev() {
            let due = self.pin(job).unwrap_or(self.bounds[job].due);
            bound = (bound - self.shift.pours[job].shortest).min(due).max(self.bounds[job].earliest);
            self.bounds[job].latest = bound;
        }
        let (first, last) = (part.turns.start - usize::from(part.since.is_some()), part.turns.end - 1);
        let mut time = part.since.unwrap_or_else(|| {
            let own = self.bounds_at(first);
            not_before(own.earliest, self.grid.up(own.for_wanted).min(self.grid.down(own.latest)))
        });
        for turn in first..part.turns.end {
            let (job, following) = (self.turns[turn], self.turns[(turn + 1).min(last)]);
            let (pour, next) = (self.shift.pours[job], (turn < last).then(|| &self.bounds[following]));
            let (low, high) = next.map_or((time, part.until), |next| (next.earliest, next.latest));
            let mut wanted = self.paced(turn, time, last);
            if let Some(next) = next.filter(|next| next.for_wanted > wanted + TOLERANCE) {
                wanted = self.within_range(job, time, self.grid.up(next.for_wanted));
            }
            let (mut end, slowest) = (wanted, time + pour.longest);
            if high < wanted - TOLERANCE {
                end = self.grid.down(high).max(time + pour.shortest);
            }
            if low > end + TOLERANCE {
                // A casting that must be slowed anyway is slowed until the next one's steps fit the grid.
                let rounded = next.map_or(low, |next| self.grid.up(next.for_grid.max(low)).min(high));
                end = if low > slowest + TOLERANCE { slowest } else { rounded.min(slowest).max(low) };
            }
            concessions.concede(Concession::Speed, (end - wanted).abs(), following);
            (self.start[job], self.end[job], time) = (time, end, not_before(end, low));
        }
        time
    }
}
