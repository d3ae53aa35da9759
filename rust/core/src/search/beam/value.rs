//! What a state will go on to cost.

use super::layer::{Layer, Open};
use super::splits::WaitSplits;
use crate::model::problem::Tick;
use crate::model::reversed::ReversedProblem;
use crate::search::bound::CostToGo;

/// A heuristic beam pays so many usual steps for breaking a limit, and so much for each tick of the excess.
const PENALTY_IN_STEPS: Tick = 2;
const PENALTY_PER_TICK: f64 = 10.0;
/// It expects a pull to cost so much for each tick, and so many pulls to cost a usual step besides.
const PULL_PER_TICK: Tick = 2;
const PULLS_PER_STEP: Tick = 16;
/// Units of work: to look at one mode, to build a state, and for each of its machines.
const MODE_WORK: u64 = 25;
const BUILDING_WORK: u64 = 250;
const MEMBER_WORK: u64 = 10;

/// A step that could be placed next.
#[derive(Clone, Copy, Debug)]
pub struct Ready {
    pub open: Open,
    pub value: f64,
    /// Its earliest end on any pool.
    pub end: Tick,
}

/// Rates states by their cost so far plus their cost to go. With `PROOF` every estimate is a lower bound, and without
/// it the estimates aim to be close instead.
#[derive(Clone)]
pub struct Evaluator<'a, const PROOF: bool> {
    pub cost_to_go: &'a CostToGo<'a>,
    pub reversed: &'a ReversedProblem<'a>,
    /// The cases that a proof tells apart. A heuristic beam has none.
    pub splits: Option<&'a WaitSplits>,
    /// What all charges from each one on cost, if nothing stands in their way.
    untouched: Vec<f64>,
    /// For each machine, the first one that has the same transport times to it. States may differ by such machines.
    approach: Vec<u64>,

    // What `scan` found of the state last looked at.
    /// For each pool: when a machine is first free, and the time before which nothing more can start there.
    pub front: Vec<Tick>,
    pub floor: Vec<Tick>,
    pub ready: Vec<Ready>,
    /// The first charge that is not in `ready` and has not begun.
    pub beyond: usize,
    /// For each pool, the time before which a start there is a branch.
    pub limit: Vec<Tick>,
    /// Of a heuristic beam: the pools of the step that can end first, each with when it could end there.
    pub first_ends: Vec<(Tick, usize)>,
    /// Working memory for the starts of one mode.
    pub starts: Vec<Tick>,
    /// A heuristic beam leaves out rivals that would start within this share of a step before the first step's end.
    pub rival_margin: f64,
    pub work: u64,
}

/// Scrambles the bits of a number, for hashes and for seeds.
pub fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x9E37_79B9_7F4A_7C15) * 0xD1B5_4A32_D192_ED03;
    let folded = (product >> 64) as u64 ^ product as u64;
    (folded ^ folded >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

impl<'a, const PROOF: bool> Evaluator<'a, PROOF> {
    pub fn new(cost_to_go: &'a CostToGo<'a>, splits: Option<&'a WaitSplits>, rival_margin: f64) -> Self {
        let (reversed, shop) = (cost_to_go.grid.reversed, &cost_to_go.grid.reversed.problem.shop);
        let alike = |a: usize, b: usize| reversed.members.iter().all(|&m| shop.transport(m, a) == shop.transport(m, b));
        let idle = vec![Tick::MIN; reversed.pools.len()];
        let mut evaluator = Self {
            cost_to_go,
            reversed,
            splits,
            untouched: vec![0.0; reversed.charges.len() + 1],
            approach: (0..shop.machines()).map(|a| (0..a).find(|&b| alike(a, b)).unwrap_or(a) as u64).collect(),
            front: idle.clone(),
            floor: idle.clone(),
            limit: idle,
            first_ends: Vec::new(),
            starts: Vec::new(),
            ready: Vec::new(),
            beyond: 0,
            rival_margin,
            work: 0,
        };
        for charge in (0..reversed.charges.len()).rev() {
            evaluator.untouched[charge] =
                evaluator.untouched[charge + 1] + evaluator.value(Open::fresh(reversed, charge));
        }
        evaluator
    }

    /// The level in which nothing is placed yet.
    pub fn root(&mut self) -> Layer {
        let mut layer = Layer::new(self.reversed);
        layer.push_root(self.reversed);
        self.rate(&mut layer, 0);
        layer
    }

    /// What a heuristic beam pays for breaking a limit: more than any valid alternative nearby would cost.
    pub fn penalty(&self, excess: Tick) -> f64 {
        (PENALTY_IN_STEPS * self.reversed.usual) as f64 + PENALTY_PER_TICK * excess.max(0) as f64
    }

    /// A charge's cost from a mode on, if that starts no sooner than `start`.
    #[inline(always)]
    pub fn onward(&self, mode: usize, start: Tick) -> f64 {
        let late = start - self.reversed.modes[mode].last;
        if PROOF {
            return if late > 0 { f64::INFINITY } else { self.cost_to_go.at_least(mode, start) };
        }
        let (cost, fits) = self.cost_to_go.about(mode, start);
        if fits && late <= 0 { cost } else { cost + self.penalty(late) }
    }

    #[inline(always)]
    pub fn latest_ready(&self, open: Open) -> Tick {
        self.splits.map_or(Tick::MAX, |splits| splits.latest_ready(open.step as usize, open.ready))
    }

    /// When a mode can start, given the fronts, and what the charge then costs from there on.
    #[inline(always)]
    fn consider(&self, open: Open, index: usize) -> (Tick, Tick, f64) {
        let mode = &self.reversed.modes[index];
        let transport = self.reversed.transport(open.from as usize, mode);
        let start = (open.ready + transport).max(self.front[mode.pool]).max(mode.first);
        let start = if PROOF { start } else { self.reversed.clear(mode, start) };
        // Idling over the limit means pulling the step before, which is seldom free.
        let excess = start - open.ready - transport - mode.max_lag;
        if PROOF && start - transport - mode.max_lag > self.latest_ready(open) {
            return (start, transport, f64::INFINITY);
        }
        let pull = if PROOF || excess <= 0 { 0 } else { PULL_PER_TICK * excess + self.reversed.usual / PULLS_PER_STEP };
        (start, transport, self.onward(index, start) + (pull - transport) as f64)
    }

    /// The cost of the rest of a charge, given the fronts.
    #[inline]
    pub fn value(&self, open: Open) -> f64 {
        let costs = self.reversed.steps[open.step as usize].modes.clone().map(|mode| self.consider(open, mode).2);
        costs.fold(f64::INFINITY, |least, cost| if cost < least { cost } else { least })
    }

    /// Adds a step to `ready`. Returns how late it could be ready and still start no later anywhere.
    #[inline(always)]
    pub fn admit(&mut self, open: Open) -> Tick {
        let (mut value, mut end, mut ready) = (f64::INFINITY, Tick::MAX, Tick::MAX);
        for index in self.reversed.steps[open.step as usize].modes.clone() {
            let (mode, (start, transport, cost)) = (&self.reversed.modes[index], self.consider(open, index));
            self.work += MODE_WORK;
            value = if cost < value { cost } else { value };
            (end, ready) = (end.min(start + mode.hold), ready.min(start - transport));
            self.floor[mode.pool] = self.floor[mode.pool].min(start);
        }
        self.ready.push(Ready { open, value, end });
        ready
    }

    /// Looks at every step that is in play, and passes each open one's effective ready time to `each`.
    #[inline(always)]
    pub fn scan(&mut self, free: &[Tick], open: &[Open], fresh: usize, mut each: impl FnMut(Tick)) {
        let (reversed, mut busy_until) = (self.reversed, Tick::MIN);
        for ((pool, front), floor) in reversed.pools.iter().zip(&mut self.front).zip(&mut self.floor) {
            *front = free[pool.members.clone()].iter().fold(Tick::MAX, |first, &time| first.min(time));
            (busy_until, *floor) = (busy_until.max(*front), Tick::MAX);
        }
        self.ready.clear();
        for &open in open {
            each(self.admit(open));
        }
        // A step that is not ready yet starts after the end of one that is.
        let mut first_end = self.ready.iter().fold(Tick::MAX, |first, ready| first.min(ready.end));
        self.beyond = fresh;
        while reversed.charges.get(self.beyond).is_some_and(|charge| charge.release < busy_until.max(first_end)) {
            self.admit(Open::fresh(reversed, self.beyond));
            first_end = first_end.min(self.ready[self.ready.len() - 1].end);
            self.beyond += 1;
        }
        for floor in &mut self.floor {
            *floor = first_end.min(*floor);
        }
    }

    /// Fills in a state's estimate and what dominance needs. Returns the estimate.
    pub fn rate(&mut self, layer: &mut Layer, index: usize) -> f64 {
        let mut profiles = std::mem::take(&mut layer.profiles);
        let (begin, free, open, state) = (profiles.len(), layer.free(index), layer.open(index), &layer.states[index]);
        self.scan(free, open, state.fresh, |ready| profiles.push(ready));
        let mut estimate = state.cost + self.untouched[self.beyond] + self.ready.iter().map(|r| r.value).sum::<f64>();
        if !self.ready.is_empty() {
            for (index, (pool, &floor)) in self.reversed.pools.iter().zip(&self.floor).enumerate() {
                let members = profiles.len();
                for &time in &free[pool.members.clone()] {
                    profiles.push(time.max(floor));
                    estimate -= self.cost_to_go.left(index, time.max(floor));
                }
                match &mut profiles[members..] {
                    [_] => {}
                    [a, b] => (*a, *b) = (*a.min(b), *a.max(b)),
                    many => many.sort_unstable(),
                }
            }
        }
        if PROOF {
            profiles.extend(open.iter().map(|&open| -self.latest_ready(open)));
        }
        let left = open.iter().map(|open| mix(u64::from(open.step) << 8 | self.approach[open.from as usize]));
        let work_left = left.fold(mix(!(state.fresh as u64)), u64::wrapping_add);
        let state = &mut layer.states[index];
        (state.estimate, state.work_left, state.profile) = (estimate, work_left, begin..profiles.len());
        layer.profiles = profiles;
        self.work += BUILDING_WORK + MEMBER_WORK * self.reversed.members.len() as u64;
        estimate
    }
}
