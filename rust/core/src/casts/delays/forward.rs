//! The least delays that given machines and orders allow.
//!
//! Every rule is a lower limit on one time in terms of another: a step follows the one before it, and is also
//! drawn after it by its wait limit. Raising times until all rules hold gives the earliest schedule, in which
//! every cast has its least delay at once.

use super::{CastPlan, Delayed};
use crate::model::problem::{Solution, Tick};
use crate::timing::Orders;

pub struct Forward<'a> {
    cast_plan: CastPlan<'a>,
    /// The jobs in rough order of time, and each job's place in it. The earliest stale job is timed first.
    order: Vec<usize>,
    place: Vec<usize>,
    jobs_of: Vec<Vec<usize>>,
    /// The next cast on each cast's caster.
    follower: Vec<Option<usize>>,
    stale: Vec<bool>,
    cursor: usize,
    pub start: Vec<Tick>,
    pub delays: Vec<Tick>,
    pub cost: f64,
    pub work: u64,
}

impl<'a> Forward<'a> {
    /// `delays` need only be roughly right.
    pub fn new(timeline: &Orders, cast_plan: CastPlan<'a>, delays: &[Tick]) -> Self {
        let jobs = &timeline.problem.jobs;
        let mut order: Vec<_> = (0..jobs.len()).collect();
        order.sort_by_key(|&job| jobs[job].pour + delays[jobs[job].cast]);
        let (mut place, mut jobs_of) = (vec![0; jobs.len()], vec![Vec::new(); delays.len()]);
        for (position, &job) in order.iter().enumerate() {
            place[job] = position;
            jobs_of[jobs[job].cast].push(job);
        }
        let mut follower = vec![None; delays.len()];
        for (index, cast) in cast_plan.casts.iter().enumerate() {
            cast.after.into_iter().for_each(|before| follower[before] = Some(index));
        }
        let (stale, start) = (vec![true; jobs.len()], vec![0; timeline.problem.steps.len()]);
        Self {
            cast_plan,
            order,
            place,
            jobs_of,
            follower,
            stale,
            cursor: 0,
            start,
            delays: delays.to_vec(),
            cost: 0.0,
            work: 0,
        }
    }

    /// Fails if the orders allow no schedule, or none that costs at most `limit`.
    pub fn time(&mut self, timeline: &Orders, limit: f64) -> bool {
        self.start.fill(Tick::MIN / 2);
        self.stale.fill(true);
        self.delays.fill(0);
        (self.cursor, self.cost) = (0, 0.0);
        let mut fits = (0..self.delays.len()).all(|cast| self.postpone(timeline, cast, 0));
        let mut budget = 60 * self.order.len();
        while fits && self.cursor < self.order.len() {
            let position = self.cursor;
            self.cursor += 1;
            if std::mem::take(&mut self.stale[position]) {
                budget -= 1;
                self.work += 60;
                fits = self.time_job(timeline, self.order[position]) && self.cost <= limit && budget > 0;
            }
        }
        fits
    }

    pub fn delayed(&self, timeline: &Orders) -> Delayed {
        Delayed { delays: self.delays.clone(), solution: Solution { start: self.start.clone(), ..timeline.solution() } }
    }

    fn touch(&mut self, job: usize) {
        self.stale[self.place[job]] = true;
        self.cursor = self.cursor.min(self.place[job]);
    }

    /// Delays a cast by at least `wanted`, and those after it as that requires.
    fn postpone(&mut self, timeline: &Orders, first: usize, mut wanted: Tick) -> bool {
        let mut next = Some(first);
        while let Some(cast) = next {
            let delay = self.cast_plan.allowed(timeline.problem, &self.delays, cast, wanted.max(self.delays[cast]));
            if delay == self.delays[cast] {
                break;
            } else if delay > self.cast_plan.casts[cast].most {
                return false;
            }
            self.cost += self.cast_plan.casts[cast].weight * (delay - self.delays[cast]) as f64;
            self.delays[cast] = delay;
            for position in 0..self.jobs_of[cast].len() {
                self.touch(self.jobs_of[cast][position]);
            }
            self.work += 4 * self.jobs_of[cast].len() as u64;
            (next, wanted) = (self.follower[cast], 0);
        }
        true
    }

    fn time_job(&mut self, timeline: &Orders, index: usize) -> bool {
        let (problem, links) = (timeline.problem, &timeline.links);
        let job = &problem.jobs[index];
        let lead = |step: usize| {
            let next = if step + 1 == job.steps.end { job.caster } else { links[step + 1].machine as usize };
            links[step].hold + problem.shop.transport(links[step].machine as usize, next)
        };
        let mut ready = Tick::MIN;
        for step in job.steps.clone() {
            let before = links[step].before as usize;
            let free = self.start.get(before).map_or(Tick::MIN, |start| start + links[before].hold);
            if !self.raise(timeline, step, ready.max(free)) {
                return false;
            }
            ready = self.start[step] + lead(step);
        }
        let mut next = job.pour + self.delays[job.cast];
        if ready > next {
            return self.postpone(timeline, job.cast, ready - job.pour);
        }
        for step in job.steps.clone().rev() {
            let due = next - lead(step);
            if !self.raise(timeline, step, due - problem.choices[links[step].choice as usize].max_lag()) {
                return false;
            }
            if self.start[step] > due {
                self.touch(index);
            }
            next = self.start[step];
        }
        true
    }

    #[inline]
    fn raise(&mut self, timeline: &Orders, step: usize, at_least: Tick) -> bool {
        let (problem, link) = (timeline.problem, &timeline.links[step]);
        let choice = &problem.choices[link.choice as usize];
        if at_least.max(choice.earliest) > self.start[step] {
            self.start[step] = problem.shop.clear_after(choice.machine, at_least.max(choice.earliest), link.hold);
            if timeline.is_step(link.after as usize) && self.start[link.after as usize] < self.start[step] + link.hold {
                self.touch(timeline.links[link.after as usize].job as usize);
            }
        }
        self.start[step] <= choice.latest && choice.max_lag() >= 0
    }
}
