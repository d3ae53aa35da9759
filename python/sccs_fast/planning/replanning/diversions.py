"""The casts that a failed caster has left stranded, and the casters that could take them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE, Audit, Visit
from sccs_fast.model.departures import can_run
from sccs_fast.model.plan import Plan, clock_of


class Stranded(NamedTuple):
    """The part of a cast that waits for the end of its caster's outage."""

    first: Visit
    before: str | None
    """The last heat that is cast before the outage, if the cast was running."""
    casters: Sequence[str]
    """The other casters that can cast all of it, and are not down as well."""
    is_listed: bool
    """Whether those are the cast's own `casters`."""


def stranded(given: Plan, found: Audit) -> Iterator[Stranded]:
    """Only reported outages count, in the order of the casts that they hold up."""
    schedule, minutes = found.schedule, clock_of(found.plan).minutes
    now, casters = -math.inf if schedule.now is None else minutes(schedule.now), given.stages[-1].machines
    stops = [(s.machine, minutes(s.start), minutes(s.end)) for s in schedule.downtime if s.machine in casters]
    if not (stops := [stop for stop in stops if stop[2] > now]):
        return
    pours = {visit.operation.charge: visit for visit in found.visits if visit.wait is None}
    late = {each.charge: each.minutes for each in schedule.concessions if each.kind in ("break", "postponement")}
    held_up = []
    for cast in given.casts:
        heats = sorted((pours[c.name] for c in cast.charges if c.name in pours), key=lambda visit: visit.start)
        heats = [visit for visit in heats if visit.operation.cast == cast.name]
        for at, visit in enumerate(heats):
            op, due = visit.operation, visit.start - late.get(visit.operation.charge, 0)
            ends = [end for machine, _, end in stops if machine == op.machine and due < end <= visit.start + TOLERANCE]
            if ends and op.state == "planned":
                rest = {each.operation.charge for each in heats[at:]}
                steps = [charge.route[-1] for charge in cast.charges if charge.name in rest]
                down = {machine for machine, start, end in stops if start < ends[0] <= end}
                able = [c for c in cast.casters or casters if c not in down and all(can_run(s, c) for s in steps)]
                held_up.append(
                    Stranded(visit, heats[at - 1].operation.charge if at else None, able, bool(cast.casters))
                )
                break
    yield from sorted((each for each in held_up if each.casters), key=lambda each: each.first.start)
