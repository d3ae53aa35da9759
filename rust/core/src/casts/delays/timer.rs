//! The least delays that given machines and orders allow.
//!
//! Every rule is a lower limit on one time in terms of another: a step follows the one before it, and is also
//! drawn after it by its wait limit. Raising times until all rules hold gives the earliest schedule, in which
//! every cast has its least delay at once.

use super::{CastPlan, Delayed};
use crate::casts::anneal::Timer;
use crate::model::problem::{NO_LIMIT, Problem, Solution, Tick};
use crate::timing::{Orders, TemporalNetwork};

/// Passes after which orders are taken to contradict the wait limits, beyond one for each cast.
const MOST_PASSES: usize = 40;
/// Units of work to draw a move and begin to time it, and for each step in one pass.
pub const MOVE_WORK: u64 = 400;
const STEP_WORK: u64 = 15;

#[derive(Clone)]
pub struct DelayTimer<'a> {
    cast_plan: CastPlan<'a>,
    network: TemporalNetwork<'a>,
    pours: Vec<Tick>,
    pub found: Delayed,
    work: u64,
}

impl<'a> DelayTimer<'a> {
    /// None if the solution's machines and orders allow no schedule.
    pub fn new(problem: &'a Problem, cast_plan: CastPlan<'a>, solution: &Solution) -> Option<Self> {
        let found = Delayed { delays: vec![0; cast_plan.casts.len()], solution: solution.clone() };
        let mut timer =
            Self { cast_plan, network: TemporalNetwork::new(problem), pours: problem.pours(), found, work: 0 };
        timer.time(&Orders::new(problem, solution), f64::INFINITY).then_some(timer)
    }

    /// Delays each cast until its jobs have arrived and its caster is free. False if one may not wait so long.
    fn delay_casts(&mut self) -> bool {
        let (problem, Delayed { delays, solution }) = (self.network.problem, &mut self.found);
        for (job, last) in problem.jobs.iter().filter_map(|job| Some((job, job.steps.clone().last()?))) {
            let arrival = solution.start[last] + self.network.rules[last].min_lag;
            delays[job.cast] = delays[job.cast].max(arrival - job.pour);
        }
        for (index, cast) in self.cast_plan.casts.iter().enumerate() {
            delays[index] = self.cast_plan.allowed(problem, delays, index, delays[index]);
            if delays[index] > cast.most {
                return false;
            }
        }
        self.pours.iter_mut().zip(&problem.jobs).for_each(|(pour, job)| *pour = job.pour + delays[job.cast]);
        true
    }
}

impl Timer for DelayTimer<'_> {
    fn time(&mut self, orders: &Orders, limit: f64) -> bool {
        let pass_work = STEP_WORK * self.network.rules.len() as u64;
        self.work += MOVE_WORK + pass_work;
        if !self.network.read(orders) || self.network.rules.iter().any(|own| own.max_lag < 0) {
            return false;
        }
        self.found.solution.choice.copy_from_slice(&self.network.choice);
        self.found.solution.start.fill(-NO_LIMIT);
        self.found.delays.fill(0);
        for _ in 0..MOST_PASSES + self.cast_plan.casts.len() {
            let (network, mut is_in_range) = (&self.network, true);
            network.forward(&mut self.found.solution.start, |step, ready, starts| {
                let start = network.first_from(step, ready.max(starts[step]));
                is_in_range &= start <= network.rules[step].latest;
                start
            });
            self.work += pass_work;
            if !(is_in_range && self.delay_casts() && self.cost() <= limit) {
                return false;
            } else if !self.network.pull_later(&mut self.found.solution.start, &self.pours, |_, limit, _| limit) {
                return true;
            }
        }
        false
    }

    fn cost(&self) -> f64 {
        self.cast_plan.cost(&self.found.delays)
    }

    fn solution(&self) -> &Solution {
        &self.found.solution
    }

    fn work(&self) -> u64 {
        self.work
    }
}
