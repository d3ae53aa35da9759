//! A very long plan, solved a few days at a time.
//!
//! Each piece is solved as if it were alone in the shop, so the pieces' bounds add up to a bound on the whole.
//! That loses little, and a piece has room for a fine grid where the whole has not. Where pieces clash, the
//! incumbent keeps what it had.

use super::incumbent::Incumbent;
use super::{Options, search};
use crate::control::Control;
use crate::model::reversed::ReversedProblem;
use crate::model::subproblem::Subproblem;
use crate::timing::Timeline;

/// A plan with more charges than this is cut into pieces of about so many.
const LONG: usize = 2500;
const PIECE: usize = 500;
/// A piece gets this share of the effort that it would get as a plan of its own.
const EFFORT: f64 = 0.28;
/// Under a time limit, the plan is cut only if each piece gets so many seconds.
const LEAST_SECONDS: f64 = 0.15;
/// The pieces together get this share of the time that is left.
const TIME: f64 = 0.85;

pub fn is_long(reversed: &ReversedProblem) -> bool {
    reversed.charges.len() > LONG
}

pub fn solve_in_pieces(reversed: &ReversedProblem, options: &Options, control: &Control, incumbent: &mut Incumbent) {
    let (problem, count) = (reversed.problem, reversed.charges.len().div_ceil(PIECE));
    let seconds = control.seconds_left().map(|left| TIME * left / count as f64);
    let Some((best, _)) = incumbent.outcome.valid().filter(|_| seconds.is_none_or(|each| each > LEAST_SECONDS)) else {
        return;
    };
    // A job without steps is not in the reversed problem, and costs what it costs.
    let mut bound: f64 = (0..problem.jobs.len())
        .filter(|&job| problem.jobs[job].steps.is_empty())
        .map(|job| problem.job_cost(job, best) as f64)
        .sum();
    let mut joined = best.clone();
    for charges in reversed.charges.chunks(reversed.charges.len().div_ceil(count)) {
        let subproblem =
            Subproblem::new(problem, &charges.iter().map(|charge| charge.job).collect::<Vec<_>>(), |_| 0, Vec::new());
        let options = Options { start: Some(subproblem.read(best)), effort: EFFORT * options.effort, ..*options };
        let found = search(&subproblem.problem, &options, &control.share(seconds));
        bound += found.bound as f64;
        found.valid().into_iter().for_each(|(solution, _)| subproblem.write_back(solution, &mut joined));
    }
    incumbent.offer(Timeline::new(problem, &joined).solution());
    incumbent.raise_bound(bound, 0.5 + 1e-13 * bound.abs());
    incumbent.log(|| format!("solved in {count} pieces"));
}
