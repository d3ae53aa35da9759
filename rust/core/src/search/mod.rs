//! The default solver. Prices guide a beam, annealing polishes what it builds, and the best parts of all
//! attempts are spliced together. The prices also bound the optimum, and an exact beam closes the gap.
//!
//! It works in rounds that double in size. What a round does depends on earlier results alone, never on
//! threads or, without a time limit, on the clock.

mod anneal;
mod beam;
mod focus;
mod splice;

use rayon::prelude::*;

use crate::bound::{Grid, Outlook, Prices, Rounding};
use crate::control::{Allowance, Control};
use crate::explain::overloads;
use crate::mirror::Mirror;
use crate::moves::Neighbours;
use crate::problem::{Problem, Score, Solution, Tick};
use crate::timing::Timeline;
use crate::tune;
use focus::Focus;
use splice::splice;

/// Cells per usual step: on the grid that first guides the beam, and at most on the one that gives bounds.
const COARSE: Tick = 40;
const FINE: Tick = 900;
/// The work of the first round's lanes, for each step of the plan.
const FIRST_WORK: u64 = 60_000;
/// The work of all rounds' lanes together, for a plan of `USUAL_STEPS` without a time limit.
const DEFAULT_WORK: f64 = 5e8;
const USUAL_STEPS: f64 = 500.0;

#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u64,
    pub start: Option<Solution>,
    /// Scales the work that is done without a time limit.
    pub effort: f64,
    /// Stops at the first valid solution.
    pub any_valid: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { seed: 0, start: None, effort: 1.0, any_valid: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub seconds: f64,
    pub objective: Option<Tick>,
    pub bound: Tick,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The best found. It is valid only if its score has no violation.
    pub best: Option<(Solution, Score)>,
    /// No valid solution costs less.
    pub bound: Tick,
    /// Proved to have no valid solution.
    pub infeasible: bool,
    pub history: Vec<Sample>,
}

impl Outcome {
    pub fn valid(&self) -> Option<&(Solution, Score)> {
        self.best.as_ref().filter(|(_, score)| score.violation == 0)
    }

    pub fn is_optimal(&self) -> bool {
        self.valid().is_some_and(|(_, score)| score.cost <= self.bound)
    }
}

/// Solves on the threads of the rayon pool that it is called in.
pub fn search(problem: &Problem, options: &Options, control: &Control) -> Outcome {
    let Ok(mirror) = Mirror::new(problem) else { return Outcome { infeasible: true, ..Outcome::default() } };
    if mirror.trips.is_empty() {
        let score = problem.score(&Solution::default());
        return Outcome { best: Some((Solution::default(), score)), bound: score.cost, ..Outcome::default() };
    }
    let mut search = Search {
        mirror: &mirror,
        options,
        control,
        pools: mirror.pools.iter().map(|pool| mirror.seats[pool.seats.clone()].to_vec()).collect(),
        neighbours: Neighbours::new(problem),
        quantum: mirror.cost_quantum(),
        outcome: Outcome::default(),
    };
    search.run();
    search.outcome
}

struct Search<'a> {
    mirror: &'a Mirror<'a>,
    options: &'a Options,
    control: &'a Control,
    pools: Vec<Vec<usize>>,
    neighbours: Neighbours,
    quantum: Tick,
    outcome: Outcome,
}

/// One of the things that a round does side by side.
#[derive(Clone, Copy, Debug)]
enum Lane {
    /// Builds a new solution, and polishes it.
    Build,
    /// Tries for a proof, then polishes the best solution with what is left.
    Prove,
}

impl<'a> Search<'a> {
    fn run(&mut self) {
        let (mirror, control, problem) = (self.mirror, self.control, self.mirror.problem);
        let quantum = mirror.time_quantum();
        let exact = |cells: Tick| mirror.usual / quantum <= cells;
        let relaxed =
            || Grid::new(mirror, if exact(FINE) { quantum } else { mirror.usual / (FINE / 2) }, Rounding::Relaxed);
        let coarse = (mirror.usual / COARSE + quantum / 2) / quantum * quantum;
        let mut prices =
            Prices::new(if exact(COARSE * 3 / 2) { relaxed() } else { Grid::new(mirror, coarse, Rounding::Nearest) });

        // Something to return, however short the time.
        if let Some(start) = &self.options.start {
            self.offer(&Timeline::new(problem, start).solution());
        }
        let unpriced = Outlook::new(&prices);
        self.raise_bound(mirror.alone(), 0.5);
        if let Some(greedy) = beam::greedy(&unpriced, control) {
            self.offer(&Timeline::new(problem, &greedy).solution());
        }
        drop(unpriced);

        let size = problem.steps.len() as f64 / USUAL_STEPS;
        let mut left = DEFAULT_WORK * self.options.effort * if size > 1.0 { size.sqrt() } else { size.max(0.1).sqrt() };
        let mut work = (FIRST_WORK * (problem.steps.len() as u64).max(20))
            .min(left as u64 + 1)
            .max(FIRST_WORK / 4 * problem.steps.len() as u64);
        for round in 0u64.. {
            if self.is_done() || (control.seconds_left().is_none() && left <= 0.0) {
                break;
            }
            if round == 0 {
                prices.improve(
                    if self.options.effort < 0.1 { tune!("MR", 80.0) } else { tune!("R0", 160.0) } as usize,
                    &Allowance::new(control, u64::MAX, tune!("PS", 0.4)),
                );
            } else if round <= 8 {
                if prices.grid.rounding == Rounding::Nearest && round >= tune!("FR", 1.0) as u64 {
                    prices = prices.on(relaxed());
                }
                prices.improve(150 << round, &Allowance::new(control, (work as f64 * tune!("PW", 1.5)) as u64, 0.3));
            }
            if control.must_stop() {
                break;
            }
            let outlook = Outlook::new(&prices);
            if prices.grid.rounding == Rounding::Relaxed {
                self.raise_bound(outlook.bound, outlook.error);
            }
            if !self.is_done() {
                self.round(&outlook, round, &Allowance::new(control, work, if round == 0 { 0.85 } else { 0.97 }));
            }
            if round == 0 && self.outcome.valid().is_none() && !control.must_stop() && !overloads(mirror).is_empty() {
                self.outcome.infeasible = true;
            }
            // A plan that has no schedule yet is worth more effort than one that could be a little better.
            left -= work as f64 * if self.outcome.valid().is_some() { 1.0 } else { 0.5 };
            work = (work as f64 * tune!("GROW", 2.0)).min(1e11) as u64;
            if control.seconds_left().is_none() && self.outcome.valid().is_some() {
                work = work.min(left.max(0.0) as u64 + 1);
            }
        }
    }

    fn is_done(&self) -> bool {
        let outcome = &self.outcome;
        outcome.is_optimal()
            || outcome.infeasible
            || (self.options.any_valid && outcome.valid().is_some())
            || self.control.must_stop()
    }

    fn round(&mut self, outlook: &Outlook, round: u64, allowance: &Allowance) {
        let Some((best, score)) = &self.outcome.best else { return };
        let (problem, focus) = (self.mirror.problem, Focus::new(outlook.grid, best));
        let count = if self.control.seconds_left().is_some() { rayon::current_num_threads() } else { 2 };
        let cutoff =
            if score.violation > 0 { f64::INFINITY } else { (score.cost - self.quantum) as f64 + 2.0 * outlook.error };
        let polish = |solution: &Solution, seed: u64, allowance: &Allowance| {
            anneal::polish(outlook.grid, &self.neighbours, solution, seed, allowance)
        };
        let run = |index: u64| {
            let seed = beam::mix(beam::mix(self.options.seed) ^ (round << 16 | index));
            // One lane alone takes the two kinds in turn.
            let lane =
                if round > 0 && (if count == 1 { round % 2 } else { index }) == 1 { Lane::Prove } else { Lane::Build };
            match lane {
                Lane::Build => {
                    let widths = if round == 0 { None } else { Some(&focus.widths[..]) };
                    let built = beam::guide(outlook, widths, seed, &allowance.part(tune!("BS", 0.7), tune!("BS", 0.7)));
                    let timed = built.solution.map(|built| Timeline::new(problem, &built).solution());
                    let start = timed.map_or_else(|| best.clone(), |timed| splice(problem, &self.pools, &timed, best));
                    (vec![polish(&start, seed, &allowance.part(1.0 - tune!("BS", 0.7), 1.0))], None)
                }
                Lane::Prove if outlook.grid.rounding == Rounding::Nearest => {
                    (vec![polish(best, seed, allowance)], None)
                }
                Lane::Prove => {
                    let proof = beam::prove(outlook, cutoff, &allowance.part(0.7, 0.7));
                    let mut found: Vec<_> =
                        proof.solution.iter().map(|s| Timeline::new(problem, s).solution()).collect();
                    if proof.bound < cutoff {
                        let unused = 1.0 - (proof.work as f64 / allowance.work as f64).min(0.7);
                        found.push(polish(best, seed, &allowance.part(unused, 1.0)));
                    }
                    (found, Some(proof.bound))
                }
            }
        };
        let results: Vec<_> = (0..count as u64).into_par_iter().map(run).collect();
        for (solutions, bound) in results {
            solutions.iter().for_each(|solution| self.offer(solution));
            bound.into_iter().for_each(|bound| self.raise_bound(bound, outlook.error));
        }
    }

    /// Takes whatever is better in a timed solution.
    fn offer(&mut self, solution: &Solution) {
        let problem = self.mirror.problem;
        let spliced = self.outcome.best.as_ref().map(|(best, _)| splice(problem, &self.pools, best, solution));
        let retimed = Timeline::new(problem, spliced.as_ref().unwrap_or(solution)).solution();
        // Retiming moves every step as late as it can go, also those that had better keep their anchor.
        let anchored = problem.anchor.as_ref().map(|anchor| splice(problem, &self.pools, &retimed, &anchor.solution));
        let anchored = anchored.filter(|anchored| problem.has_no_clash(anchored));
        for candidate in [Some(retimed), Some(solution.clone()), anchored].into_iter().flatten() {
            let score = problem.score(&candidate);
            if self.outcome.best.as_ref().is_none_or(|(_, best)| score < *best) {
                self.outcome.best = Some((candidate, score));
                self.record();
            }
        }
    }

    /// Rounds a bound up to the next value that the optimum can take, after allowing for floating-point error.
    fn raise_bound(&mut self, bound: f64, error: f64) {
        let rounded = (((bound - error) / self.quantum as f64).ceil() as Tick).saturating_mul(self.quantum);
        if bound == f64::INFINITY {
            self.outcome.infeasible = true;
        } else if rounded > self.outcome.bound {
            self.outcome.bound = rounded;
            self.record();
        }
    }

    fn record(&mut self) {
        let objective = self.outcome.valid().map(|(_, score)| score.cost);
        objective.into_iter().for_each(|objective| self.control.report(objective));
        self.outcome.history.push(Sample { seconds: self.control.seconds(), objective, bound: self.outcome.bound });
    }
}
