"""What the scripts need to draw a Gantt chart, for the report and the board alike."""

from datetime import UTC, datetime
from typing import Any

from sccs_fast.model.clock import Time, show
from sccs_fast.model.plan import Plan
from sccs_fast.report.scene import CAST_COLOURS, Scene
from sccs_fast.report.words import Say

_WORDS = ("cast", "waits", "buffer", "limit", "min", "setup", "downtime", "break")


def clock_time(time: Time) -> str:
    return show(time).partition(" ")[2]


def chart_data(plan: Plan, scene: Scene, say: Say) -> dict[str, Any]:
    """`ChartData` in `scene.js` describes this."""
    charges = {charge.name: index for index, charge in enumerate(plan.charges)}
    return {
        "machines": [{"name": name, "stage": stage} for name, stage in scene.machines.items()],
        "casts": scene.casts,
        "colours": CAST_COLOURS,
        "charges": [
            {"name": charge.name, "short": scene.short_names[charge.name], "extra": list(charge.extra.items())}
            for charge in plan.charges
        ],
        "bars": [
            {
                "charge": charges[bar.visit.operation.charge],
                "cast": bar.cast,
                "row": bar.row,
                **{name: round(getattr(bar.visit, name), 3) for name in ("start", "end", "buffer")},
                "waited": round(bar.waited, 3),
                "limit": bar.visit.max_wait and float(bar.visit.max_wait),
                "begins": clock_time(bar.visit.operation.start),
                "ends": clock_time(bar.visit.operation.end),
                "marks": [say(mark) for mark in bar.marks],
            }
            for bar in scene.bars
        ],
        "blocks": [block._asdict() for block in scene.blocks],
        "span": [scene.start, scene.end],
        "now": scene.now,
        "origins": [{"since": since, "origin": origin} for since, origin in _origins(scene)],
        "words": {word: say(word) for word in _WORDS},
    }


def _origins(scene: Scene) -> list[tuple[float, float]]:
    """From some minute on: what the plant's clocks would show at minute 0, in ms. A change of the clocks adds one.

    The page shows these as UTC, so the reader's own time zone never shifts them.
    """
    origins: list[tuple[float, float]] = []
    halves = {half + more for bar in scene.bars for half in [int(bar.visit.start // 30)] for more in range(4)}
    for minute in sorted(30 * half for half in halves):
        if isinstance(time := scene.clock.time(minute), datetime):
            origin = 1000 * (time.replace(tzinfo=UTC).timestamp() - 60 * minute)
            origins += [(minute, origin)] * (not origins or origins[-1][1] != origin)
    return origins
