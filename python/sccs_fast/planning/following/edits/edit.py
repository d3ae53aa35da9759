"""What all edits have in common, and the kinds of input that they ask for."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from sccs_fast.model.clock import Time
from sccs_fast.model.phrase import Phrase, renamed
from sccs_fast.planning.following.edits.draft import Draft, Effect, Place

Control = Literal[
    "text", "number", "time", "flag", "option",
    "heat", "coming step", "open step", "step machine", "machine", "caster", "coming cast", "stage", "grade", "fact",
    "advice",
]  # fmt: skip
"""How the form asks for a value. The controls after the first line offer the choices that the schedule has."""


class Input(NamedTuple):
    """The annotation of an argument of `asked`. The API's request and the form's field are both made from it."""

    label: str
    control: Control
    blank: str = ""
    """What it means to leave the field empty."""
    about: str | None = None
    limits: Mapping[str, float] = {}
    """Of a number: `gt`, `ge` or `le`."""


Heat = Annotated[str, Input("Heat", "heat")]
OtherHeat = Annotated[str, Input("Other heat", "heat")]
When = str | float | None
TIME = "Minutes or a date and time, like the plan's times. A bare clock time such as 14:30 is the nearest one."


@dataclass(frozen=True)
class Edit:
    """`asked` makes an edit from a dispatcher's input, or says why it cannot. `apply` does it, in every replan."""

    number: int
    """The version that it made. A pin that came with the first schedule has a negative number."""
    words: Phrase
    _: KW_ONLY
    by: str = ""
    reason: str = ""
    made: Time | None = None
    accepts: str | None = None
    rejects: str | None = None
    """The id of the advice that it answers."""

    kind: ClassVar[str]
    """Its name in the API."""
    title: ClassVar[str]
    asked: ClassVar[Callable[..., "Edit"]]

    def apply(self, draft: Draft) -> Effect:
        raise NotImplementedError

    def renamed(self, heats: Mapping[str, str], casts: Mapping[str, str]) -> Self:
        """The edit after a new plan has given heats and casts other names."""

        def new(name: str, value: Any) -> Any:
            if name == "words":
                return renamed(value, heats, casts)
            if name == "places":
                return [Place(*map(new, Place._fields, place)) for place in value]
            if name in ("guests", "spared", "heats"):
                return [heats.get(each, each) for each in value]
            if name in ("charge", "other", "after", "before"):
                return heats.get(value, value)
            return casts.get(value, value) if name == "cast" else value

        return replace(self, **{field.name: new(field.name, getattr(self, field.name)) for field in fields(self)})
