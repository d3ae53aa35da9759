"""A solver that a user has written: a function of a decoder and a random generator."""

import sys
from collections.abc import Callable
from functools import partial
from importlib import invalidate_caches
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from sccs_fast.engine.solvers import SOLVERS
from sccs_fast.model.arguments import require_choice
from sccs_fast.model.errors import Fault, InputError, shown

Function = Callable[[Any, Any], object]


class Named(NamedTuple):
    name: str
    function: Function | None = None
    """None for one of our own solvers."""


def named(solver: object, folder: Path | None = None) -> Named:
    """A solver from our name for it, a function, or `module:function`. That module may also lie in the `folder`."""
    if isinstance(solver, str) and ":" in solver:
        return _callable(solver, _imported(solver, folder))
    if callable(solver):
        inner = solver.func if isinstance(solver, partial) else solver
        name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        return _callable(f"{name} (own)" if name in SOLVERS else name, solver)
    require_choice("solver", solver, SOLVERS)
    return Named(str(solver))


def _imported(name: str, folder: Path | None) -> object:
    if folder and str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    invalidate_caches()
    try:
        return resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(Fault(f"solver {name}", f"it cannot be imported: {type(error).__name__}: {error}")) from None


def _callable(name: str, function: object) -> Named:
    if not callable(function):
        raise InputError(Fault(f"solver {name}", f"expected a function, not {shown(function)}"))
    try:
        signature(function).bind("decoder", "rng")
    except TypeError as error:
        raise InputError(Fault(f"solver {name}", f"it must take a decoder and a random generator: {error}")) from None
    except ValueError:  # A compiled function may have no signature.
        pass
    return Named(name, function)
