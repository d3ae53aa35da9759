//! The compiled problem: flat arrays, in integer ticks.

use std::borrow::Cow;
use std::ops::Range;

pub use crate::model::cost::Score;
pub use crate::model::shop::Shop;
use crate::{Error, require};

/// A microsecond.
pub type Tick = i64;

pub const MINUTE: Tick = 60_000_000;
/// Stands for "no limit", and bounds every point in time. It is about 36 years.
pub const NO_LIMIT: Tick = 1 << 50;
pub const MOST_STEPS: usize = 32;

// With these limits no time can overflow, even if every step runs after every other. Sums over jobs can,
// so they saturate.
pub(crate) const LONGEST: Tick = 1 << 40;
const MOST_JOBS: usize = 1 << 15;

/// A step on one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub machine: usize,
    /// The standard time, and by how much the real time may differ from it.
    pub duration: Tick,
    pub deviation: Tick,
    /// The time that is kept free after the step, in case it is slow.
    pub buffer: Tick,
    /// The limit on the wait for the next step, even if this one is fast.
    pub max_wait: Tick,
    /// The range of the step's start.
    pub earliest: Tick,
    pub latest: Tick,
    /// What this choice adds to the objective, beyond the waiting.
    pub cost: Tick,
}

impl Choice {
    /// How long it keeps the machine.
    pub fn hold(&self) -> Tick {
        self.duration + self.buffer
    }

    /// The maximum time lag: how long the steel may wait after it, beyond the buffer. A fast step adds a buffer to the
    /// wait.
    pub fn max_lag(&self) -> Tick {
        self.max_wait - 2 * self.buffer
    }

    fn is_sound(&self, machines: usize) -> bool {
        self.machine < machines
            && (1..=LONGEST).contains(&self.duration)
            && [self.deviation, self.buffer].iter().all(|t| (0..=LONGEST).contains(t))
            && (-LONGEST..=LONGEST).contains(&self.cost)
            && (0..=NO_LIMIT).contains(&self.max_wait)
            && is_time(self.earliest)
            && is_time(self.latest)
    }
}

/// What is left to decide of one charge. `S` holds its steps before casting.
#[derive(Clone, Debug)]
pub struct Job<S = Range<usize>> {
    pub cast: usize,
    pub caster: usize,
    /// When its casting starts.
    pub pour: Tick,
    pub steps: S,
    /// The end of its last step that has already started. Its waiting counts from there.
    pub since: Option<Tick>,
}

/// A machine, a start and an end.
pub type Span = (usize, Tick, Tick);

/// A job with the choices of each step, as [`Problem::new`] takes it.
pub type Route = Job<Vec<Vec<Choice>>>;

#[derive(Clone, Debug)]
pub struct Step {
    pub job: usize,
    pub choices: Range<usize>,
}

/// For each step, the index of its choice in [`Problem::choices`], and its start.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Solution {
    pub choice: Vec<usize>,
    pub start: Vec<Tick>,
}

impl Solution {
    /// The steps by start.
    pub fn in_order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.start.len()).collect();
        order.sort_by_key(|&step| self.start[step]);
        order
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub shop: Shop,
    pub jobs: Vec<Job>,
    /// The steps come job by job, each job's in route order.
    pub steps: Vec<Step>,
    /// The choices come step by step, each step's in order of machine.
    pub choices: Vec<Choice>,
    pub gamma: f64,
    pub anchor: Option<Anchor>,
}

/// An earlier schedule to stay close to, and what it costs to move a step off its machine or its start.
#[derive(Clone, Debug)]
pub struct Anchor {
    pub solution: Solution,
    pub cost: Tick,
}

impl Problem {
    pub fn new(shop: Shop, routes: Vec<Route>, gamma: f64) -> Result<Self, Error> {
        require((0.0..=1000.0).contains(&gamma), "gamma must be between 0 and 1000")?;
        require(routes.len() <= MOST_JOBS, "there are too many jobs")?;
        for route in &routes {
            let timed = is_time(route.pour) && route.since.is_none_or(is_time);
            require(timed && route.caster < shop.machines() && route.cast < MOST_JOBS, "a job is out of range")?;
            require(route.steps.len() <= MOST_STEPS, "a job has too many steps")?;
            for step in &route.steps {
                require(step.iter().all(|c| c.is_sound(shop.machines())), "a choice is out of range")?;
                let ordered =
                    step.is_sorted_by(|a, b| a.machine < b.machine && shop.stage[a.machine] == shop.stage[b.machine]);
                require(ordered && !step.is_empty(), "a step needs machines of one stage, in order")?;
            }
        }
        Ok(Self::assemble(shop, routes, gamma))
    }

    /// For castings that stay where they are: the problem without the downtime that comes after all its steps.
    /// Such downtime would tell machines apart that are otherwise alike, which slows the search.
    pub fn without_late_downtime(&self) -> Cow<'_, Self> {
        let last_pour = self.jobs.iter().map(|job| job.pour).max().unwrap_or(0);
        let end = last_pour + self.choices.iter().map(Choice::hold).max().unwrap_or(0);
        let mut problem = Cow::Borrowed(self);
        for (machine, stops) in self.shop.downtime.iter().enumerate() {
            let kept = stops.partition_point(|stop| stop.start < end);
            if kept < stops.len() {
                problem.to_mut().shop.downtime[machine].truncate(kept);
            }
        }
        problem
    }

    /// Like [`Problem::new`], for routes that were taken from a sound problem.
    pub(crate) fn assemble(shop: Shop, routes: impl IntoIterator<Item = Route>, gamma: f64) -> Self {
        let (mut jobs, mut steps, mut choices) = (Vec::new(), Vec::new(), Vec::new());
        for Job { cast, caster, pour, steps: route, since } in routes {
            let first = steps.len();
            for step in route {
                steps.push(Step { job: jobs.len(), choices: choices.len()..choices.len() + step.len() });
                choices.extend(step);
            }
            jobs.push(Job { cast, caster, pour, steps: first..steps.len(), since });
        }
        Self { shop, jobs, steps, choices, gamma, anchor: None }
    }

    /// The same problem, with a cost on every change to a solution.
    pub fn anchored(mut self, solution: Solution, cost: Tick) -> Result<Self, Error> {
        require((0..=LONGEST).contains(&cost), "the cost of a move is out of range")?;
        for (step, &kept) in self.steps.iter().zip(&solution.choice) {
            step.choices.clone().filter(|&choice| choice != kept).for_each(|choice| self.choices[choice].cost += cost);
        }
        Ok(Self { anchor: Some(Anchor { solution, cost }), ..self })
    }

    pub(crate) fn route(&self, job: usize) -> Route {
        let Job { cast, caster, pour, ref steps, since } = self.jobs[job];
        Job { cast, caster, pour, since, steps: steps.clone().map(|s| self.choices_of(s).to_vec()).collect() }
    }

    #[inline]
    pub fn choices_of(&self, step: usize) -> &[Choice] {
        &self.choices[self.steps[step].choices.clone()]
    }

    /// When each of a job's steps holds its machine.
    pub(crate) fn spans<'a>(&'a self, job: usize, solution: &'a Solution) -> impl Iterator<Item = Span> + 'a {
        self.jobs[job].steps.clone().map(|step| {
            let (chosen, start) = (&self.choices[solution.choice[step]], solution.start[step]);
            (chosen.machine, start, start + chosen.hold())
        })
    }

    /// When each job's casting starts.
    pub fn pours(&self) -> Vec<Tick> {
        self.jobs.iter().map(|job| job.pour).collect()
    }

    /// The jobs that have steps left, in order of casting.
    pub fn by_pour(&self) -> Vec<usize> {
        let mut jobs: Vec<_> = (0..self.jobs.len()).filter(|&job| !self.jobs[job].steps.is_empty()).collect();
        jobs.sort_by_key(|&job| self.jobs[job].pour);
        jobs
    }

    pub fn stage_of(&self, step: usize) -> usize {
        self.shop.stage[self.choices_of(step)[0].machine]
    }

    /// The index of the choice that puts a step on a machine.
    #[inline]
    pub fn choice_on(&self, step: usize, machine: usize) -> Option<usize> {
        self.steps[step].choices.clone().find(|&c| self.choices[c].machine == machine)
    }

    /// Reads a machine and a start for each step.
    pub fn solution(&self, machines: &[usize], starts: &[Tick]) -> Result<Solution, Error> {
        let complete = machines.len() == self.steps.len() && starts.len() == self.steps.len();
        require(complete && starts.iter().all(|&t| is_time(t)), "each step needs a machine and a start")?;
        let choice: Option<_> = machines.iter().enumerate().map(|(s, &m)| self.choice_on(s, m)).collect();
        Ok(Solution { choice: choice.ok_or(Error::Invalid("a machine cannot run its step"))?, start: starts.into() })
    }

    pub fn machines_of(&self, solution: &Solution) -> Vec<usize> {
        solution.choice.iter().map(|&c| self.choices[c].machine).collect()
    }

    /// The *usual step*: the median time for which a step holds its machine. Parameters are given in this unit, so that
    /// they suit any plant.
    pub fn usual_hold(&self) -> Tick {
        let mut holds: Vec<_> = self.choices.iter().map(Choice::hold).collect();
        let middle = holds.len() / 2;
        if holds.is_empty() { MINUTE } else { *holds.select_nth_unstable(middle).1 }
    }
}

pub(crate) fn is_time(time: Tick) -> bool {
    (-NO_LIMIT..=NO_LIMIT).contains(&time)
}

pub fn minutes(ticks: Tick) -> f64 {
    ticks as f64 / MINUTE as f64
}

pub fn ticks(minutes: f64) -> Tick {
    ((minutes * MINUTE as f64) as Tick).clamp(-NO_LIMIT, NO_LIMIT)
}
