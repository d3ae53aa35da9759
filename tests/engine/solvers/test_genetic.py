from dataclasses import replace

import numpy as np
import pytest
import sccs_fast as sf
from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.genetic.hega import adaptive_rates

from tests.plans import random_case, small_plan

GENETIC = ["hega", "hega-p", "hega-e", "gwo", "ros"]


def trace(result):
    return (
        result.schedule,
        result.f_prime,
        result.z,
        result.mu,
        result.explanation,
        [s.objective for s in result.history],
    )


@pytest.mark.parametrize("seed", range(150))
def test_both_backends_give_the_same_run(seed):
    plan, options = random_case(seed, most=12)
    options |= {
        "solver": GENETIC[seed % 5 if seed % 2 else 0],
        "seed": seed,
        "population": 5 + seed % 14,
        "generations": 12,
        "pm1": 0.4,
        "selection": "rank" if seed % 3 else "roulette",
    }
    assert trace(sf.solve(plan, threads=1 + seed % 3, **options)) == trace(sf.solve(plan, backend="python", **options))


@pytest.mark.parametrize("solver", GENETIC)
def test_a_run_improves_and_reports_the_papers_terms(solver):
    plan = sf.generate(65)
    result = sf.solve(plan, solver=solver, generations=200)
    best = [sample.objective for sample in result.history]
    assert len(best) == 201
    assert best == sorted(best, reverse=True)
    assert best[0] > best[-1] == result.f_prime >= result.objective - 1e-6
    assert result.f_prime == pytest.approx(result.waiting + sum(2 * result.z[n] + sum(result.mu[n]) for n in result.z))
    for charge in plan.charges:
        for step, mu in zip(charge.route[1:-1], result.mu[charge.name][1:], strict=True):
            assert result.z[charge.name] + mu >= 0.1 * step.minutes - 1e-9


def test_ros_keeps_worst_case_buffers():
    result = sf.solve(sf.generate(24), solver="ros", generations=20)
    assert set(result.z.values()) == {0}
    assert result.f_prime == pytest.approx(result.objective)


def test_no_waiting_is_optimal_and_ends_the_run():
    result = sf.solve(small_plan(), solver="hega", gamma=0)
    assert (result.status, result.f_prime, len(result.history)) == ("optimal", 0, 1)


@pytest.mark.parametrize(
    ("fitness", "rates"),
    [
        ([0.1, 1, 1, 1], (0.9, 0.05)),
        ([0.25, 0.25, 0.25, 1], (0.9, 0.05)),
        ([0.25, 1, 1, 1], (0.9 - 0.3 / 0.75, 0.05 + 0.04 / 0.75)),
        ([1, 1, 1, 1], (0.2, 0.7)),
    ],
)
def test_the_rates_follow_equations_25_and_26(fitness, rates):
    settings = Settings(m1=0.2, m2=0.6, pc_min=0.2, pm_max=0.7)
    assert adaptive_rates(settings, min(fitness), np.mean(fitness), max(fitness)) == pytest.approx(rates)


def test_finding_nothing_is_said_and_not_called_infeasible():
    result = sf.solve(sf.generate(187, style="tight"), solver="hega", generations=2, deviation=0.1)
    assert (result.status, result.schedule) == ("unknown", None)
    assert "default solver" in result.summary()


def test_a_population_that_would_exhaust_memory_is_refused():
    with pytest.raises(sf.InputError, match="too large for this plan"):
        sf.solve(sf.generate(187), solver="hega", population=100_000)


def test_rank_selection_comes_close_to_the_optimum_where_roulette_does_not():
    plan = sf.generate(18)
    best = sf.solve(plan).objective
    by_rank, by_roulette = (sf.solve(plan, solver="hega", selection=name) for name in ("rank", "roulette"))
    assert by_rank.f_prime < 1.02 * best < 1.05 * best < by_roulette.f_prime
    assert by_rank.settings["selection"] == "rank"


@pytest.mark.parametrize("style", ["paper", "tight", "loaded", "works"])
def test_resumed_decoding_gives_the_references_run(style):
    """Long enough for children to differ from their parents in a few genes only."""
    options = {"solver": "hega", "selection": "rank", "population": 16, "generations": 150}
    plan = sf.generate(53, style=style)
    assert trace(sf.solve(plan, **options)) == trace(sf.solve(plan, backend="python", **options))


@pytest.mark.parametrize("days", [0, 1000])
def test_the_backends_agree_on_identical_machines_with_transport_and_on_casts_far_apart(days):
    plan = sf.generate(24)
    far = sf.Cast("far", "CC1", 3000 + days * 1440, [replace(small_plan().charges[0], name=n) for n in "AB"])
    links = [sf.Transport("BOF", "LF", 4), sf.Transport("LF", "CC1", 3), sf.Transport("RH", "CC", 5)]
    plan = replace(plan, casts=[*plan.casts, far], transport=links, earliest_start=-200)
    options = {"solver": "hega", "population": 20, "generations": 40, "gamma": 1}
    on_rust = sf.solve(plan, **options)
    assert on_rust.schedule
    assert trace(on_rust) == trace(sf.solve(plan, backend="python", **options))
