import random
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
import sccs_fast as sf
from sccs_fast.model.castings import closed_casts
from sccs_fast.model.plan import clock_of

from tests.plans import random_case, small_plan, with_spread

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


@pytest.fixture(scope="module")
def works():
    plan = sf.generate(48, style="works", seed=1)
    return plan, sf.solve(plan).schedule


@pytest.fixture(scope="module")
def small():
    """H1 is on BOF1 from 118 and LF1 from 156; H2 follows 45 min later."""
    schedule = sf.solve(small_plan()).schedule
    return small_plan(), replace(
        schedule, operations=[replace(op, machine=f"{op.stage}1") for op in schedule.operations]
    )


def places(operations):
    return {(op.charge, op.step): (op.machine, op.start) for op in operations}


@pytest.mark.parametrize("now", [-10, 300, 555.5, 10_000])
def test_without_news_nothing_moves(works, now):
    result = sf.replan(*works, now)
    assert result.changes == ()
    assert places(result.schedule.operations) == places(works[1].operations)
    assert {op.state == "started" for op in result.schedule.operations if op.start < now} <= {True}


def test_a_move_must_pay_for_itself(small):
    plan, schedule = small
    early = [
        replace(op, start=op.start - 3, end=op.end - 3) if (op.charge, op.step) == ("H2", 1) else op
        for op in schedule.operations
    ]
    assert sf.replan(plan, replace(schedule, operations=early), 100, move_cost=5).changes == ()
    [change] = sf.replan(plan, replace(schedule, operations=early), 100, move_cost=1).changes
    assert (change.before.start, change.after.start) == (160, 163)


def test_an_outage_moves_just_the_step_it_hits(small):
    result = sf.replan(*small, 170, [sf.Downtime("LF1", 205, 265)])
    [change] = result.changes
    assert (change.after.charge, change.after.machine, change.after.start) == ("H2", "LF2", 201)
    assert sf.check(small[0], result.schedule)
    assert "H2 LF: LF2 at minute 201, was LF1 at minute 201" in result.summary()


def test_an_overrun_that_loses_the_cast_says_which_and_when(small):
    result = sf.replan(*small, 230, [sf.Actual("H2", "LF", end=261)], allow_delay=True)
    assert result.status == "infeasible"
    assert result.explanation[0] == "cast C1 cannot be saved: it breaks at minute 245, with H2"


def test_a_cast_that_is_not_running_can_be_delayed(small):
    overrun = [sf.Actual("H1", "LF", end=216)]
    first, *_, advice, rescue = sf.replan(*small, 190, overrun).explanation
    assert first == "cast C1 must start 16 min later, at minute 216"
    assert (advice.split()[0], rescue.split()[0]) == ("--allow-delay", "--rescue")
    result = sf.replan(*small, 190, overrun, allow_delay=True)
    assert [(delay.start, delay.minutes) for delay in result.schedule.delays] == [(216, 16)]
    assert sf.check(small[0], result.schedule)


def test_a_step_that_cannot_have_started_is_planned_again(small):
    with pytest.warns(sf.InputWarning, match="H1 LF cannot have started"):
        result = sf.replan(*small, 158, [sf.Actual("H1", 1, end=158)], gamma=0.5)
    assert result.schedule.operations[1].start == 158


def test_slow_casting_moves_the_rest_of_the_cast(small):
    result = sf.replan(*small, 210, [sf.Actual("H1", "CC", end=250)])
    assert result.schedule.operations[-1].start == 250


def test_a_caster_that_goes_down_under_a_running_cast(small):
    for allow_delay in (False, True):
        result = sf.replan(*small, 210, [sf.Downtime("CC1", 260, 300)], allow_delay=allow_delay)
        assert result.explanation[0] == "cast C1 cannot be saved: it breaks at minute 245, with H2"


def test_what_went_wrong_in_the_past_is_not_judged(small):
    result = sf.replan(*small, 170, [sf.Actual("H1", "BOF", start=60, end=100, machine="BOF2")])
    assert result.schedule.operations[0] == sf.Operation("H1", "C1", 1, "BOF", "BOF2", 60, 100, "done")


@pytest.mark.parametrize(
    ("actual", "words"),
    [
        (sf.Actual("H9", 1), "unknown charge"),
        (sf.Actual("H1", "RH"), "its route is BOF, LF, CC"),
        (sf.Actual("H2", "LF"), "report only what has started"),
        (sf.Actual("H1", 1, end=100), "not after its start"),
        (sf.Actual("H1", 1, machine="LF1"), "BOF1 and BOF2"),
        (sf.Actual("H1", 1, end=datetime(2026, 1, 1)), "counts in minutes"),
        (sf.Downtime("XX", 1, 2), "unknown machine"),
    ],
)
def test_a_bad_report_is_named(small, actual, words):
    with pytest.raises(sf.InputError, match=words):
        sf.replan(*small, 170, [actual])


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_replans_chain_through_files_in_clock_times(tmp_path, suffix):
    start = datetime(2026, 3, 2, 22)
    plan = sf.generate(24, start=start)
    schedule = sf.solve(plan).schedule
    for hours in (4, 7):
        now = start + timedelta(hours=hours)
        stop = sf.Downtime("LF1", now + timedelta(hours=2), now + timedelta(hours=3))
        result = sf.replan(plan, schedule, now, [stop], allow_delay=True)
        result.write(tmp_path / f"{hours}.{suffix}")
        schedule = sf.read_schedule(tmp_path / f"{hours}.{suffix}", plan)
        assert schedule == result.schedule
        assert sf.check(plan, schedule)
    assert len(schedule.downtime) == 2


@pytest.mark.parametrize("seed", range(80))
def test_any_disturbance_gives_a_checked_future_or_a_reason(seed):
    (plan, options), rng = random_case(seed), random.Random(seed)
    if (schedule := sf.solve(plan, **options).schedule) is None:
        return
    late = rng.choice(schedule.operations)
    now = late.start + rng.uniform(0, 40)
    news = [
        sf.Actual(late.charge, late.step, end=late.end + rng.uniform(-5, 15)),
        sf.Downtime(rng.choice(schedule.operations).machine, now + 9, now + 29),
    ]
    result = sf.replan(plan, schedule, now, rng.sample(news, rng.randint(1, 2)), allow_delay=seed % 2 == 0)
    if result.schedule is None:
        assert "cast K" in result.summary()
        return
    assert sf.check(plan, result.schedule)
    for old, new in zip(schedule.operations, result.schedule.operations, strict=True):
        if new.state == "planned":
            assert new.start >= now - 1e-6
        elif new.stage != "Z":
            assert (new.machine, new.start) == (old.machine, old.start)


@pytest.mark.parametrize("start", [20, 200])
def test_a_choice_of_casters_plays_no_part_once_the_cast_runs(here, start):
    plan = small_plan(casts=[replace(small_plan().casts[0], start=start, casters=["CC1", "CC2"])])
    old = sf.solve(plan, allow_delay=True).schedule
    reports = [sf.Actual(op.charge, op.step, op.start, op.end) for op in old.operations[:3]]
    result = sf.replan(plan, old, reports[-1].end + 1, reports, rescue=True)
    result.write("new.json")
    assert (result.changes, bool(sf.check(sf.read_plan("new.json"), result.schedule))) == ((), True)


def test_a_step_that_must_have_run_gives_way_to_a_reported_one(small):
    plan, old = small
    reports = [sf.Actual("H2", "BOF", 150, 188, "BOF1"), sf.Actual("H1", "LF", 157)]
    assert sf.replan(plan, old, 190, reports).schedule.operations[0].end == 150
    one = replace(plan, stages=[replace(plan.stages[0], machines=["BOF1"]), *plan.stages[1:]])
    with pytest.raises(sf.InputError, match="H2 is on BOF1 from minute 120, but a later step of H1 has started"):
        sf.replan(one, old, 190, [replace(reports[0], start=120), reports[1]])


def test_a_table_without_step_numbers_may_have_heats_and_stages_that_the_plan_has_lost(small, here):
    plan, old = small
    rows = "".join(f"{op.charge},{op.machine},{op.start}\n" for op in old.operations)
    (here / "old.csv").write_text(f"charge,machine,start\n{rows}", "utf-8")
    first, second = plan.charges
    for heats, edit in (
        ([first], "H2 is no longer in the plan"),
        ([first, replace(second, route=second.route[2:])], "H2 now goes CC, not BOF > LF > CC"),
    ):
        edited = replace(plan, casts=[replace(plan.casts[0], charges=heats)])
        assert sf.replan(edited, sf.read_schedule("old.csv", edited), 100).edits == (edit,)


def test_casts_that_are_long_over_change_neither_the_schedule_nor_the_outlook(monkeypatch):
    plan = with_spread(sf.generate(120, 24, style="works", seed=1, start=datetime(2026, 3, 2, 20)))
    old = sf.solve(plan, risk=0.02, resolution=1).schedule
    late = sorted((op for op in old.operations if op.stage == "LF"), key=lambda op: op.end)[-30]
    now = late.end + timedelta(minutes=9)
    arguments = plan, old, now, [sf.Actual(late.charge, late.step, late.start, now)]
    short = sf.replan(*arguments, rescue=True, resolution=1)
    assert len(closed_casts(short.schedule.operations, clock_of(plan), clock_of(plan).minutes(now))) > 3
    for module in ("forecast", "replanning.attempt"):
        monkeypatch.setattr(f"sccs_fast.planning.{module}.closed_casts", lambda *_: set())
    whole = sf.replan(*arguments, rescue=True, resolution=1)
    assert short.schedule == whole.schedule
    assert short.outlook.waiting.value == pytest.approx(whole.outlook.waiting.value, abs=0.05)
    assert whole.outlook.break_rate.low / 1.2 <= short.outlook.break_rate.value <= 1.2 * whole.outlook.break_rate.high
