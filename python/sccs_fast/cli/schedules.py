"""The commands that make and check schedules."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import sccs_fast as sf
from sccs_fast.cli import options as o
from sccs_fast.cli.common import plan_from, progress_bar, require_outputs, schedule_from, search_log
from sccs_fast.cli.pins import lifting, typed_pin
from sccs_fast.engine.settings import GENETIC_SETTINGS, Settings
from sccs_fast.engine.solvers import SOLVERS
from sccs_fast.engine.solvers.own import named
from sccs_fast.export.publish import publish_check
from sccs_fast.io.readers import published_reader
from sccs_fast.io.replan import time_of
from sccs_fast.io.writers import CHECK_SUFFIXES, RESULT_SUFFIXES, WITHOUT_SCHEDULE, require_order
from sccs_fast.model.arguments import require_numbers
from sccs_fast.model.castings import require_solvable
from sccs_fast.model.errors import collected_notes, faults_in
from sccs_fast.model.moves import require_movable
from sccs_fast.planning.replanning.policy import MOVE_COST, Policy
from sccs_fast.report.proposals import planned_breaks, proposals
from sccs_fast.report.words import speaker

_DEFAULT = Settings()


def _rate(meaning: str) -> object:
    return Option(help=f"HEGA: {meaning}.")


@o.reads_plan
def solve(
    context: Context,
    plan: o.PlanFile,
    more: Annotated[
        list[Path] | None, Argument(metavar="[MORE]...", help="Further files of an export that has one per stage.")
    ] = None,
    output: o.Outputs = None,
    gamma: o.Gamma = _DEFAULT.gamma,
    deviation: o.Deviation = _DEFAULT.deviation,
    risk: Annotated[
        float | None, o.risk_option("Plan for this many breaks per charge, as in 0.005 or 0.5%, and not for gamma.")
    ] = None,
    allow_delay: Annotated[
        bool,
        Option("--allow-delay", help="Postpone casts if the plan does not fit; fill in missing starts and casters."),
    ] = False,
    move_casts: Annotated[
        bool,
        Option("--move-casts", help="Choose the casts' starts and casters too, for least waiting and lateness."),
    ] = False,
    window: Annotated[
        float, Option(metavar="MINUTES", help="With --move-casts: how far a cast with no window of its own may move.")
    ] = _DEFAULT.window,
    resolution: o.Resolution = None,
    time_limit: o.TimeLimit = None,
    solver: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(SOLVERS)}, or your own as module:function.")
    ] = _DEFAULT.solver,
    start: Annotated[Path | None, Option(metavar="SCHEDULE", help="A schedule to improve on.")] = None,
    pin: o.Pins = None,
    unpin: o.Unpins = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
    verbose: o.Verbose = False,
    by: o.By = "charge",
    lang: o.Lang = "en",
    population: Annotated[int, Option(help="Genetic solvers: chromosomes.")] = _DEFAULT.population,
    generations: Annotated[int, Option(help="Genetic solvers: generations.")] = _DEFAULT.generations,
    evaluations: Annotated[
        int | None, Option(help="Genetic solvers: chromosomes to score, in place of --generations.")
    ] = None,
    backend: Annotated[str, Option(metavar="rust|python", help="Genetic solvers: both give the same run.")] = "rust",
    selection: Annotated[
        str, Option(metavar="roulette|rank", help="Genetic solvers but gwo: by 1 / f' as in the paper, or by rank.")
    ] = _DEFAULT.selection,
    pc1: Annotated[float, _rate("the crossover rate")] = _DEFAULT.pc1,
    pc2: Annotated[float, _rate("how fast it falls")] = _DEFAULT.pc2,
    pc_min: Annotated[float, _rate("its floor")] = _DEFAULT.pc_min,
    pm1: Annotated[float, _rate("the mutation rate")] = _DEFAULT.pm1,
    pm2: Annotated[float, _rate("how fast it rises")] = _DEFAULT.pm2,
    pm_max: Annotated[float, _rate("its ceiling")] = _DEFAULT.pm_max,
    m1: Annotated[float, _rate("rates adapt once Fmin / Fmax is above this")] = _DEFAULT.m1,
    m2: Annotated[float, _rate("... and Favg / Fmax is above this")] = _DEFAULT.m2,
) -> None:
    """Make a robust schedule for a cast plan."""
    require_order(by)
    speaker(lang)
    casts = plan_from(context)
    allow_delay = allow_delay or (published_reader(plan) is not None and not move_casts)
    with faults_in(plan):
        require_solvable(casts, allow_delay or move_casts)
        if move_casts:
            require_numbers(window=window)
            require_movable(casts, window)
    require_outputs(context, output, RESULT_SUFFIXES, casts)
    begin = sf.read_schedule(start, casts, **o.reading(context)) if start else None
    settings = o.given(
        context,
        "gamma",
        "deviation",
        "risk",
        "move_casts",
        "window",
        "resolution",
        "time_limit",
        "solver",
        "seed",
        "threads",
        *GENETIC_SETTINGS,
    )
    named(solver, Path.cwd())
    pins = [*lifting(unpin or (), begin), *(typed_pin(text, casts, begin) for text in pin or ())]
    with search_log(verbose=verbose), progress_bar("Solving", verbose=verbose) as progress:
        result = sf.solve(casts, allow_delay=allow_delay, start=begin, pins=pins, progress=progress, **settings)
    _deliver(result, output, by, lang)


@o.reads_plan
def check(
    context: Context,
    plan: o.PlanFile,
    schedule: o.ScheduleFile,
    gamma: o.OwnGamma = None,
    deviation: o.OwnDeviation = None,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="Draw it as .html, .png or .svg, with its broken rules marked."),
    ] = None,
    lang: o.Lang = "en",
) -> None:
    """List every rule that a schedule breaks."""
    speaker(lang)
    casts = plan_from(context)
    require_outputs(context, output, CHECK_SUFFIXES, casts)
    read = schedule_from(context, casts)
    verdict = sf.check(casts, read, gamma=gamma, deviation=deviation)
    print(verdict.summary(), flush=True)
    for path in output or ():
        publish_check(casts, replace(read, **o.given(context, "gamma", "deviation")), path, lang)
    raise Exit(0 if verdict else 1)


@o.reads_plan
def replan(
    context: Context,
    plan: o.PlanFile,
    schedule: o.ScheduleFile,
    now: Annotated[str, Option(metavar="TIME", help="Minutes, or a date and time, like the plan's times; or `now`.")],
    actuals: Annotated[Path | None, Option(metavar="FILE", help="Real starts and ends, and new downtime.")] = None,
    output: o.Outputs = None,
    allow_delay: Annotated[
        bool, Option("--allow-delay", help="Postpone casts that are not running, if need be.")
    ] = False,
    rescue: Annotated[
        bool,
        Option("--rescue", help="Always give a schedule: take the log as it is, and slow, postpone or break casts."),
    ] = False,
    allow: o.Allow = None,
    live: Annotated[
        bool,
        Option("--live", help="The log is complete: what it lacks has not started. Slow casters ahead of late ladles."),
    ] = False,
    live_risk: o.LiveRisk = None,
    whole_log: Annotated[
        bool,
        Option("--whole-log", help="The actuals replace the schedule's reports, so a deleted row is taken back."),
    ] = False,
    freeze: Annotated[
        float,
        Option(metavar="MINUTES", help="Keep the steps that are due within this time on their machines, in order."),
    ] = 0,
    pin: o.Pins = None,
    unpin: o.Unpins = None,
    move_cost: Annotated[float, Option(metavar="MINUTES", help="The waiting that a change must save.")] = MOVE_COST,
    gamma: o.OwnGamma = None,
    deviation: o.OwnDeviation = None,
    resolution: o.Resolution = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
    verbose: o.Verbose = False,
    by: o.By = "charge",
    lang: o.Lang = "en",
) -> None:
    """Keep the steps that have started, and solve the rest."""
    require_order(by)
    speaker(lang)
    casts = plan_from(context)
    require_outputs(context, output, RESULT_SUFFIXES, casts)
    old = schedule_from(context, casts)
    time = time_of(now, casts, old)
    remedies = o.remedies(allow)
    is_lenient = Policy.of(rescue=rescue, live=live, allow=remedies).follows_plant
    reports = sf.read_actuals(actuals, casts, time, rescue=is_lenient, **o.reading(context)) if actuals else []
    settings = o.given(
        context,
        "allow_delay",
        "rescue",
        "live",
        "live_risk",
        "whole_log",
        "freeze",
        "move_cost",
        "gamma",
        "deviation",
        "resolution",
        "time_limit",
        "seed",
        "threads",
    )
    pins = [*lifting(unpin or (), old), *(typed_pin(text, casts, old) for text in pin or ())]
    with search_log(verbose=verbose):
        result = sf.replan(casts, old, time, reports, pins=pins, allow=remedies, **settings)
        if rescue and remedies is None and planned_breaks(result) and not result.interrupted:
            with collected_notes():
                other = sf.replan(casts, old, time, reports, pins=pins, allow="all", **settings)
            result = replace(result, proposals=list(map(str, proposals(casts, result, other))))
    _deliver(result, output, by, lang)


def _deliver(result: sf.Result, paths: list[Path] | None, by: str, lang: str) -> None:
    """One output that fails does not cost the others."""
    faults = []
    try:
        print(result.summary(), flush=True)
    except OSError as error:
        faults.append(f"standard output: {error.strerror}")
    for path in paths or ():
        if result.schedule is None and path.suffix.lower() not in WITHOUT_SCHEDULE:
            print(f"note: {path} was not written, since there is no schedule", file=sys.stderr)
            continue
        try:
            result.write(path, by=by, lang=lang)
        except sf.InputError as error:
            faults.append(str(error))
    if faults:
        raise sf.InputError(*faults)
    raise Exit(0 if result.schedule and (result.meets_risk or result.changes is not None) else 1)
