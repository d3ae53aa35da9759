"""What the readers of workbook metadata share. Rows and columns count from 0."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from sccs_fast.io.account import account
from sccs_fast.io.tables.table import Cell, Row, Table, column_letters, row_of
from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError

UNCALCULATED = "#a formula that Excel has not calculated"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""The errors of formulas, by their codes in the binary formats."""
_DAY_ZERO = {1899: dt.datetime(1899, 12, 31), 1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
_DATES = (dt.date, dt.datetime)
_LATEST_CLOCK = dt.timedelta(days=32)


@dataclass
class Room:
    """The cells that all sheets of one file have taken so far."""

    taken: int = 0


@dataclass
class Metadata:
    sheet: str
    texts: dict[tuple[int, int], Cell] = field(default_factory=dict)
    """Cells to be read as this, whatever calamine makes of them."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The top row, the bottom row and the first column of each merged range that calamine does not report."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    height: int = 0
    width: int = 0
    room: Room = field(default_factory=Room)

    def reach(self, row: int, column: int) -> None:
        """Count a cell with a value. Refuse one so far out that calamine would exhaust the memory."""
        before = self.height * self.width
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        self.room.taken += self.height * self.width - before
        if self.room.taken > limits.TABLE_CELLS:
            cause = f"with this cell the workbook is over the limit of {limits.TABLE_CELLS:,} cells"
            raise InputError(
                Fault(f"sheet {self.sheet}, " * bool(self.sheet) + f"cell {column_letters(column)}{row + 1}", cause)
            )

    def append(self, other: "Metadata", rows: int) -> None:
        """Take over the marks of a table that goes on below this one's `rows`."""
        self.merged += ((top + rows, bottom + rows, column) for top, bottom, column in other.merged)
        self.hidden_rows |= {row + rows for row in other.hidden_rows}

    def table(self, grid: list[list[Any]]) -> Table:
        """The sheet's values with this metadata applied. A cell that is merged downward counts in each of its rows."""
        for (row, column), text in self.texts.items():
            grid += [[] for _ in range(row + 1 - len(grid))]
            _put(grid[row], column, text)
        for top, bottom, column in self.merged:
            for cells in grid[top + 1 : bottom + 1] if top < len(grid) and column < len(grid[top]) else ():
                _put(cells, column, grid[top][column])
        rows: list[Row] = []
        for number, cells in enumerate(grid, 1):
            rows += row_of(number, [_clock(c) if type(c) in _DATES and c.year in _DAY_ZERO else c for c in cells])
        hidden = {row.number for row in rows if row.number - 1 in self.hidden_rows}
        return Table(rows, self.sheet or None, hidden_rows=hidden, hidden_columns=self.hidden_columns)

    def percentage(self, row: int, column: int, value: float) -> None:
        self.texts[row, column] = f"{100 * value:.12g}%"


def _put(cells: list[Any], column: int, value: Cell) -> None:
    cells += [None] * (column + 1 - len(cells))
    cells[column] = value


def _clock(cell: dt.date) -> dt.date | dt.timedelta:
    """A clock time of 24:00 or more comes as a date in the first days of the workbook's calendar."""
    time = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
    since = dt.timedelta(seconds=round((time - _DAY_ZERO[cell.year]).total_seconds()))
    return since if dt.timedelta() <= since < _LATEST_CLOCK else cell


def note_hidden_sheet(name: str) -> None:
    account(f"sheet {name}", "it is hidden, and was not read; unhide it to make it count", noted=True)


def is_percent(number: int, code: str = "") -> bool:
    """Whether a number format shows hundredths. 9 and 10 are the built-in ones."""
    return number in (9, 10) or "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


class Archive:
    """A zipped workbook. Its parts are found whatever their case, and with either kind of slash."""

    def __init__(self, data: bytes) -> None:
        self.zip = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in self.zip.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(f"unpacked, it is over the limit of {limits.UNPACKED_BYTES // 2**20} MB")
        self.names = {_part(name): name for name in self.zip.namelist()}

    def read(self, part: str) -> bytes:
        return self.zip.read(self.names[_part(part)])

    def links(self, part: str) -> dict[str, str]:
        """The parts that a part refers to, by their ids and by their types."""
        folder, name = posixpath.split(part)
        if _part(listing := f"{folder}/_rels/{name}.rels") not in self.names:
            return {}
        return {
            key: _part(posixpath.join("/", folder, link.get("Target", "").replace("\\", "/")))
            for link in ElementTree.fromstring(self.read(listing))
            for key in (link.get("Id", ""), link.get("Type", "").rpartition("/")[2])
        }

    def workbook(self) -> str:
        usual = "xl/workbook.bin" if "xl/workbook.bin" in self.names else "xl/workbook.xml"
        return self.links("").get("officeDocument", usual)


def _part(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").casefold()
