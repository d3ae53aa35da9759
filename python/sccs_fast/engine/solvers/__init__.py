"""The solvers. Each turns a `Task` into an `Outcome`, and is imported only when it is asked for.

The entry of a genetic solver is the algorithm that drives an `Evolution`.
"""

from collections.abc import Callable, Sequence
from pkgutil import resolve_name

from sccs_fast.engine.moving import Movable, MoveOutcome, Placed
from sccs_fast.engine.solvers.task import Effort, Outcome, Task

Mover = Callable[[Movable, list[Placed], Effort], MoveOutcome]

SOLVERS = {
    "search": "search:run",
    "hega": "genetic.hega:hega",
    "hega-p": "genetic.hega:fixed_rates",
    "hega-e": "genetic.hega:part_by_part",
    "gwo": "genetic.gwo:hunt",
    "ros": "genetic.hega:fixed_buffers",
    "exact": "exact:run",
}
MOVERS = {"search": "search:move_casts", "exact": "exact:move_casts"}
"""Those that can move casts. Each takes the casts, some starts and an effort, and gives a `MoveOutcome`."""


def is_genetic(name: str) -> bool:
    """Whether a solver works on HEGA's decoder, as every solver that a user has written does."""
    return name not in SOLVERS or SOLVERS[name].startswith("genetic.")


def load(name: str) -> Callable[[Task], Outcome]:
    if is_genetic(name):
        return lambda task: in_step(name, [task])[0][0]
    solver: Callable[[Task], Outcome] = resolve_name(f"{__name__}.{SOLVERS[name]}")
    return solver


def in_step(name: str, tasks: Sequence[Task], *, history: bool = True) -> list[tuple[Outcome, float]]:
    """Make several runs of a genetic solver at once. Each outcome comes with its run's share of the time."""
    from sccs_fast.engine.solvers.genetic.evolution import Evolution

    runs = Evolution(tasks)
    outcomes = runs.outcomes(resolve_name(f"{__name__}.{SOLVERS[name]}"), history=history)
    return list(zip(outcomes, runs.shares(), strict=True))


def load_mover(name: str) -> Mover:
    mover: Mover = resolve_name(f"{__name__}.{MOVERS[name]}")
    return mover
