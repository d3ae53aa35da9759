from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest
import sccs_fast as sf

from tests.plans import small_plan

PLAN = sf.generate(100, start=datetime(2026, 3, 28))
NOON, HOUR = datetime(2026, 1, 3, 12), timedelta(hours=1)


def days(plan):
    return {
        (stop.start.day, stop.start.hour) for stop in plan.downtime if stop.start.month == 3 and stop.start.day > 26
    }


def test_a_stop_comes_again_at_the_same_time_on_the_plants_clocks_and_no_step_runs_in_it():
    plan = replace(PLAN, downtime=[sf.Downtime("RH1", NOON, NOON + HOUR, "daily")], time_zone="Europe/Berlin")
    assert days(plan) == {(day, 12) for day in range(27, 32)}
    assert days(replace(plan, downtime=[replace(plan.downtime[0], repeat="weekly")])) == {(28, 12)}
    assert replace(plan) == plan
    on_it = [op for op in sf.solve(plan, allow_delay=True).schedule.operations if op.machine == "RH1"]
    assert len({op.start.day for op in on_it}) > 1
    assert not any(op.start < stop.end and stop.start < op.end for op in on_it for stop in plan.downtime)


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx", "csv"])
def test_every_format_saves_the_stop_once(here, suffix):
    plan = replace(PLAN, downtime=[sf.Downtime("RH1", NOON, NOON + HOUR, "weekly")])
    sf.write_plan(plan, f"plan.{suffix}")
    assert sf.read_plan(f"plan.{suffix}") == plan
    assert len(sf.read_plan(f"plan.{suffix}", replace(plan, casts=())).downtime) == len(plan.downtime) > 1


def test_a_sheet_may_have_clock_times_and_its_own_word(here):
    sf.write_plan(PLAN, "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    book["downtime"]["D1"] = "重复"
    book["downtime"].append(["BOF1", "23:30", "00:30", "每天"])
    book.save("plan.xlsx")
    assert days(sf.read_plan("plan.xlsx")) == {(day, 23) for day in range(27, 32)}


def test_a_plan_in_minutes_repeats_it_too_and_another_word_is_an_error():
    assert [stop.start for stop in small_plan(downtime=[sf.Downtime("LF1", 0, 9, "daily")]).downtime[:3]] == [
        0,
        1440,
        2880,
    ]
    with pytest.raises(sf.InputError, match="unknown way to repeat 'monthly'"):
        small_plan(downtime=[sf.Downtime("LF1", 0, 9, "monthly")])
