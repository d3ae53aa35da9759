"""A log as the plant's own schedule for a plan, and the choice between an export and a typed list."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sccs_fast.io.account import Corrections, account, probing
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.heat_numbers import KnownNames
from sccs_fast.io.tables.headers.meanings import field_of
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.layout import Layout, layout_of
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.reading import Wanted, open_log, open_sheet, read_log
from sccs_fast.io.tables.logs.runs import runs_of
from sccs_fast.io.tables.logs.sense import require_clock_times
from sccs_fast.io.tables.logs.stacking import stacked
from sccs_fast.io.tables.sheet import Sheet, has_fields, named_sheet
from sccs_fast.io.tables.table import Table, text_of
from sccs_fast.model.castings import FOLLOWS_ON, in_cast
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import note
from sccs_fast.model.parts import Cast, Charge, minutes_on
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.model.zones import went_back_before


def plant_log(
    tables: Sequence[Table], plan: Plan, options: ReadOptions, near: Time | None = None, *, is_plan: bool = False
) -> Log | None:
    """The log in a plant's own export. None for a plain list of operations, which is read as it stands.

    With a time to be `near`, the actual times are wanted. `is_plan` says that the plan was read from the same file.
    """
    lexicon, prefer = Lexicon(plan.stages, plan.codes), "planned" if near is None else "actual"
    tables = stacked(tables, lexicon, plan.columns, options, prefer)
    for table in [named_sheet(tables, options.sheet)] if options.sheet else tables:
        seen = renamed(table, plan.columns, lexicon.knows)
        if not has_fields(seen, ["charge"]) or has_fields(seen, ["gamma"]):
            continue
        with probing():
            sheet = open_sheet(seen, lexicon, options)
            layout = layout_of(sheet, lexicon, prefer)
        # Only a log's reader looks at a whole heat, which the hour that comes twice needs.
        is_doubtful = near is not None and went_back_before(near, options.zone) and "step" not in layout.fields
        if layout.groups and (is_doubtful or _is_export(sheet, layout, lexicon, prefer, is_plan=is_plan)):
            for other in (other for other in tables if other is not table and other.rows and not options.sheet):
                account(other.label, "it was not read", noted=not is_plan)
            sheet, layout = open_log(table, lexicon, plan.columns, options, prefer)
            has_outages = near is not None and not (is_plan or sheet.table.parts)
            wanted = Wanted(prefer, clock_of(plan).time(0) if near is None else near, plan, has_outages=has_outages)
            log = read_log(sheet, layout, lexicon, wanted)
            require_clock_times(log)
            _name_as_in_the_plan(log, plan)
            return log
    return None


def _is_export(sheet: Sheet, layout: Layout, lexicon: Lexicon, prefer: str, *, is_plan: bool) -> bool:
    """Tells a plant's export from a list that was typed, or that this package wrote. No blank cell decides that."""
    if sheet.table.parts or not layout.by_operation:
        return True
    parts, charge = layout.groups[0].parts, layout.fields["charge"]
    units = sheet.column(parts.get("machine"))
    coded = any(lexicon.code(stage.name, text_of(unit)) for unit in set(units) for stage in lexicon.stages)
    spotted = any(not field_of(sheet.header[parts[part]]) for part in ("stage", "machine") if part in parts)
    if coded or spotted or sheet.table.titles or "date" in layout.fields:
        return True
    if not (parts.keys() >= {"start"} and parts.keys() & {"end", "minutes"}):
        return False
    is_ours = (sheet.header[charge] == "charge" and "machine" in sheet.header) or (
        prefer == "actual" and "step" in layout.fields
    )
    return is_plan or not (is_ours or layout.fields.keys().isdisjoint(("cast", "grade")))


def numbered_steps(log: Log, plan: Plan) -> Iterator[tuple[Cast, Charge, Heat, Entry, int]]:
    """Each entry of a heat of the plan, with its step's number, or 0 if the route has no such step."""
    log.require_machines()
    log.sheet.finish()
    charges = {charge.name: (cast, charge) for cast in plan.casts for charge in cast.charges}
    if log.heats and not any(heat.name in charges for heat in log.heats):
        log.sheet.fail(None, log.layout.fields["charge"], "none of its heats is in the plan")
        log.sheet.finish()
    for heat in log.heats:
        if heat.name not in charges:
            log.corrections.add("Heats that are not in the plan were left out", heat.row.number, heat.name)
            continue
        cast, charge = charges[heat.name]
        left = [(number, step.stage) for number, step in enumerate(charge.route, 1)]
        for entry in heat.entries:
            number = next((number for number, stage in left if stage == entry.stage), 0)
            left = [each for each in left if each[0] != number]
            yield cast, charge, heat, entry, number


def _name_as_in_the_plan(log: Log, plan: Plan) -> None:
    """Heats take the plan's spelling. Those without a number get the names that reading the table as a plan gives."""
    known, taken = KnownNames(charge.name for charge in plan.charges), {heat.name for heat in log.heats}
    for heat in log.heats:
        found = heat.name and (known.find(heat.name) or (heat.cast and known.find(in_cast(heat.cast, heat.name))))
        if found and found not in taken:
            heat.name = found
            taken.add(found)
    if any(heat.name is None for heat in log.heats):
        heats = [Heat(h.name, [replace(entry) for entry in h.entries], h.cast) for h in log.heats]
        runs_of(replace(log, heats=heats, corrections=Corrections("")), plan.stages[-1], plan.setup)
        for heat, named in zip(log.heats, heats, strict=True):
            heat.name = named.name


def _as_in_a_plan(plan: Plan, entries: Sequence[tuple[Cast, Entry]]) -> None:
    """A tapping stands for the furnace's cycle, and a casting lasts until the next of its cast opens."""
    furnace, previous = plan.stages[0], dict[str, Entry]()
    for cast, entry in entries:
        if entry.start is None or entry.end is None:
            continue
        if entry.stage == furnace.name and furnace.cycle:
            entry.start = min(entry.start, entry.end - furnace.cycle)
        elif entry.stage == plan.stages[-1].name:
            before, previous[cast.name] = previous.get(cast.name), entry
            if before and abs(entry.start - (before.end or 0)) <= FOLLOWS_ON * (before.length or 0):
                before.end_at(entry.start)


def schedule_of_log(log: Log, plan: Plan) -> Schedule:
    """The schedule is at gamma 0, since the plant planned no buffers. A step with no machine takes the first free.

    A stay that includes holding ends with its treatment, and the rest of it is waiting.
    """
    machines = {stage.name: stage.machines for stage in plan.stages}
    holding = {stage.name for stage in plan.stages if stage.holds}
    free: dict[str, float] = defaultdict(lambda: -float("inf"))
    operations, steps = [], sorted(numbered_steps(log, plan), key=lambda each: each[3].start or 0)
    _as_in_a_plan(plan, [(cast, entry) for cast, _, _, entry, _ in steps])
    for cast, charge, heat, entry, number in steps:
        if (start := entry.start) is None:
            log.corrections.add("Steps with no start were left out", entry.row.number, heat.name, entry.stage)
            continue
        machine = entry.machine or (cast.caster if entry.stage == plan.stages[-1].name else None)
        if machine is None:
            machine = min(machines[entry.stage], key=free.__getitem__)
            log.corrections.add(
                "Steps with no machine went to the one free first", entry.row.number, heat.name, machine
            )
        end = entry.end
        if entry.stage in holding and entry.length and 0 < number == len(charge.route) - 1:
            standard = charge.route[number - 1].minutes
            end = start + min(entry.length, max(standard.values()) if isinstance(standard, Mapping) else standard)
        if end is None:
            step = charge.route[number - 1]
            end = start + (
                minutes_on(step, machine) if not isinstance(step.minutes, Mapping) or machine in step.minutes else 0
            )
        free[machine], time = end, log.clock.time
        operations.append(Operation(charge.name, cast.name, number, entry.stage, machine, time(start), time(end)))
    log.sheet.note_unread(log.layout.read)
    log.corrections.finish()
    note("a plant's own schedule is read at gamma 0; --gamma holds it to another, and `review` looks back on a log")
    order = {charge.name: index for index, charge in enumerate(plan.charges)}
    return Schedule(sorted(operations, key=lambda op: (order[op.charge], op.step)), gamma=0)
