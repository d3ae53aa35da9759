"""Undoes what a database's export does to a table, so that no reader needs to know of it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import islice

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import is_clock, number_in
from sccs_fast.io.tables.cells.dates import DAY, as_clock, as_date, midnight
from sccs_fast.io.tables.cells.nothing import REAL_YEARS, is_nothing, is_placeholder, names_placeholder_day
from sccs_fast.io.tables.cells.time_text import Reading, days_of, parse_time
from sccs_fast.io.tables.headers.meanings import EXTRA, Timed, field_of, move_field_of, timed_of
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.errors import listed, shown

_SAMPLE = 50
_FEWEST_DATES = 3
"""Among this many full dates and no other clock time, a bare midnight is a placeholder."""
_ZEROS = frozenset([0, 1, 2, "0", "1", "2", 2958465, "2958465", dt.time(), dt.timedelta(), DAY, 2 * DAY])
"""What a workbook makes of the first days and the last of its calendar, with or without their format."""
_ROW_COUNT = re.compile(
    r"\(?\d+ (rows?|row\(s\)|record\(s\))( affected| selected| in set.*)?\)?\.?|Completion time:.*", re.I
)
_DAY_WITHIN = 11
_SURELY_A_TIME = re.compile(r"(?<!\d)20[1-6]\d|^\d\d?:|^1[4-8]\d{8}|^4\d{4}[.,]")
"""A recent year, a clock time, a Unix time, or one of Excel's days."""
_RECENT_TIME = re.compile(r"20[12]\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_RULE = re.compile(r"[-=+|_` ]*")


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
    return list(
        islice((cell for row in sheet.rows if (cell := row(column)) is not None and not is_nothing(cell)), _SAMPLE)
    )


def _has_date_and_clock(cell: Cell) -> bool:
    """A quick test for what nearly all of a long log's times are."""
    return type(cell) is str and _RECENT_TIME.fullmatch(cell) is not None


def _day(cell: Cell) -> str | None:
    """The text of a date that has no clock time."""
    if _has_date_and_clock(cell):
        return None
    cell = as_date(cell)
    if isinstance(cell, dt.date):
        return None if isinstance(cell, dt.datetime) and cell != midnight(cell) else cell.isoformat()[:10]
    read = parse_time(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return read.day if isinstance(read, Reading) and not read.clock else None


def _clock(cell: Cell) -> str | None:
    """The text of a clock time. A database with no type for one stores it on a placeholder day."""
    if _has_date_and_clock(cell):
        return None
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
    hits = 0
    for seen, cell in enumerate(cells, 1):
        hits += bool(read(cell))
        if 2 * hits > len(cells) or 2 * (seen - hits) >= len(cells):
            break
    return 2 * hits > len(cells)


def _join_dates_and_clocks(sheet: Sheet) -> None:
    """`start date` beside `start time` becomes one column. A date with no clock time beside it is no time."""
    by_meaning: dict[Timed, list[int]] = defaultdict(list)
    for column, name in enumerate(sheet.header):
        if (found := timed_of(name)) and found.part != "machine":
            by_meaning[found].append(column)
    if all(meaning.part != "end" for meaning in by_meaning):  # A cast table's `start date` is a field of its own.
        return
    samples = cache(partial(_sample, sheet))
    days = cache(lambda column: _are_mostly(samples(column), _day))

    def clocks(column: int) -> bool:
        return _are_mostly(samples(column), _clock) and not days(column)

    pairs = [(next(filter(days, own), None), next(filter(clocks, own), None)) for own in by_meaning.values()]
    # Whatever their headers, dates in front of several columns of clock times are theirs.
    timed = {column for own in by_meaning.values() for column in own}
    beside = {at: at - 1 for day, at in pairs if day is None and at and at - 1 not in timed and days(at - 1)}
    for day, at in pairs:
        if at is not None and (day is not None or (at in beside and len(beside) > 1)):
            _join(sheet, beside[at] if day is None else day, at)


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
        return cell.year in REAL_YEARS
    if number := number_in(cell) or (int(cell) if isinstance(cell, str) and cell.isdecimal() and len(cell) < 20 else 0):
        return number > 1e9 or isinstance(as_date(int(number)), dt.date)  # A Unix time, digits, or one of Excel's days
    read = parse_time(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return isinstance(read, Reading) and all(day.year in REAL_YEARS for day in days_of(read.day).values())


def _is_clock_or_minutes(cell: Cell) -> bool:
    return is_clock(cell) or (number_in(cell) is not None and not _is_real_date(cell))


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
    has_clocks = (not dates or bool(zeros)) and any(map(_is_clock_or_minutes, others))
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

    def is_doubtful(head: str) -> bool:
        day = head.partition(" ")[0].rstrip("T-").casefold()
        return names_placeholder_day(day) if days_of(day) else not _SURELY_A_TIME.search(head)

    texts = [cell for cell in cells if type(cell) is str]
    doubtful = set(filter(is_doubtful, {text[:_DAY_WITHIN] for text in texts}))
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
