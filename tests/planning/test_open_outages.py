"""Outages with no end, and waits that no limit forbids."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

import pytest
import sccs_fast as sf
from sccs_fast.model.check import audit

from tests.plans import charge, small_plan, with_spread

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def figures(plan, schedule):
    """The mean start of the castings, and the longest wait of a heat."""
    visits, waits = audit(plan, schedule).visits, Counter()
    for visit in visits:
        waits[visit.operation.charge] += visit.wait or 0
    return fmean(visit.start for visit in visits if visit.wait is None), max(waits.values())


@pytest.mark.parametrize(
    ("style", "machine"), [("paper", "RH1"), ("paper", "BOF1"), ("works", "BOF1"), ("works", "LF1")]
)
def test_work_goes_to_the_other_machines_about_as_in_a_fresh_solve(style, machine):
    plan = sf.generate(24, style=style, seed=1)
    first = sf.solve(plan, allow_delay=True).schedule
    now = min(op.start for op in first.operations) - 1
    new = sf.replan(plan, first, now, [sf.Downtime(machine, now, None)], rescue=True).schedule
    fresh = replace(
        plan, earliest_start=now, downtime=[*(s for s in plan.downtime if s.machine != machine), *new.downtime]
    )
    (start, wait), (best, usual) = figures(plan, new), figures(fresh, sf.solve(fresh, allow_delay=True).schedule)
    assert machine not in {op.machine for op in new.operations}
    assert (start <= best + 60, wait <= max(120, usual + 30)) == (True, True)


@pytest.mark.parametrize("risk", [None, 0.005])
def test_a_shop_without_wait_limits_taps_no_heat_hours_ahead(risk):
    plan = with_spread(sf.generate(36, seed=2))
    plan = replace(plan, stages=[replace(stage, max_wait=None) for stage in plan.stages])
    first = sf.solve(plan, allow_delay=True, risk=risk).schedule
    now = min(op.start for op in first.operations) - 1
    stops = [sf.Downtime(machine, now, now + 400) for machine in plan.stages[1].machines]
    assert figures(plan, sf.replan(plan, first, now, stops, rescue=True).schedule)[1] <= 120


def test_the_summary_names_a_wait_of_over_two_hours():
    plan = small_plan()
    result = sf.replan(plan, sf.solve(plan).schedule, 197, [sf.Downtime("CC1", 197, 400)], rescue=True)
    assert "Waits of over two hours:\n  H1: 204" in result.summary()


@pytest.fixture
def blocked():
    """H3 alone needs the only degasser, which fails before anything has begun."""
    heats = [charge("H3", BOF=38, RH=30, CC=45), charge("H4", BOF=38, LF=40, CC=45)]
    plan = small_plan(casts=[*small_plan().casts, sf.Cast("C2", "CC2", 400, heats)])
    return plan, sf.replan(plan, sf.solve(plan).schedule, 100, [sf.Downtime("RH1", 100, None)], rescue=True)


def pours(schedule):
    return {op.charge: op.start for op in schedule.operations if op.stage == "CC"}


def test_only_the_heats_that_need_the_machine_are_blocked(blocked):
    plan, result = blocked
    starts = pours(result.schedule)
    assert (starts["H1"], starts["H2"], starts["H4"] <= 445, starts["H3"] > 1440) == (200, 245, True, True)
    assert "Blocked:\n  H3 cannot be cast until RH1 is back" in result.summary()
    assert sf.check(plan, result.schedule)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_such_an_outage_is_saved_without_an_end_and_lasts_until_it_is_ended(here, blocked, suffix):
    plan, result = blocked
    result.write(f"new.{suffix}")
    saved = sf.read_schedule(f"new.{suffix}", plan)
    assert saved.still_down == ("RH1",)
    days_later = sf.replan(plan, saved, 5000, rescue=True, live=True).schedule
    assert days_later.downtime[0].end > 5000
    mended = sf.replan(plan, saved, 150, [sf.Downtime("RH1", 100, 150)], rescue=True).schedule
    assert (mended.still_down, max(pours(mended).values()) < 600) == ((), True)
