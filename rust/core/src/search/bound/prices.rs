//! The prices, and how they improve: a slot grows dearer while more charges want it than its pool has machines.
//!
//! This is an augmented Lagrangian method on the smoothed demand, on a fixed schedule, with the iterates
//! averaged. No step depends on the total, so distant hours converge independently and a long plan needs no
//! more rounds than a short one.

use multiversion::multiversion;
use rayon::prelude::*;

use super::grid::{BARRED, CELL_COST, Grid, Rounding};
use super::paths::Paths;
use crate::control::Allowance;
use crate::simd::BLOCK;

const CHARGES_PER_TASK: usize = 8;
/// The highest price, in minutes of waiting per minute of machine time.
const DEAREST_SLOT: f32 = 1000.0;
/// A price moves by a fixed amount and a share of itself, since a deadline that is barely met needs very high ones.
/// A grid that is only a guide can miss such a deadline by its rounding, so there the share is left out.
const RELAXED_SCALING: Scaling = Scaling { fixed: 0.5, share: 0.4 };
const NEAREST_SCALING: Scaling = Scaling { fixed: 1.0, share: 0.0 };
/// Good prices need so many rounds to settle after large updates. With fewer to come, the updates are smaller.
const SETTLING: f32 = 100.0;
const LEAST_STEP_SCALE: f32 = 0.2;

#[derive(Clone, Copy, Debug)]
struct Scaling {
    fixed: f32,
    share: f32,
}

#[derive(Clone, Copy, Debug)]
struct StepSizes {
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
    fn at(progress: f32, round: usize, rounds: usize, warm: bool) -> Self {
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
struct PoolPrices {
    level: Vec<f32>,
    average: Vec<f32>,
    /// The smoothed number of charges that want each slot.
    demand: Vec<f32>,
}

/// The relaxation's subproblems for a few charges, and the paths that they chose in the last round.
#[derive(Debug, Default)]
struct PathBatch {
    paths: Paths,
    /// For each charge, how many idle cells are worth looking at for now.
    reach: [i32; CHARGES_PER_TASK],
    /// Pool, first slot and length.
    wanted: Vec<(usize, usize, usize)>,
    work: usize,
}

#[derive(Debug)]
pub struct Prices<'a> {
    pub grid: Grid<'a>,
    by_pool: Vec<PoolPrices>,
    sums: Vec<Vec<u32>>,
    warm: bool,
}

impl<'a> Prices<'a> {
    /// Prices that are all zero.
    pub fn new(grid: Grid<'a>) -> Self {
        let (pools, zeros) = (grid.reversed.pools.len(), vec![0.0; grid.slots]);
        let pool_prices = PoolPrices { level: zeros.clone(), average: zeros.clone(), demand: zeros };
        Self {
            by_pool: vec![pool_prices; pools],
            sums: vec![vec![0; grid.slots + 1 + BLOCK]; pools],
            warm: false,
            grid,
        }
    }

    /// The same prices on another grid.
    pub fn on(&self, grid: Grid<'a>) -> Self {
        let mut other = Self::new(grid);
        let (from, to) = (&self.grid, &other.grid);
        let cells = to.segments.iter().flat_map(|(cells, _)| cells.clone());
        let sources: Vec<_> =
            cells.map(|c| from.slot_of((c * to.cell + to.cell / 2) / from.cell).min(from.slots - 1)).collect();
        for ((new, old), sums) in other.by_pool.iter_mut().zip(&self.by_pool).zip(&mut other.sums) {
            new.average = sources.iter().map(|&slot| old.average[slot]).collect();
            new.demand = sources.iter().map(|&slot| old.demand[slot]).collect();
            new.level.clone_from(&new.average);
            sums[1..].iter_mut().zip(&new.level).for_each(|(sum, &price)| *sum = cost_of(price));
            accumulate(sums);
        }
        other.warm = self.warm;
        other
    }

    /// Runs as many rounds as the allowance has room for, up to `most`. `held_back` is a share of the capacity to hold
    /// back.
    pub fn improve(&mut self, most: usize, held_back: f32, allowance: &Allowance) {
        let tasks = self.grid.charges.len().div_ceil(CHARGES_PER_TASK);
        let mut batches: Vec<_> = (0..tasks).map(|_| PathBatch::default()).collect();
        let scaling = if self.grid.rounding == Rounding::Relaxed { RELAXED_SCALING } else { NEAREST_SCALING };
        let (mut round, mut work, mut progress) = (0, 0, 0.0f32);
        while progress < 1.0 && !allowance.control.must_stop() {
            let (grid, sums) = (&self.grid, &self.sums);
            batches.par_iter_mut().enumerate().for_each(|(task, batch)| batch.choose(grid, sums, task, round));
            work += batches.iter().map(|batch| batch.work).sum::<usize>() + 3 * grid.slots * self.by_pool.len();
            let reached = ((round + 1) as f32 / most as f32).max(allowance.used(work as u64) as f32);
            let rounds = match round {
                8.. => (round as f32 / progress) as usize,
                // The first rounds look far, and take about twice as long as the rest.
                _ if self.warm => most.min((2.0 * (round + 1) as f32 / reached) as usize).max(1),
                _ => most,
            };
            let sizes = StepSizes::at(progress, round, rounds, self.warm);
            self.by_pool.par_iter_mut().zip(&mut self.sums).enumerate().for_each(|(pool, (pool_prices, sums))| {
                let wanted = batches.iter().flat_map(|batch| &batch.wanted).filter(|span| span.0 == pool);
                for &(_, first, length) in wanted {
                    pool_prices.demand[first..first + length].iter_mut().for_each(|demand| *demand += sizes.fresh);
                }
                adjust(
                    pool_prices,
                    sums,
                    grid.reversed.pools[pool].members.len() as f32 * (1.0 - held_back),
                    sizes,
                    scaling,
                );
            });
            (round, progress) = (round + 1, reached);
        }
        self.warm = true;
    }

    /// For each pool, the averaged price of each slot as a cost.
    pub(super) fn costs(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        self.by_pool.iter().map(|pool_prices| pool_prices.average.iter().map(|&price| cost_of(price)))
    }
}

impl PathBatch {
    fn choose(&mut self, grid: &Grid, sums: &[Vec<u32>], task: usize, round: usize) {
        let (reversed, margin) = (grid.reversed, (grid.reversed.usual / 8 / grid.cell).clamp(1, 1 << 14) as i32);
        self.wanted.clear();
        self.work = 0;
        for (charge, reach) in (task * CHARGES_PER_TASK..grid.charges.len()).zip(&mut self.reach) {
            let cells = &grid.charges[charge];
            // Most rounds look only near where the charge has lately been. Now and then it looks everywhere.
            let limit =
                if round == 0 || (round + charge).is_multiple_of(16) { cells.reach } else { cells.reach.min(*reach) };
            let cost = self.paths.solve(grid, sums, charge, limit);
            self.work += 2 * self.paths.size() + 100 * reversed.charge_modes(&reversed.charges[charge]).len() + 300;
            if cost >= BARRED / 2 || (cells.rate > 0 && cost > cells.beyond_reach(cells.unpriced)) {
                *reach = cells.reach;
                continue;
            }
            let mut idle = 0;
            self.paths.trace(grid, charge, |mode, start| {
                self.wanted.push((
                    reversed.modes[mode].pool,
                    cells.slot + start as usize,
                    grid.modes[mode].hold as usize,
                ));
                idle = idle.max(start - grid.modes[mode].natural);
            });
            *reach = (idle + margin).max(*reach - 1 - *reach / 32);
        }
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
fn adjust(pool_prices: &mut PoolPrices, sums: &mut [u32], machines: f32, sizes: StepSizes, scaling: Scaling) {
    // Values that fade to nothing are cut off, because arithmetic on subnormal numbers is very slow.
    let faded = |value: f32| if value > 1e-9 { value } else { 0.0 };
    let capped = |value: f32| if value < DEAREST_SLOT { value } else { DEAREST_SLOT };
    let slots = pool_prices.level.iter_mut().zip(&mut pool_prices.average).zip(&mut pool_prices.demand);
    for (((level, average), demand), cost) in slots.zip(&mut sums[1..]) {
        let excess = (*demand - machines) * (scaling.fixed + scaling.share * *average);
        *level = capped(faded(*level + sizes.step_size * excess));
        let price = capped(faded(*level + sizes.push * excess));
        *average = faded(*average + sizes.blend * (price - *average));
        *demand = faded(*demand * (1.0 - sizes.fresh));
        *cost = cost_of(price);
    }
    accumulate(&mut sums[..=pool_prices.level.len()]);
}
