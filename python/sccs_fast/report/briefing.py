"""A briefing: a few sentences, key figures, a chart and tables, for a reader who has two minutes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from sccs_fast.engine import _core
from sccs_fast.model.clock import DAY, Clock, Time, figure, show
from sccs_fast.model.phrase import Phrase
from sccs_fast.report.words import Say

_WIDTH, _MARGIN, _ROW = 1200, 130, 46
_MOST_TICKS = 12
_MOST_PRINTED = 12
"""The most rows of a table that the terminal shows."""


class Bar(NamedTuple):
    caster: str
    kind: Literal["planned", "logged", "break"]
    start: float
    end: float
    heat: str
    cast: int | None
    """The number of its cast in the plan, which gives it its colour."""


class Chart(NamedTuple):
    """Planned and logged castings, caster by caster."""

    bars: Sequence[Bar]
    clock: Clock
    since: float
    until: float


class Table(NamedTuple):
    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    has_bars: bool = False
    """Whether the page also draws the last column's numbers."""
    is_detail: bool = False
    """Whether the page folds it away, and does not print it."""


@dataclass(frozen=True, kw_only=True)
class Briefing:
    title: Phrase
    lead: Sequence[Phrase]
    figures: Sequence[tuple[str, Phrase]]
    tables: Sequence[Table]
    """The terminal shows the first."""
    remarks: Sequence[Phrase]
    document: Mapping[str, Any]
    chart: Chart | None = None

    def text(self) -> str:
        width = max(len(label) for label, _ in self.figures)
        blocks = ["\n".join(map(str, [self.title, *self.lead]))]
        blocks.append("\n".join(f"{label:{width}}  {text!s}" for label, text in self.figures))
        if (table := self.tables[0]).rows:
            rows = [table.header, *([cell_text(cell, str) for cell in row] for row in table.rows[:_MOST_PRINTED])]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            more = len(table.rows) - _MOST_PRINTED
            lines += [f"  ... and {more} more; the page, the workbook and the JSON list them all"] * (more > 0)
            blocks.append("\n".join([f"{table.heading}:", *lines]))
        return "\n\n".join(blocks)


def to_the_minute(time: Time) -> str:
    if isinstance(time, datetime):
        return show((time + timedelta(seconds=30)).replace(second=0, microsecond=0))
    return show(round(time))


def cell_text(cell: Any, say: Say) -> str:
    if isinstance(cell, Phrase):
        return say(cell)
    if isinstance(cell, datetime):
        return to_the_minute(cell)
    return "–" if cell is None else figure(round(cell)) if isinstance(cell, float) else str(cell)


def page(briefing: Briefing, say: Say, lang: str) -> str:
    from sccs_fast.report.page import templates

    pages = templates(say)
    pages.filters["cell"] = lambda cell: cell_text(cell, say)
    drawing = briefing.chart and _drawing(briefing.chart)
    return pages.get_template("briefing.html").render(it=briefing, chart=drawing, lang=lang, version=_core.VERSION)


def _drawing(chart: Chart) -> dict[str, Any]:
    bars, clock, since, until = chart
    shown = [bar for bar in bars if bar.end > since and bar.start < until]
    casters = sorted({bar.caster for bar in shown})

    def x(minute: float) -> float:
        return round(_MARGIN + (min(max(minute, since), until) - since) / (until - since) * (_WIDTH - _MARGIN - 20), 1)

    def label(minute: int) -> str:
        time = clock.time(minute)
        return f"{time:%H:%M}" if isinstance(time, datetime) and minute % DAY else to_the_minute(time)[5:10]

    steps = (60 * hours for hours in (1, 2, 4, 8, 12, 24, 48, 168, 672, 1344))
    step = next(each for each in steps if (until - since) / each <= _MOST_TICKS)
    ticks = range(math.ceil(since / step) * step, math.floor(until) + 1, step)
    return {
        "width": _WIDTH,
        "height": _ROW * len(casters) + 22,
        "margin": _MARGIN,
        "rows": [(caster, _ROW * at) for at, caster in enumerate(casters)],
        "ticks": [(x(minute), label(minute) if clock.origin else minute) for minute in ticks],
        "bars": [
            (bar, x(bar.start), _ROW * casters.index(bar.caster), round(x(bar.end) - x(bar.start), 1)) for bar in shown
        ],
    }
