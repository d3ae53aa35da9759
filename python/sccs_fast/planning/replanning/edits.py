"""An old schedule against its plan as that has been edited since: heats added, dropped or rerouted, casts moved."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import able_casters
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.departures import can_run
from sccs_fast.model.errors import Fault, InputError, listed, note
from sccs_fast.model.parts import Cast, Charge, Downtime, Step, minutes_on
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Delay, Operation, Schedule

Key = tuple[str, int]

_MISMATCH = "the schedule does not match the plan"


@dataclass
class Aligned:
    casts: list[Cast] = field(default_factory=list)
    """The plan's casts with the delays that stand, and with any start or caster that only the schedule has."""
    operations: list[Operation] = field(default_factory=list)
    """An operation for each step of the plan."""
    old: dict[Key, Operation] = field(default_factory=dict)
    """The operations that the old schedule has, as it has them."""
    pours: dict[str, float] = field(default_factory=dict)
    """By charge, the minute at which the schedule has its casting start."""
    delays: dict[str, Delay] = field(default_factory=dict)
    postponed: dict[str | None, float] = field(default_factory=dict)
    """By cast, the part of its delay that a replan conceded."""
    stops: list[Downtime] = field(default_factory=list)
    """Steps that are no longer in the plan, but still hold their machines."""
    edits: list[str] = field(default_factory=list)


def align(plan: Plan, schedule: Schedule, now: Time, reported: Collection[object], *, live: bool) -> Aligned:
    """`reported` names charges that are known to have been cast, whatever the schedule has of them."""
    aligner = _Aligner(plan, schedule, now, reported, live=live)
    for cast in plan.casts:
        aligner.cast(cast)
    if aligner.faults:
        raise InputError(*(Fault(_MISMATCH, cause) for cause in aligner.faults))
    for name, ops in aligner.routes.items():
        aligner.found.edits.append(f"{name} is no longer in the plan")
        aligner.leave_out(ops)
    return aligner.found


class _Aligner:
    def __init__(self, plan: Plan, schedule: Schedule, now: Time, reported: Collection[object], *, live: bool) -> None:
        self.reported, self.live = reported, live
        self.plan, self.clock, self.found = plan, clock_of(plan), Aligned()
        self.now, self.casting = self.clock.minutes(now), plan.stages[-1]
        self.machines = {stage.name: stage.machines for stage in plan.stages}
        self.routes: dict[str, list[Operation]] = defaultdict(list)
        """The schedule's routes that have not been matched with a charge of the plan yet."""
        for op in sorted(schedule.operations, key=lambda op: op.step):
            self.routes[op.charge].append(op)
        self.faults = [
            f"{name} has a step twice" for name, ops in self.routes.items() if len({op.step for op in ops}) < len(ops)
        ]
        if self.routes.keys().isdisjoint(charge.name for charge in plan.charges):
            self.faults.append("it has none of the plan's charges")
        pours = [op for op in schedule.operations if op.stage == self.casting.name]
        self.found.pours = {op.charge: self.clock.minutes(op.start) for op in pours}
        self.firsts = {op.cast: op for op in sorted(pours, key=lambda op: -self.found.pours[op.charge])}
        self.delays = {delay.cast: delay for delay in schedule.delays}
        casts = {op.charge: op.cast for op in pours}
        self.found.postponed = {
            casts.get(c.charge): c.minutes for c in schedule.concessions if c.kind == "postponement"
        }
        self.declared = {c.charge: c.minutes for c in schedule.concessions if c.kind == "casting"}

    def has_started(self, op: Operation) -> bool:
        if op.state != "planned":
            return not (op.assumed and self.live)
        return not self.live and self.clock.minutes(op.start) < self.now - TOLERANCE

    def differ(self, a: Time, b: Time, by: float = 0) -> bool:
        return abs(self.clock.minutes(a) + by - self.clock.minutes(b)) > TOLERANCE

    def cast(self, given: Cast) -> None:
        cast, first = self.settled(given), self.firsts.get(given.name)
        pours = [ops[-1] for charge in cast.charges if (ops := self.routes.get(charge.name))]
        if first is None:
            self.found.edits.append(f"cast {cast.name} is new, with {listed(charge.name for charge in cast.charges)}")
        if pours and pours[0].stage == self.casting.name:
            caster = pours[0].machine if pours[0].machine in able_casters(self.plan, cast) else None
            cast = replace(
                cast, caster=cast.caster or caster, start=pours[0].start if cast.start is None else cast.start
            )
        self.found.casts.append(cast)
        times = [self.clock.minutes(op.start) for op in pours if op.cast == cast.name]
        if times != sorted(times):
            self.found.edits.append(f"cast {cast.name} has its charges in another order")
        due, waiting = self.now if cast.start is None else self.clock.minutes(cast.start), None
        for charge in cast.charges:
            pour = self.charge(cast, charge, due)
            due = self.clock.minutes(pour.end)
            started = (pour.charge, pour.step) in self.found.old and self.has_started(pour)
            if started and waiting:
                self.faults.append(
                    f"{waiting} comes before {pour.charge} in cast {cast.name}, but that has been cast already"
                )
            waiting = waiting or (None if started or pour.assumed or pour.charge in self.reported else pour.charge)

    def settled(self, cast: Cast) -> Cast:
        """A delay stands unless the plan has a new start. A rescue's postponement is to be decided again."""
        first, delay, edits = self.firsts.get(cast.name), self.delays.get(cast.name), self.found.edits
        running = first is not None and self.has_started(first)
        if delay and cast.caster in (None, delay.caster):
            kept = cast.start is None or not self.differ(cast.start, delay.start, delay.minutes or 0)
            if kept or (cast.start is not None and not self.differ(cast.start, delay.start)):
                self.found.delays[cast.name] = delay
                base = self.clock.time(self.clock.minutes(delay.start) - self.found.postponed.get(cast.name, 0))
                return replace(cast, caster=delay.caster, start=base if kept else cast.start)
        if first and cast.start is not None and self.differ(cast.start, first.start):
            if not running:
                edits.append(f"cast {cast.name} now starts at {show(cast.start)}, not {show(first.start)}")
            elif first.state == "planned" or (first.assumed and self.clock.minutes(cast.start) > self.now):
                note(
                    f"cast {cast.name} has been running since {show(first.start)}, so its start in the plan, "
                    f"{show(cast.start)}, does not count"
                )
        elif first and cast.start is None:
            edits.append(f"cast {cast.name} no longer has a start, and keeps {show(first.start)} if it can")
        if first and cast.caster not in (None, first.machine):
            edits.append(f"cast {cast.name} is now on {cast.caster}, not {first.machine}")
        return cast

    def is_as_planned(self, cast: Cast, number: int, step: Step, op: Operation) -> bool:
        """A quick test that most operations pass, which saves the work of matching them."""
        if op.cast != cast.name or op.step != number or op.machine not in self.machines[step.stage]:
            return False
        if step.stage == self.casting.name and op.machine != cast.caster:
            return False
        if op.state != "planned":
            return op.state == "done" or can_run(step, op.machine)
        longer = self.declared.get(op.charge, 0) if step.stage == self.casting.name else 0
        return can_run(step, op.machine) and not self.differ(op.start, op.end, minutes_on(step, op.machine) + longer)

    def charge(self, cast: Cast, charge: Charge, due: float) -> Operation:
        """Add a charge's operations, and return its casting."""
        old, edits = self.routes.pop(charge.name, []), self.found.edits
        was, route = [op.stage for op in old], [step.stage for step in charge.route]
        if was == route and all(self.is_as_planned(cast, *each) for each in zip(count(1), charge.route, old)):
            self.found.old.update(((op.charge, op.step), op) for op in old)
            self.found.operations += old
            return old[-1]
        if not old:
            edits.append(f"{charge.name} is new, in cast {cast.name}")
        elif was != route:
            edits.append(f"{charge.name} now goes {' > '.join(route)}, not {' > '.join(was)}")
        if old and old[-1].cast != cast.name and cast.name in self.firsts:
            edits.append(f"{charge.name} has moved from cast {old[-1].cast} to {cast.name}")
        matched: list[Operation | None] = []
        left = list(old)
        for stage in route:
            at = next((index for index, op in enumerate(left) if op.stage == stage), None)
            matched.append(None if at is None else left.pop(at))
        self.leave_out(left)
        started = [op.step if op and self.has_started(op) else None for op in matched]
        begun = [number for number in started if number]
        if started[: len(begun)] != sorted(begun) and (was != route or not old):
            self.faults.append(
                f"{charge.name} has started on {listed(old[n - 1].stage for n in begun if n <= len(old))}, "
                "which its new route cannot undo"
            )
        operations: list[Operation] = []
        for number, (step, op) in reversed(list(enumerate(zip(charge.route, matched, strict=True), 1))):
            end = self.clock.minutes(operations[0].start) if operations else None
            operations.insert(0, self.operation(cast, charge.name, number, step, op, due, end))
        self.found.operations += operations
        return operations[-1]

    def operation(
        self, cast: Cast, charge: str, number: int, step: Step, op: Operation | None, due: float, end: float | None
    ) -> Operation:
        """`end` is the start of the charge's next step, if there is one."""
        able = list(step.minutes) if isinstance(step.minutes, Mapping) else list(self.machines[step.stage])
        able = able if end is not None else able_casters(self.plan, cast)
        time, minutes = self.clock.time, self.clock.minutes
        if op is None:
            takes = minutes_on(step, able[0])
            start = due if end is None else end - takes
            return Operation(charge, cast.name, number, step.stage, able[0], time(start), time(start + takes))
        self.found.old[charge, number] = op
        started, took = self.has_started(op), minutes(op.end) - minutes(op.start)
        if op.machine not in able and started and (end is None or op.machine not in self.machines[step.stage]):
            self.faults.append(f"{charge} has started on {op.machine}, but can only run on {listed(able)}")
        new = op if (op.cast, op.step) == (cast.name, number) else replace(op, cast=cast.name, step=number)
        if op.state == "done" or (started and op.state == "started"):
            return new
        if started and op.machine not in able:
            return replace(new, state="started", assumed=True)
        takes = minutes_on(step, machine := op.machine if op.machine in able else able[0])
        changed = abs(took - takes - self.declared.get(charge, 0) * (end is None)) > TOLERANCE
        if changed and machine == op.machine and op.state == "planned":
            self.found.edits.append(f"{charge} now takes {figure(takes)} min on {step.stage}, not {figure(took)}")
        if changed and started and minutes(op.end) <= self.now:
            return replace(new, state="started", assumed=True)
        return (
            replace(new, machine=machine, end=time(minutes(op.start) + takes))
            if changed or machine != op.machine
            else new
        )

    def leave_out(self, ops: list[Operation]) -> None:
        for op in ops:
            if (
                self.has_started(op)
                and self.clock.minutes(op.end) > self.now
                and op.machine in self.machines.get(op.stage, ())
            ):
                self.found.stops.append(Downtime(op.machine, op.start, op.end))
                note(
                    f"{op.charge} is taken to hold {op.machine} until {show(op.end)}; "
                    "an outage of it that ends sooner frees it"
                )
