//! The compiled problem, from the tuples of `sccs_fast.engine.problem`.

use pyo3::prelude::*;
use sccs_core::model::pools::Pools;
use sccs_core::model::problem::{self, Choice, Job, Shop, Solution, Tick};

use crate::error::raised;

type ChoiceTuple = (usize, Tick, Tick, Tick, Tick, Tick, Tick, Tick);
type JobTuple = (usize, usize, Tick, Vec<Vec<ChoiceTuple>>, Option<Tick>);
/// A machine and a start for each step.
pub type Placement = (Vec<usize>, Vec<Tick>);

#[pyclass(frozen, module = "sccs_fast._core")]
pub struct Problem(pub problem::Problem);

fn choice((machine, duration, deviation, buffer, max_wait, earliest, latest, cost): ChoiceTuple) -> Choice {
    Choice { machine, duration, deviation, buffer, max_wait, earliest, latest, cost }
}

pub fn placement(problem: &problem::Problem, solution: Solution) -> Placement {
    (problem.machines_of(&solution), solution.start)
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        stage: Vec<usize>,
        transport: Vec<Vec<Tick>>,
        downtime: Vec<(usize, Tick, Tick)>,
        jobs: Vec<JobTuple>,
        gamma: f64,
    ) -> PyResult<Self> {
        let routes = jobs.into_iter().map(|(cast, caster, pour, steps, since)| {
            let steps = steps.into_iter().map(|step| step.into_iter().map(choice).collect()).collect();
            Job { cast, caster, pour, steps, since }
        });
        let shop = Shop::new(stage, &transport, &downtime).map_err(raised)?;
        problem::Problem::new(shop, routes.collect(), gamma).map(Self).map_err(raised)
    }

    /// The same problem, with a cost on every change to a placement.
    fn anchored(&self, placement: Placement, cost: Tick) -> PyResult<Self> {
        let solution = self.0.solution(&placement.0, &placement.1).map_err(raised)?;
        self.0.clone().anchored(solution, cost).map(Self).map_err(raised)
    }

    fn identical_machines(&self) -> Vec<Vec<usize>> {
        Pools::new(&self.0).machines
    }
}
