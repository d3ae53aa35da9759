"""What a rescue makes of a log that departs from the plan, and what it tells the dispatcher."""

from dataclasses import replace

import pytest
import sccs_fast as sf

from tests.plans import charge, with_spread

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

STAGES = [
    sf.Stage("BOF", ["BOF1", "BOF2"], spread=0.08),
    sf.Stage("RH", ["RH1"], spread=0.15, minutes=30),
    sf.Stage("LF", ["LF1", "LF2"], spread=0.15),
    sf.Stage("CC", ["CC1", "CC2"], slower=0.15, faster=0.1),
]
HEATS = [charge(f"H{number}", BOF=40, LF=35, CC=40) for number in range(1, 8)]
PLAN = sf.Plan(STAGES, [sf.Cast("C1", "CC1", 200, HEATS[:4]), sf.Cast("C2", "CC2", 500, HEATS[4:])], setup=60)
OLD = sf.solve(PLAN, gamma=1, deviation=0.3, resolution=1).schedule


def rescue(now, *reports, old=OLD, **options):
    return sf.replan(PLAN, old, now, [sf.Actual(*report) for report in reports], rescue=True, **options)


def step(result, heat, stage):
    return next(op for op in result.schedule.operations if (op.charge, op.stage) == (heat, stage))


def kinds(result):
    return {concession.kind for concession in result.schedule.concessions}


def what_to_do(result):
    return [line.strip() for line in result.summary().split("\n\n")[0].splitlines()[1:]]


def test_an_extra_treatment_is_an_edit_under_a_rescue_and_else_an_error():
    result = rescue(165, ("H1", "BOF", 115, 155), ("H1", "RH", 160))
    assert [op.stage for op in result.schedule.operations if op.charge == "H1"] == ["BOF", "RH", "LF", "CC"]
    assert "H1 goes BOF > RH > LF > CC, not BOF > LF > CC" in result.edits
    assert sf.check(PLAN, result.schedule).broken == ()
    with pytest.raises(sf.InputError, match="RH"):
        sf.replan(PLAN, OLD, 165, [sf.Actual("H1", "RH", 160)])


def test_a_heat_on_another_caster_leaves_its_cast():
    result = rescue(205, ("H1", "CC", 200, None, "CC2"))
    assert "H1 is on CC2, not CC1" in result.edits
    assert [step(result, heat, "CC").machine for heat in ("H1", "H2")] == ["CC2", "CC1"]
    assert "break" not in kinds(result)


def test_an_unknown_heat_keeps_its_machine_busy():
    old = next(op for op in OLD.operations if (op.charge, op.stage) == ("H4", "BOF"))
    result = rescue(old.start - 1, ("X", "BOF", old.start - 1.5, None, old.machine))
    (stranger,), new = result.schedule.unplanned, step(result, "H4", "BOF")
    assert new.machine != stranger.machine or new.start >= stranger.end > old.start + 30
    assert "X has no place in a cast yet" in result.summary()


def test_the_later_of_two_castings_counts():
    result = rescue(330, ("H1", "CC", 200, 208), ("H1", "CC", 300))
    assert step(result, "H1", "CC").start == 300
    assert [(op.charge, op.start, op.end) for op in result.schedule.unplanned] == [("H1", 200, 208)]


def test_a_ladle_change_is_no_break_and_history_is_no_instruction():
    short = rescue(245, ("H1", "CC", 200, 240), ("H2", "CC", 241.5))
    assert not kinds(short) & {"break", "gap"}
    long = rescue(335, ("H1", "CC", 200, 240), ("H2", "CC", 330))
    assert "break" in kinds(long)
    assert not any("break" in line for line in [*what_to_do(short), *what_to_do(long)])


def test_a_silent_casting_starts_after_the_usual_ladle_change():
    result = rescue(300, ("H1", "CC", 200, 238), ("H2", "CC", 241, 279))
    assert (step(result, "H3", "CC").start, step(result, "H3", "CC").assumed) == (282, True)


def test_a_heat_that_had_no_room_is_planned_again():
    reports = ("H1", "CC", 212, 252), ("H3", "CC", 254, 294)
    result = rescue(260, reports[0], reports[1][:3])
    assert (step(result, "H2", "CC").state, step(result, "H2", "CC").start) == ("planned", 294)
    assert "CC1: cast H2 at minute 294, after H3" in what_to_do(result)
    later = rescue(300, *reports, old=result.schedule)
    assert step(later, "H2", "CC").assumed


def test_a_heat_that_was_not_made_holds_up_no_heat_in_the_shop():
    made = [("H1", "BOF", 110, 150), ("H3", "BOF", 150, 190), ("H4", "BOF", 190, 230)]
    result = rescue(245, *made, ("H1", "CC", 200, 240), ("H3", "CC", 240))
    assert step(result, "H4", "CC").start < step(result, "H2", "CC").start


def test_an_assumption_gives_way_to_a_later_report():
    assumed = rescue(205)
    assert step(assumed, "H1", "CC").assumed
    corrected = sf.replan(PLAN, assumed.schedule, 206, [sf.Actual("H1", "CC", 204)], rescue=True)
    assert (step(corrected, "H1", "CC").start, step(corrected, "H1", "CC").assumed) == (204, False)


def test_a_row_that_cannot_be_true_is_set_aside(here):
    (here / "log.csv").write_text(
        "charge,stage,machine,start,end\nH1,LF,LF9,150,\nH1,BOF,,140,120\nH1,CC,,201,\n", "utf-8"
    )
    with pytest.warns(sf.InputWarning) as notes:
        result = sf.replan(PLAN, OLD, 205, "log.csv", rescue=True)
    assert all(f"row {row}" in " ".join(str(note.message) for note in notes) for row in (2, 3))
    assert step(result, "H1", "CC").start == 201
    with pytest.raises(sf.InputError, match="row 2"):
        sf.replan(PLAN, OLD, 205, "log.csv")


def test_rounding_breaks_no_cast():
    reports = ("H1", "CC", 200.5, 240.5), ("H2", "LF", 200, 240.3)
    result = rescue(240.5, *reports, resolution=1)
    assert (step(result, "H2", "CC").start, kinds(result)) == (240.5, set())


def test_a_broken_cast_restarts_after_the_shops_setup():
    plan = replace(PLAN, casts=[replace(PLAN.casts[0], setup=17), PLAN.casts[1]])
    stops = [sf.Downtime(machine, 190, 230) for machine in ("LF1", "LF2")]
    result = sf.replan(
        plan, OLD, 201, [sf.Actual("H1", "LF", 150, 185), sf.Actual("H1", "CC", 200), *stops], rescue=True
    )
    assert step(result, "H2", "CC").start == step(result, "H1", "CC").end + 60


@pytest.mark.parametrize("live", [False, True])
def test_a_running_step_is_expected_to_go_on(live):
    result = rescue(190, ("H1", "BOF", 110, 150), ("H1", "LF", 150), live=live)
    assert 192 < step(result, "H1", "LF").end < 200


def test_in_a_live_log_silence_means_not_started():
    assert step(rescue(130), "H1", "BOF").assumed
    first = step(rescue(130, live=True), "H1", "BOF")
    assert (first.state, first.start) == ("planned", 130)


@pytest.mark.parametrize("move_cost", [1, 1000])
@pytest.mark.parametrize("options", [{}, {"resolution": 1}, {"risk": 0.02, "resolution": 1}])
def test_a_small_overrun_moves_nothing_far_ahead(options, move_cost):
    plan = with_spread(sf.generate(60, style="works", seed=1))
    old = sf.solve(plan, allow_delay=True, **options).schedule
    for late in [op for op in old.operations if op.stage == "LF"][1:16:3]:
        report, now = sf.Actual(late.charge, late.step, late.start, late.end + 4), late.end + 4
        result = sf.replan(
            plan, old, now, [report], rescue=True, move_cost=move_cost, resolution=options.get("resolution")
        )
        assert [change for change in result.changes if change.before.start > now + 360] == []


def test_what_to_do_is_short_soonest_first_and_in_whole_minutes():
    plan = with_spread(sf.generate(60, style="tight", seed=1))
    old = sf.solve(plan).schedule
    result = sf.replan(
        plan, old, 300, [sf.Downtime(machine, 300, 411.3) for machine in plan.stages[0].machines[:2]], rescue=True
    )
    *lines, rest = what_to_do(result)
    assert len(lines) == 8
    assert rest.endswith("listed under Later")
    assert not any("." in line for line in lines)


@pytest.mark.parametrize("other", ["H4", "H6"])
@pytest.mark.parametrize("end", [None, 243])
def test_two_castings_that_start_together_on_one_caster_leave_a_schedule(other, end):
    result = rescue(245, ("H1", "CC", 200, 240), ("H2", "CC", 240, None, "CC1"), (other, "CC", 240, end, "CC1"))
    assert [step(result, heat, "CC").start for heat in ("H2", other)] == [240, 240]
    assert sf.check(PLAN, result.schedule).broken == ()
