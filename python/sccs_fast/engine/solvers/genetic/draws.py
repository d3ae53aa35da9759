"""The backend's random numbers, as the Python reference takes them. `draws.rs` has the same."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from sccs_fast.engine.solvers.genetic.genome import Genome

_WORDS_PER_CHILD, _WORDS_USED = 8, 5
_RANGE = 2**32

Words = list[list[int]]
"""A child's random words, each as its two halves. A pair of children uses those of its first."""


class Draws:
    """Each number is a function of the run's key and of its own place, so that a backend may skip any of them."""

    def __init__(self, genome: Genome) -> None:
        self.key, self.size, self.drawn = np.uint64(genome.key), genome.size, 0
        self.first_steps: list[int] = genome.first_steps.tolist()
        self.ceilings: list[int] = genome.ceilings.tolist()
        stage_of = [stage.name for stage in genome.problem.plan.stages for _ in stage.machines]
        by_stage: dict[str, list[int]] = defaultdict(list)
        self.places: list[tuple[int, list[int]]] = []
        """For each step, its place among the steps of its stage, and those steps."""
        for index, step in enumerate(genome.problem.steps):
            own = by_stage[stage_of[step[0].machine]]
            self.places.append((len(own), own))
            own.append(index)

    def generation(self) -> list[Words]:
        """The words of each child of the next generation."""
        self.drawn += self.size
        words: list[Words] = _words(self.key, self.drawn - self.size, self.size, _WORDS_USED).tolist()
        return words

    def chances(self, words: Words) -> tuple[float, float]:
        """Two numbers between 0 and 1, which decide whether it crosses and whether it mutates."""
        return words[0][0] / _RANGE, words[0][1] / _RANGE

    def partner(self, words: Words, row: int) -> int:
        """The child up to this one that it changes places with, in a Fisher-Yates shuffle."""
        return _below(words[1][0], row + 1)

    def blend(self, words: Words) -> float:
        """The weight of a child's own part B in a crossover."""
        return words[1][1] / _RANGE

    def cut(self, words: Words) -> slice:
        """The steps whose machines a crossover exchanges: those of two jobs and of all between them."""
        jobs = len(self.first_steps) - 1
        one = _below(words[2][0], jobs)
        other = _another(words[2][1], one, jobs)
        return slice(self.first_steps[min(one, other)], self.first_steps[max(one, other) + 1])

    def swap(self, words: Words) -> tuple[int, int]:
        """Two steps of one stage, which swap machines in a mutation."""
        step = _below(words[3][0], len(self.places))
        place, stage = self.places[step]
        return step, stage[_another(words[3][1], place, len(stage))]

    def gene(self, words: Words) -> tuple[int, int]:
        """The gene of part B that a mutation redraws, and its new value."""
        position = _below(words[4][0], len(self.ceilings))
        return position, round(words[4][1] / _RANGE * self.ceilings[position])


def lots_of(key: int, row: int, count: int) -> list[int]:
    """The numbers that break ties in a chromosome of the first population."""
    lots: list[int] = _words(~np.uint64(key), row * count, count, 1)[:, 0, 0].tolist()
    return lots


def _words(key: np.uint64, first: int, children: int, count: int) -> NDArray[np.uint64]:
    """The first words of each of some children. They are outputs of SplitMix64 (Steele, Lea and Flood, 2014)."""
    places = np.arange(first, first + children, dtype=np.uint64)[:, None] * np.uint64(_WORDS_PER_CHILD)
    bits = key + (places + np.arange(count, dtype=np.uint64)) * np.uint64(0x9E37_79B9_7F4A_7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58_476D_1CE4_E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D0_49BB_1331_11EB)
    bits ^= bits >> np.uint64(31)
    return np.stack(np.divmod(bits, np.uint64(_RANGE)), axis=-1)


def _below(bits: int, count: int) -> int:
    return bits * count // _RANGE


def _another(bits: int, one: int, count: int) -> int:
    """A number below `count` other than `one`, unless there is no other."""
    return (one + 1 + _below(bits, count - 1)) % count
