"""From a plan to the compiled problem: defaults resolved, buffers worked out, and times in ticks."""

import math
from collections.abc import Mapping, Sequence

from sccs_fast.engine.problem import MINUTE, NO_LIMIT, ROUNDING_SLACK, CastSpan, Choice, Job, Problem, clipped
from sccs_fast.model import limits
from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.clock import Time
from sccs_fast.model.parts import Charge, Step
from sccs_fast.model.plan import Plan, clock_of, is_uncertain, setup_before, stage_of_machine
from sccs_fast.model.schedule import Operation, Pin


def compile_plan(
    plan: Plan,
    gamma: float,
    deviation: float,
    now: Time | None = None,
    started: Sequence[Operation] = (),
    unit: int = 1,
    pins: Sequence[Pin] = (),
) -> Problem:
    """Compile a plan whose casts all have a caster and a start. Started steps stay where they are.

    Tick 0 is at a multiple of `unit` minutes. The pins, which give their steps by number, become rules.
    """
    return _Compiler(plan, gamma, deviation, now, started, unit).run(pins)


class _Compiler:
    def __init__(
        self, plan: Plan, gamma: float, ratio: float, now: Time | None, started: Sequence[Operation], unit: int
    ) -> None:
        self.plan, self.gamma, self.ratio = plan, gamma, ratio
        self.started = {(op.charge, op.step): op for op in started}
        self.clock, self.rounded = clock_of(plan), False
        self.stage_of = stage_of_machine(plan)
        self.index = {machine: position for position, machine in enumerate(self.stage_of)}
        self.stages = {stage.name: stage for stage in plan.stages}
        self.starts = [self.clock.minutes(cast.start or 0) for cast in plan.casts]
        self.origin = math.floor(min(self.starts) / unit) * unit
        self.earliest = -limits.HORIZON * MINUTE
        default = None if self.clock.origin else 0
        for limit in (default if plan.earliest_start is None else plan.earliest_start, now):
            if limit is not None:
                self.earliest = max(self.earliest, self.point(limit))
        self.now = -math.inf if now is None else self.clock.minutes(now)
        self.transport = self.transport_table()
        self.downtime = [
            (self.index[stop.machine], self.point(stop.start, up=True), self.point(stop.end)) for stop in plan.downtime
        ]
        self.known_steps: dict[tuple[object, ...], list[Choice]] = {}
        self.pour_windows: dict[int, tuple[int, int]] = {}

    def ticks(self, minutes: float, up: bool = False) -> int:
        exact = float(minutes) * MINUTE
        nearest = round(exact)
        if abs(exact - nearest) > 0.05:  # more than floating-point noise
            self.rounded = True
            nearest = math.ceil(exact) if up else math.floor(exact)
        return clipped(nearest)

    def point(self, time: Time, up: bool = False) -> int:
        return self.ticks(self.clock.minutes(time) - self.origin, up)

    def transport_table(self) -> list[list[int]]:
        links = {(link.source, link.target): self.ticks(link.minutes) for link in self.plan.transport}
        return [
            [
                next((links[k] for k in ((a, b), (a, to), (of, b), (of, to)) if k in links), 0) if links else 0
                for b, to in self.stage_of.items()
            ]
            for a, of in self.stage_of.items()
        ]

    def choices(self, step: Step) -> list[Choice]:
        if (
            known := self.known_steps.get(key := (step.stage, step.minutes, step.deviation, step.max_wait))
        ) is not None:
            return known
        stage = self.stages[step.stage]
        uncertain = is_uncertain(self.plan, stage)
        limit = stage.max_wait if step.max_wait is None else step.max_wait
        max_wait = NO_LIMIT if limit is None else self.ticks(limit, up=True)

        def figures(minutes: float) -> tuple[int, int, int, int, int]:
            deviation = self.ratio * minutes * uncertain if step.deviation is None else step.deviation
            buffer = self.ticks(min(self.gamma, 1) * deviation)
            return self.ticks(minutes), self.ticks(deviation), buffer, max_wait, self.earliest

        if isinstance(times := step.minutes, Mapping):
            found = [Choice(self.index[m], *figures(times[m])) for m in stage.machines if m in times]
        else:
            same = figures(times)
            found = [Choice(self.index[machine], *same) for machine in stage.machines]
        self.known_steps[key] = found
        return found

    def job(self, index: int, cast: int, caster: int, pour: int, charge: Charge) -> Job:
        if (charge.name, len(charge.route)) in self.started:
            return self.poured(cast, caster, pour, charge)
        steps = list(map(self.choices, charge.route[:-1]))
        if (charge.name, 1) not in self.started:
            if not steps:
                self.pour_windows[index] = self.earliest, NO_LIMIT
            return Job(cast, caster, pour, steps)
        begun = [op for n in range(len(steps)) if (op := self.started.get((charge.name, n + 1)))]
        last, end = [self.hold(op, step) for op, step in zip(begun, charge.route, strict=False)][-1]
        steps = steps[len(begun) :]
        if steps:
            steps[0] = [self.after(last, end, choice) for choice in steps[0]]
        else:
            casting = self.after(last, end, Choice(caster, 0, 0, 0, 0, self.earliest))
            self.pour_windows[index] = casting.earliest, casting.latest + ROUNDING_SLACK
        return Job(cast, caster, pour, steps, end)

    def poured(self, cast: int, caster: int, pour: int, charge: Charge) -> Job:
        """A charge whose casting has started. Only a step that may still hold its machine is worth compiling."""
        for number, step in enumerate(charge.route[:-1], 1):
            op = self.started[charge.name, number]
            if (self.gamma and op.state != "done") or self.clock.minutes(op.end) > self.now:
                self.hold(op, step)
        return Job(cast, caster, pour, [], pour)

    def hold(self, op: Operation, step: Step) -> tuple[Choice, int]:
        """Make a started step downtime. Return its choice, with what an overrun has left of its buffer, and its end."""
        own = next(choice for choice in self.choices(step) if choice.machine == self.index[op.machine])
        start, end = self.point(op.start), self.point(op.end)
        own = own._replace(buffer=max(0, own.buffer - max(0, end - start - own.duration)))
        self.downtime.append((own.machine, self.point(op.start, up=True), end + own.buffer))
        return own, end

    def pinned(self, jobs: list[Job], pins: Sequence[Pin]) -> None:
        numbers = {charge.name: index for index, charge in enumerate(self.plan.charges)} if pins else {}
        for pin in pins:
            job, at = jobs[index := numbers[pin.charge]], int(pin.step) - 1
            window = (self.earliest, NO_LIMIT)
            if pin.start is not None:
                window = max(self.earliest, self.point(pin.start)), self.point(pin.start, up=True)
            if at == len(job.steps):
                self.pour_windows[index] = window
                continue
            able = [c for c in job.steps[at] if pin.machine is None or c.machine == self.index[pin.machine]]
            job.steps[at] = [choice._replace(earliest=window[0], latest=window[1]) for choice in able]

    def after(self, last: Choice, end: int, choice: Choice) -> Choice:
        """A choice, confined to the starts that a started step before it allows."""
        transport = self.transport[last.machine][choice.machine]
        return choice._replace(
            earliest=max(choice.earliest, end + transport + last.buffer),
            latest=clipped(end + transport + last.max_wait - last.buffer),
            cost=-transport,
        )

    def cast(self, number: int, jobs: list[Job]) -> CastSpan:
        """Compile a cast, and add its jobs."""
        cast, due = self.plan.casts[number], self.starts[number] - self.origin
        caster, least, most, resumes = self.index[str(cast.caster)], 0, NO_LIMIT, NO_LIMIT
        start = self.ticks(due, up=True)
        for charge in cast.charges:
            if pouring := self.started.get((charge.name, len(charge.route))):
                due, most = self.clock.minutes(pouring.start) - self.origin, min(most, 0)
            pour = self.ticks(due, up=True)
            resumes = resumes if pouring else min(resumes, pour)
            jobs.append(self.job(len(jobs), number, caster, pour, charge))
            if window := self.pour_windows.get(len(jobs) - 1):
                least, most = max(least, window[0] - pour), min(most, window[1] - pour)
            due += casting_minutes(charge, str(cast.caster))
        setup = self.ticks(setup_before(self.plan, cast))
        return CastSpan(caster, start, self.ticks(due) - start, least, most, resumes, setup)

    def run(self, pins: Sequence[Pin]) -> Problem:
        jobs: list[Job] = []
        casts = [self.cast(number, jobs) for number in range(len(self.plan.casts))]
        self.pinned(jobs, pins)
        if self.rounded:
            # Steps that are alike share one list of choices, and so does their loosened copy.
            lists = {id(step): step for job in jobs for step in job.steps}
            loosened = {key: list(map(_loosened, step)) for key, step in lists.items()}
            for job in jobs:
                job.steps[:] = [loosened[id(step)] for step in job.steps]
        return Problem(
            self.plan,
            self.clock,
            self.gamma,
            self.ratio,
            list(self.stage_of),
            self.transport,
            self.downtime,
            jobs,
            casts,
            self.origin,
            self.rounded,
            self.started,
            self.pour_windows,
        )


def _loosened(choice: Choice) -> Choice:
    return choice._replace(
        max_wait=clipped(choice.max_wait + ROUNDING_SLACK), latest=clipped(choice.latest + ROUNDING_SLACK)
    )
