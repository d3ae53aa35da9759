"""Tells columns and rows by what they hold, whatever their headers and labels say."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from statistics import fmean, median

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.time_text import parse_time
from sccs_fast.io.tables.headers.meanings import EXTRA, folded, is_status, means_cancelled
from sccs_fast.io.tables.headers.words import ANSWERS
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.errors import listed, note, shown

_SAMPLE = 50
_ROUNDING = 0.51
_SUMMARIES = (fmean, median, max, min)


def is_time(cell: Cell) -> bool:
    if isinstance(cell, str):
        return len(cell) < 80 and parse_time(cell) is not None
    return isinstance(cell, dt.date | dt.time | dt.timedelta)


def is_clock(cell: Cell) -> bool:
    return isinstance(parse_time(cell) if isinstance(cell, str) else cell, dt.time | dt.timedelta)


def number_in(cell: Cell) -> float | None:
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if re.fullmatch(r"[0-9]{1,12}([.,][0-9]+)?", cell) else None
    return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def holds_times(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column)[:_SAMPLE]
    return bool(cells) and all(map(is_time, cells))


def note_carried(sheet: Sheet, deadlines: Sequence[int]) -> None:
    """Note a carried column that looks like a limit, since a planner may expect it to be kept."""
    several = len(deadlines) > 1
    titles = f"column{'s' * several} {listed(map(sheet.title, deadlines))} {'are' if several else 'is'}"
    note(f"{titles} only carried along: --move-casts reads due times and windows from due, earliest and latest")


def holds_minutes(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column)
    return bool(cells) and all((number := number_in(cell)) is not None and number < 1000 for cell in cells)


def holds_words(sheet: Sheet, column: int) -> bool:
    """Whether a column that could have minutes holds words instead, such as the names of machines."""
    cells = sheet.cells(column)
    return bool(cells) and not any(re.match(r"[\d{]|.*=", text_of(cell)) for cell in cells)


def holds_names(sheet: Sheet, column: int, names: Collection[str]) -> bool:
    """Whether a column holds the given names. Names that are bare numbers prove nothing."""
    found = {folded(text_of(cell)) for cell in sheet.cells(column)}
    return bool(found) and found <= {folded(name) for name in names if not name.isdecimal()}


def numbers_rows(casts: Sequence[Sequence[Row]], column: int) -> bool:
    """Whether a column counts the rows from 1, within each cast or through the whole table."""

    def counts(rows: Sequence[Row]) -> bool:
        return sorted(number_in(row(column)) or 0 for row in rows) == list(range(1, len(rows) + 1))

    return all(map(counts, casts)) or counts([row for rows in casts for row in rows])


def cancelled_rows(sheet: Sheet, columns: Iterable[int]) -> dict[int, str]:
    """The rows that a status or a flag in one of these columns calls off: their numbers, each with its mark."""
    found: dict[int, str] = {}
    for column in columns:
        title = sheet.title(column).removeprefix(EXTRA)
        cells, is_flag = set(sheet.column(column)), means_cancelled(title)
        if len(cells) > _SAMPLE:  # A status has few values.
            continue
        marks = {c for c in cells if (ANSWERS.get(text_of(c).casefold()) if is_flag else means_cancelled(text_of(c)))}
        rows = [row for row in sheet.rows if row(column) in marks] if marks else []
        if is_flag or is_status(title):
            found |= {row.number: f"{title}: {text_of(row(column))}" for row in rows}
        elif rows:
            text = f"{shown(rows[0](column))} leaves no row out, since the column is not named status"
            account(sheet.place(rows[0], column), text, noted=True)
    return found


def summary_rows(rows: Sequence[Row], charge: int, cast: int, timed: Sequence[int]) -> set[int]:
    """The numbers of the rows that hold a sum or an average of others: of those of one cast, or of all.

    A real heat may happen to be the average, so the row's name must also be unlike a heat's.
    """
    shapes = [_shape(row(charge)) for row in rows]
    usual = max(("code", "number", "word"), key=shapes.count)
    found: set[int] = set()
    heats = [row for row, shape in zip(rows, shapes, strict=True) if shape == usual]
    block: list[Row] = []
    for index, (row, shape) in enumerate(zip(rows, shapes, strict=True)):
        counted = shape == "number" and number_in(row(charge)) in (len(block), len(heats) - 1)
        whole = heats if min(index, len(rows) - index) < _SAMPLE else []
        if (shape != usual or counted) and any(
            _sums_up(row, each, timed, only_sums=shape == usual) for each in (block, whole)
        ):
            found.add(row.number)
        elif shape == usual:
            block = [*block[-999:], row] if block and row(cast) in (None, block[0](cast)) else [row]
    return found


def _shape(name: Cell) -> str:
    text = text_of(name)
    return "none" if not text else "number" if text.isdecimal() else "code" if re.search(r"\d", text) else "word"


def _sums_up(row: Row, others: Sequence[Row], timed: Sequence[int], *, only_sums: bool = False) -> bool:
    values = {column: value for column in timed if (value := number_in(row(column)))}
    others = [other for other in others if other is not row]
    columns = {column: [value for other in others if (value := number_in(other(column)))] for column in values}
    if len(values) < 2 or not all(columns.values()) or len(others) < 2:
        return False
    varied = any(len(set(column)) > 1 for column in columns.values())
    kinds: list[Callable[[list[float]], float]] = (
        [sum] if only_sums or not varied else [sum, *_SUMMARIES, len, lambda column: sum(column) / len(others)]
    )
    return any(all(abs(kind(columns[c]) - value) < _ROUNDING for c, value in values.items()) for kind in kinds)
