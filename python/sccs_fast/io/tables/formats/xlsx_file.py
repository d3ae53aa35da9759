"""Writes Excel workbooks."""

import datetime as dt
import io
from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

from sccs_fast.io.tables.table import Cell, Page, guarded

_WIDEST = 90
_A4 = 9
_MOST_COLUMNS_UPRIGHT = 8


def xlsx_bytes(pages: Sequence[Page]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for page in pages:
            sheet = book.add_worksheet(page.name)
            for column in range(len(page.header)):
                _write_column(book, sheet, page, column)
            if page.is_list:
                sheet.autofilter(0, 0, len(page.rows), len(page.header) - 1)
            sheet.freeze_panes(1, int(page.is_list))
            _set_up_printing(sheet, page)
    return buffer.getvalue()


def _set_up_printing(sheet: Any, page: Page) -> None:
    if page.printed is not None:
        sheet.print_area(0, 0, len(page.rows), page.printed - 1)
    if page.printed is None or page.printed > _MOST_COLUMNS_UPRIGHT:
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.4, right=0.4, top=0.4, bottom=0.6)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    sheet.set_footer("&L&F: &A&R&P / &N")


def _write_column(book: Any, sheet: Any, page: Page, column: int) -> None:
    """Numbers stand to the right, with the same decimals. Times show seconds only if they have any."""
    name, cells, filtered = page.header[column], [_exact(row[column]) for row in page.rows], page.is_list
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    times = [cell for cell in cells if isinstance(cell, dt.datetime)]
    is_text = not numbers or any(isinstance(cell, str) for cell in cells) or bool(times)
    style = {"align": "left" if is_text else "right", "indent": 1 + (filtered and not is_text), "valign": "top"}
    decimals = next(
        (n for n in range(3) if all(round(each, n) == round(each, 6) for each in numbers)), 2 if filtered else 0
    )
    plain = book.add_format(style | ({"num_format": "0." + "0" * decimals} if decimals and filtered else {}))
    if column in page.shares:
        decimals = next(
            (n for n in range(4) if all(round(100 * each, n) == round(100 * each, 6) for each in numbers)), 4
        )
        plain = book.add_format(style | {"num_format": f"0{'.' * bool(decimals)}{'0' * decimals}%"})
    pattern = "yyyy-mm-dd hh:mm" + ":ss" * any(time.second or time.microsecond for time in times)
    clock, wrapped = book.add_format(style | {"num_format": pattern}), book.add_format(style | {"text_wrap": True})
    header = book.add_format(style | {"bold": True, "bg_color": "#DDE5EE", "bottom": 1})
    sheet.write_string(0, column, guarded(name, in_csv=False), header)
    widest = max((_width(cell) for cell in cells[:200]), default=0)
    sheet.set_column(column, column, min(max(_width(name) + 2, widest) + 4, _WIDEST))
    for row, cell in enumerate(cells, 1):
        if isinstance(cell, str):
            is_long = _WIDEST < len(cell) + 4 < 10 * _WIDEST
            sheet.write_string(row, column, guarded(cell, in_csv=False), wrapped if is_long else plain)
        elif isinstance(cell, dt.datetime):
            sheet.write_datetime(row, column, cell, clock)
        elif cell is not None:
            sheet.write(row, column, cell, plain)


def _width(cell: Cell) -> int:
    text = (
        f"{cell:.2f}"
        if isinstance(cell, float)
        else str(cell or "")[: 19 if isinstance(cell, dt.datetime) else _WIDEST]
    )
    return sum(1 + (east_asian_width(character) in "WF") for character in text)


def _exact(cell: Cell) -> Cell:
    """What a cell cannot hold exactly is written as text: a 17th digit, a microsecond, a time zone."""
    if isinstance(cell, dt.datetime) and (cell.tzinfo or cell.microsecond % 10_000 or cell.year < 1901):
        return cell.isoformat(" ")
    return repr(cell) if isinstance(cell, float) and float(f"{cell:.16G}") != cell else cell
