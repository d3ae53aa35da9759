//! A schedule under random processing times.

use numpy::PyArray1;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use sccs_core::simulate::{Draw, Simulation, Visit};

use crate::error::raised;
use crate::watch::watched;

type VisitTuple = (usize, f64, f64, f64, f64, f64, Option<usize>, bool);
/// Each scenario's waiting; the scenarios with a break, an overlong wait and a late step; the breaks by cast.
type Tally<'py> = (Bound<'py, PyArray1<f64>>, usize, usize, usize, Vec<usize>);

#[pyfunction]
#[pyo3(signature = (visits, downtime, *, gamma, setup, draw, scenarios, seed, threads))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub fn simulate<'py>(
    py: Python<'py>,
    visits: Vec<VisitTuple>,
    downtime: Vec<Vec<(f64, f64)>>,
    gamma: f64,
    setup: f64,
    draw: &str,
    scenarios: usize,
    seed: u64,
    threads: usize,
) -> PyResult<Tally<'py>> {
    let draw = match draw {
        "inside" => Draw::Inside,
        "worst" => Draw::Worst,
        "uniform" => Draw::Uniform,
        "normal" => Draw::Normal,
        "lognormal" => Draw::Lognormal,
        _ => return Err(PyValueError::new_err("no such distribution")),
    };
    let visit = |(machine, start, minutes, deviation, transport, max_wait, cast, started)| Visit {
        machine,
        start,
        minutes,
        deviation,
        transport,
        max_wait,
        cast,
        started,
    };
    let simulation =
        Simulation::new(visits.into_iter().map(visit).collect(), downtime, gamma, setup).map_err(raised)?;
    let (tally, interrupted) =
        watched(py, threads, None, None, |control| simulation.run(draw, scenarios, seed, control))?;
    if interrupted {
        return Err(PyKeyboardInterrupt::new_err(()));
    }
    let tally = tally.map_err(raised)?;
    Ok((PyArray1::from_vec(py, tally.waiting), tally.breaks, tally.overruns, tally.delays, tally.breaks_by_cast))
}
