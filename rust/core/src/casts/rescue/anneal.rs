//! Annealing on the machines' orders, for the least concessions.
//!
//! A cold run comes first, since most trouble has a cure of one or two moves that changes nothing else. Each kind of
//! concession that is left then gets a run that is hot enough to trade the milder kinds, the gravest first. Cold runs
//! at the end take back the changes that did not pay.

use super::Budget;
use super::concessions::Concession;
use super::shift::{Pace, Shift};
use super::timer::Timer;
use crate::model::problem::NO_LIMIT;
use crate::timing::Orders;
use crate::timing::{Mover, Neighbours};

/// A run has this many moves for each step, within a range, and visits at most so many steps.
const MOVES_PER_STEP: f64 = 24.0;
const FEWEST_MOVES: f64 = 600.0;
const MOST_MOVES: f64 = 3000.0;
const MOST_WORK: f64 = 3e6;
/// The first cold run has this share of those, since it seldom finds anything.
const FIRST_SHARE: f64 = 0.25;
/// Cold runs go on, up to this many, while each gains more than so many minutes.
const MOST_COLD_RUNS: usize = 6;
const WORTH_A_RUN: f64 = 3.0;
/// Moves are made this many jobs before and after one that concedes something, in order of casting.
const JOBS_BEFORE: usize = 9;
const JOBS_AFTER: usize = 3;
/// Each run is heated this often, to this many minutes of its kind.
const CYCLES: f64 = 2.0;
const HOT: f64 = 3.0;
/// The share of the moves that hold a step back or let it go, where a wait limit is broken.
const RELEASES: f64 = 0.2;

pub struct Annealer<'a> {
    shift: &'a Shift<'a>,
    neighbours: Neighbours,
    /// The jobs that have steps left, in order of casting.
    by_pour: Vec<usize>,
    budget: Budget<'a>,
    runs: u64,
}

impl<'a> Annealer<'a> {
    pub fn new(shift: &'a Shift<'a>, budget: Budget<'a>) -> Self {
        let problem = shift.bare;
        let mut by_pour: Vec<_> = (0..problem.jobs.len()).filter(|&job| !problem.jobs[job].steps.is_empty()).collect();
        by_pour.sort_by_key(|&job| problem.jobs[job].pour);
        Self { shift, neighbours: Neighbours::new(problem), by_pour, budget, runs: 0 }
    }

    /// `best` is timed, and so is the result.
    pub fn anneal<'b>(&mut self, mut best: Timer<'b>) -> Timer<'b> {
        if self.by_pour.is_empty() {
            return best;
        }
        best = self.cold(best);
        let (before, mildest) = (best.concessions.cost, self.mildest_worth_heat());
        for kind in Concession::GRAVEST_FIRST.into_iter().filter(|&kind| kind >= mildest) {
            if best.has(kind) && (kind != Concession::Break || best.may_break_less()) {
                best = self.run(best, kind, 1.0);
            }
        }
        if best.concessions.cost < before { self.cold(best) } else { best }
    }

    fn mildest_worth_heat(&self) -> Concession {
        if self.shift.pace == Pace::Punctual { Concession::Wait } else { Concession::Buffer }
    }

    fn cold<'b>(&mut self, mut best: Timer<'b>) -> Timer<'b> {
        for number in 0..MOST_COLD_RUNS {
            let before = best.concessions.cost;
            best = self.run(best, Concession::Change, if number == 0 { FIRST_SHARE } else { 1.0 });
            if best.concessions.cost > before - WORTH_A_RUN {
                break;
            }
        }
        best
    }

    /// One run around the jobs that concede a kind or a graver one, at the temperature of that kind.
    fn run<'b>(&mut self, mut best: Timer<'b>, kind: Concession, share: f64) -> Timer<'b> {
        let (problem, Budget { seed, effort, control }) = (self.shift.bare, self.budget);
        let jobs_in =
            |timer: &Timer| timer.concessions.cases.iter().filter(|t| t.0 >= kind).map(|t| t.1).collect::<Vec<_>>();
        let mut conceding = jobs_in(&best);
        if conceding.is_empty() {
            return best;
        }
        self.runs += 1;
        let (mut orders, mut mover) =
            (Orders::new(problem, &best.solution), Mover::new(&self.neighbours, seed ^ self.runs));
        orders.set_starts(&best.solution.start);
        let (mut timer, mut cost, mut moves, mut limits) = (best.clone(), best.concessions.cost, 0.0, Vec::new());
        let most_moves = (MOVES_PER_STEP * problem.steps.len() as f64).clamp(FEWEST_MOVES, MOST_MOVES);
        timer.work = 0;
        loop {
            let progress = (moves / most_moves).max(timer.work as f64 / MOST_WORK) / (share * effort);
            if progress >= 1.0 || conceding.is_empty() || control.must_stop() {
                return best;
            }
            moves += 1.0;
            let (before, mut step) = (0, self.step_near(&conceding, &mut mover));
            let releases = kind == Concession::Wait && mover.unit() < RELEASES;
            if releases && !limits.is_empty() {
                (step, _) = limits[mover.below(limits.len())];
            }
            let released = timer.release[step];
            if releases && self.shift.requests[step].pinned_start.is_none() {
                timer.release[step] = limits.iter().find(|limit| limit.0 == step).map_or(-NO_LIMIT, |limit| limit.1);
            }
            let temperature = timer.concessions.weight(kind) * HOT * (1.0 - (progress * CYCLES).fract()).powi(3);
            let limit = cost - temperature * mover.unit().ln();
            if (releases || mover.propose(&mut orders, step)) && timer.time(&orders, limit + 1e-6) {
                orders.set_starts(&timer.solution.start);
                (cost, conceding) = (timer.concessions.cost, jobs_in(&timer));
                if kind == Concession::Wait {
                    let steps = conceding.iter().flat_map(|&job| problem.jobs[job].steps.clone());
                    let within = steps.map(|step| (step, timer.within_limit(step)));
                    limits = within.filter(|&(step, at)| at > timer.solution.start[step]).collect();
                }
                if cost < best.concessions.cost {
                    best.clone_from(&timer);
                }
            } else {
                orders.undo(before);
                timer.release[step] = released;
            }
        }
    }

    /// A step near the earlier of two conceding jobs, since that one may be the cause of the other.
    fn step_near(&self, conceding: &[usize], mover: &mut Mover) -> usize {
        let (jobs, by_pour) = (&self.shift.bare.jobs, &self.by_pour);
        let pours = [(); 2].map(|()| jobs[conceding[mover.below(conceding.len())]].pour);
        let rank = by_pour.partition_point(|&job| jobs[job].pour < pours[0].min(pours[1]));
        let near =
            &by_pour[rank.saturating_sub(JOBS_BEFORE).min(by_pour.len() - 1)..by_pour.len().min(rank + JOBS_AFTER + 1)];
        let route = &jobs[near[mover.below(near.len())]].steps;
        route.start + mover.below(route.len())
    }
}
