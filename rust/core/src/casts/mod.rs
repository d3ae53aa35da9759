//! The search in which castings may move. It anneals the machines' orders, and a timer says what each order costs.
//!
//! [`delays`] postpones casts by as little as keeps every rule. [`rescue`] lets any rule give at a price. [`moving`]
//! chooses starts and casters for the least cost. Each has a timer of its own on the temporal network, because each
//! wants other times from the same orders: the earliest, those nearest to an old schedule, and those that wait least.

mod anneal;
pub mod delays;
pub mod moving;
pub mod rescue;
#[cfg(test)]
mod tests;
