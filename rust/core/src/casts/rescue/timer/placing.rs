//! Where each step starts, between its earliest and its latest start.
//!
//! A step keeps its old time unless the others leave it no room there. A job then moves as a whole, later to wait
//! less or earlier to regain its lead, if that gains more than its moves cost and pushes no other job.

use super::{MOST_PASSES, RescueTimer};
use crate::casts::rescue::concessions::TOLERANCE;
use crate::casts::rescue::shift::Pace;
use crate::model::problem::{MINUTE, MOST_STEPS, NO_LIMIT, Tick};

/// Moving a step that lies far ahead costs this many times as much.
const FAR_FACTOR: Tick = 10;
/// A lead that is short by this much costs twice its shortfall in waiting. The cost grows with the square, as the
/// chance of a break does at first.
const LEAD_SCALE: Tick = 5 * MINUTE;
/// In a live replan, a heat that is in the shop takes this much more lead if it can.
const FURTHER_LEAD: Tick = 25 * MINUTE;
/// A live replan postpones a job only to save this much waiting, since the next news may well undo a smaller change.
const LEAST_GAIN: Tick = 3 * MINUTE;
/// A job that has yet to begin gives up its old times if its casting is postponed by more than this.
const OUTDATED: Tick = 30 * MINUTE;
/// A job that moves can make room for one that was looked at before it.
const PASSES: usize = 2;

impl RescueTimer<'_> {
    /// A step's start in the old schedule.
    pub(super) fn old_start(&self, step: usize) -> Option<Tick> {
        let anchor = self.shift.buffered.anchor.as_ref().filter(|_| !self.shift.requests[step].is_new)?;
        Some(anchor.solution.start[step])
    }

    /// What it costs that a step starts at a given time, and not at its old one.
    pub(super) fn move_cost(&self, step: usize, start: Tick) -> Tick {
        match (self.old_start(step), &self.shift.buffered.anchor) {
            (Some(old), Some(anchor)) if (start - old).abs() > TOLERANCE => {
                anchor.cost * if self.shift.is_far(old.min(start)) { FAR_FACTOR } else { 1 }
            }
            _ => 0,
        }
    }

    /// The start that gives a step its lead.
    pub(super) fn with_lead(&self, step: usize) -> Option<Tick> {
        self.shift.requests[step].lead.map(|lead| self.cast_timer.start[self.network.rules[step].job] - lead)
    }

    /// The start at which a step is safe enough. In a live replan, a heat that is in the shop goes on as soon as it
    /// can, since that adds no waiting.
    fn safe_start(&self, step: usize) -> Option<Tick> {
        let hurries =
            self.shift.pace == Pace::Punctual && self.shift.bare.jobs[self.network.rules[step].job].since.is_some();
        self.with_lead(step).map(|start| if hurries { start - FURTHER_LEAD } else { start })
    }

    /// What it costs that a job's last step starts too late for its lead.
    fn lead_cost(&self, last: usize, start: Tick) -> Tick {
        let short = self.safe_start(last).map_or(0, |wanted| (start - wanted).clamp(0, 100 * LEAD_SCALE));
        short + (short as f64 * short as f64 / LEAD_SCALE as f64) as Tick
    }

    pub(super) fn place(&mut self) {
        let (grid, is_free) = (self.grid(), self.shift.buffered.anchor.as_ref().is_none_or(|anchor| anchor.cost == 0));
        let mut is_outdated = false;
        for step in 0..self.network.rules.len() {
            let (own, best) = (self.network.rules[step], self.with_lead(step).unwrap_or(NO_LIMIT));
            if own.is_first {
                let is_early = |old: Tick| old + OUTDATED < best.min(self.latest[step]);
                let pour = self.shift.pours[own.job].old.unwrap_or(NO_LIMIT);
                is_outdated = pour + OUTDATED < self.cast_timer.start[own.job]
                    && self.shift.bare.jobs[own.job].since.is_none()
                    && self.old_start(step).is_some_and(is_early);
            }
            let wanted = grid.down(self.old_start(step).filter(|_| !(is_free || is_outdated)).unwrap_or(best));
            self.solution.start[step] = self.shift.requests[step].pinned_start.unwrap_or(wanted).min(self.latest[step]);
        }
        self.make_room();
        for _ in 0..PASSES {
            let mut moved = false;
            for index in (0..self.network.order.len()).rev() {
                moved |=
                    self.network.rules[self.network.order[index]].is_first && self.postpone(self.network.order[index]);
            }
            for index in 0..self.network.order.len() {
                moved |=
                    self.network.rules[self.network.order[index]].is_first && self.advance(self.network.order[index]);
            }
            self.work += 2 * self.network.rules.len() as u64;
            if !moved {
                break;
            }
        }
    }

    /// The earliest start, from a given time on, that leaves the steps before it their buffers. It is never after the
    /// latest start, which keeps every order.
    fn after_others(&self, step: usize, ready: Tick, starts: &[Tick]) -> Tick {
        let (start, choice) = (starts[step], &self.shift.buffered.choices[self.solution.choice[step]]);
        let (arrival, free) = self.network.arrival_and_free(step, starts);
        let buffer = |other: usize| self.buffer.get(other).copied().unwrap_or(0);
        let wanted = (arrival + buffer(step.wrapping_sub(1))).max(free + buffer(self.network.before[step]));
        let (needed, wanted) = (ready.max(self.earliest[step]), wanted.max(choice.earliest));
        let from = if needed > start || wanted > start + TOLERANCE { needed.max(wanted) } else { start };
        let clear = self.shift.buffered.shop.clear_after(choice.machine, from, choice.hold());
        if clear == start {
            return start;
        }
        let clear = self.shift.buffered.shop.clear_after(choice.machine, self.grid().up(clear), choice.hold());
        clear.min(self.latest[step])
    }

    /// Raises the starts until each step follows those before it and keeps its wait limit.
    fn make_room(&mut self) {
        let (mut starts, network) = (std::mem::take(&mut self.solution.start), &self.network);
        for pass in 0..=MOST_PASSES {
            network.forward(&mut starts, |step, ready, starts| self.after_others(step, ready, starts));
            self.work += 2 * starts.len() as u64;
            let pull = |step: usize, limit: Tick, start: Tick| {
                let (wanted, latest) = (limit + self.buffer[step], self.latest[step]);
                if wanted.min(latest) > start + TOLERANCE { self.grid().up(wanted).min(latest) } else { start }
            };
            if !(self.has_limits && pass < MOST_PASSES && network.pull_later(&mut starts, &self.cast_timer.start, pull))
            {
                break;
            }
        }
        self.solution.start = starts;
    }

    /// Whether another replan is sure to look at a step before it matters.
    fn can_be_left(&self, step: usize) -> bool {
        self.shift.pace == Pace::Punctual && self.shift.is_far(self.solution.start[step])
    }

    /// Takes a job's starts from `scratch` if that gains more than the moves cost.
    fn take_if(&mut self, first: usize, gain: Tick) -> bool {
        let steps = self.shift.bare.jobs[self.network.rules[first].job].steps.clone();
        let more = |step| self.move_cost(step, self.scratch[step]) - self.move_cost(step, self.solution.start[step]);
        let pays = gain > steps.clone().map(more).sum::<Tick>() + TOLERANCE;
        if pays {
            self.solution.start[steps.clone()].copy_from_slice(&self.scratch[steps]);
        }
        pays
    }

    /// Starts a job later, so that it waits less. It tries all its steps first, and then ever fewer of the first.
    fn postpone(&mut self, first: usize) -> bool {
        let (job, start) = (&self.shift.bare.jobs[self.network.rules[first].job], self.solution.start[first]);
        let best = self.with_lead(first).unwrap_or(NO_LIMIT).min(self.latest[first]);
        let least = if self.shift.pace == Pace::Punctual { LEAST_GAIN } else { TOLERANCE };
        if job.since.is_some() || best <= start + least || self.can_be_left(first) {
            return false;
        }
        for end in (first + 1..=job.steps.end).rev() {
            let (starts, mut latest) = (&self.solution.start, [0; MOST_STEPS]);
            let mut next = self.next(end - 1);
            for step in (first..end).rev() {
                let choice = &self.shift.buffered.choices[self.solution.choice[step]];
                let by = (self.network.due(step, starts, next) - self.buffer[step]).min(self.latest[step]);
                let by = self.grid().down(by.min(self.with_lead(step).unwrap_or(NO_LIMIT)));
                next = self.shift.buffered.shop.clear_before(choice.machine, by, choice.hold()).max(starts[step]);
                latest[step - first] = next;
            }
            if next <= start + TOLERANCE {
                return false;
            }
            self.scratch[job.steps.clone()].copy_from_slice(&starts[job.steps.clone()]);
            self.scratch[first] = next;
            for step in first + 1..end {
                if self.scratch[step - 1] + self.network.rules[step - 1].min_lag + self.buffer[step - 1]
                    > self.scratch[step]
                {
                    self.scratch[step] = latest[step - first];
                }
            }
            if self.take_if(first, next - start) {
                return true;
            }
        }
        false
    }

    /// Starts a job earlier, so that it has its lead again.
    fn advance(&mut self, first: usize) -> bool {
        let job = &self.shift.bare.jobs[self.network.rules[first].job];
        let (last, starts) = (job.steps.end - 1, &self.solution.start);
        if self.safe_start(last).is_none_or(|wanted| starts[last] <= wanted + TOLERANCE) || self.can_be_left(first) {
            return false;
        }
        let mut ready = -NO_LIMIT;
        for step in job.steps.clone() {
            let (own, machine) = (self.network.rules[step], self.choice(step).machine);
            let (_, free) = self.network.arrival_and_free(step, starts);
            let wanted = self.safe_start(step).map_or(starts[step], |wanted| self.grid().down(wanted));
            let from = self.grid().up(self.earliest[step].max(free).max(ready).max(wanted));
            self.scratch[step] = self.shift.bare.shop.clear_after(machine, from, own.hold).min(starts[step]);
            ready = self.scratch[step] + own.min_lag;
        }
        // An earlier step gains nothing by moving further than the one after it can.
        for step in (first..last).rev() {
            let (own, machine) = (self.network.rules[step], self.choice(step).machine);
            let needed = self.grid().down(self.scratch[step + 1] - own.min_lag).min(starts[step]);
            self.scratch[step] = self.scratch[step].max(self.shift.bare.shop.clear_before(machine, needed, own.hold));
            if self.scratch[step] < starts[step]
                && self.scratch[step + 1] - self.scratch[step] - own.min_lag > own.max_lag
            {
                return false;
            }
        }
        let longer = if job.since.is_some() { 0 } else { starts[first] - self.scratch[first] };
        self.take_if(first, self.lead_cost(last, starts[last]) - self.lead_cost(last, self.scratch[last]) - longer)
    }
}
