//! Casts whose starts and casters are free to be chosen, and what a choice of them costs.

use std::ops::Range;

use crate::model::problem::{LONGEST, MINUTE, NO_LIMIT, Problem, Solution, Tick, is_time, minutes};
use crate::model::reversed::gcd;
use crate::{Error, require};

/// A random change of a start is at least this large.
const FINEST_SHIFT: Tick = MINUTE / 10;
/// A cast's lateness counts in the usual weight by this share, since few changes to a step move a cast.
const SLOPE_SHARE: f64 = 0.25;

/// What a minute costs: of waiting, of a casting's end before or after it is due, and of a cast's move from its plan.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub waiting: f64,
    pub early: f64,
    pub late: f64,
    pub shift: f64,
}

/// A cast on one of its casters. Its times are starts of the cast, unless they are said to count from that.
#[derive(Clone, Debug)]
pub struct OnCaster {
    pub caster: usize,
    pub earliest: Tick,
    pub latest: Tick,
    /// From the cast's start to its end, and to the start of each job's casting.
    pub length: Tick,
    pub offsets: Vec<Tick>,
    /// For each job that has a due time, the start at which its casting ends just then.
    pub on_time: Vec<Tick>,
    pub planned: Option<Tick>,
}

impl OnCaster {
    /// What a start costs, apart from the waiting. The cost is convex and piecewise linear.
    #[inline]
    pub fn cost(&self, start: Tick, weights: &Weights) -> f64 {
        let due =
            |&on_time: &Tick| (start - on_time) as f64 * if start > on_time { weights.late } else { -weights.early };
        let shift = self.planned.map_or(0.0, |planned| weights.shift * (start - planned).abs() as f64);
        (self.on_time.iter().map(due).sum::<f64>() + shift) / MINUTE as f64
    }

    /// The starts at which the cost's slope changes. Each comes with the slope that it adds before it, and after it.
    pub fn kinks(&self, weights: &Weights) -> impl Iterator<Item = (Tick, f64, f64)> {
        let planned = self.planned.map(|planned| (planned, -weights.shift, weights.shift));
        self.on_time.iter().map(|&on_time| (on_time, -weights.early, weights.late)).chain(planned)
    }
}

/// The start within a range at which a cost with these kinks is least. Of equals it is the nearest to `liked`.
pub fn cheapest_start(kinks: &mut [(Tick, f64, f64)], earliest: Tick, latest: Tick, liked: Tick) -> Tick {
    kinks.sort_unstable_by_key(|&(time, ..)| time);
    let flat = 1e-12 * kinks.iter().map(|(_, before, after)| after - before).sum::<f64>();
    let mut slope: f64 = kinks.iter().map(|(_, before, _)| before).sum();
    let mut best = liked;
    for &(time, before, after) in &*kinks {
        if slope < -flat {
            best = best.max(time);
        }
        slope += after - before;
        if slope > flat {
            best = best.min(time);
            break;
        }
    }
    best.min(latest).max(earliest)
}

#[derive(Clone, Debug)]
pub struct Cast {
    pub jobs: Range<usize>,
    /// What its caster needs before it.
    pub setup: Tick,
    /// The first is preferred where the cost is the same.
    pub choices: Vec<OnCaster>,
}

impl Cast {
    pub fn is_free(&self) -> bool {
        self.choices.len() > 1 || self.choices[0].earliest < self.choices[0].latest
    }
}

/// A cast's place: one of its choices, and its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub choice: usize,
    pub start: Tick,
}

/// A place for each cast, and a solution for the steps.
#[derive(Clone, Debug)]
pub struct Placed {
    pub places: Vec<Place>,
    pub solution: Solution,
}

#[derive(Clone, Debug)]
pub struct MovablePlan {
    /// The casters and castings of its jobs count for nothing.
    pub problem: Problem,
    pub casts: Vec<Cast>,
    pub weights: Weights,
    /// Every start of a cast is a multiple of this.
    pub grid: Tick,
}

impl MovablePlan {
    /// Narrows each cast's windows to what its jobs allow if each is alone in the shop, and to its casters' downtime.
    /// A window may then be empty.
    pub fn new(problem: Problem, mut casts: Vec<Cast>, weights: Weights, grid: Tick) -> Result<Self, Error> {
        let ends: Vec<_> = [0].into_iter().chain(casts.iter().map(|cast| cast.jobs.end)).collect();
        let is_sound = |(cast, &first): (&Cast, &usize)| {
            let is_sound = |own: &OnCaster| {
                let times =
                    [own.earliest, own.latest].into_iter().chain(own.planned).chain(own.on_time.iter().copied());
                let is_span = |span: &Tick| (0..=NO_LIMIT >> 3).contains(span);
                let is_whole = own.offsets.len() == cast.jobs.len() && own.caster < problem.shop.machines();
                is_whole && times.into_iter().all(is_time) && own.offsets.iter().chain([&own.length]).all(is_span)
            };
            let has_jobs = cast.jobs.start == first && !cast.jobs.is_empty() && (0..=LONGEST).contains(&cast.setup);
            has_jobs && !cast.choices.is_empty() && cast.choices.iter().all(is_sound)
        };
        let is_fresh = problem.anchor.is_none() && problem.jobs.iter().all(|job| job.since.is_none());
        let is_whole = ends.last() == Some(&problem.jobs.len()) && !casts.is_empty();
        require(is_whole && is_fresh && casts.iter().zip(&ends).all(is_sound), "a cast is out of range")?;
        let all = [weights.waiting, weights.early, weights.late, weights.shift];
        require(
            all.iter().all(|w| (0.0..=1e9).contains(w)) && (1..=LONGEST).contains(&grid),
            "a weight is out of range",
        )?;
        for Cast { jobs, choices, .. } in &mut casts {
            for own in choices {
                let arrivals =
                    jobs.clone().zip(&own.offsets).map(|(job, offset)| problem.first_arrival(job, own.caster) - offset);
                own.earliest = problem.shop.clear_after(own.caster, arrivals.fold(own.earliest, Tick::max), own.length);
                own.latest = problem.shop.clear_before(own.caster, own.latest, own.length);
            }
        }
        Ok(Self { problem, casts, weights, grid })
    }

    /// Fails unless each cast has one of its choices, and a start that is a time.
    pub fn check(&self, places: &[Place]) -> Result<(), Error> {
        let is_sound = |(cast, place): (&Cast, &Place)| place.choice < cast.choices.len() && is_time(place.start);
        require(
            places.len() == self.casts.len() && self.casts.iter().zip(places).all(is_sound),
            "a place is out of range",
        )
    }

    pub fn on(&self, cast: usize, place: Place) -> &OnCaster {
        &self.casts[cast].choices[place.choice]
    }

    /// The start at which a cast costs least on one of its casters. Of equals it is the planned one, or else the first
    /// from tick 0 on.
    pub fn cheapest_start(&self, cast: usize, choice: usize) -> Tick {
        let own = &self.casts[cast].choices[choice];
        cheapest_start(
            &mut own.kinks(&self.weights).collect::<Vec<_>>(),
            own.earliest,
            own.latest,
            own.planned.unwrap_or(0),
        )
    }

    /// The problem with the casts fixed in their places.
    pub fn fixed(&self, places: &[Place]) -> Problem {
        let mut problem = self.problem.clone();
        for (cast, &place) in self.casts.iter().zip(places) {
            let own = &cast.choices[place.choice];
            for (job, offset) in problem.jobs[cast.jobs.clone()].iter_mut().zip(&own.offsets) {
                (job.caster, job.pour) = (own.caster, (place.start + offset).clamp(-NO_LIMIT, NO_LIMIT));
            }
        }
        problem
    }

    /// The largest unit that divides all times. Some best schedule starts every step and cast at a multiple of it.
    pub fn time_quantum(&self) -> Tick {
        let (problem, machines) = (&self.problem, self.problem.shop.machines());
        let transport = (0..machines * machines).map(|pair| problem.shop.transport(pair / machines, pair % machines));
        let stops = problem.shop.downtime.iter().flatten().flat_map(|stop| [stop.start, stop.end]);
        let of_steps = problem.choices.iter().flat_map(|own| [own.hold(), own.max_lag(), own.earliest, own.latest]);
        let of_casts = self.casts.iter().flat_map(|cast| &cast.choices).flat_map(|own| {
            let lists = own.offsets.iter().chain(&own.on_time).chain(&own.planned).copied();
            lists.chain([own.earliest, own.latest, own.length])
        });
        let times =
            transport.chain(stops).chain(of_steps).chain(of_casts).chain(self.casts.iter().map(|cast| cast.setup));
        times.filter(|time| time.abs() < NO_LIMIT / 2).fold(MINUTE, gcd)
    }

    /// The unit by which starts are changed at random.
    pub fn unit(&self) -> Tick {
        let unit = if self.grid > 1 { self.grid } else { self.time_quantum() };
        unit * ((FINEST_SHIFT + unit - 1) / unit)
    }

    /// Rounds a bound up to the next value that the least cost can take, after allowing for floating-point error.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let (problem, Weights { waiting, early, late, shift }) = (&self.problem, self.weights);
        let thousandths = [waiting, early, late, shift].map(|weight| 1000.0 * weight);
        let lowered = bound - 1e-11 * bound.abs();
        if !bound.is_finite()
            || problem.gamma.fract() > 0.0
            || thousandths.iter().any(|each| (each - each.round()).abs() > 1e-10)
        {
            return if bound.is_finite() { lowered } else { bound };
        }
        let sizes = problem
            .choices
            .iter()
            .flat_map(|own| [own.buffer, own.cost, own.deviation * Tick::from(problem.gamma > 0.0)]);
        let weight = thousandths.into_iter().map(|each| each.round() as Tick).fold(0, gcd).max(1) as f64 / 1000.0;
        let quantum = weight * minutes(sizes.fold(self.time_quantum(), gcd));
        (lowered / quantum).ceil() * quantum
    }

    /// What a job waits at least for its buffers, on any machines.
    pub fn least_buffers(&self, job: usize) -> Tick {
        let least =
            |step: usize| self.problem.choices_of(step).iter().map(|own| own.buffer + own.cost).min().unwrap_or(0);
        self.problem.jobs[job].steps.clone().map(least).sum()
    }

    /// The minutes that the budget of deviations adds to the waiting at least, on any machines.
    pub fn least_protection(&self) -> f64 {
        let least = |step: usize| self.problem.choices_of(step).iter().map(|own| own.deviation).min().unwrap_or(0);
        self.problem.jobs.iter().map(|job| minutes(self.problem.protection(job.steps.clone().map(least)))).sum()
    }

    /// What the waiting costs even if no job ever waits for another.
    pub fn least_waiting_cost(&self) -> f64 {
        let buffers: f64 = (0..self.problem.jobs.len()).map(|job| minutes(self.least_buffers(job))).sum();
        self.weights.waiting * (buffers + self.least_protection())
    }

    /// What a minute typically costs. Temperatures and penalties are in proportion to it.
    pub fn usual_weight(&self) -> f64 {
        let kinks = self.casts.iter().flat_map(|cast| cast.choices[0].kinks(&self.weights));
        let slope = kinks.map(|(_, before, after)| after.max(-before)).sum::<f64>() / self.casts.len() as f64;
        Some(self.weights.waiting.max(SLOPE_SHARE * slope)).filter(|&weight| weight > 0.0).unwrap_or(1.0)
    }
}
