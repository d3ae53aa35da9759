"""Reads a planner's cast table: a row per charge, a column of minutes per stage."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from sccs_fast.io.account import account
from sccs_fast.io.document import Document, without_none
from sccs_fast.io.tables.cells.content import number_in, numbers_rows
from sccs_fast.io.tables.cells.dates import (
    DAY,
    Written,
    dated,
    midnight,
    on_nearest_day,
    on_next_day,
)
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.renaming import is_as_written
from sccs_fast.io.tables.headers.stage_columns import StageNames, furnace_of
from sccs_fast.io.tables.plan.cast_columns import CastColumns
from sccs_fast.io.tables.plan.passage_column import PassageColumn
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.clock import Time, show
from sccs_fast.model.errors import KeyPath, listed, note, shown
from sccs_fast.model.plan import Plan
from sccs_fast.model.zones import in_zone, on_the_wall


@dataclass
class _Cast:
    name: str
    rows: list[Row] = field(default_factory=list)
    """The cast's rows: those with a charge, and any that only heads the cast."""
    charges: list[tuple[Row, Document]] = field(default_factory=list)


class CastTable(CastColumns):
    """Builds the `casts` of a plan document, and remembers the cell behind each value."""

    def __init__(self, sheet: Sheet, shop: Plan, names: StageNames, places: dict[KeyPath, str]) -> None:
        super().__init__(sheet, shop, names)
        self.places, self.passage = places, PassageColumn(sheet, self.extras)

    def put_in_order(self, casts: list[_Cast]) -> None:
        """Rows are in casting order, unless each has its own start, or a column numbers them."""
        sheet, charge = self.sheet, self.columns["charge"]
        lists = [[row for row in cast.rows if row(charge) is not None] for cast in casts]
        column = self.columns.get("position")
        if column is None:
            column = next((column for column in self.others if numbers_rows(lists, column)), None)
        moved: dict[int | None, list[str]] = defaultdict(list)
        for cast, rows in zip(casts, lists, strict=True):
            for by, values in (
                (self.columns.get("start"), [self.starts[row.number] for row in rows]),
                (column, [number_in(row(column)) for row in rows]),
            ):
                if (order := _order_of(values)) is not None:
                    if order != sorted(order):
                        cast.rows = [*(row for row in cast.rows if row(charge) is None), *(rows[at] for at in order)]
                        moved[by].append(cast.name)
                    break
        for by, names in moved.items():
            account(
                sheet.place(None, by),
                f"it gives the casting order in {listed(names)}, which is not that of the rows",
                noted=True,
            )

    def casts(self) -> list[Document]:
        casts = list(self.grouped())
        self.put_in_order(casts)
        first_rows: dict[str, Row] = {}
        for index, cast in enumerate(casts):
            rows = [row for row in cast.rows if row(self.columns["charge"]) is not None]
            cast.charges = [
                (row, self.charge(row, ("casts", index, "charges", n), first_rows)) for n, row in enumerate(rows)
            ]
        self.routes.finish()
        furnace = furnace_of(self.shop.stages)
        unmelted = [c for cast in casts for _, c in cast.charges if all(s["stage"] != furnace for s in c["route"])]
        if unmelted and not self.sheet.faults:
            note(f"{furnace} is skipped by {listed(charge['name'] for charge in unmelted)}; is a time missing?")
        documents = []
        latest: dict[str | None, dt.datetime] = {}
        for index, cast in enumerate(casts):
            path: KeyPath = ("casts", index)
            self.places[path] = self.sheet.place(cast.rows[0], self.columns["cast"])
            caster = self.caster(cast, path)
            start = self.start(cast, path, caster, latest)
            setup, charges = self.setup(cast, path), [charge for _, charge in cast.charges]
            documents.append(without_none(name=cast.name, caster=caster, start=start, setup=setup, charges=charges))
        self.moves.read(documents, ((cast.rows, [[row] for row, _ in cast.charges]) for cast in casts), self.places)
        return documents

    def grouped(self) -> Iterator[_Cast]:
        sheet, columns = self.sheet, self.columns
        casts: dict[str, _Cast] = {}
        current = None
        for row in sheet.rows:
            has_times = any(not is_nothing(row(column)) for column in self.timed)
            heads = any(row(columns.get(name)) is not None for name in ("caster", "start"))
            lone = sum(cell is not None for cell in row.cells) == 1 and row(0) is not None
            if not (has_times or heads or (row(columns["charge"]) is not None and not lone)):
                note(f"{sheet.place(row)} has no charge and was left out: {shown(next(filter(None, row.cells), ''))}")
                continue
            # A cast may be called NA. Below another, and with no start of its own, such a cell is just empty.
            name, is_ours = sheet.name(row, columns["cast"]), is_as_written(sheet.header)
            is_new = is_ours or current is None or name in casts or self.starts[row.number] is not None
            if name is not None and (is_new or not is_nothing(name)):
                current = casts.setdefault(name, _Cast(name))
            if has_times and row(columns["charge"]) is None:
                sheet.fail(row, columns["charge"], "the row has minutes, but no charge")
            elif current is None:
                sheet.fail(row, columns["cast"], "the first charge needs a cast")
            else:
                current.rows.append(row)
        return (cast for cast in casts.values() if cast.rows)

    def caster(self, cast: _Cast, path: KeyPath) -> str | None:
        column, casting = self.columns.get("caster"), self.shop.stages[-1]
        casters, codes = casting.machines, self.shop.codes.get(casting.name, {})
        rows = [row for row in cast.rows if not is_nothing(row(column)) or text_of(row(column)) in casters]
        names = [str(self.sheet.name(row, column, [*casters, *codes])) for row in rows]
        given = [
            (row, name if name in casters else codes.get(name, name)) for row, name in zip(rows, names, strict=True)
        ]
        if not given:
            return None
        first, caster = given[0]
        self.places[*path, "caster"] = self.sheet.place(first, column)
        for row, other in given:
            if other != caster:
                self.sheet.fail(
                    row, column, f"cast {cast.name} is on {caster} in row {first.number}, but on {other} here"
                )
        return caster

    def setup(self, cast: _Cast, path: KeyPath) -> float | None:
        column = self.columns.get("setup")
        given = {minutes: row for row in cast.rows if (minutes := self.sheet.minutes(row, column)) is not None}
        if len(given) > 1:
            self.sheet.fail(max(given.values()), column, f"cast {cast.name} has several setups: {listed(given)}")
        self.places[*path, "setup"] = self.sheet.place(min(given.values(), default=cast.rows[0]), column)
        return next(iter(given), None)

    def start(
        self, cast: _Cast, path: KeyPath, caster: str | None, latest: dict[str | None, dt.datetime]
    ) -> Time | None:
        """`latest` has the start last read for each caster, the plan's first among them."""
        sheet, column = self.sheet, self.columns.get("start")
        given = [(row, start) for row in cast.rows if (start := self.starts[row.number]) is not None]
        if not given:
            return None
        first, start = given[0]
        self.places[*path, "start"] = sheet.place(first, column)
        if isinstance(start, dt.timedelta) and latest:
            opening = latest[""]
            if start >= DAY:
                start = midnight(opening) + start
            else:
                start = (
                    on_next_day(start, latest[caster])
                    if caster and caster in latest
                    else on_nearest_day(start, latest[None] if caster is None else opening)
                )
            if start.date() != opening.date():
                note(f"{sheet.place(first, column)}: cast {cast.name} was put on another day, at {show(start)}")
        start = dated(sheet, first, column, start, None)
        zone = sheet.options.zone
        if isinstance(wall := on_the_wall(start, zone), dt.datetime):
            latest.update({"": latest.get("", wall), None: wall, caster: wall})
        # Later rows may repeat the cast's start, or give each charge's own.
        offsets, offset = {}, 0.0
        for row, charge in cast.charges:
            offsets[row.number] = offset
            minutes = charge["route"][-1]["minutes"] if charge["route"] else 0
            offset += minutes.get(caster, 0) if isinstance(minutes, dict) else minutes
        for row, other in given:
            readings = _minutes_after(start, other, zone)
            if all(abs(after) > 1e-6 and abs(after - offsets.get(row.number, 0)) >= 1 for after in readings):
                given_first = f"cast {cast.name} starts at {show(start or 0)} in row {first.number}"
                sheet.fail(row, column, f"{given_first}, which {shown(text_of(row(column)))} contradicts")
        return start

    def charge(self, row: Row, path: KeyPath, first_rows: dict[str, Row]) -> Document:
        sheet, column = self.sheet, self.columns["charge"]
        name = str(sheet.name(row, column))
        self.places[path], self.places[*path, "name"] = sheet.place(row), sheet.place(row, column)
        if (first := first_rows.setdefault(name, row)) is not row:
            sheet.heat(row, column)  # It names the cause, if Excel has rounded the numbers.
            sheet.fail(row, column, f"charge {name} appears twice, in rows {first.number} and {row.number}")
            name = f"{name} (row {row.number})"
        steps = self.routes.steps(row)
        for index, (visit, step) in enumerate(steps):
            for part in ("minutes", "deviation", "max_wait"):
                if part in step and visit.columns:
                    self.places[*path, "route", index, part] = sheet.place(row, visit.parts.get(part, visit.columns[0]))
        if casting := [visit for visit in self.routes.visits if visit.stage == self.shop.stages[-1].name]:
            self.places[*path, "route"] = sheet.place(row, casting[0].columns[0])
        extra = {key: text_of(row(at)) for key, at in self.extras.items() if row(at) is not None}
        return {"name": name, "route": [step for _, step in steps], "extra": extra, **self.passage.of([row])}


def _order_of(values: list[Any]) -> list[int] | None:
    """The order of values that are all there and all differ. Clock times start after their longest pause."""
    if None in values or len(set(values)) < len(values) or len({type(v) for v in values} - {int}) > 1:
        return None
    try:
        order = sorted(range(len(values)), key=values.__getitem__)
    except TypeError:
        return None
    if len(values) > 1 and isinstance(values[0], dt.timedelta):
        if sum((later - earlier) % DAY < DAY / 4 for earlier, later in pairwise(values)) == len(values) - 1:
            return list(range(len(values)))
        first = max(range(len(order)), key=lambda at: (values[order[at]] - values[order[at - 1]]) % DAY)
        return order[first:] + order[:first]
    return order


def _minutes_after(start: Time | None, other: Written, zone: dt.tzinfo | None) -> list[float]:
    """It has no reading if the two are of different kinds, and two if the clocks show the other time twice."""
    if not isinstance(start, dt.datetime):
        return [other - start] if isinstance(other, int | float) and start is not None else []
    if isinstance(other, dt.timedelta):
        other = on_next_day(other, on_the_wall(start, zone))
    times = [in_zone(other.replace(fold=fold), zone) for fold in (0, 1)] if isinstance(other, dt.datetime) else []
    return [(time - start).total_seconds() / 60 for time in times if (time.tzinfo is None) == (start.tzinfo is None)]
