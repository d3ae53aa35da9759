//! The least delays that let the shop feed its casts.

use pyo3::prelude::*;
use sccs_core::casts::delays::{Cast, CastPlan, Outcome};
use sccs_core::model::problem::Tick;

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};
use crate::watch::watched;

type CastTuple = (usize, Tick, Tick, Tick, Option<usize>, Tick, Tick, f64);
/// The delays with a placement, or else the cast for which no start was found.
type Answer = (Option<(Vec<Tick>, Placement)>, Option<usize>);

#[pyfunction]
#[pyo3(signature = (problem, casts, *, threads, seed, seconds=None, effort=1.0, nearest=None))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub fn least_delays(
    py: Python,
    problem: &Problem,
    casts: Vec<CastTuple>,
    threads: usize,
    seed: u64,
    seconds: Option<f64>,
    effort: f64,
    nearest: Option<Placement>,
) -> PyResult<Answer> {
    let cast = |(caster, start, length, setup, after, least, most, weight)| Cast {
        caster,
        start,
        length,
        setup,
        after,
        least,
        most,
        weight,
    };
    let (problem, casts) = (&problem.0, casts.into_iter().map(cast).collect::<Vec<_>>());
    let nearest = nearest.map(|(machines, starts)| problem.solution(&machines, &starts)).transpose().map_err(raised)?;
    let cast_plan = CastPlan { casts: &casts };
    let outcome = watched(py, threads, seconds, None, |control| {
        sccs_core::casts::delays::least_delays(problem, cast_plan, nearest.as_ref(), seed, effort, control)
    })?;
    Ok(match outcome.map_err(raised)? {
        Outcome::Delayed(delayed) => (Some((delayed.delays, placement(problem, delayed.solution))), None),
        Outcome::Stuck(cast) => (None, Some(cast)),
        Outcome::Stopped => (None, None),
    })
}
