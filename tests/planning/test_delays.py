from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from math import gcd

import pytest
import sccs_fast as sf
from ortools.sat.python import cp_model
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.problem import MINUTE

from tests.plans import STAGES, charge, crammed, random_case, small_plan


def total_delay(result):
    return sum(delay.minutes or 0 for delay in result.schedule.delays)


def least_delay(plan, gamma, deviation):
    """An exact model, for plans in quarters of a minute. None if no delays help."""
    problem, model = compile_plan(plan, gamma, deviation), cp_model.CpModel()
    unit = gcd(MINUTE // 4, *(c.buffer for step in problem.steps for c in step))
    far, spans = 5000 * MINUTE // unit, {machine: [] for machine in range(len(problem.machines))}
    delays = [model.new_int_var(0, far, "") for _ in problem.casts]
    for machine, start, end in problem.downtime:
        spans[machine].append([model.new_fixed_size_interval_var(start // unit, (end - start) // unit, ""), "down"])
    order = sorted(zip(problem.casts, delays, strict=True), key=lambda pair: pair[0][:2])
    for (a, of_a), (b, of_b) in pairwise(order):
        if a.caster == b.caster:
            model.add(b.start // unit + of_b >= (a.start + a.length + b.setup) // unit + of_a)
    for number, job in enumerate(problem.jobs):
        next_start, next_on = job.pour // unit + delays[job.cast], {job.caster: model.new_constant(1)}
        model.add(next_start >= problem.pour_windows.get(number, (job.pour,))[0] // unit)
        for choices in reversed(job.steps):
            start, on = (
                model.new_int_var(choices[0].earliest // unit, 2 * far, ""),
                {c.machine: model.new_bool_var("") for c in choices},
            )
            model.add_exactly_one(on.values())
            for c in choices:
                hold = (c.duration + c.buffer) // unit
                spans[c.machine].append(
                    [model.new_optional_fixed_size_interval_var(start, hold, on[c.machine], ""), "step"]
                )
                for machine, chosen in next_on.items():
                    idle = next_start - start - hold - problem.transport[c.machine][machine] // unit
                    model.add(idle >= 0).only_enforce_if([on[c.machine], chosen])
                    model.add(idle <= (c.max_wait - 2 * c.buffer) // unit).only_enforce_if([on[c.machine], chosen])
            next_start, next_on = start, on
    for intervals in spans.values():
        steps = [interval for interval, kind in intervals if kind == "step"]
        for down in [[]] + [[interval] for interval, kind in intervals if kind == "down"]:
            model.add_no_overlap(steps + down)
    model.minimize(sum(delays))
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False  # Else Ctrl-C kills this process from then on.
    solver.parameters.num_workers = 2
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return solver.objective_value * unit / MINUTE if status == cp_model.OPTIMAL else None


@pytest.mark.parametrize("seed", range(30))
def test_small_plans_get_the_least_delay(seed):
    plan, options = random_case(seed, odd=False)
    plan, _ = crammed(plan)
    result, least = sf.solve(plan, allow_delay=True, **options), least_delay(plan, **options)
    if least is None:
        assert result.schedule is None
    else:
        assert total_delay(result) == pytest.approx(least, abs=1e-3)
        assert sf.check(plan, result.schedule)
        assert sf.check(result.plan, replace(result.schedule, delays=()))


def test_odd_fractions_of_minutes_survive_a_delay():
    cases = [random_case(seed) for seed in range(30, 60)]
    feasible = [(plan, options) for plan, options in cases if sf.solve(plan, **options).schedule]
    assert sum(any(cast.start % 0.25 for cast in plan.casts) for plan, _ in feasible) >= 4
    assert all(sf.solve(crammed(plan)[0], allow_delay=True, **options).schedule for plan, options in feasible)


def test_a_crammed_plan_needs_no_more_delay_than_it_had():
    plan, original = crammed(sf.generate(42, style="tight"))
    result = sf.solve(plan, allow_delay=True)
    assert 0 < total_delay(result) <= original
    assert result.status == "feasible"


def test_a_long_plan_gets_delays_though_its_early_casts_are_sealed():
    plan, original = crammed(sf.generate(150, 30, style="tight"))
    plan = replace(plan, stages=[replace(plan.stages[0], max_wait=None), *plan.stages[1:]])
    assert 0 < total_delay(sf.solve(plan, allow_delay=True)) <= original


def test_a_plan_that_fits_gets_no_delay():
    plan = sf.generate(42, style="tight")
    result = sf.solve(plan, allow_delay=True)
    assert (result.schedule.delays, result.plan, result.status) == ((), plan, "optimal")


def test_overlaps_and_caster_downtime_get_delays():
    second = sf.Cast("C2", "CC1", 210, [charge("H3", BOF=38, CC=45)])
    plan = small_plan(casts=[*small_plan().casts, second], downtime=[sf.Downtime("CC1", 360, 400)])
    [delay] = sf.solve(plan, allow_delay=True).schedule.delays
    assert (delay.cast, delay.start, delay.minutes) == ("C2", 400, 190)


@pytest.mark.parametrize("opening", [0, datetime(2026, 3, 2, 23, 30)])
def test_open_casts_get_a_caster_and_the_earliest_start(opening):
    casts = [sf.Cast(f"C{n}", None, None, [charge(f"H{n}", BOF=38, LF=40, CC=45)]) for n in (1, 2)]
    plan = sf.Plan(STAGES, casts, setup=60, earliest_start=opening)
    with pytest.raises(sf.InputError, match="cast C1: it has no caster"):
        sf.solve(plan)
    result = sf.solve(plan, allow_delay=True)
    first = opening + (timedelta(minutes=82) if opening else 82)
    assert [(cast.caster, cast.start) for cast in result.plan.casts] == [("CC1", first), ("CC2", first)]
    assert sf.check(plan, result.schedule)


def test_an_open_cast_gives_way_to_a_planned_one():
    planned = sf.Cast("C1", "CC1", 100, [charge("H1", RH=50, CC=45)])
    plan = sf.Plan(STAGES, [sf.Cast("C0", "CC2", None, [charge("H0", RH=90, CC=45)]), planned])
    assert [cast.start for cast in sf.solve(plan, gamma=0, allow_delay=True).plan.casts] == [160, 100]


def test_a_cast_that_the_shop_can_never_feed():
    plan = small_plan(casts=[sf.Cast("C1", "CC1", 200, [charge(f"H{n}", RH=60, CC=20) for n in range(3)])])
    result = sf.solve(plan, allow_delay=True)
    assert result.status == "infeasible"
    assert "cast C1 alone needs that" in result.summary()
