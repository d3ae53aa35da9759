"""Tables in a web page, a web archive or Excel 2003's XML. Many systems export these under the name .xls.

No entity is expanded and nothing is fetched: the XML parser is told so, and a document that declares entities
is refused.
"""

import datetime as dt
import email
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from lxml import etree
from selectolax.lexbor import LexborHTMLParser, LexborNode

from sccs_fast.io.tables.formats.workbooks.metadata import UNCALCULATED, Metadata, Room, is_percent, note_hidden_sheet
from sccs_fast.io.tables.table import Cell, Table
from sccs_fast.io.text import decode
from sccs_fast.model.errors import Fault, InputError

_SHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]+(E[-+]\d+)?")
_MOST_TAGS = 2_000_000
"""A browser's tree takes some hundred bytes for each cell."""
_MOST_SPANNED = 2**14
_DAY_ZERO = dt.date(1899, 12, 31)

Grid = list[list[Cell]]


def read_markup(data: bytes, encoding: str | None) -> list[Table]:
    room = Room()
    if re.match(rb"(\xef\xbb\xbf)?\s*(MIME-Version|From|Content-Type):", data, re.IGNORECASE):
        return _with_names(
            [table for text in _pages(data, encoding) for table in _html_tables(text, room)], "web archive"
        )
    text = _text(data, encoding)
    if re.search(r"<!ENTITY", text, re.IGNORECASE):
        raise InputError("it declares XML entities, which are never expanded; save it as .xlsx or .csv")
    if re.search(r"<(\w+:)?Workbook\b", text[:5000]) and _SHEET.strip("{}") in text[:5000]:
        return list(_xml_sheets(text, room))
    return _with_names(list(_html_tables(text, room)), "web page or an XML file")


def _text(data: bytes, encoding: str | None, declared: str | None = None) -> str:
    """What the file declares counts, unless its bytes prove it wrong."""
    declared = declared or (found[1].decode() if (found := _CHARSET.search(data[:2000])) else None)
    if declared and not encoding and not declared.casefold().startswith("utf"):
        # Browsers take these names for the larger code pages, and so the files that declare them use those.
        with suppress(InputError):
            return decode(data, {"gb2312": "gb18030", "iso-8859-1": "cp1252"}.get(declared.casefold(), declared))
    return decode(data, encoding)


def _pages(data: bytes, encoding: str | None) -> Iterator[str]:
    for part in email.message_from_bytes(data.removeprefix(b"\xef\xbb\xbf").lstrip()).walk():
        if part.get_content_type() == "text/html" and isinstance(body := part.get_payload(decode=True), bytes):
            yield _text(body, encoding, part.get_content_charset())


def _with_names(found: list[tuple[Metadata, Grid]], kind: str) -> list[Table]:
    """One table needs no name. Several go by their captions, or else by their numbers."""
    found = [
        (metadata, grid) for metadata, grid in found if sum(any(cells) for cells in grid) > 1 and metadata.width > 1
    ]
    if not found:
        raise InputError(f"it is a {kind} with no table in it; save it as .xlsx or .csv")
    for before, (metadata, grid) in reversed(list(pairwise(found))):  # A report repeats its header on each page.
        if grid[0] == before[1][0] and metadata.sheet == before[0].sheet:
            before[0].append(metadata, len(before[1]))
            before[1].extend(grid)
            found = [pair for pair in found if pair[0] is not metadata]
    for number, (metadata, _) in enumerate(found, 1):
        metadata.sheet = (metadata.sheet or str(number)) if len(found) > 1 else ""
    return [metadata.table(grid) for metadata, grid in found]


def _parsed(text: str, parser: Any) -> Any:
    try:
        return etree.fromstring(text.lstrip().encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(Fault(f"line {error.lineno}", f"it is XML, but not well formed: {error.msg}")) from None


def _html_tables(text: str, room: Room) -> Iterator[tuple[Metadata, Grid]]:
    """Lexbor builds the tree that a browser builds, whatever tags are misplaced or left open."""
    if len(re.findall("<t[dh]", text, re.IGNORECASE)) > _MOST_TAGS:
        raise InputError(f"the page is over the limit of {_MOST_TAGS:,} cells; save it as .xlsx or .csv")
    page = LexborHTMLParser(text)
    page.strip_tags(["script", "style"], recursive=True)
    for line_break in page.css("br"):
        line_break.replace_with(" ")
    for table in page.css("table"):
        caption = next((" ".join(child.text().split()) for child in table.iter() if child.tag == "caption"), "")
        metadata, grid = Metadata(caption, room=room), Grid()
        covered: dict[int, int] = {}
        for row, element in enumerate(own for section in table.iter() for own in section.iter() if own.tag == "tr"):
            grid.append(cells := list[Cell]())
            if _HIDDEN.search(element.attributes.get("style") or ""):
                metadata.hidden_rows.add(row)
            for cell in (cell for cell in element.iter() if cell.tag in ("td", "th")):
                while covered.get(len(cells), -1) >= row:
                    cells.append(None)
                attributes = cell.attributes
                down, across = (_count(attributes.get(name), 1) for name in ("rowspan", "colspan"))
                if down > 1:
                    metadata.merged.append((row, row + down - 1, len(cells)))
                    covered |= dict.fromkeys(range(len(cells), len(cells) + across), row + down - 1)
                metadata.reach(row, len(cells) + across - 1)
                cells += [_html_cell(cell, attributes.get("x:num")), *[None] * (across - 1)]
        yield metadata, grid


def _count(text: str | None, least: int) -> int:
    return min(max(int(text), least), _MOST_SPANNED) if text and text.isdecimal() and len(text) < 10 else least


def _html_cell(cell: LexborNode, exact: str | None) -> Cell:
    """Excel shows a number rounded, and keeps it `exact` beside that."""
    if (first := cell.first_child) and (first.next or first.first_child) and cell.css_first("table"):
        return None
    text = " ".join(cell.text().split())
    with suppress(ValueError):
        if exact and _NUMBER.fullmatch(text) and not re.match(r"0\d|.*\..*\.", text):
            return float(exact)
    return text


def _xml_sheets(text: str, room: Room) -> Iterator[Table]:
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, load_dtd=False)
    root = _parsed(text, parser)
    codes = {
        each.getparent().get(f"{_SHEET}ID"): each.get(f"{_SHEET}Format", "")
        for each in root.iter(f"{_SHEET}NumberFormat")
    }
    percent = {style for style, code in codes.items() if code == "Percent" or is_percent(0, code)}
    for sheet in root.iter(f"{_SHEET}Worksheet"):
        metadata, grid = Metadata(_attribute(sheet, "Name") or "", room=room), Grid()
        if "Hidden" in (sheet.findtext("{*}WorksheetOptions/{*}Visible") or ""):
            note_hidden_sheet(metadata.sheet)
            continue
        try:
            for element in sheet.iter(f"{_SHEET}Row"):
                _xml_row(element, metadata, grid, percent)
        except (ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(Fault(f"sheet {metadata.sheet}, row {len(grid)}", f"it is not valid ({error})")) from None
        yield metadata.table(grid)


def _attribute(element: Any, name: str) -> str | None:
    value: str | None = element.get(f"{_SHEET}{name}", element.get(name))
    return value


def _xml_row(element: Any, metadata: Metadata, grid: Grid, percent: set[str]) -> None:
    """A row or a cell that has no index follows the one before."""
    row = max(len(grid), int(_attribute(element, "Index") or 0) - 1)
    metadata.reach(row, 0)
    grid += [[] for _ in range(row + 1 - len(grid))]
    if _attribute(element, "Hidden") == "1":
        metadata.hidden_rows.add(row)
    cells = grid[row]
    for cell in element.iterchildren(f"{_SHEET}Cell"):
        column = max(len(cells), int(_attribute(cell, "Index") or 0) - 1)
        metadata.reach(row, column + (across := _count(_attribute(cell, "MergeAcross"), 0)))
        cells += [*[None] * (column - len(cells)), value := _xml_cell(cell), *[None] * across]
        if down := _count(_attribute(cell, "MergeDown"), 0):
            metadata.merged.append((row, row + down, column))
        if isinstance(value, float) and _attribute(cell, "StyleID") in percent:
            metadata.percentage(row, column, value)


def _xml_cell(cell: Any) -> Cell:
    if (data := cell.find(f"{_SHEET}Data")) is None:
        return UNCALCULATED if _attribute(cell, "Formula") else None
    text, kind = "".join(data.itertext()), _attribute(data, "Type")
    with suppress(ValueError):
        if kind == "Number":
            return float(text)
        if kind == "DateTime":
            time = dt.datetime.fromisoformat(text)
            return time.time() if time.date() == _DAY_ZERO else time
    return text
