"""Tables saved in each kind of workbook. `FAILED` is a formula that has failed, and a `Share` a percentage."""

import datetime as dt
import struct
import zipfile
from email.message import EmailMessage
from pathlib import Path
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

FAILED = object()
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Share(float):
    pass


def cells(table):
    return ((r, c, cell) for r, row in enumerate(table) for c, cell in enumerate(row) if cell is not None)


def xlsx(path, table, hidden_row=None, **more):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        percent, clock = (book.add_format({"num_format": code}) for code in ("0.0%", "h:mm"))
        for name, rows in {"plan": table, **more}.items():
            sheet = book.add_worksheet(name)
            for r, c, cell in cells(rows):
                if cell is FAILED:
                    sheet.write_formula(r, c, "=NA()", None, "#N/A")
                elif isinstance(cell, dt.timedelta):
                    sheet.write(r, c, cell / dt.timedelta(days=1), clock)
                else:
                    sheet.write(r, c, cell, percent if isinstance(cell, Share) else None)
            if hidden_row is not None:
                sheet.set_row(hidden_row, options={"hidden": True})
            if name.startswith("old"):
                sheet.hide()
    return path


def xls(path, table, hidden_row=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("plan")
    styles = {dt.datetime: xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"), Share: xlwt.easyxf(num_format_str="0%")}
    for r, c, cell in cells(table):
        if cell is FAILED:
            sheet.row(r).set_cell_error(c, "#N/A!")
        else:
            sheet.write(r, c, cell, styles.get(type(cell), xlwt.Style.default_style))
    if hidden_row is not None:
        sheet.row(hidden_row).hidden = True
    book.save(path)
    return path


def ods(path, table, hidden_row=None):
    def cell(value):
        if value is FAILED:
            kind, text = 'office:value-type="string" office:string-value="" calcext:value-type="error"', "#N/A"
        elif isinstance(value, dt.datetime):
            kind, text = f'office:value-type="date" office:date-value="{value.isoformat()}"', value
        elif isinstance(value, int | float):
            name = "percentage" if isinstance(value, Share) else "float"
            kind, text = f'office:value-type="{name}" office:value="{value}"', value
        else:
            kind, text = 'office:value-type="string"', value
        body = f"<table:table-cell {kind}><text:p>{escape(str(text))}</text:p></table:table-cell>"
        return "<table:table-cell/>" if value is None else body

    hide = {hidden_row: ' table:visibility="collapse"'}
    rows = (
        f"<table:table-row{hide.get(r, '')}>{''.join(map(cell, row))}</table:table-row>" for r, row in enumerate(table)
    )
    spaces = [f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")]
    spaces.append('xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"')
    body = f'<office:spreadsheet><table:table table:name="plan">{"".join(rows)}</table:table></office:spreadsheet>'
    root = f"<office:document-content {' '.join(spaces)}><office:body>{body}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": root})


def xlsb(path, table, hidden_row=None, merged=None):
    def record(kind, body=b""):
        def number(value):
            return bytes([value]) if value < 128 else bytes([value & 127 | 128, value >> 7])

        return number(kind) + number(len(body)) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        style = 1 if isinstance(value, dt.datetime) else 2 if isinstance(value, Share) else 0
        head = struct.pack("<II", column, style)
        if style == 1:
            value = (value - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)
        if value is FAILED:
            return record(3, head + bytes([42]))
        return record(6, head + text(value)) if isinstance(value, str) else record(5, head + struct.pack("<d", value))

    def links(*each):
        lines = (f'<Relationship Id="r{n}" Type="{_RELATIONS}/{t}" Target="{to}"/>' for n, (t, to) in enumerate(each))
        return f"<Relationships>{''.join(lines)}</Relationships>"

    rows = b"".join(
        record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, 16 * (r == hidden_row), 0, 0))
        + b"".join(cell(c, value) for _, c, value in cells([row]))
        for r, row in enumerate(table)
    )
    extent = record(148, struct.pack("<IIII", 0, len(table) - 1, 0, len(table[0]) - 1))
    merges = record(176, struct.pack("<IIII", *merged)) if merged else b""
    styles = b"".join(record(47, struct.pack("<HH12x", 0, number)) for number in (0, 22, 9))
    parts = {
        "_rels/.rels": links(("officeDocument", "xl/workbook.bin")),
        "xl/_rels/workbook.bin.rels": links(("worksheet", "worksheets/sheet1.bin"), ("styles", "styles.bin")),
        "xl/workbook.bin": record(156, bytes(8) + text("r0") + text("plan")) + record(144) + record(132),
        "xl/styles.bin": record(617, struct.pack("<I", 3)) + styles + record(618),
        "xl/worksheets/sheet1.bin": record(129) + extent + record(145) + rows + record(146) + merges + record(130),
    }
    return zipped(path, parts)


def html(path, table, encoding="utf-8"):
    """A page as systems write it, with a title in a table of its own and with tags left open."""
    rows = "".join("<tr>" + "".join(f"<td>{'&nbsp;' if c is None else escape(str(c))}" for c in row) for row in table)
    head = f'<html><head><meta charset="{encoding}"></head><body><table><tr><td>Report</td></tr></table>'
    Path(path).write_text(f"{head}<table>{rows}</table>", encoding=encoding)
    return path


def archive(path, table):
    message = EmailMessage()
    message.set_content(Path(html(path, table)).read_text(encoding="utf-8"), subtype="html", cte="quoted-printable")
    message.make_related()
    Path(path).write_bytes(message.as_bytes())
    return path


def xml2003(path, table):
    def cell(column, value):
        kind = "DateTime" if isinstance(value, dt.datetime) else "String" if isinstance(value, str) else "Number"
        text = value.isoformat(timespec="milliseconds") if kind == "DateTime" else escape(str(value))
        return f'<Cell ss:Index="{column + 1}"><Data ss:Type="{kind}">{text}</Data></Cell>'

    rows = "".join(f"<Row>{''.join(cell(c, value) for _, c, value in cells([row]))}</Row>" for row in table)
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="plan"><Table>{rows}</Table></Worksheet>'
    text = f'<?xml version="1.0"?>\n<Workbook xmlns={space} xmlns:ss={space}>{sheet}</Workbook>'
    Path(path).write_text(text, encoding="utf-8")
    return path


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def repacked(path, edit):
    """`edit` takes and gives a part's name and its text."""
    with zipfile.ZipFile(path) as archive:
        parts = dict(edit(name, archive.read(name).decode()) for name in archive.namelist())
    return zipped(path, parts)


SAVERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
