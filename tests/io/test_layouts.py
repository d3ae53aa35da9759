"""One log gives one plan, one schedule, one set of actuals and one shop, in every layout and every kind of file."""

import random
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sccs_fast as sf

from tests import logs, workbooks
from tests.logs import SHOP, as_csv, by_heat, by_operation, without

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]

ROWS = logs.operations(20)


def csv(path, table):
    Path(path).write_text(as_csv(table), encoding="utf-8")
    return path


def columns(table):
    return dict(zip(table[0], map(list, zip(*table[1:], strict=True)), strict=True))


def parquet(table):
    pl.DataFrame(columns(table)).write_parquet("a.parquet")
    return "a.parquet"


KINDS = {
    "csv": lambda table: csv("a.csv", table),
    **{suffix: lambda table, s=suffix: workbooks.SAVERS[s](f"a.{s}", table) for suffix in workbooks.SAVERS},
    **{
        f.__name__: lambda table, f=f: f("b.xls", table) for f in (workbooks.html, workbooks.archive, workbooks.xml2003)
    },
    "parquet": parquet,
    "pandas": lambda table: pd.DataFrame(columns(table)),
    "polars": lambda table: pl.DataFrame(columns(table)),
    "arrow": lambda table: pa.table(columns(table)),
}


def per_stage(rows):
    """Each stage's system has its own headers, and only the casters' knows the casts."""
    tables = {s: without(by_operation(row for row in rows if row[3] == s), "stage") for s in logs.MACHINES}
    tables["BOF"] = [row[::-1] for row in without(tables["BOF"], "cast")]
    tables["LF"] = [["Heat No", "grade", "unit", "LF start", "LF end"], *without(tables["LF"], "cast")[1:]]
    tables["RH"] = [[*row[:3], row[3].removeprefix("RH"), *row[4:]] for row in tables["RH"]]
    return {stage: table for stage, table in tables.items() if len(table) > 1}


def sheets(rows):
    return workbooks.xlsx("stages.xlsx", [["Monday"]], **per_stage(rows))


def files(rows):
    Path("logs").mkdir(exist_ok=True)
    return [csv(f"logs/{stage.lower()}_log.csv", table) for stage, table in per_stage(rows).items()]


def sources(rows, rng):
    for layout in (by_heat, by_operation, lambda rows: without(by_operation(rows), "stage")):
        header, *body = layout(rows)
        for kind, save in KINDS.items():
            yield f"{layout.__name__}, {kind}", save([header, *rng.sample(body, len(body))])
    yield "sheets", sheets(rows)
    yield "files", files(rows)
    yield "folder", "logs"


def wayward(seed):
    """A log with the faults of a real one: missing and wrong times, heats that are never cast, a number used again."""
    rng = random.Random(seed)
    rows = logs.operations(rng.randint(25, 40), seed, opening=logs.OPENING + timedelta(hours=rng.randrange(24)))
    names = sorted({row[0] for row in rows})
    uncast, reused = rng.choice(names[1:-1]), names[-1]
    for row in rng.sample([row for row in rows if row[3] != "CC"], 4):
        start, end = row[5:]
        row[5:] = rng.choice(
            [(start, None), (None, end), (end, start), (start - timedelta(hours=14), end), (None, None)]
        )
    rows = [row for row in rows if (row[0], row[3]) != (uncast, "CC")]
    again = [
        [reused, "K900", *row[2:5], *(t and t + timedelta(days=4) for t in row[5:])] for row in rows if row[0] == reused
    ]
    return rows + again


def readings(source, plan, now):
    actuals = [sf.read_actuals(source, plan, now, rescue=rescue) for rescue in (False, True)]
    return {
        "plan": replace(sf.read_plan(source, SHOP), name=""),
        "schedule": sf.read_schedule(source, plan),
        "actuals": [set(each) for each in actuals],
        "shop": sf.fit(source),
    }


@pytest.mark.parametrize("seed", range(6))
def test_every_layout_and_kind_of_file_reads_alike(seed):
    rows = wayward(seed)
    plan, now = sf.read_plan(csv("plan.csv", by_heat(rows)), SHOP), rows[len(rows) // 2][6] or rows[-1][6]
    expected = readings("plan.csv", plan, now)
    assert (expected["schedule"].gamma, len(plan.charges)) == (0, len({row[0] for row in rows}))
    assert expected["actuals"][0]
    for name, source in sources(rows, random.Random(seed)):
        for what, found in readings(source, plan, now).items():
            assert found == expected[what], f"{what} of {name}"


def test_a_fault_names_the_sheet_or_the_file_and_its_row(cli):
    rows = [list(row) for row in ROWS]
    [row for row in rows if row[3] == "RH"][1][6] = "soon"
    with pytest.raises(sf.InputError, match=r"^stages.xlsx, sheet RH, row 3, column end: 'soon'"):
        sf.read_plan(sheets(rows), SHOP)
    sf.write_plan(SHOP, "shop.toml")
    assert "rh_log.csv, row 3, column end: 'soon'" in cli("solve --shop shop.toml", *files(rows)).err
    assert "left out: 1 (row 3 of rh_log.csv)" in cli("fit", *files(rows)).out
    assert cli("solve logs --shop shop.toml -o logs/cc_log.csv").code == 2
    assert "is an input" in cli("solve --shop shop.toml -o logs/cc_log.csv", *files(ROWS)).err


def test_sheets_that_each_hold_a_whole_plan_are_not_joined():
    path = workbooks.xlsx("two.xlsx", by_operation(ROWS), draft=by_operation(ROWS))
    with pytest.raises(sf.InputError, match="choose one with --sheet"):
        sf.read_plan(path, SHOP)


def test_parquet_needs_one_of_two_libraries(monkeypatch):
    expected = sf.read_plan(parquet(by_heat(ROWS)), SHOP)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert sf.read_plan("a.parquet", SHOP) == expected
    Path("bad.parquet").write_text("heat,start", "utf-8")
    with pytest.raises(sf.InputError, match="not a readable Parquet file"):
        sf.read_plan("bad.parquet", SHOP)
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(sf.InputError, match="pip install pyarrow"):
        sf.read_plan("a.parquet", SHOP)


def test_a_page_keeps_its_code_page_its_merged_cells_and_its_exact_numbers():
    table = [
        ["浇次", "炉次", "连铸机", "开浇", "BOF", "LF", "RH", "CC"],
        ["一", "甲", "CC1", 200, 30, 41, None, 40],
        ["乙", None, None, 30, None, 40],
    ]
    path = Path(workbooks.html("a.xls", table, "gbk"))
    text = (
        path.read_text("gbk").replace("<td>一", "<td rowspan=2>一").replace("<td>41", '<td rowspan=2 x:num="41.25">41')
    )
    path.write_text(text, "gbk")
    [cast] = sf.read_plan(path, SHOP).casts
    assert [(c.name, c.route[1].minutes) for c in cast.charges] == [("甲", 41.25), ("乙", 41.25)]


@pytest.mark.parametrize("entity", ['"H1001"', 'SYSTEM "name.txt"'])
def test_entities_are_never_expanded(entity):
    Path("name.txt").write_text("H1001", "utf-8")
    path = Path(workbooks.xml2003("a.xls", by_heat(ROWS)))
    path.write_text(
        path.read_text("utf-8").replace("\n", f"\n<!DOCTYPE Workbook [<!ENTITY a {entity}>]>").replace("H1001", "&a;"),
        "utf-8",
    )
    with pytest.raises(sf.InputError, match="declares XML entities"):
        sf.read_plan(path, SHOP)


def test_a_page_without_a_table_says_what_it_is():
    Path("a.xls").write_text("<html><body>Your login has expired.</body></html>", "utf-8")
    with pytest.raises(sf.InputError, match="it is a web page or an XML file with no table"):
        sf.read_plan("a.xls", SHOP)
