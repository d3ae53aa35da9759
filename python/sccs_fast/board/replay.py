"""Runs a past log through the board's own logic, with no server, and holds each version against what came next."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from sccs_fast.analysis.review.causes import cause_of
from sccs_fast.analysis.review.figures import figures_of, middle
from sccs_fast.analysis.review.logged import Logged
from sccs_fast.board.options import Options
from sccs_fast.board.version import Version, following, version_of
from sccs_fast.engine.solvers.task import Progress
from sccs_fast.io.briefings import write_briefing
from sccs_fast.io.files import PathLike
from sccs_fast.io.past_log import past_reports, past_time
from sccs_fast.io.sources import Source, real_paths
from sccs_fast.model.arguments import require_callback, require_flags, require_type
from sccs_fast.model.castings import planned_castings, require_casts
from sccs_fast.model.clock import DAY, Time, show
from sccs_fast.model.errors import Fault, InputError, collected_notes, counted, note
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.schedule import Schedule
from sccs_fast.model.values import number_fault
from sccs_fast.planning.actuals import Actual, Log
from sccs_fast.planning.advice.advice import Advice
from sccs_fast.planning.following.events import Standing
from sccs_fast.planning.following.intake import with_log
from sccs_fast.planning.following.known import Now
from sccs_fast.planning.following.run import first_scheduled, opening_of
from sccs_fast.planning.replanning.policy import RESCUE, remedies_of
from sccs_fast.report.briefing import Briefing
from sccs_fast.report.looking_back import replay_briefing

Rows = Sequence[Mapping[str, Any]]
EVERY = 30
_USUAL_RISK = 0.005
_AHEAD = 30, 120
"""A forecast counts for the castings that really started between so many minutes later."""


@dataclass(frozen=True, kw_only=True)
class Replay:
    """How the board would have followed a log. Lengths of time are minutes, and each list has a mapping per row."""

    name: str
    since: Time
    until: Time
    every: float
    heats_planned: int
    heats_logged: int
    replans: int
    answered: int
    forecast_median: float | None
    forecast_mean: float | None
    """The error of the board's starts of casting, 30 to 120 min before they came."""
    plan_median: float | None
    plan_mean: float | None
    """The error of the plan's own times, for the same castings."""
    breaks: int
    breaks_warned: int
    false_alarms: int
    """The heats before which the board warned of a break or ordered one, and which were cast without one."""
    advice_per_hour: float
    real_breaks: Rows
    alarms: Rows
    days: Rows
    _sources: tuple[str, ...] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Replay: {self.replans} replans, forecasts off by {self.forecast_median} min>"

    def _briefing(self) -> Briefing:
        return replay_briefing({f.name: getattr(self, f.name) for f in fields(self) if not f.name.startswith("_")})

    def summary(self) -> str:
        return self._briefing().text()

    def write(self, path: PathLike, *, lang: str = "en") -> None:
        """Write `.html`, `.xlsx` or `.json`."""
        write_briefing(self._briefing(), path, lang, self._sources)


def replay(
    plan: Plan,
    log: Iterable[Actual | Downtime] | Source,
    *,
    every: float = EVERY,
    since: Time | str | None = None,
    until: Time | str | None = None,
    schedule: Schedule | None = None,
    risk: float | None = None,
    live: bool = False,
    allow: str | Iterable[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Replay:
    """Show a board a past log as it grew, and replan `every` so many minutes.

    The board begins with the `schedule`, or else solves the plan in whole minutes: for the `risk`, which is 0.005 if
    the plan has spreads. `live` and `allow` are as for `replan`, and `options` are those of `read_plan`.
    """
    require_type("plan", plan, Plan)
    require_casts(plan)
    require_flags(live=live)
    require_callback("progress", progress)
    if cause := number_fault(every, 1, DAY):
        raise InputError(Fault("every", cause))
    if schedule is not None:
        require_type("schedule", schedule, Schedule)
    reports = past_reports(log, plan, options)
    logged = Logged(plan, reports)
    times = _times(logged, every, past_time("--from", since, plan), past_time("--to", until, plan))
    solving = {"risk": _USUAL_RISK if risk is None and has_spread(plan) else risk}
    board = Options(solving=solving, resolution=plan.resolution or 1, live=live, allow=remedies_of(allow or RESCUE))
    first = first_scheduled(plan, schedule, board.resolution, board.solving)
    if first.result.interrupted:
        raise KeyboardInterrupt
    assert first.result.schedule
    version = version_of(first, None, "start", phrase(""), opening_of(plan, first.result.schedule), ())
    # A cast that the plan gives no start is held to the one that the first schedule gives it.
    is_timed = all(cast.start is not None for cast in plan.casts)
    score = _Score(logged, logged.planned if is_timed else planned_castings(first.result.plan, logged.clock))
    for now, new in _versions(version, first.standing, reports, board, times[1:], progress):
        score.add(now, new)
    sources = plan._sources + real_paths(log) + (schedule._sources if schedule else ())
    return Replay(name=plan.name, every=every, **score.figures(times), _sources=sources)


def _times(logged: Logged, every: float, since: float | None, until: float | None) -> list[float]:
    """The start of the replay, and the time of each replan."""
    starts = [step.start for heat in logged.routes.keys() & logged.charges.keys() for step in logged.routes[heat]]
    first, last = math.floor(min(starts)) if since is None else since, max(starts) if until is None else until
    if not (count := int((min(last, max(starts) + DAY) - first) // every)) > 0 or first < min(starts) - 7 * DAY:
        span = " to ".join(show(logged.clock.time(minute)) for minute in (min(starts), max(starts)))
        raise InputError(f"there is nothing to replay in that span: the log has the plan's heats from {span}")
    return [first + number * every for number in range(count + 1)]


def _versions(
    version: Version, standing: Standing, log: Log, options: Options, times: list[float], progress: Progress | None
) -> Iterator[tuple[float, Version]]:
    """A replan that is refused leaves the last version standing, as on the board."""
    with collected_notes():
        standing = with_log(standing, log, version.now, version.number + 1)
    clock, refusals = standing.spans.clock, []
    for done, now in enumerate(times, 1):
        try:
            version, standing = following(version, standing, Now(clock.time(now), is_replay=True), options)
            standing = replace(standing, recent=())
            yield now, version
        except InputError as error:
            refusals.append(f"{clock.show(now)}: {str(error).splitlines()[0]}")
        if progress:
            progress(done / len(times), None)
    if refusals:
        note(f"{counted(len(refusals), 'replan')} gave no schedule, the first at {refusals[0]}")


class _Forecast(NamedTuple):
    made: float
    error: float
    error_of_the_plan: float


class _Score:
    def __init__(self, logged: Logged, planned: Mapping[str, float]) -> None:
        self.logged, self.planned, self.answered = logged, planned, 0
        self.forecasts: list[_Forecast] = []
        self.advice: set[str] = set()
        self.alarms: dict[str, tuple[float, Advice]] = {}
        """By heat, the first warning or order of a break before it."""

    def add(self, now: float, version: Version) -> None:
        self.answered += 1
        for op in version.schedule.operations:
            real = self.logged.castings.get(op.charge) if op.stage == self.logged.casting else None
            if real and op.charge in self.planned and _AHEAD[0] <= real.start - now <= _AHEAD[1]:
                starts = self.logged.clock.minutes(op.start), self.planned[op.charge]
                self.forecasts.append(_Forecast(now, *(abs(start - real.start) for start in starts)))
        self.advice.update(each.id for each in version.advice)
        for each in (each for each in (*version.advice, *version.later) if each.kind in ("warning", "break")):
            self.alarms.setdefault(each.step[0], (now, each))

    def figures(self, times: list[float]) -> dict[str, Any]:
        logged, time, (first, last) = self.logged, self.logged.clock.time, (times[0], times[-1])
        breaks = []
        for stop in (stop for stop in logged.stops() if stop.is_break and first <= stop.since <= last):
            given = self.alarms.get(stop.casting.heat, (math.inf,))[0]
            breaks.append(
                {
                    **{"start": time(stop.since), "minutes": round(stop.minutes, 1), "caster": stop.casting.machine},
                    **{"cast": stop.cast, "charge": stop.casting.heat, "explanation": cause_of(logged, stop).words},
                    "warned": round(stop.since - given, 1) if given <= stop.since else None,
                }
            )
        pairs = (pair for castings in logged.sequences() for pair in pairwise(castings))
        unbroken = {after.heat for before, after in pairs if logged.follows_on(before, after)}
        alarms = [
            {"start": time(given), "caster": each.machine, "charge": heat, "advice": phrase(each.kind)}
            for heat, (given, each) in self.alarms.items()
            if heat in unbroken
        ]
        counts, days = (
            figures_of(logged, [], first, last + times[1] - first),
            sorted({each.made // DAY for each in self.forecasts}),
        )
        return {
            **{"since": time(first), "until": time(last), "replans": len(times) - 1, "answered": self.answered},
            **{key: counts[key] for key in ("heats_planned", "heats_logged")},
            **_errors(self.forecasts),
            "breaks": len(breaks),
            "breaks_warned": sum(each["warned"] is not None for each in breaks),
            "false_alarms": len(alarms),
            "advice_per_hour": round(len(self.advice) * 60 / (last - first), 1),
            "real_breaks": breaks,
            "alarms": alarms,
            "days": [
                {"start": time(max(first, day * DAY)), "forecasts": len(own), **_errors(own)}
                for day in days
                for own in [[each for each in self.forecasts if each.made // DAY == day]]
            ],
        }


def _errors(forecasts: Sequence[_Forecast]) -> dict[str, float | None]:
    found: dict[str, float | None] = {}
    for name, errors in (
        ("forecast", [f.error for f in forecasts]),
        ("plan", [f.error_of_the_plan for f in forecasts]),
    ):
        found |= {f"{name}_median": middle(errors), f"{name}_mean": round(fmean(errors), 1) if errors else None}
    return found
