"""The last schedule against its plan as that has been edited since: heats added, dropped or rerouted, casts moved."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import able_casters
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.departures import can_run
from sccs_fast.model.errors import listed, note
from sccs_fast.model.parts import Cast, Charge, Step, minutes_on
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.planning.replanning.baseline import Starts, matched_by_stage, routes_of
from sccs_fast.planning.replanning.policy import Policy


class Differences(NamedTuple):
    edits: list[str]
    running: list[Operation]
    """Steps that are no longer in the plan, but still hold their machines."""
    faults: list[str]
    """The edits that would change the past."""


def differences(
    plan: Plan, starts: Starts, schedule: Schedule, now: Time, poured: Collection[object], policy: Policy
) -> Differences:
    """`poured` names the charges that are known to have been cast, whatever the schedule has of them."""
    comparison = _Comparison(plan, schedule, now, poured, policy)
    for cast in plan.casts:
        if cast.name not in starts.delays:
            comparison.start(cast)
        comparison.cast(starts.casts[cast.name])
    for name, ops in comparison.routes.items():
        comparison.edits.append(f"{name} is no longer in the plan")
        comparison.leave_out(ops)
    return Differences(comparison.edits, comparison.running, comparison.faults)


class _Comparison:
    def __init__(self, plan: Plan, schedule: Schedule, now: Time, poured: Collection[object], policy: Policy) -> None:
        self.plan, self.clock, self.poured, self.policy = plan, clock_of(plan), poured, policy
        self.now, self.casting = self.clock.minutes(now), plan.stages[-1]
        self.machines = {stage.name: stage.machines for stage in plan.stages}
        self.routes = routes_of(schedule, self.clock)
        """The schedule's routes that have not been matched with a charge of the plan yet."""
        self.edits, self.running, self.faults = list[str](), list[Operation](), list[str]()
        if self.routes.keys().isdisjoint(charge.name for charge in plan.charges):
            self.faults.append("it has none of the plan's charges")
        pours = (op for op in schedule.operations if op.stage == self.casting.name)
        self.firsts = {op.cast: op for op in sorted(pours, key=lambda op: -self.clock.minutes(op.start))}
        self.declared = {c.charge: c.minutes for c in schedule.concessions if c.kind == "casting"}

    def has_started(self, op: Operation) -> bool:
        is_due = op.assumed or self.clock.minutes(op.start) < self.now - TOLERANCE
        return op.is_reported or (self.policy.assumes_starts and is_due)

    def start(self, cast: Cast) -> None:
        if (first := self.firsts.get(cast.name)) is None:
            return
        minutes = self.clock.minutes
        if cast.start is None:
            self.edits.append(f"cast {cast.name} no longer has a start, and keeps {show(first.start)} if it can")
        elif abs(minutes(cast.start) - minutes(first.start)) > TOLERANCE:
            if not self.has_started(first):
                self.edits.append(f"cast {cast.name} now starts at {show(cast.start)}, not {show(first.start)}")
            elif first.state == "planned" or (first.assumed and minutes(cast.start) > self.now):
                note(
                    f"cast {cast.name} has been running since {show(first.start)}, so its start in the plan, "
                    f"{show(cast.start)}, does not count"
                )
        if cast.caster not in (None, first.machine):
            self.edits.append(f"cast {cast.name} is now on {cast.caster}, not {first.machine}")

    def cast(self, cast: Cast) -> None:
        pours = [ops[-1] for charge in cast.charges if (ops := self.routes.get(charge.name))]
        if cast.name not in self.firsts:
            self.edits.append(f"cast {cast.name} is new, with {listed(charge.name for charge in cast.charges)}")
        times = [self.clock.minutes(op.start) for op in pours if op.cast == cast.name]
        if times != sorted(times):
            self.edits.append(f"cast {cast.name} has its charges in another order")
        waiting = None
        for charge in cast.charges:
            pour = self.charge(cast, charge)
            is_cast = pour is not None and self.has_started(pour)
            if is_cast and waiting:
                self.faults.append(
                    f"{waiting} comes before {charge.name} in cast {cast.name}, but that has been cast already"
                )
            if not (waiting or is_cast or (pour and pour.assumed) or charge.name in self.poured):
                waiting = charge.name

    def charge(self, cast: Cast, charge: Charge) -> Operation | None:
        """Compare a charge's route, and return its casting in the schedule."""
        old = self.routes.pop(charge.name, [])
        was, route = [op.stage for op in old], [step.stage for step in charge.route]
        if not old:
            self.edits.append(f"{charge.name} is new, in cast {cast.name}")
        elif was != route:
            self.edits.append(f"{charge.name} now goes {' > '.join(route)}, not {' > '.join(was)}")
        if old and old[-1].cast != cast.name and cast.name in self.firsts:
            self.edits.append(f"{charge.name} has moved from cast {old[-1].cast} to {cast.name}")
        matched: list[Operation | None] = list(old)
        if was != route:
            positions = matched_by_stage(charge, was)
            matched = [None if at is None else old[at] for at in positions]
            self.leave_out([op for at, op in enumerate(old) if at not in positions])
            started = [at if at is not None and self.has_started(old[at]) else None for at in positions]
            begun = [at for at in started if at is not None]
            if started[: len(begun)] != sorted(begun):
                stages = listed(old[at].stage for at in begun)
                self.faults.append(f"{charge.name} has started on {stages}, which its new route cannot undo")
        for step, op in zip(charge.route, matched, strict=True):
            if op:
                self.step(cast, step, op)
        return matched[-1]

    def step(self, cast: Cast, step: Step, op: Operation) -> None:
        is_pour, machines = step.stage == self.casting.name, self.machines[step.stage]
        if is_pour:
            machines = able_casters(self.plan, cast)
        if op.machine not in machines and self.has_started(op):
            able = step.minutes if isinstance(step.minutes, Mapping) and not is_pour else machines
            self.faults.append(f"{op.charge} has started on {op.machine}, but can only run on {listed(able)}")
        if op.state == "planned" and op.machine in machines and can_run(step, op.machine):
            takes, took = minutes_on(step, op.machine), self.clock.minutes(op.end) - self.clock.minutes(op.start)
            if abs(took - takes - self.declared.get(op.charge, 0) * is_pour) > TOLERANCE:
                self.edits.append(f"{op.charge} now takes {figure(takes)} min on {step.stage}, not {figure(took)}")

    def leave_out(self, ops: list[Operation]) -> None:
        self.running += (
            op
            for op in ops
            if self.has_started(op)
            and self.clock.minutes(op.end) > self.now
            and op.machine in self.machines.get(op.stage, ())
        )
