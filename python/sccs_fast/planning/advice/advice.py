"""One piece of advice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

from sccs_fast.model.clock import Time
from sccs_fast.model.phrase import Phrase, renamed
from sccs_fast.model.schedule import StepKey

AdviceKind = Literal[
    "start", "machine", "slower", "faster", "postponement", "swap", "caster", "gap", "break",
    "offer", "warning", "wait", "passage", "ladle", "blocked", "countermand",
]  # fmt: skip
"""Those of the first line are orders. An offer is one only once it is accepted, and the others are news."""

CAN_BE_REJECTED: tuple[AdviceKind, ...] = (
    *("start", "machine", "slower", "faster", "postponement", "swap", "caster", "gap", "offer"),
)


@dataclass(frozen=True, kw_only=True)
class Advice:
    kind: AdviceKind
    machine: str
    charges: tuple[str, ...]
    step: StepKey
    """The advice is over once this step has started."""
    due: Time
    """When someone must act. It follows the schedule, as the `reason` does, while the `words` stay."""
    words: Phrase
    reason: Phrase
    other_machine: str | None = None
    """The machine that expected the heat, and must be told too."""
    start: Time | None = None
    """The start that a postponement names."""
    expected_start: Time | None = None
    """The start that the shop expected before a postponement, or before an order to start now."""
    id: str = ""
    state: Literal["standing", "accepted"] = "standing"
    replaces: str | None = None
    replaced_words: Phrase | None = None

    @property
    def subject(self) -> tuple[str, object]:
        """Only one piece stands on each subject."""
        match self.kind:
            case "start" | "machine":
                return "step", self.step
            case "slower" | "faster":
                return "speed", self.machine
            case "gap" | "warning" | "break":
                return "ladle change", self.machine
            case "blocked":
                return "blocked", self.machine
            case "countermand":
                return "countermand", self.replaces
        return self.kind, self.step

    def renamed(self, heats: Mapping[str, str], casts: Mapping[str, str]) -> Self:
        heat, stage, visit = self.step
        return replace(
            self,
            charges=tuple(heats.get(name, name) for name in self.charges),
            step=(heats.get(heat, heat), stage, visit),
            words=renamed(self.words, heats, casts),
        )
