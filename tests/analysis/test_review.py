"""Looking back on a log. The plant here keeps to its schedule's order, and has one fault planted in it."""

import csv
import json
import math
import random
from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import pytest
import sccs_fast as sf
from sccs_fast.model.plan import setup_before, transport_of

FAULTS = ("slow step", "extra treatment", "outage", "late furnace")


def faulty_log(plan, schedule, seed):
    """The reports, and the kind and the machine of the fault. Every step before casting also varies by 5 %."""
    rng, transport, casting = random.Random(seed), transport_of(plan), plan.stages[-1].name
    kind, casts = FAULTS[seed % len(FAULTS)], {cast.name: cast for cast in plan.casts}
    steps = [op for op in schedule.operations if op.stage != casting]
    struck = rng.choice(
        [op for op in steps if kind in ("slow step", "outage") or (op.step == 1) == (kind == "late furnace")]
    )
    machine, lost = struck.machine, rng.uniform(40, 90)
    free, last, poured, reports = defaultdict(lambda: -math.inf), {}, set(), []
    for op in sorted(schedule.operations, key=lambda op: op.start):
        minutes, start = op.end - op.start, max(op.start, free[op.machine])
        if before := last.get(op.charge):
            start = max(start, before.end + transport(before.machine, op.machine))
        if op.stage != casting:
            minutes *= rng.gauss(1, 0.05)
        elif op.cast not in poured:
            start = max(start, free[op.machine] + setup_before(plan, casts[op.cast]))
            poured.add(op.cast)
        if op is struck and kind == "outage":
            reports.append(sf.Downtime(machine, start - 5, start + lost))
        if op is struck and kind == "extra treatment":
            reports.append(sf.Actual(op.charge, op.stage, start, start + minutes, machine))
            start, minutes = start + minutes + 1, lost
        elif op is struck:
            start, minutes = (start, minutes + lost) if kind == "slow step" else (start + lost, minutes)
        reports.append(sf.Actual(op.charge, op.stage, start, start + minutes, op.machine))
        last[op.charge], free[op.machine] = reports[-1], start + minutes
    return reports, kind, machine


@pytest.fixture(scope="module")
def day():
    plan = sf.generate(charges=42, seed=3)
    return plan, sf.solve(plan).schedule


def as_scheduled(schedule):
    return [sf.Actual(op.charge, op.stage, op.start, op.end, op.machine) for op in schedule.operations]


def later(reports, plan, heat, minutes):
    """The rest of a heat's cast is cast later."""
    names = next(own[own.index(heat) :] for c in plan.casts if heat in (own := [h.name for h in c.charges]))
    moves = [r.charge in names and r.step == plan.stages[-1].name for r in reports]
    return [
        replace(r, start=r.start + minutes, end=r.end + minutes) if m else r
        for r, m in zip(reports, moves, strict=True)
    ]


def test_the_planted_cause_is_named_for_nine_breaks_in_ten(day):
    right, breaks = 0, 0
    for seed in range(120):
        reports, kind, machine = faulty_log(*day, seed)
        for stop in (stop for stop in sf.review(day[0], reports).stops if stop["kind"] == "break"):
            breaks += 1
            right += (stop["cause"], stop["cause_machine"]) == (kind, machine)
    assert breaks >= 100 and right >= 0.9 * breaks


def test_a_day_that_went_as_planned_has_lost_nothing(day):
    found = sf.review(day[0], as_scheduled(day[1]))
    assert (found.heats_planned, found.heats_logged, found.heats_cast, found.lost_minutes) == (42, 42, 42, 0)
    assert sum(shift["heats_cast"] for shift in found.shifts) == sum(each["heats_cast"] for each in found.days) == 42
    assert "No cast broke or started late." in found.summary()


def test_a_heat_that_the_log_lacks_is_no_break_and_the_page_says_so_first(day):
    heat = day[0].casts[0].charges[2].name
    found = sf.review(day[0], [report for report in as_scheduled(day[1]) if report.charge != heat])
    assert (found.heats_logged, found.breaks, found.unclear_gaps) == (41, 0, 1)
    assert found.summary().splitlines()[1].startswith("The log has 41 of the 42 planned heats (97 %)")


def test_a_first_cast_that_was_never_cast_counts_as_missing(day):
    first = min(day[0].casts, key=lambda cast: cast.start)
    lost = {charge.name for charge in first.charges}
    casting = day[0].stages[-1].name
    found = sf.review(day[0], [r for r in as_scheduled(day[1]) if r.charge not in lost or r.step != casting])
    assert (found.heats_planned, found.heats_logged) == (42, 42 - len(lost))


def test_a_stop_with_the_ladle_ready_lies_at_the_caster(day):
    plan, cast = day[0], day[0].casts[-1]
    (stop,) = sf.review(plan, later(as_scheduled(day[1]), plan, cast.charges[2].name, 45)).stops
    assert (stop["kind"], stop["minutes"], stop["cause"], stop["caster"]) == ("break", 45, "caster", cast.caster)


def test_repeated_corrected_and_impossible_rows_count_once(day):
    reports = as_scheduled(day[1])
    wrong = [replace(reports[1], end=reports[1].end + 300), replace(reports[5], end=reports[5].start - 9)]
    with pytest.warns(sf.InputWarning, match="it ends before it starts; it was set aside"):
        found = sf.review(day[0], [*wrong, *reports, *reports[:20]])
    assert found == sf.review(day[0], reports)


def test_a_span_counts_only_what_starts_in_it(day):
    pours = sorted(op.start for op in day[1].operations if op.stage == day[0].stages[-1].name)
    found = sf.review(day[0], as_scheduled(day[1]), since=pours[10] - 0.01, until=str(pours[30] - 0.01))
    assert found.heats_cast == sum(pours[10] <= start < pours[30] for start in pours)
    with pytest.raises(sf.InputError, match="is empty"):
        sf.review(day[0], as_scheduled(day[1]), since=500, until=400)
    with pytest.raises(sf.InputError, match="no step of any heat of the plan"):
        sf.review(day[0], [sf.Actual("other", day[0].stages[0].name, 0, 30)])


@pytest.fixture
def files(here):
    plan = replace(sf.generate(charges=20, seed=1, start=datetime(2026, 3, 2, 6)), name="<b>=works")
    sf.write_plan(plan, "plan.json")
    rows = [(op.charge, op.machine, op.start, op.end) for op in sf.solve(plan).schedule.operations]
    with open("log.csv", "w", newline="") as file:
        csv.writer(file).writerows([("heat", "unit", "start", "end"), *rows])


@pytest.mark.parametrize("command", ["review --shifts 6,14:30", "replay --every 60"])
def test_the_commands_write_a_page_a_workbook_and_json(cli, here, files, command):
    assert cli(f"{command} plan.json log.csv -o a.html -o a.xlsx -o a.json").code == 0
    assert json.loads((here / "a.json").read_text("utf-8"))["breaks"] == 0
    assert "&lt;b&gt;=works" in (page := (here / "a.html").read_text("utf-8")) and "<b>" not in page
    assert cli(f"{command} plan.json log.csv -o a.html --lang zh").code == 0
    assert "实绩包含计划的全部" in (here / "a.html").read_text("utf-8")


def test_the_log_is_never_overwritten(cli, here, files):
    (here / "log.csv").rename("log.html")
    before = (here / "log.html").read_bytes()
    assert cli("review plan.json log.html -o log.html").code == 2
    assert (here / "log.html").read_bytes() == before


def test_a_replay_of_a_plant_that_kept_its_schedule_has_no_error_and_no_alarm(day):
    shares = []
    found = sf.replay(day[0], as_scheduled(day[1]), every=45, schedule=day[1], progress=lambda s, _: shares.append(s))
    assert (found.forecast_median, found.plan_median, found.breaks, found.false_alarms) == (0, 0, 0, 0)
    assert found.answered == found.replans == len(shares) and shares[-1] == 1


def test_a_replay_warns_of_a_break_only_once_the_log_shows_its_cause(day):
    plan, schedule = day
    warned = 0
    for seed in (0, 4, 8):
        reports, *_ = faulty_log(plan, schedule, seed)
        slow = max((r for r in reports), key=lambda r: r.end - r.start)
        found = sf.replay(
            plan, reports, every=10, schedule=schedule, live=True, since=slow.start - 60, until=slow.end + 150
        )
        for each in (each for each in found.real_breaks if each["warned"] is not None):
            warned += 1
            assert each["start"] - each["warned"] > slow.start
    assert warned >= 2
