"""HEGA's decoder, for the algorithms of others."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from threading import Lock
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sccs_fast.engine import _core
from sccs_fast.engine.problem import MINUTE, Problem
from sccs_fast.engine.settings import make_settings
from sccs_fast.engine.solvers.genetic import reference
from sccs_fast.engine.solvers.genetic.genome import PENALTY, UNITS_PER_MINUTE, Genome, Reals, outcome_of
from sccs_fast.engine.solvers.task import Effort, Outcome, Sample
from sccs_fast.model import limits
from sccs_fast.model.arguments import require_type
from sccs_fast.model.castings import require_solvable
from sccs_fast.model.errors import Fault, InputError, note, shown
from sccs_fast.model.ladles import refuse_ladle_rules
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import DEVIATION, GAMMA
from sccs_fast.model.values import number_fault
from sccs_fast.planning.explain import casting_conflicts
from sccs_fast.planning.pipeline import Request, Solve
from sccs_fast.planning.result import Result

Backend = _core.Evaluator | reference.Evaluator


class Scores(NamedTuple):
    """What `Decoder.evaluate` gives, with an entry for each chromosome. The figures are in minutes."""

    f_prime: Reals
    violation: Reals
    """By how much the waits and starts still break their limits after repair. A valid schedule has 0."""
    cost: Reals
    """`f_prime` and ten times the violation, by which HEGA ranks."""
    genes: Reals
    """The chromosomes after repair."""


class Decoder:
    """Turns chromosomes into schedules as HEGA does, and scores them.

    A chromosome is a row of reals between `lower` and `upper`. It has a gene for each step before casting, whose floor
    chooses among the step's machines. Above gamma 0 it then has the paper's `z` and `mu`, in minutes.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        gamma: float = GAMMA,
        deviation: float = DEVIATION,
        backend: str = "rust",
        threads: int | None = None,
    ) -> None:
        require_type("plan", plan, Plan)
        settings = make_settings(solver="decoder", gamma=gamma, deviation=deviation, backend=backend, threads=threads)
        require_solvable(plan, False)
        refuse_ladle_rules(plan, "the decoder")
        if plan.resolution:
            note("the decoder does not keep to the plan's resolution; only the default solver does")
        request = Request(plan, settings)
        self._open(request, request.compile(plan), Effort(settings, perf_counter()))

    def _open(self, request: Request, problem: Problem, effort: Effort) -> None:
        self._request, self._problem, self._effort = request, problem, effort
        self._genome = genome = Genome(problem, 0, np.random.default_rng(0))
        self._upper = genome.upper()
        self._evaluations, self._records = 0, list[tuple[int, Sample]]()
        """The rows scored so far. For each better valid chromosome, that count and a point of the history."""
        self._best: tuple[tuple[bool, float], Reals | None] = ((True, np.inf), None)
        """Whether the best chromosome is invalid, its cost, and its genes."""
        self._of_process: dict[int, tuple[Lock, Backend]] = {}
        _core.load_numpy()

    def __getstate__(self) -> dict[str, Any]:
        """What lives in the core is left out, and is made again when it is needed."""
        return vars(self) | {"_of_process": {}, "_problem": replace(self._problem), "_genome": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _genome=Genome(state["_problem"], 0, np.random.default_rng(0)))

    def __repr__(self) -> str:
        return f"<Decoder: {len(self._upper)} genes, {self.evaluations} evaluations>"

    @property
    def lower(self) -> Reals:
        return np.zeros_like(self._upper)

    @property
    def upper(self) -> Reals:
        """The upper bound of each gene, which is itself valid."""
        return self._upper.copy()

    @property
    def evaluations(self) -> int:
        """The number of chromosomes that have been scored."""
        return self._evaluations

    @property
    def evaluations_left(self) -> int | None:
        """What is left of the budget in `solve` or in a sweep. A decoder that you have made has no budget, and None."""
        return None

    @property
    def best(self) -> Reals | None:
        """The best chromosome so far, after repair. A valid one outranks every invalid one."""
        return None if (genes := self._best[1]) is None else genes.copy()

    @property
    def history(self) -> Sequence[tuple[int, float]]:
        """The evaluations and the least valid `f_prime`, after each call of `evaluate` that has lowered it."""
        return [(count, sample.objective or 0.0) for count, sample in self._records]

    def sample(self, count: int, rng: np.random.Generator | int | None = None) -> Reals:
        """Chromosomes as in HEGA's first population. `rng` is a NumPy generator or a seed."""
        if cause := number_fault(count, 0, limits.GENES // max(1, len(self._problem.steps)), whole=True):
            raise InputError(Fault("count", cause))
        try:
            rng = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise InputError(f"rng must be a NumPy generator or a seed, not {shown(rng)}") from None
        genome, (lock, backend) = Genome(self._problem, int(count), rng), self._backend()
        with lock:
            picks = backend.first_picks(genome.size, genome.key)
        duals = genome.first_duals() / UNITS_PER_MINUTE
        return np.hstack([picks + rng.uniform(0.01, 0.99, picks.shape), duals])

    def evaluate(self, genes: ArrayLike) -> Scores:
        """Repair and score a matrix with a chromosome in each row. One row counts as a matrix of one row."""
        rows, (lock, backend) = self._rows(genes), self._backend()
        with lock:
            return self._scored(rows, backend)

    def result(self, genes: ArrayLike) -> Result:
        """The checked schedule of one chromosome, or why it has none. This counts as no evaluation."""
        if len(rows := self._rows(genes)) != 1:
            raise InputError(f"genes: expected one chromosome, not {len(rows)}")
        if not ((rows >= 0) & (rows <= self._upper)).all():
            raise self._out_of_bounds(rows)
        solve, problem = Solve(replace(self._request, advise=False), perf_counter()), self._problem
        lock, backend = self._backend()
        with lock:
            outcome = Outcome() if casting_conflicts(problem) else outcome_of(backend.decode(rows[0]))
        return solve.concluded(problem, outcome)

    def _backend(self) -> tuple[Lock, Backend]:
        """Each process has its own, since a forked child inherits none of its parent's threads."""
        if (process := os.getpid()) not in self._of_process:
            self._of_process.setdefault(process, (Lock(), self._new_backend(self._effort.threads)))
        return self._of_process[process]

    def _new_backend(self, threads: int) -> Backend:
        is_rust = self._effort.settings.backend == "rust"
        return _core.Evaluator(self._problem.native, threads) if is_rust else reference.Evaluator(self._genome)

    def _scored(self, rows: Reals, backend: Backend) -> Scores:
        repaired = np.empty_like(rows)
        if (ticks := backend.evaluate(rows, repaired)) is None:
            raise self._out_of_bounds(rows)
        scores = Scores(ticks[0] / MINUTE, ticks[1] / MINUTE, (ticks[0] + PENALTY * ticks[1]) / MINUTE, repaired)
        self._evaluations += len(rows)
        if len(rows):
            if scores.violation[leader := int(scores.cost.argmin())] and not scores.violation.all():
                leader = int(np.where(scores.violation, np.inf, scores.cost).argmin())
            rank = (scores.violation.item(leader) > 0, scores.cost.item(leader))
            if rank < self._best[0]:
                self._best = rank, repaired[leader].copy()
                self._records += [(self._evaluations, Sample(self._effort.seconds(), rank[1]))] * (not rank[0])
        return scores

    def _rows(self, genes: ArrayLike) -> Reals:
        try:
            given = np.asarray(genes)
            if given.dtype.kind not in "biufO" or genes is None:
                raise TypeError
            rows: Reals = np.require(given, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
        except (TypeError, ValueError):
            raise InputError(f"genes: expected a row or a matrix of real numbers, not {shown(genes)}") from None
        count = len(self._upper)
        if given.ndim not in (1, 2) or given.shape[-1] != count:
            hint = "; transpose it" * (given.ndim == 2 and len(given) == count)
            raise InputError(f"genes: expected rows of {count} genes, not the shape {given.shape}{hint}")
        if (
            given.dtype.kind == "f" and given.itemsize < rows.itemsize
        ):  # The upper bound may be rounded up in this type.
            rows = np.where(given == self._upper.astype(given.dtype), self._upper, rows)
        return np.ascontiguousarray(np.atleast_2d(rows))

    def _out_of_bounds(self, rows: Reals) -> InputError:
        row, gene = divmod(int(((rows >= 0) & (rows <= self._upper)).argmin()), len(self._upper))
        value, upper = rows.item(row, gene), self._upper.item(gene)
        cause = "NaN is not a number" if np.isnan(value) else f"{value!r} is out of its bounds, 0 to {upper!r}"
        return InputError(Fault(f"genes[{row}, {gene}], {self._genome.meaning(gene)}", cause))
