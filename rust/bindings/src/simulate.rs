//! A schedule under random processing times.

use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sccs_core::simulate::{self, Distribution, Draw, Visit};

use crate::error::raised;
use crate::watch::watched;

/// The fields of `sccs_fast.engine.scenarios.Visit`.
#[derive(FromPyObject)]
struct VisitFields {
    machine: usize,
    start: f64,
    minutes: f64,
    deviation: f64,
    spread: f64,
    recorded: Option<usize>,
    transport: f64,
    max_wait: f64,
    cast: Option<usize>,
    setup: Option<f64>,
    shortest: f64,
    longest: f64,
    started: bool,
    ladle: Option<(usize, f64)>,
}

/// Lists of recorded ratios, which steps name by their index. A list that is out of range is None.
pub struct Distributions(Vec<Option<Distribution>>);

impl Distributions {
    pub fn new(ratios: Vec<Vec<f32>>) -> Self {
        let sound = |ratios: &Vec<f32>| !ratios.is_empty() && ratios.iter().all(|ratio| (0.0..1e6).contains(ratio));
        Self(ratios.into_iter().map(|own| sound(&own).then(|| Distribution::Recorded(own.into()))).collect())
    }

    /// The recorded ratios if there are any, and else a lognormal with the spread.
    pub fn get(&self, spread: f64, recorded: Option<usize>) -> PyResult<Distribution> {
        let lognormal = (0.0..1e9).contains(&spread).then(|| Distribution::lognormal(spread));
        let found = recorded.map_or(lognormal, |index| self.0.get(index).cloned().flatten());
        found.ok_or_else(|| PyValueError::new_err("a spread is out of range"))
    }
}

#[pyclass(frozen, module = "sccs_fast._core")]
pub struct Simulation(pub simulate::Simulation);

#[pymethods]
impl Simulation {
    #[new]
    fn new(
        visits: Vec<VisitFields>,
        ratios: Vec<Vec<f32>>,
        downtime: Vec<Vec<(f64, f64)>>,
        gamma: f64,
    ) -> PyResult<Self> {
        let known = Distributions::new(ratios);
        let visit = |v: VisitFields| {
            let distribution = known.get(v.spread, v.recorded)?;
            let VisitFields { machine, start, minutes, deviation, transport, max_wait, cast, .. } = v;
            let VisitFields { setup, shortest, longest, started, ladle, .. } = v;
            Ok(Visit {
                machine,
                start,
                minutes,
                deviation,
                distribution,
                transport,
                max_wait,
                cast,
                setup,
                shortest,
                longest,
                started,
                ladle,
            })
        };
        let visits = visits.into_iter().map(visit).collect::<PyResult<_>>()?;
        simulate::Simulation::new(visits, downtime, gamma).map(Self).map_err(raised)
    }

    /// After Ctrl-C in a solve, the tally may have fewer scenarios than were asked for.
    #[pyo3(signature = (draw, *, scenarios, seed, threads))]
    fn run(&self, py: Python, draw: &str, scenarios: usize, seed: u64, threads: usize) -> PyResult<Tally> {
        let draw = match draw {
            "inside" => Draw::Inside,
            "worst" => Draw::Worst,
            "uniform" => Draw::Uniform,
            "normal" => Draw::Normal,
            "lognormal" => Draw::Lognormal,
            "spread" => Draw::Spread,
            _ => return Err(PyValueError::new_err("no such distribution")),
        };
        let tally = watched(py, threads, None, None, |control| self.0.run(draw, scenarios, seed, control))?;
        let tally = tally.map_err(raised)?;
        let slowed = tally.slowed();
        let simulate::Tally { waiting, breaks, failures, overruns, delays, failures_by_cast, late_by_visit, .. } =
            tally;
        Ok(Tally {
            scenarios: waiting.len(),
            waiting: moments(waiting.iter().copied()),
            breaks: moments(breaks.iter().map(|&count| f64::from(count))),
            failures,
            overruns,
            delays,
            failures_by_cast,
            late_by_visit,
            slowed,
            samples: waiting,
        })
    }
}

/// See `simulate::Tally`. `waiting` and `breaks` are each a mean and a standard deviation.
#[pyclass(frozen, module = "sccs_fast._core")]
pub struct Tally {
    #[pyo3(get)]
    scenarios: usize,
    #[pyo3(get)]
    waiting: (f64, f64),
    #[pyo3(get)]
    breaks: (f64, f64),
    #[pyo3(get)]
    failures: usize,
    #[pyo3(get)]
    overruns: usize,
    #[pyo3(get)]
    delays: usize,
    #[pyo3(get)]
    failures_by_cast: Vec<usize>,
    #[pyo3(get)]
    late_by_visit: Vec<usize>,
    #[pyo3(get)]
    slowed: f64,
    samples: Vec<f64>,
}

#[pymethods]
impl Tally {
    /// Each scenario's waiting. Only this needs NumPy.
    fn samples<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.samples)
    }
}

fn moments(values: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.len().max(1) as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, (values.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt())
}
