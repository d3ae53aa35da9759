//! Simulated annealing on the machines' orders, a few hours of the plan at a time.

use super::focus::Focus;
use crate::bound::Grid;
use crate::control::Allowance;
use crate::moves::{Mover, Neighbours};
use crate::problem::Solution;
use crate::timing::Timeline;
use crate::tune;

/// Anneals one window of the plan after another, and returns a solution that is no worse.
pub fn polish(grid: &Grid, neighbours: &Neighbours, start: &Solution, seed: u64, allowance: &Allowance) -> Solution {
    let (mirror, problem) = (grid.mirror, grid.mirror.problem);
    let mut mover = Mover::new(Timeline::new(problem, start), neighbours, seed);
    let (mut focus, mut stale, mut share) = (Focus::new(grid, start), 0, mover.unit());
    let length =
        (allowance.work as f64 / problem.steps.len() as f64 / tune!("EPD", 600.0)).clamp(tune!("EP", 60.0), 2000.0);
    while allowance.used(mover.timeline.work) < 1.0 && !allowance.control.must_stop() {
        // Steps by the golden ratio spread the windows more evenly than chance would.
        share = (share + 0.618_033_988_75).fract();
        let size = tune!("WIN", 16.0) as usize + mover.below(tune!("WIN", 16.0) as usize);
        let trips = &mirror.trips[focus.window(share, size)];
        let steps: Vec<_> = trips.iter().flat_map(|trip| problem.jobs[trip.job].steps.clone()).collect();
        let violation = mover.timeline.violation;
        anneal(&mut mover, &steps, (length * steps.len() as f64) as usize, mirror.usual as f64, allowance);
        stale += 50 * steps.len();
        if mover.timeline.violation < violation || stale > problem.steps.len() {
            (focus, stale) = (Focus::new(grid, &mover.timeline.solution()), 0);
        }
    }
    mover.timeline.solution()
}

/// Heats and cools some steps, and ends in the best state it has seen.
fn anneal(mover: &mut Mover, steps: &[usize], moves: usize, usual: f64, allowance: &Allowance) {
    let mut best = mover.timeline.forget();
    let broken = steps.iter().any(|&s| mover.timeline.job_violation(mover.timeline.links[s].job as usize) > 0);
    let hot = usual * if broken { tune!("HOTV", 0.3) } else { tune!("HOT", 0.05) } * (0.5 + mover.unit());
    let (cold, mut temperature) = (usual * tune!("COLD", 0.008), hot);
    let (mut weight, rounds) = (tune!("PEN", 2.0), moves.div_ceil(64));
    let cooling = (cold / hot).powf(1.0 / rounds as f64);
    let hardening = (tune!("PEN2", 8.0) / weight).powf(1.0 / rounds as f64);
    for _ in 0..rounds {
        if allowance.used(mover.timeline.work) >= 1.0 || allowance.control.interrupted() {
            break;
        }
        for _ in 0..64 {
            let before = mover.timeline.mark();
            let step = steps[mover.below(steps.len())];
            mover.timeline.work += 200;
            if !mover.propose(step) {
                mover.timeline.undo(before);
                continue;
            }
            let accepted = before.cost + weight * before.violation - temperature * mover.unit().ln();
            let hopeless = accepted + tune!("HOPE", 0.5) * usual;
            let settled = mover.timeline.settle(200, |cost, violation| cost + weight * violation <= hopeless);
            let Timeline { cost, violation, .. } = mover.timeline;
            if !settled || cost + weight * violation > accepted {
                mover.timeline.undo(before);
            } else if (violation, cost) <= (best.violation, best.cost) {
                best = mover.timeline.forget();
            }
        }
        temperature *= cooling;
        weight *= hardening;
    }
    mover.timeline.undo(best);
}
