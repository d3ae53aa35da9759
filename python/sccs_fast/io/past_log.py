"""Reads a log that is over, whole, for looking back on it."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from sccs_fast.io.options import read_options
from sccs_fast.io.readers import actuals_in, is_plan_of
from sccs_fast.io.sources import Source, is_source, label_of, open_source
from sccs_fast.model.arguments import as_list, require_type
from sccs_fast.model.castings import planned_castings, planned_end
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, faults_in
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.values import time_fault
from sccs_fast.model.zones import in_zone, named_zone
from sccs_fast.planning.actuals import Actual, Log


def past_reports(log: Iterable[Actual | Downtime] | Source, plan: Plan, options: Mapping[str, Any]) -> Log:
    """A bare clock time is the one nearest to the middle of the plan."""
    source: Any = log
    if not is_source(source):
        reports = as_list(source)
        for report in reports:
            require_type("each report of the log", report, Actual, Downtime)
        return Log(in_zone(list(reports), named_zone(plan.time_zone)))
    label, settings = label_of(source), read_options(dict(options)).in_zone(plan.time_zone)
    middle = clock_of(plan).time(round((min(planned_castings(plan).values()) + planned_end(plan)) / 2))
    with faults_in(label):
        content = open_source(source, settings)
    is_plan = is_plan_of(source, plan)
    return actuals_in(content, label, plan, middle, settings, rescue=True, is_plan=is_plan, keep_later=True)


def past_time(name: str, time: Time | str | None, plan: Plan) -> float | None:
    """A time that a user has given, as a minute on the plan's clock."""
    if time is None:
        return None
    clock = clock_of(plan)
    with faults_in(name):
        if isinstance(time, str):
            from sccs_fast.io.tables.cells.dates import typed_time

            time = typed_time(time, list(map(clock.time, planned_castings(plan).values())), clock)
        if cause := time_fault(time):
            raise InputError(cause)
        return clock.minutes(clock.local(time) if isinstance(time, datetime) else time)
