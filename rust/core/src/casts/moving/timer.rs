//! The times and the cost of given machines and orders, when the casts may move.
//!
//! The forward pass says when each cast can start at the earliest. It starts then, or at its release time if that is
//! later. The backward pass then gives the latest starts of the steps, which wait least. What is left over a limit is a
//! violation.

use super::plan::{MovablePlan, Place, Placed};
use crate::casts::anneal::Timer;
use crate::control::Control;
use crate::model::problem::{MINUTE, NO_LIMIT, Solution, Tick, minutes, ticks};
use crate::timing::{Orders, TemporalNetwork};

/// After so many backward passes, a wait that is still over its limit counts as a violation.
const MOST_PASSES: usize = 4;
/// Units of work to place the casts, and for each step in one pass.
const CASTS_WORK: u64 = 200;
const STEP_WORK: u64 = 6;

#[derive(Clone)]
pub struct MoveTimer<'a> {
    pub plan: &'a MovablePlan,
    /// For each cast, its choice and its release time.
    pub wanted: Vec<Place>,
    /// The casts in the order in which they get their casters.
    pub sequence: Vec<usize>,
    /// What a minute of violation costs.
    pub penalty: f64,
    pub found: Placed,
    pub pours: Vec<Tick>,
    /// The cost without the penalty.
    pub true_cost: f64,
    pub violation: Tick,
    pub network: TemporalNetwork<'a>,
    /// For each job, what its machines add to its waiting, whatever its times.
    fixed: Vec<Tick>,
    /// For each machine, when its last cast ends.
    free: Vec<Option<Tick>>,
    /// For each step, the start at which every later wait is at its limit. No step is pulled before that.
    floors: Vec<Tick>,
    pub work: u64,
}

impl<'a> MoveTimer<'a> {
    /// Each cast's start becomes its release time. Orders that contradict each other give way to the order of casting.
    pub fn new(plan: &'a MovablePlan, start: &Placed, penalty: f64) -> Self {
        let (problem, steps) = (&plan.problem, plan.problem.steps.len());
        let mut sequence: Vec<_> = (0..plan.casts.len()).collect();
        sequence.sort_by_key(|&cast| start.places[cast].start);
        let solution = Solution { choice: vec![usize::MAX; steps], start: vec![0; steps] };
        let mut timer = Self {
            plan,
            wanted: start.places.clone(),
            sequence,
            penalty,
            found: Placed { places: start.places.clone(), solution },
            pours: vec![0; problem.jobs.len()],
            true_cost: 0.0,
            violation: 0,
            network: TemporalNetwork::new(problem),
            fixed: vec![0; problem.jobs.len()],
            free: vec![None; problem.shop.machines()],
            floors: vec![0; steps],
            work: 0,
        };
        if !timer.time(&Orders::new(problem, &start.solution), f64::INFINITY) {
            timer.time(&Orders::by_casting(&plan.fixed(&start.places), &start.solution), f64::INFINITY);
        }
        timer
    }

    /// Whether it is valid, and a lower bound shows that nothing costs less.
    pub fn meets(&self, bound: f64) -> bool {
        self.violation == 0 && self.true_cost <= bound * (1.0 + 1e-10) + 1e-9
    }

    /// Tells whoever watches what has been done, and that this is the best so far.
    pub fn log(&self, control: &Control, what: impl FnOnce() -> String, bound: f64) {
        if self.violation == 0 {
            control.report(ticks(self.true_cost));
        }
        control.log(|| match self.violation {
            0 => format!("{}; best cost {:.1}; bound {bound:.1}", what(), self.true_cost),
            ticks => format!("{}; nothing valid, limits broken by {:.1} min; bound {bound:.1}", what(), minutes(ticks)),
        });
    }

    /// Starts each cast once it is released, its jobs can be there and its caster is free. Returns what that costs.
    fn place_casts(&mut self) -> f64 {
        let (plan, starts, mut cost) = (self.plan, &self.found.solution.start, 0.0);
        self.free.fill(None);
        for &index in &self.sequence {
            let (cast, wanted) = (&plan.casts[index], self.wanted[index]);
            let own = &cast.choices[wanted.choice];
            let mut start = (wanted.start.div_euclid(plan.grid) * plan.grid).min(own.latest).max(own.earliest);
            start = self.free[own.caster].map_or(start, |free| start.max(free + cast.setup));
            for (job, offset) in plan.problem.jobs[cast.jobs.clone()].iter().zip(&own.offsets) {
                if let Some(last) = job.steps.clone().next_back() {
                    start = start.max(starts[last] + self.network.rules[last].min_lag - offset);
                }
            }
            start = plan.problem.shop.clear_after(own.caster, start, own.length).min(2 * NO_LIMIT);
            self.pours[cast.jobs.clone()]
                .iter_mut()
                .zip(&own.offsets)
                .for_each(|(pour, offset)| *pour = start + offset);
            (self.free[own.caster], self.found.places[index]) = (Some(start + own.length), Place { start, ..wanted });
            self.violation = self.violation.saturating_add((start - own.latest).max(0));
            cost += own.cost(start, &plan.weights);
        }
        cost
    }

    /// Returns the ticks for which the jobs idle, and those by which they break their limits.
    fn idle_and_violation(&self) -> (f64, Tick) {
        let (network, starts, mut idle, mut violation) = (&self.network, &self.found.solution.start, 0, 0);
        for (step, own) in network.rules.iter().enumerate() {
            let own_idle = own.idle(starts[step], network.next(step, starts, &self.pours));
            idle = own_idle.saturating_add(idle);
            violation =
                ((own_idle - own.max_lag).max(0) + (own.earliest - starts[step]).max(0)).saturating_add(violation);
        }
        (idle as f64, violation)
    }

    /// Brings `fixed` up to date with the network's choices.
    fn take_choices(&mut self) {
        let (problem, ours, theirs) = (&self.plan.problem, &mut self.found.solution.choice, &self.network.choice);
        for step in 0..ours.len() {
            if ours[step] != theirs[step] {
                let job = problem.steps[step].job;
                let steps = problem.jobs[job].steps.clone();
                let chosen = theirs[steps.clone()].iter().map(|&choice| &problem.choices[choice]);
                self.fixed[job] = chosen.clone().map(|choice| choice.buffer + choice.cost).sum::<Tick>()
                    + problem.protection(chosen.map(|choice| choice.deviation));
                ours[steps.clone()].copy_from_slice(&theirs[steps]);
            }
        }
    }
}

impl Timer for MoveTimer<'_> {
    fn time(&mut self, orders: &Orders, limit: f64) -> bool {
        let (plan, pass_work) = (self.plan, STEP_WORK * self.floors.len() as u64);
        for (cast, wanted) in plan.casts.iter().zip(&self.wanted).filter(|(cast, _)| cast.choices.len() > 1) {
            cast.jobs.clone().for_each(|job| self.network.set_caster(job, cast.choices[wanted.choice].caster));
        }
        self.work += CASTS_WORK + 3 * pass_work;
        if !self.network.read(orders) {
            return false;
        }
        self.network.forward(&mut self.found.solution.start, |step, ready, _| self.network.first_from(step, ready));
        self.violation = 0;
        let of_casts = self.place_casts();
        if of_casts + self.penalty * minutes(self.violation) > limit {
            return false;
        }
        self.take_choices();
        let (fixed, of_windows) = (self.fixed.iter().map(|&ticks| ticks as f64).sum::<f64>(), self.violation);
        for pass in 1..=MOST_PASSES {
            let network = &self.network;
            network.backward(&mut self.found.solution.start, &self.pours, |step, due, starts| {
                network.last_until(step, if pass == 1 { due } else { due.min(starts[step]) })
            });
            self.work += 2 * pass_work;
            let (idle, violation) = self.idle_and_violation();
            self.true_cost = of_casts + plan.weights.waiting * (fixed + idle) / MINUTE as f64;
            self.violation = of_windows.saturating_add(violation);
            // Further passes only make steps earlier, so the cost cannot fall.
            if violation == 0 || self.true_cost > limit || pass == MOST_PASSES {
                break;
            }
            if pass == 1 {
                for step in (0..self.floors.len()).rev() {
                    self.floors[step] = network.within_limit(step, &self.floors, &self.pours);
                }
            }
            if !network.pull_earlier(&mut self.found.solution.start, |step, limit| limit.max(self.floors[step])) {
                break;
            }
        }
        self.cost() <= limit
    }

    fn cost(&self) -> f64 {
        self.true_cost + self.penalty * minutes(self.violation)
    }

    fn is_better_than(&self, other: &Self) -> bool {
        (self.violation > 0, self.cost()) < (other.violation > 0, other.cost())
    }

    fn solution(&self) -> &Solution {
        &self.found.solution
    }

    fn work(&self) -> u64 {
        self.work
    }
}
