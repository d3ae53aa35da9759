"""Moving casts on the instances of Hong, Moon, Lee, Lee and Pinedo (IJPR 60(2), 2022), with CP-SAT beside the search.

The folder holds the authors' files, such as `me00_pt.csv`, at any depth. Their results come from a CSV file with the
columns `instance` and `published`. docs/casts.md says which of the rules below are assumptions.
"""

import argparse
import csv
import warnings
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from statistics import mean

import sccs_fast as sf

SECONDS = {"sm": 0.1, "me": 1, "pr": 1}
WEIGHTS = {"waiting": 1.5, "early": 1, "late": 1}
TRANSPORT, MAX_WAIT, SETUP = 10, 30, 30


def under_published_rules(path):
    with warnings.catch_warnings(action="ignore", category=sf.InputWarning):
        plan = sf.read_plan(path)
    if any(charge.due is None for charge in plan.charges):
        raise SystemExit(f"{path}: the due dates are missing")
    *before, casting = plan.stages
    return replace(
        plan,
        stages=[*(replace(stage, max_wait=MAX_WAIT) for stage in before), casting],
        transport=[sf.Transport(a.name, b.name, TRANSPORT) for a, b in combinations(plan.stages, 2)],
        setup=SETUP,
        weights=WEIGHTS,
    )


def published_costs(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["instance"]: float(row["published"]) for row in csv.DictReader(file) if row["published"]}


def described(results, published):
    found = {name: result for name, result in results.items() if result.schedule}
    words = [f"{len(found)} of {len(results)} found"]
    if found:
        gaps = [1 - (result.cost_bound or 0) / result.cost if result.cost else 0 for result in found.values()]
        words.append(f"mean cost {mean(result.cost for result in found.values()):.1f}")
        words.append(f"gap {100 * mean(gaps):.1f} %")
        words.append(f"{sum(result.status == 'optimal' for result in found.values())} proved")
    if overs := [result.cost / published[name] - 1 for name, result in found.items() if name in published]:
        words.append(f"{100 * mean(overs):+.2f} % against the published costs")
        words.append(f"{sum(over < -1e-9 for over in overs)} better, {sum(over > 1e-9 for over in overs)} worse")
    return ", ".join(words)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--published", type=Path, help="the authors' costs")
    parser.add_argument("--sets", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--exact-seconds", type=float, default=3, help="CP-SAT's time limit; 0 leaves it out")
    options = parser.parse_args()
    published = published_costs(options.published) if options.published else {}
    for prefix in options.sets:
        paths = sorted(options.folder.rglob(f"{prefix}*_pt.csv"))
        if not paths:
            parser.error(f"{options.folder} has no files like {prefix}00_pt.csv")
        plans = {path.name.removesuffix("_pt.csv"): under_published_rules(path) for path in paths}
        for solver, seconds in {"search": SECONDS[prefix], "exact": options.exact_seconds}.items():
            if seconds:
                settings = {"move_casts": True, "gamma": 0, "solver": solver, "time_limit": seconds}
                results = {name: sf.solve(plan, **settings) for name, plan in plans.items()}
                print(f"{prefix}, {solver}, {seconds:g} s: {described(results, published)}", flush=True)


if __name__ == "__main__":
    main()
