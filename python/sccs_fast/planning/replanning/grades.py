"""Heats that a log gives another grade than the plan does. The rest of such a heat's route is that grade's."""

from collections import defaultdict
from dataclasses import replace

from sccs_fast.model.departures import regraded
from sccs_fast.model.errors import note
from sccs_fast.model.plan import Plan, stage_of_machine, unchecked
from sccs_fast.planning.replanning.situation import Situation


def with_new_grades(plan: Plan, situation: Situation) -> Plan:
    """A dispatcher's edit that has given a heat this grade leaves nothing to do."""
    grades = {grade.name: grade for grade in plan.grades}
    new = {actual.charge: grades[actual.grade] for actual in situation.actuals if actual.grade in grades}
    if not new:
        return plan
    stage_of, visited = stage_of_machine(plan), defaultdict(set)
    for actual in (actual for actual in situation.actuals if actual.charge in new):
        visited[actual.charge].add(stage_of.get(actual.machine or "", actual.step))
    changed = {}
    for charge in (charge for charge in plan.charges if charge.name in new):
        grade = new[charge.name]
        if grade.name not in charge.extra.values() and plan.stages[-1].name not in visited[charge.name]:
            if (own := regraded(charge, grade, plan)).route != charge.route:
                changed[charge.name] = own
            if charge.name in changed and charge.name not in situation.last.rerouted:
                note(f"the log has {charge.name} as grade {grade.name}, so it takes the route of that grade")
    casts = (replace(cast, charges=[changed.get(c.name, c) for c in cast.charges]) for cast in plan.casts)
    return unchecked(plan, casts=tuple(casts)) if changed else plan
