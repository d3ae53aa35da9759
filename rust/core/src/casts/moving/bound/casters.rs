//! The casters alone, as if the shop before them had any number of machines.
//!
//! That is a relaxation, so its least cost is a lower bound. Best-first branch and bound finds it, by building each
//! caster's sequence of casts from the front. The sequences that it meets on the way are also the most promising starts
//! for annealing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::casts::moving::plan::{MovablePlan, OnCaster, Place, cheapest_start};
use crate::control::Allowance;
use crate::model::problem::{NO_LIMIT, Tick};

/// Units of work for one kink of a cast's cost: to sum it up, and to sort it.
const KINK_WORK: u64 = 3;
const SORTING_WORK: u64 = 25;
/// The most nodes that are kept.
const MOST_NODES: usize = 2_000_000;

#[derive(Debug, Default)]
pub struct Relaxed {
    /// No placement costs less, apart from its waiting. It is infinite if the casts do not fit on their casters.
    pub bound: f64,
    /// The cheapest placements, in order. No two have the same sequences of casts, on whichever casters.
    pub placements: Vec<Vec<Place>>,
}

/// One more cast at the end of a caster's sequence, or with no cast the end of that sequence.
#[derive(Clone, Copy, Debug)]
struct Node {
    parent: usize,
    caster: usize,
    /// The cast and its choice.
    cast: Option<(usize, usize)>,
}

/// A caster's casts so far, each with its choice.
#[derive(Clone, Debug, Default)]
struct Sequence {
    casts: Vec<(usize, usize)>,
    is_closed: bool,
    /// The earliest end of its last cast.
    free: Option<Tick>,
}

struct Tree<'a> {
    plan: &'a MovablePlan,
    /// For each choice of each cast, the start at which it costs least.
    cheapest: Vec<Vec<Tick>>,
    nodes: Vec<Node>,
    work: u64,
}

/// Looks for so many placements, until the allowance is used up. The bound holds wherever it stops.
pub fn relax(plan: &MovablePlan, wanted: usize, allowance: &Allowance) -> Relaxed {
    let cheapest = (0..plan.casts.len())
        .map(|cast| (0..plan.casts[cast].choices.len()).map(|choice| plan.cheapest_start(cast, choice)).collect());
    let mut tree = Tree { plan, cheapest: cheapest.collect(), nodes: Vec::new(), work: 0 };
    let (mut found, mut seen) = (Relaxed { bound: f64::INFINITY, ..Relaxed::default() }, FxHashSet::default());
    // Costs are not negative, so their bits sort as they do. Of equals the newest node comes first, which is the
    // deepest.
    let (mut sequences, mut unplaced) = tree.state(usize::MAX);
    let root = tree.rest(&sequences, unplaced.iter().copied());
    let mut open = BinaryHeap::from([(Reverse(root.to_bits()), usize::MAX)]);
    while let Some((Reverse(bits), node)) = open.pop().filter(|&(Reverse(bits), _)| f64::from_bits(bits).is_finite()) {
        let is_spent =
            allowance.used(tree.work) >= 1.0 || allowance.control.must_stop() || tree.nodes.len() > MOST_NODES;
        (sequences, unplaced) = tree.state(node);
        if unplaced.is_empty() || is_spent {
            found.bound = found.bound.min(f64::from_bits(bits));
        }
        if unplaced.is_empty() {
            let mut orders: Vec<Vec<_>> =
                sequences.iter().map(|own| own.casts.iter().map(|&(cast, _)| cast).collect()).collect();
            orders.sort_unstable();
            if seen.insert(orders) {
                found.placements.push(tree.places(&sequences));
            }
        }
        if is_spent || found.placements.len() >= wanted {
            break;
        }
        tree.branch(node, &mut sequences, &unplaced, |cost, child| open.push((Reverse(cost.abs().to_bits()), child)));
    }
    found
}

impl Tree<'_> {
    fn on(&self, (cast, choice): (usize, usize)) -> &OnCaster {
        &self.plan.casts[cast].choices[choice]
    }

    /// The earliest start of a cast at the end of a sequence.
    fn earliest(&self, cast: (usize, usize), sequence: &Sequence) -> Tick {
        self.on(cast).earliest.max(sequence.free.map_or(-NO_LIMIT, |free| free + self.plan.casts[cast.0].setup))
    }

    /// Each machine's sequence at a node, and the casts that are in none.
    fn state(&mut self, mut node: usize) -> (Vec<Sequence>, Vec<usize>) {
        let mut sequences = vec![Sequence::default(); self.plan.problem.shop.machines()];
        let (mut path, mut is_placed) = (Vec::new(), vec![false; self.plan.casts.len()]);
        while let Some(&own) = self.nodes.get(node) {
            path.push(own);
            node = own.parent;
        }
        for Node { caster, cast, .. } in path.into_iter().rev() {
            self.extend(&mut sequences[caster], cast);
            cast.into_iter().for_each(|(cast, _)| is_placed[cast] = true);
        }
        self.work += SORTING_WORK * (sequences.len() + is_placed.len()) as u64;
        (sequences, (0..is_placed.len()).filter(|&cast| !is_placed[cast]).collect())
    }

    fn extend(&self, sequence: &mut Sequence, cast: Option<(usize, usize)>) {
        sequence.is_closed = cast.is_none();
        if let Some(cast) = cast {
            sequence.free = Some(self.earliest(cast, sequence) + self.on(cast).length);
            sequence.casts.push(cast);
        }
    }

    /// Branches on what comes next on the open caster that is free first. Every placement is reached once in that way.
    fn branch(
        &mut self,
        parent: usize,
        sequences: &mut [Sequence],
        unplaced: &[usize],
        mut add: impl FnMut(f64, usize),
    ) {
        let choices = |&cast: &usize| (0..self.plan.casts[cast].choices.len()).map(move |choice| (cast, choice));
        let mut next: Vec<_> = unplaced.iter().flat_map(choices).collect();
        let fits = |cast: (usize, usize)| {
            let sequence = &sequences[self.on(cast).caster];
            !sequence.is_closed && self.earliest(cast, sequence) <= self.on(cast).latest
        };
        next.retain(|&cast| fits(cast));
        let casters = next.iter().map(|&cast| self.on(cast).caster);
        let Some(caster) = casters.min_by_key(|&caster| (sequences[caster].free, caster)) else { return };
        next.retain(|&cast| self.on(cast).caster == caster);
        let others: f64 =
            (0..sequences.len()).filter(|&other| other != caster).map(|other| self.timed(&sequences[other]).0).sum();
        let before = sequences[caster].clone();
        for cast in next.into_iter().map(Some).chain([None]) {
            self.extend(&mut sequences[caster], cast);
            let rest = self
                .rest(sequences, unplaced.iter().copied().filter(|&other| cast.is_none_or(|(own, _)| own != other)));
            if rest.is_finite() {
                add(others + self.timed(&sequences[caster]).0 + rest, self.nodes.len());
                self.nodes.push(Node { parent, caster, cast });
            }
            sequences[caster].clone_from(&before);
        }
    }

    /// What the casts that are not placed cost at least: each as if it came next on its best caster.
    fn rest(&mut self, sequences: &[Sequence], unplaced: impl Iterator<Item = usize>) -> f64 {
        let mut total = 0.0;
        for cast in unplaced {
            let mut least = f64::INFINITY;
            for (choice, own) in self.plan.casts[cast].choices.iter().enumerate() {
                let earliest = self.earliest((cast, choice), &sequences[own.caster]);
                if !sequences[own.caster].is_closed && earliest <= own.latest {
                    least = least.min(own.cost(earliest.max(self.cheapest[cast][choice]), &self.plan.weights));
                }
                self.work += KINK_WORK * (3 + own.on_time.len()) as u64;
            }
            total += least;
            if total.is_infinite() {
                break;
            }
        }
        total
    }

    /// A sequence's least cost, and its starts. Casts that are in each other's way are joined into blocks that move as
    /// one: this is the pool adjacent violators algorithm.
    fn timed(&mut self, sequence: &Sequence) -> (f64, Vec<Tick>) {
        let (plan, casts) = (self.plan, &sequence.casts);
        // Each cast's start if all follow the first closely, and it starts at 0. A block moves its casts by one shift.
        let mut packed = vec![0; casts.len()];
        for at in 1..casts.len() {
            packed[at] = packed[at - 1] + self.on(casts[at - 1]).length + plan.casts[casts[at].0].setup;
        }
        let (mut blocks, mut kinks) = (Vec::<(usize, Tick)>::new(), Vec::new());
        for (at, &(cast, choice)) in casts.iter().enumerate() {
            let (mut first, mut shift) = (at, self.cheapest[cast][choice] - packed[at]);
            while let Some((earlier, liked)) = blocks.pop_if(|&mut (_, earlier)| earlier > shift) {
                let (mut earliest, mut latest) = (Tick::MIN, Tick::MAX);
                kinks.clear();
                for (&cast, &offset) in casts[earlier..=at].iter().zip(&packed[earlier..]) {
                    let own = self.on(cast);
                    (earliest, latest) = (earliest.max(own.earliest - offset), latest.min(own.latest - offset));
                    kinks.extend(own.kinks(&plan.weights).map(|(time, before, after)| (time - offset, before, after)));
                }
                self.work += SORTING_WORK * (1 + kinks.len()) as u64;
                (first, shift) = (earlier, cheapest_start(&mut kinks, earliest, latest, liked));
            }
            blocks.push((first, shift));
        }
        let mut end = casts.len();
        for (first, shift) in blocks.into_iter().rev() {
            packed[first..std::mem::replace(&mut end, first)].iter_mut().for_each(|start| *start += shift);
        }
        self.work += SORTING_WORK * (1 + casts.len()) as u64;
        (casts.iter().zip(&packed).map(|(&cast, &start)| self.on(cast).cost(start, &plan.weights)).sum(), packed)
    }

    fn places(&mut self, sequences: &[Sequence]) -> Vec<Place> {
        let mut places = vec![Place::default(); self.plan.casts.len()];
        for sequence in sequences {
            for (&(cast, choice), start) in sequence.casts.iter().zip(self.timed(sequence).1) {
                places[cast] = Place { choice, start };
            }
        }
        places
    }
}
