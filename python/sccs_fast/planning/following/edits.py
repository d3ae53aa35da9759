"""What a dispatcher has overruled. Every replan applies the standing edits anew, so any of them can be taken back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from sccs_fast.model.castings import planned_castings
from sccs_fast.model.clock import DAY, Time
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine
from sccs_fast.model.schedule import Operation, Pin, Schedule, StepKey, by_visit
from sccs_fast.planning import actuals

Effect = Literal["open", "past", "lapsed"]
"""An open edit can be undone. A past one still counts, and a lapsed one has nothing left to apply to."""

BEFORE_THE_PLAN = 2 * DAY
"""What ended more minutes before the plan's first casting is history, and no replan needs it."""
_OUTAGE_OPEN = 60


class Draft:
    """What the edits make of a plan. `last` is the latest schedule, which says what has started."""

    def __init__(self, given: Plan, last: Schedule, now: Time, down_since: Mapping[str, float] | None = None) -> None:
        self.given, self.last, self.minutes = given, last, clock_of(given).minutes
        self.now, self.down_since = self.minutes(now), down_since or {}
        """By machine, the start of its first outage that a report leaves without an end."""
        self.casts = list(given.casts)
        self.moved: set[str] = set()
        """The casts whose starts a dispatcher has set, in place of any that a solve had found."""
        self.pins: dict[StepKey, Pin] = {}
        self.outages: list[Downtime] = []
        self.overruns: list[actuals.Overrun] = []
        self.retracted: set[str] = set()

    @cached_property
    def steps(self) -> dict[StepKey, Operation]:
        return by_visit(self.last.operations)

    @cached_property
    def heats(self) -> Mapping[str, float]:
        return planned_castings(self.given)

    def is_history(self, time: Time | None) -> bool:
        return time is not None and self.minutes(time) < min(self.now, *self.heats.values()) - BEFORE_THE_PLAN

    def until_cast(self, *heats: str) -> Effect:
        """The effect of an edit that can be undone until one of some heats has gone to its caster."""
        pours = (self.steps.get((name, self.given.stages[-1].name, 0)) for name in heats)
        return "past" if any(op and op.state != "planned" for op in pours) else "open"


@dataclass(frozen=True)
class Edit:
    number: int
    """The version that it made. A pin that came with the first schedule has a negative number."""
    words: Phrase

    def apply(self, draft: Draft) -> Effect:
        raise NotImplementedError


@dataclass(frozen=True)
class StepEdit(Edit):
    charge: str
    stage: str
    visit: int
    """The number of the heat's earlier visits to the stage."""

    @property
    def key(self) -> StepKey:
        return self.charge, self.stage, self.visit


@dataclass(frozen=True)
class StepPin(StepEdit):
    """With neither a machine nor a start, it lifts the step's pin."""

    machine: str | None
    start: Time | None

    def apply(self, draft: Draft) -> Effect:
        if self.charge not in draft.heats:
            return "lapsed"
        op = draft.steps.get(self.key)
        draft.pins.pop(self.key, None)
        if (self.machine, self.start) != (None, None):
            draft.pins[self.key] = Pin(self.charge, op.step if op else self.stage, self.machine, self.start)
        return "open" if op and op.state == "planned" else "past"


@dataclass(frozen=True)
class Overrun(StepEdit):
    """A running step is expected to end later. The log's real end outranks that, and so does a clock that passes it."""

    end: Time
    machine: str | None = None
    start: Time | None = None
    """The step's machine and start, if it was only assumed to be running."""

    def apply(self, draft: Draft) -> Effect:
        if self.charge not in draft.heats:
            return "lapsed"
        assumed = None if self.machine is None or self.start is None else (self.machine, self.start)
        draft.overruns.append(actuals.Overrun(self.key, self.end, assumed))
        op = draft.steps.get(self.key)
        is_running = op and op.is_reported and min(map(draft.minutes, (op.end, self.end))) > draft.now
        return "open" if is_running else "past"


@dataclass(frozen=True)
class Outage(Edit):
    machine: str
    start: Time
    end: Time | None

    def apply(self, draft: Draft) -> Effect:
        """The log may never say that an outage has ended, so the edit that ends it must stay as long as that row."""
        end = float("inf") if self.end is None else draft.minutes(self.end)
        is_needed = not draft.is_history(self.end) or draft.down_since.get(self.machine, end) < end
        if self.machine not in stage_of_machine(draft.given) or not is_needed:
            return "lapsed"
        draft.outages.append(Downtime(self.machine, self.start, self.end))  # type: ignore[arg-type]
        return "past" if end < draft.now - _OUTAGE_OPEN else "open"


@dataclass(frozen=True)
class Retraction(Edit):
    """A report does not count, although its source may still have it."""

    fact: str
    end: Time | None
    """The report's latest time. An outage with no end has none."""

    def apply(self, draft: Draft) -> Effect:
        if draft.is_history(self.end):
            return "lapsed"
        draft.retracted.add(self.fact)
        return "open" if self.end is None or draft.minutes(self.end) > draft.now - DAY else "past"


@dataclass(frozen=True)
class LongerStep(Edit):
    """A step that has not started will take longer."""

    charge: str
    stage: str
    later_visits: int
    """How often the heat returns to the stage afterward."""
    minutes: float

    def apply(self, draft: Draft) -> Effect:
        charge = next((each for cast in draft.casts for each in cast.charges if each.name == self.charge), None)
        route = list(charge.route) if charge else []
        visits = [at for at, step in enumerate(route) if step.stage == self.stage]
        if charge is None or len(visits) <= self.later_visits:
            return "lapsed"
        at = visits[-1 - self.later_visits]
        if isinstance(usual := route[at].minutes, Mapping):
            route[at] = replace(route[at], minutes={machine: each + self.minutes for machine, each in usual.items()})
        else:
            route[at] = replace(route[at], minutes=usual + self.minutes)
        longer = replace(charge, route=route)
        draft.casts = [
            replace(cast, charges=[longer if c is charge else c for c in cast.charges]) for cast in draft.casts
        ]
        return draft.until_cast(self.charge)


@dataclass(frozen=True)
class CastMove(Edit):
    """Its caster and its start each hold until the plan's file gives the cast another than it did."""

    cast: str
    caster: str
    start: Time
    planned_caster: str | None
    planned_start: Time | None

    def apply(self, draft: Draft) -> Effect:
        filed = next((cast for cast in draft.given.casts if cast.name == self.cast), None)
        if filed is None:
            return "lapsed"
        caster = self.caster if filed.caster == self.planned_caster else filed.caster
        start = self.start if filed.start == self.planned_start else filed.start
        if (caster, start) == (filed.caster, filed.start) != (self.planned_caster, self.planned_start):
            return "lapsed"
        draft.moved.add(self.cast)
        draft.casts = [
            replace(cast, caster=caster, start=start, earliest=None, latest=None, casters=None)
            if cast.name == self.cast
            else cast
            for cast in draft.casts
        ]
        return draft.until_cast(*(charge.name for charge in filed.charges))


class Place(NamedTuple):
    """A heat's place by its neighbours, so that it holds while the plan's file gains and loses other heats."""

    charge: str
    cast: str
    after: str | None
    before: str | None


@dataclass(frozen=True)
class Reorder(Edit):
    places: Sequence[Place]
    """In casting order."""

    def apply(self, draft: Draft) -> Effect:
        charges = {charge.name: charge for cast in draft.casts for charge in cast.charges}
        moved = {place.charge for place in self.places}
        members = {cast.name: [c.name for c in cast.charges if c.name not in moved] for cast in draft.casts}
        for charge, cast, after, before in self.places:
            if charge not in charges or (names := members.get(cast)) is None:
                return "lapsed"
            if after is None or after in names:
                names.insert(0 if after is None else names.index(after) + 1, charge)
            elif before is None or before in names:
                names.insert(len(names) if before is None else names.index(before), charge)
            else:
                return "lapsed"
        draft.casts = [replace(cast, charges=[charges[name] for name in members[cast.name]]) for cast in draft.casts]
        return draft.until_cast(*moved)


@dataclass(frozen=True)
class Drop(Edit):
    charge: str

    def apply(self, draft: Draft) -> Effect:
        """The last heat of a cast can be put back for as long as the caster has not gone on to another cast."""
        if self.charge not in draft.heats:
            return "lapsed"
        draft.casts = [replace(k, charges=[c for c in k.charges if c.name != self.charge]) for k in draft.casts]
        own = next(cast for cast in draft.given.casts if any(charge.name == self.charge for charge in cast.charges))
        following = draft.given.casts[draft.given.casts.index(own) :]
        names = [charge.name for cast in following if cast.caster == own.caster for charge in cast.charges]
        return draft.until_cast(*names[names.index(self.charge) + 1 :])


KINDS = {kind.__name__: kind for kind in (StepPin, Overrun, Outage, Retraction, LongerStep, CastMove, Reorder, Drop)}
"""The state file has these names."""


def open_edits(edits: Sequence[Edit], given: Plan, schedule: Schedule, now: Time) -> list[Edit]:
    """The edits that can still be undone."""
    draft = Draft(given, schedule, now)
    return [edit for edit in edits if edit.apply(draft) == "open" and edit.number > 0]
