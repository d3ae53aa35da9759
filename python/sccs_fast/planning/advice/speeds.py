"""The changes of casting speed that a caster's crew must make on purpose.

A schedule trims many castings by a minute or two. No caster is run like that, so a change is advised only where the
standard speed would leave a ladle short of time, or a cast well behind.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from sccs_fast.model.audit import Visit
from sccs_fast.model.phrase import phrase
from sccs_fast.planning.advice.advice import Advice
from sccs_fast.planning.advice.view import View

_TRIM = 0.5
"""A casting that differs from its standard by fewer minutes has the standard speed."""
_LEAST_SLOWING, _IN_HAND = 2, 10
"""Slowing by the first number of minutes is advised if it guards a ladle that has less than the second in hand."""
LEAST_GAIN = 15
"""Hurrying is advised if it gains so many minutes, or if the caster must stop."""


def speeds(view: View) -> Iterator[Advice]:
    for pours in view.casts.values():
        left = [pour for pour in pours if pour.operation.state == "planned" or pour.end > view.now]
        if left and left[0].start < view.now + 60:
            yield from _slower(view, left) or _faster(view, left)


def _slower(view: View, pours: Sequence[Visit]) -> list[Advice]:
    """The first run of slowed castings, as far as the last ladle that needs it."""
    later, run, found = 0.0, list[Visit](), None
    for pour, following in pairwise(pours):
        heat, longer = following.operation.charge, view.longer.get(pour.operation.charge, 0)
        if longer <= 0 or following.start > pour.end + 15:
            if found:
                break
            later, run = 0, []
            continue
        later += longer
        run.append(pour)
        in_hand = following.start - view.arrival(heat) - later
        is_short = in_hand < 0 or (later >= _LEAST_SLOWING and in_hand < _IN_HAND and not view.has_left_refining(heat))
        if is_short and view.arrival(heat) > view.now:
            found = list(run), heat, later
    if not found:
        return []
    (first, *_), heat, later = found
    op = first.operation
    return [
        Advice(
            kind="slower",
            machine=op.machine,
            charges=tuple(pour.operation.charge for pour in found[0]),
            step=view.pour_key(heat),
            due=view.clock.time(max(first.start, view.now)),
            words=phrase(
                "{machine}: cast slowly from {first} on, until {charge} is there",
                machine=op.machine,
                first=op.charge,
                charge=heat,
            ),
            reason=phrase("{charge} needs {minutes} min more", charge=heat, minutes=max(1, round(later))),
        )
    ]


def gain_of(view: View, pours: Sequence[Visit]) -> float:
    return -sum(view.longer.get(pour.operation.charge, 0) for pour in pours)


def _faster(view: View, pours: Sequence[Visit]) -> list[Advice]:
    hurried = [pour for pour in pours if view.longer.get(pour.operation.charge, 0) < -_TRIM]
    if not hurried:
        return []
    op, end, gain, minutes = hurried[0].operation, pours[-1].end, gain_of(view, pours), view.clock.minutes
    stops = (stop for stop in (*view.found.plan.downtime, *view.found.schedule.downtime) if stop.machine == op.machine)
    must_stop = any(end - _TRIM <= minutes(stop.start) < end + gain for stop in stops)
    if gain < LEAST_GAIN and not must_stop:
        return []
    words = "It must end before its caster stops" if must_stop else "That makes up {minutes} min"
    return [
        Advice(
            kind="faster",
            machine=op.machine,
            charges=tuple(pour.operation.charge for pour in pours[pours.index(hurried[0]) :]),
            step=view.pour_key(pours[-1].operation.charge),
            due=view.clock.time(max(hurried[0].start, view.now)),
            words=phrase("{machine}: speed up cast {cast}", machine=op.machine, cast=op.cast),
            reason=phrase(words, minutes=round(gain)),
        )
    ]
