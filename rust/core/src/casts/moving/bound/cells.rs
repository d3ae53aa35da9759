//! Movable casts on a grid of time cells. Every schedule maps to one on the grid that costs no more.
//!
//! A start maps to the cell that holds it. Holds and least lags are rounded down, and most lags up. If the cell divides
//! all of the plan's times, some best schedule lies on the grid, and nothing is lost. Costs are integers, in units of
//! which a cell of waiting has [`CELL_COST`].

use std::ops::Range;

use crate::casts::moving::plan::{MovablePlan, OnCaster};
use crate::model::pools::Pools;
use crate::model::problem::{MINUTE, Tick};
use crate::search::bound::{BARRED, CELL_COST};

/// A job is followed while it idles up to this many usual steps. Longer idling is bounded by its cost at no prices.
const REACH_IN_STEPS: Tick = 8;
/// The most cells from a job's first start to its casting, which keeps its costs within an `i32`.
pub const LONGEST_JOB: Tick = 1 << 15;

/// How a start follows from the start of a mode before it: at least `shift` cells later, at a cost. Each cell more
/// is a cell of waiting.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    pub shift: i64,
    pub cost: i32,
}

/// A step on one pool.
#[derive(Clone, Debug)]
pub struct Mode {
    pub pool: usize,
    pub hold: usize,
    /// How many cells later than its least lag allows the next step may start.
    pub max_lag: usize,
    /// What each start of its step's range costs at no prices. It is `BARRED` if the start is not allowed.
    pub costs: Vec<i32>,
    /// From each mode of the step before.
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
pub struct Step {
    /// The first cell of its range.
    pub first: i64,
    pub modes: Vec<Mode>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub steps: Vec<Step>,
    /// For each choice of its cast: the transitions from its last step's modes to the start of the cast.
    pub to_cast: Vec<Vec<Transition>>,
    /// What it costs at least if it starts a step before that step's range.
    pub beyond_reach: i32,
}

/// A cast on one caster.
#[derive(Clone, Debug)]
pub struct Choice {
    /// Its number among the cast's choices.
    pub number: usize,
    pub pool: usize,
    /// The cells for which it holds the caster, with the setup, counted from its start.
    pub held: Range<i64>,
    /// What each start from the first on costs, apart from its jobs.
    pub first: i64,
    pub costs: Vec<i64>,
}

#[derive(Clone, Debug)]
pub struct Cast {
    pub choices: Vec<Choice>,
    pub jobs: Vec<Job>,
}

pub struct Layout<'a> {
    plan: &'a MovablePlan,
    pub pools: Pools,
    pub cell: Tick,
    /// The unit of all times, which divides the cell, and whether it is the cell.
    quantum: Tick,
    is_exact: bool,
    reach: Tick,
}

/// A cost that no placement has, and to which a cast's other costs can still be added.
pub const NEVER: i64 = 1 << 60;

impl<'a> Layout<'a> {
    pub fn new(plan: &'a MovablePlan, cell: Tick, quantum: Tick) -> Self {
        let reach = REACH_IN_STEPS * plan.problem.usual_hold();
        Self { plan, pools: Pools::new(&plan.problem), cell, quantum, is_exact: cell == quantum, reach }
    }

    fn cell_of(&self, time: Tick) -> i64 {
        time.div_euclid(self.cell)
    }

    fn cost(&self, ticks: Tick) -> i64 {
        (i128::from(ticks) * i128::from(CELL_COST)).div_euclid(self.cell.into()) as i64
    }

    /// The choices of a step that stand for their pools.
    pub fn leaders(&self, step: usize) -> impl Iterator<Item = usize> + Clone {
        let problem = &self.plan.problem;
        let leads = |machine: usize| self.pools.machines[self.pools.of[machine]][0] == machine;
        problem.steps[step].choices.clone().filter(move |&choice| leads(problem.choices[choice].machine))
    }

    /// The range of starts of each of a job's steps, the last step first, given the range of its casting. The flag says
    /// whether the reach has cut a range short.
    pub fn ranges(&self, job: usize, casters: &[usize], pours: Range<Tick>) -> (Vec<Range<Tick>>, bool) {
        let (problem, mut next, mut is_cut) = (&self.plan.problem, casters.to_vec(), false);
        let (mut natural, mut range) = (pours.start, pours);
        let ranges = problem.jobs[job].steps.clone().rev().map(|step| {
            let pairs =
                self.leaders(step).flat_map(|choice| next.iter().map(move |&to| problem.rules(step, choice, to)));
            let (mut shortest, mut longest, mut first) = (Tick::MAX, 0, Tick::MAX);
            for own in pairs {
                (shortest, longest) = (shortest.min(own.min_lag), longest.max(own.min_lag));
                first = first.min(own.earliest.max(range.start - own.min_lag - own.max_lag.max(0)));
            }
            natural -= longest;
            is_cut |= first < natural - self.reach;
            range = first.max(natural - self.reach)..range.end - shortest;
            next = self.leaders(step).map(|choice| problem.choices[choice].machine).collect();
            range.clone()
        });
        (ranges.collect(), is_cut)
    }

    /// A cast with these starts on each of its choices, of which some may be empty.
    pub fn cast(&self, index: usize, starts: &[Range<Tick>]) -> Cast {
        let (cast, pools) = (&self.plan.casts[index], self.pools.machines.len());
        let open: Vec<_> = (0..starts.len()).filter(|&choice| !starts[choice].is_empty()).collect();
        let choice = |&number: &usize| {
            let (own, starts, cheapest) =
                (&cast.choices[number], &starts[number], self.plan.cheapest_start(index, number));
            let cost = |cell: i64| {
                let (from, to) = ((cell * self.cell).max(starts.start), self.last_in(cell).min(starts.end - 1));
                let waiting = own.cost(cheapest.min(to).max(from), &self.plan.weights) / self.plan.weights.waiting;
                let cost = waiting * (MINUTE as f64 / self.cell as f64) * f64::from(CELL_COST);
                let is_up = self.plan.problem.shop.clear_after(own.caster, from, own.length) <= to;
                if is_up { (cost as i64).min(NEVER) } else { NEVER }
            };
            let (first, held) = (self.cell_of(starts.start), self.cell_of(cast.setup));
            let costs = (first..=self.cell_of(starts.end - 1)).map(cost).collect();
            Choice { number, pool: pools + own.caster, held: -held..self.cell_of(own.length), first, costs }
        };
        let owns: Vec<_> = open.iter().map(|&number| (&cast.choices[number], starts[number].clone())).collect();
        let jobs = cast.jobs.clone().enumerate().filter(|&(_, job)| !self.plan.problem.jobs[job].steps.is_empty());
        Cast {
            choices: open.iter().map(choice).collect(),
            jobs: jobs.map(|(rank, job)| self.job(job, rank, &owns)).collect(),
        }
    }

    /// The last start that maps to a cell.
    fn last_in(&self, cell: i64) -> Tick {
        (cell + 1) * self.cell - self.quantum
    }

    /// The transitions from each mode of a step to a start on a machine. What follows the step is `offset` after that
    /// start.
    fn transitions(&self, step: usize, machine: usize, offset: Tick) -> Vec<Transition> {
        let transition = |choice: usize| {
            let (problem, chosen) = (&self.plan.problem, &self.plan.problem.choices[choice]);
            let lag = problem.rules(step, choice, machine).min_lag - offset;
            let rounding = self.cell_of(lag) * self.cell - lag;
            Transition { shift: self.cell_of(lag), cost: self.cost(chosen.buffer + chosen.cost + rounding) as i32 }
        };
        self.leaders(step).map(transition).collect()
    }

    /// `rank` is the job's place in its cast, which has these choices and starts.
    fn job(&self, job: usize, rank: usize, choices: &[(&OnCaster, Range<Tick>)]) -> Job {
        let (problem, route) = (&self.plan.problem, self.plan.problem.jobs[job].steps.clone());
        let (casters, pours) = castings(rank, choices.iter().cloned());
        let (ranges, is_cut) = self.ranges(job, &casters, pours);
        // The times in the first step's cell and the cast's may be nearly a cell closer than the cells are.
        let loss = self.cost(-self.last_in(0)) as i32;
        let step = |(step, range): (usize, &Range<Tick>)| {
            // Each rounded lag lets the start before it be a cell later.
            let spare = if self.is_exact { 0 } else { (route.end - step + 1) as i64 };
            let cells =
                self.cell_of(range.start)..self.cell_of(range.end - 1).max(self.cell_of(range.start)) + 1 + spare;
            let mode = |choice: usize| {
                let own = &problem.choices[choice];
                let cost = |cell: i64| {
                    let start = problem.shop.clear_after(own.machine, own.earliest.max(cell * self.cell), own.hold());
                    let is_allowed = start <= self.last_in(cell).min(own.latest) && own.max_lag() >= 0;
                    if is_allowed { loss * i32::from(step == route.start) } else { BARRED }
                };
                let max_lag = -self.cell_of(-own.max_lag().max(0)) + i64::from(!self.is_exact);
                Mode {
                    pool: self.pools.of[own.machine],
                    hold: self.cell_of(own.hold()) as usize,
                    max_lag: max_lag.min(LONGEST_JOB) as usize,
                    costs: cells.clone().map(cost).collect(),
                    transitions: if step == route.start {
                        Vec::new()
                    } else {
                        self.transitions(step - 1, own.machine, 0)
                    },
                }
            };
            Step { first: cells.start, modes: self.leaders(step).map(mode).collect() }
        };
        Job {
            steps: route.clone().zip(ranges.iter().rev()).map(step).collect(),
            to_cast: choices
                .iter()
                .map(|(own, _)| self.transitions(route.end - 1, own.caster, own.offsets[rank]))
                .collect(),
            beyond_reach: if is_cut {
                self.cost(self.reach + self.plan.least_buffers(job)).min(BARRED.into()) as i32
            } else {
                BARRED
            },
        }
    }
}

/// The casters of a cast's choices, and the range of the casting of its job of some rank.
pub fn castings<'a>(
    rank: usize,
    choices: impl Iterator<Item = (&'a OnCaster, Range<Tick>)>,
) -> (Vec<usize>, Range<Tick>) {
    let (mut casters, mut first, mut end) = (Vec::new(), Tick::MAX, Tick::MIN);
    for (own, starts) in choices.filter(|(_, starts)| !starts.is_empty()) {
        casters.push(own.caster);
        (first, end) = (first.min(starts.start + own.offsets[rank]), end.max(starts.end + own.offsets[rank]));
    }
    (casters, first..end)
}
