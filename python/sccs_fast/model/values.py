"""Whether a single value is a number, a time or text. It may come straight from a file."""

import hashlib
import math
from collections.abc import Mapping
from datetime import datetime
from numbers import Real
from typing import Any

from sccs_fast.model import limits
from sccs_fast.model.errors import shown
from sccs_fast.model.zones import named_zone

_YEARS = range(1900, 3000)


def number_fault(value: Any, low: float, high: float, *, whole: bool = False) -> str | None:
    """Why a value is not a number in a range, or None if it is one."""
    if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        return f"{shown(value)} is not a number"
    if value != value or value in (math.inf, -math.inf):
        return f"{value} is not a finite number"
    if value < low:
        return f"{shown(value)} is negative" if value < 0 <= low else f"{shown(value)} is below {low:,}"
    if value > high:
        return f"{shown(value)} is above the limit of {high:,}"
    return f"{shown(value)} is not a whole number" if whole and not hasattr(value, "__index__") else None


def time_fault(value: object) -> str | None:
    """Why a value is not a point in time, or None if it is one."""
    if isinstance(value, datetime):
        return None if value.year in _YEARS else f"the year of {value.isoformat(' ')} cannot be meant"
    if isinstance(value, str):
        return f"{shown(value)} is neither minutes nor a date-time such as 2026-03-02T08:00"
    return number_fault(value, -limits.POINT_IN_TIME, limits.POINT_IN_TIME)


def is_text(value: object) -> bool:
    """Whether a value is a string that every output format can hold."""
    return (
        isinstance(value, str)
        and len(value) <= limits.TEXT
        and (
            value.isprintable() or not any((c < " " and c not in "\t\n\r") or "\ud800" <= c <= "\udfff" for c in value)
        )
    )


def is_wording(value: object) -> bool:
    """Whether a value maps text to text."""
    return isinstance(value, Mapping) and all(is_text(key) and is_text(value[key]) for key in value)


def resolution_fault(minutes: Any) -> str | None:
    if cause := number_fault(minutes, 0.0166, 60):
        return cause
    return None if abs(60 * minutes - round(60 * minutes)) < 0.02 else f"{minutes:g} min is no whole number of seconds"


def zone_fault(name: object) -> str | None:
    if name is None or named_zone(name):
        return None
    return f"{shown(name)} is not the name of a time zone, such as Europe/Berlin or Asia/Shanghai"


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
