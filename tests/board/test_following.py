"""The board follows the log, the plan and the clock, and keeps its last good schedule when it cannot."""

import os
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board import database, watching
from sccs_fast.board.options import Options

from tests.boards import DAY, HEADER, NOW, dated_plan, log_of, prepare, until
from tests.plans import small_plan
from tests.plant import WAYS, WaywardPlant, flaws

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
LATER = NOW + timedelta(minutes=50)


def reported(board):
    return {(op.charge, op.step) for op in board.schedule().operations if op.state != "planned" and not op.assumed}


def begun(schedule, now):
    return {(op.charge, op.step) for op in schedule.operations if op.start <= now}


def causes(board):
    return [entry["cause"] for entry in board.http.get("/api/versions").json()]


def test_only_news_make_a_version(stepped, first):
    board = stepped()
    assert (board.version(), reported(board)) == (2, begun(first, NOW))
    Path("log.csv").write_text(Path("log.csv").read_text("utf-8"), "utf-8")
    assert (board.follow(), board.version()) == ({}, 2)
    op = min((op for op in first.operations if op.start > NOW), key=lambda op: op.start)
    Path("log.csv").write_text(log_of(first.operations, NOW) + f"{op.charge},{op.machine},{op.start},\n", "utf-8")
    board.follow(op.start)
    assert causes(board)[0] == f"{op.charge} started on {op.machine}"
    board.follow(LATER)
    assert (causes(board)[0], bool(board.check())) == ("Time has passed", True)


def test_files_that_have_not_changed_are_not_read_again(stepped, first):
    plans = []
    files = [Path("plan.json"), Path("plan.shop.toml")]
    board = stepped(plan_files=files, read_plan=lambda: plans.append(sf.read_plan("plan.json")) or plans[-1])
    plans.clear()
    assert (board.follow(LATER), plans) == ({}, [])


def test_a_finished_log_is_replayed_without_looking_ahead(stepped, first):
    Path("log.csv").write_text(log_of(first.operations, DAY + timedelta(days=9)), "utf-8")
    board = stepped()
    for now in (NOW, LATER):
        assert (board.follow(now), reported(board)) == ({}, begun(first, now))
        assert max(op.end for op in board.schedule().operations if op.state == "done") <= now


@pytest.mark.parametrize("seed", range(2))
def test_it_follows_a_wayward_plant_by_the_logs_own_clock(stepped, seed):
    plan = sf.generate(30, style="works", seed=seed)
    first = prepare(plan, -1)
    plant, board = WaywardPlant(plan, first, WAYS, seed, share=0.08), stepped(now=None, speed=None)
    for now in range(round(plant.rows[0].start) + 60, round(plant.rows[-1].start), 75):
        seen = plant.seen(now)
        Path("log.csv").write_text(
            HEADER + "".join(f"{r.heat},{r.machine},{r.start},{r.end or ''}\n" for r in seen), "utf-8"
        )
        assert board.follow().keys() <= {"rows", "silence"}
        latest = max(row.end or row.start for row in seen)
        assert (board.status()["clock"], board.status()["now"]) == ("log", latest)
        schedule = board.schedule()
        assert flaws(plan, schedule, seen, schedule.now, rounding=1) == []


def test_a_plan_for_today_runs_on_the_computers_clock(stepped):
    began = datetime.now().replace(second=0, microsecond=0)
    prepare(sf.generate(12, start=began - timedelta(hours=2)), began)
    board = stepped(now=None, speed=None)
    assert board.status()["clock"] == "computer"
    assert began <= datetime.fromisoformat(board.status()["now"]) <= datetime.now()
    with open("log.csv", "a", encoding="utf-8") as log:
        log.write(f"H012,BOF1,{began + timedelta(hours=8)},\n")
    assert "it starts in the future; are both clocks right?" in board.follow()["rows"]


SPOILT = {
    "cut inside a row": (lambda text: text[:-9], "only half written"),
    "cut inside a new row": (lambda text: text + "H020,BOF1,2026-03-02 03:5", "only half written"),
    "cut after a row": (lambda text: text[: text.index("\n", 300) + 1], "only half written"),
    "empty": (lambda text: "", "the file is empty"),
    "another table": (lambda text: "apples,pears\n1,2\n", "log.csv"),
    "gone": (None, "no such file"),
}


@pytest.mark.parametrize("way", SPOILT)
def test_a_spoilt_log_leaves_the_last_good_schedule(stepped, first, way):
    board, (spoil, words) = stepped(), SPOILT[way]
    good = board.document()
    Path("log.csv").write_text(spoil(Path("log.csv").read_text("utf-8")), "utf-8") if spoil else os.remove("log.csv")
    assert words in board.follow(LATER)["log"]
    assert board.document() == good
    Path("log.csv").write_text(log_of(first.operations, LATER), "utf-8")
    assert (board.follow(), reported(board)) == ({}, begun(first, LATER))


def test_a_log_that_was_only_shortened_or_lacks_its_last_line_end_is_believed(stepped, first, monkeypatch):
    board = stepped()
    Path("log.csv").write_text(log_of(first.operations, LATER).rstrip(), "utf-8")
    assert (board.follow(LATER), reported(board)) == ({}, begun(first, LATER))
    monkeypatch.setattr(watching, "_RETRY", 0)
    Path("log.csv").write_text(HEADER, "utf-8")
    assert "log" in board.follow()
    monkeypatch.setattr(watching, "_SHORTER_ACCEPTED", 0)
    assert (board.follow(), reported(board)) == ({}, begun(first, LATER))


def test_a_bad_row_is_named_and_the_others_count(stepped, first):
    board, text = stepped(), log_of(first.operations, LATER)
    Path("log.csv").write_text(text + "H020,BOF1,soon,\n", "utf-8")
    row = text.count("\n") + 1
    assert f"row {row}" in board.follow(LATER)["rows"]
    assert reported(board) == begun(first, LATER)
    Path("log.csv").write_text(text.replace("heat", "Heat"), "utf-8")
    assert board.follow() == {}


def test_what_is_left_out_of_the_log_is_noted_on_the_screen(stepped, first):
    rows = [f"{row},x" for row in log_of(first.operations, NOW).splitlines()]
    Path("log.csv").write_text("\n".join(rows).replace("end,x", "end,colour"), "utf-8")
    assert "colour" in str(stepped().http.get("/api/screen").json()["notes"])


def test_a_log_that_nobody_writes_any_more_gets_a_warning(stepped, first):
    board = stepped()
    assert board.follow(NOW + timedelta(minutes=30)) == {}
    assert "it has reported no step since" in board.follow(NOW + timedelta(hours=2))["silence"]


def test_a_changed_plan_is_followed_and_a_bad_one_is_not(stepped, first):
    board, plan = stepped(), sf.read_plan("plan.json")
    Path("plan.json").write_text('{"stages": []}', "utf-8")
    assert "plan.json" in board.follow()["plan"]
    Path("log.csv").write_text(log_of(first.operations, LATER), "utf-8")
    assert (list(board.follow(LATER)), reported(board)) == (["plan"], begun(first, LATER))
    last = max(plan.casts, key=lambda cast: cast.start)
    casts = [replace(cast, charges=cast.charges[:-1]) if cast is last else cast for cast in plan.casts]
    sf.write_plan(replace(plan, casts=casts, _sources=()), "plan.json")
    assert (board.follow(), causes(board)[0]) == ({}, "The plan was changed")
    assert last.charges[-1].name not in {op.charge for op in board.schedule().operations}


def test_the_next_days_plan_is_added_and_an_outage_carries_over(stepped, first):
    board, plan = stepped(), sf.generate(8, 1, start=DAY + timedelta(hours=16))
    board.edit("outage", machine="LF1")
    casts = [replace(k, charges=[replace(c, name=c.name.replace("H0", "H7")) for c in k.charges]) for k in plan.casts]
    sf.write_plan(replace(plan, casts=casts), "plan.json")
    assert (board.follow(), causes(board)[0]) == ({}, "A new plan was scheduled")
    assert [(stop.machine, stop.start) for stop in board.schedule().downtime] == [("LF1", NOW)]
    assert {op.charge for op in board.schedule().operations} == {
        *(op.charge for op in first.operations),
        *(charge.name for cast in casts for charge in cast.charges),
    }
    assert board.check()


def test_a_replan_that_fails_is_a_warning_and_is_tried_again(stepped, first, monkeypatch):
    board = stepped()
    good = board.document()
    with monkeypatch.context() as patch:
        patch.setattr("sccs_fast.board.version.replanned", lambda *_, **__: 1 / 0)
        assert (board.follow(LATER), board.document()) == ({"replan": "ZeroDivisionError: division by zero"}, good)
    assert (board.follow(), board.version()) == ({}, 3)


def test_without_a_schedule_the_plan_is_solved(stepped):
    sf.write_plan(small_plan(), "plan.json")
    board = stepped(schedule=None, log=None, now=None, speed=None, options=Options(solving={"gamma": 0}))
    assert (board.version(), board.document()["waiting"], board.document()["status"]) == (1, 0, "optimal")


def test_a_log_in_a_database_is_followed(stepped, postgres):
    first = prepare(dated_plan())
    postgres.run("create table steps (heat text, unit text, began timestamp, ended timestamp)")
    rows = [(op.charge, op.machine, op.start, op.end if op.end <= NOW else None) for op in first.operations]
    postgres.run("insert into steps values (%s, %s, %s, %s)", *(row for row in rows if row[2] <= NOW))
    query = """select heat, unit, began as start, ended as "end" from steps where heat like 'H%' and '1:x' != ''"""
    board = stepped(log=postgres.url, query=query, poll=0)
    until(lambda: board.follow() == {} and reported(board) == begun(first, NOW))
    postgres.run("alter table steps rename to gone")
    assert 'relation "steps" does not exist' in until(board.follow)["log"]


def test_a_query_changes_nothing_and_one_that_hangs_is_a_warning(stepped, first, postgres, monkeypatch):
    postgres.run("create table steps as select 'H001' as heat")
    until(stepped(log=postgres.url, query="delete from steps returning heat").follow)
    assert postgres.run("select * from steps") == [("H001",)]
    monkeypatch.setattr(database, "_SLOW", 0.1)
    assert until(stepped(log=postgres.url, query="select pg_sleep(60)").follow) == {
        "log": "the database: it does not answer"
    }


@pytest.mark.parametrize(
    "url",
    ["postgresql://me:Secret@Ladle7@127.0.0.1:1/x", "x://me:Secret@127.0.0.1/x", "postgresql:///x?password=Secret"],
)
def test_no_part_of_a_password_is_ever_told(url):
    try:
        told = database.Database(url, "select 1", 1).described(OSError(f"cannot reach {url}, or Ladle7@127.0.0.1"))
    except sf.InputError as error:
        told = str(error)
    assert "Secret" not in told
    assert "Ladle7" not in told or "Ladle7" not in url
