"""What a log says has happened, in minutes on the plan's clock. Nothing is assumed for a step that it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.model.castings import LADLE_CHANGE, is_ladle_change, planned_castings
from sccs_fast.model.departures import can_run
from sccs_fast.model.errors import Fault, InputError, note, set_aside
from sccs_fast.model.parts import Cast, minutes_on
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine, transport_of
from sccs_fast.planning.actuals import Report
from sccs_fast.planning.replanning.withdrawals import Span, Spans

_SHORTEST_CASTING = 0.6
"""A gap that is under this share of a casting's standard time cannot hide a heat that the log lacks."""
_LONGEST_STEP = 12 * 60


class LoggedStep(NamedTuple):
    heat: str
    stage: str
    machine: str
    start: float
    end: float
    has_end: bool
    """Without a logged end, `end` is after the standard time."""


class Stop(NamedTuple):
    """A caster has stood from `since` until a `casting`: in a break, or because its cast started late."""

    casting: LoggedStep
    cast: str
    since: float
    is_break: bool

    @property
    def minutes(self) -> float:
        return self.casting.start - self.since


class Logged:
    def __init__(self, plan: Plan, reports: Iterable[Report]) -> None:
        self.plan, self.clock, self.transport = plan, clock_of(plan), transport_of(plan)
        self.stages, self.casting = {stage.name: stage for stage in plan.stages}, plan.stages[-1].name
        self.charges = {charge.name: charge for charge in plan.charges}
        self.cast_of = {charge.name: cast for cast in plan.casts for charge in cast.charges}
        self.planned = planned_castings(plan)
        spans, faults = Spans(plan), list[Fault]()
        rows = [(spans.of(report), getattr(report, "_place", "")) for report in [*reports, *plan.downtime]]
        self.outages = self._outages([span for span, _ in rows if span.heat is None])
        self.routes = self._routes([(span, place) for span, place in rows if span.heat is not None], faults)
        for text in set_aside(faults):
            note(text)
        if not self.routes.keys() & self.charges.keys():
            raise InputError("the log has no step of any heat of the plan")
        self.on_machine: dict[str, list[LoggedStep]] = defaultdict(list)
        for step in sorted((step for route in self.routes.values() for step in route), key=lambda step: step.start):
            self.on_machine[step.machine].append(step)
        self.castings = {
            step.heat: step for route in self.routes.values() for step in route if step.stage == self.casting
        }
        """Each heat's last casting, since an earlier one was given up."""

    def standard(self, heat: str, stage: str, machine: str) -> float | None:
        """The plan's time for a step. For a heat that the plan lacks it is the stage's, if that has one."""
        if heat not in self.charges:
            return self.stages[stage].minutes
        steps = (step for step in self.charges[heat].route if step.stage == stage)
        return next((minutes_on(s, machine if can_run(s, machine) else next(iter(s.minutes))) for s in steps), None)  # type: ignore[arg-type]

    def _outages(self, spans: list[Span]) -> dict[str, list[tuple[float, float]]]:
        """An outage with no end lasts until a later row gives one."""
        found: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for span in (span for span in spans if span.start is not None):
            ends = (o.end for o in spans if o.machine == span.machine and o.end is not None and o.end > span.first)
            end = min(ends, default=float("inf")) if span.end is None else span.end
            found[str(span.machine)].append((span.first, end))
        return found

    def _routes(self, rows: list[tuple[Span, str]], faults: list[Fault]) -> dict[str, list[LoggedStep]]:
        """Of two rows on one step, the later corrects the earlier."""
        routes: dict[str, list[LoggedStep]] = defaultdict(list)
        for span, place in rows:
            if isinstance(step := self._step(span), str):
                faults.append(Fault(place or str(span.heat), step))
                continue
            own = routes[step.heat]
            own[:] = [o for o in own if o.stage != step.stage or o.end <= step.start or step.end <= o.start]
            own.append(step)
        return {heat: sorted(route, key=lambda step: step.start) for heat, route in routes.items()}

    def _step(self, span: Span) -> LoggedStep | str:
        """A row as a step, or why it is none."""
        heat, stage = str(span.heat), stage_of_machine(self.plan).get(span.machine or "", span.stage)
        if stage not in self.stages:
            return "it names no stage or machine of the shop"
        own = self.stages[stage]
        caster = self.cast_of[heat].caster if heat in self.cast_of and stage == self.casting else None
        machine = span.machine or caster or (own.machines[0] if len(own.machines) == 1 else stage)
        standard = self.standard(heat, stage, machine) or 0
        if span.start is None and span.end is None:
            return "it has no time"
        start = span.latest - standard if span.start is None else span.start
        end = start + standard if span.end is None else span.end
        if not 0 <= end - start <= _LONGEST_STEP:
            return "it ends before it starts" if end < start else f"it lasts over {_LONGEST_STEP // 60} hours"
        start = min(start, end - own.cycle) if own.cycle and span.end is not None else start
        return LoggedStep(heat, stage, machine, start, end, span.end is not None)

    def sequences(self) -> Iterator[list[LoggedStep]]:
        """Each caster's castings, in order."""
        return (self.on_machine[caster] for caster in self.plan.stages[-1].machines if self.on_machine[caster])

    def follows_on(self, before: LoggedStep, after: LoggedStep) -> bool:
        takes = before.end - before.start
        slack = 0 if before.has_end else takes * self.plan.stages[-1].slower
        return is_ladle_change(after.start - before.end - slack, takes)

    def gaps(self) -> Iterator[tuple[Stop, bool]]:
        """Each gap within a cast, and whether it is a break for sure. A heat that the log lacks could fill it."""
        for castings in self.sequences():
            last: str | None = None
            for before, after in pairwise(castings):
                last = before.heat if before.heat in self.cast_of else last
                cast = self.cast_of.get(after.heat)
                if self.follows_on(before, after):
                    continue
                if last and cast and cast is self.cast_of[last]:
                    stop = Stop(after, cast.name, before.end, is_break=True)
                    yield stop, not self._may_hide_a_heat(cast, last, stop)
                last = None

    def _may_hide_a_heat(self, cast: Cast, last: str, stop: Stop) -> bool:
        names, caster = [charge.name for charge in cast.charges], stop.casting.machine
        first, second = sorted((names.index(last), names.index(stop.casting.heat)))
        times = (self.standard(n, self.casting, caster) or 0 for n in names[first:second] if n not in self.castings)
        return any(stop.minutes >= _SHORTEST_CASTING * minutes for minutes in times)

    def first_casting(self, cast: Cast) -> LoggedStep | None:
        """None unless the log has the cast's first heat, since the cast may then have started unseen."""
        if cast.charges[0].name not in self.castings:
            return None
        return min((self.castings[c.name] for c in cast.charges if c.name in self.castings), key=lambda s: s.start)

    def stops(self) -> list[Stop]:
        """The sure breaks and the late starts, in order of time."""
        found = [stop for stop, is_sure in self.gaps() if is_sure]
        for cast in self.plan.casts:
            due = self.planned[cast.charges[0].name]
            if (first := self.first_casting(cast)) and first.start - due > LADLE_CHANGE:
                found.append(Stop(first, cast.name, due, is_break=False))
        return sorted(found, key=lambda stop: stop.since)
