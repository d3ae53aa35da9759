//! Machines and orders that are built anew for the castings, by list scheduling.
//!
//! Annealing moves one step at a time. That gains nothing while any step is left on a machine that has failed, or
//! while the heats of a postponed cast stand before all others.

use super::concessions::Concession;
use super::shift::Shift;
use super::timer::RescueTimer;
use crate::casts::anneal::Timer;
use crate::model::problem::{MINUTE, NO_LIMIT, Solution, Tick};

/// New orders give new castings, for which the orders are built again.
const ROUNDS: usize = 4;
/// The minutes by which a cast is put back, to take it out of the way of those before it.
const STAGGERS: [Tick; 7] = [15, 30, 60, 100, 150, 240, 400];
const STAGGER_PASSES: usize = 3;
/// Casts are staggered only if a step is held up for this long. That takes long, and a running step is no reason.
const LONG_DOWNTIME: Tick = 150 * MINUTE;
/// This is for the mean of all castings.
const FAR_SOONER: Tick = 60 * MINUTE;

/// The best of a timer's own orders, of those for its castings, and of those for the earliest castings there can be.
pub fn dispatched<'a>(shift: &Shift, start: RescueTimer<'a>) -> RescueTimer<'a> {
    let mut best = start.clone();
    for mut pours in [start.cast_timer.start.clone(), start.alone().0.start] {
        for _ in 0..ROUNDS {
            let timer = start.timed(&listed(shift, &start.solution, &pours));
            let is_stable = timer.cast_timer.start == pours;
            pours.clone_from(&timer.cast_timer.start);
            best = best.or_better(timer);
            if is_stable {
                break;
            }
        }
    }
    best
}

/// Orders from which to anneal when the old ones meet a downtime. Those that cast hours sooner are taken even if they
/// concede waits, since annealing cures a wait, but cannot clear a failed machine step by step.
pub fn around_downtime<'a>(shift: &Shift, old: RescueTimer<'a>, held_up: Tick) -> RescueTimer<'a> {
    if held_up < LONG_DOWNTIME {
        return dispatched(shift, old);
    }
    let (other, best) = (staggered(shift, &old), dispatched(shift, old));
    let sooner: Tick = best.cast_timer.start.iter().zip(&other.cast_timer.start).map(|(best, own)| best - own).sum();
    let is_far_sooner = sooner > FAR_SOONER * shift.pours.len() as Tick;
    if is_far_sooner && other.concessions.losses().count() <= best.concessions.losses().count() {
        other
    } else {
        best.or_better(other)
    }
}

/// Casts that share a bottleneck hold each other's ladles up. So each cast that is not running, from the first on, is
/// put back as far as pays: alone on its caster, or together with all later casts.
fn staggered<'a>(shift: &Shift, start: &RescueTimer<'a>) -> RescueTimer<'a> {
    let mut pours = start.alone().0.start;
    let mut waiting: Vec<_> = shift.casts.iter().filter(|cast| cast.since.is_none()).collect();
    let mut best = start.timed(&listed(shift, &start.solution, &pours));
    for _ in 0..STAGGER_PASSES {
        let cost = best.cost();
        waiting.sort_by_key(|cast| pours[cast.jobs.start]);
        for (at, cast) in waiting.iter().enumerate() {
            if best.concessions.gravest() < Some(Concession::Delay) {
                return best;
            }
            let before = pours.clone();
            for (minutes, with_all) in STAGGERS.into_iter().flat_map(|minutes| [(minutes, false), (minutes, true)]) {
                let mut later = before.clone();
                for other in waiting[at..].iter().filter(|other| with_all || other.caster == cast.caster) {
                    later[other.jobs.clone()].iter_mut().for_each(|pour| *pour += minutes * MINUTE);
                }
                let timer = start.timed(&listed(shift, &start.solution, &later));
                if timer.is_better_than(&best) {
                    (best, pours) = (timer, later);
                }
            }
        }
        if best.cost() >= cost {
            break;
        }
    }
    best
}

/// The longest that a step of a solution must wait because its machine is down, or busy with a step that has started.
pub fn held_up_by_downtime(shift: &Shift, solution: &Solution) -> Tick {
    let held_up = |(&choice, &start): (&usize, &Tick)| {
        let choice = &shift.bare.choices[choice];
        shift.bare.shop.clear_after(choice.machine, start, choice.duration) - start
    };
    solution.choice.iter().zip(&solution.start).map(held_up).max().unwrap_or(0)
}

/// Takes the steps by their latest starts. Each keeps its machine if it is in time there, and otherwise goes to the
/// machine on which it ends first.
fn listed(shift: &Shift, old: &Solution, pours: &[Tick]) -> Solution {
    let (problem, mut new) = (shift.bare, old.clone());
    for (job, &pour) in problem.jobs.iter().zip(pours) {
        let (mut next, mut to) = (pour, job.caster);
        for step in job.steps.clone().rev() {
            let choice = &shift.buffered.choices[old.choice[step]];
            next -= choice.hold() + problem.shop.transport(choice.machine, to);
            (new.start[step], to) = (next, choice.machine);
        }
    }
    let (mut free, mut ends) = (vec![-NO_LIMIT; problem.shop.machines()], vec![0; problem.steps.len()]);
    for step in new.in_order() {
        let (request, job) = (shift.requests[step], &problem.jobs[problem.steps[step].job]);
        let before = (step > job.steps.start).then(|| (problem.choices[new.choice[step - 1]].machine, ends[step - 1]));
        let end_on = |choice: usize| {
            let own = &problem.choices[choice];
            let arrival = before.map_or(-NO_LIMIT, |(from, end)| end + problem.shop.transport(from, own.machine));
            let from = arrival.max(free[own.machine]).max(own.earliest).max(request.pinned_start.unwrap_or(-NO_LIMIT));
            problem.shop.clear_after(own.machine, from, own.hold()) + own.hold()
        };
        let (kept, latest) = (old.choice[step], new.start[step]);
        let stays = request.pinned_machine.is_some() || end_on(kept) <= latest + problem.choices[kept].hold();
        let choices = problem.steps[step].choices.clone().filter(|&choice| !stays || choice == kept);
        let choice = choices.min_by_key(|&choice| (end_on(choice), choice != kept)).unwrap_or(kept);
        ends[step] = end_on(choice);
        (new.choice[step], new.start[step]) = (choice, ends[step] - problem.choices[choice].hold());
        free[problem.choices[choice].machine] = ends[step];
    }
    new
}
