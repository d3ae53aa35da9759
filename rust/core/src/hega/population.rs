//! The chromosomes, and the genetic operations on them (the paper's section 2.3).

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};

use super::decoder::{BATCH, Decoder, Scratch};
use super::draws::Draws;
use super::first::first_picks;
use super::genome::{Chromosome, Score, whole};
use super::plain::{Decoded, Plain};
use super::workers::WorkerPool;
use crate::simd::{earlier, later};
use crate::{Error, Problem, require};

/// What a tick of violation costs, in ticks of waiting.
const PENALTY: f64 = 10.0;
const MOST_GENES: usize = 1 << 27;

/// What the caller has decided for one generation.
#[derive(Clone, Copy, Debug)]
pub struct Breeding<'a> {
    /// The chromosomes that the children start as. The last is the elite, which neither crosses nor mutates. The
    /// others are shuffled, and children `2k` and `2k + 1` then form pair `k`.
    pub parents: &'a [i64],
    /// The chance that a pair crosses over, and that a child mutates.
    pub crossover: f64,
    pub mutation: f64,
    /// Whether each part of the chromosomes may change.
    pub part_a: bool,
    pub part_b: bool,
}

/// A generation in a few figures.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// Its best member. A valid chromosome outranks every invalid one.
    pub leader: usize,
    /// Its lowest and its highest fitness.
    pub worst: f64,
    pub best: f64,
    /// The least `f'` of any valid chromosome of the run so far.
    pub record: Option<f64>,
}

/// A child that is not simply its parent, while it is made.
#[derive(Debug)]
struct Child {
    row: usize,
    crosses: bool,
    mutates: bool,
    /// Its place in the store, from which its chromosome has been taken.
    place: usize,
    chromosome: Box<Chromosome>,
}

#[derive(Debug)]
pub struct Population {
    decoder: Decoder,
    /// The key of the run's random numbers, and the children that have had theirs.
    key: u64,
    drawn: u64,
    /// Twice as many chromosomes as members. A child that is unchanged shares its parent's.
    store: Vec<Option<Box<Chromosome>>>,
    members: Vec<usize>,
    /// The best chromosome so far, with whether it is invalid and its penalised `f'`.
    kept: Chromosome,
    rank: (bool, f64),
    workers: WorkerPool<Scratch>,
    /// Working memory for `breed`: the parents' places in the store, whether each place is one of them, the free
    /// places, and the children.
    parents: Vec<usize>,
    is_parent: Vec<bool>,
    free: Vec<usize>,
    changing: Vec<(usize, bool, bool)>,
    children: Vec<Child>,
}

fn stored(store: &[Option<Box<Chromosome>>], place: usize) -> &Chromosome {
    store[place].as_deref().expect("only the places of children are empty, and only while they are made")
}

impl Population {
    pub fn new(problem: Problem, size: usize, threads: usize, key: u64) -> Result<Self, Error> {
        let decoder = Decoder::new(problem);
        let blank = decoder.plain.genome.blank();
        let genes = size.saturating_mul(blank.picks.len() + blank.duals.len());
        require(size > 0 && genes <= MOST_GENES, "the population is empty or too large")?;
        Ok(Self {
            workers: WorkerPool::new(threads.min(decoder.threads_for(size)), &decoder.scratch())?,
            decoder,
            key,
            drawn: 0,
            store: vec![Some(Box::new(blank.clone())); 2 * size],
            members: (0..size).collect(),
            kept: blank,
            rank: (true, f64::INFINITY),
            parents: vec![0; size],
            is_parent: vec![false; 2 * size],
            free: vec![0; 2 * size],
            changing: vec![(0, false, false); size],
            children: Vec::new(),
        })
    }

    pub fn scores(&self) -> impl ExactSizeIterator<Item = Score> {
        self.members.iter().map(|&member| stored(&self.store, member).score)
    }

    /// Writes each member's fitness, which is the inverse of its penalised `f'`, and keeps the best so far.
    pub fn rate(&mut self, fitness: &mut [f64]) -> Standing {
        let (mut leader, mut rank, mut worst, mut best) = (0, (true, f64::INFINITY), f64::INFINITY, 0.0);
        for (member, (fitness, score)) in fitness.iter_mut().zip(self.scores()).enumerate() {
            let own = (score.violation > 0.0, score.cost + PENALTY * score.violation);
            *fitness = 1.0 / later(own.1, 1.0);
            (worst, best) = (earlier(worst, *fitness), later(best, *fitness));
            if (rank.0 & !own.0) | ((rank.0 == own.0) & (own.1 < rank.1)) {
                (leader, rank) = (member, own);
            }
        }
        if rank < self.rank {
            self.kept.clone_from(stored(&self.store, self.members[leader]));
            self.rank = rank;
        }
        Standing { leader, worst, best, record: (!self.rank.0).then_some(self.rank.1) }
    }

    /// The machines for a first population, with a row for each chromosome.
    pub fn first_picks(&self) -> Vec<u8> {
        first_picks(&self.decoder.plain.problem, self.members.len(), self.key)
    }

    /// The best chromosome that has been rated.
    pub fn kept(&self) -> Decoded {
        self.decoder.plain.decode(self.kept.clone())
    }

    /// Replaces every chromosome and scores it. Both arrays have a row per chromosome.
    pub fn load(&mut self, picks: &[u8], duals: &[i32]) -> Result<(), Error> {
        let (decoder, genome, is_sound) = (&self.decoder, &self.decoder.plain.genome, AtomicBool::new(true));
        let (size, steps, reals) = (self.members.len(), genome.counts.len(), genome.ceilings.len());
        require(picks.len() == size * steps && duals.len() == size * reals, "the genes have a wrong shape")?;
        self.members = (0..size).collect();
        let batches = self.store[..size].chunks_mut(BATCH).enumerate();
        self.workers.share(decoder.threads_for(size), batches, |(number, batch), scratch| {
            for (row, member) in (number * BATCH..).zip(batch.iter_mut().flatten()) {
                let (picks, duals) = (&picks[row * steps..][..steps], &duals[row * reals..][..reals]);
                if !dispatch!(Level::new(), _ => are_within(picks, &genome.counts, duals, &genome.ceilings)) {
                    return is_sound.store(false, Relaxed);
                }
                member.picks[..steps].copy_from_slice(picks);
                member.duals[..reals].copy_from_slice(duals);
            }
            decoder.score(batch.iter_mut().filter_map(Option::as_deref_mut), scratch);
        });
        require(is_sound.into_inner(), "a gene is out of range")
    }

    /// Replaces the population with its next generation.
    pub fn breed(&mut self, breeding: Breeding) -> Result<(), Error> {
        let size = self.members.len();
        require(breeding.parents.len() == size, "the parents have a wrong shape")?;
        require(breeding.parents.iter().all(|&parent| (parent as usize) < size), "no such chromosome")?;
        let (key, first) = (self.key, self.drawn);
        let draws = move |row: usize| Draws::new(key, first + row as u64);
        self.drawn += size as u64;

        self.is_parent.fill(false);
        for (row, &parent) in breeding.parents.iter().enumerate() {
            let (place, partner) =
                (self.members[parent as usize], if row + 1 < size { draws(row).partner(row) } else { row });
            self.parents[row] = self.parents[partner];
            (self.parents[partner], self.is_parent[place]) = (place, true);
        }
        // These two lists are filled without branches, which would be mispredicted half of the time.
        let (mut free, mut changing, mut crosses) = (0, 0, false);
        for (place, &is_parent) in self.is_parent.iter().enumerate() {
            self.free[free] = place;
            free += usize::from(!is_parent);
        }
        for row in 0..if self.decoder.plain.problem.steps.is_empty() { 0 } else { size - 1 } {
            let (crossing, mutating) = draws(row).chances();
            if row % 2 == 0 {
                let has_mate = (row + 2 < size) & (self.parents[row] != self.parents[row + 1]);
                crosses = has_mate & (crossing < breeding.crossover);
            }
            let mutates = mutating < breeding.mutation;
            self.changing[changing] = (row, crosses, mutates);
            changing += usize::from(crosses | mutates);
        }
        let taken =
            self.changing[..changing].iter().zip(&self.free).filter_map(|(&(row, crosses, mutates), &place)| {
                Some(Child { row, crosses, mutates, place, chromosome: self.store[place].take()? })
            });
        self.children.extend(taken);

        let (decoder, parent) = (&self.decoder, |row: usize| stored(&self.store, self.parents[row]));
        self.workers.share(decoder.threads_for(size), self.children.chunks_mut(BATCH), |batch, scratch| {
            for Child { row, crosses, mutates, chromosome, .. } in &mut *batch {
                let crossover = crosses.then(|| (parent(*row ^ 1), draws(*row & !1)));
                make(&decoder.plain, breeding, chromosome, parent(*row), crossover, mutates.then(|| draws(*row)));
            }
            decoder.score(batch.iter_mut().map(|child| &mut *child.chromosome), scratch);
        });
        self.members.copy_from_slice(&self.parents);
        for child in self.children.drain(..) {
            (self.members[child.row], self.store[child.place]) = (child.place, Some(child.chromosome));
        }
        Ok(())
    }
}

/// Makes a child of `parent`, and of a mate if it crosses.
#[inline(always)]
fn make(
    Plain { problem, genome, .. }: &Plain,
    Breeding { part_a, part_b, .. }: Breeding,
    child: &mut Chromosome,
    parent: &Chromosome,
    crossover: Option<(&Chromosome, Draws)>,
    mutation: Option<Draws>,
) {
    child.picks.copy_from_slice(&parent.picks);
    if let Some((mate, draws)) = crossover.filter(|_| part_a) {
        let cut = draws.cut(genome);
        child.picks[cut.clone()].copy_from_slice(&mate.picks[cut]);
    }
    match crossover.filter(|_| part_b) {
        Some((mate, draws)) => {
            dispatch!(Level::new(), _ => blend(&mut child.duals, &parent.duals, &mate.duals, draws.blend()))
        }
        None => child.duals.copy_from_slice(&parent.duals),
    }
    if let Some(draws) = mutation.filter(|_| part_a) {
        swap_machines(problem, &mut child.picks, draws.swap(genome));
    }
    if let Some((position, value)) = mutation.filter(|_| part_b).and_then(|draws| draws.gene(genome)) {
        child.duals[position] = value;
    }
}

/// Equal genes give just that gene, so that a chromosome that is crossed with itself need not be made anew.
#[inline(always)]
fn blend(child: &mut [i32], parent: &[i32], mate: &[i32], own: f64) {
    for ((dual, &x), &y) in child.iter_mut().zip(parent).zip(mate) {
        *dual = y + whole(own * f64::from(x - y));
    }
}

#[inline(always)]
fn are_within(picks: &[u8], counts: &[u8], duals: &[i32], ceilings: &[i32]) -> bool {
    let (mut wrong_picks, mut wrong_duals) = (0, 0);
    for (pick, count) in picks.iter().zip(counts) {
        wrong_picks |= u8::from(pick >= count);
    }
    for (&dual, &ceiling) in duals.iter().zip(ceilings) {
        wrong_duals |= u32::from(dual as u32 > ceiling as u32);
    }
    wrong_picks == 0 && wrong_duals == 0
}

/// Does nothing unless each step can run on the other's machine.
fn swap_machines(problem: &Problem, picks: &mut [u8], [a, b]: [usize; 2]) {
    let machine = |step: usize| problem.choices_of(step)[picks[step] as usize].machine;
    let pick = |step: usize, machine: usize| problem.choices_of(step).iter().position(|c| c.machine == machine);
    if let (Some(for_a), Some(for_b)) = (pick(a, machine(b)), pick(b, machine(a))) {
        (picks[a], picks[b]) = (for_a as u8, for_b as u8);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::under_way;

    /// The fitness of each generation of a run in which the elite is the parent of every other child.
    fn run(threads: usize) -> Vec<Vec<f64>> {
        let mut population = Population::new(under_way(2, 120, 40), 60, threads, 7).unwrap();
        let duals = population.decoder.plain.genome.ceilings.repeat(60);
        population.load(&population.first_picks(), &duals).unwrap();
        let generation = |_| {
            let mut fitness = vec![0.0; 60];
            let leader = population.rate(&mut fitness).leader as i64;
            let parents: Vec<_> = (0..60).map(|row| if row % 2 == 1 { leader } else { row }).collect();
            let breeding = Breeding { parents: &parents, crossover: 0.5, mutation: 0.5, part_a: true, part_b: true };
            population.breed(breeding).unwrap();
            fitness
        };
        (0..20).map(generation).collect()
    }

    #[test]
    fn the_elite_is_kept_and_threads_change_nothing() {
        let alone = run(1);
        let best: Vec<_> = alone.iter().map(|fitness| fitness.iter().copied().fold(0.0, f64::max)).collect();
        assert!(best.is_sorted() && best[0] < best[19]);
        assert_eq!(run(3), alone);
    }

    #[test]
    fn a_gene_beyond_its_ceiling_is_refused() {
        let mut population = Population::new(under_way(2, 5, 40), 1, 1, 0).unwrap();
        let (picks, mut duals) = (population.first_picks(), population.decoder.plain.genome.ceilings.clone());
        assert!(population.load(&picks, &duals).is_ok());
        duals[0] += 1;
        assert!(population.load(&picks, &duals).is_err());
    }
}
