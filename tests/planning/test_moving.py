"""Solves in which the casts may move."""

from dataclasses import replace
from functools import partial

import pytest
import sccs_fast as sf
from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.moving import compile_movable

from tests.plans import charge, crammed, movable_case, small_plan, with_dues, with_spread

move = partial(sf.solve, move_casts=True)


def with_cast(plan, number=0, **changes):
    return replace(plan, casts=[replace(c, **changes) if n == number else c for n, c in enumerate(plan.casts)])


def places(result):
    return [(cast.caster, cast.start) for cast in result.plan.casts]


@pytest.mark.parametrize("solver", ["search", "exact"])
@pytest.mark.parametrize(
    ("after", "weights", "start", "parts"),
    [
        (-10, {}, 190, (16, 0, 0, 10)),
        (-40, {}, 185, (16, 0, 50, 15)),
        (-10, {"shift": 3}, 200, (16, 0, 20, 0)),
        (10, {}, 200, (16, 0, 0, 0)),
        (40, {"early": 2, "waiting": 0.5}, 215, (8, 100, 0, 15)),
    ],
)
def test_the_cost_is_as_worked_by_hand(solver, after, weights, start, parts):
    result = move(with_dues(small_plan(weights=weights), after), solver=solver)
    assert (places(result), result.cost_parts, result.objective) == ([("CC1", start)], parts, 16)
    assert (result.status, result.cost, result.cost_bound) == ("optimal", sum(parts), sum(parts))


def test_without_the_option_due_times_and_windows_change_nothing():
    plan = sf.generate(24)
    free = with_cast(replace(with_dues(plan, -30), weights={"late": 9}), earliest=0, casters=["CC1", "CC2"])
    result = sf.solve(free)
    assert (result.schedule, result.cost) == (sf.solve(plan).schedule, None)


def test_a_casts_own_window_counts_before_the_default_one():
    plan = with_dues(small_plan(), -40)
    assert places(move(plan, window=25)) == [("CC1", 175)]
    assert places(move(with_cast(plan, earliest=195), window=25)) == [("CC1", 195)]
    assert places(move(with_cast(plan, earliest=205))) == [("CC1", 205)]


def test_casts_change_their_order_on_a_caster():
    urgent = sf.Cast("C2", "CC1", None, [replace(charge("H3", BOF=38, CC=45), due=100)])
    plan = small_plan()
    result = move(replace(plan, casts=[*plan.casts, urgent]))
    assert places(result)[0] == ("CC1", 200) and places(result)[1][1] <= 55


@pytest.mark.parametrize("seed", range(4))
def test_no_cast_changes_its_caster_for_nothing(seed):
    plan = with_dues(sf.generate(12, 4, seed=seed), -5)
    free = replace(plan, casts=[replace(cast, casters=["CC2", "CC1"]) for cast in plan.casts])
    held, result = move(plan), move(free)
    assert result.cost < held.cost or [c.caster for c in result.plan.casts] == [c.caster for c in plan.casts]


def test_a_cast_leaves_a_caster_that_is_down_only_if_it_may():
    plan = small_plan(downtime=[sf.Downtime("CC1", 100, 400)])
    stuck = move(plan)
    assert stuck.status == "infeasible" and "C1" in stuck.explanation[0]
    assert places(move(with_cast(plan, casters=["CC1", "CC2"]))) == [("CC2", 200)]
    with pytest.warns(sf.InputWarning, match="only postponed"):
        assert places(move(plan, allow_delay=True)) == [("CC1", 400)]


def test_the_search_meets_the_exact_solver_and_no_bound_exceeds_it():
    proved = met = 0
    for plan, settings in map(movable_case, range(70)):
        found, exact = move(plan, **settings), move(plan, solver="exact", time_limit=0.5, **settings)
        if exact.status == "infeasible":
            assert not found.schedule
        if not exact.schedule:
            continue
        assert sf.check(plan, found.schedule) and sf.check(plan, exact.schedule)
        assert found.cost_bound <= exact.cost + 1e-4 and exact.cost_bound <= found.cost + 1e-4
        assert found.cost <= min(1.02 * exact.cost + 0.5, found.cost_unmoved or found.cost)
        # A solve caps its bound at its own cost, which would hide a wrong one.
        movable = compile_movable(plan, partial(compile_plan, **settings), 15, ())
        assert movable.cost_bound(movable.native.bound(2 * exact.cost + 50, threads=1)) <= exact.cost + 1e-4
        proved += exact.status == "optimal"
        met += exact.status == "optimal" and found.cost <= exact.cost + 0.01
    assert proved > 40 and met >= proved - 2


@pytest.mark.parametrize(("charges", "style"), [(30, "works"), (100, "paper")])
def test_moving_saves_and_a_seed_repeats_on_any_number_of_threads(charges, style):
    plan = sf.generate(charges, style=style)
    one, two = (move(plan, seed=3, threads=threads) for threads in (1, 2))
    assert one.schedule == two.schedule
    assert one.cost_bound <= one.cost < one.cost_unmoved == sf.solve(plan, seed=3).objective


def test_a_plan_that_does_not_fit_in_place_fits_with_wide_windows():
    plan = crammed(sf.generate(16))[0]
    assert not move(plan).schedule
    result = move(plan, window=600)
    assert sf.check(plan, result.schedule) and result.cost_unmoved is None


def test_pins_hold():
    plan = with_cast(with_dues(small_plan(), -40), casters=["CC1", "CC2"])
    pins = [sf.Pin("H1", "BOF", machine="BOF2"), sf.Pin("H2", "CC", start=240)]
    result = move(plan, pins=pins)
    assert (places(result), result.schedule.operations[0].machine) == ([("CC1", 195)], "BOF2")


def test_a_resolution_holds():
    plan = with_dues(sf.generate(16), -7.3)
    result = move(plan, resolution=5, time_limit=0.5)
    assert result.schedule.moves and result.cost_bound <= move(plan, time_limit=0.3).cost <= result.cost
    assert all(op.start % 5 == 0 for op in result.schedule.operations if op.stage != "CC")


def test_a_risk_is_met_with_the_casts_moved():
    plan = with_spread(with_dues(sf.generate(16), -10))
    result = move(plan, risk=0.02)
    assert result.schedule.moves and result.meets_risk and result.cost < result.cost_unmoved
    assert sf.simulate(plan, result.schedule).break_rate.value < 0.023


@pytest.fixture(scope="module")
def moved():
    plan = with_dues(sf.generate(24), -10)
    return plan, move(plan, time_limit=0.3)


def test_the_schedule_alone_says_where_the_casts_are(moved):
    plan, result = moved
    assert result.schedule.moves
    assert sf.check(plan, result.schedule).objective == sf.check(result.plan, result.schedule).objective
    assert not sf.check(plan, replace(result.schedule, moves=()))
    assert sf.simulate(plan, result.schedule).waiting == sf.simulate(result.plan, result.schedule).waiting


def test_the_checker_refuses_a_move_beyond_the_window_or_to_another_caster():
    plan = with_cast(with_dues(small_plan(downtime=[sf.Downtime("CC1", 0, 400)]), -40), casters=["CC2"])
    schedule = move(plan).schedule
    assert sf.check(plan, schedule)
    for stricter in (with_cast(plan, earliest=190), with_cast(plan, casters=None)):
        assert "cast C1" in sf.check(stricter, schedule).summary() and not sf.check(stricter, schedule)


def test_replans_keep_the_moves(moved):
    plan, result = moved
    first = sf.replan(plan, result.schedule, 100)
    second = sf.replan(first.plan, first.schedule, 200)
    assert (first.changes, second.changes, second.schedule.moves) == ((), (), result.schedule.moves)
    assert sf.check(plan, second.schedule)


def test_a_moved_schedule_is_a_start_that_is_never_made_worse(moved):
    plan, result = moved
    assert move(plan, start=result.schedule, time_limit=0.05, seed=9).cost <= result.cost + 1e-6


def test_the_summary_says_what_moved_what_that_saved_and_what_is_late():
    summary = move(with_dues(small_plan(), -40)).summary()
    assert "81: waiting 16, early 0, late 50, shifts 15" in summary
    assert "15 of the 96 that the casts cost in place" in summary
    assert "C1 starts on CC1 at minute 185, 15 min earlier than planned" in summary
    assert "H2 is due at minute 250, and ends 25 min later" in summary


def test_a_sweep_compares_windows():
    frame = sf.sweep([with_dues(small_plan(), -40)], settings={"move_casts": True, "window": [0, 15, 40]}, workers=1)
    assert list(frame["cost"]) == list(frame["cost_bound"]) == [96, 81, 56]


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (lambda: with_cast(small_plan(), earliest=230), {}, "cast C1: it may start from minute 230 until minute 215"),
        (lambda: with_cast(small_plan(), casters=["CC9"]), {}, "CC9"),
        (lambda: small_plan(weights={"lait": 1}), {}, "lait"),
        (lambda: small_plan(weights={"late": -1}), {}, "late"),
        (lambda: with_dues(small_plan(), 1e8), {}, "H1"),
        (small_plan, {"window": -1}, "window"),
        (small_plan, {"solver": "hega"}, "hega cannot move casts"),
    ],
)
def test_bad_input_names_its_place(make, options, words):
    with pytest.raises(sf.InputError, match=words):
        move(make(), **options)


def test_a_small_plan_with_few_valid_starts_is_searched_again():
    """One furnace, with an outage and a short wait limit, feeds three casts. The exact solver proves 1244."""
    stages = [sf.Stage("BOF", ["BOF1"], 10), sf.Stage("CC", ["CC1", "CC2", "CC3"])]
    times = [(42, 51, 202), (42, 37, 207), (23, 54, None), (30, 48, None), (25, {"CC1": 46, "CC2": 45, "CC3": 54}, 198)]
    times += [(30, 53, None), (22, 50, 346)]
    heats = [replace(charge(f"H{n}", BOF=bof, CC=cc), due=due) for n, (bof, cc, due) in enumerate(times, 1)]
    casts = [
        sf.Cast("C0", "CC3", 199, heats[:3], earliest=101, latest=366),
        sf.Cast("C1", None, 175, heats[3:5], earliest=120, latest=273),
        sf.Cast("C2", "CC1", 269, heats[5:], earliest=244, latest=433, casters=["CC1", "CC2", "CC3"]),
    ]
    stops, weights = (
        [sf.Downtime("CC2", 111, 184), sf.Downtime("BOF1", 188, 245)],
        {"waiting": 1.5, "early": 1, "late": 2},
    )
    plan = sf.Plan(stages, casts, transport=[sf.Transport("BOF", "CC", 2)], downtime=stops, weights=weights)
    assert sf.solve(plan, move_casts=True, gamma=0.5).cost == 1244
