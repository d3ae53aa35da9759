//! The population of HEGA, the genetic algorithm of Yan et al. (2023), and its decoder. The caller selects the parents
//! and sets the rates. This side draws and applies the operations, then decodes, repairs and scores.

mod decoder;
mod draws;
mod evaluator;
mod first;
mod genome;
mod lanes;
mod phases;
mod plain;
mod population;
mod wolves;
mod workers;

pub use evaluator::Evaluator;
pub use first::first_picks;
pub use genome::{GENE_UNIT, Score};
pub use plain::Decoded;
pub use population::{Breeding, Population, Standing};
pub use wolves::{close_in, wolves_as_genes};
