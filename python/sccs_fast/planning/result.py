"""What a solve gives back."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from sccs_fast.engine.interrupt import stoppable
from sccs_fast.engine.solvers.task import Sample
from sccs_fast.model.check import Inspection
from sccs_fast.model.frozen import freeze
from sccs_fast.model.ladles import heats_of, ladles_needed
from sccs_fast.model.moves import CostParts
from sccs_fast.model.plan import Plan
from sccs_fast.model.risk import Outlook
from sccs_fast.model.schedule import Change, Schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule with its figures, or the reason that there is none. Figures are in minutes."""

    plan: Plan
    """The plan that was solved, with any delays and real times in it."""
    status: Status
    seconds: float
    settings: Mapping[str, Any]
    schedule: Schedule | None = None
    objective: float | None = None
    """The total waiting at worst."""
    waiting: float | None = None
    """The total waiting if every step takes its standard time."""
    lower_bound: float | None = None
    history: Sequence[Sample] = ()
    explanation: Sequence[str] = ()
    """Why there is no schedule, or why it misses its risk, and what would help."""
    changes: Sequence[Change] | None = None
    """After a replan, the steps that moved."""
    edits: Sequence[str] = ()
    """After a replan, how the plan differs from the one that the old schedule was made for."""
    interrupted: bool = False
    f_prime: float | None = None
    """From the genetic solvers: the paper's objective, its `z` by charge, and its `mu` by charge and step."""
    z: Mapping[str, float] = field(default_factory=dict)
    mu: Mapping[str, Sequence[float]] = field(default_factory=dict)

    outlook: Outlook | None = None
    """The break rate and the expected waiting, if a risk was asked for or the plan has a spread."""

    lifted: Sequence[str] = ()
    """After a rescue, the pins and the frozen steps that had to give way."""

    cost: float | None = None
    cost_parts: CostParts | None = None
    """Where the casts were free to move: the weighted sum of waiting, earliness, lateness and shifts, and its parts."""
    cost_bound: float | None = None
    """No placement of the casts costs less."""
    cost_unmoved: float | None = None
    """The cost of the best schedule found with the casts left where the plan has them, if there is one."""

    proposals: Sequence[str] = ()
    """From the command line, after a rescue that breaks a cast: what further remedies could do about that."""

    evaluations: int | None = None
    convergence: Sequence[tuple[int, float]] = ()
    """From a genetic solver: the chromosomes that it has scored, and its best `f'` after up to 25 such counts."""

    def __post_init__(self) -> None:
        freeze(
            self,
            "settings",
            "history",
            "explanation",
            "changes",
            "edits",
            "lifted",
            "proposals",
            "z",
            "mu",
            "convergence",
        )
        if self.schedule:
            object.__setattr__(self.schedule, "_plan", self.plan)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, lower bound {self.lower_bound}>"

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better schedule could save at most, from 0 to 1."""
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective > 0 else 0.0

    @property
    def ladles_needed(self) -> int | None:
        """The most ladles that are held at once, if the plan has `ladles`."""
        if not (self.plan.ladles and self.schedule):
            return None
        found = Inspection(self.plan, self.schedule, self.schedule.gamma, self.schedule.deviation).found
        return ladles_needed(self.plan.ladles, heats_of(found.visits))

    @property
    def meets_risk(self) -> bool:
        """False if a risk was asked for, and the break rate is clearly above it."""
        risk = self.settings.get("risk")
        return risk is None or (self.outlook is not None and self.outlook.break_rate.low <= risk)

    def summary(self) -> str:
        """A few lines for a planner."""
        from sccs_fast.report.summary import summary

        return summary(self)

    def write(self, path: str | os.PathLike[str], *, by: str = "charge", lang: str = "en") -> None:
        """Write `.json`, `.csv`, `.tsv`, `.xlsx`, `.html`, `.png` or `.svg`. `by="machine"` sorts a CSV so.

        `lang="zh"` gives the workbook, the report and the pictures in Chinese.
        """
        from sccs_fast.export.publish import publish

        publish(self, path, by=by, lang=lang)

    def plot(self, ax: Axes | None = None, *, lang: str = "en") -> Axes:
        """Draw the Gantt chart on a Matplotlib axis, or on a new one. Return the axis."""
        from sccs_fast.export.notebook import plot

        return plot(self, ax, lang)

    def _repr_html_(self) -> str:
        from sccs_fast.export.notebook import result_html

        return result_html(self)


def until_interrupted(work: Callable[[], Result]) -> Result:
    """The result of a solve or a replan, which Ctrl-C ends early. This alone marks a result as `interrupted`."""
    result, is_interrupted = stoppable(work)
    return replace(result, interrupted=True) if is_interrupted else result
