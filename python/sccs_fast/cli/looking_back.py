"""The commands that look back on a log."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Exit, Option

import sccs_fast as sf
from sccs_fast.cli import options as o
from sccs_fast.cli.common import plan_from, progress_bar, require_outputs, schedule_from
from sccs_fast.report.words import speaker

_LogFile = Annotated[Path, Argument(metavar="LOG", help="The plant's log of real times.")]
_Outputs = Annotated[
    list[Path] | None, Option("--output", "-o", metavar="FILE", help="Write .html, .xlsx or .json. Repeat for more.")
]
_Since = Annotated[str | None, Option("--from", metavar="TIME", help="By default where the log meets the plan.")]
_Until = Annotated[str | None, Option("--to", metavar="TIME", help="By default where the log leaves it.")]
_Schedule = Annotated[Path | None, Option(metavar="FILE", help="The schedule that the plant was given.")]


def _inputs(context: Context, output: list[Path] | None, lang: str) -> tuple[sf.Plan, dict[str, Any]]:
    from sccs_fast.io.briefings import BRIEFING_SUFFIXES

    speaker(lang)
    plan = plan_from(context)
    require_outputs(context, output, BRIEFING_SUFFIXES, plan)
    schedule = schedule_from(context, plan) if context.params["schedule"] else None
    return plan, {"schedule": schedule, **o.given(context, "since", "until"), **o.reading(context)}


def _hours(text: str) -> list[float]:
    found = [re.fullmatch(r"(\d{1,2})(?::([0-5]\d))?", part) for part in text.replace(",", " ").split()]
    if not found or None in found:
        raise BadParameter(f"{text!r} is not a list of times such as 6,14,22 or 07:30,19:30", param_hint="--shifts")
    return [int(each[1]) + int(each[2] or 0) / 60 for each in found if each]


@o.reads_plan
def review(
    context: Context,
    plan: o.PlanFile,
    log: _LogFile,
    output: _Outputs = None,
    since: _Since = None,
    until: _Until = None,
    schedule: _Schedule = None,
    shifts: Annotated[
        str, Option(metavar="HOURS", help="When the shifts begin. A day begins with the first.")
    ] = "0,8,16",
    lang: o.Lang = "en",
) -> None:
    """Look back on a log: what was cast, and why casts broke or started late."""
    casts, given = _inputs(context, output, lang)
    found = sf.review(casts, log, shifts=_hours(shifts), **given)
    print(found.summary(), flush=True)
    for path in output or ():
        found.write(path, lang=lang)


@o.reads_plan
def replay(
    context: Context,
    plan: o.PlanFile,
    log: _LogFile,
    output: _Outputs = None,
    every: Annotated[float, Option(metavar="MINUTES", help="The time between two replans.")] = 30,
    since: _Since = None,
    until: _Until = None,
    schedule: _Schedule = None,
    risk: Annotated[float | None, o.risk_option("As for solve. By default 0.5% if the shop has spreads.")] = None,
    live: Annotated[bool, Option("--live", help="The log is complete: what it lacks has not started.")] = False,
    allow: o.Allow = None,
    lang: o.Lang = "en",
) -> None:
    """Run a past log through the board, to see how well it would have forecast and warned."""
    from sccs_fast.planning.following.run import NoScheduleError

    casts, given = _inputs(context, output, lang)
    try:
        with progress_bar("Replaying") as progress:
            found = sf.replay(
                casts, log, every=every, risk=risk, live=live, allow=o.remedies(allow), progress=progress, **given
            )
    except NoScheduleError as error:
        print(error)
        raise Exit(1) from None
    print(found.summary(), flush=True)
    for path in output or ():
        found.write(path, lang=lang)
