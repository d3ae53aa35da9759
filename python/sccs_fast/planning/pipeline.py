"""The course of a solve: compile, delay if allowed, run a solver, then check or explain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from sccs_fast.engine import ladles, solvers
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.resolution import origin_unit
from sccs_fast.engine.settings import GENETIC_SETTINGS, Settings
from sccs_fast.engine.solvers.ladle_search import valid_placement
from sccs_fast.engine.solvers.own import Function
from sccs_fast.engine.solvers.task import Duals, Effort, Outcome, Progress, Task
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.castings import has_fixed_casts
from sccs_fast.model.check import audit, undeclared
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import listed
from sccs_fast.model.ladles import fleet_size, refuse_ladle_rules
from sccs_fast.model.memory import without_collection
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.schedule import Delay, Pin, Schedule
from sccs_fast.planning.delays import least_delays
from sccs_fast.planning.explain import (
    INTERRUPTED,
    casting_conflicts,
    explanation,
    gamma_advice,
    ladle_proofs,
    lasting_proofs,
    proofs,
)
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.result import Result, Status

_PACKED_EFFORT = 4
"""The least delays leave a full shop, on which the search needs more work."""
_PATIENCE = 0.4
"""Where delays are allowed, the search has this share of a time limit to find a schedule without any."""
_CHECKING_SECONDS_PER_STEP = 3e-5
"""What building and checking a schedule take on a slow core. It comes out of the time limit."""


@dataclass(frozen=True)
class Request:
    plan: Plan
    settings: Settings
    start: Schedule | None = None
    progress: Progress | None = None
    scale: float = 1
    advise: bool = True
    """Whether to spend more solves on advice when there is no schedule."""
    pins: Sequence[Pin] = ()
    """The pins, each of which gives its step by number."""
    function: Function | None = None
    """The solver, if a user has written it."""

    def compile(self, plan: Plan, gamma: float | None = None) -> Problem:
        settings = self.settings
        gamma = settings.gamma if gamma is None else gamma
        return compile_plan(plan, gamma, settings.deviation, unit=origin_unit(settings.resolution), pins=self.pins)


def run(request: Request, solver: Callable[[Task], Outcome] | None = None) -> Result:
    """The solver is by default the one that the settings name."""
    if request.function or solvers.is_genetic(request.settings.solver):
        refuse_ladle_rules(request.plan, "the decoder" if request.function else request.settings.solver)
    solver = solver or solvers.load(request.settings.solver)
    result = Solve(request, perf_counter()).result(solver)
    return with_outlook(result, GLANCE) if has_spread(request.plan) else result


def shown_settings(settings: Settings) -> dict[str, Any]:
    """The settings that bear on a result."""
    idle = () if solvers.is_genetic(settings.solver) else GENETIC_SETTINGS
    return {name: value for name, value in settings.to_dict().items() if name not in idle}


def checked(plan: Plan, schedule: Schedule, maker: str) -> Audit:
    return passed(audit(plan, schedule), maker)


def passed(found: Audit, maker: str) -> Audit:
    """No schedule leaves this package without passing here."""
    if found.broken or found.objective is None:
        raise RuntimeError(
            "\n".join([f"This is a bug in sccs-fast's {maker}. Its schedule breaks rules:", *found.broken])
        )
    return found


class Solve:
    def __init__(self, request: Request, began: float) -> None:
        self.request, self.settings = request, request.settings
        reserve = _CHECKING_SECONDS_PER_STEP * sum(len(charge.route) for charge in request.plan.charges)
        reserve = min(reserve, (self.settings.time_limit or 0) / 2)
        self.effort = Effort(self.settings, began, reserve, request.scale, request.progress)

    def result(self, solver: Callable[[Task], Outcome]) -> Result:
        if self.settings.allow_delay:
            return self.with_delays(solver)
        problem = self.request.compile(self.request.plan)
        if casting_conflicts(problem):
            return self.explained(problem, Outcome())
        outcome, offer = solver(Task(problem, self.effort, self.given(problem))), None
        is_unknown = not (outcome.placement or outcome.infeasible or outcome.off_grid or interrupted())
        is_unhurried = self.settings.time_limit is None and self.request.scale == 1
        if is_unknown and is_unhurried and self.settings.solver == "search" and not proofs(problem):
            outcome, offer = self.from_delays(solver, problem, outcome)
        elif outcome.infeasible and self.request.advise and any(ladle_proofs(problem)) and not lasting_proofs(problem):
            delayed = least_delays(self.request.plan, self.request.compile, self.effort)
            offer = _offer(delayed.delays) if delayed.start else None
        return self.checked(problem, outcome, ()) if outcome.placement else self.explained(problem, outcome, offer)

    def given(self, problem: Problem) -> Placement | None:
        return problem.placement(self.request.start.operations) if self.request.start else None

    def from_delays(
        self, solver: Callable[[Task], Outcome], problem: Problem, failed: Outcome
    ) -> tuple[Outcome, str | None]:
        """Search once more, from the schedule with the least delays, which may be none. If that fails, offer them."""
        delayed = least_delays(self.request.plan, self.request.compile, self.effort, failed=failed)
        fits = delayed.start is not None and delayed.problem.jobs == problem.jobs
        if delayed.start is None:
            return failed, None
        outcome = solver(Task(problem, self.effort.part(_PACKED_EFFORT) if fits else self.effort, delayed.start))
        if outcome.placement or outcome.infeasible:
            return outcome, None
        return failed, _offer(delayed.delays)

    def with_delays(self, solver: Callable[[Task], Outcome]) -> Result:
        request, is_search = self.request, self.settings.solver == "search"
        # A plan that may fit is first solved just as it would be without the option.
        is_tried = is_search and not self.settings.resolution and has_fixed_casts(request.plan)
        failed = None
        if is_tried and not proofs(problem := request.compile(request.plan)):
            outcome = solver(Task(problem, replace(self.effort, patience=_PATIENCE), self.given(problem)))
            if outcome.placement:
                return self.checked(problem, outcome, ())
            if interrupted():
                return self.no_delays(problem, None)
            failed = outcome
        delayed = least_delays(request.plan, request.compile, self.effort, failed=failed)
        problem, start, delays = delayed.problem, delayed.start, delayed.delays
        if start is None:
            return self.no_delays(problem, delayed.failure)
        if interrupted():
            return self.checked(problem, Outcome(start), delays)
        first = self.given(problem) if request.start and not (delays or failed) else start
        is_packed = is_search and (failed or any(delay.minutes for delay in delays))
        outcome = solver(Task(problem, self.effort.part(_PACKED_EFFORT, time=1) if is_packed else self.effort, first))
        if outcome.placement is None and not solvers.is_genetic(self.settings.solver):
            outcome = replace(outcome, placement=start)
        return self.checked(problem, outcome, delays) if outcome.placement else self.explained(problem, outcome)

    def concluded(self, problem: Problem, outcome: Outcome) -> Result:
        """The result of a solver that has run outside `result`."""
        result = self.checked(problem, outcome, ()) if outcome.placement else self.explained(problem, outcome)
        return with_outlook(result, GLANCE) if has_spread(self.request.plan) else result

    def common(self, outcome: Outcome) -> dict[str, Any]:
        return {
            "settings": shown_settings(self.settings),
            "history": outcome.history,
            "evaluations": outcome.evaluations,
            "convergence": outcome.convergence,
            "seconds": self.effort.seconds(),
        }

    @without_collection()
    def checked(self, problem: Problem, outcome: Outcome, delays: tuple[Delay, ...]) -> Result:
        assert outcome.placement
        request, settings = self.request, self.settings
        schedule = Schedule(
            problem.operations(outcome.placement),
            gamma=settings.gamma,
            deviation=settings.deviation,
            delays=delays,
            risk=settings.risk,
            pins=request.pins,
            _sources=request.start._sources if request.start else (),
        )
        if any(job.until is not None for job in problem.jobs):
            schedule = replace(
                schedule, concessions=[c for c in undeclared(request.plan, schedule) if c.kind == "casting"]
            )
        verdict = checked(request.plan, schedule, f"{settings.solver} solver")
        assert verdict.objective is not None
        bound = None
        if outcome.lower_bound is not None:
            bound = (
                verdict.objective
                if outcome.optimal
                else min(verdict.objective, problem.lower_bound(outcome.lower_bound))
            )
        met = outcome.optimal or bool(
            settings.resolution and bound is not None and verdict.objective - bound < TOLERANCE
        )
        proved = met and not delays and not schedule.concessions  # Delays are not proved least.
        return Result(
            plan=problem.plan,
            status="optimal" if proved else "feasible",
            schedule=schedule,
            objective=verdict.objective,
            waiting=verdict.waiting,
            lower_bound=bound,
            **_duals(problem, outcome.duals),
            **self.common(outcome),
        )

    def explained(self, problem: Problem, outcome: Outcome, offer: str | None = None) -> Result:
        settings = self.settings
        if outcome.off_grid:
            lines = [f"the plan has a schedule, but none was found that keeps to steps of {settings.resolution:g} min"]
            lines.append(
                "a finer --resolution may find one" + ", and so may --allow-delay" * (not settings.allow_delay)
            )
            return self.failed(outcome, lines, proved=False)
        # There is no schedule to check, and the reason is worth a twentieth more time.
        self.effort = replace(self.effort, reserve=-(settings.time_limit or 0) / 20)
        has_time = (left := self.effort.seconds_left()) is None or left > 2 * _CHECKING_SECONDS_PER_STEP * len(
            problem.steps
        )
        reasons = proofs(problem) if has_time or outcome.infeasible else casting_conflicts(problem)
        proved = bool(reasons) or outcome.infeasible
        lines = explanation(problem, reasons, outcome.nearest)
        if not (proved or outcome.nearest) and outcome.lower_bound is not None and (count := fleet_size(problem.plan)):
            lines.append(f"the machines can feed the casts, but no schedule was found that does with {count} ladles")
        if proved and not reasons:
            lines.append("no one stage is overloaded, but an exhaustive search shows that no order of the steps fits")
        if not proved and solvers.is_genetic(settings.solver) and not interrupted():
            who = settings.solver if settings.solver in solvers.SOLVERS else "the decoder"
            lines.append(f"{who} often finds nothing on a tight plan; the default solver may")
        elif self.request.advise and not interrupted():
            if settings.gamma and has_time:
                advice = gamma_advice(settings.gamma, lambda gamma: self.fits(problem.plan, gamma))
                lines += [advice] * (not interrupted())
            if not proved:
                lines.append("a longer --time-limit may find a schedule")
            if not settings.allow_delay and not (has_time and lasting_proofs(problem)) and not interrupted():
                lines.append(offer or "--allow-delay postpones casts to make room")
        return self.failed(outcome, lines, proved=proved)

    def no_delays(self, problem: Problem, failure: str | None) -> Result:
        """Only an argument that no delay can answer is a proof here."""
        reasons = lasting_proofs(problem)
        lines = [*explanation(problem, reasons, None), *filter(None, [failure])]
        return self.failed(Outcome(), lines, proved=bool(reasons))

    def failed(self, outcome: Outcome, lines: list[str], *, proved: bool) -> Result:
        status: Status = "infeasible" if proved else "unknown"
        if interrupted() and not proved:  # What an unfinished search has left broken is no reason.
            lines = [INTERRUPTED]
        return Result(plan=self.request.plan, status=status, explanation=lines, **self.common(outcome))

    def fits(self, plan: Plan, gamma: float) -> bool | None:
        if self.effort.seconds_left() == 0:
            return None
        problem = self.request.compile(plan, gamma)
        if proofs(problem):
            return False
        effort = replace(self.effort, scale=self.effort.scale / 8)
        found = effort.search(ladles.with_passages(problem), share=0.6, any_valid=True)
        if found.valid and found.placement and fleet_size(plan):
            return True if valid_placement(problem, effort, [Placement(*found.placement)]) else None
        return True if found.valid else False if found.infeasible else None


def _offer(delays: Sequence[Delay]) -> str:
    if not delays:
        return "--allow-delay finds a schedule with no delay, by casting slower or faster within the casters' range"
    each = listed(f"cast {delay.cast} by {figure(delay.minutes or 0)} min" for delay in delays)
    total = f", {figure(sum(delay.minutes or 0 for delay in delays))} min in all" * (len(delays) > 1)
    return f"--allow-delay finds a schedule by postponing {each}{total}"


def _duals(problem: Problem, duals: Duals | None) -> dict[str, Any]:
    if duals is None:
        return {}
    mu, names = iter(duals.mu), [charge.name for charge in problem.plan.charges]
    return {
        "f_prime": duals.f_prime / MINUTE,
        "z": {name: z / MINUTE for name, z in zip(names, duals.z, strict=True)},
        "mu": {
            name: tuple(next(mu) / MINUTE for _ in job.steps) for name, job in zip(names, problem.jobs, strict=True)
        },
    }
