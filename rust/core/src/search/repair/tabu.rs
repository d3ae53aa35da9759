//! Tabu search on a chain of steps that does not fit, after Mastrolilli and Gambardella (2000).
//!
//! Every move of every step on the chain is rated by the slack that it would leave the step, which takes no
//! retiming. The best few are tried for what they break and cost. A job that stays broken gains weight.

use super::slack::{Place, Slacks};
use crate::control::Allowance;
use crate::model::problem::Tick;
use crate::model::reversed::ReversedProblem;
use crate::ramp::Ramp;
use crate::search::focus::Focus;
use crate::timing::{Mover, Orders, Timeline};

/// The search works on so many charges at a time, and follows a chain for at most so many steps.
const CHARGES: usize = 60;
const LONGEST_CHAIN: usize = 40;
/// How many moves are tried in full.
const TRIED: usize = 6;
/// A step may not go back for this many moves, and up to this share of the chain's length more.
const LEAST_TENURE: u64 = 4;
const TENURE_SHARE: f64 = 0.7;
/// What a tick of violation costs, in ticks of waiting. It rises over so many moves.
const PENALTY: Ramp = Ramp { from: 2.0, to: 30.0 };
const PENALTY_MOVES: f64 = 2000.0;
/// A job's violation is weighted. The weight rises with each move in which the job is broken, and with every move it
/// loses a share of what it has above the base.
const BASE_WEIGHT: f64 = 0.7;
const WEIGHT_RISE: f64 = 0.1;
const WEIGHT_DECAY: f64 = 0.01;
/// A slack gets random noise of up to this share of a usual step.
const NOISE: f64 = 0.1;
/// A slack of more than this share of a usual step is no better than that.
const ENOUGH: f64 = 0.1;
/// Moves between two looks at the clock.
const BATCH: u64 = 16;
/// Units of work to time a step, and to rate its places on a machine.
const TIMING_WORK: u64 = 15;
const RATING_WORK: u64 = 80;
const MOST_RETIMED: usize = 400;

pub struct Tabu<'a> {
    reversed: &'a ReversedProblem<'a>,
    slacks: Slacks,
    /// For each choice, the move until which its step may not go there.
    tabu_until: Vec<u64>,
    weights: Vec<f64>,
    moves: u64,
    chain: Vec<usize>,
    places: Vec<Place>,
}

impl<'a> Tabu<'a> {
    pub fn new(reversed: &'a ReversedProblem<'a>) -> Self {
        let (tabu_until, weights) =
            (vec![0; reversed.problem.choices.len()], vec![BASE_WEIGHT; reversed.problem.jobs.len()]);
        Self {
            reversed,
            slacks: Slacks::new(reversed),
            tabu_until,
            weights,
            moves: 0,
            chain: Vec::new(),
            places: Vec::new(),
        }
    }

    /// Keeps a job's steps on their machines.
    pub fn pin(&mut self, orders: &Orders, job: usize) {
        for step in orders.problem.jobs[job].steps.clone() {
            let choices = orders.problem.steps[step].choices.clone();
            choices.filter(|&c| c != orders.links[step].choice as usize).for_each(|c| self.tabu_until[c] = u64::MAX);
        }
    }

    /// Works on the broken jobs around a place of the focus. Ends in the best state it has seen.
    pub fn repair(
        &mut self,
        timeline: &mut Timeline,
        mover: &mut Mover,
        focus: &Focus,
        place: f64,
        moves: u64,
        allowance: &Allowance,
    ) {
        let problem = self.reversed.problem;
        let jobs: Vec<_> =
            self.reversed.charges[focus.window(place, CHARGES)].iter().map(|charge| charge.job).collect();
        let mut steps: Vec<_> = jobs.iter().flat_map(|&job| problem.jobs[job].steps.clone()).collect();
        steps.sort_by_key(|&step| timeline.orders.links[step].start);
        let (mut best, mut broken) = (timeline.forget(), Vec::<usize>::new());
        for done in 0..moves {
            broken.clear();
            broken.extend(jobs.iter().filter(|&&job| timeline.job_violation(job) > 0));
            let is_over = || allowance.used(timeline.work) >= 1.0 || allowance.control.must_stop();
            if broken.is_empty() || (done.is_multiple_of(BATCH) && is_over()) {
                break;
            }
            self.moves += 1;
            jobs.iter().for_each(|&job| self.weights[job] += WEIGHT_DECAY * (BASE_WEIGHT - self.weights[job]));
            broken.iter().for_each(|&job| self.weights[job] += WEIGHT_RISE);
            self.slacks.update(&timeline.orders, &mut steps);
            timeline.work += TIMING_WORK * steps.len() as u64;

            let job = broken[mover.below(broken.len())];
            self.follow_chain(&timeline.orders, job);
            self.rate_places(timeline, mover);
            let penalty = PENALTY.at((done as f64 / PENALTY_MOVES).min(1.0));
            let Some(place) = self.cheapest(timeline, penalty, &jobs) else { continue };
            let tenure = LEAST_TENURE + mover.below(1 + (TENURE_SHARE * self.chain.len() as f64) as usize) as u64;
            self.tabu_until[timeline.orders.links[place.step].choice as usize] = self.moves + tenure;
            take(timeline, place);
            if (timeline.violation, timeline.cost) < (best.violation, best.cost) {
                best = timeline.forget();
            }
        }
        timeline.undo(best);
    }

    /// From the step that breaks a job's limit, each step and the one that keeps it from starting later.
    fn follow_chain(&mut self, orders: &Orders, job: usize) {
        self.chain.clear();
        let mut next = Some(most_early(orders, job));
        while let Some(step) = next.filter(|step| self.chain.len() < LONGEST_CHAIN && !self.chain.contains(step)) {
            self.chain.push(step);
            next = self.slacks.binding_step(orders, step);
        }
    }

    fn rate_places(&mut self, timeline: &mut Timeline, mover: &mut Mover) {
        let problem = self.reversed.problem;
        self.places.clear();
        for &step in &self.chain {
            let link = timeline.orders.links[step];
            for choice in problem.steps[step].choices.clone() {
                if self.tabu_until[choice] > self.moves || !self.slacks.is_usable(choice) {
                    continue;
                }
                timeline.work += RATING_WORK;
                let place = if choice == link.choice as usize {
                    self.slacks.best_in_own_queue(&timeline.orders, step)
                } else {
                    let near = mover.first_after(&timeline.orders, step, problem.choices[choice].machine, link.start);
                    self.slacks.best_elsewhere(&timeline.orders, step, choice, near)
                };
                let noise = (NOISE * self.reversed.usual as f64 * mover.unit()) as Tick;
                self.places.extend(place.map(|place| Place { slack: place.slack + noise, ..place }));
            }
        }
        self.places.sort_unstable_by_key(|place| -place.slack);
    }

    fn cheapest(&self, timeline: &mut Timeline, penalty: f64, jobs: &[usize]) -> Option<Place> {
        let before = timeline.mark();
        let tried = self.places.iter().take(TRIED).filter_map(|&place| {
            let rating = take(timeline, place).then(|| {
                let lack = (-place.slack as f64).max(-ENOUGH * self.reversed.usual as f64);
                let violation: f64 =
                    jobs.iter().map(|&job| self.weights[job] * timeline.job_violation(job) as f64).sum();
                timeline.cost + penalty * (lack + violation)
            });
            timeline.undo(before);
            Some((rating?, place))
        });
        tried.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, place)| place)
    }
}

fn take(timeline: &mut Timeline, place: Place) -> bool {
    timeline.orders.remove(place.step);
    timeline.orders.insert(place.step, place.choice, place.after);
    timeline.propagate(MOST_RETIMED, |_, _| true)
}

/// The step of a job that is furthest before the earliest start that its limits allow.
fn most_early(orders: &Orders, job: usize) -> usize {
    let (problem, mut floor) = (orders.problem, orders.problem.jobs[job].pour);
    let excesses = problem.route_rules(job, |step| orders.links[step].choice as usize).map(|(step, rules)| {
        floor -= rules.min_lag + rules.max_lag;
        (floor.max(rules.earliest) - orders.links[step].start, step)
    });
    excesses.max().map_or(problem.jobs[job].steps.start, |(_, step)| step)
}
