//! The planned starts that given machines and orders allow.
//!
//! Only a charge's first step is worth holding back. Every other one is planned as early as it can be, since in a
//! scenario it starts no sooner than planned. So a release time for each job's first step fixes all the times.

use crate::model::problem::{NO_LIMIT, Problem, Solution, Tick};
use crate::timing::{Orders, TemporalNetwork};

/// Passes after which orders are taken to contradict the wait limits.
const MOST_PASSES: usize = 500;

#[derive(Clone, Debug)]
pub struct PlannedStarts<'a> {
    network: TemporalNetwork<'a>,
    pours: Vec<Tick>,
    /// The range of each step's start. Any release times up to the latest can be met.
    earliest: Vec<Tick>,
    pub latest: Vec<Tick>,
    pub solution: Solution,
    /// For each step, the job whose release time its start follows from. There is none if a limit sets the start.
    pub root: Vec<Option<usize>>,
}

impl<'a> PlannedStarts<'a> {
    /// Each step stays between the downtimes that the solution has it between. None if the orders allow no schedule.
    pub fn new(problem: &'a Problem, solution: &Solution) -> Option<Self> {
        let (mut network, pours) = (TemporalNetwork::new(problem), problem.pours());
        network.read(&Orders::new(problem, solution)).then_some(())?;
        let ranges = network.rules.iter().zip(&solution.start).map(|(own, &start)| {
            let stops = &problem.shop.downtime[own.machine];
            let passed = stops.partition_point(|stop| stop.end <= start);
            let for_casting = if own.is_last { pours[own.job] - own.min_lag - own.max_lag } else { -NO_LIMIT };
            let earliest = stops[..passed].last().map_or(-NO_LIMIT, |stop| stop.end).max(for_casting);
            (
                earliest.max(own.earliest),
                stops.get(passed).map_or(NO_LIMIT, |stop| stop.start - own.hold).min(own.latest),
            )
        });
        let (earliest, mut latest): (Vec<_>, Vec<_>) = ranges.unzip();
        for _ in 0..MOST_PASSES {
            network.backward(&mut latest, &pours, |step, due, latest| due.min(latest[step]));
            if (0..latest.len()).any(|step| latest[step] < earliest[step] || network.rules[step].max_lag < 0) {
                break;
            } else if !network.pull_earlier(&mut latest, |_, limit| limit) {
                let (solution, root) = (solution.clone(), vec![None; latest.len()]);
                return Some(Self { network, pours, earliest, latest, solution, root });
            }
        }
        None
    }

    /// The step that a job's release time is for, unless the job has started or has only its casting left.
    pub fn first_step(&self, job: usize) -> Option<usize> {
        let job = &self.network.problem.jobs[job];
        (job.since.is_none() && !job.steps.is_empty()).then_some(job.steps.start)
    }

    /// The earliest schedule in which no job starts before its release time, or before its latest start if that is
    /// sooner.
    pub fn time(&mut self, release: impl Fn(usize) -> Tick) {
        for (step, own) in self.network.rules.iter().enumerate() {
            let released = (self.first_step(own.job) == Some(step)).then(|| release(own.job).min(self.latest[step]));
            let released = released.filter(|&released| released >= self.earliest[step]);
            (self.solution.start[step], self.root[step]) =
                (released.unwrap_or(self.earliest[step]), released.and(Some(own.job)));
        }
        let Self { network, pours, solution, root, .. } = self;
        loop {
            network.forward(&mut solution.start, |step, ready, starts| {
                if ready > starts[step] {
                    let (_, free) = network.arrival_and_free(step, starts);
                    root[step] = root[if ready == free { network.before[step] } else { step - 1 }];
                }
                ready.max(starts[step])
            });
            let pull = |step: usize, limit: Tick, start: Tick| {
                root[step] = root[if limit > start { step + 1 } else { step }];
                limit
            };
            if !network.pull_later(&mut solution.start, pours, pull) {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::problem::MINUTE;
    use crate::samples::{is_valid, solved, under_way};
    use crate::search::mix;

    #[test]
    fn any_release_times_give_a_valid_schedule_whose_starts_follow_their_roots() {
        let mut followed = 0;
        for seed in 0..30 {
            let problem = under_way(seed, 20, 34);
            let Some((best, _)) = solved(&problem).valid().cloned() else { continue };
            let mut planned = PlannedStarts::new(&problem, &best).unwrap();
            let release =
                |job: usize| problem.jobs[job].pour - (mix(seed ^ job as u64) % (120 * MINUTE) as u64) as Tick;
            planned.time(|job| release(job) + 1);
            let later = planned.solution.start.clone();
            planned.time(release);
            assert!(is_valid(&problem, &planned.solution), "seed {seed}");
            for (step, root) in planned.root.iter().enumerate() {
                let is_free = |job: usize| release(job) < planned.latest[planned.first_step(job).unwrap()];
                assert_eq!(
                    later[step] - planned.solution.start[step],
                    Tick::from(root.is_some_and(is_free)),
                    "seed {seed}"
                );
                followed += usize::from(root.is_some_and(is_free));
            }
        }
        assert!(followed > 50, "only {followed} starts follow a release time");
    }
}
