"""Everything that steers a solve, validated in one place."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from sccs_fast.model.arguments import RANGES, WHOLE_RANGES, require_choice, require_flags, require_numbers
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.moves import WINDOW
from sccs_fast.model.schedule import DEVIATION, GAMMA
from sccs_fast.model.values import resolution_fault

T = TypeVar("T")


def _genetic(default: T) -> T:
    """A setting that only the genetic solvers read."""
    return field(default=default, metadata={"genetic": True})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `solve`. docs/api.md describes each."""

    solver: str = "search"
    gamma: float = GAMMA
    deviation: float = DEVIATION
    seed: int = 0
    threads: int | None = None
    time_limit: float | None = None
    allow_delay: bool = False
    risk: float | None = None
    resolution: float | None = None
    population: int = _genetic(100)
    generations: int = _genetic(600)
    backend: str = _genetic("rust")
    pc1: float = _genetic(0.9)
    pc2: float = _genetic(0.3)
    pm1: float = _genetic(0.05)
    pm2: float = _genetic(0.04)
    m1: float = _genetic(0.5)
    m2: float = _genetic(0.75)
    pc_min: float = _genetic(0.1)
    pm_max: float = _genetic(0.5)
    selection: str = _genetic("roulette")
    move_casts: bool = False
    window: float = WINDOW
    evaluations: int | None = _genetic(None)

    def __post_init__(self) -> None:
        numbers = {name: value for name, value in vars(self).items() if name in RANGES | WHOLE_RANGES}
        require_numbers(**numbers)
        for name, value in numbers.items():  # NumPy's numbers become Python's, which JSON can hold
            if value is not None:
                object.__setattr__(self, name, int(value) if name in WHOLE_RANGES else float(value))
        if self.resolution is not None:
            if cause := resolution_fault(self.resolution):
                raise InputError(Fault("resolution", cause))
            object.__setattr__(self, "resolution", float(self.resolution))
        require_choice("backend", self.backend, ("rust", "python"))
        require_choice("selection", self.selection, ("roulette", "rank"))
        require_flags(allow_delay=self.allow_delay, move_casts=self.move_casts)

    @property
    def budget(self) -> int:
        """The chromosomes that a genetic solver may score. Each generation counts whole, and so does the first."""
        return self.evaluations or self.population * (self.generations + 1)

    @property
    def last_generation(self) -> int:
        return self.budget // self.population - 1

    def to_dict(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in LATER_SETTINGS or value != LATER_SETTINGS[name]
        }


SETTING_NAMES = tuple(setting.name for setting in fields(Settings))
LATER_SETTINGS = {
    name: getattr(Settings, name) for name in ("risk", "selection", "resolution", "move_casts", "window", "evaluations")
}
"""The settings that results and a sweep's keys leave out at these defaults, so that stored keys stay valid."""
GENETIC_SETTINGS = tuple(setting.name for setting in fields(Settings) if setting.metadata.get("genetic"))


def make_settings(**values: Any) -> Settings:
    for name in values:
        require_choice("setting", name, SETTING_NAMES)
    return Settings(**values)
