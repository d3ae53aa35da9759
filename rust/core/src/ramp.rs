//! A parameter that changes over a run.

/// From one positive value to another, by the same factor in equal shares of the run.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    pub from: f64,
    pub to: f64,
}

impl Ramp {
    /// `progress` runs from 0 to 1.
    pub fn at(self, progress: f64) -> f64 {
        self.from * (self.to / self.from).powf(progress)
    }
}
