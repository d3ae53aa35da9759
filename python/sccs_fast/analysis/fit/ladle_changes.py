"""The ladle changes of a log: each casting with the one that it follows on its caster."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.io.tables.logs.heats import Heat
from sccs_fast.model.castings import FOLLOWS_ON

_MISSING_HEAT = 0.75
"""Without casts in the log, a stop of this share of a casting is a heat that the log lacks, or the end of a cast."""


class Pour(NamedTuple):
    heat: Heat
    start: float
    minutes: float


Run = list[Pour]
"""Castings that were meant to follow each other without a stop. Each is its heat's last entry."""


def caster_runs(heats: Sequence[Heat], casting: str, usual: float, setup: float) -> list[Run]:
    """The runs in order of start. One ends at a stop before another cast, or, if the log names none, at a long stop."""
    by_caster = defaultdict(list)
    for heat in heats:
        last = heat.entries[-1]
        if last.stage == casting and last.start is not None and last.length and last.length < 3 * usual:
            by_caster[last.machine or heat.cast].append(Pour(heat, last.start, last.length))
    longest = min(_MISSING_HEAT * usual, setup or usual)
    runs: list[Run] = []
    for caster, pours in by_caster.items():
        pours.sort(key=lambda pour: pour.start)
        runs.append(pours[:1])
        for before, pour in pairwise(pours):
            stop, cast = pour.start - before.start - before.minutes, pour.heat.cast
            is_break = cast == before.heat.cast and 0 < stop < (2 * usual + setup if cast else longest)
            is_new = cast and before.heat.cast not in (None, cast) and stop >= min(setup, longest) > 0
            if caster and (is_break or abs(stop) < FOLLOWS_ON * usual) and not is_new:
                runs[-1].append(pour)
            else:
                runs.append([pour])
    return sorted(runs, key=lambda run: (run[0].start, run[0].heat.name or ""))
