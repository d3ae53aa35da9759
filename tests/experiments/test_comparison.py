from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sccs_fast as sf

from tests.plans import small_plan


def table(values, **columns):
    """`values` has each solver's `f'` for the seeds of one plan. Its objective is 10 less."""
    rows = [(solver, seed, value) for solver, own in values.items() for seed, value in enumerate(own)]
    frame = pd.DataFrame(rows, columns=["solver", "seed", "f_prime"]).astype({"f_prime": float})
    usual = {"plan": "P", "objective": frame["f_prime"] - 10, "lower_bound": np.nan, "seconds": 1.0}
    return frame.assign(**usual | columns)


def swept(plans, **grid):
    with ThreadPoolExecutor(1) as executor:
        return sf.sweep(plans, executor=executor, **grid)


def test_the_figures_are_those_of_the_textbook():
    """Each solver beats the next in all 8 blocks, so chi-squared is 8 * (3 - 1), and Wilcoxon's p is 2 / 2^8."""
    steps = np.arange(8)
    found = sf.compare(table({"c": 120 + 3 * steps, "a": 100 + steps, "b": 110 + 2 * steps}, lower_bound=45))
    assert (list(found.solvers["solver"]), list(found.solvers["mean_rank"])) == (["a", "b", "c"], [1, 2, 3])
    assert list(found.solvers["prd"]) == pytest.approx([3.5, 17, 30.5])
    assert found.solvers["to_bound"][0] == pytest.approx(np.mean(100 * (1 - 45 / (90 + steps))))
    assert (found.measure, found.blocks, found.friedman) == ("f_prime", 8, pytest.approx((16, np.exp(-8))))
    assert list(found.pairs.iloc[0]) == ["a", "b", 8, 0, 0, pytest.approx(2 / 256), pytest.approx(6 / 256)]


def test_holms_correction_steps_down():
    """The exact p of 6 pairs is 2 / 64 if all agree, and 4 / 64 if only the closest disagrees."""
    a = np.arange(100, 106)
    pairs = sf.compare(table({"a": a, "b": a + np.array([-1, 2, 3, 4, 5, 6]), "c": a + np.arange(20, 80, 10)})).pairs
    assert list(64 * pairs["p"]) == pytest.approx([4, 2, 2])
    assert list(64 * pairs["p_holm"]) == pytest.approx([6, 6, 6])


def test_a_run_without_a_schedule_ranks_last_and_ties_prove_nothing():
    found = sf.compare(table({"lucky": [50, None, None], "steady": [500, 500, 500], "twin": [500, 500, 500]}))
    assert list(found.solvers["solver"]) == ["steady", "twin", "lucky"]
    assert list(found.solvers["solved"]) == [3, 3, 1]
    assert list(found.pairs.iloc[0][2:]) == [0, 3, 0, 1, 1]
    assert sf.compare(table({name: [0, 0] for name in "abc"})).friedman.p == 1


def test_runs_meet_only_those_of_their_plan_and_rules():
    runs = swept([sf.generate(11), sf.generate(18)], solvers=["ros", "search"], seeds=2, settings={"gamma": [0, 2]})
    found = sf.compare(runs)
    search, ros = (found.solvers.set_index("solver").loc[name] for name in ("search", "ros"))
    assert (found.measure, found.blocks, sf.compare(runs, pair_by="plan").blocks) == ("objective", 8, 4)
    assert (search["prd"], search["to_bound"], found.friedman) == (pytest.approx(0), pytest.approx(0), None)
    assert 0 <= ros["to_bound"] <= ros["prd"] < 10


@pytest.mark.parametrize("suffix", [".csv", ".tex", ".png", ".svg", ".pdf"])
def test_every_output_keeps_names_as_text_whatever_has_failed(here, suffix):
    solvers = {"_a$b$%": lambda decoder, rng: decoder.evaluate(decoder.sample(9, rng)), "hega": "hega"}
    solvers |= {"broken": lambda decoder, rng: 1 / 0}
    runs = swept([sf.generate(11), small_plan(earliest_start=150)], solvers=solvers, settings={"generations": 3})
    for name, rows in (("all", runs), ("failed", runs[runs["objective"].isna()])):
        sf.compare(rows).write(name + suffix)
    marks = {".csv": b"_a$b$%", ".tex": rb"\_a\$b\$\%", ".png": b"PNG", ".svg": b"_a$b$%", ".pdf": b"%PDF"}
    assert marks[suffix] in Path("all" + suffix).read_bytes()
    assert Path("failed" + suffix).stat().st_size


def test_a_table_of_an_earlier_release_is_compared_and_another_is_refused(here):
    old = sf.compare(pd.read_csv(Path(__file__).parents[1] / "data" / "sweep-1.csv"))
    old.write("old.png")
    assert old.solvers["runs"].sum() == 2
    for bad, words in ((pd.DataFrame({"a": [1]}), "no column plan"), ("runs.csv", "data frame"), (table({}), "no run")):
        with pytest.raises(sf.InputError, match=words):
            sf.compare(bad)
