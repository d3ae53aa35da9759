"""Postpones casts until the plan fits, and fills in the starts and casters that it lacks."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from sccs_fast.engine import _core
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.reschedule import Terms, reschedule
from sccs_fast.engine.resolution import on_grid
from sccs_fast.engine.solvers.task import Effort, Outcome
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import able_casters, cast_minutes
from sccs_fast.model.check import undeclared
from sccs_fast.model.ladles import has_ladle_rules
from sccs_fast.model.plan import Plan, clock_of, setup_before, unchecked
from sccs_fast.model.schedule import Delay, Schedule
from sccs_fast.planning.explain import lasting_proofs, proofs
from sccs_fast.planning.ladle_delays import LadleDelays

_RANGE_EFFORT = 4
_ROUND_EFFORT = 0.25
_OPEN_WEIGHT = 1e-4
"""What it costs to start later a cast that has no planned start, beside 1 for one that has."""


@dataclass(frozen=True)
class Delayed:
    problem: Problem
    """The problem with the casts where they now are."""
    start: Placement | None = None
    delays: tuple[Delay, ...] = ()
    failure: str | None = None


class _Slot(NamedTuple):
    """A cast on its caster, from the start of its setup."""

    start: float
    end: float
    cast: int


Padding = Callable[[Problem], Problem] | None


def least_delays(
    plan: Plan,
    compile_: Callable[[Plan], Problem],
    effort: Effort,
    pad: Padding = None,
    *,
    failed: Outcome | None = None,
) -> Delayed:
    """`pad` makes the problem that must fit stricter than the one that is returned.

    `failed` is the outcome of a search that has been made already, on the plan as it is.
    """
    delayed = _least_delays(plan, compile_, effort, pad, use_gaps=True, failed=failed)
    pushed = delayed.failure or any(delay.minutes for delay in delayed.delays)
    if pushed and not interrupted() and any(cast.caster is None and cast.start is None for cast in plan.casts):
        # A gap on a caster can be too short once the cast must also be fed. At the end it delays no other.
        other = _least_delays(plan, compile_, effort, pad, use_gaps=False, failed=failed)
        delayed = min(delayed, other, key=lambda m: (m.failure is not None, _total(m)))
    return _with_ladles(plan, delayed, compile_, effort, pad) if delayed.start and has_ladle_rules(plan) else delayed


def _with_ladles(
    plan: Plan, first: Delayed, compile_: Callable[[Plan], Problem], effort: Effort, pad: Padding
) -> Delayed:
    """`first` has the least delays that the machines need."""
    assert first.start

    def machines(own: Plan, stricter: Callable[[Problem], Problem]) -> tuple[Problem, Placement] | None:
        found = _least_delays(own, compile_, effort.part(_ROUND_EFFORT, time=0.3), stricter, use_gaps=True, failed=None)
        return (found.problem, found.start) if found.start else None

    pairs = zip(plan.casts, first.problem.plan.casts, strict=True)
    casts = (new if old.start is None else replace(old, caster=new.caster) for old, new in pairs)
    planned, found = compile_(unchecked(plan, casts=tuple(casts))), None
    if not lasting_proofs(pad(planned) if pad else planned):
        found = LadleDelays(compile_, machines, pad or (lambda same: same), effort).least(
            planned, (first.problem, first.start)
        )
    if found is None:
        return Delayed(planned, failure="no delays were found that keep the limits on the ladles")
    minutes, delays = clock_of(plan).minutes, []
    for old, new in zip(plan.casts, found[0].plan.casts, strict=True):
        assert new.start is not None and new.caster is not None
        if (old.caster, old.start) != (new.caster, new.start):
            late = None if old.start is None else max(0, round(minutes(new.start) - minutes(old.start), 9))
            delays.append(Delay(new.name, new.caster, new.start, late))
    return Delayed(*found, tuple(delays))


def _least_delays(
    plan: Plan,
    compile_: Callable[[Plan], Problem],
    effort: Effort,
    pad: Padding,
    *,
    use_gaps: bool,
    failed: Outcome | None,
) -> Delayed:
    draft, queues = queue_up(plan, use_gaps=use_gaps)
    problem = compile_(draft)
    padded = pad(problem) if pad else problem
    strict = on_grid(padded, effort.settings.resolution)
    nearest = failed.nearest if failed else None
    if not failed and all(cast.start is not None for cast in plan.casts) and not proofs(padded):
        found = effort.search(strict, share=0.3, any_valid=True)
        nearest = Placement(*found.placement) if found.placement else None
        if found.valid:
            return _shifted(plan, problem, [0] * len(plan.casts), nearest)

    order = [number for queue in queues for number in queue]
    position = {number: index for index, number in enumerate(order)}
    firsts = {queue[0] for queue in queues}
    casts = []
    for index, number in enumerate(order):
        cast, weight = strict.casts[number], _OPEN_WEIGHT if plan.casts[number].start is None else 1
        after = None if number in firsts else index - 1
        casts.append((cast.caster, cast.start, cast.length, cast.setup, after, cast.least, cast.most, weight))
    renumbered = replace(strict, jobs=[job._replace(cast=position[job.cast]) for job in strict.jobs], anchor=None)
    answer, stuck = _core.least_delays(renumbered.native, casts, nearest=nearest, **effort.arguments())
    if answer is None:
        failure = "no delays were found in the time allowed" if stuck is None else _stuck(plan, order[stuck])
        return Delayed(problem, failure=failure)
    delays = [answer[0][position[number]] for number in range(len(order))]
    delayed = _shifted(plan, problem, delays, Placement(*answer[1]))
    stage = plan.stages[-1]
    if (
        not (pad or effort.settings.risk or effort.settings.resolution or has_ladle_rules(plan))
        and (stage.slower or stage.faster)
        and any(delays)
        and not interrupted()
    ):
        delayed = _with_range(plan, problem, queues, delayed, effort)
    return delayed


def _with_range(plan: Plan, problem: Problem, queues: list[list[int]], delayed: Delayed, effort: Effort) -> Delayed:
    """Casting slower or faster, where that saves delay and costs no buffer, no wait limit and no break."""
    assert delayed.start
    moved, start = reschedule(problem, problem, queues, delayed.start, effort.part(_RANGE_EFFORT, time=0.3), Terms())
    firsts = {job.cast: job.pour for job in reversed(moved.jobs)}
    other = _shifted(plan, problem, [firsts[number] - cast.start for number, cast in enumerate(problem.casts)], start)
    other = replace(other, problem=replace(other.problem, jobs=moved.jobs))
    schedule = Schedule(
        other.problem.operations(start), gamma=problem.gamma, deviation=problem.deviation, delays=other.delays
    )
    sound = all(concession.kind == "casting" for concession in undeclared(plan, schedule))
    return other if sound and _total(other) < _total(delayed) - TOLERANCE else delayed


def _total(delayed: Delayed) -> float:
    return sum(delay.minutes or 0 for delay in delayed.delays)


def _stuck(plan: Plan, number: int) -> str:
    return f"delays do not help: no start was found at which the shop can feed cast {plan.casts[number].name}"


def queue_up(plan: Plan, *, use_gaps: bool) -> tuple[Plan, list[list[int]]]:
    """Give every cast a caster and the earliest start it may have. Return that plan and each caster's order."""
    clock, casts = clock_of(plan), list(plan.casts)
    planned = [None if cast.start is None else clock.minutes(cast.start) for cast in casts]
    opening = 0.0
    if plan.earliest_start is not None:
        opening = clock.minutes(plan.earliest_start)
    elif clock.origin:
        opening = min((start for start in planned if start is not None), default=0)

    queues: dict[str, list[int]] = defaultdict(list)
    for number in sorted((n for n, start in enumerate(planned) if start is not None), key=lambda n: planned[n] or 0):
        if caster := casts[number].caster:
            queues[caster].append(number)
    for number, cast in enumerate(casts):
        if cast.caster and cast.start is None:  # It follows the casts that are listed above it.
            queue = queues[cast.caster]
            queue.insert(max((at + 1 for at, other in enumerate(queue) if other < number), default=0), number)

    def slots(caster: str) -> list[_Slot]:
        found, free = [], -float("inf")
        for number in queues[caster]:
            setup = setup_before(plan, casts[number])
            start = max(free + setup, opening if (release := planned[number]) is None else release)
            free = start + cast_minutes(casts[number], caster)
            found.append(_Slot(start - setup, free, number))
        return found

    def first_gap(number: int, caster: str) -> tuple[float, float, int, str]:
        """When the cast could start and end on a caster without displacing any other, and its place there."""
        start = opening if (release := planned[number]) is None else release
        length, place = cast_minutes(casts[number], caster), 0
        down = sorted((clock.minutes(s.start), clock.minutes(s.end)) for s in plan.downtime if s.machine == caster)
        for slot in [*slots(caster), None]:
            for since, until in down:
                start = until if start < until and since < start + length else start
            if slot is None or (start + length <= slot.start and (use_gaps or release is not None)):
                break
            start, place = max(start, slot.end + setup_before(plan, casts[number])), place + 1
        return start, start + length, place, caster

    for number in sorted((n for n, c in enumerate(casts) if c.caster is None), key=lambda n: planned[n] is None):
        *_, place, caster = min(first_gap(number, caster) for caster in able_casters(plan, casts[number]))
        queues[caster].insert(place, number)
    for caster, queue in queues.items():
        for number in queue:
            start = casts[number].start
            if start is None or casts[number].caster is None:
                start = clock.time(opening) if start is None else start
                casts[number] = replace(casts[number], caster=caster, start=start)
    return unchecked(plan, casts=tuple(casts)), [queue for queue in queues.values() if queue]


def _shifted(plan: Plan, problem: Problem, ticks: list[int], start: Placement | None) -> Delayed:
    """Shift the compiled problem itself: compiling again could round a time the other way."""
    clock, casts, delays = problem.clock, [], []
    for old, cast, delay in zip(plan.casts, problem.plan.casts, ticks, strict=True):
        assert cast.start is not None and cast.caster is not None
        time = clock.time(round(clock.minutes(cast.start) + delay / MINUTE, 9)) if delay else cast.start
        casts.append(replace(cast, start=time))
        if casts[-1] != old:
            delays.append(Delay(cast.name, cast.caster, time, None if old.start is None else delay / MINUTE))
    shifted = replace(
        problem,
        plan=replace(problem.plan, casts=casts),
        jobs=[job._replace(pour=job.pour + ticks[job.cast]) for job in problem.jobs],
        casts=[
            cast._replace(start=cast.start + delay, resumes=cast.resumes + delay)
            for cast, delay in zip(problem.casts, ticks, strict=True)
        ],
    )
    return Delayed(shifted, start, tuple(delays))
