"""Replanning as users call it: with the time as text if they like, and the actuals in a file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter
from typing import Any

from sccs_fast.io.readers import read_actuals
from sccs_fast.io.sources import Source, is_source, real_paths
from sccs_fast.io.tables.headers.products import product_columns
from sccs_fast.model.amend import unplanned_stops
from sccs_fast.model.arguments import as_list, require_flags, require_numbers, require_type
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import require_casts
from sccs_fast.model.clock import Clock, Time, show
from sccs_fast.model.errors import Fault, InputError, faults_in
from sccs_fast.model.memory import without_collection
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of, unchecked
from sccs_fast.model.schedule import Pin, Schedule
from sccs_fast.model.values import time_fault
from sccs_fast.model.zones import in_zone, named_zone
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.baseline import Baseline
from sccs_fast.planning.replanning.begun import with_begun
from sccs_fast.planning.replanning.carried import with_news, with_whole_log
from sccs_fast.planning.replanning.policy import MOVE_COST, Policy, require_live_risk
from sccs_fast.planning.replanning.run import Replan, settings_after
from sccs_fast.planning.replanning.situation import Situation
from sccs_fast.planning.result import Result, until_interrupted


def replan(
    plan: Plan,
    schedule: Schedule,
    now: Time | str,
    actuals: Iterable[Actual | Downtime] | Source = (),
    *,
    allow_delay: bool = False,
    rescue: bool = False,
    allow: str | Iterable[str] | None = None,
    live: bool = False,
    live_risk: float | None = None,
    whole_log: bool = False,
    pins: Iterable[Pin] = (),
    freeze: float = 0,
    move_cost: float = MOVE_COST,
    gamma: float | None = None,
    deviation: float | None = None,
    resolution: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Solve again at `now`, given real times and new downtime. Steps that have started stay where they are.

    The plan may have been edited since the schedule was made. A heat that has begun stays, even if the plan lacks it.
    A step changes its machine or its start only if the schedule needs that, or if it saves more than `move_cost`
    minutes of waiting. Buffers are spent where they must be.
    With `allow_delay`, casts that are not running may be postponed. With `rescue` there is always a schedule: casters
    slow down, casts are postponed, waits run over, and only then does a cast break. `gamma`, `deviation` and the risk
    are the schedule's unless given. `result.changes` lists what moved, and `result.schedule.concessions` what gave.
    `resolution` is as for `solve`.

    Under `rescue`, reports outrank the plan, and none of them is an error. With `live` the reports are complete: a step
    without one has not started, and casters slow down ahead of a ladle that may be late. `pins` are added to those that
    the schedule carries. Steps that are due within `freeze` minutes keep their machines and their order.

    `allow` lists the remedies that may be used, or is `"all"`: `buffer`, `casting`, `postponement`, `wait`, `swap`,
    `caster`, `gap` and `break`. The replan then makes no other. `live_risk` is the break rate at which a `live` replan
    aims when it slows casters.

    The `actuals` add to the reports that the schedule carries. With `whole_log` they replace those, so that a row that
    was corrected or deleted is taken back. What is older than the log reaches stays.
    """
    require_type("plan", plan, Plan)
    require_type("schedule", schedule, Schedule)
    require_numbers(move_cost=move_cost, freeze=freeze)
    require_flags(rescue=rescue, live=live, whole_log=whole_log)
    require_live_risk(live_risk, live=live)
    began, made_for = perf_counter(), schedule._made_for
    given = {"gamma": gamma, "deviation": deviation, "resolution": resolution, "allow_delay": allow_delay}
    settings = settings_after(plan, schedule, seed=seed, threads=threads, time_limit=time_limit, **given)
    policy = Policy.of(
        rescue=rescue,
        live=live,
        allow_delay=allow_delay,
        allow=allow,
        whole_log=whole_log,
        move_cost=move_cost,
        freeze=freeze,
        live_risk=live_risk,
    )
    time = time_of(now, plan, schedule) if isinstance(now, str) else now
    zone, clock = named_zone(plan.time_zone), clock_of(plan)
    time, schedule, pins = in_zone((time, schedule, as_list(pins or ())), zone)
    source: Any = actuals
    schedule = replace(schedule, _sources=tuple(dict.fromkeys((*schedule._sources, *real_paths(source)))))
    object.__setattr__(schedule, "_made_for", made_for)
    with without_collection():
        require_casts(plan)
        _require_time(time, schedule, clock, may_go_back=whole_log)
        if is_source(source):
            source = read_actuals(source, plan, time, rescue=policy.follows_plant)
        reports = as_list(() if source is None else source)
        for report in reports:
            if type(report) is not Actual:
                require_type("each of the actuals", report, Actual, Downtime)
        reports = in_zone(list(reports), zone)

        def work() -> Result:
            own, kept, last = with_begun(_without_reported_stops(plan, schedule), schedule, reports, time, policy)
            if whole_log:
                known = with_whole_log(own, last, reports, getattr(source, "cancelled", ()), time)
            else:
                known = with_news(own, last, reports)
            known, baseline = replace(known, kept=kept, product_columns=product_columns(own)), Baseline.of(last, clock)
            situation = Situation.of(own, last, baseline, known, time, policy, settings.deviation)
            return Replan(situation, settings, list(pins), began).result()

        return until_interrupted(work)


def _require_time(now: Time, schedule: Schedule, clock: Clock, *, may_go_back: bool) -> None:
    if cause := time_fault(now):
        raise InputError(Fault("now", cause))
    past = [schedule.now, *(op.start for op in schedule.operations if op.state != "planned")]
    with faults_in("the schedule"):
        latest = max((time for time in past if time is not None), key=clock.minutes, default=now)
    with faults_in("now"):
        if clock.minutes(now) < clock.minutes(latest) - TOLERANCE and not may_go_back:
            raise InputError(f"{show(now)} is before {show(latest)}, which the schedule has as past")


def _without_reported_stops(plan: Plan, schedule: Schedule) -> Plan:
    """A plan that came out of an earlier replan has that one's outages, which may have been replaced since."""
    with faults_in("the schedule"):
        reported = {*schedule.downtime, *unplanned_stops(schedule, clock_of(plan))}
    own = tuple(stop for stop in plan.downtime if stop not in reported)
    return plan if own == plan.downtime else unchecked(plan, downtime=own)


def time_of(now: str, plan: Plan, schedule: Schedule) -> Time:
    from sccs_fast.io.tables.cells.dates import typed_time

    with faults_in("--now"):
        return typed_time(now, [op.start for op in schedule.operations], clock_of(plan))
