"""A grid of cells, whatever file it came from, and how text is kept as text in one."""

import datetime as dt
import json
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Cell = str | float | bool | dt.date | dt.time | dt.timedelta | None

ERROR = r"#(N/A|[A-Z/0]+[!?]|a formula .*)"
"""What a spreadsheet shows where a formula has failed."""

ROWS_PER_PART = 10**8

_FORMULA = re.compile(r"'*[=+\-@＝＋－＠]")
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
# What a spreadsheet or a reader would change: spaces at the ends, control characters, Excel's own escapes.
_FRAGILE = re.compile(
    rf"^$|^[\s{_INVISIBLE}]|[\s{_INVISIBLE}]$|[\x00-\x1f\x85\u2028\ufffe\uffff]|_x[0-9A-Fa-f]{{4}}"
    rf"|^<r>|^{ERROR}$"
)


class Row(NamedTuple):
    number: int
    """The row's number, as a spreadsheet shows it."""
    cells: Sequence[Cell]

    def __call__(self, column: int | None) -> Cell:
        """The cell in a column, or None if the row or the table lacks it."""
        return self.cells[column] if column is not None and column < len(self.cells) else None

    def with_cell(self, column: int, cell: Cell) -> "Row":
        before = [*self.cells[:column], *[None] * (column - len(self.cells))]
        return Row(self.number, [*before, cell, *self.cells[column + 1 :]])


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    """The rows, without the blank ones."""
    sheet: str | None = None
    delimiter: str | None = None
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    titles: Mapping[int, str] = field(default_factory=dict)
    """The headers as written, of the columns whose header has been replaced by its meaning."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """By title, the roles that the shop states, or that a reading has settled. `extra` stands for none."""
    file: str | None = None
    """The name of its file, if several are read together."""
    parts: Sequence[str] = ()
    """If it was stacked from several tables, their labels. A row's number then also says which it came from."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.file, self.sheet and f"sheet {self.sheet}"]))

    def origin(self, number: int) -> tuple[str, int]:
        """The part that a row came from, if there are parts, and its number there."""
        return (self.parts[number // ROWS_PER_PART], number % ROWS_PER_PART) if self.parts else ("", number)


class Page(NamedTuple):
    """A table to be written."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    is_list: bool = False
    """Whether its rows may be filtered and sorted."""
    shares: Sequence[int] = ()
    """The columns that a workbook shows as percentages."""
    printed: int | None = None
    """If only so many columns, from the left, go on paper. A few go on upright pages."""


def row_of(number: int, cells: Sequence[Any]) -> list[Row]:
    """A row with its text trimmed and its empty cells None, in a list that is empty if they all are."""
    tidy = [
        cell
        if not isinstance(cell, str)
        else (cell if cell.isascii() else cell.strip().strip(_INVISIBLE)).strip() or None
        for cell in cells
    ]
    return [Row(number, tidy)] if tidy.count(None) < len(tidy) else []


def column_letters(column: int) -> str:
    """As a spreadsheet names the column with this index."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def guarded(text: str, *, in_csv: bool) -> str:
    """Text in a form that survives a spreadsheet. `text_of` undoes it."""
    if _FRAGILE.search(text) or _unquoted(text) != text:
        return json.dumps(text).replace("_x", "\\u005fx")
    formula = _FORMULA.match(text) and (in_csv or text.startswith("'"))
    return f"'{text}" if formula else text


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        if cell[:1] not in "'\"":
            return cell
        return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else _unquoted(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return "" if cell is None else str(cell)


def _unquoted(text: str) -> str:
    """Quotes are taken off only where `guarded` would have put them on."""
    if text.startswith('"') and text.endswith('"'):
        with suppress(ValueError):
            inner: str = json.loads(text)
            if _FRAGILE.search(inner) or _unquoted(inner) != inner:
                return inner
    return text
