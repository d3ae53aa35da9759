//! From a chromosome to a schedule: backward timing and conflict repair (the paper's section 2.4).
//!
//! Part B is real-valued, so times here are ticks as `f64`. The Python reference does the same operations in
//! the same order, and so gets the same bits.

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
    /// For each job.
    pub z: Vec<f64>,
    /// For each step.
    pub mu: Vec<f64>,
}

/// A step whose successor has been placed.
#[derive(Clone, Copy, Debug)]
struct Pending {
    next_start: f64,
    step: u32,
    next_machine: u8,
}

#[derive(Clone, Copy, Debug)]
struct Locus {
    /// Gamma, or 0 for a step that is certain. Its `z` and `mu` then have no effect, which saves a branch.
    gamma: f64,
    z: u32,
    mu: u32,
    ways: u32,
    count: u8,
    first: bool,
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
#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    queue: Vec<Pending>,
}

#[derive(Debug)]
pub(super) struct Decoder {
    pub problem: Problem,
    pub duals: usize,
    loci: Vec<Locus>,
    ways: Vec<Way>,
    /// By the machine that comes next, then by the one before.
    transport: Vec<[f64; 256]>,
    /// Each job's last step, earliest first, after an entry that is earlier than any.
    last_steps: Vec<Pending>,
}

impl Decoder {
    pub fn new(problem: Problem) -> Self {
        let (shop, robust) = (&problem.shop, problem.gamma > 0.0);
        let mut duals = if robust { problem.jobs.len() } else { 0 };
        let mut loci = Vec::new();
        for (index, step) in problem.steps.iter().enumerate() {
            let uncertain = robust && problem.choices_of(index).iter().any(|c| c.deviation > 0);
            let (gamma, z, mu) = if uncertain { (problem.gamma, step.job as u32, duals as u32) } else { (0.0, 0, 0) };
            let first = problem.jobs[step.job].steps.start == index;
            loci.push(Locus { gamma, z, mu, ways: step.choices.start as u32, count: step.choices.len() as u8, first });
            duals += usize::from(uncertain);
        }
        let ways = problem.choices.iter().map(|choice| Way {
            duration: choice.duration as f64,
            deviation: if robust { choice.deviation as f64 } else { 0.0 },
            max_wait: choice.max_wait as f64,
            earliest: choice.earliest as f64,
            machine: choice.machine as u8,
            has_downtime: !shop.downtime[choice.machine].is_empty(),
        });
        let transport = (0..shop.machines()).map(|to| {
            std::array::from_fn(|from| if from < shop.machines() { shop.transport(from, to) as f64 } else { 0.0 })
        });
        let mut last_steps = vec![Pending { next_start: f64::NEG_INFINITY, step: 0, next_machine: 0 }];
        last_steps.extend(problem.jobs.iter().filter(|job| !job.steps.is_empty()).map(|job| Pending {
            next_start: job.pour as f64,
            step: job.steps.end as u32 - 1,
            next_machine: job.caster as u8,
        }));
        last_steps.sort_by(|a, b| a.next_start.total_cmp(&b.next_start));
        Self { duals, loci, ways: ways.collect(), transport: transport.collect(), last_steps, problem }
    }

    /// Repairs the chromosome and updates its score.
    pub fn score(&self, chromosome: &mut Chromosome, scratch: &mut Scratch) {
        self.walk(chromosome, scratch, |_, _, _| ());
    }

    pub fn decode(&self, mut chromosome: Chromosome) -> Decoded {
        let steps = self.loci.len();
        let (mut choice, mut start, mut mu) = (vec![0; steps], vec![0; steps], vec![0.0; steps]);
        self.walk(&mut chromosome, &mut Scratch::default(), |step, chosen, placed| {
            (choice[step], mu[step]) = (chosen, placed.mu);
            start[step] = (placed.start.floor() as Tick).max(-NO_LIMIT);
        });
        let z = (0..self.problem.jobs.len()).map(|job| chromosome.duals.get(job).map_or(0.0, |&z| z)).collect();
        Decoded { solution: Solution { choice, start }, z, mu }
    }

    #[inline(always)]
    fn walk(&self, chromosome: &mut Chromosome, scratch: &mut Scratch, mut record: impl FnMut(usize, usize, Placed)) {
        let Chromosome { picks, duals, score } = chromosome;
        let budgets = duals.iter().take(self.problem.jobs.len()).fold(0.0, |sum, z| sum + z);
        let (mut cost, mut violation) = (self.problem.gamma * budgets, 0.0);
        let duals = if duals.is_empty() { &[0.0] } else { &duals[..] };
        let (loci, ways, picks) = (&self.loci[..], &self.ways[..], &mut picks[..self.loci.len()]);
        let mut taken_from = [f64::INFINITY; 256];

        // The queue stays sorted, latest last. A step's predecessor takes its slot and sinks a few places.
        scratch.queue.clone_from(&self.last_steps);
        let mut queue = &mut scratch.queue[..];
        while let [_, .., Pending { next_start, step, next_machine }] = *queue {
            let (step, transport) = (step as usize, &self.transport[next_machine as usize]);
            let locus = &loci[step];
            let (z, gene) = (duals[locus.z as usize], duals[locus.mu as usize]);
            let place = |way: &Way| {
                let mu = greater(lesser(gene, way.deviation), way.deviation - z);
                let (buffer, due) = (locus.gamma * z + mu, next_start - transport[way.machine as usize]);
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
            if placed.start < way.earliest {
                violation += way.earliest - placed.start;
            }
            cost += placed.wait + placed.mu;
            taken_from[way.machine as usize] = placed.start;
            record(step, chosen, placed);

            let mut slot = queue.len() - 1;
            if locus.first {
                queue = &mut queue[..slot];
                continue;
            }
            while queue[slot - 1].next_start > placed.start {
                queue[slot] = queue[slot - 1];
                slot -= 1;
            }
            queue[slot] = Pending { next_start: placed.start, step: step as u32 - 1, next_machine: way.machine };
        }
        *score = Score { cost, violation };
    }

    #[inline(never)]
    fn clear_of_downtime(&self, machine: u8, mut start: f64, hold: f64) -> f64 {
        let stops = &self.problem.shop.downtime[machine as usize];
        let passed = stops.partition_point(|stop| (stop.start as f64) < start + hold);
        for stop in stops[..passed].iter().rev() {
            if stop.end as f64 <= start {
                break;
            }
            start = stop.start as f64 - hold;
        }
        start
    }
}

// No time is NaN, so these can be one instruction each, which `f64::min` and `f64::max` are not.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
