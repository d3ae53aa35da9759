"""The default solver at its default effort, delays, moving casts, replanning and simulation."""

import pytest
import sccs_fast as sf

from tests.plans import crammed


@pytest.mark.parametrize(("style", "charges"), [("paper", 187), ("tight", 187), ("works", 200), ("tight", 2000)])
def test_solve(benchmark, style, charges):
    assert benchmark.pedantic(sf.solve, [sf.generate(charges, style=style)], rounds=3).schedule


def test_solve_the_largest_plan(benchmark):
    result = benchmark.pedantic(sf.solve, [sf.generate(20_000, style="works")])
    print(f"a gap of {result.gap:.2%}")
    assert result.schedule


def test_delays(benchmark):
    plan, _ = crammed(sf.generate(120, style="works"))
    assert benchmark.pedantic(sf.solve, [plan], {"allow_delay": True}).schedule.delays


@pytest.mark.parametrize(("style", "charges"), [("works", 284), ("tight", 2000), ("works", 2000)])
def test_move_casts(benchmark, style, charges):
    result = benchmark.pedantic(sf.solve, [sf.generate(charges, style=style)], {"move_casts": True})
    print(f"cost {result.cost}, in place {result.cost_unmoved}, bound {result.cost_bound}")
    assert result.cost < result.cost_unmoved


def test_replan(benchmark):
    plan = sf.generate(120, style="works")
    schedule = sf.solve(plan).schedule
    assert benchmark(sf.replan, plan, schedule, 600, [sf.Downtime("LF1", 700, 760)]).summary()


@pytest.mark.parametrize("distribution", ["inside", "uniform", "normal", "lognormal"])
def test_100_000_scenarios(benchmark, distribution):
    plan = sf.generate(187)
    assert benchmark(sf.simulate, plan, sf.solve(plan).schedule, distribution=distribution).scenarios == 100_000
