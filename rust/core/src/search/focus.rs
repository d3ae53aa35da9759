//! Where in the plan effort is best spent.

use std::ops::Range;

use crate::bound::Grid;
use crate::problem::Solution;

/// The trips before and after a violation, in mirrored order, whose placing can have caused it.
const CAUSES: (usize, usize) = (14, 6);

/// A weight for each trip. If any limit is broken, only the trips around it count.
#[derive(Debug)]
pub struct Focus {
    /// The running sum of the weights.
    sums: Vec<f64>,
    /// How much wider than elsewhere a beam should be at each trip. The mean is 1.
    pub widths: Vec<f64>,
}

impl Focus {
    pub fn new(grid: &Grid, solution: &Solution) -> Self {
        let (mirror, trips) = (grid.mirror, grid.trips.len());
        let scores: Vec<_> = mirror.trips.iter().map(|trip| mirror.problem.job_score(trip.job, solution)).collect();
        let mut near = vec![false; trips];
        for trip in (0..trips).filter(|&trip| scores[trip].violation > 0) {
            near[trip.saturating_sub(CAUSES.0)..(trip + CAUSES.1).min(trips)].fill(true);
        }
        let weights: Vec<f64> = if near.contains(&true) {
            scores.iter().map(|score| f64::from(score.violation > 0)).collect()
        } else {
            let alone = |trip: usize| grid.ticks(grid.trips[trip].bare.into()) + grid.trips[trip].remainder as f64;
            let regret = |trip: usize| {
                if mirror.trips[trip].timed { (scores[trip].cost as f64 - alone(trip)).max(0.0) } else { 0.0 }
            };
            let mean = (0..trips).map(regret).sum::<f64>() / trips as f64;
            (0..trips).map(|trip| regret(trip) + 0.3 * mean + 1.0).collect()
        };
        let widths: Vec<f64> = near.iter().map(|&near| if near { 12.0 } else { 1.0 }).collect();
        let mean = widths.iter().sum::<f64>() / trips as f64;
        let sums = weights.iter().scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        Self { sums: sums.collect(), widths: widths.iter().map(|width| width / mean).collect() }
    }

    /// About `size` trips around the one at a share of the total weight.
    pub fn window(&self, share: f64, size: usize) -> Range<usize> {
        let trips = self.sums.len();
        let centre = self.sums.partition_point(|&sum| sum < share * self.sums[trips - 1]);
        let end = (centre + size / 2 + 1).max(size).min(trips);
        end.saturating_sub(size)..end
    }
}
