//! What a charge costs from each of its modes and points on, by dynamic programming from its last step back.
//!
//! Rows are padded to whole blocks. Each pass covers several rows before the next one reads them, since a load that
//! straddles two recent stores stalls the processor.

use std::ops::Range;

use multiversion::multiversion;

use super::axis::{Block, Row, TimeAxis};
use super::congestion::Congestion;
use crate::model::reversed::Charge;
use crate::simd::{BLOCK, block, earlier, from_fn};

pub const BARRED: f32 = 1e12;
/// Units of work: for a block of costs, for a block of prices, and for a mode.
const COST_BLOCK_WORK: usize = 30;
const PRICE_BLOCK_WORK: usize = 10;
const MODE_WORK: usize = 100;

/// A mode's points in the two tables of costs, and its blocks in those of prices. A spare block follows each.
#[derive(Clone, Debug)]
struct Extent {
    points: Range<usize>,
    priced: Range<usize>,
}

impl Extent {
    /// The blocks of its points, with the spare one.
    #[inline(always)]
    fn blocks(&self) -> Range<usize> {
        self.points.start / BLOCK..self.points.end.div_ceil(BLOCK) + 1
    }
}

#[derive(Debug, Default)]
pub struct Costs {
    first_mode: usize,
    extents: Vec<Extent>,
    /// What each mode would pay for its cells, after a block of zeros, and the running sums of that.
    prices: Vec<Block>,
    sums: Vec<Block>,
    by_start: Vec<Block>,
    /// With the best idle time that the wait limit allows.
    by_arrival: Vec<Block>,
}

impl Costs {
    /// For paths that idle about `reach` cells at most. Returns the work done.
    pub fn fill(&mut self, axis: &TimeAxis, congestion: &Congestion, charge: &Charge, reach: usize) -> u64 {
        let (modes, mut size, mut priced) = (axis.reversed.charge_modes(charge), 0, 0);
        self.first_mode = modes.start;
        self.extents.clear();
        for row in axis.rows(modes.clone()) {
            let length = row.points.end.min(row.natural.saturating_add(reach));
            let blocks = (length + row.end.cells - row.start.cells + 1).div_ceil(BLOCK);
            self.extents.push(Extent { points: size * BLOCK..size * BLOCK + length, priced: priced..priced + blocks });
            (size, priced) = (size + length.div_ceil(BLOCK) + 1, priced + blocks + 1);
        }
        if self.sums.len() <= priced {
            for table in [&mut self.prices, &mut self.sums, &mut self.by_start, &mut self.by_arrival] {
                table.resize(priced + 1, [0.0; BLOCK]);
            }
        }
        fill(self, axis, congestion, charge);
        (COST_BLOCK_WORK * size + PRICE_BLOCK_WORK * priced + MODE_WORK * modes.len()) as u64
    }

    #[inline]
    pub fn by_start(&self, mode: usize) -> &[f32] {
        &self.by_start.as_flattened()[self.extents[mode - self.first_mode].points.clone()]
    }

    #[inline]
    pub fn by_arrival(&self, mode: usize) -> &[f32] {
        &self.by_arrival.as_flattened()[self.extents[mode - self.first_mode].points.clone()]
    }

    #[inline(always)]
    fn sum_prices(&mut self, rows: &[Row], congestion: &Congestion) {
        for (row, Extent { priced, .. }) in rows.iter().zip(&self.extents) {
            self.prices[priced.start] = [0.0; BLOCK];
            congestion.marginal_costs(row.start.cells, &mut self.prices[priced.start + 1..priced.end + 1]);
        }
        for Extent { priced, .. } in &self.extents {
            let (prices, mut total) = (&self.prices[priced.start..priced.end + 1], [0.0; BLOCK]);
            for (index, sum) in self.sums[priced.clone()].iter_mut().enumerate() {
                total = add(total, folded(prices[index..index + 2].as_flattened(), add));
                *sum = total;
            }
        }
    }

    /// Fills a mode's row by start, from the rows by arrival of the `next` modes.
    #[inline(always)]
    fn fill_row(&mut self, axis: &TimeAxis, row: &Row, own: usize, next: Range<usize>) {
        let (extent, targets, arrivals) = (&self.extents[own], &self.extents[next], self.by_arrival.as_flattened());
        let (transitions, sums) =
            (&axis.transitions[row.transitions.clone()], self.sums[extent.priced.start..].as_flattened());
        let (first, end, hold) = (row.points.start as f32, extent.points.len() as f32, row.end.cells - row.start.cells);
        let (spare, costs) = self.by_start[extent.blocks()].split_last_mut().expect("a row has a spare block");
        *spare = [BARRED; BLOCK];
        let mut point: Block = from_fn(|lane| lane as f32);
        for (index, cost) in costs.iter_mut().enumerate() {
            let at = index * BLOCK;
            let mut onward =
                if transitions.is_empty() { from_fn(|lane| row.rate * point[lane]) } else { [BARRED; BLOCK] };
            for (transition, target) in transitions.iter().zip(targets) {
                let place = target.points.start + at + transition.shift.cells;
                if place < target.points.end {
                    onward =
                        least(onward, add(between(arrivals, place, transition.shift.share), [transition.cost; BLOCK]));
                }
            }
            let (before, after) = (between(sums, at, row.start.share), between(sums, at + hold, row.end.share));
            *cost = from_fn(|lane| {
                let total = onward[lane] + row.cost + (after[lane] - before[lane]);
                if (point[lane] < first) | (point[lane] >= end) { BARRED } else { total }
            });
            point = add(point, [BLOCK as f32; BLOCK]);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill(costs: &mut Costs, axis: &TimeAxis, congestion: &Congestion, charge: &Charge) {
    let (rows, mut next) = (axis.rows(axis.reversed.charge_modes(charge)), 0..0);
    costs.sum_prices(rows, congestion);
    for step in axis.reversed.steps[charge.steps.clone()].iter().rev() {
        let modes = step.modes.start - costs.first_mode..step.modes.end - costs.first_mode;
        for mode in modes.clone() {
            costs.fill_row(axis, &rows[mode], mode, next.clone());
        }
        for mode in modes.clone() {
            let (blocks, length) = (costs.extents[mode].blocks(), costs.extents[mode].points.len());
            least_ahead(&costs.by_start[blocks.clone()], &mut costs.by_arrival[blocks], length, rows[mode].width);
        }
        next = modes;
    }
}

/// A block of values that lie a share of the way to the next ones.
#[inline(always)]
fn between(row: &[f32], at: usize, share: f32) -> Block {
    let both = &row[at..at + BLOCK + 1];
    from_fn(|lane| both[lane] * (1.0 - share) + both[lane + 1] * share)
}

#[inline(always)]
fn add(a: Block, b: Block) -> Block {
    from_fn(|lane| a[lane] + b[lane])
}

#[inline(always)]
fn least(a: Block, b: Block) -> Block {
    from_fn(|lane| earlier(a[lane], b[lane]))
}

/// For each of a row's first values, the `BLOCK` from it on joined into one.
#[inline(always)]
fn folded(row: &[f32], join: impl Fn(Block, Block) -> Block) -> Block {
    let low = join(join(block(row, 0), block(row, 1)), join(block(row, 2), block(row, 3)));
    join(low, join(join(block(row, 4), block(row, 5)), join(block(row, 6), block(row, 7))))
}

/// For each of a row's `length` values, the least of the `width` from it on. The row's last block is all `BARRED`.
#[inline(always)]
fn least_ahead(row: &[Block], ahead: &mut [Block], length: usize, width: usize) {
    let (blocks, mut all) = (row.len() - 1, [BARRED; BLOCK]);
    ahead[blocks] = all;
    for index in (0..blocks).rev() {
        let values = row[index..index + 2].as_flattened();
        if width >= length {
            all = least(all, folded(values, least));
        } else if width >= BLOCK {
            all = folded(values, least);
        } else {
            all = block(values, 0);
            for shift in 1..width {
                all = least(all, block(values, shift));
            }
        }
        ahead[index] = all;
    }
    if (BLOCK + 1..length).contains(&width) {
        for index in 0..blocks {
            let mut all = block(ahead.as_flattened(), (index * BLOCK + width - BLOCK).min(blocks * BLOCK));
            for &whole in ahead[index..].iter().take((width - 1) / BLOCK) {
                all = least(all, whole);
            }
            ahead[index] = all;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn least_ahead_agrees_with_a_plain_scan() {
        for (length, width) in (1..40usize).flat_map(|length| (1..45).map(move |width| (length, width))) {
            let value = |at: usize| if at < length { (at * 7919 % 31) as f32 } else { BARRED };
            let row: Vec<Block> = (0..=length.div_ceil(BLOCK)).map(|at| from_fn(|k| value(at * BLOCK + k))).collect();
            let mut ahead = vec![[0.0; BLOCK]; row.len()];
            least_ahead(&row, &mut ahead, length, width);
            for at in 0..length {
                assert_eq!(ahead.as_flattened()[at], (at..at + width).map(value).fold(BARRED, f32::min));
            }
        }
    }
}
