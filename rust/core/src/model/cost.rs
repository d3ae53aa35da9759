//! What a solution costs.

use std::ops::Add;

use super::problem::{Job, MOST_STEPS, Problem, Solution, Tick};

/// Ordered so that less violation always wins. A solution is valid if it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    pub violation: Tick,
    pub cost: Tick,
}

impl Add for Score {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { violation: self.violation.saturating_add(other.violation), cost: self.cost.saturating_add(other.cost) }
    }
}

impl Problem {
    /// The share of the budget that falls on a job's largest deviation (rank 0), its second, and so on.
    pub fn budget_share(&self, rank: usize) -> f64 {
        (self.gamma - rank as f64).clamp(0.0, 1.0)
    }

    /// A job's cost is this, less the start of its first step (unless it has started already).
    pub fn fixed_cost(&self, job: usize, choice: &[usize]) -> Tick {
        let job = &self.jobs[job];
        let (mut cost, mut next) = (job.pour - job.since.unwrap_or(0), job.caster);
        for step in job.steps.clone().rev() {
            let chosen = &self.choices[choice[step]];
            cost += chosen.cost - chosen.duration - self.shop.transport(chosen.machine, next);
            next = chosen.machine;
        }
        cost + self.protection(job.steps.clone().map(|step| self.choices[choice[step]].deviation))
    }

    /// What the budget of deviations can add to a job's waits: the sum of the gamma largest of its steps' deviations.
    #[inline]
    pub fn protection(&self, of_steps: impl ExactSizeIterator<Item = Tick>) -> Tick {
        if self.gamma >= of_steps.len() as f64 {
            return of_steps.sum();
        }
        let (mut deviations, mut uncertain) = ([0; MOST_STEPS], 0);
        for deviation in of_steps {
            deviations[uncertain] = deviation;
            uncertain += usize::from(deviation > 0);
        }
        let deviations = &mut deviations[..uncertain];
        if self.gamma >= uncertain as f64 {
            return deviations.iter().sum();
        }
        deviations.sort_unstable_by(|a, b| b.cmp(a));
        deviations.iter().enumerate().map(|(rank, &d)| share_of(d, self.budget_share(rank))).sum()
    }

    /// One job's waits, and what the budget of deviations can add to them.
    pub fn job_cost(&self, job: usize, solution: &Solution) -> Tick {
        let Job { ref steps, since, pour, .. } = self.jobs[job];
        let first = if steps.is_empty() { pour } else { solution.start[steps.start] };
        let moved = self.anchor.as_ref().map_or(0, |anchor| {
            steps
                .clone()
                .map(|step| anchor.cost * Tick::from(solution.start[step] != anchor.solution.start[step]))
                .sum()
        });
        self.fixed_cost(job, &solution.choice) + moved - if since.is_some() { 0 } else { first }
    }

    /// Whether no two steps hold a machine at once.
    pub fn has_no_clash(&self, solution: &Solution) -> bool {
        let mut free = vec![Tick::MIN; self.shop.machines()];
        solution.in_order().into_iter().all(|step| {
            let (chosen, start) = (&self.choices[solution.choice[step]], solution.start[step]);
            std::mem::replace(&mut free[chosen.machine], start + chosen.hold()) <= start
        })
    }

    pub fn job_score(&self, job: usize, solution: &Solution) -> Score {
        Score { violation: self.job_violation(job, solution), cost: self.job_cost(job, solution) }
    }

    pub fn score(&self, solution: &Solution) -> Score {
        (0..self.jobs.len()).fold(Score::default(), |sum, job| sum + self.job_score(job, solution))
    }
}

/// A share of a deviation, rounded down but for floating-point noise.
pub(crate) fn share_of(deviation: Tick, share: f64) -> Tick {
    (deviation as f64 * share + 1e-3) as Tick
}
