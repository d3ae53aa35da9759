"""What the ladle rules cost, and how near the exact solver we come under them. Run it as `python -m benches.ladles`."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

import sccs_fast as sf

from tests.planning.test_ladles import exact_delay, ruled_case

TURNS = 7


def speed():
    for style, charges in (("tight", 72), ("paper", 187), ("works", 120)):
        plain = sf.generate(charges, style=style)
        needed = sf.solve(replace(plain, ladles=sf.Ladles(None, 75, 10))).ladles_needed
        enough, short = (replace(plain, ladles=sf.Ladles(needed - less, 75, 10)) for less in (0, 2))
        turns = [[sf.solve(plan).seconds for plan in (plain, enough)] for _ in range(TURNS)]
        without, with_fleet = map(min, zip(*turns, strict=True))
        delayed = sf.solve(short, allow_delay=True)
        print(f"{charges} {style}: {without:.3f} s, with {needed} ladles {with_fleet:.3f} s,", end=" ")
        print(f"with two fewer {delayed.seconds:.2f} s and {delayed.status}")


def quality():
    seen, ratios = Counter(), []
    for plan, options in filter(lambda case: case[0], map(ruled_case, range(400))):
        ours, exact = (sf.solve(plan, solver=name, threads=1, time_limit=limit, **options) for name, limit in _SOLVERS)
        seen[f"CP-SAT {exact.status}, search {ours.status}"] += 1
        delayed = None if ours.schedule else sf.solve(plan, allow_delay=True, threads=1, **options).schedule
        if delayed and (least := exact_delay(plan, options, time_limit=2)):
            ratios.append(sum(delay.minutes for delay in delayed.delays) / least)
    print(dict(seen))
    print(f"{len(ratios)} delays: {fmean(ratios):.3f} of the exact least on average, {max(ratios):.2f} at worst")


_SOLVERS = ("search", None), ("exact", 2)

if __name__ == "__main__":
    speed()
    quality()
