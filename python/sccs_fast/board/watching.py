"""Files that another program rewrites, perhaps at the very moment at which they are read."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from time import monotonic
from typing import Generic, TypeVar

from sccs_fast.io.files import read_bytes, reading_copies
from sccs_fast.io.sources import real_paths
from sccs_fast.model.errors import Fault, InputError

T = TypeVar("T")

_RETRY = 2
_RESTLESS = 1
"""A file that never stays the same for long enough is read after so many seconds more."""
_SHORTER_ACCEPTED = 5
"""A file that has only lost its last rows is believed after so many seconds."""
_CUT_ACCEPTED = 30
"""A file with new content that ends inside a row is believed after so many seconds."""


class WatchedFiles(Generic[T]):
    def __init__(self, paths: Sequence[Path], read: Callable[[], T], settle: float) -> None:
        """The files are read once they have not changed for `settle` seconds. A folder stands for its tables."""
        self.paths, self.read, self.settle = paths, read, settle
        self.seen, self.changed = self.signature(), monotonic()
        self.due, self.unread = -math.inf, math.inf
        """When the files are to be read next, and when the first change came that has not been read."""
        self.last_good: dict[str, bytes] = {}

    def signature(self) -> dict[str, tuple[int, ...]]:
        found: dict[str, tuple[int, ...]] = {}
        for path in real_paths(self.paths):
            try:
                state = os.stat(path)
                found[path] = state.st_mtime_ns, state.st_ctime_ns, state.st_size, state.st_ino
            except OSError:
                found[path] = ()
        return found

    def poll(self) -> T | None:
        """The content if it is new, or None. Raises `InputError` if it cannot be used."""
        if (signature := self.signature()) != self.seen:
            self.seen, self.changed = signature, monotonic()
            self.unread = min(self.unread, self.changed)
            self.due = min(self.changed + self.settle, self.unread + self.settle + _RESTLESS)
        if monotonic() < self.due:
            return None
        # A file can become usable without changing, as when another program lets go of it.
        self.due = monotonic() + _RETRY
        try:
            data = {path: self.whole(path, monotonic() - self.changed) for path in signature}
        except InputError:
            if self.signature() == signature or self.is_restless():
                raise
            return None
        if self.signature() != signature and not self.is_restless():
            return None
        self.unread = math.inf
        with reading_copies(data):
            content = self.read()
        self.last_good, self.due = data, math.inf
        return content

    def is_restless(self) -> bool:
        return monotonic() > self.unread + self.settle + 2 * _RESTLESS

    def read_again(self) -> None:
        self.due = -math.inf

    def whole(self, path: str, still: float) -> bytes:
        try:
            new, old = read_bytes(Path(path)), self.last_good.get(path, b"")
        except InputError:  # The reader says so under the name that the user gave.
            return b""
        is_shorter = len(new.rstrip()) < len(old.rstrip()) and old.startswith(new)
        is_cut = _ends_a_line(old) and not _ends_a_line(new) and (is_shorter or _ends_inside_a_row(new))
        is_cut = is_cut or (_closes_its_table(old) and not _closes_its_table(new) and b"<" in new[:2000])
        if (is_shorter and (is_cut or still < _SHORTER_ACCEPTED)) or (is_cut and still < _CUT_ACCEPTED):
            raise InputError(Fault(Path(path).name, "it seems to be only half written"))
        return new


def _closes_its_table(data: bytes) -> bool:
    """A browser shows a page that is cut short as if it were whole."""
    tail = data[-100_000:].replace(b"\0", b"").lower()
    return tail.rfind(b"</table") > max(tail.rfind(b"<td"), tail.rfind(b"<tr"), tail.rfind(b"<table"))


def _ends_a_line(data: bytes) -> bool:
    return data.rstrip(b"\0").endswith((b"\n", b"\r"))


def _ends_inside_a_row(data: bytes) -> bool:
    """Whether a last line with no line end has fewer cells than those before it, or a last cell unlike theirs."""
    *before, last = data[-4000:].splitlines()
    mark = max((b",", b";", b"\t"), key=data[-4000:].count)
    if not before or last.rstrip().endswith((b"}", b"]", b">")):  # A document that is cut short does not parse.
        return False
    lengths = {0, *(len(line.rpartition(mark)[2]) for line in before)}
    return last.count(mark) < before[-1].count(mark) or len(last.rpartition(mark)[2]) not in lengths
