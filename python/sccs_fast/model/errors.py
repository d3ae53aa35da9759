"""The one error that bad input raises, and the wording that its messages share."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import SequenceMatcher
from typing import NamedTuple

_MOST_SHOWN = 50
_MOST_ALIKE = 3
_MOST_NOTED = 5
_MOST_COMPARED = 30
_ROW = re.compile(r"\brow (\d+)")
_VALUE = re.compile(r"'[^']*'|\S*\d\S*")
"""What differs between two faults of one kind."""

KeyPath = tuple[str | int, ...]


class Fault(NamedTuple):
    """One thing wrong with an input."""

    place: str
    cause: str
    path: KeyPath = ()
    """Where a plan document holds the value, so that a table reader can name the cell instead."""

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class InputError(ValueError):
    """Bad input or usage. `faults` lists everything found, each with its place and cause."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault("", fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        kinds = defaultdict(list)
        for fault in self.faults:
            kinds[_ROW.sub("row", fault.place), _VALUE.sub("", fault.cause)].append(fault)
        lines: list[str] = []
        for first, *others in kinds.values():
            rows = [found[1] for fault in others if (found := _ROW.search(fault.place))]
            if len(rows) < _MOST_ALIKE:
                lines += map(str, [first, *others])
            else:
                lines.append(f"{first} (and {len(others):,} more like it, in rows {listed(rows, _MOST_ALIKE)})")
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"... and {len(lines) - _MOST_SHOWN} more"]
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Something was assumed, filled in or ignored. The command line prints these as notes."""


class SetAside(str):
    """A note on a report that a rescue has gone on without."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def note(message: str) -> None:
    if (notes := _collected.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    else:
        notes.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Take the notes of this thread in place of warnings. `warnings.catch_warnings` would take those of all threads."""
    token = _collected.set(notes := list[str]())
    try:
        yield notes
    finally:
        _collected.reset(token)


def set_aside(faults: Sequence[Fault]) -> list[str]:
    """Notes on reports that a rescue goes on without."""
    lines = [f"{fault}; it was set aside" for fault in faults[:_MOST_NOTED]]
    if more := faults[_MOST_NOTED:]:
        lines.append(
            f"{counted(len(more), 'more report')} had to be set aside, at {listed((f.place for f in more), 3)}"
        )
    return list(map(SetAside, lines))


@contextmanager
def faults_in(source: object) -> Iterator[None]:
    """Put a file's name in front of the place of each fault raised inside."""
    try:
        yield
    except InputError as error:
        places = (f"{source}, {fault.place}" if fault.place else str(source) for fault in error.faults)
        raise InputError(*map(Fault, places, (fault.cause for fault in error.faults))) from None


def shown(value: object) -> str:
    """A value as a message quotes it."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or endless nesting
        return "a huge value"
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(names: Iterable[object], most: int = 12) -> str:
    """`a, b and c`."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    """`1 charge`, `2 charges`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, what may have been meant, and what exists."""
    names = list(known)
    guess = ""
    if isinstance(name, str) and len(names) <= _MOST_COMPARED:
        written = name[:100].casefold()
        scores = sorted((SequenceMatcher(None, written, each[:100].casefold()).ratio(), each) for each in names)
        if scores and scores[-1][0] >= 0.7 and (len(scores) == 1 or scores[-2][0] < scores[-1][0]):
            guess = f" (did you mean {scores[-1][1]}?)"
    return f"unknown {kind} {shown(name)}{guess}; the choices are {listed(names) or 'none'}"
