"""Returns and new grades that a log reports."""

from dataclasses import replace
from pathlib import Path

import pytest
import sccs_fast as sf

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

ROUTE = [sf.Step("BOF", 35), sf.Step("LF", 35), sf.Step("CC", 45)]
STAGES = [sf.Stage("BOF", ["BOF1", "BOF2"]), sf.Stage("LF", ["LF1", "LF2"]), sf.Stage("RH", ["RH1"])]
PLAN = sf.Plan(
    [*STAGES, sf.Stage("CC", ["CC1"], slower=0.2, faster=0.1)],
    [sf.Cast("C1", "CC1", 100, [sf.Charge(f"H{n}", ROUTE, {"grade": "Q235"}) for n in range(1, 8)])],
    setup=60,
    grades=[sf.Charge("Q235", ROUTE), sf.Charge("X70", [*ROUTE[:2], sf.Step("RH", 8), ROUTE[2]])],
)


def log(schedule, now, column, of_h3, usual):
    def line(op):
        mark = of_h3 if op.charge == "H3" else usual
        return f"{op.charge},{op.machine},{op.start},{op.end if op.end <= now else ''},{mark}"

    lines = (line(op) for op in schedule.operations if op.start < now)
    Path("log.csv").write_text("\n".join([f"heat,unit,start,end,{column}", *lines, ""]), "utf-8")
    return "log.csv"


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("column", "mark", "usual"),
    [("status", "returned to furnace", "ok"), ("status", "ABORTED", "ok"), ("回炉标志", 1, 0)],
)
def test_a_returned_heat_is_made_again_for_a_later_place(here, column, mark, usual, live):
    first = sf.solve(PLAN, gamma=0).schedule
    schedule, source = first, log(first, 170, column, mark, usual)
    for now in (170, 171, 175):
        schedule = sf.replan(PLAN, schedule, now, source, rescue=True, live=live).schedule
        order = [op.charge for op in sorted(schedule.operations, key=lambda op: op.start) if op.stage == "CC"]
        assert order.index("H3") > order.index("H4")
        assert min(op.start for op in schedule.operations if op.charge == "H3") >= 170
        assert [(op.charge, op.stage) for op in schedule.unplanned] == [("H3", "BOF"), ("H3", "LF")]
        assert sf.check(PLAN, schedule)


def test_a_rest_that_goes_back_after_its_casting_changes_nothing(here):
    first = sf.solve(PLAN, gamma=0).schedule
    assert sf.replan(PLAN, first, 240, log(first, 240, "status", "returned", "ok"), rescue=True).changes == ()


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_new_grade_gives_the_heat_its_route_and_the_plans_file_still_checks(here, suffix):
    first = sf.solve(PLAN, gamma=0).schedule
    schedule, source = first, log(first, 170, "grade", "x70", "Q235")
    for now in (170, 172):
        sf.replan(PLAN, schedule, now, source, rescue=True).write(f"{now}.{suffix}")
        schedule = sf.read_schedule(f"{now}.{suffix}", PLAN)
        assert [op.stage for op in schedule.operations if op.charge == "H3"] == ["BOF", "LF", "RH", "CC"]
        assert sf.check(PLAN, schedule)
    assert not sf.check(replace(PLAN, grades=()), schedule)
    again = sf.replan(PLAN, schedule, 173, log(first, 170, "grade", "Q235", "Q235"), rescue=True, whole_log=True)
    assert [op.stage for op in again.schedule.operations if op.charge == "H3"] == ["BOF", "LF", "CC"]


def test_a_change_that_cannot_be_taken_gets_a_note(here):
    first = sf.solve(PLAN, gamma=0).schedule
    with pytest.warns(sf.InputWarning, match=r"other grades than the plan for H3 \(S355\), but the shop has no route"):
        sf.replan(PLAN, first, 170, log(first, 170, "grade", "S355", "Q235"), rescue=True)
    with pytest.warns(sf.InputWarning, match="a return or a new grade of H3; --rescue"):
        sf.replan(PLAN, first, 170, log(first, 170, "grade", "X70", "Q235"))
