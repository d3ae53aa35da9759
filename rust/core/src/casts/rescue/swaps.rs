//! Lets a ladle that is ready be cast before one that is late.

use super::Budget;
use super::concessions::Concessions;
use super::dispatch::dispatched;
use super::runs::annealed;
use super::shift::Shift;
use super::timer::RescueTimer;
use crate::casts::anneal::Timer;

/// A heat falls back, or comes forward, by at most this many places at a time.
const MOST_PLACES: usize = 4;
/// A rescue changes the order of casting at most this often, and anneals so many new orders for each change.
const MOST_SWAPS: usize = 3;
const ANNEALED: usize = 2;
/// The share of the effort that each of those gets.
const SHARE: f64 = 0.4;

/// A swap is made only if it saves a gap, a break or a remedy that is not allowed, or if a ladle that is in the shop is
/// then cast before the break.
pub fn with_swaps<'a>(shift: &Shift, mut best: RescueTimer<'a>, budget: Budget) -> RescueTimer<'a> {
    let rank = |timer: &RescueTimer| rank_of(shift, &timer.cast_timer.turns, &timer.concessions);
    for _ in 0..MOST_SWAPS {
        let mut late: Vec<_> = best.concessions.losses().map(|case| case.job).collect();
        late.dedup();
        let mut timers = Vec::new();
        for turns in late.into_iter().flat_map(|job| other_turns(shift, &best.cast_timer.turns, job)) {
            let mut other = best.clone();
            other.cast_timer.turns = turns;
            if rank_of(shift, &other.cast_timer.turns, &other.alone().1) < rank(&best) {
                timers.push(dispatched(shift, other.timed(&best.solution)));
            }
        }
        // The order is stable, so of two swaps that save as much, the one over fewer places comes first.
        timers.sort_by_key(rank);
        let budget = Budget { effort: SHARE * budget.effort, ..budget };
        let tried = timers.into_iter().take(ANNEALED).map(|timer| annealed(shift, timer, budget));
        match tried.filter(|timer| rank(timer) < rank(&best) && timer.is_better_than(&best)).min_by_key(rank) {
            Some(other) => best = other,
            None => break,
        }
    }
    best
}

/// The losses, and then the ladles in the shop that stand behind a late one in their casts.
fn rank_of(shift: &Shift, turns: &[usize], concessions: &Concessions) -> (usize, usize) {
    let is_in_shop = |job: usize| shift.bare.jobs[job].since.is_some() || shift.waits_to_be_cast(job);
    let held_up = |jobs: &[usize]| {
        let behind = jobs.iter().skip_while(|&&job| concessions.losses().all(|case| case.job != job));
        behind.filter(|&&job| is_in_shop(job)).count()
    };
    (concessions.losses().count(), shift.casts.iter().map(|cast| held_up(&turns[cast.jobs.clone()])).sum())
}

/// The orders of casting in which a late job has fallen back, or one from behind it has taken its turn.
fn other_turns(shift: &Shift, turns: &[usize], late: usize) -> Vec<Vec<usize>> {
    let Some(cast) = shift.casts.iter().find(|cast| cast.jobs.contains(&late)) else { return Vec::new() };
    let Some(at) = cast.jobs.clone().find(|&turn| turns[turn] == late) else { return Vec::new() };
    let may_pass = |job: usize, passed: usize| {
        let (own, other) = (shift.pours[job], shift.pours[passed]);
        own.product.is_some() && own.product == other.product && own.pin.or(other.pin).is_none()
    };
    let mut found = Vec::new();
    for to in at + 1..cast.jobs.end.min(at + 1 + MOST_PLACES) {
        if turns[at + 1..=to].iter().all(|&job| may_pass(job, late)) {
            let mut other = turns.to_vec();
            other[at..=to].rotate_left(1);
            found.push(other);
        }
        if to > at + 1 && turns[at..to].iter().all(|&job| may_pass(turns[to], job)) {
            let mut other = turns.to_vec();
            other[at..=to].rotate_right(1);
            found.push(other);
        }
    }
    found
}
