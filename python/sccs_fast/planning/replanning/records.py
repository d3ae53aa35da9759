"""The working copy of a baseline on which facts and assumptions are laid. Times are minutes on its clock."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from statistics import median
from typing import Literal, Self

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import able_casters
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.departures import can_run
from sccs_fast.model.errors import Fault, InputError, set_aside
from sccs_fast.model.parts import Cast, Charge, Step
from sccs_fast.model.plan import Plan, has_spread, is_uncertain, stage_of_machine, transport_of
from sccs_fast.model.schedule import Operation, State, StepKey
from sccs_fast.model.spreads import Spread
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.baseline import Baseline, Published, Slot, matched_by_stage
from sccs_fast.planning.replanning.policy import Policy

Status = Literal["planned", "assumed", "implied", "open", "done"]
"""A silent step is assumed if its time has come, and implied if the reports on other steps show that it has run.

An open step was reported to have started, and a step that is done was reported with its end.
"""

_STATES: dict[Status, State] = {
    "planned": "planned",
    **dict.fromkeys(["assumed", "implied", "open"], "started"),
    "done": "done",
}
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
    slot: Slot | None = None
    """Its place in the baseline, unless that has none that is worth keeping."""
    last: Operation | None = None
    """The step as the last schedule has it, which tells what is news."""
    report: Actual | None = None
    """The latest row on it, unless it is known only from what a schedule carries."""

    @property
    def is_reported(self) -> bool:
        return self.status == "done" or self.status == "open"

    def move(self, start: float) -> None:
        self.start, self.end = start, start + self.end - self.start


class Records:
    """Every heat's steps, with what has been found wrong or worth a note."""

    def __init__(self, plan: Plan, clock: Clock, now: Time, policy: Policy) -> None:
        self.plan, self.policy = plan, policy
        self.clock, self.transport, self.stage_of = clock, transport_of(plan), stage_of_machine(plan)
        self.now, self.casting = float(self.clock.minutes(now)), plan.stages[-1]
        self.stages = {stage.name: stage for stage in plan.stages}
        self.routes: dict[str, list[Record]] = {}
        self.unplanned: list[Record] = []
        self.faults: list[Fault] = []
        """What is wrong with the reports: errors, or under a rescue the reasons for which rows were set aside."""
        self.notes: list[str] = []
        self.returned: set[str] = set()
        self.to_remake: set[str] = set()
        """The returned heats to which no edit has given a new place."""

    def __iter__(self) -> Iterator[Record]:
        return chain.from_iterable(self.routes.values())

    def find(self, key: StepKey) -> Record | None:
        charge, stage, visit = key
        own = [record for record in self.routes.get(charge, ()) if record.stage == stage]
        return own[visit] if visit < len(own) else None

    def lay_out(self, casts: Iterable[Cast], baseline: Baseline) -> None:
        """Give each step of the casts a silent record at its place in the baseline.

        A step that has no place gets a guess, which only says where it belongs among the others.
        """
        longer = baseline.conceded("casting")
        for cast in casts:
            casters = able_casters(self.plan, cast)
            due = self.now if cast.start is None else self.clock.minutes(cast.start)
            for charge in cast.charges:
                route = self.route(charge, baseline.routes.get(charge.name, ()), casters, longer.get(charge.name, 0))
                self.routes[charge.name] = route
                if route[-1].slot is None:
                    route[-1].move(due)
                due = route[-1].end
                for at in range(len(route) - 2, -1, -1):
                    if route[at].slot is None:
                        route[at].move(route[at + 1].start - route[at].end)

    def route(
        self, charge: Charge, published: Sequence[Published], casters: Sequence[str], longer: float
    ) -> list[Record]:
        """`longer` is by how many minutes the baseline has the casting slowed."""
        if (was := [each[0] for each in published]) != [step.stage for step in charge.route]:
            pairs = zip(charge.route, matched_by_stage(charge, was), strict=True)
            published = [(step.stage, None, None) if at is None else published[at] for step, at in pairs]
        route, past = [], self.now if self.policy.assumes_starts else -math.inf
        for step, (stage, slot, last) in zip(charge.route, published, strict=True):
            is_pour, times = stage == self.casting.name, step.minutes
            machines = casters if is_pour else self.stages[stage].machines
            machine, start, end, _ = slot or (last.machine if last else "", 0.0, None, None)
            has_run = end is not None and end <= past
            if machine not in machines or not (has_run or isinstance(times, (int, float)) or machine in times):
                machine, end = next(each for each in machines if can_run(step, each)), None
            if end is None or not (has_run or (last and last.assumed)):  # The plan may have another time for it now.
                usual = start + (times if isinstance(times, (int, float)) else times[machine])
                usual += longer if is_pour and end is not None else 0
                end = usual if end is None or abs(end - usual) > TOLERANCE else end
            route.append(Record(charge.name, stage, machine, start, end, "planned", step, slot, last))
        return route

    def operation(self, record: Record, cast: str, number: int) -> Operation:
        """An operation or a time that has not changed stays the very same object.

        A step that is still to be placed keeps its last operation, whatever its record has now.
        """
        status, slot, last, time = record.status, record.slot, record.last, self.clock.time
        state, assumed, baseline = _STATES[status], status == "assumed" or status == "implied", None
        if status == "planned":
            if last and last.state == "planned" and last.cast == cast and last.step == number:
                return last
        elif slot and status != "assumed" and not (assumed and slot[:3] == (record.machine, record.start, record.end)):
            baseline = slot.machine, time(slot.start)
        if last is None:
            start, end = time(record.start), time(record.end)
        else:
            minutes = self.clock.minutes
            start = last.start if minutes(last.start) == record.start else time(record.start)
            end = last.end if minutes(last.end) == record.end else time(record.end)
            is_same = start is last.start and end is last.end and last.state == state and last.assumed == assumed
            is_same = is_same and last.machine == record.machine and last.baseline == baseline
            if is_same and last.cast == cast and last.step == number:
                return last
        name, stage = record.charge, record.stage
        return Operation(name, cast, number, stage, record.machine, start, end, state, assumed, None, baseline)

    def machines(self, record: Record) -> list[str]:
        """The machines that can run a step, its present one first."""
        minutes = record.step.minutes if record.step else 0
        able = self.stages[record.stage].machines if isinstance(minutes, int | float) else minutes
        return sorted(able, key=record.machine.__ne__)

    def standard(self, record: Record) -> float:
        """The minutes that a step should take on its machine, even where the plan would not have put it."""
        if record.step is None:
            return self.usual[record.stage]
        minutes = record.step.minutes
        if isinstance(minutes, (int, float)):
            return minutes
        return minutes.get(record.machine) or median(minutes.values())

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
        if faults and not self.policy.follows_plant:
            raise InputError(*faults)
        self.notes += set_aside(faults)


class Bookings:
    """When each machine is known to be taken. Spans may overlap, as those of a real log do."""

    def __init__(self) -> None:
        self.spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.longest: dict[str, float] = defaultdict(float)

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        bookings = cls()
        for record in records:
            bookings.spans[record.machine].append((record.start, record.end))
        for machine, spans in bookings.spans.items():
            spans.sort()
            bookings.longest[machine] = max(end - start for start, end in spans)
        return bookings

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
