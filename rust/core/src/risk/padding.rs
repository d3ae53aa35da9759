//! The search knows no chances. Buffers and leads stand in for them, so that its machines and orders suit the risk.

use super::stochastic::StochasticProblem;
use crate::model::problem::{LONGEST, NO_LIMIT, Problem, Route, ticks};
use crate::simulate::normal_quantile;

/// A charge that starts a cast cannot break it, and gets this share of the lead.
const FIRST_CHARGE: f64 = 0.25;
/// The share of a wait limit that padding may take.
const MOST_OF_LIMIT: f64 = 0.8;
/// The useful paddings lie around this one, and differ from it by up to the next.
const MIDDLE: Padding = Padding { buffer: 0.5, lead: 1.2 };
const REACH: Padding = Padding { buffer: 0.45, lead: 0.45 };
/// The second wave lies around the best padding so far, within this share of that reach.
const CLOSER: f64 = 0.45;

#[derive(Clone, Copy, Debug)]
pub struct Padding {
    /// The time that each step keeps its machine free after it, in standard deviations of that step.
    pub buffer: f64,
    /// How early a charge is due at its caster, as a share of what it would need if it were alone in the shop.
    pub lead: f64,
}

impl Padding {
    /// One of a sequence that covers the useful paddings evenly, or a part of them around a centre.
    pub fn spread_out(number: usize, centre: Option<Self>) -> Self {
        let (middle, reach) = centre.map_or((MIDDLE, 1.0), |centre| (centre, CLOSER));
        let offset = |irrational: f64| reach * (2.0 * (0.5 + number as f64 * irrational).fract() - 1.0);
        let buffer = (middle.buffer + REACH.buffer * offset(0.618_034)).max(0.0);
        Self { buffer, lead: middle.lead + REACH.lead * offset(0.414_214) }
    }

    pub fn applied(self, stochastic: &StochasticProblem, rate: f64) -> Problem {
        let (problem, deviations) = (stochastic.problem, normal_quantile(1.0 - rate.min(0.5)));
        let padded = |index: usize| {
            let (job, mut route) = (&problem.jobs[index], problem.route(index));
            let alone = deviations * stochastic.spread_of(job);
            let mut lead =
                ticks(self.lead * stochastic.grace(index).map_or(FIRST_CHARGE * alone, |grace| alone - grace));
            let mut most_padding = if job.since.is_some() { 0 } else { NO_LIMIT };
            let mut soonest = -NO_LIMIT;
            for (step, choices) in job.steps.clone().zip(&mut route.steps) {
                for choice in choices.iter_mut() {
                    let most = (MOST_OF_LIMIT * choice.max_wait as f64) as i64;
                    choice.buffer = ticks(self.buffer * stochastic.spread(step, choice))
                        .min(most / 2)
                        .min(most_padding)
                        .min(LONGEST);
                    // The limit is on the planned wait alone, with no allowance for a fast step.
                    choice.max_wait = (choice.max_wait + choice.buffer).min(NO_LIMIT);
                }
                lead -= choices[0].buffer;
                soonest = soonest.max(choices[0].earliest) + choices[0].hold() + problem.shop.longest_transport();
            }
            if let Some(last) = route.steps.last_mut() {
                most_padding = last.iter().fold(most_padding, |most_padding, choice| {
                    most_padding.min((MOST_OF_LIMIT * choice.max_lag() as f64) as i64)
                });
                lead = lead.min(most_padding).min(job.pour - soonest).clamp(0, LONGEST);
                last.iter_mut().filter(|choice| choice.max_wait < NO_LIMIT).for_each(|choice| choice.max_wait -= lead);
            }
            Route { pour: route.pour - if route.steps.is_empty() { 0 } else { lead }, ..route }
        };
        Problem::assemble(problem.shop.clone(), (0..problem.jobs.len()).map(padded), 0.0)
    }
}
