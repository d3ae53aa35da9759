"""What databases write for no value, for a time and for a heat's number, and the rows that they add."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf

from tests import logs
from tests.logs import SHOP, as_csv, by_heat, by_operation, outline, read
from tests.workbooks import SAVERS

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]

ROWS = logs.operations(24, opening=datetime(2026, 3, 14, 17))
LAYOUTS = pytest.mark.parametrize("layout", [by_heat, by_operation])


@pytest.fixture
def expected(here):
    return outline(read(by_operation(ROWS)))


def filled(table, mark):
    """The table with a mark in its empty cells of times."""
    header, *rows = table
    is_time = [name.endswith(("start", "end")) for name in header]
    return [header, *([mark if c is None and t else c for c, t in zip(row, is_time, strict=True)] for row in rows)]


def written(table, spelling):
    return [[spelling(cell) if isinstance(cell, datetime) else cell for cell in row] for row in table]


def reports(table, plan, now):
    Path("done.csv").write_text(as_csv(table))
    return sorted((r.charge, r.machine, r.start, r.end or now) for r in sf.read_actuals("done.csv", plan, now))


NO_TIMES = [
    *("NULL", "\\N", "(null)", "NaN", "NaT", "<NA>", "---", "0", "infinity", "0000-00-00 00:00:00"),
    *("1900-01-01 00:00:00.000", "30.12.1899 00:00", "1/1/1753 12:00:00 AM", "1970-01-01 08:00", "31-DEC-99"),
    *("0001-01-01T00:00:00", "9999-12-31 23:59:59.997"),
]


@pytest.mark.parametrize("mark", NO_TIMES)
def test_a_mark_for_no_time_skips_a_step_or_leaves_it_running(expected, mark):
    plan, now = read(filled(by_heat(ROWS), mark)), ROWS[30][5] + timedelta(minutes=1)
    assert outline(plan) == expected
    begun = [[*row[:6], row[6] if row[6] <= now else None] for row in ROWS if row[5] <= now]
    for table in (by_heat(begun), logs.without(by_operation(begun), "cast", "grade")):
        assert reports(filled(table, mark), plan, now) == sorted((r[0], r[4], r[5], r[6] or now) for r in begun)


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize("mark", [datetime(1900, 1, 1), datetime(1970, 1, 1), datetime(9999, 12, 31)], ids=str)
def test_a_workbook_has_placeholders_too(expected, suffix, mark):
    assert outline(sf.read_plan(SAVERS[suffix](f"a.{suffix}", filled(by_heat(ROWS), mark)), SHOP)) == expected


def test_a_plan_may_be_set_on_a_placeholder_day():
    table = "cast,charge,caster,start,BOF,LF,RH,CC\nC,H,CC1,1970-01-01 03:20,30,NaN,NaN,40\n"
    [cast] = read(table).casts
    assert (cast.start, len(cast.charges[0].route)) == (datetime(1970, 1, 1, 3, 20), 2)


@pytest.mark.parametrize(
    "form",
    [
        "%d-%b-%y %I.%M.%S.000000 %p",
        "%Y-%m-%d-%H.%M.%S",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%b %d %Y %I:%M:%S:000%p",
        "%d%b%Y:%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.0000000",
        "#%Y-%m-%d %H:%M:%S#",
        "{ts '%Y-%m-%d %H:%M:%S'}",
        '="%Y-%m-%d %H:%M:%S"',
        "%d/%m/%Y %I:%M:%S %p",
    ],
)
def test_times_as_databases_spell_them(expected, form):
    text = as_csv(written(by_heat(ROWS), lambda time: time.strftime(form)))
    assert outline(read(text.replace(" AM", " a. m.").replace(" PM", " p.\xa0m.") if "/" in form else text)) == expected


@pytest.mark.parametrize("form", ["{}", "{}000", "{}000000", "{}.0", "/Date({}000)/"])
def test_unix_times_are_in_utc(expected, form):
    with pytest.warns(sf.InputWarning, match="read as Unix times"):
        plan = read(written(by_heat(ROWS), lambda time: form.format(int(time.replace(tzinfo=UTC).timestamp()))))
    assert outline(plan) == [(caster, start.replace(tzinfo=UTC), *rest) for caster, start, *rest in expected]


@LAYOUTS
@pytest.mark.parametrize(
    "parts",
    [
        lambda t: (t.date(), t.time()),
        lambda t: (f"{t:%d/%m/%Y} 00:00:00", f"1899-12-30 {t:%H:%M:%S}"),
        lambda t: (f"{t:%Y%m%d}", int(f"{t:%H%M%S}")),
    ],
    ids=["plain", "both as date-times", "digits"],
)
def test_a_date_and_its_clock_time_in_two_columns(expected, layout, parts):
    header, *rows = layout(ROWS)
    timed = [name.endswith(("start", "end")) for name in header]
    table = [
        [c for name, t in zip(header, timed, strict=True) for c in ([f"{name} date", f"{name} time"] if t else [name])]
    ]
    for row in rows:
        table.append(
            [
                c
                for cell, t in zip(row, timed, strict=True)
                for c in ([cell] if not t else parts(cell) if cell else [None] * 2)
            ]
        )
    plan = read(table)
    assert (outline(plan), set(plan.charges[0].extra)) == (expected, {"grade"})
    assert reports(table, plan, ROWS[-1][6]) == reports(layout(ROWS), plan, ROWS[-1][6])


def test_rules_and_row_counts_are_left_out(expected):
    header, *rows = by_heat(ROWS)
    with pytest.warns(sf.InputWarning, match="lines and row counts were left out: row 2 and row 27"):
        assert outline(read([header, ["-" * len(name) for name in header], *rows, ["(24 rows affected)"]])) == expected


def test_an_unclear_order_is_one_error_and_each_bad_cell_is_quoted_as_it_is():
    rows = logs.operations(4, opening=datetime(2026, 3, 4, 6))
    with pytest.raises(sf.InputError) as raised:
        read(written(by_heat(rows), lambda time: f"{time:%d/%m/%Y %H:%M}"))
    assert len(raised.value.faults) == 1
    with pytest.raises(sf.InputError, match=f"row 3, column end: '14/03/2026 {ROWS[1][6]:%H:%M}' is not a date"):
        read(written(by_operation(ROWS[:2]), lambda time: f"{time:%d/%m/%Y %H:%M}"), date_order="mdy")


def test_a_window_is_no_offset_from_utc():
    with pytest.raises(sf.InputError, match="looks like a window of time"):
        read("cast,charge,caster,start,BOF,LF,RH,CC\nC,H,CC1,2026-03-02 08:00-08:45,30,30,30,40\n")
