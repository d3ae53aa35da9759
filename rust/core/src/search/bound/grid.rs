//! The reversed problem on a grid of time cells.

use std::ops::Range;

use crate::model::problem::Tick;
use crate::model::reversed::{Charge, ReversedProblem};

/// Costs are integers, so sums are exact and no bound rests on floating-point luck. One cell of waiting costs this.
pub const CELL_COST: i32 = 4096;
/// Costs are capped here. A capped cost understates the true one, so bounds still hold.
pub const BARRED: i32 = 1 << 30;
/// The most cells that a route may span, or a charge may idle. These keep every cost within an `i32`.
const LONGEST_ROUTE: Tick = 1 << 15;
const LONGEST_REACH: Tick = 1 << 14;
/// A charge's idle time is followed up to this many usual steps. Longer idling is bounded by its cost at no prices.
const REACH_IN_STEPS: Tick = 12;
/// What fits in memory: prices of all pools, and entries of the table of costs.
const MOST_PRICES: usize = 4_000_000;
const MOST_ENTRIES: usize = 40_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// Every schedule maps to one on the grid that costs no more, so bounds hold. If the cell divides all
    /// times, nothing is lost.
    Relaxed,
    /// Times go to the nearest cell. That is truer on a coarse grid, but gives no bound.
    Nearest,
}

/// A mode in cells, which count from its charge's release.
#[derive(Clone, Debug, Default)]
pub struct CellMode {
    /// Its earliest and latest start if the charge never idles. These differ with the modes before it.
    pub low: i32,
    pub natural: i32,
    /// Its allowed starts.
    pub first: i32,
    pub last: i32,
    pub hold: i32,
    pub max_lag: i32,
    pub cost: i32,
    /// The least cost from here on at no prices, if it starts in cell 0.
    pub unpriced: i32,
    /// Where its transitions to the next step's modes begin in [`Grid::transitions`].
    pub transitions: usize,
    /// Its part of [`Grid::blocked`].
    pub blocked: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct CellTransition {
    pub shift: i32,
    pub cost: i32,
}

#[derive(Clone, Debug)]
pub struct CellCharge {
    /// The cell of its release, and that cell's slot on the price axis.
    pub cell: i64,
    pub slot: usize,
    /// What a cell of idling costs it.
    pub rate: i32,
    /// Its transitions from the release to the first step's modes.
    pub transitions: usize,
    pub unpriced: i32,
    /// Ticks to add to its cost on the grid.
    pub remainder: Tick,
    /// The most cells of idling that its windows cover, and whether that is all the idling that its limits allow.
    pub reach: i32,
    pub whole: bool,
}

impl CellCharge {
    /// Paths that idle beyond the reach are not followed, but cost at least their waiting.
    pub fn beyond_reach(&self, unpriced: i32) -> i32 {
        if self.whole { BARRED } else { unpriced + self.rate * (self.reach + 1) }
    }
}

#[derive(Debug)]
pub struct Grid<'a> {
    pub reversed: &'a ReversedProblem<'a>,
    pub cell: Tick,
    pub rounding: Rounding,
    pub charges: Vec<CellCharge>,
    pub modes: Vec<CellMode>,
    pub transitions: Vec<CellTransition>,
    /// Starts that downtime rules out.
    pub blocked: Vec<Range<i32>>,
    /// The price axis leaves out stretches that no charge can reach. Each segment has its cells and first slot.
    pub segments: Vec<(Range<i64>, usize)>,
    pub slots: usize,
    origin: Tick,
    per_tick: f64,
}

impl<'a> Grid<'a> {
    /// Takes the smallest multiple of `cell`, by doubling, at which the grid fits in memory.
    pub fn new(reversed: &'a ReversedProblem<'a>, mut cell: Tick, rounding: Rounding) -> Self {
        let problem = reversed.problem;
        let longest_step = |step: usize| {
            let spans = reversed.modes_of(step).iter().map(|mode| mode.hold + mode.cost.abs());
            spans.max().unwrap_or(0) + 2 * problem.shop.longest_transport()
        };
        let longest =
            reversed.charges.iter().map(|charge| charge.steps.clone().map(longest_step).sum()).max().unwrap_or(0);
        while longest / cell > LONGEST_ROUTE {
            cell *= 2;
        }
        let reach = REACH_IN_STEPS * reversed.usual;
        loop {
            let grid = Self::lay_out(reversed, cell, rounding, (reach / cell).clamp(1, LONGEST_REACH) as i32);
            if grid.slots * reversed.pools.len() <= MOST_PRICES && grid.table_cells() <= MOST_ENTRIES
                || cell > reach << 20
            {
                return grid;
            }
            cell *= 2;
        }
    }

    fn lay_out(reversed: &'a ReversedProblem<'a>, cell: Tick, rounding: Rounding, reach: i32) -> Self {
        let base = reversed.charges.first().map_or(0, |charge| charge.release);
        let mut grid = Self {
            reversed,
            cell,
            rounding,
            charges: Vec::new(),
            modes: vec![CellMode::default(); reversed.modes.len()],
            transitions: Vec::new(),
            blocked: Vec::new(),
            segments: Vec::new(),
            slots: 0,
            origin: if rounding == Rounding::Nearest { base - cell / 2 } else { base },
            per_tick: 1.0 / cell as f64,
        };
        for charge in &reversed.charges {
            grid.add_charge(charge, base, reach);
        }
        grid
    }

    /// The cell of a time, from the first release on.
    #[inline]
    pub fn cell_of(&self, time: Tick) -> i64 {
        let ticks = time - self.origin;
        // The product is quicker than a division, and as exact while the ticks stay well within 53 bits.
        if (0..1 << 48).contains(&ticks) {
            ((ticks as f64 + 0.5) * self.per_tick) as i64
        } else {
            ticks.div_euclid(self.cell)
        }
    }

    /// The slot of a cell, or the next one on the axis.
    #[inline]
    pub fn slot_of(&self, cell: i64) -> usize {
        let index =
            if self.segments.len() == 1 { 1 } else { self.segments.partition_point(|s| s.0.start <= cell).max(1) };
        let (cells, first) = &self.segments[index - 1];
        first + (cell.clamp(cells.start, cells.end) - cells.start) as usize
    }

    /// The cells that a mode's window has when its charge idles at most `reach`.
    #[inline]
    pub fn window(&self, mode: usize, reach: i32) -> usize {
        let mode = &self.modes[mode];
        (mode.last.min(mode.natural + reach) - mode.low + 1).max(0) as usize
    }

    /// The cells of all windows of a charge.
    pub fn charge_cells(&self, charge: usize) -> usize {
        self.reversed
            .charge_modes(&self.reversed.charges[charge])
            .map(|mode| self.window(mode, self.charges[charge].reach))
            .sum()
    }

    pub fn table_cells(&self) -> usize {
        (0..self.charges.len()).map(|charge| self.charge_cells(charge)).sum()
    }

    pub fn ticks(&self, cost: i64) -> f64 {
        cost as f64 * (self.cell as f64 / f64::from(CELL_COST))
    }

    fn cost(&self, ticks: Tick) -> i32 {
        (ticks * Tick::from(CELL_COST)).div_euclid(self.cell) as i32
    }

    /// On a grid that is only a guide, a span is rounded up from `up` of a cell on.
    fn cells(&self, span: Tick, up: f64) -> i32 {
        let nudge = if self.rounding == Rounding::Nearest { (self.cell as f64 * (1.0 - up)) as Tick } else { 0 };
        ((span + nudge) / self.cell) as i32
    }

    /// Joins a start to the next step's, which comes `hold + transport` later or up to the maximum lag more.
    fn add_transition(&mut self, hold: Tick, transport: Tick, timed: bool, to: usize) -> CellTransition {
        let lead = hold + transport;
        let (shift, max_lag) = (self.cells(lead, 0.5), self.reversed.modes[to].max_lag);
        let error = lead - Tick::from(shift) * self.cell;
        let (cost, stretch) = match self.rounding {
            Rounding::Relaxed => (-transport, max_lag + error),
            Rounding::Nearest => (Tick::from(timed) * error - transport, max_lag),
        };
        let stretch = ((stretch + self.cell - 1) / self.cell).min(2 * LONGEST_ROUTE + LONGEST_REACH) as i32;
        self.modes[to].max_lag = self.modes[to].max_lag.max(stretch);
        let transition = CellTransition { shift, cost: self.cost(cost) };
        self.transitions.push(transition);
        transition
    }

    fn add_charge(&mut self, charge: &Charge, base: Tick, longest_reach: i32) {
        let (reversed, cell) = (self.reversed, self.cell_of(charge.release));
        let (modes, transitions) = (reversed.charge_modes(charge), self.transitions.len());
        let rate = CELL_COST * i32::from(charge.timed);
        // Off the grid's own times a start can fall a cell later than the shifts before it add up to.
        let spare = if self.rounding == Rounding::Nearest { charge.steps.len() as i32 / 2 + 1 } else { 0 };
        for index in modes.clone() {
            let mode = &reversed.modes[index];
            let relative = |time: Tick| (self.cell_of(time) - cell).clamp(-1, 1 << 20) as i32;
            let finish = if charge.timed && reversed.steps[mode.step].is_last { mode.hold } else { 0 };
            self.modes[index] = CellMode {
                low: i32::MAX,
                first: relative(mode.first) - spare,
                last: relative(mode.last) + spare.min(1),
                // Prices that take a step to be a little long lead the beam into fewer dead ends.
                hold: self.cells(mode.hold, 0.25),
                cost: self.cost(mode.cost + finish),
                ..CellMode::default()
            };
        }
        for to in reversed.steps[charge.steps.start].modes.clone() {
            let transition =
                self.add_transition(0, reversed.transport(charge.caster, &reversed.modes[to]), charge.timed, to);
            (self.modes[to].low, self.modes[to].natural) = (transition.shift, transition.shift);
        }
        for from in modes.clone() {
            let mode = &reversed.modes[from];
            self.modes[from].transitions = self.transitions.len();
            for to in reversed.next_modes(mode) {
                let transition = self.add_transition(
                    mode.hold,
                    reversed.transport(mode.machine, &reversed.modes[to]),
                    charge.timed,
                    to,
                );
                self.modes[to].low = self.modes[to].low.min(self.modes[from].low + transition.shift);
                self.modes[to].natural = self.modes[to].natural.max(self.modes[from].natural + transition.shift);
            }
        }
        let cheapest = |grid: &Self, transitions: usize, next: Range<usize>| {
            let onward = next
                .zip(&grid.transitions[transitions..])
                .map(|(to, transition)| transition.cost + rate * transition.shift + grid.modes[to].unpriced);
            onward.min().unwrap_or(0)
        };
        for from in modes.clone().rev() {
            let mode = &self.modes[from];
            self.modes[from].unpriced =
                mode.cost + cheapest(self, mode.transitions, reversed.next_modes(&reversed.modes[from]));
        }

        let needed = self.modes[modes.clone()].iter().map(|mode| mode.last - mode.natural).max().unwrap_or(0).max(0);
        let reach = needed.min(longest_reach);
        let end = modes.clone().map(|w| self.modes[w].low + self.window(w, reach) as i32 + self.modes[w].hold).max();
        let slot = self.reserve(cell..cell + i64::from(end.unwrap_or(0).max(1)));
        for mode in modes {
            self.block_downtime(mode, cell, reach);
        }
        self.charges.push(CellCharge {
            cell,
            slot,
            rate,
            transitions,
            unpriced: cheapest(self, transitions, reversed.steps[charge.steps.start].modes.clone()),
            remainder: Tick::from(charge.timed) * (base + cell * self.cell - charge.release),
            reach,
            whole: reach == needed,
        });
    }

    /// Puts cells on the price axis, and returns the slot of the first. Calls come in order of start.
    fn reserve(&mut self, cells: Range<i64>) -> usize {
        match self.segments.last_mut() {
            Some((last, _)) if cells.start <= last.end => last.end = last.end.max(cells.end),
            _ => self.segments.push((cells.clone(), self.slots)),
        }
        let (last, first) = &self.segments[self.segments.len() - 1];
        self.slots = first + (last.end - last.start) as usize;
        first + (cells.start - last.start) as usize
    }

    fn block_downtime(&mut self, index: usize, cell: i64, reach: i32) {
        let (mode, begin) = (self.modes[index].clone(), self.blocked.len());
        let (low, end) = (i64::from(mode.low), i64::from(mode.low) + self.window(index, reach) as i64);
        let margin = i64::from(self.rounding == Rounding::Nearest);
        let stops = &self.reversed.problem.shop.downtime[self.reversed.modes[index].machine];
        // In reversed time the list runs backward.
        let passed = stops.partition_point(|stop| self.cell_of(-stop.start) - cell > low);
        for stop in stops[..passed].iter().rev() {
            let from = self.cell_of(-stop.end) - cell - i64::from(mode.hold) + 1 + margin;
            if from >= end {
                break;
            }
            let starts = from.max(low)..(self.cell_of(-stop.start) - cell - margin).min(end);
            if !starts.is_empty() {
                self.blocked.push(starts.start as i32..starts.end as i32);
            }
        }
        self.modes[index].blocked = begin..self.blocked.len();
    }
}
