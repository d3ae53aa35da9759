"""What the genetic solvers share: the scored populations of some runs, their best members, and the generations.

The runs go in step, so that each NumPy call serves them all. No run depends on the others.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sccs_fast.engine import _core
from sccs_fast.engine.interrupt import unless_interrupted
from sccs_fast.engine.problem import MINUTE, Placement
from sccs_fast.engine.solvers.genetic import reference
from sccs_fast.engine.solvers.genetic.genome import Genome, Rated, Standing
from sccs_fast.engine.solvers.task import Duals, Outcome, Sample, Task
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
            self.effort.progress(len(self._past) / (self.settings.generations + 1), _minutes(self.standings[0]))

    def generations(self, last: int | None = None) -> Iterator[int]:
        """Count on to the last generation, unless there is no time for one more or every run has an `f'` of 0."""
        before = self.effort.seconds_left()
        for generation in range(len(self._past), (self.settings.generations if last is None else last) + 1):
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
        outcomes = []
        for run, (placement, violation, duals) in enumerate(self.populations.kept()):
            outcome = Outcome(history=self._history(run) if history else ())
            if violation:
                outcomes.append(replace(outcome, nearest=Placement(*placement)))
            else:
                outcome = replace(outcome, placement=Placement(*placement), duals=Duals(*duals))
                outcomes.append(replace(outcome, lower_bound=0, optimal=True) if duals[0] == 0 else outcome)
        return outcomes

    def _history(self, run: int) -> list[Sample]:
        """A run ends with an `f'` of 0, although it goes on in step with any others."""
        history = [Sample(time, _minutes(each[run]), None, number) for number, (time, each) in enumerate(self._past)]
        return history[: next((number for number, sample in enumerate(history, 1) if sample.objective == 0), None)]

    def shares(self) -> list[float]:
        """Each run's share of the time, by the work that the backend has done for it."""
        seconds = self.populations.seconds() if isinstance(self.populations, _core.Populations) else []
        total = sum(seconds)
        return [own / total for own in seconds] if total else [1 / len(self.genomes)] * len(self.genomes)


def _minutes(standing: Standing) -> float | None:
    return None if standing[3] is None else standing[3] / MINUTE
