"""Casts that may move: how far they may, the plan with a schedule's moves, and what a placement costs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.model import limits
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.castings import able_casters, require_casts
from sccs_fast.model.clock import Clock, Time, show
from sccs_fast.model.errors import Fault, InputError, unknown
from sccs_fast.model.parts import Cast, Weights
from sccs_fast.model.plan import Plan, clock_of, unchecked
from sccs_fast.model.schedule import Move, Schedule

WINDOW = 15.0
"""By default a cast may start this many minutes before or after its planned start."""


class CostParts(NamedTuple):
    """The parts of a schedule's cost, each with its weight applied."""

    waiting: float
    early: float
    late: float
    shift: float


def has_keys_for_moves(plan: Plan) -> bool:
    windows = any((cast.earliest, cast.latest, cast.casters) != (None, None, None) for cast in plan.casts)
    return bool(plan.weights) or windows or any(charge.due is not None for charge in plan.charges)


def without_keys_for_moves(plan: Plan) -> Plan:
    """The plan as a solve that leaves the casts in place sees it."""
    free = {"earliest": None, "latest": None, "casters": None}
    casts = [replace(cast, charges=[replace(c, due=None) for c in cast.charges], **free) for cast in plan.casts]  # type: ignore[arg-type]
    return replace(plan, casts=casts, weights={})


def weights_of(plan: Plan) -> Weights:
    return Weights(**plan.weights)


def window_of(cast: Cast, clock: Clock, window: float) -> tuple[float, float]:
    """The first and the last minute at which a cast may start."""
    start = None if cast.start is None else clock.minutes(cast.start)
    earliest, latest = (-math.inf, math.inf) if start is None else (start - window, start + window)
    return (
        earliest if cast.earliest is None else clock.minutes(cast.earliest),
        latest if cast.latest is None else clock.minutes(cast.latest),
    )


def allowed_casters(plan: Plan, cast: Cast) -> list[str]:
    return able_casters(plan, cast) if cast.casters is None else list(dict.fromkeys(cast.casters))


def require_movable(plan: Plan, window: float) -> None:
    """Raise unless every cast has a window, and every due time and window could be read and is near the others."""
    require_casts(plan)
    clock, faults = clock_of(plan), list(plan._unread)
    for cast in plan.casts:
        earliest, latest = window_of(cast, clock, window)
        if earliest > latest:
            lacking = "latest" if cast.latest is None else "earliest"
            cause = f"it may start from {clock.show(earliest)} until {clock.show(latest)}, which is never"
            faults.append(Fault(f"cast {cast.name}", f"{cause}; give its {lacking} start too, or a larger --window"))
    times = sorted((clock.minutes(time), place, time) for place, time in _times(plan) if time is not None)
    for minute, place, time in times:
        if (days := abs(minute - times[(len(times) - 1) // 2][0]) / 1440) > limits.HORIZON / 1440:
            faults.append(
                Fault(place, f"{show(time)} is {days:,.0f} days from the plan's other times. Is it mistyped?")
            )
    if faults:
        raise InputError(*faults)


def _times(plan: Plan) -> Iterator[tuple[str, Time | None]]:
    for cast in plan.casts:
        yield from ((f"cast {cast.name}, {key}", getattr(cast, key)) for key in ("start", "earliest", "latest"))
        yield from ((f"charge {charge.name}, due", charge.due) for charge in cast.charges)


def standing_moves(plan: Plan, schedule: Schedule) -> list[tuple[Cast, Move]]:
    """The moves of those casts that the plan still has where they were moved from."""
    if not schedule.moves:
        return []
    clock, casts = clock_of(plan), {cast.name: cast for cast in plan.casts}

    def stands(cast: Cast, move: Move) -> bool:
        if cast.start is None or move.planned_start is None:
            return (cast.caster, cast.start) == (move.planned_caster, move.planned_start)
        by = clock.minutes(cast.start) - clock.minutes(move.planned_start)
        return cast.caster == move.planned_caster and abs(by) <= TOLERANCE

    casters = plan.stages[-1].machines
    if strange := [move for move in schedule.moves if move.caster not in casters]:
        raise InputError(*(Fault(f"the move of cast {m.cast}", unknown("caster", m.caster, casters)) for m in strange))
    pairs = ((casts.get(move.cast), move) for move in schedule.moves)
    return [
        (cast, move)
        for cast, move in pairs
        if cast and stands(cast, move) and move.caster in able_casters(plan, replace(cast, caster=None))
    ]


def with_moves(plan: Plan, schedule: Schedule) -> Plan:
    """The plan with its casts where a schedule has moved them. Applying the moves twice changes nothing more."""
    if not (moves := {cast.name: move for cast, move in standing_moves(plan, schedule)}):
        return plan
    casts = (
        replace(cast, caster=move.caster, start=move.start) if (move := moves.get(cast.name)) else cast
        for cast in plan.casts
    )
    return unchecked(plan, casts=tuple(casts))


def lasting_moves(plan: Plan, schedule: Schedule) -> list[Move]:
    """The moves that a replan takes over. A move lapses once the plan gives its cast another start or caster."""
    standing, clock = {move for _, move in standing_moves(plan, schedule)}, clock_of(plan)
    casts, casting = {cast.name: cast for cast in plan.casts}, plan.stages[-1].name
    pours = (
        {(op.cast, op.charge): op.start for op in schedule.operations if op.stage == casting} if schedule.moves else {}
    )

    def is_applied(move: Move) -> bool:
        """The plan of a result has its moves in it already, and any later delay or real start too."""
        cast = casts.get(move.cast)
        if cast is None or cast.start is None or cast.caster != move.caster:
            return False
        starts = (move.start, pours.get((cast.name, cast.charges[0].name), move.start))
        return any(abs(clock.minutes(start) - clock.minutes(cast.start)) <= TOLERANCE for start in starts)

    return [move for move in schedule.moves if move in standing or is_applied(move)]


def lateness(found: Audit) -> dict[str, float]:
    """For each charge with a due time, the minutes by which its casting ends after that. Early is negative."""
    clock, dues = clock_of(found.plan), {c.name: c.due for c in found.plan.charges if c.due is not None}
    pours = (visit for visit in found.visits if visit.wait is None and visit.operation.charge in dues)
    return {pour.operation.charge: round(pour.end - clock.minutes(dues[pour.operation.charge]), 8) for pour in pours}


def cost_parts(plan: Plan, found: Audit) -> CostParts:
    """The cost of a checked schedule. `plan` is the one that it was made for, with the casts as they were planned."""
    assert found.objective is not None
    clock, weights, late = clock_of(plan), weights_of(plan), lateness(found).values()
    starts = {cast.name: cast.start for cast in found.plan.casts}
    pairs = ((cast.start, starts[cast.name]) for cast in plan.casts)
    shift = sum(abs(clock.minutes(a) - clock.minutes(b)) for a, b in pairs if a is not None and b is not None)
    minutes = CostParts(found.objective, sum(-by for by in late if by < 0), sum(by for by in late if by > 0), shift)
    return CostParts(*(round(weight * part, 8) + 0.0 for weight, part in zip(weights, minutes, strict=True)))
