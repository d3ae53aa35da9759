"""Which advice stands. A piece is given when it is soon due, holds from then on, and never vanishes without a word."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from sccs_fast.model.phrase import phrase
from sccs_fast.planning.advice.advice import Advice, AdviceKind
from sccs_fast.planning.advice.needs import AT_ONCE, SHOWN_AFTER, chance_words, needs
from sccs_fast.planning.advice.speeds import gain_of
from sccs_fast.planning.advice.view import View

NOTICE: dict[AdviceKind, float] = {
    **{"start": AT_ONCE, "machine": 25, "slower": 15, "faster": 15, "gap": 15, "wait": 30},
    **{"passage": 30, "ladle": 60},
    **{"postponement": 45, "swap": 60, "warning": 60, "caster": 120, "break": 60, "offer": 240, "blocked": 0},
}
"""By kind, the minutes before it is due at which a piece is given."""
WORTH_A_CHANGE = 15
"""A piece gives way only if keeping it would cost a break, or this many minutes."""
_ALL_CLEAR = 0.05
"""A warning is withdrawn once the chance of its break is below this."""
_GRAVE = ("postponement", "caster", "warning", "break")


class Advised(NamedTuple):
    standing: list[Advice]
    """An order to start now comes first, and the others as they are due."""
    later: list[Advice]
    """The breaks, postponements and changes of caster that are not yet due."""


class Answers(NamedTuple):
    accepted: Collection[str]
    rejected: Collection[str]
    """The ids of the pieces that a dispatcher has answered."""
    declined: Collection[str]
    """The heats from which no other caster is to be offered."""


def advised(view: View, old: Sequence[Advice], number: int, answers: Answers, at_risk: Mapping[str, float]) -> Advised:
    """The advice of a version, whose `number` begins the ids of the new pieces. `old` is that of the one before it."""
    accepted, rejected, declined = answers
    old = [each for each in old if not (each.kind == "offer" and each.id in accepted)]
    minutes, ids = view.clock.minutes, (f"{number}-{each}" for each in count(1))
    standing = {each.subject: each for each in old if not _is_over(view, each)}
    wanted: dict[tuple[str, object], Advice] = {}
    found, needed = list[Advice](), sorted(needs(view, standing), key=lambda each: minutes(each.due))
    for each in (each for each in needed if each.kind != "offer" or each.step[0] not in declined):
        wanted.setdefault(each.subject, each)
    for subject in {**standing, **wanted}:
        given, need = standing.get(subject), wanted.get(subject)
        is_due = need is not None and minutes(need.due) <= view.now + NOTICE[need.kind]
        if given and given.id not in rejected and (kept := _kept(view, given, need, at_risk, is_due=is_due)):
            found.append(replace(kept, state="accepted" if given.id in accepted else "standing"))
        elif given:
            new = need if need and (is_due or subject[0] == "step") else _countermand(view, given)
            words = None if new.kind == "countermand" else given.words
            found.append(replace(new, id=next(ids), replaces=given.id, replaced_words=words))
        elif need and is_due:
            found.append(replace(need, id=next(ids)))
    found = list(_without_stale_countermands(found))
    said = {(each.subject, each.step) for each in found}
    later = [each for each in needed if each.kind in _GRAVE and (each.subject, each.step) not in said]
    return Advised(sorted(found, key=lambda each: (each.kind != "start", minutes(each.due))), later)


def _without_stale_countermands(pieces: Sequence[Advice]) -> Iterator[Advice]:
    """An order that is given again outdates its own countermand."""
    said = [each.words for each in pieces]
    return (each for each in pieces if each.kind != "countermand" or each.words.values["advice"] not in said)


def _is_over(view: View, given: Advice) -> bool:
    """Whether a piece has been carried out, or overtaken by what the plant did. That needs no word."""
    visit, minutes = view.steps.get(given.step), view.clock.minutes
    if given.kind == "countermand":
        return not minutes(given.due) <= view.now < minutes(given.due) + SHOWN_AFTER
    ahead = view.steps.get(view.pour_key(given.charges[0])) if given.kind == "break" else None
    if ahead and ahead.operation.state != "planned" and view.now >= ahead.end + SHOWN_AFTER:
        return True
    if ahead and ahead is view.casts[ahead.operation.cast][-1]:  # The cast now ends there on purpose.
        return True
    if visit is None:
        return False
    if given.kind == "faster":
        return visit.operation.state != "planned" and visit.end <= view.now
    if given.kind == "swap" and (other := view.steps.get(view.pour_key(given.charges[1]))):
        visit = other if other.operation.state != "planned" else visit
    has_come = given.kind in ("slower", "gap", "warning") and view.arrival(given.step[0]) <= view.now
    has_run_out = given.start is not None and minutes(given.start) <= view.now
    return visit.operation.state != "planned" or has_come or has_run_out


def _kept(
    view: View, given: Advice, need: Advice | None, at_risk: Mapping[str, float], *, is_due: bool
) -> Advice | None:
    """A piece with today's time and reason, if its words can stay."""
    if given.kind == "countermand":
        return given
    if need and need.words == given.words:
        return replace(given, due=need.due, reason=need.reason, charges=need.charges, step=need.step)
    if (visit := view.steps.get(given.step)) is None:
        return None
    if given.subject[0] == "ladle change" and need and need.step != given.step:
        if view.clock.minutes(need.due) < view.clock.minutes(given.due):
            return None
        need = None
    fresh = need and replace(given, due=need.due, reason=need.reason)
    match given.kind:
        case "start" | "machine" if need and need.machine == given.machine:
            is_late = given.kind == "start" and visit.start > view.now + WORTH_A_CHANGE
            return None if is_late or (need.kind, given.kind) == ("start", "machine") else fresh
        case "postponement" if given.start is not None and visit.operation.machine == given.machine:
            # To hold a cast until a time stays right if it starts later still.
            return None if visit.start <= view.clock.minutes(given.start) - WORTH_A_CHANGE else fresh or given
        case "slower" | "faster":
            return _kept_speed(view, given, need if is_due else None)
        case "gap" | "warning" if not (need and need.kind in ("break", "warning")):
            chance = at_risk.get(given.step[0], 0)
            if given.kind == "gap" or need:
                return given
            return replace(given, reason=chance_words(chance)) if chance >= _ALL_CLEAR else None
        case "break" if need and need.kind == "warning":
            return given
    return None


def _kept_speed(view: View, given: Advice, need: Advice | None) -> Advice | None:
    """A caster stays slow while that costs little, and fast while that gains anything."""
    last, minutes = view.steps[given.step], view.clock.minutes
    pours = [view.routes[name][-1] for name in given.charges if name in view.routes]
    pours = [pour for pour in pours if pour.operation.state == "planned" or pour.end > view.now]
    if last.operation.machine != given.machine or any(pour.start > last.start for pour in pours):
        return None
    if given.kind == "faster":
        if need:
            return replace(given, reason=need.reason) if need.kind == "faster" else None
        return given if gain_of(view, pours) > 0 or len(pours) == 1 else None
    if need and need.kind == "slower":
        is_sooner = minutes(need.due) < minutes(given.due) - WORTH_A_CHANGE and minutes(given.due) > view.now + AT_ONCE
        return None if is_sooner else replace(given, reason=need.reason) if need.step == given.step else given
    # The last ladle is drawn out only until the late one is there.
    slower = view.plan.stages[-1].slower
    cost = sum(view.standard(pour) * (1 + slower) - (pour.end - pour.start) for pour in pours[:-1])
    return given if cost < WORTH_A_CHANGE else None


def _countermand(view: View, given: Advice) -> Advice:
    reasons = {
        "slower": "Cast at the standard speed again",
        "faster": "Cast at the standard speed again",
        "warning": "The ladle should be in time",
        "break": "The cast can go on",
        "blocked": "No heat waits for it any more",
    }
    reason = (
        reasons.get(given.kind, "Go by the schedule") if given.step in view.steps else "The step is no longer planned"
    )
    return Advice(
        kind="countermand",
        machine=given.machine,
        other_machine=given.other_machine,
        charges=given.charges,
        step=given.step,
        due=view.clock.time(view.now),
        words=phrase("Withdrawn: {advice}", advice=given.words),
        reason=phrase(reason),
    )
