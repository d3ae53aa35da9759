"""Reads a table of timed operations into heats."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from sccs_fast.io.account import Corrections, account
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs import days
from sccs_fast.io.tables.logs.heats import Entry, Heat, in_route_order
from sccs_fast.io.tables.logs.layout import Group, Layout, layout_of
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.times import read_columns
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Table, text_of
from sccs_fast.model.clock import Clock
from sccs_fast.model.errors import InputError

_NO_NUMBER = re.compile(r"-\d+|0+|\W*|tb[acd]|待定|未定", re.IGNORECASE)
_SAME_HEAT = 12 * 60
"""Two operations with one heat number that are more minutes apart than this belong to different heats."""


@dataclass
class Log:
    sheet: Sheet
    layout: Layout
    lexicon: Lexicon
    clock: Clock
    heats: list[Heat]
    corrections: Corrections

    def require_machines(self, stages: Sequence[str] | None = None) -> None:
        """Raise if a code of these stages, or of any, could not be told."""
        strangers = [kind for kind in self.lexicon.strangers if stages is None or kind in (*stages, "STAGE", "stage")]
        for kind in strangers:
            self.sheet.ask(None, None, self.lexicon.question(kind))
        if strangers:
            raise InputError(*self.sheet.doubts)


def open_log(
    table: Table, lexicon: Lexicon, columns: Mapping[str, str], options: ReadOptions, prefer: str
) -> tuple[Sheet, Layout]:
    sheet = Sheet(renamed(table, columns, lexicon.knows), options, ["charge"], lexicon.knows)
    tidy(sheet)
    return sheet, layout_of(sheet, lexicon, prefer)


def read_log(sheet: Sheet, layout: Layout, lexicon: Lexicon, near: dt.datetime | None = None) -> Log:
    """The sheet collects the faults of single cells. `near` settles what a date or a clock time leaves open."""
    return _Reader(sheet, layout, lexicon, near).read()


class _Reader:
    def __init__(self, sheet: Sheet, layout: Layout, lexicon: Lexicon, near: dt.datetime | None) -> None:
        self.sheet, self.layout, self.lexicon, self.near = sheet, layout, lexicon, near
        self.at, self.corrections = (
            layout.fields,
            Corrections(sheet.table.sheet or "", saved=sheet.options.rows_to is not None),
        )
        self.clock, self.bare, self.undated = Clock(), False, False
        self.order = [stage.name for stage in lexicon.stages]
        self.casting = self.order[-1] if self.order else "CC"

    def read(self) -> Log:
        sheet, groups = self.sheet, self.layout.groups
        self.explain()
        columns = [group.parts[part] for group in groups for part in ("start", "end") if part in group.parts]
        self.clock, times, self.bare, self.undated = read_columns(sheet, columns, self.at.get("date"), self.near)
        names, casts, grades = (self.texts(name) for name in ("charge", "cast", "grade"))
        by_row = zip(*(self.entries(group, times) for group in groups), strict=True)
        heats: list[Heat] = []
        earlier: dict[tuple[str | None, float | None], list[Entry]] = {}
        for row, name, cast, grade, own in zip(sheet.rows, names, casts, grades, by_row, strict=True):
            if not (entries := [entry for entry in own if entry]):
                self.corrections.add("Rows with no times were left out", row.number, name)
                continue
            twin = earlier.setdefault((name, entries[0].start), entries)
            if twin is not entries and [replace(entry, row=row) for entry in twin] == entries:
                self.corrections.add("Rows that repeat another were left out", row.number, name)
            else:
                heats.append(Heat(name, entries, cast, grade))
        if self.layout.by_operation:
            heats = list(self.gathered(heats))
        self.date(heats)
        return Log(sheet, self.layout, self.lexicon, self.clock, heats, self.corrections)

    def explain(self) -> None:
        account(
            self.sheet.place(), f"timed operations, a row per {'operation' if self.layout.by_operation else 'heat'}"
        )
        for name, column in self.at.items():
            self.sheet.explain(column, name)
        for group in self.layout.groups:
            for part, column in group.parts.items():
                self.sheet.explain(column, f"{group.stage or 'the operation'}: {part}")

    def texts(self, field: str) -> list[str | None]:
        cells = self.sheet.column(column := self.at.get(field))
        texts = {
            cell: cell
            if isinstance(cell, str) and cell.isalnum() and len(cell) > 4
            else None
            if is_nothing(cell)
            else self.sheet.name(row, column)
            for cell, row in dict(zip(cells, self.sheet.rows, strict=True)).items()
        }
        if field == "charge":
            texts = {cell: self.number(text or "") for cell, text in texts.items()}
        return [texts[cell] for cell in cells]

    def number(self, name: str) -> str | None:
        if "charge" in self.lexicon.codes and (given := self.lexicon.code("charge", name)) is not None:
            return given or None
        return None if _NO_NUMBER.fullmatch(name) else name

    def entries(self, group: Group, times: Mapping[int, list[float | None]]) -> Iterator[Entry | None]:
        """An entry for each row."""
        sheet, parts = self.sheet, group.parts
        starts, ends = (times[parts[part]] if part in parts else [None] * len(sheet.rows) for part in ("start", "end"))
        places = zip(*map(sheet.column, (parts.get("stage"), parts.get("machine"), self.at.get("caster"))), strict=True)
        known: dict[tuple[Cell, ...], tuple[str | None, str | None]] = {}
        for row, start, end, cells in zip(sheet.rows, starts, ends, places, strict=True):
            length = sheet.minutes(row, parts["minutes"]) if "minutes" in parts else None
            if start is None and end is None and not length:
                yield None
                continue
            if cells not in known:
                known[cells] = self.place(group, *cells)
            stage, machine = known[cells]
            if start is not None:
                end, length = (end, end - start) if end is not None else (start + length if length else None, length)
            if stage is None and cells[:2] == (None, None):
                sheet.fail(row, parts.get("stage", parts.get("machine")), "the row has no stage and no machine")
            yield (
                None
                if stage is None
                else Entry(row, stage, machine, start, end, length if length and length > 0 else None)
            )

    def place(self, group: Group, named: Cell, unit: Cell, caster: Cell) -> tuple[str | None, str | None]:
        """The stage and the machine that a row's cells stand for."""
        lexicon, stage = self.lexicon, group.stage
        if named is not None and not (stage := lexicon.stage(text_of(named))):
            lexicon.strangers["stage"][text_of(named)] = None
            return None, None
        unit = caster if unit is None and stage == self.casting else unit
        machine = group.machine if is_nothing(unit) else lexicon.machine(stage, text_of(unit))
        if stage is None and unit is not None:
            stage = lexicon.stage_of.get(machine or "") or lexicon.stage(text_of(unit))
        return stage, machine

    def gathered(self, rows: list[Heat]) -> Iterator[Heat]:
        """Join the rows of each heat. Those without a number are chained in time, within their cast."""
        by_name = defaultdict(list)
        for row in rows:
            by_name[row.name, None if row.name else row.cast].append(row)
        for (name, _), parts in by_name.items():
            heats: list[Heat] = []
            apart = 3 * _SAME_HEAT if self.bare else _SAME_HEAT
            for part in parts if self.undated else sorted(parts, key=lambda part: part.start or 0):
                [entry] = part.entries
                if name:
                    near = heats and abs((entry.start or 0) - (heats[-1].entries[-1].start or entry.start or 0)) < apart
                    heat = heats[-1] if near else None
                else:
                    heat = next((heat for heat in heats[-20:] if self.may_follow(heat, entry)), None)
                if heat is None:
                    heats.append(part)
                else:
                    heat.entries.append(entry)
                    heat.cast, heat.grade = heat.cast or part.cast, heat.grade or part.grade
            yield from heats

    def may_follow(self, heat: Heat, entry: Entry) -> bool:
        last = heat.entries[-1]
        fresh = all(entry.stage != other.stage for other in heat.entries) and last.stage != self.casting
        return (
            fresh and entry.stage not in self.order[:1] and 0 <= (entry.start or 0) - (last.end or 0) < _SAME_HEAT / 4
        )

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
        totals, counts = Counter(heat.name for heat in heats), Counter[str | None]()
        for heat in sorted((h for h in heats if h.name and totals[h.name] > 1), key=lambda heat: heat.start or 0):
            counts[heat.name] += 1
            if (count := counts[heat.name]) > 1:
                heat.name = f"{heat.name} ({count})"
                self.corrections.add("Heats whose number was used before got a suffix", heat.row.number, heat.name)
