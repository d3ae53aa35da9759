//! From a chromosome to a schedule, one step at a time: backward timing and conflict repair (the paper's section 2.4).
//!
//! Steps are placed latest first. Only steps that share machines affect each other's place in the order, so stages are
//! done one after another wherever the routes allow. That gives the same schedule, with far fewer surprises for the
//! branch predictor. Times are whole ticks held in `f64`, which has one-instruction minima and exact sums.

use super::genome::{Chromosome, GENE_UNIT, Genome, Score, budget, deviation};
use super::phases::phases;
use crate::Problem;
use crate::model::problem::{NO_LIMIT, Solution, Tick};
use crate::simd::{earlier, later};

const UNIT: f64 = GENE_UNIT as f64;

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

/// The figures of a [`Choice`](crate::model::problem::Choice) that decoding needs.
#[derive(Clone, Copy, Debug)]
struct FloatChoice {
    duration: f64,
    deviation: f64,
    max_wait: f64,
    earliest: f64,
    machine: u8,
    has_downtime: bool,
}

/// A step's share of part B, in ticks: its charge's `z`, gamma times that, and its own `mu`.
#[derive(Clone, Copy)]
struct Genes {
    z: f64,
    budget: f64,
    mu: f64,
}

/// The start and the machine of what follows a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Next {
    pub start: f64,
    pub machine: u8,
}

/// A step after rules 1 and 2.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub pick: u8,
    pub machine: u8,
    pub start: f64,
    pub wait: f64,
    pub mu: f64,
    /// By how much the wait can exceed its limit, and by how much the start is too early. Either may be negative.
    pub excess: f64,
    earliness: f64,
}

impl Placed {
    #[inline(always)]
    pub fn violation(&self) -> f64 {
        later(self.excess, 0.0) + later(self.earliness, 0.0)
    }
}

/// A step in the queue of its phase.
#[derive(Clone, Copy, Debug)]
struct Queued {
    next_start: f64,
    step: usize,
}

impl Queued {
    #[inline(always)]
    fn precedes(&self, other: &Self) -> bool {
        self.next_start >= other.next_start && (self.next_start > other.next_start || self.step > other.step)
    }
}

#[derive(Clone, Copy, Debug)]
struct Locus {
    /// Where its choices begin, and how many it has.
    choices: u32,
    count: u8,
    /// Whether the step before it on the route is in the same phase.
    chained: bool,
    /// The step before it on the route, or the number of steps.
    before: u32,
}

/// Working memory for one thread, so that decoding allocates nothing.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    /// For each step, and a spare one.
    next: Vec<Next>,
    /// For each phase, the steps that are ready when it begins. They stay in the last chromosome's order,
    /// which is nearly the next one's.
    ready: Vec<Vec<Queued>>,
    queue: Vec<Queued>,
}

#[derive(Debug)]
pub(super) struct Plain {
    pub problem: Problem,
    pub genome: Genome,
    /// Each step's phase.
    pub phase: Vec<usize>,
    loci: Vec<Locus>,
    choices: Vec<FloatChoice>,
    /// The transport times, by the machine that comes next and then by the one before.
    transport: Vec<[f64; 256]>,
}

impl Plain {
    pub fn new(problem: Problem) -> Self {
        let (shop, phase) = (&problem.shop, phases(&problem));
        let loci = problem.steps.iter().enumerate().map(|(index, step)| {
            let is_first = index == problem.jobs[step.job].steps.start;
            Locus {
                choices: step.choices.start as u32,
                count: step.choices.len() as u8,
                chained: !is_first && phase[index - 1] == phase[index],
                before: if is_first { problem.steps.len() } else { index - 1 } as u32,
            }
        });
        let choices = problem.choices.iter().map(|choice| FloatChoice {
            duration: choice.duration as f64,
            deviation: UNIT * f64::from(deviation(&problem, choice)),
            max_wait: choice.max_wait as f64,
            earliest: choice.earliest as f64,
            machine: choice.machine as u8,
            has_downtime: !shop.downtime[choice.machine].is_empty(),
        });
        let to = |to: usize| std::array::from_fn(|from| shop.transport(from.min(shop.machines() - 1), to) as f64);
        let (loci, choices, transport) = (loci.collect(), choices.collect(), (0..shop.machines()).map(to).collect());
        Self { genome: Genome::new(&problem), problem, phase, loci, choices, transport }
    }

    pub fn scratch(&self) -> Scratch {
        let (mut next, mut ready) = (Vec::new(), vec![Vec::new(); self.problem.shop.machines()]);
        for (index, step) in self.problem.steps.iter().enumerate() {
            let job = &self.problem.jobs[step.job];
            next.push(Next { start: job.pour as f64, machine: job.caster as u8 });
            if index + 1 == job.steps.end || !self.loci[index + 1].chained {
                ready[self.phase[index]].push(Queued { next_start: job.pour as f64, step: index });
            }
        }
        next.extend(next.last().copied());
        ready.retain(|entries| !entries.is_empty());
        for entries in &mut ready {
            entries.sort_by(|a, b| b.next_start.total_cmp(&a.next_start).then(b.step.cmp(&a.step)));
        }
        Scratch { next, ready, queue: Vec::new() }
    }

    /// Repairs the chromosome and updates its score.
    pub fn score(&self, chromosome: &mut Chromosome, scratch: &mut Scratch) {
        self.walk(chromosome, scratch, |_, _| ());
    }

    pub fn decode(&self, mut chromosome: Chromosome) -> Decoded {
        let steps = self.problem.steps.len();
        let (mut choice, mut start, mut mu) = (vec![0; steps], vec![0; steps], vec![0; steps]);
        self.walk(&mut chromosome, &mut self.scratch(), |step, placed| {
            choice[step] = self.problem.steps[step].choices.start + placed.pick as usize;
            (start[step], mu[step]) = ((placed.start as Tick).max(-NO_LIMIT), placed.mu as Tick);
        });
        let z = |job: usize| if job < self.genome.zs { Tick::from(chromosome.duals[job]) * GENE_UNIT } else { 0 };
        let z = (0..self.problem.jobs.len()).map(z).collect();
        Decoded { solution: Solution { choice, start }, score: chromosome.score, z, mu }
    }

    #[inline(always)]
    fn walk(&self, chromosome: &mut Chromosome, scratch: &mut Scratch, mut record: impl FnMut(usize, Placed)) {
        let Scratch { next, ready, queue } = scratch;
        let budgets = chromosome.duals[..self.genome.zs].iter().map(|&z| budget(self.problem.gamma, z));
        let (mut cost, mut violation) = (UNIT * budgets.fold(0.0, |sum, budget| sum + budget), 0.0);
        let mut taken_from = [f64::INFINITY; 256];

        for entries in ready {
            for at in 0..entries.len() {
                let (queued, mut slot) = (Queued { next_start: next[entries[at].step].start, ..entries[at] }, at);
                while slot > 0 && queued.precedes(&entries[slot - 1]) {
                    entries[slot] = entries[slot - 1];
                    slot -= 1;
                }
                entries[slot] = queued;
            }
            queue.clone_from(entries);
            let mut queue = &mut queue[..];
            while let [Queued { step, .. }, ..] = *queue {
                let placed = self.place(chromosome, step, next[step], |machine| taken_from[machine as usize]);
                chromosome.picks[step] = placed.pick;
                cost += placed.wait + placed.mu;
                violation += placed.violation();
                taken_from[placed.machine as usize] = placed.start;
                next[self.loci[step].before as usize] = Next { start: placed.start, machine: placed.machine };
                record(step, placed);

                if self.loci[step].chained {
                    queue[0] = Queued { next_start: placed.start, step: step - 1 };
                    let ahead = queue[1..].iter().take_while(|queued| queued.precedes(&queue[0])).count();
                    queue[..=ahead].rotate_left(1);
                } else {
                    queue = &mut queue[1..];
                }
            }
        }
        chromosome.score = Score { cost, violation };
    }

    /// Rule 2: a step that waits too long on the machine of its gene moves to the one with the least wait.
    #[inline(always)]
    pub fn place(&self, chromosome: &Chromosome, step: usize, next: Next, taken_from: impl Fn(u8) -> f64) -> Placed {
        let (locus, (z, mu)) = (self.loci[step], self.genome.duals_of[step]);
        let (z, mu) = (chromosome.duals[z], chromosome.duals[mu]);
        let genes =
            Genes { z: UNIT * f64::from(z), budget: UNIT * budget(self.problem.gamma, z), mu: UNIT * f64::from(mu) };
        let on = |pick: u8| {
            let choice = &self.choices[locus.choices as usize + pick as usize];
            self.timed(choice, pick, genes, next, taken_from(choice.machine))
        };
        let mut placed = on(chromosome.picks[step]);
        if placed.excess > 0.0 {
            for moved in (0..locus.count).map(on) {
                if moved.wait < placed.wait {
                    placed = moved;
                }
            }
        }
        placed
    }

    /// Rule 1: a step starts as late as the next step and its machine allow. Its `mu` is raised where (22) would fail.
    #[inline(always)]
    fn timed(&self, choice: &FloatChoice, pick: u8, genes: Genes, next: Next, taken_from: f64) -> Placed {
        let mu = later(earlier(genes.mu, choice.deviation), choice.deviation - genes.z);
        let (buffer, machine) = (genes.budget + mu, choice.machine);
        let (due, hold) =
            (next.start - self.transport[next.machine as usize][machine as usize], choice.duration + buffer);
        let mut start = earlier(due, taken_from) - hold;
        if choice.has_downtime {
            start = self.clear_of_downtime(machine, start, hold);
        }
        let wait = due - choice.duration - start;
        let (excess, earliness) = (wait + buffer - choice.max_wait, choice.earliest - start);
        Placed { pick, machine, start, wait, mu, excess, earliness }
    }

    #[cold]
    fn clear_of_downtime(&self, machine: u8, start: f64, hold: f64) -> f64 {
        self.problem.shop.clear_before(machine as usize, (start as Tick).max(-1024 * NO_LIMIT), hold as Tick) as f64
    }
}
