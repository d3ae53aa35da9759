//! A heuristic beam's branch that passes over a pool closes it for a while.
//!
//! The pools of the step that can end first take turns, in the order in which it could end there. If some step is to
//! start soon on an early pool, a branch on that pool covers it. So a branch on a later pool may take the earlier
//! ones to stay idle, and pays for that at once. Otherwise a state would look good for as long as it put off an
//! awkward choice, and the beam could leave a furnace idle for hours while steel waits for one.

use std::ops::Range;

use super::layer::Branch;
use super::value::Evaluator;
use crate::model::problem::Tick;
use crate::model::reversed::ReversedProblem;

/// One pool of the step that can end first.
#[derive(Clone, Debug)]
struct Turn {
    pool: usize,
    /// When the first step could end there.
    end: Tick,
    /// The turns that come before this one. A branch on this pool closes their pools until a time.
    before: Range<usize>,
    until: Tick,
    /// The price of the machine time that this leaves idle.
    waste: f64,
}

/// The turns of all states of one level.
#[derive(Debug, Default)]
pub struct Turns {
    turns: Vec<Turn>,
    /// For each branch of the level, the turn of its pool.
    of_branch: Vec<usize>,
}

impl Turns {
    pub fn clear(&mut self) {
        self.turns.clear();
        self.of_branch.clear();
    }

    /// Adds the price of the idle machines to the `branches` that the evaluator has just made of a state with these
    /// `free` times.
    pub fn add_idle_costs(&mut self, evaluator: &Evaluator<false>, free: &[Tick], branches: &mut [Branch]) {
        let (reversed, begin, ends) = (evaluator.reversed, self.turns.len(), evaluator.first_ends.iter());
        let until = ends.clone().map(|&(_, pool)| evaluator.limit[pool]).min().unwrap_or(Tick::MIN);
        self.turns.extend(ends.map(|&(end, pool)| Turn { pool, end, before: begin..begin, until, waste: 0.0 }));
        let (turns, mut waste) = (&mut self.turns[begin..], 0.0);
        turns.sort_unstable_by_key(|turn| (turn.end, turn.pool));
        for (place, turn) in turns.iter_mut().enumerate() {
            (turn.before.end, turn.waste) = (begin + place, waste);
            let left = |time: Tick| evaluator.cost_to_go.left(turn.pool, time);
            let idle = free[reversed.pools[turn.pool].members.clone()]
                .iter()
                .map(|&time| evaluator.floor[turn.pool].max(time));
            waste += idle.filter(|&time| time < until).map(|time| left(time) - left(until)).sum::<f64>();
        }
        for branch in branches {
            let place = turns.iter().position(|turn| turn.pool == reversed.modes[branch.mode as usize].pool);
            let place = place.expect("the heuristic beam branches only on the pools of the first step");
            branch.estimate += turns[place].waste;
            self.of_branch.push(begin + place);
        }
    }

    /// Closes the pools that a branch passes over, in the `free` times of the state that it leads to.
    pub fn close(&self, reversed: &ReversedProblem, branch: usize, free: &mut [Tick]) {
        let turn = &self.turns[self.of_branch[branch]];
        for passed in &self.turns[turn.before.clone()] {
            free[reversed.pools[passed.pool].members.clone()].iter_mut().for_each(|time| *time = turn.until.max(*time));
        }
    }
}
