//! Annealing on the machines' orders, for the least total delay.

use super::forward::Forward;
use super::{CastPlan, Delayed};
use crate::control::Allowance;
use crate::model::problem::Problem;
use crate::timing::Orders;
use crate::timing::{Mover, Neighbours};

const MOVES_PER_STEP: usize = 250;

pub fn anneal(problem: &Problem, cast_plan: CastPlan, mut best: Delayed, seed: u64, allowance: &Allowance) -> Delayed {
    let (steps, neighbours) = (problem.steps.len(), Neighbours::new(problem));
    let (mut orders, mut mover) = (Orders::new(problem, &best.solution), Mover::new(&neighbours, seed));
    orders.set_starts(&best.solution.start);
    let mut forward = Forward::new(&orders, cast_plan, &best.delays);
    let mut cost = cast_plan.cost(&best.delays);
    let mut least = cost;
    let weights =
        cast_plan.casts.iter().zip(&best.delays).filter(|(_, delay)| **delay > 0).map(|(cast, _)| cast.weight);
    let scale = problem.usual_hold() as f64 * weights.fold(0.0, f64::max);

    // A small plan is heated and cooled many times over. A large one has time for one slow cooling at most.
    let (mut hot, mut moves) = (0.0, 0);
    while steps > 0 && least > 0.0 && allowance.used(forward.work) < 1.0 && !allowance.control.must_stop() {
        let cycle = MOVES_PER_STEP * steps;
        if moves % cycle == 0 {
            hot = scale * 0.5 * (0.2 + mover.unit()) * (30.0 / steps as f64).min(1.0);
        }
        let progress =
            ((moves % cycle) as f64 / cycle as f64).max(if moves < cycle { allowance.used(forward.work) } else { 0.0 });
        moves += 1;
        forward.work += 300;
        let (before, step) = (0, mover.below(steps));
        let limit = cost - hot * (1.0 - progress).powi(2) * mover.unit().ln();
        if mover.propose(&mut orders, step) && forward.time(&orders, limit + 1.0) {
            orders.set_starts(&forward.start);
            cost = cast_plan.cost(&forward.delays);
            if cost < least {
                (least, best) = (cost, forward.delayed(&orders));
            }
        } else {
            orders.undo(before);
        }
    }
    best
}
