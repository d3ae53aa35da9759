import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
import sccs_fast as sf
from scipy.stats import binomtest

from tests.plans import charge, random_case, small_plan

ONE = small_plan(casts=[sf.Cast("C1", "CC1", 200, [charge("H1", BOF=38, LF=40, CC=45)])])


@pytest.mark.parametrize("seed", range(60))
def test_inside_the_set_nothing_breaks_and_the_worst_case_is_the_objective(seed):
    plan, options = random_case(seed)
    if (result := sf.solve(plan, **options)).schedule is None:
        return
    inside, worst = (
        sf.simulate(plan, result.schedule, distribution=name, scenarios=2000) for name in ("inside", "worst")
    )
    for risk in (inside, worst):
        assert (risk.cast_break.value, risk.wait_over_limit.value, risk.late_step.value) == (0, 0, 0)
    assert inside.most_waiting <= result.objective + 1e-6
    assert worst.most_waiting == pytest.approx(result.objective, abs=1e-6)


SIGMA = math.sqrt(math.log1p(0.05**2))


@pytest.mark.parametrize(
    ("gamma", "distribution", "chance"),
    [
        (0, "uniform", 0.5),
        (0.5, "uniform", 0.25),
        (1, "normal", 1 - NormalDist().cdf(2)),
        (1, "lognormal", 1 - NormalDist(-(SIGMA**2) / 2, SIGMA).cdf(math.log(1.1))),
    ],
)
def test_the_chance_of_a_break_is_the_one_worked_out_on_paper(gamma, distribution, chance):
    risk = sf.simulate(ONE, sf.solve(ONE, gamma=gamma).schedule, distribution=distribution, scenarios=400_001)
    assert risk.cast_break.value == pytest.approx(chance, rel=0.03)
    interval = binomtest(round(risk.cast_break.value * 400_001), 400_001).proportion_ci(method="wilson")
    assert risk.cast_break[1:] == pytest.approx(tuple(interval))


def test_a_gamma_0_schedule_breaks_inside_the_set_of_gamma_2():
    plan = sf.generate(24)
    assert sf.simulate(plan, sf.solve(plan, gamma=0).schedule, distribution="inside", gamma=2).cast_break.low > 0.99


def test_waits_over_the_limit_and_their_distribution():
    """The wait is 4 min, less a uniform 16 min either way. It is over 12 min a quarter of the time."""
    route = [sf.Step("LF", 40, max_wait=12), sf.Step("CC", 45)]
    plan = small_plan(casts=[sf.Cast("C1", "CC1", 200, [sf.Charge("H1", route)])])
    risk = sf.simulate(plan, sf.solve(plan).schedule, distribution="uniform", deviation=0.4)
    assert risk.wait_over_limit.value == pytest.approx(0.25, abs=0.01)
    assert risk.waiting.value == pytest.approx(20 / 32 * 10, abs=0.1)
    assert risk.percentiles[95].low <= 18.4 <= risk.percentiles[95].high


def test_the_thread_count_does_not_change_the_scenarios():
    schedule = sf.solve(ONE).schedule
    one, three = (sf.simulate(ONE, schedule, scenarios=5000, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.samples, three.samples)
    assert len(np.unique(one.samples)) > 4500


def test_robustness_costs_waiting_and_saves_casts():
    frame = sf.price_of_robustness(sf.generate(11), gammas=[0, 0.5, 1], deviations=[0.1], scenarios=2000)
    assert frame["waiting"].is_monotonic_increasing
    assert frame["cast_break"].diff().dropna().lt(0).all()


@pytest.mark.parametrize("stops", [[(161, 400)], [(161, 170), (170, 400)], [(161, 400), (162, 163), (900, 901)]])
def test_a_step_that_is_late_into_a_downtime_waits_for_its_end(stops):
    """The furnace takes up to 3.8 min longer. If that is over 1 min, the ladle furnace is down until minute 400."""
    stages = [replace(ONE.stages[0], uncertain=True), *ONE.stages[1:]]
    route = [sf.Step("BOF", 38), sf.Step("LF", 1, deviation=0), sf.Step("CC", 45)]
    downtime = [sf.Downtime("LF1", start, end) for start, end in [(0, 5), *stops]]
    plan = sf.Plan(stages=stages, casts=[sf.Cast("C1", "CC1", 200, [sf.Charge("H1", route)])], downtime=downtime)
    times = [("BOF", 122, 160), ("LF", 160, 161), ("CC", 200, 245)]
    operations = [sf.Operation("H1", "C1", n, stage, f"{stage}1", *span) for n, (stage, *span) in enumerate(times, 1)]
    risk = sf.simulate(plan, sf.Schedule(operations, gamma=0), distribution="uniform")
    assert risk.cast_break.value == pytest.approx(2.8 / 7.6, abs=0.01)


def timed_export(here):
    """The second heat's move is 4 min shorter than the shop's transport time."""
    stages = [sf.Stage("BOF", ["BOF1", "BOF2"], spread=0.1), sf.Stage("CC", ["CC1"])]
    rows = ["heat,unit,start,end"]
    for heat, unit, start, end in [
        *(("A", "BOF1", "06:00", "06:40"), ("A", "CC1", "07:10", "07:50")),
        *(("B", "BOF2", "07:04", "07:44"), ("B", "CC1", "07:50", "08:30")),
    ]:
        rows.append(f"{heat},{unit},2026-03-02 {start},2026-03-02 {end}")
    (here / "export.csv").write_text("\n".join(rows))
    return sf.read_plan("export.csv", sf.Plan(stages, transport=[sf.Transport("BOF", "CC", 10)]))


@pytest.mark.filterwarnings("ignore:a plant's own schedule")
def test_a_plants_own_plan_runs_though_a_move_is_shorter_than_the_transport(here):
    plan = timed_export(here)
    with pytest.warns(sf.InputWarning, match="starts 1 step before the charge can arrive, by up to 4 min"):
        risk = sf.simulate(plan, sf.read_schedule("export.csv", plan), scenarios=20_000)
    assert risk.cast_break.value == pytest.approx(0.85, abs=0.02)  # B is in time only if it takes under 36 min.


def test_the_report_of_an_export_sets_its_own_times_beside_ours(here):
    sf.solve(timed_export(here), risk=0.01).write("report.html")
    table = (here / "report.html").read_text("utf-8").partition('id="own"')[2].partition("</table>")[0]
    theirs, _, ours, _ = (float(cell.split()[0]) for cell in table.split("<td>") if cell[0].isdigit())
    assert theirs == pytest.approx(85 / 2, abs=1.5) and ours < 2
