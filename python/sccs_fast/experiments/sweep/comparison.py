"""The solvers of a sweep, compared as the field does: PRD, gaps, mean ranks, Friedman's test and Wilcoxon's."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sccs_fast.engine.settings import SETTING_NAMES
from sccs_fast.experiments.sweep import comparison_charts
from sccs_fast.experiments.sweep.summary import frame_csv
from sccs_fast.io.files import PathLike, suffix_among, write_bytes
from sccs_fast.model.arguments import require_choice, require_path
from sccs_fast.model.errors import InputError, counted, listed, shown
from sccs_fast.report.pictures.drawing import picture

if TYPE_CHECKING:  # `report.pictures` must be the first to import Matplotlib.
    from matplotlib.figure import Figure

_OF_THE_CASE = ("gamma", "deviation", "risk", "resolution", "allow_delay", "move_casts", "window")
_BUDGETS = ("evaluations", "time_limit")
"""Runs are compared only with those of the same plan, the same rules and the same budget: with those of their case."""
_NEEDED = ("plan", "solver", "seed", "objective", "f_prime", "lower_bound", "seconds")
_MOST_PAIRED = 20
"""Among more solvers than this, each is tested against the first in rank only."""


class Friedman(NamedTuple):
    statistic: float
    p: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` gives. docs/studies.md explains each figure."""

    measure: str
    """The column that was compared: `f_prime`, `objective` or `cost`."""
    solvers: pd.DataFrame
    """A row for each solver, the best in mean rank first."""
    pairs: pd.DataFrame
    """A row for each pair of solvers, with Wilcoxon's test."""
    friedman: Friedman | None
    """Friedman's test, if there are three solvers or more."""
    blocks: int
    """The number of paired observations that each solver has."""
    _runs: pd.DataFrame = field(repr=False)

    def summary(self) -> str:
        """Both tables as text."""
        lines = [f"Solvers compared on {self.measure}, in {counted(self.blocks, 'block')}. prd and to_bound are in %."]
        lines.append(_text(self.solvers))
        if self.friedman:
            lines += ["", f"Friedman's test: chi-squared {self.friedman.statistic:.2f}, p = {self.friedman.p:.2g}"]
        if len(self.pairs):
            lines += ["", "Wilcoxon's paired tests, with Holm's correction:", _text(self.pairs)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()

    def plot(self, figure: Figure) -> None:
        """Draw the convergence by evaluations and the box plot on an empty Matplotlib figure."""
        comparison_charts.draw(figure, self._runs, list(self.solvers["solver"]), self.measure)

    def write(self, path: PathLike) -> None:
        """Write the table of solvers as `.csv` or `.tex`, or the picture as `.png`, `.svg` or `.pdf`."""
        suffix = suffix_among(target := require_path(path), [".csv", ".tex", ".png", ".svg", ".pdf"])
        write_bytes(target, self._bytes(suffix))

    def _bytes(self, suffix: str) -> bytes:
        if suffix == ".tex":
            table = self.solvers.style.format(precision=2, na_rep="--", escape="latex").format_index(
                escape="latex", axis=1
            )
            return table.hide().to_latex(hrules=True).encode()
        return frame_csv(self.solvers) if suffix == ".csv" else picture(self.plot, suffix)


def compare(table: pd.DataFrame, *, pair_by: str = "run") -> Comparison:
    """Compare the solvers in a sweep's table. Each setting of a solver that the sweep varies counts as a solver too.

    The tests pair the runs of one plan and seed. With `pair_by="plan"` they pair each plan's means over the seeds.
    """
    require_choice("pair_by", pair_by, ("run", "plan"))
    runs, measure = rated(table)
    # A run without a schedule is behind every run with one.
    score = runs["prd"].fillna(2 * runs["prd"].fillna(0).max() + 100)
    keys = ["case", "seed"] if pair_by == "run" else ["case"]
    scores = runs.assign(score=score)[runs["best"].notna()].groupby([*keys, "entry"], sort=False)["score"].mean()
    blocks = scores.unstack("entry").reindex(columns=runs["entry"].unique()).dropna().round(9)
    solvers = runs.groupby("entry", sort=False).agg(
        runs=("seed", "size"),
        solved=(measure, "count"),
        prd=("prd", "mean"),
        prd_std=("prd", "std"),
        to_bound=("to_bound", "mean"),
        seconds=("seconds", "mean"),
    )
    solvers.insert(5, "mean_rank", blocks.rank(axis=1).mean())
    solvers = solvers.sort_values("mean_rank", kind="stable").rename_axis("solver").reset_index()
    blocks = blocks[list(solvers["solver"])]
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of small samples and of ties.
        return Comparison(measure, solvers, _wilcoxon(blocks), _friedman(blocks), len(blocks), runs)


def rated(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The runs with their `case`, `entry`, `prd` and gap `to_bound`, and the column that is compared."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected the data frame of a sweep, not {shown(table)}")
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(f"the table is not a sweep's: it has no column {listed(missing)}")
    if table.empty:
        raise InputError("the table has no run to compare")
    runs = table.reset_index(drop=True)
    varied = [name for name in SETTING_NAMES if name in runs and runs[name].nunique(dropna=False) > 1]
    of_case = [name for name in varied if name in (*_OF_THE_CASE, *_BUDGETS)]
    entries = runs["solver"].astype(str)
    for name in (name for name in varied if name not in (*of_case, "solver", "seed")):
        entries += f", {name} " + runs[name].map(str)
    case = runs.groupby(["plan", *of_case], sort=False, dropna=False).ngroup()
    solved = runs[runs["objective"].notna()]
    measure = next(
        (n for n in ("cost", "f_prime") if n in runs and len(solved) and solved[n].notna().all()), "objective"
    )
    value = runs[measure].astype(float)
    best = value.groupby(case).transform("min")
    # Equation 27. Where the best is 0 it has no value, and the distance is then taken from a minute.
    prd = 100 * (value - best) / best.where(best > 0, 1)
    return runs.assign(case=case, entry=entries, best=best, prd=prd, to_bound=_gaps(runs, measure, of_case)), measure


def _gaps(runs: pd.DataFrame, measure: str, of_case: Sequence[str]) -> pd.Series[float]:
    """A bound holds under any budget. That of a run with delays holds only for those, so such a run has no gap."""
    value, bound = (
        runs[name] for name in (("cost", "cost_bound") if measure == "cost" else ("objective", "lower_bound"))
    )
    as_planned = ~runs["allow_delay"].astype(bool) | (runs["delay"] == 0) if "delay" in runs else value.notna()
    rules = [runs[name] for name in ("plan", *of_case) if name not in _BUDGETS]
    best = bound.astype(float).where(as_planned).groupby(rules, dropna=False).transform("max")
    value = value.astype(float).where(as_planned)
    return 100 * (value - best).clip(lower=0) / value.where(value != 0, 1)


def _friedman(blocks: pd.DataFrame) -> Friedman | None:
    if blocks.shape[1] < 3 or len(blocks) < 2:
        return None
    statistic, p = stats.friedmanchisquare(*blocks.to_numpy().T)
    return Friedman(float(statistic), float(p)) if np.isfinite(statistic) else Friedman(0.0, 1.0)


def _wilcoxon(blocks: pd.DataFrame) -> pd.DataFrame:
    names, rows = list(blocks.columns) if len(blocks) else [], []
    pairs = combinations(names, 2) if len(names) <= _MOST_PAIRED else ((names[0], other) for other in names[1:])
    for solver, other in pairs:
        lead = (blocks[other] - blocks[solver]).round(9).to_numpy()
        p = float(stats.wilcoxon(lead[lead != 0]).pvalue) if lead.any() else 1.0
        rows.append((solver, other, int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum()), p))
    table = pd.DataFrame(rows, columns=["solver", "other", "wins", "ties", "losses", "p"]).astype({"p": float})
    # Holm (1979): the k-th least of m values of p is multiplied by m - k + 1, and none falls below an earlier one.
    ascending = table["p"].sort_values()
    return table.assign(p_holm=(ascending * np.arange(len(table), 0, -1)).cummax().clip(upper=1))


def _text(table: pd.DataFrame) -> str:
    return table.to_string(
        index=False, max_rows=60, na_rep="-", float_format=lambda x: f"{x:.1e}" if 0 < x < 0.001 else f"{x:.3f}"
    )
