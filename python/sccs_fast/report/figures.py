"""The figures that a report is given. `export` and `experiments` work them out."""

from collections.abc import Mapping
from typing import NamedTuple

from sccs_fast.model.risk import Estimate


class Point(NamedTuple):
    """One solve in the price of robustness."""

    gamma: float
    deviation: float
    status: str
    waiting: float | None = None
    objective: float | None = None
    cast_break: float | None = None
    casts_broken: float | None = None
    """The mean share of the casts that break."""
    wait_over_limit: float | None = None
    risk: float | None = None
    """The break rate that it was planned for, in place of gamma."""
    break_rate: float | None = None
    expected_waiting: float | None = None
    """Like the break rate, per charge."""


class Trial(NamedTuple):
    """A schedule under one kind of real times."""

    distribution: str
    scenarios: int
    cast_break: Estimate
    wait_over_limit: Estimate
    waiting: Estimate
    at_risk: Mapping[str, float]
    break_rate: Estimate
    own: "Trial | None" = None
    """If the plan is a timed export: its own times under the same real times."""
