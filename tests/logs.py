"""Synthetic logs, whose true figures are known."""

import csv
import io
import math
import random
from datetime import datetime, timedelta
from pathlib import Path

import sccs_fast as sf

OPENING = datetime(2026, 3, 2, 6)
SPREADS = {"BOF": 0.08, "LF": 0.2, "RH": 0.14}
GRADES = {
    "DC04": {"BOF": 34, "RH": 28, "CC": 42},
    "S355": {"BOF": 36, "LF": 36, "CC": 44},
    "X70": {"BOF": 36, "LF": 44, "RH": 33, "CC": 50},
}
MACHINES = {"BOF": 3, "LF": 3, "RH": 2, "CC": 2}
TRANSPORT, SETUP = 8, 70
SHOP = sf.Plan(
    [sf.Stage(name, [f"{name}{n + 1}" for n in range(count)]) for name, count in MACHINES.items()], setup=SETUP
)


def operations(heats, seed=0, spreads=SPREADS, opening=OPENING):
    """Rows of heat, cast, grade, stage, machine, start and end. Each heat is timed backward from its casting."""
    rng, free, pours = random.Random(seed), {"CC1": 240, "CC2": 265}, []
    while len(pours) < heats:
        caster, grade, cast = min(free, key=free.get), rng.choice(list(GRADES)), f"K{len(pours) + 1:03}"
        for _ in range(min(rng.randint(5, 9), heats - len(pours))):
            minutes = GRADES[grade]["CC"] * (rng.uniform(0.95, 1.08) if spreads else 1)
            pours.append((free[caster], minutes, caster, cast, grade))
            free[caster] += minutes
        free[caster] += SETUP + rng.expovariate(1 / 20)
    rows, taken = [], {machine: math.inf for stage in SHOP.stages for machine in stage.machines}
    for number, (start, minutes, caster, cast, grade) in reversed(list(enumerate(sorted(pours), 1001))):
        steps = [("CC", caster, start, start + minutes)]
        for stage in reversed(list(GRADES[grade])[:-1]):
            variance = math.log1p(spreads.get(stage, 0) ** 2)
            minutes = GRADES[grade][stage] * rng.lognormvariate(-variance / 2, variance**0.5)
            machine = max((name for name in taken if name.startswith(stage)), key=taken.get)
            end = min(taken[machine], steps[0][2] - TRANSPORT - rng.expovariate(1 / 15))
            taken[machine] = end - minutes
            steps.insert(0, (stage, machine, end - minutes, end))
        for stage, machine, *times in reversed(steps):
            times = [opening + timedelta(seconds=round(60 * time)) for time in times]
            rows.append([f"H{number}", cast, grade, stage, machine, *times])
    return rows[::-1]


def by_operation(rows):
    return [["heat", "cast", "grade", "stage", "machine", "start", "end"], *map(list, rows)]


def by_heat(rows):
    heats = {}
    for heat, cast, grade, stage, *cells in rows:
        heats.setdefault((heat, cast, grade), {})[stage] = cells
    header = ["heat", "cast", "grade", *(f"{s} {part}" for s in MACHINES for part in ("machine", "start", "end"))]
    return [header, *([*key, *(c for s in MACHINES for c in own.get(s, [None] * 3))] for key, own in heats.items())]


def as_csv(table):
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(table)
    return buffer.getvalue()


def without(table, *names):
    kept = [column for column, name in enumerate(table[0]) if name not in names]
    return [[row[column] for column in kept] for row in table]


def read(table, shop=SHOP, **options):
    Path("log.csv").write_text(table if isinstance(table, str) else as_csv(table), encoding="utf-8")
    return sf.read_plan("log.csv", shop, **options)


def outline(plan):
    """What does not depend on names of casts, or on carried columns."""
    steps = [[(s.stage, round(s.minutes, 3)) for c in cast.charges for s in c.route] for cast in plan.casts]
    return [(c.caster, c.start, [h.name for h in c.charges], own) for c, own in zip(plan.casts, steps, strict=True)]
