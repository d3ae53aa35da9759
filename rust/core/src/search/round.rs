//! One round of the search: a few lanes side by side, each working from the best solution so far.

use rayon::prelude::*;

use super::anneal::polish;
use super::beam::{self, mix};
use super::ledger::Ledger;
use crate::bound::{Outlook, Rounding};
use crate::control::Allowance;
use crate::moves::Neighbours;
use crate::problem::{Score, Solution};
use crate::timing::Timeline;

/// The share of a lane that goes to its beam.
const BEAM_SHARE: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Builds a new solution, and polishes it.
    Build,
    /// Tries for a proof, and polishes the best solution with what is left.
    Prove,
    Polish,
}

#[derive(Debug, Default)]
struct Found {
    solutions: Vec<Solution>,
    bound: Option<f64>,
    built: Option<Score>,
}

pub struct Round<'a> {
    pub outlook: &'a Outlook<'a>,
    pub neighbours: &'a Neighbours,
    pub allowance: Allowance<'a>,
    pub seed: u64,
}

impl Round<'_> {
    /// Returns the best score that a beam reached by itself.
    pub fn run(&self, lanes: &[Lane], ledger: &mut Ledger) -> Option<Score> {
        let found: Vec<_> = (0..lanes.len()).into_par_iter().map(|index| self.lane(lanes, index, ledger)).collect();
        let built = found.iter().filter_map(|found| found.built).min();
        for Found { solutions, bound, .. } in found {
            solutions.into_iter().for_each(|solution| ledger.offer(solution));
            bound.into_iter().for_each(|bound| ledger.raise_bound(bound, self.outlook.error));
        }
        built
    }

    fn lane(&self, lanes: &[Lane], index: usize, ledger: &Ledger) -> Found {
        let Some((best, score)) = &ledger.outcome.best else { return Found::default() };
        let (grid, allowance, seed) = (self.outlook.grid, &self.allowance, mix(self.seed ^ index as u64));
        let timed = |solution: Solution| Timeline::new(grid.mirror.problem, &solution).solution();
        // Lanes that polish the same solution each take their own stretch of it, so that all gains can be spliced.
        let polishers = |lanes: &[Lane]| lanes.iter().filter(|&&lane| lane != Lane::Build).count() as f64;
        let (before, all) = (polishers(&lanes[..index]), polishers(lanes));
        let own = |work: f64| {
            polish(grid, self.neighbours, best, before / all..(before + 1.0) / all, seed, &allowance.part(work, 1.0))
        };

        let for_beam = allowance.part(BEAM_SHARE, BEAM_SHARE);
        match lanes[index] {
            Lane::Build => {
                let built = beam::guide(self.outlook, seed, score.violation > 0, &for_beam).map(timed);
                let start = built.as_ref().map_or_else(|| best.clone(), |built| ledger.splice(built, best));
                let polished =
                    polish(grid, self.neighbours, &start, 0.0..1.0, seed, &allowance.part(1.0 - BEAM_SHARE, 1.0));
                Found { solutions: vec![polished], bound: None, built: built.map(|b| grid.mirror.problem.score(&b)) }
            }
            Lane::Prove if grid.rounding == Rounding::Relaxed => {
                let better = (score.cost - ledger.quantum) as f64 + 2.0 * self.outlook.error;
                let cutoff = if score.violation > 0 { f64::INFINITY } else { better };
                let proof = beam::prove(self.outlook, cutoff, &for_beam);
                let mut solutions: Vec<_> = proof.solution.map(timed).into_iter().collect();
                if proof.bound < cutoff {
                    solutions.push(own(1.0 - (proof.work as f64 / allowance.work as f64).min(BEAM_SHARE)));
                }
                Found { solutions, bound: Some(proof.bound), built: None }
            }
            Lane::Prove | Lane::Polish => Found { solutions: vec![own(1.0)], ..Found::default() },
        }
    }
}
