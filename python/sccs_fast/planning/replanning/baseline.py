"""The machines, starts and leads that were last published.

Silence is taken to mean that the plant has kept to them, and moves are weighed against them. No report is written into
a baseline, so a report that is taken back leaves no time behind.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import EARLIER, able_casters
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.frozen import maker
from sccs_fast.model.parts import Cast, Charge
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Concession, Delay, Move, Operation, Schedule

MISMATCH = "the schedule does not match the plan"


class Slot(NamedTuple):
    """Where and when a step was last told to run. Times are minutes on the baseline's clock."""

    machine: str
    start: float
    end: float | None
    """None if the step simply takes its standard time."""
    lead: float | None


_slot = maker(Slot)

Published = tuple[str, Slot | None, Operation | None]
"""A step of the last schedule: its stage, its slot, and its operation there.

A reported step has no slot if it was never planned, or if its schedule does not say how. The operation tells what is
news, and is no source of times.
"""


@dataclass(frozen=True)
class Baseline:
    clock: Clock
    """The clock of all minutes in a replan. A plan's own has another minute 0 once its first cast is on another day."""
    routes: Mapping[str, Sequence[Published]]
    delays: Mapping[str, Delay]
    postponements: Mapping[str, float]
    """By cast, the part of its delay that a replan has conceded. It stays when the cast's first heat goes elsewhere."""
    moves: Sequence[Move]
    concessions: Sequence[Concession]
    """The casting speeds and the breaks that the times rest on."""

    @classmethod
    def of(cls, schedule: Schedule, clock: Clock) -> Self:
        minutes, routes = clock.minutes, dict[str, list[Published]]()
        for name, ops in routes_of(schedule, clock).items():
            routes[name] = route = []
            for op in ops:
                slot = None
                if op.baseline:
                    slot = _slot((op.baseline[0], minutes(op.baseline[1]), None, None))
                elif op.assumed or op.state == "planned":
                    slot = _slot((op.machine, minutes(op.start), minutes(op.end), op.lead))
                route.append((op.stage, slot, op))
        delays = {delay.cast: delay for delay in schedule.delays}
        postponed = {each.charge: each.minutes for each in schedule.concessions if each.kind == "postponement"}
        postponements = {op.cast: postponed[op.charge] for op in schedule.operations if op.charge in postponed}
        return cls(clock, routes, delays, postponements, schedule.moves, schedule.concessions)

    def rewound(self, earlier: Schedule, plan: Plan, now: float) -> Self:
        """The baseline with each step back where an `earlier` schedule had it, if it can still be there.

        A replan moves a step only where that pays. It would thus leave most of what an undone edit or a false report
        has moved.
        """
        names, routes, back = {charge.name for charge in plan.charges}, dict(self.routes), set()
        names -= {name for name in names if EARLIER.format(name) in names}  # It may have been another heat then.
        own = replace(earlier, operations=[op for op in earlier.operations if op.charge in names])
        before = Baseline.of(own, self.clock)
        for name, were in before.routes.items():
            steps = _by_visit(routes.get(name, ()))
            for key, (stage, was, earlier_op) in _by_visit(were).items():
                _, slot, last = steps.get(key, (stage, None, None))
                is_due = slot and slot.start < now and not (last and last.is_reported)
                is_undone = earlier_op and earlier_op.assumed and (last is None or last.state == "planned")
                if was and (was.start >= now or is_undone) and not is_due:
                    steps[key] = stage, was, last
                    back |= {name} if stage == plan.stages[-1].name else set()
            routes[name] = list(steps.values())
        casts = {cast.name for cast in plan.casts if cast.charges[0].name in back}
        delays = [d for d in self.delays.values() if d.cast not in casts]
        delays += (d for d in earlier.delays if d.cast in casts)
        return replace(
            self,
            routes=routes,
            delays={delay.cast: delay for delay in delays},
            postponements={
                **{cast: minutes for cast, minutes in self.postponements.items() if cast not in casts},
                **{cast: minutes for cast, minutes in before.postponements.items() if cast in casts},
            },
            moves=list({move.cast: move for move in (*earlier.moves, *self.moves)}.values()),
            concessions=[
                *(each for each in self.concessions if each.charge not in back),
                *(each for each in earlier.concessions if each.charge in back),
            ],
        )

    def released(self, casts: Sequence[Cast]) -> Self:
        """The baseline without the moves and delays of some casts. A postponement stays, to be decided again."""
        postponed = {cast.name: self.postponements.get(cast.name, 0) for cast in casts}
        delays = {
            name: delay
            for name, delay in self.delays.items()
            if name not in postponed or (delay.minutes and abs(delay.minutes - postponed[name]) < TOLERANCE)
        }
        return replace(self, delays=delays, moves=[move for move in self.moves if move.cast not in postponed])

    def conceded(self, kind: str) -> dict[str, float]:
        return {each.charge: each.minutes for each in self.concessions if each.kind == kind}

    def last_pour(self, charge: str, casting: str) -> Operation | None:
        return next((last for stage, _, last in self.routes.get(charge, ()) if stage == casting), None)


def _by_visit(route: Sequence[Published]) -> dict[tuple[str, int], Published]:
    stages = [stage for stage, _, _ in route]
    return {(stages[at], stages[:at].count(stages[at])): step for at, step in enumerate(route)}


def matched_by_stage(charge: Charge, stages: Sequence[str]) -> list[int | None]:
    """For each step of a charge, the first position in its former route of `stages` that has its stage and is left."""
    left: list[str | None] = list(stages)
    found: list[int | None] = []
    for step in charge.route:
        found.append(at := left.index(step.stage) if step.stage in left else None)
        if at is not None:
            left[at] = None
    return found


def routes_of(schedule: Schedule, clock: Clock) -> dict[str, list[Operation]]:
    """Each heat's operations in order. A table numbers a step 0 if the plan no longer has it, so its time decides."""
    routes, unordered = defaultdict[str, list[Operation]](list), set()
    for op in schedule.operations:
        route = routes[op.charge]
        route.append(op)
        if op.step != len(route):
            unordered.add(op.charge)
    for name in sorted(unordered):
        numbers = [op.step for op in routes[name] if op.step]
        if len(set(numbers)) < len(numbers):
            raise InputError(Fault(MISMATCH, f"{name} has a step twice"))
        is_numbered = len(numbers) == len(routes[name])
        routes[name].sort(key=lambda op: op.step if is_numbered else clock.minutes(op.start))
    return dict(routes)


class Starts(NamedTuple):
    """The casts' starts and casters before a replan postpones any."""

    casts: Mapping[str, Cast]
    """The plan's casts with the delays that stand, and with any start or caster that only the baseline has."""
    planned: Mapping[str, Time | None]
    """Their starts without those."""
    delays: Mapping[str, Delay]
    postponed: Mapping[str, float]
    """For each of the `delays`, the part that a replan has conceded."""


def starts_of(plan: Plan, baseline: Baseline) -> Starts:
    """A delay stands unless the plan has a new start. A rescue's postponement is to be decided again."""
    clock, casts, delays, postponed = baseline.clock, {}, {}, {}

    def is_at(start: Time, other: Time, by: float = 0) -> bool:
        return abs(clock.minutes(start) + by - clock.minutes(other)) <= TOLERANCE

    for cast in plan.casts:
        if (delay := baseline.delays.get(cast.name)) and cast.caster in (None, delay.caster):
            is_kept = cast.start is None or is_at(cast.start, delay.start, delay.minutes or 0)
            if is_kept or (cast.start is not None and is_at(cast.start, delay.start)):
                delays[cast.name], postponed[cast.name] = delay, baseline.postponements.get(cast.name, 0)
                start = clock.time(clock.minutes(delay.start) - postponed[cast.name]) if is_kept else cast.start
                cast = replace(cast, caster=delay.caster, start=start)
        if cast.caster is None or cast.start is None:
            pours = (baseline.last_pour(charge.name, plan.stages[-1].name) for charge in cast.charges)
            if first := next(filter(None, pours), None):
                caster = first.machine if first.machine in able_casters(plan, cast) else None
                cast = replace(
                    cast, caster=cast.caster or caster, start=first.start if cast.start is None else cast.start
                )
        casts[cast.name] = cast
    return Starts(casts, {cast.name: cast.start for cast in plan.casts}, delays, postponed)
