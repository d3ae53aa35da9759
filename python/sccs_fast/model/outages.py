"""Outages with no end. A schedule gives each an end far ahead, and plans what needs the machine behind that."""

from sccs_fast.model.clock import Clock
from sccs_fast.model.parts import Downtime
from sccs_fast.model.schedule import Schedule


def open_outages(schedule: Schedule) -> dict[str, Downtime]:
    """By machine, the outage that lasts until further notice."""
    stops = sorted((stop for stop in schedule.downtime if stop.machine in schedule.still_down), key=lambda s: s.end)
    return {stop.machine: stop for stop in stops}


def blocked_heats(schedule: Schedule, clock: Clock) -> dict[str, str]:
    """The heats that cannot be cast until such an outage has ended, each with the machine that it waits for."""
    if not (ends := {machine: clock.minutes(stop.end) for machine, stop in open_outages(schedule).items()}):
        return {}
    first = min(ends.values())
    late = [op for op in schedule.operations if op.state == "planned" and clock.minutes(op.start) >= first]
    by_cast = {op.cast: op.machine for op in late if op.machine in ends}
    own = {op.charge: op.machine for op in late if op.machine in ends}
    return {op.charge: own.get(op.charge, by_cast[op.cast]) for op in late if op.cast in by_cast}
