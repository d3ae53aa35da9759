"""Dask clusters on the loopback address, some of which fail."""

import json
import os
import threading
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
from distributed import Client, LocalCluster

from tests.experiments.test_sweep import rows_on_disk, wait_for
from tests.plans import small_plan
from tests.platforms import needs_dask

pytestmark = needs_dask


def cluster(workers):
    return LocalCluster(
        n_workers=workers,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        threads_per_worker=1,
    )


def started(python):
    """The process of a scheduler that has one worker, and its address."""
    address = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = python("-m", "distributed.cli.dask_scheduler", *address, "--port", 0, "--scheduler-file", "s.json")
    python("-m", "distributed.cli.dask_worker", *address, "--no-nanny", "--nthreads", 1, "--scheduler-file", "s.json")
    wait_for(lambda: os.path.exists("s.json") and Path("s.json").read_text("utf-8").endswith("}"))
    return scheduler, json.loads(Path("s.json").read_text("utf-8"))["address"]


def test_a_sweep_ends_when_its_scheduler_dies(python):
    scheduler, executor = started(python)
    with pytest.raises(sf.InputError, match="is gone; the finished rows are saved"):
        sf.sweep([small_plan()], seeds=500, output="a.csv", executor=executor, progress=lambda *_: scheduler.kill())
    assert 0 < len(pd.read_csv("a.csv")) < 500


def test_the_command_says_only_that_its_scheduler_is_gone(python):
    scheduler, address = started(python)
    Path("a.toml").write_text("plans = [{charges = 11}]\nseeds = 5000", "utf-8")
    sweep = python("-m", "sccs_fast", "sweep", "a.toml", "--scheduler", address)
    wait_for(lambda: rows_on_disk("a.csv") > 3)
    scheduler.kill()
    line, *more = sweep.communicate()[1].splitlines()
    assert not more, "\n".join([line, *more])
    assert (sweep.returncode, f"the scheduler at {address} is gone" in line) == (2, True)


def test_a_cluster_with_no_workers_says_so():
    with cluster(0) as empty, pytest.warns(sf.InputWarning, match="has no workers"):
        threading.Timer(1, empty.scale, [1]).start()
        assert list(sf.sweep([small_plan()], executor=empty.scheduler_address)["status"]) == ["optimal"]


@pytest.mark.parametrize(
    ("asked", "answer", "words"),
    [
        ("run", lambda *_, workers, **__: dict.fromkeys(workers, "0.0.1"), "the worker at .* has sccs-fast 0.0.1"),
        ("run_on_scheduler", lambda *_: __import__("not_installed"), "the scheduler at .* cannot import sccs-fast"),
    ],
)
def test_a_cluster_without_this_release_is_refused(monkeypatch, asked, answer, words):
    monkeypatch.setattr(Client, asked, answer)
    with cluster(1) as other, pytest.raises(sf.InputError, match=words):
        sf.sweep([small_plan()], executor=other.scheduler_address)
