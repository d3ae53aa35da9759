"""A result's break rate and expected waiting, and what stands in the way of a lower rate."""

from collections import Counter
from dataclasses import replace
from time import perf_counter

from sccs_fast.engine.interrupt import interrupted, postponed
from sccs_fast.engine.scenarios import Scenarios, mean_of
from sccs_fast.engine.solvers.task import cores
from sccs_fast.model.audit import Audit, Visit
from sccs_fast.model.castings import closed_casts
from sccs_fast.model.check import audit
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import listed
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.plan import clock_of
from sccs_fast.model.risk import Estimate, Outlook
from sccs_fast.planning.result import Result

GLANCE, CAREFUL = 2e6, 2e7
"""Steps that are run in all scenarios together: for a figure in passing, and for one that is held against a target."""
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 500, 200_000
_FRESH = 0x5EED
_NEAR = 180
"""The load of the stages is compared over so many minutes before a break."""


def with_outlook(result: Result, steps: float, found: Audit | None = None) -> Result:
    """After Ctrl-C, only a result that must be held against a risk gets one, and from fewer scenarios."""
    if result.schedule is None or (interrupted() and result.settings.get("risk") is None):
        return result
    began, found = perf_counter(), found or audit(result.plan, result.schedule)
    count = int(min(max(steps / len(found.visits), _FEWEST_SCENARIOS), _MOST_SCENARIOS))
    clock, now = clock_of(found.plan), found.schedule.now
    closed = () if now is None else closed_casts((v.operation for v in found.visits), clock, clock.minutes(now))
    waited = sum([visit.wait or 0 for visit in found.visits if visit.operation.cast in closed])
    runs, charges = Scenarios(found, without=closed), len(result.plan.charges)
    seed, threads = result.settings["seed"] ^ _FRESH, result.settings["threads"] or cores()
    tally = runs.native.run("spread", scenarios=count, seed=seed, threads=threads)
    if (count := tally.scenarios) < _FEWEST_SCENARIOS:
        with postponed():
            tally = runs.native.run("spread", scenarios=(count := _FEWEST_SCENARIOS), seed=seed, threads=threads)
    outlook = Outlook(
        break_rate=runs.break_rate(tally, count),
        waiting=Estimate(*((waited + minutes) / charges for minutes in mean_of(tally.waiting, count))),
        at_risk=FrozenMap(runs.at_risk(tally, count)),
        scenarios=count,
    )
    return replace(result, outlook=outlook, seconds=result.seconds + perf_counter() - began)


def obstacles(result: Result, found: Audit | None = None) -> list[str]:
    """The casts that break most, and what keeps their riskiest charges from being there sooner."""
    assert result.schedule and result.outlook
    found, at_risk = found or audit(result.plan, result.schedule), result.outlook.at_risk
    by_cast: Counter[str] = Counter()
    routes: dict[str, list[Visit]] = {}
    for visit in found.visits:
        routes.setdefault(visit.operation.charge, []).append(visit)
    for charge, chance in at_risk.items():
        by_cast.update({routes[charge][0].operation.cast: chance})
    lines: list[str] = []
    for cast, breaks in by_cast.most_common(3):
        if not lines or breaks > 0.1 * by_cast.total():
            charge = next(name for name in at_risk if routes[name][0].operation.cast == cast)
            share = f"{figure(100 * breaks / by_cast.total(), 0)} % of the breaks"
            lines.append(f"cast {cast} has {share}, most of all before {charge}: {_obstacle(found, routes[charge])}")
    return lines


def _obstacle(found: Audit, route: list[Visit]) -> str:
    plan, clock, first, pour = found.plan, clock_of(found.plan), route[0], route[-1]
    if first.operation.state != "planned":
        return "it is already under way"
    limited = [v.operation.stage for v in route if v.max_wait is not None and (v.wait or 0) > v.max_wait - 1]
    if len(route) > 1 and route[-2].operation.stage in limited:
        return f"the wait limit after {listed(limited)} leaves it too little lead"
    opening = min(visit.start for visit in found.visits)
    limits = [
        time for time in (found.schedule.now, plan.earliest_start, None if clock.origin else 0) if time is not None
    ]
    if limits and first.start < max(map(clock.minutes, limits)) + 1:
        return "it already starts as early as the plan allows"
    since, load = first.start - _NEAR, Counter[str]()
    for visit in (visit for visit in found.visits if visit.end > since and visit.start < pour.start):
        load.update({visit.operation.stage: min(visit.end, pour.start) - max(visit.start, since)})
    own = [stage for stage in plan.stages[:-1] if any(visit.operation.stage == stage.name for visit in route)]
    if not own:
        return "its caster is held up"
    busiest = max(own, key=lambda stage: load[stage.name] / len(stage.machines))
    share = load[busiest.name] / len(busiest.machines) / (pour.start - max(since, opening))
    return f"stage {busiest.name} is {figure(100 * share, 0)} % busy before it, so it cannot be made earlier"
