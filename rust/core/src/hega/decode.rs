//! From a chromosome to a schedule: backward timing and conflict repair (the paper's section 2.4).
//!
//! Steps are placed latest first. Only steps that share machines affect each other's turn, so stages are done
//! one after another wherever the routes allow. That gives the same schedule, with far fewer surprises for the
//! branch predictor. Times are whole ticks held in `f64`, which has one-instruction minima and exact sums.

use super::phases::phases;
use crate::Problem;
use crate::problem::{NO_LIMIT, Solution, Tick};

#[derive(Clone, Debug)]
pub(super) struct Chromosome {
    /// Part A: for each step, the position of its choice among the step's.
    pub picks: Vec<u8>,
    /// Part B: `z` for each job, then `mu` for each uncertain step. Empty at gamma 0.
    pub duals: Vec<f64>,
    pub score: Score,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// The paper's `f'`.
    pub cost: f64,
    /// The ticks by which waits and starts still break their limits after repair.
    pub violation: f64,
}

/// One chromosome in full.
#[derive(Clone, Debug)]
pub struct Decoded {
    pub solution: Solution,
    pub score: Score,
    /// For each job.
    pub z: Vec<Tick>,
    /// For each step.
    pub mu: Vec<Tick>,
}

/// A step in the queue of its phase.
#[derive(Clone, Copy, Debug)]
struct Turn {
    next_start: f64,
    step: usize,
}

impl Turn {
    #[inline(always)]
    fn precedes(&self, other: &Self) -> bool {
        self.next_start >= other.next_start && (self.next_start > other.next_start || self.step > other.step)
    }
}

/// A step, with what is known of the one after it.
#[derive(Clone, Copy, Debug)]
struct Locus {
    next_start: f64,
    next_machine: u8,
    count: u8,
    /// Whether the step before it on the route is in the same phase.
    chained: bool,
    /// Where its ways begin, and the places of its genes in [`Scratch`]. Those of a certain step hold 0.
    ways: u32,
    z: u32,
    mu: u32,
    /// The locus of the step before it on the route, or a spare one.
    before: u32,
}

/// A choice, ready for decoding.
#[derive(Clone, Copy, Debug)]
struct Way {
    duration: f64,
    deviation: f64,
    max_wait: f64,
    earliest: f64,
    machine: u8,
    has_downtime: bool,
}

#[derive(Clone, Copy)]
struct Placed {
    start: f64,
    wait: f64,
    buffer: f64,
    mu: f64,
}

/// Working memory for one thread, so that decoding allocates nothing.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    loci: Vec<Locus>,
    /// For each phase, the steps that are ready when it begins. They stay in the last chromosome's order,
    /// which is nearly the next one's.
    ready: Vec<Vec<Turn>>,
    queue: Vec<Turn>,
    /// Part B in whole ticks, and gamma times each `z`. Both end with a 0.
    genes: Vec<f64>,
    budgets: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Decoder {
    pub problem: Problem,
    pub duals: usize,
    pub scratch: Scratch,
    ways: Vec<Way>,
    /// By the machine that comes next, then by the one before.
    transport: Vec<[f64; 256]>,
}

impl Decoder {
    pub fn new(problem: Problem) -> Self {
        let (shop, steps, phase) = (&problem.shop, problem.steps.len(), phases(&problem));
        let uncertain = |step: usize| problem.gamma > 0.0 && problem.choices_of(step).iter().any(|c| c.deviation > 0);
        let zs = if problem.gamma > 0.0 { problem.jobs.len() } else { 0 };
        let duals = zs + (0..steps).filter(|&step| uncertain(step)).count();
        let (mut loci, mut ready, mut mus) = (Vec::new(), vec![Vec::new(); shop.machines()], zs..);
        for (index, step) in problem.steps.iter().enumerate() {
            let job = &problem.jobs[step.job];
            let (z, mu) = if uncertain(index) { (step.job, mus.next().unwrap_or(0)) } else { (duals, duals) };
            loci.push(Locus {
                next_start: job.pour as f64,
                next_machine: job.caster as u8,
                count: step.choices.len() as u8,
                chained: index > job.steps.start && phase[index - 1] == phase[index],
                ways: step.choices.start as u32,
                z: z as u32,
                mu: mu as u32,
                before: if index > job.steps.start { index - 1 } else { steps } as u32,
            });
            if index + 1 == job.steps.end || phase[index + 1] != phase[index] {
                ready[phase[index]].push(Turn { next_start: job.pour as f64, step: index });
            }
        }
        loci.extend(loci.last().copied());
        ready.retain(|turns| !turns.is_empty());
        ready.iter_mut().for_each(|turns| turns.sort_by(|a, b| b.next_start.total_cmp(&a.next_start)));

        let ways = problem.choices.iter().map(|choice| Way {
            duration: choice.duration as f64,
            deviation: if problem.gamma > 0.0 { choice.deviation as f64 } else { 0.0 },
            max_wait: choice.max_wait as f64,
            earliest: choice.earliest as f64,
            machine: choice.machine as u8,
            has_downtime: !shop.downtime[choice.machine].is_empty(),
        });
        let to = |to: usize| std::array::from_fn(|from| shop.transport(from.min(shop.machines() - 1), to) as f64);
        let scratch =
            Scratch { loci, ready, queue: Vec::new(), genes: vec![0.0; duals + 1], budgets: vec![0.0; duals + 1] };
        Self { duals, scratch, ways: ways.collect(), transport: (0..shop.machines()).map(to).collect(), problem }
    }

    /// Repairs the chromosome and updates its score.
    pub fn score(&self, chromosome: &mut Chromosome, scratch: &mut Scratch) {
        self.walk(chromosome, scratch, |_, _, _| ());
    }

    pub fn decode(&self, mut chromosome: Chromosome) -> Decoded {
        let steps = self.problem.steps.len();
        let (mut choice, mut start, mut mu) = (vec![0; steps], vec![0; steps], vec![0; steps]);
        self.walk(&mut chromosome, &mut self.scratch.clone(), |step, chosen, placed| {
            (choice[step], start[step], mu[step]) = (chosen, (placed.start as Tick).max(-NO_LIMIT), placed.mu as Tick);
        });
        let z = |job: usize| chromosome.duals.get(job).map_or(0, |&z| whole(z) as Tick);
        Decoded {
            solution: Solution { choice, start },
            score: chromosome.score,
            z: (0..self.problem.jobs.len()).map(z).collect(),
            mu,
        }
    }

    #[inline(always)]
    fn walk(&self, chromosome: &mut Chromosome, scratch: &mut Scratch, mut record: impl FnMut(usize, usize, Placed)) {
        let Scratch { loci, ready, queue, genes, budgets } = scratch;
        genes.iter_mut().zip(&chromosome.duals).for_each(|(gene, &dual)| *gene = whole(dual));
        let jobs = self.problem.jobs.len().min(self.duals);
        budgets[..jobs].iter_mut().zip(&*genes).for_each(|(budget, z)| *budget = whole(self.problem.gamma * z));
        let (mut cost, mut violation) = (budgets[..jobs].iter().sum::<f64>(), 0.0);
        let (loci, ways, picks) = (&mut loci[..], &self.ways[..], &mut chromosome.picks[..]);
        let (genes, budgets) = (&genes[..], &budgets[..genes.len()]);
        let mut taken_from = [f64::INFINITY; 256];

        for turns in ready {
            for at in 0..turns.len() {
                let (turn, mut slot) = (Turn { next_start: loci[turns[at].step].next_start, ..turns[at] }, at);
                while slot > 0 && turn.precedes(&turns[slot - 1]) {
                    turns[slot] = turns[slot - 1];
                    slot -= 1;
                }
                turns[slot] = turn;
            }
            queue.clone_from(turns);
            let mut queue = &mut queue[..];
            while let [Turn { next_start, step }, ..] = *queue {
                let locus = loci[step];
                let transport = &self.transport[locus.next_machine as usize];
                let (z, budget, gene) = (genes[locus.z as usize], budgets[locus.z as usize], genes[locus.mu as usize]);
                let place = |way: &Way| {
                    let mu = greater(lesser(gene, way.deviation), way.deviation - z);
                    let (buffer, due) = (budget + mu, next_start - transport[way.machine as usize]);
                    let hold = way.duration + buffer;
                    let mut start = lesser(due, taken_from[way.machine as usize]) - hold;
                    if way.has_downtime {
                        start = self.clear_of_downtime(way.machine, start, hold);
                    }
                    Placed { start, wait: due - way.duration - start, buffer, mu }
                };

                let mut chosen = locus.ways as usize + picks[step] as usize;
                let mut placed = place(&ways[chosen]);
                if placed.wait + placed.buffer > ways[chosen].max_wait {
                    for (pick, way) in ways[locus.ways as usize..][..locus.count as usize].iter().enumerate() {
                        let moved = place(way);
                        if moved.wait < placed.wait {
                            (chosen, placed, picks[step]) = (locus.ways as usize + pick, moved, pick as u8);
                        }
                    }
                    violation += greater(placed.wait + placed.buffer - ways[chosen].max_wait, 0.0);
                }
                let way = &ways[chosen];
                violation += greater(way.earliest - placed.start, 0.0);
                cost += placed.wait + placed.mu;
                taken_from[way.machine as usize] = placed.start;
                let before = &mut loci[locus.before as usize];
                (before.next_start, before.next_machine) = (placed.start, way.machine);
                record(step, chosen, placed);

                if locus.chained {
                    queue[0] = Turn { next_start: placed.start, step: step - 1 };
                    let ahead = queue[1..].iter().take_while(|turn| turn.precedes(&queue[0])).count();
                    queue[..=ahead].rotate_left(1);
                } else {
                    queue = &mut queue[1..];
                }
            }
        }
        chromosome.score = Score { cost, violation };
    }

    #[cold]
    fn clear_of_downtime(&self, machine: u8, start: f64, hold: f64) -> f64 {
        self.problem.shop.clear_before(machine as usize, (start as Tick).max(-1024 * NO_LIMIT), hold as Tick) as f64
    }
}

/// Rounds a number that is not negative, half to even as Python does, by addition alone.
#[inline(always)]
fn whole(value: f64) -> f64 {
    const SHIFT: f64 = (1u64 << 52) as f64;
    value + SHIFT - SHIFT
}

// No time is NaN, so these can be one instruction each, which `f64::min` and `f64::max` are not.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
