//! Quick placements and schedules, from which annealing can start.

use std::collections::BinaryHeap;

use super::plan::{MovablePlan, Place, Placed};
use crate::model::problem::{NO_LIMIT, Solution, Tick};

/// Each cast in turn takes the caster on which it then costs least. The places may lie beyond their windows.
pub fn first_fit(plan: &MovablePlan) -> Vec<Place> {
    let (mut order, mut free): (Vec<_>, _) =
        ((0..plan.casts.len()).collect(), vec![-2 * NO_LIMIT; plan.problem.shop.machines()]);
    order.sort_by_cached_key(|&cast| plan.cheapest_start(cast, 0));
    let mut places = vec![Place::default(); order.len()];
    for cast in order {
        let rated = plan.casts[cast].choices.iter().enumerate().map(|(choice, own)| {
            let start = plan.cheapest_start(cast, choice).max(free[own.caster] + plan.casts[cast].setup).min(NO_LIMIT);
            // Costs are not negative, so their bits sort as they do.
            ((start - own.latest).max(0), own.cost(start, &plan.weights).abs().to_bits(), start, choice)
        });
        let (.., start, choice) = rated.min().expect("a cast has a choice");
        places[cast] = Place { choice, start };
        free[plan.on(cast, places[cast]).caster] = start + plan.on(cast, places[cast]).length;
    }
    places
}

/// List scheduling backward in time: the step that is needed last goes first, to the machine where it can start latest.
/// Its times may break any limit.
pub fn dispatch(plan: &MovablePlan, places: Vec<Place>) -> Placed {
    let (problem, steps) = (plan.fixed(&places), plan.problem.steps.len());
    let mut solution = Solution { choice: vec![0; steps], start: vec![0; steps] };
    let mut needed = vec![Tick::MAX; problem.shop.machines()];
    // Each step whose successor is placed, with that one's start and machine.
    let mut ready: BinaryHeap<_> =
        problem.jobs.iter().filter_map(|job| Some((job.pour, job.steps.clone().next_back()?, job.caster))).collect();
    while let Some((next, step, next_machine)) = ready.pop() {
        let timed = problem.steps[step].choices.clone().map(|choice| {
            let own = problem.rules(step, choice, next_machine);
            let by = (next - own.min_lag).min(needed[own.machine] - own.hold).min(own.latest);
            (problem.shop.clear_before(own.machine, by, own.hold), choice, own.machine, own.is_first)
        });
        let (start, choice, machine, is_first) = timed.max().expect("a step has a choice");
        (solution.choice[step], solution.start[step], needed[machine]) = (choice, start, start);
        if !is_first {
            ready.push((start, step - 1, machine));
        }
    }
    Placed { places, solution }
}
