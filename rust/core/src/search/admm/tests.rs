use super::axis::TimeAxis;
use super::congestion::Congestion;
use super::route::Router;
use super::*;
use crate::control::Control;
use crate::model::problem::{LONGEST, MINUTE, NO_LIMIT, Problem};
use crate::model::reversed::ReversedProblem;
use crate::samples::{crowded, poor_start, solved};
use crate::search::bound::{Grid, Prices, Rounding};
use crate::search::{Options, search};

fn cost_to_go_of<T>(reversed: &ReversedProblem, run: impl FnOnce(&CostToGo) -> T) -> T {
    run(&CostToGo::new(&Prices::new(Grid::new(reversed, (reversed.usual / 20).max(1), Rounding::Nearest))))
}

/// A start with every step on its first machine, and what ADMM makes of it.
fn after_admm(problem: &Problem, work: u64) -> Option<(Solution, Solution)> {
    let (reversed, control) = (ReversedProblem::new(problem).ok()?, Control::new(None).unwrap());
    let (start, neighbours, incumbent) =
        (poor_start(problem), Neighbours::new(problem), Incumbent::new(&reversed, &control));
    let allowance = Allowance::new(&control, work, 1.0);
    let best = cost_to_go_of(&reversed, |cost_to_go| {
        Admm::new(cost_to_go, &neighbours, &incumbent, &start).run(1, &allowance).best
    });
    Some((start, best))
}

#[test]
fn in_an_empty_shop_a_charge_keeps_its_limits_and_pays_the_least() {
    let control = Control::new(None).unwrap();
    for seed in 0..200 {
        let problem = crowded(seed, 1, 0);
        let Ok(reversed) = ReversedProblem::new(&problem) else { continue };
        let (axis, charge) = (TimeAxis::new(&reversed, 0..1, MINUTE).unwrap(), &reversed.charges[0]);
        let (congestion, mut path) = (
            cost_to_go_of(&reversed, |cost_to_go| Congestion::new(&axis, cost_to_go)),
            vec![(0, 0); charge.steps.len()],
        );
        Router::default().route(&axis, &congestion, charge, usize::MAX, &mut path);
        let mut solution = Solution { choice: vec![0; path.len()], start: vec![0; path.len()] };
        for (mode, start) in path {
            reversed.record(&mut solution, mode, reversed.pools[reversed.modes[mode].pool].members.start, start);
        }
        let best = search(&problem, &Options::default(), &control);
        assert!(best.is_optimal());
        assert_eq!(problem.score(&solution), best.valid().unwrap().1, "seed {seed}");
    }
}

#[test]
fn admm_alone_comes_near_the_optimum_from_a_broken_start() {
    let (mut optimal, mut reached, mut plans) = (0, 0, 0);
    for seed in 0..24 {
        let problem = crowded(seed, 10, 24);
        let found = solved(&problem);
        let Some((_, optimum)) = found.valid().filter(|_| found.is_optimal()) else { continue };
        let (start, best) = after_admm(&problem, 10_000_000).unwrap();
        assert!(problem.score(&start).violation > 0 && problem.has_no_clash(&best), "seed {seed}");
        assert_eq!(problem.score(&best).violation, 0, "seed {seed}");
        (optimal, reached, plans) = (optimal + optimum.cost, reached + problem.score(&best).cost, plans + 1);
    }
    assert!(plans >= 10 && reached <= optimal + optimal / 20, "{reached} for {optimal} on {plans} plans");
}

#[test]
fn extreme_times_never_make_a_start_worse() {
    let changes: [fn(&mut Problem); 6] = [
        |problem| problem.jobs[0].pour = NO_LIMIT,
        |problem| problem.jobs.iter_mut().for_each(|job| job.pour += NO_LIMIT / 2),
        |problem| problem.choices.iter_mut().step_by(2).for_each(|choice| choice.duration = 1),
        |problem| problem.choices.iter_mut().for_each(|choice| choice.duration = 1),
        |problem| problem.choices.iter_mut().for_each(|choice| choice.max_wait = NO_LIMIT),
        |problem| {
            problem.choices.iter_mut().for_each(|choice| choice.earliest = -NO_LIMIT);
            problem.choices.iter_mut().step_by(7).for_each(|choice| choice.duration = LONGEST);
        },
    ];
    for (index, change) in changes.iter().enumerate() {
        let mut problem = crowded(index as u64, 10, 14);
        change(&mut problem);
        let (start, best) = after_admm(&problem, 2_000_000).unwrap();
        assert!(problem.score(&best) <= problem.score(&start) && problem.has_no_clash(&best), "change {index}");
    }
}
