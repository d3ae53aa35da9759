"""Time zones: the one that a shop names, or the one behind times that carry several offsets from UTC."""

from collections import Counter
from dataclasses import fields, is_dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeVar

T = TypeVar("T")

_HOURS_AROUND = 48


def named_zone(name: object) -> tzinfo | None:
    """The zone with a name such as Europe/Berlin. None if there is no such zone."""
    if not isinstance(name, str):
        return None
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def local(time: datetime, zone: tzinfo) -> datetime:
    """A time as the zone's clocks show it. One without an offset is taken to be read off them.

    The result has a plain offset, since Python compares two times of one zone by their clocks alone.
    """
    time = time.astimezone(zone) if time.tzinfo else time.replace(tzinfo=zone)
    return time.replace(tzinfo=timezone(time.utcoffset() or timedelta()), fold=0)


def on_the_wall(time: T, zone: tzinfo | None) -> T:
    """What the zone's clocks show at a time, with no offset."""
    if zone and isinstance(time, datetime) and time.tzinfo:
        return time.astimezone(zone).replace(tzinfo=None)
    return time


def is_shown_twice(time: datetime, zone: tzinfo) -> bool:
    """Whether the zone's clocks show this twice, in the night when they go back."""
    first, second = (time.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return first > second


def went_back_before(time: object, zone: tzinfo | None) -> bool:
    """Whether the zone's clocks went back in the day before a time."""
    if not (zone and isinstance(time, datetime)):
        return False
    now = local(time, zone)
    return (local(now - timedelta(days=1), zone).utcoffset() or timedelta()) > (now.utcoffset() or timedelta())


def in_zone(value: T, zone: tzinfo | None) -> T:
    """A value with every date-time in it made `local`. It goes into tuples, lists and dataclasses."""
    found: Any = value
    if zone is None:
        return value
    if isinstance(value, datetime):
        found = local(value, zone) if 1 < value.year < 9999 else value
    elif type(value) in (tuple, list):
        found = type(found)(in_zone(item, zone) for item in found)
    elif is_dataclass(value) and not isinstance(value, type):
        timed = (field.name for field in fields(value) if field.name != "route")  # A route has only minutes.
        found = replace(value, **{name: in_zone(getattr(value, name), zone) for name in timed})
    result: T = found
    return result


def zone_of(times: list[datetime]) -> tzinfo | None:
    """None if there is one offset, or no zone has them all."""
    marks = sorted((time.astimezone(UTC), time.utcoffset()) for time in times)
    changes = tuple(mark for pair in pairwise(marks) if pair[0][1] != pair[1][1] for mark in pair)
    return _zone(changes) if changes else None


@lru_cache(maxsize=16)
def _zone(marks: tuple[tuple[datetime, timedelta | None], ...]) -> tzinfo | None:
    """Of the zones that fit, one that changes its clocks when most of them do."""
    from zoneinfo import ZoneInfo, available_timezones

    zones = map(ZoneInfo, sorted(available_timezones()))
    fitting = [zone for zone in zones if all(time.astimezone(zone).utcoffset() == offset for time, offset in marks)]
    hours = [marks[0][0] + timedelta(hours=hours) for hours in range(_HOURS_AROUND)]
    habits = {zone: tuple(time.astimezone(zone).utcoffset() for time in hours) for zone in fitting}
    counts = Counter(habits.values())
    return max(fitting, key=lambda zone: counts[habits[zone]], default=None)
