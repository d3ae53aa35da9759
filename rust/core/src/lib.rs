//! The scheduling engine of sccs-fast. It knows no files and no Python: a [`Problem`] goes in, and
//! machines and start times come out.

pub mod casts;
pub mod control;
pub mod hega;
pub mod model;
mod ramp;
pub mod risk;
#[cfg(test)]
mod samples;
pub mod search;
mod simd;
pub mod simulate;
mod timing;

pub use model::problem::Problem;

/// Why the engine refused its input.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(&'static str),
    #[error("cannot start threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise)) }
}
