"""Writes a result or a checked schedule, and works out the figures that its report shows."""

from sccs_fast.engine.scenarios import Scenarios, mean_of, wilson
from sccs_fast.engine.solvers.task import cores
from sccs_fast.io.files import PathLike
from sccs_fast.io.writers import write_checked, write_result
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.schedule import DEVIATION, Schedule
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
    runs, trials = Scenarios(found, schedule.gamma), []
    count = min(max(_STEPS // len(found.visits) // 100 * 100, _FEWEST_SCENARIOS), _MOST_SCENARIOS)
    for kind in kinds:
        tally = runs.native.run(kind, scenarios=count, seed=0, threads=threads or cores())
        chances = wilson(tally.failures, count), wilson(tally.overruns, count)
        trials.append(Trial(kind, count, *chances, mean_of(tally.waiting, count), runs.at_risk(tally, count)))
    return trials
