"""Standard times, spreads, transport and the setup. Each rests on medians and quantiles, which bad rows cannot move."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from sccs_fast.io.account import Corrections
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.model import limits
from sccs_fast.model.castings import FOLLOWS_ON
from sccs_fast.model.parts import Charge, Step, Transport

ENOUGH = 10
"""A grade needs so many steps on a stage to get its own standard time there."""
_FAR = 4
"""A time is taken for a bad row if its logarithm is off by more than so many standard deviations."""
_NARROWEST = 0.06
MAD_TO_DEVIATION = 1.4826
_FASTEST = 5
"""The percentile that stands for the shortest that can be done."""
_SHORTEST = 0.1
_FEWEST_GAPS = 3
_LONGEST_GAP = 12 * 60

Floats = NDArray[np.float64]
Kind = tuple[str | None, int]
"""A grade, and which visit to the stage it is."""
Sample = tuple[Heat, Entry, Kind]


class Times(NamedTuple):
    """What the log says of one stage."""

    minutes: float
    by_kind: dict[Kind, float]
    lengths: Floats
    ratios: Floats
    """For each step that was used, its real time over its standard time."""

    def kind(self, grade: str | None, visit: int) -> Kind:
        """Grades with too few steps are pooled."""
        return (grade, visit) if (grade, visit) in self.by_kind else (None, visit)

    def standard(self, grade: str | None, visit: int) -> float:
        return self.by_kind.get(self.kind(grade, visit)) or self.minutes

    @property
    def spread(self) -> float:
        return float(self.ratios.std(ddof=1)) if len(self.ratios) > 1 else 0


def tenths(minutes: SupportsFloat) -> float:
    """The first rounding keeps the order of a log's rows from deciding a tie."""
    return round(round(float(minutes), 6), 1)


def by_stage(log: Log) -> dict[str, list[Sample]]:
    found = defaultdict(list)
    for heat in log.heats:
        stages = [entry.stage for entry in heat.entries]
        for at, entry in enumerate(heat.entries):
            if entry.length and _SHORTEST < entry.length < limits.DURATION:
                found[entry.stage].append((heat, entry, (heat.grade, stages[:at].count(entry.stage))))
            else:
                log.corrections.add(
                    "Steps without a start and a later end were left out", entry.row.number, heat.name, entry.stage
                )
    return found


def stage_times(own: list[Sample], corrections: Corrections, *, is_casting: bool) -> tuple[Times, list[Entry]]:
    """Also returns the steps that were used. A refining standard is a mean, and a casting standard a median."""
    lengths = np.array([entry.length for _, entry, _ in own])
    groups = _groups([kind for _, _, kind in own])
    centres = np.empty(len(own))
    for members in groups.values():
        centres[members] = np.median(lengths[members])
    errors = np.log(lengths / centres)
    kept = np.abs(errors) <= _FAR * max(_NARROWEST, MAD_TO_DEVIATION * float(np.median(np.abs(errors))))
    for heat, entry, _ in (own[index] for index in np.flatnonzero(~kept)):
        kind = "Steps far from their stage's usual time were left out"
        corrections.add(kind, entry.row.number, heat.name, f"{entry.stage}: {entry.length:.1f} min")

    def standard(values: Floats) -> float:
        return tenths(np.median(values) if is_casting else values.mean())

    first = kept & np.array([visit == 0 for _, _, (_, visit) in own])
    minutes, by_kind = standard(lengths[first if first.any() else kept]), {}
    for key, members in groups.items():
        values = lengths[members][kept[members]]
        by_kind[key] = centres[members] = standard(values) if len(values) and key != (None, 0) else minutes
    used = [entry for (_, entry, _), keep in zip(own, kept.tolist(), strict=True) if keep]
    return Times(minutes, by_kind, lengths[kept], (lengths / centres)[kept]), used


def _groups(kinds: list[Kind]) -> dict[Kind, list[int]]:
    """Grades with too few steps are pooled, under no grade."""
    counts, groups = Counter(kinds), defaultdict(list)
    for index, kind in enumerate(kinds):
        groups[kind if counts[kind] >= ENOUGH else (None, kind[1])].append(index)
    return groups


def casting_range(ratios: Floats) -> tuple[float, float]:
    """The casting stage's `slower` and `faster`."""
    low, high = np.percentile(ratios, [_FASTEST, 100 - _FASTEST])
    return round(float(np.clip(high - 1, 0, 1)), 2), round(float(np.clip(1 - low, 0, 0.9)), 2)


def grades(heats: Sequence[Heat], times: dict[str, Times], casting: str) -> list[Charge]:
    """Each grade with the route that most of its heats took. Those that were cast count first."""
    routes: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for (grade, *route), count in Counter((heat.grade, *[e.stage for e in heat.entries]) for heat in heats).items():
        before = [stage for stage in route if stage and stage != casting and stage in times][
            : limits.STEPS_PER_CHARGE - 1
        ]
        if grade:
            routes[grade][*before, casting] += count * (len(heats) if casting in route else 1)

    usual = {grade: max(sorted(counts), key=counts.__getitem__) for grade, counts in sorted(routes.items())}
    return [
        Charge(
            grade,
            [Step(stage, times[stage].standard(grade, route[:at].count(stage))) for at, stage in enumerate(route)],
        )
        for grade, route in usual.items()
    ]


def transport(heats: Sequence[Heat], used: set[int], stages: list[str]) -> list[Transport]:
    """The shortest usual gap between two stages. `used` has the ids of the steps whose times are sound."""
    gaps = defaultdict(list)
    for heat in heats:
        for before, after in pairwise(heat.entries):
            if id(before) in used and id(after) in used and before.end is not None and after.start is not None:
                gaps[before.stage, after.stage].append(after.start - before.end)
    found = []
    for (source, target), values in sorted(gaps.items(), key=lambda pair: tuple(map(stages.index, pair[0]))):
        if sound := [gap for gap in values if 0 <= gap < _LONGEST_GAP]:
            found.append(Transport(source, target, tenths(np.percentile(sound, _FASTEST))))
    return [link for link in found if link.source != stages[-1]]


def stops(heats: Sequence[Heat], casting: str, usual: float) -> list[float]:
    """The minutes for which a caster stood between two casts."""
    pours = defaultdict(list)
    for heat in heats:
        for entry in heat.entries:
            if entry.stage == casting and entry.machine and entry.start is not None:
                sound = entry.length and entry.length < 3 * usual
                pours[entry.machine].append((entry.start, entry.end if sound else None, heat.cast or ""))
    found = []
    for own in pours.values():
        for (_, end, cast), (start, _, other) in pairwise(sorted(own, key=lambda pour: pour[0])):
            if end is not None and start - end > FOLLOWS_ON * usual and (cast != other or not cast):
                found.append(start - end)
    return found


def setup(gaps: Sequence[float], usual: float, *, labelled: bool) -> float:
    """The setup is one of the shorter stops. A stop that may be only a heat that the log lacks counts last."""
    longer = [gap for gap in gaps if gap > (1 + FOLLOWS_ON / 2) * usual]
    gaps = longer if not labelled and len(longer) >= _FEWEST_GAPS else gaps
    return min(round(float(np.percentile(gaps, 2 * _FASTEST))), limits.DURATION) if gaps else 0
