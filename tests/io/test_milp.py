import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime

import pytest
import sccs_fast as sf
from ortools.linear_solver.python import model_builder
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.solvers.exact.model import Model

from tests.plans import STAGES, random_case


def optimum(plan, path, **options):
    """Of the exported model, or None if it is infeasible."""
    sf.write_milp(plan, path, **options)
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(path))
    solver.set_solver_specific_parameters("limits/gap = 0")
    status = solver.solve(model)
    assert status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.INFEASIBLE)
    return solver.objective_value if status == model_builder.SolveStatus.OPTIMAL else None


@pytest.mark.parametrize("seed", range(40))
def test_m2_is_never_below_our_model_and_equals_it_at_the_ends(tmp_path, seed):
    plan, options = random_case(seed, most=4, odd=False)
    for gamma in (0, options["gamma"], 6):
        ours = sf.solve(plan, solver="exact", **options | {"gamma": gamma}).objective
        paper = optimum(plan, tmp_path / "model.mps", **options | {"gamma": gamma})
        if gamma in (0, 6):
            assert paper == pytest.approx(ours, abs=2e-3)
        elif paper is not None:
            assert paper >= ours - 2e-3


def test_between_the_ends_m2_can_be_strictly_worse(tmp_path):
    """At gamma 1/2 with deviations 4 and 2, ours is 2 + 1 + 2. M2's best is z = 4: buffers of 2 and 2, and 2 more."""
    route = [sf.Step("LF", 40), sf.Step("RH", 20), sf.Step("CC", 45)]
    plan = sf.Plan(STAGES, [sf.Cast("C1", "CC1", 200, [sf.Charge("H1", route)])])
    assert sf.solve(plan, gamma=0.5).objective == 5
    assert optimum(plan, tmp_path / "model.mps", gamma=0.5) == pytest.approx(6)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK, since OR-Tools does not read CPLEX's LP format")
def test_the_lp_file_holds_the_same_model(here):
    plan = sf.generate(4, 2, style="works")
    sf.write_milp(plan, "model.lp")
    subprocess.run(["glpsol", "--lp", "model.lp", "-o", "answer.txt"], check=True, capture_output=True)
    objective = re.search(r"obj = (\S+)", (here / "answer.txt").read_text("utf-8"))[1]
    assert float(objective) == pytest.approx(optimum(plan, here / "model.mps"), abs=2e-3)


@pytest.mark.parametrize("max_wait", [30, None])
def test_a_downtime_long_past_changes_nothing(here, max_wait):
    plan = sf.generate(6, 2, start=datetime(2026, 3, 2))
    plan = replace(plan, earliest_start=None, stages=[replace(stage, max_wait=max_wait) for stage in plan.stages])
    old = replace(plan, downtime=[sf.Downtime("LF1", datetime(2000, 1, 1), datetime(2000, 1, 2))])
    sf.write_milp(plan, "plain.lp")
    sf.write_milp(old, "old.lp")
    assert (here / "old.lp").read_text("utf-8") == (here / "plain.lp").read_text("utf-8")
    domains = [str(Model(compile_plan(each, 2, 0.1)).cp.proto.variables[0]) for each in (plan, old)]
    assert domains[0] == domains[1]
