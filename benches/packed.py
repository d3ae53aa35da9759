"""The default solver on a full shop: synthetic plans whose starts `allow_delay` chose, so that little else fits."""

import argparse
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean

import sccs_fast as sf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.plans import crammed

SIZES = (60, 100, 140)


def measure(plan, seeds):
    """The excess over the best found, in per cent: of `allow_delay`, and of each fresh solve that finds a schedule."""
    packed = sf.solve(crammed(plan)[0], allow_delay=True)
    further = sf.solve(packed.plan, start=replace(packed.schedule, delays=()), time_limit=10)
    fresh = [[sf.solve(packed.plan, seed=seed, time_limit=limit) for seed in range(seeds)] for limit in (1, None)]
    fresh = [[result.objective for result in results if result.schedule] for results in fresh]
    best = min([further.objective, *fresh[0], *fresh[1]])
    return [[100 * (objective / best - 1) for objective in each] for each in ([packed.objective], *fresh)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--styles", nargs="+", default=["paper", "tight", "works"])
    options = parser.parse_args()
    seeds = options.seeds
    for style, limits in product(options.styles, [True, False]):
        plans = [sf.generate(charges, style=style) for charges in SIZES]
        if not limits:
            plans = [replace(plan, stages=[replace(stage, max_wait=None) for stage in plan.stages]) for plan in plans]
        runs = [measure(plan, seeds) for plan in plans]
        delayed, timed, default = ([over for run in runs for over in run[part]] for part in range(3))
        print(f"{style}, {'with' if limits else 'no'} wait limits: allow_delay at most {max(delayed):.1f} % over")
        for name, overs in [("1 s", timed), ("default", default)]:
            print(f"  {name}: {len(overs)} of {seeds * len(plans)} valid, {mean(overs or [0]):.1f} % over", flush=True)


if __name__ == "__main__":
    main()
