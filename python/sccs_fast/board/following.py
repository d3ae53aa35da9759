"""Follows the plant: reads the plan and the log when they change, replans, and keeps what has gone wrong."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from threading import Event
from time import monotonic
from typing import Literal, NamedTuple, Protocol

from sccs_fast.board.board import Board
from sccs_fast.board.state_file import StoreError
from sccs_fast.board.watching import WatchedFiles
from sccs_fast.io.document import Document
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.readers import actuals_in, is_plan_of
from sccs_fast.io.tables.table import Table
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, SetAside, collected_notes
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import Actual, Log
from sccs_fast.planning.replanning.occurrences import minute_of

Topic = Literal["log", "plan", "replan", "rows", "silence"]
Content = Document | list[Table]

_TICK = 0.05
_RETRY = 5
_SHORTEST_PAUSE = 0.5
"""The seconds between two replans that only the clock calls for, however fast it runs."""
_AHEAD = 15
"""A row that starts more minutes ahead of the clock is a fault. A nearer one waits for its time in silence."""
_SILENCE = 60

_logger = logging.getLogger(__name__)


class Source(Protocol):
    def poll(self, plan: Plan, now: Time) -> Content | None:
        """What the log holds, if that is new. The plan says which times are history, and in which zone."""

    def close(self) -> None: ...


class LogSource(NamedTuple):
    source: Source
    label: str
    options: ReadOptions


class Trouble(NamedTuple):
    lines: Sequence[str]
    since: float
    """When it began, by `monotonic`."""


class Follower:
    def __init__(self, board: Board, plans: WatchedFiles[Plan], log: LogSource | None) -> None:
        self.board, self.plans, self.log = board, plans, log
        self.content: Content | None = None
        self.refused: tuple[Content, Plan] | None = None
        """A log that could not be read, and the plan at that time. A new plan may explain it."""
        self.notes: Sequence[str] = ()
        """The notes on reading the log."""
        self.troubles: dict[Topic, Trouble] = {}
        """It is replaced, never changed, since other threads read it."""
        self.unsaved: Plan | None = None
        """A new plan that failed only because its version could not be stored."""
        self.is_due, self.replanned, self.not_before = True, board.current.now, 0.0
        board.is_log_readable = log is None

    def run(self, stop: Event) -> None:
        while not stop.wait(_TICK):
            self.step()

    def step(self) -> None:
        """The plan comes last, since it is merged with what has begun by now."""
        with self.guarding("log"):
            self.read_log()
        with self.guarding("replan"):
            self.replan()
        with self.guarding("plan"):
            self.read_plan()

    @contextmanager
    def guarding(self, topic: Topic) -> Iterator[None]:
        """Whatever goes wrong, the last good schedule stays up, and the board goes on."""
        try:
            yield
        except InputError as error:
            self.mark(topic, str(error).splitlines())
        except Exception as error:
            if topic not in self.troubles:
                _logger.exception("This is a fault of sccs-fast itself:")
            self.mark(topic, [f"{type(error).__name__}: {error}"])

    def mark(self, topic: Topic, lines: Sequence[str]) -> None:
        """With no lines, the trouble is over."""
        known = self.troubles.get(topic)
        others = {name: trouble for name, trouble in self.troubles.items() if name != topic}
        for line in (line for line in lines if known is None or line not in known.lines):
            _logger.warning("warning: %s", line)
        self.troubles = others | ({topic: Trouble(lines, known.since if known else monotonic())} if lines else {})
        if topic == "log" and lines:
            self.board.is_log_readable = False

    def read_plan(self) -> None:
        with collected_notes() as notes:
            plan = self.plans.poll()
        if plan is None and (self.unsaved is None or monotonic() < self.not_before):
            return
        plan, self.unsaved = plan or self.unsaved, None
        assert plan
        if plan != self.board.standing.revision.filed:
            try:
                self.board.change_plan(plan, partial(self.read, self.content), notes)
            except StoreError:
                self.unsaved, self.not_before = plan, monotonic() + _RETRY
                raise
            self.is_due = True
        self.mark("plan", [])

    def read(self, content: Content | None, plan: Plan, now: Time) -> Log | None:
        if content is None or self.log is None:
            return None
        label, options = self.log.label, self.log.options
        with collected_notes() as notes:
            is_plan = is_plan_of(label, plan)
            reports = actuals_in(content, label, plan, now, options, rescue=True, is_plan=is_plan, keep_later=True)
        self.notes = notes
        return reports

    def read_log(self) -> None:
        plan = self.board.current.given
        with collected_notes() as notes:
            content = self.log.source.poll(plan, self.board.now()) if self.log else None
        if content is None and self.refused and self.refused[1] is not plan:
            content = self.refused[0]
        self.refused = self.refused if content is None else (content, plan)
        if (reports := self.read(content, plan, self.board.now())) is not None:
            self.board.take_log(reports, [*notes, *self.notes])
            self.content, self.refused, self.is_due = content, None, True
            self.mark("log", [])

    def replan(self) -> None:
        board, now = self.board, self.board.now()
        last = minute_of(self.replanned, board.current.clock)
        has_waited = last is None or abs(board.current.clock.minutes(now) - last) >= board.options.every
        is_early = monotonic() < self.not_before and ("replan" in self.troubles or not self.is_due)
        if is_early or not board.is_log_readable or not (self.is_due or has_waited):
            return
        self.not_before = monotonic() + _RETRY
        board.follow()
        self.is_due, self.replanned, self.not_before = False, now, monotonic() + _SHORTEST_PAUSE
        self.mark("replan", [])
        self.mark("rows", [*(text for text in board.notes if isinstance(text, SetAside)), *self.rows_ahead(now)])
        self.mark("silence", self.silence(now))

    def rows_ahead(self, now: Time) -> list[str]:
        """With a clock that was set, the log may be a finished one that is being replayed."""
        board = self.board
        if board.clock.start is not None:
            return []
        limit = board.current.clock.minutes(now) + _AHEAD
        lone = [fact.report for fact, _ in board.clock.now(board.current, board.by_log, None).lone]
        steps = (each for each in board.log if isinstance(each, Actual) and each not in lone)
        ahead = [step for step in steps if (minute_of(step.start, board.current.clock) or limit) > limit]
        more = f", and so do {len(ahead) - 1:,} more rows" * (len(ahead) > 1)
        return [f"{step._place}: it starts in the future{more}; are both clocks right?" for step in ahead[:1]]

    def silence(self, now: Time) -> list[str]:
        """A log that another program has stopped writing can still be read."""
        version, minute = self.board.current, self.board.current.clock.minutes(now)
        last = version.span[1]
        steps = (*version.schedule.operations, *version.schedule.unplanned)
        times = (op.end if op.state == "done" else op.start for op in steps if op.is_reported)
        heard = max((version.clock.minutes(time) for time in times), default=None)
        since = min(version.clock.minutes(op.start) for op in version.first_planned) if heard is None else heard
        due = (op for op in version.first_planned if since < version.clock.minutes(op.start) < minute - _SILENCE)
        if self.log is None or minute > last or not any(due):
            return []
        return [f"{self.log.label}: it has reported no step since {version.clock.show(round(since))}"]
