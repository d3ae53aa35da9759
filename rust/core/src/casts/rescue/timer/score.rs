//! What a timed schedule concedes, and what its waiting and its changes cost.

use super::RescueTimer;
use crate::casts::rescue::concessions::{Case, Concession};
use crate::casts::rescue::shift::TOLD;
use crate::model::problem::{LONGEST, MINUTE, NO_LIMIT, Tick};

/// A job whose lead is off by more than this, or that has moved by more, is worth trying other orders for.
const NOTABLE: Tick = 8 * MINUTE;
/// A job that has yet to begin should not wait longer than this in all. It is well short of the two hours from which a
/// summary names a wait.
const LONG_WAIT: Tick = 100 * MINUTE;
/// A step may well end this many standard deviations late.
const LATE: f64 = 2.0;
/// The chance of a delay falls by a factor of e to this power with each standard deviation, as a lognormal's does
/// between the mean and three of them.
const TAIL: f64 = 1.5;

impl RescueTimer<'_> {
    pub(super) fn score(&mut self) {
        let mut ticks = 0.0;
        for step in 0..self.network.rules.len() {
            ticks += self.score_step(step) as f64;
        }
        for (job, pour) in self.shift.pours.iter().enumerate() {
            let start = self.cast_timer.start[job];
            if self.shift.waits_to_be_cast(job) {
                self.concessions.wait(start - pour.due, job);
                self.concessions.concede(Concession::Buffer, pour.safe - start, job);
            }
            self.score_passage(job);
            if let Some(pin) = pour.pin.filter(|_| self.counts_pins()) {
                self.concessions.concede(Concession::Pin, (start - pin).abs(), job);
            }
        }
        if self.shift.break_price > 0.0 {
            self.concessions.cost += self.shift.break_price * self.expected_breaks();
        }
        if self.counts_pins() {
            self.score_pins();
        }
        self.concessions.cost += ticks / MINUTE as f64;
        self.work += 2 * self.network.rules.len() as u64;
    }

    /// Records a step's concessions. Returns its other costs, in ticks of waiting.
    fn score_step(&mut self, step: usize) -> Tick {
        let (buffered, own, start) = (self.shift.buffered, self.network.rules[step], self.solution.start[step]);
        let choice = &buffered.choices[self.solution.choice[step]];
        let wait = own.idle(start, self.next(step));
        self.concessions.wait(wait - own.max_lag, own.job);
        self.concessions.wait(start - self.choice(step).latest, own.job);
        let free = self.solution.start.get(self.network.after[step]).map_or(NO_LIMIT, |after| after - start - own.hold);
        let left = wait.min(free).min(own.max_lag - wait).max(0);
        self.concessions.concede(Concession::Buffer, self.buffer[step] - left, own.job);
        // What it takes of the buffers of started steps, or has too little of its own before a downtime.
        let later = buffered.shop.clear_after(choice.machine, start, choice.hold()) - start;
        let sooner =
            if later > 0 { start - buffered.shop.clear_before(choice.machine, start, choice.hold()) } else { 0 };
        let taken = later.min(sooner).max(choice.earliest - start).max(start - choice.latest);
        self.concessions.concede(Concession::Buffer, taken, own.job);

        let mut cost = wait + choice.cost + self.move_cost(step, start);
        if own.is_first {
            cost += buffered.jobs[own.job].since.map_or(0, |since| start - since);
        }
        if self.shift.requests[step].told_machine.is_some_and(|told| told != choice.machine) {
            self.concessions.cost += (TOLD / MINUTE) as f64 * self.concessions.weight(Concession::Delay);
            self.concessions.cases.push(Case { kind: Concession::Change, job: own.job });
        } else if self.is_notable(step) {
            self.concessions.cases.push(Case { kind: Concession::Change, job: own.job });
        }
        cost
    }

    /// A long wait is a concession as far as the old schedule did not have it.
    fn score_passage(&mut self, job: usize) {
        let (own, pour) = (&self.shift.bare.jobs[job], self.cast_timer.start[job]);
        if own.since.is_some() || own.steps.is_empty() {
            return;
        }
        let passage = pour - self.solution.start[own.steps.start];
        let old = self.shift.pours[job].old.zip(self.old_start(own.steps.start)).map(|(pour, start)| pour - start);
        let longer = passage - old.unwrap_or(0);
        if longer > 0 && passage > LONG_WAIT {
            let work: Tick = self.network.rules[own.steps.clone()].iter().map(|rules| rules.min_lag).sum();
            self.concessions.concede(Concession::LongWait, longer.min(passage - work - LONG_WAIT), job);
        }
    }

    /// A rough count of the breaks to expect, which is quick enough to compare orders by.
    ///
    /// Each step passes on how late it may well end, less the slack behind it. The delays from its charge, from its
    /// machine and from its own spread add as independent ones do. A break needs more than the ladle's margin and the
    /// give of the casting before it.
    fn expected_breaks(&mut self) -> f64 {
        let (starts, mut breaks) = (&self.solution.start, 0.0);
        for &step in &self.network.order {
            let (own, before, start) = (self.network.rules[step], self.network.before[step], starts[step]);
            let passed_on = |other: usize, by: Tick| (self.scratch[other] + starts[other] + by - start).max(0) as f64;
            let of_charge = if own.is_first { 0.0 } else { passed_on(step - 1, self.network.rules[step - 1].min_lag) };
            let of_machine = self.network.rules.get(before).map_or(0.0, |rules| passed_on(before, rules.hold));
            let of_its_own = LATE * self.shift.requests[step].spread * own.hold as f64;
            let late = (of_charge * of_charge + of_machine * of_machine + of_its_own * of_its_own).sqrt();
            self.scratch[step] = late.min(LONGEST as f64) as Tick;
            if own.is_last && late > 0.0 {
                let pour = self.shift.pours[own.job];
                let room = self.cast_timer.start[own.job] - start - own.min_lag + (pour.longest - pour.standard);
                breaks += 0.5 * f64::from(libm::expf(-(TAIL * LATE * room as f64 / late) as f32));
            }
        }
        self.work += self.network.order.len() as u64;
        breaks
    }

    fn is_notable(&self, step: usize) -> bool {
        let Some(anchor) = &self.shift.buffered.anchor else { return false };
        let (own, start) = (self.network.rules[step], self.solution.start[step]);
        let moved = self.old_start(step).map(|old| (start - old).abs());
        if moved.is_none_or(|moved| moved > NOTABLE) || anchor.solution.choice[step] != self.solution.choice[step] {
            return true;
        }
        let can_wait_less = own.is_first && self.shift.bare.jobs[own.job].since.is_none();
        let is_off =
            |wanted: Tick| (own.is_last && start > wanted + NOTABLE) || (can_wait_less && start < wanted - NOTABLE);
        !self.shift.is_far(start) && self.with_lead(step).is_some_and(is_off)
    }

    fn score_pins(&mut self) {
        let shift = self.shift;
        // For each machine, the latest old start among the frozen steps that it has had so far.
        let mut frozen_until = Vec::new();
        for &step in &self.network.order {
            let (request, job, machine) =
                (shift.requests[step], self.network.rules[step].job, self.choice(step).machine);
            if let Some(pin) = request.pinned_start {
                self.concessions.concede(Concession::Pin, (self.solution.start[step] - pin).abs(), job);
            }
            let mut is_lifted = request.pinned_machine.is_some_and(|pinned| pinned != machine);
            if let Some(anchor) = shift.buffered.anchor.as_ref().filter(|_| request.frozen) {
                frozen_until.resize(shift.bare.shop.machines(), -NO_LIMIT);
                let (old, stays) =
                    (anchor.solution.start[step], anchor.solution.choice[step] == self.solution.choice[step]);
                is_lifted |= !stays || old < frozen_until[machine];
                if stays {
                    frozen_until[machine] = frozen_until[machine].max(old);
                }
            }
            self.concessions.concede(Concession::Pin, Tick::from(is_lifted) * MINUTE, job);
        }
    }
}
