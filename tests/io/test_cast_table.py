"""Cast tables as people save and type them."""

import datetime as dt
import io
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
import xlsxwriter

from tests.plans import STAGES, charge

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

SHOP = sf.Plan(STAGES, setup=60)
TABLE = """\
cast,charge,caster,start,BOF,LF,RH,CC
C1,H1,CC1,2026-03-14 22:00,38,42.5,,45
C1,H2,,,41,40,33,44
C2,H3,CC2,2026-03-15 00:30,39,,35,41
"""
CASTS = (
    sf.Cast(
        "C1",
        "CC1",
        dt.datetime(2026, 3, 14, 22),
        [charge("H1", BOF=38, LF=42.5, CC=45), charge("H2", BOF=41, LF=40, RH=33, CC=44)],
    ),
    sf.Cast("C2", "CC2", dt.datetime(2026, 3, 15, 0, 30), [charge("H3", BOF=39, RH=35, CC=41)]),
)


@pytest.fixture
def read(here):
    def read(*edits, saved_as="utf-8", **options):
        text = TABLE
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        Path("plan.csv").write_bytes(text.encode(saved_as))
        return sf.read_plan("plan.csv", SHOP, **options)

    return read


def starts(first, second):
    return "2026-03-14 22:00", first, "2026-03-15 00:30", second


@pytest.mark.parametrize(
    "edits",
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (",", "\t"),
        (",", " , "),
        (",", ";", "42.5", "42,5"),
        (",", ";", "cast;", "sep=;\ncast;"),
        ("42.5", '"42,5"'),
        ("cast,", "Night shift, week 11\n\ncast,", "C2,H3", "\n,,,,,,,\nC2,H3"),
        ("C1,H2,,", ",H2,,"),
        ("C1,H2,,", "C1,H2,cc 1,2026-03-14 22:00"),
        ("C1,H2,,", "C1,H2,,2026-03-14 22:45"),
        ("C2,H3,CC2,2026-03-15 00:30", "C2,,CC2,2026-03-15 00:30,,,,\n,H3,,"),
        ("42.5,,", "42.5,-,", "39,,", "39,0,"),
        ("42.5", "0:42:30", "38", "38 min", "44", "４４"),
        (
            "cast,charge,caster,start,BOF,LF,RH,CC",
            "Sequence,Heat No.,CCM,Start time,bof (min),LF [min],RH_min,Casting time",
        ),
        ("cast,charge,caster,start,BOF,LF,RH,CC", "浇次号,炉次号,连铸机,开浇时间,转炉,LF（分钟）,RH,连铸"),
        ("start,BOF,LF,RH,CC\n", "start,Minutes,,,\n,,,,BOF,LF,RH,CC\n"),
        ("RH,CC\n", "RH,CC\n,,,,min,min,min,min\n"),
        ("C2,H3", "cast,charge,caster,start,BOF,LF,RH,CC\nC2,H3"),
        ("35,41\n", "35,41\nTotal,,,,118,82.5,68,130\nPrinted on Friday\n"),
        starts("14.03.2026 22:00", "15.03.2026 00:30"),
        starts("14.3.26 22.00 Uhr", "15.3.26 0.30 Uhr"),
        starts("3/14/2026 10:00 PM", "3/15/2026 12:30 AM"),
        starts("14/03/2026 22:00:00", "15/03/2026 00:30:00"),
        starts("2026/3/14 22:00", "2026/3/15 0:30"),
        starts("2026年3月14日 22时00分", "2026年3月15日 上午12:30"),
        starts("14-Mar-26 22:00", "Sun 15 März 2026 00:30"),
        starts('"March 14, 2026 10 pm"', "2026-03-15T00:30:00"),
        starts("46095.9166666667", "46096.0208333333"),
        starts("2026-03-14 22:00", "00:30"),
        starts("2026-03-14 22:00", "24:30"),
        ("start,", "date,start,", "14 22:00", "14,22:00", "15 00:30", "15,00:30", "H2,,", "H2,,,"),
    ],
    ids=str,
)
def test_the_same_plan_however_it_is_written(read, edits):
    assert read(*edits).casts == CASTS


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *((name, "低碳钢") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk")),
        *((name, word) for name in ("cp1252", "mac_roman", "cp850") for word in ("Güte", "Größe", "coulée spéciale")),
    ],
)
def test_any_usual_encoding(read, encoding, word):
    plan = read("RH,CC", "RH,CC,grade", ",45", f",45,{word}", saved_as=encoding)
    assert plan.charges[0].extra == {"grade": word}


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(here):
    Path("plan.csv").write_bytes(TABLE.replace("H1", "Größenänderung für Öl").encode().replace(b"H2", b"H\xe9"))
    with pytest.raises(sf.InputError, match="line 3 is not valid utf-8"):
        sf.read_plan("plan.csv", SHOP)


def test_a_charge_without_a_furnace_is_noted(read):
    with pytest.warns(sf.InputWarning, match="BOF is skipped by H2"):
        read("41,40", ",40")


def test_columns_in_any_order_and_as_a_data_frame():
    frame = pd.read_csv(io.StringIO(TABLE), parse_dates=["start"])
    assert sf.read_plan(frame[frame.columns[::-1]].set_index("charge"), SHOP).casts == CASTS


def test_a_second_visit_and_times_by_machine(read):
    plan = read("RH,CC", "RH,LF #2,CC", ",,45", ",,,45", "40,33,", "LF2=40,33,12,", "35,", "35,,")
    assert plan.charges[1].route[1:4] == (sf.Step("LF", {"LF2": 40}), sf.Step("RH", 33), sf.Step("LF", 12))
    assert read("LF,RH", "LF1,LF2").charges[1].route[1] == sf.Step("LF", {"LF1": 40, "LF2": 33})


@pytest.mark.parametrize(
    ("edits", "words", "option"),
    [
        (starts("03/04/2026 22:00", "03/05/2026 00:30"), "--date-order mdy", {"date_order": "mdy"}),
        (starts("22:00", "00:30"), "--date YYYY-MM-DD", {"date": "2026-03-04"}),
    ],
)
def test_what_cannot_be_told_names_the_option_that_settles_it(read, edits, words, option):
    with pytest.raises(sf.InputError, match=f"row 2, column start.*{words}"):
        read(*edits)
    assert [cast.start for cast in read(*edits, **option).casts] == [
        dt.datetime(2026, 3, 4, 22),
        dt.datetime(2026, 3, 5, 0, 30),
    ]


def test_a_comma_that_may_mark_thousands(read):
    edits = (*starts("240", '"1,205"'), "42.5", "42")
    with pytest.raises(sf.InputError, match="--decimal"):
        read(*edits)
    assert [read(*edits, decimal=mark).casts[1].start for mark in ".,"] == [1205, 1.205]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (("41,40", "4O,40"), "row 3, column BOF: '4O' is not a number"),
        (("41,40", "NaN,40"), "row 3, column BOF: 'NaN' is not a number"),
        (("41,40", "-4,40"), "row 3, column BOF: -4 is negative"),
        (("41,40", "41:00,40"), "row 3, column BOF: '41:00' could be hours or minutes"),
        (("CC2", "CC9"), "row 4, column caster: unknown caster 'CC9'; the choices are CC1 and CC2"),
        (("H3", "H1"), "row 4, column charge: charge H1 appears twice, in rows 2 and 4"),
        (("C1,H2,,", "C1,H2,CC2,"), "row 3, column caster: cast C1 is on CC1 in row 2"),
        (("C2,H3,CC2", ",H3,"), "row 4, column start: cast C1 starts at 2026-03-14 22:00 in row 2"),
        (("H2", ""), "row 3, column charge: the row has minutes, but no charge"),
        ((",44", ","), "row 3, column CC: its route must end with casting"),
        (("03-15", "02-30"), "row 4, column start: '2026-02-30 00:30' is neither"),
        (("LF,", "LFF,"), "column LFF: it looks like a misspelling of stage LF"),
        (("BOF", "B0F"), "column B0F: it looks like a misspelling of stage BOF"),
        (("RH", "Vakuum"), "stage RH has no column; is it column Vakuum"),
        (("start", "strat"), "column strat: it looks like a misspelling of start"),
        (("charge", "thing"), "no column is named charge"),
        (("42.5", "42,5"), "row 2: it has more cells than the header"),
        (("H2", '"H2'), "row 3: a quote is opened and never closed"),
    ],
)
def test_a_fault_names_file_row_column_and_value(read, edits, words):
    with pytest.raises(sf.InputError) as raised:
        read(*edits)
    assert words in str(raised.value)
    assert str(raised.value).startswith("plan.csv, row")


def test_all_faults_are_listed_at_once(read):
    with pytest.raises(sf.InputError) as raised:
        read("41,40", "4O,40", "CC2", "CC9", "H3", "H1", "38", "-1")
    assert len(raised.value.faults) == 4


def test_an_unused_stage_is_noted(read):
    with pytest.warns(sf.InputWarning, match="stage RH has no column, so every charge skips it"):
        read("RH,", "", ",,45", ",45", "33,", "", "35,", "")


def workbook(path, *sheets, edit=lambda sheet: None):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.merge_range("B1:H1", "Cast plan")
            sheet.write_row("B3", ["cast", "charge", "caster", "start", "BOF", "LF", "RH", "CC"])
            sheet.merge_range("B4:B5", 7)
            sheet.merge_range("F4:F5", 38)
            sheet.write_row("C4", [1001, "CC1", dt.datetime(2026, 3, 14)])
            sheet.write_row("G4", ["42", None, 45])
            sheet.write_row("C5", [1002])
            sheet.write_formula("G5", "=G4-2", None, 40)
            sheet.write_row("H5", [dt.time(0, 33), 44])
            edit(sheet)
    return path


def test_a_workbook_with_merged_cells_formulas_and_numbers_as_names(here):
    charges = [charge("1001", BOF=38, LF=42, CC=45), charge("1002", BOF=38, LF=40, RH=33, CC=44)]
    assert sf.read_plan(workbook("plan.xlsx", "Monday"), SHOP).casts == (
        replace(CASTS[0], name="7", start=dt.datetime(2026, 3, 14), charges=charges),
    )


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            lambda sheet: sheet.write_formula("G5", "=1/0", None, "#DIV/0!"),
            "sheet Monday, row 5, column LF: '#DIV/0!' is not a number",
        ),
        (
            lambda sheet: sheet.write_formula("G5", "=G4", None, ""),
            "row 5, column LF: '#a formula that Excel has not calculated'",
        ),
        (lambda sheet: sheet.write("XFD1048576", 1), "cell XFD1048576: with this cell the workbook is over the limit"),
    ],
)
def test_cells_that_would_pass_for_empty_or_exhaust_memory(here, edit, words):
    with pytest.raises(sf.InputError, match=words):
        sf.read_plan(workbook("plan.xlsx", "Monday", edit=edit), SHOP)


def test_several_plans_in_one_workbook(here):
    path = workbook("plan.xlsx", "Monday", "Tuesday")
    with pytest.raises(sf.InputError, match="--sheet"):
        sf.read_plan(path, SHOP)
    assert len(sf.read_plan(path, SHOP, sheet="tuesday").charges) == 2
