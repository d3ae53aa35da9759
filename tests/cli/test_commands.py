import json
import os
import re
from pathlib import Path

import openpyxl
import pytest
import sccs_fast as sf

from tests.plans import small_plan


def test_solve_check_simulate_and_replan(cli):
    ran = cli("solve plan.json -o out/a.json -o out/a.XLSX --gamma 0.5 --seed 3")
    assert (ran.code, ran.err) == (0, "")
    assert "8 min at worst, 4 min as planned" in ran.out
    saved = json.loads(Path("out/a.json").read_text("utf-8"))
    assert (
        saved.items()
        >= {
            "format": "sccs-schedule/1",
            "status": "optimal",
            "lower_bound": 8,
            "seed": 3,
            "version": sf.__version__,
        }.items()
    )
    assert saved["operations"][2] == {
        "charge": "H1",
        "cast": "C1",
        "step": 3,
        "stage": "CC",
        "machine": "CC1",
        "start": 200,
        "end": 245,
    }

    assert cli("check plan.json out/a.XLSX").code == 0
    ran = cli("check plan.json out/a.json --gamma 2")
    assert (ran.code, "needs a buffer of 4 min" in ran.out) == (1, True)
    assert cli("solve plan.json --start out/a.json").code == 0
    assert cli("simulate plan.json out/a.json --distribution worst -o risk.json -o risk.svg").code == 0
    assert json.loads(Path("risk.json").read_text("utf-8"))["most_waiting"] == 8

    Path("news.csv").write_text("machine,start,end\nLF1,205,300\nLF2,400,500", "utf-8")
    assert cli("replan plan.json out/a.json --now 170 --actuals news.csv -o b.json").code == 0
    assert cli("check plan.json b.json").code == 0
    assert cli("price plan.json --gamma 0 --gamma 1 --deviation 0.1 -o price.csv -o price.png").code == 0
    assert len(Path("price.csv").read_text("utf-8").splitlines()) == 3


def test_no_schedule_is_exit_1_with_the_reason(cli):
    sf.write_plan(small_plan(earliest_start=150), "late.json")
    ran = cli("solve late.json -o out.json -o out.csv")
    assert (ran.code, "cannot reach its caster" in ran.out, Path("out.csv").exists()) == (1, True, False)
    assert json.loads(Path("out.json").read_text("utf-8"))["operations"] == []
    assert cli("solve late.json --allow-delay -o out.json").code == 0
    assert cli("check late.json out.json").code == 0


def test_the_blank_workbook_can_be_filled_in_and_solved(cli):
    assert cli("generate --blank -o blank.xlsx").code == 0
    assert "no casts" in cli("solve blank.xlsx").err
    book = openpyxl.load_workbook("blank.xlsx")
    book["casts"].append(["C1", "H1", "CC1", "2026-03-02 08:00", 38, 42, None, 45])
    book.save("filled.xlsx")
    assert cli("solve filled.xlsx -o out.json").code == 0
    assert cli("replan filled.xlsx out.json --now 07:00 -o new.json").code == 0
    assert json.loads(Path("new.json").read_text("utf-8"))["now"] == "2026-03-02T07:00:00"


def test_generate_and_convert(cli):
    assert json.loads(cli("generate --charges 5").out)["format"] == "sccs-plan/1"
    assert cli("generate --paper-sizes -o plans").code == 0
    assert len(list(Path("plans").glob("*.json"))) == 16
    for line in ("convert plan.json a.csv", "convert a.csv -o b.toml", "convert b.toml c.mps"):
        assert cli(line).code == 0
    assert sf.read_plan("b.toml") == small_plan()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve missing.json", "missing.json: cannot read it"),
        ("solve", "Missing argument"),
        ("solve .", "cannot read it"),
        ("solve plan.json -o plan.json", "never overwritten"),
        ("solve plan.json -o out.pdf", "must end in one of"),
        ("solve plan.json -o plan.json/out.json", "cannot write it"),
        ("solve plan.json -o locked.json", "read-only"),
        ("solve plan.json --gamma -1", "gamma: -1.0 is negative"),
        ("solve plan.json --gamma nan", "not a finite"),
        ("solve plan.json --solver best", "unknown solver"),
        ("solve plan.json --encoding klingon", "not a text encoding"),
        ("solve plan.json --frobnicate", "--frobnicate"),
        ("check plan.json plan.json", "expected 'sccs-schedule/1'"),
        ("convert plan.json plan.json", "never overwritten"),
        ("generate --charges 10000000", "above the limit"),
    ],
)
def test_bad_usage_is_exit_2_before_any_work(cli, line, words):
    Path("locked.json").touch(0o444)
    ran = cli(line)
    assert (ran.code, ran.out, words in ran.err) == (2, "", True), ran.err
    assert sf.read_plan("plan.json") == small_plan()


@pytest.mark.parametrize("line", ["--help", "solve plan.json -o out.json"])
def test_a_plain_run_imports_no_heavy_library(cli, python, line):
    _, log = python("-X", "importtime", "-m", "sccs_fast", *line.split()).communicate()
    imported = {entry.split("|")[-1].strip() for entry in log.splitlines()}
    assert "sccs_fast.planning.solve" in imported
    assert imported.isdisjoint({"matplotlib", "pandas", "numpy", "scipy", "jinja2", "ortools", "xlsxwriter"})


def test_without_or_tools_one_line_says_how_to_get_it(cli, python):
    code = "import sys; sys.modules['ortools'] = None; from sccs_fast.cli import main; main()"
    process = python("-c", code, "solve", "plan.json", "--solver", "exact")
    [line] = process.communicate()[1].splitlines()
    assert (process.returncode, "pip install ortools" in line) == (2, True)


def test_verbose_prints_each_round_and_changes_nothing_else(cli):
    sf.write_plan(sf.generate(40, style="works"), "works.json")
    loud, quiet = cli("solve works.json --verbose -o a.csv"), cli("solve works.json -o b.csv")
    assert re.search(r"round 1: beam, beam; work [\d.e]+ each; best [\d.]+; bound [\d.]+", loud.err)
    assert (quiet.err, Path("a.csv").read_text("utf-8")) == ("", Path("b.csv").read_text("utf-8"))
    assert "annealing" in cli("replan works.json a.csv --now 300 -v").err


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--risk 1", "note: 1 is taken as 100 %; write 1% if you mean 1 per cent"),
        ("--risk 0.5", "0.5 is taken as 50 %; write 0.5%"),
        ("--risk 2", "write 2%"),
        ("--deviation 10", "write 10%"),
    ],
)
def test_a_share_that_may_lack_its_per_cent_sign_gets_a_note(cli, option, words):
    assert words in cli(f"solve plan.json {option}").err


@pytest.mark.parametrize("option", ["--risk 0.01", "--risk 50%", "--deviation 0.15"])
def test_a_plain_share_gets_no_note(cli, option):
    assert cli(f"solve plan.json {option}").err == ""


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("solve plan.json -o out.json", 0),
        ("solve plan.json --risk 1 -v -o out.json", 0),
        ("solve late.json -o out.json", 1),
        ("solve missing.json", 2),
        ("generate --charges 500", 0),
        ("--help", 0),
    ],
)
def test_a_reader_that_leaves_changes_nothing(cli, python, line, code):
    sf.write_plan(small_plan(earliest_start=150), "late.json")
    reader, writer = os.pipe()
    os.close(reader)
    is_on_both = "-v" in line or code == 2
    process = python("-m", "sccs_fast", *line.split(), stdout=writer, **{"stderr": writer} if is_on_both else {})
    os.close(writer)
    assert (process.communicate()[1] or "", process.returncode) == ("", code)
    assert Path("out.json").exists() == ("out.json" in line)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's device that is always full")
def test_standard_output_on_a_full_disk_is_an_error(cli, python):
    with open("/dev/full", "wb") as full:
        process = python("-m", "sccs_fast", "solve", "plan.json", "-o", "out.json", stdout=full)
    assert ("No space left" in process.communicate()[1], process.returncode) == (True, 2)
    assert Path("out.json").exists()


@pytest.mark.skipif(os.name != "nt", reason="only Windows has drives")
@pytest.mark.parametrize(
    "line", ["solve plan.json -o {}.xlsx", "convert plan.json {}.csv", "board plan.json --state {}"]
)
def test_a_missing_drive_cannot_be_written(cli, line):
    drive = next(letter for letter in "QRSTUV" if not os.path.exists(f"{letter}:\\"))
    ran = cli(line.format(f"{drive}:\\plans\\a") + " --port 0 --no-browser" * line.startswith("board"))
    assert (ran.code, "cannot write it" in ran.err) == (2, True), ran.err
