"""What time it is at the plant."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic
from typing import Literal

from sccs_fast.board.version import Version
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError
from sccs_fast.model.parts import Downtime
from sccs_fast.planning.actuals import Actual

DAY = 24 * 60
_DAYS_AHEAD = 7
"""A plan that starts further ahead of the computer's clock is taken to be an exercise."""


@dataclass(frozen=True)
class PlantClock:
    """The computer's clock if the plan is for these days, and else the latest time that has been reported."""

    start: Time | None = None
    """If it is set, the clock runs from here instead, at `speed` times the real rate."""
    speed: float = 1
    began: float = field(default_factory=monotonic)

    def source(self, version: Version) -> Literal["set", "computer", "log"]:
        if self.start is not None:
            return "set"
        (first, last), now = version.span, _computer(version)
        return "computer" if now is not None and first - _DAYS_AHEAD * DAY <= now <= last + DAY else "log"

    def now(self, version: Version, latest: Time | None) -> Time:
        """It never runs backward from a version's time, which a replan would refuse."""
        clock, minute = version.clock, None
        if self.start is not None:
            minute = clock.minutes(self.start) + int(self.speed * (monotonic() - self.began)) / 60
        elif self.source(version) == "computer":
            minute = _computer(version)
        elif latest is not None:
            minute = clock.minutes(latest)
        return version.now if minute is None or minute <= clock.minutes(version.now) else clock.time(minute)

    def opening(self, version: Version) -> Time:
        """The time of a new plan's first version, before any report on it."""
        if self.start is None and self.source(version) == "log":
            return version.clock.time(version.span[0]) if version.schedule.now is None else version.schedule.now
        return self.now(version, None)


def _computer(version: Version) -> float | None:
    origin = version.clock.origin
    return version.clock.minutes(datetime.now(origin.tzinfo).replace(microsecond=0)) if origin else None


def latest_time(reports: Iterable[Actual | Downtime], version: Version) -> Time | None:
    """The latest time that is reported of a step. One that lies far beyond the schedule is taken to be mistyped."""
    times: list[tuple[float, Time]] = []
    for report in (report for report in reports if isinstance(report, Actual)):
        try:
            times += [(version.clock.minutes(time), time) for time in (report.start, report.end) if time is not None]
        except InputError:  # The replan sets such a report aside.
            continue
    plausible = (pair for pair in times if pair[0] <= version.span[1] + DAY / 2)
    return max(plausible, key=lambda pair: pair[0], default=(0, None))[1]
