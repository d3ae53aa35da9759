//! The beam as a heuristic: it keeps the best states of each level, and pulls steps to keep their wait limits.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::layer::{Branch, DominanceFilter, Layer};
use super::pull::Puller;
use super::trail::{ROOT, Trail};
use super::turns::Turns;
use super::value::Evaluator;
use super::width::WidthController;
use crate::control::{Allowance, Control};
use crate::model::problem::Solution;
use crate::model::reversed::{Charge, ReversedProblem};
use crate::search::bound::CostToGo;

/// Levels between the points that a heuristic beam can go back to.
const CHECKPOINT_LEVELS: usize = 12;
/// What the beam tries in turn when every state has broken a limit.
const RETRIES: [Retry; 2] = [Retry { checkpoints: 3, widening: 4 }, Retry { checkpoints: 4, widening: 12 }];
/// Levels by which a retry stays wide beyond the point that failed.
const RETRY_OVERSHOOT: usize = CHECKPOINT_LEVELS / 3;
/// The greedy pass has this [`Evaluator::rival_margin`]. Any other beam draws its own from this range, by its seed.
const GREEDY_RIVAL_MARGIN: f64 = 0.6;
const RIVAL_MARGIN: Range<f64> = 0.5..0.85;
/// A focused beam turns wide some charges before the first broken one, and draws their number from this range.
const CHARGES_BEFORE: Range<f64> = 20.0..60.0;
/// It stays wide until so many charges after the last broken one.
const CHARGES_AFTER: usize = 4;

/// The beam goes back so many checkpoints, and its width grows by this factor.
struct Retry {
    checkpoints: usize,
    widening: usize,
}

/// A heuristic beam of width 1.
pub fn greedy(cost_to_go: &CostToGo, control: &Control) -> Option<Solution> {
    let mut beam = Beam::new(cost_to_go, GREEDY_RIVAL_MARGIN);
    for _ in &cost_to_go.grid.reversed.steps {
        if control.must_stop() || beam.kept.is_empty() {
            return None;
        }
        beam.advance(1);
    }
    beam.finish()
}

/// Each seed branches a little differently. A `focused` beam is wide where the `best` solution so far breaks a
/// limit, and narrow elsewhere. One that `goes_back` does so, and widens, where all its states have broken one.
pub fn heuristic(
    cost_to_go: &CostToGo,
    best: &Solution,
    focused: bool,
    goes_back: bool,
    seed: u64,
    allowance: &Allowance,
) -> Option<Solution> {
    let (reversed, charges) = (cost_to_go.grid.reversed, &cost_to_go.grid.reversed.charges);
    let draw = |range: Range<f64>, bits: u64| range.start + (range.end - range.start) * (bits % 1024) as f64 / 1024.0;
    let is_broken = |charge: &Charge| reversed.problem.job_violation(charge.job, best) > 0;
    let broken = charges.iter().position(is_broken).zip(charges.iter().rposition(is_broken));
    let wide = broken.filter(|_| focused).map_or(0..0, |(first, last)| {
        let (first, last) = (
            first.saturating_sub(draw(CHARGES_BEFORE, seed >> 10) as usize),
            (last + CHARGES_AFTER).min(charges.len() - 1),
        );
        charges[first].steps.start..charges[last].steps.end
    });
    Beam::new(cost_to_go, draw(RIVAL_MARGIN, seed)).run(goes_back, wide, allowance)
}

struct Beam<'a> {
    reversed: &'a ReversedProblem<'a>,
    evaluator: Evaluator<'a, false>,
    parents: Layer,
    children: Layer,
    /// The parents that are in the beam, best first.
    kept: Vec<usize>,
    checkpoints: VecDeque<(usize, Layer, Vec<usize>)>,
    trail: Trail,
    puller: Puller,
    // Working memory for one level.
    branches: Vec<Branch>,
    turns: Turns,
    order: Vec<u64>,
    seen: FxHashSet<u64>,
    built: BinaryHeap<Reverse<u64>>,
    dominance: DominanceFilter,
}

/// A key that sorts as the value does, with an index in its low bits.
fn ranked(value: f64, index: usize) -> u64 {
    let bits = (value as f32).to_bits();
    u64::from(if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }) << 32 | index as u64
}

impl<'a> Beam<'a> {
    fn new(cost_to_go: &'a CostToGo<'a>, rival_margin: f64) -> Self {
        let (reversed, mut evaluator) = (cost_to_go.grid.reversed, Evaluator::new(cost_to_go, None, rival_margin));
        let parents = evaluator.root();
        Self {
            reversed,
            evaluator,
            parents,
            children: Layer::new(reversed),
            kept: vec![0],
            checkpoints: VecDeque::new(),
            branches: Vec::new(),
            turns: Turns::default(),
            order: Vec::new(),
            seen: FxHashSet::default(),
            built: BinaryHeap::new(),
            dominance: DominanceFilter::default(),
            trail: Trail::default(),
            puller: Puller::new(reversed),
        }
    }

    fn run(mut self, goes_back: bool, wide: Range<usize>, allowance: &Allowance) -> Option<Solution> {
        let mut controller = WidthController::new(allowance, self.reversed.steps.len());
        // The limits that the beam has given up on; the retries made to save the next, and where the last ends.
        let (mut level, mut given_up, mut retries, mut retry_end) = (0, 0, 0, 0);
        while level < self.reversed.steps.len() && !self.kept.is_empty() {
            if allowance.control.must_stop() {
                return None;
            }
            retries = if level < retry_end + CHECKPOINT_LEVELS { retries } else { 0 };
            let width = if level < retry_end {
                controller.retry_width(self.evaluator.work, RETRIES[retries - 1].widening)
            } else {
                controller.width(level, self.evaluator.work, self.kept.len(), &wide)
            };
            if goes_back && level.is_multiple_of(CHECKPOINT_LEVELS) {
                self.checkpoints.truncate(RETRIES[RETRIES.len() - 1].checkpoints);
                self.checkpoints.push_front((level, self.parents.clone(), self.kept.clone()));
            }
            self.advance(width);
            level += 1;

            let broken = self.kept.iter().map(|&state| self.parents.states[state].broken).min().unwrap_or(0);
            if goes_back && broken > given_up {
                if let Some(retry) = RETRIES.get(retries).filter(|_| controller.can_retry()) {
                    (retries, retry_end) = (retries + 1, level + RETRY_OVERSHOOT);
                    level = self.go_back(retry.checkpoints);
                } else {
                    given_up = broken;
                }
            }
        }
        self.finish()
    }

    /// Machines and an order for every step. Its times may break wait limits.
    fn finish(self) -> Option<Solution> {
        let best = self.kept.iter().map(|&s| &self.parents.states[s]).min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.map(|best| self.trail.solution(self.reversed, best.node))
    }

    /// Returns to an earlier checkpoint, and gives its level.
    fn go_back(&mut self, checkpoints: usize) -> usize {
        self.checkpoints.drain(..checkpoints.min(self.checkpoints.len()) - 1);
        let level;
        (level, self.parents, self.kept) = self.checkpoints.pop_front().expect("level 0 makes a checkpoint");
        level
    }

    /// Places one more step in every state.
    fn advance(&mut self, width: usize) {
        self.branches.clear();
        self.turns.clear();
        for &parent in &self.kept {
            let before = self.branches.len();
            self.evaluator.branch(&self.parents, parent, f64::INFINITY, &mut self.branches);
            self.turns.add_idle_costs(&self.evaluator, self.parents.free(parent), &mut self.branches[before..]);
        }
        let reference = self.parents.states[self.kept[0]].estimate;
        self.order.clear();
        self.order.extend(self.branches.iter().enumerate().map(|(index, b)| ranked(b.estimate - reference, index)));
        self.order.sort_unstable();

        // A branch's estimate is quick and optimistic. It is built and rated in full only when its turn comes.
        self.children.clear();
        self.kept.clear();
        self.seen.clear();
        self.built.clear();
        self.dominance.clear();
        let mut next = 0;
        while self.kept.len() < width {
            if let Some(&key) = self.order.get(next).filter(|&&key| self.built.peek().is_none_or(|best| key < best.0)) {
                let branch = key as u32 as usize;
                next += 1;
                if self.seen.insert(self.branches[branch].history) {
                    let child = self.build(branch);
                    let estimate = self.evaluator.rate(&mut self.children, child);
                    self.built.push(Reverse(ranked(estimate - reference, child)));
                }
            } else if let Some(Reverse(key)) = self.built.pop() {
                let child = key as u32 as usize;
                if self.dominance.admits(&self.children, child) {
                    self.children.commit(child, &mut self.trail);
                    self.kept.push(child);
                }
            } else {
                break;
            }
        }
        std::mem::swap(&mut self.parents, &mut self.children);
        if self.trail.needs_compacting() {
            let earlier = self.checkpoints.iter_mut().flat_map(|(_, layer, kept)| layer.trail_ends(kept));
            self.trail.compact(self.parents.trail_ends(&self.kept).chain(earlier).filter(|node| **node != ROOT));
        }
    }

    /// Adds the state that a branch leads to, and returns its index.
    fn build(&mut self, index: usize) -> usize {
        let branch = &self.branches[index];
        let (reversed, mode) = (self.reversed, &self.reversed.modes[branch.mode as usize]);
        let (child, ready) = self.children.push_child(reversed, &self.parents, branch);
        self.turns.close(reversed, index, self.children.free_mut(child));
        let late = branch.start - mode.last;
        let idle = branch.start - ready - mode.max_lag;
        if late > 0 || (idle > 0 && !self.puller.pull(reversed, &self.trail, &mut self.children, child, idle)) {
            self.children.states[child].cost += self.evaluator.penalty(late.max(idle));
            self.children.states[child].broken += 1;
        }
        child
    }
}
