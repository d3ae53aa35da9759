//! Moves each charge's first start by stochastic gradient, for the least waiting at the wanted break rate.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::gradient::{LANES, ScenarioNetwork, Slopes};
use super::planned::PlannedStarts;
use super::stochastic::StochasticProblem;
use crate::control::Control;
use crate::model::problem::{Solution, minutes, ticks};
use crate::ramp::Ramp;

/// An iteration's scenarios are run in this many parts on any number of threads, so that their sums are the same.
const PARTS: usize = 4;
/// A break is smoothed over this width, in units of the problem's scale.
const SMOOTHING: f64 = 0.3;
/// The parameters of Adam (Kingma and Ba, 2015): its step size in the same units, and how much it keeps of the mean
/// slope and of the mean squared slope.
const STEP_SIZE: Ramp = Ramp { from: 0.14, to: 0.02 };
const MOMENTUM: f64 = 0.7;
const MEMORY: f64 = 0.97;
/// A slope well under this, in minutes of waiting per minute, hardly moves its release time.
const FLAT: f64 = 0.05;
/// The release times are averaged over this last share of the iterations.
const AVERAGED: f64 = 0.3;
/// The price of a break follows the ratio of the break rate to its target, like a PI controller. It is multiplied by
/// the ratio to the first power for one iteration only, and by the ratio to the second power from then on.
const PROPORTIONAL_POWER: f64 = 0.7;
const INTEGRAL_POWER: f64 = 0.05;
/// The latest iteration has this weight in that ratio, which is kept within this factor of 1.
const LATEST_WEIGHT: f64 = 0.3;
const MOST_RATIO: f64 = 3.0;

/// Machines and orders, with a release time for each job's first step, in minutes.
#[derive(Clone, Debug)]
pub struct Candidate<'a> {
    pub planned: PlannedStarts<'a>,
    pub releases: Vec<f64>,
    /// The minutes of waiting that a break is worth at the margin.
    pub price: f64,
    /// Each job's mean waiting and its chance of a break, as of the last descent.
    pub costs: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Descent {
    pub rate: f64,
    pub most_price: f64,
    pub length: Length,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub iterations: usize,
    /// The scenarios that each iteration runs.
    pub scenarios: usize,
}

impl<'a> Candidate<'a> {
    /// None if the solution's orders allow no schedule.
    pub fn new(stochastic: &StochasticProblem<'a>, solution: &Solution, price: f64) -> Option<Self> {
        let planned = PlannedStarts::new(stochastic.problem, solution)?;
        let release = |job: usize| planned.first_step(job).map_or(0.0, |step| minutes(solution.start[step]));
        let mut candidate = Self {
            releases: (0..stochastic.problem.jobs.len()).map(release).collect(),
            planned,
            price,
            costs: Vec::new(),
        };
        candidate.time();
        Some(candidate)
    }

    /// Its waiting and its priced breaks, as of the last descent.
    pub fn cost(&self, price: f64) -> f64 {
        self.costs.iter().map(|(waiting, breaks)| waiting + price * breaks).sum()
    }

    fn time(&mut self) {
        self.planned.time(|job| ticks(self.releases[job]));
    }

    pub fn descend(&mut self, stochastic: &StochasticProblem, descent: Descent, control: &Control) {
        let mut simulation = stochastic.simulation(&self.planned.solution);
        let mut network = ScenarioNetwork::new(&simulation, SMOOTHING * stochastic.scale);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(descent.seed);
        let part = |_| {
            rng.jump();
            (rng.clone(), Slopes::new(simulation.visits.len()))
        };
        let mut parts: Vec<_> = (0..PARTS).map(part).collect();
        let blocks = descent.length.scenarios.div_ceil(PARTS * LANES);
        let (jobs, scenarios) = (self.releases.len(), (blocks * PARTS * LANES) as f64);
        let (mut momentum, mut squares, mut average) = (vec![0.0; jobs], vec![0.0; jobs], self.releases.clone());
        let (mut ratio, mut averaged) = (1.0f64, 0.0f64);
        // The first iteration is always made, since a candidate that has met no scenario would seem never to break.
        for iteration in (0..descent.length.iterations).take_while(|&number| number == 0 || !control.must_stop()) {
            stochastic.retime(&mut simulation, &self.planned.solution);
            network.retime(&simulation);
            let price = (self.price * ratio.powf(PROPORTIONAL_POWER)).min(descent.most_price) as f32;
            parts.par_iter_mut().for_each(|(rng, slopes)| {
                slopes.by_visit.fill(0.0);
                slopes.breaks = 0.0;
                if averaged <= 1.0 {
                    slopes.costs.fill((0.0, 0.0));
                }
                (0..blocks).for_each(|_| network.add_slopes(price, rng, slopes));
            });
            let rate =
                parts.iter().map(|(_, slopes)| f64::from(slopes.breaks)).sum::<f64>() / scenarios / stochastic.charges;
            ratio = (ratio + LATEST_WEIGHT * (rate / descent.rate - ratio)).clamp(1.0 / MOST_RATIO, MOST_RATIO);
            self.price = (self.price * ratio.powf(INTEGRAL_POWER)).min(descent.most_price);

            let slope = |visit: usize| parts.iter().map(|(_, s)| f64::from(s.by_visit[visit])).sum::<f64>() / scenarios;
            let progress = iteration as f64 / descent.length.iterations as f64;
            let step_size = stochastic.scale * STEP_SIZE.at(progress);
            let unbiased = 1.0 - MEMORY.powi(iteration as i32 + 1);
            for (job, slope) in self.slopes_by_job(stochastic, slope).into_iter().enumerate() {
                let Some(first) = self.planned.first_step(job) else { continue };
                momentum[job] += (1.0 - MOMENTUM) * (slope - momentum[job]);
                squares[job] += (1.0 - MEMORY) * (slope * slope - squares[job]);
                // A release time that others have overtaken stays close behind, to take over when they draw back.
                let release = self.releases[job].max(minutes(self.planned.solution.start[first]) - step_size);
                let moved = release - step_size * momentum[job] / ((squares[job] / unbiased).sqrt() + FLAT);
                self.releases[job] = moved.min(minutes(self.planned.latest[first]));
            }
            averaged = if progress > 1.0 - AVERAGED { averaged + 1.0 } else { 1.0 };
            average.iter_mut().zip(&self.releases).for_each(|(mean, release)| *mean += (release - *mean) / averaged);
            self.time();
        }
        self.releases = average;
        self.time();
        let (problem, count) = (stochastic.problem, scenarios * averaged.max(1.0));
        let cost = |job: usize| {
            let route = job.checked_sub(1).map_or(0, |before| stochastic.pour_of[before] + 1)..=stochastic.pour_of[job];
            let costs = parts.iter().flat_map(|(_, slopes)| &slopes.costs[route.clone()]);
            let (delay, breaks) =
                costs.fold((0.0, 0.0), |sum, own| (sum.0 + f64::from(own.0), sum.1 + f64::from(own.1)));
            (minutes(problem.job_cost(job, &self.planned.solution)) + delay / count, breaks / count)
        };
        self.costs = (0..jobs).map(cost).collect();
    }

    /// A step's slope belongs to the release time that sets its planned start.
    fn slopes_by_job(&self, stochastic: &StochasticProblem, slope: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut slopes = vec![0.0; self.releases.len()];
        for (step, &root) in self.planned.root.iter().enumerate() {
            let (job, slope) = (stochastic.problem.steps[step].job, slope(stochastic.visit_of[step]));
            let overtaken =
                self.planned.first_step(job).is_some_and(|first| self.planned.root[first] == root && root != Some(job));
            if overtaken {
                slopes[job] += slope;
            }
            if let Some(root) = root {
                slopes[root] += slope;
            }
        }
        slopes
    }
}
