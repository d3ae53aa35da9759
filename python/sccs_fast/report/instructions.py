"""What a dispatcher is to do after a replan: a few lines, soonest first, in whole minutes."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE, Audit, Visit
from sccs_fast.model.clock import Clock
from sccs_fast.model.concessions import LASTING, described
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.model.plan import clock_of
from sccs_fast.planning.advice.chances import WARNING, chance_of_break, in_percent
from sccs_fast.planning.advice.view import View
from sccs_fast.planning.result import Result

SHIFT = 8 * 60
"""What lies more minutes ahead than this is not for this dispatcher."""

_MOST_LINES = 8
_GRAVE = ("swap", "caster", "break")
_MOVE = "{machine}: take {charge} at {start}, in place of {old}"
_TURN = "{machine}: cast {charge} at {start}, after {other}"
_SLOWER = "{machine}: from {start}, cast {first} to {last} slower: {takes} min in all, not {standard}"
_FASTER = "{machine}: from {start}, cast {first} to {last} faster: {takes} min in all, not {standard}"


class Instructions(NamedTuple):
    soon: list[Phrase]
    later: list[Phrase]
    past: list[Phrase]


def instructions(result: Result, found: Audit) -> Instructions:
    """A rescue's concessions beyond buffers, the steps that go to another machine, and the heats with a new turn."""
    clock = clock_of(found.plan)
    now = -float("inf") if found.schedule.now is None else clock.minutes(found.schedule.now)
    started = {(op.charge, op.step) for op in found.schedule.operations if op.state != "planned"}
    ahead, past, breaks = [*_speeds(found, clock), *_moves(result, clock), *_turns(result, found, clock)], [], []
    for concession, words in described(found, whole=True):
        if concession.kind in LASTING and (concession.charge, concession.step) in started:
            past.append(words)
        elif concession.kind in _GRAVE or (concession.kind not in ("buffer", "casting") and round(concession.minutes)):
            words = _unless_avoidable(found, now, concession.charge, words) if concession.kind == "break" else words
            ahead.append(words)
            breaks += [words] * (concession.kind in _GRAVE)
    ahead.sort(key=lambda words: words.minute)
    shift = [words for words in ahead if words.minute <= now + SHIFT]
    # Lesser lines make room for the breaks of this shift.
    kept = sorted(shift, key=lambda words: words not in breaks)[:_MOST_LINES]
    soon = [words for words in shift if words in kept]
    return Instructions(
        soon, [words for words in ahead if words not in soon], sorted(past, key=lambda words: words.minute)
    )


def _unless_avoidable(found: Audit, now: float, heat: str, order: Phrase) -> Phrase:
    """While a ladle may still come in time, a warning stands in place of the order to break."""
    view = View(found, found.plan, now, {}, {})
    if heat not in view.ahead or (chance := chance_of_break(view, heat)) == 1:
        return order
    values = {**order.values, "warning": order._replace(template=WARNING), "count": in_percent(chance)}
    return Phrase(
        "{warning}, with a chance of about {count} %; if so, start again with {charge} at {start}", values, order.minute
    )


def what_to_do(result: Result, found: Instructions) -> list[Phrase]:
    changes = result.changes or ()
    calm = "Keep every machine for now, and follow the new times below" if changes else "Carry on as scheduled"
    lines = found.soon or [phrase(calm)]
    later = [counting(len(found.later), "{count} more thing{s} to do, listed under Later")] if found.later else []
    return [*lines, *later]


def _whole(clock: Clock, minutes: float) -> str:
    return clock.show(round(minutes))


def _moves(result: Result, clock: Clock) -> Iterator[Phrase]:
    for change in result.changes or ():
        before, after = change.before, change.after
        if before.machine != after.machine:
            start = clock.minutes(after.start)
            values = {
                "machine": after.machine,
                "charge": after.charge,
                "start": _whole(clock, start),
                "old": before.machine,
            }
            yield Phrase(_MOVE, values, start)


def _turns(result: Result, found: Audit, clock: Clock) -> Iterator[Phrase]:
    """A heat whose place on its caster another has taken."""
    was = {(c.after.charge, c.after.step): clock.minutes(c.before.start) for c in result.changes or ()}
    pours = [visit for visit in found.visits if visit.wait is None] if found.schedule.displaced else []
    displaced, swapped = found.schedule.displaced, {c.charge for c in found.schedule.concessions if c.kind == "swap"}
    for ahead, pour in pairwise(sorted(pours, key=lambda visit: (visit.operation.machine, visit.start))):
        op, other = pour.operation, ahead.operation
        is_displaced = (op.charge in displaced or other.charge in displaced) and op.charge not in swapped
        middle = (ahead.start + ahead.end) / 2
        if is_displaced and op.machine == other.machine and was.get((op.charge, op.step), middle) < middle:
            start = _whole(clock, pour.start)
            yield Phrase(
                _TURN, {"machine": op.machine, "charge": op.charge, "start": start, "other": other.charge}, pour.start
            )


def _speeds(found: Audit, clock: Clock) -> Iterator[Phrase]:
    """Charges in a row that are all cast slower, or all faster, share a line."""
    longer = {c.charge: c.minutes for c in found.schedule.concessions if c.kind == "casting"}
    single = {c.charge: words for c, words in described(found, whole=True) if c.kind == "casting"}

    def direction(visit: Visit) -> tuple[str, int]:
        minutes = longer.get(visit.operation.charge, 0)
        return visit.operation.cast, (minutes > TOLERANCE) - (minutes < -TOLERANCE)

    for (_, sign), group in groupby((visit for visit in found.visits if visit.wait is None), key=direction):
        first, *rest = visits = list(group)
        takes = sum(visit.end - visit.start for visit in visits)
        standard = takes - sum(longer.get(visit.operation.charge, 0) for visit in visits)
        if not sign or abs(takes - standard) < 0.5 or round(takes) == round(standard):
            continue
        names = {
            "machine": first.operation.machine,
            "first": first.operation.charge,
            "last": visits[-1].operation.charge,
        }
        times = {"start": _whole(clock, first.start), "takes": round(takes), "standard": round(standard)}
        yield (
            Phrase(_SLOWER if sign > 0 else _FASTER, names | times, first.start)
            if rest
            else single[first.operation.charge]
        )
