"""Advice and remedies on synthetic plans: a plant that acts only when advised, steps that are held up, and outages."""

import random
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from time import perf_counter

import sccs_fast as sf
from sccs_fast.model.check import audit

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.boards import day_on_a_board
from tests.plans import with_spread


def advised(days=20, every=4):
    plan = with_spread(sf.generate(48, style="works"))
    result = sf.solve(plan, risk=0.04, resolution=1, allow_delay=True)
    starts = [op.start for op in result.schedule.operations]
    for name, is_advised in (("reads the whole schedule", False), ("acts only on advice", True)):
        found = [day_on_a_board(plan, result, seed, every, advised=is_advised) for seed in range(days)]
        rate = fmean(len(texts) for _, texts in found) * 60 / (max(starts) - min(starts))
        breaks = sum(len(own) for own, _ in found)
        print(f"a plant that {name}: {breaks} breaks in {days * len(plan.charges)} heats, {rate:.1f} texts an hour")


def held_up(trials=60):
    """One refining step is known to take 40 to 90 min longer, when it has run for its standard time."""
    rng, counts = random.Random(0), {"rescue": Counter(), "all": Counter()}
    for seed in range(4):
        plan = with_spread(sf.generate(72, style="works", seed=seed))
        first = sf.solve(plan, risk=0.005, resolution=1, allow_delay=True).schedule
        for late in rng.sample([op for op in first.operations if op.stage in ("LF", "RH")], trials // 2):
            now, report = late.end, sf.Actual(late.charge, late.step, late.start, late.end + rng.uniform(40, 90))
            for name, options in (("rescue", {}), ("all", {"allow": "all"})):
                new = sf.replan(plan, first, now, [report], rescue=True, resolution=1, **options).schedule
                counts[name].update(concession.kind for concession in new.concessions)
    for name, own in counts.items():
        print(f"{2 * trials} steps held up, {name}: {own['break']} breaks, {own['gap']} gaps, {own['swap']} swaps")


def figures(plan, schedule):
    """The mean start of the castings, and the longest wait of a heat."""
    visits, waits = audit(plan, schedule).visits, Counter()
    for visit in visits:
        waits[visit.operation.charge] += visit.wait or 0
    return fmean(visit.start for visit in visits if visit.wait is None), max(waits.values())


def outages():
    """Each stage in turn loses a machine for good, just before the plan begins."""
    later, waits, seconds = [], [], []
    for style, seed in [(style, seed) for style in ("works", "paper") for seed in range(4)]:
        plan = sf.generate(48, style=style, seed=seed)
        first = sf.solve(plan, allow_delay=True).schedule
        now = min(op.start for op in first.operations) - 1
        for machine in (stage.machines[0] for stage in plan.stages[:-1] if len(stage.machines) > 1):
            began = perf_counter()
            new = sf.replan(plan, first, now, [sf.Downtime(machine, now, None)], rescue=True).schedule
            seconds.append(perf_counter() - began)
            stops = [*(stop for stop in plan.downtime if stop.machine != machine), *new.downtime]
            fresh = replace(plan, earliest_start=now, downtime=stops)
            (own, wait), (best, usual) = figures(plan, new), figures(fresh, sf.solve(fresh, allow_delay=True).schedule)
            later.append(own - best)
            waits.append(wait - max(120, usual + 30))
    print(
        f"{len(later)} outages with no end: castings {fmean(later):.0f} min later than in a fresh solve, and "
        f"{max(later):.0f} at most; {sum(over > 0 for over in waits)} with a long wait; {max(seconds):.2f} s at most"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.InputWarning)
    for name in sys.argv[1:] or ("advised", "held_up", "outages"):
        globals()[name]()
