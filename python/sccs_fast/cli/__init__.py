"""The command line. Exit 0: done. 1: no schedule, a broken one, or a missed risk. 2: bad input or usage."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

from sccs_fast import __version__
from sccs_fast.cli import board, looking_back, plans, schedules, studies
from sccs_fast.cli.streams import discard, tolerant_streams
from sccs_fast.model.errors import InputError, InputWarning

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    *(schedules.solve, schedules.check, schedules.replan, board.board, plans.generate, plans.convert, plans.fit),
    *(looking_back.review, looking_back.replay),
    *(studies.simulate, studies.price, studies.sweep, studies.reproduce),
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sccs-fast {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fast robust scheduling for steelmaking and continuous casting.

    To try it: sccs-fast generate -o plan.xlsx, then sccs-fast solve plan.xlsx -o report.html
    """


def _print_note(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"note: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    # NumPy's idle BLAS threads would spin on the cores that the solver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tolerant_streams():
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _print_note
            try:
                app(arguments, prog_name="sccs-fast", windows_expand_args=False)
            finally:
                sys.stdout.flush()
    except (InputError, OSError, MemoryError) as error:
        for line in (str(error) or "there is not enough memory").splitlines():
            print(line if line.startswith("    ") else f"error: {line}", file=sys.stderr)
        if isinstance(error, OSError):  # It may be standard output that has failed.
            discard(sys.stdout)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
