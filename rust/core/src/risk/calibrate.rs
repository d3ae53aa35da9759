//! Calibrates a schedule's break rate against the simulation itself.

use super::Options;
use super::descent::Candidate;
use super::stochastic::StochasticProblem;
use crate::control::Control;
use crate::model::problem::{Solution, ticks};
use crate::simulate::Draw;

/// A trial runs enough scenarios for this many breaks, within a range, and within this many steps in all.
const BREAKS: f64 = 25_000.0;
const FEWEST_SCENARIOS: f64 = 1000.0;
const MOST_SCENARIOS: f64 = 1e6;
const MOST_STEPS: f64 = 4e7;
/// It aims this many standard errors below the target, so that fresh scenarios seldom say otherwise.
const SAFETY_MARGIN: f64 = 1.5;
const TRIALS: usize = 5;
/// Moving all starts by about this much changes the rate by a factor of e, in units of the problem's scale.
const SHIFT_PER_E: f64 = 0.55;
/// One trial moves them by at most this much.
const LONGEST_SHIFT: f64 = 1.0;

/// The mean waiting and the break rate, both per charge.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub waiting: f64,
    pub rate: f64,
    /// The standard error of the rate, at the target.
    pub error: f64,
}

/// Every solution meets the same scenarios. None if an interrupt has left some of them out.
pub fn estimate(
    stochastic: &StochasticProblem,
    solution: &Solution,
    options: &Options,
    control: &Control,
) -> Option<Estimate> {
    let simulation = stochastic.simulation(solution);
    let wanted = (BREAKS / (options.rate * stochastic.charges)).min(MOST_STEPS / simulation.visits.len() as f64);
    let scenarios = (options.effort.min(1.0) * wanted).clamp(FEWEST_SCENARIOS, MOST_SCENARIOS) as usize;
    let tally = simulation
        .run(Draw::Spread, scenarios, !options.seed, control)
        .ok()
        .filter(|tally| tally.waiting.len() == scenarios)?;
    let count = scenarios as f64 * stochastic.charges;
    let rate = tally.breaks.iter().map(|&breaks| f64::from(breaks)).sum::<f64>() / count;
    Some(Estimate { waiting: tally.waiting.iter().sum::<f64>() / count, rate, error: (options.rate / count).sqrt() })
}

/// The candidate's solution with each release time moved by some minutes, and then put on the grid.
pub fn shifted(candidate: &mut Candidate, options: &Options, shift: impl Fn(usize) -> f64) -> Solution {
    let (grid, releases) = (options.grid, &candidate.releases);
    candidate.planned.time(|job| (ticks(releases[job] + shift(job)) + grid / 2).div_euclid(grid) * grid);
    candidate.planned.solution.clone()
}

/// Moves all release times alike until the rate is just met. If it cannot be, gives the safest solution that was tried.
pub fn calibrate(
    stochastic: &StochasticProblem,
    mut candidate: Candidate,
    options: &Options,
    control: &Control,
) -> Solution {
    let (mut shift, mut tried) = (0.0, Vec::new());
    let (mut safe, mut risky) = (f64::NEG_INFINITY, f64::INFINITY);
    while tried.len() < TRIALS && (tried.is_empty() || !control.must_stop()) {
        let solution = shifted(&mut candidate, options, |_| shift);
        let Some(Estimate { waiting, rate, error }) = estimate(stochastic, &solution, options, control) else { break };
        control
            .log(|| format!("calibration: {:.3} breaks per 100 charges; waiting {waiting:.1} min each", 100.0 * rate));
        let aim = (options.rate - SAFETY_MARGIN * error).max(options.rate / 2.0);
        tried.push(((rate - aim).max(0.0), waiting, solution));
        if (aim - error..=aim).contains(&rate) {
            break;
        }
        *if rate <= aim { &mut safe } else { &mut risky } = shift;
        let step = (SHIFT_PER_E * ((aim - error / 2.0) / rate).ln()).clamp(-LONGEST_SHIFT, LONGEST_SHIFT);
        shift += stochastic.scale * step;
        if shift <= safe || shift >= risky {
            shift = (safe + risky) / 2.0;
        }
    }
    let best = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    best.map_or(candidate.planned.solution, |(.., solution)| solution)
}
