//! A problem as the decoder in lanes needs it: stage by stage, in 32 bits.

use crate::Problem;
use crate::hega::genome::{GENE_UNIT, budget, deviation};
use crate::hega::plain::Plain;
use crate::model::problem::{Choice, Tick};

/// Each lane looks at every machine and every stop of a stage, so the plain decoder is faster where there are more.
pub(super) const MOST_MACHINES: usize = 16;
const MOST_STOPS: usize = 64;
/// [`Sum`](super::vectors::Sum) is exact for so many terms.
const MOST_STEPS: usize = 1 << 14;
/// All times lie within so many units before the origin. The rest of the 32 bits is room for adding one step's times.
const RANGE: Tick = (1 << 31) - 4 * LONGEST;
const LONGEST: Tick = 1 << 24;

/// A step on one machine. Times are in [`GENE_UNIT`]s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Figures {
    pub duration: i32,
    pub deviation: i32,
    /// The duration and the wait limit together.
    pub limit: i32,
}

#[derive(Debug)]
pub(super) struct Alternative {
    /// The machine's position among those of its stage.
    pub machine: i32,
    pub figures: Figures,
    /// For each pick of the next step.
    pub transport: Vec<i32>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub number: u32,
    /// The start of what follows it is that of the step `next`, plus `pour`. Before a casting, `next` is the number of
    /// steps, whose start is 0. Before another step, `pour` is 0.
    pub next: u32,
    pub pour: i32,
    pub z: u32,
    pub mu: u32,
    /// Those of its first machine.
    pub figures: Figures,
    pub transport: i32,
}

#[derive(Debug)]
pub(super) struct Stage {
    /// In about the order in which they are placed.
    pub steps: Vec<Step>,
    pub machines: Vec<u8>,
    /// Each stop's machine, start and end. A machine's latest comes first.
    pub stops: Vec<(i32, i32, i32)>,
    pub earliest: i32,
    /// Whether every step may take every machine, with the same times on each and no downtime.
    pub is_identical: bool,
    /// Whether some route has a step before this stage, which needs its starts.
    pub is_fed: bool,
}

#[derive(Debug)]
pub struct Layout {
    /// The last stage comes first.
    pub(super) stages: Vec<Stage>,
    /// For each step.
    pub(super) alternatives: Vec<Vec<Alternative>>,
    /// The tick from which times count.
    pub(super) origin: Tick,
}

fn units(ticks: Tick) -> Option<i32> {
    i32::try_from(ticks / GENE_UNIT).ok().filter(|_| ticks % GENE_UNIT == 0)
}

impl Layout {
    /// There is none if the routes lead back to a stage, since a stage's order then depends on its own times. There is
    /// also none if a time is not a whole number of units, or if the problem is too large.
    pub(in crate::hega) fn new(plain: &Plain) -> Option<Self> {
        let Plain { problem, phase, .. } = plain;
        let mut later_steps = problem.jobs.iter().flat_map(|job| job.steps.clone().skip(1));
        let leads_back = later_steps.any(|step| phase[step - 1] == phase[step]);
        if leads_back || problem.steps.len() > MOST_STEPS || cfg!(target_endian = "big") {
            return None;
        }
        let origin = origin(plain)?;
        let mut layout = Self { stages: Vec::new(), alternatives: Vec::new(), origin };
        layout.alternatives.resize_with(problem.steps.len(), Vec::new);
        let mut steps: Vec<_> = (0..problem.steps.len()).collect();
        let next_starts = unhindered_next_starts(problem);
        steps.sort_by_key(|&step| (phase[step], -next_starts[step], usize::MAX - step));
        for steps in steps.chunk_by(|&a, &b| phase[a] == phase[b]) {
            layout.add_stage(plain, steps)?;
        }
        Some(layout)
    }

    fn add_stage(&mut self, plain: &Plain, steps: &[usize]) -> Option<()> {
        let (problem, origin) = (&plain.problem, self.origin);
        let choices = || steps.iter().flat_map(|&step| problem.choices_of(step));
        let mut machines: Vec<_> = choices().map(|choice| choice.machine as u8).collect();
        machines.sort_unstable();
        machines.dedup();
        let time = |ticks: Tick| units((ticks - origin).clamp(-RANGE * GENE_UNIT, 0));
        let mut stops = Vec::new();
        for (position, &machine) in (0..).zip(&machines) {
            for stop in problem.shop.downtime[machine as usize].iter().rev().filter(|stop| stop.start < origin) {
                stops.push((position, time(stop.start)?, time(stop.end)?));
            }
        }
        let earliest = time(choices().next()?.earliest)?;
        let is_small = machines.len() <= MOST_MACHINES && stops.len() <= MOST_STOPS;
        if !is_small || choices().any(|choice| time(choice.earliest) != Some(earliest)) {
            return None;
        }
        let is_identical = stops.is_empty();
        let mut stage = Stage { steps: Vec::new(), machines, stops, earliest, is_identical, is_fed: false };
        for &step in steps {
            let all = alternatives(problem, step, &stage.machines)?;
            let (figures, transport) = (all[0].figures, all[0].transport[0]);
            let is_alike = |own: &Alternative| own.figures == figures && own.transport.iter().all(|&t| t == transport);
            let (job, (z, mu)) = (&problem.jobs[problem.steps[step].job], plain.genome.duals_of[step]);
            let (next, pour) =
                if step + 1 < job.steps.end { (step + 1, 0) } else { (plain.phase.len(), time(job.pour)?) };
            stage.is_identical &= all.len() == stage.machines.len() && all.iter().all(is_alike);
            stage.is_fed |= step > job.steps.start;
            let [number, next, z, mu] = [step, next, z, mu].map(|index| index as u32);
            stage.steps.push(Step { number, next, pour, z, mu, figures, transport });
            self.alternatives[step] = all;
        }
        self.stages.push(stage);
        Some(())
    }
}

fn alternatives(problem: &Problem, step: usize, machines: &[u8]) -> Option<Vec<Alternative>> {
    let job = &problem.jobs[problem.steps[step].job];
    let following = || problem.choices_of(step + 1).iter().map(|choice| choice.machine).collect();
    let next: Vec<_> = if step + 1 < job.steps.end { following() } else { vec![job.caster] };
    let alternative = |choice: &Choice| {
        let figures = Figures {
            duration: units(choice.duration)?,
            deviation: deviation(problem, choice),
            limit: units((choice.duration + choice.max_wait).min((RANGE + 2 * LONGEST) * GENE_UNIT))?,
        };
        let transport =
            next.iter().map(|&to| units(problem.shop.transport(choice.machine, to))).collect::<Option<_>>()?;
        Some(Alternative { machine: machines.binary_search(&(choice.machine as u8)).ok()? as i32, figures, transport })
    };
    problem.choices_of(step).iter().map(alternative).collect()
}

/// The last time that matters, if no chromosome can start a step more than [`RANGE`] before it. At worst, all steps run
/// one after another before the first casting or stop.
fn origin(Plain { problem, genome, .. }: &Plain) -> Option<Tick> {
    let pours = || problem.jobs.iter().map(|job| job.pour);
    let origin = pours().chain(problem.choices.iter().map(|choice| choice.earliest)).max()?;
    let first = pours().chain(problem.shop.downtime.iter().flatten().map(|stop| stop.start)).min()?;
    let mut range = (origin - first) / GENE_UNIT + 1;
    for (step, &(z, mu)) in genome.duals_of.iter().enumerate() {
        let ceiling = |gene: usize| genome.ceilings.get(gene).copied().unwrap_or(0);
        let duration = problem.choices_of(step).iter().map(|choice| choice.duration).max()?;
        let buffer = budget(problem.gamma, ceiling(z)) as Tick + Tick::from(ceiling(mu));
        let longest = (duration + problem.shop.longest_transport()) / GENE_UNIT + 1 + buffer;
        range += Some(longest).filter(|&longest| longest <= LONGEST)?;
    }
    (range <= RANGE).then_some(origin)
}

/// When the step after each would start if no machine were ever taken.
fn unhindered_next_starts(problem: &Problem) -> Vec<Tick> {
    let mut next_starts = vec![0; problem.steps.len()];
    for job in &problem.jobs {
        let mut time = job.pour;
        for step in job.steps.clone().rev() {
            next_starts[step] = time;
            time -= problem.choices_of(step)[0].hold();
        }
    }
    next_starts
}
