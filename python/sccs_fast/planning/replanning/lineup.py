"""Under a rescue: the plan's casts with the swaps and the changes of caster that stand, and without blocked heats."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import unused_name
from sccs_fast.model.departures import can_run
from sccs_fast.model.parts import Cast, Charge
from sccs_fast.planning.replanning.records import Record, Records
from sccs_fast.planning.replanning.situation import Situation


class Lineup(NamedTuple):
    casts: Sequence[Cast]
    """The plan's own, of which some may have no heats left, and then the added ones."""
    diverted: Sequence[str]
    """The heats from which a cast goes on on another caster."""


def lineup_of(situation: Situation, records: Records, casts: Sequence[Cast], diverted: Mapping[str, str]) -> Lineup:
    """The `casts` have their casters. `diverted` gives a caster to the first heats of further rests."""
    swapped = situation.baseline.conceded("swap").keys() - situation.known.told.barred_from("swap")
    diverted = {**dict(_standing_diversions(situation, records, casts)), **diverted}
    if not (swapped or diverted or situation.still_down):
        return Lineup(casts, ())
    own, added, firsts = list[Cast](), list[Cast](), list[str]()

    def add(stem: str, caster: str, start: float, charges: Sequence[Charge]) -> None:
        name = unused_name(stem, {cast.name for cast in (*casts, *added)})
        added.append(Cast(name, caster, records.clock.time(start), charges))

    for cast in casts:
        charges = _with_swaps(records, cast.charges, swapped)
        at = next((at for at, charge in enumerate(charges) if charge.name in diverted), len(charges))
        if (rest := charges[at:]) and all(can_run(c.route[-1], caster := diverted[rest[0].name]) for c in rest):
            add(f"{cast.name} on {caster}", caster, _put_on(records, rest, caster), rest)
            charges, firsts = charges[:at], [*firsts, rest[0].name]
        own.append(replace(cast, charges=charges))
    if "postponement" in situation.policy.remedies:
        for at, blocked, until in list(_blocked(situation, records, own)):
            cast, names = own[at], {charge.name for charge in blocked}
            add(f"{cast.name} (blocked)", str(cast.caster), _put_on(records, blocked, str(cast.caster), until), blocked)
            own[at] = replace(cast, charges=[charge for charge in cast.charges if charge.name not in names])
    return Lineup([*own, *added], firsts)


def _with_swaps(records: Records, charges: Sequence[Charge], swapped: set[str]) -> list[Charge]:
    """A heat that has fallen back stays behind those that passed it, unless the reports have it cast before them."""

    def has_passed(other: Record, late: Record) -> bool:
        if not other.is_reported and (other.slot is None or (late.is_reported and not records.policy.assumes_starts)):
            return False
        is_next = other.is_reported and not late.is_reported and not records.policy.assumes_starts
        return is_next or other.start + records.standard(other) / 2 <= late.start

    order = list(charges)
    for at in reversed([at for at, charge in enumerate(charges) if charge.name in swapped]):
        while at + 1 < len(order) and has_passed(*(records.routes[order[k].name][-1] for k in (at + 1, at))):
            order[at], order[at + 1], at = order[at + 1], order[at], at + 1
    return order


def _standing_diversions(situation: Situation, records: Records, casts: Sequence[Cast]) -> Iterator[tuple[str, str]]:
    """A change of caster holds once the rest has begun there, and until then while its own caster is down."""
    names = situation.baseline.conceded("caster").keys() - situation.known.told.barred_from("caster")
    down = {stop.machine for stop in situation.downtime if records.clock.minutes(stop.end) > records.now}
    for cast, name in ((own, charge.name) for own in casts if names for charge in own.charges):
        if name in names and (pour := records.routes[name][-1]) and (pour.is_reported or pour.slot):
            caster = pour.machine if pour.is_reported or not pour.slot else pour.slot.machine
            has_begun = pour.is_reported or (records.policy.assumes_starts and pour.start <= records.now)
            if caster != cast.caster and caster in records.casting.machines and (has_begun or cast.caster in down):
                yield name, caster


def _put_on(records: Records, charges: Sequence[Charge], caster: str, earliest: float | None = None) -> float:
    """Give the castings of an added cast their caster, and return its start. One that was there keeps its time."""
    pours = [records.routes[charge.name][-1] for charge in charges]
    time = records.now if earliest is None else earliest
    for pour in (pour for pour in pours if not pour.is_reported):
        slot, pour.machine = pour.slot, caster
        if slot and slot.machine == caster and (earliest is None or slot.start >= earliest - TOLERANCE):
            pour.end = slot.start + records.standard(pour) if slot.end is None else slot.end
        else:
            pour.start, pour.end = time, time + records.standard(pour)
        time = pour.end
    return pours[0].start


def _blocked(
    situation: Situation, records: Records, casts: Sequence[Cast]
) -> Iterator[tuple[int, list[Charge], float]]:
    """By cast, the heats that need a machine which is down with no end, and when that outage is taken to end.

    They leave their casts only if they would hold up other heats on their caster.
    """
    minutes, down = records.clock.minutes, situation.still_down

    def until(record: Record) -> float | None:
        stops = [down.get(machine) for machine in records.machines(record)] if record.status == "planned" else [None]
        # Outside a live log, a silent step that was due before the outage has run.
        ends = [
            minutes(stop.end)
            for stop in stops
            if stop and (record.start >= minutes(stop.start) - TOLERANCE or not records.policy.assumes_starts)
            if record.end > minutes(stop.start) or records.now >= minutes(stop.start)
        ]
        return min(ends) if len(ends) == len(stops) else None

    ends: dict[str, float] = {}
    last_free: dict[str | None, float] = {}
    for cast in (cast for cast in casts if down and cast.caster not in down):
        for charge in cast.charges:
            *steps, pour = records.routes[charge.name]
            reached = max((at for at, step in enumerate((*steps, pour)) if step.is_reported), default=-1)
            if own := [end for step in steps[reached + 1 :] if (end := until(step)) is not None]:
                ends[charge.name] = max(own)
            elif pour.status == "planned":
                last_free[cast.caster] = minutes(cast.start or 0)
    for at, cast in enumerate(casts):
        blocked = [charge for charge in cast.charges if charge.name in ends]
        if blocked and minutes(cast.start or 0) <= last_free.get(cast.caster, -float("inf")):
            yield at, blocked, max(ends[charge.name] for charge in blocked)
