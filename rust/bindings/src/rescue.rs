//! A schedule for the rest of a shift, with the least concessions.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sccs_core::casts::rescue::{self as core, Cast, Pace, Pour, Remedy, Request, RunningStep, Shift, Uncertainty};
use sccs_core::model::problem::Tick;

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};
use crate::simulate::Distributions;
use crate::watch::watched;

// These are the named tuples of `sccs_fast.engine.reschedule`, whose fields are those of the core's types.
#[derive(FromPyObject)]
struct CastFields(usize, Tick, Tick, Tick, usize, usize, Option<Tick>, bool);
#[derive(FromPyObject)]
struct PourFields(Tick, Tick, Tick, Tick, Tick, Tick, Tick, Option<Tick>, Option<Tick>, Option<Tick>, Option<usize>);
#[derive(FromPyObject)]
struct RequestFields(Option<Tick>, f64, Option<usize>, Option<Tick>, bool, bool, Option<usize>);

#[derive(FromPyObject)]
pub struct ShiftFields {
    casts: Vec<CastFields>,
    pours: Vec<PourFields>,
    requests: Vec<RequestFields>,
    now: Tick,
    horizon: Tick,
    grid: Tick,
    pace: String,
    break_price: f64,
    allowed: Vec<String>,
}

#[derive(FromPyObject)]
pub struct UncertaintyFields {
    spreads: Vec<(f64, Option<usize>)>,
    ratios: Vec<Vec<f32>>,
    running: Vec<(usize, usize, Vec<Tick>)>,
    price: f64,
    postpones: bool,
}

impl TryFrom<UncertaintyFields> for Uncertainty {
    type Error = PyErr;

    fn try_from(fields: UncertaintyFields) -> PyResult<Self> {
        let UncertaintyFields { spreads, ratios, running, price, postpones } = fields;
        let known = Distributions::new(ratios);
        let distributions = spreads.into_iter().map(|(spread, recorded)| known.get(spread, recorded));
        let running = running.into_iter().map(|(job, machine, ends)| RunningStep { job, machine, ends }).collect();
        Ok(Self { distributions: distributions.collect::<PyResult<_>>()?, running, price, postpones })
    }
}

/// A placement, and each job's casting.
type Answer = (Placement, Vec<(Tick, Tick)>);

#[pyfunction]
#[pyo3(signature = (bare, buffered, shift, first, *, uncertainty, threads, seed, seconds=None, effort=1.0))]
#[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub fn rescue(
    py: Python,
    bare: &Problem,
    buffered: &Problem,
    shift: ShiftFields,
    first: Placement,
    uncertainty: Option<UncertaintyFields>,
    threads: usize,
    seed: u64,
    seconds: Option<f64>,
    effort: f64,
) -> PyResult<Answer> {
    let cast = |CastFields(caster, start, setup, restart, first, end, since, ended)| Cast {
        caster,
        start,
        setup,
        restart,
        jobs: first..end,
        since,
        ended,
    };
    let pour = |PourFields(standard, shortest, longest, ready, safe, due, gap, aim, pin, old, product)| Pour {
        standard,
        shortest,
        longest,
        ready,
        safe,
        due,
        gap,
        aim,
        pin,
        old,
        product,
    };
    let request = |RequestFields(lead, spread, pinned_machine, pinned_start, frozen, is_new, told_machine)| Request {
        lead,
        spread,
        pinned_machine,
        pinned_start,
        frozen,
        is_new,
        told_machine,
    };
    let pace = match shift.pace.as_str() {
        "standard" => Pace::Standard,
        "steady" => Pace::Steady,
        "punctual" => Pace::Punctual,
        _ => return Err(PyValueError::new_err("no such pace")),
    };
    let named = Remedy::NAMED.into_iter().filter(|(name, _)| shift.allowed.iter().any(|allowed| allowed == name));
    let allowed = named.map(|(_, remedy)| remedy).collect();
    let shift = Shift {
        bare: &bare.0,
        buffered: &buffered.0,
        casts: &shift.casts.into_iter().map(cast).collect::<Vec<_>>(),
        pours: &shift.pours.into_iter().map(pour).collect::<Vec<_>>(),
        requests: &shift.requests.into_iter().map(request).collect::<Vec<_>>(),
        now: shift.now,
        horizon: shift.horizon,
        grid: shift.grid,
        pace,
        break_price: shift.break_price,
        allowed,
    };
    let uncertainty = uncertainty.map(Uncertainty::try_from).transpose()?;
    let first = bare.0.solution(&first.0, &first.1).map_err(raised)?;
    let run = |control: &_| core::rescue(&shift, &first, uncertainty.as_ref(), seed, effort, control);
    let rescued = watched(py, threads, seconds, None, run)?.map_err(raised)?;
    Ok((placement(&bare.0, rescued.solution), rescued.pours))
}
