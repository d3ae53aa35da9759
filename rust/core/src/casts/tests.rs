use super::delays::{self, CastPlan, Outcome};
use super::rescue::{self, Pace, Pour, Remedy, Request, Shift};
use crate::control::Control;
use crate::model::problem::{Job, MINUTE, NO_LIMIT, Problem, Solution, Tick};
use crate::samples::{crowded, is_valid, solved};

const CASTER: usize = 5;
const JOBS_IN_CAST: usize = 3;
const CASTING: Tick = 24 * MINUTE;

/// Six casts on one caster, each with a setup of its own, and planned as early as those allow.
fn in_casts(seed: u64) -> (Problem, Vec<delays::Cast>) {
    let (mut problem, mut free) = (crowded(seed, 6 * JOBS_IN_CAST, 0), 30 * MINUTE);
    let cast = |(index, jobs): (usize, &mut [Job])| {
        let (setup, length) = ((seed as Tick + 7 * index as Tick) % 20 * MINUTE, CASTING * jobs.len() as Tick);
        let start = free + setup;
        free = start + length;
        jobs.iter_mut().zip(0..).for_each(|(job, rank)| (job.cast, job.pour) = (index, start + rank * CASTING));
        let after = index.checked_sub(1);
        delays::Cast { caster: CASTER, start, length, setup, after, least: 0, most: NO_LIMIT, weight: 1.0 }
    };
    let casts = problem.jobs.chunks_mut(JOBS_IN_CAST).enumerate().map(cast).collect();
    (problem, casts)
}

/// The problem and its casts after their least delays, with a schedule.
fn delayed(seed: u64) -> Option<(Problem, Vec<delays::Cast>, Solution)> {
    let ((mut problem, mut casts), control) = (in_casts(seed), Control::new(None).unwrap());
    let outcome = delays::least_delays(&problem, CastPlan { casts: &casts }, None, seed, 0.02, &control).unwrap();
    let Outcome::Delayed(found) = outcome else { return None };
    problem.jobs.iter_mut().for_each(|job| job.pour += found.delays[job.cast]);
    casts.iter_mut().zip(found.delays).for_each(|(cast, delay)| cast.start += delay);
    Some((problem, casts, found.solution))
}

#[test]
fn delays_keep_each_casts_own_setup_and_seldom_leave_room_to_start_all_casts_sooner() {
    let plans: Vec<_> = (0..10).filter_map(delayed).collect();
    assert!(plans.len() >= 8, "only {} plans got delays", plans.len());
    let mut with_room = 0;
    for (mut problem, casts, solution) in plans {
        assert!(is_valid(&problem, &solution));
        assert!(casts.windows(2).all(|pair| pair[0].start + pair[0].length + pair[1].setup <= pair[1].start));
        problem.jobs.iter_mut().for_each(|job| job.pour -= MINUTE);
        with_room += usize::from(solved(&problem).valid().is_some());
    }
    assert!(with_room <= 1, "{with_room} plans could start a minute sooner");
}

fn rescued(problem: &Problem, casts: &[delays::Cast], old: &Solution) -> rescue::Rescued {
    let cast = |(index, cast): (usize, &delays::Cast)| {
        let (jobs, delays::Cast { caster, start, setup, .. }) =
            (index * JOBS_IN_CAST..(index + 1) * JOBS_IN_CAST, cast.clone());
        rescue::Cast { caster, start, setup, restart: setup, jobs, since: None, ended: false }
    };
    let (ready, longest) = (-NO_LIMIT, CASTING + 3 * MINUTE);
    let pour =
        Pour { standard: CASTING, shortest: CASTING, longest, ready, safe: ready, due: NO_LIMIT, ..Pour::default() };
    let shift = Shift {
        bare: problem,
        buffered: &problem.clone().anchored(old.clone(), 1000 * MINUTE).unwrap(),
        casts: &casts.iter().enumerate().map(cast).collect::<Vec<_>>(),
        pours: &vec![pour; problem.jobs.len()],
        requests: &vec![Request::default(); problem.steps.len()],
        now: 0,
        horizon: NO_LIMIT,
        grid: 1,
        pace: Pace::Standard,
        break_price: 0.0,
        allowed: [Remedy::Postponement, Remedy::Wait].into_iter().collect(),
    };
    rescue::rescue(&shift, old, None, 0, 1.0, &Control::new(None).unwrap()).unwrap()
}

#[test]
fn a_rescue_leaves_a_valid_schedule_alone_and_gets_round_an_outage_without_a_gap_in_any_cast() {
    let (mut plans, mut within_limits) = (0, 0);
    for (mut problem, casts, old) in (0..20).filter_map(delayed) {
        let calm = rescued(&problem, &casts, &old);
        assert_eq!((calm.solution, calm.pours[0].0), (old.clone(), casts[0].start));

        problem.shop = problem.shop.with_downtime([0, 1].map(|furnace| (furnace, 200 * MINUTE, 290 * MINUTE)).into());
        let rescue::Rescued { solution, pours } = rescued(&problem, &casts, &old);
        problem.jobs.iter_mut().zip(&pours).for_each(|(job, &(start, _))| job.pour = start);
        assert!(pours.chunks(JOBS_IN_CAST).all(|cast| cast.windows(2).all(|pair| pair[0].1 == pair[1].0)));
        assert!(pours[pours.len() - 1].0 > calm.pours[pours.len() - 1].0);
        assert!(is_valid(&problem.admitting(&solution), &solution));
        (plans, within_limits) = (plans + 1, within_limits + usize::from(is_valid(&problem, &solution)));
    }
    // A rescue may concede a wait limit. Over many seeds, about seven plans in ten keep all of theirs.
    assert!(plans >= 12 && 2 * within_limits > plans, "{within_limits} of {plans} keep their wait limits");
}
