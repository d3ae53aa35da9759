"""Reads a table of timed operations into heats."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from sccs_fast.io.account import CANCELLED, Corrections, account
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.content import cancelled_rows
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs import days
from sccs_fast.io.tables.logs.clock_changes import TrueTimes, note_clock_change
from sccs_fast.io.tables.logs.gathering import Gathering, name_by_cast, tell_apart
from sccs_fast.io.tables.logs.heats import Entry, Heat, in_route_order
from sccs_fast.io.tables.logs.layout import Group, Layout, layout_of
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.log import OUTSIDE, Log
from sccs_fast.io.tables.logs.other_rows import Stray, foreign_codes, group_rows
from sccs_fast.io.tables.logs.times import read_columns
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.clock import Clock

_NO_NUMBER = re.compile(r"-\d+|0+|\W*|tb[acd]|待定|未定", re.IGNORECASE)


def open_log(
    table: Table,
    lexicon: Lexicon,
    columns: Mapping[str, str],
    options: ReadOptions,
    prefer: str,
    stage: Group | None = None,
) -> tuple[Sheet, Layout]:
    """`stage` is the one that all rows are of, unless a column says otherwise."""
    return open_renamed(renamed(table, columns, lexicon.knows), lexicon, options, prefer, stage)


def open_renamed(
    table: Table, lexicon: Lexicon, options: ReadOptions, prefer: str, stage: Group | None = None
) -> tuple[Sheet, Layout]:
    sheet = Sheet(table, options, ["charge"], lexicon.knows)
    tidy(sheet)
    return sheet, layout_of(sheet, lexicon, prefer, stage)


def read_log(
    sheet: Sheet, layout: Layout, lexicon: Lexicon, near: dt.datetime | None = None, *, is_now: bool = False
) -> Log:
    """The sheet collects the faults of single cells.

    `near` settles what a date or a clock time leaves open. If it `is_now`, the log is of what has happened by then.
    """
    return _Reader(sheet, layout, lexicon, near, is_now).read()


class _Reader:
    def __init__(self, sheet: Sheet, layout: Layout, lexicon: Lexicon, near: dt.datetime | None, is_now: bool) -> None:
        self.sheet, self.layout, self.lexicon, self.near, self.is_now = sheet, layout, lexicon, near, is_now
        self.at, self.corrections = (
            layout.fields,
            Corrections(sheet.table.sheet or "", sheet.table.origin, saved=sheet.options.rows_to is not None),
        )
        self.clock, self.bare, self.undated = Clock(), False, False
        self.strays: list[Stray] = []
        self.untimed: dict[str, list[Row]] = defaultdict(list)
        self.order = [stage.name for stage in lexicon.stages]
        self.casting = self.order[-1] if self.order else "CC"

    def read(self) -> Log:
        sheet, groups = self.sheet, self.layout.groups
        self.explain()
        self.leave_out_cancelled()
        columns = [group.parts[part] for group in groups for part in ("start", "end") if part in group.parts]
        self.clock, times, self.bare, self.undated, folds = read_columns(sheet, columns, self.at.get("date"), self.near)
        heats = self.rows(times)
        if self.layout.by_operation:
            gathering = Gathering(self.order, self.casting, self.corrections, self.bare, self.undated)
            heats = list(gathering.heats(heats))
            self.settle_strays(heats)
        self.date(heats)
        tell_apart(heats, self.corrections)
        log = Log(sheet, self.layout, self.lexicon, self.clock, heats, self.corrections, self.untimed)
        if (zone := sheet.options.zone) and self.clock.origin:
            true_times = TrueTimes(log, self.clock.origin, zone, folds)
            true_times.apply(true_times.clock.minutes(self.near) if self.near and self.is_now else None)
        else:
            note_clock_change(log)
        return log

    def leave_out_cancelled(self) -> None:
        sheet = self.sheet
        cancelled = cancelled_rows(sheet, sheet.other_columns(self.layout.columns))
        for row in (row for row in sheet.rows if row.number in cancelled) if cancelled else ():
            name = text_of(row(self.at["charge"]))
            self.corrections.add(CANCELLED, row.number, name, cancelled[row.number])
        sheet.rows = [row for row in sheet.rows if row.number not in cancelled] if cancelled else sheet.rows

    def rows(self, times: Mapping[int, list[float | None]]) -> list[Heat]:
        """Each row that has steps of the shop, as a heat."""
        names, casts, grades = self.numbers(), self.texts("cast"), self.texts("grade")
        by_row = zip(*(self.entries(group, times) for group in self.layout.groups), strict=True)
        heats: list[Heat] = []
        earlier: dict[tuple[str | None, float | None], list[Entry]] = {}
        for row, name, cast, grade, own in zip(self.sheet.rows, names, casts, grades, by_row, strict=True):
            if not (entries := [entry for entry in own if entry]):
                self.corrections.add("Rows with no times were left out", row.number, name)
                continue
            if not entries[0].stage:
                self.strays.append(Stray(Heat(name, entries, cast), entries[0].machine))
                continue
            twin = earlier.setdefault((name, entries[0].start), entries)
            if twin is not entries and [replace(entry, row=row) for entry in twin] == entries:
                self.corrections.add("Rows that repeat another were left out", row.number, name)
            else:
                heats.append(Heat(name, entries, cast, grade))
        name_by_cast([*heats, *(stray.heat for stray in self.strays)], self.corrections)
        return heats

    def settle_strays(self, heats: list[Heat]) -> None:
        """A row with no stage of the shop is left out if it is clear what it is. The others are faults."""
        if not self.strays:
            return
        groups = {stray.heat.row.number for stray in group_rows(self.strays, heats)}
        foreign, parts = foreign_codes(self.strays, heats, self.casting), self.layout.groups[0].parts
        self.lexicon.forget(foreign)
        for heat, code in self.strays:
            if heat.row.number in groups:
                self.corrections.add("Rows that sum up a heat or a cast were left out", heat.row.number, heat.name)
            elif code in foreign:
                self.corrections.add(OUTSIDE, heat.row.number, heat.name, code)
            elif code is None:
                self.sheet.fail(
                    heat.row, parts.get("stage", parts.get("machine")), "the row has no stage and no machine"
                )

    def explain(self) -> None:
        account(
            self.sheet.place(), f"timed operations, a row per {'operation' if self.layout.by_operation else 'heat'}"
        )
        for name, column in self.at.items():
            self.sheet.explain(column, name)
        for group in self.layout.groups:
            for part, column in group.parts.items():
                self.sheet.explain(column, f"{group.stage or 'the operation'}: {part}")

    def distinct(self, field: str) -> tuple[list[Cell], dict[Cell, Row]]:
        """A field's cell in each row, and a row for each distinct cell."""
        cells = self.sheet.column(self.at.get(field))
        return cells, dict(zip(reversed(cells), reversed(self.sheet.rows), strict=True))

    def texts(self, field: str) -> list[str | None]:
        cells, rows = self.distinct(field)
        texts = {cell: self.sheet.label(row, self.at.get(field)) for cell, row in rows.items()}
        return [texts[cell] for cell in cells]

    def numbers(self) -> list[str | None]:
        cells, rows = self.distinct("charge")
        texts = {
            cell: self.number(
                cell
                if isinstance(cell, str) and cell.isalnum() and len(cell) > 4
                else self.sheet.heat(row, self.at["charge"])
            )
            for cell, row in rows.items()
        }
        return [texts[cell] for cell in cells]

    def number(self, name: str | None) -> str | None:
        if name is None:
            return None
        if "charge" in self.lexicon.codes and (given := self.lexicon.code("charge", name)) is not None:
            return given or None
        return None if _NO_NUMBER.fullmatch(name) else name

    def entries(self, group: Group, times: Mapping[int, list[float | None]]) -> Iterator[Entry | None]:
        """An entry for each row."""
        sheet, parts = self.sheet, group.parts
        starts, ends = (times[parts[part]] if part in parts else [None] * len(sheet.rows) for part in ("start", "end"))
        places = zip(*map(sheet.column, (parts.get("stage"), parts.get("machine"), self.at.get("caster"))), strict=True)
        known: dict[tuple[Cell, ...], tuple[str, str | None]] = {}
        for row, start, end, cells in zip(sheet.rows, starts, ends, places, strict=True):
            length = sheet.minutes(row, parts["minutes"]) if "minutes" in parts else None
            if start is None and end is None and not length:
                if stage := self.visited(group, *cells[:2]):
                    self.untimed[stage].append(row)
                yield None
                continue
            if cells not in known:
                known[cells] = self.place(group, *cells)
            stage, machine = known[cells]
            if start is not None:
                end, length = (end, end - start) if end is not None else (start + length if length else None, length)
            yield Entry(row, stage, machine, start, end, length if length and length > 0 else None)

    def visited(self, group: Group, named: Cell, unit: Cell) -> str | None:
        """The stage that a step with no times names, by itself or by a machine."""
        codes = [text_of(cell) for cell in (named, unit) if not is_nothing(cell) and text_of(cell) != "0"]
        return (group.stage or self.lexicon.likely_stage(codes[0])) if codes else None

    def place(self, group: Group, *cells: Cell) -> tuple[str, str | None]:
        """The stage and the machine that a row's cells stand for. With no stage of the shop, the code that it gives."""
        named, unit, caster = (None if is_nothing(cell) else text_of(cell) for cell in cells)
        lexicon, stage = self.lexicon, group.stage
        if named is not None and not (stage := lexicon.stage(named)):
            lexicon.strangers["stage"][named] = None
            return "", named
        unit = caster if unit is None and stage == self.casting else unit
        machine = group.machine if unit is None else lexicon.machine(stage, unit)
        if stage is None and unit is not None:
            stage = lexicon.stage_of.get(machine or "") or lexicon.stage(unit)
        return (stage, machine) if stage else ("", unit)

    def date(self, heats: list[Heat]) -> None:
        for heat in heats:
            if self.clock.origin and days.past_midnight(heat, one_date=self.bare):
                self.corrections.add("Heats were taken to run past midnight", heat.row.number, heat.name)
            heat.entries = in_route_order(heat.entries, self.order)
        if self.undated:
            days.follow_on(heats)
        elif self.bare and "date" in self.at:
            day_start, moved = days.plant_day(heats)
            kind = (
                f"The plant's day seems to start at about {day_start // 60:02}:00, "
                "so earlier heats went to the next day"
            )
            for heat in moved:
                self.corrections.add(kind, heat.row.number, heat.name)
