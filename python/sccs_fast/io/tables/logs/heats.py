"""What a table of timed operations holds. Times are minutes on the log's clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from sccs_fast.io.tables.table import Row

_START = attrgetter("start")


@dataclass(slots=True)
class Entry:
    """One operation of a heat. A table may leave out any of its machine and its times."""

    row: Row
    stage: str
    machine: str | None
    start: float | None
    end: float | None
    length: float | None
    """Its minutes, or None unless they are known and above 0."""
    number: int | None = None
    """Its place on the route, if a typed list gives that."""
    is_returned: bool = False

    def end_at(self, end: float) -> None:
        self.end, self.length = end, end - (self.start or 0)

    def shift(self, minutes: float) -> None:
        self.start = None if self.start is None else self.start + minutes
        self.end = None if self.end is None else self.end + minutes


@dataclass(slots=True)
class Heat:
    name: str | None
    """None if it has no number yet."""
    entries: list[Entry]
    cast: str | None = None
    grade: str | None = None

    @property
    def row(self) -> Row:
        return self.entries[0].row

    @property
    def start(self) -> float | None:
        for entry in self.entries:
            if entry.start is not None:
                return entry.start
        return None


def in_route_order(entries: list[Entry], stages: Sequence[str]) -> list[Entry]:
    """A heat's entries in order of start. One without a start goes where the shop has its stage."""
    timed = sorted([entry for entry in entries if entry.start is not None], key=_START)
    for entry in entries if len(timed) < len(entries) else ():
        if entry.start is None:
            later = stages[stages.index(entry.stage) + 1 :] if entry.stage in stages else ()
            timed.insert(next((at for at, other in enumerate(timed) if other.stage in later), len(timed)), entry)
    return timed
