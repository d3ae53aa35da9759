//! The times that concede least, for given machines and orders.
//!
//! The earliest starts without any buffer say when each charge can be cast. From the castings, steps are then timed
//! backward with their buffers, but never before their earliest starts. So a buffer is spent only where it must be.
//! Between those two bounds, `placing` keeps each step at its old time if it can.

mod placing;
mod score;

use std::mem::take;

use super::cast_timer::CastTimer;
use super::concessions::{Concession, Concessions, TOLERANCE};
use super::remedies::{Remedies, Remedy};
use super::shift::{Resolution, Shift};
use crate::casts::anneal::Timer;
use crate::model::problem::{Choice, MINUTE, NO_LIMIT, Solution, Tick};
use crate::timing::{Orders, TemporalNetwork};

/// Wait limits pull steps against the order of a pass. After so many passes, what is left counts as conceded.
const MOST_PASSES: usize = 8;

#[derive(Clone)]
pub struct RescueTimer<'a> {
    shift: &'a Shift<'a>,
    pub cast_timer: CastTimer<'a>,
    pub concessions: Concessions,
    pub solution: Solution,
    /// For each step, a time before which it is not to start. That keeps a pin, or saves a wait limit at the cost of
    /// a delay.
    pub release: Vec<Tick>,
    /// The rules of the bare problem, and for each step the buffer that it should have beyond those.
    pub network: TemporalNetwork<'a>,
    buffer: Vec<Tick>,
    earliest: Vec<Tick>,
    latest: Vec<Tick>,
    scratch: Vec<Tick>,
    has_limits: bool,
    /// The steps visited so far.
    work: u64,
}

impl Timer for RescueTimer<'_> {
    fn time(&mut self, orders: &Orders, limit: f64) -> bool {
        self.concessions.clear();
        self.work += 2 * self.buffer.len() as u64;
        if !self.network.read(orders) {
            return false;
        }
        self.solution.choice.copy_from_slice(&self.network.choice);
        for (buffer, &choice) in self.buffer.iter_mut().zip(&self.network.choice) {
            *buffer = self.shift.buffered.choices[choice].buffer - self.shift.bare.choices[choice].buffer;
        }
        self.time_earliest();
        self.cast_timer.time(&mut self.concessions);
        if self.concessions.cost > limit {
            return false;
        }
        if self.has_limits {
            self.honour_limits();
        }
        self.time_latest();
        self.place();
        debug_assert!(self.keeps_order(), "a step starts before its charge or its machine is ready");
        self.score();
        self.concessions.cost <= limit
    }

    fn cost(&self) -> f64 {
        self.concessions.cost
    }

    fn solution(&self) -> &Solution {
        &self.solution
    }

    fn work(&self) -> u64 {
        self.work
    }
}

impl<'a> RescueTimer<'a> {
    pub fn new(shift: &'a Shift<'a>) -> Self {
        let steps = shift.bare.steps.len();
        Self {
            shift,
            cast_timer: CastTimer::new(shift),
            concessions: Concessions::new(shift),
            solution: Solution { choice: vec![0; steps], start: vec![0; steps] },
            release: shift.requests.iter().map(|request| request.pinned_start.unwrap_or(-NO_LIMIT)).collect(),
            network: TemporalNetwork::new(shift.bare),
            buffer: vec![0; steps],
            earliest: vec![0; steps],
            latest: vec![0; steps],
            scratch: vec![0; steps],
            has_limits: shift.bare.choices.iter().any(|choice| choice.max_wait < NO_LIMIT),
            work: 0,
        }
    }

    /// A copy that has timed a solution's machines and orders. Orders that contradict each other give way to the order
    /// of casting.
    pub fn timed(&self, solution: &Solution) -> Self {
        let mut timer = self.clone();
        if !timer.time(&Orders::new(self.shift.bare, solution), f64::INFINITY) {
            timer.time(&Orders::by_casting(self.shift.bare, solution), f64::INFINITY);
        }
        timer
    }

    /// A copy that has timed a solution with other remedies in use.
    pub fn using(&self, remedies: Remedies, solution: &Solution) -> Self {
        let mut timer = self.clone();
        timer.cast_timer.in_use = remedies;
        timer.timed(solution)
    }

    /// A copy that holds no step back but for its pin. The others were held back to suit castings that may now change.
    pub fn without_releases(&self) -> Self {
        let mut timer = self.clone();
        for (release, request) in timer.release.iter_mut().zip(self.shift.requests) {
            *release = if request.pinned_start.is_some() { *release } else { -NO_LIMIT };
        }
        timer
    }

    pub fn in_use(&self) -> Remedies {
        self.cast_timer.in_use
    }

    /// Whether leaving a pin or the frozen zone costs anything.
    fn counts_pins(&self) -> bool {
        !self.in_use().has(Remedy::Unpin)
    }

    pub fn has(&self, kind: Concession) -> bool {
        self.concessions.count(kind) > 0
    }

    /// The castings, and what they would concede, if no job ever had to wait for another.
    pub fn alone(&self) -> (CastTimer<'a>, Concessions) {
        let (problem, mut alone) = (self.shift.bare, CastTimer::new(self.shift));
        alone.turns.clone_from(&self.cast_timer.turns);
        alone.in_use = alone.in_use.with(Remedy::UnpinCasting);
        for job in problem.by_pour() {
            alone.bounds[job].arrival = problem.first_arrival(job, problem.jobs[job].caster);
        }
        let mut least = Concessions::new(self.shift);
        alone.time(&mut least);
        (alone, least)
    }

    /// False if the casts would break as often even if no job ever had to wait for another.
    pub fn may_break_less(&self) -> bool {
        self.alone().1.count(Concession::Break) < self.concessions.count(Concession::Break)
    }

    /// Whether it concedes only casting speeds and postponements that no other orders could lessen, as when a ladle is
    /// late whatever else is done. Many replans of a real shift are of this kind.
    pub fn concedes_only_what_it_must(&self) -> bool {
        let is_of_casts = |kind| matches!(kind, Concession::Change | Concession::Speed | Concession::Delay);
        if !self.concessions.cases.iter().all(|case| is_of_casts(case.kind)) {
            return false;
        }
        let mut own = Concessions::new(self.shift);
        self.cast_timer.clone().time(&mut own);
        // A casting that is slowed anyway is slowed on to the grid.
        let rounding = own.count(Concession::Speed) as Tick * self.grid().0;
        own.cost <= self.alone().1.cost + own.weight(Concession::Speed) * rounding as f64 / MINUTE as f64
    }

    /// The earliest start at which a step keeps its wait limit, as things stand.
    pub fn within_limit(&self, step: usize) -> Tick {
        self.network.within_limit(step, &self.solution.start, &self.cast_timer.start)
    }

    /// The latest casting that keeps the wait limit after a job's last step, buffer included.
    pub fn last_casting_start(&self, last: usize) -> Tick {
        let own = &self.network.rules[last];
        (self.solution.start[last] + own.min_lag + own.max_lag - self.buffer[last]).min(NO_LIMIT)
    }

    pub fn choice(&self, step: usize) -> &'a Choice {
        &self.shift.bare.choices[self.solution.choice[step]]
    }

    fn grid(&self) -> Resolution {
        self.cast_timer.grid
    }

    /// The grid that even the earliest starts keep to.
    fn held_grid(&self) -> Resolution {
        if self.in_use().has(Remedy::OffGrid) { Resolution(1) } else { self.grid() }
    }

    /// The start of what follows a step on its route.
    fn next(&self, step: usize) -> Tick {
        self.network.next(step, &self.solution.start, &self.cast_timer.start)
    }

    /// The latest start that a step's pin allows. A pin that is too early holds the step at its earliest.
    fn pinned_by(&self, step: usize) -> Tick {
        let pin = self.shift.requests[step].pinned_start.filter(|_| self.counts_pins());
        pin.map_or(NO_LIMIT, |pin| pin.max(self.earliest[step]))
    }

    fn keeps_order(&self) -> bool {
        let (network, starts) = (&self.network, &self.solution.start);
        (0..starts.len()).all(|step| starts[step] <= network.due(step, starts, self.next(step) + 4 * TOLERANCE))
    }

    /// The earliest start on a grid, from a given time on, at which a step meets no downtime.
    fn clear_after(&self, step: usize, mut from: Tick, grid: Resolution) -> Tick {
        // A pinned start that can hold stands as it is, on the grid or not.
        if Some(from) == self.shift.requests[step].pinned_start && self.network.first_from(step, from) == from {
            return from;
        }
        loop {
            from = self.network.first_from(step, grid.up(from));
            if from == grid.up(from) {
                return from;
            }
        }
    }

    /// The latest start on a grid, up to a given time, at which a step meets no downtime.
    fn clear_before(&self, step: usize, mut by: Tick, grid: Resolution) -> Tick {
        let own = &self.network.rules[step];
        loop {
            by = self.shift.bare.shop.clear_before(own.machine, grid.down(by), own.hold);
            if by == grid.down(by) {
                return by;
            }
        }
    }

    /// The earliest starts on a grid, with no regard for wait limits.
    fn earliest_on(&self, grid: Resolution, mut starts: Vec<Tick>) -> Vec<Tick> {
        self.network.forward(&mut starts, |step, ready, _| {
            self.clear_after(step, ready.max(self.network.rules[step].earliest).max(self.release[step]), grid)
        });
        starts
    }

    /// Works out the earliest starts, and tells the cast timer when each job can be cast and when it should be.
    fn time_earliest(&mut self) {
        let (earliest, scratch) = (take(&mut self.earliest), take(&mut self.scratch));
        let leaves_grid = self.in_use().has(Remedy::OffGrid) && !self.grid().is_exact();
        self.earliest = self.earliest_on(self.held_grid(), earliest);
        self.scratch = if leaves_grid { self.earliest_on(self.grid(), scratch) } else { scratch };
        let (on_grid, mut due) = (if leaves_grid { &self.scratch } else { &self.earliest }, 0);
        for (step, own) in self.network.rules.iter().enumerate() {
            // The limit of a started or pinned step reaches the casting through the limits of the steps after it.
            due = if own.is_first { own.latest } else { due }.min(self.pinned_by(step));
            due = (due + own.min_lag + own.max_lag).min(NO_LIMIT);
            if own.is_last {
                let bounds = &mut self.cast_timer.bounds[own.job];
                (bounds.arrival, bounds.arrival_on_grid) =
                    (self.earliest[step] + own.min_lag, on_grid[step] + own.min_lag);
                bounds.due = due;
            }
        }
    }

    /// Raises the earliest starts to what the wait limits ask, as far as that delays no casting.
    fn honour_limits(&mut self) {
        let (mut latest, network, pours, grid) =
            (take(&mut self.latest), &self.network, &self.cast_timer.start, self.held_grid());
        network.backward(&mut latest, pours, |step, due, _| {
            let by = due.min(network.rules[step].latest).min(self.pinned_by(step));
            self.clear_before(step, by, grid).max(self.earliest[step])
        });
        let mut earliest = take(&mut self.earliest);
        for _ in 0..MOST_PASSES {
            if !network.pull_later(&mut earliest, pours, |step, limit, _| limit.min(latest[step])) {
                break;
            }
            network.forward(&mut earliest, |step, ready, starts| self.clear_after(step, ready.max(starts[step]), grid));
            self.work += 2 * earliest.len() as u64;
        }
        (self.earliest, self.latest) = (earliest, latest);
    }

    /// The latest start up to a given time, with the step's buffer clear of downtime and on the grid, as far as its
    /// earliest start leaves room for those.
    fn latest_by(&self, step: usize, by: Tick) -> Tick {
        let (own, earliest) = (&self.network.rules[step], self.earliest[step]);
        let mut start = self.shift.buffered.shop.clear_before(own.machine, by, own.hold + self.buffer[step]);
        if start < earliest {
            start = self.shift.bare.shop.clear_before(own.machine, by, own.hold).max(earliest);
        }
        let rounded = if self.grid().is_exact() { start } else { self.clear_before(step, start, self.grid()) };
        if rounded >= earliest { rounded } else { start }
    }

    /// Works out the latest starts that leave each step its buffer. None is before its earliest.
    fn time_latest(&mut self) {
        let (mut latest, network) = (take(&mut self.latest), &self.network);
        for (step, latest) in latest.iter_mut().enumerate() {
            // A pin outranks the wait limit of the step before it.
            let pin = self.pinned_by(step);
            *latest = if pin < NO_LIMIT { pin } else { self.shift.buffered.choices[network.choice[step]].latest };
        }
        for pass in 1..=MOST_PASSES {
            network.backward(&mut latest, &self.cast_timer.start, |step, due, latest| {
                self.latest_by(step, latest[step].min(due - self.buffer[step]))
            });
            self.work += 2 * latest.len() as u64;
            // The buffer comes off a wait limit too, since a fast step waits longer. It takes half of the limit at
            // most.
            let spare =
                |step: usize| self.buffer[step].min(network.rules[step].max_lag - network.rules[step].max_lag / 2);
            let pull = |step: usize, limit: Tick| (limit - spare(step - 1)).max(self.earliest[step]);
            if !(self.has_limits && pass < MOST_PASSES && network.pull_earlier(&mut latest, pull)) {
                break;
            }
        }
        self.latest = latest;
    }
}
