"""Which columns of a table of timed operations hold what."""

import re
from dataclasses import dataclass, field
from itertools import permutations

from sccs_fast.io.tables.cells.content import holds_times, holds_words
from sccs_fast.io.tables.cells.heat_numbers import are_positions
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, is_tapping, timed_of, usual_stage
from sccs_fast.io.tables.headers.words import FURNACES
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.sheet import Sheet, lines_to_add
from sccs_fast.io.tables.table import text_of
from sccs_fast.model.errors import Fault, InputError, listed

_SEVERAL = 1.5
_SAMPLE = 200
_OF_HEAT = ("cast", "caster", "date", "grade", "position")
_OF_OPERATION = ("stage", "machine", "minutes", "step")


@dataclass
class Group:
    """The columns of one operation. Without a stage, each row says which it is."""

    stage: str | None
    parts: dict[str, int] = field(default_factory=dict)
    machine: str | None = None
    is_slot: bool = False
    """Whether it is one of several in a heat's row, such as `refining 1`, whose machine says what the stage is."""


@dataclass
class Layout:
    fields: dict[str, int]
    groups: list[Group]
    roles: dict[str, int] = field(default_factory=dict)
    """The columns that say what a row is, or that tell it from others."""

    @property
    def by_operation(self) -> bool:
        return any(group.stage is None and not group.is_slot for group in self.groups)

    @property
    def columns(self) -> list[int]:
        return [*self.fields.values(), *(column for group in self.groups for column in group.parts.values())]

    @property
    def read(self) -> list[int]:
        return [*self.columns, *self.roles.values()]


def layout_of(sheet: Sheet, lexicon: Lexicon, prefer: str, stage: Group | None = None) -> Layout:
    """Where there are both `planned` and `actual` times, it takes those that it is to `prefer`."""
    by_subject: dict[str, dict[str, int]] = {}
    ranks = {prefer: 0, None: 1}
    timed = [(column, found) for column, name in enumerate(sheet.header) if (found := timed_of(name))]
    # Beside the times of entering and leaving a station, 始 and 终 are those of the treatment.
    timed.sort(key=lambda pair: not re.search("(?<![开開])始$|终$", sheet.header[pair[0]]))
    for column, found in sorted(timed, key=lambda pair: ranks.get(pair[1].kind, 2)):
        parts = by_subject.setdefault(found.subject, {})
        rival = next((timed_of(sheet.header[parts[part]]) for part in ("start", "end") if part in parts), None)
        # A planned end does not go with an actual start.
        mixed = found.part != "machine" and rival and {rival.kind, found.kind} == {"planned", "actual"}
        if not mixed and (found.part not in parts or sheet.is_empty(parts[found.part])):
            parts[found.part] = column
    groups = _stage_groups(sheet, lexicon, by_subject)
    marked = [column for column, name in enumerate(sheet.header) if name.startswith(EXTRA)]
    spanned = [column for group in groups for column in group.parts.values()]
    if any(group.parts.keys() >= {"start", "end"} for group in groups) and not _names_stages(sheet, marked + spanned):
        fields = sheet.fields(["charge"], (*_OF_HEAT, *["machine"] * (len(groups) == 1)), skip=marked + spanned)
        if "machine" in fields and "machine" not in groups[0].parts:  # A table of one stage need not say whose it is.
            groups[0].parts["machine"] = fields["machine"]
        fields.pop("machine", None)
        return Layout(fields, groups)
    fields = sheet.fields(["charge"], (*_OF_HEAT, *_OF_OPERATION), skip=marked)
    if "cast" in fields and _counts_steps(sheet, fields["charge"], fields["cast"]):
        fields.setdefault("step", fields.pop("cast"))
    parts = {part: column for part, column in by_subject.get("", {}).items() if part != "machine"}
    parts |= {name: fields.pop(name) for name in ("stage", "machine", "minutes") if name in fields}
    if "start" in parts and parts.keys().isdisjoint(("stage", "machine")):
        parts |= _by_content(sheet, lexicon, sheet.other_columns([*fields.values(), *parts.values(), *marked]))
    if "end" in parts and not sheet.table.parts:  # Of stacked tables, some may have ends and others minutes.
        parts.pop("minutes", None)
    codes = {text_of(cell) for cell in sheet.column(parts.get("machine"))[:_SAMPLE]} if stage else set()
    if (
        stage
        and "stage" not in parts
        and "start" in parts
        and set(map(lexicon.likely_stage, codes)) <= {None, stage.stage}
    ):
        for subject, own in by_subject.items():  # A header such as `LF no`
            if "machine" in own and subject and lexicon.stage(subject) == stage.stage:
                parts.setdefault("machine", own["machine"])
        return Layout(fields, [Group(stage.stage, parts, stage.machine)])
    return Layout(fields, [Group(None, parts)] if parts.keys() & {"stage", "machine"} else [])


def require_units(sheet: Sheet, layout: Layout) -> None:
    """Raise if each row has a start and an end, and no column says of what."""
    parts = {found.part for name in sheet.header if (found := timed_of(name)) and not found.subject}
    if not layout.groups and parts >= {"start", "end"}:
        spare = [sheet.title(c) for c in sheet.other_columns(layout.columns) if not holds_times(sheet, c)]
        cause = "no column names each row's machine or stage" + f"; it may be {listed(spare)}" * bool(spare)
        lines = lines_to_add("columns", {next(iter(spare), "ITS HEADER"): "machine"})
        raise InputError(Fault(sheet.place(sheet.top), f"{cause}. Name it machine, or {lines}"))


def _counts_steps(sheet: Sheet, charge: int, column: int) -> bool:
    """A heat is in one cast, so a `sequence` that changes within most heats numbers their steps."""
    cells = sheet.column(column)
    empty = set(filter(is_nothing, set(cells)))
    pairs = [
        pair for pair in zip(sheet.column(charge), cells, strict=True) if pair[0] is not None and pair[1] not in empty
    ]
    names, distinct = {name for name, _ in pairs}, len(set(pairs))
    if distinct <= _SEVERAL * len(names):
        return False
    # Where heats count from 1 in each cast, several rows share a number and a cast.
    return not (len(pairs) > _SEVERAL * distinct and are_positions(map(text_of, names)))


def _by_content(sheet: Sheet, lexicon: Lexicon, columns: list[int]) -> dict[str, int]:
    """The column of machines or of stages, if no header names one: most of its cells are of several stages."""
    for column in columns:
        texts = [text_of(cell) for cell in sheet.cells(column)[:_SAMPLE]]
        stages = [stage for text in texts if (stage := lexicon.likely_stage(text))]
        if len(set(stages)) > 1 and len(stages) > len(texts) / 2:
            part = "stage" if all(map(lexicon.is_stage, texts)) else "machine"
            sheet.explain(column, f"read as the {part}, going by what it holds", noted=True)
            return {part: column}
    return {}


def _names_stages(sheet: Sheet, skip: list[int]) -> bool:
    """Whether each row has its own stage and start, whatever other times it has."""
    bare = any((found := timed_of(name)) and found[:2] == ("", "start") for name in sheet.header)
    return bare and "stage" in sheet.fields((), ["stage"], skip=skip)


def _is_slot(sheet: Sheet, lexicon: Lexicon, subject: str, parts: dict[str, int]) -> bool:
    """A heading that is no stage's name, over machines that are all of known stages."""
    if not parts.keys() >= {"machine", "start"} or usual_stage(lexicon.stem(subject)) or is_tapping(subject):
        return False
    codes = {text_of(cell) for cell in set(sheet.column(parts["machine"])) if not is_nothing(cell)} - {"0"}
    stages = set(map(lexicon.likely_stage, codes))
    is_named = bool(lexicon.stages and lexicon.stage(subject))
    return None not in stages and (
        len(stages) > 1 or not (is_named or (not lexicon.stages and lexicon.stem(subject) == subject))
    )


def _stage_groups(sheet: Sheet, lexicon: Lexicon, by_subject: dict[str, dict[str, int]]) -> list[Group]:
    groups, machines = [], {}
    for subject, parts in by_subject.items():
        if subject and _is_slot(sheet, lexicon, subject, parts):
            groups.append(Group(None, parts, is_slot=True))
        elif subject and (stage := lexicon.stage(subject)):
            meaning = lexicon.names.meaning(subject)
            if "machine" in parts:
                machines[stage] = parts["machine"]
            if "start" in parts or "end" in parts:
                groups.append(Group(stage, parts, meaning and meaning.machine))
    # A stage's start may go by its first phase and its end by its last, as with blowing and tapping.
    for first, last in permutations(list(groups), 2):
        is_same = first.stage == last.stage or (is_tapping(str(last.stage)) and first.stage in FURNACES)
        are_halves = first.parts.keys() - {"machine"} == {"start"} and last.parts.keys() == {"end"}
        if is_same and are_halves and first in groups and last in groups:
            first.parts["end"] = groups.pop(groups.index(last)).parts["end"]
    # Of a stage's groups, one with no times gives way to one that has them.
    filled = [
        group for group in groups if not all(sheet.is_empty(group.parts[p]) for p in group.parts.keys() - {"machine"})
    ]
    groups = [group for group in groups if group in filled or all(group.stage != other.stage for other in filled)]
    if not lexicon.stages:
        groups = [group for group in filled if group.parts.keys() >= {"start", "end"}]
        # The first stage's machines may go by the furnace's name, and its times by the tapping.
        if groups and (furnace := machines.get("BOF", machines.get("EAF"))) is not None:
            machines = {str(group.stage): furnace for group in groups if is_tapping(str(group.stage))} | machines
    for column, name in enumerate(sheet.header):
        if not timed_of(name) and (meaning := lexicon.names.meaning(name)) and meaning.part == "minutes":
            if holds_words(sheet, column):
                machines.setdefault(meaning.stage, column)
            elif not (twins := [group for group in groups if group.stage == meaning.stage]):
                groups.append(Group(meaning.stage, {"minutes": column}, meaning.machine))
            elif "end" not in twins[0].parts:
                twins[0].parts["minutes"] = column
    for group in groups:
        if group.stage in machines:
            group.parts.setdefault("machine", machines[group.stage])
    return sorted(groups, key=lambda group: min(group.parts.values()))
