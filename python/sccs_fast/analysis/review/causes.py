"""Why a caster stood: it goes back from the late ladle to the step that first fell behind."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from sccs_fast.analysis.review.logged import Logged, LoggedStep, Stop
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import setup_before

Kind = Literal[
    "slow step", "extra treatment", "outage", "late furnace", "queue", "wait", "cast before", "caster", "not logged"
]

_WORDS: dict[Kind, str] = {
    "slow step": "{charge} took {minutes} min longer on {machine}",
    "extra treatment": "{charge} had an extra treatment of {minutes} min on {machine}",
    "outage": "{machine} was down, which cost {minutes} min",
    "late furnace": "{charge} started on {machine} {minutes} min too late",
    "queue": "{charge} queued {minutes} min for {machine}",
    "wait": "{charge} waited {minutes} min, though the log has no other heat on {machine}",
    "caster": "{charge} was ready in time, so the cause lies at {machine}",
    "not logged": "the log lacks the steps of {charge} before casting",
    "cast before": "the cast before it left {machine} {minutes} min too late",
}
_SLIGHT = 5
"""A loss of fewer minutes is no cause."""
_HANDOVER = 10
"""A step that starts within so many minutes of another's end on its machine has waited for that."""
_MOST_BACK = 8


class Cause(NamedTuple):
    minutes: float
    kind: Kind
    machine: str
    heat: str

    @property
    def words(self) -> Phrase:
        return phrase(_WORDS[self.kind], charge=self.heat, machine=self.machine, minutes=round(self.minutes))


def cause_of(logged: Logged, stop: Stop) -> Cause:
    casting = stop.casting
    heat, caster = casting.heat, casting.machine
    if (down := _down(logged, caster, stop.since, casting.start)) >= min(_SLIGHT, stop.minutes / 2):
        return Cause(down, "outage", caster, heat)
    if not stop.is_break and (before := _ahead(logged, casting)):
        late = min(before.end + setup_before(logged.plan, logged.cast_of[heat]), casting.start) - stop.since
        if late >= stop.minutes / 2:
            return Cause(late, "cast before", caster, heat)
    route = [step for step in logged.routes[heat] if step.start < casting.start]
    if not route or not route[-1].has_end:
        return Cause(stop.minutes, "not logged", caster, heat)
    if route[-1].end + logged.transport(route[-1].machine, caster) <= stop.since + 1:
        return Cause(stop.minutes, "caster", caster, heat)
    return max(_losses_of_the_ladle(logged, route, stop), default=Cause(stop.minutes, "not logged", caster, heat))


def _losses_of_the_ladle(logged: Logged, route: list[LoggedStep], stop: Stop) -> Iterator[Cause]:
    """Once a heat is too late, a plant lets it wait for the restart. Such a wait is an effect, and no cause."""
    latest, time = list[float](), stop.since
    for step, following in reversed(list(zip(route, [*route[1:], stop.casting], strict=True))):
        time -= logged.transport(step.machine, following.machine)
        time -= logged.standard(step.heat, step.stage, step.machine) or 0
        latest.insert(0, time)
    if (late := route[0].start - latest[0]) > 0:
        is_first = route[0].stage == logged.plan.stages[0].name
        yield _held_up(logged, route[0], late, "late furnace" if is_first else "not logged", 0)
    for at, step in enumerate(route):
        if at and (wait := _wait(logged, route[at - 1], step)) > 0:
            cause = _held_up(logged, step, wait, "wait", 0)
            if cause.kind != "wait" or step.start - wait <= latest[at] + _SLIGHT:
                yield cause
        yield from _own_loss(logged, step)


def _own_loss(logged: Logged, step: LoggedStep) -> Iterator[Cause]:
    takes, standard = step.end - step.start, logged.standard(step.heat, step.stage, step.machine)
    if charge := logged.charges.get(step.heat):
        visits = sum(each.stage == step.stage and each.start <= step.start for each in logged.routes[step.heat])
        if visits > sum(each.stage == step.stage for each in charge.route):
            yield Cause(takes, "extra treatment", step.machine, step.heat)
            return
    if standard is not None and (more := takes - standard) > 0:
        is_outage = _down(logged, step.machine, step.start, step.end) >= more / 2
        yield Cause(more, "outage" if is_outage else "slow step", step.machine, step.heat)


def _held_up(logged: Logged, step: LoggedStep, minutes: float, otherwise: Kind, depth: int) -> Cause:
    """Why a step did not start some minutes sooner. The heat ahead of it on its machine may have lost them."""
    if _down(logged, step.machine, step.start - minutes - _HANDOVER, step.start) >= min(minutes / 2, _HANDOVER):
        return Cause(minutes, "outage", step.machine, step.heat)
    ahead = _ahead(logged, step)
    if ahead is None or step.start - ahead.end > _HANDOVER:
        return Cause(minutes, otherwise, step.machine, step.heat)
    losses = list(_own_loss(logged, ahead))
    route = [each for each in logged.routes[ahead.heat] if each.start <= ahead.start]
    losses += (loss for each in route[:-1] for loss in _own_loss(logged, each))
    if depth < _MOST_BACK:
        waits = [minutes, *(_wait(logged, *pair) for pair in pairwise(route))]
        earlier = (_held_up(logged, *pair, "wait", depth + 1) for pair in zip(route, waits, strict=True) if pair[1] > 0)
        losses += (loss for loss in earlier if loss.kind not in ("wait", "queue"))
    root = max(losses, default=None)
    if root and root.minutes >= max(minutes / 2, 2 * _SLIGHT):
        return root._replace(minutes=max(root.minutes, minutes) if root.kind == "outage" else root.minutes)
    return Cause(minutes, "queue", step.machine, step.heat)


def _wait(logged: Logged, before: LoggedStep, step: LoggedStep) -> float:
    return step.start - before.end - logged.transport(before.machine, step.machine)


def _ahead(logged: Logged, step: LoggedStep) -> LoggedStep | None:
    steps = logged.on_machine[step.machine]
    return steps[at - 1] if (at := steps.index(step)) else None


def _down(logged: Logged, machine: str, since: float, until: float) -> float:
    spans = logged.outages.get(machine, ())
    return max((min(end, until) - max(start, since) for start, end in spans), default=0)
