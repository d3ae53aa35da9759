"""The commands that make and convert plans."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import sccs_fast as sf
from sccs_fast.cli import options as o
from sccs_fast.cli.common import plan_from, require_outputs
from sccs_fast.experiments.generate import PAPER_SIZES, STYLES
from sccs_fast.io.account import explained, mapping_lines, recording
from sccs_fast.io.document import dump_json
from sccs_fast.io.files import suffix_among
from sccs_fast.io.plan_document import from_plan
from sccs_fast.io.writers import MILP_SUFFIXES, PLAN_SUFFIXES
from sccs_fast.model.schedule import DEVIATION, GAMMA


def generate(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".xlsx, .json, .toml, .csv or .tsv. By default JSON is printed."),
    ] = None,
    charges: Annotated[int, Option(help="The size of the plan.")] = 24,
    casts: Annotated[int | None, Option(help="By default the paper's number for that size.")] = None,
    style: Annotated[str, Option(metavar="|".join(STYLES), help="The shop, its load and its wait limits.")] = "paper",
    seed: o.Seed = 0,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Use clock times from here on, as in 2026-03-02T06:00.")
    ] = None,
    blank: Annotated[bool, Option("--blank", help="Write the shop with no casts: a workbook to fill in.")] = False,
    paper_sizes: Annotated[
        bool, Option("--paper-sizes", help="Write the paper's 16 sizes into the folder -o.")
    ] = False,
) -> None:
    """Write a synthetic plan, or a workbook to fill in."""
    if paper_sizes and output is None:
        raise sf.InputError("--paper-sizes needs a folder: add -o FOLDER")
    for size in PAPER_SIZES if paper_sizes else [charges]:
        plan = sf.generate(size, None if paper_sizes else casts, style=style, seed=seed, start=start)
        if blank:
            plan = replace(plan, name="", casts=(), downtime=(), earliest_start=None)
        if output is None:
            sys.stdout.write(dump_json(from_plan(plan)).decode())
        else:
            _write(plan, output / f"{style}-{size:03}.json" if paper_sizes else output)


@o.reads_plan
def convert(
    context: Context,
    plan: o.PlanFile,
    target: Annotated[
        Path | None, Argument(metavar="[OUTPUT]", help="Another plan format, or the paper's model as .mps or .lp.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The same as OUTPUT.")] = None,
    gamma: Annotated[float, Option(help="For .mps and .lp: 0 gives model M1, and more gives M2.")] = GAMMA,
    deviation: Annotated[float, o.share_option("For .mps and .lp.")] = DEVIATION,
    explain: Annotated[bool, Option("--explain", help="Show how each sheet and column was understood.")] = False,
) -> None:
    """Write a plan in another format, or as the paper's MILP."""
    if not (paths := [path for path in (target, output) if path]) and not explain:
        raise sf.InputError("name the file to write, as in: sccs-fast convert plan.xlsx plan.json")
    with recording() as entries:
        try:
            casts = plan_from(context)
        finally:  # What was understood helps most when the rest was not.
            print(*explained(entries) if explain else (), sep="\n", end="\n" * explain)
    if explain:
        print(f"In all: {len(casts.charges)} charges in {len(casts.casts)} casts")
        if lines := mapping_lines(entries):
            print("", "A shop file can state this mapping:", *lines, sep="\n")
    for path in paths:
        if suffix_among(path, (*PLAN_SUFFIXES, *MILP_SUFFIXES)) in MILP_SUFFIXES:
            sf.write_milp(casts, path, gamma=gamma, deviation=deviation)
            print(f"Wrote model {'M2' if gamma else 'M1'} to {path}")
        else:
            _write(casts, path)


@o.reads_plan
def fit(
    context: Context,
    log: Annotated[
        list[Path], Argument(metavar="LOG...", help="Timed operations: one file, or a file per stage, or their folder.")
    ],
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="The shop as .json, .toml or .xlsx; histograms as .png or .svg."),
    ] = None,
    plain_stays: Annotated[
        bool, Option("--plain-stays", help="Take a logged stay for the treatment, even where early heats are held.")
    ] = False,
) -> None:
    """Learn a shop from a plant's log."""
    from sccs_fast.analysis.fit.shop import fit_log

    reading = o.reading(context) | o.given(context, "sheet", "rows_to", "partial")
    fitted = fit_log(log, context.params["shop"], reading, plain_stays=plain_stays)
    inputs = require_outputs(context, output, (".json", ".toml", ".xlsx", ".png", ".svg"), fitted.shop)
    print(fitted.summary())
    for path in output or ():
        if path.suffix.lower() in (".png", ".svg"):
            fitted.draw(path, inputs)
        else:
            sf.write_plan(fitted.shop, path)


def _write(plan: sf.Plan, path: Path) -> None:
    sf.write_plan(plan, path)
    beside = ", and its shop beside it" if path.suffix.lower() in (".csv", ".tsv") else ""
    print(f"Wrote {len(plan.charges)} charges in {len(plan.casts)} casts to {path}{beside}")
