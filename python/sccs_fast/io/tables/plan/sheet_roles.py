"""Which sheet of a workbook is which part of the shop: by its name, else by its headers, else by its cells."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import is_time, number_in
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, folded, sheet_role
from sccs_fast.io.tables.plan.cast_columns import REQUIRED
from sccs_fast.io.tables.sheet import has_fields
from sccs_fast.io.tables.table import Cell, Row, Table, text_of

FIELDS = {
    "stages": ("stage", "machine"),
    "transport": ("from", "to", "minutes"),
    "downtime": ("machine", "start", "end"),
    "settings": ("setting", "value"),
    "grades": ("grade", "stage", "minutes"),
    "columns": ("column", "meaning"),
    "codes": ("stage", "code", "meaning"),
}
"""The columns that each of the shop's sheets needs."""
_ALWAYS_BY_NAME = ("stages", "transport", "downtime", "settings")

Roles = dict[str, list[Table]]


def roles_of(tables: Sequence[Table]) -> tuple[Roles, list[Table]]:
    """The shop's sheets, and the others that hold anything."""
    # The casts may be on a sheet with any name, even "shop", unless another is named for them.
    named = any(sheet_role(table.sheet) == "casts" for table in tables)
    roles: Roles = defaultdict(list)
    rest = []
    for table in tables:
        role = sheet_role(table.sheet)
        if (
            role in FIELDS
            and (role in _ALWAYS_BY_NAME or has_fields(table, FIELDS[role]))
            and (named or not has_fields(table, REQUIRED))
        ):
            roles[role].append(table)
        elif table.rows:
            rest.append(table)
    others = []
    for table in rest:
        fitting = [role for role in reversed(FIELDS) if table.sheet and has_fields(table, FIELDS[role])]
        role = next((role for role in fitting if role in ("transport", "downtime") or role not in roles), None)
        if role and len(tables) > 1 and not has_fields(table, ["charge"]) and (role != "settings" or _has_setup(table)):
            roles[role].append(table)
            _say(table, role, "columns")
        else:
            others.append(table)
    return dict(roles), others


def _has_setup(table: Table) -> bool:
    """Many a sheet has items and values. Only settings have the setup among them."""
    return any((field_of(text_of(row(0))) or ("",))[0] == "setup" for row in table.rows)


def _say(table: Table, role: str, evidence: str) -> None:
    text = f"read as the shop's {role}, going by its {evidence}; hide the sheet if it is something else"
    account(f"sheet {table.sheet}", text, noted=True)


def by_cells(table: Table, names: Collection[str], *, say: bool = True) -> tuple[str, Table] | None:
    """A sheet of machines with two times each is downtime. One of pairs of them with a number is transport.

    `names` are the shop's stages and machines. The table comes back with the usual headers.
    """
    known = {folded(name) for name in names if not name.isdecimal()}

    def kind(cell: Cell) -> str:
        name = folded(text_of(cell)) in known
        return "name" if name else "time" if is_time(cell) else "other" if number_in(cell) is None else "number"

    first = next((index for index, row in enumerate(table.rows) if "name" in map(kind, row.cells)), None)
    if first is None or has_fields(table, ["charge"]):
        return None
    rows, above = table.rows[first:], table.rows[first - 1] if first else Row(0, [])
    columns: dict[str, list[int]] = defaultdict(list)
    for column in range(max(len(row.cells) for row in rows)):
        if len(kinds := {kind(row(column)) for row in rows if row(column) is not None}) == 1:
            columns[kinds.pop()].append(column)
    if (grid := _grid(rows, [column for column, cell in enumerate(rows[0].cells) if kind(cell) == "name"])) and all(
        kind(row.cells[0]) == "name" and kind(row.cells[2]) == "number" for row in grid
    ):
        role, found = "transport", replace(table, rows=[Row(0, FIELDS["transport"]), *grid], hidden_columns=())
    else:
        if len(columns["name"]) == 1 and len(columns["time"]) == 2:
            role, at = "downtime", columns["name"] + columns["time"]
        elif len(columns["name"]) == 2 and len(columns["number"]) == 1 and not columns["time"]:
            role, at = "transport", columns["name"] + columns["number"]
        else:
            return None
        meanings = dict(zip(at, FIELDS[role], strict=True))
        header = [meanings.get(c, above(c) and f"{EXTRA}{above(c)}") for c in range(max(len(above.cells), max(at) + 1))]
        titles = {column: text_of(cell) for column, cell in enumerate(above.cells) if cell is not None}
        found = replace(table, rows=[Row(above.number, header), *rows], titles=titles)
    if say:
        _say(table, role, "cells")
    return role, found


def _grid(rows: list[Row], targets: list[int]) -> list[Row]:
    """Transport as a matrix, from the machines down its side to those along its top, as a row per pair."""
    side = min(targets) - 1
    pairs = ((row, column) for row in rows[1:] for column in targets if side >= 0 and not is_nothing(row(column)))
    return [Row(row.number, [row(side), rows[0](column), row(column)]) for row, column in pairs]
