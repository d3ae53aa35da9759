"""Windows, casters, due times and weights in plans, and moves in schedules, in every format."""

import json
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf

from tests import logs
from tests.plans import movable_case, small_plan, with_dues

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
SHOP = small_plan(casts=[])
HEADER = "cast,caster,start,charge,BOF,LF,CC"


def dated_plan():
    plan = sf.generate(11, start=datetime(2026, 3, 2, 23))
    hour, first = timedelta(hours=1), plan.casts[0]
    charges = [replace(c, due=first.start + n * hour) for n, c in enumerate(first.charges)]
    first = replace(first, charges=charges, earliest=first.start - hour, latest=first.start, casters=["CC2", "CC1"])
    return replace(plan, casts=[first, *plan.casts[1:]], weights={"late": 5})


def table(header, *cells):
    rows = [f"C1,CC1,200,H{n},38,40,45,{cell}" for n, cell in enumerate(cells, 1)]
    Path("t.csv").write_text("\n".join([f"{HEADER},{header}", *rows]), encoding="utf-8")
    return sf.read_plan("t.csv", SHOP)


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx", "csv"])
def test_a_plan_comes_back_whole(here, suffix):
    for plan in [dated_plan(), *(movable_case(seed)[0] for seed in range(8))]:
        sf.write_plan(plan, f"p.{suffix}")
        back = sf.read_plan(f"p.{suffix}", replace(plan, casts=[]) if suffix == "csv" else None)
        assert (back.casts, back.weights) == (plan.casts, plan.weights)


def test_only_a_plan_with_the_new_keys_is_written_as_version_3(here):
    for plan, version in [(small_plan(), 1), (with_dues(small_plan()), 3), (small_plan(weights={"late": 2}), 3)]:
        sf.write_plan(plan, "p.json")
        assert json.loads(Path("p.json").read_text("utf-8"))["format"] == f"sccs-plan/{version}"


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_a_moved_schedule_comes_back_and_passes_the_checker(here, suffix):
    for plan, settings in [(dated_plan(), {}), *map(movable_case, range(8))]:
        result = sf.solve(plan, move_casts=True, window=20, time_limit=0.05, **settings)
        if result.schedule:
            result.write(f"s.{suffix}")
            back = sf.read_schedule(f"s.{suffix}", plan)
            assert [move.cast for move in back.moves] == [move.cast for move in result.schedule.moves]
            assert sf.check(plan, back).objective == pytest.approx(result.objective, abs=1e-3)


@pytest.mark.parametrize("header", ["due", "Due date", "交期", "DEADLINE"])
def test_a_column_of_due_times_is_read_and_still_carried(here, header):
    charges = table(header, 235, "").charges
    assert [(c.due, dict(c.extra)) for c in charges] == [(235, {header: "235"}), (None, {})]


def test_a_casts_window_and_casters_need_only_one_of_its_rows(here):
    cast = table("earliest,latest,casters", '150,,"cc1; CC2"', ",260,").casts[0]
    assert (cast.earliest, cast.latest, cast.casters) == (150, 260, ("CC1", "CC2"))


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("due", ("240", "soon"), "row 3.*due.*soon"),
        ("earliest", ("150", "160"), "row 3.*differs from row 2"),
        ("casters", ("CC7", ""), "row 2.*CC7"),
    ],
)
def test_a_bad_cell_stops_only_a_solve_that_moves_casts(here, header, cells, words):
    plan = table(header, *cells)
    assert sf.solve(plan).objective == 16
    with pytest.raises(sf.InputError, match=words):
        sf.solve(plan, move_casts=True)


@pytest.mark.parametrize("layout", [logs.by_heat, logs.by_operation])
def test_a_timed_table_gives_due_times(here, layout):
    header, *rows = layout(logs.operations(12))
    Path("log.csv").write_text(logs.as_csv([[*header, "due"], *([*row, "2026-03-02 12:00"] for row in rows)]), "utf-8")
    assert {charge.due for charge in sf.read_plan("log.csv", logs.SHOP).charges} == {datetime(2026, 3, 2, 12)}


def test_the_command_moves_casts_and_its_outputs_agree(cli):
    sf.write_plan(with_dues(small_plan(), -40), "due.xlsx")
    ran = cli("solve due.xlsx --move-casts --window 20 -o s.json -o s.html")
    saved = json.loads(Path("s.json").read_text("utf-8"))
    assert (ran.code, saved["cost"], saved["cost_bound"], saved["objective"]) == (0, 76, 76, 16)
    for text in (ran.out, Path("s.html").read_text(encoding="utf-8")):
        assert "20 min earlier than planned" in text and "2 late heats" in text
    assert cli("check due.xlsx s.json").code == cli("simulate due.xlsx s.json").code == 0


@pytest.mark.parametrize("name", ["due", "latest", "casters", "deadline", "cycle", "assumed"])
def test_a_carried_column_keeps_its_name_although_later_formats_know_that_name(here, name):
    (cast,) = small_plan().casts
    plan = small_plan(casts=[replace(cast, charges=[replace(c, extra={name: "300"}) for c in cast.charges])])
    frame = plan.to_frame()
    assert (list(frame[name]), sf.read_plan(frame, shop=plan)) == (["300", "300"], plan)
    for header in (name, f"extra: {name}"):
        assert sf.read_plan(frame.assign(**{header: "week 23"}), shop=plan).charges[0].extra == {name: "week 23"}
    sf.write_plan(plan, "plan.csv")
    pd.read_csv("plan.csv").assign(**{name: "week 23"}).to_csv("edited.csv", index=False)
    assert sf.read_plan("edited.csv", shop=plan).charges[0].extra == {name: "week 23"}
