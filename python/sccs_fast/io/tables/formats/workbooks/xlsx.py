"""The metadata of an .xlsx workbook."""

import io
import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

from sccs_fast.io.tables.formats.workbooks.metadata import UNCALCULATED, Archive, Metadata, is_percent
from sccs_fast.model import limits

_REFERENCE = re.compile(r"([A-Za-z]{1,3})(\d+)")
_NOTABLE = (b'"e"', b"'e'", b"<f>", b"<f ", b":f>", b":f ", b'hidden="1', b'hidden="t', b"hidden='")
_TRUE = ("1", "true")


def read_metadata(archive: Archive, names: Collection[str]) -> Iterator[Metadata]:
    book, links = fromstring(archive.read(archive.workbook())), archive.links(archive.workbook())
    percent = (
        _percent_styles(fromstring(archive.read(links["styles"]))) if links.get("styles") in archive.names else set()
    )
    # A program that writes formulas without working them out stores 0, and asks Excel to calculate on opening.
    stale = any(setting.get("fullCalcOnLoad") in _TRUE for setting in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind(".//{*}sheet"):
        if (name := sheet.get("name", "")) in names:
            found = Metadata(name)
            text = archive.read(links[next(value for key, value in sheet.items() if key.endswith("}id"))])
            if percent or any(mark in text for mark in _NOTABLE) or _may_be_too_large(text):
                _walk(found, text, percent, stale=stale)
            yield found


def _percent_styles(styles: Element) -> set[str]:
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = (style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index) for index, number in enumerate(formats) if is_percent(int(number), codes.get(number, ""))}


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _may_be_too_large(text: bytes) -> bool:
    columns = set(re.findall(rb""" r=["']([A-Za-z]{1,3})""", text))
    rows = re.findall(rb"""row r=["'](\d+)""", text) or [b"%d" % limits.TABLE_CELLS]
    width = max((_column(letters.decode()) + 1 for letters in columns), default=limits.TABLE_CELLS)
    return width * max(map(int, rows)) > limits.TABLE_CELLS


def _walk(found: Metadata, text: bytes, percent: set[str], *, stale: bool) -> None:
    """A row or a cell that does not say where it is follows the one before."""
    row = -1
    for _, element in iterparse(io.BytesIO(text)):
        if (tag := element.tag.rpartition("}")[2]) == "col" and element.get("hidden") in _TRUE:
            found.hidden_columns.update(range(int(element.get("min", 1)) - 1, min(int(element.get("max", 0)), 2**14)))
        elif tag == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            if element.get("hidden") in _TRUE:
                found.hidden_rows.add(row)
            for cell in element:
                place = _REFERENCE.fullmatch(cell.get("r", ""))
                row, column = (int(place[2]) - 1, _column(place[1])) if place else (row, column + 1)
                if len(cell):
                    found.reach(row, column)
                    parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
                    value, kind = parts.get("v"), cell.get("t", "n")
                    if kind == "e":
                        found.texts[row, column] = value or "#N/A"
                    elif "f" in parts and not _is_calculated(parts, kind, stale=stale):
                        found.texts[row, column] = UNCALCULATED
                    elif value and kind == "n" and cell.get("s") in percent:
                        found.percentage(row, column, float(value))
            element.clear()


def _is_calculated(parts: dict[str, str | None], kind: str, *, stale: bool) -> bool:
    """A formula that gives text may give an empty one, but it then has an element for it."""
    if kind != "n":
        return "v" in parts or "is" in parts
    return bool(value := parts.get("v")) and not (stale and float(value or 0) == 0)
