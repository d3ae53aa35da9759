"""Web pages as a browser shows them, instants in Parquet, and input past the limits."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
from sccs_fast.model import limits

from tests.plans import small_plan

SHOP = replace(small_plan(), casts=())
HEADER = ["cast", "charge", "caster", "start", *(stage.name for stage in SHOP.stages)]
ROWS = [["C1", f"H{n}", "CC1", 200 if n == 0 else "", *[30] * len(SHOP.stages)] for n in range(10)]


def tr(cells):
    return "<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>\n"


def page(rows):
    return f"<html><body><table>{tr(HEADER)}{''.join(rows)}</table></body></html>"


@pytest.mark.parametrize(
    "text",
    [
        page(f"<font color=red>{tr(row)}</font>" if row is ROWS[7] else tr(row) for row in ROWS),
        page([*map(tr, ROWS[:5]), "<div style='page-break-after:always'>", *map(tr, ROWS[5:]), "</div>"]),
        page(["<tbody><form>", *map(tr, ROWS), "</form></tbody>"]),
        page(map(tr, ROWS[:5])) + page(map(tr, ROWS[5:])),
        page("<tr>" + "".join(f"<td><font size=2>{cell}" for cell in row) for row in ROWS),
    ],
)
def test_no_row_of_a_page_is_lost(here, text):
    Path("plan.xls").write_text(text, "utf-8")
    assert [charge.name for charge in sf.read_plan("plan.xls", SHOP).charges] == [row[1] for row in ROWS]


@pytest.mark.parametrize(
    "text",
    [
        "<html>" + ("<table>" + "<tr><td colspan=40>x<td>y" * 10 + "</table>") * 6,
        '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet><Table>'
        + '<Row><Cell MergeAcross="99"/></Row>' * 30
        + "</Table></Worksheet></Workbook>",
        None,
    ],
)
def test_cells_are_counted_over_the_whole_file(here, monkeypatch, text):
    if text:
        Path("plan.xlsx").write_text(text, "utf-8")
    else:
        with pd.ExcelWriter("plan.xlsx") as book:
            for name in "abc":
                pd.DataFrame([[1] * 30] * 30).to_excel(book, sheet_name=name)
    monkeypatch.setattr(limits, "TABLE_CELLS", 2000)
    with pytest.raises(sf.InputError, match=r"^plan.xlsx, .*over the limit of 2,000 cells"):
        sf.read_plan("plan.xlsx", SHOP)


def test_too_many_heats_are_refused_before_their_rows_are_read(monkeypatch):
    monkeypatch.setattr(limits, "CHARGES", 4)
    with pytest.raises(sf.InputError, match="it has 10 heats; the limit is 4 charges"):
        sf.read_plan(pd.DataFrame([[*row[:-1], "unread"] for row in ROWS], columns=HEADER), SHOP)


def test_parquets_old_instants_are_in_utc_and_may_have_a_placeholder(here):
    plan = replace(sf.generate(6, start=datetime(2026, 3, 2)), time_zone="Europe/Berlin")
    start, never = datetime(2026, 3, 2, 1, 16, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC)
    frame = pd.DataFrame([("H001", "BOF1", start, never)], columns=["heat", "unit", "start", "end"])
    frame.to_parquet("log.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    with pytest.warns(sf.InputWarning, match="INT96"):
        [report] = sf.read_actuals("log.parquet", plan, datetime(2026, 3, 2, 3), rescue=True)
    assert (report.start, report.end) == (start, None)


def test_a_column_of_times_has_one_format_in_a_csv_file(here):
    plan = sf.generate(11, start=datetime(2026, 3, 2))
    result = sf.solve(plan, deviation=1 / 11)
    result.write("out.csv")
    assert len({op.start.microsecond > 0 for op in result.schedule.operations}) == 2
    assert pd.read_csv("out.csv", parse_dates=["start"])["start"].dtype.kind == "M"
    assert sf.check(plan, sf.read_schedule("out.csv", plan))
