"""How a plan's casts lie in time. A plan may hold open or overlapping casts, for `allow_delay` to place."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from itertools import count, groupby
from operator import attrgetter
from statistics import median_low

from sccs_fast.model import limits
from sccs_fast.model.clock import Clock, figure, show
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.parts import Cast, Charge, minutes_on
from sccs_fast.model.plan import Plan, clock_of, setup_before
from sccs_fast.model.schedule import Operation

FOLLOWS_ON = 0.4
"""In a plant's own times, a gap between two castings under this share of the casting time is no stop."""
LADLE_CHANGE = 10
"""The longest gap between two ladles, in minutes, that a schedule may ask the tundish to bridge."""
OVERRUN = 5
"""The end of a running casting is an estimate, and may lie this many minutes beyond its caster's range."""
LAST_MINUTE = 1
"""The minutes that a step is given to finish if it is running beyond all that was expected of it."""

EARLIER = "{} (earlier)"
"""What a heat or a cast is called once a new plan has given its name to another."""

_CLOSED_AFTER = 60
_ALLOW_DELAY = "--allow-delay (allow_delay=True in Python) or --move-casts"


def casting_minutes(charge: Charge, caster: str) -> float:
    return minutes_on(charge.route[-1], caster)


def in_cast(cast: str, number: object) -> str:
    """The name of a heat that is known only by its cast and its place there."""
    return f"{cast}#{number}"


def unused_name(name: str, taken: Container[str]) -> str:
    return next(each for number in count(1) if (each := name if number == 1 else f"{name} {number}") not in taken)


def without_first(plan: Plan, cast: Cast, heats: int) -> Cast:
    """A cast that has lost its first heats starts when the next was due."""
    if cast.start is None or not heats:
        return replace(cast, charges=cast.charges[heats:])
    clock, caster = clock_of(plan), able_casters(plan, cast)[0]
    start = clock.minutes(cast.start) + sum(casting_minutes(charge, caster) for charge in cast.charges[:heats])
    return replace(cast, start=clock.time(start), charges=cast.charges[heats:])


def is_ladle_change(gap: float, casting_minutes: float) -> bool:
    """Whether a gap that a log shows after a casting was short enough for the strand to have kept running."""
    return gap <= max(LADLE_CHANGE, FOLLOWS_ON * casting_minutes)


def cast_minutes(cast: Cast, caster: str) -> float:
    return sum(casting_minutes(charge, caster) for charge in cast.charges)


def able_casters(plan: Plan, cast: Cast) -> list[str]:
    """The cast's own caster, or else every one that can pour all its charges."""
    if cast.caster is not None:
        return [cast.caster]
    maps = [minutes for charge in cast.charges if isinstance(minutes := charge.route[-1].minutes, Mapping)]
    return [caster for caster in plan.stages[-1].machines if all(caster in minutes for minutes in maps)]


def require_casts(plan: Plan) -> None:
    """Raise unless the plan has casts, and they fit in the time horizon."""
    if not plan.casts:
        raise InputError("the plan has no casts")
    clock = clock_of(plan)
    starts = [(clock.minutes(cast.start), cast) for cast in plan.casts if cast.start is not None]
    middle = median_low([start for start, _ in starts] or [0])
    longest = max(cast_minutes(cast, able_casters(plan, cast)[0]) for cast in plan.casts)
    spread = max((s for s, _ in starts), default=0) - min((s for s, _ in starts), default=0)
    if spread + longest > limits.HORIZON:
        limit = f"a plan may span {limits.HORIZON // 1440} days"
        if longest > spread:
            raise InputError(f"one cast lasts {longest / 1440:.0f} days; {limit}")
        start, cast = max(starts, key=lambda pair: abs(pair[0] - middle))
        cause = f"its start, {clock.show(start)}, is {abs(start - middle) / 1440:,.0f} days from the others"
        raise InputError(Fault(f"cast {cast.name}", f"{cause}; {limit}. Is it mistyped?"))


def _open_casts(casts: Iterable[Cast]) -> list[Fault]:
    lacks = (
        (cast, "caster" if cast.caster is None else "start") for cast in casts if None in (cast.caster, cast.start)
    )
    return [
        Fault(f"cast {cast.name}", f"it has no {missing}; give one, or use {_ALLOW_DELAY}") for cast, missing in lacks
    ]


def require_starts(casts: Iterable[Cast]) -> None:
    if faults := _open_casts(casts):
        raise InputError(*faults)


def require_fixed_casts(plan: Plan) -> None:
    """Raise unless every cast has a caster and a start, and keeps its distance from the one before."""
    require_casts(plan)
    clock, faults = clock_of(plan), _open_casts(plan.casts)
    by_caster: dict[str, list[tuple[float, float, str, float]]] = defaultdict(list)
    for cast in plan.casts:
        if cast.caster is not None and cast.start is not None:
            start = clock.minutes(cast.start)
            by_caster[cast.caster].append(
                (start, start + cast_minutes(cast, cast.caster), cast.name, setup_before(plan, cast))
            )
    for caster, spans in by_caster.items():
        spans.sort()
        _, free, holder, _ = spans[0]
        for start, end, name, minutes in spans[1:]:
            if start < free + minutes - 1e-7:
                setup = f" and the setup takes {figure(minutes)} min" if minutes else ""
                cause = (
                    f"it overlaps cast {holder} on {caster}: it starts at {clock.show(start)}, but {holder} "
                    f"ends at {show(clock.time(free))}{setup}; move it, or use {_ALLOW_DELAY}"
                )
                faults.append(Fault(f"cast {name}", cause))
            if end > free:
                free, holder = end, name
    if faults:
        raise InputError(*faults)


def require_solvable(plan: Plan, places_casts: bool) -> None:
    """Open and overlapping casts pass only in a solve that places casts, by delays or by moves."""
    (require_casts if places_casts else require_fixed_casts)(plan)


def has_fixed_casts(plan: Plan) -> bool:
    try:
        require_fixed_casts(plan)
    except InputError:
        return False
    return True


def planned_castings(plan: Plan, clock: Clock | None = None) -> dict[str, float]:
    """By charge, the minute at which the plan has its casting start. A cast with no start may come last of all."""
    clock, found = clock or clock_of(plan), dict[str, float]()
    opening = 0 if plan.earliest_start is None else clock.minutes(plan.earliest_start)
    for cast in sorted(plan.casts, key=lambda cast: cast.start is None):
        due = max(found.values(), default=opening) if cast.start is None else clock.minutes(cast.start)
        caster = able_casters(plan, cast)[0]
        for charge in cast.charges:
            found[charge.name], due = due, due + casting_minutes(charge, caster)
    return found


def planned_end(plan: Plan) -> float:
    """The minute at which the plan has its last casting end."""
    starts = planned_castings(plan)
    lasts = ((cast.charges[-1], able_casters(plan, cast)[0]) for cast in plan.casts)
    return max(starts[charge.name] + casting_minutes(charge, caster) for charge, caster in lasts)


def closed_casts(operations: Iterable[Operation], clock: Clock, now: float) -> set[str]:
    """The casts that no longer bear on any other: each was over an hour ago, and is not its caster's latest.

    The operations come cast by cast, and each cast's last is a casting.
    """
    over, latest = {}, dict[str, tuple[float, str]]()
    for name, own in groupby(operations, attrgetter("cast")):
        ops = list(own)
        if ops[-1].state != "planned" and "planned" not in [op.state for op in ops]:
            over[name] = end = max(map(clock.minutes, [op.end for op in ops]))
            latest[ops[-1].machine] = max(latest.get(ops[-1].machine, (end, name)), (end, name))
    return {name for name, end in over.items() if end < now - _CLOSED_AFTER} - {name for _, name in latest.values()}
