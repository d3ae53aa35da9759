//! What a schedule concedes, as one cost.

use std::fmt;

use super::remedies::{Remedies, Remedy};
use super::shift::{Pace, Shift};
use crate::model::problem::{MINUTE, Tick};

/// Rounding can be off by this much, so less is no concession.
pub const TOLERANCE: Tick = 12;

/// From the mildest to the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concession {
    /// No rule gives, but a job has changed its machine, lost its lead or waits longer, and another order may help.
    Change,
    Buffer,
    Speed,
    Delay,
    /// A job that has yet to begin waits for hours, although no limit forbids that.
    LongWait,
    Wait,
    /// A pin or the frozen zone is lifted.
    Pin,
    /// A running cast stops, or has a gap that its tundish must bridge. A remedy that is not allowed counts as several.
    Break,
}

impl Concession {
    pub const GRAVEST_FIRST: [Self; 8] =
        [Self::Break, Self::Pin, Self::Wait, Self::LongWait, Self::Delay, Self::Speed, Self::Buffer, Self::Change];

    /// The minutes that each case of it counts for, however small. With these and the weights, each kind outweighs all
    /// those before it in practice.
    fn fixed(self) -> f64 {
        match self {
            Self::Change => 0.0,
            Self::Buffer | Self::Speed | Self::LongWait => 1.0,
            Self::Delay => 5.0,
            Self::Wait => 10.0,
            Self::Pin => 1e4,
            Self::Break => 1e5,
        }
    }
}

/// A break costs as much as this many gaps.
const GAPS_PER_BREAK: usize = 4;

/// A concession, with the job that it is most likely due to.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub kind: Concession,
    pub job: usize,
}

#[derive(Clone, Debug)]
pub struct Concessions {
    /// Whether casting speeds and postponements are a matter of routine, as in a live replan. They then cost little,
    /// so that no ladle gives up its margin to save them.
    is_live: bool,
    allowed: Remedies,
    pub cost: f64,
    pub cases: Vec<Case>,
}

impl Concessions {
    pub fn new(shift: &Shift) -> Self {
        Self { is_live: shift.pace == Pace::Punctual, allowed: shift.allowed, cost: 0.0, cases: Vec::new() }
    }

    /// The gaps and the breaks, and the concessions that are not allowed.
    pub fn losses(&self) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(|case| case.kind == Concession::Break)
    }

    /// What a minute of a kind costs, in minutes of waiting.
    pub fn weight(&self, kind: Concession) -> f64 {
        match kind {
            Concession::Change => 1.0,
            Concession::Speed | Concession::Delay if self.is_live => 3.0,
            Concession::LongWait if self.is_live => 6.0,
            Concession::Buffer => 20.0,
            Concession::Speed => 1e3,
            Concession::Delay => 5e4,
            Concession::LongWait => 1e5,
            Concession::Wait | Concession::Pin => 5e6,
            Concession::Break => 1e8,
        }
    }

    pub fn clear(&mut self) {
        self.cost = 0.0;
        self.cases.clear();
    }

    #[inline]
    pub fn concede(&mut self, kind: Concession, ticks: Tick, job: usize) {
        if ticks > TOLERANCE {
            self.cost += self.weight(kind) * (kind.fixed() + ticks as f64 / MINUTE as f64);
            self.cases.push(Case { kind, job });
        }
    }

    /// A casting starts late. If it opens a cast, that is a postponement.
    pub fn delay(&mut self, ticks: Tick, job: usize, opens_a_cast: bool) {
        self.concede(Concession::Delay, ticks, job);
        self.require(Remedy::Postponement, if opens_a_cast { ticks } else { 0 }, job);
    }

    /// A job waits over its limit.
    #[inline]
    pub fn wait(&mut self, ticks: Tick, job: usize) {
        self.concede(Concession::Wait, ticks, job);
        self.require(Remedy::Wait, ticks, job);
    }

    /// A remedy that is not allowed is worse than a break. The caller leaves no room for the other remedies.
    #[inline]
    fn require(&mut self, remedy: Remedy, ticks: Tick, job: usize) {
        if ticks > TOLERANCE && !self.allowed.has(remedy) {
            (0..2).for_each(|_| self.stop(ticks, job));
        }
    }

    /// A cast stops before a job that is late by so many ticks.
    pub fn stop(&mut self, ticks: Tick, job: usize) {
        (0..GAPS_PER_BREAK).for_each(|_| self.concede(Concession::Break, ticks.max(2 * TOLERANCE), job));
    }

    pub fn count(&self, kind: Concession) -> usize {
        self.cases.iter().filter(|case| case.kind == kind).count()
    }

    pub fn gravest(&self) -> Option<Concession> {
        self.cases.iter().map(|case| case.kind).max()
    }
}

impl fmt::Display for Concessions {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let cases = self.cases.iter().filter(|case| case.kind > Concession::Change).count();
        write!(out, "{cases} concessions at a cost of {:.3e}", self.cost)
    }
}
