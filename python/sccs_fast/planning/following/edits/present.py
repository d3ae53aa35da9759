"""The schedule that a dispatcher is looking at, against which each edit is held when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from sccs_fast.model import limits
from sccs_fast.model.castings import unused_name
from sccs_fast.model.clock import Clock, Time, show
from sccs_fast.model.errors import InputError, faults_in, unknown
from sccs_fast.model.parts import Charge
from sccs_fast.model.pins import step_number
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule, StepKey, by_visit
from sccs_fast.model.values import time_fault
from sccs_fast.planning.advice.advice import Advice
from sccs_fast.planning.following.edits.draft import Draft, Place
from sccs_fast.planning.following.edits.edit import When

if TYPE_CHECKING:
    from sccs_fast.planning.following.events import Standing


def grades_of(plan: Plan, column: str) -> dict[str, Charge]:
    """The shop's grades. A grade that only the plan's `column` names is as the last heat that has it."""
    of_heats = {charge.extra[column]: charge for charge in plan.charges if charge.extra.get(column)}
    return of_heats | {grade.name: grade for grade in plan.grades}


@dataclass(frozen=True, kw_only=True)
class Present:
    number: int
    """The number of the version that the edit would make."""
    now: Time
    standing: Standing
    plan: Plan
    """The plan with the standing edits in it."""
    as_run: Plan
    schedule: Schedule
    grade_column: str
    advice: Sequence[Advice]
    read_time: Callable[[str, Sequence[Time], Clock], Time]
    """It reads a typed time. A bare clock time is the one nearest to some others."""

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.as_run)

    @cached_property
    def draft(self) -> Draft:
        draft = Draft(self.standing.revision.plan, self.schedule, self.now)
        for edit in self.standing.edits:
            edit.apply(draft)
        return draft

    @property
    def minute(self) -> float:
        return self.clock.minutes(self.now)

    def shown(self, time: Time) -> str:
        return self.clock.show(round(self.clock.minutes(time)))

    def time(self, name: str, given: When, near: Time) -> Time | None:
        if given is None or not (text := str(given).strip()):
            return None
        if text.casefold() in ("now", "现在"):
            return self.now
        with faults_in(name):
            if cause := time_fault(time := self.read_time(text, [near], self.clock)):
                raise InputError(cause)
            if abs(self.clock.minutes(time) - self.minute) > limits.HORIZON:
                raise InputError(f"{show(time)} is too far from now to be meant")
        return time

    def start_ahead(self, given: When, near: Time) -> Time | None:
        if (start := self.time("start", given, near)) is not None and self.clock.minutes(start) < self.minute:
            raise InputError(f"{show(start)} has passed; it is {show(self.now)}")
        return start

    def route(self, heat: str) -> list[Operation]:
        if route := [op for op in self.schedule.operations if op.charge == heat]:
            return route
        raise InputError(unknown("charge", heat, (each.name for each in self.plan.charges)))

    def charge(self, heat: str) -> Charge:
        self.route(heat)
        return next(charge for charge in self.plan.charges if charge.name == heat)

    def filed(self, heat: str) -> Charge:
        """A heat as the plan's file has it, or else as the edits do."""
        return next((c for c in self.standing.revision.plan.charges if c.name == heat), None) or self.charge(heat)

    def step(self, heat: str, step: int | str) -> Operation:
        route = self.route(heat)
        return route[step_number(heat, [op.stage for op in route], step) - 1]

    def key(self, op: Operation) -> StepKey:
        return next(key for key, each in by_visit(self.route(op.charge)).items() if each is op)

    def pours(self, *, cast: str | None = None, caster: str | None = None) -> list[Operation]:
        """The castings of a cast or of a caster, in order."""
        pours = (op for op in self.schedule.operations if op.stage == self.plan.stages[-1].name)
        own = (op for op in pours if op.cast == cast or op.machine == caster)
        return sorted(own, key=lambda op: self.clock.minutes(op.start))

    def has_ended(self, op: Operation) -> bool:
        return op.state != "planned" and self.clock.minutes(op.end) <= self.minute

    def require_not_cast(self, heat: str) -> None:
        if (pour := self.route(heat)[-1]).state != "planned":
            raise InputError(f"the casting of {heat} has started already, at {show(pour.start)}")

    def require_in_place(self, heat: str) -> None:
        """An edit places heats in the plan's casts, so it cannot go by one that the plant has taken elsewhere."""
        self.route(heat)
        if heat in self.schedule.displaced:
            raise InputError(f"{heat} is not cast where the plan has it; choose a place by another heat")

    def require_caster(self, caster: str) -> None:
        if caster not in (casters := self.plan.stages[-1].machines):
            raise InputError(unknown("caster", caster, casters))

    def grade(self, name: str) -> Charge:
        if name not in (grades := grades_of(self.standing.revision.plan, self.grade_column)):
            raise InputError(unknown("grade", name, grades))
        return replace(grades[name], extra={self.grade_column: name})

    def members(self) -> dict[str, list[str]]:
        return {cast.name: [charge.name for charge in cast.charges] for cast in self.plan.casts}

    def beside(self, heat: str, side: str, other: str) -> list[Place]:
        """The place of a heat `before` or `after` another, if nothing behind that place has been cast."""
        self.require_in_place(other)
        if heat == other:
            raise InputError("name two different heats")
        members = {cast: [name for name in names if name != heat] for cast, names in self.members().items()}
        names = next(names for names in members.values() if other in names)
        names.insert(at := names.index(other) + (side == "after"), heat)
        for name in names[at + 1 :]:
            if name not in self.schedule.displaced:
                self.require_not_cast(name)
        return places_in(members, [heat])

    def rest_of(self, cast: str) -> str:
        """A name for a new cast with heats of another."""
        casts = (*self.standing.revision.plan.casts, *self.plan.casts, *self.as_run.casts)
        return unused_name(f"{cast} (rest)", {each.name for each in casts})


def places_in(members: Mapping[str, Sequence[str]], heats: Collection[str]) -> list[Place]:
    return [
        Place(name, cast, after, before)
        for cast, names in members.items()
        for after, name, before in zip([None, *names], names, [*names[1:], None], strict=False)
        if name in heats
    ]
