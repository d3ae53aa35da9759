//! The active charges, which ADMM may move, and where every step is for now.

use std::ops::Range;

use rand::{SeedableRng, seq::SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::axis::TimeAxis;
use super::congestion::Congestion;
use super::route::{Placed, Router};
use crate::model::problem::{Solution, Tick};
use crate::model::reversed::Charge;
use crate::search::bound::CostToGo;

/// Cells to a usual step. Starts are exact, so finer cells gain little.
const CELLS: Tick = 28;
/// A charge looks this many cells beyond where it has lately idled, and once in so many turns as far as it may.
const MARGIN: usize = 9;
const LOOKS_FAR: usize = 32;
/// Each turn in which a charge stays within so many cells of its place makes it sit out more sweeps, up to a limit.
const STAYS: Tick = 2;
const PAUSE_RISE: f32 = 0.3;
const LONGEST_PAUSE: f32 = 12.0;

#[derive(Debug, Default)]
struct ActiveCharge {
    charge: usize,
    turns: usize,
    /// The cells that it has lately idled.
    reach: usize,
    /// The sweeps that it sits out after a turn, and those that are left.
    pause: f32,
    paused: f32,
    pinned: bool,
}

pub struct ActiveSet<'a> {
    axis: TimeAxis<'a>,
    congestion: Congestion,
    router: Router,
    placed: Vec<Placed>,
    actives: Vec<ActiveCharge>,
    rng: Xoshiro256PlusPlus,
}

impl<'a> ActiveSet<'a> {
    /// All other charges stay where the start has them. There is no active set if the charges lie too far apart.
    pub fn new(cost_to_go: &CostToGo<'a>, start: &Solution, charges: Range<usize>, seed: u64) -> Option<Self> {
        let reversed = cost_to_go.grid.reversed;
        let axis = TimeAxis::new(reversed, charges.clone(), (reversed.usual / CELLS).max(1))?;
        let mut active_set = Self {
            congestion: Congestion::new(&axis, cost_to_go),
            axis,
            router: Router::default(),
            placed: Vec::new(),
            actives: charges.map(|charge| ActiveCharge { charge, ..ActiveCharge::default() }).collect(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        };
        active_set.place(start);
        Some(active_set)
    }

    pub fn modes(&self) -> usize {
        let reversed = self.axis.reversed;
        self.actives.iter().map(|active| reversed.charge_modes(&reversed.charges[active.charge]).len()).sum()
    }

    /// Where charges fit in one way only, ADMM may never find it, and all else that it finds is then of no use. So
    /// all go back to a valid solution, and those that were broken stay there with their neighbours. If none was
    /// broken, all are free again.
    pub fn pin_broken(&mut self, timed: &Solution, valid: &Solution) {
        let reversed = self.axis.reversed;
        let is_broken = |charge: &Charge| reversed.problem.job_violation(charge.job, timed) > 0;
        let any = reversed.charges.iter().any(is_broken);
        for active in &mut self.actives {
            let mut around = reversed.charges.iter().take(active.charge + 2).skip(active.charge.saturating_sub(1));
            active.pinned = any && (active.pinned || around.any(is_broken));
        }
        if any {
            self.place(valid);
        }
    }

    fn place(&mut self, solution: &Solution) {
        occupy(&self.axis, &mut self.congestion, &self.placed, -1.0);
        self.placed = (0..self.axis.reversed.steps.len()).map(|step| read(&self.axis, solution, step)).collect();
        occupy(&self.axis, &mut self.congestion, &self.placed, 1.0);
        self.actives.iter_mut().for_each(|active| active.turns = 0);
    }

    /// Gives each charge that is not paused a turn, and then moves the prices. Returns the work done.
    pub fn sweep(&mut self, penalty: f32) -> u64 {
        let Self { axis, congestion, router, placed, actives, rng } = self;
        let mut before = Vec::new();
        actives.shuffle(rng);
        congestion.penalty = penalty;
        for active in actives.iter_mut().filter(|active| !active.pinned) {
            if active.paused >= 1.0 {
                active.paused -= 1.0;
                continue;
            }
            let looks_far = active.turns == 0 || (active.turns + active.charge).is_multiple_of(LOOKS_FAR);
            let reach = if looks_far { usize::MAX } else { active.reach + MARGIN };
            let charge = &axis.reversed.charges[active.charge];
            let path = &mut placed[charge.steps.clone()];
            path.clone_into(&mut before);
            occupy(axis, congestion, path, -1.0);
            let idle = router.route(axis, congestion, charge, reach, path);
            occupy(axis, congestion, path, 1.0);

            let stayed = before.iter().zip(path).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= STAYS * axis.cell);
            active.pause = if stayed { (active.pause + PAUSE_RISE).min(LONGEST_PAUSE) } else { 0.0 };
            active.paused += active.pause;
            active.reach = idle.max(active.reach.saturating_sub(active.turns % 2));
            active.turns += 1;
        }
        congestion.adjust() + std::mem::take(&mut router.work)
    }

    /// Machines, and starts that only give their orders.
    pub fn solution(&self) -> Solution {
        let (reversed, count) = (self.axis.reversed, self.placed.len());
        let mut solution = Solution { choice: vec![0; count], start: vec![0; count] };
        let mut order = self.placed.clone();
        order.sort_unstable_by_key(|&(mode, start)| (start, mode));
        let mut free = vec![Tick::MIN; reversed.members.len()];
        for (index, start) in order {
            let mode = &reversed.modes[index];
            let member = reversed.pools[mode.pool]
                .members
                .clone()
                .min_by_key(|&member| free[member])
                .expect("a pool has members");
            free[member] = start + mode.hold;
            // Of two steps that overlap, the one whose middle comes first goes first.
            reversed.record(&mut solution, index, member, start - mode.hold / 2);
        }
        solution
    }
}

/// A solution that is not valid can put a step on a machine that has no mode. Any mode will then do.
fn read(axis: &TimeAxis, solution: &Solution, step: usize) -> Placed {
    let (reversed, step) = (axis.reversed, &axis.reversed.steps[step]);
    let machine = reversed.problem.choices[solution.choice[step.original]].machine;
    let mode = step
        .modes
        .clone()
        .find(|&mode| reversed.modes[mode].pool == reversed.identical.of[machine])
        .unwrap_or(step.modes.start);
    (mode, -solution.start[step.original] - reversed.modes[mode].hold)
}

#[inline]
fn occupy(axis: &TimeAxis, congestion: &mut Congestion, steps: &[Placed], count: f32) {
    for &(mode, start) in steps {
        let mode = &axis.reversed.modes[mode];
        congestion.occupy(axis, mode.pool, start..start + mode.hold, count);
    }
}
