"""HEGA on the Rust core against the Python reference: scoring a population, and whole runs."""

import pytest
import sccs_fast as sf

pytestmark = [
    pytest.mark.parametrize(("backend", "threads"), [("rust", 1), ("rust", 2), ("python", 1)]),
    pytest.mark.parametrize("charges", [42, 104, 187]),
]


def test_evaluation(benchmark, charges, backend, threads):
    decoder = sf.Decoder(sf.generate(charges), backend=backend, threads=threads)
    benchmark.group = f"256 chromosomes, {charges} charges"
    assert benchmark(decoder.evaluate, decoder.sample(256, 0)).f_prime.min() > 0


def test_whole_run(benchmark, charges, backend, threads):
    benchmark.group = f"100 x 600 at gamma 2, {charges} charges"
    options = {"solver": "hega", "backend": backend, "threads": threads}
    result = benchmark.pedantic(sf.solve, [sf.generate(charges)], options, rounds=9 if backend == "rust" else 1)
    assert result.schedule
