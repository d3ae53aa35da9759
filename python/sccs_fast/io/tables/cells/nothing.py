"""The cells that stand for no value, for every reader.

Most of them do so wherever they stand. A placeholder date such as 1900-01-01 does so only among real times, since a
plan may well be set on that day; `tidying` clears those.
"""

import datetime as dt
import re

from sccs_fast.io.tables.cells.time_text import Reading, days_of, parse_time
from sccs_fast.io.tables.table import Cell, text_of

_WORDS = frozenset(
    {
        *("/", "\\", "n/a", "na", "none", "nil", "无", "空"),
        *("null", "\\n", "nan", "nat", "<na>", "(blank)", "(empty)", "(leer)", "(空白)"),
        *("(null)", "<null>", "[null]", "{null}", "«null»", "<nil>"),
    }
)
_DASHES = "-–—−－"
_NO_DAY = re.compile(
    r"(0000\D00\D00|00\D00\D0000|0001\D01\D01|9999\D\d\d\D\d\d|(0?0\D0?1|0?1\D0?0)\D1900|1900\D01\D00)([ t-].*)?"
    r"|0{8}|0{12}|0{14}|99991231(\d{4}|\d{6})?|[./:][ ./:-]+[./:]"
)
"""Dates that are no days, and the empty mask of a date."""
REAL_YEARS = range(2002, 2070)
"""Two-digit years make 1999, 2000, 2001 or 2070 of a placeholder, so those are outside."""
_RECENT_YEARS = range(2010, 2040)
_TURN_OF_YEAR = ((12, 30), (12, 31), (1, 1), (1, 2))
_ENDS_OF_CALENDARS = ((2079, 6, 6), (2038, 1, 19))
"""The last days of SQL Server's small dates, and of Unix times in 32 bits."""


def is_nothing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell is None or (isinstance(cell, dt.date) and cell.year in (dt.MINYEAR, dt.MAXYEAR))
    text = text_of(cell).casefold()
    return text in _WORDS or bool(text and not text.strip(_DASHES)) or _NO_DAY.fullmatch(text) is not None


def is_placeholder_day(day: dt.date) -> bool:
    """Calendars begin and end at the turn of a year, such as 1753, 1900, 1970 or 2999."""
    at_turn = day.year not in REAL_YEARS and (day.month, day.day) in _TURN_OF_YEAR
    return at_turn or (day.year, day.month, day.day) in _ENDS_OF_CALENDARS


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell has a day that databases store where there is no time yet."""
    if isinstance(cell, dt.date):
        return is_placeholder_day(cell)
    if not isinstance(cell, str) or len(cell) > 80:
        return False
    if cell.lstrip("-") == "infinity":  # PostgreSQL writes this.
        return True
    return isinstance(read := parse_time(cell), Reading) and names_placeholder_day(read.day)


def names_placeholder_day(text: str) -> bool:
    """Of the orders of day, month and year, one must make a placeholder of it, and none a day of recent years."""
    days = days_of(text).values()
    return any(map(is_placeholder_day, days)) and not any(
        day.year in _RECENT_YEARS for day in days if not is_placeholder_day(day)
    )
