//! One round of the search: a few tasks side by side, each running one method from the best solution so far.

use std::ops::Range;

use rayon::prelude::*;

use super::admm::Admm;
use super::anneal::anneal;
use super::beam::{self, WaitSplits, mix};
use super::incumbent::Incumbent;
use super::repair::large_neighbourhood_search;
use crate::control::Allowance;
use crate::model::problem::{Score, Solution};
use crate::search::bound::{CostToGo, Rounding};
use crate::timing::{Neighbours, Timeline};

/// The share of a task that goes to its own method. Annealing gets the rest.
const SHARE: f64 = 0.7;
/// ADMM gets a larger share, and so does a proof that is near or that follows a round with no gain.
const ADMM_SHARE: f64 = 0.85;
const PROOF_SHARE: f64 = 0.97;
/// The share of a wide task's time that its beam may take.
const WIDE_TIME_SHARE: f64 = 0.9;
/// A proof that only lacked splits is tried again, until it has done this many times a task's work.
const PROOF_RETRIES: u64 = 3;
/// Beside a proof that is near, a task keeps this share of its work. Its thread then helps with the proof.
const SHARE_BESIDE_PROOF: f64 = 0.4;
/// A proof that is near may spend this share of its work on a few levels, to avoid cutting off any state.
const UNCUT_SHARE: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Builds a new solution, and anneals it.
    Beam,
    /// Runs ADMM, and anneals the result.
    Admm,
    /// Solves the jobs around a broken one anew, and anneals the result.
    Lns,
    /// Tries for a proof, and anneals the best solution with what is left.
    Prove,
    Anneal,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Beam => "beam",
            Self::Admm => "ADMM",
            Self::Lns => "LNS",
            Self::Prove => "proof",
            Self::Anneal => "annealing",
        }
    }
}

#[derive(Debug, Default)]
struct Found {
    solutions: Vec<Solution>,
    /// From a proof, its bound and what it has learnt.
    proof: Option<(f64, WaitSplits)>,
    by_beam: Option<Score>,
    by_admm: Option<Score>,
}

/// What a round's methods reached by themselves.
pub struct Reached {
    pub by_beam: Option<Score>,
    pub by_admm: Option<Score>,
    pub proved: Option<f64>,
}

pub struct Round<'a> {
    pub cost_to_go: &'a CostToGo<'a>,
    pub neighbours: &'a Neighbours,
    pub allowance: Allowance<'a>,
    pub seed: u64,
    /// Whether the best solution is only a greedy one or a start, which says little of where the plan is hard.
    pub first: bool,
    /// Whether it is the wide round of a full shop, and whether a beam that breaks a limit goes back.
    pub wide: bool,
    pub goes_back: bool,
    /// Whether the last round found nothing better, so that a proof is worth more than annealing.
    pub stalled: bool,
    /// Whether the round has a proof that is worth most of it.
    pub near: bool,
}

impl Round<'_> {
    pub fn run(&self, methods: &[Method], incumbent: &mut Incumbent) -> Reached {
        let found: Vec<_> =
            (0..methods.len()).into_par_iter().map(|index| self.task(methods, index, incumbent)).collect();
        let least = |score: fn(&Found) -> Option<Score>| found.iter().filter_map(score).min();
        let mut reached = Reached { by_beam: least(|f| f.by_beam), by_admm: least(|f| f.by_admm), proved: None };
        for Found { solutions, proof, .. } in found {
            solutions.into_iter().for_each(|solution| incumbent.offer(solution));
            if let Some((bound, splits)) = proof {
                incumbent.raise_bound(bound, self.cost_to_go.error);
                (incumbent.splits, reached.proved) = (splits, Some(bound));
            }
        }
        reached
    }

    fn task(&self, methods: &[Method], index: usize, incumbent: &Incumbent) -> Found {
        let Some((best, score)) = &incumbent.outcome.best else { return Found::default() };
        let (grid, seed) = (self.cost_to_go.grid, mix(self.seed ^ index as u64));
        let allowance = &match methods[index] {
            _ if !self.near => self.allowance,
            Method::Prove => self.allowance.part(1.0 + (methods.len() - 1) as f64 * (1.0 - SHARE_BESIDE_PROOF), 1.0),
            _ => self.allowance.part(SHARE_BESIDE_PROOF, SHARE_BESIDE_PROOF),
        };
        // Tasks that anneal the same solution each take their own stretch of it, so that crossover can join all gains.
        let annealers = |methods: &[Method]| {
            methods.iter().filter(|method| matches!(method, Method::Prove | Method::Anneal)).count()
        };
        let (before, all) = (annealers(&methods[..index]) as f64, annealers(methods) as f64);
        let annealed = |start: &Solution, stretch: Range<f64>, share: f64| {
            anneal(grid, self.neighbours, start, stretch, seed, &allowance.part(share, 1.0))
        };
        let left = |work: u64, share: f64| 1.0 - (work as f64 / allowance.work as f64).min(share);
        let own = before / all..(before + 1.0) / all;

        match methods[index] {
            Method::Beam => {
                // Where the best solution breaks may be far from the cause, so every other wide beam is even.
                let focused = !(self.first || self.wide && index.is_multiple_of(2));
                let allowance = allowance.part(SHARE, if self.wide { WIDE_TIME_SHARE } else { SHARE });
                let built = beam::heuristic(self.cost_to_go, best, focused, self.goes_back, seed, &allowance);
                let built = built.map(|built| self.timed(&built));
                let start = built.as_ref().map_or_else(|| best.clone(), |built| incumbent.cross(built, best));
                let by_beam = built.map(|built| grid.reversed.problem.score(&built));
                Found { solutions: vec![annealed(&start, 0.0..1.0, 1.0 - SHARE)], by_beam, ..Found::default() }
            }
            Method::Admm => {
                let admm = Admm::new(self.cost_to_go, self.neighbours, incumbent, best);
                let Admm { best, reached, .. } = admm.run(seed, &allowance.part(ADMM_SHARE, ADMM_SHARE));
                let solutions = vec![annealed(&best, 0.0..1.0, 1.0 - ADMM_SHARE)];
                Found { solutions, by_admm: reached, ..Found::default() }
            }
            Method::Lns => {
                let (start, work) =
                    large_neighbourhood_search(grid, self.neighbours, best, seed, &allowance.part(SHARE, SHARE));
                Found { solutions: vec![annealed(&start, 0.0..1.0, left(work, SHARE))], ..Found::default() }
            }
            Method::Prove if grid.rounding == Rounding::Relaxed => {
                let better = (score.cost - incumbent.quantum) as f64 + 2.0 * self.cost_to_go.error;
                let cutoff = if score.violation > 0 { f64::INFINITY } else { better };
                let share = if self.stalled || self.near { PROOF_SHARE } else { SHARE };
                let (mut found, work) = self.prove(incumbent.splits.clone(), cutoff, share, allowance);
                if found.proof.as_ref().is_some_and(|&(bound, _)| bound < cutoff) {
                    found.solutions.push(annealed(best, own, left(work, share)));
                }
                found
            }
            Method::Prove | Method::Anneal => Found { solutions: vec![annealed(best, own, 1.0)], ..Found::default() },
        }
    }

    /// Returns the work done too.
    fn prove(&self, mut splits: WaitSplits, cutoff: f64, share: f64, allowance: &Allowance) -> (Found, u64) {
        let (uncut_share, mut bound, mut work) = (if self.near { UNCUT_SHARE } else { 0.0 }, f64::NEG_INFINITY, 0);
        loop {
            let proof = beam::prove(self.cost_to_go, &splits, cutoff, uncut_share, &allowance.part(share, share));
            (bound, work) = (proof.bound.max(bound), work + proof.work);
            let lacked =
                proof.solution.as_ref().is_some_and(|best| splits.rule_out(self.cost_to_go.grid.reversed, best));
            if !lacked || allowance.used(work / PROOF_RETRIES) >= 1.0 {
                let solutions = proof.solution.iter().map(|solution| self.timed(solution)).collect();
                return (Found { solutions, proof: Some((bound, splits)), ..Found::default() }, work);
            }
        }
    }

    fn timed(&self, solution: &Solution) -> Solution {
        Timeline::new(self.cost_to_go.grid.reversed.problem, solution).solution()
    }
}
