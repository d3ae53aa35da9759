//! Lazy branching on wait limits: what a proof knows of the limits between steps.
//!
//! A wait limit can make it right to start a step later than it could, and a proof starts every step at once. So it
//! leaves these limits out, until its best schedule breaks one. That step then gets a *split*, a time that separates
//! two cases: the step before it either ends from then on, or ends sooner and so sets it a deadline. Each case only
//! narrows a range of starts, which the proof handles exactly.

use crate::model::problem::{NO_LIMIT, Solution, Tick};
use crate::model::reversed::ReversedProblem;

/// The splits that one broken limit gets. With a single one, the next proof would break it by a little less.
const PARTS: Tick = 4;

/// For each step, its splits in order. There is one more list, so that a last step has a next.
#[derive(Clone, Debug)]
pub struct WaitSplits(Vec<Vec<Tick>>);

impl WaitSplits {
    pub fn new(reversed: &ReversedProblem) -> Self {
        Self(vec![Vec::new(); reversed.steps.len() + 1])
    }

    #[inline]
    pub fn of(&self, step: usize) -> &[Tick] {
        &self.0[step]
    }

    /// The latest that the step before `step` may truly end, in the case to which an end at `ready` belongs.
    #[inline]
    pub fn latest_ready(&self, step: usize, ready: Tick) -> Tick {
        self.0[step].iter().find(|&&split| split > ready).map_or(4 * NO_LIMIT, |split| split - 1)
    }

    /// Rules out a proof's schedule, if it breaks a wait limit. Returns whether it does.
    pub fn rule_out(&mut self, reversed: &ReversedProblem, solution: &Solution) -> bool {
        let (problem, mut added) = (reversed.problem, false);
        for step in reversed.charges.iter().flat_map(|charge| charge.steps.clone().skip(1)) {
            let original = reversed.steps[step].original;
            let next_machine = problem.choices[solution.choice[original + 1]].machine;
            let (rules, next) =
                (problem.rules(original, solution.choice[original], next_machine), solution.start[original + 1]);
            let (ended, excess) = (-next, rules.idle(solution.start[original], next) - rules.max_lag);
            for split in (1..=PARTS).filter(|_| excess > 0).map(|part| ended + excess * part / PARTS) {
                if let Err(position) = self.0[step].binary_search(&split) {
                    self.0[step].insert(position, split);
                    added = true;
                }
            }
        }
        added
    }
}
