"""What a header or a sheet's name means."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from sccs_fast.io.tables.headers import words
from sccs_fast.io.tables.headers.words import UNITS

EXTRA = "extra: "
"""Marks a carried column whose name could be taken for something else."""

_BRACKETED = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]\W*$")
_BARE_UNIT = re.compile(
    r"(?:[\s_,/-]+(?:in )?(minutes|minuten|minutos|mins?|мин|hours|h|seconds|sec)\.?|/?(分钟|小时))$"
)
_FILLER_BEFORE, _FILLER_AFTER = (
    re.compile(f"^({words.FILLER_BEFORE})(?=..)"),
    re.compile(f"(?<=.)({words.FILLER_AFTER})$"),
)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A text without its case, full-width forms, spaces and punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _unaccented(text: str) -> str:
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))


def split_unit(header: str) -> tuple[str, float | None]:
    """A header without its unit or remark in brackets, and the minutes in that unit."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    if (found := _BRACKETED.search(text)) and found.start() and not found[1].isdigit():
        return text[: found.start()], UNITS.get(found[1].removeprefix("in ").strip(" ."))
    if (found := _BARE_UNIT.search(text)) and found.start():
        return text[: found.start()], UNITS[found[1] or found[2]]
    return text, None


@lru_cache(maxsize=4096)
def keys(header: str) -> tuple[str, ...]:
    """What a header may stand for, the most literal first."""
    bare = folded(split_unit(header)[0])
    plain = _unaccented(bare)
    return folded(header), bare, plain, _FILLER_BEFORE.sub("", plain), _FILLER_AFTER.sub("", plain)


@lru_cache(maxsize=256)
def word_list(text: str) -> list[str]:
    return [_unaccented(folded(word)) for word in text.split(", ")]


def _ranked(groups: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    return {word: (name, rank) for name, text in groups.items() for rank, word in enumerate(word_list(text))}


_FIELD_OF, _SHEET_OF, _STAGE_OF = _ranked(words.FIELDS), _ranked(words.SHEETS), _ranked(words.STAGES)
_MOVE_FIELD_OF, _ROLE_OF = _ranked(words.MOVE_FIELDS), _ranked(words.ROLES)
MOVE_TITLES = {key: text.split(", ")[0] for key, text in words.MOVE_FIELDS.items()}
_CASTING, _TAPPING = word_list(words.CASTING), word_list(words.TAPPING)


@lru_cache(maxsize=4096)
def field_of(header: str) -> tuple[str, int] | None:
    """The field that a header names, and a rank that is lower the more usual that name is."""
    found = ((_FIELD_OF[key], depth) for depth, key in enumerate(keys(header)) if key in _FIELD_OF)
    return next(((name, 5 * rank + depth) for (name, rank), depth in found), None)


def move_field_of(header: str) -> str | None:
    """The key for moving casts that a header names: `due`, `earliest`, `latest` or `casters`."""
    return next((_MOVE_FIELD_OF[key][0] for key in keys(header)[:3] if key in _MOVE_FIELD_OF), None)


def has_gained_a_meaning(header: str) -> bool:
    """Whether a header was free for a carried column in `sccs-plan/2`, and names a field of a later format."""
    return move_field_of(header) is not None or (field_of(header) or ("",))[0] in words.LATER_FIELDS


@lru_cache(maxsize=4096)
def is_familiar(header: str) -> bool:
    return len(header) < 60 and (field_of(header) is not None or role_of(header) in ("event", "event time"))


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """The role that a header proposes for its column."""
    found = next((_ROLE_OF[key][0] for key in keys(header) if key in _ROLE_OF), None)
    return found or ("deleted" if means_cancelled(header) else "status" if is_status(header) else None)


def sheet_role(name: str | None) -> str | None:
    return next((_SHEET_OF[key][0] for key in keys(name or "") if key in _SHEET_OF), None)


def usual_stage(name: str) -> str | None:
    """The usual short name of a stage, such as LF for a ladle furnace."""
    if any(key in _CASTING for key in keys(name)):
        return "CC"
    return next((_STAGE_OF[key][0] for key in keys(name) if key in _STAGE_OF), None)


def is_casting(name: str) -> bool:
    """Whether a name is a usual one for casting, or for a caster."""
    return usual_stage(name) == "CC" or (field_of(name) or ("",))[0] == "caster"


def is_tapping(name: str) -> bool:
    return any(key in _TAPPING for key in keys(name))


def other_names(stage: str, *, is_casting: bool) -> list[str]:
    return (
        _CASTING
        if is_casting
        else word_list(words.STAGES[usual])
        if (usual := usual_stage(stage)) in words.STAGES
        else []
    )


class Timed(NamedTuple):
    """A header such as `LF actual start`. The subject is empty if the row says which step is meant."""

    subject: str
    part: str
    """`start`, `end` or `machine`."""
    kind: str | None = None
    """`planned` or `actual`, if it says so."""


def _word(pattern: str) -> re.Pattern[str]:
    """A word in letters stands by itself. Chinese, Japanese and Korean need no spaces."""
    return re.compile(rf"(?:(?<![a-zа-я])|(?=[^a-zа-я]))(?:{pattern})(?:(?![a-zа-я])|(?<=[^a-zа-я]))")


_PARTS = {part: _word(pattern) for part, pattern in words.PARTS.items()}
_EDGES = {part: _word(pattern) for part, pattern in words.EDGES.items()}
_KINDS = {"planned": _word(words.PLANNED), "actual": _word(words.ACTUAL)}
_STATUS, _CANCELLED = re.compile(words.STATUS), re.compile(words.CANCELLED)
_IDLE, _DEADLINE = _word(words.IDLE), _word(words.DEADLINE)


def is_deadline(header: str) -> bool:
    """Whether a header names a due time or a limit on a start, which is no time of any step."""
    return bool(_DEADLINE.search(_unaccented(header.casefold())))


def is_status(header: str) -> bool:
    """Whether a header names the status of a whole row, and not that of one stage."""
    rest = _STATUS.sub("", text := _unaccented(header.casefold().replace("_", " ")))
    return rest != text and usual_stage(rest) is None


def status_of(text: str) -> str | None:
    """What a status says of its row, unless that is just that the row counts."""
    plain = _unaccented(text.casefold().replace("_", " ")) if len(text) < 30 else ""
    found = next((name for name, pattern in words.STATUSES.items() if re.fullmatch(pattern, plain)), None)
    return found or ("cancelled" if means_cancelled(text) else None)


def edge_of(event: str) -> str | None:
    """Whether an event's name says `start` or `end`. The words for headers outrank the looser ones."""
    text = _unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", event[:60]).casefold())
    for patterns in (_PARTS, _EDGES):
        if edges := [part for part in ("start", "end") if patterns[part].search(text)]:
            return edges[0] if len(edges) == 1 else None
    return None


def names_delays(name: str) -> bool:
    return bool(re.search(words.DELAYS, _unaccented(name.casefold())))


def means_cancelled(text: str) -> bool:
    return len(text) < 30 and _CANCELLED.fullmatch(_unaccented(text.casefold().replace("_", " "))) is not None


@lru_cache(maxsize=4096)
def timed_of(header: str) -> Timed | None:
    if header.startswith(EXTRA) or len(header) > 60:
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_", " ", header)
    text = _unaccented(split_unit(spaced)[0])
    kind = next((kind for kind, word in _KINDS.items() if word.search(_unaccented(spaced.casefold()))), None)
    parts = [part for part, word in _PARTS.items() if word.search(text)]
    if not parts or parts[:2] == ["start", "end"]:
        return None
    subject = text
    for word in (_PARTS[parts[0]], *_KINDS.values(), _IDLE):
        subject = word.sub(" ", subject)
    subject = " ".join(subject.split()).strip(" -./:,")
    field = (field_of(subject) or field_of(f"{subject}机") or ("",))[0] if subject else ""
    pours = re.search(words.POURING, text) or field == "caster" or (field == "cast" and parts[0] != "machine")
    return Timed("CC" if pours else subject, parts[0], kind)
