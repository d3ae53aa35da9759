//! Runs long work on its own threads, while the calling thread stays able to see Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use sccs_core::control::{Control, pool};

use crate::error::raised;

/// The module that knows whether Ctrl-C has come.
const INTERRUPT: &str = "sccs_fast.engine.interrupt";
const LOGGER: &str = "sccs_fast";
/// Python's `logging.INFO`.
const LEVEL: u8 = 20;
const POLL: Duration = Duration::from_millis(20);

/// The package's logger, if it takes lines. A program that has not imported `logging` has not asked for any.
fn logger(py: Python) -> PyResult<Option<Py<PyAny>>> {
    let Ok(logging) = py.import("sys")?.getattr("modules")?.get_item("logging") else { return Ok(None) };
    let logger = logging.call_method1("getLogger", (LOGGER,))?;
    Ok(logger.call_method1("isEnabledFor", (LEVEL,))?.is_truthy()?.then(|| logger.unbind()))
}

/// Returns what the work gave, which Ctrl-C may have cut short. `tick` is called with the best objective so far.
/// An exception, whether from `tick` or from a signal's handler, stops the work and is raised.
pub fn watched<T: Send>(
    py: Python,
    threads: usize,
    seconds: Option<f64>,
    tick: Option<Py<PyAny>>,
    work: impl FnOnce(&Control) -> T + Send,
) -> PyResult<T> {
    let (control, pool) = (Control::new(seconds).map_err(raised)?, pool(threads).map_err(raised)?);
    let logger = logger(py)?;
    let control = if logger.is_some() { control.logged() } else { control };
    let log = |py: Python| {
        let Some(logger) = &logger else { return Ok(()) };
        control.take_log().into_iter().try_for_each(|line| logger.call_method1(py, "log", (LEVEL, line)).map(drop))
    };
    let interrupted = py.import(INTERRUPT)?.getattr("interrupted")?.unbind();
    let pass_on_interrupt = |py: Python| {
        py.check_signals()?;
        if interrupted.call0(py)?.is_truthy(py)? {
            control.interrupt();
        }
        PyResult::Ok(())
    };
    pass_on_interrupt(py)?;
    let (mut answer, mut failure) = (None, None);
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (running, finished) = channel::<()>();
            scope.spawn(|_| {
                answer = Some(work(&control));
                drop(running);
            });
            while failure.is_none() && finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                let look = |py: Python| {
                    log(py)?;
                    tick.iter().try_for_each(|tick| tick.call1(py, (control.best(),)).map(drop))?;
                    pass_on_interrupt(py)
                };
                // If the interpreter is shutting down, nobody is left to wait for the answer.
                failure = Python::try_attach(look).unwrap_or_else(|| Err(PyKeyboardInterrupt::new_err(()))).err();
            }
            control.interrupt();
        });
    });
    failure.or(log(py).err()).map_or_else(|| Ok(answer.expect("the scope has run the work")), Err)
}

/// The standard library knows both the affinity mask and the quota of a control group.
#[pyfunction]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
