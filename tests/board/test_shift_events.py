"""Rush heats, extra treatments, lost strands, returned heats, casts that end early, and new grades."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board.options import Options

from tests.boards import log_of, prepare
from tests.plans import charge, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

HEATS = [replace(charge(f"H{n}", BOF=38, LF=40, CC=45), extra={"钢种": "Q235"}) for n in range(1, 11)]
SHOP = small_plan()
PLAN = replace(
    SHOP,
    stages=[*SHOP.stages[:-1], replace(SHOP.stages[-1], slower=0.2, faster=0.1)],
    setup=60,
    casts=[sf.Cast("C1", "CC1", 200, HEATS[:8]), sf.Cast("C2", "CC1", 700, HEATS[8:])],
    grades=[charge("IF", BOF=36, RH=25, CC=50)],
)


@pytest.fixture
def first(here):
    """At minute 220, H1 is being cast until 245, H2 is on its ladle furnace and H3 in its converter."""
    return prepare(PLAN, 220)


@pytest.fixture
def board(stepped, first):
    return stepped(now="220")


def castings(board):
    pours = sorted((op for op in board.schedule().operations if op.stage == "CC"), key=lambda op: op.start)
    return {op.charge: op for op in pours}


def lengths(board):
    return [round(op.end - op.start, 1) for op in castings(board).values()]


def breaks(board):
    return [each.charge for each in board.schedule().concessions if each.kind == "break"]


def export(board, *casts):
    sf.write_plan(replace(PLAN, casts=casts), "plan.json")
    assert board.follow() == {}


def test_a_rush_heat_has_the_route_of_its_grade_or_of_its_neighbour(board):
    board.edit("treat", charge="H6", stage="RH", minutes=10)
    board.edit("add", charge=" X1 ", after="H6")
    board.edit("add", charge="X2", before="H9", grade="IF")
    assert [[op.stage for op in board.route(name)] for name in ("X1", "X2")] == [
        ["BOF", "LF", "CC"],
        ["BOF", "RH", "CC"],
    ]
    assert list(castings(board))[5:] == ["H6", "X1", "H7", "H8", "X2", "H9", "H10"]
    extras = {each.name: dict(each.extra) for each in board.board.current.plan.charges}
    assert (extras["X1"], extras["X2"], bool(board.check())) == ({"钢种": "Q235"}, {"钢种": "IF"}, True)


def test_a_rush_heat_takes_other_edits_and_gives_way_to_the_plans_own(board):
    board.edit("add", charge="X1", after="H6")
    board.edit("pin", charge="X1", step="LF", machine="LF2")
    own = [*HEATS[:7], replace(HEATS[0], name="X1"), HEATS[7]]
    export(board, replace(PLAN.casts[0], charges=own), PLAN.casts[1])
    assert (list(castings(board))[6:9], board.step("X1", "LF").machine) == (["H7", "X1", "H8"], "LF2")
    assert [edit["text"] for edit in board.screen()["edits"]] == ["Pin X1 LF on LF2"]


def test_undoing_a_rush_heat_says_which_edits_go_with_it(board):
    added = board.edit("add", charge="X1", after="H6")
    board.edit("treat", charge="X1", stage="LF")
    assert board.post("undo", edit=added).status_code == 200
    assert ("is gone: Treat X1" in str(board.screen()["notes"]), board.screen()["edits"]) == (True, [])


def test_a_treatment_is_one_more_than_the_plant_has_given_already(board, first):
    lf = next(op for op in first.operations if (op.charge, op.stage) == ("H2", "LF"))
    rows = log_of(first.operations, 220).replace(f"{lf.start:g},\n", f"{lf.start:g},210\n")
    Path("log.csv").write_text(rows + "H2,RH1,212,219\n", "utf-8")
    board.follow()
    board.edit("treat", charge="H2", stage="RH", minutes=9)
    assert [(op.stage, op.state) for op in board.route("H2")][2:] == [
        ("RH", "done"),
        ("RH", "planned"),
        ("CC", "planned"),
    ]


def test_a_treatment_is_not_made_twice_once_the_plan_has_it(board):
    board.edit("treat", charge="H6", stage="LF", minutes=12)
    treated = replace(HEATS[5], route=[*HEATS[5].route[:2], sf.Step("LF", 15), HEATS[5].route[2]])
    export(board, replace(PLAN.casts[0], charges=[*HEATS[:5], treated, *HEATS[6:8]]), PLAN.casts[1])
    assert [op.end - op.start for op in board.route("H6") if op.stage == "LF"] == [40, 15]


@pytest.mark.parametrize("live", [False, True])
def test_a_slowed_caster_is_never_told_to_go_faster(stepped, first, live):
    board = stepped(now="220", options=Options(live=live))
    board.edit("pace", caster="CC1", factor=1.4)
    # The running heat has 25 of its 45 minutes left, and the next cast has all its strands again.
    assert lengths(board)[:8] == [20 + 35, *[63] * 7]
    assert max(lengths(board)[8:]) <= 45
    board.edit("add", charge="X1", after="H7")
    for now in (221, 230):
        assert (board.follow(now), min(lengths(board)[1:9]), bool(board.check())) == ({}, 63, True)
    assert not [line for line in board.screen()["to_do"] if "faster" in line["text"]]


def test_a_strand_is_regained(board):
    board.edit("pace", caster="CC1", factor=1.4)
    assert "has the factor 1.4 already" in board.post("edits", kind="pace", caster="CC1", factor=1.4).text
    board.edit("pace", caster="CC1", factor=1)
    plan = {each.name: each.route[-1].minutes for each in board.board.current.plan.charges}
    assert set(plan.values()) == {45}
    assert castings(board)["H8"].end < 200 + 8 * 45 + 30


def test_castings_that_are_said_to_take_longer_are_not_hurried(board):
    for number in range(2, 9):
        board.edit("delay", charge=f"H{number}", step="CC", minutes=10)
    assert lengths(board)[1:8] == [55] * 7


def test_a_returned_heat_keeps_its_facts_and_is_made_again(board, first, stepped):
    had = [op for op in board.route("H2") if op.is_reported]
    board.edit("return", charge="H2")
    unplanned = [(op.charge, op.machine, op.start, op.end) for op in board.schedule().unplanned]
    assert unplanned == [("H2", op.machine, op.start, min(op.end, 220)) for op in had]
    assert [op.state for op in board.route("H2")] == ["planned"] * 3
    assert "no place in a cast" not in str(board.screen()["notes"])
    again = board.step("H2", "BOF")
    Path("log.csv").write_text(log_of(first.operations, 220) + f"H2,{again.machine},{again.start:g},\n", "utf-8")
    board = stepped(now=str(again.start + 1))
    assert board.screen()["edits"] == []
    assert (board.step("H2", "BOF").is_reported, len(board.schedule().unplanned), bool(board.check())) == (
        True,
        2,
        True,
    )


def test_a_returned_heat_goes_to_the_first_place_that_it_can_reach(board):
    board.edit("return", charge="H3")
    assert (list(castings(board))[:5], breaks(board)) == (["H1", "H2", "H4", "H3", "H5"], [])


def test_a_returned_heat_that_reaches_no_place_gets_a_cast_of_its_own(stepped, first):
    Path("log.csv").write_text(log_of(first.operations, 490), "utf-8")
    board = stepped(now="490")
    board.edit("return", charge="H8")
    pours = castings(board)
    assert (pours["H8"].cast, pours["H8"].start >= pours["H10"].end + 60, breaks(board)) == ("C1 (rest)", True, [])


def test_a_heat_that_is_made_again_days_later_keeps_its_facts(stepped, here):
    prepare(replace(PLAN, casts=[replace(PLAN.casts[0], charges=HEATS[:2]), replace(PLAN.casts[1], start=4000)]), 220)
    board = stepped(now="220")
    board.edit("return", charge="H2")
    board.follow(225)
    assert (castings(board)["H2"].start > 4000, [op.charge for op in board.schedule().unplanned]) == (True, ["H2"] * 2)


@pytest.mark.parametrize("has_log", [True, False])
def test_a_return_is_undone_after_time_has_passed(stepped, first, has_log):
    board = stepped(now="220", log="log.csv" if has_log else None)
    before = [(op.machine, op.start) for op in board.route("H2")]
    made = board.edit("return", charge="H2", remake=False)
    assert "H2" not in castings(board)
    board.follow(223)
    board.edit("outage", machine="RH1", end=230)
    assert board.post("undo", edit=made).status_code == 200
    assert ([(op.machine, op.start) for op in board.route("H2")], board.schedule().unplanned) == (before, ())


def test_a_cast_that_is_ended_early_has_no_break(board):
    board.edit("end", charge="H3")
    pours = castings(board)
    assert (pours["H4"].cast, pours["H4"].start - pours["H3"].end, breaks(board)) == ("C1 (rest)", 60, [])
    assert pours["H9"].start >= pours["H8"].end + 60
    board.edit("move", cast="C1 (rest)", caster="CC2", start=420)
    assert ((op := castings(board)["H4"]).machine, op.start) == ("CC2", 420)


def test_the_rest_of_a_cast_goes_to_another_caster_until_the_plan_says_so_too(board):
    board.edit("end", charge="H3", caster="CC2")
    before = castings(board)
    assert (before["H4"].machine, before["H4"].start, breaks(board)) == ("CC2", before["H3"].end, [])
    export(board, replace(PLAN.casts[0], charges=HEATS[:3]), sf.Cast("C1b", "CC2", 335, HEATS[3:8]), PLAN.casts[1])
    assert {name: (op.machine, op.start) for name, op in castings(board).items()} == {
        name: (op.machine, op.start) for name, op in before.items()
    }
    assert (castings(board)["H4"].cast, board.screen()["edits"]) == ("C1b", [])


def test_a_new_grade_changes_only_the_rest_of_a_route(board):
    board.edit("regrade", charge="H2", grade="IF")
    board.edit("regrade", charge="H6", grade="IF")
    assert [op.stage for op in board.route("H2")] == ["BOF", "LF", "RH", "CC"]
    assert [(op.stage, op.end - op.start) for op in board.route("H6")][:2] == [("BOF", 36), ("RH", 25)]
    assert board.http.get("/api/machine?name=CC1").json()["steps"][1]["grade"] == "IF"
    board.edit("regrade", charge="H6", grade="Q235")
    assert ([op.stage for op in board.route("H6")], bool(board.check())) == (["BOF", "LF", "CC"], True)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"kind": "add", "charge": "h4", "after": "H5"}, "the plan has H4 already"),
        ({"kind": "add", "charge": " ", "after": "H5"}, "cannot be the name of a heat"),
        ({"kind": "add", "charge": "X"}, "name either the heat"),
        ({"kind": "add", "charge": "X", "after": "H5", "before": "H6"}, "name either the heat"),
        ({"kind": "add", "charge": "X", "before": "H1"}, "the casting of H1 has started already"),
        ({"kind": "add", "charge": "X", "after": "H55"}, "unknown charge 'H55'"),
        ({"kind": "add", "charge": "X", "after": "H5", "grade": "IV"}, "unknown grade 'IV'"),
        ({"kind": "treat", "charge": "H1", "stage": "LF"}, "the casting of H1 has started already"),
        ({"kind": "treat", "charge": "H5", "stage": "CC"}, "unknown refining stage 'CC'"),
        ({"kind": "treat", "charge": "H5", "stage": "RH"}, "give the minutes"),
        ({"kind": "treat", "charge": "H5", "stage": "LF", "minutes": 0}, "greater than 0"),
        ({"kind": "pace", "caster": "LF1", "factor": 2}, "unknown caster 'LF1'"),
        ({"kind": "pace", "caster": "CC2", "factor": 2}, "CC2 has nothing left to cast"),
        ({"kind": "pace", "caster": "CC1", "factor": 125}, "less than or equal to 4"),
        ({"kind": "return", "charge": "H7"}, "H7 has not begun"),
        ({"kind": "end", "charge": "H8"}, "H8 is the last heat of cast C1 already"),
        ({"kind": "end", "charge": "H4", "caster": "CC9"}, "unknown caster 'CC9'"),
        ({"kind": "regrade", "charge": "H1", "grade": "IF"}, "the casting of H1 has started already"),
        ({"kind": "regrade", "charge": "H5", "grade": "Q235"}, "H5 is of grade Q235 already"),
    ],
)
def test_an_edit_that_cannot_apply_says_why_in_both_languages(board, edit, words):
    answers = [board.post(f"edits?lang={lang}", **edit) for lang in ("en", "zh")]
    assert ([answer.status_code for answer in answers], board.version()) == ([422, 422], 2)
    english, chinese = (answer.json()["error"] for answer in answers)
    assert words in english
    assert {word for word in chinese.split() if word.isascii() and word.isalpha() and word.islower()} == set()


def test_a_released_state_with_these_edits_and_a_merged_plan_carries_on(stepped, first):
    shutil.copy(Path(__file__).parents[1] / "data" / "board-2-shift.sqlite", "state")
    sf.write_plan(replace(PLAN, casts=[replace(PLAN.casts[0], charges=HEATS[2:8]), PLAN.casts[1]]), "plan.json")
    board = stepped(now="220")
    sheet, edits = board.http.get("/api/handover").json(), board.board.current.open_edits
    assert [edit.kind for edit in edits] == ["add", "treat", "pace", "return", "end", "regrade", "swap"]
    assert (sheet["note"]["text"], {edit["by"] for edit in sheet["edits"]}) == ("Watch CC1", {"shift A"})
    assert (board.board.standing.revision.kept, bool(board.check())) == (("H1", "H2"), True)
    for edit in edits:
        assert board.post("undo", edit=edit.number).status_code == 200
    assert list(castings(board)) == [heat.name for heat in HEATS]


def steps(board, heat):
    return [(op.stage, op.end - op.start) for op in board.route(heat)][:-1]


def test_delays_and_treatments_hold_before_and_after_a_new_grade(board):
    board.edit("treat", charge="H6", stage="LF", minutes=12)
    board.edit("delay", charge="H6", step="BOF", minutes=20)
    regraded = board.edit("regrade", charge="H6", grade="IF")
    board.edit("treat", charge="H6", stage="LF", minutes=7)
    assert steps(board, "H6") == [("BOF", 56), ("RH", 25), ("LF", 12), ("LF", 7)]
    board.post("undo", edit=regraded)
    assert steps(board, "H6") == [("BOF", 58), ("LF", 40), ("LF", 12), ("LF", 7)]


def test_a_returned_heat_is_made_again_on_its_grades_plain_route(board):
    board.edit("treat", charge="H2", stage="LF", minutes=12)
    board.edit("regrade", charge="H2", grade="IF")
    board.edit("return", charge="H2")
    assert steps(board, "H2") == [("BOF", 36), ("RH", 25)]
