"""Sweeps: plans x solvers x settings x seeds, into one tidy table."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from sccs_fast.engine.solvers.own import Function
from sccs_fast.engine.solvers.task import Progress, cores
from sccs_fast.experiments.sweep.checkpoint import open_checkpoint
from sccs_fast.experiments.sweep.cluster import dask_workers
from sccs_fast.experiments.sweep.grid import COSTS, FIGURES, OUTLOOK, Grid, Run, Subject, subject
from sccs_fast.experiments.sweep.workers import Workers, local_workers
from sccs_fast.io.files import PathLike
from sccs_fast.io.tables.table import text_of
from sccs_fast.model.arguments import as_list, require_callback, require_numbers, require_path
from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

Source = Plan | PathLike


def sweep(
    plans: Iterable[Source] | Mapping[str, Source],
    *,
    solvers: Iterable[str | Function] | Mapping[str, str | Function] = ("search",),
    settings: Mapping[str, Any] | None = None,
    seeds: int | Iterable[int] = 1,
    output: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every plan with every solver, every combination of `settings` and every seed. Return a row per run.

    `solvers` are names and functions, as in `solve`. A dict gives functions the names that the table shows.
    `settings` maps any option of `solve` to a value or a list. `seeds` is a count or a list. With `output`, a CSV
    file, each row is saved as it arrives, and the same call goes on where an earlier one stopped. Runs go to
    `workers` local processes, or to `executor`: any `concurrent.futures` executor, or a Dask scheduler's address.
    """
    grid = Grid(subjects_of(plans), solvers, seeds, settings or {})
    return run_grids([grid], output, workers=workers, executor=executor, progress=progress)


def subjects_of(plans: Iterable[Source] | Mapping[str, Source], **reading: Any) -> list[Subject]:
    """Each plan goes by its key, its name or its file's name. Names that collide get a number."""
    pairs = list(plans.items()) if isinstance(plans, Mapping) else [(None, source) for source in as_list(plans)]
    seen: Counter[str] = Counter()
    found = []
    for label, source in pairs:
        if not isinstance(source, Plan | str | os.PathLike):
            raise InputError(f"a plan of a sweep is a Plan or a path, not {shown(source)}")
        name = str(label or (source.name if isinstance(source, Plan) else Path(source).stem) or "plan")
        seen[name] += 1
        found.append(subject(name if seen[name] == 1 else f"{name} ({seen[name]})", source, **reading))
    return found


def run_grids(
    grids: Sequence[Grid],
    output: PathLike | None,
    *,
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    inputs: Iterable[str] = (),
) -> pd.DataFrame:
    require_numbers(workers=workers)
    require_callback("progress", progress)
    order = {run.key: index for index, run in enumerate(_new_runs(grids, set()))}
    sources = [*inputs, *(source for grid in grids for each in grid.subjects for source in each.sources)]
    with ExitStack() as stack:
        path = require_path(output or Path(stack.enter_context(TemporaryDirectory())) / "sweep.csv")
        checkpoint = stack.enter_context(open_checkpoint(path, order, sources))
        if left := len(order) - len(checkpoint.done):
            threads = max(threads or cores() for grid in grids for threads in grid.axes["threads"])
            with _workers(executor, workers, min(left, max(1, cores() // threads))) as pool:
                for record in pool.records(_new_runs(grids, set(checkpoint.done)), left):
                    checkpoint.add(record)
                    if progress:
                        progress(len(checkpoint.done) / len(order), None)
        return _frame(path, order)


def _new_runs(grids: Sequence[Grid], seen: set[str]) -> Iterator[Run]:
    for run in (run for grid in grids for run in grid):
        if (key := run.key) not in seen:
            seen.add(key)
            yield run


def _workers(executor: Executor | str | None, count: int | None, default: int) -> AbstractContextManager[Workers]:
    if executor is None:
        return local_workers(count or default)
    if isinstance(executor, str):
        return dask_workers(executor, count)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor or an address, not {shown(executor)}")
    return nullcontext(Workers(executor, count or max(32, cores())))


def _frame(path: Path, order: dict[str, int]) -> pd.DataFrame:
    """The rows as a data frame, in the order of the grid however the runs finished."""
    import pandas as pd

    kinds: dict[Any, Any] = {
        "plan": str,
        "error": str,
        "release": str,
        "solver": str,
        "convergence": str,
        **dict.fromkeys(
            (*FIGURES, *OUTLOOK, *COSTS, "risk", "resolution", "window", "evaluations", "evaluated"), float
        ),
    }
    frame = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""], encoding="utf-8-sig")
    for column in ("plan", "solver", "error"):
        frame[column] = frame[column].map(text_of, na_action="ignore")
    return frame.sort_values("run", key=lambda keys: keys.map(order), ignore_index=True)
