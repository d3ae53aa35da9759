"""Everything that steers a solve, validated in one place."""

from dataclasses import dataclass, fields
from typing import Any

from sccs_fast import limits
from sccs_fast.errors import Fault, InputError, shown, unknown
from sccs_fast.schedule import DEVIATION, GAMMA
from sccs_fast.validate import number_fault

_RANGES: dict[str, tuple[float, float]] = {
    "gamma": (0, limits.GAMMA),
    "deviation": (0, 1),
    "time_limit": (0.001, limits.TIME_LIMIT),
    "move_cost": (0, limits.DURATION),
    **dict.fromkeys(["pc1", "pc2", "pm1", "pm2", "m1", "m2", "pc_min", "pm_max"], (0, 1)),
}
_WHOLE_RANGES = {
    "seed": (0, limits.SEED),
    "threads": (1, limits.THREADS),
    "workers": (1, limits.THREADS),
    "population": (2, limits.POPULATION),
    "generations": (0, limits.GENERATIONS),
    "scenarios": (1, limits.SCENARIOS),
    "seeds": (1, limits.SWEEP_RUNS),
    "charges": (1, limits.CHARGES),
    "casts": (1, limits.CHARGES),
}
_OPTIONAL = {"threads", "workers", "time_limit", "casts"}


def require_numbers(**values: Any) -> None:
    """Raise unless each named option is a number in its range."""
    faults = []
    for name, value in values.items():
        whole = name in _WHOLE_RANGES
        low, high = _WHOLE_RANGES[name] if whole else _RANGES[name]
        if value is None and name in _OPTIONAL:
            continue
        if cause := number_fault(value, low, high, whole=whole):
            faults.append(Fault(name, cause))
    if faults:
        raise InputError(*faults)


def require_type(name: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(f"sccs_fast.{kind.__name__}" for kind in kinds)
        raise InputError(f"{name} must be a {wanted}, not {shown(value)}")


def require_choice(kind: str, value: object, choices: Any) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(unknown(kind, value, choices))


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
    population: int = 100
    generations: int = 600
    backend: str = "rust"
    pc1: float = 0.9
    pc2: float = 0.3
    pm1: float = 0.05
    pm2: float = 0.04
    m1: float = 0.5
    m2: float = 0.75
    pc_min: float = 0.1
    pm_max: float = 0.5

    def __post_init__(self) -> None:
        numbers = {name: value for name, value in vars(self).items() if name in _RANGES | _WHOLE_RANGES}
        require_numbers(**numbers)
        for name, value in numbers.items():  # NumPy's numbers become Python's, which JSON can hold
            if value is not None:
                object.__setattr__(self, name, int(value) if name in _WHOLE_RANGES else float(value))
        require_choice("backend", self.backend, ("rust", "python"))
        if not isinstance(self.allow_delay, bool):
            raise InputError(f"allow_delay is true or false, not {shown(self.allow_delay)}")


SETTING_NAMES = tuple(field.name for field in fields(Settings))
GENETIC_SETTINGS = SETTING_NAMES[SETTING_NAMES.index("population") :]


def make_settings(**values: Any) -> Settings:
    for name in values:
        require_choice("setting", name, SETTING_NAMES)
    return Settings(**values)
