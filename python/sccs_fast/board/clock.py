"""What time it is at the plant."""

from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic
from typing import Literal

from sccs_fast.board.version import Version
from sccs_fast.model.clock import DAY, Time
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
        (first, last), now = version.span, _computer(version)
        return "computer" if now is not None and first - _DAYS_AHEAD * DAY <= now <= last + DAY else "log"

    def now(self, version: Version, by_log: Now, since: Time | None) -> Now:
        """A clock that follows the log goes back when the log does. No other goes back from `since`."""
        clock, minute = version.clock, _computer(version)
        if self.start is not None:
            minute = clock.minutes(self.start) + int(self.speed * (monotonic() - self.began)) / 60
        elif minute is None or self.source(version) == "log":
            return by_log
        is_behind = since is not None and minute <= clock.minutes(since)
        return Now(since if since is not None and is_behind else clock.time(minute), is_replay=self.start is not None)


def _computer(version: Version) -> float | None:
    origin = version.clock.origin
    return version.clock.minutes(datetime.now(origin.tzinfo).replace(microsecond=0)) if origin else None
