"""Starts a board: opens its state and its sources, and serves it until it is stopped."""

import asyncio
import os
import socket
import webbrowser
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event, Thread
from typing import Any
from urllib.parse import quote

import uvicorn

from sccs_fast.board.api import Lang
from sccs_fast.board.app import make_app
from sccs_fast.board.board import Board
from sccs_fast.board.clock import PlantClock
from sccs_fast.board.following import Follower, LogSource
from sccs_fast.board.guard import Tokens
from sccs_fast.board.log_files import LogFiles
from sccs_fast.board.migration import migrate
from sccs_fast.board.options import Options
from sccs_fast.board.state_file import FORMAT
from sccs_fast.board.store import Store
from sccs_fast.board.version import Version, version_of
from sccs_fast.board.watching import WatchedFiles
from sccs_fast.engine import interrupt
from sccs_fast.io.options import ReadOptions, read_options
from sccs_fast.io.readers import read_schedule
from sccs_fast.io.replan import time_of
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import Fault, InputError, collected_notes, faults_in, note
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.values import time_fault
from sccs_fast.planning.following.known import Now
from sccs_fast.planning.following.run import first_scheduled

_PLAN_SETTLES = 1.0
"""The seconds for which the plan's file must have stayed the same before it is read."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Inputs:
    plan_files: Sequence[Path]
    read_plan: Callable[[], Plan]
    state: Path
    log: str | None = None
    """A file, a folder, or a database's address."""
    query: str | None = None
    poll: float = 1
    schedule: Path | None = None
    now: str | None = None
    speed: float | None = None
    reading: Mapping[str, Any]


@contextmanager
def opened(inputs: Inputs, options: Options) -> Iterator[Follower]:
    """A board that carries on from its state, or begins with the plan."""
    log = _log(inputs, read_options(dict(inputs.reading)))
    plan = None if inputs.state.exists() and inputs.plan_files[0].exists() else inputs.read_plan()
    with closing(Store(inputs.state)) as store, ExitStack() as stack:
        if log:
            stack.callback(log.source.close)
        if store.format < FORMAT:
            migrate(store)
        if version := store.latest():
            _note_unused(inputs, options, version)
            clock, standing = _clock(inputs, version, version.now), store.standing()
        else:
            note(f"the board begins a new history in {inputs.state}")
            plan = plan or inputs.read_plan()
            schedule = read_schedule(inputs.schedule, plan, **inputs.reading) if inputs.schedule else None
            with collected_notes() as notes:
                first = first_scheduled(plan, schedule, options.resolution, options.solving)
            opening = first.standing.revision.opening
            version = version_of(first, None, "start", phrase("The plan was scheduled"), opening, notes)
            clock, standing = _clock(inputs, version, version.schedule.now), replace(first.standing, recent=())
            now = clock.now(version, Now(opening), version.schedule.now).time
            version = replace(version, now=now, first_planned=(schedule or version.schedule).operations)
            store.add(1, first.standing.recent, version)
        plans = WatchedFiles(inputs.plan_files, inputs.read_plan, _PLAN_SETTLES)
        follower = Follower(Board(store, version, standing, clock, options), plans, log)
        follower.step()
        yield follower


def _log(inputs: Inputs, reading: ReadOptions) -> LogSource | None:
    log = inputs.log
    if log and "://" in log:
        from sccs_fast.board.database import LABEL, Database

        if not inputs.query:
            raise InputError("a log in a database needs --query, as in 'select * from operations'")
        return LogSource(Database(log, inputs.query, inputs.poll), LABEL, reading)
    if inputs.query:
        raise InputError("--query needs --log to be a database's address, as in postgresql://user@host/name")
    if not log:
        return None
    if os.path.realpath(log) == os.path.realpath(inputs.state):
        raise InputError(Fault("--state", "it is the log, which is never overwritten; choose another name"))

    return LogSource(LogFiles(log, reading), log, reading)


def _clock(inputs: Inputs, version: Version, since: Time | None) -> PlantClock:
    """A clock that was set carries on from `since`, if that is later."""
    if inputs.now is None and inputs.speed is None:
        return PlantClock()
    start = PlantClock().now(version, Now(version.now), since).time
    start = time_of(inputs.now, version.plan, version.schedule) if inputs.now else start
    with faults_in("--now"):
        if cause := time_fault(start):
            raise InputError(cause)
        start = max(start, start if since is None else since, key=version.clock.minutes)
    return PlantClock(start, 1 if inputs.speed is None else inputs.speed)


def _note_unused(inputs: Inputs, options: Options, version: Version) -> None:
    note(f"the board carries on from version {version.number} in {inputs.state}")
    if inputs.schedule:
        note(f"{inputs.schedule} is therefore not read; a new --state would begin with it")
    for name in (name for name, value in options.solving.items() if value != getattr(version.schedule, name)):
        note(f"the stored schedule keeps its own {name}; --{name} applies from the next new plan")


def listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, ValueError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {reason}; try another --port or --host") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Each answer would otherwise wait for 40 ms.
    return listener


def serve(
    inputs: Inputs, options: Options, host: str, port: int, tokens: Tokens | None, lang: Lang, *, browser: bool
) -> None:
    with interrupt.raised(), listening(host, port) as listener, opened(inputs, options) as follower:
        port, stop = listener.getsockname()[1], Event()
        app = make_app(follower, read_options(dict(inputs.reading)), lang, tokens, port)
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        address = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        print(f"The board is at {address} and Ctrl-C stops it.", flush=True)
        if browser:
            link = f"{address}?token={quote(tokens.edit, safe='')}" if tokens else address
            Thread(target=webbrowser.open, args=[link], daemon=True).start()
        following = Thread(target=follower.run, args=[stop], daemon=True)
        following.start()
        # The access log is off, since an address may hold a token.
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        try:
            # Windows' default loop closes its listening socket after any error in `accept` (CPython issue 93821).
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(uvicorn.Server(config).serve([listener]))
        finally:
            stop.set()
            following.join(2)
