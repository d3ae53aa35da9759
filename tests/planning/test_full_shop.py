"""Plans whose starts `allow_delay` chose, so that they have a schedule and hardly any other."""

import random
from dataclasses import replace
from itertools import product

import pytest
import sccs_fast as sf
from sccs_fast.engine.solvers import search
from sccs_fast.engine.solvers.task import Outcome
from sccs_fast.planning import pipeline

from tests.plans import crammed


def starting_at(plan, starts):
    """The starts are those of the casts in order of time."""
    casts = zip(crammed(plan)[0].casts, starts, strict=True)
    return replace(plan, casts=[replace(cast, start=start) for cast, start in casts])


@pytest.mark.parametrize(
    ("seed", "starts", "known"),
    [
        (0, [143.0, 144.3, 122.0, 161.5, 336.3, 450.0, 528.3, 421.5], 487.5),
        (1, [119.6, 150.4, 259.0, 287.8, 417.6, 400.7, 519.8, 662.0], 708.5),
        (2, [89.0, 96.9, 153.4, 266.5, 323.0, 349.2, 517.0, 434.4], 629.4),
    ],
)
def test_the_search_fits_a_packed_plan_whose_machines_all_differ(seed, starts, known):
    plan, rng = sf.generate(36, 8, style="works", seed=seed), random.Random(seed)
    machines = [machine for stage in plan.stages for machine in stage.machines]
    plan = replace(
        starting_at(plan, starts),
        transport=[sf.Transport(*pair, rng.randint(4, 16)) for pair in product(machines, machines)],
        stages=[replace(stage, max_wait=None) for stage in plan.stages],
    )
    assert sf.solve(plan, seed=7).objective <= 1.01 * known


def test_the_search_comes_near_the_best_schedule_where_the_furnaces_must_never_idle():
    starts = [118.6, 98.7, 207.6, 362.5, 597.8, 911.0, 653.6, 884.3, 1292.0, 1115.8]
    plan = starting_at(sf.generate(100, style="works"), starts)
    assert sf.solve(plan).objective <= 1.01 * 1995.7


def test_delays_come_with_hardly_more_waiting_than_they_need():
    packed = sf.solve(crammed(sf.generate(30, style="works"))[0], allow_delay=True)
    assert packed.schedule.delays
    assert packed.objective <= 1.02 * sf.solve(packed.plan, seed=7).objective


@pytest.fixture
def first_search_fails(monkeypatch):
    """The search gives up once, as it can on a full shop."""
    run, calls = search.run, []

    def failing(task):
        calls.append(task)
        return run(task) if len(calls) > 1 else Outcome()

    monkeypatch.setattr(search, "run", failing)


def test_a_solve_with_no_time_limit_goes_on_from_the_least_delays(first_search_fails):
    result = sf.solve(sf.generate(24))
    assert (result.objective, result.schedule.delays) == (sf.solve(sf.generate(24)).objective, ())


def test_a_solve_that_gives_up_offers_the_least_delay(monkeypatch):
    plan = sf.solve(crammed(sf.generate(12, 4))[0], allow_delay=True).plan
    plan = replace(plan, casts=[replace(cast, start=cast.start - 0.5) for cast in plan.casts])
    monkeypatch.setattr(search, "run", lambda task: Outcome())
    monkeypatch.setattr(pipeline, "proofs", lambda problem: [])
    result, delays = sf.solve(plan), sf.solve(plan, allow_delay=True).schedule.delays
    assert result.status == "unknown" and delays
    assert all(f"cast {delay.cast} by {delay.minutes:g} min" in result.explanation[-1] for delay in delays)


def test_allowing_delays_changes_nothing_for_a_plan_that_the_search_fits():
    plan = sf.generate(60, style="works")
    assert sf.solve(plan, allow_delay=True).schedule == sf.solve(plan).schedule


def test_under_a_time_limit_a_valid_start_is_annealed_first(caplog):
    plan = sf.generate(60, style="works")
    start = sf.solve(plan, solver="hega", generations=1, gamma=0).schedule or sf.solve(plan).schedule
    with caplog.at_level("DEBUG", "sccs_fast"):
        sf.solve(plan, start=start, gamma=0, time_limit=1)
    assert "annealing of the start" in caplog.text.split("prices on cells")[0]
