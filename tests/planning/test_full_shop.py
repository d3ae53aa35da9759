"""Plans whose starts `allow_delay` chose, so that they have a schedule and hardly any other."""

import random
from dataclasses import replace
from itertools import product

import pytest
import sccs_fast as sf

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
