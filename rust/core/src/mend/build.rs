//! Adds the casts one at a time, each as early as the search can fit it among those before.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::forward::Forward;
use super::{Cast, Casting, Mended, Outcome};
use crate::control::Allowance;
use crate::explain::explain;
use crate::problem::{Job, NO_LIMIT, Problem, Solution, Tick};
use crate::search::{Options, search};
use crate::timing::Timeline;

/// Jobs cast this many usual steps before a new cast may still make way for it.
const LOOKBACK: Tick = 4;
/// Efforts of the search: for a start that may well not fit, and for the one that is the last hope.
const PROBE: f64 = 0.02;
const LAST_HOPE: f64 = 0.5;

struct Builder<'a> {
    problem: &'a Problem,
    casting: Casting<'a>,
    allowance: &'a Allowance<'a>,
    seed: u64,
    usual: Tick,
    placed: Vec<bool>,
    /// Of the placed casts.
    state: Mended,
}

/// Attempt 0 adds the casts in order of earliest start. In the others, a cast that is short or that many others
/// wait for goes sooner, and from attempt 2 on chance plays a part too.
pub fn build(problem: &Problem, casting: Casting, attempt: usize, seed: u64, allowance: &Allowance) -> Outcome {
    let (casts, steps) = (casting.casts, problem.steps.len());
    let solution = Solution { choice: vec![0; steps], start: vec![0; steps] };
    let state = Mended { delays: vec![0; casts.len()], solution };
    let usual = problem.usual_hold();
    let mut builder = Builder { problem, casting, allowance, seed, usual, placed: vec![false; casts.len()], state };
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
        let earliest = |index: usize| casting.allowed(problem, &builder.state.delays, index, 0);
        let urgency = |index: usize| {
            let cast = &casts[index];
            // Casts that cannot wait come first, and those that delay no planned start come last.
            (cast.most.min(NO_LIMIT / 2), behind[index] < 1.0, cast.start + earliest(index) - leads[index])
        };
        let ready =
            (0..casts.len()).filter(|&c| !builder.placed[c] && casts[c].after.is_none_or(|b| builder.placed[b]));
        let Some(next) = ready.min_by_key(|&index| urgency(index)) else { break };
        let hurried = allowance.used(0) > (done + 1) as f64 / casts.len() as f64;
        if !builder.place(next, hurried) {
            return if allowance.control.must_stop() { Outcome::Stopped } else { Outcome::Stuck(next) };
        }
    }
    Outcome::Mended(builder.state)
}

impl Builder<'_> {
    /// Tries ever later starts until one fits, then bisects. Whether a start fits is not quite monotone.
    fn place(&mut self, index: usize, hurried: bool) -> bool {
        let (casting, cast) = (self.casting, &self.casting.casts[index]);
        let allowed =
            |builder: &Self, wanted: Tick| casting.allowed(builder.problem, &builder.state.delays, index, wanted);
        let (alone, effort) = (self.delay_when_alone(index).min(cast.most), if hurried { 0.0 } else { PROBE });
        let (mut delay, mut stride, mut failed) = (allowed(self, 0), self.usual / 6 + 1, None);
        loop {
            let last = delay >= alone;
            if delay > cast.most || self.allowance.control.must_stop() {
                return false;
            } else if self.fit(index, delay, effort) || (last && self.fit(index, delay, LAST_HOPE)) {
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
        let (problem, cast) = (self.problem, &self.casting.casts[index]);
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

    /// The problem of some jobs alone, at given delays, with some more downtime.
    fn part(&self, jobs: &[usize], delays: &[Tick], stops: Vec<(usize, Tick, Tick)>) -> Problem {
        let routes =
            jobs.iter().map(|&job| self.problem.route(job)).map(|r| Job { pour: r.pour + delays[r.cast], ..r });
        Problem::assemble(self.problem.shop.with_downtime(stops), routes, self.problem.gamma)
    }

    /// Pairs each step of a part with the same step of the whole, and gives the offset between their choices.
    fn steps_of<'p>(&'p self, part: &'p Problem, jobs: &'p [usize]) -> impl Iterator<Item = (usize, usize, usize)> {
        let whole = jobs.iter().flat_map(|&job| self.problem.jobs[job].steps.clone());
        whole
            .enumerate()
            .map(|(own, step)| (own, step, self.problem.steps[step].choices.start - part.steps[own].choices.start))
    }

    fn merged(&self, mut whole: Solution, part: &Problem, jobs: &[usize], solution: &Solution) -> Solution {
        for (own, step, offset) in self.steps_of(part, jobs) {
            (whole.choice[step], whole.start[step]) = (solution.choice[own] + offset, solution.start[own]);
        }
        whole
    }

    /// Looks for a schedule with the cast at this delay. If there is one, it is taken and made as early as can be.
    fn fit(&mut self, index: usize, delay: Tick, effort: f64) -> bool {
        let (problem, mut delays) = (self.problem, self.state.delays.clone());
        delays[index] = delay;
        let cast = &self.casting.casts[index];
        let since = cast.start + delay - LOOKBACK * self.usual;
        let jobs: Vec<_> = (0..problem.jobs.len())
            .filter(|&j| problem.jobs[j].cast == index || self.placed[problem.jobs[j].cast])
            .collect();
        let until = cast.start + delay + cast.length + 2 * LOOKBACK * self.usual;
        let is_free = |&job: &usize| {
            (since..until).contains(&(problem.jobs[job].pour + delays[problem.jobs[job].cast]))
                || problem.jobs[job].cast == index
        };
        let (free, frozen): (Vec<_>, Vec<_>) = jobs.iter().copied().partition(is_free);
        let stops = frozen.iter().flat_map(|&job| problem.jobs[job].steps.clone()).map(|step| {
            let (chosen, start) = (&problem.choices[self.state.solution.choice[step]], self.state.solution.start[step]);
            (chosen.machine, start, start + chosen.hold())
        });
        let window = self.part(&free, &delays, stops.collect());
        if !explain(&window).is_empty() {
            return false;
        }
        let options = Options { seed: self.seed, start: None, effort, any_valid: true };
        let found = search(&window, &options, &self.allowance.control.inner());
        let Some((solution, _)) = found.valid() else { return false };
        self.state = Mended { solution: self.merged(self.state.solution.clone(), &window, &free, solution), delays };
        self.placed[index] = true;
        self.advance(&jobs);
        true
    }

    /// Moves the placed casts and their steps as early as their orders allow, which leaves most room for the rest.
    fn advance(&mut self, jobs: &[usize]) {
        let part = self.part(jobs, &vec![0; self.placed.len()], Vec::new());
        let whole = &self.state.solution;
        let (choice, start) =
            self.steps_of(&part, jobs).map(|(_, s, offset)| (whole.choice[s] - offset, whole.start[s])).unzip();
        let timeline = Timeline::untimed(&part, &Solution { choice, start });
        // A cast that is not placed yet must not hold the others up.
        let casts = self.casting.casts.iter().zip(&self.placed);
        let casts: Vec<_> = casts
            .map(|(c, &placed)| if placed { c.clone() } else { Cast { after: None, most: NO_LIMIT, ..c.clone() } })
            .collect();
        let mut forward = Forward::new(&timeline, Casting { casts: &casts, ..self.casting }, &self.state.delays);
        if forward.time(&timeline, f64::INFINITY) {
            let Mended { delays, solution } = forward.mended(&timeline);
            self.state = Mended { solution: self.merged(whole.clone(), &part, jobs, &solution), delays };
        }
    }
}
