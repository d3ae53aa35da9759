use super::*;
use crate::model::problem::{MINUTE, NO_LIMIT, Solution};
use crate::samples::{crowded, is_valid, poor_start, solved, under_way};

#[test]
fn the_timeline_agrees_with_a_full_timing_after_every_move_and_every_undo() {
    let (mut timed, mut valid, mut held) = (0, 0, 0);
    for seed in 0..60 {
        let problem = if seed % 3 == 0 { crowded(seed, 25, 24) } else { under_way(seed, 25, 32) };
        let start = solved(&problem).best.map_or_else(|| poor_start(&problem), |(solution, _)| solution);
        let (mut timeline, neighbours) = (Timeline::new(&problem, &start), Neighbours::new(&problem));
        let mut mover = Mover::new(&neighbours, seed);
        for _ in 0..400 {
            let (mark, before, step) = (timeline.mark(), timeline.solution(), mover.below(problem.steps.len()));
            let is_timed = mover.propose(&mut timeline.orders, step) && timeline.propagate(1000, |_, _| true);
            if is_timed {
                let solution = timeline.orders.solution();
                assert!(problem.has_no_clash(&solution), "seed {seed}");
                held += usize::from(timeline.held_starts().expect("the times are right") > 0);
                (timed, valid) = (timed + 1, valid + usize::from(timeline.violation == 0.0));
            }
            if !is_timed || timeline.violation > mark.violation + 10.0 * MINUTE as f64 * mover.unit() {
                timeline.undo(mark);
                assert_eq!(timeline.solution(), before, "seed {seed}");
            }
        }
    }
    assert!(timed > 10_000 && valid > 300 && held < timed / 200, "{timed} timed, {valid} valid, {held} held");
}

#[test]
fn a_start_that_is_off_by_a_tick_fails_the_comparison() {
    let problem = crowded(0, 10, 30);
    let mut timeline = Timeline::new(&problem, &poor_start(&problem));
    timeline.orders.links[1].start -= 1;
    assert_eq!(timeline.held_starts(), None);
}

#[test]
fn orders_that_form_a_cycle_are_refused_and_give_way_to_the_order_of_casting() {
    let problem = crowded(0, 10, 30);
    let mut solution = poor_start(&problem);
    // A route that comes back to a stage has two steps on one machine. Here the later one goes first.
    let job = problem.jobs.iter().find(|job| job.steps.len() == 4).unwrap();
    solution.start.swap(job.steps.start + 1, job.steps.start + 3);
    assert!(!TemporalNetwork::new(&problem).read(&Orders::new(&problem, &solution)));
    assert_eq!(Timeline::new(&problem, &solution).solution(), poor_start(&problem));
}

#[test]
fn the_forward_pass_gives_a_valid_schedule_in_which_no_step_can_start_sooner() {
    let mut plans = 0;
    for seed in 0..40 {
        let (problem, mut starts) = (under_way(seed, 20, 32), Vec::new());
        let Some((latest, _)) = solved(&problem).valid().cloned() else { continue };
        let (mut network, pours) = (TemporalNetwork::new(&problem), problem.pours());
        assert!(network.read(&Orders::new(&problem, &latest)));
        starts.resize(problem.steps.len(), -NO_LIMIT);
        loop {
            network.forward(&mut starts, |step, ready, starts| network.first_from(step, ready.max(starts[step])));
            if !network.pull_later(&mut starts, &pours, |_, limit, _| limit) {
                break;
            }
        }
        let earliest = Solution { start: starts, ..latest };
        assert!(is_valid(&problem, &earliest), "seed {seed}");
        for step in 0..problem.steps.len() {
            let mut sooner = earliest.clone();
            sooner.start[step] -= 1;
            assert!(!is_valid(&problem, &sooner), "seed {seed}, step {step}");
        }
        plans += 1;
    }
    assert!(plans >= 15, "only {plans} plans have a schedule");
}
