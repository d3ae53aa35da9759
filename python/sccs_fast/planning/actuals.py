"""Reports of what has really happened: of steps, and of outages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sccs_fast.model.clock import Time
from sccs_fast.model.frozen import grown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.schedule import Operation, StepKey

RESCUE_TAKES_IT = "; --rescue takes it as an edit of the plan"


@grown
@dataclass(frozen=True, slots=True)
class Actual:
    """A report on a step that has started. What is left out is as scheduled."""

    charge: str
    step: int | str
    """Its number on the route, from 1, or its stage if the route visits that once."""
    start: Time | None = None
    end: Time | None = None
    """It may lie after the time of the replan, if it is known by then."""
    machine: str | None = None
    _place: str = field(default="", compare=False, repr=False)
    """Where a file has it."""
    grade: str | None = field(default=None, kw_only=True)
    """One of the shop's grades, if the heat is no longer made as the plan has it. A rescue takes that grade's route."""
    returned: bool = field(default=False, kw_only=True)
    """Whether the steel has gone back to the furnace after this step. A rescue makes the heat again."""


def actual_of(op: Operation) -> Actual:
    """A step that has started, as a report that can be matched anew."""
    return Actual(op.charge, op.stage, op.start, op.end if op.state == "done" else None, op.machine)


class Log(list[Actual | Downtime]):
    """The reports of a file or a query, in its order."""

    cancelled: Collection[str | None] = ()
    """The heats that have a row which is marked as cancelled. None stands for an outage."""


class Overrun(NamedTuple):
    """A dispatcher's word on when a running step will end."""

    step: StepKey
    end: Time
    assumed: tuple[str, Time] | None = None
    """The step's machine and start, if no report had them."""


class Returned(NamedTuple):
    """A heat's steel has gone back to the furnace. Its steps from before that are no longer on its route."""

    charge: str
    since: Time
    machines: Mapping[str, str]
    """By stage, where it had been."""


Report = Actual | Downtime | Operation
"""An operation is a report that an earlier replan has matched with its step. An outage may lack its start or end."""
