"""What the standing facts say at a given time, and what time they say it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.model.castings import planned_end
from sccs_fast.model.clock import DAY, Time, show
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import SetAside, note
from sccs_fast.model.parts import Downtime
from sccs_fast.planning.actuals import Actual, Report
from sccs_fast.planning.following.events import Fact, Standing
from sccs_fast.planning.following.intake import are_over
from sccs_fast.planning.replanning.withdrawals import LONE

_BEYOND_THE_PLAN = 2 * DAY
"""A time that lies more minutes after the plan's end does not set the clock."""
_MOST_LONE = 3


class Now(NamedTuple):
    time: Time
    is_replay: bool = False
    """Whether the log may be a finished one. An end that lies ahead is then not known yet, and is no estimate."""
    lone: Sequence[tuple[Fact, Time]] = ()
    """The reports that a clock which follows the log has not believed, each with the time that is too far ahead."""


def now_by_log(standing: Standing) -> Now:
    """The latest time of any step, unless its row stands alone far ahead of all others."""
    plan, opening = standing.revision[:2]
    minutes, limit = standing.spans.clock.minutes, planned_end(plan) + _BEYOND_THE_PLAN
    times: list[tuple[float, Time, Fact]] = []
    for fact, span in standing.counted:
        if span.heat is not None and fact.source != "schedule" and span.first <= span.latest:
            pairs = ((span.start, fact.report.start), (span.end, fact.report.end))
            times += ((at, time, fact) for at, time in pairs if at is not None and time is not None and at <= limit)
    times.sort(key=lambda each: each[0])
    lone: dict[str, tuple[Fact, Time]] = {}
    # Posted reports alone are believed, since nothing would confirm the first of them after a pause.
    has_log = any(fact.source == "log" for _, _, fact in times)
    while has_log and len(lone) < _MOST_LONE and (not lone or len(times) > 4 * len(lone)):
        key = times[-1][2].key
        own = next((at for at in range(len(times), 0, -1) if times[at - 1][2].key != key), 0)
        ahead = range(max(own, 1), len(times))
        gap = next((at for at in ahead if times[at][0] - max(times[at - 1][0], minutes(opening)) > LONE), None)
        if gap is None:
            break
        lone[key] = times[gap][2], times[gap][1]
        del times[gap:]
    return Now(times[-1][1] if times and times[-1][0] > minutes(opening) else opening, lone=list(lone.values()))


def reports_at(standing: Standing, now: Now, outages: Sequence[Downtime]) -> list[Report]:
    """The reports that bear on a replan, and after them a dispatcher's `outages`.

    Rows whose time is still to come wait for it. Outages and heats of other plans are forgotten after a day.
    """
    spans, lone = standing.spans, {fact.key: time for fact, time in now.lone}
    minute, found = spans.clock.minutes(now.time), list[Report]()
    rows = [*standing.counted, *((None, spans.of(stop)) for stop in outages)]
    reports = (*(fact.report for fact, _ in standing.counted), *outages)
    over = are_over([span for _, span in rows], minute - DAY)
    for (fact, span), report, is_over in zip(rows, reports, over, strict=True):
        if is_over and span.heat not in spans.routes:
            continue
        if fact and isinstance(report, Actual):
            has_no_end = fact.source == "log" and now.is_replay and span.end is not None and span.end > minute
            if (time := lone.get(fact.key)) is not None:
                part = "start" if time == report.start else "end"
                cause = f"its {part}, {show(time)}, lies hours after all other times in the log"
                note(SetAside(f"{report._place}: {cause}; it was set aside"))
                if part == "start":
                    continue
                has_no_end = True
            elif fact.source == "log" and span.start is not None and span.start > minute + LOGGED * (not now.is_replay):
                continue
            if has_no_end and report.start is None:
                continue
            report = replace(report, end=None) if has_no_end else report
        found.append(report)
    return found
