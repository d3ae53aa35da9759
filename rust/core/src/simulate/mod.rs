//! Runs a schedule under random processing times. All times here are minutes.

mod distribution;
mod draw;
mod visit;

use std::sync::Arc;

use multiversion::multiversion;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::control::Control;
use crate::simd::{from_fn, later};
use crate::{Error, require};
pub use distribution::Distribution;
pub(crate) use distribution::normal_quantile;
pub use draw::Draw;
pub use visit::Visit;
use visit::{LANES, Lanes};

const TOLERANCE: f64 = 1e-6;
const LONGEST: f64 = 1e12;
const MOST_SCENARIOS: usize = 1 << 25;
/// Each batch has its own random stream, which makes the result the same on any number of threads.
const BATCH: usize = 32 * LANES;

/// Slowed minutes are summed in this unit, so that the order of the sum does not matter.
const SLOWED_UNIT: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// For each scenario: its waiting, and its number of breaks.
    pub waiting: Vec<f64>,
    pub breaks: Vec<u32>,
    /// The scenarios in which some cast starts late or breaks, some wait is over its limit, or some step starts late.
    pub failures: usize,
    pub overruns: usize,
    pub delays: usize,
    /// For each cast, the scenarios in which it starts late or breaks.
    pub failures_by_cast: Vec<usize>,
    /// For each visit, the scenarios in which it comes too late: for the start of its cast, or for the charge before.
    pub late_by_visit: Vec<usize>,
    slowed: u128,
}

impl Tally {
    /// The minutes by which casting was drawn out, in all scenarios together.
    pub fn slowed(&self) -> f64 {
        self.slowed as f64 * SLOWED_UNIT
    }

    fn followed_by(mut self, later: Self) -> Self {
        self.waiting.extend(later.waiting);
        self.breaks.extend(later.breaks);
        let ours = self.failures_by_cast.iter_mut().chain(&mut self.late_by_visit);
        ours.zip(later.failures_by_cast.iter().chain(&later.late_by_visit)).for_each(|(sum, more)| *sum += more);
        Self {
            failures: self.failures + later.failures,
            overruns: self.overruns + later.overruns,
            delays: self.delays + later.delays,
            slowed: self.slowed + later.slowed,
            ..self
        }
    }
}

#[derive(Clone, Debug)]
pub struct Simulation {
    pub(crate) visits: Vec<Visit>,
    /// The visits by planned start, each with the one before it on its machine.
    pub(crate) order: Vec<(usize, Option<usize>)>,
    /// Each machine's stops, by start. No stop lies within another, so their ends are in order too.
    downtime: Arc<[Vec<(f64, f64)>]>,
    /// For each visit, the first stop of its machine that ends after its planned start.
    next_stop: Vec<usize>,
    gamma: f64,
    casts: usize,
}

impl Simulation {
    pub fn new(visits: Vec<Visit>, mut downtime: Vec<Vec<(f64, f64)>>, gamma: f64) -> Result<Self, Error> {
        let span = |minutes: &f64| (0.0..LONGEST).contains(minutes);
        let sound = |v: &Visit| {
            let setup = v.setup.unwrap_or(0.0);
            v.machine < downtime.len()
                && v.minutes > 0.0
                && [v.start.abs(), v.minutes, v.deviation, v.transport, v.shortest, v.longest, setup].iter().all(span)
                && v.max_wait >= 0.0
                && v.cast.is_none_or(|cast| cast < visits.len())
                && v.ladle.is_none_or(|(casting, pause)| casting < visits.len() && span(&pause))
        };
        require(visits.iter().all(sound) && span(&gamma), "a step is out of range")?;
        require(visits.last().is_some_and(|visit| visit.cast.is_some()), "every charge ends with casting")?;
        require(
            downtime.iter().flatten().all(|stop| span(&stop.0.abs()) && span(&stop.1.abs())),
            "a downtime is out of range",
        )?;
        for stops in &mut downtime {
            stops.sort_by(|a, b| a.0.total_cmp(&b.0));
            stops.dedup_by(|stop, before| stop.1 <= before.1);
        }
        let casts = visits.iter().filter_map(|visit| visit.cast).max().map_or(0, |last| last + 1);
        Ok(Self {
            visits: Vec::new(),
            order: Vec::new(),
            downtime: downtime.into(),
            next_stop: Vec::new(),
            gamma,
            casts,
        }
        .with(visits))
    }

    pub(crate) fn machines(&self) -> usize {
        self.downtime.len()
    }

    /// Another schedule of the same plan.
    pub(crate) fn with(&self, visits: Vec<Visit>) -> Self {
        let mut by_start: Vec<_> = (0..visits.len()).collect();
        by_start.sort_by(|&a, &b| visits[a].start.total_cmp(&visits[b].start));
        let mut last_on = vec![None; self.downtime.len()];
        let order = by_start.into_iter().map(|index| (index, last_on[visits[index].machine].replace(index))).collect();
        let next_stop = |visit: &Visit| self.downtime[visit.machine].partition_point(|stop| stop.1 <= visit.start);
        let next_stop = visits.iter().map(next_stop).collect();
        Self { visits, order, downtime: self.downtime.clone(), next_stop, gamma: self.gamma, casts: self.casts }
    }

    /// Works on the threads of the rayon pool that it is called in. An interrupt leaves scenarios out.
    pub fn run(&self, draw: Draw, scenarios: usize, seed: u64, control: &Control) -> Result<Tally, Error> {
        require(scenarios <= MOST_SCENARIOS, "there are too many scenarios")?;
        let (casts, visits) = (self.casts, self.visits.len());
        let empty = || Tally { failures_by_cast: vec![0; casts], late_by_visit: vec![0; visits], ..Tally::default() };
        let batch = |mut tally: Tally, batch: usize| {
            let stream = (batch as u64).wrapping_mul(0xD1B5_4A32_D192_ED03);
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_mul(0xBF58_476D_1CE4_E5B9) ^ stream);
            let mut minutes: Vec<Lanes> = self.visits.iter().map(|visit| [visit.minutes; LANES]).collect();
            let mut ends = vec![[f64::MIN; LANES]; visits];
            let end = scenarios.min((batch + 1) * BATCH);
            for first in (batch * BATCH..end).step_by(LANES).take_while(|_| !control.interrupted()) {
                draw.fill(&self.visits, self.gamma, &mut rng, &mut minutes);
                execute(self, &minutes, &mut ends, LANES.min(end - first), &mut tally);
            }
            tally
        };
        let batches = (0..scenarios.div_ceil(BATCH)).into_par_iter().filter(|_| !control.interrupted());
        Ok(batches.fold(empty, batch).reduce(empty, Tally::followed_by))
    }

    /// A late step cannot start on a machine that is down. One that has begun is finished first.
    #[inline(always)]
    fn when_up(&self, index: usize, mut starts: Lanes) -> Lanes {
        let visit = &self.visits[index];
        for &(down, up) in &self.downtime[visit.machine][self.next_stop[index]..] {
            if starts.iter().all(|&start| start < down) {
                break;
            }
            let down = later(down, visit.start + TOLERANCE);
            if up > down {
                starts = from_fn(|lane| if down <= starts[lane] && starts[lane] < up { up } else { starts[lane] });
            }
        }
        starts
    }
}

/// A step starts at its planned time, or once its charge, its machine and its ladle are ready.
#[multiversion(targets("x86_64+avx2"))]
fn execute(simulation: &Simulation, minutes: &[Lanes], ends: &mut [Lanes], count: usize, tally: &mut Tally) {
    let visits = &simulation.visits;
    let counted: Lanes = from_fn(|lane| f64::from(lane < count));
    let hits = |lanes: &Lanes| (0..LANES).filter(|&lane| lanes[lane] * counted[lane] > TOLERANCE).count();
    let [mut waiting, mut over, mut late, mut breaks, mut slowed] = [[0.0; LANES]; 5];
    let mut gaps = vec![[0.0; LANES]; simulation.casts];
    for &(index, before) in &simulation.order {
        let visit = &visits[index];
        let before = before.filter(|_| !visit.started);
        let follows = before.filter(|_| visit.continues());
        let mut start = [visit.start; LANES];
        if let Some(before) = before {
            let pause = visit.setup.or(follows.map(|b| visits[b].shortest - visits[b].minutes)).unwrap_or(0.0);
            start = from_fn(|lane| later(ends[before][lane] + pause, visit.start));
        }
        let previous = index.checked_sub(1).filter(|&previous| visits[previous].cast.is_none());
        let arrival: Option<Lanes> = previous.map(|at| from_fn(|lane| ends[at][lane] + visits[at].transport));
        if !visit.started {
            start = arrival.map_or(start, |arrival| from_fn(|lane| later(arrival[lane], start[lane])));
            // A casting that starts after this step has no end yet in these scenarios.
            if let Some((casting, pause)) = visit.ladle.filter(|&(casting, _)| visits[casting].start < visit.start) {
                start = from_fn(|lane| later(ends[casting][lane] + pause - visit.minutes, start[lane]));
            }
            start = simulation.when_up(index, start);
        }
        if let (Some(previous), Some(arrival)) = (previous, arrival) {
            let past = visit.started && visits[previous].started;
            let limit = if past { f64::INFINITY } else { visits[previous].max_wait };
            // Reported steps may overlap, or come in any order. The wait between two of them is as it was.
            let planned = visits[previous].start + visits[previous].minutes + visits[previous].transport;
            let arrival = if past && visit.start < planned {
                start
            } else if past {
                [planned; LANES]
            } else {
                arrival
            };
            waiting = from_fn(|lane| waiting[lane] + (start[lane] - arrival[lane]));
            over = from_fn(|lane| later(over[lane], start[lane] - arrival[lane] - limit));
        }
        if let Some(cast) = visit.cast {
            let mut gap: Lanes = from_fn(|lane| start[lane] - visit.start);
            if let Some(before) = follows {
                // The charge before is drawn out for as long as it can be. Beyond that, the cast breaks.
                let give = visits[before].longest - visits[before].minutes;
                let idle: Lanes = from_fn(|lane| start[lane] - later(ends[before][lane], visit.start - give));
                gap = from_fn(|lane| idle[lane] - give);
                slowed = from_fn(|lane| slowed[lane] + later(idle[lane] - later(gap[lane], 0.0), 0.0));
                breaks = from_fn(|lane| breaks[lane] + f64::from(gap[lane] > TOLERANCE));
            }
            tally.late_by_visit[index] += hits(&gap);
            gaps[cast] = from_fn(|lane| later(gaps[cast][lane], gap[lane]));
        }
        late = from_fn(|lane| later(late[lane], start[lane] - visit.start));
        ends[index] = from_fn(|lane| start[lane] + minutes[index][lane]);
    }
    let mut any = [0.0; LANES];
    for (gap, failures) in gaps.iter().zip(&mut tally.failures_by_cast) {
        *failures += hits(gap);
        any = from_fn(|lane| later(any[lane], gap[lane]));
    }
    (tally.failures, tally.overruns, tally.delays) =
        (tally.failures + hits(&any), tally.overruns + hits(&over), tally.delays + hits(&late));
    tally.waiting.extend(&waiting[..count]);
    tally.breaks.extend(breaks[..count].iter().map(|&breaks| breaks as u32));
    tally.slowed += slowed[..count].iter().map(|minutes| u128::from((minutes / SLOWED_UNIT) as u64)).sum::<u128>();
}
