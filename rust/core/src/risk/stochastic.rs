//! A problem together with how its times vary.

use crate::model::problem::{Choice, Job, Problem, Solution, minutes};
use crate::simulate::{Distribution, Simulation, Visit};
use crate::{Error, require};

pub struct StochasticProblem<'a> {
    pub problem: &'a Problem,
    /// Any schedule of the problem, with minute 0 at tick 0.
    template: &'a Simulation,
    /// Whether a step's spread follows from its deviation, and so from its machine.
    by_deviation: bool,
    /// The visit of each step, and the casting of each job.
    pub visit_of: Vec<usize>,
    pub pour_of: Vec<usize>,
    /// The charges that are still to be cast.
    pub charges: f64,
    /// The standard deviation of a usual route, in minutes. It is the scale of every move.
    pub scale: f64,
}

impl<'a> StochasticProblem<'a> {
    pub fn new(problem: &'a Problem, template: &'a Simulation, by_deviation: bool) -> Result<Self, Error> {
        let visits = &template.visits;
        let pour_of: Vec<_> = (0..visits.len()).filter(|&at| visits[at].cast.is_some()).collect();
        let routes = visits.split_inclusive(|visit| visit.cast.is_some());
        let fits = pour_of.len() == problem.jobs.len() && template.machines() == problem.shop.machines();
        require(
            fits && routes.zip(&problem.jobs).all(|(route, job)| job.steps.len() < route.len()),
            "the schedule is of another plan",
        )?;
        let visit_of =
            problem.jobs.iter().zip(&pour_of).flat_map(|(job, &pour)| pour - job.steps.len()..pour).collect();
        let charges = pour_of.iter().filter(|&&at| !visits[at].started).count().max(1) as f64;
        let mut stochastic = Self { problem, template, by_deviation, visit_of, pour_of, charges, scale: 0.0 };
        let mut spreads: Vec<_> =
            problem.jobs.iter().map(|job| stochastic.spread_of(job)).filter(|&s| s > 0.0).collect();
        spreads.sort_by(f64::total_cmp);
        stochastic.scale = spreads.get(spreads.len() / 2).map_or(1.0, |&middle| middle.max(0.01));
        Ok(stochastic)
    }

    fn distribution(&self, step: usize, choice: &Choice) -> Distribution {
        if self.by_deviation {
            return Distribution::lognormal(0.5 * choice.deviation as f64 / choice.duration as f64);
        }
        self.template.visits[self.visit_of[step]].distribution.clone()
    }

    /// The standard deviation of a step's time, in minutes.
    pub fn spread(&self, step: usize, choice: &Choice) -> f64 {
        self.distribution(step, choice).spread() * minutes(choice.duration)
    }

    /// The same of a job's steps together.
    pub fn spread_of(&self, job: &Job) -> f64 {
        job.steps.clone().map(|step| self.spread(step, &self.problem.choices_of(step)[0]).powi(2)).sum::<f64>().sqrt()
    }

    /// For a job that continues a cast, the minutes by which the charge before it can be drawn out.
    pub fn grace(&self, job: usize) -> Option<f64> {
        let before = &self.template.visits[self.pour_of[job.checked_sub(1)?]];
        self.template.visits[self.pour_of[job]].continues().then_some(before.longest - before.minutes)
    }

    pub fn simulation(&self, solution: &Solution) -> Simulation {
        let (problem, mut visits) = (self.problem, self.template.visits.clone());
        for (step, &at) in self.visit_of.iter().enumerate() {
            let choice = &problem.choices[solution.choice[step]];
            let (start, distribution) = (minutes(solution.start[step]), self.distribution(step, choice));
            visits[at] =
                Visit { machine: choice.machine, start, minutes: minutes(choice.duration), distribution, ..visits[at] };
        }
        for at in 1..visits.len() {
            visits[at - 1].transport = minutes(problem.shop.transport(visits[at - 1].machine, visits[at].machine));
        }
        self.template.with(visits)
    }

    /// For a solution with the same machines and orders as the one that the simulation was made from.
    /// The simulation then serves the gradient, which knows no downtime, and must not be run.
    pub fn retime(&self, simulation: &mut Simulation, solution: &Solution) {
        for (&at, &start) in self.visit_of.iter().zip(&solution.start) {
            simulation.visits[at].start = minutes(start);
        }
    }
}
