"""Writes a result or a checked schedule, and works out the figures that its report shows."""

import math
from collections import defaultdict

from sccs_fast.engine.scenarios import Scenarios, mean_of, wilson
from sccs_fast.engine.solvers.task import cores
from sccs_fast.io.files import PathLike
from sccs_fast.io.writers import write_checked, write_result
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import Inspection, audit
from sccs_fast.model.departures import can_run
from sccs_fast.model.parts import minutes_on
from sccs_fast.model.plan import Plan, clock_of, has_spread
from sccs_fast.model.schedule import DEVIATION, Operation, Schedule
from sccs_fast.planning.result import Result
from sccs_fast.report.figures import Trial

_STEPS = 2_000_000
"""The steps that are run in all scenarios of a trial together."""
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 500, 10_000


def publish(result: Result, path: PathLike, *, by: str, lang: str) -> None:
    write_result(result, path, by, lang, lambda found: _trials(found, result.settings["threads"]))


def publish_check(plan: Plan, schedule: Schedule, path: PathLike, lang: str) -> None:
    write_checked(audit(plan, schedule), path, lang, (*plan._sources, *schedule._sources), _trials)


def _trials(found: Audit, threads: int | None = None) -> list[Trial]:
    """The likeliest real times come first."""
    schedule = found.schedule
    if found.broken:
        return []
    kinds = ["spread"] if has_spread(found.plan) else ["normal", "lognormal", "uniform", "inside"]
    if not schedule.deviation:
        found, kinds = audit(found.plan, schedule, deviation=DEVIATION), kinds[:3]
    if schedule.risk is not None and len(kinds) > 1:
        kinds = ["lognormal", "normal", "uniform"]
    trials = [_trial(found, kind, threads) for kind in kinds]
    if own := _own_times(found):
        trials[0] = trials[0]._replace(own=_trial(own, kinds[0], threads))
    return trials


def _trial(found: Audit, kind: str, threads: int | None) -> Trial:
    runs = Scenarios(found, found.schedule.gamma)
    count = min(max(_STEPS // len(found.visits) // 100 * 100, _FEWEST_SCENARIOS), _MOST_SCENARIOS)
    tally = runs.native.run(kind, scenarios=count, seed=0, threads=threads or cores())
    chances = wilson(tally.failures, count), wilson(tally.overruns, count)
    waiting, rate = mean_of(tally.waiting, count), runs.break_rate(tally, count)
    return Trial(kind, count, *chances, waiting, runs.at_risk(tally, count), rate)


def _own_times(found: Audit) -> Audit | None:
    """The plan at the times of the export that it was read from. None if it has none, or has been changed since."""
    plan, operations = found.plan, []
    if (own := plan._own_starts) is None or found.schedule.now is not None:
        return None
    if any(len(own.get(charge.name, ())) != len(charge.route) for charge in plan.charges):
        return None
    clock, machines = clock_of(plan), {stage.name: stage.machines for stage in plan.stages}
    free: dict[str, float] = defaultdict(lambda: -math.inf)
    steps = (
        (clock.minutes(start), number, machine, charge, cast)
        for cast in plan.casts
        for charge in cast.charges
        for number, (machine, start) in enumerate(own[charge.name], 1)
    )
    for start, number, machine, charge, cast in sorted(steps, key=lambda step: step[0]):
        step = charge.route[number - 1]
        able = [each for each in machines[step.stage] if can_run(step, each)]
        machine = machine if machine in able else min(able, key=free.__getitem__)
        free[machine] = end = start + minutes_on(step, machine)
        operations.append(
            Operation(charge.name, cast.name, number, step.stage, machine, clock.time(start), clock.time(end))
        )
    schedule = Schedule(operations, gamma=found.schedule.gamma, deviation=found.schedule.deviation or DEVIATION)
    return Inspection(plan, schedule, schedule.gamma, schedule.deviation).found
