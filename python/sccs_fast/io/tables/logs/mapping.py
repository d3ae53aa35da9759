"""What a row is, and what tells it from the others: the roles of the columns that hold no field and no time of a step.

The shop's `columns` may state any role. Otherwise a header proposes it, or else what the column does in the table.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise

from sccs_fast.io.account import state
from sccs_fast.io.tables.cells.content import holds_times, role_columns
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, edge_of, field_of, folded, timed_of
from sccs_fast.io.tables.logs.layout import Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.errors import listed, shown

_MOST_VALUES = 40
"""A column that names events, phases or strands has few values."""
_MOST_SUFFIXES = 8
_CROWDED, _CLEARED = 0.25, 0.2
"""A machine is crowded if this share of its stays overlap the one before. A suffix leaves that share of them."""
_KINDS = {"event": "an event", "phase": "a phase", "strand": "a strand", "modified": "a revision"}

Stay = tuple[Row, float, float]


def unfold_events(sheet: Sheet, lexicon: Lexicon) -> None:
    """Give a table with a row per event a column of starts and one of ends. Pairing them is left to `pieces`."""
    if any((found := timed_of(name)) and found.part != "machine" for name in sheet.header):
        return
    others = [
        c for c, name in enumerate(sheet.header) if (field_of(name) or ("minutes",))[0] in ("minutes", "state", "step")
    ]
    roles = role_columns(sheet, others)
    free = [column for column in others if sheet.table.roles.get(sheet.title(column)) is None]

    def edges(column: int) -> dict[Cell, str | None]:
        cells = set(sheet.column(column)) - {None}
        texts = {cell: text_of(cell) for cell in cells} if len(cells) <= 5 * _MOST_VALUES else {}
        return {cell: lexicon.code("event", text) or edge_of(text) for cell, text in texts.items()}

    named = [roles["event"]] if "event" in roles else []
    event = next((c for c in (*named, *free) if {"start", "end"} <= set(edges(c).values())), None)
    event = next(iter(named), None) if event is None and named and "start" in edges(named[0]).values() else event
    times = [c for c in free if c != event and holds_times(sheet, c)] if event is not None else []
    times = (
        [roles["event time"]] if "event time" in roles else [c for c in times if c != roles.get("modified")] or times
    )
    if event is None or not times:
        return
    if len(times) > 1:
        sheet.ask(sheet.top, None, sheet.choice("the time of each event", times, "event time"))
        sheet.finish()
    width, edge = len(sheet.header), edges(event)

    def unfolded(row: Row) -> Row:
        pair = [row(times[0]) if edge.get(row(event)) == part else None for part in ("start", "end")]
        return Row(row.number, [*(row(column) for column in range(width)), *pair])

    if unknown := sorted(text_of(cell) for cell, own in edge.items() if own not in ("start", "end")):
        sheet.explain(
            event, f"these neither start nor end a step, and were left out: {listed(map(shown, unknown))}", noted=True
        )
    for cell, own in edge.items():
        state("codes.event", text_of(cell), own or "other")
    sheet.rows = [unfolded(row) for row in sheet.rows if edge.get(row(event)) in ("start", "end")]
    sheet.with_roles({event: "event", times[0]: "event time"}, added=["start", "end"])


def with_roles(sheet: Sheet, layout: Layout, lexicon: Lexicon) -> Layout:
    """The layout with the roles that the shop, the headers or the rows of one step show."""
    if "gamma" in sheet.fields((), ["gamma"]):  # It is a schedule of our own.
        return layout
    others = sheet.other_columns(layout.columns)
    roles = role_columns(sheet, others)
    if "event time" not in roles or sheet.title(roles["event time"]) not in sheet.table.roles:
        roles = {
            role: column for role, column in roles.items() if role not in ("event", "event time")
        }  # None was unfolded.
    if layout.by_operation and "charge" in layout.fields:
        parts = layout.groups[0].parts
        kind = folded(sheet.title(parts.get("machine", parts.get("stage", 0))))
        numbers = {kind + word for word in ("no", "nr", "num", "number", "号", "编号")}
        free = [c for c in others if c not in roles.values() and sheet.title(c) not in sheet.table.roles]
        if (suffix := next((c for c in free if folded(sheet.title(c)) in numbers), None)) is not None:
            roles.setdefault("machine suffix", suffix)
        step = layout.fields.get("step")
        if step is not None and (words := [text_of(cell) for cell in set(sheet.cells(step))]):
            free += [step] * (not any(word.isdecimal() or lexicon.likely_stage(word) for word in words))
        if free and roles.keys().isdisjoint(("phase", "event")):
            roles = _of_pieces(sheet, layout, free) | roles
    return Layout(layout.fields, layout.groups, roles)


def groups_of(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[key(row)].append(row)
    return list(found.values())


def _of_pieces(sheet: Sheet, layout: Layout, free: Sequence[int]) -> dict[str, int]:
    """A column tells the pieces of a step apart if most steps of a machine have several rows, which differ in it.

    Pieces that start together are strands, and others are phases.
    """
    parts, charge = layout.groups[0].parts, layout.fields["charge"]
    unit, start, rows = parts.get("machine", parts.get("stage")), parts.get("start"), sheet.rows[-2000:]
    found: dict[str, int] = {}
    for own in groups_of(rows, lambda row: row(unit)):
        steps = groups_of((row for row in own if row(charge) is not None), lambda row: row(charge))
        if len(several := [step for step in steps if len(step) > 1]) < max(2, 0.6 * len(steps)):
            continue
        for column in free:
            cells = {row(column) for row in own}
            is_few = None not in cells and len(cells) <= min(_MOST_VALUES, len(own) / 2)
            if is_few and not holds_times(sheet, column) and all(len({row(column) for row in s}) > 1 for s in several):
                together = sum(step[0](start) == step[1](start) for step in several) > len(several) / 2
                found.setdefault("strand" if together else "phase", column)
                break
    return found


def suffix_of(sheet: Sheet, layout: Layout, starts: Sequence[float | None], ends: Sequence[float | None]) -> int | None:
    """The unread column that tells apart two heats which are on one machine all day, as a furnace's two cars are."""
    parts, charge = layout.groups[0].parts, layout.fields["charge"]
    free = [c for c in sheet.other_columns(layout.read) if sheet.title(c) not in sheet.table.roles]
    units: dict[tuple[Cell, Cell], list[Stay]] = defaultdict(list)
    for row, start, end in zip(sheet.rows[-2000:], starts[-2000:], ends[-2000:], strict=True) if free else ():
        if start is not None and end is not None:
            units[row(parts.get("stage")), row(parts.get("machine"))].append((row, start, end))

    def overlaps(stays: Iterable[Stay]) -> int:
        pairs = pairwise(sorted(stays, key=lambda stay: stay[1]))
        return sum(
            a(charge) != b(charge) and end - later > (end - start) / 10 for (a, start, end), (b, later, _) in pairs
        )

    for stays in units.values():
        if (count := overlaps(stays)) >= max(3, _CROWDED * len(stays)):
            for column in free:
                cells = {row(column) for row, _, _ in stays}
                is_few = len(cells) <= min(_MOST_SUFFIXES, len(stays) / 2) and not any(map(is_nothing, cells))
                left = (overlaps(stay for stay in stays if stay[0](column) == cell) for cell in cells)
                # Ladles take turns too, but they travel with their heats, so each heat has one on every stage.
                if is_few and sum(left) <= _CLEARED * count and not _is_of_the_heat(sheet, charge, column):
                    return column
    return None


def _is_of_the_heat(sheet: Sheet, charge: int, column: int) -> bool:
    heats = [rows for rows in groups_of(sheet.rows[-2000:], lambda row: row(charge)) if len(rows) > 1]
    return sum(len({row(column) for row in rows}) == 1 for rows in heats) >= 0.9 * len(heats) > 0


def state_mapping(sheet: Sheet, layout: Layout) -> None:
    """Record the mapping in the form in which a shop can state it."""
    kind = next(
        (_KINDS[role] for role in _KINDS if role in layout.roles), "a step" if layout.by_operation else "a heat"
    )
    state("", f"Each row{f' of {sheet.table.label}' * bool(sheet.table.label)} is {kind}.", "")
    meanings = {column: name for name, column in layout.fields.items()}
    for group in layout.groups:
        for part, column in () if group.is_slot else group.parts.items():
            meanings[column] = sheet.header[column] if group.stage or part in ("start", "end") else part
    is_ours = (
        sheet.table.parts,
        sheet.joined,
    )  # The headers of stacked tables, and of joined columns, are not the file's.
    meanings = {} if any(is_ours) else {c: each for c, each in meanings.items() if c < len(sheet.top.cells)}
    for column, meaning in sorted((meanings | {column: role for role, column in layout.roles.items()}).items()):
        state("columns", sheet.title(column).removeprefix(EXTRA), meaning)
