//! Quick arguments that a problem has no solution.
//!
//! An overload is found by energetic reasoning: each step must spend some least time within a span, wherever it is
//! placed.

use crate::Problem;
use crate::model::problem::Tick;
use crate::model::reversed::ReversedProblem;

/// So that a huge plan is still quick, only about so many pairs of a span and a step are looked at, for so many sets of
/// machines.
const MOST_PAIRS: usize = 1_000_000;
const MOST_MACHINE_SETS: usize = 32;

/// Some machines must do more in a span than they have time for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Overload {
    pub machines: Vec<usize>,
    pub from: Tick,
    pub to: Tick,
    pub needed: Tick,
    pub available: Tick,
    /// The jobs that need them then.
    pub jobs: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// These jobs have no schedule even alone in the shop.
    Stranded(Vec<usize>),
    Overload(Overload),
}

pub fn explain(problem: &Problem) -> Vec<Reason> {
    match ReversedProblem::new(problem) {
        Err(jobs) => vec![Reason::Stranded(jobs)],
        Ok(reversed) => overloads(&reversed).into_iter().map(Reason::Overload).collect(),
    }
}

/// A step's window, or a downtime as a step that cannot move.
#[derive(Clone, Copy, Debug)]
struct Demand {
    job: Option<usize>,
    hold: Tick,
    earliest_end: Tick,
    latest_start: Tick,
}

impl Demand {
    /// However the step is placed, a span that begins at `from` holds this much of it from this time on.
    fn inside(&self, from: Tick) -> (Tick, Tick) {
        (self.hold.min(self.earliest_end - from), self.latest_start.max(from))
    }

    fn between(&self, from: Tick, to: Tick) -> Tick {
        let (most, since) = self.inside(from);
        most.min(to - since).max(0)
    }
}

/// The worst overload of each set of machines that some step is confined to, earliest first.
pub(crate) fn overloads(reversed: &ReversedProblem) -> Vec<Overload> {
    let pools_of = |step: usize| reversed.modes_of(step).iter().map(|mode| mode.pool);
    let mut sets: Vec<Vec<usize>> = (0..reversed.steps.len()).map(|step| pools_of(step).collect()).collect();
    sets.sort_unstable_by(|a, b| (b.len(), a).cmp(&(a.len(), b)));
    sets.dedup();
    let overload = |pools: &Vec<usize>| {
        let machines: Vec<_> = pools.iter().flat_map(|&pool| &reversed.identical.machines[pool]).copied().collect();
        let confined = (0..reversed.steps.len()).filter(|&step| pools_of(step).all(|pool| pools.contains(&pool)));
        let steps = confined.map(|step| {
            let modes = reversed.modes_of(step).iter();
            let hold = modes.clone().map(|mode| mode.hold).min().unwrap_or(0);
            Demand {
                job: Some(reversed.charges[reversed.steps[step].charge].job),
                hold,
                earliest_end: modes.clone().map(|mode| -mode.last - mode.hold).min().unwrap_or(0) + hold,
                latest_start: modes.map(|mode| -mode.first).max().unwrap_or(0) - hold,
            }
        });
        let stops = machines.iter().flat_map(|&machine| &reversed.problem.shop.downtime[machine]);
        let stops =
            stops.map(|s| Demand { job: None, hold: s.end - s.start, earliest_end: s.end, latest_start: s.start });
        let demands = steps.chain(stops).collect();
        worst_span(machines, demands)
    };
    let mut found: Vec<_> = sets.iter().take(MOST_MACHINE_SETS).filter_map(overload).collect();
    found.sort_by_key(|overload| overload.to);
    found
}

fn worst_span(mut machines: Vec<usize>, mut demands: Vec<Demand>) -> Option<Overload> {
    demands.sort_by_key(|demand| demand.earliest_end);
    let steps = demands.iter().filter(|demand| demand.job.is_some());
    let mut froms: Vec<_> = steps.flat_map(|demand| [demand.earliest_end - demand.hold, demand.latest_start]).collect();
    froms.sort_unstable();
    froms.dedup();
    let (count, reach) = (machines.len() as i128, (MOST_PAIRS / froms.len().max(1)).max(64));

    let (mut worst, mut events) = ((0, 0, 0), Vec::new());
    for (index, &from) in froms.iter().enumerate() {
        let begin = demands.partition_point(|demand| demand.earliest_end <= from);
        events.clear();
        for demand in demands[begin..].iter().take(if index == 0 { usize::MAX } else { reach }) {
            let (most, since) = demand.inside(from);
            events.extend([(since, 1), (since + most, -1)]);
        }
        events.sort_unstable();
        let (mut excess, mut busy, mut before) = (0, 0, from);
        for &(time, change) in &events {
            excess += (busy - count) * i128::from(time - before);
            (busy, before) = (busy + change, time);
            if excess > worst.0 {
                worst = (excess, from, time);
            }
        }
    }

    let (excess, from, to) = worst;
    let total = |steps: bool| {
        let those = demands.iter().filter(|demand| demand.job.is_some() == steps);
        those.fold(0, |sum: Tick, demand| sum.saturating_add(demand.between(from, to)))
    };
    let mut jobs: Vec<_> = demands.iter().filter(|d| d.between(from, to) > 0).filter_map(|d| d.job).collect();
    jobs.sort_unstable();
    jobs.dedup();
    machines.sort_unstable();
    let available = (to - from).saturating_mul(count as Tick) - total(false);
    (excess > 0).then(|| Overload { machines, from, to, needed: total(true), available, jobs })
}
