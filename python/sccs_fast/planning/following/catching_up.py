"""A planner's file often catches up with what a dispatcher has done. The edit must then not be done a second time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from sccs_fast.model.clock import Time
from sccs_fast.model.plan import Plan, clock_of, unchecked
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.following.edits.draft import Draft
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.heats import Drop, Placing, Return, RushHeat
from sccs_fast.planning.following.events import Ended, Event, Standing
from sccs_fast.planning.following.rolling import Rolled


def with_filed_rush_heats(standing: Standing, new: Plan, last: Schedule, now: Time) -> Plan:
    """The running plan with the rush heats that the new one has too, so that they are matched like any other."""
    draft, names = Draft(standing.revision.plan, last, now), {charge.name for charge in new.charges}
    for edit in standing.edits:
        if isinstance(edit, RushHeat) and edit.charge in names:
            edit.apply(draft)
    return unchecked(draft.given, casts=tuple(draft.casts)) if draft.added else draft.given


def taken_over(edits: Sequence[Edit], found: Rolled, last: Schedule) -> Iterator[Event]:
    """End the edits whose heats the file has put where the schedule has them, or has planned anew after a drop.

    A return stays for the sake of its facts.
    """
    names, minutes = {charge.name for charge in found.plan.charges}, clock_of(found.plan).minutes
    scheduled = defaultdict[str, list[str]](list)
    for op in sorted(last.operations, key=lambda op: minutes(op.start)):
        scheduled[op.cast] += [op.charge] * (op.stage == found.plan.stages[-1].name)
    shared = names.intersection(name for own in scheduled.values() for name in own)
    was, held = _neighbours(scheduled.values(), shared), set[str]()
    now = _neighbours(([charge.name for charge in cast.charges] for cast in found.plan.casts), shared)
    for edit in edits:
        heats = {place.charge for place in getattr(edit, "places", ())}
        # An earlier edit that stays would move the heat again.
        is_filed = held.isdisjoint(heats) and all(heat in shared and was[heat] == now[heat] for heat in heats)
        if isinstance(edit, Return) and not edit.is_filed:
            is_filed = is_filed if heats else edit.charge not in names
            if is_filed := is_filed or edit.charge in found.replanned:
                yield replace(edit, is_filed=True)
        elif isinstance(edit, RushHeat):
            if is_filed := edit.charge in names:
                yield Ended(edit, "lapsed")
        elif (isinstance(edit, Placing) and is_filed) or (isinstance(edit, Drop) and edit.charge in found.replanned):
            yield Ended(edit, "lapsed")
        held |= set() if is_filed else heats


def _neighbours(casts: Iterable[Sequence[str]], heats: Collection[str]) -> dict[str, tuple[str | None, str | None]]:
    """For each of some heats, those of them that come before and after it in its cast."""
    found: dict[str, tuple[str | None, str | None]] = {}
    for names in ([name for name in cast if name in heats] for cast in casts):
        found |= dict(zip(names, zip([None, *names], [*names[1:], None], strict=False), strict=False))
    return found
