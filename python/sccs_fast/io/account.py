"""How a file was understood: what became of each sheet and column, and of the rows that were not taken as written."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from sccs_fast.model.clock import figure
from sccs_fast.model.errors import listed, note

CANCELLED = "Rows that are marked as cancelled were left out"

_ROWS_NAMED = 3

Origin = Callable[[int], tuple[str, int]]
"""For a row of a table that was stacked from several: its part, and its number there."""


class Entry(NamedTuple):
    place: str
    text: str
    row: int | None = None
    charge: str | None = None
    detail: str | None = None
    is_mapping: bool = False


_entries: ContextVar[list[Entry] | None] = ContextVar("entries", default=None)
_probing: ContextVar[bool] = ContextVar("probing", default=False)


@contextmanager
def probing() -> Iterator[None]:
    """Look at a table to see what it is. Nothing is said of it, since it will be read again."""
    token = _probing.set(True)
    try:
        yield
    finally:
        _probing.reset(token)


@contextmanager
def recording() -> Iterator[list[Entry]]:
    """Collect the entries of all that is read inside."""
    outer, entries = _entries.get(), list[Entry]()
    token = _entries.set(entries)
    try:
        yield entries
    finally:
        _entries.reset(token)
        if outer is not None:
            outer += entries


def account(place: str, text: str, *, noted: bool = False) -> None:
    """Say what became of a part of the file. What a user may not expect is also `noted`."""
    if _probing.get():
        return
    if (entries := _entries.get()) is not None:
        entries.append(Entry(place, text))
    if noted:
        note(f"{place}: {text}" if place else text)


def state(section: str, key: str, value: str) -> None:
    """Record a line of the mapping that a table was read by. With no section, the key is a comment."""
    if (entries := _entries.get()) is not None and not _probing.get():
        entries.append(Entry(section, key, detail=value, is_mapping=True))


def mapping_lines(entries: list[Entry]) -> list[str]:
    """The mapping as TOML for a shop file."""
    sections: dict[str, dict[str, str | None]] = {"": {}}
    for entry in (entry for entry in entries if entry.is_mapping):
        sections.setdefault(entry.place, {})[entry.text] = entry.detail
    lines = [f"# {comment}" for comment in sections.pop("")]
    for name, own in sections.items():
        pairs = own.items() if name == "columns" else sorted(own.items())
        lines += [f"[{name}]", *(" = ".join(json.dumps(text, ensure_ascii=False) for text in pair) for pair in pairs)]
    return lines


def explained(entries: list[Entry]) -> list[str]:
    """A line for each sheet and column, and for each kind of row."""
    texts: dict[str, dict[str, None]] = defaultdict(dict)
    for entry in (entry for entry in entries if entry.row is None and not entry.is_mapping):
        texts[entry.place or "the table"][entry.text] = None
    kinds = Counter(entry.text for entry in entries if entry.row is not None)
    return [*(f"{place}: {'; '.join(own)}" for place, own in texts.items()), *(f"{k}: {n:,}" for k, n in kinds.items())]


class Corrections:
    """Rows that were changed or left out. Each kind becomes one note, with a count."""

    def __init__(self, place: str, origin: Origin | None = None, *, saved: bool = False) -> None:
        self.place, self.origin, self.saved = place, origin, saved
        self.kinds: dict[str, list[Entry]] = defaultdict(list)
        self.largest: dict[str, float] = defaultdict(float)

    def add(self, kind: str, row: int, charge: str | None, detail: str | None = None, minutes: float = 0) -> None:
        """`minutes` is the size of the change, if it has one."""
        self.largest[kind] = max(self.largest[kind], minutes)
        part, row = self.origin(row) if self.origin else ("", row)
        self.kinds[kind].append(Entry(part or self.place, kind, row, charge, detail))

    def lines(self) -> list[str]:
        lines = []
        for kind, entries in self.kinds.items():
            places = sorted({(entry.place, entry.row or 0) for entry in entries})
            rows = [f"{row} of {place}" if place != self.place else row for place, row in places]
            size = f", by up to {figure(self.largest[kind], 1)} min" if self.largest[kind] else ""
            lines.append(f"{kind}: {len(entries):,}{size} (row{'s' * (len(rows) > 1)} {listed(rows, _ROWS_NAMED)})")
        return lines

    def record(self) -> None:
        if (recorded := _entries.get()) is not None:
            recorded += (entry for entries in self.kinds.values() for entry in entries)

    def finish(self) -> None:
        self.record()
        for line in self.lines():
            note(line)
        if not self.saved and any(len(entries) > _ROWS_NAMED for entries in self.kinds.values()):
            note("--rows-to FILE.csv lists all of these rows")
