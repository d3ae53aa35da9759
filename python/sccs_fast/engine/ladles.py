"""The ladle rules on a problem whose castings are fixed. Both become earliest starts of the first steps.

A limit on the passage is exactly that. The fleet is not: with N ladles the k-th tap waits for the (k - N)-th ladle to
come free, and which heat taps k-th is a choice. Such a problem is stricter than the plan, and gives no bound.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Choice, Job, Placement, Problem, clipped
from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.ladles import passage_limits

SLACK = 12
"""The ticks by which a rule here may be missed, so that rounding proves nothing. The checker allows five times more."""


class Shortage(NamedTuple):
    time: int
    jobs: list[int]
    """The jobs that hold a ladle then."""


def ticks(minutes: float) -> int:
    return clipped(round(minutes * MINUTE))


def passages(problem: Problem) -> dict[int, int]:
    """The limit of each job that has one, and has not begun."""
    limits, pairs = passage_limits(problem.plan), enumerate(zip(problem.plan.charges, problem.jobs, strict=True))
    return {at: ticks(limits[c.name]) for at, (c, job) in pairs if c.name in limits and job.steps and job.since is None}


def shortest_passage(problem: Problem, job: Job) -> tuple[int, list[Choice]]:
    """The least time from a job's tap to its casting, if it is alone in the shop, and the choices that give it."""
    best: dict[int, tuple[int, list[Choice]]] = {job.caster: (0, [])}
    for choices in reversed(job.steps):
        following, best = best, {}
        for choice in choices:
            row = problem.transport[choice.machine]
            time, path = min((row[machine] + time, path) for machine, (time, path) in following.items())
            best[choice.machine] = choice.duration + choice.buffer + time, [choice, *path]
    return min((time - (path[0].duration if path else 0), path) for time, path in best.values())


def casting_ends(problem: Problem) -> list[int]:
    pairs = zip(problem.plan.charges, problem.jobs, strict=True)
    return [job.until or job.pour + ticks(casting_minutes(c, problem.machines[job.caster])) for c, job in pairs]


def latest_taps(problem: Problem) -> list[int]:
    """A charge that is only cast counts as tapped at the end of its casting, which is its first step."""
    known: dict[object, int] = {}
    found = []
    for job, end in zip(problem.jobs, casting_ends(problem), strict=True):
        if (key := (job.caster, *map(id, job.steps))) not in known:
            known[key] = shortest_passage(problem, job)[0]
        found.append(job.pour - known[key] if job.steps else end)
    return found


def taps_of(problem: Problem, placement: Placement) -> list[int]:
    firsts, found = accumulate((len(job.steps) for job in problem.jobs), initial=0), []
    for job, first, end in zip(problem.jobs, firsts, casting_ends(problem), strict=False):
        own = (c.duration for step in job.steps[:1] for c in step if c.machine == placement.machines[first])
        found.append(placement.starts[first] + next(own, 0) if job.steps else end)
    return found


def next_taps(problem: Problem) -> list[int]:
    """For each job, the earliest tap into the ladle that it has used."""
    ladles = problem.plan.ladles
    assert ladles
    return [end + ticks(ladles.turnaround + ladles.before_tap) for end in casting_ends(problem)]


def shortage(problem: Problem, taps: Sequence[int]) -> Shortage | None:
    """The tap at which the most ladles are held, if they are more than the fleet."""
    if not (ladles := problem.plan.ladles) or ladles.count is None:
        return None
    free, order = next_taps(problem), sorted(taps)
    freed = sorted(free)
    held, time = max((k - bisect_right(freed, tap + SLACK), -tap) for k, tap in enumerate(order, 1))
    jobs = [job for job, tap in enumerate(taps) if tap <= -time < free[job] - SLACK]
    return Shortage(-time - ticks(ladles.before_tap), jobs) if held > ladles.count else None


def too_slow(problem: Problem) -> dict[int, int]:
    """The jobs whose routes alone take longer than their limits, each with that time."""
    limits = passages(problem)
    latest = latest_taps(problem) if limits else []
    times = {job: problem.jobs[job].pour - latest[job] for job in limits}
    return {job: time for job, time in times.items() if time > limits[job] + SLACK}


def is_impossible(problem: Problem) -> bool:
    return bool(too_slow(problem) or shortage(problem, latest_taps(problem)))


def keeps_passages(problem: Problem, placement: Placement) -> bool:
    taps = taps_of(problem, placement)
    return all(problem.jobs[job].pour - taps[job] <= limit + SLACK for job, limit in passages(problem).items())


def keeps_rules(problem: Problem, placement: Placement) -> bool:
    return keeps_passages(problem, placement) and not shortage(problem, taps_of(problem, placement))


def with_earliest_taps(problem: Problem, earliest: Mapping[int, int]) -> Problem:
    jobs = list(problem.jobs)
    for index, tap in earliest.items():
        if (job := jobs[index]).steps and job.since is None:
            first = [c._replace(earliest=max(c.earliest, tap - c.duration)) for c in job.steps[0]]
            jobs[index] = job._replace(steps=[first, *job.steps[1:]])
    return replace(problem, jobs=jobs) if earliest else problem


def with_passages(problem: Problem) -> Problem:
    """A problem that is rounded already stays a relaxation."""
    slack = SLACK * problem.rounded
    return with_earliest_taps(
        problem, {j: problem.jobs[j].pour - most - slack for j, most in passages(problem).items()}
    )


def turns(count: int, free: Sequence[int], latest: Sequence[int], wanted: Sequence[float]) -> dict[int, int]:
    """For each heat that must wait for a ladle, when that comes free.

    From the last ladle back, each goes to the heat that has the latest `wanted` tap, of those that can wait for it.
    """
    left, able, found = sorted(range(len(latest)), key=latest.__getitem__), list[tuple[float, int]](), {}
    for time in reversed(sorted(free)[: max(0, len(free) - count)]):
        while left and (latest[left[-1]] + SLACK >= time or not able):
            heappush(able, (-wanted[left[-1]], left.pop()))
        found[heappop(able)[1]] = time
    return found


def restricted(problem: Problem, wanted: Sequence[float]) -> Problem:
    """A problem whose every schedule keeps both rules. The heats take their ladles in about the order of `wanted`."""
    if not (ladles := problem.plan.ladles) or ladles.count is None:
        return with_passages(problem)
    earliest = turns(ladles.count, next_taps(problem), latest_taps(problem), wanted)
    return with_earliest_taps(with_passages(problem), {j: t - SLACK * problem.rounded for j, t in earliest.items()})


def with_short_waits(problem: Problem) -> Problem:
    """A stricter problem that keeps the passages wherever its casts are: each wait gets a share of the slack."""
    jobs = list(problem.jobs)
    for index, limit in passages(problem).items():
        steps = jobs[index].steps
        if limit < sum(min(times) for times in _longest_times(problem, jobs[index], steps)):
            steps = [[choice] for choice in shortest_passage(problem, jobs[index])[1]]
        times = _longest_times(problem, jobs[index], steps)
        share = max(0, limit - sum(map(min, times))) // len(steps)
        limited = [
            [
                c._replace(max_wait=min(c.max_wait, 2 * c.buffer + share + min(own) - time, NO_LIMIT))
                for c, time in zip(choices, own, strict=True)
                if time <= min(own) + share
            ]
            for choices, own in zip(steps, times, strict=True)
        ]
        jobs[index] = jobs[index]._replace(steps=limited)
    return replace(problem, jobs=jobs)


def _longest_times(problem: Problem, job: Job, steps: list[list[Choice]]) -> list[list[int]]:
    """What each choice adds to the passage with no idle time, whichever machine follows it."""
    nexts = [*([c.machine for c in choices] for choices in steps[1:]), [job.caster]]
    return [
        [bool(at) * c.duration + c.buffer + max(problem.transport[c.machine][to] for to in following) for c in choices]
        for at, (choices, following) in enumerate(zip(steps, nexts, strict=True))
    ]
