"""The keys of sccs-plan/2: spreads, the casting range, and a cast's own setup."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sccs_fast as sf

from tests.plans import STAGES, charge, small_plan


def two_casts(start, setup):
    """The first cast ends at minute 290, and the plan's setup is 60."""
    plan = small_plan()
    return replace(plan, casts=[*plan.casts, sf.Cast("C2", "CC1", start, [charge("H3", BOF=38, CC=45)], setup)])


@pytest.mark.parametrize("solver", ["search", "hega", "exact"])
def test_a_short_setup_of_its_own_lets_a_cast_follow_sooner(solver):
    assert sf.solve(two_casts(295, 5), solver=solver, generations=10).schedule
    with pytest.raises(sf.InputError, match="the setup takes 6 min"):
        sf.solve(two_casts(295, 6), solver=solver)


@pytest.mark.parametrize(("setup", "start"), [(None, 350), (0, 290), (100, 390)])
@pytest.mark.parametrize("caster", ["CC1", None])
def test_delays_keep_a_casts_own_setup(setup, start, caster):
    plan = two_casts(280, setup)
    plan = replace(
        plan,
        stages=[*STAGES[:-1], sf.Stage("CC", ["CC1"])],
        casts=[plan.casts[0], replace(plan.casts[1], caster=caster)],
    )
    assert [delay.start for delay in sf.solve(plan, allow_delay=True).schedule.delays] == [start]


def test_the_checker_holds_a_cast_to_its_own_setup():
    schedule = sf.solve(two_casts(280, 10), allow_delay=True).schedule
    assert sf.check(two_casts(280, 10), schedule)
    assert "setup included" in sf.check(two_casts(280, 11), schedule).summary()


def test_the_milp_has_a_casts_own_setup(here):
    sf.write_milp(two_casts(400, 7), "model.lp")
    [row] = (line for line in Path("model.lp").read_text("utf-8").splitlines() if line.startswith(" c9_"))
    assert row.endswith(">= 52")  # After the start of the last charge, which takes 45.


def test_a_plan_is_written_in_the_first_version_that_holds_it(here):
    for plan, version in ((two_casts(400, None), "sccs-plan/1"), (two_casts(400, 0), "sccs-plan/2")):
        sf.write_plan(plan, "plan.json")
        assert json.loads(Path("plan.json").read_text("utf-8"))["format"] == version


def test_recorded_ratios_may_be_an_array():
    stage = replace(STAGES[0], spread=np.array([0.5, 1.5]))
    assert sf.Plan([stage, STAGES[-1]]).stages[0].spread == (0.5, 1.5)


@pytest.mark.parametrize(
    ("index", "keys", "words"),
    [
        (1, {"spread": -0.1}, "stage LF, spread: -0.1 is negative"),
        (1, {"spread": 20}, "above the limit of 2"),
        (1, {"spread": []}, "a list needs 1 to"),
        (1, {"spread": [1, "x"]}, "'x' is not a number"),
        (1, {"slower": 0.1}, "only the casting stage, CC, can have slower"),
        (3, {"spread": 0.1}, "casting has no spread"),
        (3, {"faster": 1}, "stage CC, faster: 1 is above the limit"),
    ],
)
def test_a_bad_value_is_named(index, keys, words):
    with pytest.raises(sf.InputError, match=words):
        sf.Plan([replace(stage, **keys) if at == index else stage for at, stage in enumerate(STAGES)])
