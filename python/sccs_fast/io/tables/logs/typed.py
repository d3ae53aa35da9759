"""The rows of a list that was typed, or that this package wrote. Nothing in it is inferred, and a doubt is an error."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import is_clock
from sccs_fast.io.tables.cells.dates import read_spans
from sccs_fast.io.tables.cells.heat_numbers import KnownNames
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import timed_of
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.layout import Group, Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, text_of
from sccs_fast.model.clock import Clock, Time, show
from sccs_fast.model.errors import InputError, listed, unknown

_LONGEST_STEP = timedelta(hours=12)
"""A bare end that is further after its start was meant for the same day, and so lies before it."""


def _planned_columns(sheet: Sheet) -> list[int]:
    timed = {c: found for c, name in enumerate(sheet.header) if (found := timed_of(name)) and found.part != "machine"}
    real = {found.part for found in timed.values() if found.kind == "actual"}
    return [c for c, own in timed.items() if own.kind != "actual" and (own.part in real or (real and own.kind))]


def typed_layout(sheet: Sheet) -> Layout:
    """It needs no column of machines if it numbers its steps, and none of charges if it has only outages."""
    planned = _planned_columns(sheet)
    at = sheet.fields((), ("charge", "grade", "step", "stage", "machine", "start", "end"), skip=planned)
    for column, found in enumerate(map(timed_of, sheet.header)):
        if found and found.part != "machine" and column not in planned and not found.subject:
            at.setdefault(found.part, column)
    spans = {} if "charge" in at else sheet.fields((), ("from", "to"))
    at = {part: spans[name] for name, part in (("from", "start"), ("to", "end")) if name in spans} | at
    return Layout({name: at.pop(name) for name in ("charge", "grade", "step") if name in at}, [Group(None, at)])


class TypedRows:
    def __init__(self, sheet: Sheet, layout: Layout, lexicon: Lexicon, known: KnownNames) -> None:
        self.sheet, self.lexicon, self.known = sheet, lexicon, known
        self.at = layout.fields | layout.groups[0].parts
        self.suffix = layout.roles.get("machine suffix")
        if layout.roles.get("phase") == self.at.get("step"):
            self.at.pop("step", None)
        self.places = [*(self.at[name] for name in ("machine", "step", "stage") if name in self.at), self.suffix]
        self.names: dict[Cell, str | None] = {}
        self.steps: dict[tuple[Cell, ...], tuple[str | None, str | None, str, int | None]] = {}

    def read(self, clock: Clock, now: Time | None) -> Iterator[Heat]:
        """Each row as a heat with one entry. One with no name is an outage."""
        sheet, waiting, has_planned = self.sheet, [], bool(_planned_columns(self.sheet))
        spans = read_spans(sheet, sheet.rows, self.at, [now] * len(sheet.rows))
        for row, (start, end) in zip(sheet.rows, spans, strict=True):
            if start is None and end is None and has_planned:
                waiting.append(row.number)
                continue
            charge, (code, machine, stage, number) = self.charge(row), self.step(row)
            if fault := self.fault(row, charge, (code, machine, bool(stage) or number is not None), start, end):
                sheet.fail(row, self.at.get(fault[0]), fault[1])
                continue
            try:
                first, last = (None if time is None else clock.minutes(time) for time in (start, end))
            except InputError as error:
                sheet.fail(row, None, str(error))
                continue
            entry = Entry(row, stage, machine, first, last, None, number)
            yield Heat(charge, [entry], grade=sheet.label(row, self.at["grade"]) if "grade" in self.at else None)
        if waiting:
            text = f"rows with only planned times are no reports, and were left out: {listed(waiting)}"
            account(sheet.place(), text, noted=True)

    def charge(self, row: Row) -> str | None:
        """A heat has several rows, and one that the plan lacks is compared with all of its names."""
        cell = row(self.at.get("charge"))
        if cell not in self.names or str(cell).startswith("#"):  # An error in a cell is a fault of each row.
            self.names[cell] = self.sheet.heat(row, self.at.get("charge"), self.known)
        return self.names[cell]

    def step(self, row: Row) -> tuple[str | None, str | None, str, int | None]:
        """A row's machine as written and as the shop has it, its stage, and its number. A long log has few kinds."""
        sheet, at, lexicon = self.sheet, self.at, self.lexicon
        if (cells := tuple([row(column) for column in self.places])) in self.steps:
            return self.steps[cells]
        known, code = len(sheet.faults), sheet.name(row, at.get("machine"))
        number, given = (sheet.label(row, at.get(name)) or "" for name in ("step", "stage"))
        named = given or number
        stage = lexicon.stage(named) if named else None
        code = lexicon.suffixed(stage, None if is_nothing(code) else code, row(self.suffix))
        machine = None if code is None else lexicon.machine(stage, code) or lexicon.machine(None, code)
        is_numbered = number.isdecimal() and len(number) < 9
        stage = stage or ("" if is_numbered else number or given) or lexicon.stage_of.get(machine or "", "")
        found = code, machine, stage, int(number) if is_numbered else None
        if len(sheet.faults) == known and all(type(c) is str or c is None for c in cells):  # As keys, 1 is True.
            self.steps[cells] = found
        return found

    def fault(
        self,
        row: Row,
        charge: str | None,
        place: tuple[str | None, str | None, bool],
        start: Time | None,
        end: Time | None,
    ) -> tuple[str, str] | None:
        """The field that is wrong, if it is one, and the cause."""
        (code, machine, has_step), at = place, self.at
        if machine is None and code is not None:
            return "machine", unknown("machine", code, self.lexicon.stage_of)
        if start is None and end is None and not (charge and machine and at.keys() >= {"start", "end"}):
            is_new = all(number != row.number for number, _ in self.sheet.failed)
            return (
                ("", "it has no time that can be read; the times go in columns named start and end") if is_new else None
            )
        if not (has_step if charge else machine):
            return "", "a step needs its charge and its stage or number; an outage needs its machine"
        is_long = isinstance(start, datetime) and isinstance(end, datetime) and end - start > _LONGEST_STEP
        if charge and is_long and start and is_clock(row(at["end"])):
            return "end", f"it ends at {text_of(row(at['end']))}, which is not after its start at {show(start)}"
        return None
