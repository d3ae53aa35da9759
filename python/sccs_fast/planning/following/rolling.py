"""The rolling plan: a new export of a plant's plan, merged with the plan that is running."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, takewhile
from typing import NamedTuple

from sccs_fast.model.castings import EARLIER, in_cast, planned_end, unused_name, without_first
from sccs_fast.model.clock import DAY, Time
from sccs_fast.model.departures import can_run
from sccs_fast.model.errors import listed
from sccs_fast.model.parts import Cast, Charge
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.replanning.begun import kept_note, renamed_note
from sccs_fast.planning.replanning.going_on import casts_going_on
from sccs_fast.planning.replanning.matching import Matching, Progress
from sccs_fast.planning.replanning.occurrences import LIVE
from sccs_fast.planning.replanning.renaming import Renaming

_MOST_NAMED = 60
_GONE = "{} (gone)"
"""A heat that leaves gives up its name, so that its edits lapse and pass to no other."""
_NEW = "\0"
"""No name has this, so it marks the file's new heats while they stand among the running ones."""


class Rolled(NamedTuple):
    plan: Plan
    renaming: Renaming
    """From the running plan's names to this one's."""
    is_extension: bool
    notes: Sequence[str]
    kept: Collection[str]
    """The heats that the file lacks."""
    added: Collection[str]
    replanned: Collection[str]
    """The heats that the file has put into another cast, or half a day away."""


def are_timed_alike(old: Plan, new: Plan) -> bool:
    a, b = clock_of(old).origin, clock_of(new).origin
    return a is b if a is None or b is None else (a.tzinfo is None) == (b.tzinfo is None)


def rolled(running: Plan, kept: Collection[str], new: Plan, last: Schedule, now: Time) -> Rolled | None:
    """None if the two plans have nothing to do with each other.

    The running plan has no edits in it. Its `kept` heats are those that the last file lacked already.
    """
    if not are_timed_alike(running, new):
        return None
    clock, casting = clock_of(running), running.stages[-1].name
    started = [op for op in last.operations if op.state != "planned"]
    reported = {op.charge for op in (*started, *last.unplanned) if op.is_reported}
    matching = Matching(running, new, Progress.of(last, started, reported, casting), clock)
    known = {(cast.name, cast.caster, cast.start) for cast in running.casts if cast.start is not None}
    if not matching.heats and known.isdisjoint((cast.name, cast.caster, cast.start) for cast in new.casts):
        is_earlier = clock_of(new).minutes(clock.time(min(matching.was.values()))) > planned_end(new) + DAY / 2
        # A plan in minutes may have a minute 0 of its own.
        if is_earlier or (clock.origin is None and min(matching.due.values()) <= clock.minutes(now)):
            return None
    return _Merge(matching, kept, clock.minutes(now)).rolled()


class _Merge:
    """Its sets have the running plan's names of heats. Times are minutes on that plan's clock."""

    def __init__(self, matching: Matching, kept: Collection[str], now: float) -> None:
        self.matching, self.progress, self.kept_before, self.now = matching, matching.progress, {*kept}, now
        self.running, self.new, self.was, self.due = matching.running, matching.new, matching.was, matching.due
        self.going_on = casts_going_on(matching)
        self.is_extension = matching.filed <= {*self.progress.begun}
        self.opening = min(map(self.start_of, self.new.casts))
        self.is_window = any(map(self.is_cut, self.new.casts))
        self.filed = {old: matching.new_charges[name] for name, old in matching.heats.items()}
        self.history = self.over()
        lacking = [name for name in self.was if name not in matching.filed and name not in self.history]
        self.kept = {name for name in lacking if matching.has_begun(name) or self.lies_before_the_file(name)}
        gone = {*lacking, *self.history} - self.kept - {*self.progress.at_caster, *matching.mistaken}
        self.dropped = [name for name in self.was if name in gone and name in self.progress.pours]
        certain = {*self.progress.reported, *self.progress.at_caster}
        self.fixed = {name for name in matching.filed & certain if matching.is_in_place(name)} - self.history
        """The heats that the file moves in vain. An edit or a report holds any that is outside its cast."""
        self.fixed -= {name for cast in self.new.casts for name in self.agreed(cast)}

    def is_ahead(self, heat: str | None, other: str) -> bool:
        """Whether the schedule has a heat before another in one cast."""
        pour, later = self.progress.pours.get(heat or ""), self.progress.pours[other]
        minutes = self.matching.clock.minutes
        return pour is not None and pour.cast == later.cast and minutes(pour.start) < minutes(later.start)

    def agreed(self, cast: Cast) -> Iterator[str]:
        """The fixed heats of a file's cast that have nothing ahead of them which is not so in the schedule."""
        names = [self.matching.heats.get(charge.name) for charge in cast.charges]
        for at, name in enumerate(names):
            if name and name in self.fixed and self.going_on.get(cast.name) == self.matching.cast_of[name].name:
                yield from [name] * all(self.is_ahead(other, name) for other in names[:at])

    def start_of(self, cast: Cast) -> float:
        """When a cast of the file begins. One that only goes on may still have its old start there."""
        start, name = self.due[cast.charges[0].name], self.going_on.get(cast.name)
        olds = [charge.name for charge in self.old_cast(name).charges] if name else []
        ahead = list(takewhile(lambda heat: heat not in self.matching.filed, olds))
        goes_on = ahead and (ahead == olds or ahead[-1] in self.kept_before)
        return max(start, self.matching.end_of(ahead[-1])) if goes_on else start

    def old_cast(self, name: str) -> Cast:
        return next(cast for cast in self.running.casts if cast.name == name)

    def over(self) -> set[str]:
        """The heats that leave the live schedule, or never enter it. A number can be in it only twice."""
        pours, minutes, namesakes = self.progress.pours, self.matching.clock.minutes, self.matching.namesakes
        # A heat that was passed over waits behind its caster's last cast, which every new plan puts further off.
        timed = {*self.progress.at_caster, *self.matching.filed, *filter(self.matching.is_in_place, self.was)}
        ends = {n: max(due, minutes(pours[n].end)) if n in timed and n in pours else due for n, due in self.was.items()}
        ends |= {_NEW + name: due for name, due in self.due.items() if name not in self.matching.heats}
        since = min(self.now, max(self.due.values())) - LIVE
        over = {name for name, end in ends.items() if end < since}
        return {*over, *map(EARLIER.format, namesakes), *self.matching.mistaken}

    def is_cut(self, cast: Cast) -> bool:
        """Whether a cast has lost first heats that have not begun, and the others have kept their times."""
        if (known := self.matching.heats.get(first := cast.charges[0].name)) is None:
            return False
        ahead = [c.name for c in self.matching.cast_of[known].charges if self.was[c.name] < self.was[known]]
        is_lost = bool(ahead) and self.matching.filed.isdisjoint(ahead) and ahead[-1] not in self.progress.begun
        return is_lost and abs(self.due[first] - self.was[known]) < 1

    def lies_before_the_file(self, heat: str) -> bool:
        """Whether a heat that has not begun is lacking only because the export's window opens later."""
        cast, due = self.matching.cast_of[heat], self.was[heat]
        if due < self.now - DAY and cast.charges[0].name not in self.progress.begun:
            return False  # The plant has passed it over for good.
        if any(c.name in self.matching.filed and self.was[c.name] < due for c in cast.charges):
            return False
        if heat in self.matching.namesakes:  # No file can have it beside the new heat of its number.
            return True
        if self.is_extension or heat in self.kept_before:
            return self.was[cast.charges[0].name] < self.opening or cast.name in self.going_on.values()
        return due < self.opening and (self.is_window or due < self.now)

    def rolled(self) -> Rolled:
        claims, pairs = self.going_on, list[tuple[Cast | None, Cast]]()
        pairs += ((old, self.merged(old, [])) for old in self.running.casts if old.name not in claims.values())
        for cast in self.new.casts:
            parts = [each for each in self.new.casts if claims.get(each.name, each) == claims.get(cast.name, cast)]
            if cast is parts[0]:
                old = self.old_cast(claims[cast.name]) if cast.name in claims else None
                pairs.append((old, self.merged(old, list(map(self.in_old_names, parts)))))
        casts, cast_names = self.with_cast_names([(old, cast) for old, cast in pairs if cast.charges])
        heats = self.heat_names()
        plan = self.with_shop(self.with_heat_names(casts, heats))
        kept, known = ({heats.get(name, name) for name in names} for names in (self.kept, self.was))
        added, notes = {charge.name for charge in plan.charges} - known, list(self.notes(heats, plan))
        renaming = Renaming(heats, cast_names)
        return Rolled(plan, renaming, self.is_extension, notes, kept, added, set(self.replanned()))

    def replanned(self) -> Iterator[str]:
        for cast in self.new.casts:
            for heat, old in ((c.name, old) for c in cast.charges if (old := self.matching.heats.get(c.name))):
                is_far = abs(self.due[heat] - self.was[old]) > DAY / 2
                is_moved = self.going_on.get(cast.name) != self.matching.cast_of[old].name
                yield from [heat] * (heat == old and (is_far or (is_moved and not self.matching.is_timed)))

    def in_old_names(self, cast: Cast) -> Cast:
        names = (self.matching.heats.get(charge.name, _NEW + charge.name) for charge in cast.charges)
        return replace(cast, charges=[replace(c, name=name) for c, name in zip(cast.charges, names, strict=True)])

    def merged(self, old: Cast | None, parts: Sequence[Cast]) -> Cast:
        """A cast from the file's `parts`, with each heat of its `old` self that stays behind the one it followed."""
        filed = [charge for part in parts for charge in part.charges]
        charges = [c for c in filed if c.name not in self.fixed and c.name not in self.history]
        olds = [charge.name for charge in old.charges] if old else []
        for at, name in enumerate(olds):
            if name in self.fixed or name in self.kept:
                charges.insert(self.place_of(name, olds[:at], charges), self.as_filed(self.matching.charges[name]))
        if not charges:
            return replace(old or parts[0], charges=())
        first, names = charges[0].name, [charge.name for charge in (parts[0].charges if parts else ())]
        has_started = first in self.progress.reported and first in self.progress.at_caster
        if old and first in olds and (first not in names or has_started or first != names[0]):
            return replace(without_first(self.running, old, _lost(olds, charges)), charges=charges)
        cast = without_first(self.new, parts[0], _lost(names, charges))
        # In a timed table, a cast's name and its own setup depend on what else is in the window.
        setup = old.setup if old and cast.setup is None and self.matching.is_timed else cast.setup
        name = old.name if old and (self.matching.is_timed or olds[0] in self.progress.begun) else cast.name
        return replace(cast, name=name, charges=charges, setup=setup)

    def place_of(self, heat: str, ahead: Sequence[str], charges: Sequence[Charge]) -> int:
        """Behind the last of the heats that were `ahead` of it. A file that lacks it may have caught up with an edit,
        so a heat of the file that is now behind it does not count."""
        pours, places = self.progress.pours, {charge.name: at for at, charge in enumerate(charges)}
        if heat in self.kept and self.matching.is_in_place(heat):
            ahead = [name for name in ahead if name in self.kept or name not in pours or not self.is_ahead(heat, name)]
        return next((places[name] + 1 for name in reversed(ahead) if name in places), 0)

    def as_filed(self, old: Charge) -> Charge:
        """A heat that stays, with what the file says of it if it can still be cast so."""
        own, caster = self.filed.get(old.name, old), self.matching.cast_of[old.name].caster
        return replace(own, name=old.name) if caster is None or can_run(own.route[-1], caster) else old

    def with_cast_names(self, pairs: Sequence[tuple[Cast | None, Cast]]) -> tuple[list[Cast], dict[str, str]]:
        """Give each cast a name of its own. One that is over gives way to any other, and a new one to a running one."""

        def rank(at: int) -> int:
            old, cast = pairs[at]
            if old is None or old.name != cast.name:
                return 1
            is_over = old.charges[-1].name in self.progress.at_caster and old.name not in self.going_on.values()
            return 2 if is_over and not self.matching.is_timed else 0

        names: dict[int, str] = {}
        for at in sorted(range(len(pairs)), key=rank):
            name = pairs[at][1].name
            name = EARLIER.format(name) if rank(at) == 2 and name in names.values() else name
            names[at] = unused_name(name, names.values())
        renamed = {old.name: names[at] for at, (old, _) in enumerate(pairs) if old and old.name != names[at]}
        return [replace(cast, name=names[at]) for at, (_, cast) in enumerate(pairs)], renamed

    def heat_names(self) -> dict[str, str]:
        """The running heats that get other names. A real number replaces any name, and a position none."""
        matching = self.matching
        names = {old: new for new, old in matching.heats.items() if new != old and new not in matching.placeholders}
        twins = self.was.keys() & map(EARLIER.format, matching.namesakes)
        names |= {name: _GONE.format(name) for name in (*twins, *matching.mistaken)}
        return names | {name: EARLIER.format(name) for name in matching.namesakes}

    def with_heat_names(self, casts: Sequence[Cast], renamed: Mapping[str, str]) -> list[Cast]:
        """A new placeholder is named by its position, or by the next number that is free."""
        taken = {*self.was, *(self.due.keys() - self.matching.placeholders)}

        def named(cast: Cast, position: int, charge: Charge) -> Charge:
            name = renamed.get(charge.name, charge.name.removeprefix(_NEW))
            if charge.name.startswith(_NEW) and name in self.matching.placeholders:
                taken.add(name := next(n for at in count(position) if (n := in_cast(cast.name, at)) not in taken))
            return charge if name == charge.name else replace(charge, name=name)

        return [replace(k, charges=[named(k, at, c) for at, c in enumerate(k.charges, 1)]) for k in casts]

    def with_shop(self, casts: Sequence[Cast]) -> Plan:
        """The new plan's shop. What it says of its own time does not bind the heats from before that."""
        new, minutes = self.new, self.matching.clock.minutes
        earliest, downtime = new.earliest_start, list(new.downtime)
        if not self.kept <= {*self.progress.at_caster}:
            before = self.running.earliest_start
            earliest = None if before is None or earliest is None else min(before, earliest, key=minutes)
        if self.is_extension or self.is_window:
            own = (stop for stop in self.running.downtime if stop not in downtime)
            downtime += (stop for stop in own if minutes(stop.end) > self.now and minutes(stop.start) < self.opening)
        return replace(new, casts=casts, earliest_start=earliest, downtime=downtime)

    def notes(self, renamed: Mapping[str, str], plan: Plan) -> Iterator[str]:
        matching, progress = self.matching, self.progress
        if self.dropped:
            yield f"the plan no longer has these heats, so they were dropped: {listed(self.dropped, _MOST_NAMED)}"
        waiting = [name for name in self.was if name in self.kept and name not in progress.at_caster]
        if struck := [name for name in waiting if not self.lies_before_the_file(name)]:
            yield kept_note(struck)
        if numbered := [f"{old} is now {new}" for old, new in renamed.items() if old in matching.filed]:
            yield renamed_note(numbered)
        if matching.namesakes:
            example = EARLIER.format(min(matching.namesakes))
            yield f"the plan uses heat numbers again, so their former heats now have names such as {example}"
        ahead, filed = _heats_ahead(plan.casts), _heats_ahead(self.new.casts)
        held = (name for name in self.was if name in self.fixed and name not in progress.at_caster and name in filed)
        if moved := [name for name in held if filed[name] not in (ahead[name], *matching.placeholders)]:
            yield f"the plan moves heats that have begun, but these keep their places: {listed(moved)}"


def _lost(names: Sequence[str], charges: Sequence[Charge]) -> int:
    """How many of a cast's first heats are no longer in it."""
    left = {charge.name for charge in charges}
    return next((at for at, name in enumerate(names) if name in left), 0)


def _heats_ahead(casts: Sequence[Cast]) -> dict[str, str | None]:
    pairs = (zip(cast.charges, (None, *cast.charges), strict=False) for cast in casts)
    return {charge.name: ahead.name if ahead else None for own in pairs for charge, ahead in own}
