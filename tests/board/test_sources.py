"""The board's sources recover by themselves, and a long log stays quick."""

import os
import socket
import sqlite3
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board import database, log_files, watching
from sccs_fast.model import limits

from tests.board.test_following import begun, reported
from tests.boards import HEADER, NOW, dated_plan, log_of, until

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

QUERY = "select heat, unit, began as start, ended as finish from steps"


def rows_of(schedule, now=NOW):
    return [
        (op.charge, op.machine, op.start, op.end if op.end <= now else None)
        for op in schedule.operations
        if op.start <= now
    ]


def answer(source, plan=None):
    def poll():
        with suppress(sf.InputError):
            return source.poll(plan or dated_plan(), NOW)

    return [list(row.cells) for row in until(poll, 20)[0].rows[1:]]


@pytest.fixture(params=["postgres", "mariadb"])
def server(request):
    own = request.getfixturevalue(request.param)
    is_postgres = request.param == "postgres"
    own.sleep = "pg_sleep" if is_postgres else "sleep"
    table = (
        "pg_stat_activity where state = 'active' and query"
        if is_postgres
        else "information_schema.processlist where info"
    )
    own.count = lambda: own.run(
        f"select count(*) from {table} like concat('%', 'sle', 'ep(%') or {table.split()[-1]} like 'FETCH%'"
    )[0][0]
    return own


def test_a_sqlite_file_that_is_replaced_is_read_anew(stepped, first):
    def export(now):
        with closing(sqlite3.connect("new.db")) as file, file:
            file.execute("create table steps (heat, unit, began, ended)")
            file.executemany(
                "insert into steps values (?, ?, ?, ?)", [[c and str(c) for c in row] for row in rows_of(first, now)]
            )
        until(lambda: os.replace("new.db", "log.db") or True)

    export(earlier := NOW - timedelta(minutes=60))
    board = stepped(log="sqlite:///log.db", query=QUERY, poll=0.2)
    until(lambda: board.follow() == {} and reported(board) == begun(first, earlier))
    export(NOW)
    until(lambda: board.follow() == {} and reported(board) == begun(first, NOW))


def test_a_log_in_mariadb_is_followed_with_its_bits_and_its_timestamps(stepped, first, mariadb):
    mariadb.run("create table steps (heat text, unit text, began datetime, ended datetime, deleted bit(1))")
    mariadb.run("insert into steps values (%s, %s, %s, %s, 0)", *rows_of(first))
    mariadb.run("insert into steps values (%s, 'CC1', %s, null, 1)", (first.operations[-1].charge, NOW))
    board = stepped(log=mariadb.url, query=QUERY.replace(" from", ", deleted from"), poll=0)
    until(lambda: board.follow() == {} and reported(board) == begun(first, NOW))
    mariadb.run("create table instants (at timestamp, shown datetime)")
    mariadb.run("insert into instants values (%s, %s)", (NOW, NOW))
    with closing(database.Database(mariadb.url, "select * from instants", 0)) as source:
        zoned = replace(dated_plan(), time_zone="Europe/Berlin")
        assert answer(source, zoned) == [[NOW.replace(tzinfo=UTC), NOW]]


def test_postgres_may_have_infinity_and_a_time_with_an_offset(postgres):
    query = "select 'infinity'::timestamp, '-infinity'::timestamptz, 'infinity'::date, '08:30+02'::timetz;"
    with closing(database.Database(postgres.url, query, 0)) as source:
        assert [cell and str(cell) for cell in answer(source)[0]] == [None, None, None, "08:30:00"]


def test_a_late_answer_is_taken_and_no_abandoned_query_stays_on_the_server(server, monkeypatch):
    monkeypatch.setattr(database, "_GIVEN_UP", 0.25)
    with closing(database.Database(server.url, f"select 7, {server.sleep}(1)", 0)) as source:
        assert answer(source)[0][0] == 7
    with closing(database.Database(server.url, f"select {server.sleep}(600)", 0)) as source:
        began, counts = time.monotonic(), set()
        while time.monotonic() < began + 2:
            source.poll(dated_plan(), NOW)
            counts.add(server.count())
        assert 2 <= max(counts) <= 3
    until(lambda: server.count() == 0)


def test_an_answer_over_the_limit_is_refused_long_before_its_end(server, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 60_000)
    endless = (
        "select generate_series(1, 2000000000)" if server.sleep == "pg_sleep" else "select * from seq_1_to_2000000000"
    )
    with (
        closing(database.Database(server.url, endless, 0)) as source,
        pytest.raises(sf.InputError, match="over the limit"),
    ):
        until(lambda: source.poll(dated_plan(), NOW), 20)


def test_the_board_asks_again_however_many_connections_have_gone_silent(postgres, monkeypatch):
    monkeypatch.setattr(database, "_GIVEN_UP", 0.1)
    held = []

    def relay(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)

    def serve():
        with suppress(OSError):
            while True:
                held.append(client := listener.accept()[0])
                if len(held) > 6:
                    held.append(upstream := socket.create_connection(("127.0.0.1", postgres.port)))
                    for pair in ((client, upstream), (upstream, client)):
                        threading.Thread(target=relay, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = postgres.url.replace(str(postgres.port), str(listener.getsockname()[1]))
        with closing(database.Database(url, "select 7", 0)) as source:
            assert answer(source) == [[7]]
    for each in held:
        each.close()


def test_a_file_that_never_rests_is_read_from_a_copy(here, monkeypatch):
    monkeypatch.setattr(watching, "_RESTLESS", 0.05)
    count = 0

    def rewrite():
        nonlocal count
        Path("log.csv").write_text(f"row {(count := count + 1):09}\n" + "x" * count + "\n", "utf-8")

    def read():
        rewrite()
        return watching.read_bytes(Path("log.csv"))

    rewrite()
    files = watching.WatchedFiles([Path("log.csv")], read, settle=0.1)
    for _ in range(2):
        assert until(lambda: rewrite() or files.poll()).startswith(b"row %09d" % (count - 1))


def test_a_page_that_is_half_written_is_not_taken(stepped, first):
    def page(text):
        rows = (
            "<tr>" + "".join(f"<td>{cell}</td>" for cell in line.split(",")) + "</tr>\n" for line in text.splitlines()
        )
        return f"<html><table>{''.join(rows)}</table></html>\n"

    Path("log.xls").write_text(page(log_of(first.operations, NOW - timedelta(minutes=30))), "utf-8")
    board = stepped(log="log.xls")
    version, whole = board.version(), page(log_of(first.operations, NOW))
    Path("log.xls").write_text(whole[: whole.rindex("<tr>")], "utf-8")
    assert ("half written" in board.follow()["log"], board.version()) == (True, version)
    Path("log.xls").write_text(whole, "utf-8")
    assert (board.follow(), reported(board)) == ({}, begun(first, NOW))


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_long_log_has_its_history_read_once_and_gives_the_same_facts(stepped, first, monkeypatch, newest_first):
    monkeypatch.setattr(log_files, "_LINES", 64)
    times = (NOW - timedelta(hours=n) for n in range(1500, 20, -1))
    old = [f"A{n},LF1,{time},{time + timedelta(minutes=30)}" for n, time in enumerate(times)]
    old[500] = f",RH2,{NOW - timedelta(days=40)},"  # An outage that has never ended

    def write(now):
        lines = [*old, *log_of(first.operations, now).splitlines()[1:]]
        Path("log.csv").write_text(HEADER + "\n".join(lines[:: -1 if newest_first else 1]) + "\n", "utf-8")

    def facts(board):
        return [(fact, getattr(fact, "_place", None)) for fact in board.board.log]

    write(NOW)
    expected = facts(stepped(state=Path("whole")))
    monkeypatch.setattr(log_files, "_LONG", 0)
    write(NOW - timedelta(minutes=30))
    board, blocks, usual = stepped(), [], log_files.LogFiles.last_time
    monkeypatch.setattr(log_files.LogFiles, "last_time", lambda self, text: blocks.append(text) or usual(self, text))
    write(NOW)
    board.follow()
    assert sorted(facts(board), key=repr) == sorted(expected, key=repr)
    assert len(board.follower.content[0].rows) < 600
    assert 0 < len(blocks) <= 3


def test_a_return_in_the_log_is_a_fact_that_survives_a_restart_and_can_be_taken_back(stepped, first):
    heat = next(op.charge for op in first.operations if op.step == 2 and op.start < NOW < op.end)

    def write(status):
        _, *lines = log_of(first.operations, NOW).splitlines()
        rows = (f"{line},{status if line.startswith(heat) else 'ok'}\n" for line in lines)
        Path("log.csv").write_text(HEADER.strip() + ",status\n" + "".join(rows), "utf-8")

    write("returned")
    for _ in range(2):
        board = stepped()
        assert (board.follow(), {op.charge for op in board.schedule().unplanned}) == ({}, {heat})
    write("ok")
    assert (board.follow(), board.schedule().unplanned, reported(board)) == ({}, (), begun(first, NOW))


def test_a_posted_table_is_read_in_the_charset_that_it_names(stepped, first):
    body = f"machine,start,end,備考\nLF1,{NOW + timedelta(hours=9)},{NOW + timedelta(hours=10)},点検\n".encode(
        "shift_jis"
    )
    posted = stepped().http.post("/api/reports", content=body, headers={"content-type": "text/csv; charset=Shift_JIS"})
    assert (posted.status_code, "column 備考 was not read" in posted.json()["notes"]) == (200, True)
