"""A cast table's row as a route: from its columns of minutes, its `route`, and the shop's standard times."""

import datetime as dt
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from sccs_fast.io.document import Document, without_none
from sccs_fast.io.plan_document import from_step
from sccs_fast.io.tables.cells.dates import DAY, ending, on_nearest_day, read_times
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.route_names import RouteNames
from sccs_fast.io.tables.headers.meanings import folded
from sccs_fast.io.tables.headers.stage_columns import Visit, furnace_of
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.errors import shown, unknown
from sccs_fast.model.plan import Plan
from sccs_fast.model.zones import in_zone

Steps = list[tuple[Visit, Document]]


def minutes_in(sheet: Sheet, row: Row, column: int | None, machines: Sequence[str]) -> Any:
    """A number, or times by machine such as `LF1=40; LF2=43`."""
    if not ((cell := text_of(row(column))).startswith("{") or "=" in cell[1:]):
        return sheet.minutes(row, column)
    try:
        if cell.startswith("{"):
            return json.loads(cell) or sheet.minutes(row, column)
        pairs = [pair.split("=") for pair in re.split(r"[;；]|,(?!\d)", cell) if pair.strip()]
        known = {folded(machine): machine for machine in machines} | {machine: machine for machine in machines}
        return {
            known.get(name.strip()) or known.get(folded(name), name.strip()): sheet.minutes(row, column, time.strip())
            for name, time in pairs
        }
    except (ValueError, RecursionError):
        return sheet.minutes(row, column)


class Routes:
    def __init__(self, sheet: Sheet, shop: Plan, visits: list[Visit], columns: Mapping[str, int]) -> None:
        self.sheet, self.shop, self.visits = sheet, shop, visits
        self.stages = {stage.name: stage for stage in shop.stages}
        self.grades = {grade.name: grade for grade in shop.grades}
        self.names = RouteNames(shop)
        self.column, self.grade = columns.get("route"), columns.get("grade")
        self.standard = any(stage.minutes for stage in shop.stages)
        self.lacking = self.stages.keys() - {visit.stage for visit in visits if visit.is_timed}
        if not any(self.listed(row) for row in sheet.rows) and not (
            self.standard and self.lacking and not self.by_grade
        ):
            self.column = None  # It holds the plant's own codes, and is carried along.
        self.spans = {visit.parts["start"]: self.read_spans(visit.parts) for visit in visits if "start" in visit.parts}
        self.strangers: dict[str, Row] = {}

    @property
    def by_grade(self) -> bool:
        return bool(self.grades) and self.grade is not None

    @property
    def has_standards(self) -> bool:
        return self.by_grade or (self.standard and self.column is not None)

    def read_spans(self, parts: Mapping[str, int]) -> dict[int, float]:
        """By row number, the minutes from a start to an end."""
        sheet, found, zone = self.sheet, {}, self.sheet.options.zone
        times = read_times(sheet, [(row, parts[part]) for row in sheet.rows for part in ("start", "end")])
        for row, start, end in zip(sheet.rows, times[::2], times[1::2], strict=True):
            if start is None and end is None:
                continue
            first: Any = (
                on_nearest_day(start, end)
                if isinstance(start, dt.timedelta) and isinstance(end, dt.datetime)
                else start
            )
            last: Any = (
                on_nearest_day(end, start) if isinstance(end, dt.timedelta) and isinstance(start, dt.datetime) else end
            )
            try:
                span = in_zone(ending(sheet, last, first) if zone else last, zone) - in_zone(first, zone)
                if isinstance(last, dt.timedelta) and span < -DAY / 2:  # The step runs past midnight.
                    span += DAY
                found[row.number] = round(span.total_seconds() / 60 if isinstance(span, dt.timedelta) else span, 10)
            except TypeError:
                found[row.number] = 0
            if found[row.number] <= 0:
                sheet.fail(row, parts["end"], "the step needs a start, and an end after it")
        return found

    def steps(self, row: Row) -> Steps:
        steps = [(visit, step) for visit in self.visits if (step := self.step(row, visit))]
        if self.has_standards and (self.lacking or not steps):
            standard = [
                step for step in self.standard_route(row, alone=not steps) if not steps or step["stage"] in self.lacking
            ]
            if not steps:
                return [(Visit(step["stage"]), step) for step in standard]
            order = list(self.stages)
            steps += [(Visit(step["stage"]), step) for step in standard]
            steps.sort(key=lambda pair: order.index(pair[0].stage))
        return steps if is_nothing(row(self.column)) else self.reordered(row, steps)

    def step(self, row: Row, visit: Visit) -> Document | None:
        sheet, column = self.sheet, visit.parts.get("minutes")
        minutes = minutes_in(sheet, row, column, self.stages[visit.stage].machines)
        if "start" in visit.parts:
            minutes = self.spans[visit.parts["start"]].get(row.number)
        own = {machine: time for machine, at in visit.by_machine.items() if (time := sheet.minutes(row, at))}
        if minutes and own:
            cause = f"it and column {next(iter(own))} both have minutes; name a second visit '{visit.stage} #2'"
            sheet.fail(row, column, cause)
        if not (minutes := minutes or own):
            return None
        max_wait = sheet.minutes(row, visit.parts.get("max_wait"))
        return without_none(
            stage=visit.stage, minutes=minutes, deviation=self.deviation(row, visit, minutes), max_wait=max_wait
        )

    def deviation(self, row: Row, visit: Visit, minutes: Any) -> float | None:
        """A percentage is of the step's time, or of its longest if that differs by machine."""
        sheet, column = self.sheet, visit.parts.get("deviation")
        if column is None or (sheet.share(row, column) is None and "%" not in sheet.header[column]):
            return sheet.minutes(row, column)
        times = minutes.values() if isinstance(minutes, dict) else [minutes]
        share = sheet.ratio(row, column)
        return share and round(share * max((time for time in times if isinstance(time, int | float)), default=0), 9)

    def listed(self, row: Row) -> list[str] | None:
        """The stages in a `route` cell such as `BOF > RH > LF > CC`, if all its parts are stages."""
        return self.names.stages_in(text_of(row(self.column)))

    def standard_route(self, row: Row, *, alone: bool) -> list[Document]:
        """A `route` may name only the refining stages. The furnace and the casting are then understood."""
        name, route = self.sheet.name(row, self.grade, self.grades), self.listed(row)
        usual = list(self.grades[name].route) if name in self.grades else []
        if route is None:
            if is_nothing(row(self.column)) and not usual:
                cause = unknown("grade", name, self.grades) if name else "the charge needs a grade, a route or minutes"
                self.sheet.fail(row, self.grade if self.by_grade else self.column, cause)
            elif not is_nothing(row(self.column)):
                self.strangers.setdefault(text_of(row(self.column)), row)
            return [from_step(step) for step in usual] or [{"stage": self.shop.stages[-1].name, "minutes": 1}]
        order, furnace = list(self.stages), furnace_of(self.shop.stages)
        if all(order.index(stage) > order.index(furnace) for stage in route):
            route = [*(s.stage for s in usual if order.index(s.stage) < order.index(furnace)), furnace, *route]
        steps = []
        for stage in route if order[-1] in route else [*route, order[-1]]:
            own = next((usual.pop(at) for at, step in enumerate(usual) if step.stage == stage), None)
            if not (own or self.stages[stage].minutes) and (stage in self.lacking or alone):
                self.sheet.fail(row, self.column, f"the shop has no standard minutes for {stage}")
            steps.append(from_step(own) if own else {"stage": stage, "minutes": self.stages[stage].minutes or 1})
        return steps

    def reordered(self, row: Row, steps: Steps) -> Steps:
        if (route := self.listed(row)) is None:
            self.strangers.setdefault(text_of(row(self.column)), row)
            return steps
        # It may name only some stages, such as the refining ones. The others keep their places.
        places = [index for index, (visit, _) in enumerate(steps) if visit.stage in route]
        named = [steps[index] for index in places]
        if sorted(route) != sorted(visit.stage for visit, _ in named):
            have = " > ".join(visit.stage for visit, _ in steps)
            cause = f"{shown(text_of(row(self.column)))} does not match the stages that have minutes: {have}"
            self.sheet.fail(row, self.column, cause)
            return steps
        for index, stage in zip(places, route, strict=True):
            steps[index] = named.pop([visit.stage for visit, _ in named].index(stage))
        return steps

    def finish(self) -> None:
        if self.strangers:
            self.sheet.fail(next(iter(self.strangers.values())), self.column, self.names.question(list(self.strangers)))
