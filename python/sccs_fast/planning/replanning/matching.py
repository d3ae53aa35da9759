"""Which heats and casts of a new plan are those of the running one. Their names alone do not say."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile
from typing import NamedTuple, Self, TypeVar

from sccs_fast.model.castings import (
    LADLE_CHANGE,
    able_casters,
    casting_minutes,
    in_cast,
    is_ladle_change,
    planned_castings,
)
from sccs_fast.model.clock import DAY, Clock
from sccs_fast.model.parts import Cast
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation, Schedule

_BY_POSITION = re.compile(r".+#\d+")
T = TypeVar("T")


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


@dataclass(frozen=True)
class Renaming:
    heats: Mapping[str, str] = field(default_factory=dict)
    casts: Mapping[str, str] = field(default_factory=dict)

    def of(self, item: T) -> T:
        """A copy of anything that has a `charge` or a `cast`."""
        tables = {"charge": self.heats, "cast": self.casts}
        names = {key: table[name] for key, table in tables.items() if (name := getattr(item, key, "")) in table}
        return replace(item, **names) if names else item  # type: ignore[type-var]

    def schedule(self, schedule: Schedule) -> Schedule:
        if not (self.heats or self.casts):
            return schedule
        parts = {key: list(map(self.of, getattr(schedule, key))) for key in _PARTS}
        names = {key: [self.heats.get(name, name) for name in getattr(schedule, key)] for key in _NAMES}
        return replace(schedule, **parts, **names)  # type: ignore[arg-type]


_PARTS, _NAMES = ("operations", "delays", "moves", "concessions", "pins"), ("rerouted", "displaced", "kept")


def _by_position(cast: Cast) -> list[str]:
    """If one such name is out of its place, the numbers are the plant's own, and name their heats for good."""
    names = [(charge.name, at) for at, charge in enumerate(cast.charges, 1) if _BY_POSITION.fullmatch(charge.name)]
    return [name for name, _ in names] if all(name == in_cast(cast.name, at) for name, at in names) else []


class Matching:
    """`heats` and `casts` go from the new plan's names to the running one's. Times are minutes on the `clock`."""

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
        self.taken = {*shared}
        self.queues: dict[str | None, list[str]] = defaultdict(list)
        for name in sorted(self.was, key=self.was.__getitem__):
            self.queues[self.cast_of[name].caster].append(name)
        for cast in sorted(new.casts, key=lambda cast: not self.shared(cast)):
            for heat, old in list(self.between_neighbours(cast) if self.shared(cast) else self.by_time(cast)):
                self.heats[heat] = old
                self.taken.add(old)
        self.filed = set(self.heats.values())
        """The running heats that the new plan has."""
        self.casts: dict[str, str] = {}
        for claim in (self.by_casting, self.by_name, self.by_first_heat, self.by_following_on):
            for cast in (cast for cast in new.casts if cast.name not in self.casts):
                if (old_cast := claim(cast)) and (claim == self.by_casting or old_cast.name not in self.casts.values()):
                    self.casts[cast.name] = old_cast.name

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
            names = self.queues[own.caster] if is_inside else [charge.name for charge in own.charges]
            if not before:
                names, run = names[::-1], run[::-1]
            free = list(takewhile(lambda name: name not in self.taken, names[names.index(anchor) + 1 :]))
            is_even = len(free) == len(run)
            pairs = zip(run, free, strict=False)
            yield from (
                pair for pair in pairs if self.is_same(*pair, is_even=is_even, is_clear=is_even or not is_inside)
            )

    def is_same(self, heat: str, old: str, *, is_even: bool, is_clear: bool) -> bool:
        """Whether a heat is the one that was in its place under another name.

        `is_even` says that as many heats have come there as have gone, and `is_clear` that the place is not in doubt.
        """
        progress = self.progress
        if old in progress.reported:
            return False
        if heat in self.placeholders or _BY_POSITION.fullmatch(old):
            return True
        routes = ([step.stage for step in charge.route] for charge in (self.new_charges[heat], self.charges[old]))
        may_have_left = old in progress.at_caster and not is_even and heat not in progress.reported
        return is_clear and old in progress.pours and next(routes) == next(routes) and not may_have_left

    def by_time(self, cast: Cast) -> Iterator[tuple[str, str]]:
        """The heats of a cast that has none which is known by name."""
        names, start = [charge.name for charge in cast.charges], self.due[cast.charges[0].name]
        for old in sorted(self.running.casts, key=lambda old: old.name != cast.name):
            own = [charge.name for charge in old.charges]
            at = min(range(len(own)), key=lambda at: abs(self.was[own[at]] - start))
            off, half = abs(self.was[own[at]] - start), (self.end_of(own[at]) - self.was[own[at]]) / 2
            is_cut = cast.caster == old.caster and off < (half if own[0] in self.progress.begun else 1)
            is_moved = old.name == cast.name and (own[0] not in self.progress.begun or not at) and off < DAY / 2
            own = own[at:] if is_cut else own
            if (is_cut or is_moved) and self.taken.isdisjoint(own):
                is_even = old.name == cast.name and len(old.charges) == len(names) and abs(self.was[own[0]] - start) < 1
                is_clear = is_even and old.charges[0].name not in self.progress.at_caster
                pairs = zip(names, own, strict=False)
                yield from (pair for pair in pairs if self.is_same(*pair, is_even=is_even, is_clear=is_clear))
                return

    def by_casting(self, cast: Cast) -> Cast | None:
        poured = [heat for heat in self.shared(cast) if heat in self.progress.at_caster and self.is_in_place(heat)]
        return self.cast_of[poured[-1]] if poured else None

    def by_name(self, cast: Cast) -> Cast | None:
        olds = (self.cast_of[heat] for heat in self.shared(cast))
        return next((old for old in olds if old.name == cast.name and self.may_go_on(old, cast)), None)

    def may_go_on(self, old: Cast, cast: Cast) -> bool:
        is_running = any(charge.name in self.progress.at_caster for charge in old.charges)
        return not is_running or None in (old.caster, cast.caster) or cast.caster == old.caster

    def by_first_heat(self, cast: Cast) -> Cast | None:
        """An export may name a cast after the first of its heats that is in the window."""
        heat = next((charge.name for charge in cast.charges if charge.name in self.heats), None)
        if heat is None or not self.may_go_on(old := self.cast_of[known := self.heats[heat]], cast):
            return None
        pour = self.progress.pours.get(known)
        times = (self.was[known], *([self.clock.minutes(pour.start)] if pour else []))
        is_on_time = min(abs(self.due[heat] - time) for time in times) < max(self.new.setup / 2, LADLE_CHANGE)
        is_whole = all(charge.name in self.filed for charge in old.charges)
        return old if is_on_time or is_whole or known in self.progress.begun else None

    def by_following_on(self, cast: Cast) -> Cast | None:
        """A cast of the same name goes on, unless there is time for a setup. In a timed table, any cast goes on that
        follows without a stop, as it would within one file."""
        start = self.due[cast.charges[0].name]
        for old in self.running.casts if not self.shared(cast) else ():
            first, last = old.charges[0].name, old.charges[-1].name
            end, pour = self.end_of(last), self.progress.pours.get(last)
            if None not in (old.caster, cast.caster) and old.caster != cast.caster:
                continue
            if old.name == cast.name and (first in self.progress.begun or start > self.was[last]):
                until = max(end, self.clock.minutes(pour.end) if pour else end) + max(self.new.setup, LADLE_CHANGE)
                if cast.start is None or self.was[first] - 1 < start < until:
                    return old
            if self.is_timed and self.was[last] < start and is_ladle_change(start - end, end - self.was[last]):
                return old
        return None


def started_by(schedule: Schedule, now: float, clock: Clock) -> Sequence[Operation]:
    """The steps that are reported, or that are taken to have started if silence means that."""
    return [op for op in schedule.operations if op.state != "planned" or clock.minutes(op.start) < now]
