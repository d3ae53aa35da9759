"""The population in plain Python: the readable twin of `_core.Populations` and `_core.Evaluator`."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

import numpy as np

from sccs_fast.engine.problem import NO_LIMIT, Choice
from sccs_fast.engine.solvers.genetic.draws import Draws, lots_of
from sccs_fast.engine.solvers.genetic.genome import (
    GENE_UNIT,
    PENALTY,
    UNITS_PER_MINUTE,
    Genome,
    Ints,
    Kept,
    Picks,
    Rated,
    Reals,
    Standing,
    Units,
)


@dataclass
class _Chromosome:
    picks: list[int]
    duals: list[int]
    cost: int = 0
    violation: int = 0
    starts: list[int] = field(default_factory=list)
    mu: list[int] = field(default_factory=list)


class _Locus(NamedTuple):
    choices: list[Choice]
    """Their deviations are rounded up to the unit of the genes."""
    job: int
    first: bool
    mu: int | None
    """The position of the step's `mu` in part B."""


class Population:
    def __init__(self, genome: Genome) -> None:
        self.problem = problem = genome.problem
        self.draws = Draws(genome)
        self.members: list[_Chromosome] = []
        self.aside, self.rank = _Chromosome([], []), (True, float("inf"))
        """The best chromosome so far, with whether it is invalid and its penalised `f'`."""
        self.loci: list[_Locus] = []
        # The heap gives the latest step first. An entry is the next step's start and this step's index, both
        # negated, and the next step's machine.
        self.last_steps: list[tuple[int, int, int]] = []
        position = len(problem.jobs)
        for number, job in enumerate(problem.jobs):
            for index, choices in enumerate(job.steps):
                uncertain = problem.gamma > 0 and any(choice.deviation for choice in choices)
                rounded = [c._replace(deviation=ceil(c.deviation / GENE_UNIT) * GENE_UNIT) for c in choices]
                self.loci.append(_Locus(rounded, number, index == 0, position if uncertain else None))
                position += uncertain
            if job.steps:
                self.last_steps.append((-job.pour, 1 - len(self.loci), job.caster))
        self.last_steps.sort()
        self.downtime: list[list[tuple[int, int]]] = [[] for _ in problem.machines]
        for machine, start, end in sorted(problem.downtime, key=lambda stop: -stop[2]):
            self.downtime[machine] += [(start, end)] if start < end else []

    def first_picks(self, size: int, key: int) -> Picks:
        """Section 2.2: in order of back-calculated start, ties at random, take the machine that is free first."""
        problem, steps, starts = self.problem, self.problem.steps, list[int]()
        for job in problem.jobs:
            time, following, own = job.pour, job.caster, list[int]()
            for choice, *_ in reversed(job.steps):
                time -= problem.transport[choice.machine][following] + choice.duration
                own, following = [time, *own], choice.machine
            starts += own
        picks = np.zeros((size, len(steps)), dtype=np.uint8)
        for row in range(len(picks)):
            lots = lots_of(key, row, len(steps) + len(problem.machines))
            free = [lot - 2 * NO_LIMIT for lot in lots[len(steps) :]]
            for start, _, step in sorted(zip(starts, lots, range(len(steps)), strict=False)):
                _, picks[row, step], choice = min((free[c.machine], pick, c) for pick, c in enumerate(steps[step]))
                free[choice.machine] = max(free[choice.machine], start) + choice.duration
        return picks

    def load(self, picks: Picks, duals: Units) -> None:
        self.members = list(map(_Chromosome, picks.tolist(), duals.tolist()))
        for member in self.members:
            self._decode(member)

    def breed(self, parents: list[int], crossover: float, mutation: float, part_a: bool, part_b: bool) -> None:
        """The last parent is the elite, which neither crosses nor mutates. The others are paired at random."""
        draws, words, elite = self.draws, self.draws.generation(), len(parents) - 1
        chosen = [self.members[parent] for parent in parents]
        for row in range(elite):
            other = draws.partner(words[row], row)
            chosen[row], chosen[other] = chosen[other], chosen[row]
        self.members = list(chosen)
        for row, parent in enumerate(chosen[:elite] if self.loci else ()):
            of_pair = words[row & ~1]
            has_mate = row | 1 < elite and chosen[row ^ 1] is not parent
            crosses = has_mate and draws.chances(of_pair)[0] < crossover
            mutates = draws.chances(words[row])[1] < mutation
            if not crosses and not mutates:
                continue
            child = self.members[row] = _Chromosome(parent.picks.copy(), parent.duals.copy())
            if crosses and part_a:
                cut = draws.cut(of_pair)
                child.picks[cut] = chosen[row ^ 1].picks[cut]
            if crosses and part_b:
                own, mate = draws.blend(of_pair), chosen[row ^ 1]
                child.duals = [y + round(own * (x - y)) for x, y in zip(parent.duals, mate.duals, strict=True)]
            if mutates and part_a:
                self._swap_machines(child.picks, *draws.swap(words[row]))
            if mutates and part_b and child.duals:
                position, value = draws.gene(words[row])
                child.duals[position] = value
            self._decode(child)

    def rate(self) -> tuple[list[float], Standing]:
        """Fitness is the inverse of the penalised `f'`. A valid chromosome outranks every invalid one."""
        ranks = [(m.violation > 0, m.cost + PENALTY * m.violation) for m in self.members]
        fitness, leader = [1 / max(penalised, 1) for _, penalised in ranks], ranks.index(min(ranks))
        if ranks[leader] < self.rank:
            self.aside, self.rank = self.members[leader], ranks[leader]
        return fitness, (leader, min(fitness), max(fitness), None if self.rank[0] else self.rank[1])

    def kept(self, chromosome: _Chromosome) -> Kept:
        jobs = len(self.problem.jobs)
        machines = [locus.choices[pick].machine for locus, pick in zip(self.loci, chromosome.picks, strict=True)]
        z = [value * GENE_UNIT for value in chromosome.duals[:jobs]] or [0] * jobs
        return (machines, chromosome.starts), chromosome.violation, (chromosome.cost, z, chromosome.mu)

    def _swap_machines(self, picks: list[int], a: int, b: int) -> None:
        of_a, of_b = ([choice.machine for choice in self.loci[step].choices] for step in (a, b))
        on_a, on_b = of_a[picks[a]], of_b[picks[b]]
        if on_b in of_a and on_a in of_b:
            picks[a], picks[b] = of_a.index(on_b), of_b.index(on_a)

    def _decode(self, chromosome: _Chromosome) -> None:
        """Section 2.4: time the steps backward from casting, latest first, and repair broken wait limits."""
        problem, picks, duals = self.problem, chromosome.picks, chromosome.duals
        transport, downtime = problem.transport, self.downtime
        zs = [z * GENE_UNIT for z in duals[: len(problem.jobs)]]
        # A budget is rounded up, so that no buffer is shorter than the model asks.
        budgets = [ceil(problem.gamma * z) * GENE_UNIT for z in duals[: len(problem.jobs)]]
        taken_from = [NO_LIMIT] * len(problem.machines)
        starts, mus = [0] * len(picks), [0] * len(picks)

        def place(locus: _Locus, choice: Choice, next_start: int, next_machine: int) -> tuple[int, int, int, int]:
            """Rule 1: as late as the next step and the machine allow. Gives the wait, buffer, start and mu."""
            machine, mu, buffer = choice.machine, 0, 0
            if locus.mu is not None:
                mu = max(min(duals[locus.mu] * GENE_UNIT, choice.deviation), choice.deviation - zs[locus.job])
                buffer = budgets[locus.job] + mu
            due, hold = next_start - transport[machine][next_machine], choice.duration + buffer
            start = min(due, taken_from[machine]) - hold
            for down, up in downtime[machine]:
                if start < up and down < start + hold:
                    start = down - hold
            return due - choice.duration - start, buffer, start, mu

        cost, violation, queue = sum(budgets), 0, self.last_steps.copy()
        while queue:
            next_start, step, next_machine = heapq.heappop(queue)
            next_start, step = -next_start, -step
            locus = self.loci[step]
            choice = locus.choices[picks[step]]
            wait, buffer, start, mu = place(locus, choice, next_start, next_machine)
            if wait + buffer > choice.max_wait:  # Rule 2: move to the machine with the least wait.
                for pick, other in enumerate(locus.choices):
                    moved = place(locus, other, next_start, next_machine)
                    if moved[0] < wait:
                        (wait, buffer, start, mu), choice, picks[step] = moved, other, pick
                violation += max(0, wait + buffer - choice.max_wait)
            if start < choice.earliest:
                violation += choice.earliest - start
            cost += wait + mu
            taken_from[choice.machine] = starts[step] = start
            mus[step] = mu
            if not locus.first:
                heapq.heappush(queue, (-start, 1 - step, choice.machine))
        chromosome.cost, chromosome.violation, chromosome.starts, chromosome.mu = cost, violation, starts, mus


class Populations:
    """The populations of runs that go in step."""

    def __init__(self, genomes: Sequence[Genome]) -> None:
        self.runs = list(map(Population, genomes))

    def load(self, genes: Sequence[tuple[Picks, Units]]) -> Rated:
        for run, (picks, duals) in zip(self.runs, genes, strict=True):
            run.load(picks, duals)
        return self._rated()

    def breed(self, parents: Ints, rates: Sequence[tuple[float, float]], part_a: bool, part_b: bool) -> Rated:
        for run, own, (crossover, mutation) in zip(self.runs, parents.tolist(), rates, strict=True):
            run.breed(own, crossover, mutation, part_a, part_b)
        return self._rated()

    def first_picks(self) -> list[Picks]:
        return [run.first_picks(run.draws.size, int(run.draws.key)) for run in self.runs]

    def kept(self) -> list[Kept]:
        return [run.kept(run.aside) for run in self.runs]

    def _rated(self) -> Rated:
        rated = [run.rate() for run in self.runs]
        return np.array([fitness for fitness, _ in rated]), [standing for _, standing in rated]


class Evaluator:
    """Scores rows of reals: a gene for each step, whose floor is its pick, and then part B in minutes."""

    def __init__(self, genome: Genome) -> None:
        self.population, self.counts, self.upper = Population(genome), genome.counts, genome.upper()
        self.first_picks = self.population.first_picks

    def evaluate(self, rows: Reals, repaired: Reals) -> tuple[Reals, Reals] | None:
        """Each row's `f'` and violation, unless a gene is out of bounds. A repaired gene is its pick and a half."""
        if not ((rows >= 0) & (rows <= self.upper)).all():
            return None
        given, members = self._load(rows), self.population.members
        picks = np.array([member.picks for member in members]).reshape(given.shape)
        repaired[:] = rows
        np.copyto(repaired[:, : len(self.counts)], picks + 0.5, where=picks != given)
        return np.array([m.cost for m in members], float), np.array([m.violation for m in members], float)

    def decode(self, row: Reals) -> Kept:
        self._load(row[None])
        return self.population.kept(self.population.members[0])

    def _load(self, rows: Reals) -> Picks:
        steps = len(self.counts)
        picks: Picks = np.minimum(rows[:, :steps], self.counts - 1).astype(np.uint8)
        self.population.load(picks, np.rint(rows[:, steps:] * UNITS_PER_MINUTE).astype(np.int32))
        return picks
