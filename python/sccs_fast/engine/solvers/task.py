"""What every solver is given, and what it gives back."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from time import perf_counter
from typing import Any, NamedTuple, Self

from sccs_fast.engine import _core
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.settings import Settings

Progress = Callable[[float | None, float | None], object]
"""Called now and then with the share of the work that is done and the best objective, each if known."""


class Sample(NamedTuple):
    """One point of a run's convergence, in minutes. A genetic solver's objective here is `f'`."""

    seconds: float
    objective: float | None
    lower_bound: float | None = None
    generation: int | None = None


class Duals(NamedTuple):
    """A genetic solver's `f'`, `z` for each job and `mu` for each step, in ticks."""

    f_prime: float
    z: list[int]
    mu: list[int]


def cores() -> int:
    """The number of cores that this process may use, within a container's quota."""
    return _cores_at(os.getpid(), int(perf_counter()))


@lru_cache(maxsize=1)
def _cores_at(process: int, second: int) -> int:
    """Finding the quota reads several files, and one solve asks many times."""
    return _core.cores()


@dataclass(frozen=True)
class Effort:
    """What a run may spend."""

    settings: Settings
    began: float
    reserve: float = 0
    """Seconds of the time limit that are kept back for checking the schedule."""
    scale: float = 1
    """A factor on the work that the search does without a time limit."""
    progress: Progress | None = None
    patience: float | None = None
    """The share of its time after which the search gives up, unless it has found a valid schedule."""

    @property
    def threads(self) -> int:
        return self.settings.threads or cores()

    def seconds(self) -> float:
        return perf_counter() - self.began

    def seconds_left(self) -> float | None:
        """None if there is no limit. Ctrl-C leaves none, with a limit or without."""
        if interrupted():
            return 0
        limit = self.settings.time_limit
        return None if limit is None else max(0.0, limit - self.reserve - self.seconds())

    def part(self, scale: float, time: float = 0.5) -> Self:
        """The effort for one phase: `scale` times the work, in the share `time` of the time that is left."""
        left = self.seconds_left() or 0
        return replace(self, scale=self.scale * scale, reserve=self.reserve + (1 - time) * left)

    def tick(self, best: int | None) -> None:
        """Report progress by the clock."""
        if self.progress:
            limit = self.settings.time_limit
            self.progress(limit and min(1, self.seconds() / limit), None if best is None else best / MINUTE)

    def arguments(self, share: float = 1) -> dict[str, Any]:
        """The arguments for a call into the core that may take a share of the time that is left."""
        left = self.seconds_left()
        return {
            "threads": self.threads,
            "seed": self.settings.seed,
            "seconds": left and left * share,
            "effort": self.scale,
        }

    def search(
        self, problem: Problem, *, share: float = 1, start: Placement | None = None, any_valid: bool = False
    ) -> _core.Searched:
        native, tick = problem.native, None if any_valid else self.tick
        arguments = self.arguments(share)
        give_up = self.patience and arguments["seconds"] and self.patience * arguments["seconds"]
        return _core.search(native, start=start, any_valid=any_valid, give_up=give_up, tick=tick, **arguments)


class Task(NamedTuple):
    problem: Problem
    effort: Effort
    start: Placement | None = None


@dataclass(frozen=True)
class Outcome:
    placement: Placement | None = None
    """A schedule that the solver holds to be valid."""
    lower_bound: int | None = None
    optimal: bool = False
    infeasible: bool = False
    nearest: Placement | None = None
    """If there is no valid schedule, the one that breaks its limits least."""
    history: Sequence[Sample] = ()
    duals: Duals | None = None
    evaluations: int | None = None
    convergence: Sequence[tuple[int, float]] = ()
    """From a genetic solver: the chromosomes that it has scored, and its best `f'` after some counts of them."""
    off_grid: bool = False
    """Whether the plan has a schedule with times of any kind, when a resolution was asked for."""
