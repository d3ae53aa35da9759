"""A log as the casts of a plan."""

from collections import defaultdict
from itertools import chain, pairwise, product, zip_longest
from statistics import median

from sccs_fast.io.document import Document, without_none
from sccs_fast.io.tables.cells.content import holds_times, note_carried
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import is_deadline, is_tapping, usual_stage
from sccs_fast.io.tables.headers.stage_columns import furnace_of
from sccs_fast.io.tables.headers.words import FURNACES
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.route_column import RouteColumn
from sccs_fast.io.tables.logs.runs import UNTIMED, Run, pour, runs_of
from sccs_fast.io.tables.logs.sense import Sense, require_clock_times
from sccs_fast.io.tables.plan.move_columns import MoveColumns
from sccs_fast.io.tables.plan.passage_column import PassageColumn
from sccs_fast.io.tables.sheet import lines_to_add
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.castings import FOLLOWS_ON
from sccs_fast.model.clock import DAY, Time, figure
from sccs_fast.model.errors import KeyPath, listed, note
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.plan import Passages, Plan, transport_of

_LISTED_IN = "planned cast"
_SLIP = 1e-7
_IMPLAUSIBLE = 10
"""A step that takes this many times its stage's usual minutes has a wrong time."""


class TimedCasts:
    """Builds the `casts` of a plan document, and remembers the row behind each charge."""

    def __init__(self, log: Log, shop: Plan, places: dict[KeyPath, str]) -> None:
        self.log, self.sheet, self.shop, self.places = log, log.sheet, shop, places
        keeps_all = log.sheet.options.keep_machines
        self.keep = {stage.name for stage in shop.stages[:-1] if keeps_all or stage.keep}
        self.routes = RouteColumn(log, shop)
        self.moves = MoveColumns(self.sheet, shop, self.sheet.other_columns(log.layout.columns))
        self.require_stages()
        log.require_machines(None if keeps_all else [*self.keep, shop.stages[-1].name])
        self.sheet.finish()
        require_clock_times(log)
        sense = Sense(log, shop.stages[-1].name)
        self.runs = runs_of(log, shop.stages[-1], shop.setup)
        if not self.runs:
            self.sheet.fail(None, None, f"no heat has a start on {shop.stages[-1].name}, so there is nothing to cast")
        lengths = defaultdict(list)
        for entry in (entry for heat in log.heats for entry in heat.entries if entry.length):
            lengths[entry.stage].append(entry.length or 0)
        self.usual = {s.name: median(lengths[s.name]) if lengths[s.name] else s.minutes for s in shop.stages}
        self.routes.apply(heats := [heat for run in self.runs for heat in run.heats])
        if heats and not self.sheet.faults:
            furnaces = [
                stage.name for stage in shop.stages if usual_stage(stage.name) in FURNACES or is_tapping(stage.name)
            ]
            sense.require_plan(heats, furnaces or [stage.name for stage in shop.stages[:-1]])
        self.note_untimed(heats)
        self.note_tapping()
        self.note_free(heats)
        self.holding, self.held = {stage.name for stage in shop.stages if stage.holds}, 0.0
        self.shifts: list[float] = []
        """For each casting that is not where the table has it, the minutes by which it is later."""
        used = set(log.layout.columns) - {log.layout.fields.get("grade")}
        self.extras = self.sheet.carried(self.sheet.other_columns(used | set(self.moves.own)))
        self.passage = PassageColumn(self.sheet, self.extras)

    def require_stages(self) -> None:
        """A stage with no columns is an error if times that may be its own are left over."""
        sheet, layout = self.sheet, self.log.layout
        missing = (
            []
            if any(group.stage is None for group in layout.groups)
            else [s.name for s in self.shop.stages if all(g.stage != s.name for g in layout.groups)]
        )
        others = sheet.other_columns({*layout.read, *self.moves.columns.values()})
        spare = [c for c in others if c not in sheet.table.titles and holds_times(sheet, c)]
        if deadlines := [c for c in spare if is_deadline(sheet.title(c))]:
            spare = [c for c in spare if c not in deadlines]
            note_carried(sheet, deadlines)
        if missing and spare:
            lines = lines_to_add("columns", self.guesses(missing, spare))
            cause = f"{listed(missing)} has no times, and some columns of times have no meaning"
            sheet.ask(
                sheet.top,
                None,
                f"{cause.replace(' has ', ' have ') if len(missing) > 1 else cause}. Correct these guesses, "
                f"and {lines}",
            )
        elif missing and self.routes.column is None:
            note(f"{sheet.place(sheet.top)}: every charge skips {listed(missing)}, for which there are no columns")
        elif spare:
            note(f"the times in {listed(map(sheet.title, spare))} belong to no stage, and are only carried along")

    def guesses(self, stages: list[str], columns: list[int]) -> dict[str, str]:
        """Columns pair up as starts and ends. A pair goes to the stage whose routes it is filled for."""
        meanings, pairs = dict.fromkeys(columns, "extra"), [columns[at : at + 2] for at in range(0, len(columns), 2)]
        left = list(stages)
        while left and pairs:
            stage, pair = max(product(left, pairs), key=lambda both: self.routes.agreement(both[1][0], both[0]))
            meanings |= dict(zip(pair, (f"{stage} start", f"{stage} end"), strict=False))
            left.remove(stage)
            pairs.remove(pair)
        return {self.sheet.title(column): meaning for column, meaning in meanings.items()}

    def note_untimed(self, heats: list[Heat]) -> None:
        """With a row per operation, such a row has been noted as one with no times."""
        by_row = {} if self.log.layout.by_operation else {heat.row.number: heat for heat in heats}
        for stage, rows in self.log.untimed.items():
            for heat in (by_row[row.number] for row in rows if row.number in by_row):
                if all(entry.stage != stage for entry in heat.entries):
                    kind = "Steps with a machine but no times were left out"
                    self.log.corrections.add(kind, heat.row.number, heat.name, stage)

    def note_free(self, heats: list[Heat]) -> None:
        for stage in (stage.name for stage in self.shop.stages if stage.keep):
            if free := [str(h.name) for h in heats if any(e.stage == stage and not e.machine for e in h.entries)]:
                note(f"{stage} keeps its machines, but the table gives none for {listed(free, 6)}, which may use any")

    def note_tapping(self) -> None:
        furnace = self.shop.stages[0]
        shown = self.usual[furnace.name]
        if furnace.cycle is None and furnace.minutes and shown and shown < furnace.minutes / 2:
            note(
                f"{furnace.name} takes the table's {figure(shown)} min, and not the shop's {figure(furnace.minutes)}. "
                f"If the table shows only the tapping, give that stage `cycle = {figure(furnace.minutes)}` in the shop"
            )

    def casts(self) -> list[Document]:
        documents, log = [], self.log
        latest: dict[str, tuple[Run, float]] = {}
        for index, run in enumerate(self.runs):
            charges = [self.charge(run, heat, ("casts", index, "charges", n)) for n, heat in enumerate(run.heats)]
            start, setup, first = run.start, None, run.heats[0]
            if run.caster in latest:
                before, free = latest[run.caster]
                if (stop := round(start - before.end, 9)) < self.shop.setup:
                    # A pause between two parts of one cast is idle time, which a late caster may use up.
                    setup = 0 if first.cast and first.cast == before.heats[0].cast else max(stop, 0)
                    kind = "Casts that follow sooner than the shop's setup got their own"
                    log.corrections.add(kind, first.row.number, first.name, f"{run.name}: {figure(setup)} min")
                if (late := free + (self.shop.setup if setup is None else setup) - start) > _SLIP / 2:
                    start += late
                    kind = "Casts start later, since the one before now ends later"
                    log.corrections.add(kind, first.row.number, first.name, f"{run.name}: {figure(late)} min", late)
            latest[run.caster] = run, self.time_castings(run, start, [charge["route"][-1] for charge in charges])
            self.places["casts", index] = self.sheet.place(first.row)
            start_time = log.clock.time(start)
            documents.append(
                without_none(name=run.name, caster=run.caster, start=start_time, setup=setup, charges=charges)
            )
        by_heat = (list(map(self.rows_of, run.heats)) for run in self.runs)
        self.moves.read(documents, ((list(chain(*rows)), rows) for rows in by_heat), self.places)
        log.corrections.finish()
        return documents

    def rows_of(self, heat: Heat) -> list[Row]:
        return [entry.row for entry in heat.entries] if self.log.layout.by_operation else [heat.row]

    def time_castings(self, run: Run, start: float, steps: list[Document]) -> float:
        """Let each heat last until the next one opens, unless that would cut it too short. Return the cast's end."""
        pushes = False
        for heat, following, step in zip_longest(run.heats, run.heats[1:], steps):
            if (late := start - (pour(heat).start or 0)) > _SLIP:
                self.shifts.append(late)
                kind = "Castings start later than in the table"
                self.log.corrections.add(kind, pour(heat).row.number, heat.name, f"{figure(late)} min", late)
            if following and step["minutes"]:
                # Two heats in one place both keep their minutes. Later ones catch up as far as their caster can hurry.
                own, minutes = (pour(following).start or 0) - (pour(heat).start or 0), step["minutes"]
                is_pushed, pushes = pushes, own < (1 - FOLLOWS_ON) * minutes
                least = minutes if pushes else min(own, minutes * (1 if is_pushed else 1 - self.shop.stages[-1].faster))
                step["minutes"] = round(max(least, (pour(following).start or 0) - start), 10)
            start += step["minutes"] or 0
        return start

    def charge(self, run: Run, heat: Heat, path: KeyPath) -> Document:
        self.places[path] = self.sheet.place(heat.row)
        rows, extra = self.rows_of(heat), {}
        for name, column in self.extras.items():
            if texts := dict.fromkeys(text_of(row(column)) for row in rows if not is_nothing(row(column))):
                extra[name] = " / ".join(texts)
        if heat.cast not in (None, run.name):
            extra.setdefault(_LISTED_IN, str(heat.cast))
        route = [self.step(heat, entry) for entry in heat.entries]
        return {"name": heat.name, "route": route, "extra": extra, **self.passage.of(rows)}

    def step(self, heat: Heat, entry: Entry) -> Document:
        minutes, usual = entry.length, self.usual[entry.stage]
        if entry.stage == (furnace := self.shop.stages[0]).name and furnace.cycle:
            minutes = minutes if minutes and furnace.cycle < minutes < _IMPLAUSIBLE * furnace.cycle else furnace.cycle
        elif usual and (minutes is None or minutes > _IMPLAUSIBLE * usual):
            minutes = usual
            self.log.corrections.add(UNTIMED, entry.row.number, heat.name, f"{entry.stage}: {figure(usual)} min")
        elif minutes is None:
            self.sheet.fail(entry.row, None, f"{entry.stage} needs a start and a later end, or minutes in the shop")
        if minutes and (treatment := self.treatment(heat, entry)) and minutes > treatment + _SLIP:
            kind, held = "Stays that include holding were cut to the shop's treatment", minutes - treatment
            self.log.corrections.add(kind, entry.row.number, heat.name, f"{entry.stage}: {figure(minutes)} min", held)
            self.held += held if minutes == entry.length else 0
            minutes = treatment
        minutes = minutes and round(minutes, 10)
        pinned = entry.stage in self.keep and entry.machine and entry is not pour(heat)
        return {"stage": entry.stage, "minutes": {entry.machine: minutes} if pinned else minutes}

    def treatment(self, heat: Heat, entry: Entry) -> float | None:
        """The standard minutes of a step after which the heat may have been held."""
        is_held = entry.stage in self.holding and heat.entries[-2:-1] == [entry]
        return self.routes.standard(heat, entry.stage, last=True) if is_held else None

    def own_passages(self) -> Passages:
        furnace, found = furnace_of(self.shop.stages), {}
        for heat in (heat for run in self.runs for heat in run.heats):
            taps = [entry for entry in heat.entries if entry.stage == furnace]
            if taps and (end := taps[-1].end) is not None and 0 < (pour(heat).start or 0) - end < DAY:
                found[str(heat.name)] = (pour(heat).start or 0) - end
        return Passages(furnace, FrozenMap(found))

    def own_starts(self) -> FrozenMap[tuple[tuple[str | None, Time], ...]] | None:
        """A tapping stands for the furnace's cycle. None if a step has no start."""
        heats, furnace, time = (
            [heat for run in self.runs for heat in run.heats],
            self.shop.stages[0],
            self.log.clock.time,
        )
        if any(entry.start is None for heat in heats for entry in heat.entries):
            return None

        def start(entry: Entry) -> float:
            is_tapping = entry.stage == furnace.name and entry.end is not None
            return min(entry.start or 0, (entry.end or 0) - (furnace.cycle or 0)) if is_tapping else entry.start or 0

        return FrozenMap({str(h.name): tuple((e.machine, time(start(e))) for e in h.entries) for h in heats})

    def own_waiting(self) -> tuple[int, float] | None:
        """The number of charges, and their waiting and holding at the plant's times. None if times are lacking."""
        transport, heats = transport_of(self.shop), [heat for run in self.runs for heat in run.heats]
        if self.routes.added or any("start" not in group.parts for group in self.log.layout.groups):
            return None
        waits = (
            after.start - before.end - transport(before.machine or before.stage, after.machine or after.stage)
            for heat in heats
            for before, after in pairwise(heat.entries)
            if after.start is not None and before.end is not None
        )
        return len(heats), sum(max(0, wait) for wait in waits) + self.held
