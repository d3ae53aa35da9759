//! How much slack a step has, or would have in another place: its latest start less its earliest.
//!
//! The timeline has the latest starts. The earliest ones are worked out here, for the steps in play. Of the
//! wait limits they know only the range that those leave each step, counted back from the casting.

use std::ops::Range;

use crate::model::problem::{NO_LIMIT, Tick};
use crate::model::reversed::ReversedProblem;
use crate::timing::Orders;

/// How many places a step may move on its own machine.
const FARTHEST: usize = 3;

/// A place for a step: its choice, and the step or end mark that it goes in front of.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub slack: Tick,
    pub step: usize,
    pub choice: usize,
    pub after: usize,
}

pub struct Slacks {
    /// For each choice, its starts were its job alone in the shop.
    ranges: Vec<Range<Tick>>,
    /// For each link, its earliest end.
    ends: Vec<Tick>,
}

impl Slacks {
    pub fn new(reversed: &ReversedProblem) -> Self {
        let problem = reversed.problem;
        let mut ranges: Vec<_> = problem.choices.iter().map(|choice| choice.earliest..choice.earliest).collect();
        for mode in &reversed.modes {
            for &machine in &reversed.identical.machines[mode.pool] {
                let choice = problem.choice_on(reversed.steps[mode.step].original, machine);
                choice
                    .into_iter()
                    .for_each(|choice| ranges[choice] = -mode.last - mode.hold..1 - mode.first - mode.hold);
            }
        }
        Self { ranges, ends: vec![-2 * NO_LIMIT; problem.steps.len() + problem.shop.machines()] }
    }

    /// Sorts some steps by start, and works out their earliest times anew.
    pub fn update(&mut self, orders: &Orders, steps: &mut [usize]) {
        let links = &orders.links;
        // A move disturbs the order little, and for that no sort is quicker than this one.
        for sorted in 1..steps.len() {
            let (step, mut at) = (steps[sorted], sorted);
            while at > 0 && links[steps[at - 1]].start > links[step].start {
                (steps[at], at) = (steps[at - 1], at - 1);
            }
            steps[at] = step;
        }
        for &step in &*steps {
            let link = &links[step];
            self.ends[step] =
                self.earliest(orders, step, link.choice as usize, self.ends[link.before as usize]) + link.hold;
        }
    }

    /// When a step could start on a machine that is `free` from then on.
    #[inline]
    fn earliest(&self, orders: &Orders, step: usize, choice: usize, free: Tick) -> Tick {
        let (shop, chosen) = (&orders.problem.shop, &orders.problem.choices[choice]);
        let arrival = |s: usize| self.ends[s] + shop.transport(orders.links[s].machine as usize, chosen.machine);
        let start = orders.earlier_on_route(step).map_or(free, arrival).max(free).max(self.ranges[choice].start);
        shop.clear_after(chosen.machine, start, chosen.hold())
    }

    /// When it must start, on a machine that is `needed` again then.
    #[inline]
    fn latest(&self, orders: &Orders, step: usize, choice: usize, needed: Tick) -> Tick {
        let (shop, chosen) = (&orders.problem.shop, &orders.problem.choices[choice]);
        let due = |s: usize| orders.links[s].start - shop.transport(chosen.machine, orders.links[s].machine as usize);
        let end = orders.later_on_route(step).map_or(needed, due).min(needed);
        shop.clear_before(chosen.machine, (end - chosen.hold()).min(self.ranges[choice].end - 1), chosen.hold())
    }

    /// Whether the next step on its machine keeps a step from starting later.
    fn is_pressed(&self, orders: &Orders, step: usize) -> bool {
        let link = &orders.links[step];
        self.latest(orders, step, link.choice as usize, 2 * NO_LIMIT) + link.hold
            > orders.links[link.after as usize].start
    }

    /// The step that keeps a step from starting later: the next on its machine or route, or the one before it
    /// on its route, whose wait limit pulls it.
    pub fn binding_step(&self, orders: &Orders, step: usize) -> Option<usize> {
        let link = &orders.links[step];
        if link.start < self.latest(orders, step, link.choice as usize, orders.links[link.after as usize].start) {
            orders.earlier_on_route(step)
        } else if self.is_pressed(orders, step) {
            Some(link.after as usize)
        } else {
            orders.later_on_route(step)
        }
    }

    pub fn is_usable(&self, choice: usize) -> bool {
        !self.ranges[choice].is_empty()
    }

    /// The place with most slack on another machine. `near` is a link of that machine to look around.
    pub fn best_elsewhere(&self, orders: &Orders, step: usize, choice: usize, near: usize) -> Option<Place> {
        let links = &orders.links;
        let arrival = self.earliest(orders, step, choice, -2 * NO_LIMIT);
        let due = self.latest(orders, step, choice, 2 * NO_LIMIT) + orders.problem.choices[choice].hold();
        // Behind a step that is not needed by then there is no more slack, nor before one that ends in time.
        let mut after = near;
        while links[after].start < due {
            after = links[after].after as usize;
        }
        let mut best: Option<Place> = None;
        loop {
            let before = links[after].before as usize;
            let latest = self.latest(orders, step, choice, links[after].start);
            let slack = latest - self.earliest(orders, step, choice, self.ends[before]);
            if best.is_none_or(|best| slack > best.slack)
                && may_follow(orders, step, after)
                && may_precede(orders, step, before)
            {
                best = Some(Place { slack, step, choice, after });
            }
            if self.ends[before] <= arrival {
                return best;
            }
            after = before;
        }
    }

    /// The same on its own machine, where the slack of the steps that it passes counts too. It passes only a
    /// step that binds it.
    pub fn best_in_own_queue(&self, orders: &Orders, step: usize) -> Option<Place> {
        let (links, choice) = (&orders.links, orders.links[step].choice as usize);
        let (before, after) = (links[step].before as usize, links[step].after as usize);
        let held_up = self.earliest(orders, step, choice, -2 * NO_LIMIT) < self.ends[before];
        let holds_up = self.is_pressed(orders, step);
        let mut best: Option<Place> = None;
        let mut offer = |segment: &[usize], before: usize, behind: usize, after: usize| {
            let slack = self.slack_of(orders, segment, self.ends[before], links[behind].start);
            best = best.filter(|best| best.slack >= slack).or(Some(Place { slack, step, choice, after }));
        };
        let (mut segment, mut other) = ([step; FARTHEST + 1], before);
        for length in 1..=FARTHEST {
            if !(held_up && orders.is_step(other) && may_follow(orders, step, other)) {
                break;
            }
            segment.copy_within(1..length, 2);
            segment[1] = other;
            offer(&segment[..=length], links[other].before as usize, after, other);
            other = links[other].before as usize;
        }
        other = after;
        for length in 1..=FARTHEST {
            if !(holds_up && orders.is_step(other) && may_precede(orders, step, other)) {
                break;
            }
            (segment[length - 1], segment[length]) = (other, step);
            other = links[other].after as usize;
            offer(&segment[..=length], before, other, other);
        }
        best
    }

    /// The least slack of some steps that run one after the other.
    fn slack_of(&self, orders: &Orders, segment: &[usize], mut free: Tick, mut needed: Tick) -> Tick {
        let (links, mut starts) = (&orders.links, [0; FARTHEST + 1]);
        for (&step, start) in segment.iter().zip(&mut starts) {
            *start = self.earliest(orders, step, links[step].choice as usize, free);
            free = *start + links[step].hold;
        }
        let slacks = segment.iter().zip(starts).rev().map(|(&step, start)| {
            needed = self.latest(orders, step, links[step].choice as usize, needed);
            needed - start
        });
        slacks.min().unwrap_or(0)
    }
}

/// Whether `other` is sure not to wait for the step's next one, so that it may go before the step.
fn may_precede(orders: &Orders, step: usize, other: usize) -> bool {
    let links = &orders.links;
    let sure = |next: usize| other != next && links[other].start < links[next].start + links[next].hold;
    !orders.is_step(other) || orders.later_on_route(step).is_none_or(sure)
}

fn may_follow(orders: &Orders, step: usize, other: usize) -> bool {
    let links = &orders.links;
    let sure = |last: usize| other != last && links[other].start + links[other].hold > links[last].start;
    orders.earlier_on_route(step).is_none_or(sure)
}
