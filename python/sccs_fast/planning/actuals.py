"""Reports of what has really happened: of steps, and of outages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from sccs_fast.model.clock import Time, show
from sccs_fast.model.errors import InputError, SetAside, note
from sccs_fast.model.frozen import grown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Schedule
from sccs_fast.model.values import time_fault

RESCUE_TAKES_IT = "; --rescue takes it as an edit of the plan"

_FURTHER_NOTICE = 24 * 60
"""An outage with no end lasts for this many minutes beyond the schedule."""


@grown
@dataclass(frozen=True, slots=True)
class Actual:
    """A report on a step that has started. What is left out is as scheduled."""

    charge: str
    step: int | str
    """Its number on the route, from 1, or its stage if the route visits that once."""
    start: Time | None = None
    end: Time | None = None
    """It may lie after the time of the replan, if it is known by then."""
    machine: str | None = None
    _place: str = field(default="", compare=False, repr=False)
    """Where a file has it."""


def outages(
    plan: Plan, schedule: Schedule, now: Time, reports: Iterable[Downtime], *, rescue: bool
) -> tuple[Downtime, ...]:
    """The downtime reported so far. A report replaces those of its machine that it overlaps.

    Under a `rescue`, a report that cannot be true is set aside with a note.
    """
    clock, known = clock_of(plan), list(schedule.downtime)
    for report in (report for report in reports if report not in known):
        try:
            stop = _completed(plan, schedule, now, known, report)
        except InputError as error:
            if not rescue:
                raise
            causes = "; ".join(fault.cause for fault in error.faults)
            note(SetAside(f"the outage of {report.machine}: {causes}; it was set aside"))
            continue
        start, end = clock.minutes(stop.start), clock.minutes(stop.end)
        stale = [
            s
            for s in known
            if s.machine == stop.machine and clock.minutes(s.start) < end and start < clock.minutes(s.end)
        ]
        for old in (old for old in stale if old != stop):
            note(
                f"{stop.machine}: the outage from {show(old.start)} to {show(old.end)} is replaced by the later report"
            )
        known = [*(s for s in known if s not in stale), stop]
    return tuple(known)


def _completed(plan: Plan, schedule: Schedule, now: Time, known: list[Downtime], stop: Any) -> Downtime:
    """An outage without an end lasts until further notice, and one without a start ends the one that is going on."""
    clock = clock_of(plan)
    own = [each for each in known if each.machine == stop.machine]
    if stop.start is None and stop.end is not None and not time_fault(stop.end):
        begun = [each.start for each in own if clock.minutes(each.start) < clock.minutes(stop.end)]
        if not begun:
            raise InputError(f"the outage of {stop.machine} that ends at {show(stop.end)} needs a start")
        stop = replace(stop, start=max(begun, key=clock.minutes))
    if stop.end is None and not time_fault(stop.start):
        last = max(
            clock.minutes(now), clock.minutes(stop.start), *(clock.minutes(op.end) for op in schedule.operations)
        )
        # Steps that need the machine come after the outage, which must not flee from them at every replan.
        enough = min(last, clock.minutes(now) + _FURTHER_NOTICE)
        standing = (each.end for each in own if each.start == stop.start and clock.minutes(each.end) > enough)
        stop = replace(stop, end=next(standing, clock.time(math.ceil(last) + _FURTHER_NOTICE)))
        note(
            f"{stop.machine} is down until further notice, which stands as {show(stop.end)}; a later report can end it"
        )
    replace(plan, casts=(), grades=(), downtime=[stop])  # It raises if the outage is not valid.
    clock.minutes(stop.start)  # It raises for a time of another kind than the plan's.
    completed: Downtime = stop
    return completed
