//! What the solvers work on: the problem with its shop and its costs, subproblems, and the problem with time reversed.

mod cost;
pub mod pools;
pub mod problem;
pub(crate) mod reversed;
mod shop;
pub(crate) mod subproblem;
