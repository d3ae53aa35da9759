//! The Lagrangian relaxation for casts that may move. All machine time has a price, the casters' too, and each cast
//! takes its cheapest caster, start and paths as if it were alone. What the casts pay, less the price of all capacity,
//! is a lower bound.

use std::ops::Range;

use rayon::prelude::*;

use super::cells::{LONGEST_JOB, Layout, castings};
use super::paths::{CastPaths, Tariff};
use crate::casts::moving::plan::{MovablePlan, Place};
use crate::control::Allowance;
use crate::model::problem::{MINUTE, Tick, minutes};
use crate::search::bound::CELL_COST;
use crate::search::bound::multipliers::{PoolPrices, RELAXED_SCALING, StepSizes};

/// The grid is as fine as leaves work for so many rounds. Any further work goes into more rounds, up to a limit.
const FEWEST_ROUNDS: f64 = 60.0;
const MOST_ROUNDS: usize = 600;
/// With fewer cells than this to a usual step the bound is of no use, and with more than this it gains nothing.
const FEWEST_CELLS: Tick = 12;
const MOST_CELLS: Tick = 900;
/// Units of work in one round, for a start of a mode and for a slot of a pool.
const CELL_WORK: f64 = 3.0;
/// The most of those that fit in memory.
const MOST_ENTRIES: f64 = 2e7;

/// The places that the casts take in this last share of the rounds make the suggestion.
const SUGGESTING: f32 = 0.3;

/// A bound on the cost, given that some schedule costs `known`, and the placement that the prices suggest. There is
/// none if the allowance is too small for the plan.
pub fn priced_bound(plan: &MovablePlan, known: f64, allowance: &Allowance) -> Option<(f64, Vec<Place>)> {
    let (usual, quantum, starts) = (plan.problem.usual_hold(), plan.time_quantum(), starts_within(plan, known));
    if plan.weights.waiting <= 0.0 || starts.iter().any(|cast| cast.iter().all(Range::is_empty)) {
        return None;
    }
    let (ticks, longest) = extent(plan, &starts);
    let affordable = (allowance.expected_work() / FEWEST_ROUNDS / CELL_WORK).min(MOST_ENTRIES);
    let finest = ((ticks / affordable) as Tick).max(usual / MOST_CELLS).max(2 * longest / LONGEST_JOB).max(1);
    let cell = round_cell(finest, quantum);
    if cell > quantum && cell > usual / FEWEST_CELLS {
        return None;
    }
    let layout = Layout::new(plan, cell, quantum);
    let casts = (0..plan.casts.len()).into_par_iter().map(|cast| CastPaths::new(layout.cast(cast, &starts[cast])));
    let mut casts: Vec<_> = casts.collect();
    let spans = casts.iter().flat_map(CastPaths::spans);
    let (origin, end) =
        spans.fold((i64::MAX, i64::MIN), |(first, end), span| (first.min(span.start), end.max(span.end)));

    // The pools before casting come first, and then each machine stands for itself as a caster.
    let mut capacities: Vec<_> = layout.pools.machines.iter().map(Vec::len).collect();
    let is_caster = |machine| plan.casts.iter().flat_map(|cast| &cast.choices).any(|own| own.caster == machine);
    capacities.extend((0..plan.problem.shop.machines()).map(|machine| usize::from(is_caster(machine))));
    let prices = |&capacity: &usize| PoolPrices::new(if capacity > 0 { (end - origin) as usize } else { 0 });
    let mut by_pool: Vec<_> = capacities.iter().map(prices).collect();
    let solve = |casts: &mut [CastPaths], by_pool: &[PoolPrices]| {
        casts.par_iter_mut().map(|cast| i128::from(cast.solve(Tariff { by_pool, origin }))).sum::<i128>()
    };
    let (work, mut round, mut progress) = (CELL_WORK * ticks / layout.cell as f64, 0, 0.0f32);
    let planned = ((allowance.expected_work() / work) as usize).clamp(1, MOST_ROUNDS);
    let mut taken = vec![Vec::new(); casts.len()];
    while progress < 1.0 && !allowance.control.must_stop() {
        solve(&mut casts, &by_pool);
        let sizes =
            StepSizes::at(progress, round, if round < 8 { planned } else { (round as f32 / progress) as usize }, false);
        for (pool, (prices, &machines)) in by_pool.iter_mut().zip(&capacities).enumerate() {
            let wanted = casts.iter().flat_map(|cast| &cast.wanted).filter(|(of, _)| *of == pool);
            prices.update(wanted.map(|(_, slots)| slots.clone()), machines as f32, sizes, RELAXED_SCALING);
        }
        for (cast, taken) in casts.iter().zip(&mut taken).filter(|_| progress > 1.0 - SUGGESTING) {
            taken.extend(cast.taken.map(|(choice, cell)| (choice, cell * layout.cell)));
        }
        round += 1;
        progress = (round as f32 / MOST_ROUNDS as f32).max(allowance.used((round as f64 * work) as u64) as f32);
    }
    by_pool.iter_mut().for_each(PoolPrices::settle);
    let worth =
        |(prices, &machines): (&PoolPrices, &usize)| prices.costs().map(i128::from).sum::<i128>() * machines as i128;
    let paid = solve(&mut casts, &by_pool) - by_pool.iter().zip(&capacities).map(worth).sum::<i128>();
    let waiting = paid as f64 / f64::from(CELL_COST) * minutes(layout.cell) + plan.least_protection();
    let unit = plan.unit();
    let suggested = taken.into_iter().enumerate().map(|(cast, taken)| usual_place(plan, cast, unit, taken));
    Some(((plan.weights.waiting * waiting).min(known), suggested.collect()))
}

/// A multiple of the quantum, of at least `finest` ticks. It is a round share or multiple of a minute, because many
/// times are whole minutes and then need no rounding.
fn round_cell(finest: Tick, quantum: Tick) -> Tick {
    let mut shares = [60, 30, 20, 10, 6, 5, 4, 3, 2].into_iter().map(|parts| MINUTE / parts);
    shares.find(|&cell| cell >= finest && cell % quantum == 0).unwrap_or((finest + MINUTE - 1) / MINUTE * MINUTE)
}

/// The choice that a cast has taken most often, with the median of its starts there.
fn usual_place(plan: &MovablePlan, cast: usize, unit: Tick, mut taken: Vec<(usize, Tick)>) -> Place {
    taken.sort_unstable();
    let most = taken.chunk_by(|(one, _), (other, _)| one == other).max_by_key(|same| same.len());
    let (choice, start) = most.map_or((0, plan.cheapest_start(cast, 0)), |same| same[same.len() / 2]);
    Place { choice, start: (start + unit / 2).div_euclid(unit) * unit }
}

/// For each choice of each cast, the starts that a placement can have if it costs no more than `known`.
fn starts_within(plan: &MovablePlan, known: f64) -> Vec<Vec<Range<Tick>>> {
    let least = |cast: usize| {
        let choices = plan.casts[cast].choices.iter().enumerate().filter(|(_, own)| own.earliest <= own.latest);
        choices.map(|(choice, own)| own.cost(plan.cheapest_start(cast, choice), &plan.weights)).fold(known, f64::min)
    };
    let spare = known * (1.0 + 1e-9) + 1e-6 - plan.least_waiting_cost() - (0..plan.casts.len()).map(least).sum::<f64>();
    let of_cast = |cast: usize| {
        let most = least(cast) + spare;
        let range = |choice: usize| {
            let (own, cheapest) = (&plan.casts[cast].choices[choice], plan.cheapest_start(cast, choice));
            let is_cheap = |start: Tick| own.cost(start, &plan.weights) <= most;
            // The cost is convex, so bisection finds the furthest start towards a limit that is cheap enough.
            let furthest = |limit: Tick| {
                let (mut cheap, mut dear) = (cheapest, limit + (limit - cheapest).signum());
                while (dear - cheap).abs() > 1 {
                    let middle = cheap.midpoint(dear);
                    *if is_cheap(middle) { &mut cheap } else { &mut dear } = middle;
                }
                cheap
            };
            if own.earliest <= own.latest && is_cheap(cheapest) {
                furthest(own.earliest)..furthest(own.latest) + 1
            } else {
                0..0
            }
        };
        (0..plan.casts[cast].choices.len()).map(range).collect()
    };
    (0..plan.casts.len()).map(of_cast).collect()
}

/// The ticks that all tables and prices cover together, and those of the longest job or cast.
fn extent(plan: &MovablePlan, starts: &[Vec<Range<Tick>>]) -> (f64, Tick) {
    let (layout, problem) = (Layout::new(plan, 1, 1), &plan.problem);
    let (mut ticks, mut longest, mut first, mut end) = (0.0, 0, Tick::MAX, Tick::MIN);
    for (cast, starts) in plan.casts.iter().zip(starts) {
        let choices = cast.choices.iter().zip(starts.iter().cloned()).filter(|(_, starts)| !starts.is_empty());
        for (own, starts) in choices.clone() {
            ticks += (starts.end - starts.start) as f64 * (1 + cast.jobs.len()) as f64;
            (first, end) = (first.min(starts.start - cast.setup), end.max(starts.end + own.length));
        }
        for (rank, job) in cast.jobs.clone().enumerate() {
            let (casters, pours) = castings(rank, choices.clone());
            for (range, step) in
                layout.ranges(job, &casters, pours.clone()).0.iter().zip(problem.jobs[job].steps.clone().rev())
            {
                ticks += (range.end - range.start).max(0) as f64 * layout.leaders(step).count() as f64;
                (first, end) = (first.min(range.start), end.max(range.start));
                let costs = problem.choices_of(step).iter().map(|choice| choice.hold() + choice.cost.abs());
                longest = costs.fold(longest.max(pours.end - range.start), Tick::max);
            }
        }
    }
    let pools = layout.pools.machines.len() + problem.shop.machines();
    (ticks + (end - first) as f64 * pools as f64 / 2.0, longest)
}
