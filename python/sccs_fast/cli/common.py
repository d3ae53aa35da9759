"""What the commands share: reading their inputs, checking their outputs, and showing progress."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from typer import Context

from sccs_fast.cli.options import given, reading
from sccs_fast.engine.solvers.task import Progress
from sccs_fast.io import read_plan, read_schedule
from sccs_fast.io.files import require_writable, suffix_among
from sccs_fast.io.sources import real_paths
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule


def _other_inputs(context: Context) -> tuple[str, ...]:
    return real_paths(list(given(context, "schedule", "start", "actuals", "log").values()))


def plan_from(context: Context) -> Plan:
    if rows := context.params.get("rows_to"):
        require_writable(Path(rows), _other_inputs(context))
    own = given(context, "shop", "sheet", "rows_to", "keep_machines", "partial")
    first, more = context.params["plan"], context.params.get("more")
    with warnings.catch_warnings():
        if context.params.get("move_casts"):
            warnings.filterwarnings("ignore", ".* unless --move-casts is given")
        return read_plan([first, *more] if more else first, **reading(context), **own)


def schedule_from(context: Context, plan: Plan) -> Schedule:
    return read_schedule(context.params["schedule"], plan, **reading(context))


def require_outputs(context: Context, paths: Sequence[Path] | None, suffixes: Iterable[str], plan: Plan) -> list[str]:
    """Refuse a bad output before any work is done. Return the inputs, which must never be written."""
    inputs = [*plan._sources, *_other_inputs(context)]
    for path in paths or ():
        suffix_among(path, suffixes)
        require_writable(path, inputs)
    return inputs


@contextmanager
def search_log(*, verbose: bool) -> Iterator[None]:
    """Print the package's log on standard error, if that is asked for."""
    if not verbose:
        yield
        return
    import logging

    logger, handler = logging.getLogger("sccs_fast"), logging.StreamHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(label: str, *, verbose: bool = False) -> Iterator[Progress | None]:
    """A bar on standard error, if that is a terminal and no log is printed there."""
    if verbose or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        label,
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def update(share: float | None, best: float | None) -> None:
            text = "" if best is None else f"best {best:.1f} min"
            bar.update(task, total=None if share is None else 1, completed=share, description=text)

        yield update
