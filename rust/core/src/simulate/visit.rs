//! A schedule as the simulation takes it. All times are minutes.

use super::distribution::Distribution;

/// Scenarios that run side by side, so that the compiler can vectorise across them.
pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

/// One step of one charge, casting included. Steps come charge by charge, each in route order.
#[derive(Clone, Debug)]
pub struct Visit {
    pub machine: usize,
    pub start: f64,
    pub minutes: f64,
    pub deviation: f64,
    pub distribution: Distribution,
    /// To the next step, and the limit on the wait for it.
    pub transport: f64,
    pub max_wait: f64,
    /// For a casting step, its cast.
    pub cast: Option<usize>,
    /// For one that starts or restarts its cast, the setup before it.
    pub setup: Option<f64>,
    /// The range of a casting step's time. Any other step has only a shortest, which is what it has run so far.
    pub shortest: f64,
    pub longest: f64,
    /// It has started in reality, so it stays where it is.
    pub started: bool,
    /// For a first step, the casting whose ladle it gets, and the least time from that one's end to its own.
    pub ladle: Option<(usize, f64)>,
}

impl Visit {
    /// Whether its cast breaks if it comes too late.
    pub fn continues(&self) -> bool {
        self.cast.is_some() && self.setup.is_none() && !self.started
    }
}
