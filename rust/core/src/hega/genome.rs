//! A chromosome, and where a problem's genes stand in it (the paper's section 2.2). `genome.py` has the same.

use std::ops::Range;

use crate::Problem;
use crate::model::problem::{Choice, Tick};

/// The genes of part B are whole hundredths of a second. Eight months of those fit in 32 bits.
pub const GENE_UNIT: Tick = 10_000;
/// Both parts are filled up with zeros to a multiple of so many bytes, so that they can be read in whole vectors.
const PADDING: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Chromosome {
    /// Part A: for each step, the position of its choice among the step's.
    pub picks: Vec<u8>,
    /// Part B: `z` for each job, then `mu` for each uncertain step. It has no genes at gamma 0.
    pub duals: Vec<i32>,
    pub score: Score,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// The paper's `f'`, in ticks.
    pub cost: f64,
    /// The ticks by which waits and starts still break their limits after repair.
    pub violation: f64,
}

#[derive(Debug)]
pub(super) struct Genome {
    /// Each step's number of choices, and the largest value of each gene of part B.
    pub counts: Vec<u8>,
    pub ceilings: Vec<i32>,
    /// The number of genes `z`.
    pub zs: usize,
    /// For each step, the places of its `z` and its `mu`. Those of a certain step are the first 0 of the padding.
    pub duals_of: Vec<(usize, usize)>,
    /// Each job's first step, and then the number of steps.
    pub first_steps: Vec<usize>,
    /// The steps, stage by stage. For each step, its place in that list and the part of it that its stage has.
    pub by_stage: Vec<usize>,
    pub places: Vec<(usize, Range<usize>)>,
}

impl Genome {
    pub fn new(problem: &Problem) -> Self {
        let (steps, zs) = (problem.steps.len(), if problem.gamma > 0.0 { problem.jobs.len() } else { 0 });
        let largest =
            |step: usize| problem.choices_of(step).iter().map(|choice| deviation(problem, choice)).max().unwrap_or(0);
        let of_z = problem.jobs[..zs].iter().map(|job| job.steps.clone().map(largest).max().unwrap_or(0));
        let ceilings: Vec<_> = of_z.chain((0..steps).map(largest).filter(|&mu| mu > 0)).collect();
        let mut duals_of = vec![(ceilings.len(), ceilings.len()); steps];
        for (mu, step) in (zs..).zip((0..steps).filter(|&step| largest(step) > 0)) {
            duals_of[step] = (problem.steps[step].job, mu);
        }
        let mut by_stage: Vec<_> = (0..steps).collect();
        by_stage.sort_by_key(|&step| problem.stage_of(step));
        let (mut places, mut begin) = (vec![(0, 0..0); steps], 0);
        for stage in by_stage.chunk_by(|&a, &b| problem.stage_of(a) == problem.stage_of(b)) {
            (begin..).zip(stage).for_each(|(place, &step)| places[step] = (place, begin..begin + stage.len()));
            begin += stage.len();
        }
        Self {
            counts: problem.steps.iter().map(|step| step.choices.len() as u8).collect(),
            ceilings,
            zs,
            duals_of,
            first_steps: problem.jobs.iter().map(|job| job.steps.start).chain([steps]).collect(),
            by_stage,
            places,
        }
    }

    pub fn blank(&self) -> Chromosome {
        Chromosome {
            picks: vec![0; self.counts.len().next_multiple_of(PADDING)],
            duals: vec![0; (self.ceilings.len() + 1).next_multiple_of(PADDING / size_of::<i32>())],
            score: Score::default(),
        }
    }
}

/// A step's deviation in the unit of its genes. It is rounded up, and is 0 at gamma 0.
pub(super) fn deviation(problem: &Problem, choice: &Choice) -> i32 {
    if problem.gamma > 0.0 { ((choice.deviation + GENE_UNIT - 1) / GENE_UNIT) as i32 } else { 0 }
}

/// Gamma times `z`. It is rounded up, so that no buffer is shorter than the model asks.
#[inline(always)]
pub(super) fn budget(gamma: f64, z: i32) -> f64 {
    let exact = gamma * f64::from(z);
    let nearest = exact + ROUNDING - ROUNDING;
    if nearest < exact { nearest + 1.0 } else { nearest }
}

/// Adding this rounds half to even, as Python does, and leaves the whole number in the low bits of the float.
const ROUNDING: f64 = (3u64 << 51) as f64;

/// The nearest whole number. Unlike a cast, this vectorises.
#[inline(always)]
pub(super) fn whole(value: f64) -> i32 {
    (value + ROUNDING).to_bits() as i32
}
