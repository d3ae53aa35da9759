"""The plan as a schedule leaves it: with its moves and delays, and after a replan with what really happened."""

from dataclasses import replace
from functools import lru_cache
from operator import is_

from sccs_fast.model.clock import Clock
from sccs_fast.model.departures import as_taken, can_run, with_departures, within_limits
from sccs_fast.model.errors import Fault, InputError, unknown
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.kept import with_kept
from sccs_fast.model.moves import with_moves
from sccs_fast.model.parts import Cast, Charge, Downtime, Step
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine, unchecked
from sccs_fast.model.schedule import Delay, Schedule


def amend(plan: Plan, schedule: Schedule) -> Plan:
    """Apply a schedule's changes to its plan. Applying them twice changes nothing more."""
    return with_times(with_departures(with_moves(with_kept(plan, schedule), schedule), schedule), schedule)


def with_times(plan: Plan, schedule: Schedule) -> Plan:
    """Apply a schedule's delays, real times and downtime to a plan that has its routes and casts."""
    started = {(op.charge, op.step): op for op in schedule.operations if op.state != "planned"}
    if not (schedule.delays or schedule.downtime or schedule.unplanned or started):
        return plan
    clock, delays, stage_of = clock_of(plan), {delay.cast: delay for delay in schedule.delays}, stage_of_machine(plan)
    names = dict.fromkeys(cast.name for cast in plan.casts)
    if strangers := [name for name in delays if name not in names]:
        raise InputError(*(Fault("delays", unknown("cast", name, names)) for name in strangers))

    def happened(charge: Charge) -> Charge:
        route = list(charge.route)
        for at, step in enumerate(charge.route):
            op = started.get((charge.name, at + 1))
            if op is None or stage_of.get(op.machine) != step.stage:
                continue
            if op.state == "done":
                route[at] = _finished(step.stage, op.machine, minutes(op.end) - minutes(op.start), step.max_wait)
            elif at + 1 < len(route) and not can_run(step, op.machine):
                route[at] = replace(step, minutes=as_taken(op, clock))
        return (
            charge
            if all(map(is_, route, charge.route))
            else Charge(charge.name, tuple(route), charge.extra, charge.due, charge.max_passage)
        )

    casts, minutes = [], clock.minutes
    for cast in plan.casts:
        cast = _delayed(cast, delays.get(cast.name), clock)
        first, start, casters = cast.charges[0], cast.start, cast.casters
        if pour := started.get((first.name, len(first.route))):
            # A running cast has no choice of casters, and a casting that has ended has a time on its own caster alone.
            start, casters = pour.start, None
        charges = tuple([happened(c) if (c.name, 1) in started else c for c in cast.charges])
        if pour or not all(map(is_, charges, cast.charges)):
            cast = Cast(cast.name, cast.caster, start, charges, cast.setup, cast.earliest, cast.latest, casters)
        casts.append(cast)
    known = set(plan.downtime)
    new = [stop for stop in (*schedule.downtime, *unplanned_stops(schedule, clock)) if stop not in known]
    # What comes from the schedule is validated. The charges have only been given times that are in range.
    delayed = [replace(cast, charges=cast.charges[:1]) for cast in casts if cast.name in delays]
    if new or delayed:
        replace(plan, casts=delayed, downtime=(*plan.downtime, *new), grades=())
    return unchecked(plan, casts=tuple(casts), downtime=(*plan.downtime, *new))


@lru_cache(maxsize=4096)
def _finished(stage: str, machine: str, minutes: float, max_wait: float | None) -> Step:
    """Every replan of a shift meets the same finished steps several times."""
    return Step(stage, FrozenMap({machine: within_limits(minutes)}), 0, max_wait)


def unplanned_stops(schedule: Schedule, clock: Clock) -> list[Downtime]:
    """A step that is in no cast keeps its machine from the others until it ends."""
    now = -float("inf") if schedule.now is None else clock.minutes(schedule.now)
    return [Downtime(op.machine, op.start, op.end) for op in schedule.unplanned if clock.minutes(op.end) > now]


def _delayed(cast: Cast, delay: Delay | None, clock: Clock) -> Cast:
    """A delay only postpones and fills in. The checker then reports a schedule that did anything else."""
    if delay is None:
        return cast
    later = cast.start is None or clock.minutes(delay.start) > clock.minutes(cast.start)
    return replace(cast, caster=cast.caster or delay.caster, start=delay.start if later else cast.start)
