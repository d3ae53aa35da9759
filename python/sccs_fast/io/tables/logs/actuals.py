"""Reads reports of real times and of outages from tables."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from sccs_fast.io.account import CANCELLED, Corrections, account
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.content import cancelled_rows, is_clock
from sccs_fast.io.tables.cells.dates import read_spans
from sccs_fast.io.tables.cells.heat_numbers import KnownNames
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.meanings import timed_of
from sccs_fast.io.tables.logs.as_schedule import actuals_of_log, facts_of_log, plant_log
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.visits import Visit, step_numbers
from sccs_fast.io.tables.sheet import Sheet, has_fields, named_sheet
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.clock import Time, show
from sccs_fast.model.errors import listed, unknown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import RESCUE_TAKES_IT, Actual

_LONGEST_STEP = timedelta(hours=12)
"""A bare end that is further after its start was meant for the same day, and so lies before it."""


def actuals_of_tables(
    tables: Sequence[Table],
    plan: Plan,
    now: Time,
    options: ReadOptions,
    *,
    rescue: bool,
    is_plan: bool,
    keep_later: bool,
) -> list[Actual | Downtime]:
    """A row with a charge reports a step. A row with only a machine reports an outage."""
    if log := plant_log(tables, plan, options, now, is_plan=is_plan):
        return [*(facts_of_log(log, None if keep_later else now) if rescue else actuals_of_log(log, plan, now))]
    usable = [table for table in tables if has_fields(table, ["charge"]) or has_fields(table, ["machine"])]
    chosen = [named_sheet(tables, options.sheet)] if options.sheet else usable or tables[:1]
    for table in (table for table in tables if table not in chosen and table.rows and not options.sheet):
        account(table.label, "it was not read", noted=True)
    return [report for table in chosen for report in _Reader(table, plan, options, rescue=rescue).reports(now)]


class _Reader:
    def __init__(self, table: Table, plan: Plan, options: ReadOptions, *, rescue: bool) -> None:
        self.rescue = rescue
        self.names: dict[Cell, str | None] = {}
        self.lexicon = Lexicon(plan.stages, plan.codes)
        self.sheet = sheet = Sheet(table, options, ("charge", "start", "end"), self.lexicon.knows)
        tidy(sheet)
        self.charges = {charge.name: [step.stage for step in charge.route] for charge in plan.charges}
        self.known = KnownNames(self.charges)
        timed = {
            c: found for c, name in enumerate(sheet.header) if (found := timed_of(name)) and found.part != "machine"
        }
        real = {found.part for found in timed.values() if found.kind == "actual"}
        self.planned = [c for c, t in timed.items() if t.kind != "actual" and (t.part in real or (real and t.kind))]
        self.at = sheet.fields((), ("charge", "step", "stage", "machine", "start", "end"), skip=self.planned)
        for column, found in timed.items():
            if column not in self.planned and not found.subject:
                self.at.setdefault(found.part, column)
        if "charge" not in self.at:
            spans = sheet.fields((), ("from", "to"))
            self.at = {
                part: spans[name] for name, part in (("from", "start"), ("to", "end")) if name in spans
            } | self.at
        self.places = [self.at[name] for name in ("machine", "step", "stage") if name in self.at]
        self.steps: dict[tuple[Cell, ...], tuple[str | None, str | None, int | str | None]] = {}
        sheet.note_unread(self.at.values())
        if cancelled := cancelled_rows(sheet, sheet.other_columns(self.at.values())):
            account(sheet.place(), f"rows that are marked as cancelled were left out: {listed(cancelled)}", noted=True)
            corrections = Corrections(sheet.table.sheet or "")
            for row in (row for row in sheet.rows if row.number in cancelled):
                corrections.add(CANCELLED, row.number, text_of(row(self.at.get("charge"))), cancelled[row.number])
            corrections.record()
            sheet.rows = [row for row in sheet.rows if row.number not in cancelled]

    def reports(self, now: Time) -> list[Actual | Downtime]:
        sheet, reports, waiting = self.sheet, dict[int, Actual | Downtime](), []
        for row, (start, end) in zip(
            sheet.rows, read_spans(sheet, sheet.rows, self.at, [now] * len(sheet.rows)), strict=True
        ):
            if start is None and end is None and self.planned:
                waiting.append(row.number)
            elif report := self.report(row, start, end):
                reports[row.number] = report
        if waiting:
            account(
                sheet.place(),
                f"rows with only planned times are no reports, and were left out: {listed(waiting)}",
                noted=True,
            )
        if not self.rescue:
            sheet.finish()
        bad = sheet.go_on()
        found = [report for number, report in reports.items() if number not in bad]
        return found if self.rescue else self.with_visits(found)

    def with_visits(self, reports: list[Actual | Downtime]) -> list[Actual | Downtime]:
        """The times give the order of a heat's visits to one stage, if the table has them all or the whole heat."""
        steps = [(at, each) for at, each in enumerate(reports) if isinstance(each, Actual) and each.start is not None]
        whole = {each.charge for _, each in steps if each.step in (1, self.charges[each.charge][0])}
        visits = [Visit(each.charge, str(each.step), each.start or 0) for _, each in steps]
        for (at, each), number in zip(steps, step_numbers(visits, self.charges, whole), strict=True):
            reports[at] = replace(each, step=number) if number else each
        return reports

    def charge(self, row: Row) -> str | None:
        """A heat has several rows, and one that the plan lacks is compared with all of its names."""
        cell = row(self.at.get("charge"))
        if cell not in self.names or str(cell).startswith("#"):  # An error in a cell is a fault of each row.
            self.names[cell] = self.sheet.heat(row, self.at.get("charge"), self.known)
        return self.names[cell]

    def step(self, row: Row) -> tuple[str | None, str | None, int | str | None]:
        """A row's machine as written and as the shop has it, and its step. A long log has few different ones."""
        sheet, at, lexicon = self.sheet, self.at, self.lexicon
        if (cells := tuple([row(column) for column in self.places])) in self.steps:
            return self.steps[cells]
        known, code = len(sheet.faults), sheet.name(row, at.get("machine"))
        number, given = (sheet.label(row, at.get(name)) or "" for name in ("step", "stage"))
        named = number or given
        stage = lexicon.stage(given or named) if named else None
        code = None if is_nothing(code) else code
        machine = None if code is None else lexicon.machine(stage, code) or lexicon.machine(None, code)
        numbered = number.isdecimal() and len(number) < 9
        found = code, machine, int(named) if numbered else stage or named or lexicon.stage_of.get(machine or "")
        if len(sheet.faults) == known and all(type(cell) is str for cell in cells):  # As keys, 1 and True are alike.
            self.steps[cells] = found
        return found

    def report(self, row: Row, start: Any, end: Any) -> Actual | Downtime | None:
        sheet, at, lexicon = self.sheet, self.at, self.lexicon
        charge, (code, machine, step) = self.charge(row), self.step(row)
        if machine is None and code is not None:
            sheet.fail(row, at["machine"], unknown("machine", code, lexicon.stage_of))
        elif charge is not None and charge not in self.charges and not self.rescue:
            sheet.fail(row, at["charge"], unknown("charge", charge, self.charges) + RESCUE_TAKES_IT)
        elif start is None and end is None and not (charge and machine and at.keys() >= {"start", "end"}):
            if all(number != row.number for number, _ in sheet.failed):
                sheet.fail(row, None, "it has no time that can be read; the times go in columns named start and end")
        elif charge is not None and step is not None:
            if isinstance(start, datetime) and end and end - start > _LONGEST_STEP and is_clock(row(at["end"])):
                sheet.fail(
                    row,
                    at["end"],
                    f"it ends at {text_of(row(at['end']))}, which is not after its start at {show(start)}",
                )
            return Actual(charge, step, start, end, machine, sheet.place(row))
        elif charge is None and machine is not None:
            return Downtime(machine, start, end)
        else:
            sheet.fail(row, None, "a step needs its charge and its stage or number; an outage needs its machine")
        return None
