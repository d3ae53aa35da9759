//! Start times for given machines and orders, and random changes to those orders.
//!
//! [`StepRules`] is what the model asks of one step's start. A [`TemporalNetwork`] times all steps by those rules, in
//! passes forward and backward. A [`Timeline`] keeps the backward pass's result up to date while the [`Orders`] change.

mod moves;
mod network;
mod orders;
mod rules;
#[cfg(test)]
mod tests;
mod timeline;

pub use moves::{Mover, Neighbours};
pub use network::TemporalNetwork;
pub use orders::Orders;
pub use rules::StepRules;
pub use timeline::Timeline;
