"""The metadata of an .xls workbook."""

import io
from collections.abc import Collection, Iterator

from sccs_fast.io.tables.formats.workbooks.metadata import ERRORS, Metadata, is_percent


def read_metadata(data: bytes, names: Collection[str]) -> Iterator[Metadata]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = {number: is_percent(number, each.format_str or "") for number, each in book.format_map.items()}
    percent = {style.xf_index for style in book.xf_list if formats.get(style.format_key)}
    for name in names:
        sheet, found = book.sheet_by_name(name), Metadata(name)
        found.hidden_rows = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
        found.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    found.texts[row, column] = ERRORS.get(sheet.cell_value(row, column), "#N/A")
                elif kind == xlrd.XL_CELL_NUMBER and percent and sheet.cell_xf_index(row, column) in percent:
                    found.percentage(row, column, sheet.cell_value(row, column))
        yield found


def is_encrypted(data: bytes) -> bool:
    import xlrd

    try:
        xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
    except Exception as error:  # A damaged file raises many things.
        return "encrypted" in str(error)
    return False
