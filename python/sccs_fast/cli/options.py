"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

PlanFile = Annotated[Path, Argument(metavar="PLAN", help="The cast plan: .xlsx, .csv, .tsv, .json or .toml.")]
ScheduleFile = Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule: .json, .csv, .tsv or .xlsx.")]
Outputs = Annotated[
    list[Path] | None,
    Option(
        "--output", "-o", metavar="FILE", help="Write .json, .csv, .tsv, .xlsx, .html, .png or .svg. Repeat for more."
    ),
]
By = Annotated[str, Option(metavar="charge|machine", help="The order of the rows in a CSV.")]

Gamma = Annotated[float, Option(help="How many steps of a charge may be off at once. 0 plans with no buffers.")]
Deviation = Annotated[float, Option(help="How far a refining step may be off, as a share of its time.")]
OwnGamma = Annotated[float | None, Option(help="By default the schedule's own.")]
OwnDeviation = Annotated[float | None, Option(help="By default the schedule's own.")]
Seed = Annotated[int, Option(help="For the random choices.")]
Threads = Annotated[int | None, Option(help="By default all cores.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Without it effort is counted in work, and a seed always gives the same."),
]
Distribution = Annotated[
    str, Option(metavar="NAME", help="Of the real times: inside, worst, uniform, normal or lognormal.")
]
Scenarios = Annotated[int, Option(help="How often to run a schedule.")]
Workers = Annotated[int | None, Option(help="Runs at once. By default one per core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")]

Shop = Annotated[Path | None, Option(metavar="FILE", help="The shop, if the plan has only casts.")]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The sheet to read, if a workbook has several.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of a text file, such as gbk or cp1252, if it is misread.")
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="For dates such as 03/04/2026.")]
Date = Annotated[
    str | None, Option(metavar="YYYY-MM-DD", help="The day of the first start, if starts are bare clock times.")
]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, for numbers such as 1,205.")]


def given(context: Context, *names: str) -> dict[str, Any]:
    """Those of a command's options that have a value."""
    return {name: context.params[name] for name in names if context.params.get(name) is not None}


def reading(context: Context) -> dict[str, Any]:
    """The options that apply to every file read."""
    return given(context, "encoding", "date_order", "date", "decimal")
