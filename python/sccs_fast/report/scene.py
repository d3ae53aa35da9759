"""What a Gantt chart shows, for the picture and the page alike. Times are minutes on the plan's clock."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sccs_fast.model.amend import unplanned_stops
from sccs_fast.model.audit import Audit, Visit
from sccs_fast.model.clock import Clock
from sccs_fast.model.plan import clock_of, setup_before, stage_of_machine

CAST_COLOURS = [
    *("#7fb2e0", "#f5b26b", "#8fd19e", "#c9a7e4", "#f2d974", "#7fd6d2"),
    *("#f2a6c4", "#c7b299", "#b5cf6b", "#a6adf0", "#f0a38f", "#b8c4cc"),
]
_SHORTEST_NAME = 4
_MARKS = {
    "casting": "slower",
    "postponement": "postponed",
    "wait": "waits too long",
    "gap": "gap",
    "break": "break",
    "passage": "waits too long",
    "ladle": "no ladle",
}


class Bar(NamedTuple):
    visit: Visit
    row: int
    cast: int
    waited: float
    """The minutes that the charge waited in front of this machine, just before the step."""
    marks: tuple[str, ...] = ()
    """What the schedule concedes here, beyond a buffer, and whether it breaks a rule."""


class Block(NamedTuple):
    """Time in which a machine does no work."""

    row: int
    start: float
    end: float
    kind: str


@dataclass(frozen=True)
class Scene:
    machines: dict[str, str]
    """Each row's machine, with its stage."""
    casts: list[str]
    bars: list[Bar]
    """Charge by charge, in route order."""
    blocks: list[Block]
    clock: Clock
    start: float
    end: float
    now: float | None
    short_names: dict[str, str]
    """What each charge is called on a chart that has no room for the full names."""


def short_names(names: Sequence[str]) -> dict[str, str]:
    """Long names tend to differ at their end. Each gets the shortest ending that no other name has."""
    found, length = {name: name for name in names if len(name) <= _SHORTEST_NAME + 1}, _SHORTEST_NAME
    while len(found) < len(names):
        endings = Counter(name[-length:] for name in names)
        for name in names:
            if name not in found and (endings[name[-length:]] == 1 or len(name) <= length):
                found[name] = name if len(name) <= length else name[-length:].removeprefix(")")
        length += 1
    return found


def scene_of(found: Audit) -> Scene:
    plan, clock = found.plan, clock_of(found.plan)
    machines = dict(stage_of_machine(plan))
    rows = {machine: row for row, machine in enumerate(machines)}
    casts = {cast.name: number for number, cast in enumerate(plan.casts)}
    waits = [0, *(visit.wait or 0 for visit in found.visits)]
    marks: dict[tuple[str, int], tuple[str, ...]] = defaultdict(tuple)
    for each in (each for each in found.schedule.concessions if each.kind != "buffer"):
        marks[each.charge, each.step] += (_MARKS[each.kind] if each.minutes > 0 else "faster",)
    for place in found.blamed:
        marks[place] += ("breaks a rule",)
    bars = [
        Bar(v, rows[(op := v.operation).machine], casts[op.cast], wait, marks.get((op.charge, op.step), ()))
        for v, wait in zip(found.visits, waits, strict=False)
    ]
    start, end = min(visit.start for visit in found.visits), max(max(v.end, v.start + 1e-3) for v in found.visits)

    blocks = []
    last: dict[int, Bar] = {}
    for bar in sorted((bar for bar in bars if bar.visit.wait is None), key=lambda bar: bar.visit.start):
        setup = setup_before(plan, plan.casts[bar.cast])
        if setup and (before := last.get(bar.row)) and before.cast != bar.cast:
            blocks.append(Block(bar.row, before.visit.end, before.visit.end + setup, "setup"))
        if "break" in bar.marks and (before := last.get(bar.row)):
            blocks.append(Block(bar.row, before.visit.end, bar.visit.start, "break"))
        last[bar.row] = bar
    held = set(unplanned_stops(found.schedule, clock))
    for stop in (stop for stop in plan.downtime if stop not in held):
        down, up = clock.minutes(stop.start), clock.minutes(stop.end)
        if down < end and up > start:
            blocks.append(Block(rows[stop.machine], max(down, start), min(up, end), "downtime"))
    for op in (op for op in found.schedule.unplanned if op.machine in rows):
        if clock.minutes(op.start) < end and clock.minutes(op.end) > start:
            blocks.append(
                Block(
                    rows[op.machine], max(clock.minutes(op.start), start), min(clock.minutes(op.end), end), "downtime"
                )
            )
    now = None if found.schedule.now is None else clock.minutes(found.schedule.now)
    names = short_names([charge.name for charge in plan.charges])
    return Scene(machines, list(casts), bars, blocks, clock, start, end, now, names)
