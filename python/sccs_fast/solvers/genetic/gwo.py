"""The grey wolf optimiser, reconstructed: a random key in [0, 1] for each gene, on HEGA's decoder."""

import numpy as np
from numpy.typing import NDArray

from sccs_fast.solvers.genetic.evolution import Evolution
from sccs_fast.solvers.task import Outcome, Task

Keys = NDArray[np.float32]

_LEADERS = 3


def run(task: Task) -> Outcome:
    return Evolution(task).run(_hunt)


def _hunt(run: Evolution) -> None:
    genome, rng = run.genome, run.genome.rng
    steps, counts = len(genome.counts), genome.counts.astype(np.float32)
    # The pack starts from HEGA's first population, so that neither has a head start.
    keys = (genome.first_picks() + rng.uniform(0.01, 0.99, (genome.size, steps))) / counts
    wolves = np.hstack([keys, rng.random((genome.size, len(genome.ceilings)))]).astype(np.float32)
    leaders, costs = wolves[:0], np.zeros(0)

    def score() -> tuple[Keys, NDArray[np.float64]]:
        """Rate the pack. Alpha, beta and delta are the three best positions ever seen."""
        picks = np.minimum(wolves[:, :steps] * counts, counts - 1).astype(np.uint8)
        run.rate(run.population.load(picks, wolves[:, steps:] * genome.ceilings))
        fresh = run.penalised.argsort(kind="stable")[:_LEADERS]
        all_costs = np.concatenate([costs, run.penalised[fresh]])
        best = all_costs.argsort(kind="stable")[:_LEADERS]
        return np.vstack([leaders, wolves[fresh]])[best], all_costs[best]

    leaders, costs = score()
    for generation in run.generations():
        reach = 2 * (1 - (generation - 1) / run.settings.generations)
        wolves = _close_in(wolves, leaders, reach, rng)
        leaders, costs = score()


def _close_in(wolves: Keys, leaders: Keys, reach: float, rng: np.random.Generator) -> Keys:
    """The mean over the leaders of `leader - A * |C * leader - wolf|`, with |A| < reach and 0 <= C < 2."""
    total = np.zeros_like(wolves)
    for leader in leaders:
        # Drawing dominates the run time, so each 64-bit draw is cut into four numbers.
        bits = rng.bit_generator.random_raw(wolves.size // 2 + 1).view(np.uint16)
        distance = bits[: wolves.size].reshape(wolves.shape).astype(np.float32)
        distance *= leader / 2**15
        distance -= wolves
        np.abs(distance, out=distance)
        distance *= bits[-wolves.size :].view(np.int16).reshape(wolves.shape)
        total += distance
    total *= -reach / 2**15 / len(leaders)
    total += leaders.mean(axis=0)
    return np.clip(total, 0, 1, out=total)
