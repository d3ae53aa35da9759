"""The checker's working, from which tables, pictures and the simulation take their figures too."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Operation, Schedule

TOLERANCE = 1e-6


class Visit(NamedTuple):
    """An operation with its figures in minutes. The last three are of the gap after it."""

    operation: Operation
    start: float
    end: float
    deviation: float
    buffer: float
    """The buffer after the step, less what the schedule has spent of it."""
    transport: float
    wait: float | None
    max_wait: float | None


@dataclass
class Audit:
    plan: Plan
    """The plan with the schedule's amendments."""
    schedule: Schedule
    visits: list[Visit] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)
    blamed: set[tuple[str, int]] = field(default_factory=set)
    """The charge and step of each operation that has a part in a broken rule."""
    waiting: float | None = None
    objective: float | None = None
