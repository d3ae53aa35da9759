"""A plant's plan is read as it was meant: its castings stay put, its routes count, and a furnace has a cycle."""

import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import sccs_fast as sf

from tests import logs
from tests.io.test_timed import plain, read

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

MINUTES = {"BOF": 40, "LF": 35, "RH": 30, "CC": 40}
SHOP = replace(
    logs.SHOP,
    stages=[replace(stage, minutes=MINUTES[stage.name]) for stage in logs.SHOP.stages],
    codes={"route": {"L": "LF", "RL": "RH > LF"}},
)
WITH_CYCLE = replace(SHOP, stages=[replace(SHOP.stages[0], cycle=39), *SHOP.stages[1:]])
DAY = "2026-03-02"


def routes(plan):
    return [[(step.stage, step.minutes) for step in charge.route] for charge in plan.charges]


def castings(result):
    ten = datetime(2026, 3, 2, 10)
    return [(op.start - ten) / timedelta(minutes=1) for op in result.schedule.operations if op.stage == "CC"]


@pytest.mark.parametrize("seed", range(10))
def test_castings_stay_where_the_table_has_them(here, seed):
    rng, starts = random.Random(seed), [0]
    for _ in range(20):
        starts.append(starts[-1] + 40 + rng.choice([rng.randint(-12, 15), rng.randint(-12, 15), 25, 90]))
    plan = read(plain(*((f"H{n}", f"C{n // 4}", "CC1", start, start + 40) for n, start in enumerate(starts))))
    assert castings(sf.solve(plan)) == starts
    assert sf.check(plan, sf.read_schedule("log.csv", plan)).objective is not None


def test_a_casting_that_must_move_is_stated_with_its_size_and_later_ones_catch_up_within_their_range(here):
    table = plain(*((f"A{n}", "A", "CC1", start, start + 40) for n, start in enumerate((0, 10, 55, 95))))
    shop = replace(SHOP, stages=[*SHOP.stages[:-1], replace(SHOP.stages[-1], faster=0.1)])
    with pytest.warns(sf.InputWarning, match="Castings start later than in the table: 3, by up to 30 min"):
        result = sf.solve(read(table, shop))
    assert castings(result) == [0, 40, 80, 116]
    result.write("report.html")
    assert "were moved: 3, by up to 30 min" in Path("report.html").read_text("utf-8")


def test_the_plants_own_schedule_has_ladle_changes(here):
    plan = read(plain(("A1", "A", "CC1", 0, 40), ("A2", "A", "CC1", 43, 83)))
    assert sf.check(plan, sf.read_schedule("log.csv", plan)).broken == ()


def routed(*codes):
    header, *rows = plain(*((f"H{n}", "A", "CC1", 40 * n, 40 * n + 40) for n in range(len(codes))))
    return [[*header, "route"], *([*row, code] for row, code in zip(rows, codes, strict=True))]


def test_a_route_column_adds_steps_at_the_standard_times_of_the_grade_or_the_stage(here):
    header, *rows = routed("L", "RL", "BOF > RH > CC", None)
    shop = replace(SHOP, grades=[sf.Charge("X70", [sf.Step("LF", 44), sf.Step("CC", 50)])])
    plan = read([[*header, "grade"], [*rows[0], "X70"], *([*row, None] for row in rows[1:])], shop)
    assert [route[1:-1] for route in routes(plan)] == [[("LF", 44)], [("RH", 30), ("LF", 35)], [("RH", 30)], []]
    assert "input's own times" not in sf.solve(plan).summary()


def test_a_route_that_cannot_be_used_is_refused_when_no_heat_has_refining_times(here):
    with pytest.raises(sf.InputError, match=r'(?s)row 2, column route: unknown stage.*"Q7" = "\?"'):
        read(routed("Q7"), SHOP)
    with pytest.raises(sf.InputError, match="row 2: LF needs a start and a later end, or minutes in the shop"):
        read(routed("LF"), logs.SHOP)


UNNAMED = f"""heat,caster,route,BOF start,BOF end,T1,T2,T3,T4,CC start,CC end
H1,CC1,RH,{DAY} 06:10,06:50,07:00,07:35,,,08:00,08:40
H2,CC1,LF,{DAY} 06:50,07:30,,,07:45,08:15,08:40,09:20
H3,CC1,RH,{DAY} 07:30,08:10,08:20,08:55,,,09:20,10:00
"""


def test_columns_are_guessed_from_the_routes_and_a_swap_is_an_error(here):
    with pytest.raises(sf.InputError, match=r'(?s)"T1" = "RH start".*"T4" = "LF end"'):
        read(UNNAMED, SHOP)
    swapped = replace(SHOP, columns={"T1": "LF start", "T2": "LF end", "T3": "RH start", "T4": "RH end"})
    with pytest.raises(sf.InputError, match="row 2, column route: its route is RH, but its times are for LF"):
        read(UNNAMED, swapped)


def test_one_heat_whose_times_contradict_its_route_keeps_its_times(here):
    shop = replace(SHOP, columns={"T1": "RH start", "T2": "RH end", "T3": "LF start", "T4": "LF end"})
    with pytest.warns(sf.InputWarning, match=r"contradict their route keep their times: 1 \(row 3\)"):
        assert routes(read(UNNAMED.replace("CC1,LF", "CC1,RH"), shop))[1][1:-1] == [("LF", 30)]


TAPPED = f"heat,caster,BOF start,BOF end,CC start,CC end\nH1,CC1,{DAY} 06:30,06:36,08:00,08:40\n"


def test_a_tapping_keeps_its_end_and_starts_a_cycle_before(here):
    plan = read(TAPPED, WITH_CYCLE)
    schedule = sf.read_schedule("log.csv", plan)
    assert (routes(plan)[0][0], f"{schedule.operations[0].start:%H:%M}") == (("BOF", 39), "05:57")
    assert sf.check(plan, schedule)
    with pytest.warns(sf.InputWarning, match="BOF takes the table's 6 min, and not the shop's 40.*cycle = 40"):
        read(TAPPED, SHOP)


@pytest.mark.parametrize("suffix", ["json", "toml", "csv", "xlsx"])
def test_every_format_keeps_the_cycle(here, suffix):
    plan = read(TAPPED, WITH_CYCLE)
    sf.write_plan(plan, f"plan.{suffix}")
    assert sf.read_plan(f"plan.{suffix}").stages == plan.stages
    assert suffix != "json" or "sccs-plan/3" in Path("plan.json").read_text("utf-8")


def test_only_the_first_stage_has_a_cycle():
    with pytest.raises(sf.InputError, match="stage LF, cycle: only the first stage"):
        replace(SHOP, stages=[SHOP.stages[0], replace(SHOP.stages[1], cycle=39), *SHOP.stages[2:]])


def test_fit_does_not_learn_the_furnace_from_tappings_when_it_has_a_cycle(here):
    rows = [[*r[:5], r[6] - timedelta(minutes=5) if r[3] == "BOF" else r[5], r[6]] for r in logs.operations(40)]
    Path("log.csv").write_text(logs.as_csv(logs.by_operation(rows)), "utf-8")
    assert sf.fit("log.csv", WITH_CYCLE).stages[0] == WITH_CYCLE.stages[0]


def test_a_move_with_no_transport_time_is_named(here):
    links = [sf.Transport("BOF", "LF", 10), sf.Transport("RH1", "CC", 10)]
    with pytest.warns(sf.InputWarning, match="no transport time for LF to RH, RH2 to CC1 and RH2 to CC2, so 0 min"):
        read("cast,charge,caster,start,route\nC1,H1,CC1,200,LF > RH\n", replace(SHOP, transport=links))


def starting(*starts):
    rows = "".join(f"C{n},H{n},CC{n},{start},40,35,40\n" for n, start in enumerate(starts, 1))
    return f"cast,charge,caster,start,BOF,LF,CC\n{rows}"


@pytest.mark.parametrize("starts", [(f"{DAY} 07:00", "08:00-10:00"), (f"{DAY} 06:00-08:00", f"{DAY} 09:00-12:00")])
def test_a_window_is_no_start(here, starts):
    with pytest.raises(sf.InputError, match=r"column start: .* looks like a window"):
        read(starting(*starts))


def test_an_offset_that_could_be_a_window_is_read_with_a_note(here):
    with pytest.warns(sf.InputWarning, match="was read as a time with an offset from UTC"):
        plan = read(starting(f"{DAY} 03:00-05:00"))
    assert plan.casts[0].start.utcoffset() == timedelta(hours=-5)


@pytest.mark.parametrize("timed", [False, True])
def test_due_times_are_said_to_be_only_carried(here, timed):
    header, row = TAPPED.splitlines() if timed else starting(f"{DAY} 08:00").splitlines()
    with pytest.warns(sf.InputWarning) as notes:
        plan = read(f"{header},latest start,due\n{row},{DAY} 10:00,{DAY} 09:00\n")
    said = " ".join(str(note.message) for note in notes)
    assert ("columns latest start and due are only carried" in said, "RH start" in said) == (True, False)
    assert plan.charges[0].extra["due"] == f"{DAY} 09:00"


@pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
@pytest.mark.parametrize(("second", "setup"), [("A", 0), ("B", 25)])
def test_a_pause_within_one_cast_is_no_setup(here, second, setup):
    (here / "paused.csv").write_text(
        "heat,cast,caster,BOF start,BOF end,CC start,CC end\n"
        "H1,A,CC1,2026-03-02 09:00,2026-03-02 09:40,2026-03-02 10:00,2026-03-02 10:40\n"
        f"H2,{second},CC1,2026-03-02 10:00,2026-03-02 10:40,2026-03-02 11:05,2026-03-02 11:45\n",
        "utf-8",
    )
    shop = sf.Plan([sf.Stage("BOF", ["BOF1"]), sf.Stage("CC", ["CC1"])], setup=60)
    assert [(f"{cast.start:%H:%M}", cast.setup) for cast in sf.read_plan("paused.csv", shop).casts] == [
        ("10:00", None),
        ("11:05", setup),
    ]
