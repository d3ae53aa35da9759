"""Pins in a solve: which a solver can honour, and which of them is the cause when there is no schedule."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sccs_fast.engine import solvers
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.settings import Settings
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.errors import InputError, listed, note
from sccs_fast.model.pins import described, settled_pins
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Pin, Schedule
from sccs_fast.planning.pipeline import Request
from sccs_fast.planning.result import Result

MOST_PINS_TRIED = 8
"""Up to so many pins are each left out in turn, to find those that are in the way."""
_TRIAL_EFFORT = 1 / 8


def usable_pins(plan: Plan, settings: Settings, start: Schedule | None, pins: Sequence[Pin]) -> list[Pin]:
    """The starting schedule's pins and the new ones. It raises for any that the solve could not honour."""
    carried = []
    for pin in start.pins if start else ():
        try:
            carried += settled_pins(plan, [pin])
        except InputError as error:
            note(f"{error}; that pin of the starting schedule is gone")
    settled = settled_pins(plan, [*carried, *pins]) if carried or pins else []
    step = settings.resolution or plan.resolution
    for pin in (pin for pin in settled if pin.start is not None):
        if solvers.is_genetic(settings.solver):
            cause = f"{settings.solver} cannot fix a step's start; only search and exact can"
            raise InputError(f"{described(plan, pin)}: {cause}")
        steps = clock_of(plan).minutes(pin.start or 0) / (step or 1) if pin.start else 0
        is_casting = any(c.name == pin.charge and len(c.route) == pin.step for c in plan.charges)
        if step and settings.solver == "search" and not is_casting and abs(steps - round(steps)) > 100 * TOLERANCE:
            raise InputError(f"{described(plan, pin)}: its start is no multiple of the resolution, {step:g} min")
    return settled


def with_blame(request: Request, result: Result, run: Callable[[Request], Result]) -> Result:
    """Name the pins without which a short solve finds a schedule."""
    limit, pins = request.settings.time_limit, list(request.pins)
    share = limit and max(0.001, limit / (2 * MOST_PINS_TRIED))
    settings = replace(request.settings, solver="search", risk=None, time_limit=share)
    settings = settings if request.settings.risk is None else replace(settings, gamma=0)

    def fits(kept: Sequence[Pin]) -> bool:
        trial = replace(request, settings=settings, pins=kept, progress=None, scale=_TRIAL_EFFORT, advise=False)
        return not interrupted() and run(trial).schedule is not None

    if not fits([]):
        return result
    culprits = [
        pin for pin in pins[:MOST_PINS_TRIED] if len(pins) == 1 or fits([other for other in pins if other != pin])
    ]
    if interrupted():
        return result
    verdict = "cannot hold" if result.status == "infeasible" else "is in the way"
    lines = [f"{described(request.plan, pin)} {verdict}: there is a schedule without it" for pin in culprits]
    names = listed((described(request.plan, pin) for pin in pins), MOST_PINS_TRIED)
    lines = lines or [f"the pins together are the cause, since there is a schedule without them: {names}"]
    return replace(result, explanation=[*lines, *result.explanation])
