//! Simulated annealing on the machines' orders, a few hours of the plan at a time.
//!
//! The castings are fixed here, so a move is timed on the timeline, where it touches only the jobs that it affects.
//! That is why this loop is not the one of `casts`, which times every move in full.

use std::ops::Range;

use super::focus::Focus;
use super::repair::Tabu;
use crate::control::Allowance;
use crate::model::problem::Solution;
use crate::ramp::Ramp;
use crate::search::bound::Grid;
use crate::timing::{Mover, Neighbours, Timeline};

/// Moves between two looks at the clock.
const BATCH: usize = 64;
/// A window has between this many charges and twice as many.
const WINDOW: usize = 12;
/// A window starts at about this temperature, in usual steps, or at the next one if it has a broken limit.
const HOT: f64 = 0.04;
const HOTTER: f64 = 0.2;
/// It ends at this temperature.
const COLD: f64 = 0.012;
/// What a tick of violation costs while a window cools, in ticks of waiting. On a full shop a run that strays far into
/// violation does not get back, so after one such run the penalty is strict.
const PENALTY: Ramp = Ramp { from: 2.0, to: 20.0 };
const STRICT_PENALTY: Ramp = Ramp { from: 10.0, to: 40.0 };
/// A window gets one move per step for each so many units of the allowance per step of the plan, within a range.
const WORK_PER_MOVE: f64 = 600.0;
const FEWEST_MOVES_PER_STEP: f64 = 60.0;
const MOST_MOVES_PER_STEP: f64 = 2000.0;
/// Where a limit is broken, tabu search goes first. It gets as many moves as annealing gives to so many steps.
const TABU_MOVES: f64 = 5.0;
/// The focus is worked out anew once one step in so many has been annealed.
const REFOCUS: usize = 50;
/// Units of work to draw a move.
const MOVE_WORK: u64 = 200;
/// The most jobs that a move may retime. They are many, since on a full shop a gain shifts hours of steps.
const MOST_RETIMED: usize = 1000;
/// A move is given up once it is this many usual steps worse than would be accepted.
const HOPELESS: f64 = 0.5;
/// Strict limits make moves dearer, and hopeless ones more common. The run is then so much hotter, and gives up sooner.
const STRICT_HEAT: f64 = 1.4;
const STRICT_HOPELESS: f64 = 0.12;

/// Anneals one window after another, within a `stretch` of the plan that is given as shares of the [`Focus`]'s total
/// weight. The result is no worse than the start.
pub fn anneal(
    grid: &Grid,
    neighbours: &Neighbours,
    start: &Solution,
    stretch: Range<f64>,
    seed: u64,
    allowance: &Allowance,
) -> Solution {
    let (reversed, problem) = (grid.reversed, grid.reversed.problem);
    let (mut timeline, mut mover) = (Timeline::new(problem, start), Mover::new(neighbours, seed));
    let (mut focus, mut stale, mut share) = (Focus::new(grid, start), 0, mover.unit());
    let (mut tabu, mut strict) = (None, false);
    let moves_per_step = (allowance.work as f64 / problem.steps.len() as f64 / WORK_PER_MOVE)
        .clamp(FEWEST_MOVES_PER_STEP, MOST_MOVES_PER_STEP);
    while allowance.used(timeline.work) < 1.0 && !allowance.control.must_stop() {
        // Steps by the golden ratio spread the windows more evenly than chance would.
        share = (share + 0.618_033_988_75).fract();
        let size = WINDOW + mover.below(WINDOW);
        let place = stretch.start + share * (stretch.end - stretch.start);
        let charges = &reversed.charges[focus.window(place, size)];
        let steps: Vec<_> = charges.iter().flat_map(|charge| problem.jobs[charge.job].steps.clone()).collect();
        let violation = timeline.violation;
        let moves = (moves_per_step * steps.len() as f64) as usize;
        if violation > 0.0 {
            let tabu = tabu.get_or_insert_with(|| Tabu::new(reversed));
            tabu.repair(&mut timeline, &mut mover, &focus, place, (TABU_MOVES * moves_per_step) as u64, allowance);
        }
        if allowance.used(timeline.work) < 1.0 {
            anneal_window(&mut timeline, &mut mover, &steps, moves, reversed.usual as f64, &mut strict, allowance);
        }
        stale += REFOCUS * steps.len();
        if timeline.violation < violation || stale > problem.steps.len() {
            (focus, stale) = (Focus::new(grid, &timeline.solution()), 0);
        }
    }
    timeline.solution()
}

/// Heats and cools some steps, and ends in the best state it has seen. If the allowance is running out, it cools
/// faster rather than stop while hot.
fn anneal_window(
    timeline: &mut Timeline,
    mover: &mut Mover,
    steps: &[usize],
    moves: usize,
    usual: f64,
    strict: &mut bool,
    allowance: &Allowance,
) {
    let mut best = timeline.forget();
    let broken = steps.iter().any(|&step| timeline.job_violation(timeline.orders.links[step].job as usize) > 0);
    let (heat, margin) = if *strict { (STRICT_HEAT, STRICT_HOPELESS) } else { (1.0, HOPELESS) };
    let hot = usual * if broken { HOTTER } else { heat * HOT } * (0.5 + mover.unit());
    let penalty = if *strict && !broken { STRICT_PENALTY } else { PENALTY };
    let used = allowance.used(timeline.work);
    for done in (0..moves).step_by(BATCH) {
        let progress = (done as f64 / moves as f64).max((allowance.used(timeline.work) - used) / (1.0 - used));
        if progress >= 1.0 || allowance.control.interrupted() {
            break;
        }
        let temperature = Ramp { from: hot, to: usual * heat * COLD }.at(progress);
        let weight = penalty.at(progress);
        for _ in 0..BATCH {
            let (before, step) = (timeline.mark(), steps[mover.below(steps.len())]);
            timeline.work += MOVE_WORK;
            if !mover.propose(&mut timeline.orders, step) {
                timeline.undo(before);
                continue;
            }
            let accepted = before.cost + weight * before.violation - temperature * mover.unit().ln();
            let hopeless = accepted + margin * usual;
            let settled = timeline.propagate(MOST_RETIMED, |cost, violation| cost + weight * violation <= hopeless);
            let Timeline { cost, violation, .. } = *timeline;
            if !settled || cost + weight * violation > accepted {
                timeline.undo(before);
            } else if (violation, cost) <= (best.violation, best.cost) {
                best = timeline.forget();
            }
        }
    }
    *strict |= timeline.violation > best.violation;
    timeline.undo(best);
}
