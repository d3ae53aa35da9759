"""What the genetic solvers share: the scored populations of some runs, their best members, and the generations.

The runs go in step, so that each NumPy call serves them all. No run depends on the others.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sccs_fast.engine import _core
from sccs_fast.engine.interrupt import unless_interrupted
from sccs_fast.engine.problem import MINUTE
from sccs_fast.engine.solvers.genetic import reference
from sccs_fast.engine.solvers.genetic.genome import Genome, Rated, Standing, outcome_of, thinned
from sccs_fast.engine.solvers.task import Outcome, Sample, Task
from sccs_fast.model import limits
from sccs_fast.model.errors import InputError


class Evolution:
    def __init__(self, tasks: Sequence[Task]) -> None:
        """The tasks may differ in their problems, seeds and rates. Progress and a time limit are the first's."""
        self.effort, self.each_settings = tasks[0].effort, [task.effort.settings for task in tasks]
        self.settings = settings = self.effort.settings
        self.size = size = settings.population
        if size * (steps := max(len(task.problem.steps) for task in tasks)) > limits.GENES:
            raise InputError(f"population: {size:,} is too large for this plan; the limit is {limits.GENES // steps:,}")
        if not 0 <= settings.last_generation <= limits.GENERATIONS:
            cause = f"less than the population of {size:,}" if settings.budget < size else "too many generations"
            raise InputError(f"evaluations: {settings.budget:,} is {cause}")
        self.genomes = [Genome(task.problem, size, np.random.default_rng(task.effort.settings.seed)) for task in tasks]
        self.populations: _core.Populations | reference.Populations
        if settings.backend == "rust":
            runs = [(genome.problem.native, genome.key) for genome in self.genomes]
            self.populations = _core.Populations(runs, size, self.effort.threads)
        else:
            self.populations = reference.Populations(self.genomes)
        self.fitness = np.zeros((0, size))
        self.standings: list[Standing] = []
        """The fitness of each run's present generation, and its standing."""
        self._past: list[tuple[float, list[Standing]]] = []
        """For each generation, when it was rated and the standings."""

    def note(self, rated: Rated) -> None:
        """Take a new generation."""
        self.fitness, self.standings = rated
        self._past.append((self.effort.seconds(), self.standings))
        if self.effort.progress:
            self.effort.progress(len(self._past) / (self.settings.last_generation + 1), _minutes(self.standings[0]))

    def generations(self, last: int | None = None) -> Iterator[int]:
        """Count on to the last generation, unless there is no time for one more or every run has an `f'` of 0."""
        before = self.effort.seconds_left()
        for generation in range(len(self._past), (self.settings.last_generation if last is None else last) + 1):
            left = self.effort.seconds_left()
            has_ended = self.standings[0][3] == 0 and all(record == 0 for *_, record in self.standings)
            if has_ended or (left is not None and 2 * left <= (before or 0)):
                return
            before = left
            yield generation

    def outcomes(self, algorithm: Callable[["Evolution"], None], *, history: bool = True) -> list[Outcome]:
        _core.load_numpy()  # It must be over before Ctrl-C can raise.
        unless_interrupted(lambda: algorithm(self))
        if not self._past:
            return [Outcome()] * len(self.genomes)
        return [self._outcome(run, outcome_of(kept), history) for run, kept in enumerate(self.populations.kept())]

    def _outcome(self, run: int, outcome: Outcome, history: bool) -> Outcome:
        """A run ends with an `f'` of 0, although it goes on in step with any others."""
        records = [standings[run][3] for _, standings in self._past]
        count = records.index(0) + 1 if outcome.optimal else len(records)
        gains = zip(range(self.size, self.size * count + 1, self.size), records, [None, *records], strict=False)
        points = [(spent, own / MINUTE) for spent, own, before in gains if own != before and own is not None]
        past = enumerate(self._past[:count] if history else ())
        return replace(
            outcome,
            history=[Sample(time, _minutes(each[run]), None, number) for number, (time, each) in past],
            evaluations=self.size * count,
            convergence=thinned(points, self.size * count),
        )

    def shares(self) -> list[float]:
        """Each run's share of the time, by the work that the backend has done for it."""
        seconds = self.populations.seconds() if isinstance(self.populations, _core.Populations) else []
        total = sum(seconds)
        return [own / total for own in seconds] if total else [1 / len(self.genomes)] * len(self.genomes)


def _minutes(standing: Standing) -> float | None:
    return None if standing[3] is None else standing[3] / MINUTE
