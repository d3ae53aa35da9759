"""The schedule: a machine and a time for every step, and what it changes in its plan."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal

from sccs_fast.model.clock import Time
from sccs_fast.model.frozen import freeze, grown
from sccs_fast.model.parts import Downtime

if TYPE_CHECKING:
    import pandas as pd

    from sccs_fast.model.plan import Plan

GAMMA = 2.0
DEVIATION = 0.1

Kind = Literal["buffer", "casting", "postponement", "wait", "swap", "caster", "gap", "break", "passage", "ladle"]
"""The kinds of concession: the remedies, from the mildest to the gravest, and then those of the ladle rules."""
State = Literal["planned", "started", "done"]


@grown
@dataclass(frozen=True, slots=True)
class Operation:
    """One step of one charge, placed. `step` counts from 1, and `end` is without the buffer."""

    charge: str
    cast: str
    step: int
    stage: str
    machine: str
    start: Time
    end: Time
    state: State = "planned"
    """After a replan: `started` once the step has started, `done` once its real end is known."""
    assumed: bool = field(default=False, compare=False, repr=False)
    """Whether it is only taken to have started, since no report says so."""
    lead: float | None = field(default=None, compare=False, repr=False)
    """In a replanned schedule for a risk: how many minutes before its casting it should start, if it now does not."""
    baseline: tuple[str, Time] | None = field(default=None, compare=False, repr=False)
    """If its machine and times come from reports: the machine and the start that were last planned for it."""

    @property
    def is_reported(self) -> bool:
        return self.state != "planned" and not self.assumed


StepKey = tuple[str, str, int]
"""A heat, a stage, and the number of its earlier visits there. Unlike a step's number, that holds after a detour."""


def by_visit(operations: Iterable[Operation]) -> dict[StepKey, Operation]:
    """The operations must be in the order of their routes."""
    found: dict[StepKey, Operation] = {}
    for op in operations:
        visit = 0
        while (op.charge, op.stage, visit) in found:
            visit += 1
        found[op.charge, op.stage, visit] = op
    return found


@dataclass(frozen=True, slots=True)
class Pin:
    """Fixes a step's machine, its start, or both. With neither, it lifts the step's pin."""

    charge: str
    step: int | str
    """Its number on the route, from 1, or its stage if the route visits that once. A schedule keeps the number."""
    machine: str | None = None
    start: Time | None = None

    def __post_init__(self) -> None:
        freeze(self, "step", "start")


@dataclass(frozen=True, slots=True)
class Delay:
    """A cast that was postponed, or given the start or caster it lacked."""

    cast: str
    caster: str
    start: Time
    minutes: float | None = None
    """How much later than planned it starts. None if the plan gave no start."""


@dataclass(frozen=True, slots=True)
class Move:
    """A cast that was given another start or caster than the plan's, where the casts were free to move."""

    cast: str
    caster: str
    start: Time
    planned_caster: str | None = None
    planned_start: Time | None = None
    """The caster and the start that the plan gave. The move lapses if the plan no longer gives them."""


@dataclass(frozen=True, slots=True)
class Concession:
    """A rule that a schedule declares it does not keep in full, at one operation."""

    kind: Kind
    charge: str
    step: int
    minutes: float
    """By kind: the buffer that is spent, the casting beyond its standard (negative if faster), the postponement of the
    cast, the wait over its limit, the castings that pass it in a swap, or the gap or the stop before the charge. It is
    0 for the charge from which a cast goes on on another caster. It is also the passage over its limit, or the time for
    which the charge would have to wait for a ladle."""


@dataclass(frozen=True, slots=True)
class Change:
    """A step that a replan moved to another machine or time."""

    before: Operation
    after: Operation


@dataclass(frozen=True)
class Schedule:
    """The operations, and the uncertainty they are meant to survive."""

    operations: Sequence[Operation]
    _: KW_ONLY
    gamma: float = GAMMA
    deviation: float = DEVIATION
    delays: Sequence[Delay] = ()
    now: Time | None = None
    """The time of the latest replan."""
    downtime: Sequence[Downtime] = ()
    """Downtime reported since the plan was made."""
    risk: float | None = None
    """The break rate that it was made for, which a replan keeps."""
    concessions: Sequence[Concession] = ()
    pins: Sequence[Pin] = ()
    rerouted: Sequence[str] = ()
    """The charges that the plant has taken off their routes. Their operations show how they went."""
    displaced: Sequence[str] = ()
    """The charges that are not cast where the plan has them. Their castings show their casts and their order."""
    unplanned: Sequence[Operation] = ()
    """Reported steps that are in no cast: those of heats that the plan lacks, and castings that were given up."""
    moves: Sequence[Move] = ()
    """The casts that were moved. Any `delays` count from where these put them."""
    window: float | None = None
    """If the casts were free to move: by how many minutes, for those with a start and no window of their own."""
    kept: Sequence[str] = ()
    """The charges that have begun, and that the plan no longer has. Their operations show their routes and places."""
    still_down: Sequence[str] = ()
    """The machines that are down until further notice. The end of their last `downtime` only stands in for that."""
    _sources: tuple[str, ...] = field(default=(), compare=False)
    _plan: ClassVar[Plan | None] = None
    """Set on a schedule that comes with its plan. It is no field, so an edited copy does not inherit it."""
    _made_for: ClassVar[tuple[str, str] | None] = None
    """Set by a replan, and not inherited either: the digests of its plan and of its options."""

    def __post_init__(self) -> None:
        freeze(self, "operations", "delays", "downtime", "unplanned")
        object.__setattr__(self, "pins", tuple(sorted(self.pins, key=lambda pin: (pin.charge, str(pin.step)))))
        object.__setattr__(self, "moves", tuple(sorted(self.moves, key=lambda move: move.cast)))
        for name in ("rerouted", "displaced", "kept", "still_down"):
            object.__setattr__(self, name, tuple(sorted(getattr(self, name))))
        object.__setattr__(
            self, "concessions", tuple(sorted(self.concessions, key=lambda c: (c.charge, c.step, c.kind)))
        )

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.operations)} operations, gamma {self.gamma}>"

    def to_frame(self) -> pd.DataFrame:
        """A data frame with a row per operation, which `read_schedule` reads back.

        A schedule that was solved, or read with its plan, also has each step's `buffer` and the `wait` after it.
        """
        from sccs_fast.export.notebook import schedule_frame

        return schedule_frame(self)
