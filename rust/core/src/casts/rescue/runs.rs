//! The runs of annealing by which a rescue looks for the least concessions.
//!
//! A cold run comes first, since most trouble has a cure of one or two moves that changes nothing else. Each kind of
//! concession that is left then gets a run that is hot enough to trade the milder kinds, the gravest first. Cold runs
//! at the end take back the changes that did not pay.

use super::Budget;
use super::concessions::Concession;
use super::shift::{Pace, Shift};
use super::timer::RescueTimer;
use crate::casts::anneal::{Cooling, Moves, Timer, anneal};
use crate::control::Allowance;
use crate::model::problem::{NO_LIMIT, Tick};
use crate::search::mix;
use crate::timing::{Mover, Neighbours, Orders};

/// The series of runs that go side by side, each with its own seed.
const ATTEMPTS: u64 = 2;
/// A run has this many moves for each step, within a range, and visits at most so many steps.
const MOVES_PER_STEP: f64 = 24.0;
const FEWEST_MOVES: f64 = 600.0;
const MOST_MOVES: f64 = 3000.0;
const MOST_WORK: f64 = 3e6;
/// The first cold run has this share of those moves, since it seldom finds anything.
const FIRST_SHARE: f64 = 0.25;
/// Cold runs go on, up to this many, while each gains more than so many minutes.
const MOST_COLD_RUNS: usize = 6;
const WORTH_A_RUN: f64 = 3.0;
/// Moves are made this many jobs before and after one that concedes something, in order of casting.
const JOBS_BEFORE: usize = 9;
const JOBS_AFTER: usize = 3;
/// Each run is heated this often, to the cost of so many minutes of its kind of concession.
const CYCLES: f64 = 2.0;
const HOT: f64 = 3.0;
/// The share of the moves that hold a step back or let it go, where a wait limit is broken.
const RELEASES: f64 = 0.2;

/// `start` is timed, and so is the result.
pub fn annealed<'a>(shift: &Shift, start: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let (neighbours, by_pour) = (&Neighbours::new(shift.bare), &shift.bare.by_pour());
    let best = start.clone().or_best_of(ATTEMPTS, |number| {
        let budget = Budget { seed: mix(budget.seed ^ mix(number)), ..budget };
        Runs { shift, neighbours, by_pour, budget, count: 0 }.all(start.clone())
    });
    budget.control.log(|| {
        format!("annealing {} steps: from {} to {}", shift.bare.steps.len(), start.concessions, best.concessions)
    });
    best
}

struct Runs<'a> {
    shift: &'a Shift<'a>,
    neighbours: &'a Neighbours,
    /// The jobs that have steps left, in order of casting.
    by_pour: &'a [usize],
    budget: Budget<'a>,
    /// The runs so far.
    count: u64,
}

impl Runs<'_> {
    fn all<'b>(&mut self, mut best: RescueTimer<'b>) -> RescueTimer<'b> {
        best = self.cold(best);
        let before = best.cost();
        // A live replan changes casting speeds and starts as a matter of routine, so only graver kinds get a hot run.
        let mildest = if self.shift.pace == Pace::Punctual { Concession::LongWait } else { Concession::Buffer };
        for kind in Concession::GRAVEST_FIRST.into_iter().filter(|&kind| kind >= mildest) {
            if best.has(kind) && (kind != Concession::Break || best.may_break_less()) {
                best = self.run(best, kind, 1.0);
            }
        }
        if best.cost() < before { self.cold(best) } else { best }
    }

    fn cold<'b>(&mut self, mut best: RescueTimer<'b>) -> RescueTimer<'b> {
        for number in 0..MOST_COLD_RUNS {
            let before = best.cost();
            best = self.run(best, Concession::Change, if number == 0 { FIRST_SHARE } else { 1.0 });
            if best.cost() > before - WORTH_A_RUN {
                break;
            }
        }
        best
    }

    /// One run around the jobs that concede a kind or a graver one, at the temperature of that kind.
    fn run<'b>(&mut self, best: RescueTimer<'b>, kind: Concession, share: f64) -> RescueTimer<'b> {
        let (problem, Budget { seed, effort, control }) = (self.shift.bare, self.budget);
        self.count += u64::from(best.concessions.gravest() >= Some(kind));
        let most_moves = (MOVES_PER_STEP * problem.steps.len() as f64).clamp(FEWEST_MOVES, MOST_MOVES);
        let cooling =
            Cooling { hot: best.concessions.weight(kind) * HOT, cycles: CYCLES, moves: most_moves * share * effort };
        let allowance = Allowance::new(control, (MOST_WORK * share * effort) as u64, 1.0);
        let mut moves = NearConcessions { runs: self, kind, jobs: Vec::new(), limits: Vec::new(), released: (0, 0) };
        anneal(problem, best, &mut moves, &mut Mover::new(self.neighbours, seed ^ self.count), cooling, &allowance)
    }
}

/// Moves around the jobs that concede a kind or a graver one.
struct NearConcessions<'a> {
    runs: &'a Runs<'a>,
    kind: Concession,
    jobs: Vec<usize>,
    /// In a run for wait limits: the steps of those jobs that wait too long, each with the start at which it would not.
    limits: Vec<(usize, Tick)>,
    /// The step of the last move, and the release time that it had before.
    released: (usize, Tick),
}

impl NearConcessions<'_> {
    /// A step near the earlier of two conceding jobs, since that one may be the cause of the other.
    fn step(&self, mover: &mut Mover) -> usize {
        let (jobs, by_pour) = (&self.runs.shift.bare.jobs, self.runs.by_pour);
        let [one, other] = [(); 2].map(|()| jobs[self.jobs[mover.below(self.jobs.len())]].pour);
        let rank = by_pour.partition_point(|&job| jobs[job].pour < one.min(other));
        let near =
            &by_pour[rank.saturating_sub(JOBS_BEFORE).min(by_pour.len() - 1)..by_pour.len().min(rank + JOBS_AFTER + 1)];
        let route = &jobs[near[mover.below(near.len())]].steps;
        route.start + mover.below(route.len())
    }
}

impl Moves<RescueTimer<'_>> for NearConcessions<'_> {
    fn propose(&mut self, timer: &mut RescueTimer, orders: &mut Orders, mover: &mut Mover, _: f64) -> bool {
        let (mut step, mut release) = (self.step(mover), -NO_LIMIT);
        let releases = self.kind == Concession::Wait && mover.unit() < RELEASES;
        if releases && !self.limits.is_empty() {
            (step, release) = self.limits[mover.below(self.limits.len())];
        }
        self.released = (step, timer.release[step]);
        if releases && self.runs.shift.requests[step].pinned_start.is_none() {
            timer.release[step] = release;
        }
        releases || mover.propose(orders, step)
    }

    fn reject(&mut self, timer: &mut RescueTimer) {
        let (step, release) = self.released;
        timer.release[step] = release;
    }

    fn accept(&mut self, timer: &RescueTimer) -> bool {
        self.jobs.clear();
        self.jobs.extend(timer.concessions.cases.iter().filter(|case| case.kind >= self.kind).map(|case| case.job));
        if self.kind == Concession::Wait {
            let steps = self.jobs.iter().flat_map(|&job| self.runs.shift.bare.jobs[job].steps.clone());
            let within = steps.map(|step| (step, timer.within_limit(step)));
            self.limits = within.filter(|&(step, at)| at > timer.solution.start[step]).collect();
        }
        !(self.jobs.is_empty() || self.runs.by_pour.is_empty())
    }
}
