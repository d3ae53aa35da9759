//! The best times for given machines and orders, kept up to date as those change.
//!
//! Once every machine's order is fixed, the latest starts are optimal. A step starts as late as its next step
//! and the next job on its machine allow, and no later than the wait limit of the step before it allows. What
//! then remains over a limit is a violation.
//!
//! These are the times of the temporal network's backward pass. They are worked out here job by job, because annealing
//! spends most of its time here, and a move changes the times of only a few jobs.

use std::collections::VecDeque;

use super::{Orders, TemporalNetwork};
use crate::Problem;
use crate::model::problem::{MOST_STEPS, NO_LIMIT, Solution, Tick};

/// Orders that are not timed after retiming each job this often are taken to form a cycle.
const MOST_RETIMINGS: usize = 200;
/// Units of work to retime a job.
const RETIMING_WORK: u64 = 110;

#[derive(Clone, Copy, Debug, Default)]
struct JobTotals {
    /// The part of its cost that its machines decide.
    fixed: Tick,
    cost: Tick,
    violation: Tick,
}

/// A step of the job that is being timed, with some of its rules.
#[derive(Clone, Copy, Debug, Default)]
struct Timed {
    start: Tick,
    min_lag: Tick,
    max_lag: Tick,
    /// The start at which every later wait is at its limit. No step is pulled before that, which ends any cycle of
    /// pulls.
    floor: Tick,
    earliest: Tick,
}

/// A point to which changes can be undone.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    edits: usize,
    job_totals: usize,
    pub cost: f64,
    pub violation: f64,
}

#[derive(Debug)]
pub struct Timeline<'a> {
    /// Whoever changes them must then call [`Timeline::propagate`] or [`Timeline::undo`].
    pub orders: Orders<'a>,
    /// Totals in ticks. They are exact up to 285 years, and cannot overflow beyond.
    pub cost: f64,
    pub violation: f64,
    job_totals: Vec<JobTotals>,
    choice: Vec<usize>,
    route: [Timed; MOST_STEPS],
    /// The jobs to retime. A job's flags are 0, or `QUEUED`, with `REROUTED` if a step changed its machine.
    queue: VecDeque<usize>,
    flags: Vec<u8>,
    totals_log: Vec<(u32, JobTotals)>,
    pub work: u64,
}

const QUEUED: u8 = 1;
const REROUTED: u8 = 2;

impl<'a> Timeline<'a> {
    /// Takes the machines of a solution, and their orders from its starts. Orders that contradict each other
    /// give way to the order of casting.
    pub fn new(problem: &'a Problem, solution: &Solution) -> Self {
        let mut timeline = Self::untimed(Orders::new(problem, solution));
        if !timeline.propagate(MOST_RETIMINGS * problem.jobs.len(), |_, _| true) {
            timeline = Self::untimed(Orders::by_casting(problem, solution));
            timeline.propagate(usize::MAX, |_, _| true);
        }
        timeline.forget();
        timeline
    }

    /// Every job waits to be timed.
    fn untimed(orders: Orders<'a>) -> Self {
        let jobs = orders.problem.jobs.len();
        let mut latest_first: Vec<_> = (0..jobs).collect();
        latest_first.sort_by_key(|&job| -orders.problem.jobs[job].pour);
        Self {
            choice: vec![0; orders.steps().len()],
            orders,
            cost: 0.0,
            violation: 0.0,
            job_totals: vec![JobTotals::default(); jobs],
            route: Default::default(),
            queue: latest_first.into(),
            flags: vec![QUEUED | REROUTED; jobs],
            totals_log: Vec::new(),
            work: 0,
        }
    }

    pub fn solution(&self) -> Solution {
        debug_assert!(self.held_starts().is_some(), "the timeline differs from a full timing");
        self.orders.solution()
    }

    /// How many starts are earlier than the temporal network's backward pass gives from scratch. That happens only
    /// where steps hold each other in place through wait limits, so that none can be the first to move.
    ///
    /// None if a start or a total is wrong. Times that are far out of range, or that take very long to settle, are not
    /// judged.
    pub(super) fn held_starts(&self) -> Option<usize> {
        let (problem, solution) = (self.orders.problem, self.orders.solution());
        let (mut network, pours, ours) = (TemporalNetwork::new(problem), problem.pours(), &solution.start);
        let (mut floors, mut full) = (vec![0; ours.len()], vec![NO_LIMIT; ours.len()]);
        let is_judged = network.read(&self.orders) && ours.iter().all(|start| start.abs() <= NO_LIMIT) && {
            (0..ours.len()).rev().for_each(|step| floors[step] = network.within_limit(step, &floors, &pours));
            (0..MOST_RETIMINGS).any(|_| {
                network
                    .backward(&mut full, &pours, |step, due, starts| network.last_until(step, due.min(starts[step])));
                !network.pull_earlier(&mut full, |step, limit| limit.max(floors[step]))
            })
        };
        if !is_judged {
            return Some(0);
        }
        let is_held = |step: usize| {
            let previous = self.orders.earlier_on_route(step).map(|previous| &network.rules[previous]);
            let pull =
                previous.map_or(NO_LIMIT, |rules| floors[step].max(ours[step - 1] + rules.min_lag + rules.max_lag));
            let due = network.due(step, ours, network.next(step, ours, &pours));
            ours[step] < full[step] && ours[step] == network.last_until(step, due.min(pull))
        };
        let (score, mut differing) =
            (problem.score(&solution), (0..ours.len()).filter(|&step| ours[step] != full[step]));
        let is_near = |total: f64, exact: Tick| (total - exact as f64).abs() <= 1e-9 * total.abs();
        let count = differing.clone().count();
        (differing.all(is_held) && is_near(self.cost, score.cost) && is_near(self.violation, score.violation))
            .then_some(count)
    }

    pub fn job_violation(&self, job: usize) -> Tick {
        self.job_totals[job].violation
    }

    #[inline]
    fn enqueue(&mut self, index: usize, flags: u8) {
        if self.orders.is_step(index) {
            let job = self.orders.links[index].job as usize;
            if self.flags[job] == 0 {
                self.queue.push_back(job);
            }
            self.flags[job] |= flags;
        }
    }

    /// Retimes until nothing changes. Gives up after `budget` jobs, which also catches orders that form a
    /// cycle, or when `hopeful` rejects the cost and violation. The times are then void until undone.
    pub fn propagate(&mut self, budget: usize, hopeful: impl Fn(f64, f64) -> bool) -> bool {
        for at in 0..self.orders.changed.len() {
            let (index, is_rerouted) = self.orders.changed[at];
            self.enqueue(index as usize, if is_rerouted { QUEUED | REROUTED } else { QUEUED });
        }
        self.orders.changed.clear();
        let (touched, mut done) = (self.queue.len(), 0);
        while let Some(job) = self.queue.pop_front() {
            done += 1;
            self.work += RETIMING_WORK;
            if !self.retime(job) || done > budget || (done >= touched && !hopeful(self.cost, self.violation)) {
                return false;
            }
        }
        true
    }

    /// Times one job from scratch, given the jobs behind it. Fails if a start falls out of all range.
    #[inline]
    fn retime(&mut self, index: usize) -> bool {
        let (problem, links) = (self.orders.problem, &self.orders.links);
        let (job, mut totals) = (&problem.jobs[index], self.job_totals[index]);
        if std::mem::take(&mut self.flags[index]) & REROUTED != 0 {
            job.steps.clone().for_each(|step| self.choice[step] = links[step].choice as usize);
            totals.fixed = problem.fixed_cost(index, &self.choice);
        }
        let count = job.steps.len();
        let (mut next_start, mut next_machine, mut floor) = (job.pour, job.caster, job.pour);
        let mut broken = false;
        for (link, timed) in links[job.steps.clone()].iter().zip(&mut self.route[..count]).rev() {
            let (choice, machine, hold) = (&problem.choices[link.choice as usize], link.machine as usize, link.hold);
            let (min_lag, max_lag) = (hold + problem.shop.transport(machine, next_machine), choice.max_lag());
            let latest = (next_start - min_lag).min(links[link.after as usize].start - hold).min(choice.latest);
            let start = problem.shop.clear_before(machine, latest, hold);
            floor -= min_lag + max_lag;
            broken |= (next_start - min_lag - start > max_lag) | (start < choice.earliest);
            *timed = Timed { start, min_lag, max_lag, floor, earliest: choice.earliest };
            (next_start, next_machine) = (start, machine);
        }
        totals.violation = if broken { self.spread(index) } else { 0 };
        let first = if count == 0 { job.pour } else { self.route[0].start };
        totals.cost = totals.fixed - if job.since.is_some() { 0 } else { first };

        for (position, step) in job.steps.clone().enumerate() {
            let (start, old) = (self.route[position].start, self.orders.links[step]);
            if let Some(anchor) = &problem.anchor {
                totals.cost += anchor.cost * Tick::from(start != anchor.solution.start[step]);
            }
            if start != old.start {
                self.orders.edit(step).start = start;
                let before = &self.orders.links[old.before as usize];
                let stops = &problem.shop.downtime[old.machine as usize];
                if before.start + before.hold >= start.min(old.start) || !stops.is_empty() {
                    self.enqueue(old.before as usize, QUEUED);
                }
            }
        }
        let old = std::mem::replace(&mut self.job_totals[index], totals);
        self.totals_log.push((index as u32, old));
        self.cost += (totals.cost - old.cost) as f64;
        self.violation += (totals.violation - old.violation) as f64;
        first > -1024 * NO_LIMIT
    }

    /// Pulls steps earlier to spread a long wait over the later gaps. Returns the violation that is left.
    fn spread(&mut self, index: usize) -> Tick {
        let (shop, job) = (&self.orders.problem.shop, &self.orders.problem.jobs[index]);
        let (route, links) = (&mut self.route[..job.steps.len()], &self.orders.links[job.steps.clone()]);
        let clear = |k: usize, start: Tick| shop.clear_before(links[k].machine as usize, start, links[k].hold);
        let mut again = true;
        while std::mem::take(&mut again) {
            for k in 1..route.len() {
                let wanted = (route[k - 1].start + route[k - 1].min_lag + route[k - 1].max_lag).max(route[k].floor);
                if wanted < route[k].start {
                    route[k].start = clear(k, wanted);
                }
            }
            // Downtime can push a pulled step into the one before it.
            for k in (1..route.len()).rev() {
                let due = route[k].start - route[k - 1].min_lag;
                if due < route[k - 1].start {
                    (route[k - 1].start, again) = (clear(k - 1, due), true);
                }
            }
        }
        let next_starts = route.iter().skip(1).map(|timed| timed.start).chain([job.pour]);
        let excess = |(timed, next): (&Timed, Tick)| {
            (next - timed.min_lag - timed.start - timed.max_lag).max(0) + (timed.earliest - timed.start).max(0)
        };
        route.iter().zip(next_starts).map(excess).fold(0, Tick::saturating_add)
    }

    pub fn mark(&self) -> Mark {
        Mark {
            edits: self.orders.edits(),
            job_totals: self.totals_log.len(),
            cost: self.cost,
            violation: self.violation,
        }
    }

    pub fn undo(&mut self, mark: Mark) {
        for job in self.queue.drain(..) {
            self.flags[job] = 0;
        }
        self.orders.undo(mark.edits);
        for (job, totals) in self.totals_log.drain(mark.job_totals..).rev() {
            self.job_totals[job as usize] = totals;
        }
        (self.cost, self.violation) = (mark.cost, mark.violation);
    }

    /// Makes the present state the earliest that can be returned to.
    pub fn forget(&mut self) -> Mark {
        debug_assert!(self.held_starts().is_some(), "the timeline differs from a full timing");
        self.orders.forget();
        self.totals_log.clear();
        self.mark()
    }
}
