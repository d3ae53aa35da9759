//! The rules on one step's start, and by how much a solution breaks them.

use crate::model::problem::{Choice, NO_LIMIT, Problem, Solution, Tick};

/// What the model asks of a step's start, once its machine and the next one on its route are chosen. Two more rules
/// come from the machine: the step may overlap neither its downtime nor another step on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepRules {
    pub job: usize,
    pub machine: usize,
    /// Whether it is its job's first step, and whether it is the last before casting.
    pub is_first: bool,
    pub is_last: bool,
    /// The range of its start.
    pub earliest: Tick,
    pub latest: Tick,
    /// How long it keeps its machine, with its buffer.
    pub hold: Tick,
    /// The next step starts at least `min_lag` after this one starts, and at most `max_lag` later than that.
    pub min_lag: Tick,
    pub max_lag: Tick,
}

impl StepRules {
    /// How long the charge idles after the step, beyond its buffer, if the next step starts at `next`.
    #[inline]
    pub fn idle(&self, start: Tick, next: Tick) -> Tick {
        next - start - self.min_lag
    }
}

impl Problem {
    /// The rules of a step on one of its choices, if the charge goes on to `next_machine`.
    #[inline]
    pub fn rules(&self, step: usize, choice: usize, next_machine: usize) -> StepRules {
        let (job, chosen) = (self.steps[step].job, &self.choices[choice]);
        StepRules {
            job,
            machine: chosen.machine,
            is_first: step == self.jobs[job].steps.start,
            is_last: step + 1 == self.jobs[job].steps.end,
            earliest: chosen.earliest,
            latest: chosen.latest,
            hold: chosen.hold(),
            min_lag: chosen.hold() + self.shop.transport(chosen.machine, next_machine),
            max_lag: chosen.max_lag(),
        }
    }

    /// A job's steps from the last to the first, each with its rules on the choice that `choice` gives it.
    #[inline]
    pub fn route_rules(&self, job: usize, choice: impl Fn(usize) -> usize) -> impl Iterator<Item = (usize, StepRules)> {
        let mut next_machine = self.jobs[job].caster;
        self.jobs[job].steps.clone().rev().map(move |step| {
            let rules = self.rules(step, choice(step), next_machine);
            next_machine = rules.machine;
            (step, rules)
        })
    }

    /// The earliest time at which a job can be at a caster, if it is alone in the shop and has no wait limits.
    pub fn first_arrival(&self, job: usize, caster: usize) -> Tick {
        // The earliest end of the step before, on each machine that can run it.
        let mut ends: Vec<(usize, Tick)> = Vec::new();
        let arrival = |ends: &[(usize, Tick)], machine: usize| {
            ends.iter().map(|&(from, end)| end + self.shop.transport(from, machine)).min().unwrap_or(-NO_LIMIT)
        };
        for step in self.jobs[job].steps.clone() {
            let start =
                |c: &Choice| self.shop.clear_after(c.machine, arrival(&ends, c.machine).max(c.earliest), c.hold());
            ends = self.choices_of(step).iter().map(|c| (c.machine, start(c) + c.hold())).collect();
        }
        arrival(&ends, caster)
    }

    /// By how much a job breaks its own limits, whatever the other jobs do.
    pub fn job_violation(&self, job: usize, solution: &Solution) -> Tick {
        let (mut violation, mut next) = (0, self.jobs[job].pour);
        for (step, rules) in self.route_rules(job, |step| solution.choice[step]) {
            let start = solution.start[step];
            let idle = rules.idle(start, std::mem::replace(&mut next, start));
            let down = start - self.shop.clear_before(rules.machine, start, rules.hold);
            let excesses = [idle - rules.max_lag, -idle, rules.earliest - start, start - rules.latest, down];
            violation = excesses.iter().fold(violation, |sum: Tick, excess| sum.saturating_add(*excess.max(&0)));
        }
        violation
    }

    /// The same problem with no anchor, and with each wait limit and each window as wide as a solution needs it.
    pub fn admitting(&self, solution: &Solution) -> Self {
        let mut problem = Self { anchor: None, ..self.clone() };
        for job in 0..self.jobs.len() {
            let mut next = self.jobs[job].pour;
            for (step, rules) in self.route_rules(job, |step| solution.choice[step]) {
                let (choice, start) = (&mut problem.choices[solution.choice[step]], solution.start[step]);
                let excess = rules.idle(start, std::mem::replace(&mut next, start)) - rules.max_lag;
                choice.max_wait = (choice.max_wait + excess.max(0)).min(NO_LIMIT);
                (choice.earliest, choice.latest) = (choice.earliest.min(start), choice.latest.max(start));
            }
        }
        problem
    }
}
