//! Runs a schedule under random processing times. All times here are minutes.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::control::Control;
use crate::{Error, require};

const TOLERANCE: f64 = 1e-6;
const LONGEST: f64 = 1e12;
const MOST_SCENARIOS: usize = 1 << 25;
/// Scenarios that run side by side, so that the compiler can vectorise across them.
const LANES: usize = 8;
/// Each batch has its own random stream, which makes the result the same on any number of threads.
const BATCH: usize = 32 * LANES;

type Lanes = [f64; LANES];

/// How a step's real time `minutes + deviation * x` is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Draw {
    /// Uniform in [-1, 1], then scaled down if the charge's sum of `|x|` is over gamma.
    Inside,
    /// The point of the same set at which the steel waits longest.
    Worst,
    Uniform,
    /// With the deviation as two standard deviations.
    Normal,
    /// With the same mean and standard deviation as `Normal`.
    Lognormal,
}

/// One step of one charge, casting included. Steps come charge by charge, each in route order.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub machine: usize,
    pub start: f64,
    pub minutes: f64,
    pub deviation: f64,
    /// To the next step, and the limit on the wait for it.
    pub transport: f64,
    pub max_wait: f64,
    /// For a casting step, its cast.
    pub cast: Option<usize>,
    /// It has started in reality, so it stays where it is.
    pub started: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// For each scenario.
    pub waiting: Vec<f64>,
    /// The scenarios in which some cast breaks, some wait is over its limit, or some step starts late.
    pub breaks: usize,
    pub overruns: usize,
    pub delays: usize,
    /// For each cast, the scenarios in which it breaks.
    pub breaks_by_cast: Vec<usize>,
}

#[derive(Debug)]
pub struct Simulation {
    visits: Vec<Visit>,
    /// The visits by planned start, each with the one before it on its machine.
    order: Vec<(usize, Option<usize>)>,
    /// For each machine, sorted by start.
    downtime: Vec<Vec<(f64, f64)>>,
    gamma: f64,
    setup: f64,
    casts: usize,
}

impl Simulation {
    pub fn new(visits: Vec<Visit>, mut downtime: Vec<Vec<(f64, f64)>>, gamma: f64, setup: f64) -> Result<Self, Error> {
        let span = |minutes: &f64| (0.0..LONGEST).contains(minutes);
        let sound = |v: &Visit| {
            v.machine < downtime.len()
                && v.minutes > 0.0
                && [v.start.abs(), v.minutes, v.deviation, v.transport].iter().all(span)
                && v.max_wait >= 0.0
                && v.cast.is_none_or(|cast| cast < visits.len())
        };
        require(visits.iter().all(sound) && span(&gamma) && span(&setup), "a step is out of range")?;
        require(visits.last().is_some_and(|visit| visit.cast.is_some()), "every charge ends with casting")?;
        require(
            downtime.iter().flatten().all(|stop| span(&stop.0.abs()) && span(&stop.1.abs())),
            "a downtime is out of range",
        )?;
        downtime.iter_mut().for_each(|stops| stops.sort_by(|a, b| a.0.total_cmp(&b.0)));

        let mut by_start: Vec<_> = (0..visits.len()).collect();
        by_start.sort_by(|&a, &b| visits[a].start.total_cmp(&visits[b].start));
        let mut last_on = vec![None; downtime.len()];
        let order = by_start.into_iter().map(|index| (index, last_on[visits[index].machine].replace(index))).collect();
        let casts = visits.iter().filter_map(|visit| visit.cast).max().map_or(0, |last| last + 1);
        Ok(Self { visits, order, downtime, gamma, setup, casts })
    }

    /// Works on the threads of the rayon pool that it is called in. An interrupt leaves scenarios out.
    pub fn run(&self, draw: Draw, scenarios: usize, seed: u64, control: &Control) -> Result<Tally, Error> {
        require(scenarios <= MOST_SCENARIOS, "there are too many scenarios")?;
        let empty = || Tally { breaks_by_cast: vec![0; self.casts], ..Tally::default() };
        let batch = |mut tally: Tally, batch: usize| {
            let stream = (batch as u64).wrapping_mul(0xD1B5_4A32_D192_ED03);
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_mul(0xBF58_476D_1CE4_E5B9) ^ stream);
            let mut minutes: Vec<Lanes> = self.visits.iter().map(|visit| [visit.minutes; LANES]).collect();
            let mut ends = vec![[f64::MIN; LANES]; self.visits.len()];
            let end = scenarios.min((batch + 1) * BATCH);
            for first in (batch * BATCH..end).step_by(LANES).take_while(|_| !control.interrupted()) {
                self.draw(draw, &mut rng, &mut minutes);
                self.execute(&minutes, &mut ends, LANES.min(end - first), &mut tally);
            }
            tally
        };
        let batches = (0..scenarios.div_ceil(BATCH)).into_par_iter().filter(|_| !control.interrupted());
        Ok(batches.fold(empty, batch).reduce(empty, |mut all, later| {
            all.waiting.extend(later.waiting);
            all.breaks_by_cast.iter_mut().zip(later.breaks_by_cast).for_each(|(sum, more)| *sum += more);
            Tally {
                breaks: all.breaks + later.breaks,
                overruns: all.overruns + later.overruns,
                delays: all.delays + later.delays,
                ..all
            }
        }))
    }

    fn draw(&self, draw: Draw, rng: &mut Xoshiro256PlusPlus, mut minutes: &mut [Lanes]) {
        for route in self.visits.split_inclusive(|visit| visit.cast.is_some()) {
            let real;
            (real, minutes) = minutes.split_at_mut(route.len());
            let mut used = [0.0; LANES];
            for (index, (visit, x)) in route.iter().zip(&mut *real).enumerate().filter(|(_, (v, _))| v.deviation > 0.0)
            {
                match draw {
                    Draw::Inside | Draw::Uniform => x.fill_with(|| 2.0 * rng.random::<f64>() - 1.0),
                    Draw::Normal => x.fill_with(|| 0.5 * rng.sample::<f64, _>(StandardNormal)),
                    Draw::Lognormal => {
                        let variance = (0.5 * visit.deviation / visit.minutes).powi(2).ln_1p();
                        let (sigma, scale) = (variance.sqrt(), visit.minutes / visit.deviation);
                        x.fill_with(|| {
                            ((sigma * rng.sample::<f64, _>(StandardNormal) - variance / 2.0).exp() - 1.0) * scale
                        });
                    }
                    Draw::Worst => {
                        let larger =
                            route.iter().enumerate().filter(|(at, v)| (v.deviation, index) > (visit.deviation, *at));
                        x.fill(-(self.gamma - larger.count() as f64).clamp(0.0, 1.0));
                    }
                }
                used = std::array::from_fn(|lane| used[lane] + x[lane].abs());
            }
            let scale =
                used.map(|used| if draw == Draw::Inside && used > self.gamma { self.gamma / used } else { 1.0 });
            for (visit, x) in route.iter().zip(real).filter(|(visit, _)| visit.deviation > 0.0) {
                *x = std::array::from_fn(|lane| later(visit.minutes + visit.deviation * x[lane] * scale[lane], 0.0));
            }
        }
    }

    /// A step starts at its planned time, or once its charge and its machine are ready.
    fn execute(&self, minutes: &[Lanes], ends: &mut [Lanes], count: usize, tally: &mut Tally) {
        let (mut waiting, mut over, mut late) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        let mut gaps = vec![[0.0; LANES]; self.casts];
        for &(index, before) in &self.order {
            let visit = &self.visits[index];
            let mut free = [visit.start; LANES];
            let mut continues = false;
            if let Some(before) = before.filter(|_| !visit.started) {
                continues = visit.cast.is_some() && self.visits[before].cast == visit.cast;
                let setup = if visit.cast.is_some() && !continues { self.setup } else { 0.0 };
                free = ends[before].map(|end| later(end + setup, visit.start));
            }
            let previous = index.checked_sub(1).filter(|&previous| self.visits[previous].cast.is_none());
            let arrival = previous.map(|previous| ends[previous].map(|end| end + self.visits[previous].transport));
            let mut start = free;
            if !visit.started {
                start = arrival.map_or(free, |arrival| std::array::from_fn(|lane| later(arrival[lane], free[lane])));
                if !self.downtime[visit.machine].is_empty() {
                    start = start.map(|start| {
                        if start > visit.start + TOLERANCE { self.when_up(visit.machine, start) } else { start }
                    });
                }
            }
            if let (Some(previous), Some(arrival)) = (previous, arrival) {
                let past = visit.started && self.visits[previous].started;
                let limit = if past { f64::INFINITY } else { self.visits[previous].max_wait };
                waiting = std::array::from_fn(|lane| waiting[lane] + (start[lane] - arrival[lane]));
                over = std::array::from_fn(|lane| later(over[lane], start[lane] - arrival[lane] - limit));
            }
            if let Some(cast) = visit.cast {
                // A cast breaks if a charge is not there when its caster is: at the start, or in the middle.
                let due = if continues { free } else { [visit.start; LANES] };
                gaps[cast] = std::array::from_fn(|lane| later(gaps[cast][lane], start[lane] - due[lane]));
            }
            late = std::array::from_fn(|lane| later(late[lane], start[lane] - visit.start));
            ends[index] = std::array::from_fn(|lane| start[lane] + minutes[index][lane]);
        }
        let hits = |lanes: &Lanes| lanes[..count].iter().filter(|&&excess| excess > TOLERANCE).count();
        let mut any = [0.0; LANES];
        for (gap, breaks) in gaps.iter().zip(&mut tally.breaks_by_cast) {
            *breaks += hits(gap);
            any = std::array::from_fn(|lane| later(any[lane], gap[lane]));
        }
        (tally.breaks, tally.overruns, tally.delays) =
            (tally.breaks + hits(&any), tally.overruns + hits(&over), tally.delays + hits(&late));
        tally.waiting.extend(&waiting[..count]);
    }

    /// A late step cannot start on a machine that is down. One that has begun is finished first.
    fn when_up(&self, machine: usize, start: f64) -> f64 {
        self.downtime[machine]
            .iter()
            .fold(start, |start, &(down, up)| if down <= start && start < up { up } else { start })
    }
}

/// No time is NaN, so this can be one instruction, which `f64::max` is not.
#[inline(always)]
fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
