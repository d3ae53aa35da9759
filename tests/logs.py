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


def operations(heats, seed=0, spreads=SPREADS, opening=OPENING, wait=15):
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
            minutes = lognormal(rng, GRADES[grade][stage], spreads.get(stage, 0))
            machine = max((name for name in taken if name.startswith(stage)), key=taken.get)
            end = min(taken[machine], steps[0][2] - TRANSPORT - rng.expovariate(1 / wait))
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


def lognormal(rng, mean, spread):
    variance = math.log1p(spread**2)
    return mean * rng.lognormvariate(-variance / 2, variance**0.5)


def held(heats, seed=0, treatment=35, spread=0.15, early=20, jitter=13, holds=1.0, pace=0.03, travel=0, slower=0.2):
    """Rows like those of `operations`, from a plant that is run forward, and the number of its breaks.

    Furnaces start `early` by so many minutes, give or take `jitter`. The share `holds` of the heats then stay on the LF
    until their caster calls them; the others wait at the caster. A caster slows for a late heat, and then breaks.
    Casting varies by the share `pace`, and the way to the caster takes up to `travel` minutes more than it must.
    `treatment` may be a mapping from grades to minutes.
    """
    rng, rows, breaks = random.Random(seed), [], 0
    grades = treatment if isinstance(treatment, dict) else {"S355": treatment}
    for line in (1, 2):
        due, number = 300.0 + 20 * line, 0
        while number < heats // 2:
            cast, grade, before = f"K{line}{number:04}", rng.choice(list(grades)), None
            for _ in range(min(rng.randint(6, 12), heats // 2 - number)):
                number += 1
                begun = due - 2 * TRANSPORT - grades[grade] - 36 - early + rng.gauss(0, jitter)
                tapped = begun + lognormal(rng, 36, 0.08)
                way = TRANSPORT + rng.uniform(0, travel)
                treated = tapped + TRANSPORT + lognormal(rng, grades[grade], spread)
                opens = max(due, treated + way)
                if before:
                    limit = before[5] + 42 * (1 + slower)
                    before[6] = max(due, min(opens, limit))
                    breaks += opens > before[6]
                left = opens - way if rng.random() < holds else treated
                name, unit = f"H{line}{number:05}", 3 * line - number % 3
                before = [name, cast, grade, "CC", f"CC{line}", opens, due := opens + 42 * rng.gauss(1, pace)]
                rows.append([name, cast, grade, "BOF", f"BOF{unit}", begun, tapped])
                rows += [[name, cast, grade, "LF", f"LF{unit}", tapped + TRANSPORT, left], before]
            due += SETUP + rng.expovariate(1 / 20)
    return [[*row[:5], *(OPENING + timedelta(seconds=round(60 * t)) for t in row[5:])] for row in rows], breaks
