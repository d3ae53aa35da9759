"""What earlier releases made still loads, and means the same."""

import hashlib
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
from sccs_fast.io.plan_document import from_plan

PICKLE = Path(__file__).parent / "data" / "objects-1.pickle"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(PICKLE.read_bytes())


def test_pickles_load_in_a_fresh_process(python):
    process = python("-c", f"import pickle; print(pickle.load(open({str(PICKLE)!r}, 'rb'))['solved'].status)")
    assert process.communicate() == ("optimal\n", "")


def test_a_pickled_plan_is_whole(stored):
    plan = stored["plan"]
    assert plan == replace(plan) == sf.generate(6, 2, style="works", start=plan.earliest_start)
    assert sf.solve(plan).objective == stored["solved"].objective == stored["verdict"].objective


@pytest.mark.parametrize("name", ["solved", "delayed", "genetic", "replanned"])
def test_a_pickled_result_can_be_checked_and_written(stored, name, here):
    result = stored[name]
    assert sf.check(result.plan, result.schedule).objective == result.objective
    assert result.status in result.summary()
    for path in ("result.json", "result.xlsx"):
        result.write(path)
        assert sf.check(result.plan, sf.read_schedule(path, result.plan))
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_other_pickled_objects_work(stored):
    assert stored["functions"] == [sf.solve, sf.check, sf.replan, sf.generate, sf.simulate]
    assert "no schedule exists" in stored["infeasible"].summary()
    assert stored["risk"].to_dict()["scenarios"] == 20
    assert "Mean waiting" in stored["risk"].summary()
    assert (str(stored["error"]), replace(stored["actual"]).step) == ("bad", 1)


@pytest.mark.parametrize(
    ("charges", "casts", "style", "seed", "digest"),
    [
        (24, None, "paper", 0, "362887a24f69ef27"),
        (187, None, "paper", 3, "9372429999a3a0ab"),
        (72, 5, "tight", 1, "3e3c22e4d0313145"),
        (120, None, "works", 2, "c1ee01f211b88aff"),
    ],
)
def test_generate_gives_the_same_plans(charges, casts, style, seed, digest):
    document = from_plan(sf.generate(charges, casts, style=style, seed=seed))
    assert hashlib.sha256(json.dumps(document).encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("name", "label", "release"),
    [("sweep-1.csv", "=a", "0.1.0"), *((f"sweep-{n}.csv", "a", f"0.{n}.0") for n in (2, 3, 4))],
)
def test_a_sweeps_table_goes_on_where_it_stopped(here, name, label, release):
    shutil.copy(PICKLE.with_name(name), "runs.csv")
    before = pd.read_csv("runs.csv")
    with ThreadPoolExecutor(1) as executor:
        options = {"solvers": ["search", "hega"], "settings": {"generations": 5}, "executor": executor}
        after = sf.sweep({label: sf.generate(6, 2)}, seeds=2, output="runs.csv", **options)
    assert list(after["release"]) == [release, sf.__version__] * 2
    pd.testing.assert_frame_equal(pd.read_csv("runs.csv")[:2][before.columns], before)


@pytest.fixture(scope="module")
def second():
    return pickle.loads(PICKLE.with_name("objects-2.pickle").read_bytes())


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_second_releases_files_open_whole(second, suffix):
    plan = sf.read_plan(PICKLE.with_name(f"plan-2.{suffix}"))
    assert plan == second["plan"]
    for name, result in (("risk-2", second["solved"]), ("rescue-2", second["rescued"])):
        schedule = sf.read_schedule(PICKLE.with_name(f"{name}.{suffix}"), plan)
        assert (schedule, sf.check(plan, schedule).objective) == (result.schedule, result.objective)


@pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
def test_the_second_releases_pickles_work(second, here):
    names = ["solve", "replan", "generate", "simulate", "fit", "sweep", "price_of_robustness", "write_milp"]
    assert second["functions"] == [getattr(sf, name) for name in [*names, "read_plan", "read_actuals", "write_plan"]]
    assert "Break rate" in second["risk"].summary()
    rescued = second["rescued"]
    rescued.write("report.html")
    assert "cast C01 breaks" in rescued.summary()
    assert sf.replan(second["plan"], rescued.schedule, rescued.schedule.now, [second["actual"]], rescue=True).schedule


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_files_of_a_shift_open_whole(suffix):
    third = pickle.loads(PICKLE.with_name("objects-3.pickle").read_bytes())
    plan, rescued = sf.read_plan(PICKLE.with_name(f"plan-3.{suffix}")), third["rescued"]
    schedule = sf.read_schedule(PICKLE.with_name(f"shift-3.{suffix}"), plan)
    assert (plan, schedule, sf.check(plan, schedule).objective) == (third["plan"], rescued.schedule, rescued.objective)
    assert (schedule.pins, len(schedule.unplanned)) == ((third["pin"],), 1)
    assert [op.assumed for op in schedule.operations] == [op.assumed for op in rescued.schedule.operations]
    assert rescued.status in rescued.summary()


@pytest.mark.parametrize(("plan_suffix", "suffix"), [("json", "json"), ("json", "csv"), ("xlsx", "xlsx")])
def test_the_files_of_moved_casts_open_whole(plan_suffix, suffix):
    fourth = pickle.loads(PICKLE.with_name("objects-4.pickle").read_bytes())
    plan, moved = sf.read_plan(PICKLE.with_name(f"due-4.{plan_suffix}")), fourth["moved"]
    schedule = sf.read_schedule(PICKLE.with_name(f"moved-4.{suffix}"), plan)
    assert (plan, schedule, sf.check(plan, schedule).objective) == (fourth["plan"], moved.schedule, moved.objective)
    assert schedule.moves and "Cost bound" in moved.summary()


@pytest.mark.parametrize(("plan_suffix", "suffix"), [("json", "json"), ("csv", "csv"), ("xlsx", "xlsx")])
def test_the_files_of_a_shop_with_a_time_zone_and_holding_open_whole(plan_suffix, suffix):
    fifth = pickle.loads(PICKLE.with_name("objects-5.pickle").read_bytes())
    plan = sf.read_plan(PICKLE.with_name(f"zoned-5.{plan_suffix}"))
    schedule = sf.read_schedule(PICKLE.with_name(f"night-5.{suffix}"), plan)
    assert (plan, schedule) == (fifth["solved"].plan, fifth["solved"].schedule)
    assert (plan.time_zone, plan.stages[1].holds) == ("Europe/Berlin", True)
    assert "from furnace to caster" in fifth["solved"].summary()


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_files_of_a_schedule_with_a_baseline_open_whole(suffix):
    sixth = pickle.loads(PICKLE.with_name("objects-6.pickle").read_bytes())
    schedule, stored = (
        sf.read_schedule(PICKLE.with_name(f"baseline-6.{suffix}"), sixth["plan"]),
        sixth["replanned"].schedule,
    )
    assert (schedule, [op.baseline for op in schedule.operations]) == (
        stored,
        [op.baseline for op in stored.operations],
    )
    assert any(op.baseline for op in schedule.operations)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_files_of_a_schedule_with_kept_heats_open_whole(suffix):
    seventh = pickle.loads(PICKLE.with_name("objects-7.pickle").read_bytes())
    schedule = sf.read_schedule(PICKLE.with_name(f"kept-7.{suffix}"), seventh["plan"])
    assert (schedule, schedule.kept) == (seventh["replanned"].schedule, ("H1", "H2"))
    assert sf.check(seventh["plan"], schedule)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_files_of_a_stage_that_keeps_its_machines_and_of_a_swap_open_whole(suffix):
    eighth = pickle.loads(PICKLE.with_name("objects-8.pickle").read_bytes())
    plan = sf.read_plan(PICKLE.with_name(f"keep-8.{suffix}"))
    schedule = sf.read_schedule(PICKLE.with_name(f"swap-8.{suffix}"), plan)
    stored = eighth["replanned"].schedule
    assert (plan, set(schedule.operations)) == (eighth["plan"], set(stored.operations))
    assert replace(schedule, operations=()) == replace(stored, operations=())
    assert (plan.stages[0].keep, schedule.still_down) == (True, ("LF2",))
    assert "swap" in [each.kind for each in schedule.concessions] and sf.check(plan, schedule)


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_the_files_of_the_ladle_rules_open_whole(suffix):
    ninth = pickle.loads(PICKLE.with_name("objects-9.pickle").read_bytes())
    plan = sf.read_plan(PICKLE.with_name(f"ladles-9.{suffix}"))
    schedule = sf.read_schedule(PICKLE.with_name(f"passage-9.{suffix}"), plan)
    assert (plan, schedule.concessions) == (ninth["plan"], ninth["replanned"].schedule.concessions)
    assert (plan.ladles, plan.max_passage, plan.grades[0].max_passage) == (sf.Ladles(5, 20, 5), 40, 70)
    assert "passage" in [each.kind for each in schedule.concessions] and sf.check(plan, schedule)
