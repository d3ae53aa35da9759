"""HEGA's generation loop, and the three baselines that are variations of it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.genetic.evolution import Evolution
from sccs_fast.engine.solvers.genetic.genome import Ints, Reals
from sccs_fast.engine.solvers.task import Outcome, Task

Rates = Callable[[Settings, Reals], tuple[float, float]]

_RANK_POWER = 24
"""Rank selection weights a chromosome by its rank to this power. docs/solvers.md says how it was chosen."""


def adaptive_rates(settings: Settings, fitness: Reals) -> tuple[float, float]:
    """Equations 25 and 26: cross less and mutate more once the population has closed in."""
    best = fitness.item(fitness.argmax())  # On so short an array, this takes half the time of `max`.
    spread = fitness.item(fitness.argmin()) / best
    if spread <= settings.m1 or float(np.add.reduce(fitness)) / len(fitness) / best <= settings.m2:
        return settings.pc1, settings.pm1
    closeness = 1 / max(1 - spread, 1e-12)
    return (
        max(settings.pc1 - settings.pc2 * closeness, min(settings.pc_min, settings.pc1)),
        min(settings.pm1 + settings.pm2 * closeness, max(settings.pm_max, settings.pm1)),
    )


def _constant_rates(settings: Settings, fitness: Reals) -> tuple[float, float]:
    return 0.8, 0.05


def _rank_wheel(size: int) -> Reals:
    """The running sum of the weights, from the worst chromosome to the best."""
    return (np.arange(1.0, size + 1) ** _RANK_POWER).cumsum()


def _spin(wheel: Reals, spins: Reals) -> Ints:
    picked: Ints = wheel[:-1].searchsorted(spins * wheel[-1], side="right")
    return picked


def _evolve(run: Evolution, rates: Rates, last: int | None = None, **parts: bool) -> None:
    by_rank = _rank_wheel(run.genome.size) if run.settings.selection == "rank" else None
    for _, drawn in zip(run.generations(last), run.genome.draws(**parts), strict=False):
        fitness = 1 / run.penalised
        # The picks are independent, so neighbours in `parents` are random pairs already.
        if by_rank is None:
            parents = _spin(fitness.cumsum(), drawn.spins)
        else:
            parents = fitness.argsort(kind="stable")[_spin(by_rank, drawn.spins)]
        parents[-1] = run.leader
        crossover, mutation = rates(run.settings, fitness)
        crossed, mutated = drawn.crossing < crossover, drawn.mutating < mutation
        run.rate(run.population.breed(parents, crossed, mutated, drawn.operations))


def _both_parts(run: Evolution, rates: Rates) -> None:
    run.rate(run.population.load(run.genome.first_picks(), run.genome.first_duals()))
    _evolve(run, rates)


def _part_by_part(run: Evolution) -> None:
    genome, duals = run.genome, run.genome.first_duals()
    # While part A evolves, all chromosomes share one part B, so that only their machines set them apart.
    shared = np.repeat(duals[:1], genome.size, axis=0)
    run.rate(run.population.load(genome.first_picks(), shared))
    _evolve(run, adaptive_rates, run.settings.generations // 2 if duals.size else None, part_b=False)
    if next(run.generations(), None) is None:
        return
    (machines, _), _, _ = run.population.kept()
    steps = zip(genome.problem.steps, machines, strict=True)
    best = [[choice.machine for choice in step].index(machine) for step, machine in steps]
    run.rate(run.population.load(np.tile(np.array(best, dtype=np.uint8), (genome.size, 1)), duals))
    _evolve(run, adaptive_rates, part_a=False)


def _fixed_buffers(run: Evolution) -> None:
    # With z = 0, decoding raises each mu to its whole deviation.
    run.rate(run.population.load(run.genome.first_picks(), np.zeros_like(run.genome.first_duals())))
    _evolve(run, _constant_rates, part_b=False)


def hega(task: Task) -> Outcome:
    return Evolution(task).run(partial(_both_parts, rates=adaptive_rates))


def fixed_rates(task: Task) -> Outcome:
    """HEGA-P: HEGA with fixed rates of crossover and mutation."""
    return Evolution(task).run(partial(_both_parts, rates=_constant_rates))


def part_by_part(task: Task) -> Outcome:
    """HEGA-E: part A for half the generations, then part B on the best A."""
    return Evolution(task).run(_part_by_part)


def fixed_buffers(task: Task) -> Outcome:
    """ROS, reconstructed: fixed rates, machines only, and worst-case buffers."""
    return Evolution(task).run(_fixed_buffers)
