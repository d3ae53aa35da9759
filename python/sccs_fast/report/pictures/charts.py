"""The small charts of the studies. Each draws on a figure that it is given."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sccs_fast.model.parts import Stage
from sccs_fast.model.risk import Risk
from sccs_fast.report.figures import Point
from sccs_fast.report.pictures.drawing import INK, LINE_COLOURS, WAIT_COLOUR, short


def panels(figure: Figure, width: float, height: float, columns: int = 1, rows: int = 1) -> list[Axes]:
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return list(figure.subplots(rows, columns, squeeze=False).flat)


def waiting_spread(figure: Figure, risk: Risk) -> None:
    [axes] = panels(figure, 5.4, 2.8)
    counts, edges = np.histogram(risk.samples, 50, (risk.samples.min() - 0.5, risk.samples.max() + 0.5))
    axes.stairs(100 * counts / risk.scenarios, edges, fill=True, color="#7fb2e0", label=f"{risk.distribution} times")
    axes.axvline(risk.planned, color=INK, linewidth=1, label="as planned")
    axes.axvline(risk.objective, color=WAIT_COLOUR, linewidth=1, label="worst inside the set")
    axes.set(xlabel="total waiting, min", ylabel="% of scenarios")
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)


def price(figure: Figure, points: Sequence[Point]) -> None:
    figure.set_size_inches(11, 7.4)
    figure.set_layout_engine("constrained")
    rows = figure.add_gridspec(2, 3, height_ratios=(3, 2))
    _trade_off(figure.add_subplot(rows[0, :]), points)
    waiting, cast_risk, any_risk = (figure.add_subplot(rows[1, column]) for column in range(3))
    points = [point for point in points if point.risk is None]
    deviations = list(dict.fromkeys(point.deviation for point in points))
    for index, deviation in enumerate(deviations):
        line = sorted((point for point in points if point.deviation == deviation), key=lambda point: point.gamma)
        gammas, colour = [point.gamma for point in line], LINE_COLOURS[index % len(LINE_COLOURS)]
        columns = np.array([(p.waiting, p.objective, p.casts_broken, p.cast_break) for p in line], dtype=float).T
        waiting.plot(
            gammas, columns[0], "o-", color=colour, markersize=4, label=f"planned for {100 * deviation:g} % deviation"
        )
        waiting.plot(gammas, columns[1], ":", color=colour)
        cast_risk.plot(gammas, 100 * columns[2], "o-", color=colour, markersize=4, clip_on=False)
        any_risk.plot(gammas, 100 * columns[3], "o-", color=colour, markersize=4, clip_on=False)
    waiting.set(title="Waiting as planned (dotted: at worst)", ylabel="min", ylim=(0, None))
    cast_risk.set(title="Casts that break", ylabel="%", ylim=(0, 100))
    any_risk.set(title="Chance that any cast breaks", ylabel="%", ylim=(0, 100))
    for axes in (waiting, cast_risk, any_risk):
        axes.set(xlabel="gamma", xlim=(-0.05, max((point.gamma for point in points), default=1) + 0.05))
        axes.grid()


def _trade_off(axes: Axes, points: Sequence[Point]) -> None:
    """Down and to the left is better. A schedule that never broke stands at the left edge."""
    rates = [100 * point.break_rate for point in points if point.break_rate]
    edge = min(rates, default=0.1) / 1.5
    lines: dict[float | None, list[tuple[float, float, Point]]] = defaultdict(list)
    for point in points:
        line = lines[None if point.risk else point.deviation]
        if point.break_rate is not None and point.expected_waiting is not None:
            line.append((max(100 * point.break_rate, edge), point.expected_waiting, point))
    for index, (deviation, line) in enumerate(lines.items()):
        line.sort(key=lambda each: each[2].risk or each[2].gamma)
        label = "planned for a risk" if deviation is None else f"buffers for {100 * deviation:g} % deviation"
        colour, width = (WAIT_COLOUR, 2) if deviation is None else (LINE_COLOURS[index % len(LINE_COLOURS)], 1)
        xs, ys = [each[0] for each in line], [each[1] for each in line]
        axes.plot(xs, ys, "o-", color=colour, linewidth=width, markersize=4, label=label + ": none found" * (not line))
        for rate, minutes, point in line if deviation is None else ():
            text = f"--risk {100 * (point.risk or 0):g}%"
            axes.annotate(
                text, (rate, minutes), (0, -13), textcoords="offset points", ha="center", color=colour, size=8
            )
    axes.set(xscale="log", xlabel="breaks per 100 charges", ylabel="min per charge", ylim=(0, None))
    axes.set_title("Expected waiting against the break rate")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid(which="both")
    axes.legend()


def histograms(figure: Figure, samples: Sequence[tuple[Stage, NDArray[np.float64]]]) -> None:
    """Each stage's logged minutes, against its standard time."""
    columns = min(3, len(samples)) if len(samples) != 4 else 2
    rows = -(-len(samples) // columns)
    for axes, sample in zip_longest(panels(figure, 3.8 * columns, 2.7 * rows, columns, rows), samples):
        if sample is None:
            axes.set_visible(False)
            continue
        stage, minutes = sample
        # Bins of whole minutes, since many logs have nothing finer.
        width = max(1, round(np.ptp(minutes) / min(30, np.sqrt(len(minutes)) + 2)))
        bins = np.arange(np.floor(minutes.min()) - 0.5, minutes.max() + width, width) if np.ptp(minutes) > 12 else None
        axes.hist(minutes, 20 if bins is None else list(bins), color="#7fb2e0")
        standard = stage.minutes or 0
        axes.axvline(
            standard, color=INK, linewidth=1, label=f"{'treatment' if stage.holds else 'standard'} {standard:g} min"
        )
        if stage.spread is None:
            limits = standard * (1 - stage.faster), standard * (1 + stage.slower)
            axes.axvspan(*limits, color=INK, alpha=0.08, linewidth=0, label="casting range")
        varies = ", with holding" if stage.holds else "" if stage.spread is None else f", spread {stage.spread}"
        axes.set(title=f"{short(stage.name, 20)}: {len(minutes):,} steps{varies}", xlabel="min", ylabel="steps")
        axes.margins(y=0.25)
        axes.legend(loc="upper right")
