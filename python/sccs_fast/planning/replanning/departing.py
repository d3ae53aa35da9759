"""Under a rescue: the plan as the plant has run it, and what is new in that."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from sccs_fast.model.departures import as_run, can_run, freed, rearranged
from sccs_fast.model.errors import listed
from sccs_fast.model.parts import Charge
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.replanning.casters import Casters, passed_over_words
from sccs_fast.planning.replanning.records import Record, Records
from sccs_fast.planning.replanning.situation import Situation

Routes = Mapping[str, Sequence[Operation]]


class Departures(NamedTuple):
    plan: Plan
    rerouted: Collection[str]
    displaced: Collection[str]
    """The charges in which the plan differs from the given one."""
    edits: Sequence[str]
    """How it differs from that of the last schedule, in words."""


def departures_of(
    situation: Situation, records: Records, operations: Routes, members: Mapping[str, Sequence[str]], casters: Casters
) -> Departures:
    given, charges, rerouted, displaced = situation.given, {}, set(), set()
    for own, charge in zip(given.charges, records.plan.charges, strict=True):
        if charge is not own or not _is_as_planned(records.routes[charge.name], charge):
            rerouted.add(charge.name)
            charge = as_run(freed(charge, given), operations[charge.name], records.clock)
        charges[charge.name] = charge
    for cast in given.casts:
        ranks = {charge.name: rank for rank, charge in enumerate(cast.charges)}
        if list(ranks) != members[cast.name]:
            stayed = [name for name in members[cast.name] if name in ranks]
            displaced |= ranks.keys() - _longest_in_order(stayed, ranks)
    plan = rearranged(given, charges, members, casters.added)
    edits = [*_news(situation.departed, plan, records, operations, casters.passed_over)]
    edits += [passed_over_words(casters.passed_over)] if casters.passed_over else []
    return Departures(plan, rerouted, displaced, [*edits, *_unplanned_news(situation, records)])


def _is_as_planned(route: Sequence[Record], charge: Charge) -> bool:
    if len(route) != len(charge.route):
        return False
    for at, step in enumerate(charge.route):
        if route[at].stage != step.stage or not can_run(step, route[at].machine):
            return False
    return True


def _news(old: Plan, new: Plan, records: Records, operations: Routes, passed_over: Sequence[Record]) -> Iterator[str]:
    casts, charges = {cast.name: cast.charges for cast in new.casts}, {charge.name: charge for charge in new.charges}
    for cast in old.casts:
        for charge in cast.charges:
            route, own = records.routes[charge.name], operations[charge.name][-1].cast
            if charge is not charges[charge.name]:
                was, stages = (" > ".join(step.stage for step in steps) for steps in (charge.route, route))
                yield from [f"{charge.name} goes {stages}, not {was}"] * (was != stages)
            for record in route:
                if record.report and (last := record.last) and record.machine != last.machine and not last.is_reported:
                    is_unable = record.step is not None and not can_run(record.step, record.machine)
                    if record is route[-1] or is_unable:
                        yield f"{charge.name} is on {record.machine}, not {last.machine}"
            if own != cast.name and route[-1] not in passed_over:
                yield f"{charge.name} has moved from cast {cast.name} to {own}"
        ranks = {charge.name: rank for rank, charge in enumerate(cast.charges)}
        order = [ranks[charge.name] for charge in casts.get(cast.name, ()) if charge.name in ranks]
        if order != sorted(order):
            yield f"cast {cast.name} has its charges in another order"


def _unplanned_news(situation: Situation, records: Records) -> Iterator[str]:
    known = {op.charge for op in situation.last.unplanned} | records.returned
    new = dict.fromkeys(r.charge for r in records.unplanned if r.is_reported and r.charge not in known)
    if strangers := [name for name in new if name not in records.routes]:
        verb = "have" if len(strangers) > 1 else "has"
        yield f"{listed(strangers, 6)} {verb} no place in a cast yet: the plan lacks that heat number"
    yield from (
        f"{name} was cast a second time, and the later casting counts" for name in new if name in records.routes
    )


def _longest_in_order(names: Sequence[str], ranks: Mapping[str, int]) -> set[str]:
    """The most names that are in the order of their ranks: a longest increasing subsequence, by patience sorting."""
    tops: list[str] = []
    before: dict[str, str | None] = {}
    for name in names:
        at = bisect_left(tops, ranks[name], key=ranks.__getitem__)
        before[name], tops[at : at + 1] = tops[at - 1] if at else None, [name]
    found, last = set(), tops[-1] if tops else None
    while last is not None:
        found.add(last)
        last = before[last]
    return found
