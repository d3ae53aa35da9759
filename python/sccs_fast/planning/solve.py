"""From a plan to a checked result."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from sccs_fast.engine import solvers
from sccs_fast.engine.interrupt import may_interrupt
from sccs_fast.engine.settings import Settings, make_settings
from sccs_fast.engine.solvers.own import Function, named
from sccs_fast.engine.solvers.task import Progress
from sccs_fast.model.arguments import as_list, require_callback, require_type
from sccs_fast.model.castings import require_solvable
from sccs_fast.model.errors import InputError, note
from sccs_fast.model.moves import WINDOW
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import DEVIATION, GAMMA, Pin, Schedule
from sccs_fast.model.zones import in_zone, named_zone
from sccs_fast.planning import moving, pipeline
from sccs_fast.planning.pinning import usable_pins, with_blame
from sccs_fast.planning.pipeline import Request
from sccs_fast.planning.result import Result, until_interrupted
from sccs_fast.planning.risk import plan_for_risk


def solve(
    plan: Plan,
    *,
    gamma: float = GAMMA,
    deviation: float = DEVIATION,
    seed: int = 0,
    solver: str | Function = "search",
    threads: int | None = None,
    time_limit: float | None = None,
    allow_delay: bool = False,
    risk: float | None = None,
    resolution: float | None = None,
    move_casts: bool = False,
    window: float = WINDOW,
    start: Schedule | None = None,
    pins: Iterable[Pin] = (),
    progress: Progress | None = None,
    **genetic: Any,
) -> Result:
    """Assign and time every step so that the steel waits least, even if refining runs slow or fast.

    Each uncertain step may be off by `deviation` times its standard time, and up to `gamma` steps of a charge
    at once. Without `time_limit` (seconds), a seed gives the same schedule on any number of `threads`.
    `allow_delay` postpones casts if the plan does not fit, and fills in missing starts and casters. `start` is
    a schedule to improve on. `genetic` takes `population`, `generations`, `evaluations`, `backend`, `selection` and
    HEGA's rates. `solver` may also be a function of a `Decoder` and a NumPy generator, or `module:function`.

    With `risk`, such as 0.005, it minimises the expected waiting at that many breaks per charge, under the stages'
    spreads. Gamma then plays no part. `result.outlook` has the figures, and `result.meets_risk` says if it could.

    With `resolution`, such as 1, every step before casting starts at a multiple of so many minutes.

    With `move_casts`, it also chooses each cast's start and caster, for the least `result.cost` of waiting, lateness
    and moving. A cast with a start and no window of its own may move by `window` minutes either way.

    `pins` fix the machines or the starts of steps. They are added to those that `start` carries.

    Bad input raises `InputError`. A plan with no schedule is no error: the result's status and explanation
    say so. On Ctrl-C the best schedule so far is returned, marked `interrupted`.
    """
    require_type("plan", plan, Plan)
    require_callback("progress", progress)
    solver, function = named(solver)
    settings = make_settings(
        solver=solver,
        gamma=gamma,
        deviation=deviation,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        allow_delay=allow_delay,
        risk=risk,
        resolution=resolution,
        move_casts=move_casts,
        window=window,
        **genetic,
    )
    if start is not None:
        require_type("start", start, Schedule)
        if solvers.is_genetic(solver):
            raise InputError(f"{solver} makes its own first population; only search and exact take a start")
        if {op.charge for op in start.operations}.isdisjoint(charge.name for charge in plan.charges):
            raise InputError("the starting schedule has none of the plan's charges")
    require_solvable(plan, allow_delay or move_casts)
    if settings.window != WINDOW and not move_casts:
        note("the window plays no part unless the casts may move")
    if risk is not None and settings.gamma not in (0, GAMMA):
        note("gamma plays no part in planning for a risk")
    if settings.evaluations and not solvers.is_genetic(solver):
        note(f"evaluations play no part in {solver}, which scores no chromosomes")
    elif settings.evaluations and settings.generations != Settings.generations:
        note("generations play no part where evaluations are given")
    start, given = in_zone((start, as_list(pins or ())), named_zone(plan.time_zone))
    pins = usable_pins(plan, settings, start, given)
    return until_interrupted(
        lambda: _with_pins(
            Request(plan, settings, start, progress and may_interrupt(progress), pins=pins, function=function)
        )
    )


def _with_pins(request: Request) -> Result:
    result = run(request)
    return with_blame(request, result, run) if request.pins and not result.schedule else result


def run(request: Request) -> Result:
    """What every solve goes through, from here or from a study."""
    settings = request.settings
    if settings.resolution and settings.solver != "search":
        raise InputError(f"only the default solver keeps to a resolution, not {settings.solver}")
    if request.plan.resolution and settings.solver != "search":
        note(f"{settings.solver} does not keep to the plan's resolution; only the default solver does")
    elif request.plan.resolution and not settings.resolution:
        request = replace(request, settings=replace(settings, resolution=request.plan.resolution))
    if settings.move_casts:
        return moving.move_casts(request)
    if request.settings.risk is not None:
        return plan_for_risk(request)
    if request.function is None:
        return pipeline.run(request)
    from sccs_fast.planning.own_solver import run_own

    return pipeline.run(request, partial(run_own, request, request.function))
