"""Planning for a break rate, judged by a dispatcher that is written here from the rules alone."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sccs_fast as sf
from sccs_fast.model.clock import figure
from sccs_fast.model.plan import setup_before, transport_of

from tests.plans import crammed, random_case, small_plan, with_spread

PLAN = with_spread(sf.generate(24, style="paper"))


def dispatch(plan, schedule, scenarios=20_000):
    """The waiting and the breaks, per charge."""
    rng, transport, caster = np.random.default_rng(0), transport_of(plan), plan.stages[-1]
    spreads, casts = {s.name: s.spread for s in plan.stages}, {cast.name: cast for cast in plan.casts}
    on_machine, of_charge, waiting, breaks = {}, {}, 0, 0
    for op in sorted(schedule.operations, key=lambda op: op.start):
        start, arrival = np.full(scenarios, float(op.start)), None
        if op.charge in of_charge:
            before, _, end = of_charge[op.charge]
            start = np.maximum(start, arrival := end + transport(before.machine, op.machine))
        if op.machine in on_machine:
            before, began, free = on_machine[op.machine]
            if op.stage == caster.name and before.cast == op.cast:
                minutes = before.end - before.start
                breaks += np.mean(start > began + minutes * (1 + caster.slower) + 1e-6)
                free = began + minutes * (1 - caster.faster)
            start = np.maximum(
                start, free + (op.stage == caster.name and before.cast != op.cast) * setup_before(plan, casts[op.cast])
            )
        for stop in sorted((stop for stop in plan.downtime if stop.machine == op.machine), key=lambda stop: stop.start):
            start = np.where((stop.start <= start) & (start < stop.end - 1e-6), stop.end, start)
        waiting += 0 if arrival is None else np.mean(start - arrival)
        if isinstance(spread := spreads[op.stage] or 0, tuple):
            ratios = rng.choice(spread, scenarios)
        else:
            ratios = rng.lognormal(-np.log1p(spread**2) / 2, np.log1p(spread**2) ** 0.5, scenarios)
        on_machine[op.machine] = of_charge[op.charge] = op, start, start + (op.end - op.start) * ratios
    return waiting / len(of_charge), breaks / len(of_charge)


@pytest.fixture(scope="module")
def planned():
    return sf.solve(PLAN, risk=0.01)


@pytest.mark.parametrize("style", ["tight", "works"])
def test_simulation_follows_the_rules_of_execution(style):
    plan = with_spread(sf.generate(30, 6, style=style))
    plan = replace(plan, casts=[replace(cast, setup=plan.setup - 3 * n) for n, cast in enumerate(plan.casts)])
    result = sf.solve(plan, time_limit=0.1)
    risk, (waiting, breaks) = sf.simulate(plan, result.schedule, scenarios=40_000), dispatch(plan, result.schedule)
    assert (risk.waiting.value / 30, risk.break_rate.value) == pytest.approx((waiting, breaks), rel=0.02)
    assert sum(risk.at_risk.values()) / 30 == pytest.approx(risk.break_rate.value)
    assert result.outlook.break_rate.value == pytest.approx(breaks, rel=0.05)
    assert "--risk" in result.summary()


def test_late_starts_and_slowed_casting_as_worked_out_on_paper():
    """Half the ladles come 4 min late. The first then starts late, and a second is 2.25 min slowed, then too late."""
    stages = [replace(s, spread=[0.9, 1.1] if s.name == "LF" else None) for s in small_plan().stages]
    plan = small_plan(stages=[*stages[:-1], replace(stages[-1], slower=0.05)])
    risk = sf.simulate(plan, sf.solve(plan, gamma=0).schedule)
    assert (risk.late_starts, risk.break_rate.value, risk.slowed) == pytest.approx((0.5, 0.125, 2.25 / 4), rel=0.02)
    assert list(risk.at_risk) == ["H2"]


def test_the_rate_is_met_with_less_waiting_than_buffers_need(planned):
    waiting, breaks = dispatch(PLAN, planned.schedule, 60_000)
    assert 0.009 < breaks < 0.0103
    assert (planned.outlook.waiting.value, planned.meets_risk) == (pytest.approx(waiting, rel=0.01), True)
    assert (planned.status, planned.lower_bound, sf.check(PLAN, planned.schedule, gamma=0).valid) == (
        "feasible",
        None,
        True,
    )
    buffered = [dispatch(PLAN, sf.solve(PLAN, deviation=deviation).schedule, 4000) for deviation in (0.2, 0.3, 0.4)]
    assert all(theirs > 1.1 * waiting or rate > 0.01 for theirs, rate in buffered)


def test_a_seed_gives_the_same_on_any_number_of_threads(planned):
    other = sf.solve(PLAN, risk=0.01, threads=3)
    assert (other.schedule, other.outlook) == (planned.schedule, planned.outlook)


@pytest.mark.parametrize("seed", range(25))
def test_any_plan_gets_a_valid_schedule_if_it_has_one(seed):
    plan, options = random_case(seed)
    result = sf.solve(plan, risk=0.03, deviation=options["deviation"], time_limit=0.1, allow_delay=seed % 5 == 0)
    assert bool(result.schedule) == bool(sf.solve(plan, gamma=0, allow_delay=seed % 5 == 0).schedule)
    assert not result.schedule or sf.check(plan, result.schedule)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stages": [replace(s, max_wait=4) for s in small_plan().stages]}, "the wait limit after"),
        (
            {
                "casts": [replace(small_plan().casts[0], start=78)],
                "stages": [replace(s, machines=s.machines[:1]) for s in small_plan().stages],
            },
            "stage LF is",
        ),
    ],
)
def test_a_rate_that_cannot_be_met_names_what_stands_in_the_way(cli, changes, words):
    sf.write_plan(with_spread(small_plan(**changes)), "plan.json")
    ran = cli("solve plan.json --risk 0.1% -o out.json")
    assert (ran.code, "MISSES" in ran.out, "cast C1 has 100 % of the breaks" in ran.out, words in ran.out) == (
        1,
        *[True] * 3,
    )
    assert (json.loads(Path("out.json").read_text("utf-8"))["meets_risk"], cli("check plan.json out.json").code) == (
        False,
        0,
    )


def test_delays_make_room_for_the_risk():
    tight = with_spread(sf.solve(crammed(sf.generate(12, 3))[0], gamma=0, allow_delay=True).plan)
    assert not sf.solve(tight, risk=0.002).meets_risk
    result = sf.solve(tight, risk=0.002, allow_delay=True)
    assert (result.meets_risk, bool(result.schedule.delays), sf.check(tight, result.schedule).valid) == (True,) * 3


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_every_format_keeps_the_risk(here, planned, suffix):
    planned.write(f"out.{suffix}")
    assert sf.read_schedule(f"out.{suffix}", PLAN) == planned.schedule
    assert planned.schedule.risk == 0.01


def test_price_and_sweeps_take_risks():
    plan = with_spread(small_plan())
    frame = sf.price_of_robustness(plan, gammas=[1], deviations=[0.1], risks=[0.01, 0.03]).set_index("risk")
    assert 0.008 < frame["break_rate"][0.01] < 0.011 < frame["break_rate"][0.03] < 0.033
    with ThreadPoolExecutor(1) as executor:
        rows = sf.sweep([plan], settings={"risk": [0.01, 0.03]}, executor=executor)
    assert (rows["break_rate"] / rows["risk"]).between(0.6, 1.03).all()


def spread_plan(charges, **changes):
    plan = sf.generate(charges, seed=1)
    return replace(plan, stages=[*(replace(s, spread=0.15) for s in plan.stages[:-1]), plan.stages[-1]], **changes)


def test_a_search_that_runs_out_of_time_advises_a_longer_limit_and_blames_nothing():
    result = sf.solve(spread_plan(200), risk=0.0001, time_limit=0.001, start=sf.solve(spread_plan(200)).schedule)
    rate, advice = result.explanation
    assert re.fullmatch(r"no schedule .* with 0.01 breaks .*, with (\d\d\.?\d?|\d\.?\d?\d?|0\.0*\d{1,3})", rate)
    assert "a longer --time-limit" in advice


def test_downtime_after_the_plan_changes_nothing():
    plain = spread_plan(24)
    machines = [machine for stage in plain.stages for machine in stage.machines]
    stops = [sf.Downtime(machines[n % len(machines)], 10_000 + 20 * n, 10_005 + 20 * n) for n in range(2000)]
    with_stops, without = (sf.solve(plan, risk=0.01) for plan in (replace(plain, downtime=stops), plain))
    assert (with_stops.schedule, with_stops.outlook) == (without.schedule, without.outlook)


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [(0.956495, 0, "0.96"), (0.00123456, 2, "0.0012"), (-0.04449, 1, "-0.044"), (1.26, 0, "1")],
)
def test_a_small_figure_is_round_too(value, decimals, text):
    assert figure(value, decimals) == text
