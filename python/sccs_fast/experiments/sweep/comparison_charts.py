"""The picture of a comparison: convergence by evaluations, and a box plot of the runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sccs_fast.report.pictures.charts import panels
from sccs_fast.report.pictures.drawing import INK, LINE_COLOURS, short

if TYPE_CHECKING:  # `report.pictures` must be the first to import Matplotlib.
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
"""The lines differ in print without colour too."""
_MOST_SOLVERS, _POINTS = 18, 200
_MEASURES = {"f_prime": "f′", "objective": "the objective", "cost": "the cost"}


def draw(figure: Figure, runs: pd.DataFrame, names: Sequence[str], measure: str) -> None:
    """The `runs` are those of `comparison.rated`."""
    of_solver = {name: runs[runs["entry"] == name] for name in names[:_MOST_SOLVERS]}
    has_curves = "convergence" in runs and runs["convergence"].notna().any()
    *left, right = panels(figure, 7.2, max(3.2, 0.9 + 0.25 * len(of_solver)), columns=2 if has_curves else 1)
    if left:
        _convergence(left[0], runs, of_solver, measure)
    _boxes(right, of_solver, measure)
    if len(names) > _MOST_SOLVERS:
        figure.supxlabel(f"Only the best {_MOST_SOLVERS} of {len(names)} solvers are drawn.", fontsize=9)


def _convergence(axes: Axes, runs: pd.DataFrame, of_solver: dict[str, pd.DataFrame], measure: str) -> None:
    """A curve is the median of a solver's runs, and its band their middle half. It starts when half are valid."""
    counts = np.linspace(0, 1, _POINTS) ** 2 * runs["evaluated"].max()
    lines, labels = [], []
    for index, (name, own) in enumerate(of_solver.items()):
        own = own[own["evaluated"].notna() & own["best"].notna()]
        if own["convergence"].notna().any():
            spent, colour = counts[counts <= own["evaluated"].max()], LINE_COLOURS[index % len(LINE_COLOURS)]
            curves = [_curve(text, best, spent) for text, best in zip(own["convergence"], own["best"], strict=True)]
            low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="lower")
            axes.fill_between(spent, low, high, where=np.isfinite(high), color=colour, alpha=0.15, linewidth=0)
            lines += axes.plot(spent, median, color=colour, linestyle=_DASHES[index % len(_DASHES)], linewidth=1.4)
            labels.append(short(name, 32))
    against = "" if measure == "f_prime" else "\nfrom the best objective"
    axes.set(title="Convergence: median and quartiles", xlabel="evaluations", ylabel=f"PRD of the best f′, %{against}")
    axes.set(xlim=(0, counts[-1]), ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5)
    axes.grid()
    axes.legend(lines, labels, fontsize=8)


def _curve(points: object, best: float, counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """A run's PRD after each count of evaluations, between the points that its row has kept. Before the first, none."""
    if not isinstance(points, str):
        return np.full(len(counts), np.inf)
    spent, f_prime = np.array([point.split(":") for point in points.split()], dtype=float).T
    values: NDArray[np.float64] = np.interp(counts, spent, f_prime, left=np.inf)
    return 100 * (values - best) / (best or 1)


def _boxes(axes: Axes, of_solver: dict[str, pd.DataFrame], measure: str) -> None:
    samples, labels = [own["prd"].dropna().to_numpy() for own in of_solver.values()], []
    drawn = axes.boxplot(samples, patch_artist=True, medianprops={"color": INK}, flierprops={"markersize": 3})
    for index, (box, (name, own)) in enumerate(zip(drawn["boxes"], of_solver.items(), strict=True)):
        box.set(facecolor=LINE_COLOURS[index % len(LINE_COLOURS)] + "66")
        solved = len(samples[index])
        labels.append(short(name, 32) + f"\n({solved} of {len(own)} solved)" * (solved < len(own)))
    axes.set_xticks(range(1, len(labels) + 1), labels, rotation=30, ha="right", rotation_mode="anchor")
    axes.set(title="The runs' results", ylabel=f"PRD of {_MEASURES[measure]}, %")
    axes.grid(axis="y")
