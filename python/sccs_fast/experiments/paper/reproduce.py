"""The three experiments of Yan et al. (2023), on synthetic plans of the paper's sizes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from sccs_fast.engine import interrupt
from sccs_fast.engine.solvers.task import Progress, Sample
from sccs_fast.experiments.generate import PAPER_SIZES, generate
from sccs_fast.experiments.paper import findings
from sccs_fast.experiments.paper.findings import ALGORITHMS
from sccs_fast.experiments.sweep.grid import Grid
from sccs_fast.experiments.sweep.run import run_grids, subjects_of
from sccs_fast.experiments.sweep.summary import frame_csv
from sccs_fast.io.files import require_writable, write_bytes
from sccs_fast.model.arguments import require_numbers
from sccs_fast.planning.solve import solve
from sccs_fast.report.pictures.drawing import picture

SMALL, LARGE = list(PAPER_SIZES)[:4], list(PAPER_SIZES)[4:]
_CONVERGENCE_SIZE = 65
"""The paper's figure 5 shows its third instance."""
_STYLE = "loaded"
_SELECTIONS = {
    "roulette": ("", "WITH ROULETTE SELECTION, as the paper prints it"),
    "rank": ("-rank", "WITH RANK SELECTION, which is our guess and not the paper's text"),
}
"""For each selection: what it adds to the names of its files, and its heading."""
_TABLES = {
    "table3": "Experiment 1 (table 3): the optimum against HEGA's mean; PRD in %",
    "table4": "Experiment 2 (table 4): M1 against M2, HEGA's means; f is waiting and c the makespan, in minutes",
    "table5": "Experiment 3 (table 5): PRD in % on f', with one-way ANOVA over the five algorithms",
    "gaps": "Beyond the paper: mean distance in % of each algorithm's objective from the lower bound",
    "seconds": "Experiment 3 (figure 4): mean run time in seconds, on one thread",
}


def reproduce(
    folder: Path,
    *,
    seeds: int = 10,
    generations: int = 600,
    sizes: Sequence[int] = LARGE,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> str:
    """Write the runs, tables and figures to a folder, and return the tables as text. It resumes like a sweep."""
    require_numbers(seeds=seeds, generations=generations)
    files = [*(f"{table}{{}}.csv" for table in _TABLES), "figure4{}.png", "figure5{}.png"]
    for name in (*(file.format(tag) for file in files for tag, _ in _SELECTIONS.values()), "tables.txt"):
        require_writable(folder / name)
    small, large = (subjects_of([generate(size, style=_STYLE) for size in group]) for group in (SMALL, sizes))
    both, genetic = {"gamma": [0, 2]}, {"generations": generations, "selection": list(_SELECTIONS)}
    grids = [  # The longest runs first, so that the workers end together.
        Grid(large[::-1], "gwo", seeds, {"generations": generations}),
        Grid(large[::-1], [name for name in ALGORITHMS if name != "gwo"], seeds, genetic),
        Grid(large + small, "search", 1, both),
        Grid(large + small, "hega", seeds, both | genetic),
    ]
    runs = run_grids(grids, folder / "runs.csv", workers=workers, executor=scheduler, progress=progress)
    parts = ["The plans are synthetic. GWO and ROS are reconstructions."]
    for selection, (_, heading) in _SELECTIONS.items():
        own = runs[(runs["selection"] == selection) | runs["solver"].isin(["gwo", "search"])]
        parts += [heading, *_findings(folder, own, selection, sizes, generations)]
    if failed := int(runs["objective"].isna().sum()):
        parts.append(f"{failed} of {len(runs)} runs gave no schedule, and are left out of the means.")
    text = "\n\n".join(parts)
    write_bytes(folder / "tables.txt", f"{text}\n".encode())
    return text


def _findings(folder: Path, runs: pd.DataFrame, selection: str, sizes: Sequence[int], generations: int) -> list[str]:
    """Write one selection's tables and figures, and return the tables as text."""
    tag = _SELECTIONS[selection][0]
    of_small, of_large = (runs[runs["charges"].isin(group)] for group in (SMALL, sizes))
    tables = {
        "table3": findings.against_optimum(of_small),
        "table4": findings.price_of_m2(of_large),
        "table5": findings.relative_deviations(of_large),
        "gaps": findings.gaps(of_large),
        "seconds": findings.run_times(of_large),
    }
    for name, table in tables.items():
        write_bytes(folder / f"{name}{tag}.csv", frame_csv(table.reset_index()))
    size = min(sizes, key=lambda size: abs(size - _CONVERGENCE_SIZE))
    bound = runs[(runs["charges"] == size) & (runs["gamma"] == 2)]["lower_bound"].max()
    curves = {name: _history(size, name, selection, generations) for name in ALGORITHMS}
    for name, draw in {
        "figure4": partial(findings.draw_run_times, seconds=tables["seconds"]),
        "figure5": partial(findings.draw_convergence, curves=curves, bound=bound, size=size, selection=selection),
    }.items():
        write_bytes(folder / f"{name}{tag}.png", picture(draw, ".png"))
    return [f"{_TABLES[name]}\n{_text(table)}" for name, table in tables.items()]


def _history(size: int, solver: str, selection: str, generations: int) -> Sequence[Sample]:
    with interrupt.raised():
        return solve(generate(size, style=_STYLE), solver=solver, selection=selection, generations=generations).history


def _text(table: pd.DataFrame) -> str:
    return table.reset_index().to_string(
        index=False, na_rep="-", float_format=lambda x: f"{x:.0e}" if 0 < abs(x) < 1e-3 else f"{x:.2f}"
    )
