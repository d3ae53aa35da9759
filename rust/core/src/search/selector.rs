//! The choice of methods for the next round, judged by what has paid so far.

use super::incumbent::Outcome;
use super::repair::NEIGHBOURHOOD_SIZE;
use super::round::{Method, Reached};
use super::tuning::*;
use crate::model::problem::{Score, Tick};
use crate::model::reversed::ReversedProblem;

/// Among few pools the beam finds most fits, and these take turns as the second task. Their number is odd, so that a
/// single thread, which runs that task every other round, comes to each.
const BESIDE_THE_BEAM: [Method; 7] =
    [Method::Lns, Method::Beam, Method::Admm, Method::Prove, Method::Lns, Method::Admm, Method::Beam];

pub struct MethodSelector {
    /// The number of the next round.
    pub round: u64,
    /// Whether the last round left the best valid solution as it was.
    pub stalled: bool,
    /// The cost of the best valid solution, and the bound that the last prices gave.
    best: Option<Tick>,
    priced: f64,
    /// Whether the time limit leaves no room for a larger round after this one.
    is_last: bool,
    /// A method pays if it gained enough when it last ran. [`super::tuning`] says how much that is.
    prices_pay: bool,
    proof_pays: bool,
    /// Whether the last proof got well beyond what the prices alone had shown.
    proof_gains: bool,
    beam_pays: bool,
    /// Whether the shop is so full that the first beams broke limits, and left no valid solution or a poor one.
    is_full: bool,
    /// What the last beam and the last run of ADMM reached by themselves. ADMM is taken to win until it is tried.
    by_beam: f64,
    by_admm: f64,
    /// Whether there are enough charges and effort for LNS and ADMM. Either takes longer than a small search.
    is_large: bool,
    /// Whether the plan has more than [`SHORT_PLAN`] charges.
    is_long: bool,
    /// Whether it is long, and most steps have one pool. A narrow beam and rough prices then do, and proofs go far.
    is_plain: bool,
    has_many_pools: bool,
    /// What the charges cost if none ever waits for another, and the usual step. Both are in ticks.
    alone: f64,
    usual: f64,
}

impl MethodSelector {
    pub fn new(reversed: &ReversedProblem, effort: f64) -> Self {
        Self {
            round: 0,
            stalled: false,
            is_last: false,
            best: None,
            priced: f64::NEG_INFINITY,
            prices_pay: true,
            proof_pays: true,
            proof_gains: true,
            beam_pays: true,
            is_full: false,
            by_beam: f64::INFINITY,
            by_admm: f64::NEG_INFINITY,
            is_large: reversed.charges.len() > NEIGHBOURHOOD_SIZE.end && effort >= LOW_EFFORT,
            is_long: reversed.charges.len() > SHORT_PLAN,
            is_plain: reversed.charges.len() > SHORT_PLAN
                && (reversed.modes.len() as f64) < FEW_MODES * reversed.steps.len() as f64,
            has_many_pools: reversed.pools.len() > FEW_POOLS,
            alone: reversed.alone(),
            usual: reversed.usual as f64,
        }
    }

    /// Whether the plan is of the kind on which wider beams find what narrow ones miss.
    fn may_widen(&self) -> bool {
        self.is_large && !self.is_long && !self.has_many_pools
    }

    /// At first, finding a valid solution comes before the bound.
    pub fn is_early(&self) -> bool {
        let rounds = if self.is_large && !self.is_long { EARLY_ROUNDS_AMONG_MANY_POOLS } else { EARLY_ROUNDS };
        self.round == 0 || (self.round < rounds && self.best.is_none() && !self.may_widen())
    }

    /// Narrow beams get nowhere on a full shop, so its second round is out of turn, with far wider ones.
    pub fn is_wide(&self) -> bool {
        self.is_full && self.round == 1
    }

    /// How many times its turn's `work` the next round gets. Only a wide round gets more, as far as `work_left` allows.
    pub fn scale(&self, steps: usize, work: f64, work_left: f64) -> f64 {
        if self.is_wide() { ((WIDE_WORK * steps as f64).min(PATIENCE * work_left) / work).max(1.0) } else { 1.0 }
    }

    /// Whether a beam that breaks a limit goes back and widens. In a wide round the time is better spent on width.
    pub fn goes_back(&self, has_valid: bool) -> bool {
        !self.is_wide() && (!has_valid || self.is_full)
    }

    /// Whether the next round takes all the time that is left. Annealing and proofs gain from one long round, but
    /// several short ones have more chances of a fit.
    pub fn stretch(&mut self, is_time_short: bool) -> bool {
        self.is_last = is_time_short && self.round > 1 && self.best.is_some();
        self.is_last
    }

    /// The share of the time that is left for the next round.
    pub fn round_time(&self) -> f64 {
        match self.round {
            0 if self.is_plain => PLAIN_ROUND_TIME,
            _ if self.is_early() => EARLY_ROUND_TIME,
            _ => ROUND_TIME,
        }
    }

    /// The share of their usual work and time that the fine prices get.
    pub fn pricing(&self) -> f64 {
        match self.round {
            _ if self.only_admm() => PRICING_BESIDE_ADMM,
            1 if self.is_plain => PLAIN_PRICING,
            _ => 1.0,
        }
    }

    pub fn early_pricing(&self) -> Pricing {
        match self.round {
            0 => FIRST_PRICING,
            _ if self.is_large && !self.is_long => EARLY_LARGE_PRICING,
            _ => EARLY_PRICING,
        }
    }

    /// Whether the prices are to be improved before the next round.
    pub fn wants_prices(&self) -> bool {
        let due = self.round <= LAST_PRICED_ROUND && (self.prices_pay || self.is_retry()) && !self.is_last;
        let is_used =
            self.best.is_some() || self.methods(2).iter().any(|method| matches!(method, Method::Beam | Method::Prove));
        (due || self.is_early() || self.is_wide()) && is_used
    }

    /// Whether the prices leave so small a gap that a proof is worth most of a round.
    pub fn is_near(&self) -> bool {
        let is_priced = self.round > 1 || self.only_admm();
        self.best
            .is_some_and(|best| self.is_plain || (is_priced && best as f64 - self.priced < PROOF_NEAR * self.usual))
    }

    /// Whether ADMM has beaten the beam for good. Among few pools, better prices and more width can put the beam ahead
    /// again.
    pub fn only_admm(&self) -> bool {
        self.is_large && self.has_many_pools && self.by_admm < self.by_beam
    }

    /// The method of each of the next round's tasks.
    pub fn methods(&self, count: usize) -> Vec<Method> {
        let method = |index: u64| match self.best {
            _ if self.is_wide() => Method::Beam,
            None if self.round > 0 && self.is_large => self.method_to_fit(index),
            _ if self.is_early() => Method::Beam,
            _ if !self.only_admm() => self.method_to_improve(index),
            _ if index != 1 || !self.is_near() => Method::Admm,
            _ if self.proof_gains => Method::Prove,
            _ => Method::Anneal,
        };
        if count == 1 { vec![method(self.round % 2)] } else { (0..count as u64).map(method).collect() }
    }

    /// A task's method while no solution is valid. No method finds every schedule, so they take turns.
    fn method_to_fit(&self, index: u64) -> Method {
        let (is_first, retries) = (index.is_multiple_of(2), self.is_retry() && !self.is_early());
        let method = match self.has_many_pools {
            true if is_first && !retries && !self.is_long => Method::Admm,
            _ if is_first => Method::Beam,
            false if !self.is_long => BESIDE_THE_BEAM[(self.round as usize).saturating_sub(2) % BESIDE_THE_BEAM.len()],
            _ if retries => Method::Prove,
            _ => Method::Lns,
        };
        if method == Method::Prove && index > 1 { Method::Lns } else { method }
    }

    fn method_to_improve(&self, index: u64) -> Method {
        let uses_admm = self.is_large && !self.beam_pays && self.by_admm < self.by_beam;
        let retries = self.is_retry() || self.is_last;
        let is_far = !self.is_long && self.is_far_above(self.priced);
        let proves = self.is_near() || (!is_far && (retries || self.proof_pays));
        match index {
            1 if proves => Method::Prove,
            _ if (index + 1).is_multiple_of(ANNEAL_EVERY) => Method::Anneal,
            _ if index != 1 && (self.beam_pays || retries) => Method::Beam,
            _ if uses_admm => Method::Admm,
            _ => Method::Anneal,
        }
    }

    pub fn judge_prices(&mut self, bound: f64, outcome: &Outcome) {
        let gain = bound - std::mem::replace(&mut self.priced, bound);
        self.prices_pay &= outcome.valid().is_none_or(|(_, best)| gain > PRICES_PAY * (best.cost as f64 - bound));
    }

    /// `priced` is what the round's prices said of the optimum.
    pub fn judge_round(&mut self, reached: &Reached, priced: f64, outcome: &Outcome) {
        let worth = |score: Score| score.cost as f64 + VIOLATION_WEIGHT * score.violation as f64;
        self.by_beam = reached.by_beam.map_or(self.by_beam, worth);
        self.by_admm = reached.by_admm.map_or(self.by_admm, worth);
        let best = outcome.valid().map(|(_, score)| score.cost);
        self.stalled = best.is_some() && best == self.best;
        (self.best, self.round) = (best, self.round + 1);
        if self.round == 1 {
            let broke = reached.by_beam.is_some_and(|score| score.violation > 0);
            self.is_full = self.may_widen() && broke && (best.is_none() || self.is_far_above(priced));
            self.prices_pay &= best.is_none_or(|best| priced - self.alone > PRICES_PAY * (best as f64 - self.alone));
        }
        let Some(best) = best.map(|cost| cost as f64) else { return };
        if let Some(proved) = reached.proved {
            self.proof_gains = proved - priced > PROOF_PAYS * (best - priced);
            self.proof_pays = self.proof_gains || best - proved < PROOF_REACH * self.usual;
        }
        // Where many machines make countless states alike, a beam stays far behind annealing however wide it is.
        if reached.by_beam.is_some() {
            let gap = best - priced.max(outcome.bound as f64);
            self.beam_pays = self.by_beam - best < BEAM_PAYS_OF_GAP * gap + BEAM_PAYS_OF_STEP * self.usual;
        }
    }

    fn is_far_above(&self, bound: f64) -> bool {
        self.best.is_some_and(|best| best as f64 - bound > PROOF_FAR * self.usual)
    }

    /// What has not paid so far is tried again only now and then.
    fn is_retry(&self) -> bool {
        (self.round + 1).is_multiple_of(RETRY_EVERY)
    }
}
