"""Reads a table of timed operations into heats: it is mapped, its rows are selected and read, and pieces are joined."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.io.account import Corrections, account
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.heat_numbers import KnownNames
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.meanings import is_casting
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs import days
from sccs_fast.io.tables.logs.clock_changes import TrueTimes, note_clock_change
from sccs_fast.io.tables.logs.gathering import Gathering, name_by_cast, tell_apart
from sccs_fast.io.tables.logs.heats import Entry, Heat, in_route_order
from sccs_fast.io.tables.logs.layout import Group, Layout, layout_of
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.log import OUTSIDE, Log
from sccs_fast.io.tables.logs.mapping import state_mapping, suffix_of, unfold_events, with_roles
from sccs_fast.io.tables.logs.other_rows import Stray, foreign_codes, group_rows
from sccs_fast.io.tables.logs.pieces import joined
from sccs_fast.io.tables.logs.selecting import Selection
from sccs_fast.io.tables.logs.sense import require_no_revisions
from sccs_fast.io.tables.logs.times import read_columns
from sccs_fast.io.tables.logs.typed import TypedRows
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.plan import Plan, clock_of

_NO_NUMBER = re.compile(r"-\d+|0+|\W*|tb[acd]|待定|未定", re.IGNORECASE)


class Wanted(NamedTuple):
    """What a table is read for."""

    prefer: str
    """The times that count where it has both: `planned` or `actual`."""
    near: Time | None = None
    """It settles what a date or a clock time leaves open. For reports it is the time of the replan."""
    plan: Plan | None = None
    """The plan that it is a schedule for, or has reports on."""
    is_typed: bool = False
    has_outages: bool = False
    """Whether a row of an export with a machine and no heat is an outage. Else it is a heat with no number yet."""

    @property
    def is_reports(self) -> bool:
        return self.plan is not None and self.prefer == "actual"


def open_sheet(table: Table, lexicon: Lexicon, options: ReadOptions, required: Sequence[str] = ("charge",)) -> Sheet:
    sheet = Sheet(table, options, required, lexicon.knows)
    unfold_events(sheet, lexicon)
    tidy(sheet)
    return sheet


def open_log(
    table: Table,
    lexicon: Lexicon,
    columns: Mapping[str, str],
    options: ReadOptions,
    prefer: str,
    stage: Group | None = None,
) -> tuple[Sheet, Layout]:
    """`stage` is the one that all rows are of, unless a column says otherwise."""
    sheet = open_sheet(renamed(table, columns, lexicon.knows), lexicon, options)
    return sheet, layout_of(sheet, lexicon, prefer, stage)


def read_log(sheet: Sheet, layout: Layout, lexicon: Lexicon, wanted: Wanted) -> Log:
    """The sheet collects the faults of single cells."""
    return _Reader(sheet, with_roles(sheet, layout, lexicon), lexicon, wanted).read()


class _Reader:
    def __init__(self, sheet: Sheet, layout: Layout, lexicon: Lexicon, wanted: Wanted) -> None:
        self.sheet, self.layout, self.lexicon, self.wanted, self.at = sheet, layout, lexicon, wanted, layout.fields
        is_saved = sheet.options.rows_to is not None or wanted.is_reports
        self.corrections = Corrections(sheet.table.sheet or "", sheet.table.origin, saved=is_saved)
        self.clock, self.bare, self.undated = Clock(), False, False
        self.strays: list[Stray] = []
        self.untimed: dict[str, list[Row]] = defaultdict(list)
        self.order = [stage.name for stage in lexicon.stages]
        self.casting = self.order[-1] if self.order else "CC"

    def read(self) -> Log:
        sheet, wanted, plan = self.sheet, self.wanted, self.wanted.plan
        known = KnownNames(charge.name for charge in plan.charges) if plan and wanted.is_reports else None
        selection = Selection(sheet, self.layout, self.lexicon, self.corrections, wanted.prefer)
        sheet.rows, self.returned = selection.run(known)
        if wanted.is_typed:
            assert plan and known
            self.clock = clock_of(plan)
            rows = self.steps(list(TypedRows(sheet, self.layout, self.lexicon, known).read(self.clock, wanted.near)))
            log = self.log([row for row in rows if row.name])
            return replace(log, outages=[row.entries[0] for row in rows if not row.name], is_typed=True)
        return self.export()

    def log(self, heats: list[Heat]) -> Log:
        self.explain()
        return Log(self.sheet, self.layout, self.lexicon, self.clock, heats, self.corrections, self.untimed)

    def export(self) -> Log:
        """A plant's export may leave out days and heat numbers, use a number again, or have rows of other plants."""
        sheet, layout, wanted = self.sheet, self.layout, self.wanted
        near = wanted.near if isinstance(wanted.near, dt.datetime) else None
        columns = [group.parts[part] for group in layout.groups for part in ("start", "end") if part in group.parts]
        self.clock, times, self.bare, self.undated, folds = read_columns(sheet, columns, self.at.get("date"), near)
        may_lack_suffix = layout.by_operation and len(columns) == 2 and "machine suffix" not in layout.roles
        if may_lack_suffix and (suffix := suffix_of(sheet, layout, *(times[c] for c in columns))) is not None:
            layout.roles["machine suffix"] = suffix
            sheet.explain(suffix, "it tells apart heats that would be on one machine at once", noted=True)
        heats, outages = self.steps(self.rows(times)), list[Heat]()
        if layout.by_operation:
            if wanted.has_outages:
                outages = [row for row in heats if row.row(self.at["charge"]) is None and row.entries[0].machine]
                heats = [row for row in heats if not any(row is outage for outage in outages)] if outages else heats
            places = {row.number: at for at, row in enumerate(sheet.rows)} if "modified" in layout.roles else {}
            gathering = Gathering(self.order, self.casting, self.corrections, self.bare, self.undated, places)
            heats = list(gathering.heats(heats))
            self.settle_strays(heats)
        self.date([*heats, *outages])
        if wanted.plan is None and wanted.prefer == "planned":
            require_no_revisions(sheet, layout, heats)
        tell_apart(heats, self.corrections)
        log = self.log([*heats, *outages])
        if (zone := sheet.options.zone) and self.clock.origin:
            true_times = TrueTimes(log, self.clock.origin, zone, folds)
            true_times.apply(true_times.clock.minutes(near) if near and wanted.is_reports else None)
        else:
            note_clock_change(log)
        return replace(log, heats=heats, outages=[outage.entries[0] for outage in outages])

    def steps(self, rows: list[Heat]) -> list[Heat]:
        """The rows with their returns marked, and with the pieces of each step joined."""
        for row in (row for row in rows if row.row.number in self.returned) if self.returned else ():
            row.entries = [replace(entry, is_returned=True) for entry in row.entries]
        if not self.layout.by_operation or "gamma" in self.sheet.fields((), ["gamma"]):
            return rows
        routes = {charge.name: charge.route for charge in self.wanted.plan.charges} if self.wanted.plan else {}
        twice = {name for name, route in routes.items() if any(a.stage == b.stage for a, b in pairwise(route))}
        casting = (
            self.casting
            if self.order
            else next((e.stage for row in rows[:200] for e in row.entries if is_casting(e.stage)), self.casting)
        )
        return joined(rows, self.layout.roles, twice, casting, self.corrections, is_now=self.wanted.is_reports)

    def rows(self, times: Mapping[int, list[float | None]]) -> list[Heat]:
        """Each row that has steps of the shop, as a heat."""
        names, casts, grades = self.numbers(), self.texts("cast"), self.texts("grade")
        by_row = zip(*(self.entries(group, times) for group in self.layout.groups), strict=True)
        heats: list[Heat] = []
        earlier: dict[tuple[str | None, float | None], list[Entry]] = {}
        has_pieces = not self.layout.roles.keys().isdisjoint(("strand", "phase"))
        for row, name, cast, grade, own in zip(self.sheet.rows, names, casts, grades, by_row, strict=True):
            if not (entries := [entry for entry in own if entry]):
                self.corrections.add("Rows with no times were left out", row.number, name)
                continue
            if not entries[0].stage:
                self.strays.append(Stray(Heat(name, entries, cast), entries[0].machine))
                continue
            twin = earlier.setdefault((name, entries[0].start), entries)
            if twin is not entries and not has_pieces and [replace(entry, row=row) for entry in twin] == entries:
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
        state_mapping(self.sheet, self.layout)
        for name, column in (self.at | self.layout.roles).items():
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
        columns = (
            parts.get("stage"),
            parts.get("machine"),
            self.at.get("caster"),
            self.layout.roles.get("machine suffix"),
        )
        places = zip(*map(sheet.column, columns), strict=True)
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
            if group.is_slot and not stage:
                sheet.fail(row, parts["machine"], "the row has no stage and no machine")
                yield None
                continue
            if start is not None:
                end, length = (end, end - start) if end is not None else (start + length if length else None, length)
            yield Entry(row, stage, machine, start, end, length if length and length > 0 else None)

    def visited(self, group: Group, named: Cell, unit: Cell) -> str | None:
        """The stage that a step with no times names, by itself or by a machine."""
        codes = [text_of(cell) for cell in (named, unit) if not is_nothing(cell) and text_of(cell) != "0"]
        return (group.stage or self.lexicon.likely_stage(codes[0])) if codes else None

    def place(self, group: Group, *cells: Cell) -> tuple[str, str | None]:
        """The stage and the machine that a row's cells stand for. With no stage of the shop, the code that it gives."""
        named, unit, caster, suffix = (None if is_nothing(cell) else text_of(cell) for cell in cells)
        lexicon, stage = self.lexicon, group.stage
        if named is not None and not (stage := lexicon.stage(named)):
            lexicon.strangers["stage"][named] = None
            return "", named
        unit = caster if unit is None and stage == self.casting else unit
        unit = lexicon.suffixed(stage, unit, suffix) if self.layout.by_operation else unit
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
