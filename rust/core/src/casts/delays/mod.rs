//! Postpones casts until the shop can feed them, by as little in total as can be found.
//!
//! Casts are added one at a time, each at the earliest start for which the search finds a schedule. Annealing
//! then trades the casts' delays against each other.

mod build;
mod timer;

use super::anneal::{Cooling, Moves, Timer, anneal};
use crate::control::{Allowance, Control};
use crate::model::problem::{Problem, Solution, Tick, is_time, minutes};
use crate::timing::{Mover, Neighbours, Orders};
use crate::{Error, require};
use timer::{DelayTimer, MOVE_WORK};

/// The work of all annealing together. A plan with fewer steps than these gets less, in proportion.
const ANNEALING_WORK: f64 = 1.2e9;
const STEPS_FOR_ALL_WORK: f64 = 40.0;
/// The share of a time limit for the delays. The rest is for the waiting, unless the first schedule takes longer.
const TIME_SHARE: f64 = 0.6;
/// A cycle of annealing has about this many moves for each step.
const MOVES_PER_STEP: f64 = 250.0;
/// A cycle starts at this temperature, in usual steps. A plan with more steps than these is heated less, in proportion.
const HOT: f64 = 0.5;
const STEPS_FOR_ALL_HEAT: f64 = 30.0;
/// A plan gets two attempts for each time that its steps go into this number, and from two to twelve.
const STEPS_FOR_ALL_ATTEMPTS: usize = 200;

/// A cast, whose jobs the problem has at no delay.
#[derive(Clone, Debug)]
pub struct Cast {
    pub caster: usize,
    pub start: Tick,
    pub length: Tick,
    /// What its caster needs before it.
    pub setup: Tick,
    /// The cast before it on its caster. It has a lower index.
    pub after: Option<usize>,
    /// The range of its delay.
    pub least: Tick,
    pub most: Tick,
    /// What a tick of its delay costs.
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct Delayed {
    /// For each cast.
    pub delays: Vec<Tick>,
    pub solution: Solution,
}

#[derive(Debug)]
pub enum Outcome {
    Delayed(Delayed),
    /// No start was found for this cast.
    Stuck(usize),
    Stopped,
}

#[derive(Clone, Copy, Debug)]
pub struct CastPlan<'a> {
    pub casts: &'a [Cast],
}

impl CastPlan<'_> {
    /// The least delay, from `wanted` on, that the cast before it and its caster's downtime allow.
    fn allowed(&self, problem: &Problem, delays: &[Tick], index: usize, wanted: Tick) -> Tick {
        let cast = &self.casts[index];
        if cast.most == 0 && wanted <= 0 {
            return 0;
        }
        let free =
            cast.after.map(|before| self.casts[before].start + delays[before] + self.casts[before].length + cast.setup);
        let start = (cast.start + wanted.max(cast.least)).max(free.unwrap_or(Tick::MIN));
        problem.shop.clear_after(cast.caster, start, cast.length) - cast.start
    }

    /// The weighted minutes of delay.
    fn cost(&self, delays: &[Tick]) -> f64 {
        self.casts.iter().zip(delays).map(|(cast, &delay)| cast.weight * minutes(delay)).sum()
    }
}

/// Works on the threads of the rayon pool that it is called in. `effort` scales the work. `nearest` is a solution that
/// nearly fits with no delays, from which one attempt then starts.
pub fn least_delays(
    problem: &Problem,
    cast_plan: CastPlan,
    nearest: Option<&Solution>,
    seed: u64,
    effort: f64,
    control: &Control,
) -> Result<Outcome, Error> {
    let sound = |(index, cast): (usize, &Cast)| {
        let spans = [cast.length, cast.least, cast.most, cast.setup];
        cast.caster < problem.shop.machines()
            && cast.after.is_none_or(|before| before < index)
            && is_time(cast.start)
            && spans.iter().all(|&span| span >= 0 && is_time(span))
            && (1e-6..=1.0).contains(&cast.weight)
    };
    require(cast_plan.casts.iter().enumerate().all(sound), "a cast is out of range")?;
    require(problem.jobs.iter().all(|job| job.cast < cast_plan.casts.len()), "a job has no cast")?;

    // A small plan has time for many attempts, each with its own order of adding the casts.
    let steps = problem.steps.len().max(1);
    let attempts = (STEPS_FOR_ALL_ATTEMPTS / steps).clamp(1, 6) * 2;
    let work = ANNEALING_WORK * effort * (steps as f64 / STEPS_FOR_ALL_WORK).min(1.0) / attempts as f64;
    let is_near = |timer: &DelayTimer| timer.cost() <= minutes(problem.usual_hold()) * cast_plan.casts.len() as f64;
    let near = nearest.and_then(|nearest| DelayTimer::new(problem, cast_plan, nearest)).filter(is_near);
    let attempt = |number: u64, attempt: usize, allowance: &Allowance| {
        let seed = seed.wrapping_mul(16).wrapping_add(number);
        let built = match &near {
            Some(timer) if attempt == attempts - 1 => Outcome::Delayed(timer.found.clone()),
            _ => build::build(problem, cast_plan, attempt, seed, &allowance.part(1.0, 0.7)),
        };
        match built {
            Outcome::Delayed(built) => {
                let first = cast_plan.cost(&built.delays);
                let found = annealed(problem, cast_plan, built, seed, &allowance.part(1.0, 0.95));
                let least = cast_plan.cost(&found.delays);
                control.log(|| format!("delays: {first:.1} min at first, {least:.1} after annealing; work {work:.1e}"));
                Outcome::Delayed(found)
            }
            failed => failed,
        }
    };
    let cost = |outcome: &Outcome| match outcome {
        Outcome::Delayed(delayed) => cast_plan.cost(&delayed.delays),
        Outcome::Stuck(_) => f64::MAX,
        Outcome::Stopped => f64::INFINITY,
    };
    let outcomes = Allowance::new(control, work as u64, TIME_SHARE).side_by_side((0..attempts).collect(), 1.0, attempt);
    Ok(outcomes.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(Outcome::Stopped))
}

/// Moves anywhere in the plan.
struct Anywhere;

impl Moves<DelayTimer<'_>> for Anywhere {
    fn propose(&mut self, _: &mut DelayTimer, orders: &mut Orders, mover: &mut Mover, _: f64) -> bool {
        let step = mover.below(orders.steps().len());
        mover.propose(orders, step)
    }

    fn accept(&mut self, timer: &DelayTimer) -> bool {
        timer.cost() > 0.0 && !timer.solution().start.is_empty()
    }
}

/// A small plan is heated and cooled many times over. A large one has time for one slow cooling at most.
fn annealed(problem: &Problem, cast_plan: CastPlan, built: Delayed, seed: u64, allowance: &Allowance) -> Delayed {
    let Some(timer) = DelayTimer::new(problem, cast_plan, &built.solution) else { return built };
    let delayed = cast_plan.casts.iter().zip(&built.delays).filter(|(_, delay)| **delay > 0);
    let (steps, weight) = (problem.steps.len() as f64, delayed.map(|(cast, _)| cast.weight).fold(0.0, f64::max));
    let cooling = Cooling {
        hot: HOT * minutes(problem.usual_hold()) * weight * (STEPS_FOR_ALL_HEAT / steps).min(1.0),
        cycles: (allowance.work as f64 / timer.work() as f64 / (MOVES_PER_STEP * steps)).ceil(),
        moves: (allowance.work / MOVE_WORK) as f64,
    };
    let neighbours = Neighbours::new(problem);
    anneal(problem, timer, &mut Anywhere, &mut Mover::new(&neighbours, seed), cooling, allowance).found
}
