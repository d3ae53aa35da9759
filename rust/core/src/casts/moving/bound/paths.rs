//! One cast's cheapest placement at given prices, by dynamic programming over each job's modes and start cells.

use std::ops::Range;

use multiversion::multiversion;

use super::cells::{Cast, Job, NEVER, Step, Transition};
use crate::search::bound::multipliers::PoolPrices;
use crate::search::bound::{BARRED, CELL_COST};

const DEAREST_STEP: u32 = 1 << 29;

/// A mode's costs up to and including its step.
#[derive(Clone, Debug, Default)]
struct Row {
    /// By the cell in which it starts.
    by_start: Vec<i32>,
    /// By the cell in which it would start if the job did not idle after it, with the best idle time that is allowed.
    with_idling: Vec<i32>,
}

/// A cast with its tables, and with the machine time that it last wanted.
pub struct CastPaths {
    cast: Cast,
    /// By job, step and mode.
    rows: Vec<Vec<Vec<Row>>>,
    /// Each span of slots comes with its pool.
    pub wanted: Vec<(usize, Range<usize>)>,
    /// The choice and the start cell that it last took.
    pub taken: Option<(usize, i64)>,
}

/// All pools' prices, whose slot 0 is at a cell.
#[derive(Clone, Copy)]
pub struct Tariff<'a> {
    pub by_pool: &'a [PoolPrices],
    pub origin: i64,
}

impl CastPaths {
    pub fn new(cast: Cast) -> Self {
        let rows = |step: &Step| vec![Row::default(); step.modes.len()];
        Self {
            rows: cast.jobs.iter().map(|job| job.steps.iter().map(rows).collect()).collect(),
            cast,
            wanted: Vec::new(),
            taken: None,
        }
    }

    /// Each span of cells in which the cast may want a machine.
    pub fn spans(&self) -> impl Iterator<Item = Range<i64>> {
        let steps = self.cast.jobs.iter().flat_map(|job| &job.steps);
        let modes = steps.flat_map(|step| {
            step.modes.iter().map(|mode| step.first..step.first + (mode.costs.len() + mode.hold) as i64)
        });
        let choices = self.cast.choices.iter();
        modes.chain(choices.map(|own| own.first + own.held.start..own.first + own.costs.len() as i64 + own.held.end))
    }

    /// Returns the least cost, and notes the machine time that it takes.
    pub fn solve(&mut self, tariff: Tariff) -> i64 {
        for (job, rows) in self.cast.jobs.iter().zip(&mut self.rows) {
            fill(job, rows, tariff);
        }
        let (mut best, mut of_job) = ((NEVER, 0, 0), Vec::new());
        for (number, choice) in self.cast.choices.iter().enumerate() {
            let sums = &tariff.by_pool[choice.pool].sums[(choice.first + choice.held.start - tariff.origin) as usize..];
            let held = (choice.held.end - choice.held.start) as usize;
            let priced = |(at, cost): (usize, &i64)| cost + i64::from(sums[at + held].wrapping_sub(sums[at]));
            let mut costs: Vec<_> = choice.costs.iter().enumerate().map(priced).collect();
            for (job, rows) in self.cast.jobs.iter().zip(&self.rows) {
                of_job.clear();
                of_job.resize(costs.len(), job.beyond_reach);
                let last = job.steps.len() - 1;
                arrive(&mut of_job, choice.first - job.steps[last].first, &rows[last], &job.to_cast[number]);
                costs.iter_mut().zip(&of_job).for_each(|(cost, &more)| *cost += i64::from(more));
            }
            best =
                costs.into_iter().zip(choice.first..).map(|(cost, start)| (cost, number, start)).fold(best, Ord::min);
        }
        let (cost, number, start) = best;
        self.wanted.clear();
        if cost < NEVER {
            self.trace(number, start, tariff.origin);
        }
        cost
    }

    fn trace(&mut self, number: usize, cast_start: i64, origin: i64) {
        let choice = &self.cast.choices[number];
        let slots =
            |start: i64, held: Range<i64>| (start + held.start - origin) as usize..(start + held.end - origin) as usize;
        self.taken = Some((choice.number, cast_start));
        self.wanted.push((choice.pool, slots(cast_start, choice.held.clone())));
        for (job, rows) in self.cast.jobs.iter().zip(&self.rows) {
            let (mut next, mut transitions) = (cast_start, &job.to_cast[number]);
            for (step, rows) in job.steps.iter().zip(rows).rev() {
                let reached = transitions.iter().zip(rows).enumerate().filter_map(|(mode, (transition, row))| {
                    let at = usize::try_from(next - transition.shift - step.first).ok()?;
                    Some((row.with_idling.get(at)? + transition.cost, mode, at))
                });
                let Some((_, mode, at)) = reached.min().filter(|&(cost, ..)| cost < job.beyond_reach.min(BARRED / 2))
                else {
                    break;
                };
                let (row, own) = (&rows[mode], &step.modes[mode]);
                let idle =
                    (0..=at).find(|&idle| row.by_start[at - idle] + CELL_COST * idle as i32 == row.with_idling[at]);
                (next, transitions) = (step.first + (at - idle.unwrap_or(0)) as i64, &own.transitions);
                self.wanted.push((own.pool, slots(next, 0..own.hold as i64)));
            }
        }
    }
}

/// Lowers the costs of some starts to those of arriving from the rows of the step before. The first start is `lead`
/// cells after that step's first. No start is so late that an arrival would come from beyond a row's end.
#[inline(always)]
fn arrive(costs: &mut [i32], lead: i64, rows: &[Row], transitions: &[Transition]) {
    for (row, transition) in rows.iter().zip(transitions) {
        let from = lead - transition.shift;
        let sources = row.with_idling.get(from.max(0) as usize..).unwrap_or_default();
        let targets = costs.get_mut((-from).max(0) as usize..).unwrap_or_default();
        debug_assert!(sources.len() >= targets.len());
        targets.iter_mut().zip(sources).for_each(|(cost, source)| *cost = (source + transition.cost).min(*cost));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill(job: &Job, rows: &mut [Vec<Row>], tariff: Tariff) {
    let mut scratch = Vec::new();
    for (index, step) in job.steps.iter().enumerate() {
        let (done, own) = rows.split_at_mut(index);
        for (mode, Row { by_start, with_idling }) in step.modes.iter().zip(&mut own[0]) {
            by_start.clear();
            by_start.resize(mode.costs.len(), if index == 0 { 0 } else { BARRED });
            if let Some(before) = done.last() {
                arrive(by_start, step.first - job.steps[index - 1].first, before, &mode.transitions);
            }
            let sums = &tariff.by_pool[mode.pool].sums[(step.first - tariff.origin) as usize..];
            for (((cost, &own), before), after) in
                by_start.iter_mut().zip(&mode.costs).zip(sums).zip(&sums[mode.hold..])
            {
                let price = after.wrapping_sub(*before).min(DEAREST_STEP) as i32;
                *cost = if own == BARRED { BARRED } else { (*cost + own + price).min(BARRED) };
            }
            // The least over all idle times, by windows that double.
            with_idling.clone_from(by_start);
            let (width, mut covered) = ((mode.max_lag + 1).min(by_start.len()), 1);
            while covered < width {
                let shift = covered.min(width - covered);
                scratch.clone_from(with_idling);
                let waiting = CELL_COST * shift as i32;
                with_idling[shift..]
                    .iter_mut()
                    .zip(&scratch)
                    .for_each(|(cost, earlier)| *cost = (earlier + waiting).min(*cost));
                covered += shift;
            }
        }
    }
}
