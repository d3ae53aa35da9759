import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import sccs_fast as sf

from tests.plans import random_case, small_plan
from tests.platforms import not_under_qemu


def same(one, other):
    return all(np.array_equal(a, b) for a, b in zip(one, other, strict=True))


def spread_out(decoder, count, seed):
    """Uniform rows, the two bounds, and some of HEGA's first population."""
    rng = np.random.default_rng(seed)
    uniform = rng.uniform(decoder.lower, decoder.upper, (count, len(decoder.upper)))
    return np.vstack([uniform, decoder.lower, decoder.upper, decoder.sample(5, rng)])


def test_both_backends_score_alike_and_every_valid_row_is_a_checked_schedule():
    valid = repaired = 0
    for seed in range(120):
        plan, options = random_case(seed, most=12)
        options = {name: options[name] for name in ("gamma", "deviation")}
        rust, python = sf.Decoder(plan, threads=1 + seed % 3, **options), sf.Decoder(plan, backend="python", **options)
        rows = spread_out(rust, seed % 20, seed)
        assert np.array_equal(rows, spread_out(python, seed % 20, seed))
        scores = rust.evaluate(rows)
        assert same(scores, python.evaluate(rows)), seed
        assert same(scores, rust.evaluate(scores.genes)), seed
        assert (rust.history, rust.best.tolist()) == (python.history, python.best.tolist())
        result = rust.result(rust.best)
        assert replace(result, seconds=0, settings={}) == replace(python.result(rust.best), seconds=0, settings={})
        if result.schedule:
            assert sf.check(plan, result.schedule)
            assert result.objective - 1e-6 <= result.f_prime == scores.f_prime[scores.violation == 0].min()
        else:
            assert scores.violation.all() or result.status == "infeasible"
        valid, repaired = valid + bool(result.schedule), repaired + (not np.array_equal(rows, scores.genes))
    assert (valid > 40, repaired > 20) == (True, True), (valid, repaired)


@pytest.mark.parametrize("style", ["paper", "tight", "loaded", "works"])
@pytest.mark.parametrize("gamma", [0, 0.7, 2])
def test_large_plans_score_alike_on_any_number_of_threads(style, gamma):
    plan = sf.generate(187, style=style)
    one, two, python = (
        sf.Decoder(plan, gamma=gamma, deviation=1 / 11, **o)
        for o in ({"threads": 1}, {"threads": 2}, {"backend": "python"})
    )
    rows = spread_out(one, 93, 0)
    scores = one.evaluate(rows)
    assert same(scores, two.evaluate(rows))
    assert same([part[-24:] for part in scores], python.evaluate(rows[-24:]))
    assert scores.cost == pytest.approx(scores.f_prime + 10 * scores.violation)


def test_a_sample_is_hegas_first_population():
    plan = sf.generate(24)
    decoder = sf.Decoder(plan)
    scores = decoder.evaluate(decoder.sample(100, np.random.default_rng(3)))
    assert scores.f_prime.min() == sf.solve(plan, solver="hega", seed=3, generations=0).f_prime
    assert (decoder.evaluations, decoder.evaluations_left, decoder.history) == (
        100,
        None,
        [(100, scores.f_prime.min())],
    )


def test_any_real_type_and_layout_is_read_and_left_as_it_is():
    decoder = sf.Decoder(sf.generate(24, style="tight"))
    rows = np.floor(spread_out(decoder, 20, 0))
    expected, frozen = decoder.evaluate(rows), rows.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + rows.tobytes(), offset=1).reshape(rows.shape)
    layouts = [frozen, unaligned, np.asfortranarray(rows), np.repeat(rows, 2, axis=1)[:, ::2], rows.tolist()]
    for given in [*layouts, *map(rows.astype, ("f4", "f2", ">f8", "u1", "i8", "O", np.longdouble))]:
        assert same(decoder.evaluate(given), expected)
        assert np.array_equal(given, rows)
    assert not np.array_equal(expected.genes, rows)
    assert same(decoder.evaluate(rows[3]), [part[3:4] for part in expected])
    assert decoder.evaluate(rows[:0]).genes.shape == (0, rows.shape[1])
    assert decoder.evaluate(decoder.upper.astype("f4")).cost == decoder.evaluate(decoder.upper).cost


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("gene", "value", "words"),
    [
        (0, -0.1, r"genes\[17, 0\], the machine of H\w+ at BOF: -0.1 is out of its bounds, 0 to 2.0"),
        (1, 2.001, r"genes\[17, 1\], the machine of H\w+ at \w+: 2.001 is out"),
        (-1, np.nan, r"genes\[17, \d+\], mu of H\w+ at \w+: NaN"),
        (-1, np.inf, "inf is out of its bounds"),
    ],
)
def test_a_bad_gene_is_named_and_nothing_is_counted(backend, gene, value, words):
    decoder = sf.Decoder(sf.generate(11), backend=backend)
    rows = decoder.sample(20, 0)
    rows[17, gene] = value
    with pytest.raises(sf.InputError, match=words):
        decoder.evaluate(rows)
    with pytest.raises(sf.InputError, match=r"genes\[0, "):
        decoder.result(rows[17])
    assert (decoder.evaluations, decoder.best) == (0, None)


def test_other_mistakes_are_clear_errors():
    decoder = sf.Decoder(sf.generate(11))
    rows = decoder.sample(3, 0)
    for call, words in [
        (lambda: decoder.evaluate(rows.T), "transpose it"),
        (lambda: decoder.evaluate(rows[None]), "not the shape"),
        (lambda: decoder.evaluate(rows + 0j), "real numbers"),
        (lambda: decoder.evaluate([[1, 2], [3]]), "real numbers"),
        (lambda: decoder.evaluate(None), "real numbers"),
        (lambda: decoder.result(rows), "one chromosome, not 3"),
        (lambda: decoder.sample(-1), "count"),
        (lambda: decoder.sample(2, "seed"), "NumPy generator"),
        (lambda: sf.Decoder("plan.json"), "sccs_fast.Plan"),
        (lambda: sf.Decoder(small_plan(), backend="c"), "backend"),
    ]:
        with pytest.raises(sf.InputError, match=words):
            call()


def test_a_chromosome_that_breaks_a_limit_gives_no_schedule():
    decoder = sf.Decoder(small_plan(earliest_start=150))
    assert decoder.evaluate(decoder.lower).violation > 0
    assert decoder.result(decoder.lower).schedule is None


def test_threads_and_pickles_may_share_a_decoder():
    decoder = sf.Decoder(sf.generate(187))
    rows = decoder.sample(100, 0)
    with ThreadPoolExecutor(4) as pool:
        scores = list(pool.map(decoder.evaluate, [rows] * 12))
    assert decoder.evaluations == 1200
    assert all(same(each, scores[0]) for each in [*scores, pickle.loads(pickle.dumps(decoder)).evaluate(rows)])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@not_under_qemu("qemu fails an assertion of its own when a forked child starts threads")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    decoder = sf.Decoder(sf.generate(187), threads=2)
    decoder.evaluate(rows := decoder.sample(200, 0))
    child = multiprocessing.get_context("fork").Process(target=decoder.evaluate, args=[rows], daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
