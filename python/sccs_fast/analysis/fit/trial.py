"""Holds a fitted shop against its own log: the logged furnace starts are run under it, and the breaks are counted."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sccs_fast.analysis.fit.ladle_changes import Pour, Run
from sccs_fast.analysis.fit.times import MAD_TO_DEVIATION, Floats, Times
from sccs_fast.engine import _core
from sccs_fast.engine.scenarios import Spreads, Visit
from sccs_fast.io.tables.headers.stage_columns import furnace_of
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.model.plan import Plan, stage_of_machine, transport_of

_MOST_HEATS = 1000
_HEATS_SIMULATED = 300_000
_MOST_SCENARIOS = 4096
_SHORTEST_BREAK = 1.0
_UNUSUAL = 4
"""A stop is a break if it is longer than the usual ladle change by so many of its standard deviations."""
_JUST_AFTER = 1e-4


class Breaks(NamedTuple):
    changes: int
    """The ladle changes that were looked at."""
    logged: int
    predicted: float

    @property
    def agree(self) -> bool:
        """Whether chance, or a factor of two, explains the difference."""
        low, high = sorted((self.logged, self.predicted))
        return high <= 2 * low + 3 * math.sqrt(low + 1)


def breaks(shop: Plan, found: Mapping[str, Times], runs: Sequence[Run]) -> Breaks | None:
    """Of the latest heats. None if no ladle change follows from a logged furnace start."""
    sizes = np.cumsum([len(run) for run in reversed(runs)])
    runs = [run[-_MOST_HEATS:] for run in runs[-int(np.searchsorted(sizes, _MOST_HEATS)) - 1 :]]
    routes = {id(pour.heat): _route(shop, found, pour.heat) for run in runs for pour in run}
    changes = [pair for run in runs for pair in pairwise(run) if len(routes[id(pair[1].heat)]) > 1]
    if len(changes) < 2:
        return None
    stops = np.array([pour.start - before.start - before.minutes for before, pour in changes]).round(6)
    logged = int((stops > np.median(stops) + max(_SHORTEST_BREAK, _UNUSUAL * _noise(stops))).sum())

    simulation = _simulation(shop, found, runs, routes)
    scenarios = min(_MOST_SCENARIOS, _HEATS_SIMULATED // len(routes))
    return Breaks(len(changes), logged, simulation.run("spread", scenarios=scenarios, seed=0, threads=1).breaks[0])


def _simulation(
    shop: Plan, found: Mapping[str, Times], runs: Sequence[Run], routes: Mapping[int, Sequence[Entry]]
) -> _core.Simulation:
    """`routes` has each heat's steps, by the heat's id.

    Each ladle change is a cast of its own, in which the casting in front starts as logged. The logged furnace starts
    have allowed for the log's delays, so a simulated delay must not be passed on as well.
    """
    placed, spreads, transport = _placed(shop, list(routes.values())), Spreads(shop), transport_of(shop)
    casting, casters, visits = shop.stages[-1], 1 + max(machine for machine, _ in placed.values()), []

    def step(machine: int, start: float, minutes: float) -> Visit:
        return Visit(machine, start, minutes, 0, 0, None, 0, math.inf, None, None, 0, minutes, started=False)

    def poured(pour: Pour, cast: int, setup: float | None) -> Visit:
        minutes = found[casting.name].standard(pour.heat.grade, 0)
        longest = minutes * (1 + casting.slower) + _SHORTEST_BREAK
        return step(casters + cast, pour.start, minutes)._replace(cast=cast, setup=setup, longest=longest)

    for cast, (before, pour) in enumerate(pair for run in runs for pair in zip([None, *run], run, strict=False)):
        visits += [poured(before, cast, 0)] if before else []
        route = routes[id(pour.heat)]
        for at, (entry, following) in enumerate(pairwise(route)):
            minutes = found[entry.stage].standard(pour.heat.grade, sum(e.stage == entry.stage for e in route[:at]))
            spread, recorded = spreads.for_core(entry.stage, 0)
            way = transport(entry.machine or entry.stage, following.machine or following.stage)
            visits.append(step(*placed[id(entry)], minutes)._replace(spread=spread, recorded=recorded, transport=way))
        visits.append(poured(pour, cast, None if before and len(route) > 1 else 0))
    return _core.Simulation(visits, spreads.ratios, [[]] * (casters + len(routes)), 0)


def _noise(stops: Floats) -> float:
    """Most ladle changes are no breaks, so their median distance from the usual shows how exactly they are logged."""
    return MAD_TO_DEVIATION * float(np.median(np.abs(stops - np.median(stops))))


def _route(shop: Plan, found: Mapping[str, Times], heat: Heat) -> list[Entry]:
    """A heat's steps from its furnace on. Without a logged furnace start there is only its casting."""
    *steps, casting = heat.entries
    steps = [
        entry for entry in steps if entry.stage in found and entry.start is not None and entry.stage != casting.stage
    ]
    furnace = furnace_of(shop.stages)
    return [*steps[next((at for at, entry in enumerate(steps) if entry.stage == furnace), len(steps)) :], casting]


def _placed(shop: Plan, routes: Sequence[Sequence[Entry]]) -> dict[int, tuple[int, float]]:
    """For each step before casting, by its id: the number of its machine and its planned start.

    Furnaces start as logged. Each furnace step has a machine to itself, so that none delays another.
    Refining starts as soon as it can, in the logged order on the logged machine.
    """
    numbers = {machine: number for number, machine in enumerate(stage_of_machine(shop))}
    machines, placed = {stage.name: stage.machines for stage in shop.stages}, dict[int, tuple[int, float]]()
    free, released = dict.fromkeys(numbers, -math.inf), dict.fromkeys(numbers, -math.inf)
    steps = [(entry, at, index) for index, route in enumerate(routes) for at, entry in enumerate(route[:-1])]
    for entry, at, index in sorted(steps, key=lambda step: (step[0].start or 0, *step[1:])):
        start = entry.start or 0
        if at == 0:
            placed[id(entry)] = len(numbers) + index, start
            continue
        machine = entry.machine or min(machines[entry.stage], key=free.__getitem__)
        free[machine] = entry.end or start
        released[machine] = max(placed[id(routes[index][at - 1])][1], released[machine]) + _JUST_AFTER
        placed[id(entry)] = numbers[machine], released[machine]
    return placed
