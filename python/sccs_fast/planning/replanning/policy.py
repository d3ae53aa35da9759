"""What a replan takes silence to mean, and what it may concede."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self, get_args

from sccs_fast.engine.reschedule import Pace
from sccs_fast.model.arguments import require_numbers
from sccs_fast.model.errors import Fault, InputError, shown, unknown
from sccs_fast.model.schedule import Kind

MOVE_COST = 1.0
REMEDY_FOR: dict[Kind, Kind] = {"passage": "wait", "ladle": "break"}
"""The kinds of concession that are no remedies, each with the remedy that allows it."""
REMEDIES: tuple[Kind, ...] = tuple(kind for kind in get_args(Kind) if kind not in REMEDY_FOR)
RESCUE: tuple[Kind, ...] = tuple(kind for kind in REMEDIES if kind not in ("swap", "caster"))
"""The remedies that keep every heat in its turn and on its caster."""


def remedies_of(allow: str | Iterable[str]) -> tuple[Kind, ...]:
    """The remedies that a user has listed, in their order. A text has commas between them."""
    if not isinstance(allow, Iterable) or isinstance(allow, bytes):
        raise InputError(Fault("allow", f"it must be a list of remedies, or all, not {shown(allow)}"))
    names = allow.replace(",", " ").split() if isinstance(allow, str) else list(allow)
    names = [name.strip().casefold() if isinstance(name, str) else name for name in names]
    if odd := [name for name in names if name not in ("all", *REMEDIES)]:
        raise InputError(*(Fault("allow", unknown("remedy", name, ("all", *REMEDIES))) for name in odd))
    return tuple(kind for kind in REMEDIES if kind in names or "all" in names)


def require_live_risk(live_risk: float | None, *, live: bool) -> None:
    if live_risk is not None:
        require_numbers(live_risk=live_risk)
        if not live:
            raise InputError("live_risk (--live-risk) is for a replan with live=True (--live)")


@dataclass(frozen=True, kw_only=True)
class Policy:
    assumes_starts: bool
    """Whether a step with no report is taken to have started on time. In a live log it has not started."""
    follows_plant: bool
    """Whether facts outrank the plan. Otherwise a report that contradicts the plan is an error."""
    remedies: tuple[Kind, ...]
    """The kinds of concession that a new schedule may have more of than the last one."""
    is_listed: bool
    """Whether the user has listed the remedies. Otherwise they follow from the other options."""
    has_all_facts: bool
    """Whether the reports are all that is known. Otherwise they add to those that the last schedule carries."""
    move_cost: float
    freeze: float
    live_risk: float | None

    @classmethod
    def of(
        cls,
        *,
        rescue: bool,
        live: bool,
        allow_delay: bool = False,
        allow: str | Iterable[str] | None = None,
        whole_log: bool = False,
        move_cost: float = MOVE_COST,
        freeze: float = 0,
        live_risk: float | None = None,
    ) -> Self:
        """The policy for the options of `replan`."""
        implied = RESCUE if rescue else ("buffer", *["casting"] * live)
        names = *(implied if allow is None else remedies_of(allow)), *["postponement"] * allow_delay
        return cls(
            assumes_starts=not live,
            # A plant may or may not follow a swap or a change of caster, so its reports must decide.
            follows_plant=rescue or "swap" in names or "caster" in names,
            remedies=remedies_of(names),
            is_listed=allow is not None,
            has_all_facts=whole_log,
            move_cost=float(move_cost),
            freeze=float(freeze),
            live_risk=live_risk,
        )

    def allowing(self, more: Iterable[Kind]) -> Self:
        return replace(self, remedies=remedies_of([*self.remedies, *more]))

    @property
    def never_refuses(self) -> bool:
        """With these remedies a replan may also lift a pin, and so always has a schedule."""
        return {"buffer", "postponement", "wait", "break"} <= set(self.remedies)

    @property
    def slows_ahead(self) -> bool:
        """Casters are slowed ahead of a ladle that may be late only if the log shows where every ladle is."""
        return not self.assumes_starts

    @property
    def pace(self) -> Pace:
        return "punctual" if self.slows_ahead else "steady" if self.never_refuses else "standard"

    def as_options(self) -> dict[str, object]:
        """The options of `replan` that a result lists among its settings."""
        chosen = {
            "rescue": self.follows_plant if self.is_listed else self.never_refuses,
            "live": not self.assumes_starts,
            "freeze": self.freeze,
            "whole_log": self.has_all_facts,
            "live_risk": self.live_risk,
        }
        listed = {"allow": list(self.remedies)} if self.is_listed else {}
        return {"move_cost": self.move_cost, **{name: value for name, value in chosen.items() if value}, **listed}
