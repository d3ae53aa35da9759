"""A log that comes as a sheet or a file per stage, as one table with a row per operation."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from sccs_fast.io.account import account, probing
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, is_casting, move_field_of, names_delays, timed_of
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs.layout import Group, Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.mapping import state_mapping
from sccs_fast.io.tables.logs.reading import open_log
from sccs_fast.io.tables.sheet import Sheet, has_fields
from sccs_fast.io.tables.table import ROWS_PER_PART, Cell, Row, Table, text_of
from sccs_fast.model.errors import Fault, InputError

_FIELDS = ("charge", "cast", "grade", "date", "caster", "stage", "machine", "start", "end", "minutes")
_SAMPLE = 200

Record = dict[str, Cell]


class _Part(NamedTuple):
    sheet: Sheet
    layout: Layout
    stages: set[str]
    """The stages that its operations are of, as far as can be told."""


def stacked(
    tables: Sequence[Table], lexicon: Lexicon, columns: Mapping[str, str], options: ReadOptions, prefer: str
) -> list[Table]:
    """The tables, with those that make one log replaced by that log.

    Sheets make one log if no stage is on two of them, or if each is one machine's. Files do so whatever they hold,
    since they were given together.
    """
    if len(tables) < 2 or options.sheet:
        return list(tables)
    tables = without_delays(tables, lexicon, columns)
    with probing():
        parts = [(table, part) for table in tables if (part := _part(table, lexicon, columns, options, prefer))]
    stages = [stage for _, part in parts for stage in part.stages]
    by_stage = len(set(stages)) > 1 and (len(set(stages)) == len(stages) or all(len(p.stages) == 1 for _, p in parts))
    if len(parts) < 2 or not (by_stage or len({table.file for table, _ in parts}) > 1):
        return list(tables)
    for table, _ in ((table, part) for table, part in parts if not part.stages and not part.layout.groups):
        cause = "it has heats with starts and ends, but nothing says of which stage"
        raise InputError(Fault(table.label, f"{cause}; give it a stage's name or a column of machines, or remove it"))
    records, faults, roles = [], list[Fault](), dict[str, str]()
    for index, (table, _) in enumerate(parts):
        sheet, layout, _ = _part(table, lexicon, columns, options, prefer) or parts[index][1]
        account(table.label, "a part of the log")
        records += [(index * ROWS_PER_PART + row.number, record) for row, record in _records(sheet, layout)]
        faults, roles = faults + sheet.faults, roles | dict(sheet.table.roles)
        state_mapping(sheet, layout)
    if faults:
        raise InputError(*faults)
    names = {name: None for _, record in records for name in record}
    header = [*(name for name in _FIELDS if name in names), *(name for name in names if name not in _FIELDS)]
    rows = [Row(0, header), *(Row(number, [record.get(name) for name in header]) for number, record in records)]
    titles = {
        column: name.removeprefix(EXTRA) for column, name in enumerate(header) if name.removeprefix(EXTRA) in roles
    }
    log = Table(rows, titles=titles, roles=roles, parts=[table.label for table, _ in parts])
    return [log, *(table for table in tables if all(table is not other for other, _ in parts))]


def without_delays(tables: Sequence[Table], lexicon: Lexicon, columns: Mapping[str, str]) -> list[Table]:
    """The tables without those of heats whose names say that they list delays."""
    named = (table for table in tables if names_delays(table.sheet or PurePath(table.file or "").stem))
    delays = [table for table in named if has_fields(renamed(table, columns, lexicon.knows), ["charge"])]
    for table in delays if len(delays) < len(tables) else ():
        account(table.label, "it lists delays and no steps, and was not read", noted=True)
        tables = [other for other in tables if other is not table]
    return list(tables)


def _part(
    table: Table, lexicon: Lexicon, columns: Mapping[str, str], options: ReadOptions, prefer: str
) -> _Part | None:
    seen = renamed(table, columns, lexicon.knows)
    if not has_fields(seen, ["charge"]) or has_fields(seen, ["gamma"]):
        return None
    sheet, layout = open_log(table, lexicon, columns, options, prefer, stage=_named(table, lexicon))
    if not layout.groups and {"start", "end"} <= {
        found.part for name in sheet.header if (found := timed_of(name)) and not found.subject
    }:
        return _Part(sheet, layout, set())
    if not any("start" in group.parts and group.parts.keys() & {"end", "minutes"} for group in layout.groups):
        return None
    stages = set()
    for group in layout.groups:
        cells = {cell for part in ("stage", "machine") for cell in sheet.column(group.parts.get(part))[:_SAMPLE]}
        codes = {text_of(cell) for cell in cells if not is_nothing(cell)}
        stages |= {group.stage} if group.stage else {lexicon.likely_stage(code) or lexicon.stem(code) for code in codes}
    return _Part(sheet, layout, stages)


def _named(table: Table, lexicon: Lexicon) -> Group | None:
    """The stage, and perhaps the machine, that a sheet's or a file's name has among its words."""
    for name in filter(None, (table.sheet, table.file and PurePath(table.file).stem)):
        for word in (name, *re.split(r"[\W_]+", name), *re.split(r"记录|实绩|数据|炉次|炉号|信息|日志", name)):
            if word and (stage := lexicon.likely_stage(word)):
                return Group(stage, machine=None if lexicon.is_stage(word) or word != name else word)
        if any(map(is_casting, re.split(r"[\W_]+", name))):
            return Group(lexicon.stages[-1].name if lexicon.stages else "CCM")
        if not lexicon.stages and re.fullmatch("[A-Z]{2,3}", name):  # A stage with no usual name, such as KR
            return Group(name)
    return None


def _records(sheet: Sheet, layout: Layout) -> Iterator[tuple[Row, Record]]:
    shared = {name: column for name, column in layout.fields.items() if name in _FIELDS}
    for column in sheet.other_columns(
        [*shared.values(), *(c for group in layout.groups for c in group.parts.values())]
    ):
        title = sheet.title(column).removeprefix(EXTRA)
        name = sheet.header[column] if column < len(sheet.header) else ""
        counts = move_field_of(name) or (field_of(name) or ("",))[0] == "route"
        shared[name if counts else EXTRA + title] = column
    for row in sheet.rows:
        for group in layout.groups:
            record: Record = {name: row(column) for name, column in (shared | group.parts).items()}
            if group.stage:
                record |= {"stage": group.stage, "machine": record.get("machine") or group.machine}
            if "minutes" in group.parts:
                record["minutes"] = sheet.minutes(row, group.parts["minutes"])
            if len(layout.groups) == 1 or not all(is_nothing(row(column)) for column in group.parts.values()):
                yield row, record
