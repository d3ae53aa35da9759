//! The population of HEGA, the genetic algorithm of Yan et al. (2023). The caller selects the parents and sets
//! the rates. This side draws and applies the operations, then decodes, repairs and scores.

mod choice;
mod decode;
mod draws;
mod first;
mod passes;
mod phases;
mod population;
mod resume;
mod wolves;
mod workers;

pub use decode::{Decoded, Score};
pub use population::{Breeding, Population, Standing};
pub use wolves::{close_in, wolves_as_genes};
