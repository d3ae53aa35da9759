"""JSON and TOML, and every plan format there and back."""

import copy
import json
import random
import warnings
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.io.plan_document import from_plan
from sccs_fast.model import limits

from tests.plans import awkward_plan, random_case, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

FORMATS = ["json", "toml", "xlsx", "csv", "tsv"]
RELEASED = Path(__file__).parents[1] / "data"


def survives(plan, folder):
    for suffix in FORMATS:
        sf.write_plan(plan, folder / f"plan.{suffix}")
        assert sf.read_plan(folder / f"plan.{suffix}") == plan, suffix


@pytest.mark.parametrize("seed", range(40))
def test_every_format_keeps_every_feature(tmp_path, seed):
    survives(replace(random_case(seed)[0], name="named"), tmp_path)


@pytest.mark.parametrize(
    "start", [datetime(2026, 3, 2), datetime(2026, 3, 2, 6, 7, 8, 999000), datetime(2026, 3, 2, 0, 0, 0, 7, UTC)]
)
def test_every_format_keeps_date_times(tmp_path, start):
    survives(sf.generate(12, 3, style="works", start=start), tmp_path)


@pytest.mark.parametrize("spread", [0, 0.125, [1.205], [0.5 + n / 2500 for n in range(2500)]], ids=lambda s: str(s)[:9])
def test_every_format_keeps_the_keys_of_the_second_version(tmp_path, spread):
    plan = sf.generate(12, 3)
    bof, lf, rh, cc = plan.stages
    route = [sf.Step("LF", {"LF2": 30}, deviation=2), sf.Step("LF", 9), sf.Step("CC", 40)]
    plan = replace(
        plan,
        stages=[replace(bof, minutes=38), replace(lf, spread=spread), rh, replace(cc, slower=0.15, faster=0.05)],
        casts=[replace(cast, setup=setup) for cast, setup in zip(plan.casts, (0, None, 7.5), strict=True)],
        grades=[sf.Charge("DC04", route), sf.Charge("007", route[2:])],
        columns={"start": "LF start", "连连浇号": "cast"},
        codes={"CC": {"A": "CC1", "1": "CC2"}, "route": {"L0": "LF"}, "charge": {"-2": ""}},
    )
    survives(plan, tmp_path)


def test_every_format_keeps_awkward_names_open_casts_and_no_casts(tmp_path):
    plan = awkward_plan()
    for variant in (
        plan,
        replace(plan, casts=[replace(plan.casts[0], caster=None, start=None)]),
        replace(plan, casts=(), name=""),
    ):
        survives(variant, tmp_path)


WORDS = """cast|start|Caster|LF|LF #2|lf|Total|-|#N/A|1,5|route|date|'=|""|_x000D_|a=b;c|0|00|min|h|extra: |NaN|{}"""
SIGNS = "01aA.,;=+-@'\"#()[]{}/\\>_:% \t\n\r\x85\xa0\u2028\ufeff\u200béß炉１²\U0001f600\uffff"


@pytest.mark.parametrize("seed", range(100))
def test_every_format_keeps_any_text(tmp_path, seed):
    rng, names = random.Random(seed), {}
    while len(names) < 10:
        name = rng.choice([rng.choice(WORDS.split("|")), "".join(rng.choices(SIGNS, k=rng.randint(1, 4)))])
        names |= {name: None} if name.strip() else {}
    a, b, m1, m2, caster, cast, heat, key, value, title = names
    route = [sf.Step(a, {m1: 30, m2: 31.5}), sf.Step(a, 20, deviation=0), sf.Step(b, 40)]
    plan = sf.Plan(
        [sf.Stage(a, [m1, m2]), sf.Stage(b, [caster])],
        [sf.Cast(cast, caster, 100, [sf.Charge(heat, route, {key: value})])],
        name=title,
        transport=[sf.Transport(m1, b, 3)],
        downtime=[sf.Downtime(m2, 0, 5)],
    )
    survives(plan, tmp_path)


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_files_of_the_first_release_still_open(suffix):
    plan = sf.read_plan(RELEASED / f"plan-1.{suffix}")
    schedule = sf.read_schedule(RELEASED / f"schedule-1.{suffix}", plan)
    assert (plan, schedule) == (sf.read_plan(RELEASED / "plan-1.json"), sf.read_schedule(RELEASED / "schedule-1.json"))
    assert (len(plan.charges), len(schedule.delays), len(schedule.downtime), schedule.gamma) == (8, 1, 1, 1.5)
    assert sf.check(plan, schedule)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"max_wait"', '"max_wiat"', ["stage BOF", "'max_wiat'", "did you mean max_wait"]),
        ('"minutes": 38', '"minuets": 38', ["charge H1, step 1", "'minutes' is missing"]),
        ('"minutes": 38', '"minutes": NaN', ["charge H1", "not a finite"]),
        ('"minutes": 38', '"minutes": "38"', ["charge H1", "'38' is not a number"]),
        ('"minutes": 38', '"minutes": 38, "minutes": 39', ["'minutes' appears twice"]),
        ('"start": 200', '"start": "03/04/2026 08:00"', ["cast C1, start", "2026-03-02T08:00"]),
        ("sccs-plan/1", "sccs-plan/99", ["format", "Upgrade"]),
        ("sccs-plan/1", "sccs-schedule/1", ["a plan is needed"]),
        ('"setup": 60,', '"setup": 60', ["line 4", "not valid JSON"]),
        ('"setup": 60', '"setup": ' + "[" * 100_000, ["nested too deeply"]),
        ('"setup": 60', '"setup": ' + "9" * 5000, ["not valid JSON"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_in_json_names_file_and_place(here, old, new, words):
    sf.write_plan(small_plan(), "plan.json")
    Path("plan.json").write_text(Path("plan.json").read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(sf.InputError) as raised:
        sf.read_plan("plan.json")
    assert all(word in str(raised.value) for word in ["plan.json", *words]), raised.value


def test_no_break_spaces_in_toml_count_as_spaces_outside_text(here):
    plan = small_plan(name="a\xa0b")
    sf.write_plan(plan, "plan.toml")
    Path("plan.toml").write_text(Path("plan.toml").read_text(encoding="utf-8").replace("= ", "=\xa0"), encoding="utf-8")
    assert sf.read_plan("plan.toml") == plan


def test_a_file_over_the_limit_is_not_read(here):
    with Path("huge.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(sf.InputError, match="over the limit"):
        sf.read_plan("huge.json")


JUNK = [
    None,
    True,
    -1,
    0,
    1e308,
    1e-9,
    10**30,
    99_999_999,
    "",
    "x",
    "A",
    "Z0",
    "2026-03-02T08:00",
    "\ud800",
    [],
    [[]],
    {},
    {"A0": []},
    [{}],
]


def mutated(document, rng):
    """One value, anywhere, replaced or removed."""
    document = parent = copy.deepcopy(document)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(JUNK)
    return document


def outcome(action):
    with warnings.catch_warnings(action="ignore", category=sf.InputWarning):
        try:
            action()
        except sf.InputError as error:
            assert str(error)
            return "refused"
    return "read"


def test_a_mutated_document_gives_a_result_or_a_clean_error(here):
    def solve():
        sf.solve(sf.read_plan("plan.json"), time_limit=0.01, allow_delay=seed % 3 == 0)

    seen = set()
    for seed in range(700):
        document = json.loads(json.dumps(from_plan(random_case(seed % 20)[0])))
        Path("plan.json").write_text(json.dumps(mutated(document, random.Random(seed))), "utf-8")
        seen.add(outcome(solve))
    assert seen == {"read", "refused"}


def test_a_mutated_schedule_gives_a_verdict_or_a_clean_error(here):
    def use():
        schedule = sf.read_schedule("schedule.json")
        sf.check(plan, schedule)
        sf.simulate(plan, schedule, scenarios=8)
        sf.replan(plan, schedule, schedule.now or 0, time_limit=0.01)

    plan, document, seen = (
        sf.read_plan(RELEASED / "plan-1.json"),
        json.loads((RELEASED / "schedule-1.json").read_bytes()),
        set(),
    )
    document = {key: document[key] for key in ("operations", "delays", "downtime", "now", "gamma")}
    for seed in range(500):
        Path("schedule.json").write_text(json.dumps(mutated(document, random.Random(seed))), "utf-8")
        seen.add(outcome(use))
    assert seen == {"read", "refused"}


@pytest.mark.parametrize("name", ["plan-1.csv", "plan-1.xlsx", "plan-1.json", "schedule-1.csv"])
def test_mutated_bytes_give_a_plan_or_a_clean_error(here, name):
    plan, seen = sf.read_plan(RELEASED / "plan-1.json"), set()
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\0",
        b"\xff",
        b"-",
        b"9" * 30,
        b"=",
        b":",
        b"/",
        b"{",
        b"[",
        b"e9",
        b" ",
        b".",
    ]

    def read():
        return (
            sf.check(plan, sf.read_schedule(name, plan))
            if "schedule" in name
            else sf.read_plan(name, None if "json" in name else plan)
        )

    for seed in range(250):
        rng, data = random.Random(seed), bytearray((RELEASED / name).read_bytes())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([0, 1, 1, 8])] = rng.choice(pieces)
        Path(name).write_bytes(data)
        seen.add(outcome(read))
    assert "refused" in seen
