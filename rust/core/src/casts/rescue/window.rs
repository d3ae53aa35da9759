//! The coming hours of a shift as a shift of their own, so that a move costs the same however long the plan is.

use super::remedies::Remedy;
use super::shift::{Cast, Pour, Request, Shift};
use super::timer::RescueTimer;
use crate::model::problem::Solution;
use crate::model::subproblem::Subproblem;

pub struct Window {
    bare: Subproblem,
    buffered: Subproblem,
    casts: Vec<Cast>,
    pours: Vec<Pour>,
    requests: Vec<Request>,
    /// The number of each of its jobs in the whole shift.
    jobs: Vec<usize>,
}

impl Window {
    /// The jobs that a timed schedule begins before the shift's horizon, with those ahead of them in their casts.
    /// None if that leaves no step out.
    pub fn new(shift: &Shift, timer: &RescueTimer) -> Option<Self> {
        let (problem, mut jobs, mut casts) = (shift.bare, Vec::new(), Vec::new());
        let is_inside = |job: usize| {
            let first = problem.jobs[job].steps.clone().next().map(|step| timer.solution.start[step]);
            first.unwrap_or(timer.cast_timer.start[job]) < shift.horizon
        };
        for cast in shift.casts {
            let end = cast.jobs.clone().rfind(|&job| is_inside(job)).map_or(cast.jobs.start, |last| last + 1);
            if end > cast.jobs.start || cast.since.is_some() {
                jobs.extend(cast.jobs.start - usize::from(cast.since.is_some())..end);
                casts.push(Cast { jobs: jobs.len() - (end - cast.jobs.start)..jobs.len(), ..*cast });
            }
        }
        let steps = jobs.iter().flat_map(|&job| problem.jobs[job].steps.clone());
        let requests: Vec<_> = steps.map(|step| shift.requests[step]).collect();
        if requests.len() == problem.steps.len() {
            return None;
        }
        let [bare, buffered] =
            [problem, shift.buffered].map(|whole| Subproblem::new(whole, &jobs, |_| 0, Vec::new()).anchored_as(whole));
        let pours = jobs.iter().map(|&job| shift.pours[job]).collect();
        Some(Self { bare, buffered, casts, pours, requests, jobs })
    }

    pub fn shift<'a>(&'a self, whole: &Shift<'a>) -> Shift<'a> {
        let (bare, buffered) = (&self.bare.problem, &self.buffered.problem);
        Shift { bare, buffered, casts: &self.casts, pours: &self.pours, requests: &self.requests, ..*whole }
    }

    pub fn read(&self, whole: &Solution) -> Solution {
        self.bare.read(whole)
    }

    /// A timer of the whole shift, with the window's machines, orders and turns from its `own` timer.
    pub fn written_back<'a>(&self, own: &RescueTimer, whole: &RescueTimer<'a>) -> RescueTimer<'a> {
        let (mut timer, mut solution) = (whole.clone(), whole.solution.clone());
        self.bare.write_back(&own.solution, &mut solution);
        for (&turn, &job) in self.jobs.iter().zip(&own.cast_timer.turns) {
            timer.cast_timer.turns[turn] = self.jobs[job];
        }
        timer.using(own.in_use().without(Remedy::UnpinCasting), &solution)
    }
}
