//! The default solver, and the arguments for why a plan does not fit.

use pyo3::prelude::*;
use sccs_core::model::problem::Tick;
use sccs_core::search::Options;
use sccs_core::search::explain::{self, Reason};

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};
use crate::watch::watched;

#[pyclass(frozen, get_all, module = "sccs_fast._core")]
pub struct Searched {
    placement: Option<Placement>,
    valid: bool,
    objective: Tick,
    bound: Tick,
    optimal: bool,
    infeasible: bool,
    history: Vec<(f64, Option<Tick>, Tick)>,
}

#[pyfunction]
#[pyo3(signature = (problem, *, threads, seed, seconds=None, start=None, effort=1.0, any_valid=false, give_up=None, tick=None))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub fn search(
    py: Python,
    problem: &Problem,
    threads: usize,
    seed: u64,
    seconds: Option<f64>,
    start: Option<Placement>,
    effort: f64,
    any_valid: bool,
    give_up: Option<f64>,
    tick: Option<Py<PyAny>>,
) -> PyResult<Searched> {
    let problem = &*problem.0.without_late_downtime();
    let start = start.map(|(machines, starts)| problem.solution(&machines, &starts)).transpose().map_err(raised)?;
    let options = Options { seed, start, effort, any_valid, give_up };
    let outcome = watched(py, threads, seconds, tick, |control| sccs_core::search::search(problem, &options, control))?;
    Ok(Searched {
        valid: outcome.valid().is_some(),
        objective: outcome.best.as_ref().map_or(0, |(_, score)| score.cost),
        optimal: outcome.is_optimal(),
        bound: outcome.bound,
        infeasible: outcome.infeasible,
        history: outcome.history.iter().map(|s| (s.seconds, s.objective, s.bound)).collect(),
        placement: outcome.best.map(|(solution, _)| placement(problem, solution)),
    })
}

/// Machines, the span, the ticks needed and available, and the jobs.
type Overload = (Vec<usize>, Tick, Tick, Tick, Tick, Vec<usize>);

/// The jobs that have no schedule even alone, and the overloads.
#[pyfunction]
pub fn reasons(py: Python, problem: &Problem) -> (Vec<usize>, Vec<Overload>) {
    let (mut stranded, mut overloads) = (Vec::new(), Vec::new());
    for reason in py.detach(|| explain::explain(&problem.0)) {
        match reason {
            Reason::Stranded(jobs) => stranded = jobs,
            Reason::Overload(o) => overloads.push((o.machines, o.from, o.to, o.needed, o.available, o.jobs)),
        }
    }
    (stranded, overloads)
}
