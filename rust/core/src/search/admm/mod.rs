//! ADMM: one charge after another takes its cheapest path, at prices that rise where steps overlap.
//!
//! Steps may overlap on the way, so whole routes can change places, which annealing seldom manages on a full shop.
//! This is the alternating direction method of multipliers, much like the negotiated congestion of McMurchie and
//! Ebeling (1995). The penalty grows until the charges come to rest, and the next cycle sets them moving again.

mod active;
mod axis;
mod congestion;
mod costs;
mod route;

use super::anneal::anneal;
use super::focus::Focus;
use super::incumbent::Incumbent;
use super::mix;
use crate::control::Allowance;
use crate::model::problem::{Score, Solution};
use crate::ramp::Ramp;
use crate::search::bound::CostToGo;
use crate::timing::{Neighbours, Timeline};
use active::ActiveSet;

/// The most charges that are active at once.
const WINDOW: usize = 120;
/// The penalty over a cycle. The cycle's progress is raised to a power, so that the penalty rises slowly at first.
const PENALTY: Ramp = Ramp { from: 0.1, to: 0.45 };
const PROGRESS_POWER: f64 = 1.3;
/// A cycle takes this much work for each mode, or this share of the allowance if that is more.
const CYCLE_WORK_PER_MODE: f64 = 1e5;
const CYCLE_SHARE: f64 = 0.2;
/// Extracting a schedule means timing the active set's orders and crossing them with the best. It takes this much work
/// for each step of the plan.
const EXTRACT_WORK: u64 = 400;
/// Schedules are extracted from this share of a cycle on, with so many times the work of one in between.
const EXTRACT_FROM: f64 = 0.3;
const EXTRACT_EVERY: u64 = 8;
/// Annealing after a cycle gets this share of the cycle's work, and at most this share of the time that is left.
const ANNEALING_WORK: f64 = 0.25;
const ANNEALING_TIME: f64 = 0.6;

pub struct Admm<'a> {
    cost_to_go: &'a CostToGo<'a>,
    neighbours: &'a Neighbours,
    incumbent: &'a Incumbent<'a>,
    work: u64,
    /// The start, with all that ADMM has done better.
    pub best: Solution,
    /// The best that a cycle has reached by itself.
    pub reached: Option<Score>,
}

impl<'a> Admm<'a> {
    pub fn new(
        cost_to_go: &'a CostToGo<'a>,
        neighbours: &'a Neighbours,
        incumbent: &'a Incumbent<'a>,
        start: &Solution,
    ) -> Self {
        Self { cost_to_go, neighbours, incumbent, work: 0, best: start.clone(), reached: None }
    }

    pub fn run(mut self, mut seed: u64, allowance: &Allowance) -> Self {
        let (grid, reversed, problem) =
            (self.cost_to_go.grid, self.cost_to_go.grid.reversed, self.cost_to_go.grid.reversed.problem);
        let mut active_set = None;
        while allowance.used(self.work) < 1.0 && !allowance.control.must_stop() {
            seed = mix(seed);
            // If all charges fit in the window, each cycle goes on with the prices of the last.
            if active_set.is_none() || reversed.charges.len() > WINDOW {
                let charges = Focus::new(grid, &self.best).window((seed % 1024) as f64 / 1024.0, WINDOW);
                active_set = ActiveSet::new(self.cost_to_go, &self.best, charges, seed);
                self.work += EXTRACT_WORK * reversed.steps.len() as u64;
            }
            let began = self.work;
            let Some(active_set) = &mut active_set else { break };
            let Some((mut own, last)) = self.cycle(active_set, allowance) else { break };

            // A cycle that is cheap but a little broken is often one repair away from a far better solution.
            let best = problem.score(&self.best);
            if problem.score(&own).cost < best.cost || best.violation > 0 {
                let work = (ANNEALING_WORK * (self.work - began) as f64) as u64;
                own = anneal(
                    grid,
                    self.neighbours,
                    &own,
                    0.0..1.0,
                    seed,
                    &allowance.part(work as f64 / allowance.work as f64, ANNEALING_TIME),
                );
                self.work += work;
            }
            self.incumbent.improve(&mut self.best, &own);
            self.reached = self.reached.into_iter().chain([problem.score(&own)]).min();
            if problem.score(&self.best).violation == 0 {
                active_set.pin_broken(&last, &self.best);
            }
        }
        self
    }

    /// Returns the best parts of all that it has timed, and the last of those. If the allowance is running out,
    /// the penalty grows faster.
    fn cycle(&mut self, active_set: &mut ActiveSet, allowance: &Allowance) -> Option<(Solution, Solution)> {
        let problem = self.cost_to_go.grid.reversed.problem;
        let length = (CYCLE_WORK_PER_MODE * active_set.modes() as f64).max(CYCLE_SHARE * allowance.work as f64);
        let (began, used, extract) = (self.work, allowance.used(self.work), EXTRACT_WORK * problem.steps.len() as u64);
        let (mut own, mut due) = (None, began);
        while !allowance.control.must_stop() {
            let hurried = (allowance.used(self.work) - used) / (1.0 - used).max(1e-9);
            let progress = ((self.work - began) as f64 / length).max(hurried).min(1.0);
            let penalty = PENALTY.at(progress.powf(PROGRESS_POWER));
            self.work += active_set.sweep(penalty as f32);
            let is_due = progress > EXTRACT_FROM && self.work >= due;
            if is_due || progress >= 1.0 {
                let timed = Timeline::new(problem, &active_set.solution()).solution();
                self.incumbent.improve(&mut self.best, &timed);
                self.incumbent.improve(own.get_or_insert_with(|| timed.clone()), &timed);
                self.work += extract;
                due = self.work + EXTRACT_EVERY * extract;
                if progress >= 1.0 {
                    return own.zip(Some(timed));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests;
