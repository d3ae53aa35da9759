"""A result as tables: a row per operation, with all that `check` needs to read it back."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime

from sccs_fast.io.schedule_document import FORMAT
from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, is_familiar
from sccs_fast.io.tables.plan.pages import extra_names
from sccs_fast.io.tables.table import Cell, Page
from sccs_fast.model.audit import Audit, Visit
from sccs_fast.model.check import audit
from sccs_fast.model.clock import Time, figure
from sccs_fast.model.outages import open_outages
from sccs_fast.model.plan import clock_of, stage_of_machine
from sccs_fast.model.schedule import Operation, Pin, Schedule
from sccs_fast.planning.result import Result
from sccs_fast.report.chart import clock_time
from sccs_fast.report.summary import Section, corrections, key_figures, sections
from sccs_fast.report.words import Say, in_english

BY_CHARGE, BY_MACHINE, SUMMARY = "by charge", "by machine", "summary"
OVERVIEW, OVERVIEW_FINGERPRINT = "to print", "Fingerprint of the sheet to print"
FINGERPRINT, FILLED_IN, DOWNTIME, STILL_DOWN = "Fingerprint", "filled in", "downtime", "down until further notice"
OFF_PLAN, REROUTED, DISPLACED, KEPT, UNPLANNED = "off plan", "rerouted", "displaced", "kept", "in no cast"


def fingerprint(operations: Iterable[Operation]) -> str:
    """Tells which of a workbook's two lists has been edited."""
    rows = sorted(
        (
            op.charge,
            op.step,
            op.machine,
            *(t.isoformat() if isinstance(t, datetime) else f"{t:.6f}" for t in (op.start, op.end)),
        )
        for op in operations
    )
    return _digest(rows)


def _digest(rows: object) -> str:
    return "f" + hashlib.sha256(repr(rows).encode()).hexdigest()[:16]


def delay_cells(schedule: Schedule) -> dict[str, float | str]:
    return {delay.cast: delay.minutes or FILLED_IN for delay in schedule.delays}


def concession_cells(schedule: Schedule, say: Say) -> dict[tuple[str, int], str]:
    conceded = defaultdict(list)
    for each in schedule.concessions:
        conceded[each.charge, each.step].append(f"{say(each.kind)} {figure(each.minutes, 8)}")
    return {place: "; ".join(parts) for place, parts in conceded.items()}


def shift_columns(schedule: Schedule, say: Say) -> dict[str, Callable[[Operation], Cell]]:
    """The columns for moves, for pins and for what a replan has found, as far as the schedule needs them."""
    pins = {(pin.charge, pin.step): pin for pin in schedule.pins}
    off_plan = {REROUTED: set(schedule.rerouted), DISPLACED: set(schedule.displaced), KEPT: set(schedule.kept)}

    def pinned(op: Operation) -> Pin:
        return pins.get((op.charge, op.step)) or pins.get((op.charge, op.stage)) or Pin(op.charge, op.step)

    moves = {move.cast: move for move in schedule.moves}
    columns: dict[str, Callable[[Operation], Cell]] = {
        "moved to": lambda op: moves[op.cast].start if op.cast in moves else None,
        "moved from": lambda op: moves[op.cast].planned_start if op.cast in moves else None,
        "moved from caster": lambda op: moves[op.cast].planned_caster if op.cast in moves else None,
        "move window (min)": lambda _: schedule.window,
        "pinned machine": lambda op: pinned(op).machine,
        "pinned start": lambda op: pinned(op).start,
        "assumed": lambda op: say("yes") if op.assumed else None,
        "kept lead (min)": lambda op: op.lead,
        "last planned as": lambda op: op.baseline and f"{op.baseline[0]} @ {_exactly(op.baseline[1])}",
        OFF_PLAN: lambda op: "; ".join(say(kind) for kind, names in off_plan.items() if op.charge in names) or None,
    }
    needed = {name for name, cell in columns.items() if any(cell(op) is not None for op in schedule.operations)}
    return {name: cell for name, cell in columns.items() if name in needed or (name == OFF_PLAN and schedule.unplanned)}


def _exactly(time: Time) -> str:
    return time.isoformat(" ") if isinstance(time, datetime) else figure(time, 9)


def _is_taken(name: str) -> bool:
    """Whether a carried column needs a prefix. A stage's `keep` is no field of a schedule, and never had one."""
    is_field = is_familiar(name) and name != "grade" and (field_of(name) or ("",))[0] != "keep"
    return is_field or in_english(name) in ("buffer (min)", "wait (min)")


def operations_page(found: Audit, by: str, say: Say, *, for_csv: bool = False) -> Page:
    plan, schedule, visits = found.plan, found.schedule, list(found.visits)
    stage_of = stage_of_machine(plan)
    if by == "machine":
        rank = {machine: index for index, machine in enumerate(stage_of)}
        visits.sort(key=lambda visit: (rank[visit.operation.machine], visit.start))
    charges = {charge.name: charge for charge in plan.charges}
    delays = {cast: say(cell) if isinstance(cell, str) else cell for cast, cell in delay_cells(schedule).items()}
    extras = {EXTRA * _is_taken(name) + name: name for name in extra_names(plan)}

    conceded, more = concession_cells(schedule, say), shift_columns(schedule, say)

    def row(visit: Visit) -> dict[str, Cell]:
        op = visit.operation
        cells: dict[str, Cell] = {"machine": op.machine} if by == "machine" else {}
        cells |= {"charge": op.charge, "cast": op.cast, "step": op.step, "stage": op.stage, "machine": op.machine}
        cells |= {"start": op.start, "end": op.end, "buffer (min)": round(visit.buffer, 4)}
        cells["wait (min)"] = None if visit.wait is None else round(visit.wait, 4) + 0.0
        cells |= {title: charges[op.charge].extra.get(name) for title, name in extras.items()}
        if delays:
            cells["delay (min)"] = delays.get(op.cast)
        if conceded:
            cells["concession"] = conceded.get((op.charge, op.step))
        if schedule.now is not None:
            cells |= {"state": say(op.state), "now": schedule.now}
        cells |= {name: cell(op) for name, cell in more.items()}
        cells |= {"gamma": schedule.gamma, "deviation": schedule.deviation}
        if schedule.risk is not None:
            cells["risk"] = schedule.risk
        if for_csv and isinstance(op.start, datetime):  # Excel drops the seconds of a date-time when it saves a CSV.
            cells["second"] = round(op.start.second + op.start.microsecond / 1e6, 6)
        return cells

    rows = [row(visit) for visit in visits]
    header = list(rows[0])
    rows += (
        {
            "stage": stage_of[stop.machine],
            "machine": stop.machine,
            "start": stop.start,
            "end": stop.end,
            "state": say(STILL_DOWN if stop in open_outages(schedule).values() else DOWNTIME),
        }
        for stop in schedule.downtime
    )
    rows += (
        {name: getattr(op, name) for name in ("charge", "stage", "machine", "start", "end")}
        | {"state": say(op.state), OFF_PLAN: say(UNPLANNED)}
        for op in schedule.unplanned
    )
    titles, name = (
        [name if name in extras else say(name) for name in header],
        BY_MACHINE if by == "machine" else BY_CHARGE,
    )
    shares = [column for column, name in enumerate(header) if name in ("deviation", "risk")]
    return Page(
        say(name),
        titles,
        [[cells.get(name) for name in header] for cells in rows],
        True,
        shares,
        header.index("end") + 1,
    )


def overview_page(found: Audit, say: Say) -> Page:
    """A row per charge and a column per stage, in the order of casting. It is for paper, and is never read back."""
    clock, stages = clock_of(found.plan), [stage.name for stage in found.plan.stages]
    routes, rows = defaultdict(list), []
    for visit in found.visits:
        routes[visit.operation.charge].append(visit)

    def time(minutes: float) -> str:
        return clock_time(clock.time(round(minutes)))

    for pour in sorted((route[-1] for route in routes.values()), key=lambda visit: visit.start):
        steps = defaultdict(list)
        for visit in routes[pour.operation.charge]:
            steps[visit.operation.stage].append(f"{time(visit.start)} {visit.operation.machine}")
        day = [clock.show(round(pour.start)).partition(" ")[0]] * bool(clock.origin)
        cells = (", ".join(steps[stage]) or None for stage in stages)
        rows.append([*day, pour.operation.cast, pour.operation.charge, *cells])
    header = [*[say("cast on")] * bool(clock.origin), say("cast"), say("charge"), *stages]
    return Page(say(OVERVIEW), header, rows, printed=len(header))


def overview_fingerprint(rows: Iterable[Iterable[Cell]]) -> str:
    """Tells whether the sheet for printing has been edited. Sorting it, or saving it in another program, is no edit."""
    return _digest(sorted("".join(filter(str.isalnum, "".join(str(cell or "") for cell in row))) for row in rows))


def workbook_pages(result: Result, schedule: Schedule, say: Say) -> list[Page]:
    def listing(found: list[Section]) -> list[tuple[Cell, Cell]]:
        return [
            (None if n else say(heading), say(item)) for heading, items in found for n, item in enumerate(items or [""])
        ]

    opening, following = sections(result)
    lines = [
        *listing(opening),
        *((say(label), say(text)) for label, text in key_figures(result)),
        *listing(following + corrections(result)),
    ]
    lines += [(say("Format"), FORMAT), (say(FINGERPRINT), fingerprint(schedule.operations))]
    found = audit(result.plan, schedule)
    overview = overview_page(found, say)
    lines.insert(-2, (say(OVERVIEW_FINGERPRINT), overview_fingerprint([overview.header, *overview.rows])))
    pages = [operations_page(found, by, say) for by in ("charge", "machine")]
    return [
        *pages,
        Page(say(SUMMARY), [say("item"), say("value")], [(label, text or None) for label, text in lines]),
        overview,
    ]
