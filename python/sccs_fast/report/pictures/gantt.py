"""The Gantt chart as a picture. A long plan is wrapped into strips, like staves of music, to stay legible."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from statistics import median
from typing import Any
from unicodedata import east_asian_width

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sccs_fast.model.audit import Audit
from sccs_fast.model.clock import figure as number
from sccs_fast.model.phrase import phrase
from sccs_fast.report.pictures.drawing import GRID, INK, WAIT_COLOUR, own_text, picture, short
from sccs_fast.report.scene import CAST_COLOURS, Bar, Scene, scene_of
from sccs_fast.report.view import of_check
from sccs_fast.report.words import Say

_WIDTH, _LEFT, _RIGHT, _ROW, _GAP, _HEAD = 15.0, 1.1, 0.25, 0.3, 0.62, 0.75  # Inches.
_SMALLEST_TYPE, _READABLE_TYPE, _LARGEST_TYPE, _PADDING = 4.5, 6, 8, 2.5  # Points.
_STEPS_PER_STRIP = 27
_MOST_ROWS = 130
"""The most rows of all strips together. Beyond it a strip takes in more time, and labels no longer fit."""
_STYLES: dict[str, dict[str, Any]] = {
    "buffer": {"facecolor": "#3d4855"},
    "waiting for the machine": {"facecolor": WAIT_COLOUR},
    "setup": {"facecolor": "#f1f3f5", "edgecolor": "#9aa5b1", "hatch": "////", "linewidth": 0.4},
    "downtime": {"facecolor": "#cfd4da", "edgecolor": "#3d4855", "hatch": "xxxx", "linewidth": 0.4},
    "break": {"facecolor": "#fde3e5", "edgecolor": WAIT_COLOUR, "hatch": "\\\\\\\\", "linewidth": 0.6},
    "concession": {"facecolor": "none", "edgecolor": WAIT_COLOUR, "linewidth": 1.4},
}


def gantt_picture(found: Audit, suffix: str, say: Say) -> bytes:
    schedule, name = found.schedule, short(found.plan.name, 60) or say("Schedule")
    words = "{name}: waiting {planned} min as planned"
    if schedule.risk is None:
        words += ", {worst} min at worst (gamma {gamma}, deviation {deviation} %)"
    planned, worst = (number(minutes or 0, 1) for minutes in (found.waiting, found.objective))
    robust = {"gamma": f"{schedule.gamma:g}", "deviation": f"{100 * schedule.deviation:g}"}
    title = say(phrase(words, name=name, planned=planned, worst=worst, **robust))
    if found.broken:
        title = f"{name}: {say(of_check(found).verdict[0])}"
    mark = "breaks a rule" if found.broken else "concession"
    return picture(partial(_draw, scene=scene_of(found), title=title, mark=mark, say=say), suffix)


def draw_on(axes: Axes | None, found: Audit, say: Say) -> Axes:
    """The whole schedule in one strip, on a user's axis or a new one."""
    scene = scene_of(found)
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=(13, 0.8 + 1.3 * _ROW * len(scene.machines)), layout="constrained")
    with own_text():
        _frame(axes, scene, scene.start, scene.end, say)
        _fill(axes, scene, scene.bars, scene.start, scene.end)
    return axes


def _strips(scene: Scene) -> tuple[float, dict[int, list[Bar]]]:
    """The length of a strip, and the bars of each strip that has any."""
    length = _STEPS_PER_STRIP * max(0.01, median(bar.visit.end - bar.visit.start for bar in scene.bars))
    span = (scene.end - scene.start) * 1.001
    while True:
        length = span / max(1, round(span / length + 0.25))
        strips = defaultdict(list)
        for bar in scene.bars:
            first, last = (int(max(0, t - scene.start) / length) for t in (bar.visit.start - bar.waited, bar.visit.end))
            for strip in range(first, min(last, first + _MOST_ROWS) + 1):
                strips[strip].append(bar)
        if len(strips) == 1 or len(strips) * len(scene.machines) <= _MOST_ROWS:
            return length, dict(sorted(strips.items()))
        length *= 2


def _draw(figure: Figure, scene: Scene, title: str, mark: str, say: Say) -> None:
    length, strips = _strips(scene)
    tall = _ROW * len(scene.machines)
    height = _HEAD + len(strips) * (tall + _GAP)
    figure.set_size_inches(_WIDTH, height)
    figure.text(_LEFT / _WIDTH, 1 - 0.28 / height, title, fontsize=12, color=INK)
    kinds = {"waiting for the machine", *(block.kind for block in scene.blocks)}
    kinds |= {"buffer"} if any(bar.visit.buffer for bar in scene.bars) else set()
    kinds |= {"concession"} if any(bar.marks for bar in scene.bars) else set()
    keys = [
        Patch(label=say(mark if kind == "concession" else kind), **style)
        for kind, style in _STYLES.items()
        if kind in kinds
    ]
    figure.legend(handles=keys, ncols=6, loc="upper left", bbox_to_anchor=((_LEFT - 0.1) / _WIDTH, 1 - 0.3 / height))
    for place, (strip, bars) in enumerate(strips.items()):
        bottom = height - _HEAD - (place + 1) * tall - place * _GAP
        axes = figure.add_axes((_LEFT / _WIDTH, bottom / height, 1 - (_LEFT + _RIGHT) / _WIDTH, tall / height))
        start = scene.start + strip * length
        _frame(axes, scene, start, start + length, say)
        _fill(axes, scene, bars, start, start + length)


def _time_axis(axes: Axes, scene: Scene, start: float, end: float, unit: str) -> None:
    ticks = max(2, _points_wide(axes) // 48)
    steps = (
        (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
        if scene.clock.origin
        else (1, 2, 5, 10, 20, 50, 100, 200, 500)
    )
    step = next(
        (s for s in steps if (end - start) / s <= ticks), math.ceil((end - start) / ticks / steps[-1]) * steps[-1]
    )
    marks, labels, day = ([n * step for n in range(math.ceil(start / step), math.floor(end / step) + 1)], [], None)
    for mark in marks:
        if isinstance(time := scene.clock.time(mark), datetime):
            labels.append(f"{time:%H:%M}" + (f"\n{time:%Y-%m-%d}" if time.date() != day else ""))
            day = time.date()
        else:
            labels.append(f"{mark}" if labels else f"{mark} {unit}")
    axes.set_xticks(marks, labels)
    axes.set_xlim(start, end)


def _frame(axes: Axes, scene: Scene, start: float, end: float, say: Say) -> None:
    stages = list(scene.machines.values())
    axes.set_yticks(range(len(stages)), [short(machine, 12) for machine in scene.machines])
    axes.set_ylim(len(stages) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.grid(axis="x", color=GRID)
    axes.set_axisbelow(True)
    axes.hlines(
        [row - 0.5 for row in range(1, len(stages)) if stages[row] != stages[row - 1]], start, end, "#9aa5b1", lw=0.6
    )
    axes.spines[:].set_color(GRID)
    if scene.now is not None and start <= scene.now <= end:
        axes.axvline(scene.now, color=INK, linestyle="--", linewidth=1)
        axes.annotate(say("now"), (scene.now, -0.5), ha="center", va="bottom", fontsize=8)
    _time_axis(axes, scene, start, end, say("min"))


def _fill(axes: Axes, scene: Scene, bars: list[Bar], start: float, end: float) -> None:
    def boxes(spans: Sequence[tuple[int, float, float]], top: float = -0.27, bottom: float = 0.4, **style: Any) -> None:
        corners = [
            [(a, row + top), (b, row + top), (b, row + bottom), (a, row + bottom)] for row, a, b in spans if b > a
        ]
        axes.add_collection(PolyCollection(corners, **style), autolim=False)

    for kind in ("setup", "downtime", "break"):
        boxes(
            [block[:3] for block in scene.blocks if block.kind == kind and block.start < end and block.end > start],
            **_STYLES[kind],
        )
    colours = [CAST_COLOURS[bar.cast % len(CAST_COLOURS)] for bar in bars]
    boxes([(b.row, b.visit.start, b.visit.end) for b in bars], facecolors=colours, edgecolors="white", linewidths=0.7)
    boxes([(b.row, b.visit.end, b.visit.end + b.visit.buffer) for b in bars], -0.12, 0.25, **_STYLES["buffer"])
    boxes(
        [(b.row, b.visit.start - b.waited, b.visit.start) for b in bars],
        -0.42,
        -0.29,
        **_STYLES["waiting for the machine"],
    )

    boxes([(b.row, b.visit.start, b.visit.end) for b in bars if b.marks], **_STYLES["concession"])

    points_per_minute = _points_wide(axes) / (end - start)
    names, usual = _labels(scene, points_per_minute)
    named = set()
    for bar in sorted(bars, key=lambda bar: bar.visit.start):
        left, right = max(bar.visit.start, start), min(bar.visit.end, end)
        room, label = (right - left) * points_per_minute - _PADDING, names[bar.visit.operation.charge]
        if (size := min(usual, room / _width(label))) >= _SMALLEST_TYPE:
            axes.text((left + right) / 2, bar.row + 0.08, label, fontsize=size, ha="center", va="center", color=INK)
        if bar.visit.wait is None and bar.cast not in named and room > 8:
            named.add(bar.cast)
            name, box = short(scene.casts[bar.cast], 16), {"facecolor": "white", "linewidth": 0, "pad": 0.4}
            axes.text(left, bar.row - 0.3, f" {name}", fontsize=6.5, weight="bold", va="center", color=INK, bbox=box)


def _labels(scene: Scene, points_per_minute: float) -> tuple[dict[str, str], float]:
    """All steps have full names, or all have short ones. Return them with the size that fits nine in ten steps."""
    for names in ({name: name for name in scene.short_names}, scene.short_names):
        labels = {name: short(label, 24) for name, label in names.items()}
        sizes = sorted(
            ((bar.visit.end - bar.visit.start) * points_per_minute - _PADDING)
            / _width(labels[bar.visit.operation.charge])
            for bar in scene.bars
        )
        if (usual := min(sizes[len(sizes) // 10], _LARGEST_TYPE)) >= _READABLE_TYPE:
            break
    return labels, max(usual, _READABLE_TYPE)


def _points_wide(axes: Axes) -> float:
    return 72 * axes.bbox.width / axes.figure.dpi


def _width(text: str) -> float:
    """The rough width of a text, in ems."""
    return sum(1 if east_asian_width(character) in "WF" or character == "…" else 0.66 for character in text)
