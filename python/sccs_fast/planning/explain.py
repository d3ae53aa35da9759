"""Why a plan has no schedule, in a planner's words."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.engine import _core, ladles
from sccs_fast.engine.interrupt import unless_interrupted
from sccs_fast.engine.moving import Movable
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Placement, Problem
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import counted, listed
from sccs_fast.model.ladles import fleet_size, has_ladle_rules

INTERRUPTED = "Ctrl-C ended the search before it had found a schedule"
_MOST_REASONS = 8


class Reason(NamedTuple):
    text: str
    job: int | None = None
    """The first job that it keeps from being cast, if that can be told."""


def _minutes(ticks: int) -> str:
    return f"{figure(ticks / MINUTE)} min"


def casting_conflicts(problem: Problem) -> list[Reason]:
    """What is wrong on the casters, or with charges that have only casting left. No solver looks there."""
    plan, reasons = problem.plan, []
    for index, (earliest, latest) in problem.pour_windows.items():
        job, name = problem.jobs[index], plan.charges[index].name
        due = f"{problem.machines[job.caster]} at {problem.show(job.pour)}"
        if job.pour < earliest:
            text = f"{name} cannot reach its caster in time: it is due on {due}, and is sure to be there only by"
            reasons.append(Reason(f"{text} {problem.show(earliest)}", index))
        elif job.pour > latest:
            text = f"{name} would wait too long: it is due on {due}, but must be cast by {problem.show(latest)}"
            reasons.append(Reason(text, index))

    def first_job(cast: int, time: int) -> int:
        jobs = [index for index, job in enumerate(problem.jobs) if job.cast == cast]
        return jobs[max(0, bisect_right(jobs, time, key=lambda index: problem.jobs[index].pour) - 1)]

    by_caster = defaultdict(list)
    for number, cast in sorted(enumerate(problem.casts), key=lambda pair: pair[1].start):
        by_caster[cast.caster].append(number)
    for machine, start, end in problem.downtime:
        for number in by_caster.get(machine, ()):
            cast = problem.casts[number]
            if max(start, cast.resumes) < min(end, cast.start + cast.length) and len(reasons) <= _MOST_REASONS:
                span = f"from {problem.show(start)} to {problem.show(end)}"
                text = f"{problem.machines[machine]} is down {span}, while it must pour cast {plan.casts[number].name}"
                reasons.append(Reason(text, first_job(number, max(start, cast.resumes))))
    for caster, numbers in by_caster.items():
        for before, number in pairwise(numbers):
            free = problem.casts[before].start + problem.casts[before].length + problem.casts[number].setup
            cast = problem.casts[number]
            if cast.start < free - 10 and cast.resumes == cast.start:
                text = f"{problem.machines[caster]} is not set up for cast {plan.casts[number].name} until"
                reasons.append(Reason(f"{text} {problem.show(free)}", first_job(number, cast.start)))
    return reasons


def placing_conflicts(movable: Movable) -> list[Reason]:
    """Why casts that may move have no places: each that has none by itself, or else that together they have none."""
    problem, reasons = movable.problem, []
    for number in movable.native.without_place():
        cast, own = movable.plan.casts[number], movable.casts[number].choices
        latest = max(choice.latest for choice in own)
        casters = listed(problem.machines[choice.caster] for choice in own)
        cause = "its charges cannot be there in time, a pin is in the way, or the caster is down"
        until = f" by {problem.show(latest)}" if latest < NO_LIMIT else ""
        reasons.append(Reason(f"cast {cast.name} cannot start on {casters}{until}: {cause}"))
    return reasons or [Reason("the casts cannot all be fed and cast within their windows")]


def proofs(problem: Problem) -> list[Reason]:
    """Quick arguments, each of which proves that there is no schedule."""
    stranded, overloads = _core.reasons(problem.native)
    reasons = [*casting_conflicts(problem), *_stranded(problem, stranded), *ladle_proofs(problem)]
    seen = set()
    for machines, start, end, needed, available, jobs in sorted(overloads, key=lambda overload: -len(overload[0])):
        names = [problem.machines[machine] for machine in machines]
        stage = next(stage for stage in problem.plan.stages if names[0] in stage.machines)
        if stage.name in seen:  # Some of a stage's machines add nothing to what is said of all of them.
            continue
        seen.add(stage.name)
        casts = [problem.plan.casts[n].name for n in sorted({problem.jobs[job].cast for job in jobs})]
        whose = f"casts {listed(casts)} overlap there" if len(casts) > 1 else f"cast {casts[0]} alone needs that"
        text = (
            f"{stage.name if len(names) == len(stage.machines) else listed(names)} must supply {_minutes(needed)} "
            f"between {problem.show(start)} and {problem.show(end)} and has {_minutes(available)}; {whose}"
        )
        reasons.append(Reason(text))
    return reasons


def ladle_proofs(problem: Problem) -> Iterator[Reason]:
    """What holds even if every heat is tapped as late as its own route allows. A replan has no such proof."""
    plan = problem.plan
    if problem.started or not has_ladle_rules(plan):
        return
    limits = ladles.passages(problem)
    for job, time in ladles.too_slow(problem).items():
        text = f"{plan.charges[job].name} needs at least {_minutes(time)} from tap to cast"
        yield Reason(f"{text}, over its limit of {_minutes(limits[job])}", job)
    if short := ladles.shortage(problem, ladles.latest_taps(problem)):
        casts = [plan.casts[n].name for n in sorted({problem.jobs[job].cast for job in short.jobs})]
        whose = f"casts {listed(casts)} overlap there" if len(casts) > 1 else f"cast {casts[0]} alone needs that"
        more = len(short.jobs) - (fleet_size(plan) or 0)
        text = f"at least {len(short.jobs)} ladles are needed at {problem.show(short.time)}"
        yield Reason(f"{text}, {more} more than the fleet has; {whose}")


def lasting_proofs(problem: Problem) -> list[Reason]:
    """The arguments that hold whatever the delays: against the running casts, or against one cast alone.

    They take long on a large plan, so after Ctrl-C there are none.
    """
    return unless_interrupted(lambda: _lasting_proofs(problem)) or []


def _lasting_proofs(problem: Problem) -> list[Reason]:
    running = [cast.resumes > cast.start for cast in problem.casts]
    reasons = [r for r in proofs(problem) if r.job is not None and running[problem.jobs[r.job].cast]]
    by_cast = defaultdict(list)
    for index, job in enumerate(problem.jobs):
        by_cast[job.cast].append(index)
    for number, indices in by_cast.items():
        if reasons:
            break
        # At another time it may meet no downtime and no earliest start, so both are left out.
        jobs = [
            job._replace(
                cast=0, steps=[[c._replace(earliest=-NO_LIMIT, latest=NO_LIMIT) for c in s] for s in job.steps]
            )
            for job in (problem.jobs[index] for index in indices)
        ]
        plan = replace(problem.plan, casts=[problem.plan.casts[number]], downtime=())
        alone = replace(problem, plan=plan, jobs=jobs, casts=[], downtime=[], pour_windows={}, anchor=None)
        reasons = [Reason(reason.text) for reason in proofs(alone)]
    return reasons


def _stranded(problem: Problem, jobs: list[int]) -> Iterator[Reason]:
    """Each of these jobs has no schedule even alone in the shop."""
    cramped: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for index in jobs:
        job, charge = problem.jobs[index], problem.plan.charges[index]
        for step, choices in zip(charge.route[-1 - len(job.steps) :], job.steps, strict=False):
            if all(choice.max_wait < 2 * choice.buffer for choice in choices):
                cramped[step.stage].append((index, choices[0].max_wait, min(c.buffer for c in choices)))
                break
        else:
            yield Reason(f"{charge.name} {_trouble(problem, index)}", index)
    for stage, cases in cramped.items():
        index, limit, buffer = cases[0]
        others = f" and {counted(len(cases) - 1, 'other charge')}" if len(cases) > 1 else ""
        text = (
            f"the wait limit after {stage} ({_minutes(limit)}) is under twice the buffer ({_minutes(buffer)}) "
            f"for {problem.plan.charges[index].name}{others}: "
            "the wait must cover a slow step, and a fast one adds as much"
        )
        yield Reason(text, index)


def _trouble(problem: Problem, index: int) -> str:
    job, stops = problem.jobs[index], defaultdict(list)
    for machine, start, end in sorted(problem.downtime):
        stops[machine].append((start, end))
    due = f"it is due on {problem.machines[job.caster]} at {problem.show(job.pour)}"
    ends: dict[int, int] = {}
    for choices in job.steps:
        starts = {}
        for choice in choices:
            arrivals = (end + problem.transport[machine][choice.machine] for machine, end in ends.items())
            start = max(min(arrivals, default=choice.earliest), choice.earliest)
            for down, up in stops[choice.machine]:
                if start < up and down < start + choice.duration + choice.buffer:
                    start = up
            starts[choice] = start
        if all(start > choice.latest for choice, start in starts.items()):
            first = min(starts, key=lambda choice: starts[choice] - choice.latest)
            return (
                f"would wait too long: it must start on {problem.machines[first.machine]} by "
                f"{problem.show(first.latest)}, which cannot take it until {problem.show(starts[first])}"
            )
        ends = {c.machine: start + c.duration + c.buffer for c, start in starts.items() if start <= c.latest}
    arrival = min(end + problem.transport[machine][job.caster] for machine, end in ends.items())
    if arrival > job.pour:
        return f"cannot reach its caster in time: {due}, and is sure to be there only by {problem.show(arrival)}"
    return f"cannot keep its wait limits: {due}, and downtime or steps already started leave it no way there"


def violations(problem: Problem, placement: Placement) -> list[tuple[int, Reason]]:
    """The limits that a placement breaks, each with its size, in order of casting."""
    found, answers = [], zip(*placement, strict=True)
    for index, (job, charge) in enumerate(zip(problem.jobs, problem.plan.charges, strict=True)):
        placed = [*(next(answers) for _ in job.steps), (job.caster, job.pour)]
        for choices, ((machine, start), (following, next_start)) in zip(job.steps, pairwise(placed), strict=True):
            choice = next(choice for choice in choices if choice.machine == machine)
            wait = next_start - start - choice.duration - problem.transport[machine][following]
            place = f"{problem.machines[machine]} at {problem.show(start)}"
            if (excess := wait + choice.buffer - choice.max_wait) > 0:
                text = f"{charge.name} waits {_minutes(excess)} over its limit after starting on {place}"
                found.append((job.pour, excess, Reason(text, index)))
            if (excess := choice.earliest - start) > 0:
                text = f"{charge.name} would have to start on {place}, {_minutes(excess)} sooner than it can"
                found.append((job.pour, excess, Reason(text, index)))
    return [(excess, reason) for _, excess, reason in sorted(found)]


def explanation(problem: Problem, reasons: list[Reason], nearest: Placement | None) -> list[str]:
    lines = [reason.text for reason in reasons[:_MOST_REASONS]]
    if len(reasons) > _MOST_REASONS:
        lines.append(f"... and {len(reasons) - _MOST_REASONS} more like these")
    broken = violations(problem, nearest) if nearest else []
    if broken and not reasons:
        total, (_, largest) = sum(size for size, _ in broken), max(broken, key=lambda pair: pair[0])
        where = f" in {len(broken)} places. The largest" if len(broken) > 1 else ""
        lines.append(f"the nearest schedule found breaks the limits by {_minutes(total)}{where}: {largest.text}")
    return lines


def gamma_advice(gamma: float, fits: Callable[[float], bool | None]) -> str:
    """`fits` is True if a schedule was found, False if none exists, and None if that is not known."""
    if (at_zero := fits(0)) is not True:
        if at_zero is None:
            return "a smaller gamma may not help: a short search at gamma 0 found no schedule either"
        return "a smaller gamma does not help: at gamma 0 there is no schedule either"
    # Buffers stop growing at gamma 1, so only gammas below it can make a difference.
    low, high = 0.0, min(gamma, 1)
    for _ in range(2):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return f"a smaller gamma fits: there is a schedule at gamma {figure(low, 4)}"
