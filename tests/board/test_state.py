"""The state file, and the command's errors."""

import os
import shutil
import socket
import sqlite3
import sys
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest
import sccs_fast as sf
from sccs_fast.board.store import Store

from tests.boards import NOW, log_of
from tests.plans import small_plan
from tests.plant import reported_steps
from tests.platforms import not_on_windows

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def test_every_version_is_exported_after_a_restart_as_it_was_served(stepped, first):
    board = stepped(schedule=None)
    served = [board.http.get(f"/api/versions/{number}/schedule.json").content for number in (1, 2)]
    board.edit("drop", charge="H024")
    latest = board.document()
    board = stepped()
    assert (board.document(), board.version()) == (latest, 3)
    assert [board.http.get(f"/api/versions/{number}/schedule.json").content for number in (1, 2)] == served
    for suffix in ("csv", "xlsx"):
        Path(f"out.{suffix}").write_bytes(board.http.get(f"/api/versions/2/schedule.{suffix}?lang=zh").content)
        plan = sf.read_plan("plan.json")
        assert sf.check(plan, sf.read_schedule(f"out.{suffix}", plan))
    assert "摘要" in openpyxl.load_workbook("out.xlsx").sheetnames
    assert b"H024" in board.http.get("/api/versions/2/schedule.svg").content
    assert b"H024" not in board.http.get("/api/versions/3/schedule.html").content.partition(b'id="data"')[2]
    assert [board.http.get(f"/api/versions/{n}/schedule.json").status_code for n in (4, 10**30)] == [404, 422]


def test_a_version_that_cannot_be_stored_is_not_shown(stepped, first):
    board = stepped()
    board.board.store.connection.execute("pragma query_only = on")
    answer = board.post("edits", kind="drop", charge="H024")
    assert (answer.status_code, board.version()) == (503, 2)
    board.board.store.connection.execute("pragma query_only = off")
    assert board.edit("drop", charge="H024") == stepped().version() == 3


def test_a_restart_goes_on_while_the_plan_is_half_written(stepped, first):
    latest = stepped().document()
    Path("plan.json").write_text(Path("plan.json").read_text("utf-8")[:500], "utf-8")
    board = stepped()
    assert (board.document(), list(board.follow())) == (latest, ["plan"])


def test_a_released_state_file_opens_with_every_kind_of_edit(here):
    versions = old_state()
    kinds = ["StepPin", "Overrun", "LongerStep", "Outage", "CastMove", "Reorder", "Drop"]
    assert [type(edit).__name__ for edit in versions[0].edits] == kinds
    assert [bool(sf.check(version.plan, version.schedule)) for version in versions] == [True] * 9


def test_another_programs_file_is_never_taken_for_the_state(cli):
    with closing(sqlite3.connect("orders.db")) as other:
        other.execute("create table orders (name)")
    Path("one.txt").write_text("1", "utf-8")
    for name in ("orders.db", "plan.json", "one.txt"):
        before = Path(name).read_bytes()
        ran = cli(f"board plan.json --port 0 --no-browser --state {name}")
        assert (ran.code, f"error: {name}: " in ran.err, Path(name).read_bytes()) == (2, True, before)


def test_two_boards_cannot_share_a_state(cli):
    with closing(Store(Path("state"))):
        assert "another board is using it" in cli("board plan.json --port 0 --no-browser --state state").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plan.json --host 0.0.0.0", "needs both --view-token and --edit-token"),
        ("plan.json --host 0.0.0.0 --edit-token abcdefghijklm", "needs both"),
        ("plan.json --view-token abcdefghijklm --edit-token abcdefghijklm", "must differ"),
        ("plan.json --view-token a --edit-token b", "at least 12 characters"),
        ("plan.json --log sqlite:///log.db", "needs --query"),
        ("plan.json --log log.csv --query x", "--query needs"),
        ("plan.json --log log.csv --state log.csv", "it is the log"),
        ("plan.json --now noon", "--now: 'noon' is not a number"),
        ("plan.json --now nan", "--now"),
        ("plan.json --speed nan", "--speed"),
        ("plan.json --gamma -1", "gamma"),
        ("plan.json --lang fr", "unknown lang"),
        ("lost.json", "lost.json: cannot read it"),
    ],
)
def test_bad_usage_is_an_error(cli, arguments, words):
    ran = cli(f"board --port 0 --no-browser {arguments}")
    assert (ran.code, words in ran.err) == (2, True), ran.err


def test_without_its_extra_the_board_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert cli("board plan.json")[::2] == (2, "error: the board needs uvicorn: pip install 'sccs-fast[board]'\n")


def test_a_port_that_is_taken_is_an_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        ran = cli("board plan.json --no-browser --port", other.getsockname()[1])
    assert (ran.code, "try another --port" in ran.err) == (2, True)


def test_a_plan_with_no_schedule_says_why(cli):
    sf.write_plan(
        small_plan(stages=[sf.Stage(s.name, s.machines, s.max_wait and 1) for s in small_plan().stages]), "p.json"
    )
    ran = cli("board p.json --port 0 --no-browser")
    assert (ran.code, "the plan has no schedule" in ran.err, "limit" in ran.err) == (1, True, True)


def old_state():
    """The state of the first format, with the files that it was made from."""
    shutil.copy(Path(__file__).parents[1] / "data" / "board-1.sqlite", "state")
    with closing(Store(Path("state"))) as store:
        versions = [store.version(entry.number) for entry in store.entries(most=99)]
    sf.write_plan(versions[0].given, "plan.json")
    return versions


def test_a_state_of_the_first_format_carries_on_with_its_history_and_its_edits(stepped):
    versions, before = old_state(), Path("state").read_bytes()
    latest = versions[0]
    Path("log.csv").write_text(
        log_of([op for op in versions[-2].schedule.operations if op.is_reported], latest.now), "utf-8"
    )
    board = stepped(now=str(latest.now))
    assert (Path("state.format-1").read_bytes(), board.follow()) == (before, {})
    assert [board.board.store.version(old.number).schedule for old in versions] == [old.schedule for old in versions]
    new = board.board.current
    assert (new.plan, new.schedule.pins, reported_steps(new.schedule)) == (
        latest.plan,
        latest.schedule.pins,
        reported_steps(latest.schedule),
    )
    board = stepped(now=str(latest.now))
    edits = board.http.get("/api/screen").json()["edits"]
    assert [board.post("undo", edit=edit["number"]).status_code for edit in reversed(edits)] == [200] * 7
    new = board.board.current
    assert (new.plan, new.schedule.pins, new.schedule.downtime) == (latest.given, (), ())
    assert (reported_steps(new.schedule), list(Path().glob("state.format*"))) == (
        reported_steps(versions[-2].schedule),
        [Path("state.format-1")],
    )


def test_a_migration_that_fails_leaves_the_file_as_it_was(stepped, monkeypatch):
    old_state()
    before = Path("state").read_bytes()
    monkeypatch.setattr(Store, "append", lambda *_: open("nowhere/at/all"))  # noqa: SIM115
    with pytest.raises(sf.InputError, match="state: the board's state cannot be kept in it"):
        stepped(now=None, speed=None)
    assert Path("state").read_bytes() == before


@pytest.mark.parametrize("lost", [1, 1500, 4096, 20_000, "all but 50", "all", "the middle"])
def test_a_damaged_state_is_an_error_with_advice_and_is_left_as_it_is(stepped, first, lost):
    stepped().edit("drop", charge="H024")
    stepped(state=Path("other"))
    data = Path("state").read_bytes()
    damaged = {"all": b"", "all but 50": data[:50], "the middle": data[:4096] + bytes(8192) + data[12288:]}
    Path("state").write_bytes(data := damaged[lost] if lost in damaged else data[:-lost])
    with pytest.raises(sf.InputError, match=r"state: .*(damaged|empty).* Put a copy of it in its place"):
        stepped()
    assert Path("state").read_bytes() == data


@not_on_windows("an open file cannot be replaced")
def test_a_state_that_is_replaced_while_the_board_runs_is_used_only_if_it_lacks_nothing(stepped, first):
    board = stepped()
    shutil.copy("state", "older")
    board.edit("drop", charge="H024")
    os.replace(shutil.copy("state", "copy"), "state")
    assert board.edit("drop", charge="H023") == 4
    os.rename("state", "moved")
    assert "it was moved or deleted while the board ran" in board.post("edits", kind="drop", charge="H022").text
    os.replace("older", "state")
    answer = board.post("edits", kind="drop", charge="H022")
    assert (answer.status_code, "replaced by another state" in answer.text, board.version()) == (503, True, 4)
    os.replace("moved", "state")
    assert board.edit("drop", charge="H022") == stepped().version() == 5


def test_the_event_log_gives_what_stood_at_every_version(stepped, first):
    board, stood = stepped(), {}
    for minutes in (0, 40, 80):
        Path("log.csv").write_text(log_of(first.operations, now := NOW + timedelta(minutes=minutes)), "utf-8")
        board.follow(now)
        stood[board.version()] = board.board.standing
        number = board.edit("outage", machine="LF2", start=str(now + timedelta(hours=5)))
        stood[number] = board.board.standing
        board.post("undo", edit=number)
    assert {number: board.board.store.standing(number) for number in stood} == stood
