"""A checked schedule as the core's simulation takes it, and estimates from what that counts."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sccs_fast.engine import _core
from sccs_fast.model.audit import Audit
from sccs_fast.model.frozen import maker
from sccs_fast.model.parts import minutes_on
from sccs_fast.model.plan import Plan, clock_of, has_spread, setup_after_break, setup_before, stage_of_machine
from sccs_fast.model.risk import Estimate
from sccs_fast.model.spreads import Spread, ratios_beyond

Z = 1.959963984540054
"""A 95 % interval reaches so many standard deviations to either side."""


class Visit(NamedTuple):
    """One step, in minutes. The core's `simulate::Visit` describes the fields."""

    machine: int
    start: float
    minutes: float
    deviation: float
    spread: float
    recorded: int | None
    transport: float
    max_wait: float
    cast: int | None
    setup: float | None
    shortest: float
    longest: float
    started: bool
    ladle: tuple[int, float] | None = None


_visit = maker(Visit)


class Spreads:
    """How each stage's times vary, and the lists of recorded ratios that the core is given for that."""

    def __init__(self, plan: Plan) -> None:
        self.by_stage = {stage.name: stage.spread or 0 for stage in plan.stages} if has_spread(plan) else None
        lists = {stage.name: stage.spread for stage in plan.stages if isinstance(stage.spread, Sequence)}
        self.ratios: list[Sequence[float]] = list(lists.values())
        self.numbers = {name: number for number, name in enumerate(lists)}

    def of(self, stage: str, deviation: float) -> Spread:
        """In a plan with no spreads, a step's deviation, as a share of its time, is two standard deviations."""
        return deviation / 2 if self.by_stage is None else self.by_stage[stage]

    def for_core(self, stage: str, deviation: float) -> tuple[float, int | None]:
        """A lognormal's spread, or the number of a list of ratios."""
        spread = self.of(stage, deviation)
        return (spread, None) if isinstance(spread, (int, float)) else (0, self.numbers[stage])

    def add(self, ratios: Sequence[float]) -> int:
        self.ratios.append(ratios)
        return len(self.ratios) - 1


class Scenarios:
    def __init__(self, found: Audit, gamma: float = 0, origin: float = 0, without: Collection[str] = ()) -> None:
        """`origin` is the minute of the plan's clock that becomes minute 0. `without` names casts to leave out."""
        self.audited, self.visits = [v for v in found.visits if v.operation.cast not in without], list[Visit]()
        plan, clock, schedule = found.plan, clock_of(found.plan), found.schedule
        machines = {machine: index for index, machine in enumerate(stage_of_machine(plan))}
        spreads, casting, steps = Spreads(plan), plan.stages[-1], iter(self.audited)
        now = -math.inf if schedule.now is None else clock.minutes(schedule.now)
        restarts = {concession.charge for concession in schedule.concessions if concession.kind == "break"}
        for number, cast in enumerate(cast for cast in plan.casts if cast.name not in without):
            setup: float | None = setup_before(plan, cast)
            for step, visit in zip([step for charge in cast.charges for step in charge.route], steps, strict=False):
                op, start, end, deviation, _, transport, wait, max_wait = visit
                started, minutes, elapsed = op.state != "planned", end - start, now - start if now > start else 0
                shortest, longest, spread, recorded = elapsed if elapsed < minutes else minutes, minutes, 0.0, None
                if op.state == "done" or (started and end <= now):
                    pass  # Its time is known.
                elif wait is None:
                    standard = minutes_on(step, op.machine)
                    shortest = min(minutes, max(shortest, standard * (1 - casting.faster)))
                    longest = max(minutes, standard * (1 + casting.slower))
                elif started:
                    standard = minutes_on(step, op.machine)
                    ratios = ratios_beyond(spreads.of(op.stage, deviation / standard), elapsed / standard)
                    recorded = spreads.add([ratio * standard / minutes for ratio in ratios] or [1])
                else:
                    spread, recorded = spreads.for_core(op.stage, deviation / minutes)
                pour: tuple[int | None, float | None] = None, None
                if wait is None:
                    pour, setup = (number, setup_after_break(plan, cast) if op.charge in restarts else setup), None
                times = start - origin, minutes, deviation, spread, recorded, transport
                limit = math.inf if max_wait is None else max_wait
                self.visits.append(
                    _visit((machines[op.machine], *times, limit, *pour, shortest, longest, started, None))
                )
        if plan.ladles and plan.ladles.count is not None:
            self.wait_for_ladles(plan.ladles.count, plan.ladles.turnaround + plan.ladles.before_tap)
        downtime: list[list[tuple[float, float]]] = [[] for _ in machines]
        for stop in plan.downtime:
            downtime[machines[stop.machine]].append(
                (clock.minutes(stop.start) - origin, clock.minutes(stop.end) - origin)
            )
        self.native = _core.Simulation(self.visits, spreads.ratios, downtime, gamma)
        self.charges = max(1, sum(visit.cast is not None and not visit.started for visit in self.visits))
        """The number of charges that are still to be cast."""

    def wait_for_ladles(self, count: int, pause: float) -> None:
        """Each heat gets the ladle that the schedule has free for it, and its furnace waits if that is late."""
        castings = [at for at, visit in enumerate(self.visits) if visit.cast is not None]
        firsts = [0, *(at + 1 for at in castings[:-1])]

        def end(at: int) -> float:
            return self.audited[at].end

        for first, casting in zip(sorted(firsts, key=end)[count:], sorted(castings, key=end), strict=False):
            self.visits[first] = self.visits[first]._replace(ladle=(casting, pause))

    def break_rate(self, tally: _core.Tally, count: int) -> Estimate:
        """With few breaks the usual interval is too narrow, so it is never narrower than Wilson's."""
        value, low, high = (figure / self.charges for figure in mean_of(tally.breaks, count))
        chance = wilson(round(tally.breaks[0] * count), count * self.charges)
        return Estimate(value, max(0.0, min(low, chance.low)), max(high, chance.high))

    def at_risk(self, tally: _core.Tally, count: int) -> dict[str, float]:
        """For each charge, the chance that its cast breaks before it: the highest first, and none that is 0."""
        each = zip(self.audited, self.visits, tally.late_by_visit, strict=True)
        hits = {ours.operation.charge: late for ours, visit, late in each if late and visit.setup is None}
        return {name: hits[name] / count for name in sorted(hits, key=lambda name: -hits[name])}


def mean_of(moments: tuple[float, float], count: int) -> Estimate:
    mean, error = moments[0], Z * moments[1] / math.sqrt(max(1, count - 1))
    return Estimate(mean, mean - error, mean + error)


def wilson(hits: int, count: int) -> Estimate:
    """Wilson's interval, which unlike the usual one is not empty when there are no hits."""
    centre = (hits + Z**2 / 2) / (count + Z**2)
    radius = Z * math.sqrt(hits * (count - hits) / count + Z**2 / 4) / (count + Z**2)
    return Estimate(hits / count, centre - radius if hits else 0.0, centre + radius if hits < count else 1.0)
