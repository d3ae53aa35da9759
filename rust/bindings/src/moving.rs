//! Casts whose starts and casters are free to be chosen.

use pyo3::prelude::*;
use sccs_core::casts::moving::{self as core, Cast, MovablePlan, OnCaster, Outcome, Place, Placed, Weights};
use sccs_core::model::problem::Tick;

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};
use crate::watch::watched;

// These are the named tuples of `sccs_fast.engine.moving`, whose fields are those of the core's types.
#[derive(FromPyObject)]
struct OnCasterFields {
    caster: usize,
    earliest: Tick,
    latest: Tick,
    length: Tick,
    offsets: Vec<Tick>,
    on_time: Vec<Tick>,
    planned: Option<Tick>,
}

#[derive(FromPyObject)]
pub struct CastFields {
    first_job: usize,
    end_job: usize,
    setup: Tick,
    choices: Vec<OnCasterFields>,
}

#[derive(FromPyObject)]
pub struct WeightFields {
    waiting: f64,
    early: f64,
    late: f64,
    shift: f64,
}

/// Each cast's choice and start, and the placement of the steps.
type Answer = (Vec<(usize, Tick)>, Placement);

#[pyclass(frozen, get_all, module = "sccs_fast._core")]
pub struct Moved {
    placed: Option<Answer>,
    valid: bool,
    bound: f64,
}

#[pyclass(frozen, module = "sccs_fast._core")]
pub struct MovableCasts(MovablePlan);

#[pymethods]
impl MovableCasts {
    #[new]
    fn new(problem: &Problem, casts: Vec<CastFields>, weights: WeightFields, grid: Tick) -> PyResult<Self> {
        let choice = |OnCasterFields { caster, earliest, latest, length, offsets, on_time, planned }| OnCaster {
            caster,
            earliest,
            latest,
            length,
            offsets,
            on_time,
            planned,
        };
        let cast = |CastFields { first_job, end_job, setup, choices }| Cast {
            jobs: first_job..end_job,
            setup,
            choices: choices.into_iter().map(choice).collect(),
        };
        let WeightFields { waiting, early, late, shift } = weights;
        let (casts, weights) = (casts.into_iter().map(cast).collect(), Weights { waiting, early, late, shift });
        MovablePlan::new(problem.0.clone(), casts, weights, grid).map(Self).map_err(raised)
    }

    /// The casts that have no start on any of their casters, even alone in the shop.
    fn without_place(&self) -> Vec<usize> {
        let casts = &self.0.casts;
        (0..casts.len()).filter(|&cast| casts[cast].choices.iter().all(|own| own.earliest > own.latest)).collect()
    }

    #[pyo3(signature = (starts, *, threads, seed, seconds=None, effort=1.0, tick=None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
    fn search(
        &self,
        py: Python,
        starts: Vec<Answer>,
        threads: usize,
        seed: u64,
        seconds: Option<f64>,
        effort: f64,
        tick: Option<Py<PyAny>>,
    ) -> PyResult<Moved> {
        let plan = &self.0;
        let start = |(places, (machines, starts)): Answer| {
            let places: Vec<_> = places.into_iter().map(|(choice, start)| Place { choice, start }).collect();
            plan.check(&places)?;
            Ok(Placed { places, solution: plan.problem.solution(&machines, &starts)? })
        };
        let starts: Vec<_> = starts.into_iter().map(start).collect::<Result<_, _>>().map_err(raised)?;
        let run = |control: &_| core::move_casts(plan, &starts, seed, effort, control);
        let Outcome { best, is_valid, bound, .. } = watched(py, threads, seconds, tick, run)?;
        let answer = |Placed { places, solution }| {
            (places.iter().map(|place| (place.choice, place.start)).collect(), placement(&plan.problem, solution))
        };
        Ok(Moved { placed: best.map(answer), valid: is_valid, bound })
    }

    /// A bound on the cost, given that some schedule costs `known`.
    #[pyo3(signature = (known, *, threads, seconds=None, effort=1.0))]
    fn bound(&self, py: Python, known: f64, threads: usize, seconds: Option<f64>, effort: f64) -> PyResult<f64> {
        watched(py, threads, seconds, None, |control| core::cost_bound(&self.0, known, effort, control))
    }
}
