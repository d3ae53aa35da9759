//! The prices, and how they improve: a slot grows dearer while more charges want it than its pool has machines.

use rayon::prelude::*;

use super::grid::{BARRED, Grid, Rounding};
use super::multipliers::{NEAREST_SCALING, PoolPrices, RELAXED_SCALING, StepSizes};
use super::paths::Paths;
use crate::control::Allowance;

const CHARGES_PER_TASK: usize = 8;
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
    warm: bool,
}

impl<'a> Prices<'a> {
    /// Prices that are all zero.
    pub fn new(grid: Grid<'a>) -> Self {
        Self { by_pool: vec![PoolPrices::new(grid.slots); grid.reversed.pools.len()], warm: false, grid }
    }

    /// The same prices on another grid.
    pub fn on(&self, grid: Grid<'a>) -> Self {
        let (from, to) = (&self.grid, &grid);
        let cells = to.segments.iter().flat_map(|(cells, _)| cells.clone());
        let sources: Vec<_> =
            cells.map(|c| from.slot_of((c * to.cell + to.cell / 2) / from.cell).min(from.slots - 1)).collect();
        Self { by_pool: self.by_pool.iter().map(|old| old.taken_from(&sources)).collect(), warm: self.warm, grid }
    }

    /// Runs as many rounds as the allowance has room for, up to `most`. `held_back` is a share of the capacity to hold
    /// back.
    pub fn improve(&mut self, most: usize, held_back: f32, allowance: &Allowance) {
        let tasks = self.grid.charges.len().div_ceil(CHARGES_PER_TASK);
        let mut batches: Vec<_> = (0..tasks).map(|_| PathBatch::default()).collect();
        let scaling = if self.grid.rounding == Rounding::Relaxed { RELAXED_SCALING } else { NEAREST_SCALING };
        let (mut round, mut work, mut progress) = (0, 0, 0.0f32);
        while progress < 1.0 && !allowance.control.must_stop() {
            let (grid, by_pool) = (&self.grid, &self.by_pool);
            batches.par_iter_mut().enumerate().for_each(|(task, batch)| batch.choose(grid, by_pool, task, round));
            work += batches.iter().map(|batch| batch.work).sum::<usize>() + 3 * grid.slots * self.by_pool.len();
            let reached = ((round + 1) as f32 / most as f32).max(allowance.used(work as u64) as f32);
            let rounds = match round {
                8.. => (round as f32 / progress) as usize,
                // The first rounds look far, and take about twice as long as the rest.
                _ if self.warm => most.min((2.0 * (round + 1) as f32 / reached) as usize).max(1),
                _ => most,
            };
            let sizes = StepSizes::at(progress, round, rounds, self.warm);
            self.by_pool.par_iter_mut().enumerate().for_each(|(pool, pool_prices)| {
                let wanted = batches.iter().flat_map(|batch| &batch.wanted).filter(|&&(of, ..)| of == pool);
                let machines = grid.reversed.pools[pool].members.len() as f32 * (1.0 - held_back);
                pool_prices.update(wanted.map(|&(_, first, length)| first..first + length), machines, sizes, scaling);
            });
            (round, progress) = (round + 1, reached);
        }
        self.warm = true;
    }

    /// For each pool, the averaged price of each slot as a cost.
    pub(super) fn costs(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        self.by_pool.iter().map(PoolPrices::costs)
    }
}

impl PathBatch {
    fn choose(&mut self, grid: &Grid, by_pool: &[PoolPrices], task: usize, round: usize) {
        let (reversed, margin) = (grid.reversed, (grid.reversed.usual / 8 / grid.cell).clamp(1, 1 << 14) as i32);
        self.wanted.clear();
        self.work = 0;
        for (charge, reach) in (task * CHARGES_PER_TASK..grid.charges.len()).zip(&mut self.reach) {
            let cells = &grid.charges[charge];
            // Most rounds look only near where the charge has lately been. Now and then it looks everywhere.
            let limit =
                if round == 0 || (round + charge).is_multiple_of(16) { cells.reach } else { cells.reach.min(*reach) };
            let cost = self.paths.solve(grid, by_pool, charge, limit);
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
