"""Under a rescue: each heat's route as the reports show it, with the steps that they imply."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter

from sccs_fast.model import limits
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import SetAside
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.records import Bookings, Record, Records

_OVERLAP = 5
"""The minutes by which two reported steps of one heat may overlap before one of them is disbelieved."""
_LOOK_BACK = 3
"""An unreported treatment is looked for up to this many of its standard times before the step that followed it."""

Place = tuple[float, float, float, str]
"""How far a span is from the schedule, its start and its end, and its machine."""


def check_order(records: Records) -> None:
    """Set aside what cannot be true: a step before its heat's furnace, or an end that a later start belies."""
    show, pours = records.clock.show, defaultdict[str, list[Record]](list)
    for name, route in records.routes.items():
        if any(map(attrgetter("report"), route)):
            _check_furnace(records, route)
            reported = sorted([record for record in route if record.is_reported], key=attrgetter("start"))
            for before, record in pairwise(reported):
                if before.status == "done" and (
                    record.start < before.end - _OVERLAP or before.end > records.now + LOGGED
                ):
                    _forget_end(records, before, f"{name} starts on {record.stage} at {show(record.start)}")
            if route[-1] in reported[:-1] and reported[-1].report:
                records.notes.append(
                    f"{name} was treated after its casting; if it is cast again, that casting will count"
                )
    for record in (*(route[-1] for route in records.routes.values()), *records.unplanned):
        if record.is_reported and record.stage == records.casting.name:
            pours[record.machine].append(record)
    for own in pours.values():
        for before, record in pairwise(sorted(own, key=lambda record: record.start)):
            if before.status == "done" and before.end > records.now:
                _forget_end(records, before, f"{record.charge} starts on {record.machine} at {show(record.start)}")


def _forget_end(records: Records, record: Record, reason: str) -> None:
    end = f"the end of {record.charge} on {record.machine} at {records.clock.show(record.end)}"
    records.notes.append(SetAside(f"{reason}, so {end} cannot be true; it was set aside"))
    record.status = "open"


def _check_furnace(records: Records, route: list[Record]) -> None:
    """One treatment before the furnace is disbelieved. Against more, or against a casting, the furnace is."""
    first, show = route[0], records.clock.show
    if first.stage != records.plan.stages[0].name or not first.is_reported:
        return
    if not (early := [r for r in route if r.start < first.start and r.is_reported and r.stage != first.stage]):
        return
    wrong = first if len(early) > 1 or early[0] is route[-1] else early[0]
    cause = f"{first.charge} starts on {early[0].stage} at {show(early[0].start)}"
    cause += f", but on {first.stage} only at {show(first.start)}"
    records.fail(wrong.report or Actual(wrong.charge, wrong.stage, _place=f"an earlier report on {wrong.stage}"), cause)
    if wrong.step is None:
        route.remove(wrong)
        return
    machine, start = wrong.slot[:2] if wrong.slot else (records.machines(wrong)[0], first.end)
    wrong.status, wrong.report, wrong.machine = "planned", None, machine
    wrong.start, wrong.end = start, start + records.standard(wrong)


def settle_routes(records: Records, bookings: Bookings) -> None:
    """Order each heat's steps as they ran. A silent step before a started one ran if it can have, and else is still to
    come, or was missed if the heat has been cast. In a live log, only a silent furnace step can have run."""
    for name, route in records.routes.items():
        started = [record for record in route if record.status != "planned"]
        if not started or route[: len(started)] == sorted(started, key=attrgetter("start")):
            continue
        pour = route[-1]
        past = sorted(started, key=lambda record: (record is pour, record.start))
        ahead: list[Record] = []
        for record in reversed([record for record in route[:-1] if record.status == "planned"]):
            at = _position(route, past, record)
            is_certain = record is route[0] and record.stage == records.plan.stages[0].name
            is_certain |= pour.status == "implied"
            if at < len(past) and _fit_in(records, bookings, record, past, at, is_certain=is_certain):
                past.insert(at, record)
            elif pour.status == "planned":
                ahead.insert(0, record)
        records.routes[name] = [*past, *ahead, *[pour] * (pour.status == "planned")]


def _position(route: list[Record], past: list[Record], record: Record) -> int:
    """Where among the started steps a silent one would have come. Against an extra step, its own time decides."""
    index = route.index(record)
    lowest = max((at + 1 for at, other in enumerate(past) if other.step and route.index(other) < index), default=0)
    for at, other in enumerate(past[lowest:], lowest):
        is_later = (
            route.index(other) > index if other.step else not index or (record.start + record.end) / 2 < other.start
        )
        if is_later:
            return at
    return len(past)


def _fit_in(
    records: Records, bookings: Bookings, record: Record, past: list[Record], at: int, *, is_certain: bool
) -> bool:
    """Give a silent step the free time nearest to its scheduled one, between the heat's steps around it."""
    if not records.policy.assumes_starts and not is_certain:
        return False
    standard, following = records.standard(record), past[at]
    floor = past[at - 1].end if at else min(record.start, following.start - _LOOK_BACK * standard)
    found = _nearest(_places(records, bookings, record, floor, following, standard / 2))
    if found is None and is_certain:
        floor = floor if at else floor - limits.DURATION
        found = _nearest(_places(records, bookings, record, floor, following, LOGGED))
    if found is None and not is_certain:
        return False
    # A step that must have run, and has no room at all, is given a moment.
    _, record.start, record.end, record.machine = found or (
        0,
        following.start - LOGGED,
        following.start,
        record.machine,
    )
    record.status = "implied"
    bookings.add(record.machine, record.start, record.end)
    return True


def _nearest(places: Iterator[Place]) -> Place | None:
    """Most steps have room at their own times, and then no other place is looked for."""
    best = None
    for place in places:
        best = place if best is None or place < best else best
        if best[0] == 0:
            break
    return best


def _places(
    records: Records, bookings: Bookings, record: Record, floor: float, following: Record, shortest: float
) -> Iterator[Place]:
    """Each free span that a step could have had."""
    was_assumed = record.slot and record.last and record.last.assumed
    length = max(record.end - record.start, shortest) if was_assumed else records.standard(record)
    for machine in records.machines(record):
        for since, until in bookings.gaps(
            machine, floor, following.start - records.transport(machine, following.machine)
        ):
            if until - since >= shortest:
                start = max(since, min(record.start, until - length))
                end = min(until, start + length)
                yield (
                    abs(start - record.start) + length - (end - start) + (machine != record.machine),
                    start,
                    end,
                    machine,
                )
