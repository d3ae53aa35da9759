//! The temporal network: the limits that given machines and orders put on the starts, and the passes that meet them.
//!
//! Routes and machine orders form a graph without cycles. One [forward](TemporalNetwork::forward) pass over it gives
//! the earliest starts, and one [backward](TemporalNetwork::backward) pass the latest, as in the critical path method.
//! A wait limit points the other way: it pulls a step after the one that follows it, or that one back. So a caller that
//! keeps wait limits repeats a pass and its pull until nothing is pulled.
//!
//! A pass tells the caller's `place` the limit on each step, and takes from it the start. That is where a caller keeps
//! to a resolution, a pin or a buffer of its own.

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
    /// While the order is made: how many of each step's predecessors it lacks.
    waits_for: Vec<u8>,
}

impl<'a> TemporalNetwork<'a> {
    /// It must [read](Self::read) orders before it is used.
    pub fn new(problem: &'a Problem) -> Self {
        let (steps, none) = (problem.steps.len(), vec![usize::MAX; problem.steps.len()]);
        let (rules, waits_for) = (vec![StepRules::default(); steps], vec![0; steps]);
        Self { problem, rules, choice: none.clone(), before: none.clone(), after: none, order: Vec::new(), waits_for }
    }

    /// Takes the machines and orders, and sorts the steps by Kahn's algorithm. False if the orders form a cycle.
    pub fn read(&mut self, orders: &Orders) -> bool {
        let (problem, links) = (self.problem, orders.steps());
        self.order.clear();
        for (step, link) in links.iter().enumerate() {
            let is_moved = |step: usize| links.get(step).is_some_and(|link| link.choice as usize != self.choice[step]);
            if is_moved(step) || is_moved(step + 1) {
                let next = orders.later_on_route(step).map(|next| links[next].machine as usize);
                self.choice[step] = link.choice as usize;
                self.rules[step] =
                    problem.rules(step, self.choice[step], next.unwrap_or(problem.jobs[link.job as usize].caster));
            }
            (self.before[step], self.after[step]) = (link.before as usize, link.after as usize);
            self.waits_for[step] = u8::from(!self.rules[step].is_first) + u8::from(self.before[step] < links.len());
            if self.waits_for[step] == 0 {
                self.order.push(step);
            }
        }
        let mut done = 0;
        while let Some(&step) = self.order.get(done) {
            done += 1;
            for next in [if self.rules[step].is_last { usize::MAX } else { step + 1 }, self.after[step]] {
                if let Some(count) = self.waits_for.get_mut(next) {
                    *count -= 1;
                    if *count == 0 {
                        self.order.push(next);
                    }
                }
            }
        }
        done == links.len()
    }

    /// When a step's charge is at its machine, and when that machine is free.
    #[inline]
    pub fn arrival_and_free(&self, step: usize, starts: &[Tick]) -> (Tick, Tick) {
        let arrival =
            if self.rules[step].is_first { LONG_AGO } else { starts[step - 1] + self.rules[step - 1].min_lag };
        (arrival, self.rules.get(self.before[step]).map_or(LONG_AGO, |before| starts[self.before[step]] + before.hold))
    }

    /// The start of what follows a step on its route. `pours` has each job's casting.
    #[inline]
    pub fn next(&self, step: usize, starts: &[Tick], pours: &[Tick]) -> Tick {
        if self.rules[step].is_last { pours[self.rules[step].job] } else { starts[step + 1] }
    }

    /// The latest start that holds up neither the next step on the machine, nor one on the route that starts at `next`.
    #[inline]
    pub fn due(&self, step: usize, starts: &[Tick], next: Tick) -> Tick {
        let own = &self.rules[step];
        starts.get(self.after[step]).map_or(NO_LIMIT, |after| after - own.hold).min(next - own.min_lag)
    }

    /// The earliest start at which a step keeps its wait limit.
    #[inline]
    pub fn within_limit(&self, step: usize, starts: &[Tick], pours: &[Tick]) -> Tick {
        self.next(step, starts, pours) - self.rules[step].min_lag - self.rules[step].max_lag
    }

    /// The earliest start, from a time on, that is in the step's range and clear of downtime. The range's end is
    /// ignored.
    #[inline]
    pub fn first_from(&self, step: usize, time: Tick) -> Tick {
        let own = &self.rules[step];
        self.problem.shop.clear_after(own.machine, time.max(own.earliest), own.hold)
    }

    /// The latest start, up to a time, that is in the step's range and clear of downtime. The range's start is ignored.
    #[inline]
    pub fn last_until(&self, step: usize, time: Tick) -> Tick {
        let own = &self.rules[step];
        self.problem.shop.clear_before(own.machine, time.min(own.latest), own.hold)
    }

    /// Places each step after those that it waits for. `place` gets the step, the time at which its charge and its
    /// machine are ready, and the starts so far.
    #[inline]
    pub fn forward(&self, starts: &mut [Tick], mut place: impl FnMut(usize, Tick, &[Tick]) -> Tick) {
        for &step in &self.order {
            let (arrival, free) = self.arrival_and_free(step, starts);
            starts[step] = place(step, arrival.max(free), starts);
        }
    }

    /// Places each step before those that wait for it. `place` gets the step, its [due](Self::due) start, and the
    /// starts so far.
    #[inline]
    pub fn backward(&self, starts: &mut [Tick], pours: &[Tick], mut place: impl FnMut(usize, Tick, &[Tick]) -> Tick) {
        for &step in self.order.iter().rev() {
            starts[step] = place(step, self.due(step, starts, self.next(step, starts, pours)), starts);
        }
    }

    /// Moves steps later for their wait limits, and returns whether any has moved. `place` gets the step, the earliest
    /// start [within its limit](Self::within_limit), and its start. An answer that is not later leaves it there.
    #[inline]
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
    #[inline]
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
