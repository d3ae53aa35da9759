"""Infers the days of a log that has only clock times, or one date for a whole heat."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from sccs_fast.io.tables.logs.heats import Heat
from sccs_fast.model.clock import DAY

_LONGEST_PAST_MIDNIGHT = 12 * 60
"""An end before its start is on the next day, if that makes the step no longer than this."""
_DAY_STARTS = range(60, 13 * 60, 60)
_DOUBT = 90
"""Within this many minutes of the start of the plant's day, a heat may be dated either way."""
_SAMPLE = 2000
_CELL = 10


def past_midnight(heat: Heat, *, one_date: bool) -> bool:
    """Move what follows midnight to the next day. With `one_date`, the heat starts after its longest pause."""
    moved = False
    starts = sorted(entry.start for entry in heat.entries if entry.start is not None) if one_date else []
    if len(starts) > 1 and DAY / 2 < starts[-1] - starts[0] < DAY:
        pause, first = max((later - earlier, later) for earlier, later in pairwise(starts))
        for entry in heat.entries if pause > starts[0] + DAY - starts[-1] else ():
            if entry.start is not None and entry.start < first:
                entry.shift(DAY)
                moved = True
    for entry in heat.entries:
        if (
            entry.start is not None
            and entry.end is not None
            and 0 < entry.end + DAY - entry.start <= _LONGEST_PAST_MIDNIGHT
        ):
            entry.end_at(entry.end + DAY)
            moved = True
    return moved


def follow_on(heats: Sequence[Heat]) -> None:
    """With no dates at all, each heat is on the day that brings it nearest to the one above it."""
    before = None
    for heat in heats:
        if (start := heat.start) is not None:
            shift = 0 if before is None else DAY * round((before - start) / DAY)
            _shift(heat, shift)
            before = start + shift


def plant_day(heats: Sequence[Heat]) -> tuple[int, list[Heat]]:
    """A plant's day may start in the morning, so that its small hours bear the date before.

    That shows as heat numbers that jump back in time, or as heats that hold one machine at once. Return the minute at
    which the day starts, and the heats that were moved.
    """
    timed = sorted((heat for heat in heats if heat.start is not None), key=lambda heat: heat.start or 0)
    pairs = _neighbours(timed)

    def dated(heat: Heat, day_start: int) -> float:
        return (heat.start or 0) + DAY * (_clock(heat) < day_start)

    def jumps(day_start: int) -> int:
        return sum(dated(after, day_start) < dated(before, day_start) - DAY / 2 for before, after in pairs[:_SAMPLE])

    def clashes(day_start: int) -> int:
        cells = [cell for heat in timed[:_SAMPLE] for cell in _cells(heat, DAY * (_clock(heat) < day_start))]
        return (len(cells) - len(set(cells))) * _CELL // 60

    best = ((min(_DAY_STARTS, key=evidence), evidence) for evidence in (jumps, clashes))
    day_start = next((start for start, faults in best if faults(start) <= min(faults(0) / 2, faults(0) - 2)), 0)
    if not day_start:
        return 0, []
    starts = {id(heat): dated(heat, day_start) for heat in timed}
    beside = defaultdict(list)
    for before, after in pairs:
        beside[id(before)].append(after)
        beside[id(after)].append(before)
    moved = []
    for heat in sorted(timed, key=lambda heat: -abs(_clock(heat) - day_start)):
        own, near = heat.start or 0, [starts[id(other)] for other in beside[id(heat)]]
        if abs(_clock(heat) - day_start) < _DOUBT and near:
            gain = sum(abs(own - time) - abs(own + DAY - time) for time in near)
            starts[id(heat)] = own + DAY * (gain > 0) if abs(gain) > DAY / 2 else starts[id(heat)]
        if starts[id(heat)] > own:
            moved.append(heat)
    for heat in moved:
        _shift(heat, DAY)
    return day_start, moved


def _neighbours(heats: Sequence[Heat]) -> list[tuple[Heat, Heat]]:
    """The heats whose numbers follow each other."""
    parts = ((re.fullmatch(r"(.*?)(\d{1,15})", heat.name or ""), heat) for heat in heats)
    numbered = {(found[1], int(found[2])): heat for found, heat in parts if found}
    return [(heat, after) for (series, n), heat in numbered.items() if (after := numbered.get((series, n + 1)))]


def _clock(heat: Heat) -> float:
    return (heat.start or 0) % DAY


def _shift(heat: Heat, minutes: float) -> None:
    for entry in heat.entries:
        entry.shift(minutes)


def _cells(heat: Heat, shift: float) -> list[tuple[str, int]]:
    """The spans of ten minutes for which a heat holds each machine."""
    return [
        (entry.machine, cell)
        for entry in heat.entries
        if entry.machine and entry.start is not None and entry.end is not None and entry.end - entry.start < DAY / 4
        for cell in range(round((entry.start + shift) / _CELL), round((entry.end + shift) / _CELL))
    ]
