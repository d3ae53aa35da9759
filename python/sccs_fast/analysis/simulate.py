"""Runs a schedule under random processing times."""

import math
from itertools import pairwise
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from sccs_fast.engine.scenarios import Scenarios, Z, mean_of, wilson
from sccs_fast.engine.solvers.task import cores
from sccs_fast.model.arguments import require_choice, require_numbers
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.check import complete_audit
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import InputError, counted, listed, note
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.risk import DESCRIPTIONS, Estimate, Risk
from sccs_fast.model.schedule import Schedule


def real_times(plan: Plan, distribution: str | None, otherwise: str = "normal") -> str:
    if distribution is None:
        return "spread" if has_spread(plan) else otherwise
    require_choice("distribution", distribution, DESCRIPTIONS)
    if distribution == "spread" and not has_spread(plan):
        raise InputError("no stage of the plan has a spread; `fit` learns them from a log")
    return distribution


def simulate(
    plan: Plan,
    schedule: Schedule,
    *,
    distribution: str | None = None,
    scenarios: int = 100_000,
    gamma: float | None = None,
    deviation: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Risk:
    """Run a schedule under random times. A step starts as planned, or once its charge and its machine are ready.

    `distribution` is `inside` or `worst` (within the uncertainty set), or `uniform`, `normal` or `lognormal`
    (beyond it), or `spread` (the stages' own). It defaults to `spread` if the plan has one, to `lognormal` for a
    schedule that was made for a risk, and else to `normal`. `gamma` and `deviation` describe the real times, and
    default to what the schedule was made for.
    """
    require_numbers(scenarios=scenarios, seed=seed, threads=threads)
    found = complete_audit(plan, schedule, gamma, deviation)
    distribution = real_times(plan, distribution, "normal" if schedule.risk is None else "lognormal")
    _require_order(found)
    gamma = float(schedule.gamma if gamma is None else gamma)
    runs = Scenarios(found, gamma)
    began, count = perf_counter(), 1 if distribution == "worst" else int(scenarios)
    tally = runs.native.run(distribution, scenarios=count, seed=seed, threads=threads or cores())
    seconds, samples = perf_counter() - began, tally.samples()
    ordered, visits = np.sort(samples), zip(runs.visits, tally.late_by_visit, strict=True)
    starts = [late for visit, late in visits if visit.setup is not None and not visit.started]

    def chance(hits: int) -> Estimate:
        return Estimate(hits, hits, hits) if distribution == "worst" else wilson(hits, count)

    return Risk(
        distribution=distribution,
        gamma=gamma,
        deviation=float(schedule.deviation if deviation is None else deviation),
        seed=int(seed),
        scenarios=count,
        seconds=seconds,
        cast_break=chance(tally.failures),
        wait_over_limit=chance(tally.overruns),
        late_step=chance(tally.delays),
        by_cast={cast.name: chance(hits) for cast, hits in zip(plan.casts, tally.failures_by_cast, strict=True)},
        waiting=mean_of((float(samples.mean()), float(samples.std())), count),
        percentiles={level: _percentile(ordered, level / 100) for level in (5, 50, 95, 99)},
        most_waiting=float(ordered[-1]),
        planned=found.waiting or 0,
        objective=found.objective or 0,
        samples=samples,
        break_rate=runs.break_rate(tally, count),
        late_starts=sum(starts) / max(1, len(starts)) / count,
        slowed=tally.slowed / count,
        at_risk=runs.at_risk(tally, count),
    )


def _require_order(found: Audit) -> None:
    """A plant's own plan may allow a move less than the shop's transport time, but each step follows the one before."""
    pairs = [(a, b) for a, b in pairwise(found.visits) if a.wait is not None and found.schedule.now is None]
    wrong = [visit for visit in found.visits if visit.end <= visit.start] + [a for a, b in pairs if b.start <= a.start]
    if names := dict.fromkeys(visit.operation.charge for visit in wrong):
        raise InputError(f"the steps of {listed(names)} are out of order; `check` says more")
    if short := [-(visit.wait or 0) for visit, _ in pairs if (visit.wait or 0) < -TOLERANCE]:
        note(
            f"the schedule starts {counted(len(short), 'step')} before the charge can arrive, by up to "
            f"{figure(max(short), 1)} min; in the simulation a step starts once its charge is there"
        )


def _percentile(ordered: NDArray[np.float64], share: float) -> Estimate:
    """The interval comes from the ranks, so it assumes no distribution."""
    middle, radius = share * (len(ordered) - 1), Z * math.sqrt(len(ordered) * share * (1 - share))
    ranks = np.clip([round(middle), math.floor(middle - radius), math.ceil(middle + radius)], 0, len(ordered) - 1)
    return Estimate(*map(float, ordered[ranks]))
