"""The HTML report: one file that needs no network, and draws its own charts."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from importlib.resources import files
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from sccs_fast.engine import _core
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.phrase import phrase
from sccs_fast.model.risk import DESCRIPTIONS
from sccs_fast.report.chart import chart_data, clock_time
from sccs_fast.report.figures import Trial
from sccs_fast.report.ladles import ladle_chart
from sccs_fast.report.scene import Bar, Scene, scene_of
from sccs_fast.report.summary import COMING_HOURS
from sccs_fast.report.view import View
from sccs_fast.report.words import Say, speaker

_MOST_AT_RISK = 8
_MODULES = ("scene", "paint", "gantt", "shifts", "charts", "report")
_BETWEEN_MODULES = re.compile(r"^import .*\n|^export |^ */\*\*(?s:.*?)\*/\n", re.MULTILINE)
"""Imports, exports and the comments that give types."""
_SCRIPT_WORDS = ("After {stage}", "best schedule", "lower bound", "seconds", "generation")


def templates(say: Say) -> Environment:
    pages = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    pages.filters |= {"figure": figure, "clock": clock_time, "day": _day}
    pages.globals["say"] = lambda words, **values: say(phrase(words, **values) if values else words)
    return pages


def report(view: View, trials: Sequence[Trial], lang: str) -> str:
    """The first trial is under the likeliest real times."""
    say = speaker(lang)
    scene = view.found and scene_of(view.found)
    return (
        templates(say)
        .get_template("report.html")
        .render(
            view=view,
            lang=lang,
            trials=[(phrase(DESCRIPTIONS[trial.distribution]), trial) for trial in trials],
            details=scene and _details(view, scene, trials, say),
            version=_core.VERSION,
            script=_script(),
        )
    )


def _script() -> str:
    """The modules as one script, since a page that is opened from a disk may not import any."""
    texts = ((files(__package__) / "templates" / f"{name}.js").read_text("utf-8") for name in _MODULES)
    return _BETWEEN_MODULES.sub("", "".join(texts))


def _day(time: Time) -> str:
    return show(time).partition(" ")[0] if isinstance(time, datetime) else ""


def _details(view: View, scene: Scene, trials: Sequence[Trial], say: Say) -> dict[str, Any]:
    queues: list[list[Bar]] = [[] for _ in scene.machines]
    busy: Counter[int] = Counter()
    for bar in sorted(scene.bars, key=lambda bar: bar.visit.start):
        queues[bar.row] += [bar] * (scene.now is None or bar.visit.end > scene.now)
        busy.update({bar.row: bar.visit.end - bar.visit.start})
    pours = {bar.visit.operation.charge: bar for bar in scene.bars}
    source, until = (
        view.outlook or next(iter(trials), None),
        math.inf if scene.now is None else scene.now + 60 * COMING_HOURS,
    )
    coming = (pair for pair in source.at_risk.items() if pours[pair[0]].visit.start <= until) if source else ()
    at_risk = islice(coming, _MOST_AT_RISK)
    return {
        "data": _script_data(view, scene, say),
        "at_risk": [(pours[charge], chance) for charge, chance in at_risk],
        "scenarios": source and source.scenarios,
        "hours": None if scene.now is None else COMING_HOURS,
        "queues": [(machine, queue) for machine, queue in zip(scene.machines, queues, strict=True) if queue],
        "load": [(name, 100 * busy[row] / (scene.end - scene.start or 1)) for row, name in enumerate(scene.machines)],
        "ladles": view.found and ladle_chart(view.found, scene.start, scene.end),
        "marked": any(bar.marks for bar in scene.bars),
    }


def _script_data(view: View, scene: Scene, say: Say) -> dict[str, Any]:
    data = chart_data(view.plan, scene, say)
    return data | {
        "history": [sample._asdict() for sample in view.history],
        "seconds": view.seconds,
        "words": data["words"] | {word: say(word) for word in _SCRIPT_WORDS},
    }
