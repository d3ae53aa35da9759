"""A solve in which the casts may move: it leaves them in place first, then moves them, and keeps what costs less."""

from dataclasses import replace
from time import perf_counter
from typing import Any

from sccs_fast.engine import ladles, solvers
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.moving import Movable, MoveOutcome, Placed, compile_movable
from sccs_fast.engine.solvers.task import Effort, Outcome
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import has_fixed_casts
from sccs_fast.model.check import check
from sccs_fast.model.errors import InputError, note
from sccs_fast.model.ladles import has_ladle_rules
from sccs_fast.model.moves import allowed_casters, cost_parts, require_movable, weights_of, window_of
from sccs_fast.model.plan import Plan, clock_of, has_spread, unchecked
from sccs_fast.model.schedule import Move, Schedule
from sccs_fast.planning import risk
from sccs_fast.planning.delays import least_delays
from sccs_fast.planning.explain import explanation, lasting_proofs, placing_conflicts
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.pipeline import Request, Solve, checked
from sccs_fast.planning.result import Result

_UNMOVED_TIME, _UNMOVED_RISK_TIME = 0.2, 0.4
"""The share of a time limit for the casts left in place: without a risk, and with one."""
_DELAYS_EFFORT, _DELAYS_TIME = 0.25, 0.4
"""The shares of the effort and of the time that is left for least delays, where those must give a first schedule."""
_LEADS = (0, 30, 240)
"""Where ladles are short: the minutes by which all casts are brought forward before they are postponed."""
_SMALL, _RESTARTS = 20, 5
"""A plan of so few charges for which nothing was found gets so many further searches, with other seeds."""
_LARGE = 100
"""Beyond so many charges, a plan with no schedule to start from gets one from the least delays."""
_LEFT_FOR_OTHERS = 0.3
"""The share of the time that the search leaves to whatever may follow it: a bound, a risk or delays."""


def move_casts(request: Request) -> Result:
    if solvers.is_genetic(request.settings.solver):
        raise InputError(f"{request.settings.solver} cannot move casts; only search and exact can")
    if request.settings.risk is not None and request.settings.solver != "search":
        raise InputError(f"only the default solver plans for a risk, not {request.settings.solver}")
    require_movable(request.plan, request.settings.window)
    return _Moving(request).result()


def _may_stay(plan: Plan, window: float) -> bool:
    """Whether the casts keep every rule of theirs where the plan has them."""
    if not has_fixed_casts(plan):
        return False
    clock = clock_of(plan)
    windows = ((*window_of(cast, clock, window), clock.minutes(cast.start or 0)) for cast in plan.casts)
    is_inside = all(earliest - TOLERANCE <= start <= latest + TOLERANCE for earliest, latest, start in windows)
    return is_inside and all(cast.caster in allowed_casters(plan, cast) for cast in plan.casts)


class _Moving:
    def __init__(self, request: Request) -> None:
        if request.settings.risk is not None:
            request = replace(request, settings=replace(request.settings, gamma=0))
        self.request, self.plan, self.settings = request, request.plan, request.settings
        self.run = Solve(request, perf_counter())
        self.effort, self.has_risk = self.run.effort, self.settings.risk is not None
        self.movable = compile_movable(self.plan, request.compile, self.settings.window, request.pins)

    def result(self) -> Result:
        unmoved = self.unmoved()
        if unmoved and self.movable.is_fixed and unmoved.lower_bound is not None:
            assert unmoved.cost is not None and unmoved.objective is not None
            gap = weights_of(self.plan).waiting * (unmoved.objective - unmoved.lower_bound)
            return self.finished(unmoved, unmoved, unmoved.cost - gap)
        searched, outcome = (self.movable, MoveOutcome()) if interrupted() else self.search(unmoved)
        placed = outcome.placed and self.movable.on_true_times(searched, outcome.placed)
        if (
            placed
            and has_ladle_rules(self.plan)
            and not ladles.keeps_rules(self.movable.fixed(placed.places), placed.placement)
        ):
            moved = self.moved_for_ladles(placed)
        else:
            moved = self.moved(placed) if placed else None
        if not (found := [result for result in (unmoved, moved) if result]):
            return self.without_schedule(searched, outcome)
        best = min(found, key=_rank)
        return self.finished(best, unmoved, outcome.bound if searched is self.movable else self.bound(best))

    def fixed_solve(self, plan: Plan, time: float, start: Schedule | None, *, allow_delay: bool = False) -> Result:
        """A solve with the casts where a plan has them, in a share of the time that is left."""
        left = self.effort.seconds_left()
        limit = None if left is None else max(0.001, time * left)
        own = replace(self.settings, solver="search", allow_delay=allow_delay, move_casts=False, time_limit=limit)
        request = replace(self.request, plan=plan, settings=own, start=start, advise=False)
        return (
            risk.plan_for_risk(request)
            if self.has_risk
            else Solve(request, perf_counter()).result(solvers.load("search"))
        )

    def costed(self, result: Result, schedule: Schedule) -> Result:
        """The result with a schedule that has passed the checker against the given plan, and with its cost."""
        found = checked(self.plan, schedule, "search for moves")
        parts = cost_parts(self.plan, found)
        figures: dict[str, Any] = {"objective": found.objective, "waiting": found.waiting, "cost_parts": parts}
        return replace(result, plan=found.plan, schedule=schedule, cost=round(sum(parts), 8), **figures)

    def unmoved(self) -> Result | None:
        if not _may_stay(self.plan, self.settings.window):
            return None
        time = 1 if self.movable.is_fixed else _UNMOVED_RISK_TIME if self.has_risk else _UNMOVED_TIME
        result = self.fixed_solve(self.plan, time, self.request.start)
        return self.costed(result, replace(result.schedule, window=self.settings.window)) if result.schedule else None

    def search(self, unmoved: Result | None) -> tuple[Movable, MoveOutcome]:
        """The problem that was searched last, which may be stricter than the plan's, and what was found."""
        settings, effort = self.settings, self.effort
        if self.has_risk or settings.resolution or settings.allow_delay:
            effort = effort.part(1, time=1 - _LEFT_FOR_OTHERS * (1 + self.has_risk))
        schedules = [schedule for schedule in (unmoved and unmoved.schedule, self.request.start) if schedule]
        # The search knows no chances, so for a risk it first looks for casts that leave room for buffers and leads.
        problems = [replace(self.movable, problem=risk.with_room(self.movable.problem))] * self.has_risk
        for searched in (each.on_grid(settings.resolution) for each in [*problems, self.movable]):
            starts = [placed for schedule in schedules if (placed := searched.placed(schedule.operations))]
            is_large = not starts and len(self.plan.charges) > _LARGE
            outcome = self.searched(searched, self.delayed(searched, effort) if is_large else starts, effort)
            if outcome.placed or interrupted():
                break
        is_over = outcome.placed or outcome.infeasible or is_large or effort.seconds_left() == 0
        if not is_over and (starts := self.delayed(searched, effort)):
            outcome = self.searched(searched, starts, effort)
        is_hard = not (is_over or outcome.placed or outcome.infeasible) and settings.solver == "search"
        for restart in range(1, 1 + _RESTARTS * (is_hard and len(self.plan.charges) <= _SMALL)):
            other = replace(effort, settings=replace(effort.settings, seed=settings.seed ^ restart))
            found = self.searched(searched, [outcome.placed] if outcome.placed else [], other)
            outcome = found if found.placed else outcome
        return searched, outcome

    def searched(self, movable: Movable, starts: list[Placed], effort: Effort) -> MoveOutcome:
        solver = solvers.load_mover(self.settings.solver)
        return MoveOutcome() if interrupted() else solver(movable, starts, effort)

    def delayed(self, movable: Movable, effort: Effort) -> list[Placed]:
        """The casts after their least delays, as a start. They may be outside their windows."""
        if self.settings.solver != "search":
            return []
        found = least_delays(self.at_the_earliest(), self.request.compile, effort.part(_DELAYS_EFFORT, _DELAYS_TIME))
        placed = found.start and movable.placed(found.problem.operations(found.start))
        return [placed] if placed else []

    def at_the_earliest(self) -> Plan:
        clock, window = clock_of(self.plan), self.settings.window
        casts = []
        for cast in self.plan.casts:
            earliest, casters = window_of(cast, clock, window)[0], allowed_casters(self.plan, cast)
            caster = casters[0] if cast.casters and cast.caster not in casters else cast.caster
            casts.append(replace(cast, caster=caster, start=clock.time(earliest) if earliest > -float("inf") else None))
        return replace(self.plan, casts=casts)

    def moved_for_ladles(self, placed: Placed) -> Result | None:
        """The search knows no ladles. So the casts are postponed for those: from its starts, and from earlier ones."""
        plan, window, found = self.movable.fixed(placed.places).plan, self.settings.window, []
        clock = clock_of(self.plan)
        opens = [window_of(cast, clock, window)[0] for cast in self.plan.casts]
        for lead in _LEADS:
            pairs = zip(plan.casts, opens, strict=True)
            casts = [replace(c, start=clock.time(max(clock.minutes(c.start or 0) - lead, at))) for c, at in pairs]
            result = self.fixed_solve(unchecked(plan, casts=tuple(casts)), 0.4, None, allow_delay=True)
            if result.schedule:
                schedule = replace(result.schedule, delays=(), moves=self.moves(result.plan), window=window)
                found += [self.costed(result, schedule)] if check(self.plan, schedule) else []
            if interrupted():
                break
        return min(found, key=_rank, default=None)

    def moves(self, plan: Plan) -> list[Move]:
        return [
            Move(new.name, str(new.caster), new.start or 0, old.caster, old.start)
            for old, new in zip(self.plan.casts, plan.casts, strict=True)
            if (old.caster, old.start) != (new.caster, new.start)
        ]

    def moved(self, placed: Placed) -> Result:
        problem, settings = self.movable.fixed(placed.places), self.settings
        schedule = Schedule(
            problem.operations(placed.placement),
            gamma=settings.gamma,
            deviation=settings.deviation,
            risk=settings.risk,
            pins=self.request.pins,
            _sources=self.request.start._sources if self.request.start else (),
        )
        result = Result(plan=problem.plan, status="feasible", **self.run.common(Outcome()))
        if self.has_risk:
            safe = self.fixed_solve(problem.plan, 1 - _LEFT_FOR_OTHERS / 2, schedule)
            result, schedule = (safe, safe.schedule) if safe.schedule else (result, schedule)
        return self.costed(result, replace(schedule, moves=self.moves(problem.plan), window=settings.window))

    def bound(self, best: Result) -> float | None:
        """A bound for any times and any risk, where the search had a stricter problem."""
        if interrupted() or best.cost is None:
            return None
        arguments = self.effort.arguments(0.8)
        del arguments["seed"]
        return self.movable.cost_bound(self.movable.native.bound(best.cost, **arguments))

    def finished(self, best: Result, unmoved: Result | None, bound: float | None) -> Result:
        assert best.cost is not None
        is_least = bound is not None and best.cost - bound <= self.movable.cost_tolerance(best.cost)
        result = replace(
            best,
            status="optimal" if is_least and not self.has_risk else "feasible",
            lower_bound=None,
            cost_bound=best.cost if is_least else None if bound is None else round(max(0.0, bound), 8),
            cost_unmoved=unmoved.cost if unmoved else None,
            **self.run.common(Outcome()),
        )
        return with_outlook(result, GLANCE) if has_spread(self.plan) and not self.has_risk else result

    def without_schedule(self, searched: Movable, outcome: MoveOutcome) -> Result:
        if self.settings.allow_delay and not interrupted():
            result = self.fixed_solve(self.plan, 1, self.request.start, allow_delay=True)
            if result.schedule:
                note("no schedule was found within the casts' windows, so the casts were only postponed, beyond them")
                return self.finished(self.costed(result, result.schedule), None, None)
        is_proved = outcome.infeasible and searched is self.movable
        reasons = placing_conflicts(searched) if outcome.infeasible else []
        # What holds against one cast alone holds wherever it starts, and no window can help.
        lasting = lasting_proofs(self.movable.problem) if self.movable.has_one_caster_each else []
        nearest = outcome.nearest and self.movable.on_true_times(searched, outcome.nearest)
        problem = self.movable.fixed(nearest.places) if nearest else self.movable.problem
        lines = explanation(problem, lasting or reasons, nearest and nearest.placement)
        lines += [
            "the machines can feed the casts, but no starts were found that keep the limits on the ladles"
        ] * bool(outcome.placed)
        lines += ["wider windows, more casters or --allow-delay may make room"] * (not lasting and not interrupted())
        is_proved |= bool(lasting)
        lines += ["a longer --time-limit may find a schedule"] * (not is_proved)
        return self.run.failed(Outcome(), lines, proved=is_proved)


def _rank(result: Result) -> tuple[float, float]:
    """A schedule that meets the risk comes first, and of those that miss it the safest. Then the cost decides."""
    miss = 0 if result.meets_risk else result.outlook.break_rate.value if result.outlook else 1
    return miss, result.cost or 0
