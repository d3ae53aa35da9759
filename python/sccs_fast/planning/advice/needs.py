"""What a schedule needs the shop to do or to know, however far ahead. `holding` decides what is said of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sccs_fast.model.audit import Visit
from sccs_fast.model.concessions import passing
from sccs_fast.model.outages import blocked_heats
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.schedule import StepKey
from sccs_fast.planning.advice.advice import Advice, AdviceKind
from sccs_fast.planning.advice.chances import WARNING, chance_of_break, in_percent, runs_dry
from sccs_fast.planning.advice.speeds import speeds
from sccs_fast.planning.advice.view import View
from sccs_fast.planning.replanning.diversions import stranded

AT_ONCE = 5
"""A step that starts within so many minutes starts now."""
_SOONER = 15
"""A step must have come forward by so many minutes for the shop to be surprised."""
_LEAST_POSTPONEMENT, _LEAST_FURTHER = 15, 45
"""A cast that is overdue already is held again only if it is the second number of minutes away."""
SHOWN_AFTER = 15
"""A break or a countermand stays on the screen for so many minutes after its time."""


def needs(view: View, standing: Mapping[tuple[str, object], Advice]) -> Iterator[Advice]:
    """The `standing` advice, by subject, is part of what the shop expects. Blocked heats need nothing else."""
    blocked = blocked_heats(view.found.schedule, view.clock)
    yield from _blocked(view, blocked)
    yield from _offers(view)
    others = *_steps(view, standing), *speeds(view), *_postponements(view), *_conceded(view), *_turns(view)
    # The break before a blocked heat is real, although its restart has no time.
    yield from (each for each in others if each.step[0] not in blocked or each.kind == "break")


def _on(view: View, visit: Visit, kind: AdviceKind, due: float, words: Phrase, reason: Phrase, **more: Any) -> Advice:
    own: dict[str, Any] = {"machine": visit.operation.machine, "charges": (visit.operation.charge,)} | more
    return Advice(kind=kind, step=view.key(visit), due=view.clock.time(due), words=words, reason=reason, **own)


def _said(template: str, visit: Visit, **more: object) -> Phrase:
    op = visit.operation
    return phrase(template, **{"machine": op.machine, "charge": op.charge, "cast": op.cast, "stage": op.stage} | more)


def _whole(view: View, minute: float) -> str:
    return view.clock.show(round(minute))


def _steps(view: View, standing: Mapping[tuple[str, object], Advice]) -> Iterator[Advice]:
    """The steps before casting that are not where the shop expects them, or that must start sooner."""
    for key, visit in view.steps.items():
        if (op := visit.operation).state != "planned" or visit.wait is None:
            continue
        told = standing.get(("step", key))
        expected = told.machine if told else view.first_machine(key)
        old = None if expected == op.machine else expected
        is_sudden = visit.start <= view.now + AT_ONCE and _has_come_forward(view, key, visit)
        if not (is_sudden or old or told):
            continue
        old = told.other_machine if told and not old else old
        if told and not (is_sudden or old) and visit.start > view.now + _SOONER:
            continue
        words = "{machine}: take {charge}" + " now" * is_sudden + ", in place of {old}" * bool(old)
        pour, last = view.routes[op.charge][-1], view.last.get(key)
        reason = _said("{charge} is due at {machine} at {start}", pour, start=_whole(view, pour.start))
        more = {"other_machine": old, "expected_start": last.start if last and is_sudden else None}
        # The ladle is sent on its way when its last step ends, and the old machine may be about to begin.
        due = view.routes[op.charge][op.step - 2].end if op.step > 1 else visit.start
        due = max(view.now, min(due, view.clock.minutes(last.start) if last and last.machine == old else due))
        yield _on(view, visit, "start" if is_sudden else "machine", due, _said(words, visit, old=old), reason, **more)


def _has_come_forward(view: View, key: StepKey, visit: Visit) -> bool:
    """Whether a step's old start would now leave its ladle no time in hand.

    A step that was to follow the one before it closely still does, whenever that one ends.
    """
    if (last := view.last.get(key)) is None:
        return bool(view.last)
    route, minutes = view.routes[key[0]], view.clock.minutes
    sooner = minutes(last.start) - visit.start
    if visit is not route[0] and (before := view.last.get(view.key(previous := route[visit.operation.step - 2]))):
        sooner = min(sooner, minutes(last.start) - minutes(before.end) - previous.transport)
    in_hand = sum(each.wait or 0 for each in route[visit.operation.step - 1 :])
    return last.state == "planned" and sooner >= max(_SOONER, in_hand - AT_ONCE)


def _postponements(view: View) -> Iterator[Advice]:
    schedule = view.found.schedule
    late = {delay.cast: delay.minutes or 0 for delay in schedule.delays}
    for each in (each for each in schedule.concessions if each.kind == "postponement"):
        cast = view.routes[each.charge][-1].operation.cast
        late[cast] = max(late.get(cast, 0), each.minutes)
    for cast, minutes in late.items():
        if cast not in view.casts or (first := view.casts[cast][0]).operation.state != "planned":
            continue
        is_overdue = first.start - minutes < view.now
        if minutes >= _LEAST_POSTPONEMENT and (not is_overdue or first.start >= view.now + _LEAST_FURTHER):
            words = _said("{machine}: hold cast {cast} until {start}", first, start=_whole(view, first.start))
            reason = phrase("It cannot be fed sooner, and starts {minutes} min late", minutes=round(minutes))
            times = {
                "start": view.clock.time(round(first.start)),
                "expected_start": view.clock.time(first.start - minutes),
            }
            yield _on(view, first, "postponement", first.start - minutes, words, reason, **times)


def _conceded(view: View) -> Iterator[Advice]:
    for each in view.found.schedule.concessions:
        route = view.routes[each.charge]
        visit, pour, late = route[each.step - 1], route[-1], round(each.minutes)
        start = _whole(view, pour.start)
        if each.kind == "wait" and late and (following := route[each.step]).operation.state == "planned":
            words = _said("{charge} will wait over its limit after {stage}", visit)
            reason = phrase("It waits {minutes} min too long", minutes=late)
            yield _on(view, following, "wait", visit.end, words, reason, machine=visit.operation.machine)
        elif pour.operation.state != "planned":
            continue
        elif each.kind == "ladle" and late:
            words = _said("{machine}: no ladle will be free for {charge}", visit)
            yield _on(
                view,
                pour,
                "ladle",
                visit.end,
                words,
                phrase("One comes free {minutes} min later", minutes=late),
                machine=visit.operation.machine,
            )
        elif each.kind == "passage" and late:
            words = _said("{charge} will be over its limit from tap to cast", pour)
            yield _on(
                view, pour, "passage", pour.start - late, words, phrase("It waits {minutes} min too long", minutes=late)
            )
        elif each.kind == "swap":
            other = passing(view.found, pour, each.minutes)
            if other.operation.state == "planned":
                yield _turn(view, other, pour, _said("{charge} is late, and follows at {start}", pour, start=start))
        elif each.kind == "caster":
            words = _said("{machine}: take over cast {cast}, from {charge} on", pour)
            reason = phrase("Its own caster is down. It starts here at {start}", start=start)
            first = view.first.get(view.key(pour))
            yield _on(view, pour, "caster", pour.start, words, reason, other_machine=first and first.machine)
        elif each.kind in ("gap", "break") and each.charge in view.ahead:
            yield from _ladle_change(view, pour, is_break=each.kind == "break")


def _ladle_change(view: View, pour: Visit, *, is_break: bool) -> Iterator[Advice]:
    heat, start = pour.operation.charge, _whole(view, pour.start)
    ahead = view.ahead[heat]
    if not is_break:
        if ahead.end > view.now and round(pour.start - ahead.end):  # Between two ladles, the crew needs no order.
            words = _said("{machine}: keep the strand running until {charge} is there", pour)
            yield _on(view, pour, "gap", ahead.end, words, _said("{charge} opens at {start}", pour, start=start))
    elif (chance := chance_of_break(view, heat)) < 1:
        yield _on(view, pour, "warning", runs_dry(view, heat), _said(WARNING, pour), chance_words(chance))
    elif view.now < ahead.end + SHOWN_AFTER:
        words = _said("{machine}: cast {cast} breaks after {other}", pour, other=ahead.operation.charge)
        reason = _said("Start again with {charge} at {start}", pour, start=start)
        if heat in blocked_heats(view.found.schedule, view.clock):
            reason = _said("{charge} is blocked", pour)
        yield _on(view, pour, "break", ahead.end, words, reason, charges=(ahead.operation.charge, heat))


def chance_words(chance: float) -> Phrase:
    return phrase("Cast slowly. The chance of a break is about {count} %", count=in_percent(chance))


def _turn(view: View, first: Visit, second: Visit, reason: Phrase) -> Advice:
    names = first.operation.charge, second.operation.charge
    words = _said("{machine}: cast {charge} ahead of {other}", first, other=names[1])
    return _on(view, first, "swap", first.start, words, reason, charges=names)


def _turns(view: View) -> Iterator[Advice]:
    """The heats that an edit, a new plan or the plant itself has brought forward in their casts."""
    swapped = {each.charge for each in view.found.schedule.concessions if each.kind == "swap"}
    minutes = view.clock.minutes
    for heat, ahead in view.ahead.items():
        own, other = (view.first.get(view.pour_key(name)) for name in (heat, ahead.operation.charge))
        is_new = own and other and own.cast == other.cast and minutes(own.start) < minutes(other.start)
        if is_new and ahead.operation.state == "planned" and heat not in swapped:
            yield _turn(view, ahead, view.routes[heat][-1], phrase("The order of the cast has changed"))


def _offers(view: View) -> Iterator[Advice]:
    """Without the cast's own `casters`, only a person knows whether another caster can take it."""
    for first, before, casters, _ in stranded(view.plan, view.found):
        ends = {pours[0].operation.machine: pours for pours in view.casts.values() if pours[0].start < first.start}
        caster = min(casters, key=lambda name: max(ends[name][-1].end, view.now) if name in ends else view.now)
        if max(ends[caster][-1].end if caster in ends else view.now, view.now) + view.plan.setup < first.start:
            words = _said("{machine} could take over cast {cast}, from {charge} on", first, machine=caster)
            reason = _said("{machine} is down. Accept this if the steel suits the other caster", first)
            heats = (*[before] * bool(before), first.operation.charge)
            more = {"machine": caster, "other_machine": first.operation.machine, "charges": heats}
            due = (
                view.routes[before][-1].end
                if before
                else view.clock.minutes(view.first.get(view.key(first), first.operation).start)
            )
            yield _on(view, first, "offer", due, words, reason, **more)


def _blocked(view: View, blocked: Mapping[str, str]) -> Iterator[Advice]:
    by_machine = defaultdict(list)
    for heat, machine in blocked.items():
        by_machine[machine].append(heat)
    for machine, heats in by_machine.items():
        words = phrase("{machine} is down: hold the heats that need it", machine=machine)
        reason = phrase("Blocked: {charges}", charges=", ".join(heats[:6]) + ", …" * (len(heats) > 6))
        last = max((view.routes[heat][-1] for heat in heats), key=lambda pour: pour.start)
        yield _on(view, last, "blocked", view.now, words, reason, machine=machine, charges=tuple(heats))
