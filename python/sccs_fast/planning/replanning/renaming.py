"""Other names for the heats and casts of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from sccs_fast.model.schedule import Schedule

T = TypeVar("T")
_PARTS, _NAMES = ("operations", "delays", "moves", "concessions", "pins"), ("rerouted", "displaced", "kept")


@dataclass(frozen=True)
class Renaming:
    heats: Mapping[str, str] = field(default_factory=dict)
    casts: Mapping[str, str] = field(default_factory=dict)

    def of(self, item: T) -> T:
        """A copy of anything that has a `charge` or a `cast`."""
        tables = {"charge": self.heats, "cast": self.casts}
        names = {key: table[name] for key, table in tables.items() if (name := getattr(item, key, "")) in table}
        return replace(item, **names) if names else item  # type: ignore[type-var]

    def schedule(self, schedule: Schedule) -> Schedule:
        if not (self.heats or self.casts):
            return schedule
        parts = {key: list(map(self.of, getattr(schedule, key))) for key in _PARTS}
        names = {key: [self.heats.get(name, name) for name in getattr(schedule, key)] for key in _NAMES}
        return replace(schedule, **parts, **names)  # type: ignore[arg-type]
