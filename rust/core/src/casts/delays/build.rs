//! Adds the casts one at a time, each as early as the search can fit it among those before.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::timer::DelayTimer;
use super::{Cast, CastPlan, Delayed, Outcome};
use crate::control::Allowance;
use crate::model::problem::{Job, NO_LIMIT, Problem, Solution, Span, Tick};
use crate::model::subproblem::Subproblem;
use crate::search::explain::explain;
use crate::search::{Options, search};

/// Jobs cast this many usual steps before a new cast may still make way for it.
const LOOKBACK: Tick = 4;
/// A cast that ends this many usual steps before any other can start is sealed: its steps are fixed for good.
const SEALED_AFTER: Tick = 24;
/// The search's effort for a start that may well not fit.
const PROBE: f64 = 0.02;
/// Its effort for the last start that is tried.
const LAST_TRY: f64 = 0.5;

struct Builder<'a> {
    problem: &'a Problem,
    cast_plan: CastPlan<'a>,
    allowance: &'a Allowance<'a>,
    seed: u64,
    usual: Tick,
    placed: Vec<bool>,
    jobs_of: Vec<Vec<usize>>,
    /// The delays and the schedule of the casts that are placed.
    state: Delayed,
    /// The placed jobs that can still move, and the machine time that the others hold.
    active: Vec<usize>,
    sealed: Vec<Span>,
    /// The casts as far as they can move for now. One that is not placed yet holds no other up.
    movable: Vec<Cast>,
}

/// Attempt 0 adds the casts in order of earliest start. In the others, a cast that is short or that many others
/// wait for goes sooner, and from attempt 2 on chance plays a part too.
pub fn build(problem: &Problem, cast_plan: CastPlan, attempt: usize, seed: u64, allowance: &Allowance) -> Outcome {
    let (casts, steps) = (cast_plan.casts, problem.steps.len());
    let solution = Solution { choice: vec![0; steps], start: vec![0; steps] };
    let state = Delayed { delays: vec![0; casts.len()], solution };
    let usual = problem.usual_hold();
    let mut jobs_of = vec![Vec::new(); casts.len()];
    problem.jobs.iter().enumerate().for_each(|(index, job)| jobs_of[job.cast].push(index));
    let movable = casts.iter().map(|cast| Cast { after: None, most: NO_LIMIT, ..cast.clone() }).collect();
    let (placed, active, sealed) = (vec![false; casts.len()], Vec::new(), Vec::new());
    let mut builder =
        Builder { problem, cast_plan, allowance, seed, usual, placed, jobs_of, state, active, sealed, movable };
    let mut behind: Vec<_> = casts.iter().map(|cast| cast.weight).collect();
    for (index, cast) in casts.iter().enumerate().rev() {
        cast.after.into_iter().for_each(|before| behind[before] += behind[index]);
    }

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let head_start = |(cast, behind): (&Cast, &f64)| {
        let chance = if attempt > 1 { rng.random::<f64>() * (cast.length + 2 * usual) as f64 } else { 0.0 };
        let weight = 2.0 * usual as f64 * behind * usual as f64 / cast.length.max(usual) as f64;
        if attempt > 0 { (weight + chance) as Tick } else { 0 }
    };
    let leads: Vec<_> = casts.iter().zip(&behind).map(head_start).collect();

    for done in 0..casts.len() {
        let earliest = |index: usize| cast_plan.allowed(problem, &builder.state.delays, index, 0);
        let urgency = |index: usize| {
            let cast = &casts[index];
            // Casts that cannot wait come first, and those that delay no planned start come last.
            (cast.most.min(NO_LIMIT / 2), behind[index] < 1.0, cast.start + earliest(index) - leads[index])
        };
        let ready =
            (0..casts.len()).filter(|&c| !builder.placed[c] && casts[c].after.is_none_or(|b| builder.placed[b]));
        let Some(next) = ready.clone().min_by_key(|&index| urgency(index)) else { break };
        let soonest = ready.map(|index| casts[index].start + earliest(index)).min().unwrap_or(0);
        builder.seal(soonest - SEALED_AFTER * usual);
        let hurried = allowance.used(0) > (done + 1) as f64 / casts.len() as f64;
        if !builder.place(next, hurried) {
            return if allowance.control.must_stop() { Outcome::Stopped } else { Outcome::Stuck(next) };
        }
    }
    Outcome::Delayed(builder.state)
}

impl Builder<'_> {
    /// Tries ever later starts until one fits, then bisects. Whether a start fits is not quite monotone.
    fn place(&mut self, index: usize, hurried: bool) -> bool {
        let (cast_plan, cast) = (self.cast_plan, &self.cast_plan.casts[index]);
        let allowed =
            |builder: &Self, wanted: Tick| cast_plan.allowed(builder.problem, &builder.state.delays, index, wanted);
        let (alone, effort) = (self.delay_when_alone(index).min(cast.most), if hurried { 0.0 } else { PROBE });
        let (mut delay, mut stride, mut failed) = (allowed(self, 0), self.usual / 6 + 1, None);
        loop {
            let last = delay >= alone;
            if delay > cast.most || self.allowance.control.must_stop() {
                return false;
            } else if self.fit(index, delay, effort) || (last && self.fit(index, delay, LAST_TRY)) {
                break;
            } else if last {
                return false;
            }
            (failed, delay, stride) =
                (Some(delay), allowed(self, (delay + stride).min(alone)), stride + stride / 3 + 1);
        }
        while let Some(low) = failed.filter(|low| self.state.delays[index] - low > self.usual / 16 + 1) {
            let middle = (low + self.state.delays[index]) / 2;
            let delay = allowed(self, middle);
            if self.allowance.control.must_stop()
                || delay >= self.state.delays[index]
                || !self.fit(index, delay, effort)
            {
                failed = Some(middle);
            }
        }
        true
    }

    /// A delay after which the cast meets no other, no downtime and no earliest start, so that more cannot help.
    fn delay_when_alone(&self, index: usize) -> Tick {
        let (problem, cast) = (self.problem, &self.cast_plan.casts[index]);
        let (mut quiet, mut work) = (cast.start, 0);
        for job in &problem.jobs {
            if job.cast == index {
                for step in job.steps.clone() {
                    let choices = problem.choices_of(step).iter();
                    work += choices.clone().map(|c| c.hold()).max().unwrap_or(0) + problem.shop.longest_transport();
                    quiet = choices.fold(quiet, |quiet, choice| quiet.max(choice.earliest));
                }
            } else if self.placed[job.cast] {
                quiet = quiet.max(job.pour + self.state.delays[job.cast]);
            }
        }
        let stops = problem.shop.downtime.iter().filter_map(|stops| stops.last());
        (stops.fold(quiet, |quiet, stop| quiet.max(stop.end)) + work - cast.start).min(NO_LIMIT / 2)
    }

    fn spans(&self, job: usize) -> impl Iterator<Item = Span> {
        self.problem.spans(job, &self.state.solution)
    }

    /// Fixes for good the casts that end before `time`, so that a long plan costs no more per cast than a short one.
    fn seal(&mut self, time: Tick) {
        let (casts, jobs) = (self.cast_plan.casts, &self.problem.jobs);
        let ended = |cast: usize| casts[cast].start + self.state.delays[cast] + casts[cast].length < time;
        let (old, active): (Vec<_>, Vec<_>) = self.active.iter().partition(|&&job| ended(jobs[job].cast));
        let floor = active.iter().flat_map(|&job| self.spans(job)).map(|span| span.1).fold(time, Tick::min);
        let spans = self.sealed.iter().copied().chain(old.iter().flat_map(|&job| self.spans(job)));
        // What lies before all that can still move becomes one long downtime for each machine.
        let (past, mut sealed): (Vec<_>, Vec<_>) = spans.partition(|span| span.2 <= floor);
        for machine in 0..self.problem.shop.machines() {
            let end = past.iter().filter(|span| span.0 == machine).map(|span| span.2).max();
            sealed.extend(end.map(|end| (machine, -NO_LIMIT, end)));
        }
        for &job in &old {
            let (cast, delay) = (&mut self.movable[jobs[job].cast], self.state.delays[jobs[job].cast]);
            (cast.after, cast.least, cast.most) = (None, delay, delay);
        }
        (self.active, self.sealed) = (active, sealed);
    }

    /// Looks for a schedule with the cast at this delay. If there is one, it is taken and made as early as can be.
    fn fit(&mut self, index: usize, delay: Tick, effort: f64) -> bool {
        let (problem, cast, mut delays) = (self.problem, &self.cast_plan.casts[index], self.state.delays.clone());
        delays[index] = delay;
        let mut jobs = self.active.clone();
        if !self.placed[index] {
            jobs.extend(&self.jobs_of[index]);
        }
        let near =
            cast.start + delay - LOOKBACK * self.usual..cast.start + delay + cast.length + 2 * LOOKBACK * self.usual;
        let is_free = |job: &Job| job.cast == index || near.contains(&(job.pour + delays[job.cast]));
        let (free, frozen): (Vec<_>, Vec<_>) = jobs.iter().partition(|&&job| is_free(&problem.jobs[job]));
        let stops = frozen.iter().flat_map(|&job| self.spans(job)).chain(self.sealed.iter().copied());
        let window = Subproblem::new(problem, &free, |cast| delays[cast], stops.collect());
        if !explain(&window.problem).is_empty() {
            return false;
        }
        let options = Options { seed: self.seed, effort, any_valid: true, ..Options::default() };
        let found = search(&window.problem, &options, &self.allowance.control.inner());
        let Some((solution, _)) = found.valid() else { return false };
        window.write_back(solution, &mut self.state.solution);
        (self.state.delays, self.active) = (delays, jobs);
        (self.placed[index], self.movable[index]) = (true, cast.clone());
        self.advance();
        true
    }

    /// Moves the placed casts and their steps as early as their orders allow, which leaves most room for the rest.
    fn advance(&mut self) {
        let subproblem = Subproblem::new(self.problem, &self.active, |_| 0, self.sealed.clone());
        let (cast_plan, solution) = (CastPlan { casts: &self.movable }, subproblem.read(&self.state.solution));
        if let Some(DelayTimer { found, .. }) = DelayTimer::new(&subproblem.problem, cast_plan, &solution) {
            subproblem.write_back(&found.solution, &mut self.state.solution);
            self.state.delays = found.delays;
        }
    }
}
