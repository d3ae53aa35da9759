"""The downtime that the reports on outages add up to."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from sccs_fast.model.castings import planned_end
from sccs_fast.model.clock import DAY, Time, show
from sccs_fast.model.errors import InputError, SetAside, note
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.values import time_fault
from sccs_fast.planning.replanning.policy import Policy


def outages(
    plan: Plan, reports: Iterable[Downtime], now: Time, last: Sequence[Downtime], policy: Policy
) -> tuple[tuple[Downtime, ...], dict[str, Downtime]]:
    """A report replaces the earlier ones of its machine that it overlaps. `last` is the last schedule's downtime.

    If the policy follows the plant, a report that cannot be true is set aside with a note. The second value has, by
    machine, the outages that have no end.
    """
    clock, known, endless = clock_of(plan), list[Downtime](), list[Downtime]()
    for report in (report for report in reports if report not in known):
        try:
            stop = report if report in last else _completed(plan, now, known, report)
        except InputError as error:
            if not policy.follows_plant:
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
        for old in (old for old in stale if old != stop and stop not in last):
            note(
                f"{stop.machine}: the outage from {show(old.start)} to {show(old.end)} is replaced by the later report"
            )
        known = [*(s for s in known if s not in stale), stop]
        endless = [*(s for s in endless if s not in stale), *[stop] * (report.end is None)]
    return tuple(known), {stop.machine: stop for stop in endless}


def _completed(plan: Plan, now: Time, known: list[Downtime], stop: Any) -> Downtime:
    """An outage without an end lasts until further notice, and one without a start ends the one that is going on."""
    clock = clock_of(plan)
    if stop.start is None and stop.end is not None and not time_fault(stop.end):
        own = (each.start for each in known if each.machine == stop.machine)
        if not (begun := [start for start in own if clock.minutes(start) < clock.minutes(stop.end)]):
            raise InputError(f"the outage of {stop.machine} that ends at {show(stop.end)} needs a start")
        stop = replace(stop, start=max(begun, key=clock.minutes))
    if stop.end is None and not time_fault(stop.start):
        # Steps that need the machine come after the outage, so its end must not depend on the schedule.
        closing = math.ceil(max(clock.minutes(stop.start), planned_end(plan)))
        days = 1 + max(0, math.ceil((clock.minutes(now) - closing) / DAY))
        stop = replace(stop, end=clock.time(closing + days * DAY))
        note(
            f"{stop.machine} is down until further notice, which stands as {show(stop.end)}; a later report can end it"
        )
    replace(plan, casts=(), grades=(), downtime=[stop])  # It raises if the outage is not valid.
    clock.minutes(stop.start)  # It raises for a time of another kind than the plan's.
    completed: Downtime = stop
    return completed
