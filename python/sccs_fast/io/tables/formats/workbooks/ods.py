"""The metadata of an .ods workbook."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from sccs_fast.io.tables.formats.workbooks.metadata import UNCALCULATED, Archive, Metadata
from sccs_fast.io.tables.table import ERROR

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MOST_HIDDEN = 2**20
_ERROR_CODE = re.compile(r"#\w+[!?]|\w+: ?5\d\d")
"""An error in the user's language, or one of LibreOffice's own, such as Err:502."""
_DURATION = re.compile(r"P(?:(\d{1,6})D)?T?(?:(\d{1,7})H)?(?:(\d{1,7})M)?(?:(\d{1,7}(?:\.\d+)?)S)?")


def read_metadata(archive: Archive) -> Iterator[Metadata]:
    found, rows, columns = Metadata(""), range(0), range(0)
    for event, element in iterparse(io.BytesIO(archive.read("content.xml")), ("start", "end")):
        if element.tag == f"{_TABLE}table":
            if event == "end":
                yield found
            found, rows, columns = Metadata(element.get(f"{_TABLE}name", "")), range(0), range(0)
        elif event == "end" and element.tag == f"{_TABLE}table-column":
            columns = _next(columns, element, "columns")
            found.hidden_columns.update(_hidden(columns, element))
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            rows = _next(rows, element, "rows")
            found.hidden_rows.update(_hidden(rows, element))
            _cells(found, rows, element)
            element.clear()


def _next(before: range, element: Element, kind: str) -> range:
    """One element stands for a run of equal rows or columns."""
    return range(before.stop, before.stop + int(element.get(f"{_TABLE}number-{kind}-repeated", 1)))


def _hidden(run: range, element: Element) -> range:
    return run[:_MOST_HIDDEN] if element.get(f"{_TABLE}visibility", "visible") != "visible" else range(0)


def _cells(found: Metadata, rows: range, element: Element) -> None:
    columns = range(0)
    for cell in element:
        columns, kind = _next(columns, cell, "columns"), cell.get(f"{_OFFICE}value-type")
        if kind is None and not len(cell) and f"{_TABLE}formula" not in cell.attrib:
            continue
        found.reach(rows[-1], columns[-1])
        below = int(cell.get(f"{_TABLE}number-rows-spanned", 1)) - 1
        for row, column in product(rows, columns):
            found.merged += [(row, row + below, column)] * bool(below)
            if error := _error(cell):
                found.texts[row, column] = error
            elif kind is None and not len(cell):
                found.texts[row, column] = UNCALCULATED
            elif kind == "percentage":
                found.percentage(row, column, float(cell.get(f"{_OFFICE}value", 0)))
            elif kind == "time" and (span := _span(cell.get(f"{_OFFICE}time-value", ""))) >= dt.timedelta(days=1):
                found.texts[row, column] = span


def _error(cell: Element) -> str | None:
    """LibreOffice marks a failed formula. In plain ODF, only the text that the cell shows gives it away."""
    is_marked = cell.get(f"{_CALC}value-type") == "error"
    if not is_marked and f"{_TABLE}formula" not in cell.attrib:
        return None
    text = "".join(cell.itertext()).strip()
    return text if re.fullmatch(ERROR, text) else "#VALUE!" if is_marked or _ERROR_CODE.fullmatch(text) else None


def _span(text: str) -> dt.timedelta:
    """Calamine reads a duration such as PT25H30M00S only if it is below a day."""
    found = _DURATION.fullmatch(text)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()) if found else (0, 0, 0, 0)
    return dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
