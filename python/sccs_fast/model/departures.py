"""The plan as the plant has really run it: with the routes and the casts that a rescued schedule declares."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import is_
from typing import NamedTuple

from sccs_fast.model import limits
from sccs_fast.model.castings import without_first
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.parts import Cast, Charge, Step, minutes_on
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine, unchecked
from sccs_fast.model.schedule import Operation, Schedule

_SAME_MINUTES = 1e-4


class AddedCast(NamedTuple):
    """A cast that the plan lacks."""

    caster: str
    start: Time


def with_departures(plan: Plan, schedule: Schedule) -> Plan:
    """A departure that the operations do not bear out is not applied, so that the checker reports them."""
    if not (schedule.rerouted or schedule.displaced):
        return plan
    clock, stage_of, casting = clock_of(plan), stage_of_machine(plan), plan.stages[-1].name
    declared, routes = {*schedule.rerouted, *schedule.displaced}, defaultdict(list)
    pours = {op.charge: op for op in schedule.operations if op.stage == casting}
    for op in sorted([op for op in schedule.operations if op.charge in declared], key=lambda op: op.step):
        routes[op.charge].append(op)
    charges = {charge.name: charge for charge in plan.charges}
    for name in routes.keys() & charges.keys():
        ops = routes[name]
        is_sound = len(ops) <= limits.STEPS_PER_CHARGE and all(stage_of.get(op.machine) == op.stage for op in ops)
        if is_sound and [op.stage == casting for op in reversed(ops)] == [True, *[False] * (len(ops) - 1)]:
            own = _of_its_grade(freed(charges[name], plan), ops, plan, clock) if name in schedule.rerouted else None
            charges[name] = own or as_run(charges[name], ops, clock)

    moved = [pours[name] for name in schedule.displaced if name in charges and name in pours]
    moved = [
        op for op in moved if stage_of.get(op.machine) == casting and can_run(charges[op.charge].route[-1], op.machine)
    ]
    gone = {op.charge for op in moved}
    members = {cast.name: [c.name for c in cast.charges if c.name not in gone] for cast in plan.casts}
    added: dict[str, AddedCast] = {}

    def start(name: str) -> tuple[float, ...]:
        """Of two castings that a log has starting together, the shorter comes first."""
        return (clock.minutes(pours[name].start), clock.minutes(pours[name].end)) if name in pours else ()

    for op in sorted(moved, key=lambda op: start(op.charge)):
        if op.cast not in members:
            members[op.cast], added[op.cast] = [], AddedCast(op.machine, op.start)
        members[op.cast].insert(bisect_left(members[op.cast], start(op.charge), key=start), op.charge)
    return rearranged(plan, charges, members, added)


def regraded(charge: Charge, grade: Charge, plan: Plan) -> Charge:
    """The charge with a grade's steps before casting. Of grades whose steps take the same times, the first counts."""

    def times(each: Charge) -> list[tuple[str, object]]:
        return [(step.stage, step.minutes) for step in each.route[:-1]]

    like = next(each for each in (charge, *plan.grades, grade) if times(each) == times(grade))
    return replace(charge, route=[*like.route[:-1], charge.route[-1]])


def _of_its_grade(charge: Charge, ops: Sequence[Operation], plan: Plan, clock: Clock) -> Charge:
    """A rerouted charge as it has run. Where its own route does not explain the steps ahead, a grade's may."""

    def explains(each: Charge) -> bool:
        return len(each.route) == len(ops) and all(
            step.stage == op.stage
            and can_run(step, op.machine)
            and abs(clock.minutes(op.end) - clock.minutes(op.start) - minutes_on(step, op.machine)) < _SAME_MINUTES
            for step, op in zip(each.route[:-1], ops, strict=False)
            if op.state == "planned"
        )

    own = as_run(charge, ops, clock)
    others = (as_run(regraded(charge, grade, plan), ops, clock) for grade in plan.grades)
    return own if not plan.grades or explains(own) else next(filter(explains, others), own)


def can_run(step: Step, machine: str) -> bool:
    """Whether a machine of the step's stage may run the step."""
    return isinstance(step.minutes, (int, float)) or machine in step.minutes


def freed(charge: Charge, plan: Plan) -> Charge:
    """The charge with each step that its stage keeps on one machine free to use any of the stage's."""
    kept = {stage.name for stage in plan.stages if stage.keep}
    if not any(step.stage in kept for step in charge.route):
        return charge
    route = [
        replace(step, minutes=next(iter(step.minutes.values())))
        if step.stage in kept and isinstance(step.minutes, Mapping) and len(step.minutes) == 1
        else step
        for step in charge.route
    ]
    return replace(charge, route=route)


def as_taken(op: Operation, clock: Clock) -> dict[str, float]:
    """The minutes of a step that is as its operation has it."""
    return {op.machine: within_limits(clock.minutes(op.end) - clock.minutes(op.start))}


def within_limits(minutes: float) -> float:
    return min(max(round(minutes, 8), limits.SHORTEST_STEP), limits.DURATION)


def as_run(charge: Charge, ops: Sequence[Operation], clock: Clock) -> Charge:
    """Only a step that has started can be extra, and a step can have been missed only once the charge is cast."""
    left, steps = list(charge.route), dict[int, Step]()
    ahead = [index for index in reversed(range(len(ops))) if ops[index].state == "planned"]
    for index in [*ahead, *(index for index, op in enumerate(ops) if op.state != "planned")]:
        op = ops[index]
        own = [at for at, step in enumerate(left) if step.stage == op.stage]
        step = left.pop(own[-1 if op.state == "planned" else 0]) if own else None
        if op.state != "planned" and not (step and can_run(step, op.machine)):
            step = replace(step, minutes=as_taken(op, clock)) if step else Step(op.stage, as_taken(op, clock))
        if step is None:
            return charge
        steps[index] = step
    return charge if left and ahead else replace(charge, route=[steps[index] for index in range(len(ops))])


def rearranged(
    plan: Plan, charges: Mapping[str, Charge], members: Mapping[str, Sequence[str]], added: Mapping[str, AddedCast]
) -> Plan:
    """The plan with other charges in its casts."""
    casts = []
    for cast in plan.casts:
        if not (names := members[cast.name]):
            continue
        own = tuple([charges[name] for name in names])
        if len(own) == len(cast.charges) and all(map(is_, own, cast.charges)):
            casts.append(cast)
            continue
        gone = next((at for at, charge in enumerate(cast.charges) if charge.name in names), 0)
        casts.append(replace(without_first(plan, cast, gone), charges=own))
    casts += (Cast(name, *added[name], [charges[each] for each in members[name]]) for name in sorted(added))
    return unchecked(plan, casts=tuple(casts))
