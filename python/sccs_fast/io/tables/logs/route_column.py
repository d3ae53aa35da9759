"""The `route` column of a timed table: it adds the steps that have no times, and is held against those that have."""

from collections import Counter
from collections.abc import Sequence

from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.route_names import RouteNames
from sccs_fast.io.tables.headers.stage_columns import furnace_of
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.parts import Step
from sccs_fast.model.plan import Plan


class RouteColumn:
    def __init__(self, log: Log, shop: Plan) -> None:
        self.log, self.shop, self.names = log, shop, RouteNames(shop)
        self.column = log.sheet.fields((), ["route"], skip=log.layout.columns).get("route")
        self.order = [stage.name for stage in shop.stages]
        self.refining = self.order[self.order.index(furnace_of(shop.stages)) + 1 : -1]
        self.grades: dict[str | None, Sequence[Step]] = {grade.name: grade.route for grade in shop.grades}
        self.added = False
        """Whether some heat got a step that the table has no times for."""

    def text(self, heat: Heat) -> str:
        cells = (entry.row(self.column) for entry in heat.entries)
        return next((text_of(cell) for cell in cells if not is_nothing(cell)), "")

    def agreement(self, column: int, stage: str) -> int:
        """The number of rows in which a column is filled just if the route has a stage."""
        rows = self.log.sheet.rows if self.column is not None else []
        routes = ((row, self.names.stages_in(text_of(row(self.column)))) for row in rows)
        return sum((stage in route) != is_nothing(row(column)) for row, route in routes if route)

    def apply(self, heats: Sequence[Heat]) -> None:
        """Where a heat's times show a treatment that its route lacks, the times count."""
        sheet, corrections = self.log.sheet, self.log.corrections
        strangers: dict[str, Row] = {}
        against, routed = list[tuple[Heat, str]](), 0
        for heat in heats if self.column is not None else ():
            if not (text := self.text(heat)):
                continue
            if (route := self.names.stages_in(text)) is None:
                strangers.setdefault(text, heat.row)
                continue
            routed += 1
            timed = [entry.stage for entry in heat.entries if entry.stage in self.refining]
            if Counter(timed) - Counter(route):
                against.append((heat, f"its route is {' > '.join(route)}, but its times are for {' > '.join(timed)}"))
            else:
                self.complete(heat, route)
        if len(against) > max(1, routed / 2):
            heat, cause = against[0]
            advice = (
                f"{len(against)} of {routed} heats differ so; are two stages swapped in the shop's columns or codes?"
            )
            sheet.fail(heat.row, self.column, f"{cause}. {advice}")
            return
        for heat, cause in against:
            corrections.add(
                "Heats whose times contradict their route keep their times", heat.row.number, heat.name, cause
            )
        is_refined = any(entry.stage in self.refining for heat in heats for entry in heat.entries)
        if strangers and self.refining and not is_refined:
            sheet.fail(next(iter(strangers.values())), self.column, self.names.question(list(strangers)))
        elif strangers and self.column is not None and (routed or self.lacks_a_stage(heats)):
            sheet.explain(
                self.column, f"only carried for some heats: {self.names.question(list(strangers))}", noted=True
            )

    def lacks_a_stage(self, heats: Sequence[Heat]) -> bool:
        return not {entry.stage for heat in heats for entry in heat.entries} >= set(self.refining)

    def complete(self, heat: Heat, route: list[str]) -> None:
        """A route may name only the refining stages. The furnace is then understood."""
        entries, furnace = heat.entries, furnace_of(self.shop.stages)
        if all(stage in self.refining or stage == self.order[-1] for stage in route):
            route = [furnace, *route]
        unmatched, position = list(entries), 0
        for stage in (stage for stage in route if stage != self.order[-1]):
            if entry := next((entry for entry in unmatched if entry.stage == stage), None):
                unmatched.remove(entry)
                position = max(position, entries.index(entry) + 1)
                continue
            if stage in self.refining or stage == furnace:  # It follows any pretreatment that the route leaves out.
                earlier = self.order[: self.order.index(furnace)]
                position = max(position, sum(entry.stage in earlier for entry in entries))
            entries.insert(position, Entry(heat.row, stage, None, None, None, self.standard(heat, stage)))
            position, self.added = position + 1, True
            kind = "Steps that only the route names got standard minutes"
            self.log.corrections.add(kind, heat.row.number, heat.name, stage)

    def standard(self, heat: Heat, stage: str, *, last: bool = False) -> float | None:
        """The minutes of the first or the `last` visit of the heat's grade, or else of the stage."""
        own = self.grades.get(heat.grade, ())[:: -1 if last else 1]
        times = (step.minutes for step in own if step.stage == stage and isinstance(step.minutes, int | float))
        found = self.shop.stages[self.order.index(stage)]
        return next(times, found.minutes or found.cycle)
