//! Some of a problem's jobs as a problem of their own.

use crate::model::problem::{Anchor, Job, Problem, Solution, Span, Tick};

pub struct Subproblem {
    pub problem: Problem,
    /// For each of its steps: the same step of the whole, and its first choice there and here.
    origins: Vec<(usize, usize, usize)>,
}

impl Subproblem {
    /// With each cast delayed, and some more downtime.
    pub fn new(whole: &Problem, jobs: &[usize], delay: impl Fn(usize) -> Tick, stops: Vec<Span>) -> Self {
        let routes = jobs.iter().map(|&job| whole.route(job)).map(|r| Job { pour: r.pour + delay(r.cast), ..r });
        let problem = Problem::assemble(whole.shop.with_downtime(stops), routes, whole.gamma);
        let steps = jobs.iter().flat_map(|&job| whole.jobs[job].steps.clone()).zip(&problem.steps);
        let origins = steps.map(|(step, own)| (step, whole.steps[step].choices.start, own.choices.start)).collect();
        Self { problem, origins }
    }

    /// The same, with its part of the whole's anchor.
    pub fn anchored_as(mut self, whole: &Problem) -> Self {
        self.problem.anchor = whole.anchor.as_ref().map(|old| Anchor { solution: self.read(&old.solution), ..*old });
        self
    }

    /// Its part of a solution of the whole.
    pub fn read(&self, whole: &Solution) -> Solution {
        let each =
            self.origins.iter().map(|&(step, there, here)| (whole.choice[step] - there + here, whole.start[step]));
        let (choice, start) = each.unzip();
        Solution { choice, start }
    }

    pub fn write_back(&self, own: &Solution, whole: &mut Solution) {
        for (index, &(step, there, here)) in self.origins.iter().enumerate() {
            (whole.choice[step], whole.start[step]) = (own.choice[index] - here + there, own.start[index]);
        }
    }
}
