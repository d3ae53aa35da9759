import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest
import sccs_fast as sf
from distributed import Client, LocalCluster
from sccs_fast.engine.settings import Settings
from sccs_fast.experiments.paper.reproduce import reproduce
from sccs_fast.experiments.sweep.file import read_sweep
from sccs_fast.experiments.sweep.grid import Grid, batches, perform
from sccs_fast.experiments.sweep.run import subjects_of
from sccs_fast.planning.in_step import run_in_step
from sccs_fast.planning.pipeline import Request

from tests.plans import random_case, small_plan
from tests.platforms import needs_dask, not_on_windows

GRID = {"solvers": ["hega", "search"], "seeds": 3, "settings": {"gamma": [0, 2], "generations": 5}}
LONG = 'plans = [{charges = 24}]\nsolvers = "hega"\nseeds = 60\n[settings]\ngenerations = 300\n'


def same(a, b):
    pd.testing.assert_frame_equal(a.drop(columns="seconds"), b.drop(columns="seconds"))


def rows_on_disk(path):
    return Path(path).read_bytes().count(b"\n") - 1 if Path(path).exists() else 0


def wait_for(condition):
    while not condition():
        time.sleep(0.01)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


def test_each_row_is_the_run_that_solve_gives(threads):
    plan = sf.generate(11)
    frame = sf.sweep({"=A": plan, "007": small_plan()}, **GRID)
    assert (len(frame), list(frame["plan"].unique())) == (24, ["=A", "007"])
    [objective] = frame.query("plan == '=A' and solver == 'hega' and gamma == 2 and seed == 1")["objective"]
    assert objective == sf.solve(plan, solver="hega", seed=1, generations=5).objective
    same(frame, sf.sweep({"=A": plan, "007": small_plan()}, **GRID, executor=threads))


def test_a_failed_run_is_a_row(here, threads):
    Path("bad.json").write_text("{", "utf-8")
    frame = sf.sweep(["bad.json", small_plan(earliest_start=150), small_plan()], executor=threads)
    assert list(frame["status"]) == ["error", "infeasible", "optimal"]
    assert "not valid JSON" in frame["error"][0]


def test_a_changed_plan_or_setting_is_noticed_and_no_row_is_lost(here, threads):
    def sweep(plan, gamma):
        return sf.sweep([plan], settings={"gamma": [0, gamma]}, output="runs.csv", executor=threads)

    first = sweep(small_plan(), 2)
    with pytest.warns(sf.InputWarning, match="1 row moved to runs.stale.csv"):
        second = sweep(small_plan(), 0.5)
    assert (list(second["objective"]), second["seconds"][0]) == ([0, 8], first["seconds"][0])
    with pytest.warns(sf.InputWarning, match="2 rows moved"):
        assert set(sweep(small_plan(earliest_start=150), 2)["status"]) == {"infeasible"}
    with pytest.warns(sf.InputWarning):
        pd.testing.assert_frame_equal(sweep(small_plan(), 2), first)


def test_a_row_cut_short_is_run_again_and_another_file_is_left_alone(here, threads):
    whole = sf.sweep([small_plan()], seeds=3, output="runs.csv", executor=threads)
    os.truncate("runs.csv", Path("runs.csv").stat().st_size - 9)
    same(whole, sf.sweep([small_plan()], seeds=3, output="runs.csv", executor=threads))
    Path("mine.csv").write_text("a,b\n", "utf-8")
    with pytest.raises(sf.InputError, match="left alone"):
        sf.sweep([small_plan()], output="mine.csv", executor=threads)
    assert Path("mine.csv").read_text("utf-8") == "a,b\n"


@pytest.mark.parametrize(
    "stop", ["kill", pytest.param("Ctrl-C", marks=not_on_windows("Ctrl-C cannot be sent to one process"))]
)
def test_a_killed_sweep_goes_on(python, stop):
    Path("long.toml").write_text(LONG, "utf-8")
    first = python("-m", "sccs_fast", "sweep", "long.toml", "--workers", 2)
    wait_for(lambda: rows_on_disk("long.csv") >= 3)
    with pytest.raises(sf.InputError, match="another sweep"):
        sf.sweep([small_plan()], output="long.csv")
    workers = psutil.Process(first.pid).children()
    if stop == "kill":
        first.kill()
        assert first.wait() != 0
    else:
        first.send_signal(signal.SIGINT)
        assert first.wait() == 130
    wait_for(lambda: not any(worker.is_running() and worker.status() != "zombie" for worker in workers))
    saved = Path("long.csv").read_bytes()
    assert rows_on_disk("long.csv") < 60

    assert python("-m", "sccs_fast", "sweep", "long.toml").wait() == 0
    assert Path("long.csv").read_bytes().startswith(saved)
    assert sorted(pd.read_csv("long.csv")["seed"]) == list(range(60))
    assert list(pd.read_csv("long.summary.csv")["solved"]) == [60]
    assert Path("long.png").read_bytes().startswith(b"\x89PNG")


def sweep_while_killing(victim, **options):
    killed = threading.Event()

    def progress(share, best):
        if share > 0.1 and not killed.is_set():
            psutil.Process(victim()).kill()
            killed.set()

    grid = {"solvers": ["hega"], "seeds": 24, "settings": {"generations": 200}}
    frame = sf.sweep([sf.generate(24)], **grid, **options, progress=progress)
    assert killed.is_set()
    with ThreadPoolExecutor(1) as executor:
        same(frame, sf.sweep([sf.generate(24)], **grid, executor=executor))


def test_a_local_worker_that_dies_costs_no_row():
    def worker():
        commands = {child.pid: " ".join(child.cmdline()) for child in psutil.Process().children()}
        return next(pid for pid, command in commands.items() if "loky" in command and "resource_tracker" not in command)

    sweep_while_killing(worker, workers=2)


@needs_dask
def test_a_dask_cluster_gives_the_same_rows_though_a_worker_dies():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        with Client(cluster) as client:
            victim = next(iter(client.run(os.getpid).values()))
        sweep_while_killing(lambda: victim, executor=cluster.scheduler_address)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('plans = ["plan.json"]\nsolver = "hega"', "did you mean solvers"),
        ('plans = ["plan.json"]\nsolvers = ["hegga"]', "did you mean hega"),
        ('plans = ["plan.json"]\n[settings]\ngama = [1]', "did you mean gamma"),
        ('plans = ["plan.json"]\n[settings]\ngamma = [1, -1]', "gamma: -1 is negative"),
        ('plans = ["*.xlsx"]', "no file matches"),
        ('plans = ["plan.json"]\nseeds = []', "no seed"),
    ],
)
def test_a_bad_sweep_file_is_refused_before_any_run(cli, text, words):
    Path("bad.toml").write_text(text, "utf-8")
    ran = cli("sweep bad.toml")
    assert (ran.code, words in ran.err, Path("bad.csv").exists()) == (2, True, False), ran.err


def test_the_papers_tables_follow_from_the_runs(here):
    text = reproduce(here, seeds=2, generations=10, sizes=[42, 53])
    runs, table = pd.read_csv("runs.csv").query("charges == 42 and gamma == 2"), pd.read_csv("table5.csv")
    assert not table.equals(pd.read_csv("table5-rank.csv"))
    runs = runs.query("selection == 'roulette'")
    assert table["gwo"][0] == pytest.approx(
        100 * (runs.query("solver == 'gwo'")["f_prime"].mean() / runs["f_prime"].min() - 1)
    )
    assert (table["bound"] <= table["search"]).all()
    assert table["p"][:2].between(0, 1).all()
    assert (pd.read_csv("table3.csv")["M2 PRD"] > 0).all()
    assert "synthetic" in text
    assert {"figure4.png", "figure5.png", "table4.csv"} <= {path.name for path in here.iterdir()}


def test_a_pattern_passes_over_excels_lock_files(cli):
    Path("~$plan.json").write_text("locked", "utf-8")
    Path("all.toml").write_text('plans = ["*.json"]', "utf-8")
    assert [subject.label for subject in read_sweep(Path("all.toml")).grid.subjects] == ["plan"]


@pytest.mark.parametrize("solver", ["hega", "hega-p", "hega-e", "gwo", "ros"])
def test_runs_in_step_are_the_runs_that_they_are_alone(solver):
    """Among them are runs that end at once, runs that find nothing, and plans of several sizes."""
    plans = [random_case(seed, most=9)[0] for seed in range(12)] + [small_plan(), small_plan(earliest_start=150)]
    for gamma, selection in ((0, "roulette"), (0, "rank"), (2, "roulette"), (1.5, "rank")):
        shared = {"solver": solver, "gamma": gamma, "selection": selection, "population": 9, "generations": 15}
        runs = [(plan, shared | {"seed": seed, "pm1": seed / 20}) for seed, plan in enumerate(plans)]
        together = run_in_step([Request(plan, Settings(**options)) for plan, options in runs])
        for result, (plan, options) in zip(together, runs, strict=True):
            assert replace(result, seconds=0) == replace(sf.solve(plan, **options), seconds=0, history=())


def test_a_batch_has_runs_of_one_kind_and_a_run_that_fails_in_it_fails_alone():
    no_start = small_plan(casts=[replace(small_plan().casts[0], start=None)])
    grid = Grid(subjects_of([small_plan(), no_start]), ["hega", "search"], 3, {"generations": [2, 3]})
    groups = list(batches(grid, 4))
    assert sorted(map(len, groups)) == [1] * 12 + [2, 2, 4, 4]
    assert all(len({run.settings.generations for run in group}) == 1 for group in groups)
    mixed = next(group for group in groups if len(group) == 4)
    assert [record["status"] for record in perform(mixed)] == ["feasible"] * 3 + ["error"]
