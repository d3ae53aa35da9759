"""Gives a table the headers that the readers know, as by the shop's `columns`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, folded, move_field_of, timed_of
from sccs_fast.io.tables.headers.stage_columns import StageNames, title
from sccs_fast.io.tables.headers.words import ROLES
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.errors import Fault, InputError, note, shown
from sccs_fast.model.parts import Stage

_HEADER_WITHIN = 100
_CARRIED = "extra"


def with_headers(table: Table, index: int, meanings: Mapping[int, str]) -> Table:
    """Replace some headers in the row with this index, and wherever that row is repeated."""
    top = table.rows[index]
    cells = [meanings.get(column, cell) for column, cell in enumerate(top.cells)]
    rows = [Row(row.number, cells) if row.cells == top.cells else row for row in table.rows]
    return replace(table, rows=rows, titles={column: text_of(top(column)) for column in meanings})


def renamed(table: Table, columns: Mapping[str, str], knows: Callable[[str], bool]) -> Table:
    if table.parts:  # Its parts have been renamed.
        return table
    table, given = _joined(table), {folded(header): meaning for header, meaning in columns.items()}
    if strange := [name for name, meaning in columns.items() if not _is_meaning(meaning, knows)]:
        examples = "cast, charge, caster, grade, route, stage, machine, date, start, end, LF, LF start, status or extra"
        causes = (f"{name} is given as {shown(columns[name])}; a meaning is one such as {examples}" for name in strange)
        raise InputError(*(Fault("the shop's columns", cause) for cause in causes))
    rows = table.rows[:_HEADER_WITHIN] if given else []
    texts = {cell if type(cell) is str else text_of(cell) for row in rows for cell in row.cells if cell}
    if given.keys().isdisjoint(map(folded, texts)):
        return table
    found = [
        {
            column: given[key]
            for column, cell in enumerate(row.cells)
            if cell and (key := folded(text_of(cell))) in given
        }
        for row in rows
    ]
    index = max(range(len(found)), key=lambda index: len(found[index]))
    top, meanings = table.rows[index], found[index]
    roles = {text_of(top(column)): own for column, own in meanings.items() if own in ROLES or own == _CARRIED}
    meanings |= {column: _CARRIED for column, own in meanings.items() if own in ROLES}
    taken = set(map(_sense, meanings.values())) - {None}
    for column, cell in enumerate(table.rows[index].cells):
        # What the shop says outranks what another header seems to say.
        if meanings.get(column) == _CARRIED or (column not in meanings and _sense(text_of(cell)) in taken):
            meanings[column] = EXTRA + text_of(cell)
    return replace(with_headers(table, index, meanings), roles=roles)


def _is_meaning(meaning: str, knows: Callable[[str], bool]) -> bool:
    return meaning == _CARRIED or meaning in ROLES or knows(meaning) or move_field_of(meaning) is not None


def _sense(header: str) -> object:
    return field[0] if (field := field_of(header)) else timed_of(header)


def _joined(table: Table) -> Table:
    """`BOF` above `start` and `end` becomes `BOF start` and `BOF end`."""

    def part(cell: Cell) -> str | None:
        return found.part if isinstance(cell, str) and (found := timed_of(cell)) and not found.subject else None

    for index, row in enumerate(table.rows[1:10], 1):
        starts = [cell for cell in row.cells if part(cell) == "start"]
        if len(set(starts)) < len(starts):
            above, heading = table.rows[index - 1], None
            cells: list[Cell] = []
            for column in range(max(len(row.cells), len(above.cells))):
                heading = above(column) or heading
                cell = row(column) or above(column)
                cells.append(f"{text_of(heading)} {cell}" if part(cell) and heading != cell else cell)
            return replace(table, rows=[*table.rows[: index - 1], Row(row.number, cells), *table.rows[index + 1 :]])
    return table


def is_as_written(header: Sequence[Cell]) -> bool:
    """Whether these are the headers of a cast table that this package has written."""
    ours = list(header[:3]) == ["cast", "charge", "caster"] and list(header[3:4]) in (["start"], ["start (minute)"])
    return ours and sum(text_of(cell).endswith(" (min)") for cell in header) > 1


def as_saved(table: Table, stages: Sequence[Stage]) -> Table:
    """In a table of our own, the text after the last stage stays carried, whatever words have been learnt since."""
    top = table.rows[0]
    last = max(
        (c for c, cell in enumerate(top.cells) if cell == title(stages[-1].name, 1, "minutes")), default=len(top.cells)
    )
    names, meanings = StageNames(stages), {}
    for column in range(last + 1, len(top.cells)):
        name = text_of(top(column))
        meaning = names.meaning(name)
        added = folded(name) in ("route", "date", "grade") or (
            meaning and folded(meaning.machine or meaning.stage) in folded(name)
        )
        if (
            name
            and not added
            and not move_field_of(name)
            and not name.startswith(EXTRA)
            and all(isinstance(row(column), str | None) for row in table.rows)
        ):
            meanings[column] = EXTRA + name
            if (field := field_of(name)) and field[0] in ("position", "setup"):
                note(f"column {name} is only carried along; to make it count, move it in front of the stages")
    return with_headers(table, 0, meanings)
