"""What happened to a schedule under random processing times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from sccs_fast.model.clock import figure
from sccs_fast.model.errors import listed
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.phrase import Phrase, phrase

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_NONE: FrozenMap[float] = FrozenMap({})

DESCRIPTIONS = {
    "inside": "random, inside the uncertainty set",
    "worst": "the worst case of the uncertainty set",
    "uniform": "uniform within the deviation, on every step at once",
    "normal": "normal, the deviation being two standard deviations",
    "lognormal": "lognormal, with the same mean and spread",
    "spread": "each stage's spread",
}


class Estimate(NamedTuple):
    """A figure with its 95 % confidence interval."""

    value: float
    low: float
    high: float


def per_hundred(rate: Estimate) -> Phrase:
    value, low, high = (f"{100 * share:.3g}" if share < 0.01 else figure(100 * share) for share in rate)
    return phrase("{value} per 100 charges ({low} to {high})", value=value, low=low, high=high)


def riskiest(at_risk: Mapping[str, float], most: int = 5) -> str:
    return ", ".join(f"{name} {figure(100 * chance, 1)} %" for name, chance in islice(at_risk.items(), most))


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What a result's schedule can expect under its plan's real times, from scenarios that did not shape it."""

    break_rate: Estimate
    waiting: Estimate
    """The expected waiting per charge, in minutes."""
    at_risk: Mapping[str, float]
    scenarios: int


@dataclass(frozen=True, kw_only=True)
class Risk:
    """What happened in the scenarios. Chances run from 0 to 1, and times are minutes."""

    distribution: str
    gamma: float
    deviation: float
    seed: int
    scenarios: int
    seconds: float
    cast_break: Estimate
    """The chance that some cast starts late or runs dry."""
    wait_over_limit: Estimate
    late_step: Estimate
    """The chance that some step cannot start as planned."""
    by_cast: Mapping[str, Estimate]
    waiting: Estimate
    """The mean of the total waiting."""
    percentiles: Mapping[int, Estimate]
    most_waiting: float
    planned: float
    objective: float
    samples: NDArray[np.float64] = field(repr=False, compare=False)
    """Each scenario's total waiting."""
    break_rate: Estimate | None = None
    """Breaks per charge. A late start is no break. None only in a pickle of the first release."""
    late_starts: float | None = None
    """The share of the casts that start late."""
    slowed: float | None = None
    """The mean minutes by which casting is drawn out for late ladles, in all."""
    at_risk: Mapping[str, float] = _NONE
    """For each charge, the chance that its cast breaks before it: the highest first, and none that is 0."""

    def summary(self) -> str:
        def chance(estimate: Estimate) -> str:
            value, low, high = (figure(100 * share, 3) for share in estimate)
            return f"{value} % ({low} to {high})"

        def minutes(estimate: Estimate) -> str:
            return "{:.1f} min ({:.1f} to {:.1f})".format(*estimate)

        fragile = sorted(
            (name for name in self.by_cast if self.by_cast[name].value), key=lambda n: -self.by_cast[n].value
        )
        set_of = f" (gamma {self.gamma:g}, deviation {100 * self.deviation:g} %)"
        rows = [
            ("Scenarios", f"{self.scenarios:,} in {self.seconds:.2f} s; 95 % confidence intervals in brackets"),
            ("Real times", DESCRIPTIONS[self.distribution] + set_of * (self.distribution != "spread")),
            *self._plant_rows(),
            ("A cast breaks", f"{chance(self.cast_break)}, counting late starts"),
            *(
                [("Most at risk", listed(f"{n} {figure(100 * self.by_cast[n].value, 1)} %" for n in fragile[:3]))]
                if fragile
                else []
            ),
            ("A wait is too long", chance(self.wait_over_limit)),
            ("A step starts late", chance(self.late_step)),
            ("Mean waiting", minutes(self.waiting)),
            *((f"  {level} % are under", minutes(estimate)) for level, estimate in self.percentiles.items()),
            (
                "  the most seen",
                f"{self.most_waiting:.1f} min; planned {self.planned:.1f}, worst inside the set {self.objective:.1f}",
            ),
        ]
        return "\n".join(f"{label:20} {text}" for label, text in rows)

    def _plant_rows(self) -> list[tuple[str, str]]:
        if self.break_rate is None:
            return []
        return [
            ("Break rate", str(per_hundred(self.break_rate))),
            *([("  most often before", riskiest(self.at_risk))] if self.at_risk else []),
            ("Late cast starts", f"{figure(100 * (self.late_starts or 0), 1)} % of the casts"),
            ("Slowed casting", f"{figure(self.slowed or 0, 1)} min in all"),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The figures without the samples, ready for JSON."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {str(key): plain(item) for key, item in value.items() if key != "samples"}
            return value._asdict() if isinstance(value, Estimate) else value

        figures: dict[str, Any] = plain(vars(self))
        return figures
