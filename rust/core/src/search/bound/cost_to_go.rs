//! The cost-to-go table, which is what the prices say about the rest of a schedule: each charge's cost from any mode
//! and time on, and the worth of the machine time that is left. Their difference is a lower bound on a relaxed grid.

use std::ops::Range;

use rayon::prelude::*;

use super::grid::{BARRED, Grid, Rounding};
use super::paths::Paths;
use super::prices::Prices;
use crate::model::problem::Tick;
use crate::simd::BLOCK;

const CHARGES_PER_TASK: usize = 16;

/// One mode's row of the table, with all that a look-up needs.
#[derive(Clone, Debug)]
struct Row {
    offset: usize,
    length: usize,
    /// The cell of the row's first entry.
    cell: i64,
    /// The cost at no prices of starting in that cell, and of each cell more.
    unpriced: f64,
    rate: f64,
    remainder: f64,
    /// What the charge pays above its cost at no prices.
    surcharge: f64,
}

#[derive(Debug)]
pub struct CostToGo<'a> {
    pub grid: &'a Grid<'a>,
    /// The bound on the whole problem, in ticks.
    pub bound: f64,
    /// More than floating-point error can amount to in the bound, or in a sum of look-ups.
    pub error: f64,
    rows: Vec<Row>,
    /// The least cost from a mode on, if it starts in a cell or later.
    table: Vec<i32>,
    /// Pool by pool, the price of one machine from each slot to the end, in ticks.
    left: Vec<f64>,
    per_cost: f64,
    /// The time at which cell 0 is taken to be.
    base: Tick,
}

impl<'a> CostToGo<'a> {
    pub fn new(prices: &'a Prices<'a>) -> Self {
        let (grid, reversed) = (&prices.grid, prices.grid.reversed);
        let (mut sums, mut left, mut capacity) = (Vec::new(), Vec::new(), 0);
        for (costs, pool) in prices.costs().zip(&reversed.pools) {
            let mut total = 0;
            let running = costs.map(|cost| {
                total += i64::from(cost);
                total
            });
            let running: Vec<_> = [0].into_iter().chain(running).collect();
            sums.push(running.iter().map(|&sum| sum as u32).chain([0; BLOCK]).collect::<Vec<_>>());
            left.extend(running.iter().map(|&sum| grid.ticks(total - sum)));
            capacity += total * pool.members.len() as i64;
        }

        let mut table = vec![0; grid.table_cells()];
        let (mut rest, mut offset) = (&mut table[..], 0);
        let batches = (0..grid.charges.len()).step_by(CHARGES_PER_TASK).map(|first| {
            let charges = first..grid.charges.len().min(first + CHARGES_PER_TASK);
            let size = charges.clone().map(|charge| grid.charge_cells(charge)).sum();
            offset += size;
            (charges, offset - size, rest.split_off_mut(..size).expect("the table has room for every charge"))
        });
        let batches = batches.collect::<Vec<_>>().into_par_iter();
        let batches = batches.map_init(Paths::default, |paths, (charges, offset, table)| {
            tabulate(grid, &sums, paths, charges, offset, table)
        });
        let (rows, paid): (Vec<_>, Vec<_>) = batches.unzip();
        let (rows, paid) = (rows.concat(), paid.iter().sum::<i64>());
        let remainders: f64 = grid.charges.iter().map(|cells| cells.remainder as f64).sum();
        let bound = reversed.constant + remainders + grid.ticks(paid - capacity);
        let error = 0.01 + 1e-13 * (grid.ticks(capacity) + grid.ticks(paid).abs() + reversed.constant.abs());
        Self { grid, bound, error, rows, table, left, per_cost: grid.ticks(1), base: reversed.charges[0].release }
    }

    /// A lower bound on a charge's cost from a mode on, if that starts no sooner than `start`.
    #[inline]
    pub fn at_least(&self, mode: usize, start: Tick) -> f64 {
        let row = &self.rows[mode];
        let cell = (self.grid.cell_of(start) - row.cell).max(0);
        let cost = match self.entry(row, cell) {
            Some(cost) => f64::from(cost),
            None => row.unpriced + row.rate * cell as f64,
        };
        cost * self.per_cost + row.remainder
    }

    /// An estimate of the same, and whether the charge can still keep its limits.
    #[inline]
    pub fn about(&self, mode: usize, start: Tick) -> (f64, bool) {
        let (row, absolute) = (&self.rows[mode], self.grid.cell_of(start));
        let cell = (absolute - row.cell).max(0);
        let (cost, fits) = match self.entry(row, cell) {
            Some(cost) if cost < BARRED / 2 => (f64::from(cost), true),
            barred => (row.unpriced + row.rate * cell as f64 + row.surcharge, barred.is_none()),
        };
        let mut ticks = cost * self.per_cost + row.remainder;
        if self.grid.rounding == Rounding::Nearest && row.rate > 0.0 {
            ticks += (start - self.base - (row.cell + cell) * self.grid.cell) as f64;
        }
        (ticks, fits)
    }

    #[inline]
    fn entry(&self, row: &Row, cell: i64) -> Option<i32> {
        (cell < row.length as i64).then(|| self.table[row.offset + cell as usize])
    }

    /// The price of one machine of a pool from a time to the end.
    #[inline]
    pub fn left(&self, pool: usize, time: Tick) -> f64 {
        self.left[pool * (self.grid.slots + 1) + self.grid.slot_of(self.grid.cell_of(time))]
    }
}

/// Fills the part of the table that begins at `offset`. Returns the charges' rows, and what they pay together.
fn tabulate(
    grid: &Grid,
    sums: &[Vec<u32>],
    paths: &mut Paths,
    charges: Range<usize>,
    offset: usize,
    table: &mut [i32],
) -> (Vec<Row>, i64) {
    let (mut rows, mut paid, mut filled) = (Vec::new(), 0, 0);
    for charge in charges {
        let cells = &grid.charges[charge];
        let cost = paths.solve(grid, sums, charge, cells.reach).min(cells.beyond_reach(cells.unpriced));
        paid += i64::from(cost);
        for index in grid.reversed.charge_modes(&grid.reversed.charges[charge]) {
            let (mode, costs) = (&grid.modes[index], paths.row(index));
            let mut least = cells.beyond_reach(mode.unpriced + cells.rate * mode.natural);
            for (entry, &cost) in table[filled..][..costs.len()].iter_mut().zip(costs).rev() {
                least = least.min(cost);
                *entry = least;
            }
            rows.push(Row {
                offset: offset + filled,
                length: costs.len(),
                cell: cells.cell + i64::from(mode.low),
                unpriced: f64::from(mode.unpriced + cells.rate * mode.low),
                rate: f64::from(cells.rate),
                remainder: cells.remainder as f64,
                surcharge: if cost < BARRED / 2 { f64::from(cost - cells.unpriced) } else { 0.0 },
            });
            filled += costs.len();
        }
    }
    (rows, paid)
}
