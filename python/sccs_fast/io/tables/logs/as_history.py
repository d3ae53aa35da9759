"""A log as history. Rows that cannot be read are left out, since no single one matters."""

from collections.abc import Sequence
from typing import NamedTuple

from sccs_fast.io.account import account
from sccs_fast.io.document import Document
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.content import is_time
from sccs_fast.io.tables.logs.layout import require_units
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.reading import Wanted, open_log, read_log
from sccs_fast.io.tables.logs.sense import require_clock_times
from sccs_fast.io.tables.logs.stacking import stacked
from sccs_fast.io.tables.sheet import lines_to_add, named_sheet
from sccs_fast.io.tables.table import Table
from sccs_fast.model.errors import InputError
from sccs_fast.model.plan import Plan


class History(NamedTuple):
    log: Log
    shop: Plan | None
    words: Document
    """The `columns`, `codes` and `time_zone` that it was read with."""
    sources: tuple[str, ...] = ()
    label: str = ""


def _promise(table: Table) -> tuple[bool, bool, int]:
    """The log is the stacked table, or else the longest that has times."""
    return (
        bool(table.parts),
        any(map(is_time, table.rows[len(table.rows) // 2].cells if table.rows else ())),
        len(table.rows),
    )


def history_of_tables(tables: Sequence[Table], shop: Plan | None, words: Document, options: ReadOptions) -> History:
    words = (
        {key: getattr(shop, key) for key in ("columns", "codes", "time_zone")}
        if shop
        else {"columns": {}, "codes": {}} | words
    )
    options = options.in_zone(words.get("time_zone"))
    if not tables:
        raise InputError("it has no sheet to read")
    stages = shop.stages if shop else ()
    tables = stacked(tables, Lexicon(stages, words["codes"]), words["columns"], options, "actual")
    table = named_sheet(tables, options.sheet) if options.sheet else max(tables, key=_promise)
    for other in (other for other in tables if other is not table and other.rows and not options.sheet):
        account(
            other.label,
            "it was not read" + f", only {table.label}; --sheet chooses another" * (not table.parts),
            noted=True,
        )
    lexicon = Lexicon(stages, words["codes"])
    sheet, layout = open_log(table, lexicon, words["columns"], options, "actual")
    if not any("start" in group.parts and group.parts.keys() & {"end", "minutes"} for group in layout.groups):
        lines = lines_to_add("columns", {"ONE HEADER": "LF start", "ANOTHER": "LF end"})
        cause = "a log needs a start and an end for each stage, or in each row with its machine"
        require_units(sheet, layout)
        sheet.fail(sheet.top, None, f"{cause}. If its headers are the plant's own, give --shop FILE, and {lines}")
    sheet.finish()
    log = read_log(sheet, layout, lexicon, Wanted("actual"))
    log.require_machines()
    require_clock_times(log)
    if sheet.doubts or len(sheet.faults) > len(sheet.rows) / 2:
        raise InputError(*sheet.doubts or sheet.faults)
    for row, cause in sheet.failed:
        log.corrections.add("Cells that could not be read were left out", row, None, cause)
    sheet.note_unread([*log.layout.read, *([] if log.ladle_column is None else [log.ladle_column])])
    return History(log, shop, words)
