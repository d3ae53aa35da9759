//! Large neighbourhood search (LNS), after Shaw (1998). It solves the jobs around a broken one as if they were alone in
//! the shop, and puts them back into the schedule.
//!
//! Where a handful of jobs fit in one way only, the beam finds that way at once among those jobs alone. In the
//! whole plan it comes to them with too few states left, and a local search seldom stumbles on it.

use std::ops::Range;

use super::tabu::Tabu;
use crate::control::Allowance;
use crate::model::problem::{Solution, Tick};
use crate::model::subproblem::Subproblem;
use crate::search::bound::Grid;
use crate::search::focus::Focus;
use crate::search::{Options, mix, search_on};
use crate::timing::{Mover, Neighbours, Timeline};

/// How many charges are solved alone. It makes no sense for a plan with no more than these.
pub const NEIGHBOURHOOD_SIZE: Range<usize> = 14..22;
/// The cells per usual step with which they are solved. Whether a tight fit shows on a grid is partly luck, so the grid
/// varies.
const CELLS: Range<usize> = 65..105;
const EFFORT: f64 = 0.02;
/// Solving one neighbourhood takes about so many units of work.
const SEARCH_WORK: u64 = 25_000_000;
/// The share of the neighbourhood's charges, those nearest to the broken one, that keep their machines afterwards.
const PINNED: f64 = 0.75;
/// Moves of the tabu search that repairs the clashes with the rest of the schedule.
const REPAIR_MOVES: u64 = 1500;

/// Solves neighbourhoods until the solution is valid or the allowance is used up. Returns the best, and the work done.
pub fn large_neighbourhood_search(
    grid: &Grid,
    neighbours: &Neighbours,
    start: &Solution,
    mut seed: u64,
    allowance: &Allowance,
) -> (Solution, u64) {
    let problem = grid.reversed.problem;
    let (mut best, mut score, mut work) = (start.clone(), problem.score(start), 0);
    while score.violation > 0 && allowance.used(work) < 1.0 && !allowance.control.must_stop() {
        seed = mix(seed);
        work += SEARCH_WORK;
        if let Some(timeline) = solve_neighbourhood(grid, neighbours, &best, seed, allowance) {
            let merged = timeline.solution();
            work += timeline.work;
            if problem.score(&merged) < score {
                (score, best) = (problem.score(&merged), merged);
            }
        }
    }
    (best, work)
}

/// The result can be worse than the start.
fn solve_neighbourhood<'a>(
    grid: &Grid<'a>,
    neighbours: &'a Neighbours,
    start: &Solution,
    seed: u64,
    allowance: &Allowance,
) -> Option<Timeline<'a>> {
    let (reversed, focus) = (grid.reversed, Focus::new(grid, start));
    let draw = |range: Range<usize>, salt: u64| range.start + (mix(seed ^ salt) % range.len() as u64) as usize;
    let (place, size) = ((draw(0..1 << 20, 1) as f64 + 0.5) / f64::from(1 << 20), draw(NEIGHBOURHOOD_SIZE, 2));
    let jobs = |size: usize| reversed.charges[focus.window(place, size)].iter().map(|charge| charge.job);

    let subproblem = Subproblem::new(reversed.problem, &jobs(size).collect::<Vec<_>>(), |_| 0, Vec::new());
    let options = Options { seed, start: None, effort: EFFORT, any_valid: true, give_up: None };
    let found = search_on(&subproblem.problem, &options, draw(CELLS, 3) as Tick, &allowance.control.within());
    let mut merged = start.clone();
    subproblem.write_back(&found.valid()?.0, &mut merged);

    let (mut timeline, mut tabu) = (Timeline::new(reversed.problem, &merged), Tabu::new(reversed));
    jobs((PINNED * size as f64) as usize).for_each(|job| tabu.pin(&timeline.orders, job));
    tabu.repair(&mut timeline, &mut Mover::new(neighbours, seed), &focus, place, REPAIR_MOVES, allowance);
    Some(timeline)
}
