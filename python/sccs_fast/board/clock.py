"""What time it is at the plant."""

from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic
from typing import Literal

from sccs_fast.board.version import Version
from sccs_fast.model.castings import planned_castings, planned_end
from sccs_fast.model.clock import DAY, Clock, Time
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.planning.following.known import Now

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
        return "log" if _computer(version.clock, *version.span) is None else "computer"

    def now_for(self, plan: Plan) -> Time | None:
        """The computer's time if a new plan is for these days, although the running one may no longer be."""
        minute = _computer(clock := clock_of(plan), min(planned_castings(plan).values()), planned_end(plan))
        return None if minute is None or self.start is not None else clock.time(minute)

    def now(self, version: Version, by_log: Now, since: Time | None) -> Now:
        """A clock that follows the log goes back when the log does. No other goes back from `since`."""
        clock, minute = version.clock, _computer(version.clock, *version.span)
        if self.start is not None:
            minute = clock.minutes(self.start) + int(self.speed * (monotonic() - self.began)) / 60
        elif minute is None:
            return by_log
        is_behind = since is not None and minute <= clock.minutes(since)
        return Now(since if since is not None and is_behind else clock.time(minute), is_replay=self.start is not None)


def _computer(clock: Clock, first: float, last: float) -> float | None:
    """The computer's minute, if the work between two minutes is for these days."""
    now = clock.minutes(datetime.now(clock.origin.tzinfo).replace(microsecond=0)) if clock.origin else None
    return now if now is not None and first - _DAYS_AHEAD * DAY <= now <= last + DAY else None
