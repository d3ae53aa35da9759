use super::plan::cheapest_start;
use super::{Cast, MovablePlan, OnCaster, Place, Weights, cost_bound, move_casts};
use crate::control::Control;
use crate::model::problem::{MINUTE, Tick, minutes};
use crate::samples::{crowded, is_valid, solved};
use crate::search::mix;

const CASTER: usize = 5;
const CASTING: Tick = 24 * MINUTE;
const WEIGHTS: Weights = Weights { waiting: 1.5, early: 0.5, late: 2.0, shift: 0.25 };

fn on_caster(seed: u64, earliest: Tick, latest: Tick, jobs: Tick) -> OnCaster {
    let near = |salt: u64| earliest + (mix(seed ^ salt) % 40) as Tick * MINUTE - 10 * MINUTE;
    let (offsets, on_time) = (0..jobs).map(|rank| (rank * CASTING, near(rank as u64))).unzip();
    OnCaster { caster: CASTER, earliest, latest, length: jobs * CASTING, offsets, on_time, planned: Some(near(99)) }
}

#[test]
fn no_start_is_cheaper_than_the_cheapest() {
    for seed in 0..200 {
        let own = on_caster(mix(seed), 100 * MINUTE, 120 * MINUTE, seed as Tick % 5);
        let found = cheapest_start(&mut own.kinks(&WEIGHTS).collect::<Vec<_>>(), own.earliest, own.latest, 0);
        let least = (100..=120).map(|minute| own.cost(minute * MINUTE, &WEIGHTS)).fold(f64::MAX, f64::min);
        assert!((own.earliest..=own.latest).contains(&found));
        assert!((own.cost(found, &WEIGHTS) - least).abs() < 1e-9, "seed {seed}");
    }
}

/// Two casts of three jobs on one caster. Each has thirteen whole minutes to start at, and they may meet.
fn two_casts(seed: u64) -> MovablePlan {
    let cast = |(index, first): (usize, Tick)| Cast {
        jobs: 3 * index..3 * index + 3,
        setup: 5 * MINUTE,
        choices: vec![on_caster(mix(seed) + index as u64, first * MINUTE, (first + 12) * MINUTE, 3)],
    };
    let casts = [200, 272].into_iter().enumerate().map(cast).collect();
    MovablePlan::new(crowded(seed, 6, 0), casts, WEIGHTS, MINUTE).unwrap()
}

/// The least cost over every pair of starts, each with the best steps that the search for fixed castings finds.
fn least_by_trial(plan: &MovablePlan) -> Option<f64> {
    let [first, second] = [0, 1].map(|cast| &plan.casts[cast].choices[0]);
    let starts = |own: &OnCaster| (own.earliest..=own.latest).step_by(MINUTE as usize);
    let pairs = starts(first).flat_map(|a| starts(second).map(move |b| [a, b]));
    let cost = |[a, b]: [Tick; 2]| {
        let outcome = solved(&plan.fixed(&[a, b].map(|start| Place { choice: 0, start })));
        let waiting = minutes(outcome.valid()?.1.cost);
        Some(WEIGHTS.waiting * waiting + first.cost(a, &WEIGHTS) + second.cost(b, &WEIGHTS))
    };
    pairs.filter(|[a, b]| a + first.length + plan.casts[1].setup <= *b).filter_map(cost).reduce(f64::min)
}

#[test]
fn the_search_meets_the_best_of_all_starts_and_no_bound_exceeds_it() {
    let (control, mut tried) = (Control::new(None).unwrap(), 0);
    for seed in 0..6 {
        let plan = two_casts(seed);
        let Some(least) = least_by_trial(&plan) else { continue };
        let outcome = move_casts(&plan, &[], seed, 0.2, &control);
        let best = outcome.best.unwrap();
        assert!(outcome.is_valid && is_valid(&plan.fixed(&best.places), &best.solution));
        assert!((outcome.cost - least).abs() < 1e-6, "seed {seed}: {} is not {least}", outcome.cost);
        assert!(outcome.bound <= least + 1e-6);
        assert!(cost_bound(&plan, 2.0 * least, 0.2, &control) <= least + 1e-6, "seed {seed}");
        tried += 1;
    }
    assert!(tried >= 4, "only {tried} plans had a schedule");
}

#[test]
fn casts_that_cannot_both_have_their_caster_have_no_placement() {
    let mut plan = two_casts(0);
    plan.casts[1].choices = plan.casts[0].choices.clone();
    let outcome = move_casts(&plan, &[], 0, 0.2, &Control::new(None).unwrap());
    assert!(outcome.bound.is_infinite() && outcome.best.is_none());
}
