"""What the shop has been advised, and what a dispatcher has rejected."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from sccs_fast.model.schedule import Kind, StepKey


@dataclass(frozen=True)
class Told:
    machines: Mapping[StepKey, str] = field(default_factory=dict)
    """The machines that the shop expects. A step leaves its own only for a clear gain."""
    slowest: Collection[str] = ()
    """The heats that are to be cast as slowly as they can be."""
    in_turn: Collection[str] = ()
    """The heats that no further swap may move."""
    barred_machines: Collection[tuple[StepKey, str]] = ()
    barred: Collection[tuple[Kind, str]] = ()
    """The remedies that must not be used on a heat, each with that heat."""

    def barred_from(self, remedy: Kind) -> set[str]:
        return {heat for kind, heat in self.barred if kind == remedy}
