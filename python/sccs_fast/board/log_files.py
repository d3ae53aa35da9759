"""A log in a file or a folder. Of a long CSV file that is never pruned, the parts that are history are read once."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from zlib import crc32

from sccs_fast.board.following import Content
from sccs_fast.board.watching import WatchedFiles
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.readers import actuals_in
from sccs_fast.io.sources import open_source
from sccs_fast.io.tables.formats.csv_file import read_csv
from sccs_fast.model.clock import DAY, Time
from sccs_fast.model.errors import InputError, collected_notes, faults_in
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.planning.following.intake import history_ends
from sccs_fast.planning.replanning.occurrences import minute_of
from sccs_fast.planning.replanning.withdrawals import Spans

_SETTLES = 0.1
"""The seconds for which a file must have stayed the same before it is read."""
_LONG = 1_000_000
"""A text of fewer characters is read whole each time."""
_LINES = 2048
"""The lines of a block, on average."""


class LogFiles:
    """A long text is cut into blocks after lines that their checksums choose, so a new row changes only one."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.files = WatchedFiles([Path(path)], self.read, _SETTLES)
        self.plan: Plan
        self.now: Time
        self.ends: dict[int, Time | None] = {}
        """By a block's hash, the last time in it. None if something in it has no end, or if it cannot be read alone."""
        self.earlier = self.ends
        self.left_out: list[Time] = []
        """Those times of the blocks that the last reading has left out."""

    def poll(self, plan: Plan, now: Time) -> Content | None:
        if self.left_out and plan is not self.plan and any(map(_is_needed(plan), self.left_out)):
            self.files.read_again()
        self.plan, self.now = plan, now
        return self.files.poll()

    def close(self) -> None:
        """No file stays open."""

    def read(self) -> Content:
        self.earlier, self.ends, self.left_out = self.ends, {}, []
        with faults_in(self.path):
            return open_source(self.path, self.options.in_zone(self.plan.time_zone), self.abridged)

    def abridged(self, text: str) -> str:
        """The text with blank lines in place of history, so that every row keeps its number."""
        if len(text) < _LONG:
            return text
        header, is_needed = text[: text.find("\n") + 1], _is_needed(self.plan)
        parts = [header]
        for block in _blocks(text, len(header)):
            key = hash((header, block))
            end = self.ends[key] = self.earlier[key] if key in self.earlier else self.last_time(header + block)
            if end is None or is_needed(end):
                parts.append(block)
            else:
                parts.append("\n" * block.count("\n"))
                self.left_out.append(end)
        return "".join(parts)

    def last_time(self, text: str) -> Time | None:
        plan, now = self.plan, self.now
        try:
            with collected_notes():
                log = actuals_in([read_csv(text)], "", plan, now, self.options, rescue=True, keep_later=True)
        except InputError:
            return None
        spans = Spans(plan)
        found = list(map(spans.of, log))
        # Only the report that ends an outage closes it, and that may be in any later block.
        if not found or any(span.heat is None and None in (span.start, span.end) for span in found):
            return None
        last = max(max(span.first, span.latest) for span in found)
        return spans.clock.time(last) if last < float("inf") else None


def _is_needed(plan: Plan) -> Callable[[Time], bool]:
    """A day more than the board keeps shows how far the log reaches back, and has the rest of the heats there."""
    clock, limit = clock_of(plan), history_ends(plan) - DAY
    return lambda end: (minute := minute_of(end, clock)) is None or minute >= limit


def _blocks(text: str, start: int) -> Iterator[str]:
    """A block ends outside quotes."""
    for mark in re.finditer("\n", text):
        end = mark.end()
        if (
            end - start > _LINES
            and crc32(text[end - 48 : end].encode(errors="replace")) % _LINES == 0
            and text.count('"', start, end) % 2 == 0
        ):
            yield text[start:end]
            start = end
    yield text[start:]
