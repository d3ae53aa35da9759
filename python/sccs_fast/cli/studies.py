"""The commands that study schedules and solvers. Each imports its libraries only when it runs."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import sccs_fast as sf
from sccs_fast.cli import options as o
from sccs_fast.cli.common import plan_from, progress_bar, require_outputs, schedule_from
from sccs_fast.io.document import dump_json
from sccs_fast.io.files import write_bytes
from sccs_fast.model.plan import has_spread
from sccs_fast.model.schedule import DEVIATION


@o.reads_plan
def simulate(
    context: Context,
    plan: o.PlanFile,
    schedule: o.ScheduleFile,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="The figures as .json, or the waiting as .png or .svg."),
    ] = None,
    distribution: o.Distribution = None,
    scenarios: o.Scenarios = 100_000,
    gamma: o.OwnGamma = None,
    deviation: o.OwnDeviation = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
) -> None:
    """Run a schedule under random processing times."""
    casts = plan_from(context)
    inputs = require_outputs(context, output, (".json", ".png", ".svg"), casts)
    settings = o.given(context, "distribution", "scenarios", "gamma", "deviation", "seed", "threads")
    risk = sf.simulate(casts, schedule_from(context, casts), **settings)
    for path in output or ():
        if (suffix := path.suffix.lower()) == ".json":
            write_bytes(path, dump_json({"format": "sccs-risk/1", **risk.to_dict()}), inputs)
        else:
            from sccs_fast.report.pictures import charts, drawing

            write_bytes(path, drawing.picture(partial(charts.waiting_spread, risk=risk), suffix), inputs)
    print(risk.summary())


@o.reads_plan
def price(
    context: Context,
    plan: o.PlanFile,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="The table as .csv, or the chart as .png or .svg."),
    ] = None,
    gamma: Annotated[
        list[float] | None, Option(help="To plan for. Repeat for more. By default six from 0 to 2.")
    ] = None,
    deviation: Annotated[list[float] | None, o.share_option("To plan for. Repeat for more. By default three.")] = None,
    risk: Annotated[
        list[float] | None, o.risk_option("A break rate to plan for. Repeat for more. By default six.")
    ] = None,
    real_deviation: Annotated[float, o.share_option("Of the real times that every schedule is run under.")] = DEVIATION,
    distribution: o.Distribution = None,
    scenarios: o.Scenarios = 20_000,
    seed: o.Seed = 0,
    threads: o.Threads = None,
) -> None:
    """Show the price of robustness: waiting against breaks, for buffers and for planning for a risk."""
    import pandas as pd

    from sccs_fast.experiments.price import GAMMAS, RISKS, price_points
    from sccs_fast.experiments.sweep.summary import frame_csv
    from sccs_fast.report.pictures import charts, drawing

    casts = plan_from(context)
    inputs = require_outputs(context, output, (".csv", ".png", ".svg"), casts)
    settings = o.given(context, "real_deviation", "distribution", "scenarios", "seed", "threads")
    with progress_bar("Solving") as progress:
        # The chart always has the risks. The table of a plan with no spread has them only if they are asked for.
        drawn = any(path.suffix.lower() != ".csv" for path in output or ())
        settings |= {
            "gammas": gamma or GAMMAS,
            "deviations": deviation or None,
            "risks": risk or (RISKS if drawn else None),
        }
        points = price_points(casts, progress, **settings)
    frame = pd.DataFrame([point for point in points if point.risk is None or risk or has_spread(casts)])
    for path in output or ():
        suffix = path.suffix.lower()
        data = frame_csv(frame) if suffix == ".csv" else drawing.picture(partial(charts.price, points=points), suffix)
        write_bytes(path, data, inputs)
    print(frame.to_string(index=False, na_rep="-", float_format="{:.4g}".format))


def sweep(
    config: Annotated[Path, Argument(metavar="CONFIG.toml", help="The plans, solvers, settings and seeds.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The table. By default CONFIG.csv.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Run plans x solvers x settings x seeds into one table. The same command resumes it."""
    from sccs_fast.experiments.sweep.file import read_sweep

    described = read_sweep(config)
    with progress_bar("Sweeping") as progress:
        text = described.run(output, workers, scheduler, progress)
    print(text)


def reproduce(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For the runs, tables and figures.")
    ] = Path("reproduction"),
    seeds: Annotated[int, Option(help="Runs of each algorithm on each plan.")] = 10,
    generations: Annotated[int, Option(help="Of each run.")] = 600,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Run the paper's three experiments on synthetic plans. The same command resumes them."""
    from sccs_fast.experiments.paper.reproduce import reproduce as run

    with progress_bar("Running") as progress:
        text = run(
            output, seeds=seeds, generations=generations, workers=workers, scheduler=scheduler, progress=progress
        )
    print(f"{text}\n\nThe runs, tables and figures are in {output}")
