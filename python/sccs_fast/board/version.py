"""One version of the board: a schedule, why it was made, and all that the next replan needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal

from sccs_fast.board.edits import Edit
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.risk import Outlook
from sccs_fast.model.schedule import Change, Operation, Schedule
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.result import Result

Kind = Literal["start", "log", "time", "plan", "report", "edit", "undo"]
StepKey = tuple[str, str, int]

NOTICEABLE = 0.5
"""A step has moved if its time differs by this many minutes."""


@dataclass(frozen=True, kw_only=True)
class Version:
    number: int
    kind: Kind
    cause: Phrase
    now: Time
    """The plant's time."""
    saved: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    given: Plan
    """The plan as its file has it."""
    plan: Plan
    """The plan with the edits in it."""
    result: Result
    first_planned: Sequence[Operation]
    """Each step as it was scheduled when the board first knew of its heat."""
    edits: Sequence[Edit] = ()
    announced: Sequence[Change] = ()
    """Changes of machine or of casting order that the dispatcher is told of until their steps start."""
    notes: Sequence[str] = ()
    restores: int | None = None
    """After an undo, the earlier version that this one equals."""

    @property
    def schedule(self) -> Schedule:
        assert self.result.schedule, "a result without a schedule never becomes a version"
        return self.result.schedule

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.result.plan)

    @cached_property
    def span(self) -> tuple[float, float]:
        operations, minutes = self.schedule.operations, self.clock.minutes
        return min(minutes(op.start) for op in operations), max(minutes(op.end) for op in operations)

    @cached_property
    def found(self) -> Audit:
        return audit(self.result.plan, self.schedule)

    @cached_property
    def outlook(self) -> Outlook | None:
        """None once every heat has been cast."""
        if all(op.state != "planned" for op in self.schedule.operations):
            return None
        return self.result.outlook or with_outlook(self.result, GLANCE, self.found).outlook

    @cached_property
    def open_edits(self) -> list[Edit]:
        """The edits that can still be undone."""
        casting, minute = self.plan.stages[-1].name, self.clock.minutes(self.now)
        poured = {op.charge for op in self.schedule.operations if op.stage == casting and op.state != "planned"}
        return [edit for edit in self.edits if not edit.is_history(self.given, poured, minute, self.clock)]

    @cached_property
    def steps(self) -> dict[StepKey, Operation]:
        return by_visit(self.schedule.operations)


def by_visit(operations: Sequence[Operation]) -> dict[StepKey, Operation]:
    """Operations by heat, stage and visit of that stage. Unlike its number, that holds when a heat is rerouted."""
    found: dict[StepKey, Operation] = {}
    for op in operations:
        visit = 0
        while (op.charge, op.stage, visit) in found:
            visit += 1
        found[op.charge, op.stage, visit] = op
    return found


def moved_steps(old: Version, new: Version) -> Iterator[Change]:
    """The steps still to come that have another machine or start in the new version."""
    minutes = new.clock.minutes
    for key, after in new.steps.items():
        before = old.steps.get(key)
        if before is None or after.state != "planned":
            continue
        if before.machine != after.machine or abs(minutes(before.start) - minutes(after.start)) >= NOTICEABLE:
            yield Change(before, after)
