"""Points in time as people write them. A column is read as a whole, since one cell often cannot be told."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence

from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.time_text import ORDERS, Reading, days_of, may_be_window, parse_time
from sccs_fast.io.tables.headers.meanings import split_unit
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.errors import InputError, note, shown
from sccs_fast.model.zones import is_shown_twice, local, on_the_wall

DAY, _HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
Spot = tuple[Row, int | None]
Written = Time | dt.timedelta | None
"""A bare clock time is the time since some midnight."""

_SAMPLE = 50
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_UNIX = re.compile(r"(1\d{9})(?:\.?(\d{3}|\d{6}|\d{9})|\.(\d+))?|/Date\((1\d{9})(\d{3})([+-]\d{4})?\)/")
"""Seconds since 1970 in the years 2001 to 2033, or their thousandths, millionths or billionths."""
_WESTERN_HALF_HOURS = (-2.5, -3.5, -9.5)
_FIRST_EXCEL_DAY, _END_EXCEL_DAY = 36526, 73051  # The years 2000 to 2099.


def read_times(sheet: Sheet, spots: Sequence[Spot], near: Time | None = None) -> list[Written]:
    """Read cells that hold one kind of time. `near` is a time of the plan, where that is known."""
    values = [_read(sheet, row, column) for row, column in spots]
    readings = [(spot, value) for spot, value in zip(spots, values, strict=True) if isinstance(value, Reading)]
    order = _order(sheet, readings, near if isinstance(near, dt.datetime) else None) if readings else ""
    _question_windows(sheet, [pair for pair in readings if pair[1].zone])
    if unix := next((spot for spot in spots[:_SAMPLE] if _unix_time(spot[0](spot[1]))), None):
        hint = "; `time_zone` in the shop gives them the plant's clock times" * (sheet.options.zone is None)
        note(f"{sheet.place(*unix)}: numbers such as {text_of(unix[0](unix[1]))} were read as Unix times, in UTC{hint}")
    times: list[Written] = [value.time(order) if isinstance(value, Reading) else value for value in values]
    if not isinstance(near, int | float) and _are_excel_days(sheet, spots, times):
        note(f"{sheet.place(*spots[0])}: numbers such as {text_of(spots[0][0](spots[0][1]))} were read as Excel dates")
        return [_to_the_second(_EXCEL_EPOCH + t * DAY) if isinstance(t, int | float) else t for t in times]
    return times


def _question_windows(sheet: Sheet, zoned: list[tuple[Spot, Reading]]) -> None:
    """One plant's offsets from UTC differ by an hour at most, and west of Greenwich few have half hours."""
    doubtful = [(row, column) for (row, column), _ in zoned if may_be_window(text_of(row(column)))]
    if not doubtful:
        return
    hours = [reading.zone.utcoffset(None) or dt.timedelta() for _, reading in zoned if reading.zone]
    row, column = doubtful[0]
    is_odd = any(offset % _HOUR and offset / _HOUR not in _WESTERN_HALF_HOURS for offset in hours)
    if max(hours) - min(hours) > _HOUR or min(hours) < -10 * _HOUR or is_odd:
        sheet.ask(row, column, f"{shown(text_of(row(column)))} looks like a window of time; give a single time")
    elif len(doubtful) == len(zoned):
        note(
            f"{sheet.place(row, column)}: {shown(text_of(row(column)))} was read as a time with an offset from UTC; "
            "if it is a window, give a single time"
        )


def _read(sheet: Sheet, row: Row, column: int | None) -> Written | Reading:
    cell: Cell = row(column)
    if isinstance(cell, str) and _ISO.fullmatch(cell):  # This case comes first, since a long log has little else.
        try:
            return dt.datetime.fromisoformat(cell)
        except ValueError:
            pass
    if column is None or is_nothing(cell):
        return None
    if unix := _unix_time(cell):
        return unix
    if isinstance(cell, int | float) and 19e10 < cell < 21e12:  # 202603142110, which no plan means as minutes.
        cell = text_of(cell)
    if isinstance(cell, dt.datetime):  # Excel keeps days as floats, so 22:00 can come back as 21:59:59.999.
        return _to_the_second(cell) if cell.microsecond in (1000, 999000) and sheet.table.sheet else cell
    if isinstance(cell, dt.date):
        return dt.datetime.combine(cell, dt.time())
    if isinstance(cell, dt.time):
        return _to_the_second(dt.datetime.combine(_EXCEL_EPOCH, cell)) - _EXCEL_EPOCH
    if isinstance(cell, dt.timedelta):
        return cell
    try:
        if isinstance(cell, str) and len(cell) < 80 and (parsed := parse_time(text_of(cell))) is not None:
            return parsed
        if isinstance(cell, str) and re.fullmatch(r"0\d[0-5]\d", cell):
            sheet.fail(
                row, column, f"{cell!r} could be a clock time or minutes; write {cell[:2]}:{cell[2:]} or {int(cell)}"
            )
        return sheet.number(cell, split_unit(sheet.title(column))[1] or 1)
    except ValueError as error:
        cause = f"{shown(text_of(cell))} is neither minutes nor a date and time such as 2026-03-02 08:00"
        if may_be_window(text_of(cell)):
            cause = f"{shown(text_of(cell))} looks like a window of time; give a single time"
        sheet.fail(row, column, str(error) if "--decimal" in str(error) else cause)
        return None


def _unix_time(cell: Cell) -> dt.datetime | None:
    if not (isinstance(cell, str | int | float) and (found := _UNIX.fullmatch(text_of(cell)))):
        return None
    fraction = found[2] or found[3] or found[5] or 0
    return _UNIX_EPOCH + dt.timedelta(seconds=int(found[1] or found[4])) + dt.timedelta(seconds=float(f"0.{fraction}"))


def _to_the_second(time: dt.datetime) -> dt.datetime:
    return (time + dt.timedelta(milliseconds=500)).replace(microsecond=0)


def _are_excel_days(sheet: Sheet, spots: Sequence[Spot], times: list[Written]) -> bool:
    """Date cells that have lost their format. As minutes they would put all casts within an hour, weeks away."""
    numbers = [time for time in times if isinstance(time, int | float)]
    return (
        bool(numbers)
        and all(_FIRST_EXCEL_DAY <= number < _END_EXCEL_DAY for number in numbers)
        and any(number % 1 for number in numbers)
        and max(numbers) - min(numbers) < 60
        and all(column is None or split_unit(sheet.title(column))[1] is None for _, column in spots)
    )


def _order(sheet: Sheet, readings: list[tuple[Spot, Reading]], near: dt.datetime | None) -> str:
    """The one order of day, month and year that fits most cells. Faults are recorded for the others."""
    counts = Counter(reading.day for _, reading in readings)
    orders = [sheet.options.date_order] if sheet.options.date_order else ORDERS
    fits = {order: {text: days_of(text)[order] for text in counts if order in days_of(text)} for order in orders}
    cells = {order: sum(counts[text] for text in fits[order]) for order in orders}
    fitting = [order for order in orders if cells[order] == max(cells.values())]
    if near is not None and cells[fitting[0]]:
        fitting = [
            min(fitting, key=lambda order: max(abs(d - near.replace(tzinfo=None)) for d in fits[order].values()))
        ]
    elif len(fitting) > 1:
        # A two-digit year can stand first or last. Read wrongly, the days of one plan are years apart.
        fitting = [o for o in fitting if max(fits[o].values()) - min(fits[o].values()) < 360 * DAY] or fitting
    order = fitting[0]
    for (row, column), reading in readings if len(fits[order]) < len(counts) else ():
        if reading.day not in fits[order]:
            sheet.fail(row, column, f"{shown(row(column))} is not a date in the order {order}; see --date-order")
    differences = ((o, text) for o in fitting for text, day in fits[order].items() if fits[o].get(text, day) != day)
    if doubt := next(differences, None):
        rival, text = doubt
        row, column = next(spot for spot, reading in readings if reading.day == text)
        one, other = (f"{fits[each][text]:%d %B %Y} (--date-order {each})" for each in (order, rival))
        if re.search(r"[^\W\d]{3}", text):
            note(f"{sheet.place(row, column)}: {shown(row(column))} was read as {one}")
        elif "." in text and order == "dmy":
            note(f"{sheet.place(row, column)}: {shown(row(column))} has dots, and so was read as {one}")
        else:
            sheet.ask(row, column, f"{shown(row(column))} could be {one} or {other}; give one of these options")
    return order


def read_clocks(sheet: Sheet, spots: Sequence[Spot], near: Time | None = None) -> list[Written]:
    """Read times beside a column of dates, where a number is a clock time: 2110, or Excel's share of a day."""

    rows = (row if at is None else row.with_cell(at, as_clock(row(at))) for row, at in spots)
    return read_times(sheet, [(row, column) for row, (_, column) in zip(rows, spots, strict=True)], near)


def as_clock(cell: Cell) -> Cell:
    """A number that stands beside a date, as the clock time that it means."""
    text = text_of(cell)
    if text.isascii() and text.isdecimal() and len(text) <= 4:
        return f"{int(text) // 100}:{int(text) % 100:02}"
    if isinstance(cell, str) and re.fullmatch(r"[0-2]\d[0-5]\d[0-5]\d", text):
        return f"{text[:2]}:{text[2:4]}:{text[4:]}"
    if re.fullmatch(r"0[.,]\d{3,}|0\.(25|5|75)", text):
        return dt.timedelta(seconds=round(float(text.replace(",", ".")) * DAY.total_seconds()))
    return cell


def as_date(cell: Cell) -> Cell:
    """A number in a column of dates, such as 20260314 or Excel's count of days, as the date that it means."""
    if re.fullmatch(r"\d{5}", text := text_of(cell)) and _FIRST_EXCEL_DAY <= int(text) < _END_EXCEL_DAY:
        return _EXCEL_EPOCH + int(text) * DAY
    return text if isinstance(cell, int | float) else cell


def read_days(sheet: Sheet, rows: Sequence[Row], column: int, near: Time | None = None) -> list[dt.datetime | None]:
    """A column of dates, which may be numbers."""
    firsts = {row(column): row for row in reversed(rows)}
    spots = [(row.with_cell(column, as_date(cell)), column) for cell, row in reversed(firsts.items())]
    days = dict(zip(reversed(firsts), read_times(sheet, spots, near), strict=True))
    return [midnight(day) if isinstance(day := days[row(column)], dt.datetime) else None for row in rows]


def midnight(time: dt.datetime) -> dt.datetime:
    return time.replace(hour=0, minute=0, second=0, microsecond=0)


def on_nearest_day(clock: dt.timedelta, near: dt.datetime) -> dt.datetime:
    time = midnight(near) + clock
    return time + round((near - time) / DAY) * DAY


def on_next_day(clock: dt.timedelta, since: dt.datetime) -> dt.datetime:
    """The first time, from `since` on, at which the clock shows this."""
    time = on_nearest_day(clock, since)
    return time if time >= since else time + DAY


def dated(sheet: Sheet, row: Row, column: int | None, time: Written, near: Time | None) -> Time | None:
    """Put a bare clock time on the day that brings it nearest to a known time, or else on `--date`.

    In the shop's time zone, a time that the clocks show twice is the one nearest to the known time.
    """
    zone = sheet.options.zone
    found = _on_a_day(sheet, row, column, time, on_the_wall(near, zone)) if isinstance(time, dt.timedelta) else time
    if not (zone and isinstance(found, dt.datetime) and 1 < found.year < 9999):
        return found
    first, second = (local(found.replace(fold=fold), zone) for fold in (0, 1))
    if first >= second:
        return first
    is_later = isinstance(near, dt.datetime) and abs(second - local(near, zone)) < abs(first - local(near, zone))
    which = f"the {'second' if is_later else 'first'}"
    note(f"{sheet.place(row, column)}: the clocks show {found:%H:%M} twice that night, and {which} was taken")
    return second if is_later else first


def ending(sheet: Sheet, end: Written, start: Time | None) -> Written:
    """A bare end lies within a day after its start. So does one that the clocks show twice."""
    zone = sheet.options.zone
    if not isinstance(start, dt.datetime):
        return end
    wall = on_the_wall(start, zone)
    if isinstance(end, dt.timedelta):
        nearest = on_nearest_day(end, wall)
        end = nearest if zone and is_shown_twice(nearest, zone) else on_next_day(end, wall)
    if zone and isinstance(end, dt.datetime) and not end.tzinfo and is_shown_twice(end, zone):
        return local(end.replace(fold=local(end.replace(fold=0), zone) <= local(start, zone)), zone)
    return end


def _on_a_day(sheet: Sheet, row: Row, column: int | None, time: dt.timedelta, near: Time | None) -> Time | None:
    if isinstance(near, dt.datetime):
        return on_nearest_day(time, near)
    if near is None and sheet.options.date:
        return dt.datetime.combine(sheet.options.date, dt.time()) + time
    fix = "give the day with --date YYYY-MM-DD, or write full dates" if near is None else "the plan counts in minutes"
    sheet.ask(row, column, f"{shown(text_of(row(column)))} is a clock time with no day; {fix}")
    return None if near is not None else _EXCEL_EPOCH.replace(year=2000) + time


def read_spans(
    sheet: Sheet, rows: Sequence[Row], columns: dict[str, int], near: Sequence[Time | None]
) -> list[tuple[Time | None, Time | None]]:
    """The `start` and `end` of each row. A bare end lies within a day after its start."""
    first, last = columns.get("start"), columns.get("end")
    times = read_times(sheet, [(row, column) for row in rows for column in (first, last)], next(iter(near), None))
    spans: list[tuple[Time | None, Time | None]] = []
    for row, written, end, hint in zip(rows, times[::2], times[1::2], near, strict=True):
        if type(written) is dt.datetime and (end is None or type(end) is dt.datetime) and not sheet.options.zone:
            spans.append((written, end))
            continue
        start = dated(sheet, row, first, written, hint)
        end = dated(sheet, row, last, ending(sheet, end, start), hint)
        if (
            (zone := sheet.options.zone)
            and isinstance(start, dt.datetime)
            and isinstance(end, dt.datetime)
            and end <= start
        ):
            start = local(on_the_wall(start, zone).replace(fold=0), zone)  # The clocks went back during the step.
        spans.append((start, end))
    return spans


def typed_time(text: str, among: Sequence[Time], clock: Clock) -> Time:
    """One time as typed on the command line. A day or an order that it leaves open must follow from `among`."""
    dates = [time for time in among if isinstance(time, dt.datetime)]
    if not dates:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"{shown(text)} is not a number, and the plan counts in minutes") from None
    first, last = (time.replace(tzinfo=None) for time in (min(dates), max(dates)))
    if text.strip().casefold() == "now":
        return clock.local(dt.datetime.now(dates[0].tzinfo).replace(microsecond=0))
    parsed = parse_time(text)
    if isinstance(parsed, dt.timedelta):
        time = on_next_day(parsed, first)
        if time + DAY <= last:
            raise InputError(
                f"the schedule passes {text} on more than one day; add the date, as in '{time:%Y-%m-%d %H:%M}'"
            )
        candidates = [time - DAY, time]
    elif parsed is None:
        raise InputError(f"{shown(text)} is not a date and time such as '{first:%Y-%m-%d %H:%M}'")
    else:
        candidates = [each for order in ORDERS if (each := parsed.time(order))]
    time = min(candidates, key=lambda time: abs(time.replace(tzinfo=None) - first - (last - first) / 2))
    return clock.local(time)
