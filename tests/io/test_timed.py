"""A plant's own export as a plan, as its schedule, and as actuals."""

import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf

from tests import logs
from tests.logs import SHOP, as_csv, by_heat, by_operation, outline, read, without
from tests.workbooks import SAVERS

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

ROWS = logs.operations(40)


@pytest.fixture
def expected(here):
    plan = read(by_operation(ROWS))
    steps = {(c.name, step.stage): step.minutes for c in plan.charges for step in c.route}
    assert steps == pytest.approx({(row[0], row[3]): (row[6] - row[5]).total_seconds() / 60 for row in ROWS})
    assert {(c.name, cast.name) for cast in plan.casts for c in cast.charges} == {(row[0], row[1]) for row in ROWS}
    return outline(plan)


@pytest.mark.parametrize("layout", [by_heat, by_operation])
@pytest.mark.parametrize("suffix", [*SAVERS, "frame"])
def test_both_layouts_in_any_order_and_any_file(expected, layout, suffix):
    header, *rows = layout(ROWS)
    random.Random(1).shuffle(rows)
    source = pd.DataFrame(rows, columns=header) if suffix == "frame" else SAVERS[suffix](f"a.{suffix}", [header, *rows])
    assert outline(sf.read_plan(source, SHOP)) == expected


@pytest.mark.parametrize("columns", [["cast"], ["stage"], ["cast", "stage", "grade"]])
def test_casts_come_from_the_stops_and_stages_from_the_machines(expected, columns):
    assert outline(read(without(by_operation(ROWS), *columns))) == expected


@pytest.mark.parametrize(
    "forms",
    [
        ("{}_unit", "{}_start_time", "{}_end_time"),
        ("{}Machine", "{}StartTime", "{}EndTime"),
        ("{} No.", "{} in", "{} out"),
        ("{}设备号", "{}开始时间", "{}处理结束时间"),
        ("Anlage {}", "Beginn {}", "{}-Ende"),
        ("Equipo {}", "Hora de inicio {}", "Fin {}"),
        ("Агрегат {}", "Начало {}", "Окончание {}"),
        ("{}号機", "{}開始時刻", "{}終了時刻"),
        ("{} 설비", "{} 시작시간", "{} 종료시간"),
        ("{}", "Planned {} start", "Planned {} finish"),
    ],
    ids=str,
)
def test_usual_headers_need_no_setting_up(expected, forms):
    header, *rows = by_heat(ROWS)
    assert outline(read([[*header[:3], *(form.format(s) for s in logs.MACHINES for form in forms)], *rows])) == expected


def test_stages_as_headings_above_their_times(expected):
    header, *rows = by_heat(ROWS)
    above = [*header[:3], *(cell for stage in logs.MACHINES for cell in (stage, None, None))]
    assert outline(read([above, [None] * 3 + ["machine", "start", "end"] * 4, *rows])) == expected


@pytest.mark.parametrize("day_starts", [None, 0, 6])
def test_midnight_is_inferred(here, day_starts):
    """A heat has one date: that of its first step, in the plant's own day."""
    rows = logs.operations(200)
    dates = {row[0]: (row[5] - timedelta(hours=day_starts or 0)).date() for row in reversed(rows)}
    table = [["date", "heat", "sequence", "unit", "start", "end"]]
    table += [[dates[r[0]], r[0], list(logs.MACHINES).index(r[3]), r[4], r[5].time(), r[6].time()] for r in rows]
    found = read(without(table, "date"), date="2026-03-02") if day_starts is None else read(table)
    assert outline(found) == outline(read(by_operation(rows)))


def plain(*heats):
    """Heats as name, cast, caster, and the minutes after 10:00 at which their casting starts and ends."""
    ten = datetime(2026, 3, 2, 10)
    rows = [
        [*heat[:3], *(ten + timedelta(minutes=m) for m in (heat[3] - 50, heat[3] - 15, *heat[3:]))] for heat in heats
    ]
    return [["heat", "cast", "caster", "BOF start", "BOF end", "CC start", "CC end"], *rows]


def test_a_plan_that_breaks_its_own_rules_is_mended(here):
    table = plain(
        ("A1", "A", "CC1", 0, 40),
        ("-2", "A", "CC1", 37, 77),
        ("B1", "B", "CC1", 80, 120),
        ("B2", "B", "CC1", 150, 190),
        ("C1", "C", None, 20, 60),
        ("A1", "D", "CC1", 900, 940),
    )
    table += [table[1], ["E1", "E", None, *table[1][3:5], None, None]]
    with pytest.warns(sf.InputWarning) as notes:
        plan = read(table, rows_to="rows.csv")
    assert [(c.name, c.caster, f"{c.start:%H:%M}", c.setup, [h.name for h in c.charges]) for c in plan.casts] == [
        ("A", "CC1", "10:00", None, ["A1", "A#2", "B1"]),
        ("C", "CC2", "10:20", None, ["C1"]),
        ("B", "CC1", "12:30", 30, ["B2"]),
        ("D", "CC1", "01:00", None, ["A1 (2)"]),
    ]
    assert plan.charges[2].extra == {"planned cast": "B"}
    assert "Heats that never reach a caster were left out: 1 (row 9)" in [str(note.message) for note in notes]
    assert sorted(pd.read_csv("rows.csv")["row"]) == [3, 3, 4, 5, 5, 6, 7, 8, 9]
    assert sf.solve(plan).schedule


def test_machines_are_kept_only_if_asked(here):
    steps = [read(by_heat(ROWS), keep_machines=keep).charges[0].route[0] for keep in (False, True)]
    assert steps[1].minutes == {ROWS[0][4]: steps[0].minutes}


def test_the_error_shows_the_lines_that_map_columns_and_codes(expected):
    header, *rows = by_heat(ROWS)
    header[7:9], header[10:12] = ["T1", "T2"], ["T3", "T4"]
    text = as_csv([header, *rows]).replace("CC1", "A").replace("CC2", "B")
    sf.write_plan(SHOP, "shop.toml")
    with pytest.raises(sf.InputError) as raised:
        read(text, "shop.toml")
    lines = [line for line in str(raised.value).splitlines() if line.startswith("    ")]
    Path("shop.toml").write_text("\n".join([Path("shop.toml").read_text("utf-8"), *lines]), "utf-8")
    assert outline(read(text, "shop.toml")) == expected


def test_the_shops_columns_outrank_the_usual_names(expected):
    header, *rows = by_heat(ROWS)
    table = [["heat", "Tundish run", *header[2:], "cast"], *([*row, n % 3] for n, row in enumerate(rows))]
    plan = read(table, replace(SHOP, columns={"tundish run": "cast"}))
    assert (outline(plan), plan.casts[0].name, plan.charges[0].extra["cast"]) == (expected, "K001", "0")
    with pytest.raises(sf.InputError, match="Tundish run is given as 'kast'"):
        read(table, replace(SHOP, columns={"Tundish run": "kast"}))


def test_many_faults_of_one_kind_are_one_line(here):
    with pytest.raises(sf.InputError) as raised:
        read(by_operation([*row[:6], f"soon {n}"] for n, row in enumerate(ROWS)))
    [line] = str(raised.value).splitlines()
    assert "row 2, column end: 'soon 0' is neither" in line
    assert f"{len(ROWS) - 1} more like it" in line


def test_the_summary_has_the_plants_own_waiting(here):
    plan = read(plain(("A1", "A", "CC1", 0, 40)), replace(SHOP, transport=[sf.Transport("BOF", "CC", 4)]))
    assert "11 min at the input's own times; 0 min here, which is planned, not achieved" in sf.solve(plan).summary()


@pytest.mark.parametrize("unnumbered", [False, True])
def test_the_same_table_is_a_schedule_and_actuals(here, unnumbered):
    table = by_heat(ROWS)
    table[3][0] = "0" if unnumbered else table[3][0]
    plan = read(table)
    verdict = sf.check(plan, sf.read_schedule("log.csv", plan))
    assert (verdict.broken, verdict.waiting) == ((), pytest.approx(plan._own_waiting[1]))
    now = ROWS[30][5]
    reports = sf.read_actuals("log.csv", plan, now)
    assert sorted((r.start, r.end, r.machine) for r in reports) == sorted(
        (r[5], r[6], r[4]) for r in ROWS if r[5] <= now
    )
