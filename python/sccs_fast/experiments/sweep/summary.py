"""A sweep's table, summed up over its seeds and drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sccs_fast.io.tables.formats.csv_file import csv_bytes
from sccs_fast.io.tables.formats.frames import table_of_frame
from sccs_fast.io.tables.table import Page
from sccs_fast.report.pictures.charts import panels
from sccs_fast.report.pictures.drawing import LINE_COLOURS, short
from sccs_fast.report.scene import CAST_COLOURS

if TYPE_CHECKING:  # `report.pictures` must be the first to import Matplotlib.
    from matplotlib.figure import Figure

_MOST_SERIES, _MOST_PLANS = 18, 60


def frame_csv(frame: pd.DataFrame) -> bytes:
    return csv_bytes(Page("", list(frame.columns), [row.cells for row in table_of_frame(frame).rows[1:]]))


def summarise(frame: pd.DataFrame, varied: list[str]) -> pd.DataFrame:
    """The `frame` has the runs as `comparison.rated` gives them."""
    groups = frame.groupby(["plan", *varied], sort=False, dropna=False)
    return groups.agg(
        runs=("run", "size"),
        solved=("objective", "count"),
        mean=("objective", "mean"),
        std=("objective", "std"),
        best=("objective", "min"),
        gap=("gap", "mean"),
        seconds=("seconds", "mean"),
        **({"cost": ("cost", "mean")} if frame["cost"].notna().any() else {}),
        prd=("prd", "mean"),
        to_bound=("to_bound", "mean"),
    ).reset_index()


def plot(figure: Figure, frame: pd.DataFrame, varied: list[str]) -> None:
    """For each plan and each combination of settings: the mean over the seeds, and their range."""
    shown_value = "cost" if frame["cost"].count() == frame["objective"].count() > 0 else "objective"
    all_plans, all_series = list(dict.fromkeys(frame["plan"])), list(frame.groupby(varied, sort=False, dropna=False))
    plans, series = all_plans[:_MOST_PLANS], all_series[:_MOST_SERIES]
    labels = [
        ", ".join(
            str(value) if name == "solver" else f"{name} {value}" for name, value in zip(varied, key, strict=True)
        )
        for key, _ in series
    ]
    columns = max(1, min(len(labels), 160 // (max(map(len, labels)) + 10)))
    pair = panels(figure, 12, 4.6 + 0.2 * (len(series) // columns), columns=2)
    if len(plans) < len(all_plans) or len(series) < len(all_series):
        shown = f"{len(plans)} of {len(all_plans)} plans and {len(series)} of {len(all_series)} combinations"
        figure.supxlabel(f"Only the first {shown} are drawn; the summary has all.", fontsize=9)
    for index, (label, (_, rows)) in enumerate(zip(labels, series, strict=True)):
        places = np.arange(len(plans)) + 0.6 * ((index + 0.5) / len(series) - 0.5)
        for axes, column in zip(pair, (shown_value, "seconds"), strict=True):
            low, mean, high = rows.groupby("plan")[column].agg(["min", "mean", "max"]).reindex(plans).to_numpy(float).T
            spread = np.abs([mean - low, high - mean])
            axes.errorbar(
                places, mean, spread, fmt="o", markersize=4, color=[*LINE_COLOURS, *CAST_COLOURS][index], label=label
            )
    for axes, title in zip(pair, ("Cost" if shown_value == "cost" else "Objective, min", "Run time, s"), strict=True):
        axes.set_xticks(range(len(plans)), [short(plan, 28) for plan in plans], rotation=30, ha="right")
        axes.set(title=f"{title}: mean and range over the seeds", xlim=(-0.5, len(plans) - 0.5), ylim=(0, None))
        axes.grid(axis="y")
    figure.legend(*pair[0].get_legend_handles_labels(), ncols=columns, loc="outside upper center")
