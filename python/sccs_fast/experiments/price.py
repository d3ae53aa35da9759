"""The price of robustness: what each gamma and deviation costs in waiting, and saves in risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

from sccs_fast.analysis.simulate import real_times, simulate
from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.task import Progress
from sccs_fast.model.arguments import as_list, require_choice, require_numbers, require_type
from sccs_fast.model.castings import require_fixed_casts
from sccs_fast.model.errors import InputError
from sccs_fast.model.plan import Plan, has_spread, largest_spread
from sccs_fast.model.schedule import DEVIATION
from sccs_fast.planning import solve
from sccs_fast.planning.pipeline import Request
from sccs_fast.report.figures import Point

if TYPE_CHECKING:
    import pandas as pd

GAMMAS = (0, 0.25, 0.5, 0.75, 1, 2)
RISKS = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.04)
_EFFORT, _RISK_EFFORT = 0.04, 0.2


def price_of_robustness(plan: Plan, **options: Any) -> pd.DataFrame:
    """Solve quickly for each of `gammas` and `deviations`, and run every schedule under the same real times.

    Those are set by `real_deviation`, `distribution` and `scenarios`; `seed` and `threads` are as in `solve`.
    `deviations` defaults to a half, one and one and a half times `real_deviation`. Each of `risks` adds a schedule
    that is planned for that break rate. A plan with a spread is run under it, and by default gets six risks and
    deviations to match. The frame has a row per solve.
    """
    import pandas as pd

    for name in options:
        require_choice("option", name, price_points.__kwdefaults__)
    return pd.DataFrame(price_points(plan, None, **options))


def price_points(
    plan: Plan,
    progress: Progress | None,
    /,
    *,
    gammas: Sequence[float] = GAMMAS,
    deviations: Sequence[float] | None = None,
    risks: Sequence[float] | None = None,
    real_deviation: float = DEVIATION,
    distribution: str | None = None,
    scenarios: int = 20_000,
    seed: int = 0,
    threads: int | None = None,
) -> list[Point]:
    require_type("plan", plan, Plan)
    require_fixed_casts(plan)
    distribution = real_times(plan, distribution)
    require_numbers(deviation=real_deviation, scenarios=scenarios)
    if deviations is None:
        spread = largest_spread(plan, 0)
        sizes = [spread * n / 2 for n in range(1, 5)] if spread else [real_deviation * n / 2 for n in range(1, 4)]
        deviations = sorted({min(1, round(size, 2 if spread else 6)) for size in sizes})
    grid = [
        Settings(gamma=g, deviation=d, seed=seed, threads=threads)
        for d, g in product(as_list(deviations), as_list(gammas))
    ]
    risks = as_list(RISKS * has_spread(plan) if risks is None else risks)
    grid += [Settings(gamma=0, deviation=real_deviation, risk=risk, seed=seed, threads=threads) for risk in risks]
    if not grid:
        raise InputError("give at least one gamma and one deviation")

    def point(settings: Settings) -> Point:
        result = solve.run(Request(plan, settings, scale=_RISK_EFFORT if settings.risk else _EFFORT, advise=False))
        if result.schedule is None:
            return Point(settings.gamma, settings.deviation, result.status, risk=settings.risk)
        risk = simulate(
            plan,
            result.schedule,
            distribution=distribution,
            scenarios=scenarios,
            deviation=real_deviation,
            seed=seed,
            threads=threads,
        )
        broken = sum(chance.value for chance in risk.by_cast.values()) / len(risk.by_cast)
        per_charge = risk.break_rate.value if risk.break_rate else None, risk.waiting.value / len(plan.charges)
        figures = result.waiting, result.objective, risk.cast_break.value, broken, risk.wait_over_limit.value
        return Point(settings.gamma, settings.deviation, result.status, *figures, settings.risk, *per_charge)

    points: list[Point] = []
    solved: dict[Settings, Point] = {}
    for settings in grid:
        same = (
            settings if settings.gamma or settings.risk else replace(settings, deviation=0)
        )  # At gamma 0 the deviation plays no part.
        if same not in solved:
            solved[same] = point(same)
        points.append(solved[same]._replace(deviation=settings.deviation))
        if progress:
            progress(len(points) / len(grid), None)
    return points
