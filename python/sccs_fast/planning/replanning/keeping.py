"""Under a rescue: the heats that may leave the machines to which their stages keep them."""

from collections.abc import Mapping
from dataclasses import replace

from sccs_fast.model.departures import freed
from sccs_fast.model.plan import Plan, unchecked
from sccs_fast.planning.replanning.situation import Situation

_AFTERMATH = 120
"""The heats that were due within this many minutes after an outage queue behind those that it held up."""


def kept_machines(plan: Plan) -> dict[tuple[str, str], str]:
    """By heat and stage, the machine on which a step is kept."""
    stages = {stage.name for stage in plan.stages if stage.keep}
    return {
        (charge.name, step.stage): next(iter(step.minutes))
        for charge in (plan.charges if stages else ())
        for step in charge.route
        if step.stage in stages and isinstance(step.minutes, Mapping) and len(step.minutes) == 1
    }


def with_freed(situation: Situation) -> tuple[Plan, dict[tuple[str, str], str]]:
    """The plan in which a heat is free if a reported outage meets its kept step, or if a replan has moved that.

    The second value has the machines on which the freed steps were kept.
    """
    plan, minutes, routes, found = situation.given, situation.baseline.clock.minutes, situation.baseline.routes, {}
    if not (situation.downtime or situation.last.rerouted):
        return plan, {}
    for (heat, stage), machine in kept_machines(plan).items():
        for slot, last in ((slot, last) for own, slot, last in routes.get(heat, ()) if own == stage):
            start, end = (slot.start, slot.end or slot.start) if slot else (minutes(situation.now), float("inf"))
            stops = (stop for stop in situation.downtime if stop.machine == machine)
            is_met = any(minutes(stop.start) < end and start < minutes(stop.end) + _AFTERMATH for stop in stops)
            is_moved = slot and slot.machine != machine and heat in situation.last.rerouted
            if (is_met or is_moved) and not (last and last.is_reported):
                found[heat, stage] = machine
    heats = {heat for heat, _ in found}
    casts = (replace(c, charges=[freed(h, plan) if h.name in heats else h for h in c.charges]) for c in plan.casts)
    return unchecked(plan, casts=tuple(casts)) if heats else plan, found
