"""What it means that a row has vanished from a log. A plant corrects its rows, and a log may keep only its latest."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.actuals import Report
from sccs_fast.planning.replanning.occurrences import minute_of

Fate = Literal["kept", "corrected", "retracted"]
"""A row is corrected if a new one on the same step or outage takes its place."""

LONE = 180
"""A row that is more minutes from all others stands alone, and may well be mistyped."""
_FEWEST_FOR_A_LONE_ROW = 5
_OUT_OF_TURN = 60
"""A row came out of turn if an earlier one in the log is of a step so many minutes after it."""
_SHORTEST_CASTING = 20
_NEVER = float("inf")


class Span(NamedTuple):
    """What a report says, in minutes on the plan's clock."""

    heat: str | None
    """None for an outage."""
    stage: str | None
    machine: str | None
    start: float | None
    end: float | None
    arrived: int = 0
    """It rises with the time at which the board got the report."""

    @property
    def first(self) -> float:
        return self.start if self.start is not None else self.end if self.end is not None else _NEVER

    @property
    def latest(self) -> float:
        return self.first if self.end is None else self.end


class Spans:
    def __init__(self, plan: Plan) -> None:
        self.clock, self.stage_of = clock_of(plan), stage_of_machine(plan)
        self.routes = {charge.name: charge.route for charge in plan.charges}

    def of(self, report: Report, arrived: int = 0) -> Span:
        start, end = minute_of(report.start, self.clock), minute_of(report.end, self.clock)
        machine = None if report.machine is None else str(report.machine)
        if isinstance(report, Downtime):
            return Span(None, None, machine, start, end, arrived)
        if isinstance(report, Operation):
            return Span(report.charge, report.stage, machine, start, end if report.state == "done" else None, arrived)
        heat = str(report.charge)
        stage = report.step if isinstance(report.step, str) else self.stage_of.get(machine or "")
        if stage is None:
            stage = next((s.stage for n, s in enumerate(self.routes.get(heat, ()), 1) if n == report.step), None)
        return Span(heat, stage, machine, start, end, arrived)

    def described(self, report: Report) -> Phrase:
        span = self.of(report)
        time, machine = "" if span.first == _NEVER else self.clock.show(span.first), span.machine or span.stage
        if span.heat is None:
            return phrase("the outage of {machine} at {start}", machine=machine, start=time)
        return phrase("{charge} on {machine} at {start}", charge=span.heat, machine=machine, start=time)


class Reading:
    """A log as it now is: its `rows`, those of them that are `new`, and the heats that have `cancelled` rows."""

    def __init__(
        self, plan: Plan, now: float, rows: Sequence[Span], new: Sequence[Span], cancelled: Collection[str | None]
    ) -> None:
        self.now, self.cancelled, self.casting = now, cancelled, plan.stages[-1].name
        self.routes = {charge.name: charge.route for charge in plan.charges}
        self.heats = {row.heat for row in rows}
        self.steps = sorted((row for row in rows if row.heat is not None), key=lambda row: row.first)
        if len(self.steps) >= _FEWEST_FOR_A_LONE_ROW and self.steps[1].first - self.steps[0].latest > LONE:
            del self.steps[0]
        self.has_other_stages = any(row.stage != self.casting for row in self.steps)
        self.outages = [row for row in rows if row.heat is None]
        self.new_of: dict[str | None, list[Span]] = defaultdict(list)
        self.new_at: dict[tuple[str | None, float | None], list[Span]] = defaultdict(list)
        for row in new:
            self.new_of[row.heat].append(row)
            self.new_at[row.machine, row.start].append(row)

    def fates(self, gone: Sequence[Span], left: Sequence[Span] = ()) -> list[Fate]:
        """The fates of the rows that have just `gone`, and then of those that `left` earlier and were kept."""
        of_heat = defaultdict(list)
        for row in (*gone, *left):
            of_heat[row.heat].append(row)
        fates = [
            self.replacement(row, is_old=any(map(self.is_cast, of_heat[row.heat]))) or self.fate(row, of_heat[row.heat])
            for row in gone
        ]
        return [*fates, *(self.replacement(row, is_old=True) or "kept" for row in left)]

    def replacement(self, row: Span, *, is_old: bool) -> Fate | None:
        """The fate of a row whose place a new one has taken.

        If the row `is_old`, a new one must be near it in time. Another may only have a mistyped heat number.
        """
        own = [new for new in self.new_of.get(row.heat, ()) if new.start is not None or row.start is None]
        if row.heat is None:
            if any(new.machine == row.machine and _overlap(new, row) for new in own):
                return "corrected"
            return "retracted" if any(new.start == row.start and new.end == row.end for new in own) else None
        visits = sum(step.stage == row.stage for step in self.routes.get(row.heat, ()))
        if any(new.stage == row.stage and ((visits < 2 and not is_old) or _overlap(new, row)) for new in own):
            return "corrected"
        is_renamed = row.start is not None and row.machine and self.new_at.get((row.machine, row.start))
        return "retracted" if is_renamed or any(new.start == row.start for new in own) else None

    def fate(self, row: Span, own: Sequence[Span]) -> Fate:
        """`own` are all the rows that the heat has lost."""
        if row.heat in self.cancelled:
            return "retracted"
        if row.heat is None:
            is_in_reach = row.first > self.now or any(
                other.first < row.first for other in (*self.steps[:1], *self.outages)
            )
            return "retracted" if is_in_reach and not (row.end is not None and row.end <= self.now) else "kept"
        witnesses: Sequence[Span] = self.steps
        pour = min((each for each in own if self.is_cast(each)), key=lambda each: each.first, default=None)
        is_whole = pour is not None and row.first <= pour.first and (len(own) > 1 or not self.has_other_stages)
        if row.heat not in self.heats and is_whole:
            # A log may drop each heat once it is cast. A log of castings alone does so in turn.
            witnesses = [other for other in self.steps if other.stage == self.casting] * (len(own) == 1)
        return "retracted" if any(_reaches_past(other, row) for other in witnesses) else "kept"

    def is_cast(self, row: Span) -> bool:
        """The row of a casting may leave the log as it ends, before that end has been seen."""
        return row.stage == self.casting and (row.first + _SHORTEST_CASTING if row.end is None else row.end) <= self.now


def agree(old: Span, new: Span, minutes: float) -> bool:
    """Whether a correction is slight. A schedule has what a row leaves out, such as the start of a tapped heat."""
    pairs = [(a, b) for a, b in ((old.start, new.start), (old.end, new.end)) if a is not None and b is not None]
    return new.machine in (None, old.machine) and all(a - b <= minutes for a, b in pairs)


def _overlap(a: Span, b: Span) -> bool:
    """A step with no end counts for an hour, and an outage with none for ever."""
    length = _NEVER if a.heat is None else 60
    a_end, b_end = (span.first + length if span.end is None else span.end for span in (a, b))
    return abs(a.first - b.first) <= LOGGED or (a.first < b_end and b.first < a_end)


def _reaches_past(other: Span, row: Span) -> bool:
    """Whether a log that keeps its latest rows, by their starts or by their ends, would have lost `other` first."""
    if other.arrived < row.arrived and row.latest < other.first - _OUT_OF_TURN:
        return True
    return other.first < row.first and (row.end is None or (other.end is not None and other.end <= row.end))
