//! The default solver. Prices guide a beam or start off ADMM, annealing improves what those build, and partition
//! crossover joins the best parts of all attempts. The prices also bound the optimum, and an exact beam closes the gap.
//!
//! It works in rounds of growing size. What a round does depends on earlier results alone, never on threads
//! or, without a time limit, on the clock.

mod admm;
mod anneal;
mod beam;
pub(crate) mod bound;
mod crossover;
pub mod explain;
mod focus;
mod incumbent;
mod pieces;
mod repair;
mod round;
mod selector;
#[cfg(test)]
mod tests;
mod tuning;

use crate::control::{Allowance, Control};
use crate::model::problem::{Problem, Solution, Tick, minutes};
use crate::model::reversed::ReversedProblem;
use crate::timing::{Neighbours, Timeline};
pub(crate) use beam::mix;
use bound::{CostToGo, Grid, Prices, Rounding};
use explain::overloads;
use incumbent::Incumbent;
pub use incumbent::{Outcome, Sample};
use round::{Method, Round};
use selector::MethodSelector;
use tuning::*;

#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u64,
    pub start: Option<Solution>,
    /// Scales the work that is done without a time limit. At 0 there is only a greedy attempt.
    pub effort: f64,
    /// Stops at the first valid solution.
    pub any_valid: bool,
    /// Gives up after so many seconds, unless it has a valid solution by then.
    pub give_up: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { seed: 0, start: None, effort: 1.0, any_valid: false, give_up: None }
    }
}

/// Solves on the threads of the rayon pool that it is called in.
pub fn search(problem: &Problem, options: &Options, control: &Control) -> Outcome {
    search_on(problem, options, COARSE, control)
}

/// Like [`search`], with so many cells to a usual step on the first grid.
fn search_on(problem: &Problem, options: &Options, cells: Tick, control: &Control) -> Outcome {
    let Ok(reversed) = ReversedProblem::new(problem) else { return Outcome { infeasible: true, ..Outcome::default() } };
    let mut search = Search::new(&reversed, options, control);
    search.incumbent.raise_bound(reversed.alone(), 0.5);
    if let Some(start) = options.start.clone().or_else(|| reversed.charges.is_empty().then(Solution::default)) {
        search.incumbent.offer(Timeline::new(problem, &start).solution());
    }
    if !reversed.charges.is_empty() && !search.has_answer() {
        search.run(cells);
    }
    search.incumbent.outcome
}

struct Search<'a> {
    reversed: &'a ReversedProblem<'a>,
    options: &'a Options,
    control: &'a Control,
    incumbent: Incumbent<'a>,
    /// The cell size of the grid that gives bounds. It loses nothing if the plan's times have a common unit that is not
    /// too small.
    fine_cell: Tick,
    /// A task's work in the next round, and in all the rounds to come.
    work: f64,
    work_left: f64,
    /// What the last round took, or would have taken at its turn's work.
    seconds: f64,
    selector: MethodSelector,
}

impl<'a> Search<'a> {
    fn new(reversed: &'a ReversedProblem<'a>, options: &'a Options, control: &'a Control) -> Self {
        let (steps, quantum) = (reversed.steps.len() as f64, reversed.time_quantum());
        let counted = (DEFAULT_WORK * options.effort * steps.max(FEWEST_STEPS_IN_ALL).sqrt()).max(0.0);
        let work_left = if control.seconds_left().is_some() { f64::INFINITY } else { counted };
        Self {
            reversed,
            options,
            control,
            incumbent: Incumbent::new(reversed, control),
            fine_cell: if reversed.usual / quantum <= FINE { quantum } else { reversed.usual / (FINE / 2) },
            work: (FIRST_WORK * steps.max(FEWEST_STEPS_AT_FIRST))
                .min(work_left)
                .max(FIRST_WORK * LEAST_FIRST_SHARE * steps),
            work_left,
            seconds: 0.0,
            selector: MethodSelector::new(reversed, options.effort),
        }
    }

    fn run(&mut self, cells: Tick) {
        let (reversed, control) = (self.reversed, self.control);
        let (neighbours, began) = (Neighbours::new(reversed.problem), control.seconds());
        let mut prices = Prices::new(self.guiding_grid(cells));
        let unpriced = CostToGo::new(&prices);
        // Laying out a grid and its cost-to-go table cannot be cut short, so it is begun only if there is time.
        let seconds_by_cell = (control.seconds() - began) * prices.grid.cell as f64;
        let has_time = |cell: Tick| {
            control.seconds_left().is_none_or(|left| left > GRID_TIME_MARGIN * seconds_by_cell / cell as f64)
        };
        // Something to return, however short the time.
        let seconds = control.seconds_left().map(|left| left * self.share_until_giving_up());
        if let Some(greedy) = beam::greedy(&unpriced, &control.share(seconds)) {
            self.incumbent.offer(Timeline::new(reversed.problem, &greedy).solution());
        }
        self.incumbent.log(|| "greedy start".into());
        if self.options.start.is_some() && control.seconds_left().is_some() {
            self.anneal_start(&unpriced, &neighbours);
        }
        drop(unpriced);

        let mut uncut = pieces::is_long(reversed);
        while !self.is_done() {
            prices = self.improved(prices);
            if control.must_stop() || self.seconds_until_giving_up() <= 0.0 {
                break;
            }
            let cost_to_go = CostToGo::new(&prices);
            if prices.grid.rounding == Rounding::Relaxed {
                self.incumbent.raise_bound(cost_to_go.bound, cost_to_go.error);
                self.selector.judge_prices(cost_to_go.bound, &self.incumbent.outcome);
            }
            self.incumbent.log(|| format!("prices on cells of {:.2} min", minutes(prices.grid.cell)));
            while !self.is_done() {
                self.round(&cost_to_go, &neighbours);
                if !self.has_answer() && self.incumbent.outcome.valid().is_some() && std::mem::take(&mut uncut) {
                    pieces::solve_in_pieces(reversed, self.options, control, &mut self.incumbent);
                }
                // A rough bound is better than none.
                let grid = &prices.grid;
                while grid.rounding == Rounding::Nearest && !has_time(self.fine_cell) && self.fine_cell < grid.cell {
                    self.fine_cell *= 2;
                }
                let cell = if self.selector.is_early() { grid.cell } else { self.fine_cell };
                if self.selector.wants_prices() && has_time(cell) {
                    break;
                }
            }
        }
    }

    /// Anneals a valid start for as long as that gains much. In a full shop with little time, no beam may find
    /// another valid solution, and a start that was made only to fit can wait twice as long as it needs to.
    fn anneal_start(&mut self, cost_to_go: &CostToGo, neighbours: &Neighbours) {
        let methods = vec![Method::Anneal; rayon::current_num_threads()];
        let cost = |incumbent: &Incumbent| incumbent.outcome.valid().map(|(_, score)| score.cost as f64);
        for (number, time) in START_ANNEALING_TIMES.into_iter().enumerate() {
            let Some(before) = cost(&self.incumbent) else { return };
            let allowance = Allowance::new(self.control, (self.work * f64::from(1 << number)) as u64, time);
            let seed = mix(self.options.seed ^ number as u64);
            let (first, wide, goes_back, stalled, near) = (false, false, false, false, false);
            Round { cost_to_go, neighbours, allowance, seed, first, wide, goes_back, stalled, near }
                .run(&methods, &mut self.incumbent);
            self.incumbent.log(|| "annealing of the start".into());
            if cost(&self.incumbent).is_none_or(|after| after > (1.0 - START_ANNEALING_PAYS) * before) {
                return;
            }
        }
    }

    /// The prices after their updates for the next round, which may be on a finer grid.
    fn improved(&self, mut prices: Prices<'a>) -> Prices<'a> {
        let improve = |prices: &mut Prices, pricing: Pricing, work: u64| {
            let allowance = Allowance::new(self.control, work, pricing.time * self.share_until_giving_up());
            prices.improve(pricing.updates, pricing.held_back, &allowance);
        };
        if self.selector.is_early() {
            let pricing = self.selector.early_pricing();
            let updates = pricing.updates >> u8::from(self.options.effort < LOW_EFFORT);
            improve(&mut prices, Pricing { updates, ..pricing }, u64::MAX);
        } else if self.selector.is_wide() {
            improve(&mut prices, WIDE_COARSE_PRICING, u64::MAX);
            prices = self.refined(prices, (self.reversed.usual / MEDIUM / self.fine_cell).max(1) * self.fine_cell);
            improve(&mut prices, WIDE_MEDIUM_PRICING, u64::MAX);
        } else {
            prices = self.refined(prices, self.fine_cell);
            let (share, updates) = (self.selector.pricing(), FINE_PRICING.updates << self.selector.round);
            let pricing = Pricing { updates, time: share * FINE_PRICING.time, ..FINE_PRICING };
            improve(&mut prices, pricing, (share * FINE_PRICING_WORK * self.work) as u64);
        }
        prices
    }

    /// The prices on a grid that gives bounds, with cells no larger than this.
    fn refined(&self, prices: Prices<'a>, cell: Tick) -> Prices<'a> {
        if prices.grid.rounding == Rounding::Relaxed && prices.grid.cell <= cell {
            return prices;
        }
        prices.on(Grid::new(self.reversed, cell, Rounding::Relaxed))
    }

    fn round(&mut self, cost_to_go: &CostToGo, neighbours: &Neighbours) {
        let most_time = self.share_until_giving_up();
        let (control, first, selector) = (self.control, self.selector.round == 0, &mut self.selector);
        let (began, left) = (control.seconds(), control.seconds_left().unwrap_or(f64::INFINITY));
        let (is_last, wide) = (selector.stretch(left < LAST_TIMED_ROUND_MARGIN * self.seconds), selector.is_wide());
        let scale = selector.scale(self.reversed.steps.len(), self.work, self.work_left);
        let work = self.work * if is_last { LAST_TIMED_ROUND_STRETCH } else { scale };
        let allowance = Allowance::new(control, work as u64, selector.round_time().min(most_time));
        let seed = mix(mix(self.options.seed) ^ selector.round);
        // Without a time limit there are two tasks on any number of threads, so that the result is the same.
        let methods = selector.methods(if control.seconds_left().is_some() { rayon::current_num_threads() } else { 2 });
        let near = selector.is_near() && methods.contains(&Method::Prove);
        let (stalled, goes_back) = (selector.stalled, selector.goes_back(self.incumbent.outcome.valid().is_some()));
        let round = Round { cost_to_go, neighbours, allowance, seed, first, wide, goes_back, stalled, near };
        let reached = round.run(&methods, &mut self.incumbent);
        self.incumbent.log(|| {
            let names: Vec<_> = methods.iter().map(|method| method.name()).collect();
            format!("round {}: {}; work {work:.1e} each", selector.round + 1, names.join(", "))
        });
        self.seconds = (control.seconds() - began) / scale;
        let outcome = &mut self.incumbent.outcome;
        selector.judge_round(&reached, cost_to_go.bound, outcome);
        if first && outcome.valid().is_none() && !control.must_stop() && !overloads(self.reversed).is_empty() {
            outcome.infeasible = true;
        }

        let patience = if outcome.valid().is_some() { 1.0 } else { PATIENCE };
        self.work_left -= work / if wide { PATIENCE } else { patience };
        let rest = self.work_left * patience;
        let grown = self.work * if first && outcome.valid().is_none() { FIRST_GROWTH_TO_FIT } else { GROWTH };
        self.work = if rest < LAST_ROUND_STRETCH * grown { rest + 1.0 } else { grown }.min(MOST_WORK);
    }

    fn is_done(&self) -> bool {
        let is_spent = self.work_left <= 0.0 || self.seconds_until_giving_up() <= 0.0;
        self.has_answer() || is_spent || self.incumbent.outcome.infeasible || self.control.must_stop()
    }

    /// The share of the time that is left, up to all of it, that may be spent before giving up.
    fn share_until_giving_up(&self) -> f64 {
        self.control.seconds_left().map_or(1.0, |left| (self.seconds_until_giving_up() / left).min(1.0))
    }

    fn seconds_until_giving_up(&self) -> f64 {
        let give_up = self.options.give_up.filter(|_| self.incumbent.outcome.valid().is_none());
        give_up.map_or(f64::INFINITY, |seconds| (seconds - self.control.seconds()).max(0.0))
    }

    fn has_answer(&self) -> bool {
        self.incumbent.outcome.is_optimal() || (self.options.any_valid && self.incumbent.outcome.valid().is_some())
    }

    /// The first grid, with about so many cells to a usual step. If the plan's own unit of time is nearly as coarse,
    /// that is the cell, and the grid gives bounds too.
    fn guiding_grid(&self, cells: Tick) -> Grid<'a> {
        let (usual, quantum) = (self.reversed.usual, self.reversed.time_quantum());
        if usual / quantum <= cells * 3 / 2 {
            return Grid::new(self.reversed, quantum, Rounding::Relaxed);
        }
        Grid::new(self.reversed, (usual / cells + quantum / 2) / quantum * quantum, Rounding::Nearest)
    }
}
