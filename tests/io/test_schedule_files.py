import csv
import errno
import os
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
import sccs_fast as sf

from tests.plans import AWKWARD_NAMES, awkward_plan, crammed, random_case, small_plan
from tests.platforms import not_under_wine

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


@pytest.fixture(scope="module")
def dated():
    plan = sf.generate(11, start=datetime(2026, 3, 2, 20))
    return plan, sf.solve(plan, gamma=1.5, deviation=0.08)


@pytest.mark.parametrize("suffix", ["json", "csv", "tsv", "xlsx"])
def test_a_schedule_comes_back_valid_with_its_delays_and_settings(here, suffix, dated):
    mended = crammed(small_plan())[0]
    odd, options = random_case(34)
    cases = [dated, (mended, sf.solve(mended, allow_delay=True)), (odd, sf.solve(odd, **options))]
    for plan, result in [*cases, (awkward_plan(), sf.solve(awkward_plan(), solver="hega", generations=1))]:
        result.write(f"out.{suffix}")
        schedule = sf.read_schedule(f"out.{suffix}", plan)
        assert schedule == result.schedule
        assert sf.check(plan, schedule).objective == result.objective


def test_a_mended_schedule_carries_its_plan(here):
    result = sf.solve(crammed(small_plan())[0], allow_delay=True)
    result.write("out.json")
    assert sf.read_plan("out.json").casts[0].start == 82


def test_no_name_becomes_a_formula(here):
    result = sf.solve(awkward_plan())
    result.write("out.csv", by="machine")
    result.write("out.xlsx")
    rows = list(csv.reader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbfmachine,")
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(AWKWARD_NAMES[:5]) <= {cell.value for cell in cells}


@pytest.mark.parametrize("name", ["by charge", "by machine"])
def test_an_edit_to_either_list_is_checked(here, dated, name):
    plan, result = dated
    result.write("out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    for cell in book[name][2][5:7]:
        cell.value -= timedelta(minutes=100)
    book.save("out.xlsx")
    assert "over the limit" in sf.check(plan, sf.read_schedule("out.xlsx", plan)).summary()

    other = book["by machine" if name == "by charge" else "by charge"]
    other["F3"].value += timedelta(minutes=1)
    book.save("out.xlsx")
    with pytest.raises(sf.InputError, match="give different schedules"):
        sf.read_schedule("out.xlsx", plan)


def test_a_csv_that_excel_has_saved_without_its_seconds(here, dated):
    plan, result = dated
    result.write("out.csv")
    header, *rows = csv.reader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    for row in rows:
        row[5:7] = (f"{datetime.fromisoformat(time):%m/%d/%Y %H:%M}" for time in row[5:7])
    Path("saved.csv").write_text("\n".join(";".join(row).replace(".", ",") for row in [header, *rows]), "utf-8")
    assert sf.check(plan, sf.read_schedule("saved.csv", plan)).objective == pytest.approx(result.objective)


def test_three_columns_are_enough(dated):
    plan, result = dated
    schedule = sf.read_schedule(result.schedule.to_frame()[["charge", "machine", "start"]], plan)
    assert replace(schedule, gamma=1.5, deviation=0.08) == result.schedule


def test_actuals_as_a_table_or_as_json(here, dated):
    now = datetime(2026, 3, 2, 23, 50)
    Path("a.csv").write_text("heat;stage;machine;start;end\nH001;BOF;;23:10;00:05\n;;LF2;00:30;01:30\n", "utf-8")
    Path("a.json").write_text(
        '{"operations": [{"charge": "H001", "stage": "BOF", "start": "2026-03-02T23:10", "end": "2026-03-03T00:05"}],'
        ' "downtime": [{"machine": "LF2", "start": "2026-03-03T00:30", "end": "2026-03-03T01:30"}]}',
        "utf-8",
    )
    at = [now + timedelta(minutes=minutes) for minutes in (-40, 15, 40, 100)]
    for name in ("a.csv", "a.json"):
        assert sf.read_actuals(name, dated[0], now) == [sf.Actual("H001", "BOF", *at[:2]), sf.Downtime("LF2", *at[2:])]


@pytest.mark.parametrize(
    "link", [os.link, pytest.param(os.symlink, marks=not_under_wine("Wine makes no symbolic links"))]
)
def test_an_input_is_never_overwritten_even_through_a_link(here, link):
    sf.write_plan(small_plan(), "plan.xlsx")
    before, result = Path("plan.xlsx").read_bytes(), sf.solve(sf.read_plan("plan.xlsx"))
    link("plan.xlsx", "link.xlsx")
    for name in ("plan.xlsx", "link.xlsx"):
        with pytest.raises(sf.InputError, match="is an input"):
            result.write(name)
    assert Path("plan.xlsx").read_bytes() == before


def test_a_full_disk_leaves_the_old_file_whole(here, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("out.json").write_text("old", "utf-8")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sf.InputError, match=r"out\.json: cannot write it: no space left"):
        sf.solve(small_plan()).write("out.json")
    assert [(path.name, path.read_text("utf-8")) for path in here.iterdir()] == [("out.json", "old")]


def test_the_workbook_prints_a_row_per_charge_and_no_settings(here, dated):
    plan, result = dated
    result.write("out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    header, *rows = book["to print"].values
    assert header == ("cast on", "cast", "charge", *(stage.name for stage in plan.stages))
    pours = sorted((op for op in result.schedule.operations if op.stage == header[-1]), key=lambda op: op.start)
    assert [(row[2], row[-1]) for row in rows] == [(op.charge, f"{op.start:%H:%M} {op.machine}") for op in pours]
    for sheet in (book["by charge"], book["by machine"]):
        assert sheet[sheet.print_area.rpartition("!")[2].replace("$", "")][0][-1].value == "end"


def test_an_edit_of_the_sheet_to_print_gets_a_note(here, dated, recwarn):
    plan, result = dated
    result.write("out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    book.save("out.xlsx")
    sf.read_schedule("out.xlsx", plan)
    assert not [each for each in recwarn if each.category is sf.InputWarning]
    book["to print"]["D2"] = "03:00 BOF1"
    book.save("out.xlsx")
    with pytest.warns(sf.InputWarning, match="to print has been edited, but is never read"):
        assert sf.check(plan, sf.read_schedule("out.xlsx", plan))
