"""Plans for a break rate: a valid schedule at gamma 0 first, from which the core looks for a safe one."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

from sccs_fast.engine import _core, ladles
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Choice, Placement, Problem
from sccs_fast.engine.resolution import on_grid, step_ticks
from sccs_fast.engine.scenarios import Scenarios
from sccs_fast.engine.solvers.ladle_search import valid_placement
from sccs_fast.engine.solvers.task import Effort, Outcome
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.errors import InputError
from sccs_fast.model.ladles import fleet_size, has_ladle_rules
from sccs_fast.model.plan import clock_of, has_spread, largest_spread
from sccs_fast.model.schedule import Delay, Schedule
from sccs_fast.planning.delays import Delayed, least_delays
from sccs_fast.planning.explain import casting_conflicts
from sccs_fast.planning.forecast import CAREFUL, obstacles, with_outlook
from sccs_fast.planning.pipeline import Request, Solve
from sccs_fast.planning.result import Result


class _Padding(NamedTuple):
    """What delays must make room for. Each is a share of a step's time, at a spread of `_USUAL_SPREAD`."""

    buffer: float
    lead: float


_USUAL_PADDING = _Padding(0.06, 0.3)
_PADDINGS = (_Padding(0.03, 0.2), _USUAL_PADDING, _Padding(0.12, 0.45), _Padding(0.25, 0.7))
"""They are tried in turn, until the risk is met."""
_USUAL_SPREAD = 0.2
_GRID = MINUTE // 10
"""Without a resolution, a start that is free to be chosen is a multiple of this."""
_CORE_TIME = 0.85
"""The share of a time limit that is not kept for the last scenarios."""
_TRIAL = 0.25
"""The share of the effort that each search for delays gets."""


def plan_for_risk(request: Request) -> Result:
    if request.settings.solver != "search":
        raise InputError(f"only the default solver plans for a risk, not {request.settings.solver}")
    request = replace(request, settings=replace(request.settings, gamma=0))
    run = Solve(request, perf_counter())
    delays, resolution = request.settings.allow_delay, request.settings.resolution
    delayed = (
        least_delays(request.plan, request.compile, run.effort.part(_TRIAL))
        if delays
        else Delayed(request.compile(request.plan))
    )
    if delayed.failure:
        return run.no_delays(delayed.problem, delayed.failure)
    if casting_conflicts(delayed.problem):
        return run.explained(delayed.problem, Outcome())
    start = delayed.start
    if start is None:
        hint = delayed.problem.placement(request.start.operations) if request.start else None
        bounded = ladles.with_passages(delayed.problem)
        found = run.effort.search(on_grid(bounded, resolution), share=0.6, start=hint, any_valid=True)
        start = Placement(*found.placement) if found.placement else None
        if resolution and not found.valid and not interrupted():
            found = run.effort.search(bounded, share=0.6, any_valid=True)
            return run.explained(delayed.problem, Outcome(infeasible=found.infeasible, off_grid=found.valid))
        if not (found.valid and start):
            return run.explained(delayed.problem, Outcome(nearest=start, infeasible=found.infeasible))
        if fleet_size(request.plan) and not (start := valid_placement(delayed.problem, run.effort, [start])):
            return run.explained(delayed.problem, Outcome(lower_bound=0))
    best, is_cut_short = _safest(
        run, delayed.problem, start, delayed.delays, run.effort.part(1, time=0.5 if delays else 1)
    )
    for padding in _PADDINGS if delays else ():
        if best.meets_risk:
            break
        if run.effort.seconds_left() == 0:
            is_cut_short = True
            break
        roomy = least_delays(
            request.plan, request.compile, run.effort.part(_TRIAL, time=0.4), partial(_padded, padding=padding)
        )
        if roomy.start and roomy.delays != (best.schedule and best.schedule.delays):
            other, was_cut = _safest(run, roomy.problem, roomy.start, roomy.delays, run.effort.part(2 * _TRIAL, 0.7))
            if other.meets_risk or _rate(other) < 0.9 * _rate(best):
                best, is_cut_short = other, was_cut
    return explained(replace(best, seconds=run.effort.seconds()), is_cut_short=is_cut_short)


def _rate(result: Result) -> float:
    return result.outlook.break_rate.value if result.outlook else 1


def _safest(
    run: Solve, problem: Problem, start: Placement, delays: tuple[Delay, ...], effort: Effort
) -> tuple[Result, bool]:
    """A result, and whether the search for it was cut short."""
    schedule = Schedule(problem.operations(start), gamma=0, deviation=problem.deviation, delays=delays)
    strict = ladles.restricted(problem, ladles.taps_of(problem, start)) if has_ladle_rules(problem.plan) else problem
    placement, is_cut_short = safer(strict, audit(problem.plan, schedule), start, effort)
    result = run.checked(problem, Outcome(placement), delays)
    return with_outlook(result, CAREFUL * min(1, effort.scale, run.settings.time_limit or 1)), is_cut_short


def safer(
    problem: Problem, found: Audit, start: Placement, effort: Effort, move_cost: int | None = None
) -> tuple[Placement, bool]:
    """A placement for the risk of the settings, and whether the search for it was cut short.

    `found` is the audit of `start`. With a `move_cost`, in ticks, it changes `start` as little as will do.
    """
    assert effort.settings.risk is not None
    template = Scenarios(found, origin=problem.origin_on(clock_of(found.plan))).native
    options: dict[str, Any] = effort.arguments(_CORE_TIME) | {
        "rate": effort.settings.risk,
        "by_deviation": not has_spread(problem.plan),
    }
    resolution = effort.settings.resolution
    native, grid = on_grid(problem, resolution).native, step_ticks(resolution) if resolution else _GRID
    placement, is_cut_short = _core.plan_for_risk(native, template, start, grid=grid, move_cost=move_cost, **options)
    return Placement(*placement), is_cut_short


def explained(result: Result, found: Audit | None = None, *, is_cut_short: bool = False) -> Result:
    """Say so if a result misses its risk, and why. A search that was cut short shows no fault of the shop's."""
    if result.meets_risk or result.outlook is None:
        return result
    rates = (f"{100 * rate:.3g}" for rate in (result.settings["risk"], result.outlook.break_rate.value))
    lines = ["no schedule was found with {} breaks per 100 charges; this is the safest, with {}".format(*rates)]
    if interrupted():
        return replace(result, explanation=[*lines, "Ctrl-C ended the search for a safer one"])
    if is_cut_short:
        advice = "the time ran out before the search had ended; a longer --time-limit may find a safer schedule"
        return replace(result, explanation=[*lines, advice])
    lines += obstacles(result, found)
    if not result.settings["allow_delay"] and result.changes is None:
        lines.append("--allow-delay may make room by postponing casts")
    return replace(result, explanation=lines)


def with_room(problem: Problem) -> Problem:
    """A stricter problem, whose schedules have about the buffers and leads that a usual risk needs."""
    return _padded(problem, _USUAL_PADDING)


def _padded(problem: Problem, padding: _Padding) -> Problem:
    """With buffers, and with a lead as further transport to each caster. Both stay within the wait limits."""
    size, durations = (
        largest_spread(problem.plan, problem.deviation) / _USUAL_SPREAD,
        sorted(step[0].duration for step in problem.steps) or [0],
    )
    limit = min((job.steps[-1][0].max_wait for job in problem.jobs if job.steps), default=0)
    early = int(min(padding.lead * size * durations[len(durations) // 2], 0.6 * limit))
    casters = range(len(problem.machines) - len(problem.plan.stages[-1].machines), len(problem.machines))

    def padded(choice: Choice, taken: int) -> Choice:
        held = int(min(padding.buffer * size * choice.duration, (choice.max_wait - taken) / 3))
        return choice._replace(buffer=held, max_wait=min(choice.max_wait - taken + held, NO_LIMIT))

    jobs = [
        job._replace(
            steps=[[padded(c, early * (at == len(job.steps))) for c in step] for at, step in enumerate(job.steps, 1)]
        )
        for job in problem.jobs
    ]
    transport = [[time + early * (to in casters) for to, time in enumerate(row)] for row in problem.transport]
    return replace(problem, jobs=jobs, transport=transport)
