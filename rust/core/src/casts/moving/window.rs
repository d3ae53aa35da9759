//! Some hours of a long plan as a plan of their own, so that a move costs the same however long the plan is.

use std::ops::Range;

use super::plan::{Cast, MovablePlan, OnCaster, Place, Placed};
use super::timer::MoveTimer;
use crate::model::problem::Tick;
use crate::model::subproblem::Subproblem;

/// A window has the jobs that are cast up to this many usual steps before or after its free casts.
const MARGIN: Tick = 2;
/// Steps and casts that are further from it than this many usual steps are taken not to meet it.
const APART: Tick = 24;

pub struct Window {
    pub plan: MovablePlan,
    /// The whole's schedule, as one of the window.
    pub start: Placed,
    subproblem: Subproblem,
    /// The casts of the whole that may move here. They are the window's first casts.
    free: Vec<usize>,
}

impl Window {
    /// The jobs around some casts. The other casts stay where they are, and the other jobs' steps become downtime.
    pub fn new(timer: &MoveTimer, free: &[usize]) -> Self {
        let (whole, Placed { places, solution }, usual) = (timer.plan, &timer.found, timer.plan.problem.usual_hold());
        let span = |cast: usize| places[cast].start..places[cast].start + whole.on(cast, places[cast]).length;
        let first = free.iter().map(|&cast| span(cast).start).min().unwrap_or(0);
        let end = free.iter().map(|&cast| span(cast).end).max().unwrap_or(0);
        let [inside, near] = [MARGIN, APART].map(|steps| first - steps * usual..end + steps * usual);
        let meets = |span: Range<Tick>| span.start < near.end && near.start < span.end;

        let (mut jobs, mut casts, mut own_places) = (Vec::new(), Vec::new(), Vec::new());
        for &index in free {
            let cast = &whole.casts[index];
            let narrowed = |own: &OnCaster| OnCaster {
                earliest: own.earliest.max(near.start.div_euclid(whole.grid) * whole.grid),
                latest: own
                    .latest
                    .min((near.end - own.length).div_euclid(whole.grid) * whole.grid)
                    .max(own.earliest.min(own.latest)),
                ..own.clone()
            };
            let choices = cast.choices.iter().map(narrowed).collect();
            casts.push(Cast { jobs: jobs.len()..jobs.len() + cast.jobs.len(), setup: cast.setup, choices });
            jobs.extend(cast.jobs.clone());
            own_places.push(places[index]);
        }
        for index in (0..places.len()).filter(|cast| !free.contains(cast) && meets(span(*cast))) {
            let (cast, start, first) = (&whole.casts[index], places[index].start, jobs.len());
            jobs.extend(cast.jobs.clone().filter(|&job| inside.contains(&timer.pours[job])));
            let offsets = jobs[first..].iter().map(|&job| timer.pours[job] - start).collect();
            let OnCaster { caster, length, .. } = *whole.on(index, places[index]);
            let own = OnCaster {
                caster,
                earliest: start,
                latest: start,
                length,
                offsets,
                on_time: Vec::new(),
                planned: None,
            };
            casts.push(Cast { jobs: first..jobs.len(), setup: cast.setup, choices: vec![own] });
            own_places.push(Place { choice: 0, start });
        }
        let (fixed, mut is_inside) = (whole.fixed(places), vec![false; timer.pours.len()]);
        jobs.iter().for_each(|&job| is_inside[job] = true);
        let outside = (0..is_inside.len()).filter(|&job| !is_inside[job]).flat_map(|job| fixed.spans(job, solution));
        let subproblem =
            Subproblem::new(&fixed, &jobs, |_| 0, outside.filter(|&(_, start, end)| meets(start..end)).collect());
        let plan = MovablePlan { problem: subproblem.problem.clone(), casts, ..*whole };
        Self {
            plan,
            start: Placed { places: own_places, solution: subproblem.read(solution) },
            subproblem,
            free: free.to_vec(),
        }
    }

    /// A schedule of the whole, with one of the window in it. It gives orders, but its times may clash.
    pub fn written_into(&self, own: &Placed, whole: &Placed) -> Placed {
        let mut whole = whole.clone();
        self.free.iter().zip(&own.places).for_each(|(&cast, &place)| whole.places[cast] = place);
        self.subproblem.write_back(&own.solution, &mut whole.solution);
        whole
    }
}
