import random
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
import sccs_fast as sf

from tests import logs
from tests.logs import as_csv, by_heat, by_operation, without

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def fit(table, **options):
    Path("log.csv").write_text(table if isinstance(table, str) else as_csv(table), encoding="utf-8")
    return sf.fit("log.csv", **options)


def spoilt(rows, seed):
    """One row in twenty gets an end that is missing, unreadable, early, or hours late."""
    rng = random.Random(seed)
    for row in rng.sample(rows, len(rows) // 20):
        late = row[6] + timedelta(hours=rng.choice([2, 10, 24]))
        row[6] = rng.choice([None, "#N/A", row[5], row[5] - timedelta(minutes=30), late, late])
    return rows


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", [by_heat, by_operation])
def test_the_true_figures_are_recovered_in_spite_of_bad_rows(here, layout, seed):
    shop = fit(layout(spoilt(logs.operations(600, seed), seed)))
    assert [(stage.name, stage.machines) for stage in shop.stages] == [(s.name, s.machines) for s in logs.SHOP.stages]
    assert {stage.name: stage.spread for stage in shop.stages[:-1]} == pytest.approx(logs.SPREADS, rel=0.12)
    for grade in shop.grades:
        assert {step.stage: step.minutes for step in grade.route} == pytest.approx(logs.GRADES[grade.name], rel=0.05)
    assert [link.minutes for link in shop.transport] == pytest.approx([logs.TRANSPORT + 1] * 5, abs=1.5)
    assert (shop.setup, len(shop.grades)) == (pytest.approx(logs.SETUP + 2, abs=3), 3)
    assert (shop.stages[-1].slower, shop.stages[-1].faster) == pytest.approx((0.06, 0.06), abs=0.015)


def test_the_command_counts_rows_says_its_limits_and_draws(cli):
    rows = logs.operations(100, seed=1)
    rows[5][6], rows[9][5] = rows[5][5], "?"
    Path("log.csv").write_text(as_csv(by_operation(rows)), "utf-8")
    ran = cli("fit log.csv -o shop.xlsx -o times.svg --rows-to rows.csv")
    assert f"{len(rows) - 2} of {len(rows)} used, 2 dropped" in ran.out
    assert "No stage clearly holds early heats" in ran.out
    assert "LF: " in Path("times.svg").read_text("utf-8")
    assert len(Path("rows.csv").read_text("utf-8").splitlines()) == 4
    assert sf.read_plan("shop.xlsx") == sf.fit("log.csv")
    Path("plan.csv").write_text(as_csv(by_operation(logs.operations(100, seed=1))), "utf-8")
    assert cli("solve plan.csv --shop shop.xlsx --time-limit 0.2").code == 0
    assert "is an input" in cli("fit log.csv --rows-to log.csv").err


def test_casters_of_two_kinds_are_one_stage(here):
    table = without(by_operation(logs.operations(80)), "stage", "cast")
    shop = fit(as_csv(table).replace("CC1", "SLAB1").replace("CC2", "BILLET1"))
    assert [stage.name for stage in shop.stages] == ["BOF", "LF", "RH", "CC"]
    assert shop.stages[-1].machines == ("BILLET1", "SLAB1")


def test_a_tapping_is_not_a_cycle(here):
    rows = [
        [*row[:5], row[6] - timedelta(minutes=5), row[6]] if row[3] == "BOF" else row for row in logs.operations(50)
    ]
    with pytest.warns(sf.InputWarning, match="a tapping is not a furnace's cycle. The shortest usual time from tap"):
        fit(as_csv(by_heat(rows)).replace("BOF ", "tap "))


def test_machines_are_counted_if_the_log_names_none(here):
    assert fit(without(by_heat(logs.operations(80)), "CC machine")).stages[-1].machines == ("CC1", "CC2")


def test_a_shop_of_names_alone_explains_the_log(here):
    Path("names.toml").write_text('[columns]\nAuf = "start"\nZu = "end"\n[codes.stage]\nPF = "LF"\n', "utf-8")
    header, *rows = by_operation(logs.operations(120))
    text = as_csv([[*header[:5], "Auf", "Zu"], *rows]).replace(",LF,", ",PF,")
    with pytest.raises(sf.InputError, match=r"(?s)give --shop FILE.*\[columns\]"):
        fit(text)
    shop = fit(text, shop="names.toml")
    assert ([stage.name for stage in shop.stages], dict(shop.columns)) == (
        list(logs.MACHINES),
        {"Auf": "start", "Zu": "end"},
    )


def test_a_given_shop_keeps_what_a_log_cannot_tell(here):
    given = replace(logs.SHOP, stages=[replace(stage, max_wait=50) for stage in logs.SHOP.stages])
    lf = fit(by_heat(logs.operations(120)), shop=given).stages[1]
    assert (lf.max_wait, lf.minutes) == (50, pytest.approx(40, abs=5))


def test_a_cast_table_then_needs_only_grades_or_routes(here):
    shop = replace(fit(by_heat(logs.operations(200))), codes={"route": {"L0R0": "LF > RH"}})
    usual, x70 = {stage.name: stage.minutes for stage in shop.stages}, shop.grades[2].route

    def routes(header, *cells):
        Path("plan.csv").write_text(
            f"cast,charge,{header}\n" + "".join(f"C,H{n},{c}\n" for n, c in enumerate(cells)), "utf-8"
        )
        return [charge.route for charge in sf.read_plan("plan.csv", shop).charges]

    assert routes("grade", "X70", "dc04") == [x70, shop.grades[0].route]
    assert routes("route", "L0R0", "RH") == [
        tuple(sf.Step(stage, usual[stage]) for stage in route.split()) for route in ("BOF LF RH CC", "BOF RH CC")
    ]
    assert routes("grade,route,CC", "X70,RH > LF,61") == [(x70[0], x70[2], x70[1], sf.Step("CC", 61))]
    with pytest.raises(sf.InputError, match="row 2, column grade: unknown grade 'X80'"):
        routes("grade", "X80")
    with pytest.raises(sf.InputError, match=r'(?s)row 2, column route.*\[codes.route\]\s+"R0" = '):
        routes("route", "R0")
