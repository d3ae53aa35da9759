"""HEGA on the Rust core against the Python reference: scoring a population, and whole runs."""

import numpy as np
import pytest
import sccs_fast as sf
from sccs_fast import _core
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.solvers.genetic import reference
from sccs_fast.engine.solvers.genetic.genome import Genome

pytestmark = [
    pytest.mark.parametrize(("backend", "threads"), [("rust", 1), ("rust", 2), ("python", 1)]),
    pytest.mark.parametrize("charges", [42, 104, 187]),
]


def test_evaluation(benchmark, charges, backend, threads):
    problem = compile_plan(sf.generate(charges), 2, 0.1)
    genome = Genome(problem, 100, np.random.default_rng(0))
    native = _core.Populations([(problem.native, genome.key)], 100, threads)
    population = native if backend == "rust" else reference.Populations([genome])
    benchmark.group = f"100 chromosomes, {charges} charges"
    fitness, _ = benchmark(population.load, [(native.first_picks()[0], genome.first_duals())])
    assert fitness.min() > 0


def test_whole_run(benchmark, charges, backend, threads):
    benchmark.group = f"100 x 600 at gamma 2, {charges} charges"
    options = {"solver": "hega", "backend": backend, "threads": threads}
    result = benchmark.pedantic(sf.solve, [sf.generate(charges)], options, rounds=9 if backend == "rust" else 1)
    assert result.schedule
