"""A stage that keeps each step on the machine that a timed plan gives it."""

import json
import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

STAGES = [sf.Stage("BOF", ["BOF1", "BOF2"], keep=True), sf.Stage("LF", ["LF1", "LF2"]), sf.Stage("CC", ["CC1"])]
DAY = datetime(2026, 3, 2)


def write_table(furnaces, name=lambda number, furnace: f"26{furnace}{500 + number}"):
    """A heat every 45 min, each on the furnace that is given as 1 or 2."""
    lines = ["heat,unit,start,end"]
    for number, furnace in enumerate(furnaces):
        for unit, start, end in ((f"BOF{furnace}", 0, 35), ("LF1", 45, 80), ("CC1", 95, 140)):
            times = (DAY + timedelta(minutes=45 * number + each) for each in (start, end))
            lines.append(",".join([name(number, furnace), unit, *map(str, times)]))
    Path("table.csv").write_text("\n".join(lines), "utf-8")


@pytest.fixture
def plan(here):
    write_table("2212")
    sf.write_plan(sf.Plan(STAGES, setup=60), "shop.toml")
    return sf.read_plan("table.csv", "shop.toml")


def furnaces(schedule):
    return "".join(op.machine[-1] for op in schedule.operations if op.stage == "BOF")


def test_a_timed_plan_keeps_its_machines_on_that_stage_alone(plan):
    assert [step.minutes for step in plan.charges[0].route] == [{"BOF2": 35}, 35, 45]
    assert furnaces(sf.solve(plan).schedule) == "2212"


def test_a_report_or_an_outage_outranks_it_and_the_other_heats_stay(plan):
    first = sf.solve(plan).schedule
    second = first.operations[3]
    now = second.start - timedelta(minutes=1)
    moved = sf.replan(plan, first, second.start, [sf.Actual(second.charge, 1, second.start, None, "BOF1")], rescue=True)
    down = sf.replan(plan, first, now, [sf.Downtime("BOF2", now, None)], rescue=True)
    assert (furnaces(moved.schedule), furnaces(down.schedule)) == ("2112", "2111")
    assert sf.check(plan, moved.schedule) and sf.check(plan, down.schedule)


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx", "csv"])
def test_it_is_saved_in_every_format(plan, suffix):
    sf.write_plan(plan, f"saved.{suffix}")
    assert sf.read_plan(f"saved.{suffix}").stages == plan.stages
    sf.write_plan(plan, "plan.json")
    assert json.loads(Path("plan.json").read_text("utf-8"))["format"] == "sccs-plan/5"


@pytest.mark.parametrize(
    ("index", "keep", "words"), [(0, "yes", "keep is true or false"), (2, True, "its caster anyway")]
)
def test_a_wrong_value_is_named(index, keep, words):
    with pytest.raises(sf.InputError, match=words):
        sf.Plan([replace(stage, keep=keep) if at == index else stage for at, stage in enumerate(STAGES)])


def test_a_carried_column_of_that_name_stays_as_it_is(plan):
    heats = [replace(charge, extra={"keep": "sample"}) for charge in plan.charges]
    sf.solve(replace(plan, casts=[replace(plan.casts[0], charges=heats)])).write("schedule.csv")
    assert "keep" in Path("schedule.csv").read_text("utf-8-sig").splitlines()[0].split(",")


@pytest.mark.parametrize(
    ("order", "name", "is_kept"),
    [
        (
            random.Random(0).choices("12", k=60),
            lambda number, furnace: f"26{'AB'[int(furnace) - 1]}{500 + number}",
            True,
        ),
        (random.Random(0).choices("12", k=60), lambda number, _: f"26{500 + number}", False),
        ("12" * 30, lambda number, _: f"26{500 + number}", False),
        ("1" * 30 + "2" * 30, lambda number, _: f"{26 + number // 30}{500 + number}", False),
    ],
)
def test_fit_sets_it_only_where_the_numbers_name_the_machine(here, order, name, is_kept):
    write_table(order, name)
    assert [stage.keep for stage in sf.fit("table.csv").stages] == [is_kept, False, False]
