"""The columns of times of a log, as minutes on one clock.

A long log has few days and few clock times. So each day is read once, as any other cell is, and the rest is looked up.
Where the shop names its time zone, these are minutes as the plant's clocks show them; `clock_changes` makes them true.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sccs_fast.io.tables.cells.dates import Spot, dated, midnight, read_clocks, read_days, read_times
from sccs_fast.io.tables.cells.time_text import days_of
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, text_of
from sccs_fast.model.clock import DAY, Clock
from sccs_fast.model.errors import InputError
from sccs_fast.model.zones import on_the_wall

_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_MINUTE = dt.timedelta(minutes=1)

Folds = dict[tuple[int, float], set[int]]
"""By row and minute: which of two equal clock times the cells are, where their offsets from UTC tell."""
Split = tuple[object, float]
"""What a cell shares with others, and the minutes that it adds to that."""


class Times(NamedTuple):
    clock: Clock
    columns: dict[int, list[float | None]]
    bare: bool
    """Whether some were clock times, and whether some of those had no date beside them."""
    undated: bool
    folds: Folds


class _Splitter:
    def __init__(self) -> None:
        self.clocks: dict[str, float] = {}
        self.days: dict[str, tuple[str]] = {}

    def column(self, cells: Sequence[Cell]) -> list[Split | None]:
        """Most cells have a day and a clock time that have both been seen before."""
        found: list[Split | None] = []
        days, clocks = self.days, self.clocks
        for cell in cells:
            if type(cell) is str:
                day, _, clock = cell.rpartition(" ") if cell[10:11] != "T" else cell.partition("T")
                is_known = day in days and clock in clocks
                found.append((days[day], clocks[clock]) if is_known else self.text(cell, day, clock))
            elif isinstance(cell, dt.datetime) and not cell.tzinfo and not cell.microsecond:
                found.append(((cell.toordinal(),), 60 * cell.hour + cell.minute + cell.second / 60))
            else:
                found.append(None if cell is None else (cell, 0))
        return found

    def text(self, cell: str, day: str, clock: str) -> Split:
        if not (parts := _CLOCK.fullmatch(clock)) or (day and not (len(day) < 12 and days_of(day))):
            return cell, 0
        self.clocks[clock] = 60 * int(parts[1]) + int(parts[2]) + int(parts[3] or 0) / 60
        return self.days.setdefault(day, (day,)), self.clocks[clock]


def read_columns(sheet: Sheet, columns: Sequence[int], date: int | None, near: dt.datetime | None) -> Times:
    """All columns are read at once, since together they show the order of a date."""
    split, rows, zone = _Splitter(), sheet.rows, sheet.options.zone
    near = on_the_wall(near, zone)
    cells = {column: split.column(sheet.column(column)) for column in columns}
    samples: dict[object, tuple[Spot, float]] = {}
    for column, own in cells.items():
        for row, cell in zip(rows, own, strict=True):
            if cell and cell[0] not in samples:
                samples[cell[0]] = (row, column), cell[1]
    dates = [] if date is None else read_days(sheet, rows, date, near)
    known = len(sheet.faults)
    spots = [spot for spot, _ in samples.values()]
    written = dict(zip(samples, (read_clocks if any(dates) else read_times)(sheet, spots, near), strict=True))
    with_offsets = {key for key, time in written.items() if zone and isinstance(time, dt.datetime) and time.tzinfo}
    written = {key: on_the_wall(time, zone) for key, time in written.items()}
    # A doubt concerns the whole table, so it is raised once and not for each cell.
    causes = {fault.place: fault.cause for fault in sheet.faults[known:] if fault not in sheet.doubts}

    clocks = {key: time / _MINUTE - samples[key][1] for key, time in written.items() if isinstance(time, dt.timedelta)}
    first = next(
        (time for time in (*written.values(), *dates) if isinstance(time, dt.datetime)), near if clocks else None
    )
    if clocks and first is None:
        spot, _ = samples[next(iter(clocks))]
        first = _date_time(dated(sheet, *spot, dt.timedelta(), None))
    clock, bases = Clock(first and midnight(first)), {}
    for key, time in written.items():
        spot, minutes = samples[key]
        try:
            if time is not None and not isinstance(time, dt.timedelta):
                bases[key] = round(clock.minutes(time) - minutes) if minutes else clock.minutes(time)
        except InputError as error:
            sheet.fail(*spot, causes.setdefault(sheet.place(*spot), str(error)))
    found = {
        column: [None if c is None or c[0] not in bases else bases[c[0]] + c[1] for c in own]
        for column, own in cells.items()
    }
    if bad := {
        key: cause for key, (spot, _) in samples.items() if causes and (cause := causes.get(sheet.place(*spot)))
    }:
        for column, own in cells.items():
            for row, cell in zip(rows, own, strict=True):
                if cell and cell[0] in bad and (spot := samples[cell[0]][0]) != (row, column):
                    sheet.fail(row, column, bad[cell[0]].replace(text_of(spot[0](spot[1])), text_of(row(column))))
    undated = bool(clocks) and _add_clock_times(
        cells,
        clocks,
        found,
        [None if day is None else clock.minutes(clock.local(day)) for day in dates],
        None if near is None else clock.minutes(near),
    )
    folds: Folds = defaultdict(set)
    for column in columns if with_offsets else ():
        for row, cell, minute in zip(rows, cells[column], found[column], strict=True):
            if (
                cell
                and cell[0] in with_offsets
                and minute is not None
                and isinstance(wall := written[cell[0]], dt.datetime)
            ):
                folds[row.number, minute].add(wall.fold)
    return Times(clock, found, bool(clocks), undated, folds)


def _date_time(time: object) -> dt.datetime | None:
    return time if isinstance(time, dt.datetime) else None


def _add_clock_times(
    cells: dict[int, list[Split | None]],
    clocks: dict[object, float],
    found: dict[int, list[float | None]],
    dates: list[float | None],
    near: float | None,
) -> bool:
    """A clock time is on the day of its row's other times, or of the last date given. Return whether any had none."""
    day, undated = None, False
    for index, row in enumerate(zip(*cells.values(), strict=True)):
        full = next((time // DAY * DAY for own in found.values() if (time := own[index]) is not None), None)
        day = next((each for each in (full, dates[index] if dates else None, day) if each is not None), None)
        for column, cell in zip(cells, row, strict=True):
            if cell and cell[0] in clocks:
                time = clocks[cell[0]] + cell[1]
                undated |= day is None and near is None
                found[column][index] = time + (
                    day if day is not None else DAY * round((near - time) / DAY) if near is not None else 0
                )
    return undated
