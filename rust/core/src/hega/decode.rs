//! From a chromosome to a schedule: backward timing and conflict repair (the paper's section 2.4).
//!
//! Steps are placed latest first. Only steps that share machines affect each other's place in the order, so stages are
//! done one after another wherever the routes allow. That gives the same schedule, with far fewer surprises for the
//! branch predictor.

use std::ops::Range;

use super::choice::{FloatChoice, Genes, Placed, whole};
use super::passes::{self, Identical, Picked};
use super::phases::phases;
use super::resume::Layout;
use crate::Problem;
use crate::model::problem::{NO_LIMIT, Solution, Tick};
use crate::simd::earlier;

#[derive(Clone, Debug, Default)]
pub(super) struct Chromosome {
    /// Part A: for each step, the position of its choice among the step's.
    pub picks: Vec<u8>,
    /// Part B: `z` for each job, then `mu` for each uncertain step. Empty at gamma 0.
    pub duals: Vec<f64>,
    /// What decoding gave: each step's start, and the steps in the order they were placed, if there is a layout.
    pub starts: Vec<f64>,
    pub order: Vec<u16>,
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
pub(super) struct Queued {
    pub next_start: f64,
    pub step: usize,
}

impl Queued {
    #[inline(always)]
    pub fn precedes(&self, other: &Self) -> bool {
        self.next_start >= other.next_start && (self.next_start > other.next_start || self.step > other.step)
    }
}

/// A step's place in the chromosome, with what is known of the step after it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Locus {
    pub next_start: f64,
    pub next_machine: u8,
    pub is_last: bool,
    count: u8,
    /// Whether the step before it on the route is in the same phase.
    chained: bool,
    /// Where its choices begin, and the places of its genes in [`Scratch`]. Those of a certain step hold 0.
    pub choices: u32,
    pub z: u32,
    pub mu: u32,
    /// The locus of the step before it on the route, or a spare one.
    pub before: u32,
}

/// Working memory for one thread, so that decoding allocates nothing.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    pub loci: Vec<Locus>,
    /// For each phase, the steps that are ready when it begins. They stay in the last chromosome's order,
    /// which is nearly the next one's.
    ready: Vec<Vec<Queued>>,
    queue: Vec<Queued>,
    /// Part B in whole ticks, and gamma times each `z`. Both end with a 0.
    pub genes: Vec<f64>,
    pub budgets: Vec<f64>,
    /// For decoding in passes: a phase's sort keys, and each step's figures, machine and next step's start.
    pub keys: Vec<u64>,
    pub picked: Vec<Picked>,
    pub next_starts: Vec<f64>,
    pub machines: Vec<u8>,
    /// For resuming: each phase's affected steps, the stretches of the order to redo, and the machines' state.
    pub affected: Vec<Vec<usize>>,
    pub stretches: Vec<Range<usize>>,
    pub taken_from: [f64; 256],
}

#[derive(Debug)]
pub(super) struct Decoder {
    pub problem: Problem,
    pub duals: usize,
    pub scratch: Scratch,
    pub layout: Option<Layout>,
    pub identical: Option<Identical>,
    pub choices: Vec<FloatChoice>,
    /// The transport times, by the machine that comes next and then by the one before.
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
                is_last: index + 1 == job.steps.end,
                count: step.choices.len() as u8,
                chained: index > job.steps.start && phase[index - 1] == phase[index],
                choices: step.choices.start as u32,
                z: z as u32,
                mu: mu as u32,
                before: if index > job.steps.start { index - 1 } else { steps } as u32,
            });
            if index + 1 == job.steps.end || phase[index + 1] != phase[index] {
                ready[phase[index]].push(Queued { next_start: job.pour as f64, step: index });
            }
        }
        loci.extend(loci.last().copied());
        ready.retain(|entries| !entries.is_empty());
        for entries in &mut ready {
            entries.sort_by(|a, b| b.next_start.total_cmp(&a.next_start).then(b.step.cmp(&a.step)));
        }

        let choices = problem.choices.iter().map(|choice| FloatChoice {
            duration: choice.duration as f64,
            deviation: if problem.gamma > 0.0 { choice.deviation as f64 } else { 0.0 },
            max_wait: choice.max_wait as f64,
            earliest: choice.earliest as f64,
            machine: choice.machine as u8,
            has_downtime: !shop.downtime[choice.machine].is_empty(),
        });
        let choices: Vec<_> = choices.collect();
        let identical = Identical::new(&problem, &choices, &loci);
        let to = |to: usize| std::array::from_fn(|from| shop.transport(from.min(shop.machines() - 1), to) as f64);
        let of_z = problem.jobs[..zs].iter().map(|job| job.steps.clone());
        let bearing = of_z.chain((0..steps).filter(|&step| uncertain(step)).map(|step| step..step + 1)).collect();
        let (layout, zeros) = (Layout::new(&problem, &ready, bearing), vec![0.0; duals + 1]);
        let scratch = Scratch {
            keys: vec![0; steps],
            picked: identical.as_ref().map_or_else(|| vec![Picked::default(); steps], |own| own.picked.clone()),
            next_starts: (0..=steps).map(|step| loci.get(step).map_or(0.0, |locus| locus.next_start)).collect(),
            machines: vec![0; steps],
            loci,
            affected: vec![Vec::new(); ready.len()],
            ready,
            queue: Vec::new(),
            genes: zeros.clone(),
            budgets: zeros,
            stretches: Vec::new(),
            taken_from: [0.0; 256],
        };
        Self { duals, scratch, layout, choices, identical, transport: (0..shop.machines()).map(to).collect(), problem }
    }

    pub fn blank(&self) -> Chromosome {
        let steps = self.problem.steps.len();
        let mut order: Vec<_> = self.scratch.ready.iter().flatten().map(|queued| queued.step as u16).collect();
        order.resize(steps, 0);
        Chromosome {
            picks: vec![0; steps],
            duals: vec![0.0; self.duals],
            starts: vec![0.0; steps],
            order,
            score: Score::default(),
        }
    }

    /// Repairs the chromosome and updates its score.
    pub fn score(&self, chromosome: &mut Chromosome, scratch: &mut Scratch) {
        match &self.layout {
            Some(layout) => passes::score(self, chromosome, layout, scratch),
            None => self.walk(chromosome, scratch, |_, _, _| ()),
        }
    }

    pub fn decode(&self, mut chromosome: Chromosome) -> Decoded {
        let steps = self.problem.steps.len();
        let (mut chosen_of, mut start, mut mu) = (vec![0; steps], vec![0; steps], vec![0; steps]);
        self.walk(&mut chromosome, &mut self.scratch.clone(), |step, chosen, placed| {
            (chosen_of[step], start[step], mu[step]) =
                (chosen, (placed.start as Tick).max(-NO_LIMIT), placed.mu as Tick);
        });
        let z = |job: usize| chromosome.duals.get(job).map_or(0, |&z| whole(z) as Tick);
        Decoded {
            solution: Solution { choice: chosen_of, start },
            score: chromosome.score,
            z: (0..self.problem.jobs.len()).map(z).collect(),
            mu,
        }
    }

    #[inline(always)]
    fn walk(&self, chromosome: &mut Chromosome, scratch: &mut Scratch, mut record: impl FnMut(usize, usize, Placed)) {
        let Scratch { loci, ready, queue, genes, budgets, .. } = scratch;
        genes.iter_mut().zip(&chromosome.duals).for_each(|(gene, &dual)| *gene = whole(dual));
        let jobs = self.problem.jobs.len().min(self.duals);
        budgets[..jobs].iter_mut().zip(&*genes).for_each(|(budget, z)| *budget = self.budget(*z));
        let (mut cost, mut violation) = (budgets[..jobs].iter().sum::<f64>(), 0.0);
        let (loci, choices, picks) = (&mut loci[..], &self.choices[..], &mut chromosome.picks[..]);
        let (genes, budgets) = (&genes[..], &budgets[..genes.len()]);
        let mut taken_from = [f64::INFINITY; 256];

        for entries in ready {
            for at in 0..entries.len() {
                let (queued, mut slot) = (Queued { next_start: loci[entries[at].step].next_start, ..entries[at] }, at);
                while slot > 0 && queued.precedes(&entries[slot - 1]) {
                    entries[slot] = entries[slot - 1];
                    slot -= 1;
                }
                entries[slot] = queued;
            }
            queue.clone_from(entries);
            let mut queue = &mut queue[..];
            while let [Queued { next_start, step }, ..] = *queue {
                let locus = loci[step];
                let genes = Genes {
                    z: genes[locus.z as usize],
                    budget: budgets[locus.z as usize],
                    mu: genes[locus.mu as usize],
                };
                let (chosen, placed) =
                    self.place(&locus, (next_start, locus.next_machine), genes, &mut picks[step], &taken_from);
                let choice = &choices[chosen];
                violation += choice.violation(&placed);
                chromosome.starts[step] = placed.start;
                cost += placed.wait + placed.mu;
                taken_from[choice.machine as usize] = placed.start;
                let before = &mut loci[locus.before as usize];
                (before.next_start, before.next_machine) = (placed.start, choice.machine);
                record(step, chosen, placed);

                if locus.chained {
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

    /// Rules 1 and 2, for a step before a start on a machine. Returns its choice too, and rewrites its pick.
    #[inline(always)]
    pub fn place(
        &self,
        locus: &Locus,
        next: (f64, u8),
        genes: Genes,
        pick: &mut u8,
        taken_from: &[f64; 256],
    ) -> (usize, Placed) {
        let place = |choice: &FloatChoice| {
            let (due, hold) = (self.due(choice, next), choice.duration + (genes.budget + choice.mu(genes)));
            let start = earlier(due, taken_from[choice.machine as usize]) - hold;
            choice.timed(
                due,
                if choice.has_downtime { self.clear_of_downtime(choice.machine, start, hold) } else { start },
                genes,
            )
        };
        let choice = &self.choices[locus.choices as usize + *pick as usize];
        let mut placed = place(choice);
        if placed.wait + placed.buffer > choice.max_wait {
            for (other, choice) in self.choices[locus.choices as usize..][..locus.count as usize].iter().enumerate() {
                let moved = place(choice);
                if moved.wait < placed.wait {
                    (placed, *pick) = (moved, other as u8);
                }
            }
        }
        (locus.choices as usize + *pick as usize, placed)
    }

    #[inline(always)]
    pub fn due(&self, choice: &FloatChoice, (start, machine): (f64, u8)) -> f64 {
        start - self.transport[machine as usize][choice.machine as usize]
    }

    #[inline(always)]
    pub fn budget(&self, z: f64) -> f64 {
        whole(self.problem.gamma * z)
    }

    #[cold]
    fn clear_of_downtime(&self, machine: u8, start: f64, hold: f64) -> f64 {
        self.problem.shop.clear_before(machine as usize, (start as Tick).max(-1024 * NO_LIMIT), hold as Tick) as f64
    }
}
