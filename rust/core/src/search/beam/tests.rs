//! The search seldom misses the optimum of a small plan, so its answers would hide a proof that cuts it off.
//! Here the proof has to find a schedule as good as a known one.

use super::*;
use crate::control::{Allowance, Control};
use crate::model::problem::MINUTE;
use crate::model::reversed::ReversedProblem;
use crate::samples::{crowded, is_valid, poor_start, solved, under_way};
use crate::search::bound::{CostToGo, Grid, Prices, Rounding};
use crate::timing::Timeline;

#[test]
fn a_proof_never_cuts_off_a_valid_schedule_and_splits_make_it_exact() {
    let (control, mut split_proofs) = (Control::new(None).unwrap(), 0);
    let allowance = Allowance::new(&control, 1 << 40, 1.0);
    for seed in 0..300 {
        let problem = if seed % 3 == 0 { under_way(seed, 8, 16) } else { crowded(seed, 8, 14) };
        let found = solved(&problem);
        let Some((_, known)) = found.valid() else { continue };
        let reversed = ReversedProblem::new(&problem).unwrap();
        let mut prices = Prices::new(Grid::new(&reversed, MINUTE, Rounding::Relaxed));
        prices.improve(100, 0.0, &allowance);
        let (cost_to_go, mut splits) = (CostToGo::new(&prices), WaitSplits::new(&reversed));
        loop {
            let proof = prove(&cost_to_go, &splits, (known.cost + MINUTE / 2) as f64, 0.0, &allowance);
            assert!(proof.bound <= known.cost as f64 + cost_to_go.error, "seed {seed}");
            let solution = proof.solution.unwrap();
            if !splits.rule_out(&reversed, &solution) {
                assert_eq!(problem.score(&solution).violation, 0, "seed {seed}");
                break;
            }
            split_proofs += 1;
        }
    }
    assert!(split_proofs > 20, "only {split_proofs} proofs needed splits");
}

#[test]
fn a_wide_beam_does_better_than_the_greedy_one_and_comes_near_the_search() {
    let control = Control::new(None).unwrap();
    let (mut greedy_valid, mut wide_valid, mut wide_cost, mut known_cost) = (0, 0, 0, 0);
    for seed in 0..20 {
        let problem = under_way(seed, 30, 30);
        let Some(&(_, known)) = solved(&problem).valid() else { continue };
        let (reversed, allowance) = (ReversedProblem::new(&problem).unwrap(), Allowance::new(&control, 5_000_000, 1.0));
        let prices = Prices::new(Grid::new(&reversed, MINUTE, Rounding::Nearest));
        let cost_to_go = CostToGo::new(&prices);
        let built = [
            greedy(&cost_to_go, &control),
            heuristic(&cost_to_go, &poor_start(&problem), false, true, seed, &allowance),
        ];
        let [narrow, wide] = built.map(|built| Timeline::new(&problem, &built.unwrap()).solution());
        greedy_valid += usize::from(is_valid(&problem, &narrow));
        if is_valid(&problem, &wide) {
            (wide_valid, wide_cost, known_cost) =
                (wide_valid + 1, wide_cost + problem.score(&wide).cost, known_cost + known.cost);
        }
    }
    assert!(wide_valid >= 10 && wide_valid > greedy_valid, "{wide_valid} against {greedy_valid}");
    assert!(wide_cost <= known_cost + known_cost / 50, "{wide_cost} against {known_cost}");
}
