"""The command that starts the dispatcher's board."""

import math
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from sccs_fast.cli import options as o
from sccs_fast.cli.common import plan_from
from sccs_fast.engine.settings import make_settings
from sccs_fast.io.readers import shop_beside
from sccs_fast.model.arguments import require_numbers
from sccs_fast.model.errors import InputError, listed
from sccs_fast.planning.replanning.policy import RESCUE, remedies_of, require_live_risk
from sccs_fast.report.words import speaker

_LIBRARIES = ("fastapi", "fastapi_offline", "sqlalchemy", "uvicorn")


def _token(name: str, text: str) -> object:
    return Option(metavar="TEXT", envvar=f"SCCS_FAST_{name}_TOKEN", help=text)


@o.reads_plan
def board(
    context: Context,
    plan: o.PlanFile,
    log: Annotated[
        str | None,
        Option(metavar="FILE|URL", envvar="SCCS_FAST_LOG", help="The plant's log: a file, or a database's address."),
    ] = None,
    query: Annotated[str | None, Option(metavar="SQL", help="For a database: the query that gives the log.")] = None,
    poll: Annotated[float, Option(metavar="SECONDS", min=0.1, max=3600, help="How often to send the query.")] = 1,
    state: Annotated[
        Path | None, Option(metavar="FILE", help="Where every version is kept. By default PLAN.board, beside the plan.")
    ] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8750,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but a loopback address needs both tokens.")] = "127.0.0.1",
    view_token: Annotated[str | None, _token("VIEW", "Whoever has it may view the board.")] = None,
    edit_token: Annotated[str | None, _token("EDIT", "Whoever has it may also edit and post reports.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the board in a browser.")] = False,
    schedule: Annotated[Path | None, Option(metavar="FILE", help="Begin with this schedule, and do not solve.")] = None,
    gamma: Annotated[float | None, Option(help="As for solve.")] = None,
    deviation: Annotated[float | None, o.share_option("As for solve.")] = None,
    risk: Annotated[float | None, o.risk_option("As for solve.")] = None,
    resolution: o.Resolution = None,
    live: Annotated[bool, Option("--live", help="The log is complete: what it lacks has not started.")] = False,
    live_risk: o.LiveRisk = None,
    allow: o.Allow = None,
    freeze: Annotated[float, Option(metavar="MINUTES", help="As for replan.")] = 0,
    every: Annotated[
        float, Option(metavar="MINUTES", min=0.01, max=1440, help="Replan this often when nothing is reported.")
    ] = 1,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the replan behind a what-if.")] = 0.6,
    now: Annotated[str | None, Option(metavar="TIME", help="Set the clock, to replay a log or to practise.")] = None,
    speed: Annotated[
        float | None,
        Option(metavar="FACTOR", min=0, max=10_000, help="Run the clock so many times as fast. 0 stops it."),
    ] = None,
    lang: Annotated[str, Option(metavar="en|zh", help="The language in which the pages open.")] = "en",
) -> None:
    """Follow the plant on a web page, where a dispatcher can overrule the schedule."""
    if missing := [name for name in _LIBRARIES if not find_spec(name)]:
        raise InputError(f"the board needs {listed(missing)}: pip install 'sccs-fast[board]'")
    from sccs_fast.board.guard import tokens_for
    from sccs_fast.board.options import Options
    from sccs_fast.board.server import Inputs, serve
    from sccs_fast.planning.following.run import NoScheduleError

    speaker(lang)
    require_numbers(freeze=freeze, time_limit=time_limit)
    require_live_risk(live_risk, live=live)
    remedies = remedies_of(o.remedies(allow) or RESCUE)
    if odd := [name for name, value in o.given(context, "poll", "every", "speed").items() if math.isnan(value)]:
        raise InputError(f"--{odd[0]} must be a number")
    make_settings(resolution=resolution, **(solving := o.given(context, "gamma", "deviation", "risk")))
    tokens = tokens_for(host, view_token, edit_token)
    given = o.given(context, "resolution", "live", "live_risk", "freeze", "every", "time_limit")
    options = Options(solving=solving, allow=remedies, **given)
    inputs = Inputs(
        plan_files=[plan, Path(context.params["shop"] or shop_beside(plan))],
        read_plan=lambda: plan_from(context),
        state=state or Path(f"{plan}.board"),
        schedule=schedule,
        reading=o.reading(context),
        **o.given(context, "log", "query", "poll", "now", "speed"),
    )
    try:
        serve(inputs, options, host, port, tokens, "zh" if lang == "zh" else "en", browser=not no_browser)
    except NoScheduleError as error:
        print(error, file=sys.stderr)
        raise Exit(1) from None
