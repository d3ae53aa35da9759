//! One pool's prices, which are the multipliers of its capacity, and the rule by which they follow the demand.
//!
//! This is an augmented Lagrangian method on the smoothed demand, on a fixed schedule, with the iterates
//! averaged. No step depends on the total, so distant hours converge independently and a long plan needs no
//! more rounds than a short one.

use std::ops::Range;

use multiversion::multiversion;

use super::grid::CELL_COST;
use crate::simd::BLOCK;

/// The highest price, in minutes of waiting per minute of machine time.
const DEAREST_SLOT: f32 = 1000.0;
/// A price moves by a fixed amount and a share of itself, since a deadline that is barely met needs very high ones.
/// A grid that is only a guide can miss such a deadline by its rounding, so there the share is left out.
pub const RELAXED_SCALING: Scaling = Scaling { fixed: 0.5, share: 0.4 };
pub const NEAREST_SCALING: Scaling = Scaling { fixed: 1.0, share: 0.0 };
/// Good prices need so many rounds to settle after large updates. With fewer to come, the updates are smaller.
const SETTLING: f32 = 100.0;
const LEAST_STEP_SCALE: f32 = 0.2;

#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    fixed: f32,
    share: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct StepSizes {
    /// How far a unit of excess demand moves a price for good.
    step_size: f32,
    /// How far it moves the price for one round only. This is the augmented Lagrangian's penalty.
    push: f32,
    /// The weight of the latest round in the smoothed demand.
    fresh: f32,
    /// Its weight in the averaged prices.
    blend: f32,
}

impl StepSizes {
    /// The sizes fall geometrically over the rounds. `warm` prices have been improved before, and start with smaller
    /// ones.
    pub fn at(progress: f32, round: usize, rounds: usize, warm: bool) -> Self {
        let between = |from: f32, to: f32| from * (to.min(from) / from).powf(progress);
        let step_scale = if warm { (rounds as f32 / SETTLING).clamp(LEAST_STEP_SCALE, 1.0) } else { 1.0 };
        let (step_size, fresh) = if warm { (0.5 * step_scale, 0.05) } else { (3.0, 0.3) };
        Self {
            step_size: between(step_size, 3.0 / rounds as f32),
            push: between(0.8 * step_scale, 0.25),
            fresh: between(fresh, 1.4 / rounds as f32),
            blend: (14.0 * step_scale / (round as f32 + 1.0)).min(1.0),
        }
    }
}

/// One pool's slots. Prices are in minutes of waiting per minute of machine time.
#[derive(Clone, Debug)]
pub struct PoolPrices {
    level: Vec<f32>,
    average: Vec<f32>,
    /// The smoothed number of charges that want each slot.
    demand: Vec<f32>,
    /// The running sum of the present prices as costs, from 0 on, and a block more.
    pub sums: Vec<u32>,
}

impl PoolPrices {
    /// Prices that are all zero.
    pub fn new(slots: usize) -> Self {
        let zeros = vec![0.0; slots];
        Self { level: zeros.clone(), average: zeros.clone(), demand: zeros, sums: vec![0; slots + 1 + BLOCK] }
    }

    /// Prices on other slots, each of which starts from the averaged price of one of these.
    pub fn taken_from(&self, sources: &[usize]) -> Self {
        let taken = |values: &[f32]| sources.iter().map(|&slot| values[slot]).collect::<Vec<_>>();
        let (level, demand) = (taken(&self.average), taken(&self.demand));
        let mut other = Self { average: level.clone(), level, demand, sums: vec![0; sources.len() + 1 + BLOCK] };
        other.settle();
        other
    }

    /// Makes the averaged prices the present ones.
    pub fn settle(&mut self) {
        self.sums[1..].iter_mut().zip(&self.average).for_each(|(sum, &price)| *sum = cost_of(price));
        accumulate(&mut self.sums[..=self.average.len()]);
    }

    /// The averaged price of each slot, as a cost.
    pub fn costs(&self) -> impl Iterator<Item = u32> {
        self.average.iter().map(|&price| cost_of(price))
    }

    /// Moves the prices, after a round in which these spans of slots were wanted.
    pub fn update(
        &mut self,
        wanted: impl Iterator<Item = Range<usize>>,
        machines: f32,
        sizes: StepSizes,
        scaling: Scaling,
    ) {
        for span in wanted {
            self.demand[span].iter_mut().for_each(|demand| *demand += sizes.fresh);
        }
        adjust(self, machines, sizes, scaling);
    }
}

/// Prices are never negative and stay below 2^23 / `CELL_COST`, where this rounds by addition alone.
#[inline(always)]
fn cost_of(price: f32) -> u32 {
    const SHIFT: f32 = (1 << 23) as f32;
    (price * CELL_COST as f32 + SHIFT).to_bits() - SHIFT.to_bits()
}

#[inline(always)]
fn accumulate(costs: &mut [u32]) {
    let mut total = 0u32;
    for cost in costs {
        total = total.wrapping_add(*cost);
        *cost = total;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn adjust(pool_prices: &mut PoolPrices, machines: f32, sizes: StepSizes, scaling: Scaling) {
    // Values that fade to nothing are cut off, because arithmetic on subnormal numbers is very slow.
    let faded = |value: f32| if value > 1e-9 { value } else { 0.0 };
    let capped = |value: f32| if value < DEAREST_SLOT { value } else { DEAREST_SLOT };
    let slots = pool_prices.level.iter_mut().zip(&mut pool_prices.average).zip(&mut pool_prices.demand);
    for (((level, average), demand), cost) in slots.zip(&mut pool_prices.sums[1..]) {
        let excess = (*demand - machines) * (scaling.fixed + scaling.share * *average);
        *level = capped(faded(*level + sizes.step_size * excess));
        let price = capped(faded(*level + sizes.push * excess));
        *average = faded(*average + sizes.blend * (price - *average));
        *demand = faded(*demand * (1.0 - sizes.fresh));
        *cost = cost_of(price);
    }
    accumulate(&mut pool_prices.sums[..=pool_prices.level.len()]);
}

impl AsRef<[u32]> for PoolPrices {
    fn as_ref(&self) -> &[u32] {
        &self.sums
    }
}
