"""One version of the board: a schedule, why it was made, and what its pages show beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Literal, Self

from sccs_fast.board.options import Options
from sccs_fast.io.tables.headers.products import grade_column, product_columns
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.clock import Clock, Time
from sccs_fast.model.errors import collected_notes
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.risk import Outlook
from sccs_fast.model.schedule import Change, Operation, Schedule, StepKey, by_visit
from sccs_fast.planning.advice.advice import Advice
from sccs_fast.planning.advice.holding import Answers, advised
from sccs_fast.planning.advice.view import View
from sccs_fast.planning.following.edits import open_edits
from sccs_fast.planning.following.edits.answers import Rejection
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.events import Standing
from sccs_fast.planning.following.known import Now
from sccs_fast.planning.following.run import History, Scheduled, Terms, replanned
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.replanning.policy import Policy
from sccs_fast.planning.replanning.renaming import Renaming
from sccs_fast.planning.result import Result

Kind = Literal["start", "log", "time", "plan", "report", "edit", "undo"]

NOTICEABLE = 0.5
"""A step has moved if its time differs by this many minutes."""
_EXPECTED_WITHIN = 180
"""A replan takes no account of the machine on which the shop expects a step that is more minutes ahead."""


def stamp() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


@dataclass(frozen=True, kw_only=True)
class Version:
    number: int
    kind: Kind
    cause: Phrase
    now: Time
    """The plant's time."""
    saved: datetime = field(default_factory=stamp)
    given: Plan
    """The rolling plan, as its files have made it."""
    plan: Plan
    """The plan with the edits in it."""
    result: Result
    first_planned: Sequence[Operation]
    """Each step as it was scheduled when the board first knew of its heat."""
    edits: Sequence[Edit] = ()
    advice: Sequence[Advice] = ()
    later: Sequence[Advice] = ()
    """The advice that stands, and the grave things that are not yet due."""
    notes: Sequence[str] = ()
    by: str = ""
    reason: str = ""
    """Who made an edit or undid one, and why."""

    @property
    def schedule(self) -> Schedule:
        assert self.result.schedule, "a result without a schedule never becomes a version"
        return self.result.schedule

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.result.plan)

    @cached_property
    def grade_column(self) -> str:
        """The carried column that has the heats' grades, or a name for one."""
        return grade_column(self.given)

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
        return open_edits(self.edits, self.given, self.schedule, self.now)

    @cached_property
    def steps(self) -> dict[StepKey, Operation]:
        return by_visit(self.schedule.operations)

    def rebased(self, schedule: Schedule, renaming: Renaming) -> Self:
        """The version as the next one must see it after a new plan. It is never shown or stored."""
        return replace(
            self,
            result=replace(self.result, schedule=schedule),
            first_planned=list(map(renaming.of, self.first_planned)),
            advice=[each.renamed(renaming.heats, renaming.casts) for each in self.advice],
        )

    def expected_machines(self, now: Time) -> dict[StepKey, str]:
        """The shop expects a step where it was first planned, until it is advised otherwise."""
        minutes, first, casting = self.clock.minutes, by_visit(self.first_planned), self.plan.stages[-1].name
        until = minutes(now) + _EXPECTED_WITHIN
        coming = (key for key, op in self.steps.items() if op.state == "planned" and minutes(op.start) <= until)
        found = {key: first[key].machine for key in coming if key in first and key[1] != casting}
        return found | {each.step: each.machine for each in self.advice if each.subject[0] == "step"}

    def with_advice(self, old: "Version | None") -> Self:
        first, last = by_visit(self.first_planned), old.steps if old else {}
        view = View(self.found, self.plan, self.clock.minutes(self.now), first, last)
        answers = Answers(
            accepted={edit.accepts for edit in self.edits if edit.accepts},
            rejected={edit.rejects for edit in self.edits if edit.rejects},
            declined={edit.charge for edit in self.edits if isinstance(edit, Rejection) and edit.about == "offer"},
        )
        at_risk = self.result.outlook.at_risk if self.result.outlook else {}
        advice, later = advised(view, old.advice if old else (), self.number, answers, at_risk)
        return self._with_the_same_audit(advice=advice, later=later)

    def with_notes(self, notes: Sequence[str]) -> Self:
        return self._with_the_same_audit(notes=notes)

    def _with_the_same_audit(self, **changes: Any) -> Self:
        new = replace(self, **changes)
        new.__dict__["found"] = self.found
        return new


def following(
    old: Version,
    standing: Standing,
    now: Now,
    options: Options,
    kind: Kind = "time",
    cause: Phrase | None = None,
    history: History = lambda _: None,
) -> tuple[Version, Standing]:
    """Replan from what stands, with the baseline of the `old` version. A board and a replay both go on by this."""
    asked = {"allow": options.allow, "freeze": options.freeze, "live_risk": options.live_risk if options.live else None}
    policy = Policy.of(rescue=True, live=options.live, whole_log=True, **asked)  # type: ignore[arg-type]
    terms = Terms(policy, product_columns(standing.revision.plan), old.expected_machines(now.time))
    settings = {"resolution": options.resolution, "time_limit": options.time_limit if kind == "edit" else None}
    with collected_notes() as notes:
        scheduled = replanned(standing, old.plan, old.schedule, now, terms, history, **settings)
    return version_of(scheduled, old, kind, cause or phrase(""), now.time, notes), scheduled.standing


def version_of(
    scheduled: Scheduled, old: Version | None, kind: Kind, cause: Phrase, now: Time, notes: Sequence[str]
) -> Version:
    """The version after an `old` one, or the first."""
    standing, plan, result = scheduled
    assert result.schedule
    first_planned, names = (
        old.first_planned if old else (),
        {c.name for each in (standing.revision.plan, plan) for c in each.charges},
    )
    if names != (known := {op.charge for op in first_planned}):
        added = (op for op in result.schedule.operations if op.charge not in known)
        first_planned = (*(op for op in first_planned if op.charge in names), *added)
    new = Version(
        number=old.number + 1 if old else 1,
        kind=kind,
        cause=cause,
        now=now,
        given=standing.revision.plan,
        plan=plan,
        result=result,
        first_planned=first_planned,
        edits=standing.edits,
        notes=list(dict.fromkeys(notes)),
    )
    return new.with_advice(old)


def moved_steps(old: Version, new: Version) -> Iterator[Change]:
    """The steps still to come that have another machine or start in the new version."""
    minutes = new.clock.minutes
    for key, after in new.steps.items():
        before = old.steps.get(key)
        if before is None or after.state != "planned":
            continue
        if before.machine != after.machine or abs(minutes(before.start) - minutes(after.start)) >= NOTICEABLE:
            yield Change(before, after)
