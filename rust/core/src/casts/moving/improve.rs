//! Improves placed casts: by annealing a small plan as a whole, a long one window by window, and by the search for
//! fixed castings.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::moves::{CastMoves, MOVE_WORK};
use super::plan::{Place, Placed};
use super::timer::MoveTimer;
use super::window::Window;
use crate::casts::anneal::{Cooling, Timer, anneal};
use crate::control::{Allowance, Control};
use crate::model::problem::{Tick, minutes};
use crate::search::{Options, mix, search};
use crate::timing::{Mover, Neighbours};

/// The first temperature, in usual steps at the usual weight.
const HEAT: f64 = 0.2;
/// A run is heated again after about this much work for each step. Several coolings find a narrow optimum more often
/// than one slow one does.
const CYCLE_WORK: f64 = 3e5;
/// Each further round or sweep starts at this share of the temperature of the one before.
const HEAT_KEPT: f64 = 0.8;
/// If a run ends with no valid state, the next has this many times its penalty.
const PENALTY_GROWTH: f64 = 3.0;
/// A long plan is swept this often. A window frees whole casts, until they have so many jobs.
const SWEEPS: usize = 2;
const WINDOW_JOBS: usize = 30;
/// At most so many of the least shifts are tried.
const MOST_SHIFTS: usize = 12;
/// Once the time is up, the trials of first choices time no more than about this many steps in all.
const HURRIED_STEPS: usize = 20_000;

/// One run of annealing. `heat` is its first temperature, in usual steps at the usual weight.
fn annealed<'a>(timer: MoveTimer<'a>, bound: f64, heat: f64, seed: u64, allowance: &Allowance) -> MoveTimer<'a> {
    let (plan, neighbours) = (timer.plan, Neighbours::new(&timer.plan.fixed(&timer.found.places)));
    let hot = heat * plan.usual_weight() * minutes(plan.problem.usual_hold());
    let cycles = (allowance.expected_work() / (CYCLE_WORK * plan.problem.steps.len().max(1) as f64)).ceil();
    let cooling = Cooling { hot, cycles, moves: (allowance.work / MOVE_WORK) as f64 };
    let mut mover = Mover::new(&neighbours, seed);
    let mut best = anneal(&plan.problem, timer, &mut CastMoves::new(plan, bound), &mut mover, cooling, allowance);
    if best.violation > 0 {
        best.penalty *= PENALTY_GROWTH;
    }
    best
}

/// Lets the search for fixed castings find better machines and orders for the casts as they are placed.
pub fn reordered<'a>(timer: MoveTimer<'a>, seed: u64, effort: f64, control: &Control) -> MoveTimer<'a> {
    let options = Options { seed, start: Some(timer.found.solution.clone()), effort, ..Options::default() };
    let Some((solution, _)) = search(&timer.plan.fixed(&timer.found.places), &options, control).best else {
        return timer;
    };
    let other = MoveTimer::new(timer.plan, &Placed { places: timer.found.places.clone(), solution }, timer.penalty);
    timer.or_better(other)
}

/// Shifts one or two casts by the least step towards a lower cost of their own, and lets the search for fixed castings
/// look for steps that fit. Annealing seldom finds such a shift if it needs several other machines at once.
pub fn by_least_shifts<'a>(mut best: MoveTimer<'a>, seed: u64, effort: f64, control: &Control) -> MoveTimer<'a> {
    let plan = best.plan;
    let (casts, unit) = (plan.casts.len(), plan.unit());
    let sets = (0..casts).flat_map(|a| (a..casts).map(move |b| [a, b]));
    let cost = |places: &[Place]| -> f64 {
        (0..casts).map(|cast| plan.on(cast, places[cast]).cost(places[cast].start, &plan.weights)).sum()
    };
    let unshifted = cost(&best.found.places);
    let shifted = |(set, by): ([usize; 2], Tick)| {
        let mut placed = best.found.clone();
        set.iter().for_each(|&cast| placed.places[cast].start = best.found.places[cast].start + by);
        let gain = unshifted - cost(&placed.places);
        let is_inside = |&cast: &usize| {
            let own = plan.on(cast, placed.places[cast]);
            (own.earliest..=own.latest).contains(&placed.places[cast].start)
        };
        (gain > 1e-9 && set.iter().all(is_inside)).then_some((gain, placed))
    };
    let mut trials: Vec<_> = sets.flat_map(|set| [(set, -unit), (set, unit)]).filter_map(shifted).collect();
    // A shift that gains little asks little of the machines.
    trials.sort_by(|a, b| a.0.total_cmp(&b.0));
    trials.truncate(MOST_SHIFTS);
    let tried = |(_, placed): (f64, Placed)| {
        let options = Options { seed, effort, ..Options::default() };
        let problem = (!control.must_stop()).then(|| plan.fixed(&placed.places))?;
        let (solution, _) = search(&problem, &options, &control.within()).best?;
        Some(MoveTimer::new(plan, &Placed { places: placed.places, solution }, best.penalty))
    };
    let found: Vec<_> = trials.into_par_iter().with_max_len(1).filter_map(tried).collect();
    for other in found {
        best = best.or_better(other);
    }
    best
}

/// Puts casts back on their first choices of caster wherever that costs nothing: all at once, then those between each
/// two casters, then one by one. A planner does not want a change that saves nothing.
pub fn on_first_choices<'a>(mut best: MoveTimer<'a>, control: &Control) -> MoveTimer<'a> {
    let plan = best.plan;
    let moved: Vec<_> = (0..plan.casts.len()).filter(|&cast| best.found.places[cast].choice != 0).collect();
    let mut by_casters: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for &cast in &moved {
        let (first, now) = (plan.casts[cast].choices[0].caster, plan.on(cast, best.found.places[cast]).caster);
        by_casters.entry((first.min(now), first.max(now))).or_default().push(cast);
    }
    let trials =
        [moved.clone()].into_iter().chain(by_casters.into_values()).chain(moved.iter().map(|&cast| vec![cast]));
    let most = if control.must_stop() { 1 + HURRIED_STEPS / plan.problem.steps.len().max(1) } else { usize::MAX };
    for casts in trials.take(most) {
        let mut placed = best.found.clone();
        casts.iter().for_each(|&cast| placed.places[cast].choice = 0);
        if placed.places != best.found.places {
            best = MoveTimer::new(plan, &placed, best.penalty).or_better(best);
        }
    }
    best
}

/// Successive halving: every start is annealed briefly, and then the better half again for twice as long, and so on.
pub fn by_halving<'a>(mut timers: Vec<MoveTimer<'a>>, bound: f64, seed: u64, allowance: &Allowance) -> MoveTimer<'a> {
    let rounds = timers.len().ilog2().max(1);
    for round in 0..rounds {
        let (heat, seed) = (HEAT * HEAT_KEPT.powi(round as i32), mix(seed ^ u64::from(round)));
        let part = allowance.part(1.0 / f64::from(rounds), 1.0 / f64::from(rounds - round));
        let count = timers.len();
        timers = part.side_by_side(timers, 1.0 / count as f64, |number, timer, part| {
            annealed(timer, bound, heat, mix(seed ^ number), part)
        });
        timers.sort_by(|a, b| b.is_better_than(a).cmp(&a.is_better_than(b)));
        timers[0].log(
            allowance.control,
            || format!("round {}: annealing from {count} starts; work {:.1e}", round + 1, part.expected_work()),
            bound,
        );
        if timers[0].meets(bound) {
            break;
        }
        timers.truncate((count / 2).max(2));
    }
    timers.swap_remove(0)
}

/// The casts in order of start, in groups that each make a window. The first group is shorter by so many jobs.
fn groups(timer: &MoveTimer, mut jobs: usize) -> Vec<Vec<usize>> {
    let mut by_start: Vec<_> = (0..timer.plan.casts.len()).collect();
    by_start.sort_by_key(|&cast| timer.found.places[cast].start);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for cast in by_start {
        match groups.last_mut() {
            Some(group) if jobs < WINDOW_JOBS => group.push(cast),
            last => {
                jobs = if last.is_some() { 0 } else { jobs };
                groups.push(vec![cast]);
            }
        }
        jobs += timer.plan.casts[cast].jobs.len();
    }
    groups
}

/// Anneals a long plan in sweeps, each of which frees every cast in one window. A window overlaps its neighbours, so
/// every other one runs at a time.
pub fn by_windows<'a>(mut best: MoveTimer<'a>, bound: f64, seed: u64, allowance: &Allowance) -> MoveTimer<'a> {
    for sweep in 0..SWEEPS {
        let (groups, heat) = (groups(&best, sweep % 2 * WINDOW_JOBS / 2), HEAT * HEAT_KEPT.powi(sweep as i32));
        for half in 0..2 {
            let (seed, left) = (mix(seed ^ (2 * sweep + half) as u64), 2 * (SWEEPS - sweep) - half);
            let mut free: Vec<_> = groups.iter().skip(half).step_by(2).collect();
            if free.len() == 1 {
                free.push(free[0]);
            }
            let (part, work) = (allowance.part(0.5 / SWEEPS as f64, 1.0 / left as f64), 1.0 / free.len() as f64);
            let found = part.side_by_side(free, work, |number, free, part| {
                let window = (!part.control.must_stop()).then(|| Window::new(&best, free))?;
                let start = MoveTimer::new(&window.plan, &window.start, best.penalty);
                let found = annealed(start, 0.0, heat, mix(seed ^ number), part).found;
                Some((window, found))
            });
            for (window, own) in found.into_iter().flatten().take_while(|_| !allowance.control.must_stop()) {
                let merged = MoveTimer::new(best.plan, &window.written_into(&own, &best.found), best.penalty);
                best = best.or_better(merged);
            }
        }
        if best.violation > 0 {
            best.penalty *= PENALTY_GROWTH;
        }
        let what = || format!("sweep {}: annealing in {} windows", sweep + 1, groups.len());
        best.log(allowance.control, what, bound);
    }
    best
}
