//! The order in which stages can be decoded.

use crate::Problem;

/// A phase for each step, below the number of machines. A step's phase is never before that of the next step on
/// its route. Stages share a phase only if routes lead from each to the other, as LF-RH-LF does.
pub(super) fn phases(problem: &Problem) -> Vec<usize> {
    let count = problem.shop.machines();
    let mut leads_to: Vec<Vec<bool>> = (0..count).map(|a| (0..count).map(|b| a == b).collect()).collect();
    for step in problem.jobs.iter().flat_map(|job| job.steps.clone().skip(1)) {
        leads_to[problem.stage_of(step - 1)][problem.stage_of(step)] = true;
    }
    for via in 0..count {
        let onward = leads_to[via].clone();
        for row in leads_to.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(reached, &more)| *reached |= more);
        }
    }
    // A stage reaches more stages than any after it, and the same ones as any in its cycle.
    let mut reaches: Vec<_> = leads_to.iter().map(|row| (row.iter().filter(|&&r| r).count(), row)).collect();
    let of_stage = reaches.clone();
    reaches.sort_unstable();
    (0..problem.steps.len()).map(|step| reaches.partition_point(|r| *r < of_stage[problem.stage_of(step)])).collect()
}
