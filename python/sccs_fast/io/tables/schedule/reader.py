"""Reads a schedule back from tables that a planner may have edited."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sccs_fast.io.document import require_format
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.schedule_document import FORMAT, KINDS, STATES
from sccs_fast.io.tables.cells.dates import dated, read_spans, read_times
from sccs_fast.io.tables.cells.heat_numbers import KnownNames
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.meanings import EXTRA
from sccs_fast.io.tables.headers.words import ANSWERS
from sccs_fast.io.tables.logs.as_schedule import plant_log, schedule_of_log
from sccs_fast.io.tables.logs.visits import Visit, step_numbers
from sccs_fast.io.tables.plan.pages import extra_names
from sccs_fast.io.tables.schedule import pages
from sccs_fast.io.tables.sheet import Sheet, has_fields, named_sheet
from sccs_fast.io.tables.table import Row, Table, text_of
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, listed, note, shown, unknown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine
from sccs_fast.model.schedule import Concession, Delay, Move, Operation, Pin, Schedule
from sccs_fast.model.values import time_fault
from sccs_fast.report.words import in_english

_REQUIRED = ("charge", "machine", "start")
_LATER_COLUMNS = (
    *("risk", "concession", "assumed", "kept_lead", "last_planned", "pinned_machine", "pinned_start", "off_plan"),
    *("moved_to", "moved_from", "moved_from_caster", "move_window"),
)
_OPTIONAL = (
    "cast",
    "step",
    "stage",
    "end",
    "gamma",
    "deviation",
    "delay",
    "state",
    "now",
    "second",
    *_LATER_COLUMNS,
)


def schedule_of_tables(tables: Sequence[Table], plan: Plan, options: ReadOptions, *, is_plan: bool) -> Schedule:
    """A workbook lists the schedule twice. The list that was edited counts."""
    own = (row for table in tables if in_english(table.sheet or "") == pages.SUMMARY for row in table.rows)
    summary = {in_english(text_of(row(0))): text_of(row(1)) for row in own}
    require_format({"format": summary.get("Format", FORMAT)}, FORMAT)
    if overview := next((t for t in tables if summary and in_english(t.sheet or "") == pages.OVERVIEW), None):
        tables = [table for table in tables if table is not overview]
        if pages.overview_fingerprint(row.cells for row in overview.rows) != summary.get(pages.OVERVIEW_FINGERPRINT):
            note(f"sheet {overview.sheet} has been edited, but is never read; make the change in one of the lists")
    if not summary and (log := plant_log(tables, plan, options, is_plan=is_plan)):
        return schedule_of_log(log, plan)
    lists = [table for table in tables if has_fields(table, _REQUIRED)] or list(tables[:1])
    if options.sheet:
        lists = [named_sheet(tables, options.sheet)]
    versions: dict[str, tuple[str | None, Schedule]] = {}
    for table in lists:
        schedule = _Reader(Sheet(table, options, _REQUIRED), plan).schedule()
        versions.setdefault(pages.fingerprint(schedule.operations), (table.sheet, schedule))
    if len(versions) == 2 and (as_written := summary.get(pages.FINGERPRINT, "")) in versions:
        del versions[as_written]
        note(f"sheet {next(iter(versions.values()))[0]} has been edited and was read; the other list is out of date")
    if len(versions) != 1:
        sheets = listed(name for name, _ in versions.values())
        raise InputError(f"the sheets {sheets} give different schedules; make them agree, or delete one")
    return next(iter(versions.values()))[1]


class _Reader:
    def __init__(self, sheet: Sheet, plan: Plan) -> None:
        self.sheet, self.plan, self.clock = sheet, plan, clock_of(plan)
        tidy(sheet)
        marked = [column for column, name in enumerate(sheet.header) if name.startswith(EXTRA)]
        self.at = sheet.fields(_REQUIRED, _OPTIONAL, skip=marked)
        carried = set(extra_names(plan))  # A stored table may carry a column of such a name without the mark.
        for name in _LATER_COLUMNS:
            if (
                name in self.at
                and sheet.header[self.at[name]] in carried
                and EXTRA + sheet.header[self.at[name]] not in sheet.header
            ):
                del self.at[name]
        self.visits: dict[int, int | None] = {}
        """By row number: the step that a row without a step number is, going by its start."""
        self.stage_of = stage_of_machine(plan)
        self.charges = {charge.name: (cast, charge) for cast in plan.casts for charge in cast.charges}

    def schedule(self) -> Schedule:
        sheet, at = self.sheet, self.at
        rows = [row for row in sheet.rows if any(row(at[name]) is not None for name in ("machine", "start"))]
        known = KnownNames(self.charges)
        names = [sheet.heat(row, at["charge"], known) for row in rows]
        casts = [self.charges[name][0] if name in self.charges else None for name in names]
        near = [cast.start if cast and cast.start is not None else self.clock.time(0) for cast in casts]
        spans = read_spans(sheet, rows, at, near)
        self.number_visits(rows, names, [start for start, _ in spans])
        clipped = "second" in at and all(
            isinstance(t, dt.datetime) and not (t.second or t.microsecond) for t, _ in spans
        )
        operations, downtime, concessions, unplanned = [], [], list[Concession](), []
        still_down = set[str]()
        for row, name, (start, end) in zip(rows, names, spans, strict=True):
            machine, state = (
                sheet.name(row, at["machine"], self.stage_of),
                in_english(text_of(row(at.get("state")))) or "planned",
            )
            is_stop = state in (pages.DOWNTIME, pages.STILL_DOWN)
            if not self.filled(row, "machine", "start", "end" if is_stop else "charge") or start is None:
                continue
            if clipped and isinstance(start, dt.datetime):
                start += dt.timedelta(seconds=sheet.minutes(row, at["second"]) or 0)
            if not self.on_the_clock(row, start=start, end=end):
                continue
            if is_stop and end is not None:
                downtime.append(Downtime(str(machine), start, end))
                still_down |= {str(machine)} if state == pages.STILL_DOWN else set()
            elif state not in STATES:
                sheet.fail(row, at["state"], unknown("state", state, (*STATES, pages.DOWNTIME)))
            elif pages.UNPLANNED in self.off_plan(row):
                if self.filled(row, "end") and end is not None:
                    stage, known = self.stage_of.get(str(machine), ""), STATES[STATES.index(state)]
                    unplanned.append(
                        Operation(text_of(row(at["charge"])), "", 1, stage, str(machine), start, end, known)
                    )
            else:
                conceded = self.conceded(row)
                longer = sum(minutes for kind, minutes in conceded if kind == "casting")
                op = self.operation(row, str(name), str(machine), (start, end), state, clipped, longer)
                operations.append((row, op))
                concessions += (Concession(kind, op.charge, op.step, minutes) for kind, minutes in conceded)
        given = {
            name: value for name in ("gamma", "deviation", "risk") if (value := self.constant(rows, name)) is not None
        }
        given |= {"delays": self.delays(operations), "concessions": concessions, "now": self.now(rows)}
        for kind in (pages.REROUTED, pages.DISPLACED, pages.KEPT):
            given[kind] = list({op.charge for row, op in operations if kind in self.off_plan(row)})
        given |= {"pins": self.pins(operations, clipped), "unplanned": unplanned, "still_down": list(still_down)}
        given |= {"moves": self.moves(operations, given["now"], clipped), "window": self.constant(rows, "move_window")}
        schedule = Schedule([op for _, op in operations], downtime=downtime, **given)
        sheet.finish()
        return schedule

    def number_visits(self, rows: list[Row], names: list[str | None], starts: list[Time | None]) -> None:
        routes = {name: [step.stage for step in charge.route] for name, (_, charge) in self.charges.items()}
        visits = {
            row.number: Visit(name, self.stage_of.get(self.sheet.label(row, self.at["machine"]) or "", ""), start)
            for row, name, start in zip(rows, names, starts, strict=True)
            if name and start is not None and is_nothing(row(self.at.get("step")))
        }
        self.visits = dict(zip(visits, step_numbers(list(visits.values()), routes), strict=True))

    def filled(self, row: Row, *names: str) -> bool:
        empty = [name for name in names if row(self.at.get(name)) is None]
        for name in empty:
            self.sheet.fail(row, self.at.get(name), f"the {name} is missing")
        return not empty

    def on_the_clock(self, row: Row, **times: Time | None) -> bool:
        count = len(self.sheet.faults)
        for name, time in times.items():
            try:
                if time is not None and (cause := time_fault(time)):
                    raise InputError(cause)
                self.clock.minutes(self.clock.time(0) if time is None else time)
            except InputError as error:
                self.sheet.fail(row, self.at[name], str(error))
        return count == len(self.sheet.faults)

    def operation(
        self,
        row: Row,
        name: str,
        machine: str,
        span: tuple[Time, Time | None],
        state: Any,
        clipped: bool,
        longer: float,
    ) -> Operation:
        """What the table leaves out is taken from the plan. A casting is conceded to take `longer` minutes more."""
        sheet, at, (start, end) = self.sheet, self.at, span
        cast, charge = self.charges.get(name, (None, None))
        stages = [step.stage for step in charge.route] if charge else []
        stage = sheet.name(row, at.get("stage"), stages) or self.stage_of.get(machine, "")
        number = self.visits.get(row.number) or sheet.minutes(row, at.get("step"))
        if number is None and stages.count(stage) > 1:
            sheet.fail(row, at.get("step"), f"{name} visits {stage} more than once, so the row needs its step number")
        elif number is not None and not isinstance(number, int):
            sheet.fail(row, at["step"], f"{shown(number)} is not a whole number")
        step = number if isinstance(number, int) else stages.index(stage) + 1 if stage in stages else 0
        times = charge.route[step - 1].minutes if charge and 1 <= step <= len(stages) else 0
        standard = self.clock.minutes(start) + (times.get(machine, 0) if isinstance(times, Mapping) else times)
        standard += longer
        if end is None or (clipped and abs(self.clock.minutes(end) - standard) < 1):
            end = self.clock.time(standard)
        listed_in = sheet.name(row, at.get("cast"), [cast.name] if cast else []) or (cast.name if cast else "")
        answer = text_of(row(at.get("assumed"))).casefold()
        if answer and answer not in ANSWERS:
            sheet.fail(row, at["assumed"], f"{shown(answer)} is neither yes nor no")
        assumed = state == "started" and ANSWERS.get(answer, False)
        lead = sheet.minutes(row, at.get("kept_lead"))
        return Operation(name, listed_in, step, stage, machine, start, end, state, assumed, lead, self.baseline(row))

    def baseline(self, row: Row) -> tuple[str, Time] | None:
        """Read a cell such as `LF1 @ 2026-03-02 09:30:00`."""
        if is_nothing(cell := row(column := self.at.get("last_planned"))):
            return None
        machine, _, text = text_of(cell).rpartition(" @ ")
        with suppress(ValueError):
            start = dt.datetime.fromisoformat(text) if self.clock.origin else float(text)
            if machine and not time_fault(start):
                self.clock.minutes(start)  # It raises for a time of another kind than the plan's.
                return machine, start
        self.sheet.fail(row, column, f"{shown(text_of(cell))} is not a machine @ a start; empty the cell if in doubt")
        return None

    def off_plan(self, row: Row) -> list[str]:
        """Read a cell such as `rerouted; displaced`."""
        if (cell := row(self.at.get("off_plan"))) is None:
            return []
        kinds, known = (
            [in_english(part.strip()) for part in text_of(cell).split(";")],
            (pages.REROUTED, pages.DISPLACED, pages.KEPT, pages.UNPLANNED),
        )
        for kind in (kind for kind in kinds if kind not in known):
            if (row.number, cause := unknown("departure", kind, known)) not in self.sheet.failed:
                self.sheet.fail(row, self.at["off_plan"], cause)
        return kinds

    def pins(self, operations: list[tuple[Row, Operation]], clipped: bool) -> list[Pin]:
        sheet, machines, starts = self.sheet, self.at.get("pinned_machine"), self.at.get("pinned_start")
        pinned = [(row, op) for row, op in operations if not (is_nothing(row(machines)) and is_nothing(row(starts)))]
        pins = []
        for (row, op), start in zip(
            pinned, self.times(pinned, "pinned_start", [op.start for _, op in pinned], clipped), strict=True
        ):
            machine = None if is_nothing(row(machines)) else sheet.name(row, machines, self.stage_of)
            pins.append(Pin(op.charge, op.step, machine, start))
        return pins

    def constant(self, rows: list[Row], name: str) -> Any:
        column = self.at.get(name)
        cells = {row(column): row for row in reversed(rows) if row(column) is not None}
        values = {}
        for cell, row in cells.items():
            percent = isinstance(cell, str) and cell.endswith("%")
            values[(self.sheet.share(row, column) if percent else self.sheet.minutes(row, column)) or 0] = row
        if len(values) > 1:
            self.sheet.fail(max(values.values()), column, f"every row must have the same {name}, not {listed(values)}")
        return next(iter(values), None)

    def now(self, rows: list[Row]) -> Time | None:
        column = self.at.get("now")
        if (row := next((row for row in rows if row(column) is not None), None)) is None:
            return None
        near = self.clock.time(0)
        now = dated(self.sheet, row, column, read_times(self.sheet, [(row, column)], near)[0], near)
        return now if self.on_the_clock(row, now=now) else None

    def conceded(self, row: Row) -> list[tuple[Any, float]]:
        """Read a cell such as `buffer 2.5; wait 1`."""
        found = []
        for part in filter(None, map(str.strip, text_of(row(self.at.get("concession"))).split(";"))):
            if (words := re.fullmatch(r"(\w+) +(-?\d+(?:[.,]\d+)?)", part)) and in_english(words[1]) in KINDS:
                found.append((in_english(words[1]), float(words[2].replace(",", "."))))
            else:
                cause = f"{shown(part)} is not a kind and its minutes; the kinds are {listed(KINDS)}"
                self.sheet.fail(row, self.at["concession"], cause)
        return found

    def first_castings(self, operations: list[tuple[Row, Operation]]) -> list[tuple[Row, Operation]]:
        """Each cast's first casting, in the order of the rows."""
        pours = [pair for pair in operations if pair[1].stage == self.plan.stages[-1].name]
        firsts = {op.cast: op for _, op in sorted(pours, key=lambda pair: -self.clock.minutes(pair[1].start))}
        return [(row, op) for row, op in pours if firsts[op.cast] is op]

    def delays(self, operations: list[tuple[Row, Operation]]) -> list[Delay]:
        """A cast that is marked as delayed starts when its first charge is cast."""
        delays = []
        for row, op in self.first_castings(operations):
            if not is_nothing(cell := row(self.at.get("delay"))):
                minutes = (
                    None if in_english(text_of(cell)) == pages.FILLED_IN else self.sheet.minutes(row, self.at["delay"])
                )
                delays.append(Delay(op.cast, op.machine, op.start, minutes))
        return delays

    def moves(self, operations: list[tuple[Row, Operation]], now: Time | None, clipped: bool) -> list[Move]:
        """A cast that is marked as moved starts when its first charge is cast, unless a replan has come since."""
        sheet, at, planned = self.sheet, self.at, {cast.name: cast.start for cast in self.plan.casts}
        if "moved_to" not in at:
            return []
        moved = [(row, op) for row, op in self.first_castings(operations) if not is_nothing(row(at["moved_to"]))]
        starts = self.times(moved, "moved_to", [op.start for _, op in moved], clipped)
        olds = self.times(moved, "moved_from", [planned.get(op.cast) for _, op in moved], clipped)
        casters = (sheet.name(row, at.get("moved_from_caster"), self.stage_of) for row, _ in moved)
        return [
            Move(op.cast, op.machine, op.start if now is None or start is None else start, caster, old)
            for (_, op), start, caster, old in zip(moved, starts, casters, olds, strict=True)
        ]

    def times(
        self, operations: list[tuple[Row, Operation]], name: str, likely: Sequence[Time | None], clipped: bool
    ) -> list[Time | None]:
        """The times in a column. If the seconds were `clipped`, one within a minute of its `likely` time is that."""
        sheet, column, times = self.sheet, self.at.get(name), []
        written = read_times(sheet, [(row, column) for row, _ in operations], self.clock.time(0))
        for (row, op), cell, guess in zip(operations, written, likely, strict=True):
            time = dated(sheet, row, column, cell, op.start)
            is_known = time is not None and self.on_the_clock(row, **{name: time}) and guess is not None
            is_same = is_known and clipped and abs(self.clock.minutes(time or 0) - self.clock.minutes(guess or 0)) < 1
            times.append(guess if is_same else time)
        return times
