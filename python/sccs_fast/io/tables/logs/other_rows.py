"""The rows of a log that have times but no stage of the shop: sums of other rows, and the work of other plants."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sccs_fast.io.tables.cells.heat_numbers import spelling
from sccs_fast.io.tables.logs.heats import Entry, Heat

_ROUNDING = 1


class Stray(NamedTuple):
    heat: Heat
    """The row, as a heat whose one entry has no stage."""
    code: str | None
    """What the row gives as its stage or its machine, if anything."""


def group_rows(strays: Sequence[Stray], heats: Sequence[Heat]) -> list[Stray]:
    """The rows with no stage and no machine that span several operations: of their heat, their cast, or all."""
    members: dict[tuple[str, str | None], list[Entry]] = defaultdict(list)
    for heat in heats:
        members["heat", heat.name] += heat.entries
        members["cast", heat.cast] += heat.entries

    everything = [entry for heat in heats for entry in heat.entries]

    def spans_several(row: Heat) -> bool:
        start, end = row.entries[0].start, row.entries[0].end
        own = members.get(
            ("heat", row.name) if row.name else ("cast", row.cast),
            members.get(("cast", row.cast or row.name), everything),
        )
        starts = [entry.start for entry in own if entry.start is not None]
        return (
            start is not None
            and sum(start - _ROUNDING <= time <= (time if end is None else end) for time in starts) > 1
        )

    return [stray for stray in strays if stray.code is None and spans_several(stray.heat)]


def foreign_codes(strays: Sequence[Stray], heats: Sequence[Heat], casting: str) -> set[str]:
    """The unknown units that no heat passes on its way to a caster, such as a rolling mill's."""
    poured = {
        spelling(heat.name): min((e.start or 0 for e in heat.entries if e.stage == casting), default=math.inf)
        for heat in heats
        if heat.name
    }
    passed = {
        code for row, code in strays if row.name and (row.start or 0) <= poured.get(spelling(row.name), -math.inf)
    }
    return {code for _, code in strays if code and code not in passed and heats}
