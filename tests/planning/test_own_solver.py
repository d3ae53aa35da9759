import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import sccs_fast as sf
from sccs_fast.planning import own_solver

from tests.plans import small_plan

PLAN = sf.generate(18)


def sampling(decoder, rng):
    while True:
        with suppress(Exception):
            decoder.evaluate(decoder.sample(30, rng))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(own_solver, "_GRACE", 0.2)


def test_the_run_ends_at_the_budget_with_the_best_that_was_scored():
    result, decoder = sf.solve(PLAN, solver=sampling, evaluations=100, seed=4), sf.Decoder(PLAN)
    rng = np.random.default_rng(4)
    best = min(decoder.evaluate(decoder.sample(30, rng)[:count]).f_prime.min() for count in (30, 30, 30, 10))
    assert (result.evaluations, result.f_prime, result.history[-1].objective) == (100, best, best)
    assert (result.settings["solver"], result.convergence[-1]) == ("sampling", decoder.history[-1])
    assert sf.check(PLAN, result.schedule)
    assert sf.solve(PLAN, solver=sampling, evaluations=100, seed=4, backend="python").schedule == result.schedule


def test_the_budget_is_by_default_hegas_and_a_solver_may_stop_before_it():
    left = []

    def brief(decoder, rng):
        left.append(decoder.evaluations_left)
        decoder.evaluate(decoder.sample(7, rng))
        left.append(decoder.evaluations_left)

    assert sf.solve(PLAN, solver=brief).evaluations == 7
    assert left == [sf.solve(PLAN, solver="hega").evaluations, 60_093]


@pytest.mark.parametrize("solver", ["hega", "hega-p", "hega-e", "gwo", "ros"])
def test_a_budget_counts_whole_generations(solver):
    by_budget = sf.solve(PLAN, solver=solver, population=10, evaluations=219)
    assert by_budget.schedule == sf.solve(PLAN, solver=solver, population=10, generations=20).schedule
    assert (by_budget.evaluations, by_budget.convergence[0][0], by_budget.convergence[-1][1]) == (
        210,
        10,
        by_budget.f_prime,
    )
    with pytest.raises(sf.InputError, match="evaluations: 99 is less than the population of 100"):
        sf.solve(PLAN, solver=solver, evaluations=99)


def test_a_setting_that_a_budget_replaces_or_that_ignores_it_gets_a_note():
    with pytest.warns(sf.InputWarning, match="generations play no part"):
        assert sf.solve(PLAN, solver="hega", generations=3, evaluations=1000).evaluations == 1000
    with pytest.warns(sf.InputWarning, match="evaluations play no part in search"):
        assert sf.solve(PLAN, evaluations=1000).evaluations is None


def test_a_time_limit_no_waiting_and_ctrl_c_end_the_run_too():
    assert sf.solve(PLAN, solver=sampling, evaluations=10**12, time_limit=0.3).schedule
    assert sf.solve(small_plan(), solver=sampling, gamma=0, evaluations=10**12).status == "optimal"

    def press(share, best):
        if best:
            raise KeyboardInterrupt

    result = sf.solve(PLAN, solver=sampling, evaluations=10**12, progress=press)
    assert result.interrupted
    assert sf.check(PLAN, result.schedule)


def test_delays_and_pins_reach_the_decoder():
    result = sf.solve(PLAN, solver=sampling, evaluations=60, pins=[sf.Pin(PLAN.charges[0].name, 1, "BOF2")])
    assert result.schedule.operations[0].machine == "BOF2"
    delayed = sf.solve(small_plan(earliest_start=150), solver=sampling, gamma=0, evaluations=60, allow_delay=True)
    assert delayed.schedule.delays[0].minutes > 0


def swallowing(decoder, rng):
    while True:
        with suppress(BaseException):
            decoder.evaluate(decoder.lower)


def spinning(decoder, rng):
    while True:
        pass


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        (swallowing, {"evaluations": 10}, "solver swallowing: it overran its budget"),
        (spinning, {"time_limit": 0.1}, "solver spinning: it overran its time limit"),
        (lambda decoder, rng: time.sleep(30), {"time_limit": 0.1}, "solver lambda: it overran its time limit"),
        (lambda decoder, rng: decoder.lower, {}, "it scored no chromosome"),
        (lambda decoder, rng: sys.exit(3), {}, r"it called exit\(3\)"),
        (lambda decoder, rng: pickle.dumps(decoder), {}, "cannot go to another process"),
        (lambda decoder: None, {}, "must take a decoder and a random generator"),
        ("no_such_module:f", {}, "cannot be imported: ModuleNotFoundError"),
        ("math:pi", {}, "expected a function"),
        (sampling, {"risk": 0.01}, "only the default solver plans for a risk, not sampling"),
        (sampling, {"move_casts": True}, "sampling cannot move casts"),
    ],
)
def test_a_solver_that_cannot_be_used_is_named(impatient, solver, options, words):
    with pytest.raises(sf.InputError, match=words):
        sf.solve(PLAN, solver=solver, **options)


def test_what_a_solver_raises_reaches_its_caller_unless_it_wraps_the_end():
    def wrapping(decoder, rng):
        try:
            sampling(decoder, rng)
        except BaseException as error:
            raise RuntimeError("the objective has failed") from error

    assert sf.solve(PLAN, solver=wrapping, evaluations=50).evaluations == 50
    with pytest.raises(ZeroDivisionError):
        sf.solve(PLAN, solver=lambda decoder, rng: 1 / 0)


def test_the_command_takes_a_module_from_the_working_folder(python):
    sf.write_plan(PLAN, "plan.json")
    Path("mine.py").write_text("def once(decoder, rng):\n    decoder.evaluate(decoder.sample(9, rng))\n", "utf-8")
    line = "-P -m sccs_fast solve plan.json --solver mine:once --evaluations 5 -o out.json -o out.html"
    process = python(*line.split())
    assert "mine:once" in process.communicate()[0]
    assert sf.check(PLAN, sf.read_schedule("out.json"))
