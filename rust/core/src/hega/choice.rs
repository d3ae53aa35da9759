//! One step on one machine, as decoding sees it. Times are whole ticks held in `f64`, which has one-instruction
//! minima and exact sums.

use crate::simd::{earlier, later};

/// The figures of a [`Choice`](crate::model::problem::Choice) that decoding needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct FloatChoice {
    pub duration: f64,
    pub deviation: f64,
    pub max_wait: f64,
    pub earliest: f64,
    pub machine: u8,
    pub has_downtime: bool,
}

/// A step's share of part B: its charge's `z`, gamma times that, and its own `mu`.
#[derive(Clone, Copy)]
pub(super) struct Genes {
    pub z: f64,
    pub budget: f64,
    pub mu: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub start: f64,
    pub wait: f64,
    pub buffer: f64,
    pub mu: f64,
}

impl FloatChoice {
    /// The step's `mu`, raised where (22) would fail.
    #[inline(always)]
    pub fn mu(&self, genes: Genes) -> f64 {
        later(earlier(genes.mu, self.deviation), self.deviation - genes.z)
    }

    /// The step at a start, if it is `due` to leave at some time.
    #[inline(always)]
    pub fn timed(&self, due: f64, start: f64, genes: Genes) -> Placed {
        Placed { start, wait: due - self.duration - start, buffer: genes.budget + self.mu(genes), mu: self.mu(genes) }
    }

    #[inline(always)]
    pub fn violation(&self, placed: &Placed) -> f64 {
        later(placed.wait + placed.buffer - self.max_wait, 0.0) + later(self.earliest - placed.start, 0.0)
    }
}

/// Rounds a number that is not negative, half to even as Python does, by addition alone.
#[inline(always)]
pub fn whole(value: f64) -> f64 {
    const SHIFT: f64 = (1u64 << 52) as f64;
    value + SHIFT - SHIFT
}
