"""`allow`: the remedies that a replan may use, with swaps and changes of caster. Also `live_risk`."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.planning.replanning.policy import REMEDIES

from tests.plans import charge, small_plan, with_spread
from tests.plant import WAYS, WaywardPlant, flaws

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

STAGES = [
    sf.Stage("BOF", ["BOF1", "BOF2", "BOF3"]),
    sf.Stage("LF", ["LF1", "LF2", "LF3"]),
    sf.Stage("CC", ["CC1", "CC2"], slower=0.1, faster=0.1),
]


def cast_of_five(extras=({},) * 5, **cast):
    """H1 to H5 are cast from minute 200, for 40 min each. Every step comes just in time."""
    heats = [replace(charge(f"H{n}", BOF=30, LF=30, CC=40), extra=extra) for n, extra in enumerate(extras, 1)]
    plan = sf.Plan(STAGES, [sf.Cast("C1", "CC1", 200, heats, **cast)], setup=60)
    return plan, sf.solve(plan, gamma=0).schedule


def held_up(plan, first, minutes=40, **options):
    """At minute 215 it is known that H2, which is due at 240, will leave its LF late."""
    return sf.replan(plan, first, 215, [sf.Actual("H2", "LF", 210, 240 + minutes)], **options)


def kinds(result):
    return {each.kind for each in result.schedule.concessions}


def order(schedule):
    return " ".join(op.charge for op in sorted(schedule.operations, key=lambda op: op.start) if op.stage == "CC")


def ready_early(extras=({},) * 5):
    """H3 can be ready by minute 240, since it was tapped early."""
    plan, first = cast_of_five(extras)
    early = [sf.Actual("H3", "BOF", 175, 205, "BOF3"), sf.Actual("H3", "LF", 205, None, "LF1")]
    return plan, sf.replan(plan, first, 205, early, rescue=True).schedule


def test_a_ladle_that_is_ready_is_cast_before_one_that_is_late():
    plan, first = ready_early()
    assert "break" in kinds(held_up(plan, first, rescue=True))
    result = held_up(plan, first, allow="all")
    assert (order(result.schedule), "break" in kinds(result)) == ("H1 H3 H2 H4 H5", False)
    assert "CC1: cast H3 at minute 240, ahead of H2, which follows at minute 280" in result.summary()
    assert sf.check(plan, result.schedule)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_swap_is_saved_and_holds_in_later_replans(here, suffix):
    plan, first = ready_early()
    held_up(plan, first, allow="all").write(f"swapped.{suffix}")
    schedule = sf.read_schedule(f"swapped.{suffix}", plan)
    for now in (220, 250, 300):
        schedule = sf.replan(plan, schedule, now, rescue=True).schedule
        assert (order(schedule), bool(sf.check(plan, schedule))) == ("H1 H3 H2 H4 H5", True)


def test_a_plant_that_does_not_follow_a_swap_is_believed():
    plan, first = ready_early()
    swapped = held_up(plan, first, allow="all").schedule
    log = [sf.Actual("H2", "LF", 210, 238), sf.Actual("H2", "CC", 240, None, "CC1")]
    schedule = sf.replan(plan, swapped, 245, log, allow="all").schedule
    assert (order(schedule), [c for c in schedule.concessions if c.kind in ("swap", "break")]) == ("H1 H2 H3 H4 H5", [])


@pytest.mark.parametrize(
    ("column", "values", "is_swapped"),
    [
        ("grade", "AABAA", False),
        ("width", ["1200", "1200", "1500", "1200", "1200"], False),
        ("宽度", ["1200", "1200.0", "1200", "1200", "1500"], True),
        ("customer", "ABCDE", True),
    ],
)
def test_heats_pass_each_other_only_if_grade_and_width_agree(column, values, is_swapped):
    result = held_up(*ready_early([{column: value} for value in values]), allow="all")
    assert ("swap" in kinds(result)) == is_swapped


def test_a_ready_ladle_is_cast_even_if_the_cast_then_breaks():
    result = held_up(*ready_early(), minutes=200, allow="all")
    pours = {op.charge: op.start for op in result.schedule.operations if op.stage == "CC"}
    assert pours["H3"] <= 244 < pours["H2"]


def test_the_command_proposes_the_swap_that_a_plain_rescue_may_not_make(cli):
    plan, first = ready_early()
    sf.write_plan(plan, "plan.json")
    sf.replan(plan, first, 206, rescue=True).write("first.json")
    Path("log.csv").write_text("charge,stage,start,end\nH2,LF,210,280\n", "utf-8")
    line = "replan plan.json first.json --now 215 --actuals log.csv"
    assert "--allow all saves a break. CC1: cast H3 at minute 240, ahead of H2" in cli(f"{line} --rescue").out
    assert "breaks at" not in cli(f"{line} --allow swap,casting --allow buffer").out


def test_a_replan_without_the_remedy_that_it_needs_is_refused_and_names_it():
    result = held_up(*cast_of_five(), minutes=3, allow=["buffer"])
    assert (result.schedule, result.explanation[-1].endswith("does not list what this needs: casting")) == (None, True)
    assert kinds(held_up(*cast_of_five(), minutes=3, allow=["casting"])) == {"casting"}
    assert kinds(held_up(*cast_of_five(), minutes=3, allow=["gap"])) == {"gap"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"allow": ["swop"]}, "swop.*swap"),
        ({"allow": 3}, "allow: it must be a list of remedies"),
        ({"live_risk": 0.005}, "for a replan with live=True"),
        ({"live_risk": 2, "live": True}, "live_risk"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(sf.InputError, match=words):
        sf.replan(*cast_of_five(), 100, **options)


@pytest.mark.parametrize("seed", range(12))
def test_no_replan_makes_a_remedy_that_is_not_listed(seed):
    rng, plan = random.Random(seed), with_spread(sf.generate(18, 3, style="works", seed=seed))
    first = sf.solve(plan, allow_delay=True).schedule
    late = rng.choice([op for op in first.operations if op.stage != "CC"])
    report, made = sf.Actual(late.charge, late.step, late.start, late.end + rng.choice([5, 20, 60])), 0
    for allow in [*(rng.sample(REMEDIES, rng.randint(3, 7)) for _ in range(4)), REMEDIES]:
        if (result := sf.replan(plan, first, late.end, [report], allow=allow)).schedule:
            made += 1
            assert kinds(result) <= set(allow)
            assert sf.check(plan, result.schedule)
    assert made


@pytest.mark.parametrize("seed", range(4))
def test_every_remedy_together_follows_a_wayward_plant(seed):
    plan = with_spread(sf.generate(24, style="works", seed=seed))
    schedule = sf.solve(plan, allow_delay=True, resolution=1).schedule
    plant = WaywardPlant(plan, schedule, WAYS, seed, share=0.04)
    for now in range(round(plant.rows[0].start) + 30, round(plant.rows[-1].start), 53):
        options = {"allow": "all", "live": seed % 2 == 0, "resolution": 1}
        schedule = sf.replan(plan, schedule, now, plant.reports(now), **options).schedule
        assert flaws(plan, schedule, plant.seen(now), now, rounding=1) == []


def test_an_edit_of_the_plan_permits_no_break_that_an_outage_needs():
    plan = small_plan(casts=[*small_plan().casts, sf.Cast("C2", "CC2", 900, [charge("H9", BOF=38, LF=40, CC=45)])])
    first, stops = sf.solve(plan).schedule, [sf.Downtime(machine, 198, 300) for machine in ("LF1", "LF2")]
    edited = replace(plan, casts=[plan.casts[0], replace(plan.casts[1], charges=[charge("H9", BOF=39, LF=40, CC=45)])])
    assert [sf.replan(each, first, 201, stops, allow_delay=True).schedule for each in (plan, edited)] == [None, None]


FAILED = [sf.Downtime("CC1", 240, 600)]


def test_the_rest_of_a_cast_goes_to_another_of_its_casters():
    plan, first = cast_of_five(casters=["CC1", "CC2"])
    schedule = sf.replan(plan, first, 235, FAILED, allow="all").schedule
    for now in (236, 260, 330):
        pours = [(op.machine, op.start) for op in schedule.operations if op.stage == "CC"]
        assert pours == [("CC1", 200), ("CC2", 240), ("CC2", 280), ("CC2", 320), ("CC2", 360)]
        assert sf.check(plan, schedule)
        schedule = sf.replan(plan, schedule, now, rescue=True).schedule


@pytest.mark.parametrize(("casters", "options"), [(None, {"allow": "all"}), (["CC1", "CC2"], {"rescue": True})])
def test_a_cast_stays_on_its_caster_unless_both_the_plan_and_the_list_allow_another(casters, options):
    schedule = sf.replan(*cast_of_five(casters=casters), 235, FAILED, **options).schedule
    assert {op.machine for op in schedule.operations if op.stage == "CC"} == {"CC1"}


def test_no_break_is_ordered_for_a_ladle_that_is_on_its_way_while_the_caster_still_casts():
    """H1 can last until 244, and the tundish until 254. The ladle is reckoned to come at 257."""
    plan, _ = cast_of_five()
    plan = replace(plan, transport=[sf.Transport("LF", "CC", 17)])
    first = sf.solve(plan, gamma=0).schedule
    log = [sf.Actual("H1", "CC", 200), sf.Actual("H2", "LF", 205, 240)]
    assert "break" in kinds(sf.replan(plan, first, 241, log, rescue=True))
    result = sf.replan(plan, first, 241, log, allow="all")
    assert ("break" in kinds(result), bool(sf.check(plan, result.schedule))) == (False, True)


def test_a_ladle_that_may_still_come_in_time_gets_a_warning_with_its_chance():
    plan, _ = cast_of_five()
    plan = replace(plan, stages=[STAGES[0], replace(STAGES[1], spread=0.3), STAGES[2]])
    first = sf.solve(plan, gamma=0).schedule
    doubtful, certain = (
        sf.replan(plan, first, 205, [sf.Actual("H2", "BOF", end=end)], rescue=True) for end in (226, 280)
    )
    assert "CC1: H2 may come too late for cast C1, with a chance of about 60 %" in doubtful.summary()
    assert ("breaks at" in doubtful.summary(), "breaks at" in certain.summary()) == (False, True)


def test_a_lower_live_risk_slows_the_caster_further_ahead_of_a_ladle():
    plan, _ = cast_of_five()
    plan = replace(plan, stages=[*(replace(stage, spread=0.2) for stage in STAGES[:2]), replace(STAGES[2], slower=0.2)])
    first = sf.solve(plan, risk=0.1).schedule
    log = [sf.Actual(op.charge, op.step, op.start, op.end) for op in first.operations if op.end < 205]
    log += (sf.Actual(op.charge, op.step, op.start) for op in first.operations if op.start < 205 <= op.end)
    careless, usual, same, careful = (
        sf.replan(plan, first, 205, log, rescue=True, live=True, live_risk=risk).schedule.operations[5].start
        for risk in (0.9, None, 0.016, 0.001)
    )
    assert careless < usual == same <= careful
