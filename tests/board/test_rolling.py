"""New exports of a plan, merged with the one that is running."""

import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board.options import Options

from tests.boards import DAY, log_of, prepare
from tests.plans import charge, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

SHOP = replace(small_plan(), casts=(), setup=60)


def at(minute):
    return DAY + timedelta(minutes=minute)


def cast(name, caster, minute, heats):
    return sf.Cast(name, caster, at(minute), [charge(heat, BOF=38, LF=40, CC=45) for heat in heats.split()])


A, B = cast("A", "CC1", 200, "A1 A2 A3 A4 A5 A6 A7 A8"), cast("B", "CC2", 600, "B1 B2 B3")
NOW = at(270)
"""A1 is cast and A2 is being cast. A3 and A4 have begun."""


@pytest.fixture
def first(here):
    return prepare(replace(SHOP, casts=[A, B]), NOW)


@pytest.fixture(params=[False, True], ids=["holes", "live"])
def board(stepped, first, request):
    return stepped(now=str(NOW), options=Options(resolution=1, live=request.param))


def export(board, *casts, now=None, **changes):
    sf.write_plan(replace(SHOP, casts=casts, **changes), "plan.json")
    assert board.follow(now).keys() <= {"silence"}
    assert board.check()


def castings(board):
    """By cast: its caster, its start and its heats."""
    found = {}
    for op in sorted((op for op in board.schedule().operations if op.stage == "CC"), key=lambda op: op.start):
        caster, start, heats = found.get(op.cast, (op.machine, (op.start - DAY) / timedelta(minutes=1), ""))
        found[op.cast] = caster, start, f"{heats} {op.charge}".strip()
    return found


def notes(board):
    return "\n".join(board.screen()["notes"])


@pytest.mark.parametrize(
    "casts",
    [
        [cast("A", "CC1", 200, "A2 A3 A4 A5 A6 A7 A8"), B],
        [cast("A", "CC1", 290, "A3 A4 A5 A6 A7 A8"), B],
        [cast("A", "CC1", 380, "A5 A6 A7 A8"), B],
        [cast("A", "CC1", 470, "A7 A8"), B],
        [cast("another name", "CC1", 290, "A3 A4 A5 A6 A7 A8"), B],
        [B, A],
    ],
    ids=["without the cast", "from now", "without the begun", "from later", "renamed", "reordered"],
)
def test_an_export_of_the_same_plan_changes_nothing(board, casts):
    before = board.schedule().operations
    export(board, *casts)
    assert (set(board.schedule().operations), "dropped" in notes(board)) == (set(before), False)


def test_an_extension_waits_for_the_setup_after_the_running_cast(board):
    export(board, cast("C", "CC1", 575, "C1 C2"), cast("D", "CC2", 900, "D1"))
    found = castings(board)
    assert (found["A"], found["C"], found["D"]) == (
        ("CC1", 200, "A1 A2 A3 A4 A5 A6 A7 A8"),
        ("CC1", 620, "C1 C2"),
        ("CC2", 900, "D1"),
    )
    assert "so they were dropped: B1, B2 and B3" in notes(board)


@pytest.mark.parametrize("start", [200, 560, 570])
def test_a_cast_of_the_same_name_goes_on(board, start):
    export(board, cast("A", "CC1", start, "A9 A10"), cast("D", "CC2", 900, "D1"))
    assert castings(board)["A"] == ("CC1", 200, "A1 A2 A3 A4 A5 A6 A7 A8 A9 A10")


def test_tomorrows_cast_of_the_same_name_is_another(board):
    export(board, cast("A", "CC1", 1640, "C1 C2"))
    assert [heats for _, _, heats in castings(board).values()] == ["A1 A2 A3 A4 A5 A6 A7 A8", "B1 B2 B3", "C1 C2"]


def test_a_revision_drops_what_has_not_begun_and_says_so_until_the_next(board, stepped):
    export(board, cast("A", "CC1", 200, "A1 A2 A4 A5 A7"), cast("B", "CC2", 630, "B3 B1"))
    assert castings(board) == {"A": ("CC1", 200, "A1 A2 A3 A4 A5 A7"), "B": ("CC2", 630, "B3 B1")}
    board = stepped(now=str(at(300)))
    assert board.screen()["cause"] == "Time has passed"
    assert "so they were dropped: A6, A8 and B2" in notes(board)
    assert "have begun, and these keep their places: A3" in notes(board)


def test_a_heat_that_has_begun_keeps_its_place_against_the_file(board):
    export(board, cast("A", "CC1", 200, "A2 A1 X1 A4 A5 A6 A7 A8"), cast("B", "CC2", 600, "B1 A3 B2 B3"))
    assert castings(board) == {"A": ("CC1", 200, "A1 A2 A3 A4 X1 A5 A6 A7 A8"), "B": ("CC2", 600, "B1 B2 B3")}
    assert "moves heats that have begun, but these keep their places: A3" in notes(board)


def test_a_heat_that_gets_its_real_number_keeps_its_edits(board, stepped):
    machine = {"LF1": "LF2", "LF2": "LF1"}[board.step("A6", "LF").machine]
    pinned = board.edit("pin", charge="A6", step="LF", machine=machine)
    board.edit("treat", charge="A6", stage="RH", minutes=5)
    board.edit("swap", charge="A6", other="A7")
    before = [replace(op, charge=op.charge.replace("A6", "5206")) for op in board.schedule().operations]
    export(board, cast("A", "CC1", 200, "A1 A2 A3 A4 A5 5206 A7 A8"), B)
    board = stepped(now=str(NOW), options=board.board.options)
    assert (list(board.schedule().operations), "A6 is now 5206" in notes(board)) == (before, True)
    assert [edit["text"][:10] for edit in board.screen()["edits"]] == ["Swap 5206 ", "Treat 5206", "Pin 5206 L"]
    assert (board.post("undo", edit=pinned).status_code, board.schedule().pins) == (200, ())


def test_a_heat_in_the_place_of_a_dropped_or_a_reported_one_is_new(board):
    board.edit("drop", charge="A6")
    export(board, cast("A", "CC1", 200, "A1 A2 A3 X4 A5 X6 A7 A8"), B)
    assert castings(board)["A"][2] == "A1 A2 A3 A4 X4 A5 X6 A7 A8"


@pytest.mark.parametrize("known", ["A#1 A#2 A#3 A#4 A#5 A#6", "A#1 A#2 A#3 R4 A#5 A#6"])
def test_placeholders_keep_their_identity_when_the_window_shifts(stepped, known):
    prepare(replace(SHOP, casts=[cast("A", "CC1", 200, known)]), NOW)
    board = stepped(now=str(NOW), log=None)
    board.edit("pin", charge="A#6", step="LF", machine="LF2")
    export(board, cast("A", "CC1", 290, f"A#1 {'R4' if 'R4' in known else 'A#2'} A#3 A#4 A#5"))
    assert (castings(board)["A"], board.schedule().pins[0].charge) == (("CC1", 200, f"{known} A#7"), "A#6")


def test_an_edit_never_blocks_a_new_plan(board):
    for heat in ("B1", "B2"):
        board.edit("drop", charge=heat)
    board.edit("treat", charge="A8", stage="RH", minutes=5)
    board.edit("swap", charge="A7", other="B3")
    stages = [stage for stage in SHOP.stages if stage.name != "RH"]
    transport = [link for link in SHOP.transport if "RH" not in (link.source, link.target)]
    export(board, A, cast("B", "CC2", 600, "B1 B2"), stages=stages, transport=transport)
    assert castings(board) == {"A": ("CC1", 200, "A1 A2 A3 A4 A5 A6 A7 A8")}
    assert ("is gone: Treat A8" in notes(board), "is gone: Swap A7 and B3" in notes(board)) == (True, True)


def test_a_swap_that_was_cast_outlasts_a_plan_that_has_lost_its_other_heat(stepped, first):
    board = stepped(now=str(NOW), log=None)
    board.edit("swap", charge="A6", other="B3")
    board.follow(at(480))
    export(board, cast("B", "CC2", 600, "B1 B2 B3"), cast("C", "CC1", 900, "C1"))
    assert castings(board)["A"][2] == "A1 A2 A3 A4 A5 B3 A7 A8"


def test_the_plan_is_merged_with_what_has_begun_while_the_board_was_off(stepped, first):
    stepped(now=str(NOW), options=Options(live=True))
    Path("log.csv").write_text(log_of(first.operations, at(450)), "utf-8")
    sf.write_plan(replace(SHOP, casts=[cast("A", "CC1", 200, "A7 A8"), B]), "plan.json")
    board = stepped(now=str(at(450)), options=Options(live=True))
    assert castings(board)["A"] == ("CC1", 200, "A1 A2 A3 A4 A5 A6 A7 A8")
    assert stepped(now=str(at(450)), options=Options(live=True)).version() == board.board.current.number


def test_a_plan_from_another_time_or_shop_begins_anew_and_says_so(board):
    export(board, cast("Z", "CC1", -9000, "Z1"))
    assert (list(castings(board)), "no heat of that was kept" in notes(board)) == (["Z"], True)


@pytest.mark.parametrize("way", ["follows on", "never drops", "same numbers"])
def test_a_week_of_exports_leaves_two_days_of_heats(stepped, here, way):
    def day(number):
        heats = " ".join(f"{'' if way == 'same numbers' else number}H{n}" for n in range(6))
        return cast(f"C{number}" if way == "never drops" else "C", "CC1", 1440 * number + 200, heats)

    prepare(replace(SHOP, casts=[day(0)]), DAY)
    board, operations, sizes = stepped(now=str(DAY)), [], []
    for number in range(1, 8):
        now = at(1440 * number - 1100)
        operations += [op for op in board.schedule().operations if op.start > at(1440 * (number - 1))]
        Path("log.csv").write_text(log_of(operations, now), "utf-8")
        export(board, *map(day, range(0 if way == "never drops" else number, number + 1)), now=now)
        schedule = board.schedule()
        assert sum(op.state == "planned" and op.stage == "CC" for op in schedule.operations) == 6 + 2
        assert (schedule.unplanned, schedule.displaced, "dropped" in notes(board)) == ((), (), False)
        sizes.append((len(schedule.operations), len(board.board.standing.facts)))
    assert sizes[-1] == sizes[-2] and sizes[-1][0] <= 3 * 6 * 4


@pytest.mark.parametrize("going_on", [[], [cast("A", "CC1", 200, "A9")]], ids=["new casts", "a cast that goes on"])
def test_a_corrected_plan_for_tomorrow_leaves_today_alone(board, stepped, going_on):
    going_on = [*going_on, cast("B", "CC2", 735, "B4")] if going_on else []
    export(board, *going_on, cast("C", "CC1", 9000, "C1 C2 C3"))
    before = castings(board)
    board = stepped(now=str(NOW), options=board.board.options)
    export(board, *going_on, cast("C", "CC1", 1600, "C1 C3"))
    assert castings(board) == before | {"C": ("CC1", 1600, "C1 C3")}
    assert "so they were dropped: C2" in notes(board)
    assert [before[name][2][:8] for name in "AB"] == ["A1 A2 A3", "B1 B2 B3"]


def test_numbers_that_count_within_each_cast_are_no_placeholders(stepped):
    prepare(replace(SHOP, casts=[A, cast("B", "CC2", 600, "B#1 B#2 B#3 B#4")]), NOW)
    board = stepped(now=str(NOW))
    export(board, A, cast("B", "CC2", 640, "B#1 B#3 B#2 B#4"))
    assert (castings(board)["B"], notes(board)) == (("CC2", 640, "B#1 B#3 B#2 B#4"), "")


def test_a_board_that_was_off_for_weeks_takes_todays_plan_alone(stepped, first):
    stepped(now=None, speed=None, options=Options(live=True))
    today = replace(B, start=datetime.now().replace(microsecond=0) + timedelta(hours=4), name="C")
    sf.write_plan(replace(SHOP, casts=[replace(today, charges=cast("C", "CC2", 0, "C1 C2").charges)]), "plan.json")
    board = stepped(now=None, speed=None, options=Options(live=True))
    assert (list(castings(board)), board.status()["clock"]) == (["C"], "computer")


def test_a_file_with_no_casts_is_refused_and_drops_nothing(board):
    before = castings(board)
    sf.write_plan(SHOP, "plan.json")
    assert ("plan" in board.follow(), castings(board)) == (True, before)


@pytest.mark.parametrize("drift", [0, 35])
@pytest.mark.parametrize("seed", range(3))
def test_windows_of_a_timed_table_without_heat_numbers_have_each_heat_once(stepped, here, seed, drift):
    """The reader names casts and heats anew in each window, and every export shifts all its times."""
    rng, rows = random.Random(seed), []
    for caster in ("CC1", "CC2"):
        start = 200 + rng.randint(0, 60)
        for number in range(30):
            takes = rng.randint(38, 55)
            rows.append((f"{caster[-1]}{number // 5:02}", caster, start, takes))
            start += takes + rng.choice([0] * 6 + [25, 90])
    sf.write_plan(replace(SHOP, name=""), "shop.json")

    def write(now):
        shift = rng.randint(-drift, drift)
        own = ((label, caster, start + shift, takes) for label, caster, start, takes in rows if 0 <= start - now < 720)
        lines = (f",{k},{at(t - 95)},{at(t - 57)},{caster},{at(t)},{at(t + takes)}" for k, caster, t, takes in own)
        Path("plan.csv").write_text("\n".join(["heat,cast,BOF start,BOF end,caster,CC start,CC end", *lines]), "utf-8")

    write(0)
    read = {"plan_files": [Path("plan.csv")], "read_plan": lambda: sf.read_plan("plan.csv", shop="shop.json")}
    board = stepped(now=str(DAY), log=None, schedule=None, **read)
    for now in range(240, 1440, 240):
        write(now)
        assert board.follow(at(now)) == {}
        assert len(board.board.current.plan.charges) == sum(start < now + 720 for _, _, start, _ in rows)


@pytest.mark.parametrize("mistyped", ["A", "B", "AB"])
def test_a_mistyped_date_is_put_right_by_the_next_file(board, mistyped):
    board.edit("pin", charge="A6", step="LF", machine="LF2")
    before = castings(board)
    export(board, *(replace(k, start=k.start + timedelta(days=k.name in mistyped)) for k in (A, B)))
    export(board, A, B)
    assert (castings(board), board.schedule().pins[0].charge, board.schedule().unplanned) == (before, "A6", ())
    assert "dropped" not in notes(board)


def as_shown(board, names=None, without=()):
    """The casts of a file that has caught up with the board."""
    casts = board.board.current.plan.casts
    casts = (replace(k, name=(names or {}).get(k.name, k.name)) for k in casts)
    return [replace(k, charges=[c for c in k.charges if c.name not in without]) for k in casts]


@pytest.mark.parametrize("later", [0, 100, 220])
@pytest.mark.parametrize(
    "edits",
    [
        [{"kind": "add", "charge": "X", "after": "A4"}],
        [{"kind": "swap", "charge": "A7", "other": "A8"}, {"kind": "end", "charge": "A5", "caster": "CC2"}],
        [{"kind": "swap", "charge": "A5", "other": "A6"}, {"kind": "end", "charge": "A6"}],
        [{"kind": "end", "charge": "B1", "caster": "CC1"}, {"kind": "swap", "charge": "B1", "other": "A8"}],
        [{"kind": "end", "charge": "A5"}, {"kind": "add", "charge": "X", "after": "A7"}],
        [{"kind": "return", "charge": "A2"}, {"kind": "reorder", "charge": "B1", "place": "after", "other": "A7"}],
        [{"kind": "return", "charge": "A3", "remake": False}, {"kind": "drop", "charge": "A7"}],
    ],
    ids=lambda edits: " ".join(edit["kind"] for edit in edits),
)
def test_a_file_that_catches_up_with_the_edits_changes_no_cast(stepped, first, edits, later):
    board = stepped(now=str(NOW), log=None)
    board.follow()
    for edit in edits:
        board.edit(**edit)
    board.follow(at(270 + later))
    before, now = sorted(castings(board).values()), at(270 + later)
    cast_heats = [op.charge for op in board.schedule().operations if op.stage == "CC" and op.end < now][:3]
    for without in ((), cast_heats):
        export(board, *as_shown(board, {"A (rest)": "R"}, without))
        assert (sorted(castings(board).values()), "moves heats" in notes(board)) == (before, False)


@pytest.mark.parametrize("heats", ["A1 A2 A3 A4 A5 A6 A7 X", "A1 A2 A3 A4 A5 A6 X A7 A8"])
def test_a_rush_heat_that_the_file_has_too_is_there_once(board, heats):
    board.edit("add", charge="X", after="A7")
    export(board, cast("A", "CC1", 200, heats), B)
    assert (castings(board)["A"][2], "now decides this, so the edit is gone: Add X" in notes(board)) == (heats, True)


def test_a_rush_heat_stays_with_its_neighbours_when_their_cast_is_split(board):
    board.edit("add", charge="X", after="A7")
    export(board, cast("A", "CC1", 200, "A1 A2 A3 A4 A5"), cast("R", "CC1", 500, "A6 A7 A8"), B)
    assert castings(board)["R"][2] == "A6 A7 X A8"


@pytest.mark.parametrize("is_lacking_first", [False, True])
def test_a_heat_that_was_given_up_is_made_when_the_file_plans_it_anew(board, is_lacking_first):
    board.edit("return", charge="A3", remake=False)
    board.edit("drop", charge="A7")
    rest = cast("A", "CC1", 200, "A1 A2 A4 A5 A6 A8")
    if is_lacking_first:
        export(board, rest, B)
    export(board, rest, cast("B", "CC2", 600, "B1 B2 B3 A3 A7"))
    assert (castings(board)["B"][2], {op.state for op in board.route("A3")}) == ("B1 B2 B3 A3 A7", {"planned"})
    assert {op.charge for op in board.schedule().unplanned} == {"A3"}


def test_the_rest_of_an_ended_cast_follows_the_file_and_a_pace_stays_with_its_caster(board):
    board.edit("pace", caster="CC2", factor=1.5)
    board.edit("end", charge="B1")
    start = castings(board)["B (rest)"][1]
    export(board, A, cast("B", "CC1", 1000, "B1 B2 B3"))
    pour = board.step("B1", "CC")
    assert (castings(board)["B (rest)"][:2], pour.end - pour.start) == (("CC1", start + 400), timedelta(minutes=45))


def test_a_dropped_placeholder_is_not_dropped_again_by_the_file(stepped):
    prepare(replace(SHOP, casts=[A, cast("B", "CC2", 600, "B#1 B#2 B#3")]), NOW)
    board = stepped(now=str(NOW))
    board.edit("drop", charge="B#2")
    export(board, A, cast("B", "CC2", 600, "B#1 B#2"))
    assert castings(board)["B"][2] == "B#1 B#3"


@pytest.mark.parametrize("heats", ["B1 B2 B3", "B1 B3"])
def test_a_file_that_knows_nothing_of_a_swap_leaves_the_casts_start(stepped, first, heats):
    board = stepped(now=str(NOW), log=None)
    board.edit("swap", charge="B1", other="B2")
    board.follow(at(530))
    furnace = board.step("B2", "BOF")
    board.http.post(
        "/api/reports", json={"operations": [{"charge": "B2", "stage": "BOF", "start": str(furnace.start)}]}
    )
    export(board, cast("A", "CC1", 515, "A8"), cast("B", "CC2", 600, heats))
    assert (castings(board)["B"], "moves heats" in notes(board)) == (("CC2", 600, "B2 B1 B3"), False)


def test_heats_that_leave_the_file_keep_their_order_under_an_edit(stepped, first):
    board = stepped(now=str(NOW), log=None)
    board.edit("reorder", charge="A4", place="after", other="A6")
    board.follow(at(500))
    export(board, cast("A", "CC1", 515, "A8"), B)
    assert board.board.current.given.casts == (A, B)


@pytest.mark.parametrize(("start", "heats"), [(200, ["A1", "A2", "A3", "A4", "A9"]), (150, ["A9"])])
def test_a_plan_in_minutes_that_starts_in_the_past_goes_on_only_with_a_running_cast(stepped, start, heats):
    prepare(replace(SHOP, casts=[replace(A, start=200, charges=A.charges[:4])]), 270)
    board = stepped(now="270")
    export(board, replace(cast("A", "CC1", 0, "A9"), start=start))
    assert [op.charge for op in board.schedule().operations if op.stage == "CC"] == heats


def test_the_last_heats_of_a_cast_get_their_real_numbers_in_a_window_of_their_own(board):
    export(board, cast("A", "CC1", 470, "5207 5208"), B)
    assert castings(board)["A"][2] == "A1 A2 A3 A4 A5 A6 5207 5208"
