"""Edits, their what-ifs and their undoing, and reports that are posted."""

import random
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board.options import Options
from sccs_fast.model.schedule import by_visit

from tests.boards import DAY, NOW, dated_plan, log_of, prepare
from tests.plans import small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def minutes(count):
    return timedelta(minutes=count)


@pytest.fixture
def board(stepped):
    """At minute 170 H1 is on LF1 until 196, and H2 on BOF1. H1 to H4 are cast from 200, and H5 and H6 from 500."""
    route = small_plan().charges[0].route
    heats = [sf.Charge(f"H{number}", route) for number in range(1, 7)]
    prepare(small_plan(casts=[sf.Cast("C1", "CC1", 200, heats[:4]), sf.Cast("C2", "CC2", 500, heats[4:])]), 170)
    return stepped(now="170")


def order(board):
    pours = sorted((op for op in board.schedule().operations if op.stage == "CC"), key=lambda op: op.start)
    return " ".join(op.charge for op in pours)


def takes(op):
    return op.end - op.start


EDITS = {
    "pin": (
        {"kind": "pin", "charge": "H3", "step": "LF", "machine": "LF2", "start": 235},
        lambda board: ((op := board.step("H3", "LF")).machine, op.start) == ("LF2", 235),
    ),
    "delay of a running step": (
        {"kind": "delay", "charge": "H1", "step": 2, "minutes": 15},
        lambda board: takes(board.step("H1", "LF")) >= 55,
    ),
    "delay of a coming step": (
        {"kind": "delay", "charge": "H4", "step": 2, "minutes": 15},
        lambda board: takes(board.step("H4", "LF")) == 55,
    ),
    "outage": (
        {"kind": "outage", "machine": "CC2", "start": "480", "end": "530"},
        lambda board: board.step("H5", "CC").start == 530,
    ),
    "move": (
        {"kind": "move", "cast": "C2", "caster": "CC1", "start": 460},
        lambda board: ((op := board.step("H5", "CC")).machine, op.start) == ("CC1", 460),
    ),
    "reorder": (
        {"kind": "reorder", "charge": "H6", "place": "after", "other": "H3"},
        lambda board: order(board) == "H1 H2 H3 H6 H4 H5",
    ),
    "swap": ({"kind": "swap", "charge": "H3", "other": "H4"}, lambda board: order(board) == "H1 H2 H4 H3 H5 H6"),
    "drop": ({"kind": "drop", "charge": "H3"}, lambda board: order(board) == "H1 H2 H4 H5 H6"),
    "add": ({"kind": "add", "charge": "X1", "after": "H3"}, lambda board: order(board) == "H1 H2 H3 X1 H4 H5 H6"),
    "treat": (
        {"kind": "treat", "charge": "H4", "stage": "LF", "minutes": 12},
        lambda board: [takes(op) for op in board.route("H4") if op.stage == "LF"] == [40, 12],
    ),
    "pace": (
        {"kind": "pace", "caster": "CC1", "factor": 1.2},
        lambda board: [takes(board.step(heat, "CC")) for heat in ("H1", "H4", "H5")] == [54, 54, 45],
    ),
    "return": (
        {"kind": "return", "charge": "H2"},
        lambda board: board.step("H2", "BOF").start >= 170 and order(board) == "H1 H3 H2 H4 H5 H6",
    ),
    "end": (
        {"kind": "end", "charge": "H2"},
        lambda board: board.step("H3", "CC").cast == "C1 (rest)",
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_tried_applied_and_undone(board, name):
    (edit, holds), before = EDITS[name], board.document()
    steps = by_visit(board.schedule().operations)
    assert not holds(board)
    tried = board.post("what-if", **edit).json()
    assert board.document() == before
    number, after = board.edit(**edit), board.document()
    assert holds(board) and board.check()
    assert tried["waiting"] == pytest.approx([before["waiting"], after["waiting"]], abs=0.01)
    moved = (
        op
        for key, op in by_visit(board.schedule().operations).items()
        if op.state == "planned" and key in steps
        if (op.machine, op.start) != (steps[key].machine, steps[key].start)
    )
    assert tried["steps_moved"] == len(list(moved))
    assert board.post("undo", edit=number).json()["cause"] == f"Undone: {tried['edit']}"
    assert board.document() | {"board": None} == before | {"board": None}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_outlasts_the_log_and_a_restart_and_can_still_be_undone(board, stepped, name):
    edit, holds = EDITS[name]
    number = board.edit(**edit)
    board.edit("outage", machine="RH1", end=400)
    board = stepped(now="175")
    assert holds(board)
    assert board.post("undo", edit=number).status_code == 200
    assert not holds(board) and board.check()
    assert (order(board), board.step("H5", "CC").start, board.step("H4", "CC").start) == ("H1 H2 H3 H4 H5 H6", 500, 335)
    assert [stop.machine for stop in board.schedule().downtime] == ["RH1"]


def test_a_what_if_shows_the_risk_that_an_edit_brings(stepped, first):
    board = stepped()
    op = next(op for op in first.operations if op.stage == "LF" and op.start < NOW < op.end)
    tried = board.post("what-if", kind="delay", charge=op.charge, step=op.step, minutes=200).json()
    assert tried["break_rate"][0] == pytest.approx(board.document()["outlook"]["break_rate"]["value"])
    assert tried["waiting"][1] > tried["waiting"][0]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"kind": "pin", "charge": "H1", "step": "LF", "machine": "LF2"}, "H1 has started on LF1 already"),
        ({"kind": "pin", "charge": "H3", "step": "LF", "start": 100}, "minute 100 has passed"),
        ({"kind": "pin", "charge": "H3", "step": "LF", "start": "nan"}, "start: "),
        ({"kind": "pin", "charge": "H3", "step": "LF", "start": "soon"}, "start: 'soon' is not a number"),
        ({"kind": "pin", "charge": "H3", "step": "LF", "machine": "CC1"}, "unknown machine for this step"),
        ({"kind": "pin", "charge": "H3", "step": "LF", "start": 171}, "this cannot be kept"),
        ({"kind": "pin", "charge": "H3", "step": "LF"}, "the step has no pin to lift"),
        ({"kind": "delay", "charge": "H1", "step": 1, "minutes": 5}, "H1 has left BOF1 already"),
        ({"kind": "delay", "charge": "H1", "step": 9, "minutes": 5}, "H1 has no step 9"),
        ({"kind": "delay", "charge": "H1", "step": 2, "minutes": -5}, "minutes: Input should be greater than 0"),
        ({"kind": "outage", "machine": "LF9"}, "unknown machine 'LF9'"),
        ({"kind": "outage", "machine": "LF1", "end": 100}, "not after its start"),
        ({"kind": "move", "cast": "C2", "caster": "LF1"}, "unknown caster 'LF1'"),
        ({"kind": "swap", "charge": "H3", "other": "H3"}, "two different heats"),
        ({"kind": "drop", "charge": "H33"}, "unknown charge 'H33'"),
        ({"kind": "drop", "charge": "H3", "colour": "red"}, "colour: Extra inputs"),
        ({"kind": "melt"}, "'pin', 'delay'"),
    ],
)
def test_a_bad_edit_says_why_and_changes_nothing(board, edit, words):
    answer = board.post("edits", **edit)
    assert (answer.status_code, board.version()) == (422, 2)
    assert words in answer.json()["error"]


def test_what_has_been_cast_cannot_be_edited(board):
    number = board.edit("swap", charge="H3", other="H4")
    board.follow(300)
    for edit in ({"kind": "move", "cast": "C1", "start": 400}, {"kind": "drop", "charge": "H2"}):
        assert "has started already" in board.post("edits", **edit).json()["error"]
    assert "casting of H2" in board.post("edits", kind="reorder", charge="H5", place="before", other="H2").text
    assert board.post("undo", edit=number).status_code == 422


def test_an_edit_on_an_outdated_version_is_refused(board):
    number = board.edit("drop", charge="H6")
    for route in ("what-if", "edits"):
        assert board.post(route, version=number - 1, kind="drop", charge="H5").status_code == 409
    assert board.post("undo", version=number - 1, edit=number).status_code == 409
    assert (board.version(), order(board)) == (number, "H1 H2 H3 H4 H5")


def test_the_logs_real_end_outranks_a_delay(board):
    board.edit("delay", charge="H1", step="LF", minutes=20)
    Path("log.csv").write_text(Path("log.csv").read_text("utf-8").replace("H1,LF1,156,", "H1,LF1,156,198"), "utf-8")
    board.follow(199)
    assert (board.step("H1", "LF").end, board.http.get("/api/screen").json()["edits"]) == (198, [])


def test_a_dispatcher_ends_an_outage_that_the_log_leaves_open(board):
    Path("log.csv").write_text(Path("log.csv").read_text("utf-8") + ",LF2,160,\n", "utf-8")
    board.follow()
    board.edit("outage", machine="LF2", end="now")
    board.follow(180)
    assert board.schedule().downtime == (sf.Downtime("LF2", 160, 170),)


def test_edits_outlast_a_change_of_the_plan_unless_it_overrules_them(board):
    board.edit("swap", charge="H3", other="H4")
    board.edit("move", cast="C2", start=560)
    plan = sf.read_plan("plan.json")
    sf.write_plan(replace(plan, casts=[plan.casts[0], replace(plan.casts[1], start=600)], _sources=()), "plan.json")
    board.follow()
    assert (order(board), board.step("H5", "CC").start) == ("H1 H2 H4 H3 H5 H6", 600)
    assert "no longer fits the plan, and is gone: Move cast C2" in str(board.http.get("/api/screen").json()["notes"])


def test_a_change_of_machine_is_told_until_its_step_starts(board):
    op = board.step("H3", "LF")
    other = {"LF1": "LF2", "LF2": "LF1"}[op.machine]
    board.edit("pin", charge="H3", step="LF", machine=other)
    for now, is_told in ((175, False), (op.start - 20, True), (op.start - 5, True), (270, False)):
        board.follow(now)
        assert (f"{other}: take H3" in str(board.http.get("/api/screen").json()["to_do"])) == is_told


def test_reports_are_posted_as_json_or_csv_and_taken_whole_or_not_at_all(board):
    good = {"charge": "H1", "stage": "LF", "end": 169}
    for bad in ({"charge": "H2", "stage": "XX", "end": 169}, {"charge": "H3", "step": 1, "start": 400}, {"x": 1}):
        answer = board.http.post("/api/reports", json={"operations": [good, bad]})
        assert (answer.status_code, "operation 2" in answer.text, board.version()) == (422, True, 2)
    stop = {"machine": "LF9", "start": 180}
    assert board.http.post("/api/reports", json={"operations": [good], "downtime": [stop]}).status_code == 422
    assert board.http.post("/api/reports", json={"operations": [good]}).json()["cause"] == "H1 ended on LF1"
    table = "charge,machine,start,end\n,LF2,200,230\n"
    assert board.http.post("/api/reports", content=table, headers={"Content-Type": "text/csv"}).json()["version"] == 4
    board.follow(180)
    assert (board.step("H1", "LF").end, board.schedule().downtime) == (169, (sf.Downtime("LF2", 200, 230),))


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_in_a_shift_leave_a_checked_schedule_that_is_stored_whole(stepped, seed):
    rng, first = random.Random(seed), prepare(dated_plan(30, "works", seed=seed))
    Path("log.csv").write_text(log_of(first.operations, DAY + timedelta(days=9)), "utf-8")
    now = min(op.start for op in first.operations)
    board, answers = stepped(now=str(now), options=Options(live=seed == 1)), []
    for _ in range(10):
        now += minutes(rng.choice([0, 5, 40]))
        assert board.follow(now).keys() <= {"rows"}
        op, other = rng.sample([op for op in board.schedule().operations if op.state != "done"], 2)
        edits = [
            {"kind": "pin", "charge": op.charge, "step": op.step, "start": str(op.start + minutes(5))},
            {"kind": "delay", "charge": op.charge, "step": op.step, "minutes": 20},
            {"kind": "outage", "machine": op.machine, "end": str(now + minutes(60))},
            {"kind": "move", "cast": op.cast, "start": str(now + minutes(300))},
            {"kind": "swap", "charge": op.charge, "other": other.charge},
            {"kind": "drop", "charge": op.charge},
        ]
        made = [edit.number for edit in board.board.current.open_edits]
        is_undo = made and rng.random() < 0.3
        answer = board.post("undo", edit=rng.choice(made)) if is_undo else board.post("edits", **rng.choice(edits))
        answers.append(answer.status_code)
        stored, current = board.board.store.latest(), board.board.current
        assert (stored.schedule, stored.plan, list(stored.edits)) == (
            current.schedule,
            current.plan,
            list(current.edits),
        )
        assert board.check()
    assert answers.count(200) >= 6
