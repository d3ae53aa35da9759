"""What a new plan makes of the facts, the edits and the baseline."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from sccs_fast.model.castings import without_first
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, collected_notes
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.planning.following.catching_up import taken_over, with_filed_rush_heats
from sccs_fast.planning.following.edits import open_edits
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.reports import Outage, Retraction
from sccs_fast.planning.following.events import Ended, Event, Revision, Standing, key_of
from sccs_fast.planning.following.intake import without_history
from sccs_fast.planning.following.rolling import Rolled, are_timed_alike, rolled
from sccs_fast.planning.following.run import NoScheduleError, Scheduled, draft_of
from sccs_fast.planning.replanning.renaming import Renaming

_FEWEST_SOLVED = 8
"""A replan finds places for fewer new heats by itself."""
_ANEW = "the plan does not go on from the last one, in its times or in its shop, so no heat of that was kept"


class Revised(NamedTuple):
    standing: Standing
    last: Schedule
    """The baseline for the next replan: the last schedule in the new names, with a first one for the new heats."""
    renaming: Renaming
    first: Scheduled | None = None
    """The solve of a plan that begins anew."""
    is_revision: bool = False


def revised(standing: Standing, plan: Plan, last: Schedule, now: Time, solve: Callable[[Plan], Scheduled]) -> Revised:
    found = None
    with suppress(InputError):  # The running heats do not fit the new shop.
        found = rolled(with_filed_rush_heats(standing, plan, last, now), standing.revision.kept, plan, last, now)
    if found is None:
        first = solve(plan)
        assert first.result.schedule
        return Revised(_begun_anew(standing, first), first.result.schedule, Renaming(), first)
    undoable = {edit.number for edit in open_edits(standing.edits, standing.revision.plan, last, now)}
    revision = Revision(found.plan, standing.revision.opening, plan, tuple(sorted(found.kept)))
    standing = standing.after(_renamed(standing, found.renaming))
    # The casts keep their old names for this, since the file may give one the name of a cast that an edit has made.
    events = list(taken_over(standing.edits, found, Renaming(found.renaming.heats).schedule(last)))
    last = found.renaming.schedule(last)
    filed = [event.entry for event in events if isinstance(event, Ended) and isinstance(event.entry, Edit)]
    standing = standing.after(events)
    lapsed = _unfit(standing.after([revision]), last, now)
    notes = (
        *found.notes,
        *(f"the plan's file now decides this, so the edit is gone: {e.words}" for e in filed if e.number in undoable),
        *(lapse_note(edit) for edit in lapsed if edit.number in undoable),
    )
    standing = standing.after([revision._replace(notes=notes), *(Ended(edit, "lapsed") for edit in lapsed)])
    last = _with_new_heats(found, last, solve)
    return Revised(without_history(standing), last, found.renaming, is_revision=not found.is_extension)


def lapse_note(edit: Edit) -> str:
    return f"this edit no longer fits the plan, and is gone: {edit.words}"


def _begun_anew(standing: Standing, first: Scheduled) -> Standing:
    """Outages carry over, unless the plans count their times differently. Each plan in minutes has its own minute 0."""
    facts, edits = list(standing.facts.values()), list(standing.edits)
    if clock_of(first.plan).origin and are_timed_alike(standing.revision.plan, first.plan):
        facts = [fact for fact in facts if isinstance(fact.report, Operation)]
        edits = [edit for edit in edits if not isinstance(edit, Outage | Retraction)]
    ended = [*(Ended(fact, "expired") for fact in facts), *(Ended(edit, "expired") for edit in edits)]
    return without_history(standing.after([*ended, first.standing.revision._replace(notes=(_ANEW,))]))


def _renamed(standing: Standing, renaming: Renaming) -> Iterator[Event]:
    """A row finds its heat by its number and its time. A step from the first schedule is bound to its heat."""
    if not (renaming.heats or renaming.casts):
        return
    for edit in standing.edits:
        if (new := edit.renamed(renaming.heats, renaming.casts)) != edit:
            yield new
    for fact in standing.facts.values():
        if isinstance(fact.report, Operation) and (op := renaming.of(fact.report)) is not fact.report:
            yield from (Ended(fact, "expired"), fact._replace(key=key_of(op), report=op))


def _unfit(standing: Standing, last: Schedule, now: Time) -> list[Edit]:
    """The edits that have nothing left to apply to, or that would spoil the plan. An edit never blocks a new plan."""

    def lapsing(edits: list[Edit]) -> list[Edit]:
        draft = draft_of(standing, last, now)
        lapsed = [edit for edit in edits if edit.apply(draft) == "lapsed"]
        replace(draft.given, casts=draft.finished()[0])
        return lapsed

    with suppress(InputError):
        return lapsing(list(standing.edits))
    fitting: list[Edit] = []
    for edit in standing.edits:
        with suppress(InputError):
            fitting += [edit] * (not lapsing([*fitting, edit]))
    return [edit for edit in standing.edits if edit not in fitting]


def _with_new_heats(found: Rolled, last: Schedule, solve: Callable[[Plan], Scheduled]) -> Schedule:
    """The new heats at the casts' ends are solved as a plan of their own, since a replan only mends a schedule."""
    plan, casting = found.plan, found.plan.stages[-1].name
    pours, tails = {op.charge: op for op in last.operations if op.stage == casting}, []
    for cast in plan.casts:
        count = len(list(takewhile(lambda c: c.name in found.added and c.name not in pours, reversed(cast.charges))))
        tail = without_first(plan, cast, len(cast.charges) - count)
        ahead = pours.get(cast.charges[-1 - count].name) if 0 < count < len(cast.charges) else None
        if ahead and ahead.cast == cast.name:
            tail = replace(tail, caster=ahead.machine, start=ahead.end, earliest=None, latest=None, casters=None)
        tails += [tail] * bool(count)
    if sum(len(tail.charges) for tail in tails) < (1 if found.is_extension else _FEWEST_SOLVED):
        return last
    with suppress(NoScheduleError), collected_notes():
        first = solve(replace(plan, casts=tails)).result.schedule
        assert first
        whole = {cast.name for cast in plan.casts if cast in tails}
        delays = [*(d for d in last.delays if d.cast not in whole), *(d for d in first.delays if d.cast in whole)]
        last = replace(last, operations=[*last.operations, *first.operations], delays=delays)
        if found.is_extension:
            last = replace(last, gamma=first.gamma, deviation=first.deviation, risk=first.risk)
    return last
