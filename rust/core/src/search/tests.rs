//! Each method by itself. The whole search would hide a method that does nothing, since another would stand in for it.

use super::anneal::anneal;
use super::crossover::partition_crossover;
use super::explain::{Reason, explain};
use super::focus::Focus;
use super::repair::{Tabu, large_neighbourhood_search};
use super::round::Reached;
use super::*;
use crate::model::problem::{Job, MINUTE, NO_LIMIT, Score};
use crate::samples::{crowded, is_valid, poor_start, solved, under_way};
use crate::timing::Mover;

/// Runs a test on each of some plans that have a schedule, with that schedule's score. Returns how many those are.
fn on_plans(jobs: usize, pace: i64, mut test: impl FnMut(u64, &Grid, &Neighbours, Score)) -> usize {
    let mut plans = 0;
    for seed in 0..16 {
        let problem = under_way(seed, jobs, pace);
        let Some(&(_, known)) = solved(&problem).valid() else { continue };
        let reversed = ReversedProblem::new(&problem).unwrap();
        test(seed, &Grid::new(&reversed, MINUTE, Rounding::Nearest), &Neighbours::new(&problem), known);
        plans += 1;
    }
    assert!(plans >= 8, "only {plans} plans have a schedule");
    plans
}

#[test]
fn annealing_brings_a_broken_start_near_the_best_schedule() {
    let (control, mut reached, mut best) = (Control::new(None).unwrap(), 0, 0);
    on_plans(30, 34, |seed, grid, neighbours, known| {
        let (problem, allowance) = (grid.reversed.problem, Allowance::new(&control, 40_000_000, 1.0));
        assert!(!is_valid(problem, &poor_start(problem)), "seed {seed}");
        let annealed = anneal(grid, neighbours, &poor_start(problem), 0.0..1.0, seed, &allowance);
        assert!(is_valid(problem, &annealed), "seed {seed}");
        (reached, best) = (reached + problem.score(&annealed).cost, best + known.cost);
    });
    assert!(reached <= best + best / 20, "{reached} against {best}");
}

#[test]
fn tabu_search_repairs_most_broken_starts_and_makes_none_worse() {
    let (control, mut repaired) = (Control::new(None).unwrap(), 0);
    let plans = on_plans(30, 34, |seed, grid, neighbours, _| {
        let (problem, allowance) = (grid.reversed.problem, Allowance::new(&control, u64::MAX, 1.0));
        let (start, mut mover) = (poor_start(problem), Mover::new(neighbours, seed));
        let mut timeline = Timeline::new(problem, &start);
        Tabu::new(grid.reversed).repair(&mut timeline, &mut mover, &Focus::new(grid, &start), 0.5, 500, &allowance);
        assert!(problem.score(&timeline.solution()) < problem.score(&start), "seed {seed}");
        repaired += usize::from(is_valid(problem, &timeline.solution()));
    });
    assert!(4 * repaired >= 3 * plans, "{repaired} of {plans}");
}

#[test]
fn large_neighbourhood_search_repairs_a_plan_of_several_neighbourhoods() {
    let control = Control::new(None).unwrap();
    on_plans(50, 36, |seed, grid, neighbours, _| {
        let (problem, allowance) = (grid.reversed.problem, Allowance::new(&control, 500_000_000, 1.0));
        let (found, work) = large_neighbourhood_search(grid, neighbours, &poor_start(problem), seed, &allowance);
        assert!(is_valid(problem, &found) && work > 0, "seed {seed}");
    });
}

#[test]
fn crossover_is_no_worse_than_either_parent_and_often_better_than_both() {
    let (control, mut gains) = (Control::new(None).unwrap(), 0);
    let plans = on_plans(80, 38, |seed, grid, neighbours, _| {
        let (problem, allowance) = (grid.reversed.problem, Allowance::new(&control, 4_000_000, 1.0));
        let [one, other] =
            [seed, !seed].map(|seed| anneal(grid, neighbours, &poor_start(problem), 0.0..1.0, seed, &allowance));
        let child = partition_crossover(problem, &grid.reversed.identical, &one, &other);
        let better = problem.score(&one).min(problem.score(&other));
        assert!(problem.score(&child) <= better && problem.has_no_clash(&child), "seed {seed}");
        gains += usize::from(problem.score(&child) < better);
    });
    assert!(2 * gains >= plans, "{gains} of {plans}");
}

#[test]
fn prices_close_much_of_the_gap_and_never_pass_a_schedule_on_any_grid() {
    let (control, mut closed, mut gap) = (Control::new(None).unwrap(), 0.0, 0.0);
    on_plans(30, 30, |seed, grid, _, known| {
        for cell in [7 * MINUTE / 3, MINUTE / 20] {
            let mut prices = Prices::new(Grid::new(grid.reversed, cell, Rounding::Relaxed));
            prices.improve(200, 0.0, &Allowance::new(&control, u64::MAX, 1.0));
            let CostToGo { bound, error, .. } = CostToGo::new(&prices);
            assert!(bound - error <= known.cost as f64, "seed {seed}");
            if cell < MINUTE {
                (closed, gap) =
                    (closed + bound - grid.reversed.alone(), gap + known.cost as f64 - grid.reversed.alone());
            }
        }
    });
    assert!(closed > 0.7 * gap, "{closed} of {gap}");
}

/// Copies of one small plan, each days after the last, so that the optimum is the sum of theirs.
#[test]
fn the_pieces_of_a_long_plan_add_up_to_its_optimum_and_no_further() {
    let (control, copies) = (Control::new(None).unwrap(), 260);
    let is_crowded =
        |part: &Problem| ReversedProblem::new(part).is_ok_and(|alone| alone.alone() < solved(part).bound as f64);
    let mut parts = (0..40).step_by(2).map(|seed| under_way(seed, 10, 26));
    let mut part = parts.find(|part| solved(part).is_optimal() && is_crowded(part)).unwrap();
    // A job with nothing left but its casting is in no piece, and still costs its wait.
    let mut routes: Vec<_> = (0..part.jobs.len()).map(|job| part.route(job)).collect();
    routes.push(Job { steps: Vec::new(), since: Some(routes[0].pour - 3 * MINUTE), ..routes[0].clone() });
    part = Problem::new(part.shop.clone(), routes.clone(), part.gamma).unwrap();
    let (best, optimum) = solved(&part).best.unwrap();

    let later = |by: Tick| {
        routes.iter().cloned().map(move |mut route| {
            (route.pour, route.since) = (route.pour + by, route.since.map(|since| since + by));
            for choice in route.steps.iter_mut().flatten() {
                (choice.earliest, choice.latest) = (choice.earliest + by, (choice.latest + by).min(NO_LIMIT));
            }
            route
        })
    };
    let offsets = (0..copies).map(|copy| copy * 2000 * MINUTE);
    let whole = Problem::new(part.shop.clone(), offsets.clone().flat_map(later).collect(), part.gamma).unwrap();
    let start = offsets.flat_map(|by| best.start.iter().map(move |start| start + by)).collect::<Vec<_>>();
    let start = whole.solution(&part.machines_of(&best).repeat(copies as usize), &start).unwrap();

    let reversed = ReversedProblem::new(&whole).unwrap();
    let mut incumbent = Incumbent::new(&reversed, &control);
    incumbent.offer(start);
    assert!(pieces::is_long(&reversed));
    pieces::solve_in_pieces(&reversed, &Options { effort: 1.0, ..Options::default() }, &control, &mut incumbent);
    let (bound, optimum) = (incumbent.outcome.bound as f64, (copies * optimum.cost) as f64);
    assert!(
        bound <= optimum && optimum - bound < 0.2 * (optimum - reversed.alone()),
        "{bound} against {optimum}, from {}",
        reversed.alone()
    );
    assert!(is_valid(&whole, &incumbent.outcome.valid().unwrap().0));
}

#[test]
fn an_overload_names_more_work_than_its_machines_have_time_for() {
    let mut overloads = 0;
    for reason in (0..10).flat_map(|seed| explain(&crowded(seed, 30, 5))) {
        if let Reason::Overload(overload) = reason {
            let capacity = (overload.to - overload.from) * overload.machines.len() as Tick;
            assert!(overload.needed > overload.available && overload.available <= capacity && overload.jobs.len() > 1);
            overloads += 1;
        }
    }
    assert!(overloads >= 8, "only {overloads} overloads");
}

#[test]
fn a_first_round_that_breaks_limits_is_followed_by_one_wide_round_and_then_by_repairs() {
    let problem = crowded(0, 40, 20);
    let mut selector = MethodSelector::new(&ReversedProblem::new(&problem).unwrap(), 1.0);
    let broken = Reached { by_beam: Some(Score { violation: MINUTE, cost: 0 }), by_admm: None, proved: None };
    let mut rounds = Vec::new();
    for _ in 0..3 {
        rounds.push((selector.methods(2), selector.scale(100, 1e6, f64::INFINITY) > 1.0));
        selector.judge_round(&broken, 0.0, &Outcome::default());
    }
    let beams = vec![Method::Beam; 2];
    assert_eq!(rounds, [(beams.clone(), false), (beams, true), (vec![Method::Beam, Method::Lns], false)]);
}
