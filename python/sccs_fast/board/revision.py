"""Makes the next version from the last one, through `solve` and `replan`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.board.clock import DAY, PlantClock
from sccs_fast.board.edits import Edit, Outage, edited
from sccs_fast.board.options import Options
from sccs_fast.board.version import Kind, Version, moved_steps
from sccs_fast.engine.settings import make_settings
from sccs_fast.io.replan import replan
from sccs_fast.model.amend import amend
from sccs_fast.model.check import check
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import InputError, collected_notes
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine
from sccs_fast.model.schedule import Change, Operation, Pin, Schedule
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.pipeline import shown_settings
from sccs_fast.planning.result import Result
from sccs_fast.planning.solve import solve

Reports = Sequence[Actual | Downtime]

_ANNOUNCED_WITHIN = 120
"""Nobody has acted yet on a step that is more minutes ahead, so a change of its machine is no instruction."""


class NoScheduleError(InputError):
    """Not even delays give a plan a schedule."""


class Facts(NamedTuple):
    """What the plant says at the moment."""

    now: Time
    log: Reports
    is_complete: bool
    """False while the log cannot be read. A step that it lacks may then have started."""
    is_replay: bool
    """Whether the log may be a finished one. An end that lies ahead is then not known yet, and is no estimate."""
    notes: Sequence[str]
    """The notes on reading the log."""
    posted: Reports = ()


def first_version(plan: Plan, schedule: Schedule | None, options: Options) -> Version:
    """Its time is long before the plan, until a clock gives it one. A clock never goes back from a version's time."""
    with collected_notes() as notes:
        if schedule is None:
            result = solve(plan, allow_delay=True, resolution=options.resolution, **options.solving)
        elif schedule.now is None and (verdict := check(plan, schedule)):
            settings = shown_settings(
                make_settings(gamma=schedule.gamma, deviation=schedule.deviation, risk=schedule.risk)
            )
            result = Result(
                plan=amend(plan, schedule),
                status="feasible",
                settings=settings,
                schedule=schedule,
                objective=verdict.objective,
                waiting=verdict.waiting,
                seconds=0,
            )
        else:
            start = _first_start(plan, schedule) if schedule.now is None else schedule.now
            result = replan(plan, schedule, start, rescue=True, resolution=options.resolution)
    if result.schedule is None:
        raise NoScheduleError("the plan has no schedule, even with delays", *result.explanation)
    clock = clock_of(result.plan)
    long_before = clock.time(clock.minutes(_first_start(plan, result.schedule)) - 30 * DAY)
    return Version(
        number=1,
        kind="start",
        cause=phrase("The plan was scheduled"),
        now=long_before if result.schedule.now is None else result.schedule.now,
        given=plan,
        plan=plan,
        result=result,
        first_planned=(schedule or result.schedule).operations,
        notes=notes,
    )


def _first_start(plan: Plan, schedule: Schedule) -> Time:
    return min((op.start for op in schedule.operations), key=clock_of(plan).minutes)


def for_another_plan(old: Version, plan: Plan, clock: PlantClock, options: Options) -> Version:
    """What to replan from when a plan shares no heat with the last. Outages that are going on carry over."""
    new = first_version(plan, None, options)
    new = replace(new, now=clock.opening(new))
    if (old.clock.origin is None) or (new.clock.origin is None):  # Each plan in minutes has a minute 0 of its own.
        return replace(new, number=old.number)
    machines, minutes = stage_of_machine(plan), old.clock.minutes
    stops = [s for s in old.schedule.downtime if s.machine in machines and minutes(s.end) > minutes(old.now)]
    edits = [edit for edit in old.edits if isinstance(edit, Outage) and edit.machine in machines]
    result = replace(new.result, schedule=replace(new.schedule, downtime=stops))
    return replace(new, number=old.number, result=result, edits=edits)


def revised(
    old: Version,
    facts: Facts,
    options: Options,
    kind: Kind,
    cause: Phrase,
    *,
    given: Plan | None = None,
    edits: Sequence[Edit] | None = None,
    start: Schedule | None = None,
    pins: Sequence[Pin] = (),
) -> Version:
    """Replan. The `given` plan, the `edits` and the schedule to `start` from are by default the old version's."""
    clock, now, schedule = old.clock, facts.now, start or old.schedule
    with collected_notes() as notes:
        if given is None and edits is None:
            plan, edits = old.plan, old.edits
        else:
            plan, edits = edited(given or old.given, old.edits if edits is None else edits)
        own = [report for edit in edits for report in edit.reports(schedule, now, clock)]
        for edit in edits:
            schedule = edit.renewed(schedule, clock)
        reports = [*facts.posted, *_ranked(_current(facts, plan, clock), own, clock, now)]
        live = options.live and facts.is_complete
        result = replan(
            plan,
            _without_history(schedule, clock, now),
            now,
            reports,
            rescue=True,
            live=live,
            pins=pins,
            freeze=options.freeze,
            resolution=options.resolution,
            time_limit=options.time_limit if kind == "edit" else None,
        )
    assert result.schedule, "a rescue always has a schedule"
    new = Version(
        number=old.number + 1,
        kind=kind,
        cause=cause,
        now=now,
        given=given or old.given,
        plan=plan,
        result=result,
        first_planned=_first_planned(old, given or old.given, result.schedule),
        edits=[edit for edit in edits if not edit.is_over(result.schedule, now, clock)],
        notes=list(dict.fromkeys([*facts.notes, *notes])),
    )
    return replace(new, announced=list(announced(old, new)))


def minutes_ahead(time: Time | None, clock: Clock, now: Time) -> float:
    """NaN, which fails every comparison, for a time that is missing or that the replan will set aside."""
    try:
        return math.nan if time is None else clock.minutes(time) - clock.minutes(now)
    except InputError:
        return math.nan


def _current(facts: Facts, plan: Plan, clock: Clock) -> Iterator[Actual | Downtime]:
    """The reports that bear on this replan: none whose time is still to come, and no old ones of other plans."""
    names, now = {charge.name for charge in plan.charges}, facts.now
    for report in facts.log:
        start, end = minutes_ahead(report.start, clock, now), minutes_ahead(report.end, clock, now)
        if isinstance(report, Downtime):
            yield from [report] * (not end < -DAY)
        elif facts.is_replay and (start > 0 or end > 0):
            yield from [replace(report, end=None)] * (start <= 0)
        elif not start > LOGGED and (report.charge in names or not (start < -DAY or end < -DAY)):
            yield report


def _ranked(log: Iterator[Actual | Downtime], own: Reports, clock: Clock, now: Time) -> list[Actual | Downtime]:
    """A later report outranks an earlier one. The dispatcher outranks the log, except on the real end of a step."""

    def rank(report: Actual | Downtime, is_own: bool) -> int:
        if isinstance(report, Downtime):
            return 3 if is_own else 0
        return 1 if is_own else 0 if report.charge in delayed and minutes_ahead(report.end, clock, now) > 0 else 2

    delayed = {report.charge for report in own if isinstance(report, Actual)}
    pairs = [*((report, False) for report in log), *((report, True) for report in own)]
    return [report for report, _ in sorted(pairs, key=lambda pair: rank(*pair))]


def _without_history(schedule: Schedule, clock: Clock, now: Time) -> Schedule:
    """Old outages and old heats of other plans would otherwise pile up for as long as the board runs."""
    stops = [stop for stop in schedule.downtime if minutes_ahead(stop.end, clock, now) >= -DAY]
    others = [op for op in schedule.unplanned if minutes_ahead(op.start, clock, now) >= -DAY]
    return replace(schedule, downtime=stops, unplanned=others)


def _first_planned(old: Version, given: Plan, schedule: Schedule) -> Sequence[Operation]:
    names, known = {charge.name for charge in given.charges}, {op.charge for op in old.first_planned}
    if names == known:
        return old.first_planned
    kept = (op for op in old.first_planned if op.charge in names)
    return (*kept, *(op for op in schedule.operations if op.charge not in known))


def announced(old: Version, new: Version) -> Iterator[Change]:
    """A replan lists a change once, but the dispatcher must see it until the step has started."""
    origins = {(c.before.charge, c.before.stage): c.before for c in (*moved_steps(old, new), *old.announced)}
    casting = new.plan.stages[-1].name
    for op in (op for op in new.schedule.operations if op.state == "planned"):
        before = origins.get((op.charge, op.stage))
        if before is None or before.step != op.step or minutes_ahead(op.start, new.clock, new.now) > _ANNOUNCED_WITHIN:
            continue
        if before.machine != op.machine or (op.stage == casting and new.schedule.displaced):
            yield Change(before, op)


def without_edit(current: Version, earlier: Version, edit: Edit, now: Time) -> Schedule:
    """The schedule to replan from for an undo. Steps go back to where they were before the edit, if they still can.

    A replan moves a step only where that pays, and would otherwise leave most of what the edit has moved.
    """
    clock, schedule = current.clock, edit.undone(current.schedule, earlier.schedule, current.clock)
    routes, were = _routes(schedule), _routes(earlier.schedule)
    back = set()
    for name, old in were.items():
        begun = [op for op in routes.get(name, ()) if op.state != "planned"]
        rest = old[len(begun) :]
        is_same = name not in routes or [op.stage for op in routes[name]] == [op.stage for op in old]
        is_ahead = all(op.state == "planned" and minutes_ahead(op.start, clock, now) >= 0 for op in rest)
        if rest and is_same and is_ahead and name not in (*schedule.displaced, *earlier.schedule.displaced):
            routes[name] = [*begun, *rest]
            back.add(name)
    casts = {cast.name for cast in earlier.result.plan.casts if cast.charges[0].name in back}
    return replace(
        schedule,
        operations=[op for route in routes.values() for op in route],
        concessions=[
            *(each for each in schedule.concessions if each.charge not in back),
            *(each for each in earlier.schedule.concessions if each.charge in back),
        ],
        delays=[
            *(delay for delay in schedule.delays if delay.cast not in casts),
            *(delay for delay in earlier.schedule.delays if delay.cast in casts),
        ],
    )


def _routes(schedule: Schedule) -> dict[str, list[Operation]]:
    routes = defaultdict(list)
    for op in schedule.operations:
        routes[op.charge].append(op)
    return dict(routes)
