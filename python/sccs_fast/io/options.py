"""The options that settle what a file leaves ambiguous."""

import datetime as dt
import os
from dataclasses import dataclass, fields, replace
from typing import Any

from sccs_fast.io.files import PathLike
from sccs_fast.model.arguments import require_choice, require_flags
from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.zones import named_zone


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    encoding: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""
    date: dt.date | None = None
    """The day of the first clock time, if the file gives no dates."""
    decimal: str | None = None
    """The decimal mark: `.` or `,`."""
    keep_machines: bool = False
    """Whether timed operations that are read as a plan stay on the machines that they name."""
    rows_to: PathLike | None = None
    """A CSV file for the rows that were changed or left out."""
    partial: bool = False
    """Whether a timed table may lose most of its rows, or a stage of most of its heats."""
    zone: dt.tzinfo | None = None
    """The time zone that the shop names. It is no option of its own."""

    def in_zone(self, name: str | None) -> "ReadOptions":
        return replace(self, zone=named_zone(name))


OPTION_NAMES = tuple(field.name for field in fields(ReadOptions) if field.name != "zone")


def read_options(given: dict[str, Any]) -> ReadOptions:
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        require_choice("option", name, OPTION_NAMES)
    if "date_order" in given:
        require_choice("date order", given["date_order"], ("dmy", "mdy", "ymd"))
    if "decimal" in given:
        require_choice("decimal mark", given["decimal"], (".", ","))
    require_flags(**{name: given.get(name, False) for name in ("keep_machines", "partial")})
    for name in given.keys() & {"encoding", "sheet", "rows_to"}:
        if not isinstance(given[name], str | os.PathLike):
            raise InputError(f"{name} must be text, not {shown(given[name])}")
    if not isinstance(given.get("date"), dt.date | None):
        try:
            given["date"] = dt.date.fromisoformat(given["date"])
        except (ValueError, TypeError):
            raise InputError(f"--date: {shown(given['date'])} is not a day such as 2026-03-02") from None
    return ReadOptions(**given)
