"""The arguments that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Option

from sccs_fast.model.errors import note

_DOUBTFUL_RISK = 0.1
"""No shop plans for a break before every tenth charge."""


def share(text: str | float, doubtful: float = 1) -> float:
    """Read a share that is typed as `0.15` or as `15%`. From `doubtful` on, a per cent sign is likely missing."""
    number = str(text).strip()
    try:
        value = round(float(number[:-1]) / 100, 12) if number.endswith("%") else float(number)
    except ValueError:
        raise BadParameter(f"{text!r} is not a share such as 0.15 or 15%") from None
    if doubtful <= value <= 100 and not number.endswith("%"):
        note(f"{number} is taken as {100 * value:g} %; write {number}% if you mean {number} per cent")
    return value


def share_option(text: str) -> Any:
    return Option(parser=share, metavar="SHARE", help=text)


def risk_option(text: str) -> Any:
    return Option(parser=lambda typed: share(typed, _DOUBTFUL_RISK), metavar="SHARE", help=text)


def remedies(typed: list[str] | None) -> str | None:
    """`--allow` may be repeated."""
    return ",".join(typed) if typed else None


PlanFile = Annotated[
    Path, Argument(metavar="PLAN", help="The cast plan or a timed export: a workbook, .csv, .tsv, .json or .toml.")
]
ScheduleFile = Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule: .json, .csv, .tsv or .xlsx.")]
Outputs = Annotated[
    list[Path] | None,
    Option(
        "--output", "-o", metavar="FILE", help="Write .json, .csv, .tsv, .xlsx, .html, .png or .svg. Repeat for more."
    ),
]
By = Annotated[str, Option(metavar="charge|machine", help="The order of the rows in a CSV.")]

Lang = Annotated[str, Option(metavar="en|zh", help="The language of the report, the workbook and the pictures.")]

Gamma = Annotated[float, Option(help="How many steps of a charge may be off at once. 0 plans with no buffers.")]
Deviation = Annotated[float, share_option("How far a refining step may be off, as in 0.1 or 10%.")]
OwnGamma = Annotated[float | None, Option(help="By default the schedule's own.")]
OwnDeviation = Annotated[float | None, share_option("By default the schedule's own.")]
Resolution = Annotated[
    float | None, Option(metavar="MINUTES", help="Start steps at multiples of this; 1 gives whole minutes.")
]
Allow = Annotated[
    list[str] | None,
    Option(
        metavar="REMEDY,...",
        help="Use no remedies but these: buffer, casting, postponement, wait, swap, caster, gap and break; or all.",
    ),
]
LiveRisk = Annotated[float | None, risk_option("With --live: the break rate to aim at, as in 0.005 or 0.5%.")]
Pins = Annotated[
    list[str] | None,
    Option(
        metavar="CHARGE:STEP=MACHINE@TIME",
        help="Fix a step's machine, start or both: H7:LF=LF2, H7:2@09:30. Repeat for more.",
    ),
]
Unpins = Annotated[
    list[str] | None, Option(metavar="CHARGE:STEP", help="Lift the schedule's pin on a step, on a charge, or `all`.")
]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Print a line for each round of the search, on standard error.")
]
Seed = Annotated[int, Option(help="For the random choices.")]
Threads = Annotated[int | None, Option(help="By default all cores.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Without it effort is counted in work, and a seed always gives the same."),
]
Distribution = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Of the real times: inside, worst, uniform, normal, lognormal or spread. "
        "By default the plan's spread, or else normal.",
    ),
]
Scenarios = Annotated[int, Option(help="How often to run a schedule.")]
Workers = Annotated[int | None, Option(help="Runs at once. By default one per core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")]

_READING = {
    "shop": ("FILE", "The shop, if the plan has only casts."),
    "sheet": ("NAME", "The plan's sheet, if a workbook has several."),
    "encoding": ("NAME", "Of a text file, such as gbk or cp1252, if it is misread."),
    "date_order": ("dmy|mdy|ymd", "For dates such as 03/04/2026."),
    "date": ("YYYY-MM-DD", "The day of the first start, if starts are bare clock times."),
    "decimal": (".|,", "The decimal mark, for numbers such as 1,205."),
    "rows_to": ("FILE.csv", "List the rows of a timed export that were changed or left out."),
    "keep_machines": ("", "Keep the steps of a timed export on the machines that it names."),
    "partial": ("", "Use a timed export even if most of its rows or steps must be left out."),
}


def reads_plan(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading files. It finds their values in its context."""

    @wraps(command)
    def without_them(**values: Any) -> None:
        command(**{name: value for name, value in values.items() if name not in _READING})

    added = [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            default=None if form else False,
            annotation=Annotated[str | None, Option(metavar=form, help=text)]
            if form
            else Annotated[bool, Option(f"--{name.replace('_', '-')}", help=text)],
        )
        for name, (form, text) in _READING.items()
    ]
    without_them.__dict__["__signature__"] = Signature([*signature(command).parameters.values(), *added])
    return without_them


def given(context: Context, *names: str) -> dict[str, Any]:
    """The values of the named options, without those that were not given."""
    return {name: context.params[name] for name in names if context.params.get(name) is not None}


def reading(context: Context) -> dict[str, Any]:
    """The options that apply to every file read."""
    return given(context, "encoding", "date_order", "date", "decimal")
