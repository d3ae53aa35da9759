import multiprocessing
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import sccs_fast as sf
from sccs_fast import _core
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.moving import compile_movable
from sccs_fast.engine.scenarios import Visit
from sccs_fast.model.parts import Weights

from tests.plans import movable_case, random_case
from tests.platforms import SLOWNESS, linux_only, not_under_qemu


def objectives(seed=0):
    plan = sf.generate(24)
    results = [sf.solve(plan, solver=solver, seed=seed, generations=20, threads=2) for solver in ("search", "hega")]
    return [result.objective for result in results], sf.simulate(plan, results[0].schedule, scenarios=999).waiting


@linux_only("only Linux can fork a process that has threads")
@not_under_qemu("qemu aborts when the fork of a process with threads starts a thread")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_solve_after_its_parent():
    expected = objectives()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(objectives).get(timeout=60 * SLOWNESS) == expected


def test_several_threads_can_solve_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objectives, range(8))) == [objectives(seed) for seed in range(8)]


def test_an_error_in_the_callback_stops_the_solve_and_is_raised():
    with pytest.raises(ZeroDivisionError):
        sf.solve(sf.generate(150, style="works"), time_limit=1000, progress=lambda share, best: 1 / 0)


@linux_only("only Linux keeps a process to RLIMIT_DATA")
@not_under_qemu("qemu ignores RLIMIT_DATA")
def test_a_mistyped_year_solves_under_a_memory_cap(python):
    code = """
import resource, dataclasses as d, sccs_fast as sf
resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))
plan = sf.generate(187)
plan = d.replace(plan, stages=[d.replace(s, max_wait=None) for s in plan.stages])
plan = d.replace(plan, casts=[*plan.casts[:-1], d.replace(plan.casts[-1], start=plan.casts[-1].start + 2 * 525_600)])
print(sf.solve(plan, threads=2).gap < 0.01)
"""
    assert python("-c", code).communicate() == ("True\n", "")


EDGES = [0, 1, -1, 2, 255, 256, 2**31, 2**40, -(2**40), 2**50, -(2**50), 2**50 + 1, 2**63 - 1, -(2**63), 2**70]


def spoilt(value, rng, chance):
    if isinstance(value, list | tuple):
        items = [spoilt(item, rng, chance) for item in value if isinstance(value, tuple) or rng.random() > chance / 4]
        return getattr(value, "_make", type(value))(items)
    return rng.choice(EDGES) if rng.random() < chance else value


def test_nothing_makes_the_extension_panic():
    """A panic raises PanicException, which is not among the errors let pass here."""
    built = simulated = 0
    for seed in range(600):
        rng, problem = random.Random(seed), compile_plan(random_case(seed % 30)[0], 2, 0.1)
        stages = [index for index, stage in enumerate(problem.plan.stages) for _ in stage.machines]
        casts = [(cast.caster, cast.start, cast.length, 0, None, 0, 2**50, 1.0) for cast in problem.casts]
        start = [step[0].machine for step in problem.steps], [0] * len(problem.steps)
        run = {"threads": 1, "seed": seed, "seconds": 0.005}
        with suppress(ValueError, OverflowError):
            native = _core.Problem(
                *spoilt((stages, problem.transport, problem.downtime, [job[:5] for job in problem.jobs], 2), rng, 0.01)
            )
            built += 1
            _core.reasons(native)
            _core.search(native, **run)
            _core.least_delays(native, spoilt(casts, rng, 0.05), **run)
            _core.search(native.anchored(spoilt(start, rng, 0.05), 1), start=start, **run)
            population = _core.Populations([(native, seed)], 2, 1)
            population.load(
                [(np.zeros((2, len(problem.steps)), np.uint8), np.zeros((2, rng.randint(0, 20)), np.int32))]
            )
            population.breed(np.array([spoilt([0, 1], rng, 0.1)], np.int64), [(0.9, 0.9)], True, True)
            population.first_picks()
            population.kept()
        with suppress(ValueError, OverflowError, TypeError):
            rows = [(0, 0, 5, 1, 0.2, None, 0, 9, None, None, 0, 5), (1, 6, 5, 0, 0, None, 0, 9, 0, 0, 4, 6)]
            simulation = _core.Simulation([Visit(*row, False) for row in spoilt(rows, rng, 0.05)], [[1]], [[], []], 1)
            simulation.run(rng.choice(["lognormal", "spread"]), scenarios=9, seed=0, threads=1)
            simulated += 1
    assert (built > 150, simulated > 50) == (True, True)


def test_nothing_makes_the_search_for_moves_panic():
    searched = 0
    for seed in range(400):
        rng, (plan, settings) = random.Random(seed), movable_case(seed % 40)
        movable = compile_movable(plan, partial(compile_plan, **settings), 15, ())
        steps, run = movable.problem.steps, {"threads": 1, "seconds": 0.005}
        start = [(0, 0)] * len(plan.casts), ([step[0].machine for step in steps], [0] * len(steps))
        with suppress(ValueError, OverflowError, TypeError):
            native = _core.MovableCasts(movable.problem.native, *spoilt((movable.casts, Weights(), 1), rng, 0.02))
            native.without_place()
            native.bound(rng.choice(EDGES), **run)
            native.search([spoilt(start, rng, 0.03)] * (seed % 2), seed=seed, **run)
            searched += 1
    assert searched > 100


def test_the_populations_refuse_parents_and_genes_out_of_range():
    problem = compile_plan(sf.generate(11), 0, 0)
    populations, rates = _core.Populations([(problem.native, 0)], 2, 1), [(1, 1)]
    populations.breed(np.array([[0, 1]]), rates, True, True)
    for parents in ([[0, 2]], [[-1, 0]], [[0]], [[0, 1], [0, 1]]):
        with pytest.raises(ValueError, match=r"no such chromosome|each run needs"):
            populations.breed(np.array(parents), rates, True, True)
    with pytest.raises(ValueError, match="out of range"):
        populations.load([(np.full((2, len(problem.steps)), 9, np.uint8), np.zeros((2, 0), np.int32))])
