import os
import signal
import subprocess
import sys
from typing import NamedTuple

import pytest
import sccs_fast as sf
from sccs_fast.cli import main

from tests.plans import small_plan

os.environ["MPLBACKEND"] = "agg"  # No test opens a window.
# A shell starts a background job with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capsys):
    """Runs a command line in this process, in a folder that has plan.json."""
    sf.write_plan(small_plan(), "plan.json")

    def run(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def python(here):
    """Starts a Python process, and kills it after the test."""
    started = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
