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
_NO_DAY = re.compile(r"(0000\D00\D00|00\D00\D0000|0001\D01\D01|9999\D\d\d\D\d\d)([ t-].*)?")
_PLACEHOLDER_YEARS = (1, 1601, 1753, 1899, 1900, 1901, 1904, 1969, 1970, 1999, 2000, 2070, 2099, 2999, 3000, 4712, 9999)
"""The ends of the calendars of spreadsheets and databases, and what programmers take for never.

With a year of two digits, they are read as 1999, 2000, 2070 or 2099.
"""
_TURN_OF_YEAR = ((12, 30), (12, 31), (1, 1), (1, 2))
_END_OF_SMALL_DATES = dt.date(2079, 6, 6)

_HINTS = (
    *(f"{year:04}" for year in (*_PLACEHOLDER_YEARS, _END_OF_SMALL_DATES.year)),
    *(mark + year + end for mark in "/.-" for year in ("70", "99", "00") for end in " \n"),
    "infinity",
)
"""The text of every placeholder date has one of these, if a line break is added to it."""


def is_nothing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell is None or (isinstance(cell, dt.date) and cell.year in (dt.MINYEAR, dt.MAXYEAR))
    text = text_of(cell).casefold()
    return text in _WORDS or bool(text and not text.strip(_DASHES)) or _NO_DAY.fullmatch(text) is not None


def is_placeholder_day(day: dt.date) -> bool:
    at_turn = day.year in _PLACEHOLDER_YEARS and (day.month, day.day) in _TURN_OF_YEAR
    return at_turn or day.toordinal() == _END_OF_SMALL_DATES.toordinal()


def may_have_placeholder(text: str) -> bool:
    """A quick test for one cell, or for a column's cells with a line to each."""
    text += "\n"
    return any(hint in text for hint in _HINTS)


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell has a day that databases store where there is no time yet."""
    if isinstance(cell, dt.date):
        return is_placeholder_day(cell)
    if not (isinstance(cell, str) and may_have_placeholder(cell)):
        return False
    if cell.lstrip("-") == "infinity":  # PostgreSQL's
        return True
    return isinstance(read := parse_time(cell), Reading) and any(map(is_placeholder_day, days_of(read.day).values()))
