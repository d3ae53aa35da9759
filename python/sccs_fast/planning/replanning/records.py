"""The working copy of a schedule on which reports and assumptions are laid. Times are minutes on the plan's clock."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Literal

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.clock import Time
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import Fault, InputError, set_aside
from sccs_fast.model.parts import Step
from sccs_fast.model.plan import Plan, clock_of, has_spread, is_uncertain, stage_of_machine, transport_of
from sccs_fast.model.schedule import Operation, State
from sccs_fast.model.spreads import Spread
from sccs_fast.planning.actuals import Actual

Status = Literal["planned", "assumed", "open", "done"]
"""An open step was reported to have started, and a step that is done was reported with its end."""

_STATES: dict[Status, State] = {"planned": "planned", "assumed": "started", "open": "started", "done": "done"}
_ANY_STEP = 40
"""The minutes that are taken for a stage of which neither the shop nor the plan says anything."""


@dataclass(slots=True, eq=False)
class Record:
    """One step of one heat, as far as it is known."""

    charge: str
    stage: str
    machine: str
    start: float
    end: float
    status: Status = "planned"
    step: Step | None = None
    """The plan's step, if it has this one."""
    old: Operation | None = None
    """The old schedule's operation, unless that has no time for the step that is worth keeping."""
    report: Actual | None = None
    """The latest of this replan's reports on it."""

    @property
    def is_reported(self) -> bool:
        return self.status in ("open", "done")

    def move(self, start: float) -> None:
        self.start, self.end = start, start + self.end - self.start


class Records:
    """Every heat's steps, with what has been found wrong or worth a note."""

    def __init__(self, plan: Plan, now: Time, *, rescue: bool, live: bool) -> None:
        self.plan, self.rescue, self.live = plan, rescue, live
        self.clock, self.transport, self.stage_of = clock_of(plan), transport_of(plan), stage_of_machine(plan)
        self.now, self.casting = float(self.clock.minutes(now)), plan.stages[-1]
        self.stages = {stage.name: stage for stage in plan.stages}
        self.routes: dict[str, list[Record]] = {}
        self.unplanned: list[Record] = []
        self.faults: list[Fault] = []
        """What is wrong with the reports: errors, or under a rescue the reasons for which rows were set aside."""
        self.notes: list[str] = []
        self.edits: list[str] = []

    def __iter__(self) -> Iterator[Record]:
        return (record for route in self.routes.values() for record in route)

    def record(self, op: Operation, step: Step | None, *, is_new: bool = False) -> Record:
        """What was only assumed is planned again here, since the assumption is made anew."""
        status: Status = "done" if op.state == "done" else "planned" if op.state == "planned" or op.assumed else "open"
        start, end = float(self.clock.minutes(op.start)), float(self.clock.minutes(op.end))
        return Record(op.charge, op.stage, op.machine, start, end, status, step, None if is_new else op)

    def operation(self, record: Record, cast: str, number: int) -> Operation:
        old, state, assumed = record.old, _STATES[record.status], record.status == "assumed"
        start, end = (
            self.time(record.start, old.start if old else None),
            self.time(record.end, old.end if old else None),
        )
        return Operation(record.charge, cast, number, record.stage, record.machine, start, end, state, assumed)

    def time(self, minutes: float, known: Time | None) -> Time:
        """A time that has not changed stays the very same."""
        is_same = known is not None and abs(self.clock.minutes(known) - minutes) < TOLERANCE / 100
        return known if known is not None and is_same else self.clock.time(minutes)

    def machines(self, record: Record) -> list[str]:
        """The machines that can run a step, its present one first."""
        minutes = record.step.minutes if record.step else 0
        able = self.stages[record.stage].machines if isinstance(minutes, int | float) else minutes
        return sorted(able, key=lambda machine: machine != record.machine)

    def standard(self, record: Record) -> float:
        """The minutes that a step should take on its machine, even where the plan would not have put it."""
        if record.step is None:
            return self.usual[record.stage]
        minutes = record.step.minutes
        return minutes if isinstance(minutes, int | float) else minutes.get(record.machine) or median(minutes.values())

    def spread(self, record: Record, deviation: float) -> Spread:
        """How a step's time varies. In a plan with no spreads, its deviation is two standard deviations."""
        stage, own = self.stages[record.stage], record.step.deviation if record.step else None
        if has_spread(self.plan):
            return stage.spread or 0
        uncertain = is_uncertain(self.plan, stage)
        return (deviation * uncertain if own is None else own / self.standard(record)) / 2

    @cached_property
    def usual(self) -> dict[str, float]:
        """For each stage, the minutes of a step that the plan lacks."""
        seen: dict[str, list[float]] = defaultdict(list)
        for step in (step for charge in self.plan.charges for step in charge.route):
            seen[step.stage] += [step.minutes] if isinstance(step.minutes, int | float) else step.minutes.values()
        return {s.name: s.cycle or s.minutes or median(seen[s.name] or [_ANY_STEP]) for s in self.plan.stages}

    def fail(self, actual: Actual, cause: str) -> None:
        self.faults.append(Fault(actual._place or f"actual for {actual.charge}, step {actual.step}", cause))

    def finish(self) -> None:
        """Raise the faults, or under a rescue turn them into notes."""
        faults, self.faults = self.faults, []
        if faults and not self.rescue:
            raise InputError(*faults)
        self.notes += set_aside(faults)


class Bookings:
    """When each machine is known to be taken. Spans may overlap, as those of a real log do."""

    def __init__(self) -> None:
        self.spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.longest: dict[str, float] = defaultdict(float)

    def add(self, machine: str, start: float, end: float) -> None:
        insort(self.spans[machine], (start, end))
        self.longest[machine] = max(self.longest[machine], end - start)

    def within(self, machine: str, start: float, end: float) -> list[tuple[float, float]]:
        """The spans that overlap a stretch of time, by start."""
        spans = self.spans[machine]
        near = spans[bisect_left(spans, (start - self.longest[machine],)) : bisect_left(spans, (end - TOLERANCE,))]
        return [span for span in near if span[1] > start + TOLERANCE]

    def gaps(self, machine: str, start: float, end: float) -> Iterator[tuple[float, float]]:
        """The free parts of a stretch of time, in order."""
        for since, until in self.within(machine, start, end):
            if since > start:
                yield start, since
            start = max(start, until)
        if start < end:
            yield start, end


def leeway(minutes: float) -> float:
    """By how much a reported time may be off. One that is a whole minute may have been rounded."""
    return LOGGED if abs(minutes - round(minutes)) < TOLERANCE else TOLERANCE
