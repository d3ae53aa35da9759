"""Advice: when it is given, that it holds, its countermands, and a dispatcher's answers."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board.options import Options
from sccs_fast.planning.replanning.policy import REMEDIES

from tests.boards import day_on_a_board, log_of, prepare
from tests.plans import charge, with_spread

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

STAGES = [
    sf.Stage("BOF", ["BOF1", "BOF2"], spread=0.1),
    sf.Stage("LF", ["LF1", "LF2", "LF3"], spread=0.2),
    sf.Stage("RH", ["RH1"]),
    sf.Stage("CC", ["CC1", "CC2"], slower=0.2, faster=0.1),
]


def plan_of(**cast):
    """H1 to H4 are cast on CC1 from minute 200, for 45 min each, and H5 and H6 on CC2 from 600. H6 needs RH1."""
    heats = [*(charge(f"H{n}", BOF=38, LF=40, CC=45) for n in range(1, 6)), charge("H6", BOF=38, RH=40, CC=45)]
    return sf.Plan(
        STAGES, [sf.Cast("C1", "CC1", 200, heats[:4], **cast), sf.Cast("C2", "CC2", 600, heats[4:])], setup=60
    )


@pytest.fixture
def board(stepped):
    """At minute 210 H1 is being cast, H2 is on its LF until 241, and H3 on its furnace."""
    first = prepare(plan_of(), 210)
    board = stepped(now="210")
    board.first = first
    return board


def run_to(board, now):
    """The plant keeps to the first schedule until a time."""
    Path("log.csv").write_text(log_of(board.first.operations, now), "utf-8")
    board.follow(now)


def advice(board, lang="en"):
    return board.http.get(f"/api/advice?lang={lang}").json()


def only(board, kind):
    (found,) = (each for each in advice(board) if each["kind"] == kind)
    return found


def texts(board):
    return [each["text"] for each in advice(board)]


def moved(board):
    """Take H3's LF out of service at minute 230. Return that machine and the advice."""
    board.follow(230)
    old = board.step("H3", "LF").machine
    board.edit("outage", machine=old, start=245, end=300)
    return old, only(board, "machine")


def test_a_plant_that_runs_to_plan_gets_no_advice(board):
    for now in range(210, 700, 35):
        run_to(board, now)
        assert advice(board) == []


def test_a_piece_has_its_fields_in_both_languages(board):
    old, given = moved(board)
    op = board.step("H3", "LF")
    assert given["text"] == f"{op.machine}: take H3, in place of {old}"
    assert [given[key] for key in ("machine", "charges", "due", "state")] == [op.machine, ["H3"], op.start, "standing"]
    assert given["reason"] == "H3 is due at CC1 at minute 290"
    (chinese,) = advice(board, "zh")
    assert (chinese["id"], re.findall("[a-z]{2}", chinese["text"] + chinese["reason"])) == (given["id"], [])
    for machine, count in ((old, 1), (op.machine, 1), ("BOF1", 0)):
        assert len(board.http.get(f"/api/machine?name={machine}").json()["advice"]) == count


def test_a_change_that_is_hours_ahead_is_told_only_when_it_is_soon(board):
    op = board.step("H5", "LF")
    board.edit("outage", machine=op.machine, start=op.start - 5, end=op.end)
    run_to(board, op.start - 60)
    assert advice(board) == []
    run_to(board, op.start - 20)
    assert only(board, "machine")["charges"] == ["H5"]


def test_a_piece_holds_through_replans_and_a_restart_until_its_step_starts(board, stepped):
    _, given = moved(board)
    board.edit("delay", charge="H3", step="BOF", minutes=2)
    first, board = board.first, stepped(now="235")
    board.first = first
    assert [(each["id"], each["text"]) for each in advice(board)] == [(given["id"], given["text"])]
    run_to(board, 260)
    assert given["id"] not in str(advice(board))


def test_a_step_that_returns_to_its_first_machine_is_countermanded_by_name(board):
    old, given = moved(board)
    board.post("undo", edit=board.version())
    new = only(board, "machine")
    assert (new["text"], new["replaces"]) == (f"{old}: take H3, in place of {given['machine']}", given["id"])
    assert given["text"] in new["reason"]


def test_advice_for_a_heat_that_is_dropped_is_withdrawn_in_words_for_a_quarter_of_an_hour(board):
    _, given = moved(board)
    board.edit("drop", charge="H3")
    assert (only(board, "countermand")["text"], only(board, "countermand")["replaces"]) == (
        f"Withdrawn: {given['text']}",
        given["id"],
    )
    board.follow(246)
    assert "countermand" not in [each["kind"] for each in advice(board)]


def test_a_step_that_must_suddenly_start_is_the_first_line(board):
    board.edit("reorder", charge="H5", place="after", other="H2")
    first = advice(board)[0]
    assert (first["kind"], first["charges"], " take H5 now" in first["text"]) == ("start", ["H5"], True)


def test_a_slowed_caster_hears_one_text_while_the_delay_creeps(board):
    seen = set()
    for now, minutes in ((212, 6), (215, 1), (218, 1), (221, 2)):
        board.follow(now)
        board.edit("delay", charge="H2", step="LF", minutes=minutes)
        seen |= {(each["id"], each["text"]) for each in advice(board)}
    assert [text for _, text in seen] == ["CC1: cast slowly from H1 on, until H2 is there"]


def test_a_postponed_cast_is_held_until_one_time(board):
    run_to(board, 500)
    board.edit("delay", charge="H5", step="BOF", minutes=40)
    board.follow(560)
    given = only(board, "postponement")
    board.edit("delay", charge="H5", step="LF", minutes=5)
    assert (given["text"].startswith("CC2: hold cast C2 until minute 6"), only(board, "postponement")["text"]) == (
        True,
        given["text"],
    )


def test_a_break_is_a_warning_while_the_ladle_may_come_and_an_order_once_it_cannot(board):
    run_to(board, 245)
    board.edit("delay", charge="H3", step="BOF", minutes=30)
    warning = only(board, "warning")
    assert re.fullmatch(r"Cast slowly. The chance of a break is about [5-9]0 %", warning["reason"])
    assert board.screen()["verdict"]["tone"] == "risky"
    board.edit("delay", charge="H3", step="BOF", minutes=60)
    board.follow(250)
    order = only(board, "break")
    assert (order["text"], order["replaces"]) == ("CC1: cast C1 breaks after H2", warning["id"])
    assert "cannot be rejected" in board.post("edits", kind="reject", advice=order["id"]).text


def test_accepting_pins_and_can_be_undone(board):
    _, given = moved(board)
    number = board.edit("accept", advice=given["id"])
    assert [(pin.charge, pin.machine) for pin in board.schedule().pins] == [("H3", given["machine"])]
    assert (only(board, "machine")["id"], only(board, "machine")["state"]) == (given["id"], "accepted")
    for kind, words in (("accept", "accepted already"), ("reject", "undo that first")):
        assert words in board.post("edits", kind=kind, advice=given["id"]).text
    board.post("undo", edit=number)
    assert (board.schedule().pins, only(board, "machine")["state"]) == ((), "standing")
    assert "no advice that stands has the id" in board.post("edits", kind="accept", advice="1-99").text


def test_rejecting_shows_its_cost_first_and_bars_the_machine_for_good(board, stepped):
    old, given = moved(board)
    outcome = board.post("what-if", kind="reject", advice=given["id"]).json()
    assert (outcome["edit"], outcome["steps_moved"] > 0) == (f"Reject: {given['text']}", True)
    assert board.step("H3", "LF").machine == given["machine"]
    board.edit("reject", advice=given["id"])
    board = stepped(now="236")
    assert board.step("H3", "LF").machine not in (old, given["machine"])
    assert only(board, "machine")["replaces"] == given["id"]


def test_a_rejected_slowing_is_not_made(board):
    board.edit("delay", charge="H2", step="LF", minutes=10)
    board.edit("reject", advice=only(board, "slower")["id"])
    pour = board.step("H1", "CC")
    assert (pour.end - pour.start, only(board, "countermand")["reason"]) == (45, "Cast at the standard speed again")


def test_a_swap_is_advised_if_it_is_allowed_and_taken_back_if_it_is_rejected(stepped):
    first = prepare(plan_of(), 150)
    early = [op if op.charge != "H3" else replace(op, start=op.start - 45, end=op.end - 45) for op in first.operations]
    early = [replace(op, machine={"BOF": "BOF2", "LF": "LF3"}[op.stage]) if op.charge == "H3" else op
             for op in early if (op.charge, op.stage) != ("H3", "CC")]  # fmt: skip
    Path("log.csv").write_text(log_of(early, 210), "utf-8")
    board = stepped(now="210", options=Options(resolution=1, allow=REMEDIES))
    board.edit("delay", charge="H2", step="LF", minutes=45)
    given = only(board, "swap")
    assert (given["text"], board.step("H3", "CC").start) == ("CC1: cast H3 ahead of H2", 245)
    board.edit("reject", advice=given["id"])
    assert board.step("H2", "CC").start < board.step("H3", "CC").start
    assert f"Withdrawn: {given['text']}" in texts(board)


def test_another_caster_is_offered_when_one_fails(board):
    board.edit("outage", machine="CC1", start=245, end=560)
    given = only(board, "offer")
    assert given["text"] == "CC2 could take over cast C1, from H2 on"
    number = board.edit("reject", advice=given["id"])
    assert "offer" not in [each["kind"] for each in advice(board)]
    board.post("undo", edit=number)
    board.edit("accept", advice=only(board, "offer")["id"])
    assert [(board.step(heat, "CC").machine, board.step(heat, "CC").start) for heat in ("H2", "H4")] == [
        ("CC2", 245),
        ("CC2", 335),
    ]
    assert (advice(board), bool(board.check())) == ([], True)


def test_a_cast_with_casters_of_its_own_is_taken_over_without_asking(stepped):
    prepare(plan_of(casters=["CC1", "CC2"]), 210)
    board = stepped(now="210", options=Options(resolution=1, allow=REMEDIES))
    board.edit("outage", machine="CC1", start=245, end=560)
    assert (only(board, "caster")["machine"], board.step("H2", "CC").machine) == ("CC2", "CC2")


def test_blocked_heats_are_shown_as_that_and_get_no_time(board):
    number = board.edit("outage", machine="RH1")
    assert (only(board, "blocked")["charges"], board.screen()["verdict"]["tone"]) == (["H6"], "bad")
    down, heat = board.http.get("/api/machine?name=RH1").json()["steps"]
    assert (down["is_open"], heat["state"], heat["ladle"]) == (True, "blocked", "blocked until RH1 is back")
    board.post("undo", edit=number)
    assert texts(board) == ["Withdrawn: RH1 is down: hold the heats that need it"]


def test_the_wall_says_where_each_ladle_is_due_and_shows_no_unnamed_column(stepped):
    plan = plan_of()
    heats = [replace(heat, extra={"position": "24"}) for heat in plan.casts[0].charges]
    prepare(replace(plan, casts=[replace(plan.casts[0], charges=heats)]), 210)
    board = stepped(now="210")
    machine = board.step("H2", "LF").machine
    step = board.http.get(f"/api/machine?name={machine}").json()["steps"][0]
    assert (step["charge"], step["grade"], step["ladle"]) == ("H2", "", "due at CC1 at 245")
    assert board.http.get("/api/machine?name=CC1").json()["steps"][1]["ladle"] == f"leaves {machine} at 241"


def test_a_board_that_lacks_a_remedy_keeps_its_schedule_and_says_so(stepped):
    prepare(plan_of(), 210)
    board = stepped(now="210", options=Options(resolution=1, allow=["buffer", "casting"]))
    answer = board.post("edits", kind="delay", charge="H2", step="LF", minutes=90)
    assert (answer.status_code, "does not list what this needs" in answer.text) == (422, True)


def test_a_plant_that_acts_only_on_advice_hears_of_every_machine_and_every_late_ladle():
    plan = with_spread(sf.generate(14, 2, style="works", seed=3))
    result = sf.solve(plan, risk=0.1, resolution=1, allow_delay=True)
    days = {kind: [day_on_a_board(plan, result, seed, 6, advised=kind) for seed in range(2)] for kind in (False, True)}
    breaks = {kind: sum(len(own) for own, _ in found) for kind, found in days.items()}
    assert breaks[True] <= breaks[False] + 1
    assert any("cast slowly" in text for _, texts in days[True] for text in texts)


def test_an_accepted_slowing_and_an_accepted_hold_stay_in_the_schedule(board):
    number = board.edit("delay", charge="H3", step="BOF", minutes=18)
    given = only(board, "slower")
    board.edit("accept", advice=given["id"])
    board.post("undo", edit=number)
    assert (given["charges"], board.step("H1", "CC").end) == (["H1", "H2"], 254)
    run_to(board, 500)
    number = board.edit("delay", charge="H5", step="BOF", minutes=40)
    board.follow(560)
    start = board.step("H5", "CC").start
    assert "cannot be kept" in board.post("edits", kind="reject", advice=only(board, "postponement")["id"]).text
    board.edit("accept", advice=only(board, "postponement")["id"])
    assert [(pin.charge, pin.start) for pin in board.schedule().pins] == [("H5", start)]


def test_a_saved_state_has_its_advice_and_its_answers(stepped):
    prepare(plan_of(), 210)
    shutil.copy(Path(__file__).parents[1] / "data" / "board-2-advice.sqlite", "state")
    board = stepped(now="230")
    assert (only(board, "machine")["state"], only(board, "machine")["replaces"] is not None) == ("accepted", True)
    assert [edit["text"].split(":")[0] for edit in board.screen()["edits"][:2]] == ["Accept", "Reject"]


def test_two_countermands_about_one_heat_both_stay(board):
    number = board.edit("outage", machine="CC1", start=245, end=560)
    given = texts(board)
    board.post("undo", edit=number)
    board.edit("delay", charge="H5", step="LF", minutes=1)
    assert (len(given), sorted(texts(board))) == (2, sorted(f"Withdrawn: {text}" for text in given))
