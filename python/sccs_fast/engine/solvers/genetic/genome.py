"""The layout of a chromosome, and what a backend says of a generation."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sccs_fast.engine import _core
from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.solvers.task import Duals, Outcome

GENE_UNIT: int = _core.GENE_UNIT
"""The genes of part B are whole hundredths of a second. This is that unit in ticks."""
UNITS_PER_MINUTE = MINUTE // GENE_UNIT
PENALTY = 10.0
"""What a minute of violation costs, in minutes of waiting."""
_POINTS = 24
"""The points of a run's convergence that a result keeps."""

Ints = NDArray[np.int64]
Reals = NDArray[np.float64]
Picks = NDArray[np.uint8]
Units = NDArray[np.int32]
Kept = tuple[tuple[list[int], list[int]], float, tuple[float, list[int], list[int]]]
"""A chromosome's placement, its violation, and its `f'`, `z` and `mu`."""
Standing = tuple[int, float, float, float | None]
"""A generation's best member, its lowest and its highest fitness, and the run's least valid `f'` so far."""
Rated = tuple[Reals, list[Standing]]
"""For each run, the fitness of its chromosomes and its standing."""


class Genome:
    """Part A is a pick among each step's choices. Part B is `z` for each job, then `mu` for each uncertain step."""

    def __init__(self, problem: Problem, size: int, rng: np.random.Generator) -> None:
        self.problem, self.size, self.rng = problem, size, rng
        jobs, steps = problem.jobs, problem.steps
        self.first_steps = np.cumsum([0, *(len(job.steps) for job in jobs)], dtype=np.int64)
        self.counts = np.array([len(step) for step in steps], dtype=np.int64)
        largest = [max([choice.deviation for choice in step]) for step in steps]
        z = [max(largest[first:end], default=0) for first, end in pairwise(self.first_steps.tolist())]
        mu = list(filter(None, largest))
        self.ceilings = (-(-np.array(z + mu if problem.gamma else [], dtype=np.int64) // GENE_UNIT)).astype(np.int32)
        self.key = int(rng.integers(2**64, dtype=np.uint64))
        """The key of the random numbers that the backend works out."""

    def first_duals(self) -> Units:
        duals: Units = np.rint(self.rng.random((self.size, len(self.ceilings))) * self.ceilings).astype(np.int32)
        return duals

    def upper(self) -> Reals:
        """The bounds of a chromosome as one row of reals: each step's number of machines, then part B in minutes."""
        return np.concatenate([self.counts, self.ceilings / UNITS_PER_MINUTE])

    def meaning(self, gene: int) -> str:
        """What a gene of such a row stands for."""
        charges = list(zip(self.problem.plan.charges, self.problem.jobs, strict=True))
        steps = [
            (f"{charge.name} at {step.stage}", any(choice.deviation for choice in choices))
            for charge, job in charges
            for step, choices in zip(charge.route[-1 - len(job.steps) :], job.steps, strict=False)
        ]
        machines, zs = [f"the machine of {step}" for step, _ in steps], [f"z of {each.name}" for each, _ in charges]
        return [*machines, *zs, *(f"mu of {step}" for step, is_uncertain in steps if is_uncertain)][gene]


def outcome_of(kept: Kept) -> Outcome:
    """An `f'` of 0 is optimal."""
    placement, violation, duals = kept
    if violation:
        return Outcome(nearest=Placement(*placement))
    return Outcome(Placement(*placement), 0 if duals[0] == 0 else None, duals[0] == 0, duals=Duals(*duals))


def thinned(records: Sequence[tuple[int, float]], evaluations: int) -> list[tuple[int, float]]:
    """A few of a run's pairs of evaluations and best `f'`. They are closer early on, where a run gains most."""
    marks = (evaluations * point**2 / _POINTS**2 for point in range(_POINTS + 1))
    places = {max(0, bisect_right(records, (mark, np.inf)) - 1) for mark in marks}
    return [records[place] for place in sorted(places)] if records else []
