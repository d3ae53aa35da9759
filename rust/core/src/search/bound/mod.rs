//! The Lagrangian relaxation. Each time slot of each pool of machines has a price (its multiplier), and each charge
//! takes its cheapest path as if it were alone. What the charges pay, less the price of all the capacity, is a lower
//! bound. The same prices tell the beam what a partial schedule will go on to cost.

mod cost_to_go;
mod grid;
pub mod multipliers;
mod paths;
mod prices;

pub use cost_to_go::CostToGo;
pub use grid::{BARRED, CELL_COST, Grid, Rounding};
pub use prices::Prices;
