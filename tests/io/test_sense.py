"""A reading that has lost most of its table is an error that names the likely cause."""

from pathlib import Path

import pytest
import sccs_fast as sf

from tests import logs
from tests.logs import SHOP, as_csv, by_heat, by_operation, read, without

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]

ROWS = logs.operations(40)


def renumbered(*stages):
    return by_operation([f"{row[0]}/26" if row[3] in stages else row[0], *row[1:]] for row in ROWS)


def untimed(stage):
    return [[*row[:5], None, None] if row[3] == stage else row for row in ROWS]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (renumbered("LF"), r"LF would be stripped from (\d+) of the \1 heats.*'(H\d+)/26' on LF and '\2' on CC"),
        (renumbered("CC"), r"rows would be left out.*numbered in two ways"),
        (by_heat(untimed("LF")), r"LF would be stripped.*no times for it, as in row \d"),
        (by_operation(untimed("LF")), r"LF would be stripped.*no times for it, as in row \d"),
        (by_operation(row for row in ROWS if row[3] != "BOF"), "40 of 40 heats would have no step on BOF"),
        (without(by_heat(ROWS), "BOF machine", "BOF start", "BOF end"), "40 of 40 heats would have no step on BOF"),
        (
            by_operation(r for r in ROWS if r[3] != "CC" or r[0] < "H1012"),
            r"rows would be left out, since 29 heats never",
        ),
        (by_operation([r[1], *r[1:]] for r in ROWS if r[3] == "CC"), "Column heat may hold something else"),
    ],
    ids=range(8),
)
def test_a_plan_that_lost_most_of_its_table(table, words):
    with pytest.raises(sf.InputError, match=f"^log.csv: .*{words}.*--partial"):
        read(table)
    assert read(table, partial=True).charges


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (renumbered("CC"), "40 of 40 cast heats have no step but their casting.*two ways"),
        (renumbered("BOF"), "none of the 40 steps on BOF is of a heat that is cast.*two ways"),
        (
            by_operation([*r[:6], r[5] if n % 4 else r[6]] for n, r in enumerate(ROWS)),
            "rows can be used. Steps without a",
        ),
    ],
    ids=range(3),
)
def test_a_history_that_lost_most_of_its_table(cli, table, words):
    Path("log.csv").write_text(as_csv(table), "utf-8")
    with pytest.raises(sf.InputError, match=f"^log.csv: .*{words}"):
        sf.fit("log.csv", SHOP)
    sf.write_plan(SHOP, "shop.toml")
    assert cli("fit log.csv --shop shop.toml --partial").code == 0


def test_dates_without_clock_times():
    Path("log.csv").write_text(as_csv(by_operation([*row[:5], row[5].date(), row[6].date()] for row in ROWS)), "utf-8")
    for reader in (sf.read_plan, sf.fit):
        with pytest.raises(sf.InputError, match="dates with no clock times"):
            reader("log.csv", SHOP)


def test_a_few_heats_may_lack_a_step():
    rows = [[*row[:5], None, None] if row[0] == "H1001" and row[3] == "BOF" else row for row in ROWS]
    with pytest.warns(sf.InputWarning, match="Steps with a machine but no times were left out: 1"):
        assert len(read(by_heat(rows)).charges) == 40
