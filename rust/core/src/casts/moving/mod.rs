//! Chooses each cast's start and caster too, for the least cost of waiting, of lateness and of moving.
//!
//! The casters alone give a lower bound, and some promising placements. Prices on all machine time tighten the bound,
//! and suggest one more placement, for which the search for fixed castings finds the orders. Annealing improves those
//! starts: on a small plan several side by side, and on a long one the best, some hours at a time. The search for fixed
//! castings has the last word on the orders.

mod bound;
mod dispatch;
mod estimate;
mod improve;
mod moves;
mod plan;
#[cfg(test)]
mod tests;
mod timer;
mod window;

use super::anneal::Timer;
use crate::control::{Allowance, Control};
use bound::{casters, priced};
use dispatch::{dispatch, first_fit};
pub use plan::{Cast, MovablePlan, OnCaster, Place, Placed, Weights};
use timer::MoveTimer;

/// A plan with more steps than this is annealed in windows. A smaller one is annealed from so many starts.
const LONG: usize = 280;
const STARTS: usize = 8;
/// With so few steps, the search for fixed castings is quick enough to try single shifts of the casts.
const FEW_STEPS: usize = 60;
/// So many of the starts are the placement that the prices suggest.
const SUGGESTED_STARTS: usize = 2;
/// A long plan goes on from the suggestion if that can be made valid, and costs under this many times the best so far.
const SUGGESTION_MARGIN: f64 = 1.15;
/// What a minute of violation costs at first, in usual weights.
const PENALTY: f64 = 8.0;
/// Without a time limit, annealing gets this work for each step, within a range.
const WORK_PER_STEP: f64 = 6e6;
const LEAST_WORK: f64 = 4e7;
const MOST_WORK: f64 = 6e10;
/// Each part's share of that work, or of the time that is left.
const CASTERS_SHARE: f64 = 0.04;
const FIRST_SCHEDULE_SHARE: f64 = 0.04;
const PRICES_SHARE: f64 = 0.12;
const REPAIR_SHARE: f64 = 0.2;
const ANNEALING_SHARE: f64 = 0.93;
/// The efforts of the search for fixed castings: on the suggested placement, and on the last one.
const SUGGESTION_EFFORT: f64 = 0.02;
const LAST_EFFORT: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The best found. There is none if the bound is infinite.
    pub best: Option<Placed>,
    pub is_valid: bool,
    pub cost: f64,
    /// No valid placement costs less. It is infinite if the casts cannot all be on their casters within their windows.
    pub bound: f64,
}

/// A part's allowance.
fn allowance<'a>(plan: &MovablePlan, share: f64, effort: f64, control: &'a Control) -> Allowance<'a> {
    let counted = share * effort * (WORK_PER_STEP * plan.problem.steps.len() as f64).clamp(LEAST_WORK, MOST_WORK);
    Allowance::new(control, if control.seconds_left().is_some() { u64::MAX } else { counted as u64 }, share)
}

/// Works on the threads of the rayon pool that it is called in. The result is no worse than any of the `given` starts.
pub fn move_casts(plan: &MovablePlan, given: &[Placed], seed: u64, effort: f64, control: &Control) -> Outcome {
    let (is_long, part) = (plan.problem.steps.len() > LONG, |share: f64| allowance(plan, share, effort, control));
    let relaxed = casters::relax(plan, if is_long { 1 } else { STARTS }, &part(CASTERS_SHARE));
    let mut bound = plan.rounded_up(relaxed.bound + plan.least_waiting_cost());
    if bound.is_infinite() {
        return Outcome { bound, ..Outcome::default() };
    }
    let timed = |start: &Placed| MoveTimer::new(plan, start, PENALTY * plan.usual_weight());
    let placements = if relaxed.placements.is_empty() { vec![first_fit(plan)] } else { relaxed.placements };
    let mut starts: Vec<_> = given.iter().map(timed).collect();
    starts.extend(placements.into_iter().map(|places| timed(&dispatch(plan, places))));
    let mut best = starts.iter().cloned().reduce(Timer::or_better).expect("there is a placement");
    best.log(control, || "the casters alone".into(), bound);
    let annealed = |from: Vec<_>, bound: f64, seed: u64, share: f64| match is_long {
        true => improve::by_windows(from.into_iter().next().expect("there is a start"), bound, seed, &part(share)),
        false => improve::by_halving(from, bound, seed, &part(share)),
    };

    // The prices need the cost of a good schedule, since that says how far the casts' starts may stray.
    if given.is_empty() || best.violation > 0 {
        best = best.clone().or_better(annealed(vec![best; 2], bound, !seed, FIRST_SCHEDULE_SHARE));
    }
    if is_long {
        starts = vec![best.clone()];
    }
    let is_open = best.violation == 0 && !best.meets(bound);
    if let Some((priced, places)) =
        is_open.then(|| priced::priced_bound(plan, best.true_cost, &part(PRICES_SHARE))).flatten()
    {
        bound = bound.max(plan.rounded_up(priced));
        let mut suggested =
            improve::reordered(timed(&dispatch(plan, places)), seed, SUGGESTION_EFFORT * effort, &control.within());
        if is_long && suggested.violation > 0 {
            suggested = annealed(vec![suggested], bound, !seed, REPAIR_SHARE);
        }
        if !is_long || (suggested.violation == 0 && suggested.cost() < SUGGESTION_MARGIN * best.cost()) {
            starts.splice(..0, vec![suggested.clone(); SUGGESTED_STARTS]);
        }
        best = best.or_better(suggested);
        best.log(control, || "prices".into(), bound);
    }
    if !best.meets(bound) {
        let starts = starts.into_iter().cycle().take(if is_long { 1 } else { STARTS }).collect();
        let mut found = annealed(starts, bound, seed, ANNEALING_SHARE);
        if !found.meets(bound) && !control.must_stop() {
            found = improve::reordered(found, seed, LAST_EFFORT * effort, &control.share(control.seconds_left()));
        }
        best = best.or_better(found);
        if plan.problem.steps.len() <= FEW_STEPS && !best.meets(bound) {
            best = improve::by_least_shifts(best, seed, SUGGESTION_EFFORT * effort, control);
        }
        best.log(control, || "the search for fixed castings".into(), bound);
    }
    let best = improve::on_first_choices(best, control);
    Outcome { is_valid: best.violation == 0, cost: best.true_cost, bound, best: Some(best.found) }
}

/// Only the bound of [`move_casts`], given that some schedule costs `known`.
pub fn cost_bound(plan: &MovablePlan, known: f64, effort: f64, control: &Control) -> f64 {
    // With no annealing to follow, the two bounds share all the time, and do the work that they would have done.
    let part = |share: f64, time: f64| Allowance::new(control, allowance(plan, share, effort, control).work, time);
    let alone = casters::relax(plan, 1, &part(CASTERS_SHARE, 0.25)).bound + plan.least_waiting_cost();
    let priced = priced::priced_bound(plan, known, &part(PRICES_SHARE, 0.8));
    plan.rounded_up(priced.map_or(alone, |(priced, _)| priced.max(alone)))
}
