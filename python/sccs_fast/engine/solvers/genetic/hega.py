"""HEGA's generation loop, and the three baselines that are variations of it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.genetic.evolution import Evolution
from sccs_fast.engine.solvers.genetic.genome import Reals, Units

Rates = Callable[[Settings, float, float, float], tuple[float, float]]

_RANK_POWER = 24
"""Rank selection weights a chromosome by its rank to this power. docs/solvers.md says how it was chosen."""
_SPINS_AT_ONCE = 3000


def adaptive_rates(settings: Settings, worst: float, mean: float, best: float) -> tuple[float, float]:
    """Equations 25 and 26, from the population's fitness: cross less and mutate more once it has closed in."""
    spread = worst / best
    if spread <= settings.m1 or mean / best <= settings.m2:
        return settings.pc1, settings.pm1
    # Comparisons stand in for `min` and `max`, which would take a twentieth of a small run.
    closeness = 1 / (1 - spread) if spread < 1 else 1e12
    crossover, mutation = settings.pc1 - settings.pc2 * closeness, settings.pm1 + settings.pm2 * closeness
    floor = settings.pc_min if settings.pc_min < settings.pc1 else settings.pc1
    ceiling = settings.pm_max if settings.pm_max > settings.pm1 else settings.pm1
    return crossover if crossover > floor else floor, mutation if mutation < ceiling else ceiling


def _constant_rates(settings: Settings, worst: float, mean: float, best: float) -> tuple[float, float]:
    return 0.8, 0.05


def _spins(runs: Evolution) -> Iterator[Reals]:
    """For each generation and run, a uniform number for each child but the elite, and a last one that is not used.

    They are sorted, which makes looking them up three times as fast. The backend pairs the parents at random.
    """
    generations = max(1, _SPINS_AT_ONCE // runs.size)
    while True:
        spins = np.stack([genome.rng.random((generations, runs.size)) for genome in runs.genomes], axis=1)
        spins[..., -1] = 1
        spins.sort()
        yield from spins


def _evolve(runs: Evolution, rates: Rates, last: int | None = None, part_a: bool = True, part_b: bool = True) -> None:
    size, by_rank, count = runs.size, runs.settings.selection == "rank", len(runs.genomes)
    # The running sums of the weights: of the ranks from the worst to the best, and of each run's fitness.
    rank_wheel, wheels = (np.arange(1.0, size + 1) ** _RANK_POWER).cumsum(), np.zeros((count, size))
    parents, rows = np.zeros((count, size), dtype=np.int64), np.arange(count)[:, None] * size
    marks, totals = np.zeros((count, size)), wheels[:, -1:]
    each_run = list(zip(runs.each_settings, wheels, marks, parents, strict=True))
    for _, spins in zip(runs.generations(last), _spins(runs), strict=False):
        np.add.accumulate(runs.fitness, axis=1, out=wheels)
        if by_rank:
            ranks = rank_wheel[:-1].searchsorted(spins * rank_wheel[-1], "right")
            runs.fitness.argsort(axis=1, kind="stable").take(rows + ranks, out=parents)
        else:
            np.multiply(spins, totals, out=marks)
        chances = []
        for run, (leader, worst, best, _) in enumerate(runs.standings):
            settings, wheel, own_marks, own = each_run[run]
            if not by_rank:
                own[:] = wheel.searchsorted(own_marks)
            own[-1] = leader
            chances.append(rates(settings, worst, wheel.item(-1) / size, best))
        runs.note(runs.populations.breed(parents, chances, part_a, part_b))


def _begin(runs: Evolution, duals: Sequence[Units]) -> None:
    runs.note(runs.populations.load(list(zip(runs.populations.first_picks(), duals, strict=True))))


def _both_parts(runs: Evolution, rates: Rates) -> None:
    _begin(runs, [genome.first_duals() for genome in runs.genomes])
    _evolve(runs, rates)


def hega(runs: Evolution) -> None:
    _both_parts(runs, adaptive_rates)


def fixed_rates(runs: Evolution) -> None:
    """HEGA-P: HEGA with fixed rates of crossover and mutation."""
    _both_parts(runs, _constant_rates)


def part_by_part(runs: Evolution) -> None:
    """HEGA-E: part A for half the generations, then part B on the best A. Runs in step all have a part B, or none."""
    genomes, size = runs.genomes, runs.size
    duals = [genome.first_duals() for genome in genomes]
    # While part A evolves, all chromosomes share one part B, so that only their machines set them apart.
    _begin(runs, [np.repeat(own[:1], size, axis=0) for own in duals])
    _evolve(runs, adaptive_rates, runs.settings.last_generation // 2 if duals[0].size else None, part_b=False)
    if next(runs.generations(), None) is None:
        return
    picks = []
    for genome, ((machines, _), _, _) in zip(genomes, runs.populations.kept(), strict=True):
        steps = zip(genome.problem.steps, machines, strict=True)
        best = [[choice.machine for choice in step].index(machine) for step, machine in steps]
        picks.append(np.tile(np.array(best, dtype=np.uint8), (size, 1)))
    runs.note(runs.populations.load(list(zip(picks, duals, strict=True))))
    _evolve(runs, adaptive_rates, part_a=False)


def fixed_buffers(runs: Evolution) -> None:
    """ROS, reconstructed: fixed rates, machines only, and worst-case buffers."""
    # With z = 0, decoding raises each mu to its whole deviation.
    _begin(runs, [np.zeros((runs.size, len(genome.ceilings)), np.int32) for genome in runs.genomes])
    _evolve(runs, _constant_rates, part_b=False)
