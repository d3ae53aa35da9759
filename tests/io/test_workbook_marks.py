"""What a workbook says beside its values: merged cells, failed formulas, long clock times and passwords."""

from datetime import datetime
from pathlib import Path

import pytest
import sccs_fast as sf

from tests import workbooks
from tests.logs import SHOP
from tests.workbooks import repacked

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]

TABLE = [
    ["cast", "charge", "caster", "start", "BOF", "LF", "RH", "CC"],
    ["C1", "H1", "CC1", datetime(2026, 3, 2, 20), 38, 42, None, 45],
    [None, "H2", None, None, 38, None, None, 45],
    ["C2", "H3", "CC2", "later", 38, 77, None, 45],
]
DATED = [*TABLE[:3], [*TABLE[3][:3], datetime(2026, 3, 3, 1, 30), *TABLE[3][4:]]]


def edited(path, old, new):
    return repacked(path, lambda name, text: (name, text.replace(old, new)))


def refining(path):
    return [[step.minutes for step in c.route if step.stage == "LF"] for c in sf.read_plan(path, SHOP).charges]


def test_a_merged_cell_counts_in_each_of_its_rows():
    ods = edited(workbooks.ods("a.ods", DATED), 'value="42"', 'value="42" table:number-rows-spanned="2"')
    xlsb = workbooks.xlsb("a.xlsb", DATED, merged=(1, 2, 5, 5))
    assert refining(ods) == refining(xlsb) == [[42], [42], [77]]


@pytest.mark.parametrize("shown", ["#DIV/0!", "Err:502", "#WERT!"])
def test_a_failed_formula_in_plain_odf_is_an_error(shown):
    formula = f'table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>{shown}'
    path = edited(workbooks.ods("a.ods", DATED), 'office:value-type="float" office:value="77"><text:p>77', formula)
    with pytest.raises(sf.InputError, match="row 4, column LF: '#"):
        refining(path)


def test_a_text_formula_needs_a_result_which_may_be_empty():
    def with_formula(result):
        return edited(workbooks.xlsx("a.xlsx", DATED), '"F4"><v>77</v>', f'"F4" t="str"><f>F2+2</f>{result}')

    assert refining(with_formula("<v></v>")) == [[42], [], []]
    with pytest.raises(sf.InputError, match=r"row 4, column LF: .*not calculated"):
        refining(with_formula(""))


@pytest.mark.parametrize("duration", ["PT25H30M00S", "P1DT1H30M"])
def test_a_clock_time_of_ods_may_pass_24_hours(duration):
    time = f'office:value-type="time" office:time-value="{duration}"><text:p>25:30'
    path = edited(workbooks.ods("a.ods", TABLE), 'office:value-type="string"><text:p>later', time)
    assert sf.read_plan(path, SHOP).casts[1].start == datetime(2026, 3, 3, 1, 30)


def test_a_password_is_named_as_the_cause():
    streams = "EncryptionInfo\0EncryptedPackage".encode("utf-16-le")
    Path("a.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504) + streams)
    edited(workbooks.ods("a.ods", DATED), "<manifest/>", "<manifest><encryption-data/></manifest>")
    # The record that gives the code page becomes FILEPASS, which starts the encrypted part of an .xls.
    old = Path(workbooks.xls("a.xls", DATED))
    old.write_bytes(old.read_bytes().replace(b"\x42\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00", 1))
    for path in ("a.xlsx", "a.ods", "a.xls"):
        with pytest.raises(sf.InputError, match="has a password"):
            sf.read_plan(path, SHOP)
