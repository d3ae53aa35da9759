"""How well `fit` finds a treatment under holding, on synthetic logs. Run it as `python -m benches.holding`."""

import warnings

import pandas as pd
import sccs_fast as sf

from tests import logs

PLANTS = {
    "heats 20 min early, give or take 13": {},
    "and casting and transport that vary much": {"pace": 0.08, "travel": 15},
    "and only six heats in ten held": {"holds": 0.6},
    "heats 35 min early, so hardly any late": {"early": 35},
    "no holding": {"holds": 0},
}
SEEDS = 20


def fitted(heats, seed, plant):
    header, *rows = logs.by_operation(logs.held(heats, seed, **plant)[0])
    return sf.fit(pd.DataFrame(rows, columns=header)).stages[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.InputWarning)
    for name, plant in PLANTS.items():
        for heats in (200, 1000):
            stages = [fitted(heats, seed, plant) for seed in range(100, 100 + SEEDS)]
            minutes, spreads = sorted(s.minutes for s in stages), sorted(s.spread for s in stages)
            near = sum(abs(each / 35 - 1) <= 0.15 for each in minutes)
            print(
                f"| {name} | {heats:,} | {sum(s.holds for s in stages)} | {near} "
                f"| {minutes[0]} to {minutes[-1]} | {spreads[0]:.2f} to {spreads[-1]:.2f} |"
            )
