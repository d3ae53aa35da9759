"""What each column of a cast table holds, by its header or else by its cells."""

import datetime as dt
import re

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import (
    holds_names,
    holds_times,
    holds_words,
    marked_rows,
    note_carried,
    summary_rows,
)
from sccs_fast.io.tables.cells.dates import Written, read_clocks, read_days, read_times
from sccs_fast.io.tables.headers.meanings import (
    EXTRA,
    MOVE_TITLES,
    field_of,
    folded,
    is_deadline,
    keys,
    split_unit,
    timed_of,
)
from sccs_fast.io.tables.headers.renaming import is_as_written
from sccs_fast.io.tables.headers.stage_columns import StageNames, is_slip
from sccs_fast.io.tables.plan.move_columns import MoveColumns
from sccs_fast.io.tables.plan.routes import Routes
from sccs_fast.io.tables.sheet import Sheet, lines_to_add
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.errors import listed, note, shown
from sccs_fast.model.plan import Plan

REQUIRED = ("cast", "charge")
_OPTIONAL = ("caster", "start", "date", "route", "grade", "position", "setup")
_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt", "合计", "总计", "小计"}
_AVERAGES = {"average", "mean", "avg", "mittel", "平均", "promedio", "média", "media", "среднее", "평균"}


class CastColumns:
    def __init__(self, sheet: Sheet, shop: Plan, names: StageNames) -> None:
        self.sheet, self.shop = sheet, shop
        visits = names.visits(sheet)
        self.timed = [column for visit in visits for column in visit.columns]
        marked = [column for column, name in enumerate(sheet.header) if name.startswith(EXTRA)]
        self.columns = sheet.fields(REQUIRED, _OPTIONAL, skip=self.timed + marked)
        self.leave_out_summaries()
        own = [column for column, name in enumerate(sheet.header) if name == MOVE_TITLES["casters"]]
        self.spot(sheet.other_columns([*self.timed, *self.columns.values(), *marked, *own]))
        self.starts = self.read_starts()
        self.routes = Routes(sheet, shop, visits, self.columns)
        if self.routes.column is None:
            self.columns.pop("route", None)
        if "setup" in self.columns and holds_words(sheet, self.columns["setup"]):
            del self.columns["setup"]

        self.others = sheet.other_columns([*self.timed, *self.columns.values(), *marked])
        self.moves = MoveColumns(sheet, shop, self.others)
        self.others = [column for column in self.others if column not in self.moves.columns.values()]
        deadlines = [c for c in self.others if is_deadline(sheet.title(c)) and not sheet.is_empty(c)]
        if deadlines:
            note_carried(sheet, deadlines)
        names.report_gaps(
            sheet, visits, [c for c in self.others if c not in deadlines], has_standards=self.routes.has_standards
        )
        for name in {"caster", "start"} - set(self.columns):
            for column in (c for c in self.others if is_slip(keys(sheet.title(c))[-1], name)):
                sheet.fail(sheet.top, column, f"it looks like a misspelling of {name}, which has no column")
        marks = marked_rows(sheet, self.others, {}, sheet.rows)
        if cancelled := {
            number: mark.text for number, mark in marks.items() if mark.status in ("cancelled", "aborted")
        }:
            text = f"rows that are marked as cancelled count like the others: {listed(cancelled, 6)}"
            account(sheet.place(), f"{text}; delete any that should not", noted=True)
        account(sheet.place(), "a cast table, a row per charge")
        for name, column in self.columns.items():
            sheet.explain(column, name)
        for visit in visits:
            for part, column in (visit.parts | visit.by_machine).items():
                sheet.explain(column, f"{visit.stage}: {part.replace('_', ' ')}")
        also = [self.columns[name] for name in ("grade", "position") if name in self.columns]
        also += (column for column in self.moves.columns.values() if column not in self.moves.own)
        self.extras = sheet.carried(sorted([*self.others, *marked, *also]))

    def leave_out_summaries(self) -> None:
        sheet, cast, charge = self.sheet, self.columns["cast"], self.columns["charge"]

        def labelled(row: Row) -> bool:
            labels = {folded(cell) for cell in (row(0), row(cast), row(charge)) if isinstance(cell, str)}
            return None in (row(cast), row(charge)) and not labels.isdisjoint(_TOTALS | _AVERAGES)

        found = summary_rows(sheet.rows, charge, cast, self.timed)
        if is_as_written(sheet.header):  # There every charge has its cast, whatever its name.
            casts = {row(cast) for row in sheet.rows if row.number not in found}
            found -= {row.number for row in sheet.rows if row(charge) is not None and row(cast) in casts - {None}}
        found |= {row.number for row in sheet.rows if labelled(row)}
        for row in sheet.rows:
            if row.number in found:
                text = f"it sums up other rows, and was left out: {shown(next(filter(None, row.cells), ''))}"
                account(sheet.place(row), text, noted=True)
        sheet.rows = [row for row in sheet.rows if row.number not in found]

    def spot(self, others: list[int]) -> None:
        """Find the casters and the starts by what their columns hold, if no header names them."""
        sheet, casters = self.sheet, self.shop.stages[-1]
        codes = [*casters.machines, *self.shop.codes.get(casters.name, ())]
        found = {
            "caster": [column for column in others if holds_names(sheet, column, codes)],
            "start": [
                c
                for c in others
                if holds_times(sheet, c)
                and not is_slip(keys(sheet.title(c))[-1], "start")
                and not (timed_of(sheet.title(c)) or field_of(sheet.title(c)) or is_deadline(sheet.title(c)))
            ],
        }
        for name, columns in found.items():
            if name in self.columns or not columns:
                continue
            if len(columns) == 1 and (
                name == "caster" or any(":" in text_of(cell) for cell in sheet.cells(columns[0]))
            ):
                self.columns[name] = columns[0]
                sheet.explain(columns[0], f"read as the {name}, going by what it holds", noted=True)
            else:
                lines = lines_to_add("columns", {sheet.title(columns[0]): name})
                titles = listed(map(sheet.title, columns))
                note(f"no column is named {name}. If it is one of {titles}, rename it or {lines}")

    def read_starts(self) -> dict[int, Written]:
        """The starts by row number. A `date` column belongs to the starts only if these are bare clock times."""
        sheet, rows = self.sheet, self.sheet.rows
        spots = [(row, self.columns.get("start")) for row in rows]
        cells = sheet.cells(self.columns["start"]) if {"date", "start"} <= self.columns.keys() else []
        # Beside a date, 2110 is a clock time, unless the header has a unit or some number is no clock time.
        as_clocks = cells and not split_unit(sheet.header[self.columns["start"]])[1]
        as_clocks = as_clocks and not any(
            re.fullmatch(r"\d*[6-9]\d|[5-9]\d{3}|\d{5}|[1-9]\d*\.\d+", text_of(c)) for c in cells
        )
        starts = (read_clocks if as_clocks else read_times)(sheet, spots)
        if "date" in self.columns and any(isinstance(start, dt.timedelta) for start in starts):
            for index, day in enumerate(read_days(sheet, rows, self.columns["date"])):
                if isinstance(clock := starts[index], dt.timedelta) and day:
                    starts[index] = day + clock
        else:
            self.columns.pop("date", None)
        return {row.number: start for row, start in zip(rows, starts, strict=True)}
