//! The chromosomes, and the genetic operations on them (the paper's section 2.3).

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::ThreadPool;

use super::decode::{Chromosome, Decoded, Decoder, Score, Scratch};
use crate::control::pool;
use crate::{Error, Problem, require};

const MOST_GENES: usize = 1 << 27;
const LARGEST_DUAL: f64 = (1u64 << 40) as f64;

/// What was drawn for one generation. Children `2k` and `2k + 1` form pair `k`.
#[derive(Clone, Copy, Debug)]
pub struct Breeding<'a> {
    /// For each child, the chromosome it starts as.
    pub parents: &'a [i64],
    /// For each pair, whether it crosses over.
    pub crossed: &'a [bool],
    /// For each child, whether it mutates.
    pub mutated: &'a [bool],
    /// For each pair, the first step whose machine is exchanged, and the one after the last.
    pub cuts: &'a [i64],
    /// For each pair, the weight of a child's own part B.
    pub blends: &'a [f64],
    /// For each child, two steps that swap machines.
    pub swaps: &'a [i64],
    /// For each child, a position in part B (negative for none), and its new value.
    pub positions: &'a [i64],
    pub values: &'a [f64],
}

#[derive(Debug)]
pub struct Population {
    decoder: Decoder,
    members: Vec<Chromosome>,
    children: Vec<Chromosome>,
    crew: Crew,
}

impl Population {
    pub fn new(problem: Problem, size: usize, threads: usize) -> Result<Self, Error> {
        let decoder = Decoder::new(problem);
        let steps = decoder.problem.steps.len();
        let genes = size.saturating_mul(steps + decoder.duals + 16);
        require(size > 0 && genes <= MOST_GENES, "the population is empty or too large")?;
        let blank = Chromosome { picks: vec![0; steps], duals: vec![0.0; decoder.duals], score: Score::default() };
        let members = vec![blank; size];
        Ok(Self { crew: Crew::new(threads, &decoder.scratch)?, decoder, children: members.clone(), members })
    }

    pub fn scores(&self) -> impl ExactSizeIterator<Item = Score> {
        self.members.iter().map(|member| member.score)
    }

    pub fn decode(&self, member: usize) -> Result<Decoded, Error> {
        let chromosome = self.members.get(member).ok_or(Error::Invalid("no such chromosome"))?;
        Ok(self.decoder.decode(chromosome.clone()))
    }

    /// Replaces every chromosome and scores it. Both arrays have a row per chromosome.
    pub fn load(&mut self, picks: &[u8], duals: &[f64]) -> Result<(), Error> {
        let decoder = &self.decoder;
        let (size, steps, reals) = (self.members.len(), &decoder.problem.steps, decoder.duals);
        require(picks.len() == size * steps.len() && duals.len() == size * reals, "the genes have a wrong shape")?;
        let fits = |row: &[u8]| row.iter().zip(steps).fold(true, |ok, (&p, s)| ok & (usize::from(p) < s.choices.len()));
        require(picks.chunks(steps.len().max(1)).all(fits) && are_duals(duals), "a gene is out of range")?;
        self.crew.share(&mut self.members, |pair, members, scratch| {
            for (row, member) in (2 * pair..).zip(members) {
                member.picks.copy_from_slice(&picks[row * steps.len()..][..steps.len()]);
                member.duals.copy_from_slice(&duals[row * reals..][..reals]);
                decoder.score(member, scratch);
            }
        });
        Ok(())
    }

    /// Replaces the population with its next generation.
    pub fn breed(&mut self, drawn: Breeding) -> Result<(), Error> {
        self.review(&drawn)?;
        let (decoder, members) = (&self.decoder, &self.members);
        self.crew.share(&mut self.children, |pair, children, scratch| {
            let crossed = children.len() == 2 && drawn.crossed[pair];
            for (row, child) in (2 * pair..).zip(children) {
                let parent = &members[drawn.parents[row] as usize];
                child.picks.copy_from_slice(&parent.picks);
                if crossed {
                    let mate = &members[drawn.parents[row ^ 1] as usize];
                    let cut = drawn.cuts[2 * pair] as usize..drawn.cuts[2 * pair + 1] as usize;
                    child.picks[cut.clone()].copy_from_slice(&mate.picks[cut]);
                    let own = drawn.blends[pair];
                    for ((dual, x), y) in child.duals.iter_mut().zip(&parent.duals).zip(&mate.duals) {
                        *dual = own * x + (1.0 - own) * y;
                    }
                } else {
                    child.duals.copy_from_slice(&parent.duals);
                }
                if drawn.mutated[row] {
                    let steps = [drawn.swaps[2 * row] as usize, drawn.swaps[2 * row + 1] as usize];
                    swap_machines(&decoder.problem, &mut child.picks, steps);
                    if let Ok(position) = usize::try_from(drawn.positions[row]) {
                        child.duals[position] = drawn.values[row];
                    }
                }
                if crossed || drawn.mutated[row] {
                    decoder.score(child, scratch);
                } else {
                    child.score = parent.score;
                }
            }
        });
        std::mem::swap(&mut self.members, &mut self.children);
        Ok(())
    }

    fn review(&self, drawn: &Breeding) -> Result<(), Error> {
        let (size, steps) = (self.members.len(), self.decoder.problem.steps.len());
        let per_child = [drawn.parents.len(), drawn.mutated.len(), drawn.positions.len(), drawn.values.len()];
        let shaped = per_child == [size; 4]
            && [drawn.crossed.len(), drawn.blends.len()] == [size / 2; 2]
            && [drawn.cuts.len(), drawn.swaps.len()] == [size / 2 * 2, size * 2];
        require(shaped, "the draws have a wrong shape")?;
        let below = |values: &[i64], end: usize| values.iter().all(|v| (0..end as i64).contains(v));
        let sound = below(drawn.parents, size)
            && below(drawn.cuts, steps + 1)
            && drawn.cuts.chunks(2).all(|cut| cut[0] <= cut[1])
            && below(drawn.swaps, steps)
            && drawn.positions.iter().all(|&p| p < self.decoder.duals as i64)
            && drawn.blends.iter().all(|b| (0.0..=1.0).contains(b))
            && are_duals(drawn.values);
        require(sound, "a draw is out of range")
    }
}

fn are_duals(values: &[f64]) -> bool {
    values.iter().fold(true, |ok, &v| ok & (0.0..=LARGEST_DUAL).contains(&v))
}

/// Does nothing unless each step can run on the other's machine.
fn swap_machines(problem: &Problem, picks: &mut [u8], [a, b]: [usize; 2]) {
    let machine = |step: usize| problem.choices_of(step)[picks[step] as usize].machine;
    let pick = |step: usize, machine: usize| problem.choices_of(step).iter().position(|c| c.machine == machine);
    if let (Some(for_a), Some(for_b)) = (pick(a, machine(b)), pick(b, machine(a))) {
        (picks[a], picks[b]) = (for_a as u8, for_b as u8);
    }
}

/// The threads that share a generation. A generation takes less than a millisecond, so waking a sleeping
/// thread is a large part of it. The caller therefore works too, instead of sleeping while a pool does.
#[derive(Debug)]
struct Crew {
    helpers: Option<ThreadPool>,
    scratches: Vec<Scratch>,
}

impl Crew {
    fn new(threads: usize, scratch: &Scratch) -> Result<Self, Error> {
        let helpers = (threads != 1).then(|| pool(threads.wrapping_sub(1))).transpose()?;
        Ok(Self { helpers, scratches: vec![scratch.clone(); threads] })
    }

    /// Calls `work` with each pair of chromosomes and its number.
    fn share(&mut self, all: &mut [Chromosome], work: impl Fn(usize, &mut [Chromosome], &mut Scratch) + Sync) {
        let pairs = Mutex::new(all.chunks_mut(2).enumerate());
        let next = || pairs.lock().ok()?.next();
        let drain = |scratch: &mut Scratch| {
            while let Some((number, pair)) = next() {
                work(number, pair, scratch);
            }
        };
        let (own, others) = self.scratches.split_at_mut(1);
        let Some(helpers) = &self.helpers else { return drain(&mut own[0]) };
        let busy = AtomicUsize::new(0);
        helpers.in_place_scope(|scope| {
            for scratch in others {
                scope.spawn(|_| {
                    busy.fetch_add(1, Ordering::Relaxed);
                    drain(scratch);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            drain(&mut own[0]);
            // The helpers are on their last pair. A short spin is cheaper than the sleep that ends the scope.
            for _ in 0..1000 {
                if busy.load(Ordering::Relaxed) == 0 {
                    break;
                }
                std::hint::spin_loop();
            }
        });
    }
}
