"""Plans, schedules and results as data frames, and as Jupyter shows them."""

from __future__ import annotations

import base64
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from sccs_fast.io.tables.formats.frames import CARRIED
from sccs_fast.io.tables.headers.meanings import EXTRA, has_gained_a_meaning
from sccs_fast.io.tables.plan.pages import cast_page, extra_names
from sccs_fast.io.tables.schedule.pages import concession_cells, delay_cells, shift_columns
from sccs_fast.model.check import audit
from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.result import Result
from sccs_fast.report.view import of_result
from sccs_fast.report.words import speaker

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS = 12
_DRAWN_UP_TO = 300
"""The most charges for which a chart is shown. A larger one would hold the notebook up."""


def plan_frame(plan: Plan) -> pd.DataFrame:
    """A carried column keeps its plain name, also where a later release has given that name a meaning."""
    page = cast_page(plan)
    plain = {EXTRA + name: name for name in extra_names(plan) if has_gained_a_meaning(name) and name not in page.header}
    frame = pd.DataFrame(page.rows, columns=[plain.get(name, name) for name in page.header])
    if plain:
        frame.attrs[CARRIED] = list(plain.values())
    return frame


def schedule_frame(schedule: Schedule) -> pd.DataFrame:
    operations, names = schedule.operations, ("charge", "cast", "step", "stage", "machine", "start", "end", "state")
    more: dict[str, Any] = {}
    if schedule._plan:
        visits = {visit.operation: visit for visit in audit(schedule._plan, schedule).visits}
        for name in ("buffer", "wait"):
            minutes = (getattr(visits.get(op), name, None) for op in operations)
            more[name] = pd.Series([each and round(each, 6) + 0.0 for each in minutes], dtype=float)
    more |= {name: getattr(schedule, name) for name in ("gamma", "deviation", "risk", "now")}
    delays, conceded = delay_cells(schedule), concession_cells(schedule, str)
    more["delay"] = [delays.get(op.cast) for op in operations] if delays else None
    more["concession"] = [conceded.get((op.charge, op.step)) for op in operations] if conceded else None
    more |= {name: list(map(cell, operations)) for name, cell in shift_columns(schedule, str).items()}
    frame = pd.DataFrame([[getattr(op, name) for name in names] for op in operations], columns=list(names))
    frame = frame.assign(**{name: column for name, column in more.items() if column is not None})
    if schedule.downtime:
        frame.attrs["downtime"] = schedule.downtime
    if schedule.unplanned:
        frame.attrs["unplanned"] = schedule.unplanned
    return frame


def plot(result: Result, ax: Axes | None, lang: str) -> Axes:
    from sccs_fast.report.pictures.gantt import draw_on

    view, say = of_result(result), speaker(lang)
    if view.found is None:
        raise InputError(f"there is no schedule to draw: the status is {result.status}")
    if ax is not None and not hasattr(ax, "add_collection"):
        raise InputError(f"ax is a Matplotlib axis, not {shown(ax)}")
    return draw_on(ax, view.found, say)


def plan_html(plan: Plan) -> str:
    stages = pd.DataFrame(
        [(stage.name, ", ".join(stage.machines), stage.max_wait) for stage in plan.stages],
        columns=["stage", "machines", "max wait (min)"],
    )
    return f"<p>{escape(repr(plan)[1:-1])}</p>{_table(stages)}{_table(plan_frame(plan)) if plan.casts else ''}"


def result_html(result: Result) -> str:
    view = of_result(result)
    parts = [f"<p><strong>{escape(' '.join(map(str, view.verdict)))}</strong></p>"]
    parts.append(_table(pd.DataFrame([(label, str(text)) for label, text in view.figures], columns=["item", "value"])))
    parts += (_table(pd.DataFrame({str(heading): list(map(str, items))})) for heading, items in view.sections)
    if view.found and len(result.plan.charges) <= _DRAWN_UP_TO:
        from sccs_fast.report.pictures.gantt import gantt_picture

        data = base64.b64encode(gantt_picture(view.found, ".svg", str)).decode()
        parts.append(f'<img alt="Gantt chart" style="max-width: 100%" src="data:image/svg+xml;base64,{data}">')
    if result.schedule:
        parts.append(_table(schedule_frame(result.schedule)))
    return "".join(parts)


def _table(frame: pd.DataFrame) -> str:
    """The classes keep MathJax from reading a name with dollar signs as a formula."""
    plain = frame.astype(object).where(frame.notna(), "")
    return plain.to_html(index=False, max_rows=_ROWS, border=0, classes=["tex2jax_ignore", "mathjax_ignore"])
