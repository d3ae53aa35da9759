"""A sentence that keeps its values apart from its words, so that a report can give it in another language."""

from collections.abc import Mapping
from typing import NamedTuple


class Phrase(NamedTuple):
    template: str
    values: Mapping[str, object]
    minute: float = 0
    """When it applies, on the plan's clock."""

    def __str__(self) -> str:
        return self.template.format_map(self.values)


def phrase(template: str, **values: object) -> Phrase:
    return Phrase(template, values)


def renamed(words: Phrase, heats: Mapping[str, str], casts: Mapping[str, str]) -> Phrase:
    """The sentence after a new plan has given heats and casts other names."""

    def new(name: str, value: object) -> object:
        if isinstance(value, Phrase):
            return renamed(value, heats, casts)
        names = casts if name == "cast" else heats if name in ("charge", "other", "first") else {}
        return names.get(value, value) if isinstance(value, str) else value

    return words._replace(values={name: new(name, value) for name, value in words.values.items()})


def counting(count: int, template: str) -> Phrase:
    """The template has `{count}`, and `{s}` where the plural adds one."""
    return phrase(template.replace("{s}", "s" * (count != 1)), count=f"{count:,}")
