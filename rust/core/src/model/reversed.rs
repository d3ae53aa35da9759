//! The problem with time running backward and identical machines pooled.
//!
//! Seen so, a job is released at its casting, visits its steps from last to first, and should finish early.
//! That is an ordinary flexible job shop, in which every step starts as soon as it can. The beam and the bound
//! work here. A *mode* is a step on one pool, and a *member* is a machine of a pool.
//!
//! Charges, steps and members have their own numbering here, and the "first" and "next" step of a charge are meant in
//! reversed time.

use std::ops::Range;

use crate::Problem;
use crate::model::cost::share_of;
use crate::model::pools::Pools;
use crate::model::problem::{NO_LIMIT, Solution, Tick};

#[derive(Clone, Debug)]
pub struct Pool {
    /// Its part of [`ReversedProblem::members`].
    pub members: Range<usize>,
    pub has_downtime: bool,
}

/// A job that has steps left.
#[derive(Clone, Debug)]
pub struct Charge {
    /// Its index in [`Problem::jobs`].
    pub job: usize,
    pub release: Tick,
    pub caster: usize,
    pub steps: Range<usize>,
    /// Whether finishing later costs more. It does not for a job that has started.
    pub timed: bool,
}

#[derive(Clone, Debug)]
pub struct ReversedStep {
    pub charge: usize,
    /// Its index in [`Problem::steps`].
    pub original: usize,
    pub modes: Range<usize>,
    pub is_last: bool,
}

/// A step on one pool.
#[derive(Clone, Debug)]
pub struct Mode {
    pub step: usize,
    pub pool: usize,
    /// Any one machine of the pool.
    pub machine: usize,
    pub hold: Tick,
    /// The maximum time lag: how long the charge may idle before it.
    pub max_lag: Tick,
    pub cost: Tick,
    /// The range of its start, were the charge alone in the shop.
    pub first: Tick,
    pub last: Tick,
}

/// A charge costs the sum of its modes' costs, less its transport, plus (if timed) its time in the shop.
#[derive(Debug)]
pub struct ReversedProblem<'a> {
    pub problem: &'a Problem,
    /// The pools by the shop's machines, and the same pools by their members.
    pub identical: Pools,
    pub pools: Vec<Pool>,
    /// The shop's machine for each member, pool by pool.
    pub members: Vec<usize>,
    /// In order of release.
    pub charges: Vec<Charge>,
    pub steps: Vec<ReversedStep>,
    pub modes: Vec<Mode>,
    /// The part of the objective that no decision changes.
    pub constant: f64,
    /// See [`Problem::usual_hold`].
    pub usual: Tick,
}

impl<'a> ReversedProblem<'a> {
    /// Fails with the jobs that have no schedule even alone in the shop.
    pub fn new(problem: &'a Problem) -> Result<Self, Vec<usize>> {
        let identical = Pools::new(problem);
        let mut pool_led_by = vec![None; problem.shop.machines()];
        let (mut pools, mut members) = (Vec::new(), Vec::new());
        for group in &identical.machines {
            pool_led_by[group[0]] = Some(pools.len());
            let has_downtime = !problem.shop.downtime[group[0]].is_empty();
            pools.push(Pool { members: members.len()..members.len() + group.len(), has_downtime });
            members.extend(group);
        }
        let mut reversed = Self {
            problem,
            identical,
            pools,
            members,
            charges: vec![],
            steps: vec![],
            modes: vec![],
            constant: 0.0,
            usual: problem.usual_hold(),
        };
        let mut order: Vec<_> = (0..problem.jobs.len()).collect();
        order.sort_by_key(|&job| -problem.jobs[job].pour);
        let mut stranded: Vec<_> = order.into_iter().filter(|&job| !reversed.add_charge(job, &pool_led_by)).collect();
        stranded.reverse();
        if stranded.is_empty() { Ok(reversed) } else { Err(stranded) }
    }

    fn add_charge(&mut self, index: usize, pool_led_by: &[Option<usize>]) -> bool {
        let (problem, job) = (self.problem, &self.problem.jobs[index]);
        self.constant += job.since.map_or(0, |since| job.pour - since) as f64;
        if job.steps.is_empty() {
            return true;
        }
        // Which deviations are the largest can depend on the machines. Any fixed ranking gives a linear cost
        // that is never above the true one, and equals it when the ranking is right.
        let mut ranked: Vec<_> = job.steps.clone().collect();
        ranked.sort_by_key(|&original| -problem.choices_of(original).iter().map(|c| c.deviation).min().unwrap_or(0));

        let mut route: Vec<Vec<Mode>> = Vec::new();
        for original in job.steps.clone().rev() {
            let share = problem.budget_share(ranked.iter().take_while(|&&s| s != original).count());
            let usable = problem.choices_of(original).iter().filter(|choice| choice.max_lag() >= 0);
            let modes = usable.filter_map(|choice| {
                Some(Mode {
                    step: self.steps.len() + route.len(),
                    pool: pool_led_by[choice.machine]?,
                    machine: choice.machine,
                    hold: choice.hold(),
                    max_lag: choice.max_lag(),
                    cost: choice.cost - choice.duration + share_of(choice.deviation, share),
                    first: -choice.latest - choice.hold(),
                    last: -choice.earliest - choice.hold(),
                })
            });
            route.push(modes.collect());
        }
        self.narrow(&mut route, -job.pour, job.caster);
        if route.iter().any(Vec::is_empty) {
            return false;
        }
        let (charge, steps) = (self.charges.len(), self.steps.len()..self.steps.len() + route.len());
        for (original, modes) in job.steps.clone().rev().zip(route) {
            let range = self.modes.len()..self.modes.len() + modes.len();
            self.steps.push(ReversedStep { charge, original, modes: range, is_last: original == job.steps.start });
            self.modes.extend(modes);
        }
        self.charges.push(Charge {
            job: index,
            release: -job.pour,
            caster: job.caster,
            steps,
            timed: job.since.is_none(),
        });
        true
    }

    /// Cuts each mode's range to what its neighbours on the route allow, and drops those left empty.
    fn narrow(&self, route: &mut [Vec<Mode>], release: Tick, caster: usize) {
        let confine = |mode: &mut Mode, ranges: &mut dyn Iterator<Item = (Tick, Tick)>| {
            let (low, high) = ranges.fold((4 * NO_LIMIT, -4 * NO_LIMIT), |all, r| (all.0.min(r.0), all.1.max(r.1)));
            mode.first = self.clear(mode, mode.first.max(low));
            let latest = -mode.last.min(high) - mode.hold;
            mode.last = -self.problem.shop.clear_after(mode.machine, latest, mode.hold) - mode.hold;
            mode.first <= mode.last
        };
        let mut ends = vec![(caster, release, release)];
        for modes in route.iter_mut() {
            modes.retain_mut(|mode| {
                let (machine, max_lag) = (mode.machine, mode.max_lag);
                let mut arrivals = ends.iter().map(|&(from, first, last)| {
                    let transport = self.problem.shop.transport(machine, from);
                    (first + transport, last + transport + max_lag)
                });
                confine(mode, &mut arrivals)
            });
            ends = modes.iter().map(|mode| (mode.machine, mode.first + mode.hold, mode.last + mode.hold)).collect();
        }
        for position in (1..route.len()).rev() {
            let (before, after) = route.split_at_mut(position);
            before[position - 1].retain_mut(|mode| {
                let (machine, hold) = (mode.machine, mode.hold);
                let mut departures = after[0].iter().map(|next| {
                    let lead = hold + self.transport(machine, next);
                    (next.first - lead - next.max_lag, next.last - lead)
                });
                confine(mode, &mut departures)
            });
        }
    }

    /// From the machine of a charge's previous step, or from its caster, to a mode.
    #[inline]
    pub fn transport(&self, from: usize, to: &Mode) -> Tick {
        self.problem.shop.transport(to.machine, from)
    }

    /// The earliest start from `start` on that is clear of downtime.
    #[inline]
    pub fn clear(&self, mode: &Mode, start: Tick) -> Tick {
        if !self.pools[mode.pool].has_downtime {
            return start;
        }
        -self.problem.shop.clear_before(mode.machine, -start - mode.hold, mode.hold) - mode.hold
    }

    pub fn modes_of(&self, step: usize) -> &[Mode] {
        &self.modes[self.steps[step].modes.clone()]
    }

    /// The modes of a whole charge.
    pub fn charge_modes(&self, charge: &Charge) -> Range<usize> {
        self.steps[charge.steps.start].modes.start..self.steps[charge.steps.end - 1].modes.end
    }

    /// The modes that can follow a mode.
    #[inline]
    pub fn next_modes(&self, mode: &Mode) -> Range<usize> {
        if self.steps[mode.step].is_last { 0..0 } else { self.steps[mode.step + 1].modes.clone() }
    }

    /// A lower bound: the sum of what each charge costs if it never idles.
    pub fn alone(&self) -> f64 {
        let mut onward = vec![0; self.modes.len()];
        let cheapest = |onward: &[Tick], from: usize, next: Range<usize>, timed: bool| {
            next.map(|to| onward[to] - if timed { 0 } else { self.transport(from, &self.modes[to]) }).min().unwrap_or(0)
        };
        for (index, mode) in self.modes.iter().enumerate().rev() {
            let timed = self.charges[self.steps[mode.step].charge].timed;
            onward[index] = mode.cost
                + Tick::from(timed) * mode.hold
                + cheapest(&onward, mode.machine, self.next_modes(mode), timed);
        }
        let first_modes = |charge: &Charge| self.steps[charge.steps.start].modes.clone();
        self.constant
            + self.charges.iter().map(|t| cheapest(&onward, t.caster, first_modes(t), t.timed) as f64).sum::<f64>()
    }

    /// Some optimal schedule starts every step a multiple of this after the first release.
    pub fn time_quantum(&self) -> Tick {
        let (shop, base) = (&self.problem.shop, self.charges.first().map_or(0, |charge| charge.release));
        let mut quantum = 0;
        for mode in &self.modes {
            let max_lag = if mode.max_lag < NO_LIMIT / 2 { mode.max_lag } else { 0 };
            quantum = [mode.hold, mode.first - base, max_lag].into_iter().fold(quantum, gcd);
        }
        for &machine in &self.members {
            let stops = shop.downtime[machine].iter().map(|stop| -stop.start - base);
            let transport = (0..shop.machines()).map(|to| shop.transport(machine, to));
            quantum = stops.chain(transport).fold(quantum, gcd);
        }
        self.charges.iter().map(|charge| charge.release - base).fold(quantum, gcd).max(1)
    }

    /// The optimum is a multiple of this, so a bound may be rounded up to one.
    pub fn cost_quantum(&self) -> Tick {
        let problem = self.problem;
        let choices = problem.choices.iter().flat_map(|c| {
            let whole = if problem.gamma >= 1.0 { c.deviation } else { 0 };
            [c.duration, c.cost, whole, share_of(c.deviation, problem.gamma.fract())]
        });
        let started = problem.jobs.iter().filter_map(|job| Some(job.pour - job.since?));
        let anchor = problem.anchor.iter().map(|anchor| anchor.cost);
        choices.chain(started).chain(anchor).fold(self.time_quantum(), gcd)
    }

    /// Writes one step's machine and start into a solution.
    pub fn record(&self, solution: &mut Solution, mode: usize, member: usize, start: Tick) {
        let (mode, machine) = (&self.modes[mode], self.members[member]);
        let original = self.steps[mode.step].original;
        solution.choice[original] =
            self.problem.choice_on(original, machine).expect("a pool's machines are all eligible");
        solution.start[original] = -start - mode.hold;
    }
}

pub fn gcd(mut a: Tick, mut b: Tick) -> Tick {
    while a != 0 {
        (a, b) = (b % a, a);
    }
    b.abs()
}
