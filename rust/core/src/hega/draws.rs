//! The random numbers for the first population, crossover and mutation. Each is a function of the run's key and of its
//! own place, so that a thread works out only those that it needs. `draws.py` has the same.

use std::ops::Range;

use super::genome::{Genome, whole};

const WORDS_PER_CHILD: u64 = 8;
const RANGE: f64 = (1u64 << 32) as f64;

/// The numbers of one child in one generation. A pair of children uses those of its first.
#[derive(Clone, Copy)]
pub(super) struct Draws {
    key: u64,
    first_word: u64,
}

impl Draws {
    /// `child` counts through all generations of the run.
    pub fn new(key: u64, child: u64) -> Self {
        Self { key, first_word: child.wrapping_mul(WORDS_PER_CHILD) }
    }

    /// The halves of an output of SplitMix64 (Steele, Lea and Flood, 2014).
    #[inline(always)]
    fn word(self, number: u64) -> (u32, u32) {
        let mut bits = self.key.wrapping_add(self.first_word.wrapping_add(number).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits ^= bits >> 31;
        ((bits >> 32) as u32, bits as u32)
    }

    /// A number that breaks a tie.
    pub fn lot(self) -> u32 {
        self.word(0).0
    }

    /// Two numbers between 0 and 1, which decide whether it crosses and whether it mutates.
    #[inline(always)]
    pub fn chances(self) -> (f64, f64) {
        let (crossing, mutating) = self.word(0);
        (f64::from(crossing) / RANGE, f64::from(mutating) / RANGE)
    }

    /// The child up to this one in `row` that it changes places with, in a Fisher-Yates shuffle.
    #[inline(always)]
    pub fn partner(self, row: usize) -> usize {
        below(self.word(1).0, row + 1)
    }

    /// The weight of a child's own part B in a crossover.
    pub fn blend(self) -> f64 {
        f64::from(self.word(1).1) / RANGE
    }

    /// The steps whose machines a crossover exchanges: those of two jobs and of all between them.
    pub fn cut(self, genome: &Genome) -> Range<usize> {
        let ((one, other), jobs) = (self.word(2), genome.first_steps.len() - 1);
        let one = below(one, jobs);
        let other = another(other, one, jobs);
        genome.first_steps[one.min(other)]..genome.first_steps[one.max(other) + 1]
    }

    /// Two steps of one stage, which swap machines in a mutation.
    #[inline(always)]
    pub fn swap(self, genome: &Genome) -> [usize; 2] {
        let (one, other) = self.word(3);
        let step = below(one, genome.places.len());
        let (place, stage) = &genome.places[step];
        [step, genome.by_stage[stage.start + another(other, place - stage.start, stage.len())]]
    }

    /// The gene of part B that a mutation redraws, and its new value.
    #[inline(always)]
    pub fn gene(self, genome: &Genome) -> Option<(usize, i32)> {
        let (position, share) = self.word(4);
        let position = below(position, genome.ceilings.len());
        Some((position, whole(f64::from(share) / RANGE * f64::from(*genome.ceilings.get(position)?))))
    }
}

#[inline(always)]
fn below(bits: u32, count: usize) -> usize {
    ((u64::from(bits) * count as u64) >> 32) as usize
}

/// A number below `count` other than `one`, unless there is no other.
#[inline(always)]
fn another(bits: u32, one: usize, count: usize) -> usize {
    let other = one + 1 + below(bits, count - 1);
    if other < count { other } else { other - count }
}
