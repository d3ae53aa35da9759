"""Reports that make no sense or correct earlier ones, and plans that are edited during the shift."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
import sccs_fast as sf

from tests.plans import charge, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")


def at(clock):
    return datetime.fromisoformat(f"2026-03-02 {clock}")


HEATS = [charge(f"H{n}", BOF=38, LF=40, CC=45) for n in range(1, 6)]
PLAN = small_plan(casts=[sf.Cast("C1", "CC1", at("10:00"), HEATS[:4]), sf.Cast("C2", "CC1", at("14:00"), HEATS[4:])])


@pytest.fixture(scope="module")
def schedule():
    """H1 is in its BOF from 08:38, on LF from 09:16, and cast from 10:00. Each of C1 follows 45 min later."""
    return sf.solve(PLAN).schedule


@pytest.fixture
def replan(here, schedule):
    def run(now, text, header="charge,stage,machine,start,end", old=schedule, **options):
        Path("a.csv").write_text(f"{header}\n{text}\n", "utf-8")
        return sf.replan(PLAN, old, now, "a.csv", **options)

    return run


def operation(result, name, stage):
    return next(op for op in result.schedule.operations if (op.charge, op.stage) == (name, stage))


@pytest.mark.parametrize(
    ("header", "text"),
    [
        ("charge,stage,planned start,actual start", "H1,LF,09:16,09:18\nH2,LF,10:01,"),
        ("Heat,Stage,Time in,Time out", "H1,lf,09:18,"),
        ("炉次,工序,实际开始时间,计划结束时间", "H1,钢包炉,09:18,09:56"),
    ],
)
def test_the_actual_times_are_the_ones_read(replan, header, text):
    assert operation(replan("09:30", text, header), "H1", "LF").end == at("09:58")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("H1,LF,,08:20,09:50", "row 2: H1 starts on LF at 2026-03-02 08:20, but H1 starts only on BOF at"),
        ("H1,BOF,,,09:30\nH1,LF,,09:16,", "row 3: H1 starts on LF at 2026-03-02 09:16, but H1 ends on BOF at"),
        ("H1,LF,,09:40,09:20", "row 2, column end: it ends at 09:20, which is not after its start"),
        ("H1,LF,,,", "row 2: it has no time that can be read"),
        ("H2,CC,,09:45,", "row 2: H2 starts on CC at 2026-03-02 09:45, but H1 starts only on CC"),
    ],
)
def test_a_report_that_makes_no_sense_is_an_error_at_its_row(replan, text, words):
    with pytest.raises(sf.InputError, match=f"a.csv, {words}"):
        replan("09:50", text)


def test_a_step_that_started_early_shortens_the_one_before(replan):
    assert operation(replan("09:30", "H1,LF,,09:10,"), "H1", "BOF").end == at("09:10")


def test_a_later_report_corrects_an_earlier_one(replan):
    first = replan("09:17", "H1,BOF,,08:38,09:40\nH1,BOF,,,09:18")
    assert operation(first, "H1", "BOF").end == at("09:18")
    second = replan("09:19", "H1,BOF,,,09:19:30", old=first.schedule)
    assert operation(second, "H1", "LF").start == at("09:19:30")


def test_a_late_ladle_change_is_slow_casting_and_a_gap_is_a_break(replan):
    assert replan("10:50", "H2,CC,,10:50,").explanation[0] == "cast C2 must start 5 min later, at 2026-03-02 14:05"
    result = replan("11:10", "H1,CC,,10:00,10:45\nH2,CC,,11:05,", rescue=True)
    assert "cast C1 had a break of 20 min at 2026-03-02 10:45, before H2" in result.summary()


def test_an_outage_may_be_open_and_is_replaced_by_a_later_report(replan):
    first = replan("09:00", ",,LF2,09:00,")
    assert all(op.machine != "LF2" for op in first.schedule.operations)
    for text, start in ((",,LF2,09:10,09:30", "09:10"), (",,LF2,,09:30", "09:00")):
        assert replan("09:40", text, old=first.schedule).schedule.downtime == (
            sf.Downtime("LF2", at(start), at("09:30")),
        )


def edited(first=None, second=None, *more, **changes):
    casts = [
        replace(PLAN.casts[0], charges=first or HEATS[:4]),
        replace(PLAN.casts[1], charges=second or HEATS[4:], **changes),
    ]
    return replace(PLAN, casts=[*casts, *more])


@pytest.mark.parametrize(
    ("plan", "edit"),
    [
        (edited(HEATS[:3]), "H4 is no longer in the plan"),
        (edited([HEATS[0], *HEATS[2:4]]), "H2 is no longer in the plan"),
        (edited([*HEATS[:4], charge("H9", BOF=38, CC=45)]), "H9 is new, in cast C1"),
        (
            edited([*HEATS[:2], charge("H3", BOF=38, LF=40, RH=20, CC=45), HEATS[3]]),
            "H3 now goes BOF > LF > RH > CC, not",
        ),
        (edited([*HEATS[:2], charge("H3", BOF=38, LF=44, CC=45), HEATS[3]]), "H3 now takes 44 min on LF, not 40"),
        (edited([*HEATS[:2], HEATS[3], HEATS[2]]), "cast C1 has its charges in another order"),
        (edited(HEATS[:2], None, sf.Cast("C1b", None, None, HEATS[2:4])), "cast C1b is new, with H3 and H4"),
        (edited(start=at("12:00")), "cast C2 now starts at 2026-03-02 12:00, not"),
        (edited(start=None), "cast C2 no longer has a start"),
        (edited(caster="CC2"), "cast C2 is now on CC2, not CC1"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_edited_plan_gets_a_schedule_and_a_list_of_the_edits(schedule, plan, edit):
    result = sf.replan(plan, schedule, "2026-03-02 09:30", allow_delay=True)
    assert (edit in result.summary(), sf.check(plan, result.schedule).valid) == (True, True)
    assert result.schedule.operations[1].start == at("09:16")
    later = sf.replan(plan, result.schedule, at("09:31"), allow_delay=True)
    assert (later.edits, later.changes) == ((), ())


def test_an_edit_cannot_change_the_past(schedule):
    with pytest.warns(
        sf.InputWarning, match="cast C1 has been running since 2026-03-02 10:00, so its start in the plan"
    ):
        assert sf.replan(
            replace(PLAN, casts=[replace(PLAN.casts[0], start=at("10:30")), PLAN.casts[1]]), schedule, at("10:10")
        ).schedule
    with pytest.raises(sf.InputError, match="H9 comes before H1 in cast C1, but that has been cast already"):
        sf.replan(edited([charge("H9", BOF=38, CC=45), *HEATS[:4]]), schedule, at("10:10"), rescue=True)
