"""After an outage or an edit: brings a schedule's break rate back to its risk, where that is worth the moves."""

from bisect import bisect_left
from dataclasses import replace
from itertools import islice

from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.reschedule import Terms
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.audit import Audit
from sccs_fast.planning import risk

_EFFORT = 0.25
_NEAR = 240 * MINUTE
"""Only a step that starts within this time of one that has changed may move."""
_LONGEST_WAIT = 115 * MINUTE
"""No heat is brought forward to wait longer than this, whatever the risk."""


def restored(problem: Problem, found: Audit, placement: Placement, terms: Terms, effort: Effort) -> Placement:
    """Pinned and frozen steps stay exactly where they are."""
    assert terms.requests is not None and problem.anchor
    old, move_cost = problem.anchor
    places = list(zip(*placement, strict=True))
    pairs = zip(terms.requests, places, zip(*old, strict=True), strict=True)
    changed = sorted(
        new[1] for request, new, was in pairs if request.is_new or new[0] != was[0] or abs(new[1] - was[1]) > MINUTE
    )
    if not changed:
        return placement
    each, jobs = zip(terms.requests, places, strict=True), []
    for job in problem.jobs:
        steps, own = [], list(islice(each, len(job.steps)))
        for choices, (request, (machine, start)) in zip(job.steps, own, strict=True):
            nearest = bisect_left(changed, start - _NEAR)
            is_held = request.frozen or (request.pinned_machine, request.pinned_start) != (None, None)
            stays = is_held or nearest == len(changed) or changed[nearest] > start + _NEAR
            steps.append(
                [c._replace(earliest=start, latest=start) for c in choices if c.machine == machine]
                if stays
                else choices
            )
        if steps and job.since is None:
            start, work = own[0][1][1], sum(min(choice.duration for choice in choices) for choices in steps)
            earliest = min(start, job.pour - work - _LONGEST_WAIT)
            steps[0] = [choice._replace(earliest=max(choice.earliest, earliest)) for choice in steps[0]]
        jobs.append(job._replace(steps=steps))
    held = replace(problem, jobs=jobs, anchor=None)
    return risk.safer(held, found, placement, effort.part(_EFFORT, time=0.8), move_cost)[0]
