//! Random problems for the tests of the core's parts.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::control::Control;
use crate::model::problem::{Choice, Job, MINUTE, NO_LIMIT, Problem, Shop, Solution, Tick};
use crate::search::{Options, Outcome, search};
use crate::timing::Timeline;

/// Three stages and a caster, with short wait limits. In half of the shops, a stage's machines are alike.
/// A job is cast about every `pace` minutes.
pub fn crowded(seed: u64, jobs: usize, pace: i64) -> Problem {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (stages, varied) = (vec![0, 0, 1, 1, 2, 3], (seed % 2) as i64);
    let mut minutes = |range: Range<i64>| rng.random_range(range) * MINUTE;
    let transport: Vec<Vec<_>> = (0..6).map(|_| (0..6).map(|_| varied * minutes(0..6)).collect()).collect();
    let stop = minutes(50..200);
    let shop = Shop::new(stages.clone(), &transport, &[(2, stop, stop + varied * minutes(0..15))]).unwrap();
    let jobs = (0..jobs).map(|cast| {
        let route: &[usize] = [&[0, 1][..], &[0, 1, 2], &[0, 2], &[0, 1, 2, 1]][(minutes(0..4) / MINUTE) as usize];
        let steps = route.iter().map(|&stage| {
            let (usual, max_wait) = (minutes(10..30), minutes(2..25));
            let choice = |machine| {
                let (duration, earliest, latest) = (usual + varied * minutes(0..6), 0, NO_LIMIT);
                Choice { machine, duration, deviation: 0, buffer: 0, max_wait, earliest, latest, cost: 0 }
            };
            (0..6).filter(|&machine| stages[machine] == stage).map(choice).collect()
        });
        let steps = steps.collect();
        Job { cast, caster: 5, pour: (120 + pace * cast as i64) * MINUTE + minutes(0..30), steps, since: None }
    });
    Problem::new(shop, jobs.collect(), 0.0).unwrap()
}

/// The same with buffers and longer wait limits, and with one job in five started: its next step then has a window.
pub fn under_way(seed: u64, jobs: usize, pace: i64) -> Problem {
    let mut problem = Problem { gamma: 1.5, ..crowded(seed, jobs, pace) };
    for choice in &mut problem.choices {
        (choice.deviation, choice.buffer) = (choice.duration / 20, choice.duration / 20);
        choice.max_wait += 2 * choice.buffer + 10 * MINUTE;
    }
    for index in (seed as usize % 5..jobs).step_by(5) {
        let steps = problem.jobs[index].steps.clone();
        let since = problem.jobs[index].pour - 45 * MINUTE * steps.len() as Tick;
        problem.jobs[index].since = Some(since);
        for choice in &mut problem.choices[problem.steps[steps.start].choices.clone()] {
            (choice.earliest, choice.latest) = (since, since + 28 * MINUTE * steps.len() as Tick);
        }
    }
    problem
}

/// Every step on its first machine, in order of casting. On a crowded shop that breaks many limits.
pub fn poor_start(problem: &Problem) -> Solution {
    let choice = problem.steps.iter().map(|step| step.choices.start).collect();
    Timeline::new(problem, &Solution { choice, start: (0..problem.steps.len() as Tick).collect() }).solution()
}

pub fn solved(problem: &Problem) -> Outcome {
    search(problem, &Options { effort: 0.02, ..Options::default() }, &Control::new(None).unwrap())
}

pub fn is_valid(problem: &Problem, solution: &Solution) -> bool {
    problem.score(solution).violation == 0 && problem.has_no_clash(solution)
}
