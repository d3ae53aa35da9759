//! Which steps may be placed next.
//!
//! Take the step that can end first. In any schedule, either it can go next on its pool, or some step starts there
//! before it would end. So the branches are this step on each of its pools, and every rival that could start
//! in its way. That is Giffler and Thompson's rule (1960), for pools. A heuristic beam takes fewer rivals.

use super::layer::{Branch, Layer, Open};
use super::value::{Evaluator, Ready, mix};
use crate::model::problem::Tick;

/// Units of work to rank a state or a branch.
const RANKING_WORK: u64 = 150;

impl<const PROOF: bool> Evaluator<'_, PROOF> {
    /// Adds a state's branches whose estimates are below the cutoff.
    pub fn branch(&mut self, layer: &Layer, parent: usize, cutoff: f64, branches: &mut Vec<Branch>) {
        let (reversed, state, free) = (self.reversed, &layer.states[parent], layer.free(parent));
        self.scan(free, layer.open(parent), state.fresh, |_| ());
        // A proof need not plan for a mode that would by itself cost all that is left below the cutoff.
        let spare = if PROOF { cutoff - state.estimate } else { f64::INFINITY };
        if PROOF {
            for position in 0..self.ready.len() {
                let ready = self.ready[position];
                let modes = reversed.steps[ready.open.step as usize].modes.clone();
                let ends = modes
                    .filter_map(|mode| Some(self.affordable(ready, mode, spare).next()? + reversed.modes[mode].hold));
                self.ready[position].end = ends.min().unwrap_or(Tick::MIN);
            }
        }
        let Some(&first) = self.ready.iter().min_by_key(|ready| ready.end) else { return };
        self.set_limits(first, spare);
        let before = branches.len();

        for position in 0..self.ready.len() {
            let ready = self.ready[position];
            for index in reversed.steps[ready.open.step as usize].modes.clone() {
                let limit = self.limit[reversed.modes[index].pool];
                if limit == Tick::MIN {
                    continue;
                }
                let mut starts = std::mem::take(&mut self.starts);
                starts.clear();
                starts.extend(self.affordable(ready, index, spare));
                for &start in starts.iter().filter(|&&start| start < limit || ready.open.step == first.open.step) {
                    let branch = self.place(layer, parent, ready, index, start, first);
                    branches.extend(Some(branch).filter(|branch| branch.estimate < cutoff));
                }
                self.starts = starts;
            }
        }
        self.work += RANKING_WORK * (1 + branches.len() - before) as u64;
    }

    /// The branch that starts a ready step on a mode.
    #[inline(always)]
    fn place(&mut self, layer: &Layer, parent: usize, ready: Ready, index: usize, start: Tick, first: Ready) -> Branch {
        let (reversed, state, free, open) = (self.reversed, &layer.states[parent], layer.free(parent), ready.open);
        let (mode, step) = (&reversed.modes[index], &reversed.steps[open.step as usize]);
        let (member, others) = self.member(free, mode.pool, start);
        let (end, charge) = (start + mode.hold, &reversed.charges[step.charge]);
        let finish = if step.is_last && charge.timed { end - charge.release } else { 0 };
        let spent = (mode.cost - reversed.transport(open.from as usize, mode) + finish) as f64;

        let taken = self.cost_to_go.left(mode.pool, free[member].max(self.floor[mode.pool]))
            - self.cost_to_go.left(mode.pool, end);
        let mut estimate = state.estimate - ready.value + spent + taken;
        let front = std::mem::replace(&mut self.front[mode.pool], others.min(end));
        if !step.is_last {
            estimate += self.value(Open { ready: end, from: mode.machine as u32, step: open.step + 1 });
        }
        if open.step != first.open.step {
            estimate += self.value(first.open) - first.value;
        }
        self.front[mode.pool] = front;
        // The same starts in another order can leave other machines free, which a proof must not overlook.
        let replaced = if PROOF { mix(mix(!(mode.pool as u64)) ^ free[member] as u64) } else { 0 };
        let history = state.history.wrapping_add(mix(mix(index as u64) ^ start as u64)).wrapping_add(replaced);
        let (parent, mode, member) = (parent as u32, index as u32, member as u8);
        Branch { cost: state.cost + spent, estimate, history, start, parent, mode, member }
    }

    /// A mode's starts that cost less than `spare` more than the step's best: the earliest, and in a proof the
    /// first of each later case that the next step's splits make.
    #[inline(always)]
    fn affordable(&self, ready: Ready, index: usize, spare: f64) -> impl Iterator<Item = Tick> {
        let (reversed, open, mode) = (self.reversed, ready.open, &self.reversed.modes[index]);
        let transport = reversed.transport(open.from as usize, mode);
        let earliest = reversed.clear(mode, (open.ready + transport).max(self.front[mode.pool]).max(mode.first));
        let splits = self.splits.filter(|_| PROOF).map_or(&[][..], |splits| splits.of(mode.step + 1));
        let later = splits.iter().map(move |split| split - mode.hold).filter(move |&start| start > earliest);
        [earliest].into_iter().chain(later.map(move |start| reversed.clear(mode, start))).take_while(move |&start| {
            !PROOF
                || (start - transport - mode.max_lag <= self.latest_ready(open)
                    && self.onward(index, start) - transport as f64 - ready.value < spare)
        })
    }

    /// Sets, for each pool, the time before which a start there is a branch.
    fn set_limits(&mut self, first: Ready, spare: f64) {
        let reversed = self.reversed;
        self.limit.fill(Tick::MIN);
        self.first_ends.clear();
        let mut horizon = Tick::MIN;
        for index in reversed.steps[first.open.step as usize].modes.clone() {
            let (mode, Some(start)) = (&reversed.modes[index], self.affordable(first, index, spare).last()) else {
                continue;
            };
            self.limit[mode.pool] = start + mode.hold;
            if !PROOF {
                self.first_ends.push((start + mode.hold, mode.pool));
                // Without this margin a heuristic beam would run ahead with easy steps, and meet the hard ones too
                // late.
                self.limit[mode.pool] =
                    self.limit[mode.pool].min(first.end - (self.rival_margin * mode.hold as f64) as Tick);
            }
            horizon = horizon.max(self.limit[mode.pool]);
        }
        while reversed.charges.get(self.beyond).is_some_and(|charge| charge.release < horizon) {
            self.admit(Open::fresh(reversed, self.beyond));
            self.beyond += 1;
        }
        // On a pool where the first step would end later than another can elsewhere, a step that is not ready yet
        // may come before it. A proof must then also branch on the steps that lead there.
        let mut widened = PROOF;
        while std::mem::take(&mut widened) {
            for &ready in self.ready.iter().filter(|ready| ready.end < horizon) {
                let step = &reversed.steps[ready.open.step as usize];
                let later = &reversed.modes[step.modes.end..reversed.charge_modes(&reversed.charges[step.charge]).end];
                if later.iter().any(|mode| ready.end < self.limit[mode.pool]) {
                    for index in step.modes.clone() {
                        let pool = reversed.modes[index].pool;
                        if self.limit[pool] < horizon && self.affordable(ready, index, spare).next().is_some() {
                            (self.limit[pool], widened) = (horizon, true);
                        }
                    }
                }
            }
        }
    }

    /// The machine that leaves the least useful time unused, and when the first of the others is free.
    #[inline]
    fn member(&self, free: &[Tick], pool: usize, start: Tick) -> (usize, Tick) {
        let members = self.reversed.pools[pool].members.clone();
        if members.len() == 1 {
            return (members.start, Tick::MAX);
        }
        // Of equals the one free longest, so that the last step on another has room to be pulled.
        let fit = |&member: &usize| (free[member] <= start, free[member].max(self.floor[pool]), -free[member]);
        let best = members.clone().max_by_key(fit).unwrap_or(members.start);
        (best, members.filter(|&member| member != best).fold(Tick::MAX, |first, member| first.min(free[member])))
    }
}
