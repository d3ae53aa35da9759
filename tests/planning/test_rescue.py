"""Concessions: which are made, in what order, and that they are understood afterward."""

import random
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.model.plan import setup_before, transport_of

from tests.plans import charge, crammed, random_case, small_plan, with_spread

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def ranged(plan, slower=0.2, faster=0.1):
    return replace(plan, stages=[*plan.stages[:-1], replace(plan.stages[-1], slower=slower, faster=faster)])


def solved(plan, **options):
    """In the small plan H1 is on LF from 156 and cast from 200. H2 is tapped at 201 and cast from 245."""
    return plan, sf.solve(plan, **options).schedule


def conceded(result):
    return [(c.kind, c.charge, round(c.minutes, 6)) for c in result.schedule.concessions]


def test_a_plain_replan_spends_a_buffer_and_says_so():
    result = sf.replan(*solved(small_plan()), 202, [sf.Actual("H2", "BOF", end=202.5)])
    assert conceded(result) == [("buffer", "H2", 1.5)]
    assert "H2 spends 1.5 min of its buffer after LF" in result.summary()


LATE = [sf.Actual("H2", "BOF", end=209)]


def test_a_caster_slows_before_a_cast_breaks():
    result = sf.replan(*solved(ranged(small_plan())), 205, LATE, rescue=True)
    assert conceded(result) == [("casting", "H1", 4), ("buffer", "H2", 4)]
    assert result.summary().splitlines()[:2] == ["What to do:", "  CC1: cast H1 in 49 min, not 45"]
    plain = sf.replan(*solved(ranged(small_plan())), 205, LATE)
    assert (plain.explanation[0], "breaks" in plain.summary()) == ("CC1 must cast H1 in 49 min, not 45", False)


def test_without_a_range_the_cast_breaks_and_restarts_after_its_setup():
    plan, schedule = solved(small_plan())
    result = sf.replan(plan, schedule, 205, LATE, rescue=True)
    assert ("break", "H2", 60) in conceded(result)
    assert (
        "cast C1 breaks at minute 245; start again with H2 at minute 305" in sf.check(plan, result.schedule).summary()
    )
    assert sf.simulate(plan, result.schedule, scenarios=999).break_rate.value == 0


def test_a_cast_that_is_not_running_slows_before_it_is_postponed():
    result = sf.replan(*solved(ranged(small_plan())), 190, [sf.Actual("H2", "BOF", end=217)], rescue=True)
    assert [each for each in conceded(result) if each[0] != "buffer"] == [
        ("casting", "H1", 9),
        ("postponement", "H1", 3),
    ]


def test_a_caster_hurries_before_a_wait_runs_over():
    early = [
        sf.Actual("H2", "BOF", 130, 168),
        sf.Actual("H2", "LF", 170, 212, "LF2"),
        sf.Actual("H1", "LF", machine="LF1"),
    ]
    assert conceded(sf.replan(*solved(ranged(small_plan())), 213, early, rescue=True)) == [("casting", "H1", -3)]
    assert conceded(sf.replan(*solved(small_plan()), 213, early, rescue=True)) == [("wait", "H2", 3)]
    assert "breaks" not in sf.replan(*solved(small_plan()), 213, early).summary()


def test_a_cast_is_postponed_before_a_wait_runs_over():
    plan = small_plan(casts=[sf.Cast("C1", "CC1", 200, [charge("H1", BOF=38, RH=30, CC=45)])])
    result = sf.replan(*solved(plan, gamma=0), 50, [sf.Downtime("RH1", 150, 190)], rescue=True)
    assert conceded(result) == [("postponement", "H1", 20)]


def test_a_later_replan_keeps_a_concession_and_takes_it_back_if_it_can():
    plan, schedule = solved(small_plan())
    first = sf.replan(plan, schedule, 180, [sf.Actual("H1", "LF", end=216)], rescue=True)
    again = sf.replan(plan, first.schedule, 185)
    assert conceded(again) == conceded(first) == [("postponement", "H1", 16)]
    better = sf.replan(plan, again.schedule, 190, [sf.Actual("H1", "LF", end=197)], rescue=True)
    assert (better.schedule.delays, better.schedule.operations[2].start) == ((), 200)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("plan", [small_plan(), ranged(small_plan())])
def test_files_keep_concessions_and_check_holds_a_schedule_to_them(here, plan, suffix):
    result = sf.replan(*solved(plan), 205, LATE, rescue=True)
    result.write(f"out.{suffix}")
    schedule = sf.read_schedule(f"out.{suffix}", plan)
    assert (schedule, len(sf.check(plan, schedule).concessions)) == (result.schedule, len(schedule.concessions))
    for each in schedule.concessions:
        assert not sf.check(plan, replace(schedule, concessions=[c for c in schedule.concessions if c != each]))


def test_a_casting_time_beyond_the_range_is_not_accepted():
    schedule = sf.replan(*solved(ranged(small_plan())), 205, LATE, rescue=True).schedule
    assert "is given 49 min, but takes 45" in sf.check(ranged(small_plan(), slower=0.05), schedule).summary()


def test_delays_use_the_casting_range_if_that_saves_some():
    plan, _ = crammed(sf.generate(10, 3, style="tight"))
    rigid, flexible = (sf.solve(each, allow_delay=True, time_limit=0.5) for each in (plan, ranged(plan)))
    assert sum(d.minutes for d in flexible.schedule.delays) < sum(d.minutes for d in rigid.schedule.delays) - 1
    assert {c.kind for c in flexible.schedule.concessions} == {"casting"}
    assert sf.check(ranged(plan), flexible.schedule) and sf.check(flexible.plan, flexible.schedule)


def test_a_replan_keeps_the_risk():
    plan, schedule = solved(with_spread(sf.generate(24)), risk=0.01, time_limit=0.5)
    assert sf.replan(plan, schedule, 0).changes == ()
    results = [sf.replan(plan, schedule, 300, [sf.Downtime("LF1", 480, 540)], seed=seed) for seed in range(7)]
    assert all(result.schedule.risk == 0.01 and result.changes for result in results)
    rates = [sf.simulate(plan, result.schedule).break_rate.value for result in results]
    assert 0.005 < sorted(rates)[3] < 0.0106
    assert not any(result.meets_risk for result, rate in zip(results, rates, strict=True) if rate > 0.011)


def assert_sound(plan, old, new, now):
    """From the operations alone."""
    transport, stage = transport_of(plan), plan.stages[-1]
    for was, op in zip(old.operations, new.operations, strict=True):
        assert op.start >= now - 1e-6 or (op.machine, op.start) == (was.machine, pytest.approx(was.start, abs=1e-6))
    for before, op in pairwise(new.operations):
        assert op.step == 1 or op.start >= before.end + transport(before.machine, op.machine) - 1e-6
    for before, op in pairwise(sorted(new.operations, key=lambda op: (op.machine, op.start))):
        if before.machine == op.machine:
            setup = setup_before(plan, next(cast for cast in plan.casts if cast.name == op.cast))
            follows = op.stage != stage.name or (op.cast == before.cast and op.start < before.end + 1e-6)
            assert op.start >= before.end + (0 if follows else setup) - 1e-6
    for stop in (*plan.downtime, *new.downtime):
        planned = (op for op in new.operations if op.machine == stop.machine and op.state == "planned")
        assert not any(op.start < stop.end - 1e-6 and stop.start < op.end - 1e-6 for op in planned)


@pytest.mark.parametrize("seed", range(70))
def test_a_chain_of_mishaps_always_gets_a_sound_schedule(seed):
    (plan, options), rng = random_case(seed, most=9), random.Random(seed)
    plan, schedule = solved(ranged(plan) if seed % 2 else plan, **options)
    now = -1e9
    for _ in range(5 if schedule else 0):
        if not (ahead := sorted((op for op in schedule.operations if op.start > now), key=lambda op: op.start)):
            break
        op = rng.choice(ahead[:5])
        now, stop = rng.uniform(op.start + 0.1, op.end - 0.1), rng.choice(schedule.operations).machine
        news = [
            sf.Actual(op.charge, op.step, end=op.end + rng.uniform(0, 40)),
            sf.Downtime(stop, now + 9, now + rng.uniform(10, 90)),
        ]
        result = sf.replan(plan, schedule, now, rng.sample(news, rng.randint(1, 2)), rescue=True)
        assert_sound(plan, schedule, result.schedule, now)
        schedule = result.schedule
        assert sf.check(plan, schedule) and sf.check(result.plan, schedule)


@pytest.mark.parametrize("to_minute", [round, int])
@pytest.mark.parametrize("gamma", [0, 2])
def test_a_shift_that_is_logged_to_the_minute_needs_only_buffers(to_minute, gamma):
    plan = sf.generate(16, 3, style="tight", seed=gamma)
    longer = [replace(c, route=[replace(s, minutes=s.minutes - 0.3) for s in c.route]) for c in plan.charges]
    plan, first = solved(
        replace(
            plan,
            casts=[
                replace(c, charges=[h for h in longer if h.name in {x.name for x in c.charges}]) for c in plan.casts
            ],
        ),
        gamma=gamma,
    )
    schedule, since = first, -1
    for now in range(100, 600, 70):
        done = (op for op in first.operations if since < op.start <= now - 1 or since < op.end <= now - 1)
        log = [
            sf.Actual(o.charge, o.step, to_minute(o.start), to_minute(o.end) if o.end <= now - 1 else None, o.machine)
            for o in done
        ]
        schedule, since = sf.replan(plan, schedule, now, log).schedule, now - 1
        assert {concession.kind for concession in schedule.concessions} <= {"buffer"}


def test_the_command_and_the_pictures_show_a_rescue(cli):
    Path("late.csv").write_text("charge,stage,end\nH2,BOF,209\n", "utf-8")
    assert cli("solve plan.json -o old.json").code == 0
    assert cli("replan plan.json old.json --now 205 --actuals late.csv").code == 1
    assert cli("replan plan.json old.json --now 205 --actuals late.csv --rescue -o a.svg -o a.html").out.startswith(
        "What to do"
    )
    assert ">break<" in Path("a.svg").read_text("utf-8")
    assert "start again with H2" in Path("a.html").read_text("utf-8")


def test_a_cast_that_is_moved_in_front_of_a_delayed_one_keeps_the_plans_order():
    other = sf.Cast("C2", "CC2", 400, [charge("H3", BOF=38, CC=45)])
    plan = small_plan(casts=[*small_plan().casts, other], earliest_start=190)
    schedule = sf.solve(plan, allow_delay=True).schedule
    assert schedule.delays[0].start > 260
    edited = replace(plan, casts=[plan.casts[0], replace(other, caster="CC1", start=240)])
    result = sf.replan(edited, schedule, 190, rescue=True)
    pours = sorted((op for op in result.schedule.operations if op.stage == "CC"), key=lambda op: op.start)
    assert ([op.charge for op in pours], bool(sf.check(edited, result.schedule))) == (["H1", "H2", "H3"], True)


def test_an_outage_with_no_end_does_not_grow_with_each_replan():
    plan, stop = small_plan(), sf.Downtime("CC1", 100, None)
    schedule, ends = sf.solve(plan).schedule, set()
    for now in (100, 101, 102):
        schedule = sf.replan(plan, schedule, now, [stop], rescue=True).schedule
        ends.add(schedule.downtime[0].end)
    assert ends == {290 + 24 * 60}
