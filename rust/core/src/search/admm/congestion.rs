//! What machine time costs a charge, given where the others are.

use std::ops::Range;

use multiversion::multiversion;

use super::axis::{Block, TimeAxis};
use crate::model::problem::Tick;
use crate::search::bound::CostToGo;
use crate::simd::{BLOCK, earlier, from_fn, later};

/// A cell starts at this multiple of its price in the Lagrangian relaxation, but no higher than this price.
const FIRST_MARKUP: f32 = 1.2;
const DEAREST_FIRST: f32 = 5.0;
/// The first price of a cell in which the machine is down, and the highest price of all.
const DOWNTIME_PRICE: f32 = 8.0;
const DEAREST: f32 = 1e4;
/// In a sweep, each step too many raises a price by this amount, and by this share of itself.
const FIXED_RISE: f32 = 0.06;
const RELATIVE_RISE: f32 = 0.042;
/// The penalty is greater by this share for each unit of a cell's price.
const PENALTY_PER_PRICE: f32 = 0.55;

/// The cells of all pools. Prices are in minutes of waiting per minute of machine time.
#[derive(Debug)]
pub struct Congestion {
    prices: Vec<f32>,
    /// The steps in each cell less the machines. A step that covers part of a cell counts in part.
    excess: Vec<f32>,
    /// The augmented Lagrangian's penalty: how much dearer a cell is at once for each step in it. It is what makes
    /// charges stay where they are.
    pub penalty: f32,
}

impl Congestion {
    /// An empty shop.
    pub fn new(axis: &TimeAxis, cost_to_go: &CostToGo) -> Self {
        let reversed = axis.reversed;
        let mut congestion = Self { prices: Vec::new(), excess: Vec::new(), penalty: 0.0 };
        for (index, pool) in reversed.pools.iter().enumerate() {
            let left = |cell: usize| cost_to_go.left(index, axis.origin + cell as Tick * axis.cell);
            let prices = (0..axis.cells).map(|cell| axis.in_cells((left(cell) - left(cell + 1)) as Tick));
            congestion.prices.extend(prices.map(|price| (FIRST_MARKUP * price).min(DEAREST_FIRST)));
            congestion.excess.resize(congestion.prices.len(), -(pool.members.len() as f32));
            for stop in &reversed.problem.shop.downtime[reversed.members[pool.members.start]] {
                let cells = congestion.occupy(axis, index, -stop.end..-stop.start, pool.members.len() as f32);
                congestion.prices[cells].fill(DOWNTIME_PRICE);
            }
        }
        congestion
    }

    /// Adds `count` steps to a stretch of a pool. Returns the cells that it covers whole.
    #[inline]
    pub fn occupy(&mut self, axis: &TimeAxis, pool: usize, span: Range<Tick>, count: f32) -> Range<usize> {
        let [start, end] = [span.start, span.end].map(|time| {
            let place = axis.in_cells(time - axis.origin).clamp(0.0, (axis.cells - 1) as f32);
            (pool * axis.cells + place as usize, place - place as usize as f32)
        });
        self.excess[start.0..end.0].iter_mut().for_each(|excess| *excess += count);
        self.excess[start.0] -= count * start.1;
        self.excess[end.0] += count * end.1;
        end.0.min(start.0 + 1)..end.0
    }

    /// What one more step would pay for each cell from `first` on: the rise of the augmented Lagrangian.
    #[inline(always)]
    pub fn marginal_costs(&self, first: usize, costs: &mut [Block]) {
        let cells = first..first + costs.len() * BLOCK;
        let (prices, excess) = (self.prices[cells.clone()].as_chunks().0, self.excess[cells].as_chunks().0);
        let (penalty, rise) = (self.penalty, self.penalty * PENALTY_PER_PRICE);
        for (index, cost) in costs.iter_mut().enumerate() {
            let (prices, excess): (Block, Block) = (prices[index], excess[index]);
            *cost = from_fn(|lane| later(prices[lane] + (penalty + rise * prices[lane]) * (excess[lane] + 0.5), 0.0));
        }
    }

    /// Moves each price by its excess. Returns the work done.
    pub fn adjust(&mut self) -> u64 {
        adjust(&mut self.prices, &self.excess);
        self.prices.len() as u64 / 2
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn adjust(prices: &mut [f32], excess: &[f32]) {
    for (price, &excess) in prices.iter_mut().zip(excess) {
        *price = earlier(later(*price + (FIXED_RISE + RELATIVE_RISE * *price) * excess, 0.0), DEAREST);
    }
}
