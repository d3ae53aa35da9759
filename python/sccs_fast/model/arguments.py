"""Checks of the arguments that the public functions take."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError, shown, unknown
from sccs_fast.model.values import number_fault

RANGES: dict[str, tuple[float, float]] = {
    "gamma": (0, limits.GAMMA),
    "deviation": (0, 1),
    "risk": (1e-5, 1),
    "live_risk": (1e-5, 1),
    "time_limit": (0.001, limits.TIME_LIMIT),
    "move_cost": (0, limits.DURATION),
    "window": (0, limits.HORIZON),
    "freeze": (0, limits.DURATION),
    **dict.fromkeys(["pc1", "pc2", "pm1", "pm2", "m1", "m2", "pc_min", "pm_max"], (0, 1)),
}
WHOLE_RANGES = {
    "seed": (0, limits.SEED),
    "threads": (1, limits.THREADS),
    "workers": (1, limits.THREADS),
    "population": (2, limits.POPULATION),
    "generations": (0, limits.GENERATIONS),
    "evaluations": (1, limits.EVALUATIONS),
    "scenarios": (1, limits.SCENARIOS),
    "seeds": (1, limits.SWEEP_RUNS),
    "charges": (1, limits.CHARGES),
    "casts": (1, limits.CHARGES),
}
_OPTIONAL = {"risk", "threads", "workers", "time_limit", "casts", "evaluations"}


def require_numbers(**values: Any) -> None:
    """Raise unless each named option is a number in its range."""
    faults = []
    for name, value in values.items():
        whole = name in WHOLE_RANGES
        low, high = WHOLE_RANGES[name] if whole else RANGES[name]
        if value is None and name in _OPTIONAL:
            continue
        if cause := number_fault(value, low, high, whole=whole):
            faults.append(Fault(name, cause))
    if faults:
        raise InputError(*faults)


def require_flags(**values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} is true or false, not {shown(value)}")


def require_type(name: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(f"sccs_fast.{kind.__name__}" for kind in kinds)
        raise InputError(f"{name} must be a {wanted}, not {shown(value)}")


def require_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {shown(path)}")
    return Path(path)


def require_callback(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function, not {shown(value)}")


def require_choice(kind: str, value: object, choices: Any) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(unknown(kind, value, choices))


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
