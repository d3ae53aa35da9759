//! Beam search in the mirror: each level places one more leg, and the prices rank the partial schedules.
//!
//! As a *guide* it builds a good schedule. As a *proof* it drops the wait limits between placed legs, which
//! makes its branching and its dominance test exact. Whatever it then cuts off for lack of width, it knows
//! a lower bound on; if it cuts off nothing, it has found the optimum of that relaxation.

mod branch;
mod layer;
mod pull;
mod trail;
mod value;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::bound::Outlook;
use crate::control::{Allowance, Control};
use crate::mirror::Mirror;
use crate::problem::Solution;
use branch::Branch;
use layer::{Layer, Sieve};
use pull::Puller;
use trail::Trail;
use value::Valuer;

pub use value::mix;

const WIDEST: f64 = 50_000.0;

#[derive(Debug, Default)]
pub struct Swept {
    /// Machines and an order for every step. Its times may break wait limits.
    pub solution: Option<Solution>,
    /// From a proof: no schedule costs less than this.
    pub bound: f64,
    pub work: u64,
}

/// A guide of width 1.
pub fn greedy(outlook: &Outlook, control: &Control) -> Option<Solution> {
    Beam::<false>::new(outlook, 0.6).run(None, f64::INFINITY, &Allowance::new(control, 0, 1.0)).solution
}

/// Each seed gives another balance between rivals and haste. `widths` scales the width at each trip.
pub fn guide(outlook: &Outlook, widths: Option<&[f64]>, seed: u64, allowance: &Allowance) -> Swept {
    let haste = crate::tune!("CUT0", 0.3) + crate::tune!("CUT1", 0.5) * (seed % 1024) as f64 / 1024.0;
    Beam::<false>::new(outlook, haste).run(widths, f64::INFINITY, allowance)
}

/// Looks for a schedule that costs at most `cutoff`. The outlook must be on a relaxed grid.
pub fn prove(outlook: &Outlook, cutoff: f64, allowance: &Allowance) -> Swept {
    Beam::<true>::new(outlook, 0.0).run(None, cutoff, allowance)
}

/// Chooses each level's width so that the allowance lasts to the end.
struct Pacer {
    /// For each level, its weight and the sum of the weights from there on.
    weights: Vec<(f64, f64)>,
    /// Fading sums of the allowance used and of the states kept, whose ratio is what a state costs of late.
    recent: (f64, f64),
    used: f64,
}

impl Pacer {
    fn new(mirror: &Mirror, widths: Option<&[f64]>) -> Self {
        let mut weights: Vec<_> = mirror.legs.iter().map(|leg| (widths.map_or(1.0, |w| w[leg.trip]), 0.0)).collect();
        weights.iter_mut().rev().fold(0.0, |later, (own, sum)| {
            *sum = later + *own;
            *sum
        });
        Self { weights, recent: (0.0, 0.0), used: 0.0 }
    }

    /// A proof is spoilt by its narrowest level and most of its levels need little, so it may spend ahead.
    fn width(&mut self, level: usize, used: f64, kept: usize, proof: bool) -> usize {
        self.recent = (0.97 * self.recent.0 + used - self.used, 0.97 * self.recent.1 + kept as f64);
        self.used = used;
        let (own, all) = self.weights[level];
        let share = (1.0 - used) * own / if proof { all.min(crate::tune!("AHEAD", 40.0)) } else { all };
        if used >= 1.0 { 1 } else { (share * self.recent.1 / self.recent.0.max(1e-15)).clamp(1.0, WIDEST) as usize }
    }
}

struct Beam<'a, const PROOF: bool> {
    mirror: &'a Mirror<'a>,
    valuer: Valuer<'a, PROOF>,
    parents: Layer,
    children: Layer,
    branches: Vec<Branch>,
    trail: Trail,
    puller: Puller,
}

/// Sorts like the number, with an index in the low bits.
fn ranked(value: f64, index: usize) -> u64 {
    let bits = (value as f32).to_bits();
    u64::from(if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }) << 32 | index as u64
}

impl<'a, const PROOF: bool> Beam<'a, PROOF> {
    fn new(outlook: &'a Outlook<'a>, haste: f64) -> Self {
        let mirror = outlook.grid.mirror;
        Self {
            mirror,
            valuer: Valuer::new(outlook, haste),
            parents: Layer::new(mirror),
            children: Layer::new(mirror),
            branches: Vec::new(),
            trail: Trail::default(),
            puller: Puller::new(mirror),
        }
    }

    fn run(mut self, widths: Option<&[f64]>, mut cutoff: f64, allowance: &Allowance) -> Swept {
        self.parents.push_root(self.mirror);
        self.valuer.rate(&mut self.parents, 0);
        let (mut kept, mut sieve) = (vec![0], Sieve::new(if PROOF { 256 } else { crate::tune!("DOM", 24.0) as usize }));
        let (mut order, mut seen, mut built) = (Vec::new(), FxHashSet::default(), BinaryHeap::new());
        let mut pacer = Pacer::new(self.mirror, widths);

        for level in 0..self.mirror.legs.len() {
            if allowance.control.must_stop() || kept.is_empty() && !PROOF {
                return Swept::default();
            }
            let width = if allowance.work == 0 {
                1
            } else {
                pacer.width(level, allowance.used(self.valuer.work), kept.len(), PROOF)
            };
            let width = if PROOF && level < 8 { width.max(1024) } else { width };
            self.branches.clear();
            for &parent in &kept {
                self.valuer.branch(&self.parents, parent, cutoff, &mut self.branches);
            }
            let reference = kept.first().map_or(0.0, |&best| self.parents.states[best].estimate);
            order.clear();
            order.extend(self.branches.iter().enumerate().map(|(index, b)| ranked(b.estimate - reference, index)));
            order.sort_unstable();
            self.valuer.work += 150 * (kept.len() + order.len()) as u64;

            // A branch's estimate is quick and optimistic. It is built and rated in full only when its turn comes.
            self.children.clear();
            kept.clear();
            seen.clear();
            built.clear();
            sieve.clear();
            let mut waiting = order.iter().copied().peekable();
            while kept.len() < width {
                if let Some(key) = waiting.next_if(|&key| built.peek().is_none_or(|&Reverse(best)| key < best)) {
                    let branch = self.branches[key as u32 as usize];
                    if seen.insert(branch.history) {
                        let child = self.build(&branch);
                        let estimate = self.valuer.rate(&mut self.children, child);
                        if estimate < cutoff {
                            built.push(Reverse(ranked(estimate - reference, child)));
                        }
                        self.valuer.work += 250 + 10 * self.mirror.seats.len() as u64;
                    }
                } else if let Some(Reverse(key)) = built.pop() {
                    let child = key as u32 as usize;
                    if sieve.admits(&self.children, child) {
                        self.children.commit(child, &mut self.trail);
                        kept.push(child);
                    }
                } else {
                    break;
                }
            }
            if PROOF {
                // What is cut off caps the bound, so from here on nothing dearer is worth following.
                let unbuilt = waiting.map(|key| self.branches[key as u32 as usize].estimate);
                let unkept = built.iter().map(|key| self.children.states[key.0 as u32 as usize].estimate);
                cutoff = unbuilt.chain(unkept).fold(cutoff, f64::min);
            }
            std::mem::swap(&mut self.parents, &mut self.children);
            self.trail.tidy(self.parents.trail_ends(&kept));
        }

        let best = kept.iter().map(|&s| &self.parents.states[s]).min_by(|a, b| a.cost.total_cmp(&b.cost));
        Swept {
            solution: best.map(|best| self.trail.solution(self.mirror, best.node)),
            bound: best.map_or(cutoff, |best| cutoff.min(best.cost)),
            work: self.valuer.work,
        }
    }

    /// Adds the state that a branch leads to, and returns its index.
    fn build(&mut self, branch: &Branch) -> usize {
        let (mirror, way) = (self.mirror, &self.mirror.ways[branch.way as usize]);
        let (child, ready) = self.children.push_child(mirror, &self.parents, branch);
        if !PROOF {
            let late = branch.start - way.last;
            let idle = branch.start - ready - way.slack;
            if late > 0 || (idle > 0 && !self.puller.pull(mirror, &self.trail, &mut self.children, child, idle)) {
                self.children.states[child].cost += self.valuer.penalty(late.max(idle));
            }
        }
        child
    }
}
