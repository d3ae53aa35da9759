"""What a board is told when it starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sccs_fast.model.schedule import Kind
from sccs_fast.planning.replanning.policy import RESCUE


@dataclass(frozen=True, kw_only=True)
class Options:
    solving: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of `solve` for each new plan. Its schedule then keeps its gamma, deviation and risk."""
    resolution: float | None = None
    live: bool = False
    live_risk: float | None = None
    allow: Sequence[Kind] = RESCUE
    freeze: float = 0
    every: float = 1
    """The minutes after which the board replans although nothing has been reported."""
    time_limit: float | None = None
    """The seconds that the replan for an edit may take, since somebody is waiting for it."""
