//! After a replan: brings the break rate back to its target, with as few changes as will do. They must gain more,
//! in waiting and in breaks at their price, than they cost as moves.

use rayon::prelude::*;

use super::calibrate::{Estimate, estimate, shifted};
use super::padding::Padding;
use super::{Options, Planner, StochasticProblem};
use crate::Error;
use crate::control::Control;
use crate::model::problem::{Solution, Tick, minutes};

/// What has just gone wrong cannot be made safe. Making up for it later is worth at most this many usual prices.
const MOST_PRICE: f64 = 4.0;
/// A rate this many standard errors above its target still counts as kept.
const LENIENCE: f64 = 1.0;
/// A start is not moved by less than the first of these, in units of the problem's scale. If that misses the target,
/// the next is tried.
const SMALL_MOVES: [f64; 3] = [0.4, 0.15, 0.0];
/// If no starts will do, other machines and orders are searched for with so many paddings.
const PADDINGS: usize = 2;
/// If nothing reaches the target, a schedule with more changes must gain this much per charge, in units of the scale.
const CLEARLY: f64 = 0.1;

/// Works on the threads of the rayon pool that it is called in. `start` is a valid solution, and so is the result.
pub fn restore(
    stochastic: &StochasticProblem,
    start: &Solution,
    move_cost: Tick,
    options: &Options,
    control: &Control,
) -> Result<Solution, Error> {
    let planner = Planner::new(stochastic, options, MOST_PRICE, control)?;
    let mut tried: Vec<(f64, Solution)> = Vec::new();
    let mut keeps = |solution: &Solution| {
        let Some(Estimate { waiting, rate, error }) = estimate(stochastic, solution, options, control) else {
            return false;
        };
        let is_moved =
            |&step: &usize| solution.start[step] != start.start[step] || solution.choice[step] != start.choice[step];
        let moves = (0..start.start.len()).filter(is_moved).count() as f64 * minutes(move_cost) / stochastic.charges;
        tried.push((waiting + planner.descent.most_price * rate + moves, solution.clone()));
        rate <= options.rate + LENIENCE * error && tried.last().map(|last| last.0) <= tried.first().map(|first| first.0)
    };
    if keeps(start) || control.interrupted() {
        return Ok(start.clone());
    }
    if let Some(mut candidate) = planner.timed(start.clone()) {
        let was = |job: usize| candidate.planned.first_step(job).map_or(0.0, |step| minutes(start.start[step]));
        let back: Vec<_> = candidate.releases.iter().enumerate().map(|(job, release)| was(job) - release).collect();
        for small in SMALL_MOVES {
            // Only what is safer is worth a change.
            let undone = |job: usize| {
                if back[job] < small * stochastic.scale { back[job] } else { -small * stochastic.scale / 2.0 }
            };
            let solution = shifted(&mut candidate, options, undone);
            if keeps(&solution) {
                return Ok(solution);
            }
        }
    }
    let padded = |number: usize| planner.padded(Padding::spread_out(number, None), number);
    for mut candidate in
        (0..PADDINGS).into_par_iter().filter(|_| !control.interrupted()).filter_map(padded).collect::<Vec<_>>()
    {
        let solution = shifted(&mut candidate, options, |_| 0.0);
        if keeps(&solution) {
            return Ok(solution);
        }
    }
    let best =
        tried.into_iter().reduce(|best, next| if next.0 < best.0 - CLEARLY * stochastic.scale { next } else { best });
    Ok(best.map_or_else(|| start.clone(), |(_, solution)| solution))
}
