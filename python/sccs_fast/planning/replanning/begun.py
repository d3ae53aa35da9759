"""An edited plan for a replan that has only the last schedule to remember the running one by."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.model.castings import EARLIER, LADLE_CHANGE, unused_name
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import listed, note
from sccs_fast.model.kept import with_kept
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.planning.actuals import Actual, Report
from sccs_fast.planning.replanning.going_on import casts_going_on
from sccs_fast.planning.replanning.matching import Matching, Progress, started_by
from sccs_fast.planning.replanning.occurrences import LIVE
from sccs_fast.planning.replanning.policy import Policy
from sccs_fast.planning.replanning.renaming import Renaming


class Matched(NamedTuple):
    plan: Plan
    """The plan with the `kept` heats, which it lacked although they have begun."""
    kept: Collection[str]
    schedule: Schedule
    """The last schedule, in the plan's names."""


def with_begun(plan: Plan, last: Schedule, reports: Sequence[Report], now: Time, policy: Policy) -> Matched:
    names, scheduled = {charge.name for charge in plan.charges}, {op.charge for op in last.operations}
    is_same = last._made_for and last._made_for[0] == plan._digest and not last.kept
    has_only_gained = scheduled < names and not any("#" in name for name in names)  # Positions may have shifted.
    if is_same or scheduled == names or has_only_gained or scheduled.isdisjoint(names):
        return Matched(plan, (), last)
    clock, last = clock_of(plan), _with_casts(plan, last)
    minute, casting = clock.minutes(now), plan.stages[-1]
    actuals = [report for report in reports if isinstance(report, Actual) and isinstance(report.charge, str)]
    own = [op for op in (*last.operations, *last.unplanned) if op.is_reported]
    if policy.has_all_facts:  # The log has taken back what it no longer says of a heat that is still in the shop.
        own = [op for op in own if op.stage == casting.name]
    started = started_by(last, minute, clock) if policy.assumes_starts else own
    progress = Progress.of(last, started, {*(op.charge for op in own), *(a.charge for a in actuals)}, casting.name)
    matching = Matching(_as_scheduled(plan, last, scheduled), plan, progress, clock)
    kept = [
        name
        for name in matching.was
        if name not in matching.filed and matching.has_begun(name) and name not in matching.namesakes
        if clock.minutes(progress.pours[name].end) > minute - LIVE
    ]
    renaming = _renaming(matching, kept)
    if renamed := [f"{old} is now {new}" for old, new in renaming.heats.items() if old in matching.filed]:
        note(renamed_note(renamed))
    if waiting := [n for n in kept if n not in last.kept and clock.minutes(progress.pours[n].start) > minute]:
        note(kept_note(waiting))
    kept, last = [renaming.heats.get(name, name) for name in kept], renaming.schedule(last)
    return Matched(with_kept(plan, last, kept), kept, last)


def renamed_note(changes: Sequence[str]) -> str:
    return f"the plan has other names in the same places: {listed(changes, 6)}"


def kept_note(heats: Sequence[str]) -> str:
    return f"the plan lacks heats that have begun, and these keep their places: {listed(heats)}"


def _with_casts(plan: Plan, last: Schedule) -> Schedule:
    """A table need not name the casts. A heat that the plan lacks is then in that of the casting it adjoins."""
    if all(op.cast for op in last.operations):
        return last
    minutes, casts, runs = clock_of(plan).minutes, dict[str, str](), list[list[Operation]]()
    pours = (op for op in last.operations if op.stage == plan.stages[-1].name)
    for op in sorted(pours, key=lambda op: (op.machine, minutes(op.start))):
        before = runs[-1][-1] if runs else None
        follows = before and before.machine == op.machine and minutes(op.start) - minutes(before.end) <= LADLE_CHANGE
        runs[-1:] = [[*runs[-1], op]] if follows else [*runs[-1:], [op]]
    for run in runs:
        name = next((op.cast for op in run if op.cast), unused_name(EARLIER.format(run[0].machine), casts.values()))
        casts |= {op.charge: name for op in run}
    return replace(last, operations=[replace(op, cast=op.cast or casts.get(op.charge, "")) for op in last.operations])


def _as_scheduled(plan: Plan, last: Schedule, names: Collection[str]) -> Plan:
    """The plan that a schedule was made for, as far as its operations show it."""
    empty = replace(plan, casts=(), earliest_start=clock_of(plan).origin)
    return with_kept(empty, last, names)


def _renaming(matching: Matching, kept: Collection[str]) -> Renaming:
    """A result speaks of heats and casts as its plan does. What it keeps gives way if its name is now another's."""
    heats = {old: new for new, old in matching.heats.items() if old != new}
    taken = {*matching.due, *matching.was}
    for name in sorted(matching.placeholders & matching.was.keys() - matching.filed):
        heats[name] = unused_name(EARLIER.format(name), taken)
        taken.add(heats[name])
    keeping, olds = {matching.cast_of[name].name for name in kept}, {cast.name for cast in matching.running.casts}
    casts = {old: new for new, old in reversed(casts_going_on(matching).items()) if old in keeping}
    taken = {*olds, *(cast.name for cast in matching.new.casts)}
    others = {*casts.values()} | (keeping & {cast.name for cast in matching.new.casts})
    casts |= {name: unused_name(EARLIER.format(name), taken) for name in olds & others - casts.keys()}
    return Renaming(heats, {old: new for old, new in casts.items() if old != new})
