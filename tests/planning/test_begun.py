"""A replan whose plan has lost heats that have begun, or calls them otherwise."""

from dataclasses import replace

import pytest
import sccs_fast as sf

from tests.plans import charge, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def cast(name, caster, start, heats):
    return sf.Cast(name, caster, start, [charge(heat, BOF=38, LF=40, CC=45) for heat in heats.split()])


def plan_of(*casts):
    return replace(small_plan(casts=casts), setup=60)


A, B = cast("A", "CC1", 200, "A1 A2 A3 A4 A5 A6"), cast("B", "CC1", 530, "B1 B2")
WHOLE = plan_of(A, B)


@pytest.fixture(scope="module")
def old():
    return sf.solve(WHOLE).schedule


def log(schedule, now):
    begun = (op for op in schedule.operations if op.start <= now)
    return [sf.Actual(op.charge, op.stage, op.start, op.end if op.end <= now else None, op.machine) for op in begun]


def places(schedule):
    return {(op.charge, op.stage): (op.machine, op.start) for op in schedule.operations}


@pytest.mark.parametrize("options", [{}, {"rescue": True}, {"rescue": True, "live": True, "whole_log": True}])
@pytest.mark.parametrize(
    "first",
    [cast("A", "CC1", 200, "A3 A4 A5 A6"), cast("A", "CC1", 380, "A5 A6"), cast("Z", "CC1", 290, "A3 A4 A5 A6")],
    ids=["its own start", "without the begun", "another name"],
)
def test_heats_that_leave_the_plan_leave_the_schedule_as_it_is(old, first, options):
    plan, schedule = plan_of(first, B), old
    for now in (270, 275, 300, 400):
        schedule = sf.replan(plan, schedule, now, log(old, now), **options).schedule
        twin = sf.replan(WHOLE, old, now, log(old, now), **options).schedule
        assert (places(schedule), sf.check(plan, schedule).broken) == (places(twin), ())
        assert set(schedule.kept) == {c.name for c in A.charges} - {c.name for c in first.charges}


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_cast_that_has_left_the_plan_binds_the_next_setup_in_every_format(old, here, suffix):
    plan, late = plan_of(B), [*log(old, 424), sf.Actual("A6", "CC", 425, 510, "CC1")]
    result = sf.replan(plan, old, 515, late, rescue=True)
    result.write(path := f"now.{suffix}")
    schedule = sf.read_schedule(path, plan)
    assert (schedule, sf.check(plan, schedule).valid) == (result.schedule, True)
    assert places(sf.replan(plan, schedule, 520, rescue=True).schedule)["B1", "CC"] == ("CC1", 570)


def test_a_heat_that_is_struck_out_stays_only_if_it_is_reported(old):
    plan = plan_of(cast("A", "CC1", 200, "A1 A2 A4 A5 A6"), B)
    assert ("A3", "CC") not in places(sf.replan(plan, old, 230, rescue=True).schedule)
    with pytest.warns(sf.InputWarning, match="these keep their places: A3"):
        assert places(sf.replan(plan, old, 230, log(old, 230), rescue=True).schedule) == places(old)


def test_kept_heats_leave_two_days_after_their_casting(old):
    plan = plan_of(replace(B, start=5000))
    schedule = sf.replan(plan, old, 400, rescue=True).schedule
    assert (len(schedule.kept), sf.replan(plan, schedule, 4000, rescue=True).schedule.kept) == (6, ())


def test_the_checker_believes_no_heat_that_is_not_declared_or_has_no_route(old):
    plan = plan_of(B)
    schedule = sf.replan(plan, old, 500, rescue=True).schedule
    uncast = [op for op in schedule.operations if (op.charge, op.stage) != ("A6", "CC")]
    for spoilt in (replace(schedule, kept=schedule.kept[:-1]), replace(schedule, operations=uncast)):
        assert "A6, step 1 (BOF) is not in the plan" in sf.check(plan, spoilt).broken


def test_a_heat_that_gets_its_real_number_keeps_its_pin():
    pinned = sf.solve(WHOLE, pins=[sf.Pin("A5", "LF", "LF2")]).schedule
    plan = plan_of(cast("A", "CC1", 200, "A1 A2 A3 A4 5205 A6"), B)
    result = sf.replan(plan, pinned, 230, log(pinned, 230), rescue=True)
    assert (result.schedule.pins, list(result.changes), list(result.edits)) == ((sf.Pin("5205", 2, "LF2"),), [], [])


def test_placeholders_are_followed_through_a_shifted_window():
    old = sf.solve(plan_of(cast("A", "CC1", 200, "A#1 A#2 R3 A#4 A#5")), pins=[sf.Pin("A#5", "LF", "LF2")]).schedule
    plan = plan_of(cast("A", "CC1", 290, "R3 A#2 A#3"))
    result = sf.replan(plan, old, 280, rescue=True)
    assert (result.schedule.pins[0].charge, list(result.changes)) == ("A#3", [])
    assert (len(result.schedule.operations), sf.check(plan, result.schedule).broken) == (15, ())
    assert sf.replan(plan, result.schedule, 281, rescue=True).schedule.kept == result.schedule.kept


def test_a_heat_that_the_whole_log_and_the_plan_have_both_lost_is_given_up(old):
    plan, rows = plan_of(cast("A", "CC1", 200, "A1 A2 A4 A5 A6"), B), log(old, 230)
    last = sf.replan(WHOLE, old, 230, rows, rescue=True).schedule
    result = sf.replan(plan, last, 231, [row for row in rows if row.charge != "A3"], rescue=True, whole_log=True)
    assert ("A3", "CC") not in places(result.schedule)


@pytest.mark.parametrize("heats", ["A#1 A#2 A#3 A#4", "A#1 A#2 A#3 A#4 A#5", "A#1 A#2 A#3"])
def test_a_late_cast_of_placeholders_is_still_the_same_cast(heats):
    old = sf.solve(plan_of(cast("A", "CC1", 0, "A#1 A#2 A#3 A#4")), allow_delay=True).schedule
    schedule = sf.replan(plan_of(cast("A", "CC1", 0, heats)), old, 90, rescue=True).schedule
    assert ({op.charge for op in schedule.operations}, schedule.operations[:3]) == (
        set(heats.split()),
        tuple(replace(op, state="started") for op in old.operations[:3]),
    )


def test_a_table_of_machines_and_starts_alone_keeps_its_heats_in_their_casts(old, here):
    rows = "".join(f"{op.charge},{op.machine},{op.start},{op.end}\n" for op in old.operations)
    (here / "old.csv").write_text(f"charge,machine,start,end\n{rows}", "utf-8")
    for plan, now in ((plan_of(cast("A", "CC1", 200, "A3 A4 A5 A6"), B), 270), (plan_of(B), 480)):
        schedule = sf.replan(plan, sf.read_schedule("old.csv", plan), now, log(old, now), rescue=True).schedule
        assert (places(schedule), sf.check(plan, schedule).broken) == (places(old), ())
        assert len({op.cast for op in schedule.operations if op.cast}) == 2
