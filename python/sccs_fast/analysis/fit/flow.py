"""The stages of a log, in the order in which its heats pass them."""

import re
from collections import Counter, defaultdict
from itertools import accumulate, combinations
from statistics import fmean

from sccs_fast.io.tables.headers.meanings import usual_stage
from sccs_fast.io.tables.logs.log import OUTSIDE, Log
from sccs_fast.model.errors import InputError, listed, note
from sccs_fast.model.parts import Stage

_NEARLY_ALWAYS = 0.9
_RARE = 0.005
"""A stage or a machine with fewer of the operations than this, in a log of hundreds, is taken for a slip."""
_HUNDREDS = 200
_OFTEN = 0.97
"""A stage is taken to have as many machines as this quantile of the number of its steps that run at once."""

Routes = Counter[tuple[str, ...]]


def learn_stages(log: Log) -> list[Stage]:
    """Also renames the log's casting, which may go by several names, and leaves out what comes after it."""
    entries = [entry for heat in log.heats for entry in heat.entries]
    counts = Counter(entry.stage for entry in entries)
    routes = Counter(tuple([entry.stage for entry in heat.entries]) for heat in log.heats)
    foreign = _foreign(routes)
    order = [name for name in _order(routes) if not _is_slip(counts[name], len(entries)) and name not in foreign]
    casters = _casters(routes, order)
    casting = casters[0] if len(casters) == 1 else "CC"
    names = [name for name in order[: max(map(order.index, casters), default=0)] if name not in casters]
    if not names:
        raise InputError(f"a shop needs a stage before casting, and the log has only {listed(order) or 'empty rows'}")
    for heat in log.heats if counts.keys() - {*names, casting} else ():
        for entry in heat.entries:
            entry.stage = casting if entry.stage in casters else entry.stage
            if entry.stage != casting and entry.stage not in names:
                kind = "Steps that are very rare, or come after casting, were left out"
                log.corrections.add(
                    OUTSIDE if entry.stage in foreign else kind, entry.row.number, heat.name, entry.stage
                )
        heat.entries = [entry for entry in heat.entries if entry.stage == casting or entry.stage in names]
    log.heats = [heat for heat in log.heats if heat.entries]
    machines: dict[str, Counter[str]] = defaultdict(Counter)
    for (stage, machine), count in Counter([(entry.stage, entry.machine) for entry in entries]).items():
        machines[stage].update({machine: count} if machine else {})
    for name in (*names, casting):  # A machine that the shop's codes name exists, even if it was idle.
        machines[name].update(dict.fromkeys(log.lexicon.codes.get(name, {}).values(), _HUNDREDS))
    stages = [Stage(name, _machines(log, name, machines[name])) for name in (*names, casting)]
    known = {machine for stage in stages for machine in stage.machines}
    only = stages[-1].machines[0] if len(stages[-1].machines) == 1 else None
    for entry in entries:
        entry.machine = entry.machine if entry.machine in known else only if entry.stage == casting else None
    return stages


def _is_slip(count: int, among: int) -> bool:
    return among >= _HUNDREDS and count <= min(2, _RARE * among)


def _foreign(routes: Routes) -> set[str]:
    """Stages with no usual name that the heats of the melt shop never pass, such as a rolling mill."""
    stages = {stage for route in routes for stage in route}
    inside = {stage for stage in stages if usual_stage(stage)}
    for _ in stages:
        inside |= {stage for route in routes if not inside.isdisjoint(route) for stage in route}
    return stages - inside if any(usual_stage(stage) == "CC" for stage in inside) else set()


def _order(routes: Routes) -> list[str]:
    """A stage comes before those that it more often precedes than follows, and else by its place in the routes."""
    ahead: Counter[tuple[str, str]] = Counter()
    places: dict[str, list[float]] = defaultdict(list)
    for visits, count in routes.items():
        route = list(dict.fromkeys(visits))
        ahead.update(dict.fromkeys(combinations(route, 2), count))
        for place, stage in enumerate(route):
            places[stage] += [(place + 1) / len(route)] * count
    left, order = sorted(places, key=lambda stage: (fmean(places[stage]), stage)), []
    while left:
        order.append(
            min(left, key=lambda stage: sum(max(0, ahead[other, stage] - ahead[stage, other]) for other in left))
        )
        left.remove(order[-1])
    return order


def _casters(routes: Routes, order: list[str]) -> list[str]:
    """A stage that is named as casting, and those that end nearly every heat they are in and never meet it."""

    totals, ends, apart = Counter[str](), Counter[str](), Counter[str]()
    named = [stage for stage in order if usual_stage(stage) == "CC"]
    for route, count in routes.items():
        totals.update(dict.fromkeys(route, count))
        ends.update(dict.fromkeys(route[-1:], count))
        apart.update(dict.fromkeys(route, count * set(named).isdisjoint(route)))
    others = [s for s in order[1:] if min(ends[s], apart[s]) >= _NEARLY_ALWAYS * totals[s] and not usual_stage(s)]
    return named + others or order[-1:]


def _machines(log: Log, stage: str, counts: Counter[str]) -> list[str]:
    """A log that names none shows how many there must be: as many as are often at work at once."""
    if names := [name for name, count in counts.items() if not _is_slip(count, counts.total())]:
        return sorted(
            names, key=lambda name: [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
        )
    own = [entry for heat in log.heats for entry in heat.entries if entry.stage == stage and entry.length]
    events = sorted(event for entry in own for event in ((entry.start or 0, 1), ((entry.end or 0) - 1, -1)))
    busy = sorted(
        level for level, (_, step) in zip(accumulate(step for _, step in events), events, strict=True) if step > 0
    )
    count = max(1, busy[int(_OFTEN * (len(busy) - 1))]) if busy else 1
    note(f"the log names no machines for {stage}; {count} are often at work at once, so the shop gets that many")
    return [f"{stage}{number + 1}" for number in range(count)]
