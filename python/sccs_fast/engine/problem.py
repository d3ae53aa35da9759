"""The compiled problem: a plan under one gamma and deviation, as indices and integer ticks.

A tick is a microsecond. A time that falls between two ticks is rounded the way that loosens its rule. The
problem is thus a relaxation of the plan, so its bounds and proofs hold, and its schedules miss no rule by
more than a few ticks, which is well inside the checker's tolerance.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from sccs_fast.engine import _core
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.parts import minutes_on
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation

MINUTE: int = _core.MINUTE
NO_LIMIT: int = _core.NO_LIMIT

ROUNDING_SLACK = 4
"""The most ticks by which rounding can lengthen one wait."""


class Choice(NamedTuple):
    """A step on one machine."""

    machine: int
    duration: int
    deviation: int
    buffer: int
    max_wait: int
    earliest: int
    latest: int = NO_LIMIT
    cost: int = 0


class Job(NamedTuple):
    """What is left to decide of one charge: its steps before casting that have not started."""

    cast: int
    caster: int
    pour: int
    steps: list[list[Choice]]
    since: int | None = None
    """The end of its last started step. Its waiting counts from there, whatever the solver does."""
    until: int | None = None
    """The end of its casting, if that is not cast in its standard time."""


class CastSpan(NamedTuple):
    """A cast as a whole."""

    caster: int
    start: int
    length: int
    least: int
    most: int
    """`least` and `most` give the range of delays that its started charges and its pins allow. It may be empty."""
    resumes: int
    """The start of its first charge that is not being cast yet."""
    setup: int


class Placement(NamedTuple):
    """A solver's answer: for each step of each job in turn, a machine and a start."""

    machines: list[int]
    starts: list[int]


@dataclass(frozen=True)
class Problem:
    plan: Plan
    clock: Clock
    gamma: float
    deviation: float
    machines: list[str]
    transport: list[list[int]]
    downtime: list[tuple[int, int, int]]
    """Each stop's machine, start and end. A started step counts as a stop."""
    jobs: list[Job]
    casts: list[CastSpan]
    origin: int
    """The minute, on the plan's clock, of tick 0."""
    rounded: bool
    """Whether any time fell between ticks."""
    started: Mapping[tuple[str, int], Operation]
    pour_windows: Mapping[int, tuple[int, int]]
    """For each job that has nothing left but to be cast, or whose casting is pinned, the times at which it can be."""
    anchor: tuple[Placement, int] | None = None
    """A placement to stay close to, and the cost of moving a step off its machine or its start."""

    @cached_property
    def native(self) -> _core.Problem:
        stage = [index for index, each in enumerate(self.plan.stages) for _ in each.machines]
        native = _core.Problem(stage, self.transport, self.downtime, [job[:5] for job in self.jobs], self.gamma)
        return native.anchored(*self.anchor) if self.anchor else native

    @cached_property
    def steps(self) -> list[list[Choice]]:
        return [step for job in self.jobs for step in job.steps]

    @cached_property
    def longest_transport(self) -> int:
        return max(map(max, self.transport))

    @cached_property
    def floor(self) -> int:
        """Some best schedule starts nothing earlier: all the work fits in a row between here and the next downtime."""
        longest = self.longest_transport
        work = sum(max(c.duration + math.ceil(self.gamma + 1) * c.deviation for c in s) + longest for s in self.steps)
        end = min([*(job.pour for job in self.jobs), *(step[0].latest for step in self.steps)])
        for _, down, up in sorted(self.downtime, key=lambda stop: -stop[2]):
            end = min(end, down) if up > end - work else end
        return max(end - work, min(map(self.soonest, self.jobs)))

    def soonest(self, job: Job) -> int:
        """The earliest start that a job's wait limits allow."""
        return job.pour - sum(max(c.duration + c.max_wait for c in step) + self.longest_transport for step in job.steps)

    def minute(self, ticks: int) -> float:
        """A point in time on the plan's clock."""
        return (self.origin * MINUTE + ticks) / MINUTE

    def origin_on(self, clock: Clock) -> float:
        """Tick 0 on the clock of a plan whose first cast may be on another day."""
        return clock.minutes(self.clock.time(self.origin))

    def ticks(self, time: Time) -> int:
        return clipped(round((self.clock.minutes(time) - self.origin) * MINUTE))

    def show(self, ticks: int) -> str:
        return self.clock.show(self.minute(ticks))

    def lower_bound(self, ticks: int) -> float:
        """A bound on the problem as a bound on the plan."""
        return max(0, ticks - self.rounded * ROUNDING_SLACK * len(self.steps)) / MINUTE

    def operations(self, placement: Placement, known: Sequence[Operation] = ()) -> list[Operation]:
        """If the `known` operations are given, one for each step, those that have not changed are used again."""
        time, operations, origin = self.clock.time, list[Operation](), self.origin * MINUTE
        answers = zip(placement.machines, placement.starts, strict=True)
        for charge, job in zip(self.plan.charges, self.jobs, strict=True):
            cast, last = self.plan.casts[job.cast].name, len(charge.route)
            for number, step in enumerate(charge.route, 1):
                until = job.until if number == last else None
                if fixed := self.started.get((charge.name, number)):
                    operations.append(fixed if until is None else replace(fixed, end=time(self.minute(until))))
                    continue
                index, ticks = (job.caster, job.pour) if number == last else next(answers)
                machine, minute = self.machines[index], (origin + ticks) / MINUTE
                start = time(minute)
                end = time(round(minute + minutes_on(step, machine), 9) if until is None else self.minute(until))
                op = known[len(operations)] if known else None
                if not (op and op.start == start and op.end == end and op.machine == machine):
                    op = Operation(charge.name, cast, number, step.stage, machine, start, end)
                operations.append(op)
        return operations

    def placement(self, operations: Sequence[Operation]) -> Placement:
        """A schedule as a start for a solver. A step it lacks, or puts on an impossible machine, gets a guess."""
        placed = {(op.charge, op.step): op for op in operations}
        index = {machine: position for position, machine in enumerate(self.machines)}
        placement = Placement([], [])
        for charge, job in zip(self.plan.charges, self.jobs, strict=True):
            guess = job.pour - sum([step[0].duration for step in job.steps])
            for number, step in enumerate(job.steps, len(charge.route) - len(job.steps)):
                op = placed.get((charge.name, number))
                wanted = index.get(op.machine, -1) if op else -1
                placement.machines.append(wanted if wanted in [c.machine for c in step] else step[0].machine)
                placement.starts.append(self.ticks(op.start) if op else guess)
                guess += step[0].duration
        return placement


def clipped(ticks: int) -> int:
    return NO_LIMIT if ticks > NO_LIMIT else -NO_LIMIT if ticks < -NO_LIMIT else ticks
