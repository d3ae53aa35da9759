"""Ctrl-C, at many moments of every kind of solve and replan."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import sccs_fast as sf
from sccs_fast import _core
from sccs_fast.engine import interrupt
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.planning import explain
from sccs_fast.planning.explain import INTERRUPTED

from tests.interrupts import KINDS, handled_by, press, pressed_after, pressed_on_entering, run_of

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
SOLVING, CHECKED = "sccs_fast.planning.solve.run", "sccs_fast.planning.pipeline.checked"


def assert_stopped_soundly(run, result):
    assert result.interrupted
    assert "(interrupted)" in result.summary()
    if result.schedule is None:
        assert result.explanation
        return
    assert sf.check(run.args[0], result.schedule)
    if result.settings.get("risk"):
        assert result.outlook.scenarios >= 500
        assert result.meets_risk or "MISSES" in result.summary()


@pytest.mark.parametrize("kind", KINDS)
def test_no_phase_drops_it_or_claims_too_much(kind):
    run = run_of(kind, 16)
    with pressed_on_entering() as called:
        whole = run(time_limit=0.4)
    assert not whole.interrupted
    called = [name for name in called if not name.startswith("sccs_fast.engine.interrupt")]
    core = [name for name in called if name.startswith("_core")]
    phases = [name for name in called if name.startswith(("sccs_fast.planning", "sccs_fast.engine.solvers"))]
    pressed = 0
    for moment in [*core, *random.Random(kind).sample(phases, 8), phases[-1]]:
        with pressed_on_entering(moment) as before:
            result = run(time_limit=0.4)
            if moment not in before:  # Under a time limit, a run may take another course.
                continue
            pressed += 1
            assert_stopped_soundly(run, result)
        if CHECKED in before and whole.schedule:
            assert result.schedule, moment
        if whole.schedule and not whole.schedule.delays:
            assert result.status != "infeasible", moment
            assert whole.cost is None or (result.cost_bound or 0) <= whole.cost + 1e-6, moment
            assert (
                result.schedule is None or result.schedule.delays or (result.lower_bound or 0) <= whole.objective + 1e-6
            )
    assert pressed > 5


@pytest.mark.parametrize("kind", KINDS)
def test_it_stops_a_run_that_is_under_way(kind):
    """A run that would use its whole time limit does not end before the test's own timeout."""
    run, pressed = run_of(kind, 100), 0
    for seconds in (0, 0.02, 0.1, 0.3):
        with pressed_after(seconds) as times:
            result = run(time_limit=1000)
        if times:
            pressed += 1
            assert_stopped_soundly(run, result)
    assert pressed


def pressing_once_there_is_a_schedule(how=press):
    def progress(share, best):
        if best is not None:
            how()

    return progress


def raise_it():
    raise KeyboardInterrupt


@pytest.mark.parametrize("how", [press, raise_it])
@pytest.mark.parametrize(
    "options", [{}, {"resolution": 1}, {"move_casts": True}, {"solver": "hega"}, {"solver": "exact"}], ids=str
)
def test_the_best_schedule_so_far_is_returned(options, how):
    plan = sf.generate(65) if "solver" in options else sf.generate(150, style="works")
    with handled_by():
        result = sf.solve(
            plan, **options, time_limit=1000, generations=10**6, progress=pressing_once_there_is_a_schedule(how)
        )
    assert (result.interrupted, result.status) == (True, "feasible")
    assert sf.check(plan, result.schedule)


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_a_starting_schedule_is_never_lost(solver):
    plan = sf.generate(65, style="works")
    first = sf.solve(plan)
    with pressed_on_entering(SOLVING):
        result = sf.solve(plan, solver=solver, start=first.schedule)
    assert result.interrupted and result.objective <= first.objective + 1e-6


def test_an_early_one_says_that_the_risk_is_missed():
    run = run_of("risk", 100)
    with pressed_on_entering("sccs_fast.planning.risk.safer"):
        result = run(risk=0.001)
    simulated = sf.simulate(run.args[0], result.schedule).break_rate.value
    assert not result.meets_risk
    assert result.outlook.break_rate.value == pytest.approx(simulated, rel=0.2)
    assert result.explanation[1:] == ("Ctrl-C ended the search for a safer one",)


@pytest.mark.parametrize("kind", ["delays", "exact", "hega", "moves, delays", "replan, delays"])
def test_an_unfinished_search_blames_nothing(kind):
    run = run_of(kind, 100)
    with pressed_on_entering("sccs_fast.engine.solvers.task.Effort.seconds_left" if "replan" in kind else SOLVING):
        result = run()
    assert (result.status, result.explanation) == ("unknown", (INTERRUPTED,))


@pytest.mark.parametrize("moment", ["gamma_advice", "_lasting_proofs"])
def test_the_advice_on_delays_is_given_up_and_the_proof_is_kept(moment, monkeypatch):
    run = partial(sf.solve, sf.generate(100, style="loaded", seed=1), deviation=0.55)
    examined, proofs = [], explain.proofs
    monkeypatch.setattr(explain, "proofs", lambda problem: examined.append(problem) or proofs(problem))
    whole = run()
    assert examined and "--allow-delay" in whole.explanation[-1]
    examined.clear()
    with pressed_on_entering(f"sccs_fast.planning.explain.{moment}"):
        result = run()
    assert (result.interrupted, result.status, examined) == (True, "infeasible", [])
    assert result.explanation[0] == whole.explanation[0]
    assert "--allow-delay" not in result.summary()


@pytest.mark.parametrize(("solver", "backend"), [("hega", "rust"), ("gwo", "python")])
def test_it_may_come_as_the_core_first_looks_for_numpy(solver, backend, python):
    code = f"""
import signal, sys, sccs_fast as sf
signal.signal(signal.SIGINT, signal.default_int_handler)
def watch(frame, event, _):
    if frame.f_code.co_qualname == "NumpyVersion.__init__" and "sccs_fast" in frame.f_back.f_globals["__name__"]:
        sys.setprofile(None)
        signal.raise_signal(signal.SIGINT)
sys.setprofile(watch)
print(sf.solve(sf.generate(12), solver="{solver}", backend="{backend}", generations=2).interrupted)
"""
    assert python("-c", code).communicate() == ("True\n", "")


def test_the_next_solve_is_whole():
    plan = sf.generate(24)
    with pressed_on_entering(SOLVING):
        assert sf.solve(plan).interrupted
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    result = sf.solve(plan)
    assert (result.interrupted, result.status) == (False, "optimal")


def test_it_stops_only_the_main_threads_solve():
    plan = sf.generate(24)

    def work():
        press()
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(sf.solve, plan).result(), sf.solve(plan)

    with handled_by():
        (other, own), came = interrupt.stoppable(work)
    assert (came, own.interrupted, other.interrupted, other.status) == (True, True, False, "optimal")


def test_a_second_one_is_raised_unless_it_comes_at_once(monkeypatch):
    def twice():
        press()
        press()

    with handled_by():
        assert interrupt.stoppable(twice) == (None, True)
        monkeypatch.setattr(interrupt, "_REPEAT", -1)
        with pytest.raises(KeyboardInterrupt):
            interrupt.stoppable(twice)
        assert (signal.getsignal(signal.SIGINT), interrupt.interrupted()) == (signal.default_int_handler, False)


def test_a_programs_own_handler_decides():
    calls = []
    with handled_by(lambda *_: calls.append(1)):
        assert (interrupt.stoppable(press), calls) == ((None, False), [1])
    with handled_by(signal.SIG_IGN):
        assert interrupt.stoppable(press) == (None, False)


@pytest.mark.parametrize("solver", ["search", "hega"])
def test_it_is_raised_where_half_a_solve_is_of_no_use(solver):
    plan, progress = sf.generate(150, style="works"), lambda share, best: press()
    with handled_by(), interrupt.raised(), pytest.raises(KeyboardInterrupt):
        sf.solve(plan, solver=solver, time_limit=1000, progress=progress)


def test_the_core_raises_it_outside_a_solve():
    problem = compile_plan(sf.generate(150, style="works"), 2, 0.1)
    search = partial(_core.search, problem.native, threads=1, seed=0, seconds=1000)
    with handled_by(), pytest.raises(KeyboardInterrupt):
        search(tick=lambda best: press())
