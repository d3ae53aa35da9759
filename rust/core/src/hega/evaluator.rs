//! Scores chromosomes that come as rows of reals, for the algorithms of others.
//!
//! A row has a gene for each step, whose floor is its pick, and then part B in minutes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};

use super::decoder::{BATCH, Decoder, Scratch};
use super::genome::{Chromosome, GENE_UNIT, Score, whole};
use super::plain::Decoded;
use super::workers::WorkerPool;
use crate::model::problem::MINUTE;
use crate::simd::earlier;
use crate::{Error, Problem, require};

const UNITS_PER_MINUTE: f64 = (MINUTE / GENE_UNIT) as f64;

#[derive(Debug)]
pub struct Evaluator {
    decoder: Decoder,
    /// The upper bound of each gene. The lower one is 0.
    upper: Vec<f64>,
    workers: WorkerPool<Memory>,
}

/// A thread's working memory: the decoder's, a batch of chromosomes, and their picks before repair.
#[derive(Clone, Debug)]
struct Memory {
    scratch: Scratch,
    chromosomes: Vec<Chromosome>,
    picks: Vec<Vec<u8>>,
}

impl Evaluator {
    pub fn new(problem: Problem, threads: usize) -> Result<Self, Error> {
        let decoder = Decoder::new(problem);
        let (genome, scratch) = (&decoder.plain.genome, decoder.scratch());
        let of_duals = genome.ceilings.iter().map(|&ceiling| f64::from(ceiling) / UNITS_PER_MINUTE);
        let upper = genome.counts.iter().map(|&count| f64::from(count)).chain(of_duals).collect();
        let blank = genome.blank();
        let memory = Memory { scratch, picks: vec![blank.picks.clone(); BATCH], chromosomes: vec![blank; BATCH] };
        Ok(Self { workers: WorkerPool::new(threads, &memory)?, upper, decoder })
    }

    /// Writes each row's score, and its genes after repair. A gene that repair has changed stands in the middle of its
    /// machine's range. Returns false if a gene is out of bounds.
    pub fn evaluate(&mut self, rows: &[f64], repaired: &mut [f64], scores: &mut [Score]) -> Result<bool, Error> {
        let (decoder, upper, is_sound) = (&self.decoder, &self.upper, AtomicBool::new(true));
        let (genes, steps, threads) =
            (upper.len(), decoder.plain.problem.steps.len(), decoder.threads_for(scores.len()));
        require(rows.len() == scores.len() * genes && repaired.len() == rows.len(), "the genes have a wrong shape")?;
        let length = (BATCH * genes).max(1);
        let batches = rows.chunks(length).zip(repaired.chunks_mut(length)).zip(scores.chunks_mut(BATCH));
        self.workers.share(threads, batches, |((rows, repaired), scores), memory| {
            let Memory { scratch, chromosomes, picks } = memory;
            let chromosomes = &mut chromosomes[..scores.len()];
            repaired.copy_from_slice(rows);
            for ((row, chromosome), picks) in rows.chunks(genes).zip(&mut *chromosomes).zip(&mut *picks) {
                if !dispatch!(Level::new(), _ => read(row, upper, steps, chromosome)) {
                    return is_sound.store(false, Relaxed);
                }
                picks.copy_from_slice(&chromosome.picks);
            }
            decoder.score(&mut *chromosomes, scratch);
            for (((row, chromosome), picks), score) in
                repaired.chunks_mut(genes).zip(chromosomes).zip(picks).zip(scores)
            {
                *score = chromosome.score;
                mark_repairs(row, picks, &chromosome.picks);
            }
        });
        Ok(is_sound.into_inner())
    }

    pub fn decode(&self, row: &[f64]) -> Result<Decoded, Error> {
        let plain = &self.decoder.plain;
        let mut chromosome = plain.genome.blank();
        require(row.len() == self.upper.len(), "the genes have a wrong shape")?;
        require(read(row, &self.upper, plain.problem.steps.len(), &mut chromosome), "a gene is out of range")?;
        Ok(plain.decode(chromosome))
    }
}

/// Returns whether all genes are within their bounds.
#[inline(always)]
fn read(row: &[f64], upper: &[f64], steps: usize, chromosome: &mut Chromosome) -> bool {
    let mut faults = 0u64;
    for ((pick, &gene), &count) in chromosome.picks[..steps].iter_mut().zip(row).zip(upper) {
        faults |= u64::from(!((gene >= 0.0) & (gene <= count)));
        *pick = whole(earlier(gene, count - 1.0).floor()) as u8;
    }
    for ((dual, &gene), &ceiling) in chromosome.duals.iter_mut().zip(&row[steps..]).zip(&upper[steps..]) {
        faults |= u64::from(!((gene >= 0.0) & (gene <= ceiling)));
        *dual = whole(gene * UNITS_PER_MINUTE);
    }
    faults == 0
}

/// Few picks change, so they are compared a word at a time.
fn mark_repairs(row: &mut [f64], before: &[u8], after: &[u8]) {
    let words = before.as_chunks::<8>().0.iter().zip(after.as_chunks::<8>().0);
    for (number, (before, after)) in words.enumerate().filter(|(_, (before, after))| before != after) {
        for at in (0..8).filter(|&at| before[at] != after[at]) {
            row[8 * number + at] = f64::from(after[at]) + 0.5;
        }
    }
}
