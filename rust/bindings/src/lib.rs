//! The extension module `sccs_fast._core`. It converts, releases the GIL and calls the engine.

mod delays;
mod error;
mod evaluator;
mod moving;
mod population;
mod problem;
mod rescue;
mod risk;
mod search;
mod simulate;
mod watch;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        delays::least_delays,
        evaluator::Evaluator,
        moving::{MovableCasts, Moved},
        population::{Populations, close_in, load_numpy, wolves_as_genes},
        problem::Problem,
        rescue::rescue,
        risk::plan_for_risk,
        search::{Searched, reasons, search},
        simulate::{Simulation, Tally},
        watch::cores,
    };

    #[pymodule_export]
    const GENE_UNIT: i64 = sccs_core::hega::GENE_UNIT;
    #[pymodule_export]
    const MINUTE: i64 = sccs_core::model::problem::MINUTE;
    #[pymodule_export]
    const NO_LIMIT: i64 = sccs_core::model::problem::NO_LIMIT;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
