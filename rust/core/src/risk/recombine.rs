//! The best stretches of several candidates in one.
//!
//! Hours that lie apart hardly affect each other, so each may take the machines and orders of the candidate that does
//! best there. The cheapest path through the candidates, job by job in order of casting, says where to change from one
//! to the next. A change costs what the two candidates then want of the same machines at once.
//!
//! Single changes of order are not judged by simulation, since that gains no more than recombining does.

use rayon::prelude::*;

use super::descent::Candidate;
use super::stochastic::StochasticProblem;
use crate::model::pools::Pools;
use crate::model::problem::{Solution, Tick, minutes, ticks};

/// Jobs on either side of a change that can meet each other.
const NEAR: usize = 8;
/// A step holds its machine for this many standard deviations more than its standard time.
const MARGIN: f64 = 0.5;
/// What a change of candidate costs, in units of the problem's scale.
const CHANGE_COST: f64 = 0.5;
/// It also costs this many minutes for each minute in which a machine is wanted twice.
const CLASH_COST: f64 = 2.5;
/// Each recombination divides both costs by one of these.
const CHANGE_DIVISORS: [f64; 2] = [0.4, 1.0];

pub struct Recombiner<'a> {
    stochastic: &'a StochasticProblem<'a>,
    pools: Pools,
    by_pour: Vec<usize>,
}

/// A pool, a time, and 1 or -1 as a step takes or leaves one of its machines.
type Event = (usize, Tick, i32);

impl<'a> Recombiner<'a> {
    pub fn new(stochastic: &'a StochasticProblem<'a>) -> Self {
        Self { stochastic, pools: Pools::new(stochastic.problem), by_pour: stochastic.problem.by_pour() }
    }

    /// Among identical machines each step takes the one that has been free longest, so that delays travel least.
    pub fn reassign_machines(&self, solution: &mut Solution) {
        self.pools.reassign_machines(self.stochastic.problem, solution, false);
    }

    /// The steps of each result may clash, but they give machines and orders.
    pub fn recombine(&self, candidates: &[Candidate], price: f64) -> Vec<Solution> {
        let events: Vec<Vec<_>> = candidates
            .iter()
            .map(|candidate| self.by_pour.iter().map(|&job| self.events(candidate, job)).collect())
            .collect();
        let clashes: Vec<_> = (0..self.by_pour.len()).into_par_iter().map(|at| self.clashes(&events, at)).collect();
        CHANGE_DIVISORS.iter().map(|&divisor| self.cheapest(candidates, &clashes, price, divisor)).collect()
    }

    fn events(&self, candidate: &Candidate, job: usize) -> Vec<Event> {
        let (problem, solution) = (self.stochastic.problem, &candidate.planned.solution);
        let span = |step: usize| {
            let (choice, start) = (&problem.choices[solution.choice[step]], solution.start[step]);
            let (pool, hold) =
                (self.pools.of[choice.machine], choice.hold() + ticks(MARGIN * self.stochastic.spread(step, choice)));
            [(pool, start, 1), (pool, start + hold, -1)]
        };
        problem.jobs[job].steps.clone().flat_map(span).collect()
    }

    /// For each pair of candidates, the minutes for which machines are wanted twice if the second takes over at a job.
    fn clashes(&self, events: &[Vec<Vec<Event>>], at: usize) -> Vec<Vec<f64>> {
        let sorted = |jobs: &[Vec<Event>]| {
            let mut events = jobs.concat();
            events.sort_unstable();
            events
        };
        let before: Vec<_> = events.iter().map(|own| sorted(&own[at.saturating_sub(NEAR)..at])).collect();
        let after: Vec<_> = events.iter().map(|own| sorted(&own[at..own.len().min(at + NEAR)])).collect();
        let excess = |first: &[Event], second: &[Event]| {
            let (mut first, mut second) = (first.iter().peekable(), second.iter().peekable());
            let (mut total, mut busy, mut since) = (0, 0, 0);
            while let Some(&(pool, time, change)) =
                first.next_if(|a| second.peek().is_none_or(|b| a <= b)).or_else(|| second.next())
            {
                total += Tick::from((busy - self.pools.machines[pool].len() as i32).max(0)) * (time - since);
                (busy, since) = (busy + change, time);
            }
            minutes(total)
        };
        before.iter().map(|first| after.iter().map(|second| excess(first, second)).collect()).collect()
    }

    fn cheapest(&self, candidates: &[Candidate], clashes: &[Vec<Vec<f64>>], price: f64, divisor: f64) -> Solution {
        let least = |costs: &mut dyn Iterator<Item = f64>| {
            costs.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        let (mut totals, mut sources) = (vec![0.0; candidates.len()], Vec::new());
        for (&job, clash) in self.by_pour.iter().zip(clashes) {
            let arrive = |to: usize| {
                let added = |from: usize| (clash[from][to] - (clash[from][from] + clash[to][to]) / 2.0).max(0.0);
                let change = |from: usize| (CHANGE_COST * self.stochastic.scale + CLASH_COST * added(from)) / divisor;
                let (from, total) = least(
                    &mut (0..candidates.len()).map(|from| totals[from] + if from == to { 0.0 } else { change(from) }),
                );
                (from, total + candidates[to].costs[job].0 + price * candidates[to].costs[job].1)
            };
            let from: Vec<_>;
            (from, totals) = (0..candidates.len()).map(arrive).unzip();
            sources.push(from);
        }
        let mut at = least(&mut totals.into_iter()).0;
        let mut solution = candidates[at].planned.solution.clone();
        for (&job, from) in self.by_pour.iter().zip(&sources).rev() {
            let (steps, own) = (self.stochastic.problem.jobs[job].steps.clone(), &candidates[at].planned.solution);
            solution.choice[steps.clone()].copy_from_slice(&own.choice[steps.clone()]);
            solution.start[steps.clone()].copy_from_slice(&own.start[steps]);
            at = from[at];
        }
        self.reassign_machines(&mut solution);
        solution
    }
}
