"""Which heats of a new plan are those of the running one. Their names alone do not say."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, takewhile
from statistics import fmean, median
from typing import NamedTuple, Self

from sccs_fast.model.castings import (
    EARLIER,
    LADLE_CHANGE,
    able_casters,
    casting_minutes,
    in_cast,
    planned_castings,
)
from sccs_fast.model.clock import DAY, Clock
from sccs_fast.model.parts import Cast
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation, Schedule

_BY_POSITION = re.compile(r".+#\d+")
_SHIFTED = 2.5
"""A heat's time in two exports may differ by so many castings, unless its whole cast has moved."""
_COMPARED = 8
"""The times of so many heats say where a cast of placeholders lies among the running heats."""


class Progress(NamedTuple):
    """How far the plant has got with its heats."""

    pours: Mapping[str, Operation]
    """The casting of each heat that is scheduled."""
    reported: Collection[str]
    """The heats that have reports, whether they are scheduled or not."""
    begun: Collection[str]
    at_caster: Collection[str]
    """These two include the heats that are only assumed to have got so far."""

    @classmethod
    def of(cls, schedule: Schedule, started: Collection[Operation], reported: Collection[str], casting: str) -> Self:
        pours = {op.charge: op for op in schedule.operations if op.stage == casting}
        at_caster = {op.charge for op in started if op.stage == casting}
        return cls(pours, reported, {*reported, *(op.charge for op in started)}, at_caster)


def _by_position(cast: Cast) -> list[str]:
    """If one such name is out of its place, the numbers are the plant's own, and name their heats for good."""
    names = [(charge.name, at) for at, charge in enumerate(cast.charges, 1) if _BY_POSITION.fullmatch(charge.name)]
    return [name for name, _ in names] if all(name == in_cast(cast.name, at) for name, at in names) else []


class Matching:
    """`heats` goes from the new plan's names to the running one's. Times are minutes on the `clock`."""

    def __init__(self, running: Plan, new: Plan, progress: Progress, clock: Clock) -> None:
        self.running, self.new, self.progress, self.clock = running, new, progress, clock
        self.was, self.due = planned_castings(running, clock), planned_castings(new, clock)
        self.cast_of = {charge.name: cast for cast in running.casts for charge in cast.charges}
        self.charges, self.new_charges = ({c.name: c for c in plan.charges} for plan in (running, new))
        self.is_timed = new._own_passages is not None
        """Whether the new plan was read from a timed table, whose casts are the runs that its casters have."""
        self.placeholders = {name for cast in new.casts for name in _by_position(cast)} - {*progress.reported}
        """The new plan's heats that are named by their positions, which shift with the window of an export."""
        shared = [name for name in self.due if name in self.was and name not in self.placeholders]
        far = {name for name in shared if self.due[name] > self.was[name] + DAY / 2}
        self.namesakes = far if any(name in progress.at_caster for name in far) else set()
        """If the plant's numbers have started again: the running heats whose names other heats now have."""
        self.heats = {name: name for name in shared if name not in self.namesakes}
        twins = {name: twin for name in shared if (twin := EARLIER.format(name)) in self.was}
        twins = {name: twin for name, twin in twins.items() if self.was[name] > self.was[twin] + DAY / 2}
        self.mistaken = {name for name, twin in twins.items() if self.due[name] < (self.was[name] + self.was[twin]) / 2}
        """The running heats that were taken for namesakes, but whose names the new plan has at the old times again."""
        self.heats |= {name: twins[name] for name in self.mistaken}
        self.taken = {*shared, *self.heats.values()}
        self.queues: dict[str | None, list[str]] = defaultdict(list)
        for name in sorted(self.was, key=self.was.__getitem__):
            self.queues[self.cast_of[name].caster].append(name)
        for cast in sorted(new.casts, key=lambda cast: (not self.shared(cast), self.due[cast.charges[0].name])):
            found = dict(self.between_neighbours(cast) if self.shared(cast) else self.by_time(cast))
            self.heats |= found
            self.taken.update(found.values())
        self.filed = set(self.heats.values())
        """The running heats that the new plan has."""

    def shared(self, cast: Cast) -> list[str]:
        return [self.heats[charge.name] for charge in cast.charges if charge.name in self.heats]

    def is_in_place(self, heat: str) -> bool:
        """Whether neither an edit nor the plant has taken a running heat out of its cast."""
        return heat in self.progress.pours and self.progress.pours[heat].cast == self.cast_of[heat].name

    def has_begun(self, heat: str) -> bool:
        """Of a running heat that the new plan lacks. If that has a heat from before it, the heat was struck out, which
        outranks the mere assumption that it has begun."""
        progress, names = self.progress, (charge.name for charge in self.cast_of[heat].charges)
        is_struck_out = not self.filed.isdisjoint(takewhile(heat.__ne__, names))
        is_certain = heat in progress.reported or heat in progress.at_caster
        return heat in progress.pours and (is_certain or (heat in progress.begun and not is_struck_out))

    def end_of(self, heat: str) -> float:
        return self.was[heat] + casting_minutes(self.charges[heat], able_casters(self.running, self.cast_of[heat])[0])

    def between_neighbours(self, cast: Cast) -> Iterator[tuple[str, str]]:
        """Heats that are not known by name are those that were next to the same known heats."""
        runs = [list(run) for _, run in groupby((c.name for c in cast.charges), self.heats.__contains__)]
        for before, run, after in zip([None, *runs], runs, [*runs[1:], None], strict=False):
            if run[0] in self.heats:
                continue
            anchor = self.heats[before[-1] if before else (after or run)[0]]
            own, is_inside = self.cast_of[anchor], bool(before and after)
            names = self.queues[own.caster] if is_inside or self.is_timed else [charge.name for charge in own.charges]
            if not before:
                names, run = names[::-1], run[::-1]
            free = list(takewhile(lambda name: name not in self.taken, names[names.index(anchor) + 1 :]))
            free = self.without_dropped(free, len(run))
            is_even = len(free) == len(run)
            pairs = zip(run, free, strict=False)
            yield from (
                pair for pair in pairs if self.is_same(*pair, is_even=is_even, is_clear=is_even or not is_inside)
            )

    def without_dropped(self, run: list[str], count: int) -> list[str]:
        """If the new plan has only so many heats in a run's place, those that a dispatcher has dropped are gone."""
        dropped = [name for name in run if name not in self.progress.pours][: max(0, len(run) - count)]
        return [name for name in run if name not in dropped]

    def is_same(self, heat: str, old: str, *, is_even: bool, is_clear: bool) -> bool:
        """Whether a heat is the one that was in its place under another name.

        `is_even` says that as many heats have come there as have gone, and `is_clear` that the place is not in doubt.
        """
        progress = self.progress
        if old in progress.reported or (heat in progress.pours and heat not in self.was):
            return False
        if heat in self.placeholders or _BY_POSITION.fullmatch(old):
            return True
        may_have_left = old in progress.at_caster and not is_even and heat not in progress.reported
        return is_clear and old in progress.pours and self.goes_alike(heat, old) and not may_have_left

    def by_time(self, cast: Cast) -> Iterator[tuple[str, str]]:
        """The heats of a cast that has none which is known by name. They are where the times and routes fit best."""
        names, start = [charge.name for charge in cast.charges], self.due[cast.charges[0].name]
        is_first = all(self.due[k.charges[0].name] >= start for k in self.new.casts if k.caster == cast.caster)
        if run := min(self.runs(cast, is_first), key=lambda run: self.misfit(names, run, is_first), default=None):
            old = self.cast_of[run[0]]
            is_even = (old.name, len(run)) == (cast.name, len(names)) and abs(self.was[run[0]] - start) < 1
            is_clear = is_even and run[0] not in self.progress.at_caster
            pairs = zip(names, self.without_dropped(run, len(names)), strict=False)
            yield from (pair for pair in pairs if self.is_same(*pair, is_even=is_even, is_clear=is_clear))

    def runs(self, cast: Cast, is_first: bool) -> Iterator[list[str]]:
        """The runs of free heats that a cast may be. `is_first` says that it is its caster's first in the new plan."""
        start = self.due[cast.charges[0].name]
        for heat, old in self.cast_of.items():
            off, is_whole = abs(self.was[heat] - start), old.name == cast.name and heat == old.charges[0].name
            is_near = old.caster == cast.caster and off < _SHIFTED * (self.end_of(heat) - self.was[heat])
            if is_near or (is_whole and off < DAY / 2):
                names = self.queues[old.caster] if self.is_timed else [charge.name for charge in old.charges]
                run = list(takewhile(lambda name: name not in self.taken, names[names.index(heat) :]))
                follows_on = is_first and bool(run) and start > self.end_of(run[-1]) - LADLE_CHANGE
                is_moved = is_whole and heat not in self.progress.begun and not self.is_timed
                yield from [run] * (bool(run) and (is_moved or not follows_on))

    def misfit(self, names: Sequence[str], run: Sequence[str], is_first: bool) -> float:
        """In minutes. An export may shift all its times, so their pattern counts for far more than they do."""
        pairs = list(zip(names[:_COMPARED], run, strict=False))
        shift = median(shifts := [self.due[heat] - self.was[old] for heat, old in pairs])
        unlike = fmean(abs(each - shift) for each in shifts) + 10 * fmean(not self.goes_alike(*pair) for pair in pairs)
        opener = self.cast_of[run[0]].charges[0].name
        # A window cuts only each caster's first cast, and most likely one that has begun.
        cutting = 8 * (not is_first) + (opener not in self.progress.begun) if opener != run[0] else 0
        return unlike + abs(shift) / 30 + cutting

    def goes_alike(self, heat: str, old: str) -> bool:
        routes = ([step.stage for step in charge.route] for charge in (self.new_charges[heat], self.charges[old]))
        return next(routes) == next(routes)


def started_by(schedule: Schedule, now: float, clock: Clock) -> Sequence[Operation]:
    """The steps that are reported, or that are taken to have started if silence means that."""
    return [op for op in schedule.operations if op.state != "planned" or clock.minutes(op.start) < now]
