//! Decodes a whole chromosome in a few short passes. It gives just what `Decoder::walk` gives, with half the work.
//!
//! The first pass works out all that does not depend on the order of the steps. Each phase is then sorted and timed.
//! A step that needs repair, breaks a limit or may meet downtime is left to the full rules of `Decoder::place`.

use multiversion::multiversion;

use super::choice::{FloatChoice, Genes, whole};
use super::decode::{Chromosome, Decoder, Locus, Score, Scratch};
use super::resume::Layout;
use crate::Problem;
use crate::model::problem::Choice;
use crate::simd::{earlier, later};

/// A sort key has a step's number in so many low bits, and the start of the step after it in the others.
const STEP_BITS: u32 = 16;
const FARTHEST_START: f64 = (1u64 << (63 - STEP_BITS)) as f64;

/// A step on the machine that its gene has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Picked {
    /// The time to the machine of the next step, and the time for which it holds its own.
    transport: f64,
    hold: f64,
    /// A start needs the full rules if it is before `floor`, or before its due time plus `slack`.
    slack: f64,
    floor: f64,
}

impl Picked {
    #[inline(always)]
    fn new(choice: &FloatChoice, transport: f64, buffer: f64) -> Self {
        let (slack, floor) = (
            buffer - choice.duration - choice.max_wait,
            if choice.has_downtime { f64::INFINITY } else { choice.earliest },
        );
        Self { transport, hold: choice.duration + buffer, slack, floor }
    }
}

/// A step whose time varies, in a shop of identical machines.
#[derive(Clone, Copy, Debug)]
struct Uncertain {
    step: u32,
    job: u32,
    deviation: f64,
    /// Its `hold` and `slack` without a buffer.
    hold: f64,
    slack: f64,
}

/// What is the same for every chromosome if no step's times depend on its machine, as in the paper's shop.
#[derive(Debug)]
pub(super) struct Identical {
    /// Each step's first machine, which its others follow.
    first_machines: Vec<u8>,
    uncertain: Vec<Uncertain>,
    durations: f64,
    pub picked: Vec<Picked>,
}

impl Identical {
    pub fn new(problem: &Problem, choices: &[FloatChoice], loci: &[Locus]) -> Option<Self> {
        let mut found = Self { first_machines: Vec::new(), uncertain: Vec::new(), durations: 0.0, picked: Vec::new() };
        for (step, (own, locus)) in problem.steps.iter().zip(loci).enumerate() {
            let (all, first) = (&choices[own.choices.clone()], &choices[own.choices.start]);
            let following = || problem.choices_of(step + 1).iter().map(|choice| choice.machine).collect();
            let next: Vec<_> = if locus.is_last { vec![locus.next_machine as usize] } else { following() };
            let transport = problem.shop.transport(first.machine as usize, next[0]);
            let is_alike = |(choice, machine): (&FloatChoice, usize)| {
                let figures = |c: &FloatChoice| (c.duration, c.deviation, c.max_wait, c.earliest, c.has_downtime);
                let travels_alike = next.iter().all(|&to| problem.shop.transport(machine, to) == transport);
                choice.machine as usize == machine && figures(choice) == figures(first) && travels_alike
            };
            if !all.iter().zip(first.machine as usize..).all(is_alike) {
                return None;
            }
            let picked @ Picked { hold, slack, .. } = Picked::new(first, transport as f64, 0.0);
            if first.deviation > 0.0 {
                found.uncertain.push(Uncertain {
                    step: step as u32,
                    job: locus.z,
                    deviation: first.deviation,
                    hold,
                    slack,
                });
            }
            found.first_machines.push(first.machine);
            found.picked.push(picked);
            found.durations += first.duration;
        }
        Some(found)
    }
}

/// Whether every step, and every start that decoding can give it, has a sort key.
pub(super) fn has_keys(problem: &Problem) -> bool {
    let (shop, steps) = (&problem.shop, problem.steps.len());
    let marks = problem.jobs.iter().map(|job| job.pour).chain(shop.downtime.iter().flatten().map(|stop| stop.start));
    let longest = |choice: &Choice| {
        let transport = (0..shop.machines()).map(|to| shop.transport(choice.machine, to)).max().unwrap_or(0);
        (choice.duration + transport) as f64
    };
    let buffer =
        (problem.gamma + 1.0) * problem.choices.iter().map(|choice| choice.deviation).max().unwrap_or(0) as f64;
    let all: f64 =
        (0..steps).map(|step| problem.choices_of(step).iter().map(longest).fold(0.0, f64::max) + buffer).sum();
    steps < 1 << STEP_BITS && marks.map(|time| time.abs() as f64).fold(0.0, f64::max) + all < FARTHEST_START
}

/// Keys fall in the order of decoding. Adding 2^52 leaves a whole number in the low bits of a float.
#[inline(always)]
fn key(next_start: f64, step: u16) -> u64 {
    (next_start + (FARTHEST_START + (1u64 << 52) as f64)).to_bits() << STEP_BITS | u64::from(step)
}

/// Sorts steps that are nearly in order. A bubble pass each way needs no branch, and leaves little to insert.
#[inline(always)]
fn sort(order: &mut [u16], next_starts: &[f64], keys: &mut [u64]) {
    let keys = &mut keys[..order.len()];
    let Some((&last, others)) = order.split_last() else { return };
    let mut carried = key(next_starts[last as usize], last);
    for (place, &step) in keys[1..].iter_mut().zip(others).rev() {
        let own = key(next_starts[step as usize], step);
        (*place, carried) = (own.min(carried), own.max(carried));
    }
    let mut before = u64::MAX;
    for at in 1..keys.len() {
        let (own, mut slot) = (carried.max(keys[at]), at - 1);
        carried = carried.min(keys[at]);
        if own > before {
            while slot > 0 && own > keys[slot - 1] {
                keys[slot] = keys[slot - 1];
                slot -= 1;
            }
        } else {
            before = own;
        }
        keys[slot] = own;
    }
    keys[others.len()] = carried;
    order.iter_mut().zip(&*keys).for_each(|(step, &key)| *step = key as u16);
}

/// The chromosome's `order` must hold each phase's steps. The nearer that is to their new order, the better.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn score(decoder: &Decoder, chromosome: &mut Chromosome, layout: &Layout, scratch: &mut Scratch) {
    let jobs = decoder.problem.jobs.len().min(decoder.duals);
    scratch.genes.iter_mut().zip(&chromosome.duals).for_each(|(gene, &dual)| *gene = whole(dual));
    let gamma = decoder.problem.gamma;
    scratch.budgets[..jobs].iter_mut().zip(&scratch.genes).for_each(|(budget, z)| *budget = whole(gamma * z));
    let fixed = match &decoder.identical {
        Some(identical) => pick_identical(identical, &chromosome.picks, jobs, scratch),
        None => pick(decoder, &chromosome.picks, scratch),
    };
    chromosome.score = Score { cost: fixed + scratch.budgets[..jobs].iter().sum::<f64>(), violation: 0.0 };
    scratch.taken_from[..decoder.problem.shop.machines()].fill(f64::INFINITY);
    for (number, (part, _)) in layout.phases.iter().enumerate() {
        // Only castings follow the steps of the first phase, so its order never changes.
        if number > 0 {
            sort(&mut chromosome.order[part.clone()], &scratch.next_starts, &mut scratch.keys);
        }
        let mut at = part.start;
        while at < part.end {
            let order = &chromosome.order[at..part.end];
            let (timed, cost) = time_plain_steps(order, &layout.before, &mut chromosome.starts, scratch);
            chromosome.score.cost += cost;
            if let Some(&step) = order.get(timed) {
                time_by_full_rules(decoder, chromosome, step as usize, scratch);
            }
            at += timed + 1;
        }
    }
}

/// Fills in `picked` and `machines`. Returns the sum of each step's `mu` less its duration.
#[inline(always)]
fn pick(decoder: &Decoder, picks: &[u8], scratch: &mut Scratch) -> f64 {
    let Scratch { loci, genes, budgets, picked, machines, .. } = scratch;
    let (mut sum, mut next, budgets) = (0.0, 0, &budgets[..genes.len()]);
    for (((picked, machine), locus), &pick) in picked.iter_mut().zip(machines).zip(&*loci).zip(picks).rev() {
        let (choice, z) = (&decoder.choices[locus.choices as usize + pick as usize], locus.z as usize);
        let mu = choice.mu(Genes { z: genes[z], budget: 0.0, mu: genes[locus.mu as usize] });
        let transport = -decoder.due(choice, (0.0, if locus.is_last { locus.next_machine } else { next }));
        *picked = Picked::new(choice, transport, budgets[z] + mu);
        (*machine, next) = (choice.machine, choice.machine);
        sum += mu - choice.duration;
    }
    sum
}

#[inline(always)]
fn pick_identical(identical: &Identical, picks: &[u8], jobs: usize, scratch: &mut Scratch) -> f64 {
    let Scratch { genes, budgets, picked, machines, .. } = scratch;
    for ((machine, first), pick) in machines.iter_mut().zip(&identical.first_machines).zip(picks) {
        *machine = first.wrapping_add(*pick);
    }
    let ((zs, mus), budgets, mut sum) = (genes.split_at(jobs), &budgets[..jobs], -identical.durations);
    for (own, &mu) in identical.uncertain.iter().zip(mus) {
        let mu = later(earlier(mu, own.deviation), own.deviation - zs[own.job as usize]);
        let (picked, buffer) = (&mut picked[own.step as usize], budgets[own.job as usize] + mu);
        (picked.hold, picked.slack) = (own.hold + buffer, own.slack + buffer);
        sum += mu;
    }
    sum
}

/// Times steps until one needs the full rules. Returns how many, and the sum of their due times less their starts.
#[inline(always)]
fn time_plain_steps(order: &[u16], before: &[u16], starts: &mut [f64], scratch: &mut Scratch) -> (usize, f64) {
    let steps = starts.len();
    let (picked, machines, before) = (&scratch.picked[..steps], &scratch.machines[..steps], &before[..steps]);
    let (next_starts, taken_from, mut sum) = (&mut scratch.next_starts[..=steps], &mut scratch.taken_from, 0.0);
    for (timed, &step) in order.iter().enumerate() {
        let step = step as usize;
        let (own, taken_from) = (&picked[step], &mut taken_from[machines[step] as usize]);
        let due = next_starts[step] - own.transport;
        let start = earlier(due, *taken_from) - own.hold;
        if start < later(due + own.slack, own.floor) {
            return (timed, sum);
        }
        (*taken_from, starts[step], next_starts[before[step] as usize]) = (start, start, start);
        sum += due - start;
    }
    (order.len(), sum)
}

#[inline(always)]
fn time_by_full_rules(decoder: &Decoder, chromosome: &mut Chromosome, step: usize, scratch: &mut Scratch) {
    let (locus, pick) = (scratch.loci[step], &mut chromosome.picks[step]);
    let (z, before) = (locus.z as usize, locus.before as usize);
    let genes = Genes { z: scratch.genes[z], budget: scratch.budgets[z], mu: scratch.genes[locus.mu as usize] };
    let next = (scratch.next_starts[step], if locus.is_last { locus.next_machine } else { scratch.machines[step + 1] });
    let counted = &decoder.choices[locus.choices as usize + *pick as usize];
    let (chosen, placed) = decoder.place(&locus, next, genes, pick, &scratch.taken_from);
    let (choice, start) = (&decoder.choices[chosen], placed.start);
    chromosome.score.cost += placed.wait + placed.mu - (counted.mu(genes) - counted.duration);
    chromosome.score.violation += choice.violation(&placed);
    (scratch.taken_from[choice.machine as usize], scratch.machines[step]) = (start, choice.machine);
    (chromosome.starts[step], scratch.next_starts[before]) = (start, start);
    if let Some(picked) = scratch.picked.get_mut(before).filter(|_| choice.machine != counted.machine) {
        let earlier = &decoder.choices[scratch.loci[before].choices as usize + chromosome.picks[before] as usize];
        picked.transport = -decoder.due(earlier, (0.0, choice.machine));
    }
}
