//! Simulated annealing on the machines' orders, where each change is timed in full because it may move any casting.

use rayon::prelude::*;

use crate::control::Allowance;
use crate::model::problem::{Problem, Solution};
use crate::timing::{Mover, Orders};

/// Costs that differ by less than this many minutes are equal.
const TIE: f64 = 1e-6;
/// Moves between two looks at the clock.
const BATCH: u64 = 8;

/// Works out the castings and the starts for given machines and orders.
pub trait Timer: Clone + Send {
    /// False if the orders allow no schedule, or none that costs at most `limit`. The times are then void.
    fn time(&mut self, orders: &Orders, limit: f64) -> bool;
    /// In minutes.
    fn cost(&self) -> f64;
    fn solution(&self) -> &Solution;
    /// The units of work that all its timings have taken.
    fn work(&self) -> u64;

    /// Annealing accepts a state by its cost, but returns the one that is best by this.
    fn is_better_than(&self, other: &Self) -> bool {
        self.cost() < other.cost()
    }

    /// The other timer, if it is better.
    fn or_better(self, other: Self) -> Self {
        if other.is_better_than(&self) { other } else { self }
    }

    /// The best of this timer and of some attempts that run side by side, each from its number.
    fn or_best_of(self, attempts: u64, attempt: impl Fn(u64) -> Self + Sync + Send) -> Self {
        (0..attempts).into_par_iter().map(attempt).collect::<Vec<_>>().into_iter().fold(self, Self::or_better)
    }
}

/// Chooses the changes to try: to the orders, or to the timer's own decisions.
pub trait Moves<T> {
    /// False if the move drawn is impossible, or is sure enough to cost more than the `rise` that would be accepted.
    fn propose(&mut self, timer: &mut T, orders: &mut Orders, mover: &mut Mover, rise: f64) -> bool;
    /// Undoes what the last move changed in the timer.
    fn reject(&mut self, _timer: &mut T) {}
    /// Looks at the start, and then at each state that is accepted. False if it leaves nothing to gain.
    fn accept(&mut self, timer: &T) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub struct Cooling {
    /// The temperature at which each cycle starts, in minutes. It falls to 0 with the cube of the time left.
    pub hot: f64,
    pub cycles: f64,
    /// The moves of all cycles together. If the allowance runs out sooner, the cycles are shorter.
    pub moves: f64,
}

/// Returns the best state that it has seen. `best` is timed, and so is the result.
pub fn anneal<T: Timer>(
    problem: &Problem,
    mut best: T,
    moves: &mut impl Moves<T>,
    mover: &mut Mover,
    cooling: Cooling,
    allowance: &Allowance,
) -> T {
    if !moves.accept(&best) {
        return best;
    }
    let mut orders = Orders::new(problem, best.solution());
    orders.set_starts(&best.solution().start);
    let (mut timer, mut cost, began) = (best.clone(), best.cost(), best.work());
    let mut progress = 0.0;
    for done in 0u64.. {
        if done.is_multiple_of(BATCH) {
            progress = (done as f64 / cooling.moves).max(allowance.used(timer.work() - began));
            if progress >= 1.0 || allowance.control.must_stop() {
                break;
            }
        }
        let temperature = cooling.hot * (1.0 - (progress * cooling.cycles).fract()).powi(3);
        let rise = TIE - temperature * mover.unit().ln();
        if !(moves.propose(&mut timer, &mut orders, mover, rise) && timer.time(&orders, cost + rise)) {
            orders.undo(0);
            moves.reject(&mut timer);
            continue;
        }
        orders.set_starts(&timer.solution().start);
        cost = timer.cost();
        if timer.is_better_than(&best) {
            best.clone_from(&timer);
        }
        if !moves.accept(&timer) {
            break;
        }
    }
    best
}
