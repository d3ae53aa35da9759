"""The facts and the pins of a replan that has only the last schedule to remember them by."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sccs_fast.model.clock import Time
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import listed, note
from sccs_fast.model.outages import open_outages
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Pin, Schedule, StepKey, by_visit
from sccs_fast.planning.actuals import Actual, Report
from sccs_fast.planning.replanning.baseline import routes_of
from sccs_fast.planning.replanning.situation import Known
from sccs_fast.planning.replanning.withdrawals import Reading, Spans, agree


def reports_of(schedule: Schedule) -> list[Operation | Downtime]:
    endless = open_outages(schedule).values()
    stops = (replace(stop, end=None) if stop in endless else stop for stop in schedule.downtime)  # type: ignore[arg-type]
    return [*(op for op in (*schedule.operations, *schedule.unplanned) if op.is_reported), *stops]


def as_reported(report: Operation | Downtime) -> object:
    """What a report says. The end of a running step is only an estimate."""
    if isinstance(report, Downtime):
        return report
    return report.charge, report.machine, report.start, report.state == "done" and report.end


def pins_of(schedule: Schedule, plan: Plan) -> dict[StepKey, Pin]:
    """A pin that fits no step of the schedule gets a key that fits none either."""
    routes, found = routes_of(schedule, clock_of(plan)) if schedule.pins else {}, {}
    for pin in schedule.pins:
        own = (key for key, op in by_visit(routes.get(pin.charge, ())).items() if pin.step in (op.step, op.stage))
        found[next(own, (pin.charge, str(pin.step), 0))] = pin
    return found


def with_news(plan: Plan, last: Schedule, news: Sequence[Actual | Downtime]) -> Known:
    return Known([*reports_of(last), *news], pins_of(last, plan))


def with_whole_log(
    plan: Plan, last: Schedule, log: Sequence[Actual | Downtime], cancelled: Collection[str | None], now: Time
) -> Known:
    """The log replaces what the schedule carries, except for what is older than the log reaches."""
    spans, carried = Spans(plan), reports_of(last)
    rows, had, minute = list(map(spans.of, log)), list(map(spans.of, carried)), spans.clock.minutes(now)
    same = set(rows).intersection(had)
    gone = [(report, span) for report, span in zip(carried, had, strict=True) if span not in same]
    reading = Reading(plan, minute, rows, [row for row in rows if row not in same], cancelled)
    kept, retracted, is_corrected = list[Report](), list[Report](), False
    for (report, span), fate in zip(gone, reading.fates([span for _, span in gone]), strict=True):
        if fate == "retracted" or (fate == "kept" and span.heat is not None and span.first > minute + LOGGED):
            retracted.append(report)
        elif fate == "kept":
            kept.append(report)
        else:
            is_corrected |= not any(agree(span, row, LOGGED) for row in reading.new_of[span.heat])
    if retracted:
        note(retraction_note([str(spans.described(report)) for report in retracted]))
    return Known([*kept, *log], pins_of(last, plan), is_corrected=is_corrected or bool(retracted))


def retraction_note(reports: Sequence[str]) -> str:
    which = "those reports were" if len(reports) > 1 else "that report was"
    return f"the log no longer has {listed(reports, 6)}, so {which} retracted"
