"""Edits of a heat's steps: where and when they run, how long they take, and which there are."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Annotated, Self

from sccs_fast.model import limits
from sccs_fast.model.clock import Time, figure
from sccs_fast.model.errors import InputError, unknown
from sccs_fast.model.parts import Step
from sccs_fast.model.phrase import phrase
from sccs_fast.model.pins import settled_pins
from sccs_fast.model.schedule import Pin, StepKey
from sccs_fast.planning import actuals
from sccs_fast.planning.following.edits.draft import Draft, Effect, retimed
from sccs_fast.planning.following.edits.edit import TIME, Edit, Heat, Input, When
from sccs_fast.planning.following.edits.present import Present

_STEP = "The step's number on the route, from 1, or its stage."
_MINUTES = {"gt": 0, "le": limits.DURATION}


@dataclass(frozen=True)
class StepEdit(Edit):
    charge: str
    stage: str
    visit: int
    """The number of the heat's earlier visits to the stage."""

    @property
    def key(self) -> StepKey:
        return self.charge, self.stage, self.visit


@dataclass(frozen=True)
class StepPin(StepEdit):
    kind, title = "pin", "Pin a step"

    machine: str | None
    start: Time | None

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Heat,
        step: Annotated[int | str, Input("Step", "coming step", about=_STEP)],
        machine: Annotated[str | None, Input("Machine", "step machine", "any")] = None,
        start: Annotated[When, Input("Start", "time", "any", TIME)] = None,
    ) -> Self:
        """Fix a step's machine, its start or both. With neither, lift its pin."""
        if (op := at.step(charge, step)).state != "planned":
            raise InputError(f"{charge} has started on {op.machine} already")
        time, machine = at.start_ahead(start, op.start), machine or None
        is_pinned = any((pin.charge, pin.step) == (charge, op.step) for pin in at.schedule.pins)
        if not settled_pins(at.as_run, [Pin(charge, op.step, machine, time)]) and not is_pinned:
            raise InputError("give a machine, a start or both; the step has no pin to lift")
        words = "Pin {charge} {stage}" + " on {machine}" * bool(machine) + " at {start}" * (time is not None)
        words = words if machine or time is not None else "Lift the pin of {charge} {stage}"
        shown = "" if time is None else at.clock.show(at.clock.minutes(time))
        said = phrase(words, charge=charge, stage=op.stage, machine=machine, start=shown)
        return cls(at.number, said, *at.key(op), machine, time)

    def apply(self, draft: Draft) -> Effect:
        if not draft.knows(self.charge):
            return "lapsed"
        op = draft.steps.get(self.key)
        draft.pins.pop(self.key, None)
        if (self.machine, self.start) != (None, None):
            draft.pins[self.key] = Pin(self.charge, op.step if op else self.stage, self.machine, self.start)
        return "open" if op and op.state == "planned" else "past"


@dataclass(frozen=True)
class Overrun(StepEdit):
    """A running step is expected to end later. The log's real end outranks that, and so does a clock that passes it."""

    end: Time
    machine: str | None = None
    start: Time | None = None
    """The step's machine and start, if it was only assumed to be running."""

    def apply(self, draft: Draft) -> Effect:
        if not draft.knows(self.charge):
            return "lapsed"
        assumed = None if self.machine is None or self.start is None else (self.machine, self.start)
        draft.overruns.append(actuals.Overrun(self.key, self.end, assumed))
        op = draft.steps.get(self.key)
        is_running = op and op.is_reported and min(map(draft.minutes, (op.end, self.end))) > draft.now
        return "open" if is_running else "past"


@dataclass(frozen=True)
class LongerStep(Edit):
    """A step that has not started will take longer. For one that is running, a delay is an `Overrun`."""

    kind, title = "delay", "Report a delay"

    charge: str
    stage: str
    later_visits: int
    """How often the heat returns to the stage afterward."""
    minutes: float

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Heat,
        step: Annotated[int | str, Input("Step", "open step", about=_STEP)],
        minutes: Annotated[float, Input("Minutes longer", "number", limits=_MINUTES)],
    ) -> Edit:
        """A step that is running, or is still to come, will take so many minutes longer."""
        op, values = at.step(charge, step), {"charge": charge, "minutes": figure(minutes)}
        words = phrase("{charge} takes {minutes} min longer on {stage}", stage=op.stage, **values)
        later, key = at.route(charge)[op.step :], at.key(op)
        if op.state == "planned":
            return cls(at.number, words, charge, op.stage, sum(each.stage == op.stage for each in later), minutes)
        if (op.state == "done" and at.has_ended(op)) or any(each.is_reported for each in later):
            raise InputError(f"{charge} has left {op.machine} already")
        end = at.clock.time(max(at.clock.minutes(op.end), at.minute) + minutes)
        earlier = (edit for edit in at.standing.edits if isinstance(edit, Overrun) and edit.key == key)
        if op.assumed or any(edit.start is not None for edit in earlier):
            return Overrun(at.number, words, *key, end, op.machine, op.start)
        return Overrun(at.number, words, *key, end)

    def apply(self, draft: Draft) -> Effect:
        _, charge = draft.find(self.charge)
        route = list(charge.route) if charge else []
        visits = [at for at, step in enumerate(route) if step.stage == self.stage]
        if charge is None or len(visits) <= self.later_visits:
            return "lapsed"
        if (at := visits[-1 - self.later_visits]) == len(route) - 1:
            draft.longer[self.charge] = draft.longer.get(self.charge, 0) + self.minutes
        else:
            route[at] = retimed(route[at], more=self.minutes)
            draft.reroute(charge, route, self.apply)
        return draft.until_cast(self.charge)


@dataclass(frozen=True)
class Treatment(Edit):
    """It holds until the plan's file has that treatment too."""

    kind, title = "treat", "Add a treatment"

    charge: str
    stage: str
    minutes: float
    unplanned: int
    """The heat's visits to the stage that the plan lacks. The route needs those too, or one would count as this one."""
    filed: int
    """The most visits that the plan's file can have without this one."""

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Heat,
        stage: Annotated[str, Input("Stage", "stage")],
        minutes: Annotated[float | None, Input("Minutes", "number", "as usual", limits=_MINUTES)] = None,
    ) -> Self:
        """A heat gets one more treatment, after those that are planned."""
        at.require_not_cast(charge)
        if stage not in (stages := {each.name: each for each in at.plan.stages[1:-1]}):
            raise InputError(unknown("refining stage", stage, stages))
        steps = (step.minutes for each in at.plan.charges for step in each.route if step.stage == stage)
        usual = [time for step in steps for time in ([step] if isinstance(step, int | float) else step.values())]
        if not (minutes := minutes or stages[stage].minutes or (median(usual) if usual else None)):
            raise InputError(f"neither the shop nor the plan has a time for {stage}; give the minutes")
        routes = at.charge(charge).route, at.route(charge), at.filed(charge).route
        planned, had, filed = (sum(step.stage == stage for step in route) for route in routes)
        words = "Treat {charge} once more on {stage}, for {minutes} min"
        said = phrase(words, charge=charge, stage=stage, minutes=figure(minutes))
        return cls(at.number, said, charge, stage, minutes, max(0, had - planned), max(planned, had, filed))

    def apply(self, draft: Draft) -> Effect:
        filed = (step for charge in draft.given.charges if charge.name == self.charge for step in charge.route)
        _, charge = draft.find(self.charge)
        if charge is None or sum(step.stage == self.stage for step in filed) > self.filed:
            return "lapsed"
        more = [Step(self.stage, self.minutes)] * (1 + self.unplanned)
        draft.reroute(charge, [*charge.route[:-1], *more, charge.route[-1]], self.apply)
        return draft.until_cast(self.charge)


@dataclass(frozen=True)
class Regrade(Edit):
    """It holds until the plan's file gives the heat another grade than it did."""

    kind, title = "regrade", "Change a heat's grade"

    charge: str
    done: Sequence[Step]
    route: Sequence[Step]
    """The steps that the heat had begun, and the grade's whole route."""
    column: str
    grade: str
    filed_grade: str | None

    @classmethod
    def asked(cls, at: Present, charge: Heat, grade: Annotated[str, Input("Grade", "grade")]) -> Self:
        """The rest of a heat's route is that of another grade."""
        at.require_not_cast(charge)
        old, route, column = at.charge(charge), tuple(at.grade(grade).route), at.grade_column
        if old.extra.get(column) == grade:
            raise InputError(f"{charge} is of grade {grade} already")
        begun = Counter(op.stage for op in at.route(charge) if op.state != "planned")
        # A step that only the plant has added counts as the new grade's. An ordered treatment stays one more.
        done, _ = _split(at.draft.unchanged.get(charge, old.route), begun)
        extra, _ = _split(_split(route, _visits(done))[1], begun - _visits(old.route))
        words = phrase("Make {charge} as grade {grade}", charge=charge, grade=grade)
        return cls(at.number, words, charge, (*done, *extra), route, column, grade, at.filed(charge).extra.get(column))

    def apply(self, draft: Draft) -> Effect:
        filed = (charge.extra.get(self.column) for charge in draft.given.charges if charge.name == self.charge)
        _, charge = draft.find(self.charge)
        if charge is None or next(filed, self.filed_grade) != self.filed_grade:
            return "lapsed"
        _, rest = _split(self.route, _visits(self.done))
        draft.put(replace(charge, route=[*self.done, *rest], extra={**charge.extra, self.column: self.grade}))
        draft.standard[self.charge] = self.route
        draft.unchanged.pop(self.charge, None)
        for change in draft.changes.pop(self.charge, ()):
            change(draft)
        return draft.until_cast(self.charge)


def _visits(route: Sequence[Step]) -> Counter[str]:
    return Counter(step.stage for step in route)


def _split(route: Sequence[Step], visits: Counter[str]) -> tuple[list[Step], list[Step]]:
    """A route's first so many visits to each stage, and its other steps."""
    left, parts = visits.copy(), (list[Step](), list[Step]())
    for step in route:
        parts[left[step.stage] <= 0].append(step)
        left[step.stage] -= 1
    return parts
