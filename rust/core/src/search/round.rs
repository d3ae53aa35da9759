//! One round of the search: a few lanes side by side, each working from the best solution so far.

use std::ops::Range;

use rayon::prelude::*;

use super::anneal::polish;
use super::beam::{self, Guards, mix};
use super::ledger::Ledger;
use super::repair::regraft;
use crate::bound::{Outlook, Rounding};
use crate::control::Allowance;
use crate::moves::Neighbours;
use crate::problem::{Score, Solution};
use crate::timing::Timeline;

/// The share of a lane that goes to its own job. Polishing gets the rest.
const SHARE: f64 = 0.7;
const RESTART_SHARE: f64 = 0.2;
/// The same for a proof that is within reach.
const PROOF_SHARE: f64 = 0.97;
/// A proof that only lacked guards is tried again, until it has done this many times a lane's work.
const PROOF_RETRIES: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Builds a new solution, and polishes it.
    Build,
    /// The same with a narrow beam and much polishing. On a full shop, that finds other ways to fit.
    Restart,
    /// Solves the jobs around a broken one anew, and polishes the result.
    Graft,
    /// Tries for a proof, and polishes the best solution with what is left.
    Prove,
    Polish,
}

#[derive(Debug, Default)]
struct Found {
    solutions: Vec<Solution>,
    /// From a proof, its bound and what it has learnt.
    proof: Option<(f64, Guards)>,
    built: Option<Score>,
}

/// What a round's beams reached by themselves.
pub struct Reached {
    pub built: Option<Score>,
    pub proved: Option<f64>,
}

pub struct Round<'a> {
    pub outlook: &'a Outlook<'a>,
    pub neighbours: &'a Neighbours,
    pub allowance: Allowance<'a>,
    pub seed: u64,
    /// Whether the last round found nothing better, so that a proof is worth more than polishing.
    pub settled: bool,
}

impl Round<'_> {
    pub fn run(&self, lanes: &[Lane], ledger: &mut Ledger) -> Reached {
        let found: Vec<_> = (0..lanes.len()).into_par_iter().map(|index| self.lane(lanes, index, ledger)).collect();
        let mut reached = Reached { built: found.iter().filter_map(|found| found.built).min(), proved: None };
        for Found { solutions, proof, .. } in found {
            solutions.into_iter().for_each(|solution| ledger.offer(solution));
            if let Some((bound, guards)) = proof {
                ledger.raise_bound(bound, self.outlook.error);
                (ledger.guards, reached.proved) = (guards, Some(bound));
            }
        }
        reached
    }

    fn lane(&self, lanes: &[Lane], index: usize, ledger: &Ledger) -> Found {
        let Some((best, score)) = &ledger.outcome.best else { return Found::default() };
        let (grid, allowance, seed) = (self.outlook.grid, &self.allowance, mix(self.seed ^ index as u64));
        // Lanes that polish the same solution each take their own stretch of it, so that all gains can be spliced.
        let polishers = |lanes: &[Lane]| lanes.iter().filter(|lane| matches!(lane, Lane::Prove | Lane::Polish)).count();
        let (before, all) = (polishers(&lanes[..index]) as f64, polishers(lanes) as f64);
        let polished = |start: &Solution, stretch: Range<f64>, share: f64| {
            polish(grid, self.neighbours, start, stretch, seed, &allowance.part(share, 1.0))
        };
        let left = |work: u64, share: f64| 1.0 - (work as f64 / allowance.work as f64).min(share);
        let own = before / all..(before + 1.0) / all;

        match lanes[index] {
            Lane::Build | Lane::Restart => {
                let share = if lanes[index] == Lane::Build { SHARE } else { RESTART_SHARE };
                let built = beam::guide(self.outlook, best, !self.first, seed, &allowance.part(share, share));
                let built = built.map(|built| self.timed(&built));
                let spliced = |built: &Solution| {
                    if lanes[index] == Lane::Build { ledger.splice(built, best) } else { built.clone() }
                };
                let start = built.as_ref().map_or_else(|| best.clone(), spliced);
                let built = built.map(|built| grid.mirror.problem.score(&built));
                Found { solutions: vec![polished(&start, 0.0..1.0, 1.0 - share)], built, proof: None }
            }
            Lane::Graft => {
                let (start, work) = regraft(grid, self.neighbours, best, seed, &allowance.part(SHARE, SHARE));
                Found { solutions: vec![polished(&start, 0.0..1.0, left(work, SHARE))], ..Found::default() }
            }
            Lane::Prove if grid.rounding == Rounding::Relaxed => {
                let better = (score.cost - ledger.quantum) as f64 + 2.0 * self.outlook.error;
                let cutoff = if score.violation > 0 { f64::INFINITY } else { better };
                let share = if self.settled { PROOF_SHARE } else { SHARE };
                let (mut found, work) = self.prove(ledger.guards.clone(), cutoff, share);
                if found.proof.as_ref().is_some_and(|&(bound, _)| bound < cutoff) {
                    found.solutions.push(polished(best, own, left(work, share)));
                }
                found
            }
            Lane::Prove | Lane::Polish => Found { solutions: vec![polished(best, own, 1.0)], ..Found::default() },
        }
    }

    /// Returns the work done too.
    fn prove(&self, mut guards: Guards, cutoff: f64, share: f64) -> (Found, u64) {
        let (mut bound, mut work) = (f64::NEG_INFINITY, 0);
        loop {
            let proof = beam::prove(self.outlook, &guards, cutoff, 0.0, &self.allowance.part(share, share));
            (bound, work) = (proof.bound.max(bound), work + proof.work);
            let lacked = proof.solution.as_ref().is_some_and(|best| guards.rule_out(self.outlook.grid.mirror, best));
            if !lacked || self.allowance.used(work / PROOF_RETRIES) >= 1.0 {
                let solutions = proof.solution.iter().map(|solution| self.timed(solution)).collect();
                return (Found { solutions, proof: Some((bound, guards)), built: None }, work);
            }
        }
    }

    fn timed(&self, solution: &Solution) -> Solution {
        Timeline::new(self.outlook.grid.mirror.problem, solution).solution()
    }
}
