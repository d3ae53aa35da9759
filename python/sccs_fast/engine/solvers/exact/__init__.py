"""The exact solver: OR-Tools CP-SAT, an optional extra."""

from sccs_fast.model.errors import InputError

try:
    from sccs_fast.engine.solvers.exact.run import move_casts, run
except ModuleNotFoundError as error:
    if not (error.name or "").startswith("ortools"):
        raise
    raise InputError(
        'the exact solver needs OR-Tools: pip install ortools (or pip install ".[exact]" in a clone)'
    ) from None

__all__ = ["move_casts", "run"]
