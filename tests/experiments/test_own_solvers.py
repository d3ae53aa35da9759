"""Sweeps with solvers that users have written."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
from distributed import LocalCluster
from sccs_fast.experiments.sweep.own_solvers import solvers_by_name

from tests.experiments.test_sweep import same
from tests.platforms import needs_dask

PLAN = sf.generate(11)
MODULE = """
import functools
import numpy as np
from scipy.stats import qmc
import helpers

SIZE, NAMES, WEIGHTS = 10, {"a", "b", "c"}, np.ones(3)

class Step:
    def size(self):
        return 1

@functools.cache
def more():
    return 0

def mine(decoder, rng, extra=0):
    assert NAMES and WEIGHTS.all() and qmc
    while True:
        decoder.evaluate(decoder.sample(SIZE + Step().size() + more() + helpers.some() + extra, rng))
"""
HELPERS = "def some():\n    return 2\n"
SWEEP = 'plans = [{charges = 11}]\nsolvers = ["hega", "mine:mine"]\nseeds = 2\n[settings]\nevaluations = 300\n'


def sampling(decoder, rng, count=20):
    while True:
        decoder.evaluate(decoder.sample(count, rng))


def test_each_row_is_the_run_that_solve_gives_and_a_bad_solver_stops_nothing_else():
    def raising(decoder, rng):
        return {}["key"]

    def hanging(decoder, rng):
        while True:
            pass

    def dying(decoder, rng):
        os._exit(1)

    solvers = [raising, hanging, dying, sampling, partial(sampling, count=7), sampling, "hega"]
    frame = sf.sweep([PLAN], solvers=solvers, settings={"evaluations": 250, "time_limit": 1}, workers=2)
    assert list(frame["solver"]) == ["raising", "hanging", "dying", "sampling", "sampling (2)", "hega"]
    assert list(frame["status"]) == ["error"] * 3 + ["feasible"] * 3
    assert frame["error"][0].startswith("KeyError('key') in raising, line ")
    assert "overran its time limit" in frame["error"][1]
    assert (list(frame["evaluations"]), list(frame["evaluated"][3:])) == ([250] * 6, [250, 250, 200])
    assert frame["f_prime"][3] == pytest.approx(sf.solve(PLAN, solver=sampling, evaluations=250).f_prime)


def test_names_are_given_by_a_dict_and_ours_stay_ours():
    def hega(decoder, rng):
        pass

    assert list(solvers_by_name({"=small": partial(sampling, count=3), "hega": "hega"}, None)) == ["=small", "hega"]
    assert list(solvers_by_name([hega, "hega"], None)) == ["hega (own)", "hega"]
    for bad in ({"hega": sampling}, {"GA": "hega"}):
        with pytest.raises(sf.InputError, match="keep their own names"):
            solvers_by_name(bad, None)
    with pytest.raises(sf.InputError, match="solver sampling: it cannot be sent to a worker"):
        solvers_by_name([partial(sampling, count=threading.Lock())], None)


def write_study(module=MODULE, helpers=HELPERS):
    Path("study").mkdir(exist_ok=True)
    for name, text in (("mine.py", module), ("helpers.py", helpers), ("runs.toml", SWEEP)):
        Path("study", name).write_text(text, "utf-8")


def test_the_digest_follows_the_code_and_all_that_it_uses_but_no_comment(python):
    def digest(*edit):
        write_study(*(text.replace(*edit) if edit else text for text in (MODULE, HELPERS)))
        imports = "from pathlib import Path; from sccs_fast.experiments.sweep.own_solvers import solvers_by_name"
        code = f"{imports}; print(solvers_by_name('mine:mine', Path('study'))['mine:mine'].digest)"
        out, err = python("-B", "-c", code).communicate()
        assert not err
        return out

    edits = [
        ("= 10,", "= 11,"),
        ('"c"', '"d"'),
        ("ones(3)", "ones(4)"),
        ("return 1", "return 3"),
        ("return 0", "return 3"),
    ]
    edits += [("return 2", "return 3"), ("extra=0", "extra=1"), ("+ extra", "- extra")]
    first = digest()
    assert digest("\ndef ", "\n# A comment.\n\ndef ") == first
    assert len({first, *(digest(*edit) for edit in edits)}) == 1 + len(edits)


def test_a_sweep_file_resumes_and_runs_an_edited_solver_again(python):
    def sweep():
        out, err = python("-B", "-m", "sccs_fast", "sweep", "study/runs.toml").communicate()
        return pd.read_csv("study/runs.csv").set_index(["solver", "seed"]).sort_index(), out, err

    write_study()
    first, out, _ = sweep()
    assert list(first["status"]) == ["feasible"] * 4
    assert "Wilcoxon" in out
    assert list(pd.read_csv("study/runs.pairs.csv")[["wins", "ties", "losses"]].sum(axis=1)) == [2]
    assert Path("study/runs.solvers.png").read_bytes().startswith(b"\x89PNG")
    write_study(helpers=HELPERS.replace("2", "30"))
    second, _, err = sweep()
    assert "2 rows moved to runs.stale.csv" in err
    pd.testing.assert_frame_equal(second.loc["hega"], first.loc["hega"])
    assert set(second.loc["mine:mine", "run"]).isdisjoint(first["run"])


@needs_dask
def test_a_cluster_runs_a_solver_whose_module_its_workers_lack(here, monkeypatch):
    write_study(MODULE.replace("@functools.cache\n", ""))
    grid = {"solvers": ["mine:mine", "hega"], "seeds": 2, "settings": {"evaluations": 300}}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.syspath_prepend(here / "study")
        frame = sf.sweep([PLAN], **grid, executor=cluster.scheduler_address)
    assert list(frame["status"]) == ["feasible"] * 4
    with ThreadPoolExecutor(1) as executor:
        same(frame, sf.sweep([PLAN], **grid, executor=executor))
