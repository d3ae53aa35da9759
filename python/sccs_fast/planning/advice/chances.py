"""Whether a break that a schedule has can still be avoided."""

import math
from statistics import NormalDist

from sccs_fast.model.castings import LADLE_CHANGE
from sccs_fast.model.departures import can_run
from sccs_fast.model.spreads import size_of
from sccs_fast.planning.advice.view import View

WARNING = "{machine}: {charge} may come too late for cast {cast}"
_CERTAIN = 0.98
_TO_PREPARE = 10
"""A caster needs the order this many minutes before it runs dry."""


def runs_dry(view: View, heat: str) -> float:
    """When the casting before a heat ends at the latest."""
    ahead = view.ahead[heat]
    if ahead.operation.state == "done":
        return ahead.end
    return max(ahead.end, ahead.start + view.standard(ahead) * (1 + view.plan.stages[-1].slower))


def chance_of_break(view: View, heat: str) -> float:
    """The chance that a ladle is too late even if it goes before all others. It is 1 for a certain break.

    The schedule has the break at the expected times, so the chance is taken to be a half at least.
    """
    plan, schedule, minutes = view.found.plan, view.found.schedule, view.clock.minutes
    *steps, pour = view.routes[heat]
    dry, left = runs_dry(view, heat), [v for v in steps if v.operation.state != "done" and v.end > view.now]
    stops = (stop for stop in (*plan.downtime, *schedule.downtime) if stop.machine == pour.operation.machine)
    if dry - view.now <= _TO_PREPARE or any(minutes(s.start) < pour.start and dry < minutes(s.end) for s in stops):
        return 1
    spreads = {stage.name: size_of(stage.spread or 0) for stage in plan.stages}
    spread = math.hypot(*(spreads[v.operation.stage] * (v.end - v.start) or v.deviation / 2 for v in left))
    if not spread:
        return 1
    chance = 1 - NormalDist(_earliest_arrival(view, heat), spread).cdf(dry + LADLE_CHANGE)
    return 1 if chance > _CERTAIN else max(chance, 0.5)


def _earliest_arrival(view: View, heat: str) -> float:
    """At the expected times, a ladle waits only for steps that are running and for machines that are down."""
    plan, minutes, time = view.found.plan, view.clock.minutes, view.now
    stops = sorted(
        (minutes(s.start), minutes(s.end), s.machine) for s in (*plan.downtime, *view.found.schedule.downtime)
    )
    stops[:0] = [(v.start, v.end, v.operation.machine) for v in view.found.visits if v.operation.state != "planned"]
    machines = {stage.name: stage.machines for stage in plan.stages}

    def end_on(machine: str, start: float, takes: float) -> float:
        for since, until, own in stops:
            start = until if own == machine and since < start + takes and start < until else start
        return start + takes

    for step, visit in zip(view.planned_routes[heat], view.routes[heat][:-1], strict=False):
        able = (machine for machine in machines[step.stage] if can_run(step, machine))
        is_planned, takes = visit.operation.state == "planned", visit.end - visit.start
        end = min(end_on(machine, max(time, view.now), takes) for machine in able) if is_planned else visit.end
        time = end + visit.transport
    return time


def in_percent(chance: float) -> int:
    """To the nearest ten, and never certain."""
    return min(90, max(10, 10 * round(10 * chance)))
