"""Puts finished English notes and errors into Chinese, by the templates in the folder `chinese`.

Each line of a file there is `"English template" = "Chinese template"`, and its table is its kind. A note or the cause
of an error is a `message`. A slot `{name}` takes the user's own text, which comes out as it went in. A slot
`{name:kind}` takes what a template of that kind matches, and is translated in turn. If the kind is one of the
`_SHAPES`, it takes text of that shape and leaves it as it is. The Chinese names its slots without their kinds.

Of all readings of a line, the one whose templates match the most characters wins.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from sccs_fast.board.edit_words import EDITS
from sccs_fast.report.words import TIMES

_SLOT = re.compile(r"\{(\w+)(?::(\w+))?\}")
_NEEDLESS_SPACE = re.compile(r"(?<=[\u4e00-\u9fff”）])\n(?=[\u4e00-\u9fff“（])")
"""Until a line is finished, a line break stands for each space of a template. That tells them from the user's own."""
_WORD = re.compile(r"[A-Za-z]+")
_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")
_SHAPES = {
    "": re.compile(r".+"),
    "number": re.compile(r"-?\d+(?:[,.]\d+)*"),
    "date": re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.+-]+"),
    "file": re.compile(r"(?:(?!: ).)+\.[A-Za-z]{2,7}"),
    "label": re.compile(r"(?!column )(?:(?![,:] ).)+"),
    "name": re.compile(r"(?!.*[,:] )\S+(?: \S+){0,3}"),
}
"""A label holds no separator of a place's parts. A name is one of at most four words."""
_LONGEST_LINE = 2000
_MOST_DEPTH = 50
_MOST_TRIES = 3000
"""Odd text can be split in very many ways. After so many, the best reading so far stands."""


class _Template(NamedTuple):
    literals: list[str]
    """The text before each slot, and that after the last."""
    slots: list[tuple[str, str]]
    chinese: str


class _Reading(NamedTuple):
    explained: int
    """How many characters the templates' own text has matched."""
    text: str


class _EditSlots(dict[str, str]):
    """Gives the slots in the words of an edit their kinds."""

    def __missing__(self, name: str) -> str:
        return f"{{{name}{':time' if name in TIMES else ':report' if name == 'report' else ''}}}"


def in_chinese(text: str) -> str:
    """Translate each line of a note or an error. What no template matches stays as it is."""
    return "\n".join(line if len(line) > _LONGEST_LINE else _line(line) for line in text.split("\n"))


@lru_cache(maxsize=2048)
def _line(line: str) -> str:
    is_for_pasting = line.startswith("    ")
    reading = None if is_for_pasting else _Reader().best("line", line, 0)
    return _NEEDLESS_SPACE.sub("", reading.text).replace("\n", " ") if reading else line


@cache
def _catalogue() -> dict[tuple[str, str], list[_Template]]:
    """The templates by their kind and their longest word, which a text must have to match."""
    templates = defaultdict(list)
    paths = (path for path in (files(__package__) / "chinese").iterdir() if path.name.endswith(".toml"))
    documents = [tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(paths, key=lambda path: path.name)]
    edits = {english.format_map(_EditSlots()): chinese for english, chinese in EDITS.items()}
    for document in (*documents, {"edit": edits}):
        for kind, table in document.items():
            for english, chinese in table.items():
                literals = [_masked(literal) for literal in _SLOT.split(english)[::3]]
                word = max(_WORD.findall(" ".join(literals)), key=len, default="")
                templates[kind, word].append(_Template(literals, _SLOT.findall(english), chinese.replace(" ", "\n")))
    return dict(templates)


def _masked(text: str) -> str:
    """Hide what is in quotes, so that no template finds its words in a cell's contents."""
    return _QUOTED.sub(lambda quoted: "\0" * len(quoted[0]), text)


class _Reader:
    """Reads one line, and remembers what it has made of each part."""

    def __init__(self) -> None:
        self.known: dict[tuple[str, str], _Reading | None] = {}
        self.tries = 0

    def best(self, kind: str, text: str, depth: int) -> _Reading | None:
        if kind in _SHAPES:
            return _Reading(0, text) if _SHAPES[kind].fullmatch(text) else None
        if (kind, text) not in self.known and depth < _MOST_DEPTH:
            masked, catalogue = _masked(text), _catalogue()
            words = dict.fromkeys([*_WORD.findall(masked), ""])
            readings = [
                _filled(template, values)
                for word in words
                for template in catalogue.get((kind, word), ())
                if masked.startswith(template.literals[0]) and masked.endswith(template.literals[-1])
                if all(literal in masked for literal in template.literals)
                for values in self.splits(template, text, masked, 0, len(template.literals[0]), depth)
            ]
            self.known[kind, text] = max(readings, key=lambda reading: reading.explained, default=None)
        return self.known.get((kind, text))

    def splits(
        self, template: _Template, text: str, masked: str, slot: int, start: int, depth: int
    ) -> Iterator[list[_Reading]]:
        """Each way to share the text from `start` among the slots from `slot` on, with the longest value first."""
        if slot == len(template.slots):
            yield from [[]] * (start == len(text))
            return
        after, is_last = template.literals[slot + 1], slot + 1 == len(template.slots)
        shortest, limit = max(start + 1, len(text) - len(after) if is_last else 0), len(text)
        while (end := masked.rfind(after, shortest, limit)) >= 0 and self.tries < _MOST_TRIES:
            self.tries, limit = self.tries + 1, end + len(after) - 1
            if value := self.best(template.slots[slot][1], text[start:end], depth + 1):
                for rest in self.splits(template, text, masked, slot + 1, end + len(after), depth):
                    yield [value, *rest]


def _filled(template: _Template, values: list[_Reading]) -> _Reading:
    texts = {name: value.text for (name, _), value in zip(template.slots, values, strict=True)}
    explained = sum(map(len, template.literals)) + sum(value.explained for value in values)
    return _Reading(explained, _SLOT.sub(lambda slot: texts[slot[1]], template.chinese))
