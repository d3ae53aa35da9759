"""The event log, which is only appended to, and what stands after it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple, Self, get_args

from sccs_fast.model.clock import Time
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import Report
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.reports import Retraction
from sccs_fast.planning.replanning.withdrawals import Span, Spans

Source = Literal["schedule", "posted", "log"]
"""Each outranks those before it. The first is the schedule that the board began with."""


class Revision(NamedTuple):
    """A new plan."""

    plan: Plan
    """The file's plan, merged with the one that was running."""
    opening: Time
    """Where a clock that follows the log stands until the log has a later time."""
    filed: Plan
    kept: tuple[str, ...] = ()
    """The heats that the file lacks. A later file that lacks them too has not struck them out."""
    notes: tuple[str, ...] = ()
    """What the merge has dropped, kept and renamed."""


class Fact(NamedTuple):
    """One report of one source."""

    source: Source
    key: str
    """It tells the report from the source's others, and stays the same when a running step gets its end."""
    report: Report
    seen: Time
    first_version: int
    version: int
    """The first version that could know the report at all, and the first that could know it as it now reads."""
    rank: int = 0
    """Of two reports of a source on one heat or machine, that of the higher rank counts."""
    repeat: int = 0
    """The number of earlier rows in the log that have the same key."""
    has_left: bool = False
    """Whether the log has dropped it as one of its oldest rows."""

    @property
    def identity(self) -> tuple[Source, str, int]:
        return self.source, self.key, self.repeat


class Ended(NamedTuple):
    """A fact or an edit no longer stands."""

    entry: Fact | Edit
    reason: Literal["corrected", "retracted", "expired", "undone", "lapsed"]
    misled: int | None = None
    """The first version that it led astray, if that still matters."""


Event = Revision | Fact | Edit | Ended


def key_of(report: Report) -> str:
    times = (report.start,) if report.start is not None else (None, report.end)
    heat = ("", "") if isinstance(report, Downtime) else (report.charge, report.step)
    return "|".join(map(_text, (*heat, report.machine, *times)))


def _text(part: object) -> str:
    if isinstance(part, datetime):
        return part.isoformat()
    return "" if part is None else str(part).removesuffix(".0") if isinstance(part, float) else str(part)


@dataclass(frozen=True)
class Standing:
    """The plan, the facts and the edits that stand. With a baseline and a time, they are all that a replan needs."""

    revision: Revision
    facts: Mapping[tuple[Source, str, int], Fact] = field(default_factory=dict)
    edits: tuple[Edit, ...] = ()
    recent: tuple[Event, ...] = field(default=(), compare=False)
    """The events since the last replan."""

    def after(self, events: Iterable[Event]) -> Self:
        if not (events := tuple(events)):
            return self
        revision, facts, edits = self.revision, dict(self.facts), list(self.edits)
        for event in events:
            match event:
                case Revision():
                    revision = event
                case Fact():
                    facts[event.identity] = event
                case Edit():
                    edits = list({edit.number: edit for edit in (*edits, event)}.values())
                case Ended(entry=Fact() as fact):
                    facts.pop(fact.identity, None)
                case Ended():
                    edits = [edit for edit in edits if edit != event.entry]
        return replace(self, revision=revision, facts=facts, edits=tuple(edits), recent=(*self.recent, *events))

    @cached_property
    def spans(self) -> Spans:
        return Spans(self.revision.plan)

    @cached_property
    def counted(self) -> list[tuple[Fact, Span]]:
        """The facts that no dispatcher has retracted, each before those that outrank it."""
        hidden, sources = {edit.fact for edit in self.edits if isinstance(edit, Retraction)}, get_args(Source)
        facts = sorted(self.facts.values(), key=lambda fact: (sources.index(fact.source), fact.rank))
        return [(fact, self.spans.of(fact.report)) for fact in facts if fact.key not in hidden]

    @property
    def retracted(self) -> list[Fact]:
        """The facts that their source has taken back since the last replan."""
        ended = (event.entry for event in self.recent if isinstance(event, Ended) and event.reason == "retracted")
        return [fact for fact in ended if isinstance(fact, Fact) and fact.identity not in self.facts]
