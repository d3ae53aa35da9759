//! Plans for the least expected waiting at a given break rate.
//!
//! The search finds machines and orders for many paddings of the problem. Each is timed on the same scenarios, and
//! their best stretches are recombined. The best candidate is timed again with more care, and calibrated on further
//! scenarios.

mod calibrate;
mod descent;
mod gradient;
mod padding;
mod planned;
mod recombine;
mod restore;
mod stochastic;

use rayon::prelude::*;

use crate::control::{Allowance, Control};
use crate::model::problem::{Solution, Tick};
use crate::search::{self, mix, search};
use crate::{Error, require};
use descent::{Candidate, Descent, Length};
use padding::Padding;
use recombine::Recombiner;
pub use restore::restore;
pub use stochastic::StochasticProblem;

/// At the best times, a break is worth about this many times the problem's scale, divided by the rate. The descent
/// starts from that price, and gives up at this multiple of it.
const USUAL_PRICE: f64 = 0.55;
const MOST_PRICE: f64 = 100.0;
/// The paddings come in two waves. Each has as many as this number of steps allows, within a range.
const WAVE_STEPS: f64 = 4000.0;
const FEWEST_IN_WAVE: f64 = 2.0;
const MOST_IN_WAVE: f64 = 24.0;
/// The effort with which the search solves a padded problem.
const SEARCH_EFFORT: f64 = 0.01;
/// The best so many candidates are recombined, for so many generations.
const RECOMBINED: usize = 12;
const GENERATIONS: usize = 3;
/// The descents that every candidate gets, and that the best one gets.
const ROUGH: Length = Length { iterations: 100, scenarios: 128 };
const FINE: Length = Length { iterations: 250, scenarios: 256 };
/// The share of a time limit after which no further candidate is begun.
const SEARCH_TIME: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Breaks per charge.
    pub rate: f64,
    pub seed: u64,
    /// Scales the work.
    pub effort: f64,
    /// A start that is free to be chosen is a multiple of this.
    pub grid: Tick,
}

pub struct Planned {
    pub solution: Solution,
    /// Whether the time limit or an interrupt has left work undone.
    pub is_cut_short: bool,
}

/// Works on the threads of the rayon pool that it is called in. `start` is a valid solution, and so is the result.
pub fn plan(
    stochastic: &StochasticProblem,
    start: &Solution,
    options: &Options,
    control: &Control,
) -> Result<Planned, Error> {
    let planner = Planner::new(stochastic, options, MOST_PRICE, control)?;
    let searching = Allowance::new(control, u64::MAX, SEARCH_TIME);
    let is_searching = || searching.used(0) < 1.0 && !control.interrupted();
    let count = (options.effort * WAVE_STEPS / stochastic.problem.steps.len().max(1) as f64)
        .clamp(FEWEST_IN_WAVE, MOST_IN_WAVE) as usize;
    let (mut padded, mut centre) = (Vec::new(), None);
    for wave in 0..2 {
        let numbers = (wave * count..(wave + 1) * count).into_par_iter();
        let candidate = |number: usize| {
            let padding = Padding::spread_out(number, centre);
            Some((planner.padded(padding, number)?, padding))
        };
        padded.par_extend(
            numbers.filter(|&number| is_searching() || (number == 0 && !control.interrupted())).filter_map(candidate),
        );
        let price = common_price(padded.iter().map(|(candidate, _)| candidate));
        padded.sort_by(|a, b| a.0.cost(price).total_cmp(&b.0.cost(price)));
        control.log(|| {
            format!("paddings, wave {}: {} candidates; a break is worth {price:.0} min", wave + 1, padded.len())
        });
        centre = padded.first().map(|&(_, padding)| padding);
    }
    let mut candidates: Vec<_> = padded.into_iter().map(|(candidate, _)| candidate).take(RECOMBINED).collect();
    candidates.extend(planner.timed(start.clone()));
    let price = common_price(candidates.iter());
    for _ in (0..GENERATIONS).take_while(|_| is_searching() && !stochastic.problem.steps.is_empty()) {
        let recombined =
            if candidates.is_empty() { Vec::new() } else { planner.recombiner.recombine(&candidates, price) };
        candidates.par_extend(recombined.into_par_iter().filter_map(|solution| planner.timed(solution)));
    }
    let is_cut_short = !is_searching();
    let Some(mut best) = candidates.into_iter().min_by(|a, b| a.cost(price).total_cmp(&b.cost(price))) else {
        return Ok(Planned { solution: start.clone(), is_cut_short });
    };
    let iterations = ROUGH.iterations.max((options.effort.min(1.0) * FINE.iterations as f64) as usize);
    let length = Length { iterations, ..FINE };
    best.descend(stochastic, Descent { length, seed: mix(options.seed), ..planner.descent }, control);
    let solution = calibrate::calibrate(stochastic, best, options, control);
    Ok(Planned { solution, is_cut_short: is_cut_short || control.must_stop() })
}

/// The price by which candidates are compared: the lowest at which one of them meets the rate, roughly.
fn common_price<'a>(candidates: impl Iterator<Item = &'a Candidate<'a>>) -> f64 {
    let mut prices: Vec<_> = candidates.map(|candidate| candidate.price).collect();
    prices.sort_by(f64::total_cmp);
    prices.get(prices.len() / 4).copied().unwrap_or(0.0)
}

struct Planner<'a> {
    stochastic: &'a StochasticProblem<'a>,
    recombiner: Recombiner<'a>,
    price: f64,
    descent: Descent,
    control: &'a Control,
}

impl<'a> Planner<'a> {
    fn new(
        stochastic: &'a StochasticProblem<'a>,
        options: &Options,
        most_price: f64,
        control: &'a Control,
    ) -> Result<Self, Error> {
        require((1e-9..=1.0).contains(&options.rate) && options.grid > 0, "the rate or the grid is out of range")?;
        let Options { rate, seed, .. } = *options;
        let price = USUAL_PRICE * stochastic.scale / rate;
        let descent = Descent { rate, most_price: most_price * price, length: ROUGH, seed };
        Ok(Self { stochastic, recombiner: Recombiner::new(stochastic), price, descent, control })
    }

    fn padded(&self, padding: Padding, number: usize) -> Option<Candidate<'a>> {
        let solution = self.searched(&padding.applied(self.stochastic, self.descent.rate), None, number)?;
        // Orders that break the padded problem's limits may break the real ones too.
        let mut reassigned = solution.clone();
        self.recombiner.reassign_machines(&mut reassigned);
        self.timed(reassigned).or_else(|| self.timed(self.searched(self.stochastic.problem, Some(solution), number)?))
    }

    fn searched(&self, problem: &crate::Problem, start: Option<Solution>, number: usize) -> Option<Solution> {
        let (seed, any_valid) = (mix(self.descent.seed) ^ number as u64, start.is_some());
        let options = search::Options { seed, start, effort: SEARCH_EFFORT, any_valid, give_up: None };
        search(problem, &options, &self.control.inner()).best.map(|(solution, _)| solution)
    }

    /// None if the solution's machines and orders allow no schedule.
    fn timed(&self, solution: Solution) -> Option<Candidate<'a>> {
        let mut candidate = Candidate::new(self.stochastic, &solution, self.price)?;
        candidate.descend(self.stochastic, self.descent, self.control);
        Some(candidate)
    }
}
