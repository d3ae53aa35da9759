"""The edits as they are asked for, each held against the schedule that the dispatcher was looking at."""

import math
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from sccs_fast.board.version import Version
from sccs_fast.io.tables.cells.dates import typed_time
from sccs_fast.model import limits
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.errors import InputError, faults_in, shown, unknown
from sccs_fast.model.phrase import phrase
from sccs_fast.model.pins import settled_pins, step_number
from sccs_fast.model.plan import stage_of_machine
from sccs_fast.model.schedule import Operation, Pin, StepKey
from sccs_fast.model.values import time_fault
from sccs_fast.planning.following import edits
from sccs_fast.planning.following.events import Standing

_TIME = "Minutes or a date and time, like the plan's times. A bare clock time such as 14:30 is the nearest one."
When = Annotated[str | float | None, Field(description=_TIME)]
Step = Annotated[int | str, Field(description="The step's number on the route, from 1, or its stage.")]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    version: int = Field(description="The version that the edit was made on. An outdated one is refused.")


class PinStep(_Request):
    """Fix a step's machine, its start or both. With neither, lift its pin."""

    kind: Literal["pin"]
    charge: str
    step: Step
    machine: str | None = None
    start: When = None

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        op, clock = _step(version, self.charge, self.step), version.clock
        if op.state != "planned":
            raise InputError(f"{op.charge} has started on {op.machine} already")
        start, machine = _time("start", self.start, op.start, version, now), self.machine or None
        _require_ahead(start, version, now)
        pin = Pin(op.charge, op.step, machine, start)
        if not settled_pins(version.result.plan, [pin]) and all(
            (each.charge, each.step) != (op.charge, op.step) for each in version.schedule.pins
        ):
            raise InputError("give a machine, a start or both; the step has no pin to lift")
        words = "Pin {charge} {stage}" + " on {machine}" * bool(machine) + " at {start}" * (start is not None)
        words = words if machine or start is not None else "Lift the pin of {charge} {stage}"
        time = "" if start is None else clock.show(clock.minutes(start))
        said = phrase(words, charge=op.charge, stage=op.stage, machine=machine, start=time)
        return edits.StepPin(version.number + 1, said, *_key(version, op), machine, start)


class DelayStep(_Request):
    """A step that is running, or is still to come, will take so many minutes longer than the schedule has it."""

    kind: Literal["delay"]
    charge: str
    step: Step
    minutes: float = Field(gt=0, le=limits.DURATION)

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        op, clock, number = _step(version, self.charge, self.step), version.clock, version.number + 1
        words = phrase(
            "{charge} takes {minutes} min longer on {stage}",
            charge=op.charge,
            stage=op.stage,
            minutes=figure(self.minutes),
        )
        later = _route(version, op.charge)[op.step :]
        if op.state == "planned":
            visits = sum(each.stage == op.stage for each in later)
            return edits.LongerStep(number, words, op.charge, op.stage, visits, self.minutes)
        has_ended = op.state == "done" and clock.minutes(op.end) <= clock.minutes(now)
        if has_ended or any(each.is_reported for each in later):
            raise InputError(f"{op.charge} has left {op.machine} already")
        end = clock.time(max(clock.minutes(op.end), clock.minutes(now)) + self.minutes)
        earlier = (edit for edit in version.edits if isinstance(edit, edits.Overrun) and edit.key == _key(version, op))
        if op.assumed or any(edit.start is not None for edit in earlier):
            return edits.Overrun(number, words, *_key(version, op), end, op.machine, op.start)
        return edits.Overrun(number, words, *_key(version, op), end)


class ReportOutage(_Request):
    """A machine is down: by default from now, or from when its outage began, and until further notice."""

    kind: Literal["outage"]
    machine: str
    start: When = None
    end: When = None

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        clock, minutes = version.clock, version.clock.minutes
        if self.machine not in (machines := stage_of_machine(version.plan)):
            raise InputError(unknown("machine", self.machine, machines))
        own = (stop for stop in version.schedule.downtime if stop.machine == self.machine)
        began = next((stop.start for stop in own if minutes(stop.start) <= minutes(now) < minutes(stop.end)), now)
        start = _time("start", self.start, now, version, now)
        start = began if start is None else start
        # A bare clock time for the end is the first after the start, or after the last hour if the start is long ago.
        end = _time("end", self.end, clock.time(max(minutes(start), minutes(now) - 60) + 12 * 60), version, now)
        if end is not None and minutes(end) <= minutes(start):
            raise InputError(f"the outage ends at {show(end)}, which is not after its start at {show(start)}")
        words = "{machine} is down from {since}" + (" until further notice" if end is None else " to {start}")
        since, until = (clock.show(round(minutes(time))) for time in (start, start if end is None else end))
        said = phrase(words, machine=self.machine, since=since, start=until)
        return edits.Outage(version.number + 1, said, self.machine, start, end)


class MoveCast(_Request):
    """Give a cast that is not running another start, another caster or both."""

    kind: Literal["move"]
    cast: str
    caster: str | None = None
    start: When = None

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        casts, casting = {cast.name: cast for cast in version.given.casts}, version.plan.stages[-1]
        pours = [op for op in version.schedule.operations if (op.cast, op.stage) == (self.cast, casting.name)]
        if not pours:
            raise InputError(unknown("cast", self.cast, (cast.name for cast in version.plan.casts)))
        if self.cast not in casts:
            raise InputError(f"cast {self.cast} is not in the plan; put its heats into one that is")
        first = min(pours, key=lambda op: version.clock.minutes(op.start))
        if first.state != "planned":
            raise InputError(f"cast {self.cast} has started already, at {show(first.start)}")
        caster, start = self.caster or first.machine, _time("start", self.start, first.start, version, now)
        if caster not in casting.machines:
            raise InputError(unknown("caster", caster, casting.machines))
        _require_ahead(start, version, now)
        start, planned = first.start if start is None else start, casts[self.cast]
        time = version.clock.show(round(version.clock.minutes(start)))
        words = phrase("Move cast {cast} to {caster} at {start}", cast=self.cast, caster=caster, start=time)
        return edits.CastMove(version.number + 1, words, self.cast, caster, start, planned.caster, planned.start)


class ReorderHeat(_Request):
    """Cast a heat just before or just after another, in that heat's cast."""

    kind: Literal["reorder"]
    charge: str
    place: Literal["before", "after"]
    other: str

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        members = _members(version, [self.charge], self.other)
        next(names for names in members.values() if self.charge in names).remove(self.charge)
        names = next(names for names in members.values() if self.other in names)
        names.insert(at := names.index(self.other) + (self.place == "after"), self.charge)
        for name in names[at + 1 :]:
            _require_not_cast(version, name)
        words = phrase(f"Cast {{charge}} {self.place} {{other}}", charge=self.charge, other=self.other)
        return edits.Reorder(version.number + 1, words, _places(members, {self.charge}))


class SwapHeats(_Request):
    """Two heats take each other's places, in one cast or in two."""

    kind: Literal["swap"]
    charge: str
    other: str

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        others = {self.charge: self.other, self.other: self.charge}
        _members(version, [self.other], self.charge)
        members = _members(version, [self.charge], self.other)
        swapped = {cast: [others.get(name, name) for name in names] for cast, names in members.items()}
        words = phrase("Swap {charge} and {other}", charge=self.charge, other=self.other)
        return edits.Reorder(version.number + 1, words, _places(swapped, set(others)))


class DropHeat(_Request):
    """Take a heat out of the plan."""

    kind: Literal["drop"]
    charge: str

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        _require_not_cast(version, self.charge)
        return edits.Drop(version.number + 1, phrase("Drop {charge}", charge=self.charge), self.charge)


class RetractReport(_Request):
    """A report is false, although its source still has it."""

    kind: Literal["retract"]
    fact: str = Field(description="The report's `key` in /api/facts.")

    def edit(self, version: Version, now: Time, standing: Standing) -> edits.Edit:
        if (found := next((pair for pair in standing.counted if pair[0].key == self.fact), None)) is None:
            raise InputError(f"no standing report has the key {shown(self.fact)}")
        (fact, span), words = found, phrase("Retract: {report}", report=standing.spans.described(found[0].report))
        has_time = span.latest < math.inf and (span.heat, span.end) != (None, None)
        end = standing.spans.clock.time(span.latest) if has_time else None
        return edits.Retraction(version.number + 1, words, fact.key, end)


class Undo(_Request):
    edit: int = Field(description="The number of the version that the edit made.")


EditRequest = Annotated[
    PinStep | DelayStep | ReportOutage | MoveCast | ReorderHeat | SwapHeats | DropHeat | RetractReport,
    Field(discriminator="kind"),
]


def _route(version: Version, charge: str) -> list[Operation]:
    if route := [op for op in version.schedule.operations if op.charge == charge]:
        return route
    raise InputError(unknown("charge", charge, (each.name for each in version.plan.charges)))


def _step(version: Version, charge: str, step: int | str) -> Operation:
    route = _route(version, charge)
    return route[step_number(charge, [op.stage for op in route], step) - 1]


def _key(version: Version, op: Operation) -> StepKey:
    return next(key for key, each in version.steps.items() if each is op)


def _time(name: str, given: str | float | None, near: Time, version: Version, now: Time) -> Time | None:
    if given is None or not (text := str(given).strip()):
        return None
    if text.casefold() in ("now", "现在"):
        return now
    with faults_in(name):
        if cause := time_fault(time := typed_time(text, [near], version.clock)):
            raise InputError(cause)
        if abs(version.clock.minutes(time) - version.clock.minutes(now)) > limits.HORIZON:
            raise InputError(f"{show(time)} is too far from now to be meant")
    return time


def _require_ahead(start: Time | None, version: Version, now: Time) -> None:
    if start is not None and version.clock.minutes(start) < version.clock.minutes(now):
        raise InputError(f"{show(start)} has passed; it is {show(now)}")


def _require_not_cast(version: Version, charge: str) -> None:
    if (pour := _route(version, charge)[-1]).state != "planned":
        raise InputError(f"the casting of {charge} has started already, at {show(pour.start)}")


def _members(version: Version, moved: list[str], other: str) -> dict[str, list[str]]:
    """The heats of each cast, if the `moved` ones may take a place by the `other`."""
    for name in moved:
        _require_not_cast(version, name)
    if _route(version, other)[0].charge in moved:
        raise InputError("name two different heats")
    if other in version.schedule.displaced:
        raise InputError(f"{other} is not cast where the plan has it; choose a place by another heat")
    return {cast.name: [charge.name for charge in cast.charges] for cast in version.plan.casts}


def _places(members: dict[str, list[str]], moved: set[str]) -> list[edits.Place]:
    return [
        edits.Place(name, cast, after, before)
        for cast, names in members.items()
        for after, name, before in zip([None, *names], names, [*names[1:], None], strict=False)
        if name in moved
    ]
