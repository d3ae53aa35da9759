"""Points in time. A plan gives them all as minutes, or all as date-times."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any

from sccs_fast.model.errors import InputError
from sccs_fast.model.zones import local

Time = float | datetime

DAY = 24 * 60
_MINUTE = timedelta(minutes=1)
_REMEMBERED = 2**14


def figure(value: float, decimals: int = 2) -> str:
    """A number without trailing zeros. One that would round to 0 keeps two digits."""
    if 0 < abs(value) < 10**-decimals and decimals < 6:
        return figure(value, min(6, 1 - math.floor(math.log10(abs(value)))))
    text = f"{value:.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def show(time: Time) -> str:
    """A point in time as a message gives it."""
    if not isinstance(time, datetime):
        return f"minute {figure(time)}"
    rounded = (time + timedelta(milliseconds=500)).replace(microsecond=0, tzinfo=None)
    return rounded.isoformat(" ", "seconds" if rounded.second else "minutes")


class _Memo(dict[Any, Any]):
    """A function's recent results. A hit costs no call in Python, and a replan converts each time some twenty times."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __missing__(self, key: Any) -> Any:
        if len(self) >= _REMEMBERED:
            self.clear()
        value = self[key] = self.function(key)
        return value


@dataclass(frozen=True)
class Clock:
    """Converts between a plan's points in time and minutes."""

    origin: datetime | None = None
    """Minute 0 of a plan in date-times."""
    zone: tzinfo | None = None
    """For a plan whose times have several offsets from UTC: a zone that explains them."""
    is_named: bool = False
    """Whether the shop names that zone. A time without an offset is then one on the plant's clocks."""

    def __reduce__(self) -> tuple[type["Clock"], tuple[object, ...]]:
        return Clock, (self.origin, self.zone, self.is_named)

    def minutes(self, time: Time) -> float:
        origin = self.origin
        if origin is None:
            if isinstance(time, datetime):
                raise InputError(f"{show(time)} is a date-time, but the plan counts in minutes")
            return time
        if not isinstance(time, datetime):
            raise InputError(f"{show(time)} is a number, but the plan has date-times")
        if self.is_named and time.tzinfo is None:
            time = self.local(time)
        if (time.tzinfo is None) != (origin.tzinfo is None):
            raise InputError(
                f"{time.isoformat()}: give all times with a time zone, or none; or name the shop's time_zone"
            )
        # Within one zone Python subtracts wall-clock times, which is wrong across a change of the clocks.
        return (time - (origin.astimezone(UTC) if origin.tzinfo else origin)) / _MINUTE

    def time(self, minutes: float) -> Time:
        if self.origin is None:
            return minutes
        if self.origin.tzinfo is None:
            return self.origin + minutes * _MINUTE
        return self.local(self.origin.astimezone(UTC) + minutes * _MINUTE)

    def local(self, time: datetime) -> datetime:
        """A time as the plant's clocks show it. One without a zone is taken to be read off them."""
        if self.zone:
            return local(time, self.zone)
        if not (zone := self.origin and self.origin.tzinfo):
            return time
        return time.astimezone(zone) if time.tzinfo else time.replace(tzinfo=zone)

    def show(self, minutes: float) -> str:
        return show(self.time(minutes))


@lru_cache(maxsize=2)
def naive_clock(origin: datetime) -> Clock:
    """A clock that remembers its conversions. Times with a zone cannot be remembered so: in the hour that comes twice,
    two of them are equal."""
    clock, plain = Clock(origin), Clock(origin)
    vars(clock).update(minutes=_Memo(plain.minutes).__getitem__, time=_Memo(plain.time).__getitem__)
    return clock
