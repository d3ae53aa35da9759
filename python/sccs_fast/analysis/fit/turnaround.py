"""A ladle's turnaround, from a log that has the ladles' numbers."""

from collections import defaultdict
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.table import text_of
from sccs_fast.model.clock import DAY

_FEWEST = 10
_SHORT = 5
"""The percentile that counts as the turnaround. Longer pauses include waiting for the next heat."""


class Turnaround(NamedTuple):
    short: float
    usual: float
    """The minutes from the end of a casting to the next tap into the same ladle."""
    pauses: int
    ladles_a_day: float


def turnaround_of(log: Log, casting: str) -> Turnaround | None:
    if (column := log.ladle_column) is None:
        return None
    uses, days = defaultdict(list), defaultdict(set)
    for heat in log.heats:
        first, last = heat.entries[0], heat.entries[-1]
        numbers = {text_of(cell) for entry in heat.entries if not is_nothing(cell := entry.row(column))}
        if len(numbers) == 1 and first is not last and last.stage == casting and first.end and last.end:
            uses[ladle := numbers.pop()].append((first.end, last.end))
            days[first.end // DAY].add(ladle)
    pauses = [tap - end for own in uses.values() for (_, end), (tap, _) in pairwise(sorted(own)) if tap > end]
    if len(pauses) < _FEWEST:
        return None
    short = float(round(np.percentile(pauses, _SHORT)))
    return Turnaround(short, median(pauses), len(pauses), median(map(len, days.values())))
