"""A plant's day: learning the shop, planning for a risk, a rescue, and the report."""

import subprocess
import sys

import pytest
import sccs_fast as sf

from tests import logs
from tests.plans import with_spread


@pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
def test_fit(benchmark, tmp_path):
    rows = logs.operations(30_000)[:100_000]
    (tmp_path / "log.csv").write_text(logs.as_csv(logs.by_operation(rows)), "utf-8")
    assert benchmark.pedantic(sf.fit, [tmp_path / "log.csv"]).stages


@pytest.mark.parametrize("charges", [120, 500, 2000])
def test_risk(benchmark, charges):
    plan = with_spread(sf.generate(charges, style="works"))
    result = benchmark.pedantic(sf.solve, [plan], {"risk": 0.02})
    assert result.outlook


@pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
def test_rescue(benchmark):
    plan = with_spread(sf.generate(120, style="works"))
    stops = [sf.Downtime(machine, 600, 720) for machine in ("BOF1", "BOF2")]
    arguments = [plan, sf.solve(plan).schedule, 600, stops]
    assert benchmark.pedantic(sf.replan, arguments, {"rescue": True}, rounds=3).schedule.concessions


@pytest.mark.parametrize("output", ["result.json", "report.html"])
def test_the_whole_command(benchmark, tmp_path, output):
    sf.write_plan(sf.generate(187), tmp_path / "plan.json")
    command = [sys.executable, "-m", "sccs_fast", "solve", "plan.json", "-o", output]
    benchmark.pedantic(subprocess.run, [command], {"cwd": tmp_path, "capture_output": True, "check": True}, rounds=7)
    assert (tmp_path / output).exists()
