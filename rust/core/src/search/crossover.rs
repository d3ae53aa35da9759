//! Partition crossover, after Whitley, Hains and Howe (2009): the best parts of two schedules in one.
//!
//! The jobs on which two schedules differ fall into groups that never want the same machine time across the
//! two. Each group can take either schedule's version, whatever the others take.

use crate::model::pools::Pools;
use crate::model::problem::{Problem, Score, Solution, Tick};

/// Takes from `other` each group that it does better than `base`.
pub fn partition_crossover(problem: &Problem, pools: &Pools, base: &Solution, other: &Solution) -> Solution {
    let span = |solution: &Solution, step: usize| {
        let (choice, start) = (&problem.choices[solution.choice[step]], solution.start[step]);
        (pools.of[choice.machine], start, start + choice.hold())
    };
    let differs = |&job: &usize| problem.jobs[job].steps.clone().any(|step| span(base, step) != span(other, step));
    let differing: Vec<_> = (0..problem.jobs.len()).filter(differs).collect();

    let mut spans = Vec::new();
    for &job in &differing {
        for step in problem.jobs[job].steps.clone().filter(|&step| span(base, step) != span(other, step)) {
            spans.extend([(span(base, step), false, job), (span(other, step), true, job)]);
        }
    }
    spans.sort_unstable();
    let mut groups = Groups((0..problem.jobs.len()).collect());
    let mut running: Vec<(usize, Tick, bool, usize)> = Vec::new();
    for ((pool, start, end), side, job) in spans {
        running.retain(|&(on, until, ..)| on == pool && until > start);
        running.iter().filter(|rival| rival.2 != side).for_each(|rival| groups.join(job, rival.3));
        running.push((pool, end, side, job));
    }

    let mut scores = vec![[Score::default(); 2]; problem.jobs.len()];
    for &job in &differing {
        let [ours, theirs] = &mut scores[groups.find(job)];
        (*ours, *theirs) = (*ours + problem.job_score(job, base), *theirs + problem.job_score(job, other));
    }
    let mut crossed = base.clone();
    for &job in &differing {
        let [ours, theirs] = scores[groups.find(job)];
        if theirs < ours {
            let steps = problem.jobs[job].steps.clone();
            crossed.choice[steps.clone()].copy_from_slice(&other.choice[steps.clone()]);
            crossed.start[steps.clone()].copy_from_slice(&other.start[steps]);
        }
    }
    // Each pool has room for its steps, but two of them may now name the same machine.
    pools.reassign_machines(problem, &mut crossed, true);
    crossed
}

/// Disjoint sets of jobs.
struct Groups(Vec<usize>);

impl Groups {
    fn find(&mut self, mut job: usize) -> usize {
        while self.0[job] != job {
            self.0[job] = self.0[self.0[job]];
            job = self.0[job];
        }
        job
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a] = b;
    }
}
