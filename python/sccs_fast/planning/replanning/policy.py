"""What a replan takes silence to mean, and what it may concede."""

from dataclasses import dataclass, replace
from typing import Self, get_args

from sccs_fast.engine.reschedule import Pace
from sccs_fast.model.schedule import Kind

MOVE_COST = 1.0
_EVERY_KIND: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True, kw_only=True)
class Policy:
    assumes_starts: bool
    """Whether a step with no report is taken to have started on time. In a live log it has not started."""
    follows_plant: bool
    """Whether facts outrank the plan. Otherwise a report that contradicts the plan is an error."""
    concessions: tuple[Kind, ...]
    """The kinds that a new schedule may have more of than the last one, beyond buffers."""
    has_all_facts: bool
    """Whether the reports are all that is known. Otherwise they add to those that the last schedule carries."""
    move_cost: float
    freeze: float

    @classmethod
    def of(
        cls,
        *,
        rescue: bool,
        live: bool,
        allow_delay: bool = False,
        whole_log: bool = False,
        move_cost: float = MOVE_COST,
        freeze: float = 0,
    ) -> Self:
        """The policy for the options of `replan`."""
        allowed = {"casting": live, "postponement": allow_delay}
        return cls(
            assumes_starts=not live,
            follows_plant=rescue,
            concessions=tuple(kind for kind in _EVERY_KIND if rescue or allowed.get(kind)),
            has_all_facts=whole_log,
            move_cost=float(move_cost),
            freeze=float(freeze),
        )

    def conceding_anything(self) -> Self:
        return replace(self, concessions=_EVERY_KIND)

    @property
    def never_refuses(self) -> bool:
        """A replan that may break a cast may also lift a pin, and so always has a schedule."""
        return "break" in self.concessions

    @property
    def slows_ahead(self) -> bool:
        """Casters are slowed ahead of a ladle that may be late only if the log shows where every ladle is."""
        return not self.assumes_starts

    @property
    def pace(self) -> Pace:
        return "punctual" if self.slows_ahead else "steady" if self.never_refuses else "standard"

    def as_options(self) -> dict[str, float]:
        """The options of `replan` that a result lists among its settings."""
        chosen = {"rescue": self.never_refuses, "live": not self.assumes_starts, "freeze": self.freeze}
        chosen["whole_log"] = self.has_all_facts
        return {"move_cost": self.move_cost} | {name: value for name, value in chosen.items() if value}
