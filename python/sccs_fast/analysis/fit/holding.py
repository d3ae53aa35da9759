"""Finds the stages that hold early heats, and replaces their stays by their treatments."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from sccs_fast.analysis.fit import censored
from sccs_fast.analysis.fit.holding_signs import is_held
from sccs_fast.analysis.fit.ladle_changes import Run
from sccs_fast.analysis.fit.times import Floats, Kind, Times, tenths
from sccs_fast.model.parts import Stage

_SHORT_RUN = 4
"""A run of fewer castings does not show its own pace."""
_MOST_STEPS, _MOST_OF_A_GRADE = 3000, 60
"""A stage is fitted to about so many of its latest steps, but to at least so many of each grade."""
_RUNS_FOR_SIGNS = 500
_FEWEST = 10
_LEAST_HELD = 0.15


class Holding(NamedTuple):
    spread: float
    """Of the treatment."""
    held: float
    """The share of the heats that were held."""
    stay: float
    """The mean of the plain stays."""


class _Step(NamedTuple):
    minutes: float
    margin: float
    approach: float


def treatments(
    stages: Sequence[Stage], found: Mapping[str, Times], runs: Sequence[Run], used: set[int]
) -> Iterator[tuple[str, Times, Holding]]:
    """For each of these refining stages that holds heats, its times without the holding.

    `found` ends with the casting stage, and `used` has the ids of the steps whose times are sound.
    """
    casting = list(found.values())[-1]
    latest = _steps(runs[-_RUNS_FOR_SIGNS:], found, used)
    for stage in (stage for stage in stages if stage.name in latest):
        last = {
            kind: own for kind, each in latest[stage.name].items() if (own := [s for s in each if s.margin == s.margin])
        }
        if sum(map(len, last.values())) < _FEWEST or not (stage.holds or _shows_holding(last, casting.minutes)):
            continue
        steps = latest[stage.name]
        if len(runs) > _RUNS_FOR_SIGNS and any(
            len(steps.get(k, ())) < _MOST_OF_A_GRADE for k in found[stage.name].by_kind
        ):
            steps = _steps(runs, found, used)[stage.name]
        times, holding = _fitted(found[stage.name], steps)
        if holding.held >= _LEAST_HELD:
            yield stage.name, times, holding


def _steps(runs: Sequence[Run], found: Mapping[str, Times], used: set[int]) -> dict[str, dict[Kind, list[_Step]]]:
    """The steps of the heats that follow another on their caster, by stage and grade. Only the last has a margin."""
    casting = list(found.values())[-1]
    steps: dict[str, dict[Kind, list[_Step]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        standards = [casting.standard(pour.heat.grade, 0) for pour in run]
        ratios = (pour.minutes / standard for pour, standard in zip(run, standards, strict=True))
        pace = median(ratios) if len(run) >= _SHORT_RUN else 1
        for (before, pour), standard in zip(pairwise(run), standards, strict=False):
            entries = pour.heat.entries[:-1]
            for at, entry in enumerate(entries):
                if id(entry) in used and entry.length and entry.start is not None:
                    is_last, began = at == len(entries) - 1, entries[at - 1].start if at else None
                    margin = before.start + pace * standard - entry.start - entry.length if is_last else math.nan
                    visit = sum(other.stage == entry.stage for other in entries[:at])
                    step = _Step(entry.length, margin, math.nan if began is None else entry.start - began)
                    steps[entry.stage][found[entry.stage].kind(pour.heat.grade, visit)].append(step)
    return steps


def _shows_holding(last: Mapping[Kind, Sequence[_Step]], casting: float) -> bool:
    groups = [np.array(own) for own in last.values()]
    usual = np.median(np.concatenate([group[:, 0] for group in groups]))
    stays = np.concatenate([group[:, 0] * usual / np.median(group[:, 0]) for group in groups])
    approaches = np.concatenate([_centred(group[:, 2]) for group in groups])
    margins = np.concatenate([group[:, 1] for group in groups])
    return is_held(stays.round(6), margins.round(6), approaches.round(6), casting)


def _centred(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    return values - np.median(known) if len(known) else values


def _fitted(times: Times, steps: Mapping[Kind, Sequence[_Step]]) -> tuple[Times, Holding]:
    share = min(1, _MOST_STEPS / sum(map(len, steps.values())))
    kinds = sorted(steps, key=str)
    own = [steps[kind][-max(_MOST_OF_A_GRADE, round(share * len(steps[kind]))) :] for kind in kinds]
    table = np.concatenate(own).round(6)
    fit = censored.treatment(censored.Stays(table[:, 0], table[:, 1], np.repeat(range(len(own)), list(map(len, own)))))
    means = dict(zip(kinds, fit.minutes.tolist(), strict=True))
    first = [kind for kind in kinds if not kind[1]] or kinds
    minutes = tenths(np.average([means[kind] for kind in first], weights=[len(steps[kind]) for kind in first]))
    by_kind = {
        kind: minutes if kind == (None, 0) else tenths(means.get(kind, stay * minutes / times.minutes))
        for kind, stay in times.by_kind.items()
    }
    return times._replace(minutes=minutes, by_kind=by_kind), Holding(fit.spread, fit.held, times.minutes)
