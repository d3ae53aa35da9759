"""A plan as tables, from which it is read back without loss."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from sccs_fast.io.plan_document import format_of
from sccs_fast.io.tables.headers.meanings import EXTRA, MOVE_TITLES, field_of, move_field_of
from sccs_fast.io.tables.headers.stage_columns import title
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.plan import passage_column
from sccs_fast.io.tables.table import Cell, Page
from sccs_fast.model.parts import Charge, Step
from sccs_fast.model.plan import Plan, clock_of, own_downtime

_PLAIN = re.compile(r"[^\W\d_][\w .#]*(-\d+)?(?<! )")
_RATIOS_PER_CELL = 1000
_HELP = [
    "casts: one row per charge, in casting order. Give cast, caster and start on a cast's first row.",
    "start: a date and time such as 2026-03-02 08:00, or minutes from 0.",
    "Stage columns: the standard minutes. Leave a cell empty if the charge skips the stage.",
    "Times that differ by machine: write LF1=40; LF2=43 in the cell. Only those machines are then used.",
    "A second visit to a stage: add a column such as 'LF #2' where the visit comes on the route.",
    "Further columns, such as the grade, are carried into the schedule.",
    "For --move-casts, add the columns due, earliest, latest and casters, and settings such as 'weight of late'.",
    "stages: in process order, with casting last. max wait limits the wait after the stage.",
    "spread: how much a stage's times vary, such as 0.2. slower, faster: the casters' range, such as 0.15.",
    "settings: a resolution of 1 starts every step on a whole minute. Leave it empty for exact times.",
    "settings: a time zone such as Europe/Berlin makes a night right in which the clocks change.",
    "settings: add ladles, ladle turnaround and ladle before tap for the fleet, and max passage for tap to cast.",
    "transport, downtime and settings are optional. Solve with: sccs-fast solve FILE.xlsx -o report.html",
]


def extra_names(plan: Plan) -> list[str]:
    return list(dict.fromkeys(name for charge in plan.charges for name in charge.extra))


def cast_page(plan: Plan) -> Page:
    order = [stage.name for stage in plan.stages]
    used = {(stage, 1, "minutes") for stage in order}
    for charge in plan.charges:
        for key, step in _visits(charge):
            used |= {(*key, part) for part in ("minutes", "deviation", "max_wait") if getattr(step, part) is not None}
    parts = ("minutes", "deviation", "max_wait")
    columns = sorted(used, key=lambda c: (c[0] == order[-1], c[1], order.index(c[0]), parts.index(c[2])))
    position = {(stage, visit): index for index, (stage, visit, _) in enumerate(columns)}
    extras, names = extra_names(plan), Lexicon(plan.stages, {})

    rows: list[list[Cell]] = []
    for cast in plan.casts:
        for index, charge in enumerate(cast.charges):
            steps = dict(_visits(charge))
            in_order = list(steps) == sorted(steps, key=position.__getitem__)
            cells = [_cell(getattr(steps.get((stage, visit)), part, None)) for stage, visit, part in columns]
            casters = cast.casters and _joined(cast.casters, ", ")
            head = [None] * 6 if index else [cast.caster, cast.start, cast.setup, cast.earliest, cast.latest, casters]
            route = None if in_order else _joined([step.stage for step in charge.route], " > ")
            rows.append(
                [
                    cast.name,
                    charge.name,
                    *head,
                    charge.due,
                    route,
                    *cells,
                    charge.max_passage,
                    *map(charge.extra.get, extras),
                ]
            )
    marked = [EXTRA * _may_mislead(name, names) + name for name in extras]
    unit = "" if clock_of(plan).origin or not plan.casts else " (minute)"
    header = [
        "cast",
        "charge",
        "caster",
        f"start{unit}",
        "setup (min)",
        *(MOVE_TITLES[key] + unit * (key != "casters") for key in ("earliest", "latest", "casters", "due")),
        "route",
        *(title(*column) for column in columns),
        passage_column.TITLE,
        *marked,
    ]
    return _without_empty(Page("casts", header, rows), *range(4, 10), 10 + len(columns))


def _may_mislead(name: str, lexicon: Lexicon) -> bool:
    """A grade is carried along even though it is known."""
    known = lexicon.knows(name) and (field_of(name) or ("",))[0] != "grade"
    return (
        known
        or move_field_of(name) is not None
        or passage_column.names_the_passage(name)
        or bool(lexicon.names.meaning(name) or lexicon.names.lookalike(name))
        or name.startswith(EXTRA)
        or not name
    )


def _without_empty(page: Page, *optional: int) -> Page:
    kept = [c for c in range(len(page.header)) if c not in optional or any(row[c] is not None for row in page.rows)]
    return Page(page.name, [page.header[c] for c in kept], [[row[c] for c in kept] for row in page.rows])


def _stage_page(plan: Plan) -> Page:
    answers = {True: "yes", False: "no", None: None}
    rows: list[list[Cell]] = []
    for s in plan.stages:
        first, *more = _ratio_cells(s.spread) if isinstance(s.spread, Sequence) else [s.spread]
        own: list[Cell] = [
            s.max_wait,
            answers[s.uncertain],
            first,
            s.slower or None,
            s.faster or None,
            s.minutes,
            s.cycle,
            answers[s.holds or None],
            answers[s.keep or None],
        ]
        rows += [
            [s.name, _machine_list(s.machines), *own],
            *([s.name, *[None] * 3, cell, *[None] * 6] for cell in more),
        ]
    header = [
        "stage",
        "machines",
        "max wait (min)",
        "uncertain",
        "spread",
        "slower",
        "faster",
        "minutes",
        "cycle",
        "holds",
        "keep",
    ]
    return _without_empty(Page("stages", header, rows), *([4, 5, 6] if plan.casts else []), 7, 8, 9, 10)


def _ratio_cells(ratios: Sequence[float]) -> list[Cell]:
    """A cell holds 32,767 characters, so a long list goes on in further rows."""
    chunks = (ratios[at : at + _RATIOS_PER_CELL] for at in range(0, len(ratios), _RATIOS_PER_CELL))
    return ["... " * bool(at) + "; ".join(map(repr, chunk)) + ";" for at, chunk in enumerate(chunks)]


def _machine_list(names: Sequence[str]) -> str:
    """`LF1 LF2` would be read as two."""
    several = any(len(re.findall(r"\d+", name)) > 1 for name in names)
    return json.dumps(list(names), ensure_ascii=False) if several else _joined(names, ", ")


def _plant_pages(plan: Plan) -> list[Page]:
    steps = [
        (g.name, s.stage, _cell(s.minutes), s.deviation, s.max_wait, g.max_passage)
        for g in plan.grades
        for s in g.route
    ]
    codes = [(kind, code, meaning) for kind, each in plan.codes.items() for code, meaning in each.items()]
    pages = [
        _without_empty(
            Page("grades", ["grade", "stage", "minutes", "deviation", "max wait (min)", passage_column.TITLE], steps),
            3,
            4,
            5,
        ),
        Page("columns", ["column", "meaning"], list(plan.columns.items())),
        Page("codes", ["stage", "code", "meaning"], codes),
    ]
    return [page for page in pages if page.rows]


def _ladle_settings(plan: Plan) -> list[tuple[str, Cell]]:
    rows: list[tuple[str, Cell]] = [("max passage", plan.max_passage)] * (plan.max_passage is not None)
    if ladles := plan.ladles:
        rows += [
            ("ladles", ladles.count),
            ("ladle turnaround", ladles.turnaround),
            ("ladle before tap", ladles.before_tap),
        ]
    return rows


def workbook_pages(plan: Plan) -> list[Page]:
    unit = "" if clock_of(plan).origin or not plan.casts else " (minute)"
    settings = [
        ("name", plan.name or None),
        ("setup", plan.setup),
        ("earliest start", plan.earliest_start),
        *[("resolution", plan.resolution)] * bool(plan.resolution or not plan.casts),
        *[("time zone", plan.time_zone)] * bool(plan.time_zone or not plan.casts),
        *_ladle_settings(plan),
        *((f"weight of {name}", weight) for name, weight in plan.weights.items()),
        ("format", format_of(plan)),
    ]
    stops = [(stop.machine, stop.start, stop.end, stop.repeat) for stop in own_downtime(plan)]
    width = 4 if any(stop.repeat for stop in plan.downtime) else 3
    return [
        cast_page(plan),
        _stage_page(plan),
        Page("transport", ["from", "to", "minutes"], [(t.source, t.target, t.minutes) for t in plan.transport]),
        Page("downtime", ["machine", f"start{unit}", f"end{unit}", "repeat"][:width], [stop[:width] for stop in stops]),
        Page("settings", ["setting", f"value{unit}"], settings),
        *_plant_pages(plan),
        Page("help", ["How to fill in this workbook"], [[line] for line in _HELP]),
    ]


def _visits(charge: Charge) -> Iterator[tuple[tuple[str, int], Step]]:
    seen: Counter[str] = Counter()
    for step in charge.route:
        seen[step.stage] += 1
        yield (step.stage, seen[step.stage]), step


def _joined(names: Sequence[str], separator: str) -> str:
    """Names that could be confused with the separator are written as JSON."""
    return separator.join(names) if all(map(_PLAIN.fullmatch, names)) else json.dumps(list(names), ensure_ascii=False)


def _cell(value: float | Mapping[str, float] | None) -> Cell:
    if not isinstance(value, Mapping):
        return None if value is None else float(value)
    if all(map(_PLAIN.fullmatch, value)):
        return "; ".join(f"{machine}={float(minutes)!r}".removesuffix(".0") for machine, minutes in value.items())
    return json.dumps({machine: float(minutes) for machine, minutes in value.items()}, ensure_ascii=False)
