"""Whether a plant's heat numbers name the machines of a stage."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

from sccs_fast.io.tables.logs.heats import Heat

_FEWEST_HEATS = 20
_AGREEMENT = 0.97
"""A log has a few wrong rows, so a number need not name the machine in every one."""
_ALTERNATION = 0.2
"""The machine must change between this share of successive heats. Otherwise a date in the numbers could seem to name
it, as when one furnace takes over from another."""


def names_the_machine(heats: Iterable[Heat], stage: str) -> bool:
    """Whether one character of the heat numbers, counted from either end, tells a heat's first machine there."""
    firsts = ((heat.name, next((e for e in heat.entries if e.stage == stage), None)) for heat in heats)
    timed = sorted(
        (entry.start or 0, name, entry.machine) for name, entry in firsts if name and entry and entry.machine
    )
    machines = [machine for _, _, machine in timed]
    if len(timed) < _FEWEST_HEATS or sum(a != b for a, b in pairwise(machines)) < _ALTERNATION * len(timed):
        return False
    longest = max(len(name) for _, name, _ in timed)
    for at in range(-longest, longest):
        by_character = defaultdict[str, Counter[str]](Counter)
        for _, name, machine in timed:
            by_character[name[at:][:1] if at >= -len(name) else ""][machine] += 1
        # A counter's last digit has more values than there are machines, though they may take turns with it.
        usual = sorted(by_character.values(), key=Counter.total, reverse=True)[: len(set(machines))]
        if sum(max(counts.values()) for counts in usual) >= _AGREEMENT * len(timed):
            return True
    return False
