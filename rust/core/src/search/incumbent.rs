//! The incumbent: the best solution so far, with the best bound.

use super::beam::WaitSplits;
use super::crossover::partition_crossover;
use crate::control::Control;
use crate::model::pools::Pools;
use crate::model::problem::{Problem, Score, Solution, Tick, minutes};
use crate::model::reversed::ReversedProblem;
use crate::timing::Timeline;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub seconds: f64,
    pub objective: Option<Tick>,
    pub bound: Tick,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The best found. It is valid only if its score has no violation.
    pub best: Option<(Solution, Score)>,
    /// No valid solution costs less.
    pub bound: Tick,
    /// Proved to have no valid solution.
    pub infeasible: bool,
    pub history: Vec<Sample>,
}

impl Outcome {
    pub fn valid(&self) -> Option<&(Solution, Score)> {
        self.best.as_ref().filter(|(_, score)| score.violation == 0)
    }

    pub fn is_optimal(&self) -> bool {
        self.valid().is_some_and(|(_, score)| score.cost <= self.bound)
    }
}

pub struct Incumbent<'a> {
    pub outcome: Outcome,
    /// The optimum is a multiple of this.
    pub quantum: Tick,
    /// What proofs have learnt of the wait limits.
    pub splits: WaitSplits,
    problem: &'a Problem,
    control: &'a Control,
    pools: &'a Pools,
}

impl<'a> Incumbent<'a> {
    pub fn new(reversed: &'a ReversedProblem<'a>, control: &'a Control) -> Self {
        Self {
            outcome: Outcome::default(),
            quantum: reversed.cost_quantum(),
            splits: WaitSplits::new(reversed),
            problem: reversed.problem,
            control,
            pools: &reversed.identical,
        }
    }

    /// `base`, with each part of `other` that is better.
    pub fn cross(&self, base: &Solution, other: &Solution) -> Solution {
        partition_crossover(self.problem, self.pools, base, other)
    }

    /// Improves a timed solution by each part of another that is better.
    pub fn improve(&self, base: &mut Solution, other: &Solution) {
        let crossed = self.cross(base, other);
        if crossed != *base {
            let retimed = Timeline::new(self.problem, &crossed).solution();
            if self.problem.score(&retimed) < self.problem.score(base) {
                *base = retimed;
            }
        }
    }

    /// Takes whatever is better in a timed solution.
    pub fn offer(&mut self, solution: Solution) {
        let problem = self.problem;
        let crossed = self.outcome.best.as_ref().map(|(best, _)| self.cross(best, &solution));
        let retimed = crossed.map(|crossed| Timeline::new(problem, &crossed).solution());
        // Retiming moves every step as late as it can go, also those that had better keep their anchor.
        let anchored = problem.anchor.as_ref().map(|a| self.cross(retimed.as_ref().unwrap_or(&solution), &a.solution));
        let anchored = anchored.filter(|anchored| problem.has_no_clash(anchored));
        for candidate in [retimed, Some(solution), anchored].into_iter().flatten() {
            let score = problem.score(&candidate);
            if self.outcome.best.as_ref().is_none_or(|(_, best)| score < *best) {
                self.outcome.best = Some((candidate, score));
                self.record();
            }
        }
    }

    /// Rounds a bound up to the next value that the optimum can take, after allowing for floating-point error.
    pub fn raise_bound(&mut self, bound: f64, error: f64) {
        let rounded = (((bound - error) / self.quantum as f64).ceil() as Tick).saturating_mul(self.quantum);
        if bound == f64::INFINITY {
            self.outcome.infeasible = true;
        } else if rounded > self.outcome.bound {
            self.outcome.bound = rounded;
            self.record();
        }
    }

    /// Logs what a part of the search has done, with the best value and the bound that stand after it.
    pub fn log(&self, what: impl FnOnce() -> String) {
        self.control.log(|| {
            let best = match &self.outcome.best {
                Some((_, score)) if score.violation == 0 => format!("best {:.1}", minutes(score.cost)),
                Some((_, score)) => format!("nothing valid, limits broken by {:.1} min", minutes(score.violation)),
                None => "nothing valid".into(),
            };
            format!("{}; {best}; bound {:.1}", what(), minutes(self.outcome.bound))
        });
    }

    fn record(&mut self) {
        let objective = self.outcome.valid().map(|(_, score)| score.cost);
        objective.into_iter().for_each(|objective| self.control.report(objective));
        self.outcome.history.push(Sample { seconds: self.control.seconds(), objective, bound: self.outcome.bound });
    }
}
