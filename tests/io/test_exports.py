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
    Path("done.csv").write_text(as_csv(table), "utf-8")
    return sorted((r.charge, r.machine, r.start, r.end or now) for r in sf.read_actuals("done.csv", plan, now))


NO_TIMES = [
    *("NULL", "\\N", "(null)", "NaN", "NaT", "<NA>", "---", "0", "infinity", "0000-00-00 00:00:00"),
    *("1900-01-01 00:00:00.000", "30.12.1899 00:00", "1/1/1753 12:00:00 AM", "1970-01-01 08:00", "31-DEC-99"),
    *("0001-01-01T00:00:00", "9999-12-31 23:59:59.997", "1980-01-01 00:00", "2100-12-31", "00.01.1900 00:00"),
    *("00000000000000", "99991231235959", "19000101000000", "/  /"),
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
        "%a %b %d %H:%M:%S %Y",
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


@pytest.mark.parametrize(
    "names",
    [
        "开始日期,开始时间,结束日期,结束时间",
        "Startdatum,Startzeit,Enddatum,Endzeit",
        "START_DT,START_TM,END_DT,END_TM",
        "Date début,Heure début,Date fin,Heure fin",
        "date,start,date,end",
        "start date,start time,,end time",
    ],
)
def test_the_usual_headers_of_dates_and_clock_times(expected, names):
    table = [["heat", "cast", "unit", *names.split(",")]]
    table += [[r[0], r[1], r[4], r[5].date(), r[5].time(), r[6].date(), r[6].time()] for r in ROWS]
    assert outline(read(logs.without(table, ""))) == expected


@pytest.mark.parametrize("mark", [0, 1, 2])
def test_excels_days_without_their_format_have_placeholders_too(expected, mark):
    table = written(by_heat(ROWS), lambda time: (time - datetime(1899, 12, 30)) / timedelta(days=1))
    assert outline(read(filled(table, mark))) == expected


def test_the_turn_of_a_real_year_and_minute_0_are_times():
    rows = logs.operations(24, opening=datetime(2026, 12, 30, 20))
    plan = read(by_heat(rows))
    for form in ("%d.%m.%y %H:%M:%S", "%y-%m-%d %H:%M:%S"):
        table = written(by_heat(rows), lambda time, form=form: time.strftime(form))
        assert outline(read(table, date_order="dmy" if "." in form else "ymd")) == outline(plan)
    first = min(row[5] for row in rows)
    in_minutes = read(written(by_heat(rows), lambda time: (time - first) / timedelta(minutes=1)))
    assert [cast[2:] for cast in outline(in_minutes)] == [cast[2:] for cast in outline(plan)]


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


def respelt(rows, spell, stages=("LF", "RH")):
    """Heats numbered 58001 and up, which the refining stages write in another way."""
    return [[spell(n) if row[3] in stages else n, *row[1:]] for row in rows for n in [str(57000 + int(row[0][1:]))]]


@pytest.mark.parametrize("spell", ["{}.0", "00{}", "{},00", '="0{}"', "'{}", "{0[0]}{0[1]},{0[2]}{0[3]}{0[4]}"])
def test_a_heat_number_in_two_spellings_is_one_heat(spell):
    plain, mixed = respelt(ROWS, str), respelt(ROWS, spell.format, ["LF"])
    plan = read(by_operation(plain))
    assert outline(read(by_operation(mixed))) == outline(plan)
    for table in (by_operation, lambda rows: logs.without(by_operation(rows), "cast", "grade")):
        assert reports(table(mixed), plan, ROWS[-1][6]) == reports(table(plain), plan, ROWS[-1][6])


def test_two_heats_whose_numbers_look_alike_stay_apart():
    names = {"H1001": "07", "H1002": "7", "H1003": "1-12", "H1004": "11-2"}
    rows = [[names.get(row[0], row[0]), *row[1:]] for row in ROWS]
    assert {charge.name for charge in read(by_operation(rows)).charges} == {row[0] for row in rows}


@LAYOUTS
def test_numbers_that_excel_has_rounded_are_an_error(layout):
    header, *rows = layout(ROWS)
    with pytest.raises(sf.InputError, match=r"row 2, column heat: Excel has rounded the heat number to '2.60314E\+11'"):
        read([header, *(["2.60314E+11", *row[1:]] for row in rows)])
    plan = read([header, *([f"2.603140{row[0][1:]}0E+11", *row[1:]] for row in rows)])
    assert plan.charges[0].name == "260314010010"


@LAYOUTS
def test_heats_that_count_from_1_in_each_cast_are_named_by_both(expected, layout):
    place = {name: n for _, _, names, _ in expected for n, name in enumerate(names, 1)}
    rows = [[place[row[0]], *row[1:]] for row in ROWS]
    plan = read(layout(rows))
    assert [cast[3] for cast in outline(plan)] == [cast[3] for cast in expected]
    assert [charge.name for charge in plan.casts[0].charges[:2]] == ["K001#1", "K001#2"]
    first = [row for row in rows if row[1] == "K001"]
    assert {report[0] for report in reports(layout(first), plan, ROWS[-1][6])} == {f"K001#{row[0]}" for row in first}


@pytest.mark.parametrize("days", [0.6, 30])
def test_a_step_with_a_wrong_date_stays_with_its_heat(days):
    rows = [[*ROWS[0][:5], ROWS[0][5] - timedelta(days=days), ROWS[0][6]], *ROWS[1:]]
    plan = read(by_operation(rows))
    assert (plan, plan.charges[0].name, plan.charges[0].route[0].stage) == (read(by_heat(rows)), "H1001", "BOF")


def test_a_cast_may_be_null_on_all_rows_but_the_castings(expected):
    rows = [[row[0], row[1] if row[3] == "CC" else "NULL", *row[2:]] for row in ROWS]
    assert read(by_operation(rows)) == read(by_operation(ROWS))
    plan = read("cast,charge,caster,start,BOF,LF,RH,CC\nNA,H1,CC1,200,30,30,30,40\nNULL,H2,NULL,NULL,30,30,NULL,40\n")
    assert [(cast.name, len(cast.charges)) for cast in plan.casts] == [("NA", 2)]


@LAYOUTS
@pytest.mark.parametrize(("title", "usual", "mark"), [("Status", "done", "Cancelled"), ("is_deleted", "0", "1")])
def test_cancelled_heats_are_left_out(expected, layout, title, usual, mark):
    header, *rows = layout(ROWS)
    twins = [["H9999", *row[1:], mark] for row in rows if row[0] == "H1003"]
    with pytest.warns(sf.InputWarning, match=f"marked as cancelled were left out: {len(twins)} "):
        assert outline(read([[*header, title], *([*row, usual] for row in rows), *twins])) == expected


def test_rows_that_sum_up_a_heat_or_are_of_the_mill_are_left_out(expected):
    first, last = ROWS[0], [row for row in ROWS if row[0] == ROWS[0][0]][-1]
    later = [last[6] + timedelta(hours=hours) for hours in (1, 2)]
    mill = [[name, None, None, None, "RM1", *later] for name in ("R1", "R2", "R3")]
    table = logs.without(by_operation([[*first[:2], None, None, None, first[5], last[6]], *ROWS, *mill]), "stage")
    with pytest.warns(sf.InputWarning) as notes:
        assert outline(read(table)) == expected
    said = " ".join(str(note.message) for note in notes)
    assert "sum up a heat or a cast were left out: 1 (row 2)" in said
    assert "outside the melt shop were left out: 3" in said
    assert sf.fit("log.csv").stages[-1].machines == ("CC1", "CC2")
    table[1][-2:] = later
    with pytest.raises(sf.InputError, match="row 2, column machine: the row has no stage and no machine"):
        read(table)


def test_an_unknown_unit_on_the_way_to_the_caster_is_asked_about():
    with pytest.raises(sf.InputError, match="the shop has no 'VD1'"):
        read(as_csv(logs.without(by_operation(ROWS), "stage")).replace("RH1", "VD1"))


def test_a_step_that_is_reported_again_counts_once(expected):
    assert outline(read(by_operation([[*ROWS[1][:6], None], *ROWS]))) == expected


def test_the_column_of_machines_is_found_by_what_it_holds(expected):
    text = as_csv(logs.without(by_operation(ROWS), "stage")).replace("machine", "Resource_ID")
    assert outline(read(text)) == expected
    assert ("LF1", "LF2", "LF3") in [stage.machines for stage in sf.fit("log.csv").stages]
    Path("log.csv").write_text(text.replace("BOF", "A").replace("LF", "B").replace("CC", "C"), "utf-8")
    for reader in (sf.fit, lambda path: sf.read_plan(path, SHOP)):
        with pytest.raises(sf.InputError, match="no column names each row's machine or stage; it may be Resource_ID"):
            reader("log.csv")


def test_the_times_give_the_order_of_two_visits():
    times = [datetime(2026, 3, 14, 8) + timedelta(minutes=m) for m in (0, 30, 40, 55, 60, 80, 90, 130)]
    rows = [["H1", *each] for each in zip(["BOF1", "LF1", "LF2", "CC1"], times[::2], times[1::2], strict=True)]
    header = ["charge", "machine", "start", "end"]
    plan = read([header, *rows])
    Path("own.csv").write_text(as_csv([header, *reversed(rows)]), "utf-8")
    for path in ("log.csv", "own.csv"):
        assert not sf.check(plan, sf.read_schedule(path, plan), gamma=0).broken
    assert [report.step for report in sf.read_actuals("own.csv", plan, times[-1])] == ["CC", 3, 2, "BOF"]


@LAYOUTS
def test_an_export_that_has_no_rows_yet_reports_nothing(layout):
    assert reports(layout([]), read(layout(ROWS)), ROWS[0][5]) == []
