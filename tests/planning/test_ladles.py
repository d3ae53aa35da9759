"""The fleet of ladles, and the limit on the passage from tap to cast."""

import json
import random
import re
from collections import Counter
from dataclasses import replace
from itertools import groupby
from statistics import fmean

import pytest
import sccs_fast as sf

from tests.plans import charge, random_case, with_spread
from tests.plant import ObedientPlant

STAGES = [sf.Stage("BOF", ["BOF1", "BOF2"]), sf.Stage("LF", ["LF1", "LF2"]), sf.Stage("CC", ["CC1", "CC2"])]


def two_casts(count=None, **more):
    """At gamma 0 a heat holds its ladle from 35 min before its casting until 60 min after that starts: three a cast."""
    casts = [
        sf.Cast(name, caster, start, [charge(f"{name}{n}", BOF=30, LF=30, CC=40) for n in range(1, 5)])
        for name, caster, start in (("A", "CC1", 200), ("B", "CC2", 260))
    ]
    return sf.Plan(STAGES, casts, ladles=sf.Ladles(count, turnaround=20, before_tap=5), **more)


def passages(schedule):
    routes = (list(route) for _, route in groupby(schedule.operations, lambda op: op.charge))
    return {route[0].charge: route[-1].start - route[0].end for route in routes}


def ruled_case(seed):
    """A random plan that fits its machines, with rules that its best schedule without them breaks or just keeps."""
    (plan, options), rng = random_case(seed, odd=False), random.Random(seed)
    fleet = sf.Ladles(None, rng.choice([0, 15, 40]), rng.choice([0, 5, 10]))
    if not (free := sf.solve(replace(plan, ladles=fleet), allow_delay=True, threads=1, **options)).schedule:
        return None, options
    count = max(1, free.ladles_needed - rng.choice([0, 0, 1]))
    limit = rng.choice([None, max(1, round(max(passages(free.schedule).values())) + rng.choice([-2, 1, 10]))])
    return replace(free.plan, ladles=replace(fleet, count=count), max_passage=limit), options


def test_a_result_says_how_many_ladles_it_needs(here):
    result = sf.solve(two_casts(), gamma=0)
    result.write("out.json")
    assert result.ladles_needed == json.loads((here / "out.json").read_text())["ladles_needed"] == 5
    assert sf.solve(replace(two_casts(), ladles=None)).ladles_needed is None


def test_the_checker_names_the_heat_that_finds_no_ladle_and_the_one_that_takes_too_long():
    schedule = sf.solve(two_casts(), gamma=0).schedule
    assert sf.check(two_casts(5, max_passage=30), schedule)
    assert sf.check(two_casts(4), schedule).broken[0] == "A4 finds no ladle at minute 285: 5 would be held, of 4"
    too_long = "A1 takes 30 min from tap to cast, over the limit of 29 min"
    assert sf.check(two_casts(max_passage=29), schedule).broken[0] == too_long


def test_a_charges_limit_outranks_its_grades_and_that_the_plans():
    plan = two_casts(max_passage=10, grades=[replace(charge("IF", BOF=30, CC=40), max_passage=20)])
    first, *others = plan.casts
    graded = [replace(each, extra={"grade": "IF"}) for each in first.charges[:2]]
    charges = [graded[0], replace(graded[1], max_passage=25), *first.charges[2:]]
    plan = replace(plan, casts=[replace(first, charges=charges), *others])
    broken = sf.check(plan, sf.solve(two_casts(), gamma=0).schedule).broken
    assert [line.split()[-2] for line in broken[:3]] == ["20", "25", "10"]


def test_a_fleet_that_is_too_small_is_explained_and_its_delay_cures_it():
    result = sf.solve(two_casts(4), gamma=0)
    assert result.status == "infeasible"
    assert result.explanation == (
        "at least 5 ladles are needed at minute 285, 1 more than the fleet has; casts A and B overlap there",
        "--allow-delay finds a schedule by postponing cast B by 35 min",
    )
    delayed = sf.solve(two_casts(4), gamma=0, allow_delay=True)
    assert [(delay.cast, delay.minutes) for delay in delayed.schedule.delays] == [("B", 35)]


def test_no_delay_helps_a_cast_that_alone_needs_more_or_a_route_that_alone_takes_longer():
    for plan, words in ((two_casts(2), "cast A alone needs that"), (two_casts(max_passage=29), "needs at least 30")):
        result = sf.solve(plan, gamma=0, allow_delay=True)
        assert result.status == "infeasible" and words in result.explanation[0]


def test_the_search_and_its_proofs_agree_with_cp_sat():
    pytest.importorskip("ortools")
    seen = Counter()
    for plan, options in filter(lambda case: case[0], map(ruled_case, range(70))):
        ours, exact = (sf.solve(plan, solver=solver, threads=1, **options) for solver in ("search", "exact"))
        seen[exact.status, bool(ours.schedule)] += 1
        if exact.status == "optimal":
            assert ours.status != "infeasible" and (ours.lower_bound or 0) <= exact.objective + 1e-4
            assert not ours.schedule or exact.objective <= ours.objective + 1e-4
    assert seen["infeasible", False] >= 15 and not seen["infeasible", True]
    assert seen["optimal", True] >= max(20, 19 * seen["optimal", False])


def exact_delay(plan, options, time_limit=None):
    """The least sum of delays. None if it is not proved, or if casts pass each other on a caster, as no delay may."""
    casts = [replace(c, earliest=c.start, latest=c.start + 600, casters=[c.caster]) for c in plan.casts]
    free = replace(plan, casts=casts, weights={"waiting": 0})
    exact = sf.solve(free, move_casts=True, solver="exact", threads=1, time_limit=time_limit, **options)
    orders = [[c.name for c in sorted(p.casts, key=lambda c: (c.caster, c.start))] for p in (plan, exact.plan)]
    return exact.cost if exact.status == "optimal" and orders[0] == orders[1] else None


def test_the_delays_are_within_a_tenth_of_the_exact_least():
    pytest.importorskip("ortools")
    ratios = []
    for plan, options in filter(lambda case: case[0], map(ruled_case, range(100, 150))):
        ours = sf.solve(plan, allow_delay=True, threads=1, **options).schedule
        if ours and ours.delays and (least := exact_delay(plan, options)):
            ratios.append(sum(delay.minutes for delay in ours.delays) / least)
    assert len(ratios) >= 5 and min(ratios) > 0.999 and fmean(ratios) <= 1.1


@pytest.mark.parametrize(
    "options",
    [{"resolution": 1}, {"risk": 0.02}, {"move_casts": True}, {"move_casts": True, "risk": 0.02}],
    ids=lambda options: "+".join(options),
)
def test_every_way_to_solve_keeps_both_rules(options):
    plan = with_spread(two_casts(4, max_passage=45))
    result = sf.solve(plan, allow_delay=True, threads=1, **options)
    assert result.ladles_needed == 4 and max(passages(result.schedule).values()) <= 45 + 1e-6


def test_what_cannot_keep_the_rules_refuses_them(here):
    for call in (
        lambda plan: sf.solve(plan, solver="hega"),
        sf.Decoder,
        lambda plan: sf.write_milp(plan, "model.lp"),
    ):
        for plan in (two_casts(9), two_casts(max_passage=99)):
            with pytest.raises(sf.InputError, match="cannot keep"):
                call(plan)
    assert sf.solve(two_casts(), solver="hega").ladles_needed >= 5


def test_in_a_simulation_a_furnace_waits_for_its_ladle():
    """One ladle serves two casts. It comes back as much later as the first heat's refining is slow."""
    casts = [sf.Cast(n, c, t, [charge(n, BOF=30, LF=30, CC=40)]) for n, c, t in (("A", "CC1", 100), ("B", "CC2", 190))]
    stages = [STAGES[0], replace(STAGES[1], spread=[1, 1.5]), STAGES[2]]
    free, one = (sf.Plan(stages, casts, ladles=sf.Ladles(count, turnaround=20)) for count in (None, 1))
    schedule = sf.solve(one, gamma=0).schedule
    late = [sf.simulate(plan, schedule, scenarios=20_000).by_cast["B"].value for plan in (free, one)]
    assert late == pytest.approx([0.5, 0.75], abs=0.02)


def test_a_rescue_postpones_a_cast_for_ladles_that_come_back_late():
    plan = two_casts(3)
    schedule = sf.solve(plan, gamma=0, allow_delay=True).schedule
    outage = [sf.Downtime("CC1", 150, 230)]
    result = sf.replan(plan, schedule, 130, outage, rescue=True)
    assert result.ladles_needed == 3
    assert [(c.kind, c.charge) for c in result.schedule.concessions] == [("postponement", "A1"), ("postponement", "B1")]
    assert sf.replan(plan, schedule, 130, outage).schedule is None


def test_a_rescue_concedes_the_passage_of_a_heat_that_is_tapped_already(here):
    plan = two_casts(max_passage=40)
    schedule = sf.solve(plan, gamma=0).schedule
    outage = [sf.Downtime("CC1", 190, 225)]
    result = sf.replan(plan, schedule, 175, outage, rescue=True)
    assert ("passage", "A1", 15) in [(c.kind, c.charge, c.minutes) for c in result.schedule.concessions]
    refused = sf.replan(plan, schedule, 175, outage, allow="buffer, postponement")
    assert refused.explanation[-1].endswith("does not list what this needs: wait")
    result.write("out.xlsx")
    assert sf.check(plan, sf.read_schedule("out.xlsx", plan))


def test_a_plant_that_obeys_live_replans_is_never_planned_beyond_its_fleet():
    plan = with_spread(replace(sf.generate(24, seed=2), ladles=sf.Ladles(None, 60, 10)))
    plan = replace(plan, ladles=replace(plan.ladles, count=sf.solve(plan, gamma=0).ladles_needed))
    schedule, plant = sf.solve(plan, risk=0.02, allow_delay=True).schedule, ObedientPlant(plan, 1)
    now, replans = min(op.start for op in schedule.operations), 0
    while len(plant.rows) < len(schedule.operations):
        plant.follow(schedule, now, now := now + 30)
        schedule, replans = (
            sf.replan(plan, schedule, now, plant.reports(now), rescue=True, live=True).schedule,
            replans + 1,
        )
        planned = {op.charge for op in schedule.operations if op.step == 1 and op.state == "planned"}
        assert not [c for c in schedule.concessions if c.kind == "ladle" and c.charge in planned]
    assert replans > 10


@pytest.mark.parametrize("name", ["plan.json", "plan.toml", "plan.xlsx", "plan.csv"])
def test_every_format_keeps_both_rules(here, name):
    plan = two_casts(12, max_passage=90, grades=[replace(charge("IF", BOF=30, CC=40), max_passage=70)], name="two")
    first, other = plan.casts
    charges = [replace(first.charges[0], max_passage=55.5, extra={"ladle": "7", "ladles": "9"}), *first.charges[1:]]
    sf.write_plan(plan := replace(plan, casts=[replace(first, charges=charges), other]), name)
    assert sf.read_plan(name) == plan


def test_a_typed_column_of_limits_is_read_and_stays_carried(here):
    (here / "plan.csv").write_text(
        "cast,charge,caster,start,BOF,CC,Max passage\nA,A1,CC1,90,30,40,1:15\nA,A2,,,30,40,\n"
    )
    first, second = sf.read_plan("plan.csv", sf.Plan([STAGES[0], STAGES[2]])).charges
    assert (first.max_passage, first.extra, second.max_passage) == (75, {"Max passage": "1:15"}, None)


@pytest.mark.parametrize(
    ("ladles", "words"),
    [
        (12, "ladles: it must have the keys count"),
        ({"count": 2.5}, "ladles, count: it must be a whole number"),
        ({"count": 0}, "ladles, count: it must be a whole number"),
        ({"turnaround": -5}, "ladles, turnaround"),
        ({"turnround": 5}, "did you mean turnaround"),
    ],
)
def test_a_bad_fleet_is_named(here, ladles, words):
    sf.write_plan(two_casts(), "plan.json")
    (here / "plan.json").write_text(json.dumps(json.loads((here / "plan.json").read_text()) | {"ladles": ladles}))
    with pytest.raises(sf.InputError, match=re.escape(words)):
        sf.read_plan("plan.json")


def test_fit_learns_the_turnaround_from_the_ladles_numbers(here):
    """Four ladles go round. From a casting's end to the next tap into its ladle, 160 - 30 - 40 min pass."""
    rows = ["heat,unit,start,end,Ladle no."]
    for n in range(40):
        for unit, start, minutes in (("BOF1", 0, 30), ("LF1", 32, 25), ("CC1", 60, 40)):
            times = (divmod(40 * n + start + more, 60) for more in (0, minutes))
            cells = (f"2026-03-{2 + hours // 24:02} {hours % 24:02}:{rest:02}" for hours, rest in times)
            rows.append(",".join([f"H{n}", unit, *cells, f"L{n % 4}"]))
    (here / "log.csv").write_text("\n".join(rows))
    with pytest.warns(sf.InputWarning, match="About 4 are used in a day"):
        assert sf.fit("log.csv").ladles == sf.Ladles(turnaround=90)
