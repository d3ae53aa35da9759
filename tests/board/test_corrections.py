"""The plant corrects its log, and a dispatcher takes things back."""

import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board import watching
from sccs_fast.board.options import Options
from sccs_fast.model.rules import Checker

from tests.boards import DAY, HEADER, NOW, dated_plan, log_of, prepare
from tests.plans import small_plan
from tests.plant import reported_steps

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

HEATS = [sf.Charge(f"H{number}", small_plan().charges[0].route) for number in range(1, 8)]
PLAN = small_plan(casts=[sf.Cast("C1", "CC1", 200, HEATS[:4]), sf.Cast("C2", "CC1", 500, HEATS[4:])])


@pytest.fixture
def true(here, monkeypatch):
    """The log at minute 250: H2 has been on its caster since 245, and H3 on a ladle furnace since 246."""
    monkeypatch.setattr(watching, "_SHORTER_ACCEPTED", 0)
    prepare(PLAN, 250)
    return Path("log.csv").read_text("utf-8")


def logged(board, text, now=None):
    Path("log.csv").write_text(text, "utf-8")
    return board.follow(now)


def screen(board):
    return board.http.get("/api/screen").json()


MISTAKES = {
    "a heat's number": lambda log: log.replace("H2,CC1", "H6,CC1"),
    "a false casting": lambda log: log + "H4,CC1,249,\n",
    "an outage of the wrong machine": lambda log: log + ",CC1,300,600\n",
    "a start that is two hours late": lambda log: log.replace("H2,CC1,245", "H2,CC1,365"),
    "an end that is two hours late": lambda log: log.replace("H1,CC1,200,245", "H1,CC1,200,365"),
}


@pytest.mark.parametrize("clock", [{"now": "250"}, {"now": None, "speed": None}], ids=["set", "log"])
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_corrected_log_gives_the_schedule_and_the_clock_back(stepped, true, mistake, live, clock):
    board = stepped(options=Options(live=live, resolution=1), **clock)
    before, now = board.schedule(), board.status()["now"]
    logged(board, MISTAKES[mistake](true))
    assert (reported_steps(board.schedule()), board.schedule().downtime) != (reported_steps(before), ())
    board = stepped(options=Options(live=live, resolution=1), **clock)
    assert (logged(board, true), board.status()["now"], board.schedule()) == ({}, now, before)


def test_a_retraction_is_the_cause_of_its_version_and_gets_a_note(stepped, true):
    board = stepped(now="250")
    logged(board, true + "H4,CC1,249,\n")
    logged(board, true)
    assert screen(board)["cause"] == "Retracted: H4 on CC1 at minute 249"
    assert "the log no longer has H4 on CC1 at minute 249, so that report was retracted" in screen(board)["notes"]
    assert board.http.get("/api/versions?lang=zh").json()[0]["cause"] == "实绩已撤回：H4 于 第 249 分钟 在 CC1"


@pytest.mark.parametrize(("right", "wrong"), [("H2,CC1,245", "H2,CC1,845"), ("200,245", "200,845")])
def test_a_lone_row_far_ahead_does_not_move_the_clock_until_another_confirms_it(stepped, true, right, wrong):
    board = stepped(now=None, speed=None)
    assert "lies hours after all other times" in logged(board, true.replace(right, wrong))["rows"]
    assert board.status()["now"] == 246
    logged(board, true.replace(right, wrong) + "H5,BOF1,850,\n")
    assert board.status()["now"] == 850


def test_a_dispatcher_retracts_a_row_that_stays_in_the_log(stepped, true):
    board = stepped(now="250")
    before = board.schedule()
    logged(board, true + "H4,CC1,249,\n")
    (key,) = (fact["key"] for fact in board.http.get("/api/facts").json() if fact["text"] == "H4 on CC1 at minute 249")
    number = board.edit("retract", fact=key)
    assert board.schedule() == before
    logged(board, true + "H4,CC1,249,252\n", 253)
    board = stepped(now="253")
    assert board.step("H4", "CC").state == "planned"
    assert "no standing report has the key" in board.post("edits", kind="retract", fact=key).text
    board.post("undo", edit=number)
    assert board.step("H4", "CC").state == "done"


def test_edits_are_undone_oldest_first(stepped, true):
    board = stepped(now="250")
    before = board.schedule()
    numbers = [board.edit("outage", machine="LF2", start=400, end=end) for end in (430, 500)]
    numbers += [board.edit("delay", charge="H3", step="LF", minutes=minutes) for minutes in (5, 6)]
    numbers += [board.edit("pin", charge="H5", step="LF", start=start) for start in (440, 445)]
    assert [board.post("undo", edit=number).status_code for number in numbers] == [200] * 6
    assert (board.schedule(), screen(board)["edits"]) == (before, [])


def test_a_log_that_keeps_only_its_latest_rows_loses_no_fact_to_a_mistyped_one(stepped, true):
    first, board = sf.read_schedule("first.json"), stepped(now="250", options=Options(live=True))
    for now in range(260, 640, 20):
        rows = log_of(first.operations, now).splitlines(keepends=True)[1:]
        stale = ["X,BOF1,-400,-360\n"] * (now > 300)
        assert logged(board, "".join([HEADER, *stale, *rows[-6:]]), now) == {}
        assert {step[:3] for step in reported_steps(board.schedule())} == {
            (op.charge, op.machine, op.start) for op in first.operations if op.start <= now
        }


def test_rows_with_bare_clock_times_keep_their_days(stepped, here):
    first = prepare(dated_plan(60), NOW)
    board = stepped()
    for now in (NOW + timedelta(hours=hours) for hours in range(0, 20, 3)):
        text = log_of(first.operations, now)
        logged(board, text.replace(f"{DAY:%Y-%m-%d} ", "").replace(f"{DAY + timedelta(days=1):%Y-%m-%d} ", ""), now)
    assert (
        max(op.start for op in first.operations) > now > min(op.start for op in first.operations) + timedelta(hours=15)
    )
    assert {step[:2] for step in reported_steps(board.schedule())} == {
        (op.charge, op.machine) for op in first.operations if op.start <= now
    }


def test_the_next_days_plan_may_use_the_same_heat_numbers(stepped, first):
    board, day = stepped(), timedelta(days=1)
    logged(board, log_of(first.operations, NOW + day), NOW + day - timedelta(hours=4))
    plan = sf.read_plan("plan.json")
    sf.write_plan(replace(plan, casts=[replace(c, start=c.start + day) for c in plan.casts], _sources=()), "plan.json")
    board.follow()
    assert screen(board)["cause"] == "A new plan was scheduled"
    operations = board.schedule().operations
    assert {op.charge for op in operations if op.is_reported} == {f"{c.name} (earlier)" for c in plan.charges}
    assert {op.charge for op in operations if op.state == "planned"} == {c.name for c in plan.charges}


def test_a_cast_that_is_moved_to_another_day_leaves_the_other_steps_where_they_are(stepped, here):
    start = DAY + timedelta(hours=23)
    casts = [
        replace(cast, caster=f"CC{n}", start=start + timedelta(minutes=9 * n)) for n, cast in enumerate(PLAN.casts, 1)
    ]
    prepare(replace(PLAN, casts=casts), start - timedelta(hours=5))
    board = stepped(now=str(start - timedelta(hours=5)))
    board.edit("move", cast="C1", start=str(start + timedelta(hours=9)))
    before = board.schedule().operations
    board.follow(start - timedelta(hours=4))
    assert (board.schedule().operations, board.step("H5", "CC").start) == (before, casts[1].start)


def test_an_outage_that_was_ended_does_not_come_back_days_later(stepped, true):
    board = stepped(now="250")
    logged(board, true + ",LF2,240,\n,BOF2,240,\n,BOF2,,248\n")
    board.edit("outage", machine="LF2", end="now")
    board.follow(250 + 10 * 24 * 60)
    assert board.schedule().downtime == ()


def test_a_schedule_that_the_checker_rejects_is_never_shown_and_no_fact_is_lost(stepped, true, monkeypatch):
    board = stepped(now="250")
    number = board.edit("drop", charge="H7")
    board.follow(254)
    good, row = board.document(), "H4,BOF1,253,\n"
    with monkeypatch.context() as patch:
        patch.setattr(Checker, "pins", lambda checker: checker.fail("a rule is broken"))
        assert "a rule is broken" in logged(board, true + row)["replan"]
        answers = [
            board.post("what-if", kind="drop", charge="H6"),
            board.post("edits", kind="drop", charge="H6"),
            board.post("undo", edit=number),
            board.http.post("/api/reports", json={"downtime": [{"machine": "LF2", "start": 300}]}),
        ]
        assert {(each.status_code, "keeps its last good schedule" in each.text) for each in answers} == {(422, True)}
        assert board.document() == good
    board = stepped(now="254", log=None)
    assert (board.step("H4", "BOF").is_reported, board.schedule().downtime) == (True, ())


@pytest.mark.parametrize("name", ["board-1-mistyped", "board-2"])
def test_a_released_state_gives_up_its_false_rows_and_keeps_what_was_posted_and_edited(stepped, true, name):
    """Each has H2's casting logged as H6's, a false outage of BOF2, a posted one of RH1, and a delay of H3."""
    shutil.copy(Path(__file__).parents[1] / "data" / f"{name}.sqlite", "state")
    board = stepped(now="250")
    assert (board.follow(), board.schedule().downtime) == ({}, (sf.Downtime("RH1", 300, 400),))
    assert (board.step("H2", "CC").is_reported, board.step("H3", "LF").end > 290) == (True, True)
    assert {op.state for op in board.schedule().operations if op.charge == "H6"} == {"planned"}
    board.post("undo", edit=screen(board)["edits"][-1]["number"])
    assert (board.step("H3", "LF").state, board.step("H6", "CC").start) == ("started", 545)


def test_a_false_row_does_not_displace_a_true_one_that_has_left_the_log(stepped, true):
    board, first = stepped(now="250"), sf.read_schedule("first.json")
    rows = log_of(first.operations, 520).splitlines(keepends=True)
    logged(board, "".join(rows), 520)
    before, latest = reported_steps(board.schedule()), "".join([HEADER, *rows[-4:]])
    for text in (latest, latest + "H1,CC2,519,\n", latest):
        logged(board, text)
    assert reported_steps(board.schedule()) == before


def test_a_postponement_stays_with_its_cast_when_the_first_heats_are_swapped():
    def plan(one, other):
        return small_plan(casts=[sf.Cast("C1", "CC1", 200, [one, HEATS[2]]), sf.Cast("C2", "CC2", 500, [other])])

    def down(*ends):
        return [sf.Downtime(caster, 150, end) for caster, end in zip(("CC1", "CC2"), ends, strict=True)]

    first = plan(HEATS[0], HEATS[1])
    late = sf.replan(first, sf.solve(first).schedule, 0, down(400, 520), rescue=True).schedule
    assert [delay.minutes for delay in late.delays] == [200, 20]
    again = sf.replan(plan(HEATS[1], HEATS[0]), late, 0, down(160, 160), rescue=True).schedule
    assert {op.charge: op.start for op in again.operations if op.stage == "CC"} == {"H2": 200, "H3": 245, "H1": 500}
