//! Hands the search those jobs of a rescued schedule that may gain from other machines and orders.

use super::Budget;
use super::concessions::Concession;
use super::shift::Shift;
use super::timer::RescueTimer;
use crate::model::problem::{MINUTE, Solution, Tick};
use crate::model::subproblem::Subproblem;
use crate::search::{Options, search};

const EFFORT: f64 = 0.04;
/// A job counts as near a change if it is cast within this time of a job that has changed.
const NEAR: Tick = 180 * MINUTE;

/// A solution that waits or changes less, in which the jobs that concede anything stay as they are. The search knows
/// nothing of leads, so a schedule that has them is left alone.
pub fn reoptimise(shift: &Shift, timer: &RescueTimer, budget: Budget) -> Option<Solution> {
    if shift.has_leads() {
        return None;
    }
    let (mut problem, mut solution) = (shift.buffered.clone(), timer.solution.clone());
    problem.jobs.iter_mut().zip(&timer.cast_timer.start).for_each(|(job, &pour)| job.pour = pour);
    let changed = timer.concessions.cases.iter().filter(|case| case.kind == Concession::Change);
    let mut changed: Vec<_> = changed.map(|case| problem.jobs[case.job].pour).collect();
    changed.sort_unstable();
    let is_near = |pour: Tick| {
        let nearest = changed.get(changed.partition_point(|&other| other < pour - NEAR));
        let is_free = problem.anchor.as_ref().is_none_or(|anchor| anchor.cost == 0);
        is_free || !shift.is_far(pour) || nearest.is_some_and(|&other| other <= pour + NEAR)
    };
    let stays = |job: usize| {
        let own = &problem.jobs[job];
        let is_held = shift.requests[own.steps.clone()].iter().any(|r| r.is_held() || r.told_machine.is_some());
        is_held || !is_near(own.pour) || problem.job_violation(job, &solution) > 0
    };
    let mut stays: Vec<_> = (0..problem.jobs.len()).map(stays).collect();
    // Two steps whose buffers overlap are no schedule of the buffered problem.
    let mut last_on: Vec<Option<(usize, Tick)>> = vec![None; problem.shop.machines()];
    for step in solution.in_order() {
        let (choice, job, start) =
            (&problem.choices[solution.choice[step]], problem.steps[step].job, solution.start[step]);
        if let Some((other, free)) =
            last_on[choice.machine].replace((job, start + choice.hold())).filter(|last| last.1 > start)
        {
            (stays[job], stays[other]) = (true, true);
            last_on[choice.machine] = Some((job, free.max(start + choice.hold())));
        }
    }
    let (fixed, free): (Vec<_>, Vec<_>) = (0..stays.len()).partition(|&job| stays[job]);
    let stops = fixed.iter().flat_map(|&job| problem.spans(job, &solution)).collect();
    let subproblem = Subproblem::new(&problem, &free, |_| 0, stops).anchored_as(&problem);
    let start = Some(subproblem.read(&solution));
    let options = Options { seed: budget.seed, start, effort: EFFORT * budget.effort, ..Options::default() };
    subproblem.write_back(&search(&subproblem.problem, &options, budget.control).valid()?.0, &mut solution);
    Some(solution)
}
