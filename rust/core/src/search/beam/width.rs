//! How wide each level may be, so that the allowance lasts to the end.

use std::ops::Range;

use crate::control::Allowance;

const WIDEST: f64 = 50_000.0;
/// A proof is spoilt by its narrowest level and most of its levels need little, so it plans only this far.
const PROOF_HORIZON: usize = 40;
/// Retries may add this multiple of the allowance to it.
const MOST_CREDIT: f64 = 2.5;
/// Under a time limit, a beam may take this share of all the time that is left.
const DEADLINE: f64 = 0.9;
/// No retry begins once the beam has used this share of that time.
const LAST_RETRY: f64 = 0.8;
/// The cost of a state is averaged over the levels. Each level's weight in that average fades by this factor per level.
const FADING: f64 = 0.97;
/// A proof's first levels, and their width. Nothing is known yet of what a state costs, but they have few.
const FIRST_LEVELS: usize = 8;
const FIRST_WIDTH: usize = 1024;
/// A level that is to be wide gets this many times the work of another.
const EMPHASIS: f64 = 12.0;
/// A retry multiplies the present width, or this one if that is more.
const NARROWEST_RETRY: usize = 4;

pub struct WidthController<'a> {
    allowance: &'a Allowance<'a>,
    /// All the time there is, which even retries must keep to.
    deadline: Allowance<'a>,
    levels: usize,
    /// Fading sums of the allowance used and of the states kept, whose ratio is what a state costs of late.
    recent: (f64, f64),
    used: f64,
    /// The part of `used` that went into retries.
    credit: f64,
    width: usize,
}

impl<'a> WidthController<'a> {
    pub fn new(allowance: &'a Allowance<'a>, levels: usize) -> Self {
        let deadline = Allowance::new(allowance.control, u64::MAX, DEADLINE);
        Self { allowance, deadline, levels, recent: (0.0, 0.0), used: 0.0, credit: 0.0, width: 1 }
    }

    /// `work` and `kept` are what has been done in all, and the states kept at the last level. Some levels are
    /// to be `wide`.
    pub fn width(&mut self, level: usize, work: u64, kept: usize, wide: &Range<usize>) -> usize {
        let levels = (self.levels - level) as f64 + (EMPHASIS - 1.0) * (wide.start.max(level)..wide.end).len() as f64;
        self.plan(work, kept, |left| left / levels * if wide.contains(&level) { EMPHASIS } else { 1.0 })
    }

    /// The same for a proof. Its `uncut_share` is the share of the allowance that it spends rather than cut anything
    /// off.
    pub fn proof_width(&mut self, level: usize, work: u64, kept: usize, uncut_share: f64) -> usize {
        let levels = PROOF_HORIZON.min(self.levels - level) as f64;
        let width = self.plan(work, kept, |left| (left / levels).max((left + uncut_share - 1.0) / 2.0));
        if level < FIRST_LEVELS && self.used < 1.0 { width.max(FIRST_WIDTH) } else { width }
    }

    /// `share` says what a level may have of the allowance that is left.
    fn plan(&mut self, work: u64, kept: usize, share: impl Fn(f64) -> f64) -> usize {
        let used = self.allowance.used(work);
        self.recent = (FADING * self.recent.0 + used - self.used, FADING * self.recent.1 + kept as f64);
        self.used = used;
        let share = share((1.0 + self.credit - used).min(self.time_left()));
        self.width = (share * self.recent.1 / self.recent.0.max(1e-15)).clamp(1.0, WIDEST) as usize;
        self.width
    }

    /// The width for a level of a retry, which is paid for on top of the allowance.
    pub fn retry_width(&mut self, work: u64, boost: usize) -> usize {
        let used = self.allowance.used(work);
        self.credit += used - std::mem::replace(&mut self.used, used);
        if self.can_retry() { boost * self.width.max(NARROWEST_RETRY) } else { self.width }
    }

    pub fn can_retry(&self) -> bool {
        self.credit < MOST_CREDIT && self.deadline.used(0) < LAST_RETRY
    }

    /// The time left before the deadline, as a share of the allowance at the pace so far.
    fn time_left(&self) -> f64 {
        let gone = self.deadline.used(0);
        if gone > 0.0 { self.used.max(1e-3) * (1.0 - gone) / gone } else { f64::INFINITY }
    }
}
