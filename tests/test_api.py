"""Whatever is passed to a public function, it answers or raises InputError."""

import inspect
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime

import pytest
import sccs_fast as sf

from tests import logs
from tests.plans import small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

JUNK = [None, "x", 0.5, -1, [None], {"a": 1}, object(), True, datetime(2026, 3, 2)]


def calls(here):
    plan = small_plan()
    result = sf.solve(plan)
    sf.write_plan(plan, "plan.csv")
    result.write("schedule.csv")
    (here / "actuals.csv").write_text("charge,stage,end\nH1,BOF,158\n", "utf-8")
    (here / "log.csv").write_text(logs.as_csv(logs.by_heat(logs.operations(6))), "utf-8")
    return {
        "solve": (sf.solve, {"plan": plan}),
        "check": (sf.check, {"plan": plan, "schedule": result.schedule}),
        "replan": (sf.replan, {"plan": plan, "schedule": result.schedule, "now": 130}),
        "simulate": (sf.simulate, {"plan": plan, "schedule": result.schedule, "scenarios": 9}),
        "generate": (sf.generate, {"charges": 3}),
        "fit": (sf.fit, {"log": "log.csv", "sheet": None}),
        "read_plan": (sf.read_plan, {"source": "plan.csv", "encoding": None, "date": None, "rows_to": None}),
        "read_schedule": (sf.read_schedule, {"source": "schedule.csv", "plan": plan, "sheet": None}),
        "read_actuals": (sf.read_actuals, {"source": "actuals.csv", "plan": plan, "now": 130}),
        "write_plan": (sf.write_plan, {"plan": plan, "path": "a.json"}),
        "write_milp": (sf.write_milp, {"plan": plan, "path": "a.lp"}),
        "write": (result.write, {"path": "b.json"}),
        "price": (sf.price_of_robustness, {"plan": plan, "gammas": 1, "deviations": 0.1, "scenarios": 9, "seed": 0}),
        "sweep": (sf.sweep, {"plans": [plan], "executor": ThreadPoolExecutor(1)}),
    }


def test_no_argument_gives_a_raw_error(here):
    raw = []
    for label, (function, good) in calls(here).items():
        function(**good)
        named = [p.name for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
        for name in {*named, *good} - {"executor"}:
            for junk in JUNK:
                try:
                    with suppress(sf.InputError):
                        function(**good | {name: junk})
                except Exception as error:
                    raw.append(f"{label}({name}={junk!r}): {error!r}")
    assert "\n".join(raw) == ""


def test_a_start_may_be_text():
    assert sf.generate(3, start="2026-03-02 06:00") == sf.generate(3, start=datetime(2026, 3, 2, 6))


def test_a_deviation_may_be_a_percentage(cli):
    assert "deviation 15 %" in cli("solve plan.json --deviation 15%").out
