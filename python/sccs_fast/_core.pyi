"""The Rust core. Times are ticks, except in a `Simulation`. Whatever is out of range raises `ValueError`."""

from collections.abc import Callable, Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from sccs_fast.engine.moving import MovableCast
from sccs_fast.engine.problem import Choice
from sccs_fast.engine.reschedule import Shift, Uncertainty
from sccs_fast.engine.scenarios import Visit
from sccs_fast.engine.solvers.genetic.genome import Ints, Kept, Picks, Rated, Reals, Units
from sccs_fast.model.parts import Weights

GENE_UNIT: int
MINUTE: int
NO_LIMIT: int
VERSION: str

_Placement = tuple[list[int], list[int]]

@final
class Problem:
    def __init__(
        self,
        stage: Sequence[int],
        transport: Sequence[Sequence[int]],
        downtime: Sequence[tuple[int, int, int]],
        jobs: Sequence[tuple[int, int, int, list[list[Choice]], int | None]],
        gamma: float,
    ) -> None: ...
    def anchored(self, placement: _Placement, cost: int) -> Problem: ...
    def identical_machines(self) -> list[list[int]]: ...

@final
class Populations:
    def __init__(self, runs: Sequence[tuple[Problem, int]], size: int, threads: int) -> None: ...
    def load(self, genes: Sequence[tuple[Picks, Units]]) -> Rated: ...
    def breed(self, parents: Ints, rates: Sequence[tuple[float, float]], part_a: bool, part_b: bool) -> Rated: ...
    def first_picks(self) -> list[Picks]: ...
    def kept(self) -> list[Kept]: ...
    def seconds(self) -> list[float]: ...

@final
class Evaluator:
    def __init__(self, problem: Problem, threads: int) -> None: ...
    def evaluate(self, rows: Reals, repaired: Reals) -> tuple[Reals, Reals] | None: ...
    def decode(self, row: Reals) -> Kept: ...
    def first_picks(self, size: int, key: int) -> Picks: ...

def wolves_as_genes(
    wolves: NDArray[np.float32], counts: NDArray[np.float32], ceilings: Units
) -> tuple[Picks, Units]: ...
def load_numpy() -> None: ...
def close_in(wolves: NDArray[np.float32], leaders: NDArray[np.float32], reach: float, seed: int) -> None: ...

@final
class Searched:
    placement: _Placement | None
    valid: bool
    objective: int
    bound: int
    optimal: bool
    infeasible: bool
    history: list[tuple[float, int | None, int]]

def search(
    problem: Problem,
    *,
    threads: int,
    seed: int,
    seconds: float | None = None,
    start: _Placement | None = None,
    effort: float = 1.0,
    any_valid: bool = False,
    give_up: float | None = None,
    tick: Callable[[int | None], object] | None = None,
) -> Searched: ...
def reasons(problem: Problem) -> tuple[list[int], list[tuple[list[int], int, int, int, int, list[int]]]]: ...
def least_delays(
    problem: Problem,
    casts: Sequence[tuple[int, int, int, int, int | None, int, int, float]],
    *,
    threads: int,
    seed: int,
    seconds: float | None = None,
    effort: float = 1.0,
    nearest: _Placement | None = None,
) -> tuple[tuple[list[int], _Placement] | None, int | None]: ...

_Placed = tuple[Sequence[tuple[int, int]], _Placement]

@final
class Moved:
    placed: _Placed | None
    valid: bool
    bound: float

@final
class MovableCasts:
    def __init__(self, problem: Problem, casts: Sequence[MovableCast], weights: Weights, grid: int) -> None: ...
    def without_place(self) -> list[int]: ...
    def search(
        self,
        starts: Sequence[_Placed],
        *,
        threads: int,
        seed: int,
        seconds: float | None = None,
        effort: float = 1.0,
        tick: Callable[[int | None], object] | None = None,
    ) -> Moved: ...
    def bound(self, known: float, *, threads: int, seconds: float | None = None, effort: float = 1.0) -> float: ...

@final
class Simulation:
    def __init__(
        self,
        visits: Sequence[Visit],
        ratios: Sequence[Sequence[float]],
        downtime: Sequence[Sequence[tuple[float, float]]],
        gamma: float,
    ) -> None: ...
    def run(self, draw: str, *, scenarios: int, seed: int, threads: int) -> Tally: ...

@final
class Tally:
    scenarios: int
    waiting: tuple[float, float]
    breaks: tuple[float, float]
    failures: int
    overruns: int
    delays: int
    failures_by_cast: list[int]
    late_by_visit: list[int]
    slowed: float
    def samples(self) -> NDArray[np.float64]: ...

def rescue(
    bare: Problem,
    buffered: Problem,
    shift: Shift,
    first: _Placement,
    *,
    uncertainty: Uncertainty | None,
    threads: int,
    seed: int,
    seconds: float | None = None,
    effort: float = 1.0,
) -> tuple[_Placement, list[tuple[int, int]]]: ...
def plan_for_risk(
    problem: Problem,
    template: Simulation,
    start: _Placement,
    *,
    rate: float,
    by_deviation: bool,
    grid: int,
    move_cost: int | None,
    threads: int,
    seed: int,
    seconds: float | None = None,
    effort: float = 1.0,
) -> tuple[_Placement, bool]: ...
def cores() -> int: ...
