"""A stricter problem, all of whose times are whole steps of the resolution. Its schedules keep the plan's rules."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sccs_fast.engine.problem import MINUTE, NO_LIMIT, CastSpan, Choice, Job, Problem

_SECOND = MINUTE // 60


def step_ticks(resolution: float) -> int:
    return round(60 * resolution) * _SECOND


def origin_unit(resolution: float | None) -> int:
    """Tick 0 is on the grid if it is at a multiple of so many minutes."""
    return math.lcm(step_ticks(resolution), MINUTE) // MINUTE if resolution else 1


def on_grid(
    problem: Problem, resolution: float | None, ends: Mapping[int, tuple[list[int], int]] | None = None
) -> Problem:
    """Each step keeps its machine for whole steps, and what that adds counts as waiting.

    For a job whose cast may move, `ends` has its casters, and by how much its casting may be after a step of the grid.
    """
    if not resolution:
        return problem
    step = step_ticks(resolution)

    def down(ticks: int) -> int:
        return ticks if abs(ticks) >= NO_LIMIT else ticks // step * step

    def up(ticks: int) -> int:
        return -down(-ticks)

    def choice(own: Choice, following: list[int], early: int) -> Choice:
        """`early` is how much sooner than in truth the next step is taken to start."""
        hold, row = up(own.duration + own.buffer), problem.transport[own.machine]
        wait = hold - own.duration + early + max(up(row[machine]) - row[machine] for machine in following)
        max_lag = NO_LIMIT if own.max_wait >= NO_LIMIT else down(own.max_wait - own.buffer - wait)
        duration = up(own.duration)
        buffer = hold - duration or int(max_lag < 0)  # A buffer beyond the wait limit marks a choice as unusable.
        limits = (min(max(0, max_lag + 2 * buffer), NO_LIMIT), up(own.earliest), down(own.latest))
        return Choice(own.machine, duration, own.deviation, buffer, *limits, own.cost + duration - own.duration)

    def job(index: int, own: Job) -> Job:
        nexts = [([each.machine for each in choices], 0) for choices in own.steps[1:]]
        nexts.append(ends[index] if ends else ([own.caster], own.pour - down(own.pour)))
        steps = [[choice(each, *after) for each in choices] for choices, after in zip(own.steps, nexts, strict=False)]
        return own._replace(pour=down(own.pour), steps=steps)

    def cast(own: CastSpan) -> CastSpan:
        start, end = down(own.start), up(own.start + own.length)
        return own._replace(start=start, length=end - start, least=up(own.least), setup=up(own.setup))

    return replace(
        problem,
        transport=[list(map(up, row)) for row in problem.transport],
        downtime=[(machine, down(start), up(end)) for machine, start, end in problem.downtime],
        jobs=[job(*each) for each in enumerate(problem.jobs)],
        casts=list(map(cast, problem.casts)),
        pour_windows={job: (up(ready), due) for job, (ready, due) in problem.pour_windows.items()},
    )
