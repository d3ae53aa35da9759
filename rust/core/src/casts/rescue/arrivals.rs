//! Slows casters ahead of a ladle that may be late.
//!
//! A caster can wait for the next ladle only by the give of the one that it is casting. A ladle that may be later
//! than that needs the ladles before it slowed too, and that must be decided while its lateness is still a chance.
//! So the steps of the coming hours are simulated, and the casting before each ladle starts as much later as pays:
//! the breaks that this saves, at their price, are set against the waiting that it causes.

use std::cmp::Reverse;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::cast_timer::CastTimer;
use super::concessions::{Concessions, TOLERANCE};
use super::shift::{Pour, Shift};
use super::timer::RescueTimer;
use crate::model::problem::{MINUTE, NO_LIMIT, Tick, is_time};
use crate::simulate::Distribution;
use crate::{Error, require};

const SCENARIOS: usize = 4096;
/// A job that is to begin within this time is looked after like those in the shop. For a later one there is time.
const BEGINNING: Tick = 60 * MINUTE;
/// A late casting makes at most this many ladles wait. Those after them have not begun, and can follow the cast.
const LADLES_HELD_UP: usize = 4;
/// Nobody can act on a smaller change of a casting's start.
const NOTICEABLE: Tick = MINUTE / 2;

/// A step that is under way, with no end yet.
#[derive(Clone, Debug)]
pub struct RunningStep {
    pub job: usize,
    pub machine: usize,
    /// Each of these is equally likely.
    pub ends: Vec<Tick>,
}

/// How the times of the rest of the shift vary.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    /// One for each step.
    pub distributions: Vec<Distribution>,
    pub running: Vec<RunningStep>,
    /// The minutes of waiting that are worth spending to avoid one break.
    pub price: f64,
    /// Whether a cast that is not running may be postponed for that.
    pub postpones: bool,
}

impl Uncertainty {
    pub(super) fn check(&self, shift: &Shift) -> Result<(), Error> {
        let sound = |step: &RunningStep| {
            let timed = !step.ends.is_empty() && step.ends.iter().all(|&end| is_time(end));
            timed && step.job < shift.bare.jobs.len() && step.machine < shift.bare.shop.machines()
        };
        let complete = self.distributions.len() == shift.bare.steps.len() && self.running.iter().all(sound);
        require(complete && (0.0..1e12).contains(&self.price), "an uncertainty is out of range")
    }
}

/// For each job in the shop whose arrival is still uncertain, its arrivals in all scenarios, the latest first.
fn arrivals(shift: &Shift, timer: &RescueTimer, uncertainty: &Uncertainty, seed: u64) -> Vec<Vec<Tick>> {
    let (problem, starts, mut rng) = (shift.bare, &timer.solution.start, Xoshiro256PlusPlus::seed_from_u64(seed));
    let begins_soon = |step: usize| starts[step] < shift.now + BEGINNING;
    let in_shop = |job: usize| problem.jobs[job].since.is_some() || problem.jobs[job].steps.clone().any(begins_soon);
    // In each scenario: when each machine is free, and when each job leaves the machine that it was last on.
    let mut free: Vec<Option<Vec<Tick>>> = vec![None; problem.shop.machines()];
    let mut leaves: Vec<Option<(usize, Vec<Tick>)>> = vec![None; problem.jobs.len()];
    for step in &uncertainty.running {
        let ends: Vec<_> = (0..SCENARIOS).map(|_| step.ends[rng.random_range(0..step.ends.len())]).collect();
        (free[step.machine], leaves[step.job]) = (Some(ends.clone()), Some((step.machine, ends)));
    }
    let needed = (0..starts.len()).filter(|&step| in_shop(timer.network.rules[step].job));
    let until = needed.map(|step| starts[step]).max().unwrap_or(-NO_LIMIT);
    for &step in timer.network.order.iter().filter(|&&step| starts[step] <= until) {
        let (job, choice) = (timer.network.rules[step].job, timer.choice(step));
        let mut times = vec![starts[step]; SCENARIOS];
        let mut wait_for = |others: &[Tick], by: Tick| {
            times.iter_mut().zip(others).for_each(|(time, other)| *time = (other + by).max(*time));
        };
        free[choice.machine].iter().for_each(|free| wait_for(free, 0));
        leaves[job].iter().for_each(|(from, ends)| wait_for(ends, problem.shop.transport(*from, choice.machine)));
        for some in times.chunks_exact_mut(64) {
            let ratios: [f32; 64] = uncertainty.distributions[step].ratios(&mut rng);
            for (time, ratio) in some.iter_mut().zip(ratios) {
                let start = problem.shop.clear_after(choice.machine, *time, 1);
                *time = (start + (choice.duration as f64 * f64::from(ratio)) as Tick).min(NO_LIMIT);
            }
        }
        (free[choice.machine], leaves[job]) = (Some(times.clone()), Some((choice.machine, times)));
    }
    let at_caster = |(job, leaves): (usize, Option<(usize, Vec<Tick>)>)| {
        let Some((machine, mut times)) = leaves.filter(|_| in_shop(job)) else { return Vec::new() };
        times.iter_mut().for_each(|time| *time += problem.shop.transport(machine, problem.jobs[job].caster));
        times.sort_unstable_by_key(|&time| Reverse(time));
        times
    };
    leaves.into_iter().enumerate().map(at_caster).collect()
}

/// The best start, from a given time on, for the first of some castings, when the second may arrive late.
fn best_start(pours: &[Pour], from: Tick, arrivals: &[Tick], price: f64) -> Tick {
    let waiting = |later: Tick| {
        let regained = pours
            .iter()
            .take(LADLES_HELD_UP)
            .scan(0, |sum, pour| Some(std::mem::replace(sum, *sum + pour.standard - pour.shortest)));
        regained.map(|regained| (later - regained).max(0)).sum::<Tick>() as f64 / MINUTE as f64
    };
    // The start that is just in time for one arrival leaves a break for each of the later ones.
    let starts = arrivals.iter().map(|arrival| arrival - pours[0].longest).take_while(|&start| start > from);
    let cost =
        |(breaks, start): (usize, Tick)| (price * breaks as f64 / SCENARIOS as f64 + waiting(start - from), start);
    starts.chain([from]).enumerate().map(cost).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(from, |best| best.1)
}

/// Times the castings again, for the late arrivals. The steps before casting stay where they are, so each casting
/// stays between its ladle's arrival and its wait limit.
pub fn slow_ahead(shift: &Shift, timer: &mut RescueTimer, uncertainty: &Uncertainty, seed: u64) {
    let (arrivals, before) = (arrivals(shift, timer, uncertainty, seed), timer.cast_timer.clone());
    for cast in shift.casts {
        let mut free = -NO_LIMIT;
        let jobs = &before.turns[cast.jobs.clone()];
        let queue: Vec<_> = jobs.iter().map(|&job| shift.pours[job]).collect();
        for (at, &job) in jobs.iter().enumerate() {
            let (pours, start) = (&queue[at..], before.start[job]);
            let last = shift.bare.jobs[job].steps.clone().last();
            let limit =
                last.map_or(pours[0].due - (pours[0].safe - pours[0].ready), |last| timer.last_casting_start(last));
            let is_fixed = at == 0 && cast.since.is_none() && !uncertainty.postpones;
            let (from, following) = (start.max(free), jobs.get(at + 1).map_or(&[][..], |&next| &arrivals[next]));
            let wanted = best_start(pours, from, following, uncertainty.price);
            let bounds = &mut timer.cast_timer.bounds[job];
            (bounds.arrival, bounds.arrival_on_grid) = (start, start);
            bounds.due = if is_fixed || pours[0].pin.is_some() { start } else { limit.max(start) };
            bounds.wanted = if wanted > from + NOTICEABLE { wanted } else { -NO_LIMIT };
            free = wanted + pours[0].shortest;
        }
    }
    // A cast that runs longer may meet its caster's downtime, or push a later one beyond its pin or its wait limits.
    let is_harmless = |after: &CastTimer| {
        shift.casts.iter().all(|cast| {
            cast.jobs.clone().all(|turn| {
                let job = before.turns[turn];
                let gap = |timer: &CastTimer| timer.start[job] > timer.end[before.turns[turn - 1]] + TOLERANCE;
                let is_joined = (turn == cast.jobs.start && cast.since.is_none()) || gap(after) == gap(&before);
                let is_pinned = shift.pours[job].pin.is_some() && after.start[job] != before.start[job];
                is_joined && !is_pinned && after.start[job] <= after.bounds[job].due + TOLERANCE
            })
        })
    };
    for insists in [true, false].into_iter().filter(|&insists| uncertainty.postpones || !insists) {
        for bounds in &mut timer.cast_timer.bounds {
            bounds.insisted = if insists { before.grid.up(bounds.wanted).min(bounds.due) } else { -NO_LIMIT };
        }
        timer.cast_timer.time(&mut Concessions::new(shift));
        if is_harmless(&timer.cast_timer) {
            return;
        }
    }
    timer.cast_timer = before;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_casting_starts_later_only_where_the_breaks_saved_pay_for_the_waiting() {
        let (standard, shortest, longest) = (40 * MINUTE, 36 * MINUTE, 46 * MINUTE);
        let pour = Pour { standard, shortest, longest, due: NO_LIMIT, ..Pour::default() };
        // The next ladle comes after 50 min in an eighth of the scenarios, and else after 30 min.
        let mut arrivals = vec![30 * MINUTE; SCENARIOS];
        arrivals[..SCENARIOS / 8].fill(50 * MINUTE);
        assert_eq!(best_start(&[pour, pour], 0, &arrivals, 33.0), 4 * MINUTE);
        assert_eq!(best_start(&[pour, pour], 0, &arrivals, 31.0), 0);
        assert_eq!(best_start(&[pour, pour], 5 * MINUTE, &arrivals, 1e6), 5 * MINUTE);
    }
}
