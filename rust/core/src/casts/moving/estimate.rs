//! A quick estimate of what a move of steps costs. Most moves are hopeless, and this spares them the full timing.

use super::plan::Placed;
use super::timer::MoveTimer;
use crate::model::problem::{Tick, minutes};
use crate::timing::Orders;

/// The state that was last accepted, job by job.
#[derive(Debug, Default)]
pub struct Estimator {
    /// Each job's caster and the start of its casting.
    castings: Vec<(usize, Tick)>,
    /// How long each job idles.
    idle: Vec<Tick>,
    /// The jobs that a move has touched, each with how long it now idles.
    touched: Vec<(usize, Tick)>,
}

impl Estimator {
    pub fn accept(&mut self, timer: &MoveTimer) {
        let (network, Placed { places, solution }) = (&timer.network, &timer.found);
        self.castings.clear();
        for (cast, place) in timer.plan.casts.iter().zip(places) {
            let own = &cast.choices[place.choice];
            self.castings.extend(own.offsets.iter().map(|offset| (own.caster, place.start + offset)));
        }
        self.idle.clear();
        self.idle.resize(self.castings.len(), 0);
        for (step, own) in network.rules.iter().enumerate() {
            self.idle[own.job] += own.idle(solution.start[step], network.next(step, &solution.start, &timer.pours));
        }
    }

    /// Times backward just the jobs that a move has touched, with the casts in place and with no regard for downtime or
    /// wait limits. Returns by how many minutes they idle more, and by how many one of them would start too early.
    pub fn after_move(&mut self, orders: &mut Orders) -> (f64, f64) {
        let (problem, mut too_early, mut last) = (orders.problem, 0, usize::MAX);
        self.touched.clear();
        for ago in 0.. {
            let Some(link) = orders.changed(ago) else { break };
            if !orders.is_step(link) || std::mem::replace(&mut last, link) == link {
                continue;
            }
            let job = orders.links[link].job as usize;
            let ((mut machine, mut next), mut idle, steps) = (self.castings[job], 0, problem.jobs[job].steps.clone());
            for step in steps.clone().rev() {
                let own = orders.links[step];
                let due = next - own.hold - problem.shop.transport(own.machine as usize, machine);
                next = due.min(orders.links[own.after as usize].start - own.hold);
                orders.set_start(step, next);
                (idle, machine) = (idle + due - next, own.machine as usize);
            }
            too_early = too_early.max(problem.choices[orders.links[steps.start].choice as usize].earliest - next);
            match self.touched.iter_mut().find(|(other, _)| *other == job) {
                Some((_, known)) => *known = idle,
                None => self.touched.push((job, idle)),
            }
        }
        (self.touched.iter().map(|&(job, idle)| minutes(idle - self.idle[job])).sum(), minutes(too_early))
    }
}
