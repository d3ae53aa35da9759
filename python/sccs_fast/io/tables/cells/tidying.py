"""Undoes what a database's export does to a table, so that no reader needs to know of it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import islice

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import is_clock
from sccs_fast.io.tables.cells.dates import DAY, as_clock, as_date, midnight
from sccs_fast.io.tables.cells.nothing import is_nothing, is_placeholder, may_have_placeholder
from sccs_fast.io.tables.cells.time_text import Reading, days_of, parse_time
from sccs_fast.io.tables.headers.meanings import EXTRA, Timed, field_of, move_field_of, timed_of
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.errors import listed, shown

_SAMPLE = 50
_REAL_YEARS = range(2002, 2070)
_FEWEST_DATES = 3
"""Among this many full dates and no other clock time, a bare midnight is a placeholder."""
_ZEROS = frozenset([0, "0", dt.time(), dt.timedelta(), DAY, 2 * DAY])
"""What a workbook makes of the first days of its calendar, and the number that stands for no time."""
_ROW_COUNT = re.compile(
    r"\(?\d+ (rows?|row\(s\)|record\(s\))( affected| selected| in set.*)?\)?\.?|Completion time:.*", re.I
)
_DAY_WITHIN = 11
_PLAIN_DAY = re.compile(r"\d+[/.-]\d+[/.-]\d+([ T-]|$)")
_RULE = re.compile(r"[-=+|_ ]*")


def tidy(sheet: Sheet) -> None:
    """Leave out rules and row counts, join each date to its clock time, and clear placeholder dates."""
    _leave_out_rules(sheet)
    _join_dates_and_clocks(sheet)
    _clear_placeholders(sheet)


def _leave_out_rules(sheet: Sheet) -> None:
    """A query tool draws a line below the header, and counts the rows at the end."""

    def is_rule(row: Row) -> bool:
        texts = [text_of(cell) for cell in row.cells if cell is not None]
        return bool(_RULE.fullmatch("".join(texts)) or (len(texts) == 1 and _ROW_COUNT.fullmatch(texts[0])))

    rules = {row.number for row in sheet.rows if str(row.cells[0])[0] in "-=+_" and is_rule(row)}
    if rules := rules | {row.number for row in (*sheet.rows[:1], *sheet.rows[-2:]) if is_rule(row)}:
        sheet.rows = [row for row in sheet.rows if row.number not in rules]
        account(
            sheet.place(),
            f"lines and row counts were left out: {listed((f'row {n}' for n in sorted(rules)), 3)}",
            noted=True,
        )


def _sample(sheet: Sheet, column: int) -> list[Cell]:
    return list(islice((cell for row in sheet.rows if not is_nothing(cell := row(column))), _SAMPLE))


def _day(cell: Cell) -> str | None:
    """The text of a date that has no clock time."""
    cell = as_date(cell)
    if isinstance(cell, dt.date):
        return None if isinstance(cell, dt.datetime) and cell != midnight(cell) else cell.isoformat()[:10]
    read = parse_time(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return read.day if isinstance(read, Reading) and not read.clock else None


def _clock(cell: Cell) -> str | None:
    """The text of a clock time. A database with no type for one stores it on a placeholder day."""
    if len(digits := text_of(cell)) in (5, 6) and digits.isdecimal():
        cell = digits.zfill(6)
    time = parse_time(clock) if isinstance(clock := as_clock(cell), str) else clock
    if is_placeholder(cell):
        time = time.clock if isinstance(time, Reading) else time.time() if isinstance(time, dt.datetime) else None
    if isinstance(time, dt.time):
        time = dt.timedelta(hours=time.hour, minutes=time.minute, seconds=time.second, microseconds=time.microsecond)
    if not isinstance(time, dt.timedelta):
        return None
    minutes, seconds = divmod(round(time.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _are_mostly(cells: Sequence[Cell], read: Callable[[Cell], object]) -> bool:
    return sum(bool(read(cell)) for cell in cells) > len(cells) / 2


def _join_dates_and_clocks(sheet: Sheet) -> None:
    """`start date` beside `start time` becomes one column. A date with no clock time beside it is no time."""
    by_meaning: dict[Timed, list[int]] = defaultdict(list)
    for column, name in enumerate(sheet.header):
        if (found := timed_of(name)) and found.part != "machine":
            by_meaning[found].append(column)
    has_ends = any(meaning.part == "end" and len(columns) > 1 for meaning, columns in by_meaning.items())
    for meaning, columns in by_meaning.items():
        # A lone `start date` is the row's date, which its other clock times share.
        if len(columns) < 2 or not (has_ends or meaning.subject):
            continue
        samples = {column: _sample(sheet, column) for column in columns}
        clocks = next(
            (c for c in columns if _are_mostly(samples[c], _clock) and not _are_mostly(samples[c], _day)), None
        )
        days = next((c for c in columns if c != clocks and _are_mostly(samples[c], _day)), None)
        if clocks is not None and days is not None:
            _join(sheet, days, clocks)


def _join(sheet: Sheet, days: int, clocks: int) -> None:
    day_of, clock_of = {c: _day(c) for c in set(sheet.column(days))}, {c: _clock(c) for c in set(sheet.column(clocks))}
    if any(len(text_of(cell)) > 4 and text_of(cell).isdecimal() for cell in clock_of):  # As numbers, 00:58:00 is 5800.
        clock_of |= {cell: _clock(text.zfill(6)) for cell in clock_of if (text := text_of(cell)).isdecimal()}

    def joined(day: Cell, clock: Cell) -> Cell:
        if is_nothing(clock) or (is_nothing(day) and day is not None):
            return None
        if day is None:
            return clock_of[clock] or clock
        return f"{day_of[day] or text_of(day)} {clock_of[clock] or text_of(clock)}"

    rows = (row.with_cell(clocks, joined(row(days), row(clocks))) for row in sheet.rows)
    sheet.rows = [row.with_cell(days, None) for row in rows]
    sheet.explain(days, f"the day of column {sheet.title(clocks)}")
    sheet.header[days] = EXTRA + sheet.header[days]
    sheet.joined.add(days)


def _is_real_date(cell: Cell) -> bool:
    if isinstance(cell, dt.date):
        return cell.year in _REAL_YEARS
    if isinstance(cell, int | float) or (isinstance(cell, str) and cell.isdecimal()):
        return float(cell) > 1e9  # A Unix time, or a date and time as digits
    read = parse_time(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return isinstance(read, Reading) and all(day.year in _REAL_YEARS for day in days_of(read.day).values())


def _clear_placeholders(sheet: Sheet) -> None:
    """Beside a column of dates, many clock times on a placeholder day are just clock times."""
    columns = [column for column, name in enumerate(sheet.header) if _names_a_time(name)]
    by_column = [sheet.column(column) for column in columns]
    suspects = {cell for cells in by_column for cell in _suspects(cells)}
    marks, zeros = set(filter(is_placeholder, suspects)), suspects & _ZEROS if len(columns) > 1 else set()
    if not marks and not zeros:
        return
    others = set().union(*by_column) - marks - zeros
    dates = len(list(islice(filter(_is_real_date, others), _FEWEST_DATES)))
    has_clocks = (not dates or bool(zeros)) and any(map(is_clock, others))
    if not dates and len(set(map(_clock, marks))) > 2 and "date" in sheet.fields((), ["date"]):
        _replace(sheet, columns, {cell: _clock(cell) for cell in marks})
        return
    cleared = (marks if dates or has_clocks else set()) | (
        zeros if dates == _FEWEST_DATES and not has_clocks else set()
    )
    if spots := _replace(sheet, columns, dict.fromkeys(cleared)):
        row, column = spots[0]
        text = f"{shown(text_of(row(column)))} stands for no time, and was read as an empty cell"
        account(sheet.place(row, column), text + f"; so were {len(spots) - 1:,} more" * (len(spots) > 1), noted=True)


def _suspects(cells: list[Cell]) -> set[Cell]:
    """Those of a column's cells that may stand for no time. A long log has few days, so each is looked at once."""
    texts = [cell for cell in cells if type(cell) is str]
    heads = {text[:_DAY_WITHIN] for text in texts}
    # A day that has a month's name or a weekday may end later.
    doubtful = {head for head in heads if not _PLAIN_DAY.match(head) or may_have_placeholder(head)}
    others = {cell for cell in cells if type(cell) is not str} if len(texts) + cells.count(None) < len(cells) else set()
    return others | ({text for text in texts if text[:_DAY_WITHIN] in doubtful} if doubtful else set())


def _names_a_time(header: str) -> bool:
    if found := timed_of(header):
        return found.part != "machine"
    return (field_of(header) or ("",))[0] in ("start", "end", "from", "to") or move_field_of(header) is not None


def _replace(sheet: Sheet, columns: Sequence[int], new: dict[Cell, str | None]) -> list[tuple[Row, int]]:
    """Return the cells that were replaced, in their rows as they were."""
    spots = []
    for index, row in enumerate(sheet.rows):
        for column in (column for column in columns if row(column) in new):
            sheet.rows[index] = sheet.rows[index].with_cell(column, new[row(column)])
            spots.append((row, column))
    return spots
