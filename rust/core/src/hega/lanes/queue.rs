//! A stage's steps in the order of decoding, which each lane has for itself.
//!
//! The steps come nearly sorted. An insertion network sorts them in all lanes at once, by masks, and stops when no lane
//! swaps. Its swaps are undone on the starts afterwards, so nothing is gathered or scattered.

use fearless_simd::{i32x16, mask32x16, prelude::*};

use super::vectors::Column;

/// The bits of a tag that hold the machine.
pub(super) const MACHINE_BITS: u32 = 8;

/// A step on the machine that its gene has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Queued<T> {
    /// The start of the step after it. The latest is placed first, and of equal ones that with the highest tag.
    pub next_start: T,
    /// The step's number, and below it the machine's position in the stage.
    pub tag: T,
    /// When it must leave, and for how long it holds its machine.
    pub due: T,
    pub hold: T,
    /// It waits too long if it starts more than this before it is due.
    pub limit: T,
}

impl Queued<Column> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Queued<i32x16<S>> {
        Queued {
            next_start: self.next_start.load(simd),
            tag: self.tag.load(simd),
            due: self.due.load(simd),
            hold: self.hold.load(simd),
            limit: self.limit.load(simd),
        }
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, step: Queued<i32x16<S>>) {
        self.next_start.store(step.next_start);
        self.tag.store(step.tag);
        self.due.store(step.due);
        self.hold.store(step.hold);
        self.limit.store(step.limit);
    }
}

impl<S: Simd> Queued<i32x16<S>> {
    #[inline(always)]
    fn precedes(&self, other: &Self) -> mask32x16<S> {
        // A mask is -1 where it holds.
        (self.next_start - self.tag.simd_gt(other.tag).to_vector()).simd_gt(other.next_start)
    }

    /// This step in the lanes of the mask, and the other in the rest.
    #[inline(always)]
    fn or(self, mask: mask32x16<S>, other: Self) -> Self {
        Self {
            next_start: mask.select(self.next_start, other.next_start),
            tag: mask.select(self.tag, other.tag),
            due: mask.select(self.due, other.due),
            hold: mask.select(self.hold, other.hold),
            limit: mask.select(self.limit, other.limit),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Queue {
    pub steps: Vec<Queued<Column>>,
    /// The start of each of those steps, once it has been placed.
    pub starts: Vec<Column>,
    /// Each swap: the later of its two places, and its lanes as bits.
    swaps: Vec<(u16, u16)>,
}

impl Queue {
    pub fn new(capacity: usize) -> Self {
        Self { steps: vec![Queued::default(); capacity], starts: vec![Column::default(); capacity], swaps: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.swaps.clear();
    }

    /// Adds a step to the `count` that are there.
    #[inline(always)]
    pub fn insert<S: Simd>(&mut self, simd: S, count: usize, mut step: Queued<i32x16<S>>) {
        let (steps, mut place) = (&mut self.steps[..=count], count);
        while place > 0 {
            let ahead = steps[place - 1].load(simd);
            let passes = step.precedes(&ahead);
            let lanes = passes.to_bitmask() as u16;
            if lanes == 0 {
                break;
            }
            steps[place].store(ahead.or(passes, step));
            step = step.or(passes, ahead);
            self.swaps.push((place as u16, lanes));
            place -= 1;
        }
        steps[place].store(step);
    }

    /// Brings the starts into the order in which their steps were inserted.
    #[inline(always)]
    pub fn unsort<S: Simd>(&mut self, simd: S) {
        for &(place, lanes) in self.swaps.iter().rev() {
            let (swapped, pair) =
                (mask32x16::from_bitmask(simd, lanes.into()), &mut self.starts[place as usize - 1..][..2]);
            let (first, second) = (pair[0].load(simd), pair[1].load(simd));
            pair[0].store(swapped.select(second, first));
            pair[1].store(swapped.select(first, second));
        }
    }
}
