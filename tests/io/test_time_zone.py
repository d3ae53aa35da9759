"""A shop that names its time zone has the two nights right in which the clocks change."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import sccs_fast as sf

from tests import logs
from tests.logs import as_csv, by_heat, by_operation, outline, read, without

pytestmark = [pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning"), pytest.mark.usefixtures("here")]

ZONE = ZoneInfo("Europe/Berlin")
SHOP = replace(logs.SHOP, time_zone="Europe/Berlin")
CHANGES = {"forward": datetime(2026, 3, 29, 1, tzinfo=UTC), "back": datetime(2026, 10, 25, 1, tzinfo=UTC)}
NIGHTS = pytest.mark.parametrize("night", CHANGES)


def wall(time):
    return time and time.astimezone(ZONE).replace(tzinfo=None, fold=0)


def true_and_logged(night, seed=0):
    rows = logs.operations(24, seed, opening=CHANGES[night] - timedelta(hours=7))
    return rows, [[*row[:5], wall(row[5]), wall(row[6])] for row in rows]


@NIGHTS
@pytest.mark.parametrize("layout", [by_heat, by_operation])
@pytest.mark.parametrize("seed", range(3))
def test_a_log_on_the_plants_clocks_gives_the_true_plan(night, layout, seed):
    true, logged = true_and_logged(night, seed)
    expected = outline(read(layout(true), logs.SHOP))
    assert outline(read(layout(logged), SHOP)) == outline(read(layout(true), SHOP)) == expected
    with pytest.warns(sf.InputWarning, match=f"clocks seem to go {night} in the night to {CHANGES[night]:%Y-%m-%d}"):
        read(layout(logged), logs.SHOP)


@NIGHTS
def test_a_night_without_a_change_gets_no_note(night, recwarn):
    read(by_heat(logs.operations(24, opening=wall(CHANGES[night]) - timedelta(hours=7))))
    assert not [note for note in recwarn if "clocks" in str(note.message)]


@NIGHTS
@pytest.mark.parametrize("suffix", ["json", "toml", "csv", "xlsx"])
def test_files_keep_the_zone_and_the_true_times(night, suffix):
    plan = read(by_heat(true_and_logged(night)[1]), SHOP)
    sf.write_plan(plan, f"plan.{suffix}")
    assert sf.read_plan(f"plan.{suffix}") == plan
    result, path = sf.solve(plan), f"out.{suffix.replace('toml', 'json')}"
    result.write(path)
    assert sf.read_schedule(path, plan) == result.schedule
    if suffix == "csv":  # Only the hour that comes twice has offsets.
        with open(path, encoding="utf-8-sig") as file:
            hours = {row["start"][11:13] for row in csv.DictReader(file) if "+" in row["start"]}
        assert hours == ({"02"} if night == "back" else set())


@NIGHTS
@pytest.mark.parametrize("layout", [by_heat, lambda rows: without(by_operation(rows), "cast", "grade")])
def test_a_replan_takes_clock_times(night, layout):
    true, logged = true_and_logged(night)
    plan, now = read(by_heat(logged), SHOP), CHANGES[night] + timedelta(hours=2)
    begun = [(row, shown) for row, shown in zip(true, logged, strict=True) if row[6] <= now]
    Path("done.csv").write_text(as_csv(layout([shown for _, shown in begun])), "utf-8")
    assert sorted((r.charge, r.start, r.end) for r in sf.read_actuals("done.csv", plan, now)) == sorted(
        (row[0], row[5], row[6]) for row, _ in begun
    )
    stop = sf.Downtime("LF1", wall(now), wall(now) + timedelta(minutes=20))
    schedule = sf.replan(plan, sf.solve(plan).schedule, wall(now), [stop], rescue=True).schedule
    assert (schedule.now, schedule.downtime[0].start) == (now, now)


def test_a_cast_table_counts_the_minutes_that_really_pass():
    header = "cast,charge,caster,start,BOF,LF,RH,CC\n"
    rows = "A,H1,CC1,2026-03-29 01:30,30,30,30,45\nA,H2,,03:15,30,30,30,45\nB,H3,CC1,05:10,30,30,30,45\n"
    plan = read(header + rows, SHOP)
    assert [cast.start for cast in plan.casts] == [CHANGES["forward"] + timedelta(minutes=m) for m in (-30, 130)]
    assert "2026-03-29T01:30:00+01:00" in str(plan.casts[0].start.isoformat())


def test_fit_takes_the_zone_from_a_file_of_names():
    true, logged = true_and_logged("forward")
    Path("names.toml").write_text('time_zone = "Europe/Berlin"', "utf-8")
    shops = []
    for rows in (true, logged):
        Path("log.csv").write_text(as_csv(by_heat(rows)), "utf-8")
        shops.append(sf.fit("log.csv", "names.toml"))
    assert (shops[0], shops[0].time_zone) == (shops[1], "Europe/Berlin")


@pytest.mark.parametrize("name", ["Berlin", "../zone", "Europe", 1])
def test_an_unknown_zone_is_an_error(name):
    with pytest.raises(sf.InputError, match=r"time_zone: .* is not the name of a time zone"):
        replace(SHOP, time_zone=name)
