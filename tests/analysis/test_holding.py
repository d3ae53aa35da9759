"""`fit` tells a treatment from the holding after it, and tries its shop on the log."""

import re
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest
import sccs_fast as sf
from sccs_fast.analysis.fit.shop import fit_log

from tests import logs
from tests.logs import as_csv, by_heat, by_operation, without

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]


def saved(table):
    Path("log.csv").write_text(as_csv(table), "utf-8")
    return "log.csv"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "plant",
    [
        {},
        {"pace": 0},
        {"pace": 0.07, "travel": 8},
        {"jitter": 6, "early": 10},
        {"holds": 0.6},
        {"slower": 0},
        {"treatment": 25, "early": 12, "jitter": 8},
        {"treatment": 50, "spread": 0.22},
    ],
    ids=str,
)
def test_the_treatment_is_found_under_the_holding(plant, seed):
    stage = sf.fit(saved(by_operation(logs.held(600, seed, **plant)[0]))).stages[1]
    assert (stage.name, stage.holds) == ("LF", True)
    assert stage.minutes == pytest.approx(plant.get("treatment", 35), rel=0.08)
    assert stage.spread == pytest.approx(plant.get("spread", 0.15), abs=0.05)


def test_each_grade_gets_its_own_treatment():
    grades = {"DC04": 28, "S355": 35, "X70": 48}
    shop = sf.fit(saved(by_heat(logs.held(900, treatment=grades)[0])))
    assert {grade.name: grade.route[1].minutes for grade in shop.grades} == pytest.approx(grades, rel=0.08)


def test_a_log_of_whole_minutes_without_casts_or_grades_will_do():
    rows = [[*row[:5], *(time.replace(second=0) for time in row[5:])] for row in logs.held(400)[0]]
    assert sf.fit(saved(without(by_operation(rows), "cast", "grade"))).stages[1].minutes == pytest.approx(35, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rows",
    [
        lambda seed: logs.held(500, seed, holds=0)[0],
        lambda seed: logs.held(500, seed, holds=0, early=3, jitter=1)[0],
        lambda seed: logs.operations(500, seed),
        lambda seed: logs.operations(500, seed, wait=1),
    ],
    ids=["waiting at the caster", "often late", "timed backward", "timed backward with no waiting"],
)
def test_a_log_with_no_holding_keeps_its_stays(rows, seed):
    path = saved(by_operation(rows(seed)))
    assert sf.fit(path) == sf.fit(path, plain_stays=True)


def test_the_shop_may_say_that_a_stage_holds_where_the_log_is_too_short_to_show_it():
    path = saved(by_operation(logs.held(30)[0]))
    shop = sf.fit(path)
    given = replace(shop, stages=[replace(stage, holds=stage.name == "LF") for stage in shop.stages])
    assert shop.stages[1].minutes > 50 > 43 > sf.fit(path, given).stages[1].minutes


def test_the_summary_shows_both_and_an_option_keeps_the_stays(cli):
    rows = logs.held(400)[0]
    stay = fmean((row[6] - row[5]).total_seconds() / 60 for row in rows if row[3] == "LF")
    ran = cli("fit -o times.svg", saved(by_operation(rows)))
    treatment, shown = map(float, re.search(r"LF6: ([\d.]+) min.*\n.*the stays are ([\d.]+) min", ran.out).groups())
    assert (treatment, shown) == (pytest.approx(35, rel=0.08), pytest.approx(stay, abs=0.5))
    assert "treatment" in Path("times.svg").read_text("utf-8")
    assert cli("fit log.csv --plain-stays -o shop.toml").code == 0
    assert (sf.read_plan("shop.toml").stages[1].minutes, sf.read_plan("shop.toml").stages[1].holds) == (shown, False)


@pytest.mark.parametrize("plant", [{"early": 8, "slower": 0.1}, {"early": 8, "slower": 0.1, "holds": 0}], ids=str)
def test_the_predicted_breaks_are_near_the_logged_ones(plant):
    rows, true = logs.held(900, **plant)
    fitted = fit_log(saved(by_operation(rows)), None, {}, plain_stays=False)
    assert 0.8 * true < fitted.breaks.logged <= true  # A break of under a minute does not show.
    assert fitted.breaks.predicted == pytest.approx(fitted.breaks.logged, rel=0.35)
    assert f"{fitted.breaks.logged} logged" in fitted.summary()
    assert "predicts too" not in fitted.summary()


def test_plain_stays_fail_that_check_where_heats_are_held():
    summary = fit_log(saved(by_operation(logs.held(600)[0])), None, {}, plain_stays=True).summary()
    assert "predicts too many" in summary


def test_a_held_log_as_a_plan_is_no_slower_from_furnace_to_caster():
    rows = logs.held(200, early=30, jitter=18)[0]
    shop = sf.fit(saved(by_heat(rows)))
    plan = sf.read_plan("log.csv", shop)
    assert max(charge.route[1].minutes for charge in plan.charges) == shop.stages[1].minutes
    result = sf.solve(plan, risk=0.005)
    theirs, ours = map(float, re.search(r"a charge takes (\S+) min in the input and (\S+)", result.summary()).groups())

    def passage(times):
        return fmean((times[name, "CC"][0] - times[name, "BOF"][1]).total_seconds() / 60 for name, _ in times)

    assert theirs == pytest.approx(passage({(row[0], row[3]): row[5:] for row in rows}), abs=0.06)
    assert ours == pytest.approx(
        passage({(o.charge, o.stage): (o.start, o.end) for o in result.schedule.operations}), abs=0.06
    )
    assert result.meets_risk and ours < theirs
    own = sf.read_schedule("log.csv", plan)
    assert all(
        (op.end - op.start).total_seconds() / 60 < shop.stages[1].minutes + 1e-6
        for op in own.operations
        if op.stage == "LF"
    )


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
def test_the_key_is_kept_in_every_format(suffix):
    shop = replace(logs.SHOP, stages=[replace(stage, holds=stage.name == "LF") for stage in logs.SHOP.stages])
    sf.write_plan(shop, f"shop.{suffix}")
    assert sf.read_plan(f"shop.{suffix}").stages == shop.stages
    with pytest.raises(sf.InputError, match="only a refining stage can hold"):
        replace(shop, stages=[replace(stage, holds=True) for stage in shop.stages])
