"""The passes that choose which rows count, before any time is read. Each gives new rows, and changes none."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sccs_fast.io.account import CANCELLED, Corrections
from sccs_fast.io.tables.cells.content import Mark, holds_times, marked_rows, number_in
from sccs_fast.io.tables.cells.dates import read_times
from sccs_fast.io.tables.cells.heat_numbers import KnownNames, are_positions
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.logs.layout import Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.mapping import groups_of
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of

_REVISED_WITHIN = timedelta(days=3)
"""Rows that were changed further apart are of two heats that share a number."""


class Selected(NamedTuple):
    rows: list[Row]
    """Of two rows on one step, the later in this list counts."""
    returned: Collection[int]
    """The numbers of the rows whose status says that their steel went back to the furnace."""


class Selection:
    """`prefer` is `planned` for a plan or a schedule, and `actual` for what has happened."""

    def __init__(self, sheet: Sheet, layout: Layout, lexicon: Lexicon, corrections: Corrections, prefer: str) -> None:
        self.sheet, self.layout, self.lexicon, self.corrections, self.prefer = (
            sheet,
            layout,
            lexicon,
            corrections,
            prefer,
        )
        self.charge, self.roles = layout.fields.get("charge"), layout.roles
        self.parts = layout.groups[0].parts if layout.by_operation else {}

    def run(self, known: KnownNames | None) -> Selected:
        """With the `known` heats of a plan, the rows are reports on that plan."""
        rows = self.latest_revisions(self.without_delays(self.named(self.sheet.rows, known)))
        if known and "event" in self.roles:  # A start with no heat would pass for an outage with no end.
            nameless = dict.fromkeys(row.number for row in rows if is_nothing(row(self.charge)))
            rows = self.leave_out(rows, nameless, "Steps of heats with no number were left out")
        return self.by_status(rows, are_reports=known is not None)

    def leave_out(self, rows: Sequence[Row], gone: Mapping[int, str | None], kind: str) -> list[Row]:
        for row in (row for row in rows if row.number in gone) if gone else ():
            self.corrections.add(kind, row.number, text_of(row(self.charge)), gone[row.number])
        return [row for row in rows if row.number not in gone] if gone else list(rows)

    def unit(self, row: Row) -> tuple[Cell, ...]:
        return row(self.parts.get("stage")), row(self.parts.get("machine")), row(self.roles.get("machine suffix"))

    def named(self, rows: list[Row], known: KnownNames | None) -> list[Row]:
        """A heat goes by the number that the plan has for it, which may be its planned one or take two columns."""
        if (charge := self.charge) is None:
            return rows
        if known and self.roles.keys().isdisjoint(("planned charge", "charge prefix")):
            self.roles.update(self.naming_the_plan(rows, charge, known))
        prefix, planned = self.roles.get("charge prefix"), self.roles.get("planned charge")
        if prefix is not None:
            rows = [row.with_cell(charge, _prefixed(row, prefix, charge)) for row in rows]
        if planned is None or not (known or self.sheet.is_empty(charge)):
            return rows

        def is_planned(row: Row) -> bool:
            own, other = (known.find(text_of(row(column))) if known else None for column in (charge, planned))
            return not own and bool(other or is_nothing(row(charge)))

        return [row.with_cell(charge, row(planned)) if is_planned(row) else row for row in rows]

    def naming_the_plan(self, rows: Sequence[Row], charge: int, known: KnownNames) -> dict[str, int]:
        """If no heat of the log is the plan's: the unread column that has the plan's heats, alone or as a prefix."""
        sheet = self.sheet
        free = [c for c in sheet.other_columns(self.layout.read) if sheet.title(c) not in sheet.table.roles]
        heats = {row(charge): row for row in rows if not is_nothing(row(charge))} if free else {}
        if not heats or any(known.find(text_of(name)) for name in heats):
            return {}
        found = {}
        for column in free:
            for role, names in (
                ("planned charge", [text_of(row(column)) for row in heats.values()]),
                ("charge prefix", [text_of(_prefixed(row, column, charge)) for row in heats.values()]),
            ):
                # A ladle's number may happen to be a heat's too, but it comes again and again.
                is_unique = len(set(names)) > 0.8 * len(names) and not are_positions(names)
                if is_unique and sum(bool(known.find(name)) for name in names) >= min(2, len(names)):
                    found[column] = role
                    break
        if len(found) > 1:
            sheet.ask(sheet.top, None, sheet.choice("the plan's heats", list(found), "planned charge"))
            sheet.finish()
        for column in found:
            sheet.explain(
                column, f"it names the plan's heats, which column {sheet.title(charge)} alone does not", noted=True
            )
        return {role: column for column, role in found.items()}

    def without_delays(self, rows: list[Row]) -> list[Row]:
        """A delay lies within a step, and is not that step. A step's own row may have a reason for a delay too."""
        sheet, table = self.sheet, self.sheet.table
        if not self.parts or ("delay reason" not in self.roles and not table.parts):
            return rows
        if (column := self.roles.get("delay reason")) is None and (column := self.reasons(rows)) is None:
            return rows
        self.roles["delay reason"] = column
        filled = {row.number for row in rows if not is_nothing(row(column))}
        steps = [row for row in rows if row.number not in filled]
        visits, units = {(row(self.charge), *self.unit(row)) for row in steps}, set(map(self.unit, steps))
        with_steps = {table.origin(row.number)[0] for row in steps}

        def is_delay(row: Row) -> bool:
            is_apart = table.origin(row.number)[0] not in with_steps and self.unit(row) in units
            return is_apart or (row(self.charge), *self.unit(row)) in visits or sheet.title(column) in table.roles

        gone = {row.number: text_of(row(column)) for row in rows if row.number in filled and is_delay(row)}
        return self.leave_out(rows, gone, "Rows that report a delay and no step were left out")

    def reasons(self, rows: Sequence[Row]) -> int | None:
        """The column of words that only one of several tables has, if that table repeats steps that the others have."""
        sheet, origin = self.sheet, self.sheet.table.origin
        for column in sheet.other_columns(self.layout.read):
            own = [row for row in rows if not is_nothing(row(column))]
            parts = {origin(row.number)[0] for row in own}
            if len(parts) == 1 and sheet.title(column) not in sheet.table.roles and not holds_times(sheet, column):
                others = {(r(self.charge), *self.unit(r)) for r in rows if origin(r.number)[0] not in parts}
                is_whole = len(own) == sum(origin(row.number)[0] in parts for row in rows)
                if is_whole and all(
                    (r(self.charge), *self.unit(r)) in others and not number_in(r(column)) for r in own
                ):
                    return column
        return None

    def latest_revisions(self, rows: list[Row]) -> list[Row]:
        """Of the rows on one heat or step, those that were changed last count, wherever they stand in the table."""
        if (column := self.roles.get("modified")) is None or self.charge is None:
            return rows
        several = groups_of((row for row in rows if row(self.charge) is not None), self.revision_key(rows))
        several = [own for own in several if len(own) > 1]
        changed = self.changed([row for own in several for row in own], column)
        gone, places = dict[int, str | None](), dict[int, Row]()
        for own in several:
            if len({type(changed.get(row.number)) for row in own}) > 1 or own[0].number not in changed:
                continue
            in_turn = sorted(own, key=lambda row: changed[row.number])
            places |= {row.number: other for row, other in zip(own, in_turn, strict=True)}
            for at, row in enumerate(in_turn):
                if any(self.revises(later, row, changed) for later in in_turn[at + 1 :]):
                    gone[row.number] = text_of(row(column))
        rows = [places.get(row.number, row) for row in rows]
        return self.leave_out(rows, gone, "Rows that a later revision replaces were left out")

    def revision_key(self, rows: Sequence[Row]) -> Callable[[Row], tuple[Cell, ...]]:
        names = {text_of(row(self.charge)) for row in rows}
        own = [self.charge, self.layout.fields.get("cast") if are_positions(names) else None]
        own += (self.layout.fields.get("step"), *map(self.roles.get, ("phase", "strand", "event")))

        def key(row: Row) -> tuple[Cell, ...]:
            code = text_of(row(self.parts.get("stage")) or row(self.parts.get("machine")))
            return *(row(column) for column in own), code and (
                self.lexicon.likely_stage(code) or self.lexicon.stem(code)
            )

        return key

    def revises(self, later: Row, row: Row, changed: Mapping[int, Any]) -> bool:
        """A log adds a row for a second visit too. There a row with another start is left to the rules for overlaps."""
        since = changed[later.number] - changed[row.number]
        if not since or (isinstance(since, timedelta) and since > _REVISED_WITHIN):
            return False
        return (
            not self.parts
            or self.prefer == "planned"
            or later(start := self.parts.get("start")) == row(start) is not None
        )

    def changed(self, rows: Sequence[Row], column: int) -> dict[int, Any]:
        """By row, its time of change or the number of its revision."""
        numbers = {row.number: number_in(row(column)) for row in rows if not is_nothing(row(column))}
        if None not in numbers.values():
            return numbers
        times = read_times(self.sheet, [(row, column) for row in rows])
        pairs = zip(rows, times, strict=True)
        return {
            row.number: t.replace(tzinfo=None) - (t.utcoffset() or timedelta())
            for row, t in pairs
            if isinstance(t, datetime)
        }

    def by_status(self, rows: list[Row], *, are_reports: bool) -> Selected:
        sheet = self.sheet
        marks = marked_rows(sheet, sheet.other_columns(self.layout.columns), self.lexicon.codes.get("status", {}), rows)

        def having(*statuses: str) -> dict[int, str | None]:
            return {number: mark.text for number, mark in marks.items() if mark.status in statuses}

        returned = {**having("returned"), **self.given_up(rows, marks)} if are_reports else {}
        cancelled = {number: text for number, text in having("cancelled", "aborted").items() if number not in returned}
        rows, planned = self.leave_out(rows, cancelled, CANCELLED), having("planned")
        is_own = "gamma" in sheet.fields((), ["gamma"])
        if self.prefer == "actual" and not is_own and (are_reports or len(planned) < len(rows)):
            rows = self.leave_out(rows, planned, "Rows whose status says that they have not started were left out")
        return Selected(rows, returned)

    def given_up(self, rows: Sequence[Row], marks: Mapping[int, Mark]) -> dict[int, None]:
        """A heat that is aborted as a whole, after it has left its furnace, is steel that goes back."""
        aborted = [row for row in rows if row.number in marks and marks[row.number].status == "aborted"]
        totals = Counter(row(self.charge) for row in rows) if aborted and self.parts else Counter()
        heats = groups_of(aborted, lambda row: row(self.charge))
        return {row.number: None for own in heats if 1 < len(own) == totals[own[0](self.charge)] for row in own}


def _prefixed(row: Row, prefix: int, charge: int) -> Cell:
    return None if is_nothing(row(charge)) else text_of(row(prefix)) + text_of(row(charge))
