"""The metadata of an .xlsb workbook. The records are those of Microsoft's specification [MS-XLSB]."""

import struct
from collections.abc import Collection, Iterator

from sccs_fast.io.tables.formats.workbooks.metadata import ERRORS, Archive, Metadata, is_percent

_ROW, _SHORT_NUMBER, _FORMAT, _STYLE, _COLUMNS, _SHEET, _CELL_STYLES = 0, 2, 44, 47, 60, 156, 617
_MERGED = 176
_VALUES, _FAILED, _NUMBERS = range(2, 12), (3, 11), (5, 9)


def read_metadata(archive: Archive, names: Collection[str]) -> Iterator[Metadata]:
    links = archive.links(archive.workbook())
    percent = _percent_styles(archive.read(links["styles"])) if links.get("styles") in archive.names else set()
    for kind, body in _records(archive.read(archive.workbook())):
        if kind == _SHEET:
            link, rest = _text(body[8:])
            if (name := _text(rest)[0]) in names:
                yield _walk(Metadata(name), archive.read(links[link]), percent)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its type and its size, in seven bits a byte."""
    at = 0
    while at < len(data):
        head = [0, 0]
        for index in (0, 1):
            for shift in range(0, 28, 7):
                head[index] |= (data[at] & 127) << shift
                at += 1
                if data[at - 1] < 128:
                    break
        yield head[0], data[at : at + head[1]]
        at += head[1]


def _text(body: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * int.from_bytes(body[:4], "little")
    return body[4:end].decode("utf-16-le"), body[end:]


def _percent_styles(data: bytes) -> set[int]:
    codes, formats = {}, list[int]()
    for kind, body in _records(data):
        if kind == _FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _text(body[2:])[0]
        elif kind == _CELL_STYLES:
            formats.clear()  # Those before are named styles.
        elif kind == _STYLE:
            formats.append(int.from_bytes(body[2:4], "little"))
    return {index for index, number in enumerate(formats) if is_percent(number, codes.get(number, ""))}


def _walk(found: Metadata, data: bytes, percent: set[int]) -> Metadata:
    row = 0
    for kind, body in _records(data):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
            if body[11] & 16:
                found.hidden_rows.add(row)
        elif kind == _COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<II", body)
            found.hidden_columns.update(range(first, min(last + 1, 2**14)))
        elif kind == _MERGED:
            top, bottom, column = struct.unpack_from("<III", body)
            found.merged.append((top, bottom, column))
        elif kind in _VALUES:
            column, style = struct.unpack_from("<II", body)
            found.reach(row, column)
            if kind in _FAILED:
                found.texts[row, column] = ERRORS.get(body[8], "#N/A")
            elif style & 0xFFFFFF in percent and kind in (_SHORT_NUMBER, *_NUMBERS):
                found.percentage(
                    row, column, _short(body) if kind == _SHORT_NUMBER else struct.unpack_from("<d", body, 8)[0]
                )
    return found


def _short(body: bytes) -> float:
    """30 bits of an integer or of a float. Two flags say which, and whether they count hundredths."""
    [bits] = struct.unpack_from("<i", body, 8)
    value: float = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return value / 100 if bits & 1 else value
