"""CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice

from sccs_fast.io.tables.headers.meanings import is_familiar
from sccs_fast.io.tables.table import Cell, Page, Row, Table, guarded, row_of
from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError

_DELIMITERS = ",;\t|"


def read_csv(text: str) -> Table:
    if declared := re.match(r'"?sep=([^\r\n"])"?[^\r\n]*(\r\n|\r|\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(text[:100_000], candidate))
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise InputError(f"the table is over the limit of {limits.TABLE_CELLS:,} cells")
    rows: list[Row] = []
    number, has_formulas = 0, '="' in text
    is_plain = text.isascii() and not has_formulas
    # A quote that is never closed would swallow the rows after it. This last row shows whether one did.
    records = _records(text + "\n\x01", delimiter)
    try:
        for number, cells in enumerate(records, 1):
            if not is_plain:
                rows += row_of(number, list(map(_unwrapped, cells)) if has_formulas else cells)
            elif any(tidy := [cell.strip() or None for cell in cells]):  # This is `row_of` for ASCII, and quicker.
                rows.append(Row(number, tidy))
    except csv.Error as error:
        raise InputError(Fault(f"row {number + 1}", f"not valid CSV ({error}); is a quote left open?")) from None
    if rows.pop().cells != ["\x01"]:
        raise InputError(Fault(f"row {number}", "a quote is opened and never closed"))
    return Table(rows, delimiter=delimiter)


def _unwrapped(cell: str) -> str:
    """An export writes `="0058201"` to keep Excel from taking text for a number or a date."""
    return cell[2:-1].replace('""', '"') if cell.startswith('="') and re.fullmatch(r'="([^"]|"")*"', cell) else cell


def _records(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _fitness(text: str, delimiter: str) -> tuple[int, int]:
    """The right delimiter uncovers the header. Counting delimiters instead is fooled by decimal commas."""
    if delimiter not in text and delimiter != _DELIMITERS[0]:  # It could do no better than the first.
        return 0, 0
    rows = islice(_records(text, delimiter), 50)
    return max(((sum(map(is_familiar, row[:200])), len(row)) for row in rows), default=(0, 0))


def csv_line(cells: Sequence[Cell], delimiter: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerow(map(_written, cells))
    return buffer.getvalue()


def csv_bytes(page: Page, delimiter: str = ",") -> bytes:
    """The file starts with a byte-order mark, without which Excel takes UTF-8 for a legacy code page."""
    fine = {
        at for cells in page.rows for at, cell in enumerate(cells) if isinstance(cell, datetime) and cell.microsecond
    }

    def alike(cells: Sequence[Cell]) -> Sequence[Cell]:
        """All times of a column have one format, without which pandas leaves them as text."""
        return [
            c.isoformat(" ", "microseconds") if at in fine and isinstance(c, datetime) else c
            for at, c in enumerate(cells)
        ]

    rows = map(alike, page.rows) if fine else page.rows
    return "".join(csv_line(cells, delimiter) for cells in (page.header, *rows)).encode("utf-8-sig")


def _written(cell: Cell) -> object:
    if isinstance(cell, str):
        return guarded(cell, in_csv=True)
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return cell
