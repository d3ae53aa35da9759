//! Random changes to the machines' orders, for annealing.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Orders;
use crate::model::problem::{Problem, Tick};

/// The most steps that two machines exchange at once.
const LONGEST_SEGMENT: usize = 12;
/// Of 100 moves to another machine, so many move one step alone, and so many swap two. The rest exchange segments.
const RELOCATIONS: usize = 30;
const SWAPS: usize = 35;
/// Of 100 moves, so many go on to move the step before or after on the route, if there is one.
const FOLLOW_UPS: usize = 40;
/// A step on a given machine is looked for among so many of those that are cast at about the same time.
const NEAREST: usize = 64;

/// Each stage's steps in order of casting, so that steps which can meet on a machine stand near each other.
#[derive(Debug)]
pub struct Neighbours {
    by_stage: Vec<Vec<u32>>,
    /// Each step's place in its stage's list.
    rank: Vec<usize>,
}

impl Neighbours {
    pub fn new(problem: &Problem) -> Self {
        let mut by_pour: Vec<_> = (0..problem.steps.len() as u32).collect();
        by_pour.sort_by_key(|&step| problem.jobs[problem.steps[step as usize].job].pour);
        let (mut by_stage, mut rank) = (vec![Vec::new(); problem.shop.machines()], vec![0; by_pour.len()]);
        for &step in &by_pour {
            let stage = &mut by_stage[problem.stage_of(step as usize)];
            rank[step as usize] = stage.len();
            stage.push(step);
        }
        Self { by_stage, rank }
    }
}

/// Draws moves, and whatever other random numbers its caller needs.
pub struct Mover<'a> {
    neighbours: &'a Neighbours,
    rng: Xoshiro256PlusPlus,
}

impl<'a> Mover<'a> {
    pub fn new(neighbours: &'a Neighbours, seed: u64) -> Self {
        Self { neighbours, rng: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    /// A random number from 0 up to, but without, `count`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u64::from(self.rng.next_u32()) * count as u64) >> 32) as usize
    }

    /// A random number between 0 and 1, and never either.
    pub fn unit(&mut self) -> f64 {
        (f64::from(self.rng.next_u32()) + 0.5) / (1u64 << 32) as f64
    }

    /// Changes some orders around a step. Returns false if the move drawn is impossible.
    pub fn propose(&mut self, orders: &mut Orders, mut step: usize) -> bool {
        let problem = orders.problem;
        loop {
            let choices = problem.steps[step].choices.clone();
            let choice = choices.start + self.below(choices.len());
            let kind = self.below(100);
            let moved = if choice == orders.links[step].choice as usize {
                Self::reorder(orders, step, kind.is_multiple_of(2))
            } else if kind < RELOCATIONS {
                self.relocate(orders, step, choice)
            } else if kind < RELOCATIONS + SWAPS {
                self.exchange(orders, step, choice, 2)
            } else {
                let length = 3 + self.below(LONGEST_SEGMENT - 2);
                self.exchange(orders, step, choice, length)
            };
            // A step's move often pays only if its neighbour on the route moves too.
            let (route, draw) = (&problem.jobs[problem.steps[step].job].steps, self.below(100));
            step = if draw % 2 == 0 { step + 1 } else { step.wrapping_sub(1) };
            if !moved || draw >= FOLLOW_UPS || !route.contains(&step) {
                return moved;
            }
        }
    }

    /// Swaps a step with its neighbour on the machine.
    fn reorder(orders: &mut Orders, step: usize, later: bool) -> bool {
        let link = orders.links[step];
        let (first, second) = if later { (step, link.after as usize) } else { (link.before as usize, step) };
        if !orders.is_step(first) || !orders.is_step(second) {
            return false;
        }
        orders.remove(second);
        orders.insert(second, orders.links[second].choice as usize, first);
        true
    }

    /// The first step on a machine that starts after `time`, or the machine's end mark. The search begins at
    /// the step `near`.
    pub fn first_after(&self, orders: &Orders, near: usize, machine: usize, time: Tick) -> usize {
        let links = &orders.links;
        let (peers, rank) = (&self.neighbours.by_stage[orders.problem.shop.stage[machine]], self.neighbours.rank[near]);
        let on_machine = |&&peer: &&u32| links[peer as usize].machine as usize == machine;
        let found = peers[rank..].iter().take(NEAREST).find(on_machine);
        let found = found.or_else(|| peers[..rank].iter().rev().take(NEAREST).find(on_machine));
        let mut index = found.map_or(orders.problem.steps.len() + machine, |&peer| peer as usize);
        while orders.is_step(index) && links[index].start <= time {
            index = links[index].after as usize;
        }
        while orders.is_step(links[index].before as usize) && links[links[index].before as usize].start > time {
            index = links[index].before as usize;
        }
        index
    }

    /// A time within about a step's length of its start.
    fn around(&mut self, orders: &Orders, step: usize) -> Tick {
        let link = orders.links[step];
        link.start + ((self.unit() - 0.5) * 1.5 * link.hold as f64) as Tick
    }

    fn relocate(&mut self, orders: &mut Orders, step: usize, choice: usize) -> bool {
        let time = self.around(orders, step);
        let after = self.first_after(orders, step, orders.problem.choices[choice].machine, time);
        orders.remove(step);
        orders.insert(step, choice, after);
        true
    }

    /// Exchanges two machines' segments, `length` steps in all, from a step on.
    fn exchange(&mut self, orders: &mut Orders, step: usize, choice: usize, length: usize) -> bool {
        let (problem, time) = (orders.problem, self.around(orders, step) - orders.links[step].hold / 2);
        let machines = [orders.links[step].machine as usize, problem.choices[choice].machine];
        let mut ends = [step, self.first_after(orders, step, machines[1], time)];
        let mut segment = [(0, 0, 0); LONGEST_SEGMENT];
        for (position, entry) in segment[..length].iter_mut().enumerate() {
            let links = &orders.links;
            let side = if position < 2 { position } else { usize::from(links[ends[1]].start < links[ends[0]].start) };
            let mover = ends[side];
            let other = orders.is_step(mover).then(|| problem.choice_on(mover, machines[1 - side])).flatten();
            let Some(other) = other else { return false };
            (*entry, ends[side]) = ((mover, other, 1 - side), links[mover].after as usize);
        }
        for &(mover, ..) in &segment[..length] {
            orders.remove(mover);
        }
        for &(mover, choice, side) in &segment[..length] {
            orders.insert(mover, choice, ends[side]);
        }
        true
    }
}
