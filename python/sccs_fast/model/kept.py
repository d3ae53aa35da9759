"""The heats that a schedule keeps although its plan has lost them. Their routes are read off their operations."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import median

from sccs_fast.model.departures import within_limits
from sccs_fast.model.parts import Cast, Charge, Step
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine, unchecked
from sccs_fast.model.schedule import Operation, Schedule


def with_kept(plan: Plan, schedule: Schedule, names: Collection[str] | None = None) -> Plan:
    """The plan with some heats of a schedule, by default its `kept` ones, each behind the heat that it follows there.

    A heat whose operations are no route is left out, so that the checker reports them.
    """
    names = schedule.kept if names is None else names
    if not (lacking := set(names) and set(names) - {charge.name for charge in plan.charges}):
        return plan
    clock, casting = clock_of(plan), plan.stages[-1].name
    charges, pours = _charges(plan, schedule, lacking), defaultdict[str, list[Operation]](list)
    for op in sorted((op for op in schedule.operations if op.stage == casting), key=lambda op: clock.minutes(op.start)):
        pours[op.cast].append(op)
    casts, delays = {cast.name: cast for cast in plan.casts}, {delay.cast: delay for delay in schedule.delays}
    for name, own in pours.items():
        cast = casts.get(name, Cast(name, None, None, ()))
        members, at = list(cast.charges), 0
        for op in own:
            if op.charge in charges:
                members.insert(at, charges[op.charge])
            at = next((at + 1 for at, charge in enumerate(members) if charge.name == op.charge), at)
        if members and members[0].name in charges:
            first, delay = next(op for op in own if op.charge == members[0].name), delays.get(name)
            start = clock.time(clock.minutes(delay.start) - (delay.minutes or 0)) if delay else first.start
            cast = replace(cast, caster=first.machine, start=start)
        if members:
            casts[name] = replace(cast, charges=members)
    return unchecked(plan, casts=tuple(casts.values()))


def _charges(plan: Plan, schedule: Schedule, names: Collection[str]) -> dict[str, Charge]:
    minutes, stage_of, casting = clock_of(plan).minutes, stage_of_machine(plan), plan.stages[-1].name
    longer = {each.charge: each.minutes for each in schedule.concessions if each.kind == "casting"}
    usual, by_machine = defaultdict[str, list[float]](list), set[str]()
    for planned in (step for charge in plan.charges for step in charge.route):
        if isinstance(planned.minutes, int | float):
            usual[planned.stage].append(planned.minutes)
        else:
            by_machine.add(planned.stage)

    def step(op: Operation) -> Step:
        takes = within_limits(minutes(op.end) - minutes(op.start) - longer.get(op.charge, 0) * (op.stage == casting))
        if op.stage != casting and op.is_reported and op.state == "started":
            # Its end is an estimate. Taken as the standard time, that would grow with every replan.
            return Step(op.stage, median(usual[op.stage] or [takes]), deviation=0)
        return Step(op.stage, {op.machine: takes} if op.stage in by_machine else takes)

    def is_route(ops: Sequence[Operation]) -> bool:
        is_cast_last = [op.stage == casting for op in reversed(ops)] == [True, *[False] * (len(ops) - 1)]
        return is_cast_last and all(stage_of.get(op.machine) == op.stage for op in ops)

    routes = defaultdict(list)
    for op in sorted((op for op in schedule.operations if op.charge in names), key=lambda op: minutes(op.start)):
        routes[op.charge].append(op)
    ordered = {name: sorted(ops, key=lambda op: op.step) for name, ops in routes.items()}
    return {name: Charge(name, list(map(step, ops))) for name, ops in ordered.items() if is_route(ops)}
