"""A shift gives the same facts in every shape of row that plants log it in."""

import random
import tomllib
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import sccs_fast as sf
from sccs_fast.io.account import mapping_lines, recording

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

MINUTE = timedelta(minutes=1)


@cache
def solved(seed):
    plan = sf.generate(24, style="paper", seed=seed, start=datetime(2026, 3, 2, 6))
    return plan, sf.solve(plan, gamma=0, resolution=1).schedule


def shift(seed):
    """A plan, a time, and the steps that have begun by then: heat, machine, start, and end if it has come."""
    (plan, schedule), rng = solved(seed % 4), random.Random(seed)
    operations = sorted(schedule.operations, key=lambda op: op.start)
    now = operations[rng.randrange(len(operations) // 2, len(operations))].start + MINUTE / 2
    return plan, now, [(op.charge, op.machine, op.start, op.end) for op in operations if op.start < now]


def row(heat, unit, start, end, now, **more):
    return {"heat": heat, "unit": unit, "start": start, "end": end if end <= now else None, **more}


def steps(rows, now, rng):
    return [row(*each, now) for each in rows]


def events(rows, now, rng):
    names = rng.choice(
        [("{}_START", "{}_END"), ("Opened", "Closed"), ("{}开始", "{}结束"), ("ArrivalAt{}", "DepartureFrom{}")]
    )
    found = [
        {"heat_no": heat, "equipment_code": unit, "what": name.format(unit[:-1]), "when": time}
        for heat, unit, start, end in rows
        for name, time in (*zip(names, (start, end), strict=True), ("SAMPLE", start + MINUTE))
    ]
    return [each for each in found if each["when"] <= now]


def phases(rows, now, rng):
    found = []
    for heat, unit, start, end in rows:
        cuts = [(start, start + 4 * MINUTE), (start + 5 * MINUTE, end - 20 * MINUTE), (end - 6 * MINUTE, end)]
        own = zip(("scrap", "blow", "tap"), cuts, strict=True) if "BOF" in unit else [(None, (start, end))]
        found += (row(heat, unit, *cut, now, doing=name) for name, cut in own if cut[0] <= now)
    return found


def strands(rows, now, rng):
    found = []
    for heat, unit, start, end in rows:
        lost = rng.choice([None, 2, 3])
        for strand in (1, 2, 3) if "CC" in unit else [None]:
            found.append(row(heat, unit, start, end - 9 * MINUTE * (strand == lost is not None), now, line=strand))
    return found


def pauses(rows, now, rng):
    found = []
    for heat, unit, start, end in rows:
        has_paused = "LF" in unit and rng.random() < 0.4 and start + 12 * MINUTE <= now
        cuts = [(start, start + 9 * MINUTE), (start + 12 * MINUTE, end)] if has_paused else [(start, end)]
        found += (row(heat, unit, *cut, now) for cut in cuts)
    return found


def delays(rows, now, rng):
    own = [
        row(heat, unit, start + MINUTE / 4, start + 5 * MINUTE, now, delay_reason="lance")
        for heat, unit, start, _ in rows
    ]
    return [*steps(rows, now, rng), *rng.sample(own, 5)]


def revisions(rows, now, rng):
    found = [row(*each, now, modified=min(now, each[3])) for each in rows]
    found += (
        row(heat, unit, start, end + 7 * MINUTE, now, modified=start) for heat, unit, start, end in rng.sample(rows, 6)
    )
    found += [
        row("H001", "RH1", now - MINUTE, now, now, modified=now - n * MINUTE, status=s)
        for n, s in ((1, "ok"), (0, "deleted"))
    ]
    return found


def statuses(rows, now, rng):
    waiting = row("H024", "RH2", now - 9 * MINUTE, now, now, status=rng.choice(["proposed", "未开始", "Not started"]))
    return [*(row(*each, now, status="completed") for each in rows), waiting]


def two_columns_for_a_machine(rows, now, rng):
    return [
        {"PLANT": each.pop("unit")[:-1], "PLANTNO": own[1][-1], **each}
        for own, each in zip(rows, steps(rows, now, rng), strict=True)
    ]


def two_columns_for_a_heat(rows, now, rng):
    return [row(heat[1:], *rest, now, series="H") for heat, *rest in rows]


def planned_numbers(rows, now, rng):
    return [row(f"26{heat[1:]}7", *rest, now, job=heat) for heat, *rest in rows]


def slots(rows, now, rng):
    heats = {}
    for heat, unit, start, end in rows:
        own = heats.setdefault(heat, {"heat": heat})
        name = unit[:-1] if unit[:-1] in ("BOF", "CC") else f"refining {1 + ('refining 1 start' in own)}"
        own |= {f"{name} machine": unit, f"{name} start": start, f"{name} end": end if end <= now else None}
    return list(heats.values())


SHAPES = [steps, events, phases, strands, pauses, delays, revisions, statuses]
SHAPES += [two_columns_for_a_machine, two_columns_for_a_heat, planned_numbers, slots]


def facts(source, plan, now):
    return sorted(
        (each.charge, each.machine, each.start, each.end) for each in sf.read_actuals(source, plan, now, rescue=True)
    )


def written(records, rng, *, is_export):
    """An export has a column of casts, and a typed list has none."""
    frame = pd.DataFrame(rng.sample(records, len(records)), dtype=object)
    frame.assign(**{"grade": "Q235"} if is_export else {}).to_csv("log.csv", index=False)
    return "log.csv"


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_facts_and_so_does_its_stated_mapping(here, shape):
    for seed in range(12):
        (plan, now, rows), rng = shift(seed), random.Random(seed)
        expected = sorted((heat, unit, start, end if end <= now else None) for heat, unit, start, end in rows)
        with recording() as entries:
            assert facts(written(shape(rows, now, rng), rng, is_export=seed % 2), plan, now) == expected, seed
        stated = tomllib.loads("\n".join(mapping_lines(entries)))
        assert facts("log.csv", replace(plan, **stated), now) == expected, (seed, stated)


@pytest.mark.parametrize(
    "shape", [events, phases, strands, pauses, delays, revisions, two_columns_for_a_machine, slots]
)
def test_fit_learns_the_same_shop_from_every_shape(here, shape):
    _, schedule = solved(0)
    rows, now, rng = (
        [(op.charge, op.machine, op.start, op.end) for op in schedule.operations],
        datetime(2027, 1, 1),
        random.Random(0),
    )
    usual, shop = (sf.fit(written(own(rows, now, rng), rng, is_export=False)) for own in (steps, shape))
    assert (shop.stages, shop.transport, shop.setup) == (usual.stages, usual.transport, usual.setup)


def test_a_plant_that_no_word_fits_is_read_by_its_shop(here):
    plan, now, rows = shift(1)
    records = [
        {"K": heat, "W": unit, "E": code, "T": time, "S": "7"}
        for heat, unit, *times in rows
        for code, time in zip(("10", "20"), times, strict=True)
        if time <= now
    ]
    pd.DataFrame([*records, {**records[0], "K": "H024", "W": "RH1", "S": "9"}]).to_csv("log.csv", index=False)
    columns = {"K": "charge", "W": "machine", "E": "event", "T": "event time", "S": "status"}
    codes = {"event": {"10": "start", "20": "end"}, "status": {"9": "cancelled"}}
    sf.write_plan(replace(plan, columns=columns, codes=codes), "plan.xlsx")
    assert facts("log.csv", sf.read_plan("plan.xlsx"), now) == facts(
        written(steps(rows, now, None), random, is_export=False), plan, now
    )
    with pytest.raises(sf.InputError, match="unknown status 'gone'"):
        replace(plan, codes={"status": {"9": "gone"}})


def test_an_outage_among_the_rows_does_not_change_how_an_export_is_read(here):
    plan, now, rows = shift(2)
    records = [*steps(rows, now, None), row("X1", "MILL1", now - MINUTE, now, now)]
    before = sf.read_actuals(written(records, random.Random(0), is_export=True), plan, now, rescue=True)
    stop = {"unit": "LF1", "start": now + MINUTE, "end": now + 60 * MINUTE}
    after = sf.read_actuals(written([*records, stop], random.Random(0), is_export=True), plan, now, rescue=True)
    assert set(after) == {*before, sf.Downtime("LF1", stop["start"], stop["end"])}


@pytest.mark.parametrize(("name", "header"), [("delays.csv", "why"), ("other.csv", "why"), ("other.csv", "延误原因")])
def test_a_file_of_delays_beside_the_steps_replaces_no_step(here, name, header):
    plan, now, rows = shift(3)
    Path("logs").mkdir()
    pd.DataFrame(steps(rows, now, None)).to_csv("logs/steps.csv", index=False)
    own = [
        row(heat, unit, start + MINUTE / 4, end - MINUTE, now, **{header: "crane"})
        for heat, unit, start, end in rows[-4:]
    ]
    pd.DataFrame(own).to_csv(f"logs/{name}", index=False)
    assert facts("logs", plan, now) == facts("logs/steps.csv", plan, now)


def test_two_columns_that_both_name_the_plans_heats_are_an_error_that_shows_both(here):
    plan, now, rows = shift(0)
    records = [row(f"26{heat[1:]}7", *rest, now, one=heat, other=heat) for heat, *rest in rows]
    with pytest.raises(sf.InputError, match=r"(?s)one and other could each hold the plan's heats.*planned charge"):
        facts(written(records, random, is_export=False), plan, now)


def timed_plan(moved=0, **more):
    plan, schedule = solved(0)
    own = [op for op in schedule.operations if not moved or op.cast == plan.casts[-1].name]
    times = ((op, moved * MINUTE) for op in own)
    return [
        {"cast": op.cast, **row(op.charge, op.machine, op.start + by, op.end + by, datetime.max, **more)}
        for op, by in times
    ]


@pytest.mark.parametrize("column", ["modified", "更新时间", "Rev"])
@pytest.mark.parametrize("by_heat", [False, True])
def test_a_plan_that_keeps_its_revisions_is_its_latest_rows(here, column, by_heat):
    def read(records, **options):
        frame = pd.DataFrame(records)
        if by_heat:
            frame["stage"] = frame["unit"].str[:-1]
            frame = frame.pivot(index=[c for c in frame if c not in ("stage", "unit", "start", "end")], columns="stage")
            frame.columns = [f"{stage} {'machine' if part == 'unit' else part}" for part, stage in frame.columns]
            frame = frame.reset_index()
        return sf.read_plan(frame, shop, **options)

    shop, marks = (
        replace(solved(0)[0], casts=()),
        (1, 2) if column == "Rev" else ("2026-03-01 08:00", "2026-03-01 09:30"),
    )
    plan = read([*timed_plan(120, **{column: marks[1]}), *timed_plan(**{column: marks[0]})])
    assert [cast.start for cast in plan.casts] == [
        c.start + 120 * MINUTE * (c is solved(0)[0].casts[-1]) for c in solved(0)[0].casts
    ]
    assert (len(plan.charges), plan.charges[0].extra[column]) == (24, str(marks[0]))
    if by_heat:
        records = [*timed_plan(kind="A"), *timed_plan(120, kind="B")]
        with pytest.raises(sf.InputError, match=r"column kind: \d+ heats are listed again"):
            read(records)
        assert len(read(records, partial=True).charges) > 24


def two_cars(**more):
    rows = []
    for n in range(30):
        start = datetime(2026, 3, 2) + 55 * n * MINUTE
        for unit, first, last in (("EAF", 0, 48), ("LF", 54, 139), ("CCM", 147, 202)):
            extra = {name: own(n, unit) for name, own in more.items()}
            rows.append(row(7000 + n, unit, start + first * MINUTE, start + last * MINUTE, datetime.max, **extra))
    return pd.DataFrame(rows, dtype=object)


def test_the_column_that_tells_two_heats_on_one_machine_apart_is_its_suffix_but_a_ladle_is_not():
    ladle = {"ladle_id": lambda n, unit: n % 4}
    assert sf.fit(two_cars(**ladle, at=lambda n, unit: "AB"[n % 2] if unit == "LF" else None)).stages[1].machines == (
        "LF-A",
        "LF-B",
    )
    assert sf.fit(two_cars(**ladle)).stages[1].machines == ("LF",)


@pytest.mark.parametrize("name", ["04-CCM-Coulée", "CCM heats", "连铸炉次", "Sheet4"])
def test_a_casters_sheet_is_found_by_its_name_or_asked_for(here, name):
    with pd.ExcelWriter("log.xlsx") as book:
        for unit, rows in two_cars().groupby("unit"):
            rows.drop(columns="unit").to_excel(book, sheet_name=name if unit == "CCM" else unit, index=False)
    if name == "Sheet4":
        with pytest.raises(sf.InputError, match="sheet Sheet4: it has heats with starts and ends, but nothing says"):
            sf.fit("log.xlsx")
    else:
        assert [stage.minutes for stage in sf.fit("log.xlsx").stages] == [48, 85, 55]


def test_explain_prints_a_mapping_that_a_shop_can_state(cli):
    sf.write_plan(replace(solved(0)[0], casts=()), "shop.toml")
    pd.DataFrame(timed_plan(status="ok")).to_csv("export.csv", index=False)
    text = cli("convert export.csv --shop shop.toml --explain").out.partition("A shop file can state this mapping:\n")[
        2
    ]
    assert text.startswith("# Each row is a step.\n")
    assert (tomllib.loads(text)["columns"]["unit"], tomllib.loads(text)["codes"]) == (
        "machine",
        {"status": {"ok": "done"}},
    )


def test_two_heats_in_one_place_of_a_cast_are_cast_in_turn_at_their_own_minutes():
    shop = sf.Plan([sf.Stage("BOF", ["BOF1", "BOF2"]), sf.Stage("CC", ["CC1"], faster=0.1)])
    rows = [
        (name, "A", "CC1", at - 60, at - 20, at, at + 42)
        for name, at in (("H1", 100), ("H2", 142), ("RUSH", 142), ("H3", 184))
    ]
    frame = pd.DataFrame(rows, columns=["heat", "cast", "caster", "BOF start", "BOF end", "CC start", "CC end"])
    assert [charge.route[-1].minutes for charge in sf.read_plan(frame, shop).charges] == [42] * 4


def test_numbers_with_a_letter_may_start_again_in_each_cast():
    frame = pd.DataFrame(timed_plan())
    frame["heat"] = "N" + frame.groupby("cast")["heat"].transform(lambda own: own.factorize()[0] + 1).astype(str)
    assert len(sf.read_plan(frame, replace(solved(0)[0], casts=())).charges) == 24


def test_an_event_that_has_lost_its_heat_is_no_outage(here):
    plan, now, rows = shift(0)
    records = events(rows, now, random.Random(0))
    records[0]["heat_no"] = None
    reports = sf.read_actuals(written(records, random, is_export=False), plan, now, rescue=True)
    assert [type(report) for report in reports] == [sf.Actual] * len(rows)
