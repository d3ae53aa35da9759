"""The nights in which the plant's clocks change. With the shop's time zone they are put right, and else pointed out."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from statistics import median

from sccs_fast.io.tables.headers.meanings import usual_stage
from sccs_fast.io.tables.headers.words import FURNACES
from sccs_fast.io.tables.logs.heats import Entry, Heat, in_route_order
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.times import Folds
from sccs_fast.model.clock import DAY, Clock
from sccs_fast.model.errors import note
from sccs_fast.model.zones import local

_HOUR = 60
_MINUTE = dt.timedelta(minutes=1)
_QUARTER = 15
"""Clocks change only at multiples of this many minutes."""
_MOST_IN_DOUBT = 8
"""So many times of one heat are tried in both readings."""
_USUAL_GAP = 10
_IMPOSSIBLE = 10
"""A minute by which a heat goes back in time counts for this many that are only unusual."""
_CLASH = 3
"""The same for a minute in which two heats hold one machine."""
_PASSES = 3
_SAMPLE = 500
_SUNDAY, _MONTHS, _SMALL_HOURS = 6, (3, 4, 9, 10, 11), range(4)
"""When the clocks change, nearly everywhere."""
_ABOUT = 25


def _usual_minutes(heats: Sequence[Heat]) -> dict[str, float]:
    lengths = defaultdict(list)
    for entry in (entry for heat in heats[:_SAMPLE] for entry in heat.entries if entry.length):
        lengths[entry.stage].append(entry.length or 0)
    return {stage: median(own) for stage, own in lengths.items()}


class TrueTimes:
    """Turns a log's minutes on the plant's clocks into minutes that have really passed."""

    def __init__(self, log: Log, origin: dt.datetime, zone: dt.tzinfo, folds: Folds) -> None:
        self.log, self.origin, self.zone, self.folds = log, origin, zone, folds
        self.clock = Clock(local(origin, zone), zone, is_named=True)
        self.usual, self.order = _usual_minutes(log.heats), [stage.name for stage in log.lexicon.stages]
        self.shifts = cache(self._shifts)
        self.by_minutes = {g.stage for g in log.layout.groups if "end" not in g.parts}
        """The stages whose ends follow from their minutes, and were not read off a clock. None stands for all."""

    def _shifts(self, quarter: int) -> tuple[float, float]:
        """What must be added to a clock time, in its first reading and in its second."""
        wall = self.origin + quarter * _QUARTER * _MINUTE
        first, second = (self.clock.minutes(wall.replace(fold=fold)) - quarter * _QUARTER for fold in (0, 1))
        return first, second

    def apply(self, now: float | None) -> None:
        """`now` is the true minute of a replan. Of two readings of a start, the last before it is the likelier."""
        nights: dict[int, list[tuple[Heat, list[list[Entry]]]]] = defaultdict(list)
        for heat in self.log.heats:
            choices = [self.readings(heat, entry, time) for entry in heat.entries for time in (entry.start, entry.end)]
            doubts = [at for at, own in enumerate(choices) if len(own) > 1]
            for at in doubts[_MOST_IN_DOUBT:]:
                choices[at] = choices[at][:1]
            options = [self.retimed(heat, times) for times in product(*choices)]
            if doubts:
                kind = "Times in the hour that comes twice were read as fits their heat and their machine best"
                self.log.corrections.add(kind, heat.entries[doubts[0] // 2].row.number, heat.name)
                nights[round((choices[doubts[0]][0] or 0) / DAY)].append((heat, options))
            heat.entries = min(options, key=lambda entries: self.oddness(entries, now)) if doubts else options[0]
        for night in nights.values():
            self.resolve_clashes(night, now)
        self.log.clock = self.clock

    def resolve_clashes(self, night: Sequence[tuple[Heat, list[list[Entry]]]], now: float | None) -> None:
        """A step that lies wholly in that hour may fit its heat either way, but its machine is free only once."""
        for heat, options in [*night] * _PASSES:
            others = [entry for other, _ in night if other is not heat for entry in other.entries]
            costs = [self.oddness(entries, now) + _CLASH * _overlap(entries, others) for entries in options]
            heat.entries = options[costs.index(min(costs))]

    def readings(self, heat: Heat, entry: Entry, time: float | None) -> Sequence[float | None]:
        if time is None:
            return [None]
        first, second = self.shifts(int(time // _QUARTER))
        if first > second and not self.is_by_minutes(entry):
            kind = "Times in the hour that the clocks skip were read as if they had not changed yet"
            self.log.corrections.add(kind, entry.row.number, heat.name, entry.stage)
        if first >= second:
            return [time + first]
        return [time + (first, second)[fold] for fold in sorted(self.folds.get((entry.row.number, time), (0, 1)))]

    def is_by_minutes(self, entry: Entry) -> bool:
        return not self.by_minutes.isdisjoint((None, entry.stage))

    def retimed(self, heat: Heat, times: Sequence[float | None]) -> list[Entry]:
        entries = []
        for entry, start, end in zip(heat.entries, times[::2], times[1::2], strict=True):
            length = entry.length
            if start is not None and end is not None:
                length = length if self.is_by_minutes(entry) else end - start
                end = start + (length or 0)
            entries.append(replace(entry, start=start, end=end, length=length if length and length > 0 else None))
        return in_route_order(entries, self.order)

    def oddness(self, entries: Sequence[Entry], now: float | None) -> float:
        """How far a heat's steps and the gaps between them are from the usual."""

        def off(minutes: float, usual: float) -> float:
            return abs(minutes - usual) - _IMPOSSIBLE * min(minutes, 0)

        total = 0.0
        for entry in entries:
            if entry.start is not None and entry.end is not None:  # A step varies less than a wait does.
                total += 2 * off(entry.end - entry.start, self.usual.get(entry.stage, 0))
            if entry.start is not None and now is not None:
                total += _HOUR / 2 if entry.start > now else (now - entry.start) / DAY
        for before, after in pairwise(entries):
            total += _IMPOSSIBLE * _HOUR * _is_backward(before.stage, after.stage)
            end = (
                before.end
                if before.start is None or before.end is not None
                else before.start + self.usual.get(before.stage, 0) + _HOUR / 2
            )
            if after.start is not None and end is not None:  # A step with no end is most likely still running.
                total += off(after.start - end, _USUAL_GAP)
        return total


def _is_backward(stage: str, following: str) -> bool:
    """Refining comes after the furnace, and nothing comes after casting."""
    before, after = usual_stage(stage), usual_stage(following)
    return before == "CC" or (before is not None and after in FURNACES)


def _overlap(entries: Sequence[Entry], others: Sequence[Entry]) -> float:
    """The minutes for which two heats would hold one machine."""
    return sum(
        max(0, min(one.end, other.end) - max(one.start, other.start))
        for one, other in product(entries, others)
        if one.machine and one.machine == other.machine
        if one.start is not None and one.end is not None and other.start is not None and other.end is not None
    )


def note_clock_change(log: Log) -> None:
    """A change of the clocks makes the steps that run at that moment an hour too long, or an hour too short."""
    if (origin := log.clock.origin) is None or origin.tzinfo:
        return
    by_night, usual = defaultdict(list), _usual_minutes(log.heats)
    for heat in log.heats:
        by_night[round((heat.start or 0) / DAY)].append(heat)
    for day, heats in sorted(by_night.items()):
        date = origin + dt.timedelta(days=day)
        if date.weekday() != _SUNDAY or date.month not in _MONTHS:
            continue
        steps = [
            (e.start - day * DAY, e.end - day * DAY, e.end - e.start - usual[e.stage])
            for heat in heats
            for e in heat.entries
            if e.start is not None and e.end is not None and e.stage in usual
        ]
        if change := next((found for hour in _SMALL_HOURS if (found := _change_at(hour * _HOUR, steps))), None):
            note(
                f"the clocks seem to go {change} in the night to {date:%Y-%m-%d}, and the steps across that moment are "
                'an hour off. To have them right, name the zone in the shop, as in time_zone = "Europe/Berlin"'
            )


def _change_at(minute: float, steps: Sequence[tuple[float, float, float]]) -> str | None:
    """Each step has its start, its end, and the minutes by which it is longer than usual."""
    skipped = not any(minute < time < minute + _HOUR for step in steps for time in step[:2])
    across = [excess for start, end, excess in steps if start <= minute and end >= minute + _HOUR]
    if skipped and len(across) > 1 and abs(median(across) - _HOUR) < _ABOUT:
        return "forward"
    back = [excess for _, end, excess in steps if minute <= end < minute + _HOUR and abs(excess + _HOUR) < _ABOUT]
    return "back" if len(back) > 1 else None
