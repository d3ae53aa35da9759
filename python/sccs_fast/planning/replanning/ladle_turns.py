"""The ladle rules in a replan. The core moves the castings, so the rules go to it as earliest taps, pass by pass."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from sccs_fast.engine import ladles
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Problem
from sccs_fast.model.audit import Audit
from sccs_fast.model.ladles import heats_of
from sccs_fast.model.parts import Ladles
from sccs_fast.model.plan import clock_of, setup_before
from sccs_fast.model.schedule import Concession
from sccs_fast.planning.fleet import Fleet, Holder, Room, fits_alone

PASSES = 6


def losses(concessions: Sequence[Concession]) -> tuple[float, int, float]:
    """No steel is tapped without a ladle, so that comes before a break. A long passage comes after it."""
    short, long = (round(sum(c.minutes for c in concessions if c.kind == kind), 4) for kind in ("ladle", "passage"))
    return short, sum(c.kind == "break" for c in concessions), long


class LadleTurns:
    """What a schedule would have to change to keep the rules. The `problem` has its castings, but no closed cast."""

    def __init__(self, found: Audit, problem: Problem) -> None:
        self.found, self.problem, self.heats = found, problem, heats_of(found.visits)
        self.fleet, self.origin = found.plan.ladles or Ladles(), problem.origin_on(clock_of(found.plan))
        jobs = {charge.name: job for job, charge in enumerate(problem.plan.charges)}
        self.jobs = [
            jobs.get(h.first.operation.charge) if h.first.operation.state == "planned" else None for h in self.heats
        ]
        """For each heat that has not begun, its job."""
        numbers, pause = (
            {cast.name: n for n, cast in enumerate(found.plan.casts)},
            self.fleet.turnaround + self.fleet.before_tap,
        )
        self.holders = [
            Holder(self.ticks(first.end), self.ticks(casting.end + pause), numbers[casting.operation.cast])
            for first, casting in self.heats
        ]
        latest = ladles.latest_taps(problem)
        self.latest = [
            h if job is None else h._replace(tap=max(h.tap, latest[job]))
            for h, job in zip(self.holders, self.jobs, strict=True)
        ]

    def ticks(self, minute: float) -> int:
        return round((minute - self.origin) * MINUTE)

    def delays(self, step: int, *, is_hopeful: bool) -> tuple[int, ...]:
        """By cast. A hopeful answer has every heat tap at the latest. Otherwise they tap as they now do."""
        casts, count = self.found.plan.casts, self.fleet.count
        if count is None:
            return (0,) * len(casts)
        fit = [
            not is_hopeful and fits_alone(count, [h for h in self.holders if h.cast == n]) for n in range(len(casts))
        ]
        holders = [own if fit[own.cast] else latest for own, latest in zip(self.holders, self.latest, strict=True)]
        begun = {holder.cast for holder, job in zip(self.holders, self.jobs, strict=True) if job is None}
        rooms = [Room(0 if number in begun else NO_LIMIT) for number in range(len(casts))]
        pours = sorted(
            (h.casting.operation.machine, h.casting.start, h.casting.end, own.cast)
            for h, own in zip(self.heats, self.holders, strict=True)
        )
        for (caster, _, end, cast), (other, start, _, following) in pairwise(pours):
            if caster == other and cast != following:
                gap = max(0, start - end - setup_before(self.found.plan, casts[following]))
                rooms[cast] = rooms[cast]._replace(following=following, gap=round(gap * MINUTE))
        return next(iter(Fleet(count, holders, rooms, step).least_delays()), (0,) * len(casts))

    def earliest_taps(self, delays: Sequence[int]) -> dict[int, int]:
        """By job, once the casts have been postponed."""
        problem, found = self.problem, dict[int, int]()
        if self.fleet.count is not None:
            free, latest = ([getattr(h, part) + delays[h.cast] for h in self.latest] for part in ("free", "tap"))
            # A heat that has begun has its ladle, or takes the next.
            wanted = [
                -NO_LIMIT if job is None else h.tap + delays[h.cast]
                for h, job in zip(self.holders, self.jobs, strict=True)
            ]
            latest = [-NO_LIMIT if job is None else tap for tap, job in zip(latest, self.jobs, strict=True)]
            turns = ladles.turns(self.fleet.count, free, latest, wanted)
            found = {job: time for heat, time in turns.items() if (job := self.jobs[heat]) is not None}
        casts = {job: holder.cast for job, holder in zip(self.jobs, self.holders, strict=True)}
        for job, limit in ladles.passages(problem).items():
            found[job] = max(found.get(job, -NO_LIMIT), problem.jobs[job].pour + delays[casts[job]] - limit)
        return found

    def restricted(self, problem: Problem, delays: Sequence[int]) -> Problem:
        """A problem of the same replan, with the casts postponed and the heats in their turns."""
        firsts = {job.cast: job.pour for job in reversed(self.problem.jobs)}
        later = {cast.name: delay for cast, delay in zip(self.found.plan.casts, delays, strict=True)}
        spans = [
            span._replace(start=firsts[number] + later[cast.name]) if later[cast.name] else span
            for number, (cast, span) in enumerate(zip(problem.plan.casts, problem.casts, strict=True))
        ]
        return ladles.with_earliest_taps(replace(problem, casts=spans), self.earliest_taps(delays))

    def no_worse(self) -> Problem:
        """The problem, in which no heat may tap so much sooner that it breaks a rule by more than it does."""
        taps = {job: holder.tap for job, holder in zip(self.jobs, self.holders, strict=True)}
        earliest = self.earliest_taps([0] * len(self.found.plan.casts))
        return ladles.with_earliest_taps(self.problem, {job: min(tap, taps[job]) for job, tap in earliest.items()})
