"""Tells columns and rows by what they hold, whatever their headers and labels say."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

from sccs_fast.io.account import account, state
from sccs_fast.io.tables.cells.time_text import parse_time
from sccs_fast.io.tables.headers.meanings import EXTRA, folded, role_of, status_of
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


def role_columns(sheet: Sheet, columns: Iterable[int]) -> dict[str, int]:
    """The column of each role. What the shop states outranks what a header proposes."""
    titles, stated = {c: sheet.title(c).removeprefix(EXTRA) for c in sorted(columns, reverse=True)}, sheet.table.roles
    found = {role: c for c, title in titles.items() if title not in stated and (role := role_of(title))}
    return found | {stated[title]: c for c, title in titles.items() if stated.get(title, "extra") != "extra"}


class Mark(NamedTuple):
    status: str
    """`cancelled`, `aborted`, `planned` or `returned`."""
    text: str


def marked_rows(sheet: Sheet, columns: Iterable[int], codes: Mapping[str, str], rows: Sequence[Row]) -> dict[int, Mark]:
    """By number, the rows that a status or a flag in one of these columns marks. `codes` are the shop's."""
    found: dict[int, Mark] = {}
    for column in columns:
        title, cells = sheet.title(column).removeprefix(EXTRA), set(sheet.column(column)) - {None}
        if len(cells) > _SAMPLE and title not in sheet.table.roles:  # A status has few values.
            continue
        role, texts = sheet.table.roles.get(title) or role_of(title), {cell: text_of(cell) for cell in cells}
        if role in ("deleted", "returned"):
            flag = "cancelled" if role == "deleted" else role
            own = {cell: flag for cell, text in texts.items() if ANSWERS.get(text.casefold()) or text == "\x01"}
        else:
            given = codes if role == "status" else {}
            said = {cell: given.get(folded(text) or text) or status_of(text) for cell, text in texts.items()}
            own = {cell: status for cell, status in said.items() if status not in (None, "done") and status}
        marked = [row for row in rows if row(column) in own] if own else []
        if role in ("status", "deleted", "returned", "event"):
            news = {row.number: Mark(own[row(column)], f"{title}: {texts[row(column)]}") for row in marked}
            found = news | {n: mark for n, mark in found.items() if n not in news or mark.status == "cancelled"}
            for cell in (cell for cell in cells if role == "status"):
                state("codes.status", texts[cell], own.get(cell, "done"))
        elif first := next((row for row in marked if own[row(column)] in ("cancelled", "aborted")), None):
            text = f"{shown(first(column))} leaves no row out, since the column is not named status"
            account(sheet.place(first, column), text, noted=True)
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
