//! The engine on random problems, with overflow checks on.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sccs_core::casts::delays::{self, Cast, CastPlan};
use sccs_core::control::{Control, pool};
use sccs_core::hega::Population;
use sccs_core::model::problem::{Choice, Job, MINUTE, NO_LIMIT, Problem, Shop, Solution, Tick};
use sccs_core::search::explain::explain;
use sccs_core::search::{Options, search};

const MACHINES: usize = 5;
const CASTER: usize = 4;

/// Two stages of two machines, and a caster.
fn problem(span: BoxedStrategy<Tick>, point: BoxedStrategy<Tick>, jobs: usize) -> impl Strategy<Value = Problem> {
    let limit = prop_oneof![span.clone().prop_map(|span| 2 * span), Just(NO_LIMIT)];
    let figures = (span.clone(), span.clone(), limit, prop_oneof![4 => Just(-NO_LIMIT), 1 => point.clone()]);
    let step = (0..2usize, 1..4usize, figures, any::<bool>()).prop_map(|(stage, mask, figures, alike)| {
        let (duration, buffer, max_wait, earliest) = (figures.0.max(1), figures.1 / 4, figures.2, figures.3);
        let choice = |side: usize| {
            let duration = if alike || side == 0 { duration } else { duration / 2 + 1 };
            let machine = 2 * stage + side;
            Choice { machine, duration, deviation: buffer, buffer, max_wait, earliest, latest: NO_LIMIT, cost: 0 }
        };
        (0..2).filter(|side| mask >> side & 1 == 1).map(choice).collect::<Vec<_>>()
    });
    let job = (point.clone(), prop::collection::vec(step, 0..3));
    let stop = (0..MACHINES - 1, point, span.clone())
        .prop_map(|(machine, end, span)| (machine, (end - span).max(-NO_LIMIT), end));
    let shop = (prop_oneof![Just(0), span], prop::collection::vec(stop, 0..3));
    (prop::collection::vec(job, 0..=jobs), shop, prop::sample::select(&[0.5, 1.0, 2.0][..])).prop_map(
        |(jobs, (far, stops), gamma)| {
            let transport: Vec<Vec<_>> =
                (0..MACHINES).map(|a| (0..MACHINES).map(|b| far / 4 * Tick::from(a + 2 < b)).collect()).collect();
            let shop = Shop::new(vec![0, 0, 1, 1, 2], &transport, &stops).unwrap();
            let routes = jobs.into_iter().enumerate().map(|(cast, (pour, steps))| Job {
                cast,
                caster: CASTER,
                pour,
                steps,
                since: None,
            });
            Problem::new(shop, routes.collect(), gamma).unwrap()
        },
    )
}

/// Every time is a few whole minutes, so that all schedules can be listed.
fn tiny() -> impl Strategy<Value = Problem> {
    problem((1..3 as Tick).prop_map(|t| 4 * t * MINUTE).boxed(), (0..8 as Tick).prop_map(|t| t * MINUTE).boxed(), 3)
}

fn extreme() -> impl Strategy<Value = Problem> {
    let span = prop::sample::select(&[0, 1, 7, MINUTE, 40 * MINUTE, 1 << 40][..]);
    problem(span.boxed(), prop::sample::select(&[-NO_LIMIT, -1, 0, 3 * MINUTE, NO_LIMIT][..]).boxed(), 8)
}

fn is_valid(problem: &Problem, solution: &Solution) -> bool {
    problem.score(solution).violation == 0 && problem.has_no_clash(solution)
}

/// The least cost over every choice and every start that idles a few whole minutes.
fn brute_force(problem: &Problem, solution: &mut Solution, left: usize) -> Option<Tick> {
    let Some(step) = left.checked_sub(1) else {
        return is_valid(problem, solution).then(|| problem.score(solution).cost);
    };
    let job = &problem.jobs[problem.steps[step].job];
    let mut best = None;
    for index in problem.steps[step].choices.clone() {
        let choice = problem.choices[index];
        let (machine, next) = if step + 1 == job.steps.end {
            (job.caster, job.pour)
        } else {
            (problem.choices[solution.choice[step + 1]].machine, solution.start[step + 1])
        };
        for idle in 0..4 {
            solution.choice[step] = index;
            solution.start[step] =
                next - problem.shop.transport(choice.machine, machine) - choice.hold() - idle * MINUTE;
            best = best.into_iter().chain(brute_force(problem, solution, step)).min();
        }
    }
    best
}

fn solve(problem: &Problem) -> sccs_core::search::Outcome {
    let options = Options { effort: 0.1, ..Options::default() };
    pool(1).unwrap().install(|| search(problem, &options, &Control::new(None).unwrap()))
}

/// Runs a test on 200 seeded problems. It returns whether the problem had a schedule, and so many must have one.
fn on_problems(problems: impl Strategy<Value = Problem>, fewest: usize, test: impl Fn(&Problem) -> bool) {
    let config = Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let scheduled = Cell::new(0);
    let counted = |problem: Problem| {
        scheduled.set(scheduled.get() + usize::from(test(&problem) && !problem.steps.is_empty()));
        Ok(())
    };
    TestRunner::new(config).run(&problems, counted).unwrap();
    assert!(scheduled.get() >= fewest, "only {} problems with steps had a schedule", scheduled.get());
}

#[test]
fn no_listed_schedule_beats_the_search_or_its_bound() {
    on_problems(tiny(), 50, |problem| {
        let (outcome, steps) = (solve(problem), problem.steps.len());
        let mut listed = Solution { choice: vec![0; steps], start: vec![0; steps] };
        let Some(cost) = brute_force(problem, &mut listed, steps) else { return false };
        let (solution, score) = outcome.valid().expect("a schedule exists");
        assert!(is_valid(problem, solution) && explain(problem).is_empty() && !outcome.infeasible);
        assert!(outcome.bound <= score.cost && score.cost <= cost);
        true
    });
}

#[test]
fn extreme_times_overflow_nowhere_in_the_search() {
    on_problems(extreme(), 20, |problem| {
        let outcome = solve(problem);
        let Some((solution, score)) = outcome.valid() else { return false };
        assert!(is_valid(problem, solution) && score.cost >= 0 && explain(problem).is_empty());
        true
    });
}

#[test]
fn extreme_times_overflow_nowhere_in_the_delays() {
    on_problems(extreme(), 20, |problem| {
        let cast = |job: &Job| Cast {
            caster: CASTER,
            start: job.pour,
            length: 1,
            setup: 0,
            after: None,
            least: 0,
            most: NO_LIMIT,
            weight: 1.0,
        };
        let (casts, control): (Vec<_>, _) =
            (problem.jobs.iter().map(cast).collect(), Control::new(Some(0.05)).unwrap());
        let outcome = pool(1)
            .unwrap()
            .install(|| delays::least_delays(problem, CastPlan { casts: &casts }, None, 0, 0.001, &control));
        let delays::Outcome::Delayed(found) = outcome.unwrap() else { return false };
        let mut delayed = problem.clone();
        delayed.jobs.iter_mut().zip(found.delays).for_each(|(job, delay)| job.pour += delay);
        assert!(is_valid(&delayed, &found.solution));
        true
    });
}

#[test]
fn extreme_times_overflow_nowhere_in_the_decoder() {
    on_problems(extreme(), 20, |problem| {
        let uncertain = (0..problem.steps.len()).filter(|&step| problem.choices_of(step)[0].deviation > 0).count();
        let mut population = Population::new(problem.clone(), 1, 1, 0).unwrap();
        population.load(&vec![0; problem.steps.len()], &vec![0; problem.jobs.len() + uncertain]).unwrap();
        let is_repaired = population.scores().next().unwrap().violation == 0.0;
        population.rate(&mut [0.0]);
        assert!(!is_repaired || is_valid(problem, &population.kept().solution));
        is_repaired
    });
}
