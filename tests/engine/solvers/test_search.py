from dataclasses import replace
from statistics import median
from time import perf_counter

import pytest
import sccs_fast as sf
from sccs_fast.engine import solvers
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.problem import Placement
from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.task import Effort, Outcome, Task
from sccs_fast.planning import pipeline

from tests.plans import STAGES, charge, random_case, small_plan

CLOSE = 1e-5


def compare_with_exact(plan, options):
    ours, exact = sf.solve(plan, **options), sf.solve(plan, solver="exact", **options)
    assert exact.status in ("optimal", "infeasible")
    if exact.status == "infeasible":
        assert ours.status in ("infeasible", "unknown")
        return
    assert ours.lower_bound - CLOSE <= exact.objective <= ours.objective + CLOSE
    assert ours.objective == pytest.approx(exact.objective, abs=CLOSE)


@pytest.mark.parametrize("seed", range(120))
def test_bound_and_schedule_enclose_the_exact_optimum(seed):
    compare_with_exact(*random_case(seed))


def test_search_and_exact_agree_once_some_steps_have_started():
    compared = 0
    for plan, options in map(random_case, range(60)):
        if not (first := sf.solve(plan, **options).schedule):
            continue
        now = median(op.start for op in first.operations)
        started = [replace(op, state="started") for op in first.operations if op.start < now]
        task = Task(compile_plan(plan, **options, now=now, started=started), Effort(Settings(), perf_counter()))
        ours, exact = (solvers.load(name)(task) for name in ("search", "exact"))
        schedules = [sf.Schedule(task.problem.operations(each.placement), now=now, **options) for each in (ours, exact)]
        found, least = (sf.check(plan, schedule) for schedule in schedules)
        settled = sum(job.pour - job.since for job in task.problem.jobs if job.since is not None and not job.steps)
        assert found and least and exact.optimal
        assert found.objective == pytest.approx(least.objective, abs=CLOSE)
        assert ours.lower_bound <= exact.lower_bound + settled + 100
        compared += any(job.since is not None and job.steps for job in task.problem.jobs)
    assert compared >= 15


def test_the_random_plans_include_every_outcome():
    cases = [random_case(seed) for seed in range(40)]
    assert {sf.solve(plan, **options).status for plan, options in cases} >= {"optimal", "infeasible"}


def test_a_long_wait_is_spread_over_several_gaps():
    """One BOF makes H1 wait 40 min in all, and no single gap may take more than 25."""
    stages = [sf.Stage("BOF", ["B"], 25), sf.Stage("LF", ["L1", "L2"], 25), STAGES[-1]]
    casts = [sf.Cast(f"C{n}", f"CC{n}", 200, [charge(f"H{n}", BOF=40, LF=30, CC=45)]) for n in (1, 2)]
    result = sf.solve(sf.Plan(stages, casts), gamma=0)
    assert (result.status, result.objective) == ("optimal", 40)


def test_times_that_fit_exactly_fit_though_they_are_no_whole_ticks():
    route = [sf.Step("BOF", 100 / 7, max_wait=0), sf.Step("LF", 600 / 7, max_wait=0), sf.Step("CC", 45)]
    result = sf.solve(small_plan(casts=[sf.Cast("C1", "CC1", 100, [sf.Charge("H1", route)])]), gamma=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
def test_a_plan_with_nothing_to_decide(solver):
    result = sf.solve(small_plan(casts=[sf.Cast("C1", "CC1", 200, [charge("H1", CC=45)])]), solver=solver)
    assert (result.status, result.objective) == ("optimal", 0)


def test_the_thread_count_does_not_change_the_schedule():
    plan = sf.generate(40, style="works", seed=2)
    one, three = (sf.solve(plan, threads=threads, seed=7) for threads in (1, 3))
    assert (one.schedule, one.lower_bound) == (three.schedule, three.lower_bound)


def test_it_proves_a_plan_of_the_papers_largest_size():
    result = sf.solve(sf.generate(187))
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.history[-1].objective == pytest.approx(result.objective)


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_a_start_is_never_made_worse(solver):
    plan = sf.generate(90, style="works")
    good = sf.solve(plan)
    assert sf.solve(plan, solver=solver, start=good.schedule, time_limit=0.001).objective <= good.objective + CLOSE


def test_a_start_that_is_nonsense_does_no_harm():
    plan = sf.generate(24)
    best = sf.solve(plan)
    scrambled = [replace(op, start=-op.start, machine="LF1") for op in best.schedule.operations[5:]]
    assert sf.solve(plan, start=sf.Schedule(scrambled)).objective == best.objective


def test_a_solvers_broken_schedule_is_never_returned(monkeypatch):
    monkeypatch.setattr(pipeline.solvers, "load", lambda name: lambda task: Outcome(Placement([0, 2, 0, 2], [0] * 4)))
    with pytest.raises(RuntimeError, match="breaks"):
        sf.solve(small_plan())


@pytest.mark.parametrize(
    "option",
    [
        {"gamma": -1},
        {"gamma": float("nan")},
        {"deviation": 10},
        {"threads": 0},
        {"seed": 1.5},
        {"time_limit": 0},
        {"solver": "hegga"},
        {"populaton": 5},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(sf.InputError, match=next(iter(option))):
        sf.solve(small_plan(), **option)


def test_the_last_line_of_the_log_has_the_results_figures(caplog):
    with caplog.at_level("INFO", "sccs_fast"):
        result = sf.solve(sf.generate(40, style="works"))
    assert caplog.messages[-1].endswith(f"best {result.objective:.1f}; bound {result.lower_bound:.1f}")
