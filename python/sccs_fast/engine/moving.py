"""A plan whose casts may move, compiled: each cast on each of its casters, with its window and its due times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from sccs_fast.engine import _core
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, ROUNDING_SLACK, Job, Placement, Problem, clipped
from sccs_fast.engine.resolution import on_grid, step_ticks
from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.moves import allowed_casters, weights_of, window_of
from sccs_fast.model.parts import Cast
from sccs_fast.model.plan import Plan, clock_of, unchecked
from sccs_fast.model.schedule import Operation, Pin

_NOISE = 0.05
"""A time that is within this many ticks of a whole one differs from it only by floating-point noise."""


class OnCaster(NamedTuple):
    """A cast on one of its casters, in ticks. The core's `casts::moving::OnCaster` describes the fields."""

    caster: int
    earliest: int
    latest: int
    length: int
    offsets: list[int]
    on_time: list[int]
    planned: int | None
    phase: int = 0
    """On the grid of a resolution: how much later than its start in the core the cast really starts."""


class MovableCast(NamedTuple):
    first_job: int
    end_job: int
    setup: int
    choices: list[OnCaster]


class Place(NamedTuple):
    """The number of one of a cast's choices, and its start."""

    choice: int
    start: int


class Placed(NamedTuple):
    places: list[Place]
    placement: Placement


@dataclass(frozen=True)
class MoveOutcome:
    placed: Placed | None = None
    """Casts and steps that the solver holds to be valid."""
    bound: float | None = None
    """No placement costs less than this."""
    infeasible: bool = False
    nearest: Placed | None = None
    """If nothing is valid, what breaks its limits least."""


@dataclass(frozen=True)
class Movable:
    plan: Plan
    """The plan as it was given."""
    problem: Problem
    """Its steps. The casters and the castings of the jobs are only a draft."""
    casts: list[MovableCast]
    is_rounded: bool
    """Whether any time fell between ticks."""
    grid: int = 1

    @cached_property
    def native(self) -> _core.MovableCasts:
        return _core.MovableCasts(self.problem.native, self.casts, weights_of(self.plan), self.grid)

    @property
    def has_one_caster_each(self) -> bool:
        return all(len(cast.choices) == 1 for cast in self.casts)

    @property
    def is_fixed(self) -> bool:
        """Whether no cast has any freedom."""
        return self.has_one_caster_each and all(c.choices[0].earliest == c.choices[0].latest for c in self.casts)

    @cached_property
    def _rounding(self) -> float:
        """What rounding to ticks can change a cost by."""
        ticks = ROUNDING_SLACK * (len(self.problem.steps) + len(self.problem.jobs)) * len(self.casts)
        return sum(weights_of(self.plan)) * ticks / MINUTE if self.is_rounded else 0.0

    def cost_bound(self, bound: float) -> float:
        """A bound on the compiled casts' cost as a bound on the plan's."""
        return max(0.0, bound - self._rounding)

    def cost_tolerance(self, cost: float) -> float:
        """A cost that is within this of its bound is the least."""
        return 1e-7 + 1e-10 * cost + min(2 * self._rounding, 1e-4)

    def placed(self, operations: Sequence[Operation]) -> Placed | None:
        """A schedule as a start for a solver. None if it lacks a cast, or has one on a caster that it may not use."""
        problem, places = self.problem, []
        pours = {op.charge: op for op in operations if op.stage == self.plan.stages[-1].name}
        for cast, own in zip(self.plan.casts, self.casts, strict=True):
            casters, first = [problem.machines[c.caster] for c in own.choices], pours.get(cast.charges[0].name)
            if first is None or first.machine not in casters:
                return None
            number = casters.index(first.machine)
            start = problem.ticks(first.start) - own.choices[number].phase
            places.append(Place(number, start // self.grid * self.grid))
        return Placed(places, problem.placement(operations))

    def fixed(self, places: Sequence[Place]) -> Problem:
        """The problem with the casts in their places. Compiling again could round a time the other way."""
        problem, casts, spans = self.problem, [], []
        jobs: list[Job] = []
        for cast, own, span, (number, start) in zip(self.plan.casts, self.casts, problem.casts, places, strict=True):
            choice = own.choices[number]
            members = zip(problem.jobs[own.first_job : own.end_job], choice.offsets, strict=True)
            jobs += (job._replace(caster=choice.caster, pour=start + offset) for job, offset in members)
            stays = choice.planned is not None and abs(start - choice.planned) <= ROUNDING_SLACK
            time = cast.start if stays else problem.clock.time(round(problem.minute(start), 9))
            casts.append(replace(cast, caster=problem.machines[choice.caster], start=time))
            spans.append(span._replace(caster=choice.caster, start=start, length=choice.length, resumes=start))
        return replace(problem, plan=unchecked(self.plan, casts=tuple(casts)), jobs=jobs, casts=spans)

    def on_true_times(self, stricter: "Movable", placed: Placed) -> Placed:
        """What was found for a stricter problem that was made from this one, as it is here."""
        pairs = zip(stricter.casts, placed.places, strict=True)
        return placed._replace(places=[Place(n, start + cast.choices[n].phase) for cast, (n, start) in pairs])

    def on_grid(self, resolution: float | None) -> "Movable":
        """A stricter problem, in which the steps keep to a resolution and each cast moves by whole steps of it."""
        if not resolution:
            return self
        step, casts, ends = step_ticks(resolution), [], {}
        for cast in self.casts:
            choices = [_on_grid(choice, step) for choice in cast.choices]
            casts.append(cast._replace(setup=-(-cast.setup // step) * step, choices=choices))
            for rank, job in enumerate(range(cast.first_job, cast.end_job)):
                pairs = zip(cast.choices, choices, strict=True)
                early = max(new.phase + old.offsets[rank] - new.offsets[rank] for old, new in pairs)
                ends[job] = [choice.caster for choice in choices], early
        return replace(self, problem=on_grid(self.problem, resolution, ends), casts=casts, grid=step)


def _on_grid(choice: OnCaster, step: int) -> OnCaster:
    is_pinned = choice.latest - choice.earliest < step
    phase = (choice.planned or 0) % step
    if is_pinned and (choice.latest - phase) // step * step + phase < choice.earliest:
        phase = choice.earliest % step
    return OnCaster(
        choice.caster,
        max(-((phase - choice.earliest) // step), -(NO_LIMIT // step)) * step,
        (choice.latest - phase) // step * step,
        -(-(phase + choice.length) // step) * step,
        [(phase + offset) // step * step for offset in choice.offsets],
        [time - phase for time in choice.on_time],
        None if choice.planned is None else choice.planned - phase,
        phase,
    )


def compile_movable(plan: Plan, compile_: Callable[[Plan], Problem], window: float, pins: Sequence[Pin]) -> Movable:
    clock, pinned = clock_of(plan), {(pin.charge, pin.step): pin.machine for pin in pins}
    # Tick 0 is at the draft's first start. A cast that is free to start at any time then starts from there on.
    known = [cast.start for cast in plan.casts if cast.start is not None] or [
        time for time in (plan.earliest_start, *(cast.earliest for cast in plan.casts)) if time is not None
    ]
    opening = min(known, key=clock.minutes, default=clock.time(0))

    def casters(cast: Cast) -> list[str]:
        wanted = {pinned.get((charge.name, len(charge.route))) for charge in cast.charges} - {None}
        allowed = sorted(allowed_casters(plan, cast), key=lambda caster: caster != cast.caster)
        return [caster for caster in allowed if wanted <= {caster}] or allowed

    draft = [replace(c, caster=casters(c)[0], start=opening if c.start is None else c.start) for c in plan.casts]
    problem = compile_(unchecked(plan, casts=tuple(draft)))
    bounds, casts = [0, *accumulate(len(cast.charges) for cast in plan.casts)], []
    for cast, span, first, end in zip(plan.casts, problem.casts, bounds, bounds[1:], strict=False):
        choices = [_on_caster(problem, cast, first, caster, window) for caster in casters(cast)]
        casts.append(MovableCast(first, end, span.setup, choices))
    times = [casting_minutes(charge, caster) for c in plan.casts for caster in casters(c) for charge in c.charges]
    times += (clock.minutes(t) for c in plan.casts for t in (c.earliest, c.latest, *(h.due for h in c.charges)) if t)
    return Movable(
        plan, problem, casts, problem.rounded or any(_down(time % 1) != _up(time % 1) for time in [window, *times])
    )


def _down(minutes: float) -> int:
    return math.floor(max(-NO_LIMIT, min(minutes * MINUTE + _NOISE, NO_LIMIT)))


def _up(minutes: float) -> int:
    return -_down(-minutes)


def _on_caster(problem: Problem, cast: Cast, first_job: int, caster: str, window: float) -> OnCaster:
    """Times between ticks are rounded the way that loosens their rule, as in the rest of the problem."""
    ends = list(accumulate(casting_minutes(charge, caster) for charge in cast.charges))
    first, last = (minute - problem.origin for minute in window_of(cast, problem.clock, window))
    earliest, latest, offsets = _down(first), _up(last), [0, *ends[:-1]]
    for job, offset in enumerate(offsets, first_job):
        if limits := problem.pour_windows.get(job):
            earliest = max(earliest, limits[0] - _up(offset))
            latest = latest if limits[1] == NO_LIMIT else min(latest, limits[1] - _down(offset))
    dues = zip((charge.due for charge in cast.charges), ends, strict=True)
    return OnCaster(
        problem.machines.index(caster),
        clipped(earliest),
        clipped(latest),
        _down(ends[-1]),
        list(map(_up, offsets)),
        [clipped(problem.ticks(due) - _down(end)) for due, end in dues if due is not None],
        None if cast.start is None else problem.ticks(cast.start),
    )
