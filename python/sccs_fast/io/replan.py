"""Replanning as users call it: with the time as text if they like, and the actuals in a file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sccs_fast.engine.settings import make_settings
from sccs_fast.io.readers import read_actuals
from sccs_fast.io.sources import Source, is_source, real_paths
from sccs_fast.model.arguments import as_list, require_flags, require_numbers, require_type
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import faults_in
from sccs_fast.model.memory import without_collection
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Pin, Schedule
from sccs_fast.model.zones import in_zone, named_zone
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.attempt import Options
from sccs_fast.planning.replanning.run import MOVE_COST, Replan
from sccs_fast.planning.result import Result, until_interrupted


def replan(
    plan: Plan,
    schedule: Schedule,
    now: Time | str,
    actuals: Iterable[Actual | Downtime] | Source = (),
    *,
    allow_delay: bool = False,
    rescue: bool = False,
    live: bool = False,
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

    The plan may have been edited since the schedule was made. A step changes its machine or its start only if the
    schedule needs that, or if it saves more than `move_cost` minutes of waiting. Buffers are spent where they must be.
    With `allow_delay`, casts that are not running may be postponed. With `rescue` there is always a schedule: casters
    slow down, casts are postponed, waits run over, and only then does a cast break. `gamma`, `deviation` and the risk
    are the schedule's unless given. `result.changes` lists what moved, and `result.schedule.concessions` what gave.
    `resolution` is as for `solve`.

    Under `rescue`, reports outrank the plan, and none of them is an error. With `live` the reports are complete: a step
    without one has not started, and casters slow down ahead of a ladle that may be late. `pins` are added to those that
    the schedule carries. Steps that are due within `freeze` minutes keep their machines and their order.
    """
    require_type("plan", plan, Plan)
    require_type("schedule", schedule, Schedule)
    require_numbers(move_cost=move_cost, freeze=freeze)
    require_flags(rescue=rescue, live=live)
    settings = make_settings(
        gamma=schedule.gamma if gamma is None else gamma,
        deviation=schedule.deviation if deviation is None else deviation,
        risk=None if gamma else schedule.risk,
        resolution=plan.resolution if resolution is None else resolution,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        allow_delay=allow_delay,
    )
    time = time_of(now, plan, schedule) if isinstance(now, str) else now
    zone = named_zone(plan.time_zone)
    time, schedule, pins = in_zone((time, schedule, as_list(pins or ())), zone)
    source: Any = actuals
    if paths := real_paths(source):
        schedule = replace(schedule, _sources=(*schedule._sources, *paths))
    with without_collection():
        run = Replan(plan, schedule, time, settings, Options(move_cost, freeze, list(pins), rescue, live))
        if is_source(source):
            source = read_actuals(source, plan, time, rescue=rescue)
        reports = as_list(() if source is None else source)
        for report in reports:
            require_type("each of the actuals", report, Actual, Downtime)
        return until_interrupted(lambda: run.result(in_zone(reports, zone)))


def time_of(now: str, plan: Plan, schedule: Schedule) -> Time:
    from sccs_fast.io.tables.cells.dates import typed_time

    with faults_in("--now"):
        return typed_time(now, [op.start for op in schedule.operations], clock_of(plan))
