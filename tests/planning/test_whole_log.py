"""A log that is given whole replaces the reports that a schedule carries, and a replan with no news changes nothing."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
import sccs_fast as sf

from tests.plans import charge, with_spread
from tests.plant import WAYS, Clerk, WaywardPlant, reported_steps

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

STAGES = [sf.Stage("BOF", ["BOF1", "BOF2"]), sf.Stage("LF", ["LF1", "LF2"]), sf.Stage("CC", ["CC1", "CC2"], slower=0.1)]
HEATS = [charge(f"H{number}", BOF=30, LF=30, CC=45) for number in range(1, 9)]
PLAN = sf.Plan(STAGES, [sf.Cast("C1", "CC1", 200, HEATS[:5]), sf.Cast("C2", "CC1", 600, HEATS[5:])], setup=60)
FIRST = sf.solve(PLAN, resolution=1).schedule
DAY = 24 * 60


def log(now):
    """The rows of a plant that has kept to its first schedule."""
    begun = sorted((op for op in FIRST.operations if op.start <= now), key=lambda op: op.start)
    return [sf.Actual(op.charge, op.stage, op.start, op.end if op.end <= now else None, op.machine) for op in begun]


def replanned(now, rows, old=FIRST, **options):
    return sf.replan(PLAN, old, now, rows, resolution=1, **{"rescue": True, "whole_log": True} | options).schedule


def castings(schedule):
    return {op.charge: (op.cast, op.start, op.state) for op in schedule.operations if op.stage == "CC"}


def changed(rows, heat, stage, **changes):
    return [replace(row, **changes) if (row.charge, row.step) == (heat, stage) else row for row in rows]


MISTAKES = {
    "the casting of another heat": lambda rows: changed(rows, "H2", "CC", charge="H7"),
    "a finished casting of another heat": lambda rows: changed(rows, "H1", "CC", charge="H7"),
    "the oldest row of another heat": lambda rows: changed(rows, "H1", "BOF", charge="H8"),
    "a heat that the plan lacks": lambda rows: changed(rows, "H3", "BOF", charge="H33"),
    "another caster": lambda rows: changed(rows, "H2", "CC", machine="CC2"),
    "an end that is an hour late": lambda rows: changed(rows, "H2", "LF", end=302),
    "an end of a step that is running": lambda rows: changed(rows, "H2", "CC", end=259),
    "a false casting": lambda rows: [*rows, sf.Actual("H4", "CC", 259, None, "CC1")],
    "a false casting that has ended": lambda rows: [*rows, sf.Actual("H6", "CC", 210, 255, "CC2")],
    "an outage of the wrong machine": lambda rows: [*rows, sf.Downtime("CC1", 300, 500)],
    "an outage with no end": lambda rows: [*rows, sf.Downtime("CC1", 255, None)],
}


@pytest.mark.parametrize("suffix", [None, "json", "csv", "xlsx"])
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_corrected_row_leaves_no_trace(here, mistake, live, suffix):
    true = replanned(260, log(260), live=live)
    result = sf.replan(PLAN, FIRST, 260, MISTAKES[mistake](log(260)), rescue=True, live=live, resolution=1)
    wrong = result.schedule
    assert (reported_steps(wrong), wrong.downtime) != (reported_steps(true), ())
    if suffix:
        result.write(f"wrong.{suffix}")
        wrong = sf.read_schedule(f"wrong.{suffix}", PLAN)
    mended = replanned(260, log(260), wrong, live=live)
    assert (reported_steps(mended), castings(mended)) == (reported_steps(true), castings(true))
    assert (mended.downtime, mended.unplanned, mended.displaced, mended.rerouted) == ((), (), (), ())
    assert [op for op in mended.operations if op.assumed] == []


def test_a_schedule_that_does_not_say_what_was_planned_forgets_what_a_false_row_implied():
    wrong = replanned(260, changed(log(260), "H2", "CC", charge="H7"))
    wrong = replace(wrong, operations=[replace(op, baseline=None) for op in wrong.operations])
    assert {op.state for op in replanned(260, log(260), wrong).operations if op.charge == "H7"} == {"planned"}


def test_without_the_option_a_row_that_is_gone_still_counts():
    wrong = replanned(260, MISTAKES["a false casting"](log(260)))
    assert castings(replanned(260, log(260), wrong, whole_log=False))["H4"] == ("C1", 259, "started")
    with pytest.warns(sf.InputWarning, match="no longer has H4 on CC1 at minute 259, so that report was retracted"):
        assert castings(replanned(260, log(260), wrong))["H4"] == ("C1", 335, "planned")


def test_a_replan_without_a_rescue_takes_a_departure_back_too():
    wrong = replanned(260, MISTAKES["another caster"](log(260)))
    assert castings(replanned(260, log(260), wrong, rescue=False)) == castings(replanned(260, log(260)))


def test_a_deleted_row_means_silence_again():
    rows = [row for row in log(260) if (row.charge, row.step) != ("H3", "LF")]
    again = replanned(260, rows, replanned(260, changed(log(260), "H3", "LF", start=250)))
    (op,) = (op for op in again.operations if (op.charge, op.stage) == ("H3", "LF"))
    assert (op.assumed, op.start) == (True, 257)


WINDOWS = {
    "the latest rows": lambda rows, now: rows[-4:],
    "by their starts": lambda rows, now: [row for row in rows if row.start > now - 70],
    "by their ends": lambda rows, now: [row for row in rows if row.end is None or row.end > now - 20],
    "until the heat is cast": lambda rows, now: [
        row
        for row in rows
        if not any(r.charge == row.charge and r.step == "CC" and (r.end or now) < now - 20 for r in rows)
    ],
}


@pytest.mark.parametrize("window", WINDOWS)
def test_a_log_that_keeps_only_its_latest_rows_loses_no_fact(window):
    schedule = FIRST
    for now in range(140, 700, 10):
        schedule = replanned(now, WINDOWS[window](log(now), now), schedule, live=True)
        assert {step[:3] for step in reported_steps(schedule)} == {(r.charge, r.machine, r.start) for r in log(now)}


def test_an_outage_stays_if_it_leaves_after_its_end_or_with_the_oldest_rows():
    over, standing = sf.Downtime("CC2", 220, 240), sf.Downtime("LF2", 100, 900)
    assert set(replanned(260, log(260), replanned(230, [*log(230), over, standing])).downtime) == {over, standing}


@pytest.mark.parametrize("header", ["charge,stage,machine,start,end,status", "heat,process,unit,began,ended,status"])
def test_a_cancelled_row_is_retracted_however_old_it_is(cli, header):
    sf.write_plan(PLAN, "plan.json")
    sf.replan(PLAN, FIRST, 260, log(260)).write("old.json")
    rows = [
        f"{r.charge},{r.step},{r.machine},{r.start},{r.end or ''},{'cancelled' if r.charge == 'H1' else 'ok'}"
        for r in log(260)
    ]
    Path("log.csv").write_text("\n".join([header.replace("began,ended", "start,end"), *rows]), "utf-8")
    assert cli("replan plan.json old.json --now 260 --actuals log.csv --rescue --whole-log -o new.json").code == 0
    assert {step[0] for step in reported_steps(sf.read_schedule("new.json"))} == {"H2", "H3"}


def test_the_time_may_go_back_with_the_whole_log():
    late = replanned(860, [*log(260), sf.Actual("H4", "BOF", 860, None, "BOF1")], live=True)
    assert castings(replanned(260, log(260), late, live=True)) == castings(replanned(260, log(260), live=True))
    with pytest.raises(sf.InputError, match="which the schedule has as past"):
        replanned(260, log(260), late, whole_log=False)


@pytest.mark.parametrize("days", [1, 3, 90])
def test_rows_of_earlier_heats_with_the_same_numbers_are_left_out(days):
    earlier = [replace(r, start=r.start - days * DAY, end=r.end and r.end - days * DAY) for r in log(720)]
    with pytest.warns(sf.InputWarning, match="24 steps of heats from before the plan were left out"):
        assert replanned(260, [*earlier, *log(260)], whole_log=False) == replanned(260, log(260))


def test_a_heat_whose_number_comes_again_days_later_keeps_its_machine_busy():
    plan = replace(PLAN, casts=[PLAN.casts[0], replace(PLAN.casts[1], start=4 * DAY)])
    result = sf.replan(plan, sf.solve(plan).schedule, 260, [sf.Actual("H7", "CC", 250, None, "CC2")], rescue=True)
    assert [(op.charge, op.machine) for op in result.schedule.unplanned] == [("H7 (another heat)", "CC2")]
    assert castings(result.schedule)["H7"][2] == "planned"


@pytest.mark.parametrize("seed", range(12))
def test_after_any_mistakes_the_facts_are_those_of_the_log_and_no_news_change_nothing(here, seed):
    rng, plan = random.Random(seed), with_spread(sf.generate(14, 3, style="works", seed=seed))
    first = schedule = sf.solve(plan, allow_delay=True, risk=0.05 if seed % 4 == 0 else None).schedule
    plant = WaywardPlant(plan, first, WAYS, seed, share=0.05)
    clerk, now = Clerk(plant, rng), plant.rows[2].end
    options = {"rescue": True, "whole_log": True, "live": seed % 2 == 1, "freeze": 30 * (seed % 3), "threads": 1}
    for _ in range(12):
        clerk.copy(now := now + rng.uniform(0, 50))
        rng.choice([clerk.mistype, clerk.invent, clerk.mend, clerk.mend])()
        result = sf.replan(plan, schedule, now, clerk.reports(), **options)
        fresh, schedule = sf.replan(plan, first, now, clerk.reports(), **options).schedule, result.schedule
        assert (set(reported_steps(schedule)) ^ set(reported_steps(fresh)), schedule.downtime) == (
            set(),
            fresh.downtime,
        )
        result.write("last.json")
        for last in (schedule, sf.read_schedule("last.json")):
            again = sf.replan(plan, last, now, clerk.reports(), **options)
            assert (again.schedule, again.changes) == (schedule, ())


def test_other_options_or_an_edit_by_hand_are_news(here):
    result = sf.replan(PLAN, FIRST, 260, [sf.Downtime("CC1", 550, 700)], rescue=True)
    result.write("late.json")
    assert sf.replan(PLAN, result.schedule, 260, rescue=True, live=True).changes
    Path("late.json").write_text(
        json.dumps(json.loads(Path("late.json").read_text("utf-8")) | {"downtime": []}), "utf-8"
    )
    for edited in (sf.read_schedule("late.json"), replace(result.schedule, downtime=())):
        assert castings(sf.replan(PLAN, edited, 260, rescue=True).schedule)["H6"][1] == 600
