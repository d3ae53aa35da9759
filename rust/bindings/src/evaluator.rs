//! The core of the public decoder, which scores rows of reals.

use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1 as Vector, PyReadonlyArray2 as Matrix, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use sccs_core::hega::{self, Score};

use crate::error::raised;
use crate::population::{Kept, kept};
use crate::problem::Problem;

/// Each row's `f'` and its violation, in ticks.
type Scores<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<f64>>);

#[pyclass(module = "sccs_fast._core")]
pub struct Evaluator {
    problem: Py<Problem>,
    core: hega::Evaluator,
}

#[pymethods]
impl Evaluator {
    #[new]
    fn new(problem: Py<Problem>, threads: usize) -> PyResult<Self> {
        Ok(Self { core: hega::Evaluator::new(problem.get().0.clone(), threads).map_err(raised)?, problem })
    }

    /// There are no scores if a gene is out of bounds.
    fn evaluate<'py>(
        &mut self,
        py: Python<'py>,
        rows: Matrix<f64>,
        mut repaired: PyReadwriteArray2<f64>,
    ) -> PyResult<Option<Scores<'py>>> {
        let (mut scores, rows, repaired) =
            (vec![Score::default(); rows.shape()[0]], rows.as_slice()?, repaired.as_slice_mut()?);
        let is_sound = py.detach(|| self.core.evaluate(rows, repaired, &mut scores)).map_err(raised)?;
        let column = |figure: fn(&Score) -> f64| PyArray1::from_iter(py, scores.iter().map(figure));
        Ok(is_sound.then(|| (column(|score| score.cost), column(|score| score.violation))))
    }

    fn decode(&self, row: Vector<f64>) -> PyResult<Kept> {
        Ok(kept(self.problem.get(), self.core.decode(row.as_slice()?).map_err(raised)?))
    }

    fn first_picks<'py>(&self, py: Python<'py>, size: usize, key: u64) -> PyResult<Bound<'py, PyArray2<u8>>> {
        let problem = &self.problem.get().0;
        PyArray1::from_vec(py, py.detach(|| hega::first_picks(problem, size, key))).reshape([size, problem.steps.len()])
    }
}
