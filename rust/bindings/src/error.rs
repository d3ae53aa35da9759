//! The engine's errors as Python's.

use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyValueError};
use sccs_core::Error;

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Invalid(_) => PyValueError::new_err(error.to_string()),
        Error::Threads(_) => PyOSError::new_err(error.to_string()),
    }
}
