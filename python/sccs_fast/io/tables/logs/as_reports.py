"""A log as reports of real times and of outages. A row with a machine and no charge is an outage."""

from collections.abc import Sequence
from dataclasses import replace

from sccs_fast.io.account import account, probing
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.headers.meanings import folded
from sccs_fast.io.tables.headers.products import grade_column
from sccs_fast.io.tables.headers.renaming import renamed
from sccs_fast.io.tables.logs.as_schedule import numbered_steps, plant_log
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.reading import Wanted, open_sheet, read_log
from sccs_fast.io.tables.logs.stacking import without_delays
from sccs_fast.io.tables.logs.typed import typed_layout
from sccs_fast.io.tables.logs.visits import Visit, step_numbers
from sccs_fast.io.tables.sheet import has_fields, named_sheet
from sccs_fast.io.tables.table import Table
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import listed, note, unknown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import RESCUE_TAKES_IT, Actual

Step = tuple[Heat, Entry, int | str]


def reports_of_tables(
    tables: Sequence[Table],
    plan: Plan,
    now: Time,
    options: ReadOptions,
    *,
    rescue: bool,
    is_plan: bool,
    keep_later: bool,
) -> list[Actual | Downtime]:
    """For a `rescue`, every row that can be read is a report, whether the plan has such a step or not."""
    export = plant_log(tables, plan, options, now, is_plan=is_plan)
    logs = [export] if export else _typed_lists(tables, plan, now, options)
    return [report for log in logs for report in _reports(log, plan, None if keep_later else now, rescue=rescue)]


def _typed_lists(tables: Sequence[Table], plan: Plan, now: Time, options: ReadOptions) -> list[Log]:
    lexicon, logs = Lexicon(plan.stages, plan.codes), []
    with probing():  # Looking for an export has noted those.
        tables = tables if options.sheet else without_delays(tables, lexicon, plan.columns)
    tables = [renamed(table, plan.columns, lexicon.knows) for table in tables]
    usable = [table for table in tables if has_fields(table, ["charge"]) or has_fields(table, ["machine"])]
    chosen = [named_sheet(tables, options.sheet)] if options.sheet else usable or tables[:1]
    for table in (table for table in tables if table not in chosen and table.rows and not options.sheet):
        account(table.label, "it was not read", noted=True)
    for table in chosen:
        sheet = open_sheet(table, lexicon, options, ("charge", "start", "end"))
        logs.append(read_log(sheet, typed_layout(sheet), lexicon, Wanted("actual", now, plan, is_typed=True)))
    return logs


def _reports(log: Log, plan: Plan, until: Time | None, *, rescue: bool) -> list[Actual | Downtime]:
    sheet, time = log.sheet, log.clock.time
    steps = _any_steps(log) if rescue else _planned_steps(log, plan)
    limit = None if until is None or log.is_typed or not steps else log.clock.minutes(until) + TOLERANCE
    grades, found = _new_grades(log, plan), list[tuple[Entry, Actual | Downtime]]()
    for heat, entry, step in steps:
        if limit is not None and entry.start is not None and entry.start > limit:
            kind = "Steps that start after the replan were left out"
            log.corrections.add(kind, entry.row.number, heat.name, entry.stage)
        elif step == 0 and not log.is_typed:
            sheet.fail(entry.row, None, f"the plan has no such visit of {heat.name} to {entry.stage}{RESCUE_TAKES_IT}")
        elif log.is_typed or (entry.start, entry.end) != (None, None):
            start, end = (None if minutes is None else time(minutes) for minutes in (entry.start, entry.end))
            report = Actual(str(heat.name), step, start, end, entry.machine, sheet.place(entry.row))
            if entry.is_returned or heat.name in grades:
                report = replace(report, grade=grades.get(str(heat.name)), returned=entry.is_returned)
            found.append((entry, report))
    for entry in log.outages:
        times = (None if minutes is None else time(minutes) for minutes in (entry.start, entry.end))
        found.append((entry, Downtime(str(entry.machine), *times)))  # type: ignore[arg-type]
    if not rescue:
        sheet.finish()
        if changed := {
            each.charge: None for _, each in found if isinstance(each, Actual) and (each.grade or each.returned)
        }:
            note(f"the log shows a return or a new grade of {listed(changed)}{RESCUE_TAKES_IT}")
    bad = sheet.go_on()
    sheet.note_unread(log.layout.read)
    log.corrections.finish()
    if log.is_typed:  # A later report outranks an earlier one.
        places = {row.number: place for place, row in enumerate(sheet.rows)}
        found.sort(key=lambda pair: places[pair[0].row.number])
    # A row per heat loses only the cell that cannot be read.
    return [report for entry, report in found if not (log.layout.by_operation and entry.row.number in bad)]


def _any_steps(log: Log) -> list[Step]:
    for kind in () if log.is_typed else log.lexicon.strangers:
        note(f"a row with an unknown machine is read without it, if its stage is known: {log.lexicon.question(kind)}")
    for entry in (entry for heat in log.heats if heat.name is None for entry in heat.entries):
        log.corrections.add("Steps of heats with no number were left out", entry.row.number, None, entry.stage)
    named = ((heat, entry) for heat in log.heats if heat.name for entry in heat.entries)
    return [(heat, entry, entry.stage if entry.number is None else entry.number) for heat, entry in named]


def _planned_steps(log: Log, plan: Plan) -> list[Step]:
    """The times give the order of a heat's visits to one stage. A typed list must have them all, or the whole heat."""
    if not log.is_typed:
        return [(heat, entry, number) for _, _, heat, entry, number in numbered_steps(log, plan)]
    routes, steps = {charge.name: [step.stage for step in charge.route] for charge in plan.charges}, _any_steps(log)
    for heat, entry, _ in (each for each in steps if each[0].name not in routes):
        log.sheet.fail(entry.row, log.layout.fields["charge"], unknown("charge", heat.name, routes) + RESCUE_TAKES_IT)
    log.sheet.finish()
    visits = {
        at: Visit(str(h.name), str(step), e.start) for at, (h, e, step) in enumerate(steps) if e.start is not None
    }
    whole = {visit.charge for visit in visits.values() if visit.stage in ("1", routes[visit.charge][0])}
    numbers = dict(zip(visits, step_numbers(list(visits.values()), routes, whole), strict=True))
    return [(heat, entry, numbers.get(at) or step) for at, (heat, entry, step) in enumerate(steps)]


def _new_grades(log: Log, plan: Plan) -> dict[str, str]:
    """The heats whose latest row has another grade than the plan, each with the shop's name for it."""
    if "grade" not in log.layout.fields:
        return {}
    column, names = grade_column(plan), {folded(grade.name): grade.name for grade in plan.grades}
    planned = {charge.name: folded(charge.extra[column]) for charge in plan.charges if charge.extra.get(column)}
    logged = {str(heat.name): heat.grade for heat in sorted(log.heats, key=lambda heat: heat.start or 0) if heat.grade}
    new = {name: grade for name, grade in logged.items() if planned.get(name, key := folded(grade)) != key}
    if strange := [f"{name} ({grade})" for name, grade in new.items() if folded(grade) not in names]:
        note(f"the log has other grades than the plan for {listed(strange, 6)}, but the shop has no route for those")
    return {name: names[folded(grade)] for name, grade in new.items() if folded(grade) in names}
