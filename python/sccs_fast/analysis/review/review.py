"""The morning meeting's question: how did the plant do against its plan, and where did it lose time?"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from sccs_fast.analysis.review.causes import cause_of
from sccs_fast.analysis.review.figures import casts_of, figures_of, machines_of, middle
from sccs_fast.analysis.review.logged import Logged
from sccs_fast.io.briefings import write_briefing
from sccs_fast.io.files import PathLike
from sccs_fast.io.past_log import past_reports, past_time
from sccs_fast.io.sources import Source, real_paths
from sccs_fast.model.amend import amend
from sccs_fast.model.arguments import require_type
from sccs_fast.model.castings import able_casters, casting_minutes, planned_end, require_casts
from sccs_fast.model.clock import DAY, Clock, Time, show
from sccs_fast.model.errors import Fault, InputError, listed, shown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.actuals import Actual
from sccs_fast.report.briefing import Bar, Briefing
from sccs_fast.report.looking_back import review_briefing

Rows = Sequence[Mapping[str, Any]]
SHIFTS = (0, 8, 16)
_MOST_DAYS = 400


@dataclass(frozen=True, kw_only=True)
class Review:
    """What a log shows against its plan. Lengths of time are minutes, and each list has a mapping per row."""

    name: str
    since: Time
    until: Time
    heats_planned: int
    heats_logged: int
    """Of the heats that were planned for the span: those whose casting the log has, at any time."""
    heats_cast: int
    """The logged castings that start in the span, planned or not."""
    breaks: int
    unclear_gaps: int
    """The gaps within a cast that a heat which the log lacks may have filled. They are not counted as breaks."""
    late_starts: int
    lost_minutes: float
    heats_per_cast: float | None
    start_median: float | None
    """How much later than planned the casts started."""
    passage_median: float | None
    passage_longest: float | None
    stops: Rows
    """The breaks and the late starts, each with its cause."""
    by_cause: Rows
    by_machine: Rows
    days: Rows
    shifts: Rows
    casts: Rows
    machines: Rows
    _bars: Sequence[Bar] = field(repr=False)
    _clock: Clock = field(repr=False)
    _sources: tuple[str, ...] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Review: {self.heats_cast} heats cast, {self.breaks} breaks, {self.late_starts} late starts>"

    def _briefing(self) -> Briefing:
        figures = {each.name: getattr(self, each.name) for each in fields(self) if not each.name.startswith("_")}
        return review_briefing(figures, self._bars, self._clock)

    def summary(self) -> str:
        return self._briefing().text()

    def write(self, path: PathLike, *, lang: str = "en") -> None:
        """Write `.html`, `.xlsx` or `.json`."""
        write_briefing(self._briefing(), path, lang, self._sources)


def review(
    plan: Plan,
    log: Iterable[Actual | Downtime] | Source,
    *,
    since: Time | str | None = None,
    until: Time | str | None = None,
    schedule: Schedule | None = None,
    shifts: Sequence[float] = SHIFTS,
    **options: Any,
) -> Review:
    """Hold a plant's log against its plan, and find the cause of every break and late start.

    The span is by default where the log meets the plan. With a `schedule`, the casts are due where that has them.
    `shifts` are the hours at which the shifts begin, and `options` are those of `read_plan`.
    """
    require_type("plan", plan, Plan)
    require_casts(plan)
    sources = plan._sources + real_paths(log)
    if schedule is not None:
        require_type("schedule", schedule, Schedule)
        plan, sources = amend(plan, schedule), sources + schedule._sources
    if lacking := [cast.name for cast in plan.casts if cast.start is None]:
        raise InputError(f"cast {listed(lacking)} has no start to hold the log against; give a schedule too")
    if not shifts or not all(isinstance(hour, int | float) and 0 <= hour < 24 for hour in shifts):
        raise InputError(Fault("shifts", f"it must list hours from 0 to under 24, not {shown(shifts)}"))
    logged = Logged(plan, past_reports(log, plan, options))
    first, last = _span(logged, past_time("--from", since, plan), past_time("--to", until, plan))
    stops, time = logged.stops(), logged.clock.time
    rows = [
        {
            "kind": "break" if stop.is_break else "late start",
            **{"start": time(stop.since), "minutes": round(stop.minutes, 1), "caster": stop.casting.machine},
            **{"cast": stop.cast, "charge": stop.casting.heat, "cause": cause.kind},
            **{"cause_machine": cause.machine, "cause_charge": cause.heat, "explanation": cause.words},
        }
        for stop, cause in ((stop, cause_of(logged, stop)) for stop in stops if first <= stop.since < last)
    ]

    def periods(hours: Sequence[float]) -> Rows:
        spans = _periods(logged.clock, hours, first, last)
        return [{"start": time(a), "end": time(b), **figures_of(logged, stops, a, b)} for a, b in spans]

    casts = casts_of(logged, first, last)
    lengths = [cast["heats_cast"] for cast in casts if cast["heats_cast"]]
    return Review(
        name=plan.name,
        since=time(first),
        until=time(last),
        **figures_of(logged, stops, first, last),
        unclear_gaps=sum(first <= stop.since < last and not is_sure for stop, is_sure in logged.gaps()),
        heats_per_cast=round(sum(lengths) / len(lengths), 1) if lengths else None,
        start_median=middle(cast["late"] for cast in casts if cast["late"] is not None),
        stops=rows,
        by_cause=_lost(rows, "cause", "cause"),
        by_machine=_lost(rows, "cause_machine", "machine"),
        days=periods([min(shifts)]),
        shifts=periods(sorted(set(shifts))),
        casts=casts,
        machines=machines_of(logged, first, last),
        _bars=list(_bars(logged)),
        _clock=logged.clock,
        _sources=sources,
    )


def _span(logged: Logged, since: float | None, until: float | None) -> tuple[float, float]:
    """A log of a month beside the plan of a day is reviewed for that day."""
    own = [step for step in logged.castings.values() if step.heat in logged.charges]
    if not own:
        raise InputError("the log has no casting of any heat of the plan")
    steps = [step for route in logged.routes.values() for step in route]
    opens = max(min(logged.planned.values()), min(step.start for step in steps))
    closes = min(planned_end(logged.plan), max(step.end for step in steps))
    first = math.floor(min(opens, *(step.start for step in own))) if since is None else since
    last = math.ceil(max(closes, *(step.end for step in own))) + 1 if until is None else until
    if not 0 < last - first <= _MOST_DAYS * DAY:
        span = f"from {show(logged.clock.time(first))} to {show(logged.clock.time(last))}"
        cause = "is empty" if last <= first else f"is over {_MOST_DAYS} days long"
        raise InputError(f"the span {span} {cause}; give another with --from and --to")
    return first, last


def _periods(clock: Clock, hours: Sequence[float], first: float, last: float) -> list[tuple[float, float]]:
    """The span, cut at those hours on the plant's clocks."""

    def minute(day: int, hour: float) -> float:
        if not isinstance(origin := clock.origin, datetime):
            return day * DAY + 60 * hour
        return clock.minutes(clock.local(origin.replace(tzinfo=None) + timedelta(days=day, hours=hour)))

    cuts = (minute(day, hour) for day in range(int(first // DAY) - 1, int(last // DAY) + 2) for hour in hours)
    edges = [first, *(cut for cut in cuts if first < cut < last), last]
    return list(pairwise(edges))


def _lost(stops: Rows, key: str, name: str) -> Rows:
    groups = defaultdict(list)
    for stop in stops:
        groups[stop[key]].append(stop["minutes"])
    rows = [{name: value, "stops": len(own), "minutes": round(sum(own), 1)} for value, own in groups.items()]
    return sorted(rows, key=lambda row: -row["minutes"])


def _bars(logged: Logged) -> Iterator[Bar]:
    numbers = {cast.name: number for number, cast in enumerate(logged.plan.casts)}
    for cast in logged.plan.casts:
        caster = able_casters(logged.plan, cast)[0]
        for charge in cast.charges:
            start = logged.planned[charge.name]
            yield Bar(
                caster, "planned", start, start + casting_minutes(charge, caster), charge.name, numbers[cast.name]
            )
    for step in (step for castings in logged.sequences() for step in castings):
        own = logged.cast_of.get(step.heat)
        yield Bar(step.machine, "logged", step.start, step.end, step.heat, numbers[own.name] if own else None)
    for stop in (stop for stop in logged.stops() if stop.is_break):
        yield Bar(stop.casting.machine, "break", stop.since, stop.casting.start, stop.casting.heat, None)
