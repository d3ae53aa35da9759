"""A sweep described in a TOML file, with its summary and plots."""

import glob
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sccs_fast.engine.solvers.task import Progress
from sccs_fast.experiments.generate import generate
from sccs_fast.experiments.sweep.grid import Grid
from sccs_fast.experiments.sweep.run import run_grids, subjects_of
from sccs_fast.io.document import Walk, parse
from sccs_fast.io.files import read_bytes, require_writable, write_bytes
from sccs_fast.io.options import OPTION_NAMES, read_options
from sccs_fast.io.text import decode
from sccs_fast.model.arguments import as_list
from sccs_fast.model.errors import Fault, InputError, counted, faults_in, shown
from sccs_fast.model.plan import Plan

_MOST_LINES = 60
_COMPARED = (".solvers.csv", ".pairs.csv", ".solvers.png")
_READING = [name for name in OPTION_NAMES if name != "rows_to"]


@dataclass(frozen=True)
class SweepFile:
    path: Path
    grid: Grid
    output: Path
    workers: int | None

    def run(self, output: Path | None, workers: int | None, scheduler: str | None, progress: Progress | None) -> str:
        """Run it, write the summary and the plots beside the table, and return what to tell the user."""
        output = output or self.output
        summary_path, plot_path = output.with_suffix(".summary.csv"), output.with_suffix(".png")
        inputs = [str(self.path), *(source for each in self.grid.subjects for source in each.sources)]
        compared = [output.with_suffix(suffix) for suffix in _COMPARED]
        for path in (summary_path, plot_path, *compared):
            require_writable(path, inputs)
        workers = self.workers if workers is None else workers
        frame = run_grids([self.grid], output, workers=workers, executor=scheduler, progress=progress, inputs=inputs)

        from sccs_fast.experiments.sweep.comparison import compare
        from sccs_fast.experiments.sweep.summary import frame_csv, plot, summarise
        from sccs_fast.report.pictures.drawing import picture

        varied = [
            name for name, values in self.grid.axes.items() if name == "solver" or (len(values) > 1 and name != "seed")
        ]
        comparison = compare(frame)
        summary = summarise(comparison._runs, varied)
        write_bytes(summary_path, frame_csv(summary), inputs)
        write_bytes(plot_path, picture(partial(plot, frame=frame, varied=varied), ".png"), inputs)
        errors = frame["error"].dropna()
        lines = [summary.to_string(index=False, max_rows=_MOST_LINES, na_rep="-", float_format="{:.3f}".format), ""]
        if len(comparison.solvers) > 1:
            tables = frame_csv(comparison.solvers), frame_csv(comparison.pairs)
            for path, data in zip(compared, (*tables, picture(comparison.plot, ".png")), strict=True):
                write_bytes(path, data, inputs)
            lines += [comparison.summary(), "", f"The comparison is in {', '.join(map(str, compared))}"]
        if len(errors):
            lines.append(f"{counted(len(errors), 'run')} failed. The first: {errors.iloc[0]}")
        return "\n".join(
            [*lines, f"{counted(len(frame), 'run')} in {output}; summary in {summary_path}, plots in {plot_path}"]
        )


def read_sweep(path: Path) -> SweepFile:
    """Paths in the file count from its own folder."""
    with faults_in(path):
        document, walk = parse(decode(read_bytes(path)), "TOML"), Walk()
        walk.keys(document, "", (), "plans", f"solvers seeds settings output workers shop {' '.join(_READING)}")
        for key in ("output", "shop"):
            if not isinstance(document.get(key, ""), str):
                walk.faults.append(Fault(key, f"expected a path in quotes, not {shown(document[key])}"))
        walk.finish()
        output = Path(os.path.normpath(path.parent / document.get("output", f"{path.stem}.csv")))
        reading: dict[str, Any] = {key: document[key] for key in _READING if key in document}
        read_options(reading)
        reading["shop"] = path.parent / document["shop"] if "shop" in document else None
        plans = [plan for entry in as_list(document["plans"]) for plan in _plans(entry, path, output)]
        grid = Grid(
            subjects_of(plans, **reading),
            document.get("solvers", "search"),
            document.get("seeds", 1),
            document.get("settings", {}),
            path.parent,
        )
    return SweepFile(path, grid, output, document.get("workers"))


def _plans(entry: Any, config: Path, output: Path) -> list[Plan | Path]:
    if isinstance(entry, dict):
        walk = Walk()
        walk.keys(entry, "plans", (), "charges", "casts style seed")
        walk.finish()
        return [generate(**entry)]
    if not isinstance(entry, str):
        raise InputError(Fault("plans", f"expected a path or a table such as {{charges = 42}}, not {shown(entry)}"))
    if (config.parent / entry).exists() or not glob.has_magic(entry):
        return [config.parent / entry]
    # A pattern must not pick up what the sweep itself reads or writes, nor the lock file of an open workbook.
    own = {
        config.resolve(),
        *(
            output.with_suffix(suffix).resolve()
            for suffix in (".csv", ".stale.csv", ".summary.csv", ".png", *_COMPARED)
        ),
    }
    matches = [config.parent / name for name in sorted(glob.glob(entry, root_dir=config.parent, recursive=True))]
    if not (matches := [match for match in matches if match.resolve() not in own and not match.name.startswith("~$")]):
        raise InputError(Fault("plans", f"no file matches {entry!r}"))
    return list(matches)
