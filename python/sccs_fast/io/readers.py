"""Hands a document or tables to the reader for what they should hold."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sccs_fast.io import plan_document, schedule_document
from sccs_fast.io.account import CANCELLED, Entry, recording
from sccs_fast.io.document import Document
from sccs_fast.io.files import PathLike, suffix_among, write_bytes
from sccs_fast.io.options import ReadOptions, read_options
from sccs_fast.io.sources import Source, label_of, open_source, real_paths
from sccs_fast.model.arguments import as_list, require_type
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, faults_in, listed, note
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.model.zones import in_zone
from sccs_fast.planning.actuals import Actual, Log

if TYPE_CHECKING:
    from sccs_fast.io.tables.logs.as_history import History
    from sccs_fast.io.tables.table import Table

_STRAY_DAYS = 25


def shop_beside(path: Path) -> Path:
    """Where a CSV plan keeps its shop, unless another is given."""
    return path.with_suffix(".shop.toml")


def is_plan_of(source: object, plan: Plan) -> bool:
    """Whether the plan was read from the timed table in this file."""
    return plan._own_passages is not None and not set(real_paths(source)).isdisjoint(plan._sources)


def published_reader(source: object) -> Any:
    """The reader for an instance in one of the published formats, or None."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source)
    if os.path.isfile(path) and path.suffix != ".csv" and "_" not in path.name:
        return None
    from sccs_fast.io import public

    try:
        return public.reader(path)
    except OSError:  # Opening the path will say what is wrong with it.
        return None


def read_plan(source: Source, shop: PathLike | Plan | None = None, **options: Any) -> Plan:
    """Read a plan from JSON, TOML, CSV, TSV, a workbook, Parquet, a data frame, or an instance in a published format.

    A table needs a `shop`, unless it is in a workbook with a sheet `stages`. The options `encoding`, `sheet`,
    `date_order`, `date` and `decimal` settle what a file leaves ambiguous. Raises `InputError` with every fault
    found, and gives an `InputWarning` for whatever it assumes. A table of timed operations is a plan too: with
    `keep_machines` its steps stay on their machines, and `rows_to` names a CSV file for the rows that were corrected.
    Such a table may be a sheet or a file per stage; `source` is then the workbook, a list of files or their folder.
    `partial` accepts it even if most of its rows must be left out.
    """
    settings = read_options(options)
    with recording() as entries:
        plan = _read_plan(source, shop, settings)
    _note_stray_dates(plan)
    _note_missing_transport(plan)
    save_rows(entries, settings, plan._sources)
    return plan


def save_rows(entries: list[Entry], options: ReadOptions, inputs: Iterable[str]) -> None:
    if options.rows_to is not None:
        from sccs_fast.io.tables.formats.csv_file import csv_bytes
        from sccs_fast.io.tables.table import Page

        rows = [(e.place or None, e.row, e.charge, e.text, e.detail) for e in entries if e.row is not None]
        page = Page("rows", ["sheet", "row", "charge", "what was done", "detail"], rows)
        suffix_among(path := Path(options.rows_to), [".csv"])
        write_bytes(path, csv_bytes(page), inputs)


def _note_stray_dates(plan: Plan) -> None:
    """A mistyped year or month makes a valid plan, in which a cast meets no other."""
    clock = clock_of(plan)
    starts = [(clock.minutes(cast.start), f"cast {cast.name}") for cast in plan.casts if cast.start is not None]
    starts = sorted(starts, key=lambda pair: pair[0]) if clock.origin else []
    groups = [starts[:1]]
    for before, after in pairwise(starts):
        if after[0] - before[0] > _STRAY_DAYS * 1440:
            groups.append([])
        groups[-1].append(after)
    main = max(groups, key=len)
    for group in (group for group in groups if group is not main):
        days = abs(group[0][0] - main[0][0]) / 1440
        far = "a year" if abs(days - 365) < _STRAY_DAYS else f"{days:,.0f} days"
        note(
            f"{listed(name for _, name in group)}, at {clock.show(group[0][0])}, lies {far} from the rest; "
            "is it mistyped?"
        )


def _note_missing_transport(plan: Plan) -> None:
    """In a shop that has transport times, a move without one is more likely forgotten than instant."""
    if not plan.transport:
        return
    links, machines = {(link.source, link.target) for link in plan.transport}, {s.name: s.machines for s in plan.stages}
    missing = []
    for source, target in dict.fromkeys((a.stage, b.stage) for c in plan.charges for a, b in pairwise(c.route)):
        pairs = [(a, b) for a in machines[source] for b in machines[target] if a != b]
        own = [(a, b) for a, b in pairs if links.isdisjoint(product((a, source), (b, target)))]
        missing += [(source, target)] if own and own == pairs else own
    if missing:
        note(f"the shop has no transport time for {listed((f'{a} to {b}' for a, b in missing), 6)}, so 0 min is taken")


def _read_plan(source: Any, shop: PathLike | Plan | None, settings: ReadOptions) -> Plan:
    label = label_of(source)
    with faults_in(label):
        if read := published_reader(source):
            if shop is not None:
                raise InputError("an instance in a published format brings its own shop, so --shop cannot apply")
            plan: Plan = read()
            return plan
        content = open_source(source, settings)
    name = Path(label).stem.encode(errors="replace").decode() if isinstance(source, str | os.PathLike) else ""
    is_csv = not isinstance(content, dict) and content and content[0].delimiter and not content[0].file
    if shop is None and is_csv and shop_beside(Path(label)).exists():
        shop, name = shop_beside(Path(label)), ""  # That shop holds the plan's name too.
    if shop is not None and not isinstance(shop, Plan):
        with faults_in(label_of(shop)):
            shop = _plan(open_source(shop, settings), None, shop, settings, shop_only=True)
    with faults_in(label):
        return _plan(content, shop, source, settings, name=name)


def _plan(
    content: Document | list[Table],
    shop: Plan | None,
    source: Any,
    options: ReadOptions,
    *,
    name: str = "",
    shop_only: bool = False,
) -> Plan:
    sources = real_paths(source) + (shop._sources if shop else ())
    if not isinstance(content, dict):
        from sccs_fast.io.tables.plan.reader import plan_of_tables

        plan = plan_of_tables(content, shop, name, options, shop_only=shop_only)
        object.__setattr__(plan, "_sources", sources)  # `replace` would validate it all again.
        return plan
    if content.get("format") == schedule_document.FORMAT:
        if not isinstance(content.get("plan"), dict):
            raise InputError("it is a schedule, and a plan is needed here")
        content = dict(content["plan"])
    if shop is not None:
        if "stages" in content:
            note("the shop was taken from --shop, and not from the plan")
        own = {key: content[key] for key in content.keys() - set(plan_document.SHOP_KEYS)}
        content = plan_document.from_plan(replace(shop, casts=())) | own
    return plan_document.to_plan(content | {"casts": []} if shop_only else content, sources)


def read_schedule(source: Source, plan: Plan | None = None, **options: Any) -> Schedule:
    """Read a schedule from JSON or, given its `plan`, from CSV, TSV, xlsx or a data frame. Options as `read_plan`."""
    label, settings = label_of(source), read_options(options)
    if plan is not None:
        require_type("plan", plan, Plan)
        settings = settings.in_zone(plan.time_zone)
    with faults_in(label):
        content = open_source(source, settings)
        if isinstance(content, dict):
            schedule = schedule_document.to_schedule(content)
        elif plan is None:
            raise InputError("a schedule in a table is read against its plan: pass the plan too")
        else:
            from sccs_fast.io.tables.schedule.reader import schedule_of_tables

            schedule = schedule_of_tables(content, plan, settings, is_plan=is_plan_of(source, plan))
    stops = getattr(source, "attrs", {}).get("downtime", ())  # From `Schedule.to_frame`
    stops = [stop for stop in as_list(stops) if isinstance(stop, Downtime) and stop not in schedule.downtime]
    others = [op for op in as_list(getattr(source, "attrs", {}).get("unplanned", ())) if isinstance(op, Operation)]
    unplanned, made_for = schedule.unplanned or others, schedule._made_for
    schedule = replace(
        schedule, downtime=[*schedule.downtime, *stops], unplanned=unplanned, _sources=real_paths(source)
    )
    schedule = in_zone(schedule, settings.zone)
    object.__setattr__(schedule, "_plan", plan)
    object.__setattr__(schedule, "_made_for", made_for)
    return schedule


def read_actuals(
    source: Source, plan: Plan, now: Time, *, rescue: bool = False, **options: Any
) -> list[Actual | Downtime]:
    """Read real times and new downtime for `replan`. A bare clock time is the one nearest to `now`.

    For a `rescue`, steps and heats that the plan lacks are read too, and a bad row is set aside with a note.
    """
    require_type("plan", plan, Plan)
    label, settings = label_of(source), read_options(options).in_zone(plan.time_zone)
    with faults_in(label):
        content = open_source(source, settings)
    return actuals_in(content, label, plan, now, settings, rescue=rescue, is_plan=is_plan_of(source, plan))


def actuals_in(
    content: Document | list[Table],
    label: str,
    plan: Plan,
    now: Time,
    options: ReadOptions,
    *,
    rescue: bool,
    is_plan: bool = False,
    keep_later: bool = False,
) -> Log:
    """With `keep_later`, a rescue's reports include the steps that start after `now`."""
    settings = options.in_zone(plan.time_zone)
    with faults_in(label), recording() as entries:
        if isinstance(content, dict):
            reports = schedule_document.to_actuals(content, rescue=rescue)
        else:
            from sccs_fast.io.tables.logs.as_reports import reports_of_tables

            reports = reports_of_tables(
                content, plan, now, settings, rescue=rescue, is_plan=is_plan, keep_later=keep_later
            )
    log = Log(in_zone(reports, settings.zone))
    for report in log:
        if isinstance(report, Actual):  # The readers have only just made it.
            object.__setattr__(report, "_place", f"{label}, {report._place}")
    if cancelled := {entry.charge or None for entry in entries if entry.text == CANCELLED}:
        from sccs_fast.io.tables.cells.heat_numbers import KnownNames

        known = KnownNames(charge.name for charge in plan.charges)
        log.cancelled = {name and (known.find(name) or name) for name in cancelled}
    return log


def read_history(source: Source, shop: PathLike | Plan | None, options: ReadOptions) -> History:
    """Read a log to fit a shop to. A shop file may hold just `columns` and `codes`, and no stages."""
    from sccs_fast.io.tables.logs.as_history import history_of_tables

    words: Document = {}
    sources = real_paths(source) + (shop._sources if isinstance(shop, Plan) else real_paths(shop))
    if shop is not None and not isinstance(shop, Plan):
        with faults_in(label_of(shop)):
            content = open_source(shop, options)
            if isinstance(content, dict) and "stages" not in content:
                words, shop = plan_document.to_words(content), None
            else:
                shop = _plan(content, None, shop, options, shop_only=True)
    with faults_in(label_of(source)):
        if isinstance(
            content := open_source(source, options.in_zone(shop.time_zone if shop else words.get("time_zone"))), dict
        ):
            raise InputError("a log is a table of timed operations, not a JSON or TOML document")
        return history_of_tables(content, shop, words, options)._replace(sources=sources, label=label_of(source))
