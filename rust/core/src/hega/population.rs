//! The chromosomes, and the genetic operations on them (the paper's section 2.3).

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use multiversion::multiversion;

use super::decode::{Chromosome, Decoded, Decoder, Score, Scratch};
use super::draws::{Draws, Genome};
use super::first::first_picks;
use super::workers::WorkerPool;
use crate::simd::{earlier, later};
use crate::{Error, Problem, require};

/// What a tick of violation costs, in ticks of waiting.
const PENALTY: f64 = 10.0;
const MOST_GENES: usize = 1 << 27;
/// Steps of all chromosomes together that are worth one more thread.
const STEPS_PER_THREAD: usize = 15_000;
const LARGEST_DUAL: f64 = (1u64 << 40) as f64;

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
    genome: Genome,
    /// The key of the run's random numbers, and the children that have had theirs.
    key: u64,
    drawn: u64,
    /// Twice as many chromosomes as members. A child that is unchanged shares its parent's.
    store: Vec<Option<Box<Chromosome>>>,
    members: Vec<usize>,
    /// The best chromosome so far, with whether it is invalid and its penalised `f'`.
    kept: Chromosome,
    rank: (bool, f64),
    workers: WorkerPool,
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
        let steps = decoder.problem.steps.len();
        let genes = size.saturating_mul(steps + decoder.duals + 16);
        require(size > 0 && genes <= MOST_GENES, "the population is empty or too large")?;
        let blank = decoder.blank();
        let threads = threads.min(1 + size * steps / STEPS_PER_THREAD);
        Ok(Self {
            workers: WorkerPool::new(threads, &decoder.scratch)?,
            genome: Genome::new(&decoder.problem),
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
        first_picks(&self.decoder.problem, self.members.len(), self.key)
    }

    /// The best chromosome that has been rated.
    pub fn kept(&self) -> Decoded {
        self.decoder.decode(self.kept.clone())
    }

    /// Replaces every chromosome and scores it. Both arrays have a row per chromosome.
    pub fn load(&mut self, picks: &[u8], duals: &[f64]) -> Result<(), Error> {
        let decoder = &self.decoder;
        let (size, steps, reals) = (self.members.len(), &decoder.problem.steps, decoder.duals);
        require(picks.len() == size * steps.len() && duals.len() == size * reals, "the genes have a wrong shape")?;
        let (counts, sound) =
            (steps.iter().map(|step| step.choices.len() as u8).collect::<Vec<_>>(), AtomicBool::new(true));
        self.members = (0..size).collect();
        self.workers.share(&mut self.store[..size], |row, member, scratch| {
            let (picks, duals) = (&picks[row * steps.len()..][..steps.len()], &duals[row * reals..][..reals]);
            let is_sound = picks.iter().zip(&counts).fold(are_duals(duals), |ok, (pick, count)| ok & (pick < count));
            if let Some(member) = member.as_deref_mut().filter(|_| is_sound) {
                member.picks.copy_from_slice(picks);
                member.duals.copy_from_slice(duals);
                decoder.score(member, scratch);
            } else {
                sound.store(false, Relaxed);
            }
        });
        require(sound.into_inner(), "a gene is out of range")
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
        for row in 0..if self.decoder.problem.steps.is_empty() { 0 } else { size - 1 } {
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

        let maker = Maker { decoder: &self.decoder, genome: &self.genome, breeding };
        let parent = |row: usize| stored(&self.store, self.parents[row]);
        self.workers.share(&mut self.children, |_, child, scratch| {
            let crossover = child.crosses.then(|| (parent(child.row ^ 1), draws(child.row & !1)));
            maker.make(
                &mut child.chromosome,
                parent(child.row),
                crossover,
                child.mutates.then(|| draws(child.row)),
                scratch,
            );
        });
        self.members.copy_from_slice(&self.parents);
        for child in self.children.drain(..) {
            (self.members[child.row], self.store[child.place]) = (child.place, Some(child.chromosome));
        }
        Ok(())
    }
}

struct Maker<'a> {
    decoder: &'a Decoder,
    genome: &'a Genome,
    breeding: Breeding<'a>,
}

impl Maker<'_> {
    /// Makes a child of `parent`, and of a mate if it crosses, and scores it.
    #[inline(always)]
    fn make(
        &self,
        child: &mut Chromosome,
        parent: &Chromosome,
        crossover: Option<(&Chromosome, Draws)>,
        mutation: Option<Draws>,
        scratch: &mut Scratch,
    ) {
        let (Breeding { part_a, part_b, .. }, decoder) = (self.breeding, self.decoder);
        let (mut picks, mut duals) = ([0..0, 0..0, 0..0], 0..0);
        child.picks.copy_from_slice(&parent.picks);
        if let Some((mate, draws)) = crossover.filter(|_| part_a) {
            picks[0] = draws.cut(self.genome);
            child.picks[picks[0].clone()].copy_from_slice(&mate.picks[picks[0].clone()]);
        }
        if let Some((mate, draws)) = crossover.filter(|_| part_b) {
            duals = 0..decoder.duals;
            blend(&mut child.duals, &parent.duals, &mate.duals, draws.blend());
        } else {
            child.duals.copy_from_slice(&parent.duals);
        }
        if let Some(draws) = mutation.filter(|_| part_a) {
            let [a, b] = draws.swap(self.genome);
            swap_machines(&decoder.problem, &mut child.picks, [a, b]);
            (picks[1], picks[2]) = (a..a + 1, b..b + 1);
        }
        if let Some((position, value)) = mutation.filter(|_| part_b).and_then(|draws| draws.gene(self.genome)) {
            child.duals[position] = value;
            duals = if duals.is_empty() { position..position + 1 } else { duals };
        }
        decoder.rescore(child, parent, &picks, duals, scratch);
    }
}

/// Equal genes give just that gene, so that a chromosome that is crossed with itself need not be made anew.
#[multiversion(targets("x86_64+avx2"))]
fn blend(child: &mut [f64], parent: &[f64], mate: &[f64], own: f64) {
    for ((dual, x), y) in child.iter_mut().zip(parent).zip(mate) {
        *dual = y + own * (x - y);
    }
}

#[multiversion(targets("x86_64+avx2"))]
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
