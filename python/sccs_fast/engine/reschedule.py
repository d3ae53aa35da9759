"""Hands the core a problem whose castings may move: slower, faster, later, or with a break."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Literal, NamedTuple

from sccs_fast.engine import _core
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Placement, Problem
from sccs_fast.engine.resolution import step_ticks
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.castings import LADLE_CHANGE, LAST_MINUTE, casting_minutes
from sccs_fast.model.plan import setup_after_break
from sccs_fast.model.schedule import Kind

_TOLERANCE = 12
"""A difference of up to so many ticks is rounding, and no change."""

Pace = Literal["standard", "steady", "punctual"]


# The core's `casts::rescue` describes the fields of these five.
class Request(NamedTuple):
    lead: int | None = None
    spread: float = 0
    pinned_machine: int | None = None
    pinned_start: int | None = None
    frozen: bool = False
    is_new: bool = False
    told_machine: int | None = None


class Pour(NamedTuple):
    standard: int
    shortest: int
    longest: int
    ready: int = -NO_LIMIT
    safe: int = -NO_LIMIT
    due: int = NO_LIMIT
    gap: int = 0
    aim: int | None = None
    pin: int | None = None
    old: int | None = None
    product: int | None = None


class QueuedCast(NamedTuple):
    caster: int
    start: int
    setup: int
    restart: int
    first_job: int
    end_job: int
    since: int | None
    ended: bool


class Shift(NamedTuple):
    casts: Sequence[QueuedCast]
    pours: Sequence[Pour]
    requests: Sequence[Request]
    now: int
    horizon: int
    grid: int
    pace: Pace
    break_price: float
    allowed: Sequence[str]


class Uncertainty(NamedTuple):
    spreads: Sequence[tuple[float, int | None]]
    ratios: Sequence[Sequence[float]]
    running: Sequence[tuple[int, int, Sequence[int]]]
    price: float
    postpones: bool


@dataclass(frozen=True)
class Terms:
    """What a replan asks beyond the plan's rules. Times are ticks, and the mappings go by job."""

    now: int = -NO_LIMIT
    horizon: int = NO_LIMIT
    remedies: Collection[Kind] = ("casting", "postponement", "wait", "break")
    """Those that the core may use. Without `gap`, only a casting that has ended may be followed by a short gap."""
    pace: Pace = "standard"
    break_price: float = 0
    requests: Sequence[Request] | None = None
    aims: Mapping[int, int] = field(default_factory=dict)
    pins: Mapping[int, int] = field(default_factory=dict)
    old: Mapping[int, int] = field(default_factory=dict)
    products: Mapping[int, int] = field(default_factory=dict)
    unhurried: Collection[int] = ()
    unslowed: Collection[int] = ()
    no_gap: Collection[int] = ()
    """The jobs that are not cast faster than their standard times, not slower, and not after a gap."""
    slowest: Collection[int] = ()
    """The jobs that are cast as slowly as the caster's range allows."""
    overrun: Mapping[int, int] = field(default_factory=dict)
    """For a casting that is running: the ticks by which it may yet last beyond the caster's range."""
    held_until: Mapping[int, int] = field(default_factory=dict)
    """For a casting that heats from outside the plan have followed: when the last of them ends."""
    uncertainty: Uncertainty | None = None


class Rescheduled(NamedTuple):
    problem: Problem
    """The buffered problem, with each job's casting where it now is."""
    placement: Placement


def reschedule(
    bare: Problem, buffered: Problem, queues: Sequence[Sequence[int]], first: Placement, effort: Effort, terms: Terms
) -> Rescheduled:
    """`bare` has the buffers that must be kept, and `buffered` those that should be. Each caster has a queue."""
    plan, resolution = bare.plan, effort.settings.resolution
    started = [bare.started.get((charge.name, len(charge.route))) for charge in plan.charges]
    bounds = [0, *accumulate(len(cast.charges) for cast in plan.casts)]
    pours, casts = [Pour(1, 1, 1)] * len(started), []
    for queue in queues:
        own = []
        for number in queue:
            cast, jobs = bare.casts[number], range(bounds[number], bounds[number + 1])
            current = max((job for job in jobs if started[job]), default=jobs[0] - 1)
            op = started[current] if current in jobs else None
            ended = op is not None and (op.state == "done" or current in terms.held_until)
            for job in range(max(current, jobs[0]), jobs.stop):
                pours[job] = _pour(bare, buffered, job, terms, follows_an_end=ended and job == current + 1)
            restart = round(setup_after_break(plan, plan.casts[number]) * MINUTE)
            since = bare.ticks(op.start) if op else None
            own.append(QueuedCast(cast.caster, cast.start, cast.setup, restart, current + 1, jobs.stop, since, ended))
        casts += sorted(own, key=lambda cast: (cast.since is None, cast.since or 0))
    requests = [Request()] * len(bare.steps) if terms.requests is None else terms.requests
    shift = Shift(
        casts,
        pours,
        requests,
        terms.now,
        terms.horizon,
        step_ticks(resolution) if resolution else 1,
        terms.pace,
        terms.break_price,
        list(terms.remedies),
    )
    found, times = _core.rescue(
        bare.native, buffered.native, shift, first, uncertainty=terms.uncertainty, **effort.arguments(0.9)
    )
    placed = list(buffered.jobs)
    for index, (op, (start, end)) in enumerate(zip(started, times, strict=True)):
        if start < end and index not in terms.held_until:
            usual = bare.ticks(op.end) if op else start + pours[index].standard
            placed[index] = placed[index]._replace(pour=start, until=end if abs(end - usual) > _TOLERANCE else None)
    return Rescheduled(replace(buffered, jobs=placed), Placement(*found))


def _pour(bare: Problem, buffered: Problem, job: int, terms: Terms, *, follows_an_end: bool) -> Pour:
    charge, stage = bare.plan.charges[job], bare.plan.stages[-1]
    standard = round(casting_minutes(charge, bare.machines[bare.jobs[job].caster]) * MINUTE)
    use_range = "casting" in terms.remedies
    longest = round(standard * (1 + use_range * stage.slower * (job not in terms.unslowed)))
    shortest = round(standard * (1 - use_range * stage.faster * (job not in terms.unhurried)))
    shortest = longest if job in terms.slowest else shortest
    if op := bare.started.get((charge.name, len(charge.route))):
        start, end = bare.ticks(op.start), max(bare.ticks(op.end), terms.held_until.get(job, -NO_LIMIT))
        if op.state == "done" or end <= terms.now or job in terms.held_until:
            return Pour(end - start, end - start, end - start)
        shortest = max(shortest, min(terms.now + LAST_MINUTE * MINUTE, end) - start)
        return Pour(standard, shortest, max(shortest, longest) + terms.overrun.get(job, 0), aim=terms.aims.get(job))
    ready, due = bare.pour_windows.get(job, (-NO_LIMIT, NO_LIMIT))
    safe = buffered.pour_windows.get(job, (ready,))[0]
    gap = LADLE_CHANGE * MINUTE * (("gap" in terms.remedies or follows_an_end) and job not in terms.no_gap)
    asked = terms.aims.get(job), terms.pins.get(job), terms.old.get(job), terms.products.get(job)
    return Pour(standard, shortest, longest, ready, safe, min(due, NO_LIMIT), gap, *asked)
