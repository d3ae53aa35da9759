"""Edits that add to what the log says, or take from it."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

from sccs_fast.model.clock import DAY, Time, show
from sccs_fast.model.errors import InputError, shown, unknown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import stage_of_machine
from sccs_fast.planning.following.edits.draft import Draft, Effect
from sccs_fast.planning.following.edits.edit import TIME, Edit, Input, When
from sccs_fast.planning.following.edits.present import Present

_OUTAGE_OPEN = 60


@dataclass(frozen=True)
class Outage(Edit):
    kind, title = "outage", "Report an outage"

    machine: str
    start: Time
    end: Time | None

    @classmethod
    def asked(
        cls,
        at: Present,
        machine: Annotated[str, Input("Machine", "machine")],
        start: Annotated[When, Input("Start", "time", "from now", TIME)] = None,
        end: Annotated[When, Input("End", "time", "until further notice", TIME)] = None,
    ) -> Self:
        """A machine is down: by default from now, or from when its outage began, and until further notice."""
        minutes = at.clock.minutes
        if machine not in (machines := stage_of_machine(at.plan)):
            raise InputError(unknown("machine", machine, machines))
        if (since := at.time("start", start, at.now)) is None:
            own = (stop for stop in at.schedule.downtime if stop.machine == machine)
            since = next((stop.start for stop in own if minutes(stop.start) <= at.minute < minutes(stop.end)), at.now)
        # A bare clock time for the end is the first after the start, or after the last hour if the start is long ago.
        until = at.time("end", end, at.clock.time(max(minutes(since), at.minute - 60) + 12 * 60))
        if until is not None and minutes(until) <= minutes(since):
            raise InputError(f"the outage ends at {show(until)}, which is not after its start at {show(since)}")
        words = "{machine} is down from {since}" + (" until further notice" if until is None else " to {start}")
        said = phrase(words, machine=machine, since=at.shown(since), start=at.shown(since if until is None else until))
        return cls(at.number, said, machine, since, until)

    def apply(self, draft: Draft) -> Effect:
        """The log may never say that an outage has ended, so the edit that ends it must stay as long as that row."""
        end = math.inf if self.end is None else draft.minutes(self.end)
        is_needed = not draft.is_history(self.end) or draft.down_since.get(self.machine, end) < end
        if self.machine not in stage_of_machine(draft.given) or not is_needed:
            return "lapsed"
        draft.outages.append(Downtime(self.machine, self.start, self.end))  # type: ignore[arg-type]
        return "past" if end < draft.now - _OUTAGE_OPEN else "open"


@dataclass(frozen=True)
class Retraction(Edit):
    kind, title = "retract", "Retract a report"

    fact: str
    end: Time | None
    """The report's latest time. An outage with no end has none."""

    @classmethod
    def asked(
        cls, at: Present, fact: Annotated[str, Input("Reported", "fact", about="The report's `key` in /api/facts.")]
    ) -> Self:
        """A report is false, although its source still has it."""
        spans = at.standing.spans
        if (found := next((pair for pair in at.standing.counted if pair[0].key == fact), None)) is None:
            raise InputError(f"no standing report has the key {shown(fact)}")
        report, span = found[0].report, found[1]
        has_time = span.latest < math.inf and (span.heat, span.end) != (None, None)
        words = phrase("Retract: {report}", report=spans.described(report))
        return cls(at.number, words, fact, spans.clock.time(span.latest) if has_time else None)

    def apply(self, draft: Draft) -> Effect:
        if draft.is_history(self.end):
            return "lapsed"
        return "open" if self.end is None or draft.minutes(self.end) > draft.now - DAY else "past"
