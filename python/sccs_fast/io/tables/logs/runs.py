"""Orders heats into casts. A plant's own times break its rules, so casts are the runs that each caster really has."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from sccs_fast.io.account import Corrections
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.model.castings import FOLLOWS_ON, in_cast
from sccs_fast.model.clock import figure
from sccs_fast.model.parts import Stage

UNTIMED = "Steps with no usable start and end got their stage's usual minutes"
UNCAST = "Heats that never reach a caster were left out"
CAST_TWICE = "Second castings of a heat were left out"
_EXACT = 1e-6


@dataclass
class Run:
    name: str
    caster: str
    heats: list[Heat]

    @property
    def start(self) -> float:
        return pour(self.heats[0]).start or 0

    @property
    def end(self) -> float:
        """When the run ends, at the plant's own times."""
        return _end(self.heats[-1])


def pour(heat: Heat) -> Entry:
    return heat.entries[-1]


def _end(heat: Heat) -> float:
    return (pour(heat).start or 0) + (pour(heat).length or 0)


def cast_heats(log: Log, casting: Stage) -> list[Heat]:
    """The heats that reach a caster, each with its casting last, and timed."""
    kept = []
    for heat in log.heats:
        pours = [entry for entry in heat.entries if entry.stage == casting.name and entry.start is not None]
        if not pours:
            log.corrections.add(UNCAST, heat.row.number, heat.name)
            continue
        for entry in pours[1:]:
            log.corrections.add(CAST_TWICE, entry.row.number, heat.name)
        heat.entries = [*(entry for entry in heat.entries if entry.stage != casting.name), pours[0]]
        kept.append(heat)
    usual = median([length for heat in kept if (length := pour(heat).length)] or [casting.minutes or 0])
    for heat in kept:
        if not pour(heat).length and usual:
            pour(heat).end_at((pour(heat).start or 0) + usual)
            log.corrections.add(UNTIMED, pour(heat).row.number, heat.name, f"{casting.name}: {figure(usual)} min")
    return sorted(kept, key=lambda heat: (pour(heat).start, heat.name or ""))


def runs_of(log: Log, casting: Stage, setup: float) -> list[Run]:
    """The casters' runs in order of start. Every heat in them has a name and a caster afterward."""
    heats = cast_heats(log, casting)
    if not heats:
        return []
    _check_labels(log, heats)
    small = FOLLOWS_ON * median(pour(heat).length or 0 for heat in heats)
    by_caster = _by_caster(heats, casting, log.corrections)
    runs = [run for caster, own in by_caster.items() for run in _split(caster, own, small, setup, log.corrections)]
    runs.sort(key=lambda run: (run.start, run.caster))
    used: Counter[str] = Counter()
    for run in runs:
        label = run.heats[0].cast
        used[label or run.caster] += 1
        count = used[label or run.caster]
        run.name = f"{run.caster}-{count}" if not label else label if count == 1 else f"{label} ({count})"
        if not label:
            log.corrections.add(
                "Casts were inferred from the stops on each caster",
                run.heats[0].row.number,
                run.heats[0].name,
                run.name,
            )
        for position, heat in enumerate(run.heats, 1):
            if heat.name is None:
                heat.name = in_cast(run.name, position)
                log.corrections.add("Heats with no number were named by cast and position", heat.row.number, heat.name)
    return runs


def _check_labels(log: Log, heats: list[Heat]) -> None:
    """A cast is on one caster at one time. Numbers that come again and again count something else."""
    own = sorted((heat for heat in heats if heat.cast), key=lambda heat: pour(heat).machine or "")
    returns = 1 + sum(a.cast != b.cast for a, b in pairwise(own))
    if own and returns > max(2 * len({heat.cast for heat in own}), len(own) / 2):
        log.sheet.explain(
            log.layout.fields["cast"], "its values recur on all casters, so it names no casts", noted=True
        )
        for heat in heats:
            heat.cast = None


def _by_caster(heats: list[Heat], casting: Stage, corrections: Corrections) -> dict[str, list[Heat]]:
    by_caster: dict[str, list[Heat]] = defaultdict(list)
    of_cast = {heat.cast: pour(heat).machine for heat in heats if heat.cast and pour(heat).machine}
    for heat in heats:
        if caster := pour(heat).machine:
            by_caster[caster].append(heat)

    def misfit(heat: Heat, caster: str) -> tuple[int, float]:
        """How much it would overlap others there, and how far it is from the one before."""
        start, end, near = pour(heat).start or 0, _end(heat), by_caster[caster]
        overlap = sum(max(0, min(end, _end(other)) - max(start, pour(other).start or 0)) for other in near)
        return round(4 * overlap / max(end - start, 1)), min((abs(start - _end(other)) for other in near), default=1e9)

    for heat in (heat for heat in heats if not pour(heat).machine):
        caster = of_cast.get(heat.cast or "") or min(casting.machines, key=lambda caster: misfit(heat, caster))
        if heat.cast not in of_cast and len(casting.machines) > 1:
            corrections.add("Heats with no caster went to one that was free", heat.row.number, heat.name, caster)
        pour(heat).machine = caster
        by_caster[caster].append(heat)
    return {caster: sorted(own, key=lambda heat: pour(heat).start or 0) for caster, own in by_caster.items() if own}


def _split(caster: str, heats: list[Heat], small: float, setup: float, corrections: Corrections) -> Iterator[Run]:
    run = Run("", caster, heats[:1])
    for before, heat in pairwise(heats):
        gap, same = (pour(heat).start or 0) - _end(before), heat.cast == before.cast or not heat.cast
        detail = f"{figure(abs(gap))} min {'after' if gap >= 0 else 'before'} the end of the heat before"
        about = pour(heat).row.number, heat.name, detail
        if gap > small or (not same and 0 < setup <= gap):
            if same and heat.cast:
                corrections.add("Casts were split at a long stop", *about)
            yield run
            run = Run("", caster, [])
        elif not same and before.cast:
            corrections.add("Casts that follow on without a stop were joined", *about)
        elif gap < -small:
            corrections.add("Heats that share a caster for long were put one after the other", *about, -gap)
        elif abs(gap) > _EXACT:
            corrections.add("Heats were made to last until the next one opens", *about, abs(gap))
        run.heats.append(heat)
    yield run
