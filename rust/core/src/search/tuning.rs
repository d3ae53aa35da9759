//! The parameters that steer the rounds of the search.
//!
//! A *usual step* is the median time for which a step holds its machine. *Work* is counted in the units of an
//! [`Allowance`](crate::control::Allowance), and is given here for one task of a round.

use crate::model::problem::Tick;

// The grids of the prices, in cells per usual step.

/// The first grid only guides the beam.
pub const COARSE: Tick = 40;
/// The grid of a wide round has about so many cells.
pub const MEDIUM: Tick = 120;
/// The grid that gives the bounds has at most so many.
pub const FINE: Tick = 900;
/// A grid is laid out only if the time left is this many times what that should take.
pub const GRID_TIME_MARGIN: f64 = 2.0;

// The work of the rounds.

/// The first round's work, for each step of the plan. A smaller plan counts as one of so many steps.
pub const FIRST_WORK: f64 = 60_000.0;
pub const FEWEST_STEPS_AT_FIRST: f64 = 20.0;
/// However small the effort, the first round gets this share of its work.
pub const LEAST_FIRST_SHARE: f64 = 0.25;
/// Each round gets this many times the work of the one before, up to a limit.
pub const GROWTH: f64 = 2.5;
pub const MOST_WORK: f64 = 1e11;
/// The growth after a first round that found no valid solution. The second round then tries other methods on hardly a
/// larger scale, unless it is a wide round.
pub const FIRST_GROWTH_TO_FIT: f64 = 1.5;
/// A wide round's work, for each step of the plan.
pub const WIDE_WORK: f64 = 1e6;
/// Without a time limit, all rounds together get this work times the square root of the number of steps. A smaller plan
/// counts as one of so many steps.
pub const DEFAULT_WORK: f64 = 1.8e7;
pub const FEWEST_STEPS_IN_ALL: f64 = 50.0;
/// A plan that has no good schedule yet is worth this many times the work of one that could be a little better.
pub const PATIENCE: f64 = 2.0;
/// A round takes all the work that is left, if that is under this many times its own.
pub const LAST_ROUND_STRETCH: f64 = 1.5;
/// Under a time limit, a round is the last if the time left is under this many times what the one before it took.
pub const LAST_TIMED_ROUND_MARGIN: f64 = 5.5;
/// That round may do this many times its work.
pub const LAST_TIMED_ROUND_STRETCH: f64 = 4.0;
/// The shares of the time left that a round may take: an early one, a later one, and the first on a plain plan.
pub const EARLY_ROUND_TIME: f64 = 0.7;
pub const ROUND_TIME: f64 = 0.97;
pub const PLAIN_ROUND_TIME: f64 = 0.35;

// The kinds of plan.

/// A plan of up to so many charges is broken in few places, so that LNS and ADMM can repair them all.
pub const SHORT_PLAN: usize = 400;
/// With more pools than this, a beam has too many states that are alike, and ADMM does better.
pub const FEW_POOLS: usize = 12;
/// A long plan is plain if its steps have fewer modes than this on average. Its first round and its first fine
/// prices then get less time, so that a proof can reach its end.
pub const FEW_MODES: f64 = 1.5;

// The choice of methods.

/// In so many early rounds, finding a valid solution comes before the bound. Among many pools ADMM finds it, which
/// needs no fine prices.
pub const EARLY_ROUNDS: u64 = 3;
pub const EARLY_ROUNDS_AMONG_MANY_POOLS: u64 = 4;
/// A method that has not paid so far is tried again in one round of so many.
pub const RETRY_EVERY: u64 = 4;
/// With many threads, one task of so many only anneals.
pub const ANNEAL_EVERY: u64 = 4;
/// Below this effort, the early rounds get half their price updates, and neither LNS nor ADMM runs.
pub const LOW_EFFORT: f64 = 0.1;
/// A proof pays if it closes this share of the gap that the prices leave, or ends within this share of a usual step.
pub const PROOF_PAYS: f64 = 0.2;
pub const PROOF_REACH: f64 = 0.4;
/// A proof is near if the prices leave a gap of under this share of a usual step.
pub const PROOF_NEAR: f64 = 0.3;
/// With a gap of more than so many usual steps a proof is not worth a task, unless the plan is long.
pub const PROOF_FAR: f64 = 2.0;
/// A beam pays if it ends behind the best solution by less than this share of the gap plus this share of a usual step.
pub const BEAM_PAYS_OF_GAP: f64 = 0.7;
pub const BEAM_PAYS_OF_STEP: f64 = 0.1;
/// The cost of a tick of violation, when what a beam or ADMM reached is compared with other results.
pub const VIOLATION_WEIGHT: f64 = 2.0;

// The prices.

/// How the prices are improved before a round.
#[derive(Clone, Copy)]
pub struct Pricing {
    /// The most updates of the prices. After the early rounds, they double with each round.
    pub updates: usize,
    /// The share of the time left that they may take.
    pub time: f64,
    /// The share of the capacity that the prices treat as missing. A smaller shop makes the beam careful with the real
    /// one.
    pub held_back: f32,
}

pub const FIRST_PRICING: Pricing = Pricing { updates: 160, time: 0.35, held_back: 0.0 };
/// Before the other early rounds: of a large plan that is not long, and of any other.
pub const EARLY_LARGE_PRICING: Pricing = Pricing { held_back: 0.1, ..FIRST_PRICING };
pub const EARLY_PRICING: Pricing = Pricing { held_back: 0.01, ..FIRST_PRICING };
/// Before a wide round: on the first grid, and then on the medium one.
pub const WIDE_COARSE_PRICING: Pricing = Pricing { updates: 160, time: 0.15, held_back: 0.03 };
pub const WIDE_MEDIUM_PRICING: Pricing = Pricing { updates: 300, time: 0.3, held_back: 0.01 };
/// Before a later round, with at most this multiple of a task's work.
pub const FINE_PRICING: Pricing = Pricing { updates: 150, time: 0.3, held_back: 0.0 };
pub const FINE_PRICING_WORK: f64 = 1.5;
/// The shares of that work and time: where all tasks run ADMM, so that the prices serve the bound alone, and for the
/// first fine prices of a plain plan.
pub const PRICING_BESIDE_ADMM: f64 = 0.6;
pub const PLAIN_PRICING: f64 = 0.4;
/// Prices pay if they close this share of the gap that the charges alone leave, or that the last prices left.
pub const PRICES_PAY: f64 = 0.1;
/// The prices have settled by this round, and are left as they are after it.
pub const LAST_PRICED_ROUND: u64 = 7;

/// Under a time limit, a valid start is annealed first, in turns that take at most these shares of the time left. A
/// further turn follows only if the last one lowered the cost by this share.
pub const START_ANNEALING_TIMES: [f64; 4] = [0.1, 0.25, 0.4, 0.6];
pub const START_ANNEALING_PAYS: f64 = 0.01;
