"""Gives a state file of the first format, which had only versions, its event log."""

import shutil
from dataclasses import replace
from itertools import count
from pathlib import Path

from sccs_fast.board.state_file import EVENTS, FORMAT
from sccs_fast.board.store import Store, packed_version
from sccs_fast.board.version import Version
from sccs_fast.io.files import replacing
from sccs_fast.io.schedule_document import to_schedule
from sccs_fast.model.errors import note
from sccs_fast.model.parts import Downtime
from sccs_fast.model.schedule import Operation, StepKey, by_visit
from sccs_fast.planning.actuals import Report
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.reports import Outage
from sccs_fast.planning.following.edits.steps import Overrun, StepPin
from sccs_fast.planning.following.events import Revision, Source, Standing
from sccs_fast.planning.following.intake import with_reports
from sccs_fast.planning.following.run import pins_as_edits
from sccs_fast.planning.replanning.carried import as_reported, pins_of, reports_of


def migrate(store: Store) -> None:
    """The file is copied first, and then changed in one transaction. No earlier version changes."""
    names = (Path(f"{store.path}.format-1{f'.{n}' * (n > 1)}") for n in count(1))
    copy, latest = next(name for name in names if not name.exists()), store.latest()
    converted = latest and _converted(store, latest)
    with store.using(), store.path.open("rb") as source, replacing(copy) as target:
        shutil.copyfileobj(source, target)
    with store.transaction():
        for statement in (*EVENTS.split(";"), f"pragma user_version = {FORMAT}"):
            store.connection.execute(statement)
        if converted:
            latest, standing = converted
            store.append(latest.number, standing.recent, {})
            query = "update versions set document = ? where number = ?"
            store.connection.execute(query, (packed_version(latest), latest.number))
    note(f"{store.path} now has this release's format; {copy} is the file as it was")


def _converted(store: Store, latest: Version) -> tuple[Version, Standing]:
    """The latest version with its baseline, and what stands at it.

    The first format kept facts only in its schedules. Going back through them shows where each came from, and how each
    reported step was last planned.
    """
    schedule, steps, edits = latest.schedule, latest.steps, [_edit(edit, latest) for edit in latest.edits]
    unsourced, sources = set(map(as_reported, reports_of(schedule))), dict[object, Source]()
    heats = {op.charge for op in schedule.operations if op.is_reported}
    unplaced = {key for key, op in steps.items() if op.charge in heats and op.state != "planned"}
    baselines: dict[StepKey, Operation] = {}
    for entry in store.entries(most=latest.number):
        if not (unsourced or unplaced):
            break
        earlier = to_schedule(store.document(entry.number)["result"])
        were = by_visit(earlier.operations)
        baselines |= {key: were[key] for key in unplaced if key in were and were[key].state == "planned"}
        unplaced = (unplaced - baselines.keys()) & were.keys()
        unsourced.intersection_update(map(as_reported, reports_of(earlier)))
        source: Source = "posted" if entry.kind == "report" else "schedule" if entry.kind == "start" else "log"
        sources |= dict.fromkeys(unsourced, source)
    planned = {steps[key]: (op.machine, op.start) for key, op in baselines.items()}
    schedule = replace(schedule, operations=[replace(op, baseline=planned.get(op)) for op in schedule.operations])
    pinned = {edit.key for edit in edits if isinstance(edit, StepPin)}
    own = replace(schedule, pins=[pin for key, pin in pins_of(schedule, latest.plan).items() if key not in pinned])
    opening = min((op.start for op in latest.first_planned), key=latest.clock.minutes)
    revision = Revision(latest.given, opening, latest.given)
    standing = Standing(revision).after([revision, *pins_as_edits(own, latest.plan), *edits])
    for source in ("schedule", "posted", "log"):
        reports = (report for report in reports_of(schedule) if sources[as_reported(report)] == source)
        facts = filter(None, (_fact(report, edits, latest) for report in reports))
        standing = with_reports(standing, source, facts, latest.now, latest.number)
    return replace(latest, result=replace(latest.result, schedule=schedule), edits=standing.edits), standing


def _edit(edit: Edit, latest: Version) -> Edit:
    """An edit with the visit that the first format left to its schedule."""
    if not isinstance(edit, StepPin | Overrun):
        return edit
    own = [(key[2], op) for key, op in latest.steps.items() if key[:2] == edit.key[:2]]
    if isinstance(edit, Overrun):
        started = (pair for pair in reversed(own) if pair[1].state != "planned")
        return next((replace(edit, visit=visit, machine=op.machine, start=op.start) for visit, op in started), edit)
    pins = pins_of(latest.schedule, latest.plan).items()
    same = (
        key[2] for key, pin in pins if (key[:2], pin.machine, pin.start) == (edit.key[:2], edit.machine, edit.start)
    )
    return replace(edit, visit=next(same, next((visit for visit, op in own if op.state == "planned"), 0)))


def _fact(report: Operation | Downtime, edits: list[Edit], latest: Version) -> Report | None:
    """A report as its source gave it, without what an edit has added."""
    if isinstance(report, Downtime):
        is_edit = any(isinstance(e, Outage) and (e.machine, e.start) == (report.machine, report.start) for e in edits)
        return None if is_edit else report
    if any(isinstance(e, Overrun) and latest.steps.get(e.key) == report and e.end == report.end for e in edits):
        return replace(report, state="started")
    return report
