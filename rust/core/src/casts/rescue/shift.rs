//! What a rescue is given: the rest of a shift, and how it may depart from the old schedule.

use std::ops::Range;

use super::remedies::Remedies;
use crate::model::problem::{LONGEST, MINUTE, NO_LIMIT, Problem, Tick, is_time};
use crate::{Error, require};

/// The shop has begun, or is about to begin, the charges that are cast within this time.
const SOON: Tick = 120 * MINUTE;
/// What lies further ahead than this will meet more news before it happens, so it is changed more reluctantly.
const FAR: Tick = 360 * MINUTE;

/// A step leaves the machine that the shop has been told only to save a postponement of this much, or worse.
pub const TOLD: Tick = 15 * MINUTE;

/// The casting of one charge.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pour {
    pub standard: Tick,
    pub shortest: Tick,
    pub longest: Tick,
    /// For a charge with nothing else left: when it can be cast, without and with its buffer, and when it must be.
    pub ready: Tick,
    pub safe: Tick,
    pub due: Tick,
    /// The longest gap before it that is a ladle change, and no break.
    pub gap: Tick,
    /// The start that the [`Pace`] steers for.
    pub aim: Option<Tick>,
    pub pin: Option<Tick>,
    /// Its start in the old schedule.
    pub old: Option<Tick>,
    /// Charges of one cast may pass each other if they have the same product. One without a product keeps its turn.
    pub product: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Cast {
    pub caster: usize,
    /// Its start as planned.
    pub start: Tick,
    /// The setup before the cast, and the one after a break in it.
    pub setup: Tick,
    pub restart: Tick,
    /// Its jobs whose casting has not started.
    pub jobs: Range<usize>,
    /// When the job before those started, if one has.
    pub since: Option<Tick>,
    /// Whether that job's end is known.
    pub ended: bool,
}

/// What is asked of one step beyond the rules.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// In a schedule that was made for a risk: how long before its casting the step should start.
    pub lead: Option<Tick>,
    /// The standard deviation of its time, as a share of that time.
    pub spread: f64,
    pub pinned_machine: Option<usize>,
    pub pinned_start: Option<Tick>,
    /// It should keep its machine, and its order among the other frozen steps there.
    pub frozen: bool,
    /// The old schedule has no time for it that is worth keeping.
    pub is_new: bool,
    /// The machine that the shop has been told. The step leaves it only for a clear gain.
    pub told_machine: Option<usize>,
}

impl Request {
    pub(super) fn is_held(&self) -> bool {
        self.frozen || self.pinned_machine.is_some() || self.pinned_start.is_some()
    }
}

/// How fast a caster runs when no rule forces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Standard,
    /// At the standard, except that a cast that lasts far ahead makes up a small difference from its aims.
    Steady,
    /// As near to its aims as its range allows.
    Punctual,
}

/// The two problems differ only in their buffers, and have each job's casting as planned. The old schedule, if there
/// is one, is the anchor of `buffered`.
#[derive(Clone, Copy, Debug)]
pub struct Shift<'a> {
    /// `bare` has the buffers that must be kept, and `buffered` those that should be.
    pub bare: &'a Problem,
    pub buffered: &'a Problem,
    /// The casts come caster by caster, and each caster's in order.
    pub casts: &'a [Cast],
    pub pours: &'a [Pour],
    /// There is a request for each step, and a pour for each job.
    pub requests: &'a [Request],
    pub now: Tick,
    /// Jobs that begin after this keep their machines and orders, unless they are in grave trouble.
    pub horizon: Tick,
    /// A start that changes becomes a multiple of this, where that costs no concession.
    pub grid: Tick,
    pub pace: Pace,
    /// In a schedule that was made for a risk: the minutes of waiting that a break is worth. Else it is 0.
    pub break_price: f64,
    pub allowed: Remedies,
}

impl Shift<'_> {
    pub(super) fn waits_to_be_cast(&self, job: usize) -> bool {
        self.bare.jobs[job].steps.is_empty() && self.pours[job].ready > -NO_LIMIT
    }

    pub(super) fn is_soon(&self, time: Tick) -> bool {
        time < self.now + SOON
    }

    pub(super) fn is_far(&self, time: Tick) -> bool {
        time > self.now + FAR
    }

    pub(super) fn has_leads(&self) -> bool {
        self.requests.iter().any(|request| request.lead.is_some())
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let (bare, buffered, jobs) = (self.bare, self.buffered, self.bare.jobs.len());
        let machines = |problem: &Problem| problem.choices.iter().map(|choice| choice.machine).collect::<Vec<_>>();
        let routes = |problem: &Problem| problem.jobs.iter().map(|job| job.steps.clone()).collect::<Vec<_>>();
        let steps = |problem: &Problem| problem.steps.iter().map(|step| step.choices.start).collect::<Vec<_>>();
        let alike =
            machines(bare) == machines(buffered) && routes(bare) == routes(buffered) && steps(bare) == steps(buffered);
        require(alike && bare.shop.machines() == buffered.shop.machines(), "the problems are of different plans")?;
        let request =
            |r: &Request| [r.lead, r.pinned_start].into_iter().flatten().all(is_time) && (0.0..1e3).contains(&r.spread);
        let requested = self.requests.len() == bare.steps.len() && self.requests.iter().all(request);
        require(
            requested && is_time(self.now) && is_time(self.horizon) && (1..=LONGEST).contains(&self.grid),
            "a request is out of range",
        )?;
        require((0.0..1e12).contains(&self.break_price), "the price of a break is out of range")?;
        let span = |ticks: Tick| (0..=LONGEST).contains(&ticks);
        let pour = |p: &Pour| {
            let timed = [p.ready, p.safe, p.due].into_iter().chain(p.aim).chain(p.pin).chain(p.old).all(is_time);
            timed && 0 < p.shortest && p.shortest <= p.longest && p.longest <= 2 * LONGEST && span(p.gap)
        };
        let cast = |c: &Cast| {
            let started = c.since.map_or(!c.jobs.is_empty(), |since| is_time(since) && c.jobs.start > 0);
            let ranged = c.jobs.start <= c.jobs.end && c.jobs.end <= jobs && c.caster < bare.shop.machines();
            started && ranged && is_time(c.start) && span(c.setup) && span(c.restart)
        };
        require(
            self.pours.len() == jobs && self.pours.iter().all(pour) && self.casts.iter().all(cast),
            "a cast is out of range",
        )
    }
}

/// Rounds times to the multiples of a step. A time that is off only by rounding stays as it is.
#[derive(Clone, Copy, Debug)]
pub struct Resolution(pub Tick);

impl Resolution {
    pub fn is_exact(self) -> bool {
        self.0 == 1
    }

    #[inline]
    pub fn down(self, time: Tick) -> Tick {
        if self.is_exact() {
            return time;
        }
        let rest = time.rem_euclid(self.0);
        if self.0 - rest <= super::concessions::TOLERANCE { time } else { time - rest }
    }

    #[inline]
    pub fn up(self, time: Tick) -> Tick {
        -self.down(-time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_rounds_both_ways_but_spares_what_is_off_only_by_rounding() {
        let grid = Resolution(MINUTE);
        assert_eq!((grid.down(-MINUTE / 2), grid.up(-MINUTE / 2)), (-MINUTE, 0));
        assert_eq!((grid.down(MINUTE - 1), grid.up(MINUTE + 1)), (MINUTE - 1, MINUTE + 1));
        assert_eq!((grid.down(MINUTE + 1), grid.up(MINUTE - 1)), (MINUTE, MINUTE));
    }
}
