"""Reads workbooks: .xlsx, .xls, .xlsb and .ods.

Calamine gives the values. It passes a failed formula off as an empty cell, and knows nothing of percentages or hidden
rows, so each format has a reader for that metadata. One that fails costs a note, never the workbook.
"""

import io
from collections.abc import Collection

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from sccs_fast.io.account import account
from sccs_fast.io.tables.formats.workbooks import ods, xls, xlsb, xlsx
from sccs_fast.io.tables.formats.workbooks.metadata import Archive, Metadata, Room, note_hidden_sheet
from sccs_fast.io.tables.table import Table
from sccs_fast.model.errors import InputError, note

_PASSWORD = "the workbook has a password; save it without one"


def read_workbook(data: bytes, wanted: str | None = None) -> list[Table]:
    """The visible sheets, and the one that is `wanted` even if it is hidden."""
    try:
        archive = Archive(data) if data.startswith(b"PK") else None
        if _is_encrypted(data, archive):
            raise InputError(_PASSWORD)
        # Calamine lays out all sheets of an .ods on opening it, so their size must be known before.
        is_ods = archive is not None and "content.xml" in archive.names
        early = _metadata_by_sheet(data, archive, ()) if is_ods else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = []
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                account(f"sheet {about.name}", "not read, since it holds no cells")
            elif about.visible == SheetVisibleEnum.Visible or about.name.casefold() == (wanted or "").casefold():
                names.append(about.name)
            else:
                note_hidden_sheet(about.name)
        by_sheet = _metadata_by_sheet(data, archive, names) if early is None else early
        return [_table(book, by_sheet.get(name) or Metadata(name), is_ods) for name in names]
    except PasswordError:
        raise InputError(_PASSWORD) from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file raises many things, among them calamine's PanicException.
        locked = not data.startswith(b"PK") and xls.is_encrypted(data)
        raise InputError(_PASSWORD if locked else f"it is not a readable workbook ({error})") from None


def _is_encrypted(data: bytes, archive: Archive | None) -> bool:
    """Calamine loses this cause when it is given bytes. Excel wraps a locked workbook in a file of the old format."""
    if archive is None:
        return all(name.encode("utf-16-le") in data for name in ("EncryptedPackage", "EncryptionInfo"))
    return "meta-inf/manifest.xml" in archive.names and b"encryption-data" in archive.read("META-INF/manifest.xml")


def _metadata_by_sheet(data: bytes, archive: Archive | None, names: Collection[str]) -> dict[str, Metadata]:
    by_sheet: dict[str, Metadata] = {}
    try:
        if archive is None:
            found = xls.read_metadata(data, names)
        elif "content.xml" in archive.names:
            found = ods.read_metadata(archive)
        else:
            found = (xlsb if archive.workbook().endswith(".bin") else xlsx).read_metadata(archive, names)
        room = Room()
        for metadata in found:
            size, metadata.room = (metadata.height, metadata.width), room
            metadata.height = metadata.width = 0
            metadata.reach(size[0] - 1, size[1] - 1)  # The limit is the whole file's.
            by_sheet[metadata.sheet] = metadata
    except InputError:
        raise
    except Exception:
        note("the workbook could not be searched for failed formulas, which would pass for empty cells")
    return by_sheet


def _table(book: CalamineWorkbook, metadata: Metadata, is_ods: bool) -> Table:
    """Calamine refuses to look for the merged cells of an .ods. Its metadata has them."""
    sheet = book.get_sheet_by_name(metadata.sheet, load_merged_cells=not is_ods)
    metadata.reach(*sheet.end or (0, 0))
    if not is_ods:
        metadata.merged += ((top, bottom, column) for (top, column), (bottom, _) in sheet.merged_cell_ranges)
    return metadata.table(sheet.to_python(skip_empty_area=False))
