"""What a schedule concedes: measured from its times, and put into words."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import accumulate, pairwise

from sccs_fast.model.audit import TOLERANCE, Audit, Visit
from sccs_fast.model.castings import LADLE_CHANGE, is_ladle_change
from sccs_fast.model.clock import figure
from sccs_fast.model.ladles import has_ladle_rules, heats_of, passage_limits, shortages
from sccs_fast.model.parts import minutes_on
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import clock_of, setup_after_break
from sccs_fast.model.schedule import Concession, Kind

LOGGED = 1 + TOLERANCE
"""Minutes by which two times of a log that has whole minutes can contradict each other."""
LASTING = ("postponement", "swap", "caster", "break")
"""The kinds of concession that a schedule still declares once their charge is being cast."""


def measured(found: Audit) -> list[Concession]:
    """The buffers, casting times, waits and breaks that a schedule with no concessions would have to declare."""
    clock, now = clock_of(found.plan), found.schedule.now
    minute = -float("inf") if now is None else clock.minutes(now)
    room = _room(found)
    standards = {charge.name: charge.route[-1] for charge in found.plan.charges}
    restarts = {cast.name: setup_after_break(found.plan, cast) for cast in found.plan.casts}
    sizes: list[tuple[Kind, Visit, float]] = []
    for visit, following in pairwise(found.visits):
        if not (visit.buffer or visit.max_wait is not None) or visit.wait is None:
            continue
        left = room.get(id(visit), visit.buffer)
        if following.operation.state == "planned":
            spare = float("inf") if visit.max_wait is None else visit.max_wait - visit.wait
            left = min(left, visit.wait, spare)
            sizes.append(("wait", visit, max(0, -spare)))
        sizes.append(("buffer", visit, max(0, visit.buffer - max(0, left))))
    pours = [visit for visit in found.visits if visit.wait is None]
    for before, visit in zip([None, *pours], pours, strict=False):
        op = visit.operation
        gap = visit.start - caster_free(found, before, visit) if before and before.operation.cast == op.cast else 0
        if op.state == "planned" and gap > 0:
            is_bridged = gap <= LADLE_CHANGE + TOLERANCE and gap < restarts[op.cast] - TOLERANCE
            sizes.append(("gap" if is_bridged else "break", visit, gap))
        elif before and not is_ladle_change(gap, before.end - before.start):
            sizes.append(("break", visit, gap))
        if op.state == "planned" or (op.state == "started" and visit.end > minute + TOLERANCE):
            sizes.append(("casting", visit, visit.end - visit.start - minutes_on(standards[op.charge], op.machine)))
    sizes += _of_ladles(found, minute) if has_ladle_rules(found.plan) else ()
    return [
        Concession(kind, visit.operation.charge, visit.operation.step, round(minutes, 8))
        for kind, visit, minutes in sizes
        if abs(minutes) > TOLERANCE / 2
    ]


def _of_ladles(found: Audit, now: float) -> Iterator[tuple[Kind, Visit, float]]:
    heats, limits = heats_of(found.visits), passage_limits(found.plan)
    for heat in (heat for heat in heats if heat.casting.operation.state == "planned"):
        yield "passage", heat.casting, max(0, heat.passage - limits.get(heat.casting.operation.charge, heat.passage))
    if ladles := found.plan.ladles:
        yield from (("ladle", heat.first, minutes) for heat, minutes in shortages(ladles, heats, now))


def caster_free(found: Audit, before: Visit, following: Visit) -> float:
    """When the strand is ready for the following charge: after the one before, and any heat from outside the plan."""
    if not found.schedule.unplanned:
        return before.end
    minutes = clock_of(found.plan).minutes
    others = (op for op in found.schedule.unplanned if op.machine == before.operation.machine)
    return max(
        [before.end, *(minutes(op.end) for op in others if before.start <= minutes(op.start) <= following.start)]
    )


def _room(found: Audit) -> dict[int, float]:
    """By the id of each step with a buffer: the minutes after it for which its machine is free."""
    if not (buffered := [visit for visit in found.visits if visit.buffer]):
        return {}
    clock = clock_of(found.plan)
    starts, stops = defaultdict(list), defaultdict(list)
    for visit in sorted(found.visits, key=lambda visit: visit.start):
        if visit.operation.state == "planned":
            starts[visit.operation.machine].append(visit.start)
    for stop in found.plan.downtime:
        stops[stop.machine].append(clock.minutes(stop.start))
    stops = defaultdict(list, {machine: sorted(own) for machine, own in stops.items()})
    room = {}
    for visit in buffered:
        machine = visit.operation.machine
        lists = [starts[machine], stops[machine]] if visit.operation.state == "planned" else [starts[machine]]
        following = [own[at] for own in lists if (at := bisect_right(own, visit.start)) < len(own)]
        room[id(visit)] = min(following, default=float("inf")) - visit.end
    return room


_WORDS: dict[Kind, str] = {
    "buffer": "{charge} spends {minutes} min of its buffer after {stage}",
    "casting": "{machine}: cast {charge} in {takes} min, not {standard}",
    "postponement": "{machine}: hold cast {cast} at {since}, and start it {minutes} min later, at {start}",
    "wait": "{charge} waits {minutes} min over its limit after {stage}",
    "swap": "{machine}: cast {other} at {since}, ahead of {charge}, which follows at {start}",
    "caster": "{machine}: start cast {cast} with {charge} at {start}, since its own caster is down",
    "gap": "{machine}: keep the strand running from {since}, until {charge} opens at {start}",
    "break": "{machine}: cast {cast} breaks at {since}; start again with {charge} at {start}",
    "passage": "{charge} takes {minutes} min over its limit from tap to cast",
    "ladle": "{machine}: {charge} needs a ladle {minutes} min before one is free",
}
_PAST: dict[Kind, str] = {
    "postponement": "{machine}: cast {cast} was postponed by {minutes} min",
    "swap": "{machine}: {other} was cast ahead of {charge}",
    "caster": "{machine}: cast {cast} came from a caster that was down",
    "break": "{machine}: cast {cast} had a break of {minutes} min at {since}, before {charge}",
}


def passing(found: Audit, late: Visit, minutes: float) -> Visit:
    """The casting that has taken the turn of one which a swap has put back by some minutes."""
    pours = (v for v in found.visits if v.wait is None and v.operation.cast == late.operation.cast)
    ahead = sorted((v for v in pours if v.start < late.start), key=lambda v: -v.start)
    sums = accumulate(v.end - v.start for v in ahead)
    return min(zip(sums, ahead, strict=True), key=lambda pair: abs(pair[0] - minutes), default=(0, late))[1]


def phrases(found: Audit, kinds: Collection[Kind] = _WORDS) -> list[Phrase]:
    """The concessions in words, in the order in which they must be acted on."""
    return sorted(
        (phrase for concession, phrase in described(found) if concession.kind in kinds), key=lambda p: p.minute
    )


def described(found: Audit, *, whole: bool = False) -> Iterator[tuple[Concession, Phrase]]:
    """With `whole`, times and lengths are rounded to minutes."""
    clock = clock_of(found.plan)

    def rounded(minutes: float) -> float:
        return round(minutes) if whole else minutes

    visits = {(v.operation.charge, v.operation.step): v for v in found.visits} if found.schedule.concessions else {}
    for concession in found.schedule.concessions:
        if visit := visits.get((concession.charge, concession.step)):
            op, kind, minutes, takes = visit.operation, concession.kind, concession.minutes, visit.end - visit.start
            values = {
                **{"charge": op.charge, "cast": op.cast, "stage": op.stage, "machine": op.machine},
                **{"minutes": figure(rounded(minutes)), "takes": figure(rounded(takes))},
                **{"standard": figure(rounded(takes - minutes)), "start": clock.show(rounded(visit.start))},
                **{"since": clock.show(rounded(visit.start - abs(minutes)))},
            }
            minute = (
                visit.start if kind == "casting" else visit.end if visit.wait is not None else visit.start - minutes
            )
            if kind == "swap":
                other = passing(found, visit, minutes)
                minute = other.start
                values |= {"other": other.operation.charge, "since": clock.show(rounded(minute))}
            words = _WORDS[kind] if op.state == "planned" else _PAST.get(kind, _WORDS[kind])
            yield concession, Phrase(words, values, minute)
