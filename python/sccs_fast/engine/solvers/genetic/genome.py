"""The layout of a chromosome, and what a backend says of a generation."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sccs_fast.engine.problem import Problem

Ints = NDArray[np.int64]
Reals = NDArray[np.float64]
Picks = NDArray[np.uint8]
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
        self.ceilings = np.array(z + mu if problem.gamma else [], dtype=np.float64)
        self.key = int(rng.integers(2**64, dtype=np.uint64))
        """The key of the random numbers that the backend works out."""

    def first_duals(self) -> Reals:
        return self.rng.random((self.size, len(self.ceilings))) * self.ceilings
