//! Decodes sixteen chromosomes at once, with one in each lane of a vector. The result is exactly the plain decoder's.
//!
//! For each stage, from the last to the first, the steps are put into a [`Queue`] with all that does not depend on
//! their order, and are then placed in turn. The choice of machine is a select, and so is rule 2 where the machines are
//! identical. On other stages, a lane that needs rule 2 is left to the plain decoder for that step.

mod layout;
mod queue;
mod vectors;

use fearless_simd::{Level, dispatch, i32x16, mask32x16, prelude::*};

pub(super) use self::layout::Layout;
use self::layout::{MOST_MACHINES, Stage, Step};
use self::queue::{MACHINE_BITS, Queue, Queued};
pub(super) use self::vectors::LANES;
use self::vectors::{Column, Sum, transpose};
use super::genome::{Chromosome, GENE_UNIT, Score, budget, whole};
use super::plain::{Next, Plain};
use crate::model::problem::Tick;

const PICKS_PER_WORD: usize = 4;

/// Working memory for one thread.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    /// Part A, with four picks in a word, and part B.
    picks: Vec<Column>,
    duals: Vec<Column>,
    /// Gamma times each `z`, at the place of that gene.
    budgets: Vec<Column>,
    /// For each step, and a last one that stays 0.
    starts: Vec<Column>,
    queue: Queue,
}

impl Scratch {
    pub fn new(plain: &Plain, layout: &Layout) -> Self {
        let (blank, zeros) = (plain.genome.blank(), |count: usize| vec![Column::default(); count]);
        Self {
            picks: zeros(blank.picks.len() / PICKS_PER_WORD),
            duals: zeros(blank.duals.len()),
            budgets: zeros(blank.duals.len()),
            starts: zeros(plain.problem.steps.len() + 1),
            queue: Queue::new(layout.stages.iter().map(|stage| stage.steps.len()).max().unwrap_or(0)),
        }
    }
}

/// Repairs and scores from 1 to [`LANES`] chromosomes, with the instructions of a `level`.
pub(super) fn score(level: Level, plain: &Plain, layout: &Layout, rows: &mut [&mut Chromosome], scratch: &mut Scratch) {
    let mut batch = Batch { plain, layout, rows, scratch, costs: [0; LANES], violations: [0; LANES] };
    dispatch!(level, simd => batch.score(simd));
}

struct Batch<'a, 'b> {
    plain: &'a Plain,
    layout: &'a Layout,
    rows: &'a mut [&'b mut Chromosome],
    scratch: &'a mut Scratch,
    costs: [i64; LANES],
    violations: [i64; LANES],
}

impl Batch<'_, '_> {
    #[inline(always)]
    fn score<S: Simd>(&mut self, simd: S) {
        self.load(simd);
        for stage in &self.layout.stages {
            if stage.is_identical {
                self.enqueue::<S, true>(simd, stage);
                // Two machines are the paper's shop. With their number known, their state stays in registers.
                match stage.machines.len() {
                    2 => self.place::<S, true, 2>(simd, stage, 2),
                    count => self.place::<S, true, MOST_MACHINES>(simd, stage, count),
                }
            } else {
                self.enqueue::<S, false>(simd, stage);
                self.place::<S, false, MOST_MACHINES>(simd, stage, stage.machines.len());
            }
            if stage.is_fed {
                let Scratch { queue, starts, .. } = self.scratch;
                queue.unsort(simd);
                for (step, start) in stage.steps.iter().zip(&queue.starts) {
                    starts[step.number as usize] = *start;
                }
            }
        }
        for (row, (cost, violation)) in self.rows.iter_mut().zip(self.costs.into_iter().zip(self.violations)) {
            row.score = Score { cost: (cost * GENE_UNIT) as f64, violation: (violation * GENE_UNIT) as f64 };
        }
    }

    /// Lanes that have no chromosome repeat the last one.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S) {
        let Scratch { picks, duals, budgets, .. } = self.scratch;
        let rows: [&Chromosome; LANES] = std::array::from_fn(|lane| &*self.rows[lane.min(self.rows.len() - 1)]);
        transpose(
            simd,
            picks,
            #[inline(always)]
            |row, at| S::u8s::from_slice(simd, &rows[row].picks[at * PICKS_PER_WORD..][..S::u8s::LEN]).bitcast(),
        );
        transpose(
            simd,
            duals,
            #[inline(always)]
            |row, at| S::i32s::from_slice(simd, &rows[row].duals[at..][..S::i32s::LEN]),
        );
        let (gamma, mut sum) = (self.plain.problem.gamma, Sum::new(simd));
        let is_whole = gamma.fract() == 0.0;
        for (own, z) in budgets.iter_mut().zip(&duals[..self.plain.genome.zs]) {
            if is_whole {
                own.store(z.load(simd) * gamma as i32);
            } else {
                own.0 = crate::simd::from_fn(|lane| whole(budget(gamma, z.0[lane])));
            }
            sum.add(own.load(simd));
        }
        sum.add_to(&mut self.costs);
    }

    /// Sorts a stage's steps, and counts their buffers and `mu`.
    #[inline(always)]
    fn enqueue<S: Simd, const IDENTICAL: bool>(&mut self, simd: S, stage: &Stage) {
        let Scratch { picks, duals, budgets, starts, queue } = self.scratch;
        let (picks, duals, budgets, starts) = (&picks[..], &duals[..], &budgets[..duals.len()], &starts[..]);
        let mut sum = Sum::new(simd);
        queue.clear();
        for (count, step) in stage.steps.iter().enumerate() {
            let own =
                if IDENTICAL { Picked::any(simd, step, picks) } else { Picked::of(simd, step, picks, self.layout) };
            let (z, mu) = (duals[step.z as usize].load(simd), duals[step.mu as usize].load(simd));
            let mu = mu.min(own.deviation).max(own.deviation - z);
            let buffer = budgets[step.z as usize].load(simd) + mu;
            sum.add(buffer + mu);
            let next_start = starts[step.next as usize].load(simd) + step.pour;
            let (tag, due) = (own.machine + (step.number << MACHINE_BITS) as i32, next_start - own.transport);
            let (hold, limit) = (own.duration + buffer, own.limit - buffer);
            queue.insert(simd, count, Queued { next_start, tag, due, hold, limit });
        }
        sum.add_to(&mut self.costs);
    }

    /// Times the queue's steps on a stage's `count` machines, and counts what they wait beyond their buffers.
    #[inline(always)]
    fn place<S: Simd, const IDENTICAL: bool, const MOST: usize>(&mut self, simd: S, stage: &Stage, count: usize) {
        let (mut taken_from, mut waits, mut violations) =
            ([i32x16::splat(simd, 0); MOST], Sum::new(simd), Sum::new(simd));
        let (taken_from, earliest) = (&mut taken_from[..count], i32x16::splat(simd, stage.earliest));
        for place in 0..stage.steps.len() {
            let Queued { tag, due, hold, limit, .. } = self.scratch.queue.steps[place].load(simd);
            let (mut machine, mut taken) = (tag & ((1 << MACHINE_BITS) - 1), taken_from[0]);
            for (other, &from) in taken_from.iter().enumerate().skip(1) {
                taken = machine.simd_eq(other as i32).select(from, taken);
            }
            let mut start = due.min(taken) - hold;
            for &(own, down, up) in if IDENTICAL { &[] } else { &stage.stops[..] } {
                let meets = machine.simd_eq(own) & start.simd_lt(up) & (start + hold).simd_gt(down);
                start = meets.select(i32x16::splat(simd, down) - hold, start);
            }
            let (mut wait, waits_too_long) = (due - hold - start, (due - start).simd_gt(limit));
            if (waits_too_long | start.simd_lt(earliest)).any_true() {
                if IDENTICAL {
                    let before = machine;
                    for (other, &from) in taken_from.iter().enumerate() {
                        let moved = due.min(from) - hold;
                        let gains = waits_too_long & moved.simd_gt(start);
                        (start, machine) =
                            (gains.select(moved, start), gains.select(i32x16::splat(simd, other as i32), machine));
                    }
                    let (steps, picks) = ((tag >> MACHINE_BITS).to_array(), machine.to_array());
                    for lane in lanes_of(machine.simd_ne(before)) {
                        self.rewrite(lane, steps[lane] as usize, picks[lane] as u8);
                    }
                    wait = due - hold - start;
                    violations.add((due - start - limit).max(0));
                } else {
                    for lane in lanes_of(waits_too_long) {
                        let taken = |position: usize| taken_from[position].as_slice()[lane];
                        let (own_machine, own_start) = self.repair(stage, place, lane, taken);
                        let is_own = mask32x16::from_bitmask(simd, 1 << lane);
                        machine = is_own.select(i32x16::splat(simd, own_machine), machine);
                        start = is_own.select(i32x16::splat(simd, own_start), start);
                    }
                    wait = waits_too_long.select(i32x16::splat(simd, 0), wait);
                }
                violations.add((earliest - start).max(0));
            }
            for (other, from) in taken_from.iter_mut().enumerate() {
                *from = machine.simd_eq(other as i32).select(start, *from);
            }
            waits.add(wait);
            self.scratch.queue.starts[place].store(start);
        }
        waits.add_to(&mut self.costs);
        violations.add_to(&mut self.violations);
    }

    /// Places one lane's step by the plain decoder, and counts its wait. Returns its machine's position and its start.
    #[inline(never)]
    fn repair(&mut self, stage: &Stage, place: usize, lane: usize, taken_from: impl Fn(usize) -> i32) -> (i32, i32) {
        let (problem, origin, queued) = (&self.plain.problem, self.layout.origin, &self.scratch.queue.steps[place]);
        let (step, hold) = ((queued.tag.0[lane] >> MACHINE_BITS) as usize, queued.hold.0[lane]);
        // A lane that repeats the last chromosome comes after it, and finds its gene rewritten. Its score is not used.
        let (row, job) = (&*self.rows[lane.min(self.rows.len() - 1)], &problem.jobs[problem.steps[step].job]);
        let following = || problem.choices_of(step + 1)[row.picks[step + 1] as usize].machine;
        let ticks = |time: i32| (origin + Tick::from(time) * GENE_UNIT) as f64;
        let machine = if step + 1 < job.steps.end { following() } else { job.caster } as u8;
        let position = |machine: u8| stage.machines.partition_point(|&other| other < machine);
        let next = Next { start: ticks(queued.next_start.0[lane]), machine };
        let placed = self.plain.place(row, step, next, |machine| ticks(taken_from(position(machine))));

        let buffer = hold - self.layout.alternatives[step][row.picks[step] as usize].figures.duration;
        let mu = buffer - self.scratch.budgets[self.plain.genome.duals_of[step].0].0[lane];
        self.costs[lane] += (placed.wait + placed.mu) as Tick / GENE_UNIT - Tick::from(buffer + mu);
        self.violations[lane] += placed.excess.max(0.0) as Tick / GENE_UNIT;
        self.rewrite(lane, step, placed.pick);
        (position(placed.machine) as i32, ((placed.start as Tick - origin) / GENE_UNIT) as i32)
    }

    #[inline(always)]
    fn rewrite(&mut self, lane: usize, step: usize, pick: u8) {
        let (word, shift) = (&mut self.scratch.picks[step / PICKS_PER_WORD].0[lane], 8 * (step % PICKS_PER_WORD));
        *word = *word & !(0xFF << shift) | i32::from(pick) << shift;
        if let Some(row) = self.rows.get_mut(lane) {
            row.picks[step] = pick;
        }
    }
}

/// The lanes in which a mask holds.
#[inline(always)]
fn lanes_of<S: Simd>(mask: mask32x16<S>) -> impl Iterator<Item = usize> {
    let some = |bits: u64| Some(bits).filter(|&bits| bits != 0);
    std::iter::successors(some(mask.to_bitmask()), move |bits| some(bits & (bits - 1)))
        .map(|bits| bits.trailing_zeros() as usize)
}

/// A step's figures on the machine that each lane's gene has.
struct Picked<S: Simd> {
    machine: i32x16<S>,
    duration: i32x16<S>,
    deviation: i32x16<S>,
    limit: i32x16<S>,
    transport: i32x16<S>,
}

impl<S: Simd> Picked<S> {
    /// For identical machines.
    #[inline(always)]
    fn any(simd: S, step: &Step, picks: &[Column]) -> Self {
        Self {
            machine: picks_of(simd, step.number as usize, picks),
            duration: i32x16::splat(simd, step.figures.duration),
            deviation: i32x16::splat(simd, step.figures.deviation),
            limit: i32x16::splat(simd, step.figures.limit),
            transport: i32x16::splat(simd, step.transport),
        }
    }

    #[inline(always)]
    fn of(simd: S, step: &Step, picks: &[Column], layout: &Layout) -> Self {
        let mut own = Self::any(simd, step, picks);
        // Before a casting there is one transport time, and any picks will do as the next ones.
        let (pick, next) =
            (own.machine, picks_of(simd, (step.next as usize).min(layout.alternatives.len() - 1), picks));
        for (position, alternative) in (0..).zip(&layout.alternatives[step.number as usize]) {
            let mut transport = i32x16::splat(simd, alternative.transport[0]);
            for (to, &time) in (1..).zip(&alternative.transport[1..]) {
                transport = next.simd_eq(to).select(i32x16::splat(simd, time), transport);
            }
            let (is_picked, figures) = (pick.simd_eq(position), alternative.figures);
            own = Self {
                machine: is_picked.select(i32x16::splat(simd, alternative.machine), own.machine),
                duration: is_picked.select(i32x16::splat(simd, figures.duration), own.duration),
                deviation: is_picked.select(i32x16::splat(simd, figures.deviation), own.deviation),
                limit: is_picked.select(i32x16::splat(simd, figures.limit), own.limit),
                transport: is_picked.select(transport, own.transport),
            };
        }
        own
    }
}

#[inline(always)]
fn picks_of<S: Simd>(simd: S, step: usize, picks: &[Column]) -> i32x16<S> {
    (picks[step / PICKS_PER_WORD].load(simd) >> (8 * (step % PICKS_PER_WORD)) as u32) & 0xFF
}
