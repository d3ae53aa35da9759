"""A heat is its number and its occurrence, since plants use their numbers again."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from sccs_fast.model.castings import EARLIER, planned_castings
from sccs_fast.model.clock import DAY, Clock
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import InputError, counted
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.records import Records

NAMESAKE = "{} (another heat)"
LIVE = 2 * DAY
"""A new plan takes the heats that were cast more minutes ago out of the schedule."""

_NEAR = DAY / 2
_FAR = 2 * DAY


def minute_of(time: Any, clock: Clock) -> float | None:
    """None for a time that is missing, or that a replan will set aside."""
    try:
        return None if time is None else float(clock.minutes(time))
    except (InputError, TypeError, ValueError, OverflowError):
        return None


def without_namesakes(actuals: Sequence[Actual], plan: Plan, records: Records) -> list[Actual]:
    """The reports, with those on other heats of the same numbers renamed, or left out if they are from before the plan.

    A row is of another heat if it lies days from this one's time. Before the plan's first casting half a day is enough,
    for a plant that numbers each day's heats alike.
    """
    found, earlier, clock, routes = [], 0, records.clock, records.routes

    @cache
    def planned() -> tuple[dict[str, float], float]:
        castings = planned_castings(plan, clock)
        return castings, min(castings.values())

    for actual in actuals:
        route = routes.get(actual.charge) if isinstance(actual.charge, str) else None
        minute = minute_of(actual.end if actual.start is None else actual.start, clock)
        if route and minute is not None and (twin := EARLIER.format(actual.charge)) in routes:
            castings, _ = planned()
            if minute < castings[twin] - _NEAR:
                earlier += 1
                continue
            if minute < (castings[twin] + castings[actual.charge]) / 2:
                actual, route = replace(actual, charge=twin), routes[twin]
        slot = route[-1].slot if route else None
        if minute is None or not minute <= records.now + LOGGED or (slot and abs(minute - slot.start) < _NEAR):
            found.append(actual)
            continue
        castings, opening = planned()
        due = castings[actual.charge] if route else opening
        is_earlier = minute < min(opening, due - _NEAR)
        if is_earlier and minute < records.now - _NEAR:
            earlier += 1
        elif route and (is_earlier or not due - _FAR < minute < max(due, slot.start if slot else due) + _FAR):
            step = route[actual.step - 1].stage if actual.step in range(1, len(route) + 1) else actual.step  # type: ignore[operator]
            found.append(replace(actual, charge=NAMESAKE.format(actual.charge), step=step))
        else:
            found.append(actual)
    if earlier:
        records.notes.append(f"{counted(earlier, 'step')} of heats from before the plan were left out")
    return found
