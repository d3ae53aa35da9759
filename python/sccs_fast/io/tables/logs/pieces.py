"""Joins the rows that are pieces of one step: its events, its phases, its strands, or the parts around a pause."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from sccs_fast.io.account import Corrections
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.table import Cell

JOINED = "Rows that are pieces of one step were joined"

_PAUSE, _OVERLAP = 10, 1
"""A row goes on from another on its machine if it starts at most so many minutes after that one's end, or before it."""
_LONGEST = 6 * 60
"""Pieces that are further apart are never one step."""
_USUAL = 0.8


def joined(
    rows: list[Heat],
    roles: Mapping[str, int],
    twice: Container[str | None],
    casting: str,
    corrections: Corrections,
    *,
    is_now: bool,
) -> list[Heat]:
    """Each row is a heat with one entry. The heats that are to be on one stage `twice` in a row have no pauses.

    Nor has a `casting`, since two in a row with one number are far more likely two heats.
    """
    phase, strand = roles.get("phase", roles.get("event")), roles.get("strand")
    keys = [(row.name, entry.stage, entry.machine, entry.number) for row in rows for entry in row.entries]
    if phase is None and len(set(keys)) == len(keys):
        return rows
    several = {key[0] for key, count in Counter(keys).items() if count > 1 or phase is not None} - {None}
    of_heat: dict[str | None, list[Heat]] = defaultdict(list)
    for row in (row for row in rows if row.name in several):
        of_heat[row.name].append(row)
    heats = [_steps(own, phase, strand, None if name in twice else casting) for name, own in of_heat.items()]
    last_phases = _last_phases(heats, phase) if is_now and phase is not None else {}
    new: dict[int, Heat | None] = {}
    for steps in heats:
        for pieces in steps:
            entries, first = [piece.entries[0] for piece in pieces], pieces[0]
            is_open = pieces is steps[-1] and (last := last_phases.get(entries[0].stage)) is not None
            is_open = is_open and all(entry.row(phase) != last for entry in entries)
            cast, grade = (
                next(filter(None, (getattr(p, name) for p in pieces[::-1])), None) for name in ("cast", "grade")
            )
            whole = Heat(first.name, [_whole(entries, strand, is_open=is_open)], cast, grade)
            new |= {id(piece): None for piece in pieces} | {id(first): whole}
            for piece in pieces[1:] if "event" not in roles else ():
                corrections.add(JOINED, piece.row.number, piece.name)
    return [own for row in rows if (own := new.get(id(row), row))]


def _time(entry: Entry) -> float:
    return (entry.end if entry.start is None else entry.start) or 0


def _steps(rows: Sequence[Heat], phase: int | None, strand: int | None, casting: str | None) -> list[list[Heat]]:
    """A heat's rows in order of time, as the pieces of each step. Without the `casting` stage, none may pause."""
    steps: list[list[Heat]] = []
    for row in sorted(rows, key=lambda row: (_time(row.entries[0]), row.entries[0].start is not None)):
        [entry] = row.entries
        # An end may be logged after the next step's start.
        for step in steps[-2 if entry.start is None else -1 :][::-1]:
            if _goes_on(
                [piece.entries[0] for piece in step], entry, phase, strand, may_pause=casting not in (None, entry.stage)
            ):
                step.append(row)
                break
        else:
            steps.append([row])
    return steps


def _goes_on(pieces: Sequence[Entry], entry: Entry, phase: int | None, strand: int | None, *, may_pause: bool) -> bool:
    first, last = pieces[0], pieces[-1]
    is_here = (first.stage, first.machine, first.number) == (entry.stage, entry.machine, entry.number)
    if not is_here or (entry.start, entry.end) == (None, None) or _time(entry) - _time(first) > _LONGEST:
        return False
    if strand is not None and entry.row(strand) is not None:
        return entry.start is None or any(piece.end is None or piece.end > entry.start for piece in pieces)
    if entry.start is None:
        return first.start is not None and (phase is not None or last.end is None)
    if (
        phase is not None
        and entry.row(phase) is not None
        and (last.end is None or entry.row(phase) != first.row(phase))
    ):
        return True
    return may_pause and bool(entry.machine) and last.end is not None and -_OVERLAP <= entry.start - last.end <= _PAUSE


def _whole(pieces: Sequence[Entry], strand: int | None, *, is_open: bool) -> Entry:
    """A casting goes on while any of its strands does. Another step has ended if its last piece has."""
    if strand is not None and pieces[0].row(strand) is not None:
        is_open |= any(piece.end is None for piece in {piece.row(strand): piece for piece in pieces}.values())
    start, ends = pieces[0].start, [piece.end for piece in pieces if piece.end is not None]
    end = None if is_open or pieces[-1].end is None else max(ends)
    if len(pieces) == 1 and end == pieces[0].end:
        return pieces[0]
    length = end - start if start is not None and end is not None and end > start else None
    return replace(pieces[0], end=end, length=length, is_returned=any(piece.is_returned for piece in pieces))


def _last_phases(heats: Sequence[Sequence[Sequence[Heat]]], phase: int) -> dict[str, Cell]:
    """By stage, the phase with which its steps nearly always end. A heat that has not had it is still there."""
    counts: dict[str, Counter[Cell]] = defaultdict(Counter)
    for pieces in (pieces for steps in heats for pieces in steps[:-1]):
        counts[pieces[-1].entries[0].stage][pieces[-1].row(phase)] += 1
    usual = {stage: own.most_common(1)[0] for stage, own in counts.items()}
    return {stage: cell for stage, (cell, count) in usual.items() if count >= max(2, _USUAL * counts[stage].total())}
