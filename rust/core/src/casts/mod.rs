//! The search in which castings may move. It anneals the machines' orders, and a timer says what each order costs.
//!
//! [`delays`] keeps every rule, and postpones casts to do so. [`rescue`] lets any rule give at a price. Each has a
//! timer of its own on the temporal network, because the first must meet every wait limit exactly and the second must
//! always answer.

mod anneal;
pub mod delays;
pub mod moving;
pub mod rescue;
#[cfg(test)]
mod tests;
