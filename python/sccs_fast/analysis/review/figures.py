"""The figures of a span of time: of a whole review, a day or a shift."""

from collections.abc import Iterable
from statistics import median
from typing import Any

from sccs_fast.analysis.review.logged import Logged, Stop


def middle(values: Iterable[float]) -> float | None:
    return round(median(found), 1) if (found := list(values)) else None


def figures_of(logged: Logged, stops: list[Stop], since: float, until: float) -> dict[str, Any]:
    """A casting, a break and a late start each count in the span in which it begins."""
    planned = [name for name, start in logged.planned.items() if since <= start < until]
    castings = [step for step in logged.castings.values() if since <= step.start < until]
    own = [stop for stop in stops if since <= stop.since < until]
    furnace = logged.plan.stages[0].name
    passages = [
        casting.start - taps[-1]
        for casting in castings
        if (taps := [s.end for s in logged.routes[casting.heat] if s.stage == furnace and s.end <= casting.start])
    ]
    return {
        "heats_planned": len(planned),
        "heats_logged": sum(name in logged.castings for name in planned),
        "heats_cast": len(castings),
        "breaks": sum(stop.is_break for stop in own),
        "late_starts": sum(not stop.is_break for stop in own),
        "lost_minutes": round(sum(stop.minutes for stop in own), 1),
        "passage_median": middle(passages),
        "passage_longest": round(max(passages), 1) if passages else None,
    }


def machines_of(logged: Logged, since: float, until: float) -> list[dict[str, Any]]:
    """Steps that overlap on a machine count once."""
    found = []
    for machine in (machine for stage in logged.plan.stages for machine in stage.machines):
        busy, free = 0.0, since
        for step in logged.on_machine[machine]:
            busy += max(0, min(step.end, until) - max(step.start, free))
            free = max(free, step.end)
        steps = sum(since <= step.start < until for step in logged.on_machine[machine])
        found.append({"machine": machine, "steps": steps, "use": round(busy / (until - since), 3)})
    return found


def casts_of(logged: Logged, since: float, until: float) -> list[dict[str, Any]]:
    """The casts that have a casting in the span, planned or logged."""
    found, time = [], logged.clock.time
    for cast in sorted(logged.plan.casts, key=lambda cast: logged.planned[cast.charges[0].name]):
        due, first = logged.planned[cast.charges[0].name], logged.first_casting(cast)
        starts = [logged.castings[charge.name].start for charge in cast.charges if charge.name in logged.castings]
        if any(since <= start < until for start in (*starts, *(logged.planned[c.name] for c in cast.charges))):
            found.append(
                {
                    "cast": cast.name,
                    "caster": first.machine if first else cast.caster,
                    "planned_start": time(due),
                    "start": time(first.start) if first else None,
                    "late": round(first.start - due, 1) if first else None,
                    "heats_planned": len(cast.charges),
                    "heats_cast": len(starts),
                }
            )
    return found
