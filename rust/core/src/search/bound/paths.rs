//! One charge's cheapest path at given prices, by dynamic programming over its modes and start cells.
//!
//! Rows are short, so loop overhead matters more than width. They are padded to whole blocks, and every loop
//! works a block at a time with no remainder.

use std::ops::Range;

use multiversion::multiversion;

use super::grid::{BARRED, Grid};
use crate::simd::{BLOCK, block, from_fn};

const DEAREST_STEP: u32 = 1 << 29;

#[derive(Debug, Default)]
pub struct Paths {
    first_mode: usize,
    /// Each mode's cells in the two tables. At least a block of `BARRED` follows each.
    rows: Vec<Range<usize>>,
    /// The cost from a mode on, by its start.
    cost: Vec<i32>,
    /// The same by the cell of arrival, with the best idle time that the wait limit allows.
    on_arrival: Vec<i32>,
}

impl Paths {
    /// The cost of the cheapest path that idles at most `reach` cells. For each pool, `sums` has the running sum of its
    /// slots' prices, and a block more. A sum may wrap: differences then understate, at worst.
    pub fn solve(&mut self, grid: &Grid, sums: &[impl AsRef<[u32]>], charge: usize, reach: i32) -> i32 {
        fill(self, grid, sums, charge, reach);
        let first_step = grid.reversed.steps[grid.reversed.charges[charge].steps.start].modes.clone();
        self.best_next(grid, grid.charges[charge].transitions, first_step, 0)
            .map_or(BARRED, |(cost, ..)| cost.min(BARRED))
    }

    /// The cells that the last [`Paths::solve`] filled.
    pub fn size(&self) -> usize {
        self.rows[self.rows.len() - 1].end
    }

    /// A mode's costs from the last [`Paths::solve`], from its lowest cell on.
    pub fn row(&self, mode: usize) -> &[i32] {
        &self.cost[self.rows[mode - self.first_mode].clone()]
    }

    /// Visits each mode of the path last found, with its start cell.
    pub fn trace(&self, grid: &Grid, charge: usize, mut visit: impl FnMut(usize, i32)) {
        let reversed = grid.reversed;
        let (mut transitions, mut start) = (grid.charges[charge].transitions, 0);
        let mut next = reversed.steps[reversed.charges[charge].steps.start].modes.clone();
        while let Some((_, mode, arrival)) = self.best_next(grid, transitions, next, start) {
            let least = self.on_arrival[self.rows[mode - self.first_mode].start + arrival];
            let idle = self.row(mode)[arrival..].iter().position(|&cost| cost == least).unwrap_or(0);
            start = grid.modes[mode].low + (arrival + idle) as i32;
            visit(mode, start);
            (transitions, next) = (grid.modes[mode].transitions, reversed.next_modes(&reversed.modes[mode]));
        }
    }

    /// The cheapest of the modes that follow a start: its cost, itself, and the arrival's place in its row.
    #[inline]
    fn best_next(
        &self,
        grid: &Grid,
        transitions: usize,
        next: Range<usize>,
        start: i32,
    ) -> Option<(i32, usize, usize)> {
        let reachable = next.zip(&grid.transitions[transitions..]).filter_map(|(mode, transition)| {
            let (arrival, row) =
                ((start + transition.shift - grid.modes[mode].low) as usize, &self.rows[mode - self.first_mode]);
            (arrival < row.len()).then(|| (self.on_arrival[row.start + arrival] + transition.cost, mode, arrival))
        });
        reachable.min_by_key(|&(cost, ..)| cost)
    }
}

#[inline(always)]
fn put(row: &mut [i32], at: usize, value: impl FnMut(usize) -> i32) {
    let values: [i32; BLOCK] = from_fn(value);
    row[at..at + BLOCK].copy_from_slice(&values);
}

#[multiversion(targets("x86_64+avx2"))]
fn fill<S: AsRef<[u32]>>(paths: &mut Paths, grid: &Grid, sums: &[S], charge: usize, reach: i32) {
    let (reversed, cells) = (grid.reversed, &grid.charges[charge]);
    let (modes, first_step) = (reversed.charge_modes(&reversed.charges[charge]), reversed.charges[charge].steps.start);
    let Paths { first_mode, rows, cost, on_arrival } = paths;
    *first_mode = modes.start;
    rows.clear();
    let mut size = 0;
    for mode in modes.clone() {
        let length = grid.window(mode, reach);
        rows.push(size..size + length);
        size += length.next_multiple_of(BLOCK) + BLOCK;
    }
    if cost.len() < size {
        cost.resize(size, 0);
        on_arrival.resize(size, 0);
    }
    let (cost, on_arrival) = (&mut cost[..size], &mut on_arrival[..size]);

    for index in modes.clone().rev() {
        let (mode, real, row) = (&grid.modes[index], &reversed.modes[index], rows[index - modes.start].clone());
        let next = reversed.next_modes(real);
        let transitions = &grid.transitions[mode.transitions..][..next.len()];
        let (targets, target_rows) = (&grid.modes[next.clone()], &rows[next.start.saturating_sub(modes.start)..]);
        let (sums, first, end) = (sums[real.pool].as_ref(), mode.first - mode.low, row.len() as i32);
        let mut lowest = [BARRED; BLOCK];
        for at in (0..row.len()).step_by(BLOCK) {
            let cell: [i32; BLOCK] = from_fn(|lane| (at + lane) as i32);
            let mut onward = if transitions.is_empty() {
                from_fn(|lane| cells.rate * (mode.low + cell[lane]))
            } else {
                [BARRED; BLOCK]
            };
            for ((transition, target), target_row) in transitions.iter().zip(targets).zip(target_rows) {
                let arrival = target_row.start + at + (mode.low + transition.shift - target.low) as usize;
                if arrival < target_row.end {
                    let costs = block(on_arrival, arrival);
                    onward = from_fn(|lane| onward[lane].min(costs[lane] + transition.cost));
                }
            }
            let slot = cells.slot + mode.low as usize + at;
            let (before, after) = (block(sums, slot), block(sums, slot + mode.hold as usize));
            let total: [i32; BLOCK] = from_fn(|lane| {
                let price = after[lane].wrapping_sub(before[lane]).min(DEAREST_STEP) as i32;
                let barred = if (cell[lane] < first) | (cell[lane] >= end) { BARRED } else { i32::MIN };
                (onward[lane] + mode.cost + price).min(BARRED).max(barred)
            });
            put(cost, row.start + at, |lane| total[lane]);
            put(on_arrival, row.start + at, |lane| total[lane]);
            lowest = from_fn(|lane| lowest[lane].min(total[lane]));
        }
        put(on_arrival, row.start + row.len().next_multiple_of(BLOCK), |_| BARRED);
        for starts in &grid.blocked[mode.blocked.clone()] {
            let place = |cell: i32| row.start + ((cell - mode.low) as usize).min(row.len());
            cost[place(starts.start)..place(starts.end)].fill(BARRED);
            on_arrival[place(starts.start)..place(starts.end)].fill(BARRED);
        }
        if real.step == first_step && mode.blocked.is_empty() {
            // The first step has one arrival, and its window already ends at its wait limit.
            on_arrival[row.start] = lowest.into_iter().fold(BARRED, i32::min);
        } else {
            let width = if real.step == first_step { row.len() } else { mode.max_lag as usize + 1 };
            sliding_min(&mut on_arrival[row.start..], row.len(), width);
        }
    }
}

/// Each of a padded row's values becomes the minimum of the `width` from it on, by windows that double.
#[inline(always)]
fn sliding_min(row: &mut [i32], length: usize, width: usize) {
    let mut merge = |at: usize, shift: usize| {
        let (here, there) = (block(row, at), block(row, at + shift));
        put(row, at, |lane| here[lane].min(there[lane]));
    };
    let (goal, mut covered) = (if width >= length { length.min(BLOCK) } else { width }, 1);
    while covered < goal {
        let shift = covered.min(goal - covered);
        (0..length - shift).step_by(BLOCK).for_each(|at| merge(at, shift));
        covered += shift;
    }
    if width >= length {
        (0..length.saturating_sub(BLOCK)).step_by(BLOCK).rev().for_each(|at| merge(at, BLOCK));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sliding_min_agrees_with_a_plain_scan() {
        for (length, width) in (0..40).flat_map(|length| (1..45).map(move |width| (length, width))) {
            let values: Vec<i32> = (0..length).map(|i| (i * 7919 % 31) as i32).collect();
            let mut row = [values.clone(), vec![BARRED; 2 * BLOCK]].concat();
            sliding_min(&mut row, length, width);
            for at in 0..length {
                assert_eq!(Some(&row[at]), values[at..].iter().take(width).min());
            }
        }
    }
}
