"""Delays under the ladle rules: the fleet and the machines postpone the casts in turns, until a schedule keeps both."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from sccs_fast.engine import ladles
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Placement, Problem
from sccs_fast.engine.resolution import step_ticks
from sccs_fast.engine.solvers.ladle_search import valid_placement
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.ladles import fleet_size
from sccs_fast.model.plan import Plan, unchecked
from sccs_fast.planning.fleet import Delays, Fleet, Holder, Room, fits_alone

Stricter = Callable[[Problem], Problem]
Machines = Callable[[Plan, Stricter], tuple[Problem, Placement] | None]
"""Postpones a plan's casts until the machines can feed a stricter problem."""

_ROUNDS = 10
_ORDERS = 3
_WAYS = 3
"""So many of the fleet's best delays are followed up."""
_STEP = MINUTE // 100
_HALVINGS = 5
_PROBES = 2400
"""The most short searches for less delay, times the number of heats."""


def fleet_rooms(problem: Problem) -> list[Room]:
    rooms = [Room(cast.most) for cast in problem.casts]
    order = sorted(enumerate(problem.casts), key=lambda pair: (pair[1].caster, pair[1].start))
    for (number, cast), (following, after) in pairwise(order):
        if cast.caster == after.caster:
            rooms[number] = Room(cast.most, following, max(0, after.start - after.setup - cast.start - cast.length))
    return rooms


class LadleDelays:
    def __init__(self, compile_: Callable[[Plan], Problem], machines: Machines, pad: Stricter, effort: Effort) -> None:
        self.compile, self.machines, self.pad, self.effort = compile_, machines, pad, effort
        self.step = step_ticks(effort.settings.resolution) if effort.settings.resolution else _STEP

    def least(self, planned: Problem, first: tuple[Problem, Placement]) -> tuple[Problem, Placement] | None:
        """`planned` has the casts at their earliest starts, and `first` where the machines alone would have them."""
        if valid := self.valid(*first):
            return first[0], valid
        if fleet_size(planned.plan) is None:
            starts = [first]
        else:
            ways = self.fleet_delays(planned, None)[:_WAYS]
            starts = [*filter(None, (self.fed(planned, delays, self.pad) for delays in ways)), first]
        best = None
        for start in starts:
            if self.effort.seconds_left() != 0 and (best is None or _total(start[0]) < _total(best[0])):
                found = self.rounds(*start)
                best = min(filter(None, [best, found]), key=lambda pair: _total(pair[0]), default=None)
        return best and self.brought_forward(planned, *best)

    def valid(self, problem: Problem, hint: Placement, orders: int = _ORDERS) -> Placement | None:
        return valid_placement(self.pad(problem), self.effort, [hint], orders)

    def rounds(self, problem: Problem, placement: Placement) -> tuple[Problem, Placement] | None:
        """Each round postpones the casts for the taps that the machines have allowed in the round before."""
        has_short_waits = False

        def stricter(problem: Problem) -> Problem:
            return ladles.with_short_waits(self.pad(problem)) if has_short_waits else self.pad(problem)

        for _ in range(_ROUNDS):
            if valid := self.valid(problem, placement):
                return problem, valid
            has_short_waits |= not ladles.keeps_passages(problem, placement)
            delays = next(iter(self.fleet_delays(problem, placement)), None)
            if delays is None or self.effort.seconds_left() == 0 or not (fed := self.fed(problem, delays, stricter)):
                break
            if _total(fed[0]) == _total(problem) and not has_short_waits:
                # No cast can make room for those taps, so the machines must let the heats tap later.
                wanted = ladles.taps_of(problem, placement)
                fed = self.machines(problem.plan, lambda own: ladles.restricted(self.pad(own), wanted)) or fed  # noqa: B023
            problem, placement = fed
        return None

    def fleet_delays(self, problem: Problem, placement: Placement | None) -> list[Delays]:
        """The heats tap as a `placement` has it. Without one, or if a cast could never do so, they tap late."""
        if (count := fleet_size(problem.plan)) is None:
            return [(0,) * len(problem.casts)]
        free, casts = ladles.next_taps(problem), [job.cast for job in problem.jobs]
        holders = list(map(Holder, ladles.latest_taps(self.pad(problem)), free, casts))
        if placement:
            real = list(map(Holder, ladles.taps_of(problem, placement), free, casts))
            fit = [fits_alone(count, [h for h in real if h.cast == cast]) for cast in range(len(problem.casts))]
            holders = [own if fit[own.cast] else latest for own, latest in zip(real, holders, strict=True)]
        return Fleet(count, holders, fleet_rooms(problem), self.step).least_delays()

    def fed(self, problem: Problem, delays: Delays, stricter: Stricter) -> tuple[Problem, Placement] | None:
        return self.machines(_postponed(problem, delays), stricter)

    def brought_forward(self, planned: Problem, problem: Problem, placement: Placement) -> tuple[Problem, Placement]:
        """The turns overshoot, so each cast in turn comes back as far as a short search allows."""
        probes = _PROBES // len(problem.jobs)
        for number in sorted(range(len(problem.casts)), key=lambda number: problem.casts[number].start):
            gaps = (room.gap for room in fleet_rooms(problem) if room.following == number)
            delay = planned.ticks(problem.plan.casts[number].start or 0) - planned.casts[number].start
            most = min(delay, -problem.casts[number].least if problem.casts[number].least else NO_LIMIT, *gaps)
            for halving in range(_HALVINGS + 1):
                gain = min(most, delay >> halving) // self.step * self.step
                if gain <= 0 or probes <= 0 or self.effort.seconds_left() == 0:
                    break
                back = tuple(-gain * (other == number) for other in range(len(problem.casts)))
                earlier = self.compile(_postponed(problem, back))
                if _casting_is_clear(earlier, number) and not ladles.is_impossible(self.pad(earlier)):
                    probes -= 1
                    if valid := self.valid(earlier, earlier.placement(problem.operations(placement)), orders=2):
                        problem, placement, most = earlier, valid, most - gain
        return problem, placement


def _postponed(problem: Problem, delays: Delays) -> Plan:
    clock, pairs = problem.clock, zip(problem.plan.casts, delays, strict=True)
    casts = (
        replace(cast, start=clock.time(round(clock.minutes(cast.start or 0) + delay / MINUTE, 9))) if delay else cast
        for cast, delay in pairs
    )
    return unchecked(problem.plan, casts=tuple(casts))


def _casting_is_clear(problem: Problem, number: int) -> bool:
    """Whether a cast keeps its pins and avoids its caster's downtime."""
    cast = problem.casts[number]
    stops = (stop for stop in problem.downtime if stop[0] == cast.caster)
    return cast.least <= 0 <= cast.most and not any(
        a < cast.start + cast.length and cast.start < b for _, a, b in stops
    )


def _total(problem: Problem) -> float:
    """The sum of the casts' starts, counted from a time that no delay moves."""
    starts = (cast.start or 0 for cast in problem.plan.casts)
    return sum(start if isinstance(start, int | float) else start.timestamp() / 60 for start in starts)
