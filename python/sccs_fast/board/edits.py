"""What a dispatcher has overruled. Each edit is handed to `replan` as a pin, a report or a change of the plan."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.errors import InputError, note
from sccs_fast.model.parts import Cast, Downtime
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation, Pin, Schedule
from sccs_fast.planning.actuals import Actual

_OUTAGE_KEPT = 7 * 24 * 60
"""An outage outranks the log for so many minutes after its end, since the log may never say that it has ended."""
_OUTAGE_SHOWN = 60


@dataclass(frozen=True)
class Edit:
    number: int
    """The version that it made."""
    words: Phrase

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        """The casts as it leaves them, or None if it no longer applies to the `given` plan."""
        return casts

    def pins(self) -> list[Pin]:
        """These are given to one replan, and the schedule carries them from then on."""
        return []

    def reports(self, schedule: Schedule, now: Time, clock: Clock) -> list[Actual | Downtime]:
        """These are given to every replan."""
        return []

    def made(self, schedule: Schedule) -> Schedule:
        """The old schedule without what would outrank this edit, for the replan that makes it."""
        return schedule

    def renewed(self, schedule: Schedule, clock: Clock) -> Schedule:
        """The old schedule for each later replan."""
        return schedule

    def undone(self, schedule: Schedule, earlier: Schedule, clock: Clock) -> Schedule:
        """A schedule without what it carries of this edit. The `earlier` one is from before the edit."""
        return schedule

    def is_over(self, schedule: Schedule, now: Time, clock: Clock) -> bool:
        """Whether no later replan needs it."""
        return False

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        """Whether it is too late to undo it. The `poured` heats have gone to their casters."""
        return False


@dataclass(frozen=True)
class StepPin(Edit):
    """With neither a machine nor a start, it lifts the step's pin."""

    charge: str
    step: int
    machine: str | None
    start: Time | None

    def pins(self) -> list[Pin]:
        return [Pin(self.charge, self.step, self.machine, self.start)]

    def is_own(self, pin: Pin) -> bool:
        """The step's number changes if the heat has an extra treatment before it."""
        return (pin.charge, pin.machine, pin.start) == (self.charge, self.machine, self.start)

    def undone(self, schedule: Schedule, earlier: Schedule, clock: Clock) -> Schedule:
        restored = [pin for pin in earlier.pins if (pin.charge, pin.step) == (self.charge, self.step)]
        own = min(filter(self.is_own, schedule.pins), key=lambda pin: abs(int(pin.step) - self.step), default=None)
        return replace(schedule, pins=[*(pin for pin in schedule.pins if pin != own), *restored])

    def is_over(self, schedule: Schedule, now: Time, clock: Clock) -> bool:
        if (self.machine, self.start) != (None, None):
            return not any(map(self.is_own, schedule.pins))
        ahead = {(op.charge, op.step) for op in schedule.operations if op.state == "planned"}
        return (self.charge, self.step) not in ahead - {(pin.charge, pin.step) for pin in schedule.pins}


@dataclass(frozen=True)
class Overrun(Edit):
    """A running step is expected to end later. The log's real end outranks that, and so does a clock that passes it."""

    charge: str
    stage: str
    end: Time

    def step(self, schedule: Schedule) -> Operation | None:
        own = (op for op in reversed(schedule.operations) if (op.charge, op.stage) == (self.charge, self.stage))
        return next((op for op in own if op.state != "planned"), None)

    def has_set(self, op: Operation | None, clock: Clock) -> bool:
        return op is not None and abs(clock.minutes(op.end) - clock.minutes(self.end)) < TOLERANCE

    def reports(self, schedule: Schedule, now: Time, clock: Clock) -> list[Actual | Downtime]:
        op = self.step(schedule)
        if op is None or self.is_over(schedule, now, clock):
            return []
        return [Actual(op.charge, op.step, op.start, self.end, op.machine, f"the delay of {op.charge}")]

    def renewed(self, schedule: Schedule, clock: Clock) -> Schedule:
        op = self.step(schedule)
        return _with(schedule, op, replace(op, state="started")) if op and self.has_set(op, clock) else schedule

    def undone(self, schedule: Schedule, earlier: Schedule, clock: Clock) -> Schedule:
        op, before = self.step(schedule), self.step(earlier)
        return _with(schedule, op, before) if op and before and self.has_set(op, clock) else schedule

    def is_over(self, schedule: Schedule, now: Time, clock: Clock) -> bool:
        op = self.step(schedule)
        has_ended = op is None or (op.state == "done" and clock.minutes(op.end) <= clock.minutes(now))
        return has_ended or clock.minutes(self.end) <= clock.minutes(now)


def _with(schedule: Schedule, old: Operation, new: Operation) -> Schedule:
    return replace(schedule, operations=[new if op is old else op for op in schedule.operations])


@dataclass(frozen=True)
class Outage(Edit):
    machine: str
    start: Time
    end: Time | None

    def reports(self, schedule: Schedule, now: Time, clock: Clock) -> list[Actual | Downtime]:
        return [Downtime(self.machine, self.start, self.end)]  # type: ignore[arg-type]

    def undone(self, schedule: Schedule, earlier: Schedule, clock: Clock) -> Schedule:
        def is_own(stop: Downtime) -> bool:
            ends_after = clock.minutes(stop.end) > clock.minutes(self.start)
            starts_before = self.end is None or clock.minutes(stop.start) < clock.minutes(self.end)
            return stop.machine == self.machine and ends_after and starts_before

        others = [stop for stop in schedule.downtime if (stop.machine, stop.start) != (self.machine, self.start)]
        return replace(schedule, downtime=list(dict.fromkeys([*others, *filter(is_own, earlier.downtime)])))

    def is_over(self, schedule: Schedule, now: Time, clock: Clock) -> bool:
        return self.end is not None and clock.minutes(self.end) < clock.minutes(now) - _OUTAGE_KEPT

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        return self.end is not None and clock.minutes(self.end) < minute - _OUTAGE_SHOWN

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        return casts if any(self.machine in stage.machines for stage in given.stages) else None


@dataclass(frozen=True)
class LongerStep(Edit):
    """A step that has not started will take longer."""

    charge: str
    stage: str
    later_visits: int
    """How often the heat returns to the stage afterward."""
    minutes: float

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        charge = next((each for cast in casts for each in cast.charges if each.name == self.charge), None)
        route = list(charge.route) if charge else []
        visits = [at for at, step in enumerate(route) if step.stage == self.stage]
        if charge is None or len(visits) <= self.later_visits:
            return None
        at = visits[-1 - self.later_visits]
        if isinstance(usual := route[at].minutes, Mapping):
            route[at] = replace(route[at], minutes={machine: each + self.minutes for machine, each in usual.items()})
        else:
            route[at] = replace(route[at], minutes=usual + self.minutes)
        longer = replace(charge, route=route)
        return [replace(cast, charges=[longer if c is charge else c for c in cast.charges]) for cast in casts]

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        return self.charge in poured


@dataclass(frozen=True)
class CastMove(Edit):
    """Its caster and its start each hold until the plan's file gives the cast another than it did."""

    cast: str
    caster: str
    start: Time
    planned_caster: str | None
    planned_start: Time | None

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        filed = next((cast for cast in given.casts if cast.name == self.cast), None)
        if filed is None:
            return None
        caster = self.caster if filed.caster == self.planned_caster else filed.caster
        start = self.start if filed.start == self.planned_start else filed.start
        if (caster, start) == (filed.caster, filed.start) != (self.planned_caster, self.planned_start):
            return None
        return [
            replace(cast, caster=caster, start=start, earliest=None, latest=None, casters=None)
            if cast.name == self.cast
            else cast
            for cast in casts
        ]

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        return any(charge.name in poured for cast in given.casts if cast.name == self.cast for charge in cast.charges)

    def made(self, schedule: Schedule) -> Schedule:
        delays = [delay for delay in schedule.delays if delay.cast != self.cast]
        return replace(schedule, delays=delays, moves=[move for move in schedule.moves if move.cast != self.cast])

    def undone(self, schedule: Schedule, earlier: Schedule, clock: Clock) -> Schedule:
        return replace(schedule, moves=[*schedule.moves, *(move for move in earlier.moves if move.cast == self.cast)])


class Place(NamedTuple):
    """A heat's place by its neighbours, so that it holds while the plan's file gains and loses other heats."""

    charge: str
    cast: str
    after: str | None
    before: str | None


@dataclass(frozen=True)
class Reorder(Edit):
    places: Sequence[Place]
    """In casting order."""

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        charges = {charge.name: charge for cast in casts for charge in cast.charges}
        moved = {place.charge for place in self.places}
        members = {cast.name: [c.name for c in cast.charges if c.name not in moved] for cast in casts}
        for charge, cast, after, before in self.places:
            if charge not in charges or (names := members.get(cast)) is None:
                return None
            if after is None or after in names:
                names.insert(0 if after is None else names.index(after) + 1, charge)
            elif before is None or before in names:
                names.insert(len(names) if before is None else names.index(before), charge)
            else:
                return None
        return [replace(cast, charges=[charges[name] for name in members[cast.name]]) for cast in casts]

    def made(self, schedule: Schedule) -> Schedule:
        moved = {place.charge for place in self.places}
        return replace(schedule, displaced=[name for name in schedule.displaced if name not in moved])

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        return any(place.charge in poured for place in self.places)


@dataclass(frozen=True)
class Drop(Edit):
    charge: str

    def casts(self, casts: list[Cast], given: Plan) -> list[Cast] | None:
        if all(charge.name != self.charge for charge in given.charges):
            return None
        return [replace(cast, charges=[c for c in cast.charges if c.name != self.charge]) for cast in casts]

    def is_history(self, given: Plan, poured: Collection[str], minute: float, clock: Clock) -> bool:
        """The last heat of a cast can be put back for as long as the caster has not gone on to another cast."""
        cast = next(cast for cast in given.casts if any(charge.name == self.charge for charge in cast.charges))
        names = [charge.name for charge in cast.charges]
        following = (each for each in given.casts[given.casts.index(cast) + 1 :] if each.caster == cast.caster)
        later = [charge.name for each in following for charge in each.charges]
        return any(name in poured for name in (*names[names.index(self.charge) + 1 :], *later))


KINDS = {kind.__name__: kind for kind in (StepPin, Overrun, Outage, LongerStep, CastMove, Reorder, Drop)}
"""The state file has these names."""


def edited(given: Plan, edits: Sequence[Edit]) -> tuple[Plan, tuple[Edit, ...]]:
    """The plan with the edits in it, and those of them that still apply."""
    casts, kept = list(given.casts), []
    for edit in edits:
        if (changed := edit.casts(casts, given)) is None:
            note(f"this edit no longer fits the plan, and is gone: {edit.words}")
        else:
            casts = changed
            kept.append(edit)
    if not (casts := [cast for cast in casts if cast.charges]):
        raise InputError("the plan would have no heats left")
    return given if casts == list(given.casts) else replace(given, casts=casts), tuple(kept)
