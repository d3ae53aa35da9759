"""A shift on synthetic plans: replans that follow a wayward plant, and a plant that follows live replans."""

import sys
import warnings
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median, quantiles, stdev
from time import perf_counter

import sccs_fast as sf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.plans import with_spread
from tests.plant import WAYS, WaywardPlant, flaws, run_day

DAYS = 30


def solved(charges, risk):
    plan = with_spread(sf.generate(charges, style="works"))
    return plan, sf.solve(plan, risk=risk, resolution=1, allow_delay=True).schedule


def replay(every=30):
    """Each replan gets the whole log so far. A forecast is judged for the castings that begin 30 to 120 min later."""
    plan, first = solved(284, 0.005)
    plant, casting, schedule = WaywardPlant(plan, first, WAYS, seed=0, share=0.02), plan.stages[-1].name, first
    pours = sorted((row for row in plant.rows if row.stage == casting), key=lambda row: (row.machine, row.start))
    poured = {row.heat: row.start for row in pours}
    followed = {b.heat for a, b in pairwise(pours) if a.machine == b.machine and b.start - a.end < 10}
    seconds, errors, faults, false_breaks = [], defaultdict(list), 0, set()
    for now in range(round(plant.rows[0].start) + every, round(plant.rows[-1].start), every):
        reports, began = plant.reports(now), perf_counter()
        schedule = sf.replan(plan, schedule, now, reports, rescue=True, resolution=1).schedule
        seconds.append(perf_counter() - began)
        faults += bool(flaws(plan, schedule, plant.seen(now), now, rounding=1))
        ahead = {op.charge for op in schedule.operations if op.stage == casting and op.state == "planned"}
        false_breaks |= {c.charge for c in schedule.concessions if c.kind == "break"} & ahead & followed
        for name, each in (("first", first), ("replanned", schedule)):
            near = (op for op in each.operations if op.stage == casting and 30 <= poured.get(op.charge, 0) - now <= 120)
            errors[name] += (abs(op.start - poured[op.charge]) for op in near)
    third = len(seconds) // 3
    print(
        f"a wayward plant: {len(seconds)} replans, {faults} with a fault, {len(false_breaks)} false breaks; "
        f"median error {median(errors['replanned']):.1f} min, and {median(errors['first']):.1f} never replanned; "
        f"{median(seconds[:third]):.3f} s in the first third, {median(seconds[-third:]):.3f} s in the last, "
        f"{max(seconds):.2f} s at most"
    )


def routine(risk):
    """All has gone as scheduled, except that the latest refining step took 4 min longer. The whole log is given."""
    plan, first = solved(284, risk)
    refining, medians = sorted((op for op in first.operations if op.stage == "LF"), key=lambda op: op.end), []
    for share in (0.1, 0.5, 0.9):
        seconds = []
        for late in refining[int(share * len(refining)) :][:9]:
            now = late.end + 4
            ends = {op: now if op is late else op.end for op in first.operations if op.start < late.end}
            log = [sf.Actual(op.charge, op.step, op.start, end if end <= now else None) for op, end in ends.items()]
            began = perf_counter()
            sf.replan(plan, first, now, log, rescue=True, resolution=1)
            seconds.append(perf_counter() - began)
        medians.append(f"{median(seconds):.3f} s")
    print(f"a routine replan, {'risk' if risk else 'gamma 2'}, after 10, 50 and 90 % of the plan: {', '.join(medians)}")


def rate(days, heats):
    """Breaks per 100 heats, with a 95 % interval from the spread between the days."""
    rates = [100 * day.breaks / heats for day in days]
    return f"{fmean(rates):.2f} ± {1.96 * stdev(rates) / len(rates) ** 0.5:.2f} breaks per 100 heats"


def loop(risk, **options):
    plan, schedule = solved(120, risk)
    for every in (None, 15):
        days = [run_day(plan, schedule, seed, every, **options) for seed in range(DAYS)]
        line = f"{rate(days, len(plan.charges))}, {fmean(day.waiting for day in days):.1f} min of waiting"
        line += f", casts end {fmean(day.lateness for day in days):.0f} min late"
        if every:
            seconds = [each for day in days for each in day.seconds]
            line += f", {fmean(count for day in days for count in day.far_moves):.2f} far moves per replan"
            line += f"; {median(seconds):.3f} s, {quantiles(seconds, n=100)[-1]:.2f} s at the 99th percentile"
        print(f"risk {risk:.1%} {options or ''}, {'live' if every else 'never replanned'}: {line}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.InputWarning)
    routine(0.005)
    routine(None)
    replay()
    loop(0.04)
    loop(0.04, live_risk=0.005)
    loop(0.005)
