//! The first population's machines (the paper's section 2.2). `reference.py` has the same rule.

use super::draws::Draws;
use crate::Problem;
use crate::model::problem::{NO_LIMIT, Tick};

/// In order of back-calculated start, each step takes the machine that is free first. Ties fall at random.
/// The result has a row of picks for each chromosome.
pub fn first_picks(problem: &Problem, size: usize, key: u64) -> Vec<u8> {
    let (steps, machines) = (problem.steps.len(), problem.shop.machines());
    let mut starts = vec![0; steps];
    for job in &problem.jobs {
        let (mut time, mut following) = (job.pour, job.caster);
        for step in job.steps.clone().rev() {
            let choice = &problem.choices_of(step)[0];
            time -= problem.shop.transport(choice.machine, following) + choice.duration;
            (starts[step], following) = (time, choice.machine);
        }
    }
    let mut order: Vec<_> = (0..steps).collect();
    order.sort_by_key(|&step| starts[step]);
    let (mut picks, mut free) = (vec![0; size * steps], vec![0; machines]);
    for (row, picks) in picks.chunks_mut(steps.max(1)).enumerate() {
        let lot = |number: usize| Draws::new(!key, (row * (steps + machines) + number) as u64).lot();
        for tied in order.chunk_by_mut(|&a, &b| starts[a] == starts[b]) {
            tied.sort_unstable_by_key(|&step| (lot(step), step));
        }
        for (machine, free) in free.iter_mut().enumerate() {
            *free = Tick::from(lot(steps + machine)) - 2 * NO_LIMIT;
        }
        for &step in &order {
            let choices = problem.choices_of(step).iter().enumerate();
            if let Some((pick, choice)) = choices.min_by_key(|(_, choice)| free[choice.machine]) {
                picks[step] = pick as u8;
                free[choice.machine] = free[choice.machine].max(starts[step]).saturating_add(choice.duration);
            }
        }
    }
    picks
}
