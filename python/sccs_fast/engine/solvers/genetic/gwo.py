"""The grey wolf optimiser, reconstructed: a random key in [0, 1] for each gene, on HEGA's decoder."""

import numpy as np

from sccs_fast.engine import _core
from sccs_fast.engine.solvers.genetic.evolution import Evolution
from sccs_fast.engine.solvers.genetic.genome import Genome, Picks, Reals, Units

_LEADERS = 3


class _Pack:
    def __init__(self, genome: Genome, picks: Picks) -> None:
        self.genome, self.counts = genome, genome.counts.astype(np.float32)
        # The pack starts from HEGA's first population, so that neither has a head start.
        keys = (picks + genome.rng.uniform(0.01, 0.99, picks.shape)) / self.counts
        self.wolves = np.hstack([keys, genome.rng.random((genome.size, len(genome.ceilings)))]).astype(np.float32)
        self.leaders, self.costs = self.wolves[:0], np.zeros(0)

    def genes(self) -> tuple[Picks, Units]:
        return _core.wolves_as_genes(self.wolves, self.counts, self.genome.ceilings)

    def choose_leaders(self, costs: Reals) -> None:
        """The leaders are the best three of the pack and the old alpha.

        Keeping the old beta and delta too, as many descriptions do, stalls the pack at its first population.
        """
        fresh = costs.argsort(kind="stable")[:_LEADERS]
        all_costs = np.concatenate([self.costs[:1], costs[fresh]])
        best = all_costs.argsort(kind="stable")[:_LEADERS]
        self.leaders, self.costs = np.vstack([self.leaders[:1], self.wolves[fresh]])[best], all_costs[best]

    def close_in(self, reach: float) -> None:
        if self.wolves.size:
            _core.close_in(self.wolves, self.leaders, reach, int(self.genome.rng.integers(2**63)))


def hunt(runs: Evolution) -> None:
    packs = list(map(_Pack, runs.genomes, runs.populations.first_picks()))
    runs.note(runs.populations.load([pack.genes() for pack in packs]))
    for generation in runs.generations():
        for pack, costs in zip(packs, -runs.fitness, strict=True):
            pack.choose_leaders(costs)
            pack.close_in(2 * (1 - (generation - 1) / runs.settings.last_generation))
        runs.note(runs.populations.load([pack.genes() for pack in packs]))
