//! Lower bounds on the cost of any placement of the casts.
//!
//! [`casters`] is exact about the casters and ignores the shop before them. [`priced`] is a Lagrangian relaxation of
//! both.

pub mod casters;
mod cells;
mod paths;
pub mod priced;
