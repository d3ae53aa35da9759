//! Planning for a break rate.

use pyo3::prelude::*;
use sccs_core::model::problem::Tick;
use sccs_core::risk::{self, Options, Planned, StochasticProblem};

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};
use crate::simulate::Simulation;
use crate::watch::watched;

/// Gives a placement, and whether the search for it was cut short. With a `move_cost` it changes the start as little as it can.
#[pyfunction]
#[pyo3(signature = (problem, template, start, *, rate, by_deviation, grid, move_cost, threads, seed, seconds=None, effort=1.0))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub fn plan_for_risk(
    py: Python,
    problem: &Problem,
    template: &Simulation,
    start: Placement,
    rate: f64,
    by_deviation: bool,
    grid: Tick,
    move_cost: Option<Tick>,
    threads: usize,
    seed: u64,
    seconds: Option<f64>,
    effort: f64,
) -> PyResult<(Placement, bool)> {
    let start = problem.0.solution(&start.0, &start.1).map_err(raised)?;
    let problem = problem.0.without_late_downtime().admitting(&start);
    let stochastic = StochasticProblem::new(&problem, &template.0, by_deviation).map_err(raised)?;
    let options = Options { rate, seed, effort, grid };
    let found = watched(py, threads, seconds, None, |control| match move_cost {
        Some(move_cost) => risk::restore(&stochastic, &start, move_cost, &options, control)
            .map(|solution| Planned { solution, is_cut_short: control.must_stop() }),
        None => risk::plan(&stochastic, &start, &options, control),
    })?;
    let Planned { solution, is_cut_short } = found.map_err(raised)?;
    Ok((placement(&problem, solution), is_cut_short))
}
