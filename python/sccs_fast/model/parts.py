"""The parts of a plan. They are plain and frozen; the `Plan` that holds them validates them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sccs_fast.model.clock import Time
from sccs_fast.model.frozen import freeze, grown

REPEATS = {"daily": 1, "weekly": 7}
"""How a downtime may repeat, with the days from one to the next."""


@grown
@dataclass(frozen=True, slots=True)
class Stage:
    """Parallel machines of one kind. A shop's last stage is casting."""

    name: str
    machines: Sequence[str]
    max_wait: float | None = None
    """The limit on the wait after this stage, in minutes."""
    uncertain: bool | None = None
    """Whether its times vary. By default they do on all stages but the first and the last."""
    spread: float | Sequence[float] | None = None
    """Real over standard time: the standard deviation of a lognormal with mean 1, or a list of recorded ratios."""
    slower: float = 0
    faster: float = 0
    """Of the casting stage: the shares of its standard time by which a charge may be cast slower or faster."""
    minutes: float | None = None
    """The standard time, for a table that gives a charge's route but no minutes."""
    cycle: float | None = None
    """Of the first stage: the minutes for which a heat holds the furnace, where tables show only its tapping."""
    holds: bool = False
    """Whether early heats are held here until their caster calls. A timed table then shows more than the treatment."""
    keep: bool = False
    """Whether each step stays on the machine that a timed plan gives it. A rescue lifts that if the machine fails."""

    def __post_init__(self) -> None:
        freeze(self, "machines", "max_wait", "spread", "slower", "faster", "minutes", "cycle")


@dataclass(frozen=True, slots=True)
class Step:
    """One visit of a charge to a stage."""

    stage: str
    minutes: float | Mapping[str, float]
    """The standard time, or the times on just those machines that may run the step."""
    deviation: float | None = None
    """How many minutes the real time may be off, instead of the solve's ratio."""
    max_wait: float | None = None
    """The limit on the wait after this step, instead of the stage's."""

    def __post_init__(self) -> None:
        freeze(self, "minutes", "deviation", "max_wait")


@grown
@dataclass(frozen=True, slots=True)
class Charge:
    """One ladle of steel. Its route ends with casting."""

    name: str
    route: Sequence[Step]
    extra: Mapping[str, str] = field(default_factory=dict)
    """Further columns, such as the grade, that are carried into the output."""
    due: Time | None = None
    """When its casting should end. It counts only where the casts may move."""
    max_passage: float | None = field(default=None, repr=False)
    """The most minutes from the end of its first step to its casting, instead of its grade's or the plan's."""

    def __post_init__(self) -> None:
        freeze(self, "route", "extra", "due", "max_passage")


@grown
@dataclass(frozen=True, slots=True)
class Cast:
    """Charges poured back to back. `solve(allow_delay=True)` fills in a caster or start that is None."""

    name: str
    caster: str | None
    start: Time | None
    charges: Sequence[Charge]
    setup: float | None = None
    """The minutes that its caster needs before it, instead of the plan's."""
    earliest: Time | None = None
    latest: Time | None = None
    """Where the casts may move, its start lies between `earliest` and `latest`."""
    casters: Sequence[str] | None = None
    """Where the casts may move, it may use any of these casters."""

    def __post_init__(self) -> None:
        freeze(self, "start", "charges", "setup", "earliest", "latest", "casters")


@dataclass(frozen=True, slots=True)
class Transport:
    """The minutes a ladle travels. Each end is a stage or a machine."""

    source: str
    target: str
    minutes: float

    def __post_init__(self) -> None:
        freeze(self, "minutes")


@grown
@dataclass(frozen=True, slots=True)
class Downtime:
    """A span in which a machine cannot work."""

    machine: str
    start: Time
    end: Time
    repeat: str | None = field(default=None, repr=False)
    """`daily` or `weekly`, if it comes again at the same time on the plant's clocks."""
    _is_repetition: bool = field(default=False, compare=False, repr=False)
    """Whether a plan has added it for one that repeats. No writer saves it."""

    def __post_init__(self) -> None:
        freeze(self, "start", "end")


@dataclass(frozen=True, slots=True)
class Ladles:
    """The fleet. A heat holds a ladle from `before_tap` minutes before its first step ends, until `turnaround`
    minutes after its casting ends."""

    count: int | None = None
    """The most that may be held at once. Without it, a result only says how many it needs."""
    turnaround: float = 0
    before_tap: float = 0

    def __post_init__(self) -> None:
        freeze(self, "count", "turnaround", "before_tap")
        if type(self.count) is float and self.count.is_integer():
            object.__setattr__(self, "count", int(self.count))


class Weights(NamedTuple):
    """What a minute costs where the casts may move. A plan's `weights` has those that differ from these."""

    waiting: float = 1
    early: float = 0
    """A minute by which a casting ends before it is due. `late` is one by which it ends after that."""
    late: float = 1
    shift: float = 1
    """A minute between a cast's start and the start that the plan gives it."""


def minutes_on(step: Step, machine: str) -> float:
    return step.minutes if isinstance(step.minutes, (int, float)) else step.minutes[machine]
