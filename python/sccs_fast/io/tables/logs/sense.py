"""Checks a reading for sense before it is used. A note is no place to say that most of a table was lost."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from itertools import pairwise

from sccs_fast.io.tables.logs.heats import Heat
from sccs_fast.io.tables.logs.layout import Layout
from sccs_fast.io.tables.logs.log import OUTSIDE, Log
from sccs_fast.io.tables.logs.runs import CAST_TWICE, UNCAST
from sccs_fast.io.tables.sheet import Sheet, lines_to_add
from sccs_fast.model.clock import DAY
from sccs_fast.model.errors import Fault, InputError, shown

_FEWEST = 3
"""So few rows or heats show no pattern."""
_NEARLY_ALL = 0.8
_RARE = 0.1
"""A stage that fewer of the heats pass than this may well serve only those that are never cast."""
_NEAR = 3 * 60
"""A heat reaches its caster within this many minutes of its last treatment."""
_WAY_OUT = "If the table is meant that way, give --partial"


def require_clock_times(log: Log) -> None:
    """A column of dates that is taken for the times makes every step last for whole days, or for no time."""
    if log.clock.origin is None:
        return
    spans = [e for heat in log.heats[:200] for e in heat.entries if e.start is not None and e.end is not None]
    if len(spans) >= _FEWEST and all((e.start or 0) % DAY == (e.end or 0) % DAY == 0 for e in spans):
        cause = "the starts and ends are dates with no clock times; were those cut off, or are they in other columns?"
        raise InputError(Fault(log.sheet.place(spans[0].row), cause))


def require_no_revisions(sheet: Sheet, layout: Layout, heats: Sequence[Heat]) -> None:
    """A plan has a heat twice within a day, and an unread column has a value that only the second of each pair has."""
    by_name = defaultdict(list)
    for heat in sorted((heat for heat in heats if heat.name), key=lambda heat: heat.row.number):
        by_name[heat.name].append(heat)
    again = [b for own in by_name.values() for a, b in pairwise(own) if abs((a.start or 0) - (b.start or 0)) < DAY]
    for column in sheet.other_columns(layout.read) if len(again) > 1 and not sheet.options.partial else ():
        later, first = {heat.row(column) for heat in again}, {own[0].row(column) for own in by_name.values()}
        if len(later) <= len(again) / 2 and later.isdisjoint(first) and sheet.title(column) not in sheet.table.roles:
            lines = lines_to_add("columns", {sheet.title(column): "modified"})
            cause = f"{len(again):,} heats are listed again, as {again[0].name} is"
            cause += ", and only this column tells the rows apart"
            advice = f"If it is their time of change or their revision, {lines}"
            raise InputError(Fault(sheet.place(None, column), f"{cause}. {_WAY_OUT}. {advice}"))


class Sense:
    """Made before a log's heats are sorted out, so that it knows what the table had."""

    def __init__(self, log: Log, casting: str) -> None:
        self.log, self.casting = log, casting
        self.rows = len({entry.row.number for heat in log.heats for entry in heat.entries})
        self.steps = Counter(entry.stage for heat in log.heats for entry in heat.entries)

    def require_plan(self, heats: Sequence[Heat], furnaces: Collection[str]) -> None:
        """`heats` are those that will be scheduled. Each should have a step on one of the `furnaces`."""
        if not self.log.sheet.options.partial and (
            cause := self.lost_rows(heats) or self.lost_stage(heats) or self.unmelted(heats, furnaces)
        ):
            raise InputError(Fault(self.log.sheet.place(), f"{cause}. {_WAY_OUT}"))

    def require_history(self, rows_used: int) -> None:
        log = self.log
        if log.sheet.options.partial:
            return
        cast = [heat for heat in log.heats if heat.entries[-1].stage == self.casting]
        alone = sum(heat.entries[0].stage == self.casting for heat in cast)
        stages = {entry.stage for heat in cast for entry in heat.entries}
        if _is_most(alone, len(cast)):
            cause = f"{alone:,} of {len(cast):,} cast heats have no step but their casting{self.spellings(cast)}"
        elif lost := next(
            (s for s, n in self.steps.items() if s not in stages and n >= max(_FEWEST, len(cast) / 2)), None
        ):
            cause = f"none of the {self.steps[lost]:,} steps on {lost} is of a heat that is cast"
            cause += self.spellings(cast, lost)
        elif _is_most(self.rows - rows_used, self.rows):
            kind, entries = max(log.corrections.kinds.items(), key=lambda pair: len(pair[1]))
            cause = f"only {rows_used:,} of {self.rows:,} rows can be used. {kind}: {len(entries):,}"
        else:
            return
        raise InputError(Fault(log.sheet.place(), f"{cause}. {_WAY_OUT}"))

    def lost_rows(self, heats: Sequence[Heat]) -> str | None:
        kinds = self.log.corrections.kinds
        total = self.rows + len(kinds.get(OUTSIDE, ()))
        lost = total - len({entry.row.number for heat in heats for entry in heat.entries})
        twice = kinds.get(CAST_TWICE, [])
        column = self.log.sheet.title(self.log.layout.fields["charge"])
        if len(twice) >= _FEWEST and len(twice) > len(heats) / 2:
            return (
                f"{len(twice):,} of {len(heats) + len(twice):,} castings would be left out, since their heat has been "
                f"cast before, as {twice[0].charge} has. Column {column} "
                "may hold something else, such as ladles or casts"
            )
        if not _is_most(lost, total):
            return None
        if len(kinds.get(OUTSIDE, ())) > lost / 2:
            why = f"their units are not in the shop, such as {shown(kinds[OUTSIDE][0].detail)}"
        else:
            why = f"{len(kinds.get(UNCAST, ())):,} heats never reach a caster" + (
                self.spellings(heats) or f", so times of {self.casting} may be missing"
            )
        return f"{lost:,} of {total:,} rows would be left out, since {why}"

    def lost_stage(self, heats: Sequence[Heat]) -> str | None:
        """A stage that the table has for many heats, and the plan for hardly any."""
        log, kept = self.log, Counter(entry.stage for heat in heats for entry in heat.entries)
        scheduled = {entry.row.number for heat in heats for entry in heat.entries}
        for stage in (stage.name for stage in log.lexicon.stages if stage.name != self.casting):
            untimed = [row for row in log.untimed.get(stage, ()) if log.layout.by_operation or row.number in scheduled]
            had = self.steps[stage] + len(untimed)
            if had - kept[stage] >= max(_NEARLY_ALL * had, _RARE * len(heats), _FEWEST):
                head = f"{stage} would be stripped from {had - kept[stage]:,} of the {had:,} heats that go there"
                if len(untimed) > had / 2:
                    return f"{head}, since they have no times for it, as in {log.sheet.place(untimed[0])}"
                return f"{head}, since those never reach a caster{self.spellings(heats, stage)}"
        return None

    def unmelted(self, heats: Sequence[Heat], furnaces: Collection[str]) -> str | None:
        without = [heat for heat in heats if all(entry.stage not in furnaces for entry in heat.entries)]
        if not _is_most(len(without), len(heats)) and len(without) < len(heats):
            return None
        furnace = next(iter(furnaces))
        why = self.spellings(heats, furnace) or (
            f". The table has {self.steps[furnace]:,} such steps, so a sheet, a file or two columns may be "
            "missing. A `route` column adds steps at the shop's standard minutes"
        )
        return f"{len(without):,} of {len(heats):,} heats would have no step on {furnace}{why}"

    def spellings(self, cast: Sequence[Heat], stage: str | None = None) -> str:
        """Name a heat that is never cast, and a cast one that lacks its stages and may be the same."""
        known, pairs = set(map(id, cast)), []
        uncast = [
            h for h in self.log.heats if id(h) not in known and (not stage or any(e.stage == stage for e in h.entries))
        ]
        for lost in uncast[:20]:
            stages, end = {entry.stage for entry in lost.entries}, lost.entries[-1].start or 0
            for heat in cast[:2000]:
                if stages.isdisjoint(e.stage for e in heat.entries) and 0 < (heat.entries[-1].start or 0) - end < _NEAR:
                    pairs.append((SequenceMatcher(None, lost.name or "", heat.name or "").ratio(), lost, heat))
        if not pairs:
            return ""
        _, lost, heat = max(pairs, key=lambda pair: pair[0])
        return (
            f". The likely cause is that heats are numbered in two ways, such as {shown(lost.name)} on "
            f"{lost.entries[-1].stage} and {shown(heat.name)} on {self.casting}"
        )


def _is_most(part: int, whole: int) -> bool:
    return part >= _FEWEST and part > whole / 2
