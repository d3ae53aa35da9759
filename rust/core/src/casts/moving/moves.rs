//! The moves of annealing when casts may move: of steps, and of casts in time, in sequence and between casters.

use super::estimate::Estimator;
use super::plan::{MovablePlan, Place};
use super::timer::MoveTimer;
use crate::casts::anneal::Moves;
use crate::model::problem::{Tick, minutes};
use crate::timing::{Mover, Orders};

/// This share of the moves change casts. The others change steps.
const OF_CASTS: f64 = 0.15;
/// Of the moves of casts, this share change casters or sequences. The others change starts.
const REARRANGING: f64 = 0.15;
/// Of the changes of a start: the shares that make something just fit, that take the cast's steps along, and that take
/// other casts along.
const EXACT: f64 = 0.2;
const WITH_STEPS: f64 = 0.3;
const WITH_OTHERS: f64 = 0.3;
/// A random change of a start is at most so many usual steps: with the cast's steps, and without them.
const FURTHEST_WITH_STEPS: f64 = 6.0;
const FURTHEST_ALONE: f64 = 0.3;
/// A move of steps is timed in full unless its estimate is too dear by more than this share of a usual step.
const ESTIMATE_MARGIN: f64 = 0.3;
/// Units of work to draw a move and estimate it.
pub const MOVE_WORK: u64 = 300;

pub struct CastMoves<'a> {
    plan: &'a MovablePlan,
    /// The casts that have any freedom.
    movable: Vec<usize>,
    unit: Tick,
    usual: Tick,
    usual_weight: f64,
    /// A state that costs no more than this cannot be bettered.
    bound: f64,
    /// The state that was last accepted: the timer's decisions, and where they put the casts.
    wanted: Vec<Place>,
    sequence: Vec<usize>,
    places: Vec<Place>,
    estimator: Estimator,
}

impl<'a> CastMoves<'a> {
    pub fn new(plan: &'a MovablePlan, bound: f64) -> Self {
        Self {
            plan,
            movable: (0..plan.casts.len()).filter(|&cast| plan.casts[cast].is_free()).collect(),
            unit: plan.unit(),
            usual: plan.problem.usual_hold(),
            usual_weight: plan.usual_weight(),
            bound,
            wanted: Vec::new(),
            sequence: Vec::new(),
            places: Vec::new(),
            estimator: Estimator::default(),
        }
    }

    /// The multiple of the grid before a time, or the one after it.
    fn on_grid(&self, time: Tick, mover: &mut Mover) -> Tick {
        let grid = self.plan.grid;
        (time + if mover.below(2) == 0 { 0 } else { grid - 1 }).div_euclid(grid) * grid
    }

    /// A change of up to `longest`, either way. Every order of magnitude is as likely.
    fn random_shift(&self, longest: f64, mover: &mut Mover) -> Tick {
        let units = (longest / self.unit as f64).max(2.0).powf(mover.unit()) as Tick;
        units * self.unit * if mover.below(2) == 0 { 1 } else { -1 }
    }

    /// A change of a cast's start after which something just fits: a kink of its cost, or one of its steps' gaps.
    fn exact_shift(&self, cast: usize, orders: &Orders, mover: &mut Mover) -> Tick {
        let (place, jobs) = (self.places[cast], self.plan.casts[cast].jobs.clone());
        let (own, rank) = (self.plan.on(cast, place), mover.below(jobs.len()));
        let steps = self.plan.problem.jobs[jobs.start + rank].steps.clone();
        let target = match mover.below(4) {
            0 => self.plan.cheapest_start(cast, place.choice),
            1 if !own.on_time.is_empty() => own.on_time[mover.below(own.on_time.len())],
            _ if steps.is_empty() => own.planned.unwrap_or(own.earliest),
            _ => {
                let (step, links) = (steps.start + mover.below(steps.len()), &orders.links);
                let (link, before, after) = (links[step], links[step].before as usize, links[step].after as usize);
                let (next, machine) = match orders.later_on_route(step) {
                    Some(next) => (links[next].start, links[next].machine as usize),
                    None => (place.start + own.offsets[rank], own.caster),
                };
                let idle = self.plan.problem.rules(step, link.choice as usize, machine).idle(link.start, next);
                place.start
                    + match mover.below(2) {
                        _ if idle > 0 => -idle,
                        0 if orders.is_step(after) => links[after].start - link.hold - link.start,
                        _ if orders.is_step(before) => links[before].start + links[before].hold - link.start,
                        _ => 0,
                    }
            }
        };
        self.on_grid(target, mover) - place.start
    }

    /// Puts a cast in a new place. With `takes_steps`, its steps go to where that is in their machines' orders.
    fn put(&self, cast: usize, place: Place, takes_steps: bool, timer: &mut MoveTimer, orders: &mut Orders) {
        timer.wanted[cast] = place;
        if takes_steps {
            let (old, new, jobs) =
                (self.plan.on(cast, self.places[cast]), self.plan.on(cast, place), &self.plan.casts[cast].jobs);
            let by = place.start.min(new.latest).max(new.earliest) - self.places[cast].start;
            for (rank, job) in jobs.clone().enumerate() {
                for step in self.plan.problem.jobs[job].steps.clone() {
                    orders.move_to(step, orders.links[step].start + by + new.offsets[rank] - old.offsets[rank]);
                }
            }
        }
    }

    /// Moves a cast in time, alone or with some of those that run beside it.
    fn shift(&self, cast: usize, timer: &mut MoveTimer, orders: &mut Orders, mover: &mut Mover) -> bool {
        let (takes_steps, own) = (mover.unit() < WITH_STEPS, self.plan.on(cast, self.places[cast]));
        let longest = self.usual as f64 * if takes_steps { FURTHEST_WITH_STEPS } else { FURTHEST_ALONE };
        let by = match mover.unit() < EXACT {
            true => self.exact_shift(cast, orders, mover),
            false => self.random_shift(longest.min((own.latest - own.earliest) as f64), mover),
        };
        let takes_others = mover.unit() < WITH_OTHERS;
        for &other in &self.movable {
            let place = self.places[other];
            if other == cast || (takes_others && mover.below(2) == 0) {
                self.put(other, Place { start: place.start + by, ..place }, takes_steps, timer, orders);
            }
        }
        true
    }

    /// The choice that puts a cast on a caster.
    fn choice_on(&self, cast: usize, caster: usize) -> Option<usize> {
        self.plan.casts[cast].choices.iter().position(|own| own.caster == caster && own.earliest <= own.latest)
    }

    /// Gives a cast another caster, or another cast's place, or lets two casters exchange their casts.
    fn rearrange(&self, cast: usize, timer: &mut MoveTimer, orders: &mut Orders, mover: &mut Mover) -> bool {
        let (choices, place) = (&self.plan.casts[cast].choices, self.places[cast]);
        let caster_of = |cast: usize| self.plan.on(cast, self.places[cast]).caster;
        let (from, to) = (caster_of(cast), choices[mover.below(choices.len())].caster);
        let mut changes = Vec::new();
        match mover.below(4) {
            0 => {
                let other = self.movable[mover.below(self.movable.len())];
                changes.extend([(cast, caster_of(other), self.places[other].start), (other, from, place.start)]);
                if other == cast {
                    return false;
                }
            }
            _ if from == to => return false,
            1 => changes.push((cast, to, place.start)),
            kind => {
                let since = if kind == 2 { Tick::MIN } else { place.start };
                for &other in &self.movable {
                    let (start, caster) = (self.places[other].start, caster_of(other));
                    if start + self.plan.on(other, self.places[other]).length > since && [from, to].contains(&caster) {
                        changes.push((other, from + to - caster, start));
                    }
                }
            }
        }
        let mut starts: Vec<_> = self.places.iter().map(|place| place.start).collect();
        for (cast, caster, start) in changes {
            let Some(choice) = self.choice_on(cast, caster) else { return false };
            // A cast that starts as early as it can goes on doing so.
            let is_held = self.wanted[cast].start < self.places[cast].start && start == self.places[cast].start;
            self.put(
                cast,
                Place { choice, start },
                start != self.places[cast].start || mover.below(2) == 0,
                timer,
                orders,
            );
            if is_held {
                timer.wanted[cast].start = self.wanted[cast].start;
            }
            starts[cast] = start;
        }
        timer.sequence.sort_by_key(|&cast| starts[cast]);
        true
    }
}

impl Moves<MoveTimer<'_>> for CastMoves<'_> {
    fn propose(&mut self, timer: &mut MoveTimer, orders: &mut Orders, mover: &mut Mover, rise: f64) -> bool {
        let steps = orders.steps().len();
        timer.work += MOVE_WORK;
        if steps > 0 && (self.movable.is_empty() || mover.unit() > OF_CASTS) {
            let step = mover.below(steps);
            return mover.propose(orders, step) && {
                let (idle, too_early) = self.estimator.after_move(orders);
                self.plan.weights.waiting * idle
                    + self.usual_weight * (too_early - ESTIMATE_MARGIN * minutes(self.usual))
                    <= rise
            };
        }
        let cast = self.movable[mover.below(self.movable.len())];
        if mover.unit() < REARRANGING {
            self.rearrange(cast, timer, orders, mover)
        } else {
            self.shift(cast, timer, orders, mover)
        }
    }

    fn reject(&mut self, timer: &mut MoveTimer) {
        timer.wanted.copy_from_slice(&self.wanted);
        timer.sequence.copy_from_slice(&self.sequence);
    }

    fn accept(&mut self, timer: &MoveTimer) -> bool {
        self.wanted.clone_from(&timer.wanted);
        self.sequence.clone_from(&timer.sequence);
        self.places.clone_from(&timer.found.places);
        self.estimator.accept(timer);
        let has_moves = !(self.movable.is_empty() && timer.found.solution.start.is_empty());
        has_moves && !timer.meets(self.bound)
    }
}
