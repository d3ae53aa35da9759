//! The populations of genetic runs that go in step. They stay on this side; Python sees only their fitness.

use std::time::Instant;

use numpy::ndarray::Array2;
use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1 as Vector, PyReadonlyArray2 as Matrix, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use sccs_core::Error;
use sccs_core::hega::{self, Breeding, Standing};
use sccs_core::model::problem::Tick;

use crate::error::raised;
use crate::problem::{Placement, Problem, placement};

/// The fitness of each run's chromosomes. And for each run: its leader, its lowest and its highest fitness, and the
/// least valid `f'` so far.
type Rated<'py> = (Bound<'py, PyArray2<f64>>, Vec<(usize, f64, f64, Option<f64>)>);
/// A chromosome's placement, its violation, and its `f'`, `z` and `mu`.
pub type Kept = (Placement, f64, (f64, Vec<Tick>, Vec<Tick>));

pub fn kept(problem: &Problem, hega::Decoded { solution, score, z, mu }: hega::Decoded) -> Kept {
    (placement(&problem.0, solution), score.violation, (score.cost, z, mu))
}

struct Run {
    problem: Py<Problem>,
    members: hega::Population,
    seconds: f64,
}

#[pyclass(module = "sccs_fast._core")]
pub struct Populations {
    runs: Vec<Run>,
    size: usize,
}

impl Populations {
    /// Does some work on each run in turn, and rates it.
    fn each<'py>(
        &mut self,
        py: Python<'py>,
        work: impl Fn(usize, &mut hega::Population) -> Result<(), Error> + Sync,
    ) -> PyResult<Rated<'py>> {
        let (count, size) = (self.runs.len(), self.size);
        let (mut fitness, mut standings) = (Array2::zeros((count, size)), Vec::with_capacity(count));
        let rows = fitness.as_slice_mut().unwrap_or_default().chunks_mut(size.max(1));
        py.detach(|| {
            let mut since = Instant::now();
            for (number, (run, fitness)) in self.runs.iter_mut().zip(rows).enumerate() {
                work(number, &mut run.members)?;
                let Standing { leader, worst, best, record } = run.members.rate(fitness);
                standings.push((leader, worst, best, record));
                let began = std::mem::replace(&mut since, Instant::now());
                run.seconds += (since - began).as_secs_f64();
            }
            Ok(())
        })
        .map_err(raised)?;
        Ok((PyArray2::from_owned_array(py, fitness), standings))
    }
}

fn require(holds: bool, complaint: &'static str) -> PyResult<()> {
    holds.then_some(()).ok_or_else(|| raised(Error::Invalid(complaint)))
}

#[pymethods]
impl Populations {
    /// Each run has a problem, and a key for its random numbers.
    #[new]
    fn new(runs: Vec<(Py<Problem>, u64)>, size: usize, threads: usize) -> PyResult<Self> {
        let run = |(problem, key): (Py<Problem>, u64)| {
            let members = hega::Population::new(problem.get().0.clone(), size, threads, key)?;
            Ok(Run { problem, members, seconds: 0.0 })
        };
        Ok(Self { runs: runs.into_iter().map(run).collect::<Result<_, Error>>().map_err(raised)?, size })
    }

    fn load<'py>(&mut self, py: Python<'py>, genes: Vec<(Matrix<u8>, Matrix<i32>)>) -> PyResult<Rated<'py>> {
        require(genes.len() == self.runs.len(), "each run needs its genes")?;
        let genes = genes.iter().map(|(picks, duals)| Ok((picks.as_slice()?, duals.as_slice()?)));
        let genes = genes.collect::<PyResult<Vec<_>>>()?;
        self.each(py, |run, members| members.load(genes[run].0, genes[run].1))
    }

    /// `rates` has each run's chance of crossover and of mutation.
    fn breed<'py>(
        &mut self,
        py: Python<'py>,
        parents: Matrix<i64>,
        rates: Vec<(f64, f64)>,
        part_a: bool,
        part_b: bool,
    ) -> PyResult<Rated<'py>> {
        let (count, size) = (self.runs.len(), self.size);
        require(parents.shape() == [count, size] && rates.len() == count, "each run needs its parents and rates")?;
        let parents = parents.as_slice()?;
        self.each(py, |run, members| {
            let (crossover, mutation) = rates[run];
            members.breed(Breeding { parents: &parents[run * size..][..size], crossover, mutation, part_a, part_b })
        })
    }

    fn first_picks<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray2<u8>>>> {
        let picks = |run: &Run| {
            let shape = [self.size, run.problem.get().0.steps.len()];
            PyArray1::from_vec(py, py.detach(|| run.members.first_picks())).reshape(shape)
        };
        self.runs.iter().map(picks).collect()
    }

    fn kept(&self) -> Vec<Kept> {
        self.runs.iter().map(|run| kept(run.problem.get(), run.members.kept())).collect()
    }

    /// The time that each run has taken on this side.
    fn seconds(&self) -> Vec<f64> {
        self.runs.iter().map(|run| run.seconds).collect()
    }
}

/// The `numpy` crate looks for NumPy at its first use, and panics if Python raises meanwhile. This call is that first use.
#[pyfunction]
pub fn load_numpy(py: Python) {
    drop(PyArray1::<u8>::zeros(py, 1, false).readonly());
}

/// Moves the grey wolves, in place.
#[pyfunction]
pub fn close_in(
    py: Python,
    mut wolves: PyReadwriteArray2<f32>,
    leaders: Matrix<f32>,
    reach: f32,
    seed: u64,
) -> PyResult<()> {
    let (genes, wolves, leaders) = (leaders.shape()[1], wolves.as_slice_mut()?, leaders.as_slice()?);
    py.detach(|| hega::close_in(wolves, leaders, genes, reach, seed)).map_err(raised)
}

type Genes<'py> = (Bound<'py, PyArray2<u8>>, Bound<'py, PyArray2<i32>>);

/// The wolves' keys as the two parts of their chromosomes.
#[pyfunction]
pub fn wolves_as_genes<'py>(
    py: Python<'py>,
    wolves: Matrix<f32>,
    counts: Vector<f32>,
    ceilings: Vector<i32>,
) -> PyResult<Genes<'py>> {
    let (size, wolves, counts, ceilings) =
        (wolves.shape()[0], wolves.as_slice()?, counts.as_slice()?, ceilings.as_slice()?);
    let (picks, duals) = py.detach(|| hega::wolves_as_genes(wolves, counts, ceilings)).map_err(raised)?;
    let picks = PyArray1::from_vec(py, picks).reshape([size, counts.len()])?;
    Ok((picks, PyArray1::from_vec(py, duals).reshape([size, ceilings.len()])?))
}
