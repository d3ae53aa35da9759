//! The temporal network: the limits that given machines and orders put on the starts, and the passes that meet them.
//!
//! Routes and machine orders form a graph without cycles. One [forward](TemporalNetwork::forward) pass over it gives
//! the earliest starts, and one [backward](TemporalNetwork::backward) pass the latest, as in the critical path method.
//! A wait limit points the other way: it pulls a step after the one that follows it, or that one back. So a caller that
//! keeps wait limits repeats a pass and its pull until nothing is pulled.
//!
//! A pass tells the caller's `place` the limit on each step, and takes from it the start. That is where a caller keeps
//! to a resolution, a pin or a buffer of its own.

use std::hint::select_unpredictable;

use super::{Orders, StepRules};
use crate::model::problem::{NO_LIMIT, Problem, Tick};

/// Before every start.
const LONG_AGO: Tick = Tick::MIN / 2;

#[derive(Clone, Debug)]
pub struct TemporalNetwork<'a> {
    pub problem: &'a Problem,
    pub rules: Vec<StepRules>,
    /// For each step: its choice, and the steps before and after it on its machine. Beyond all steps means none.
    pub choice: Vec<usize>,
    pub before: Vec<usize>,
    pub after: Vec<usize>,
    /// The steps, each after all that it waits for.
    pub order: Vec<usize>,
    /// Each job's caster.
    casters: Vec<usize>,
    /// While the order is made: how many of each step's predecessors it lacks.
    waits_for: Vec<u32>,
}

impl<'a> TemporalNetwork<'a> {
    /// It must [read](Self::read) orders before it is used.
    pub fn new(problem: &'a Problem) -> Self {
        let (steps, none) = (problem.steps.len(), vec![usize::MAX; problem.steps.len()]);
        let casters = problem.jobs.iter().map(|job| job.caster).collect();
        let (rules, waits_for) = (vec![StepRules::default(); steps], vec![0; steps + 1]);
        Self {
            problem,
            rules,
            choice: none.clone(),
            before: none.clone(),
            after: none,
            order: Vec::new(),
            casters,
            waits_for,
        }
    }

    /// Sends a job to another caster than the problem's, from the next [read](Self::read) on.
    #[inline(always)]
    pub fn set_caster(&mut self, job: usize, caster: usize) {
        if std::mem::replace(&mut self.casters[job], caster) != caster {
            self.choice[self.problem.jobs[job].steps.clone()].fill(usize::MAX);
        }
    }

    /// Takes the machines and orders, and sorts the steps by Kahn's algorithm. False if the orders form a cycle.
    pub fn read(&mut self, orders: &Orders) -> bool {
        let (links, steps) = (orders.steps(), self.rules.len());
        let (mut next_is_moved, mut sorted) = (false, 0);
        for (step, link) in links.iter().enumerate().rev() {
            let is_moved = link.choice as usize != self.choice[step];
            if std::mem::replace(&mut next_is_moved, is_moved) | is_moved {
                let next = orders.later_on_route(step).map(|next| links[next].machine as usize);
                self.choice[step] = link.choice as usize;
                self.rules[step] =
                    self.problem.rules(step, self.choice[step], next.unwrap_or(self.casters[link.job as usize]));
            }
        }
        // The loops do not branch, since no processor could predict them. A step is written to the next place in the
        // order in any case, and keeps that place only if it waits for nothing. One spare entry stands for "no step".
        self.order.resize(steps + 1, 0);
        let (order, waits_for, rules) =
            (&mut self.order[..=steps], &mut self.waits_for[..=steps], &self.rules[..steps]);
        let (before, after) = (&mut self.before[..steps], &mut self.after[..steps]);
        for (step, link) in links.iter().enumerate() {
            (before[step], after[step]) = (link.before as usize, link.after as usize);
            waits_for[step] = u32::from(!rules[step].is_first) + u32::from(before[step] < steps);
            order[sorted] = step;
            sorted += usize::from(waits_for[step] == 0);
        }
        waits_for[steps] = u32::MAX;
        let mut done = 0;
        while done < sorted {
            let step = order[done];
            for next in [select_unpredictable(rules[step].is_last, steps, step + 1), after[step].min(steps)] {
                waits_for[next] -= 1;
                order[sorted] = next;
                sorted += usize::from(waits_for[next] == 0);
            }
            done += 1;
        }
        self.order.truncate(sorted);
        sorted == steps
    }

    /// When a step's charge is at its machine, and when that machine is free.
    #[inline(always)]
    pub fn arrival_and_free(&self, step: usize, starts: &[Tick]) -> (Tick, Tick) {
        let (previous, before) = (step.saturating_sub(1), self.before[step].min(self.rules.len() - 1));
        let (arrival, free) =
            (starts[previous] + self.rules[previous].min_lag, starts[before] + self.rules[before].hold);
        (
            select_unpredictable(self.rules[step].is_first, LONG_AGO, arrival),
            select_unpredictable(before == self.before[step], free, LONG_AGO),
        )
    }

    /// The start of what follows a step on its route. `pours` has each job's casting.
    #[inline(always)]
    pub fn next(&self, step: usize, starts: &[Tick], pours: &[Tick]) -> Tick {
        let own = &self.rules[step];
        select_unpredictable(own.is_last, pours[own.job], starts[(step + 1).min(starts.len() - 1)])
    }

    /// The latest start that holds up neither the next step on the machine, nor one on the route that starts at `next`.
    #[inline(always)]
    pub fn due(&self, step: usize, starts: &[Tick], next: Tick) -> Tick {
        let own = &self.rules[step];
        let after = self.after[step].min(starts.len() - 1);
        select_unpredictable(after == self.after[step], starts[after] - own.hold, NO_LIMIT).min(next - own.min_lag)
    }

    /// The earliest start at which a step keeps its wait limit.
    #[inline(always)]
    pub fn within_limit(&self, step: usize, starts: &[Tick], pours: &[Tick]) -> Tick {
        self.next(step, starts, pours) - self.rules[step].min_lag - self.rules[step].max_lag
    }

    /// The earliest start, from a time on, that is in the step's range and clear of downtime. The range's end is
    /// ignored.
    #[inline(always)]
    pub fn first_from(&self, step: usize, time: Tick) -> Tick {
        let own = &self.rules[step];
        self.problem.shop.clear_after(own.machine, time.max(own.earliest), own.hold)
    }

    /// The latest start, up to a time, that is in the step's range and clear of downtime. The range's start is ignored.
    #[inline(always)]
    pub fn last_until(&self, step: usize, time: Tick) -> Tick {
        let own = &self.rules[step];
        self.problem.shop.clear_before(own.machine, time.min(own.latest), own.hold)
    }

    /// Places each step after those that it waits for. `place` gets the step, the time at which its charge and its
    /// machine are ready, and the starts so far.
    #[inline(always)]
    pub fn forward(&self, starts: &mut [Tick], mut place: impl FnMut(usize, Tick, &[Tick]) -> Tick) {
        for &step in &self.order {
            let (arrival, free) = self.arrival_and_free(step, starts);
            starts[step] = place(step, arrival.max(free), starts);
        }
    }

    /// Places each step before those that wait for it. `place` gets the step, its [due](Self::due) start, and the
    /// starts so far.
    #[inline(always)]
    pub fn backward(&self, starts: &mut [Tick], pours: &[Tick], mut place: impl FnMut(usize, Tick, &[Tick]) -> Tick) {
        for &step in self.order.iter().rev() {
            starts[step] = place(step, self.due(step, starts, self.next(step, starts, pours)), starts);
        }
    }

    /// Moves steps later for their wait limits, and returns whether any has moved. `place` gets the step, the earliest
    /// start [within its limit](Self::within_limit), and its start. An answer that is not later leaves it there.
    #[inline(always)]
    pub fn pull_later(
        &self,
        starts: &mut [Tick],
        pours: &[Tick],
        mut place: impl FnMut(usize, Tick, Tick) -> Tick,
    ) -> bool {
        let mut pulled = false;
        for step in (0..self.rules.len()).rev() {
            let start = place(step, self.within_limit(step, starts, pours), starts[step]);
            pulled |= start > starts[step];
            starts[step] = start.max(starts[step]);
        }
        pulled
    }

    /// Moves steps earlier for the wait limits of the steps before them, and returns whether any has moved. `place`
    /// gets the step, and the latest start that this limit allows. An answer that is not earlier leaves it where it is.
    #[inline(always)]
    pub fn pull_earlier(&self, starts: &mut [Tick], mut place: impl FnMut(usize, Tick) -> Tick) -> bool {
        let mut pulled = false;
        for (step, own) in self.rules.iter().enumerate().filter(|(_, own)| !own.is_last) {
            let start = place(step + 1, starts[step] + own.min_lag + own.max_lag);
            pulled |= start < starts[step + 1];
            starts[step + 1] = start.min(starts[step + 1]);
        }
        pulled
    }
}
