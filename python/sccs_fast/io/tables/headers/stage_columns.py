"""Which columns of a cast table belong to which stage."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from sccs_fast.io.tables.cells.content import holds_minutes, holds_times
from sccs_fast.io.tables.headers.meanings import (
    EXTRA,
    field_of,
    folded,
    is_familiar,
    keys,
    other_names,
    split_unit,
    timed_of,
    usual_stage,
)
from sccs_fast.io.tables.headers.words import FURNACES
from sccs_fast.io.tables.sheet import Sheet, lines_to_add
from sccs_fast.model import limits
from sccs_fast.model.errors import note
from sccs_fast.model.parts import Stage

_PARTS = {"minutes": "", "deviation": " deviation", "max_wait": " max wait"}
_PART_WORDS = re.compile(
    r"(.+?)[\s_]*(?:(deviation|dev|偏差|摄动幅值|abweichung|desviación|desvio|отклонение|편차)"
    r"|(max[\s_.]*wait|wait[\s_]*limit|等待上限|等待时间上限|espera máxima))\s*$"
)
_VISIT = re.compile(r"(.+?)\s*(?:#\s*(\d\d?)|\((\d\d?)\)|\.(\d))\s*$")
_LOOKALIKES = str.maketrans("015", "ois")


class Meaning(NamedTuple):
    stage: str
    visit: int | None = None
    part: str = "minutes"
    machine: str | None = None


@dataclass
class Visit:
    """The columns of one visit to a stage."""

    stage: str
    parts: dict[str, int] = field(default_factory=dict)
    by_machine: dict[str, int] = field(default_factory=dict)

    @property
    def columns(self) -> list[int]:
        return [*self.parts.values(), *self.by_machine.values()]

    @property
    def is_timed(self) -> bool:
        return bool(self.by_machine or self.parts.keys() & {"minutes", "start"})


def title(stage: str, visit: int, part: str) -> str:
    """A stage whose name could pass for another's further column is put in quotes."""
    name = repr(stage) if re.search(r"['\"#]| deviation$| max wait$|^extra: ", stage) else stage
    return f"{name}{f' #{visit}' if visit > 1 else ''}{_PARTS[part]} (min)"


def furnace_of(stages: Sequence[Stage]) -> str:
    """The first stage, unless a later one is named as a furnace."""
    return next((stage.name for stage in stages if usual_stage(stage.name) in FURNACES), stages[0].name)


@lru_cache(maxsize=8)
def _titles(stages: tuple[str, ...]) -> dict[str, Meaning]:
    return {
        title(stage, visit, part): Meaning(stage, visit if visit > 1 else None, part)
        for visit in range(limits.STEPS_PER_CHARGE, 0, -1)
        for part in reversed(_PARTS)
        for stage in stages
    }


class StageNames:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = stages
        self.exact = dict(_titles(tuple(stage.name for stage in stages)))
        self.loose: dict[str, Meaning] = {}
        for stage in stages:
            names = other_names(stage.name, is_casting=stage is stages[-1])
            self.loose |= dict.fromkeys(names, Meaning(stage.name))
        self.loose |= {folded(m): Meaning(s.name, machine=m) for s in stages for m in s.machines}
        self.loose |= {folded(stage.name): Meaning(stage.name) for stage in stages}
        self.loose.pop("", None)
        self.exact |= {stage.name: Meaning(stage.name) for stage in stages if stage.name not in self.exact}

    def meaning(self, header: str) -> Meaning | None:
        if header in self.exact or header.startswith(EXTRA):
            return self.exact.get(header)
        text, part, visit = split_unit(header)[0].strip(), "minutes", None
        if (found := _PART_WORDS.fullmatch(text)) and not self._named(header):
            text, part = found[1], "deviation" if found[2] else "max_wait"
        if (found := _VISIT.fullmatch(text)) and (named := self._named(found[1])) and not named.machine:
            text, visit = found[1], int(found[2] or found[3] or 0) or None  # pandas writes a repeat as LF.1
        named = self._named(text) or self._named(header)
        return named and named._replace(visit=visit, part=part)

    def _named(self, text: str) -> Meaning | None:
        return next((self.loose[key] for key in keys(text) if key in self.loose), None)

    def knows(self, header: str) -> bool:
        return is_familiar(header) or self.meaning(header) is not None

    def lookalike(self, header: str) -> str | None:
        """The stage that a header may be a slip for."""
        return next((s.name for s in self.stages if is_slip(keys(header)[-1], folded(s.name))), None)

    def visits(self, sheet: Sheet) -> list[Visit]:
        """In route order: the shop's, unless a stage has several columns, and then the table's."""
        meanings = {column: found for column, name in enumerate(sheet.header) if (found := self.meaning(name))}
        for column, found in list(meanings.items()):
            # A stage may be called Caster. Of two such columns, the one without minutes is the field.
            twin = any(other.stage == found.stage for at, other in meanings.items() if at != column)
            if twin and field_of(sheet.header[column]) and not sheet.header[column].endswith("(min)"):
                del meanings[column]
        visits: dict[tuple[str, int], Visit] = {}
        seen: Counter[Meaning] = Counter()
        for column, found in meanings.items():
            seen[found] += 1
            visit = visits.setdefault((found.stage, found.visit or seen[found]), Visit(found.stage))
            columns = visit.by_machine if found.machine and found.part == "minutes" else visit.parts
            if (
                columns.setdefault(
                    found.machine if columns is visit.by_machine and found.machine else found.part, column
                )
                != column
            ):
                sheet.fail(sheet.top, column, "another column has the same meaning")
        self._add_spans(sheet, visits, meanings)
        order = [stage.name for stage in self.stages]
        if len({stage for stage, _ in visits}) == len(visits):
            return sorted(visits.values(), key=lambda visit: order.index(visit.stage))
        return sorted(visits.values(), key=lambda visit: visit.stage == order[-1])

    def _add_spans(self, sheet: Sheet, visits: dict[tuple[str, int], Visit], taken: Container[int]) -> None:
        """A stage with no column of minutes may have one for its start and one for its end."""
        spans: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
        for column, name in enumerate(sheet.header):
            timed = None if column in taken else timed_of(name)
            if timed and timed.part != "machine" and (found := self.meaning(timed.subject)):
                spans[found.stage, found.visit or 1].setdefault(timed.part, column)
        for key, parts in spans.items():
            if len(parts) == 2 and not (key in visits and visits[key].is_timed):
                visits.setdefault(key, Visit(key[0])).parts.update(parts)

    def report_gaps(self, sheet: Sheet, visits: list[Visit], others: Sequence[int], *, has_standards: bool) -> None:
        """A stage with no column is an error if some column may have been meant for it, and else a note."""
        present = {visit.stage for visit in visits if visit.is_timed}
        slips = {column: name for column in others if (name := self.lookalike(sheet.title(column)))}
        numeric = [column for column in others if holds_minutes(sheet, column)]
        for column, name in slips.items():
            if name not in present:
                sheet.fail(sheet.top, column, f"it looks like a misspelling of stage {name}, which has no column")
            elif column in numeric:
                note(
                    f"{sheet.place(sheet.top, column)} looks like stage {name}, but is only carried along; "
                    f"name a second visit '{name} #2'"
                )
        for stage in self.stages:
            if stage.name in present or stage.name in slips.values():
                continue
            if timed := [
                c
                for c in others
                if (found := timed_of(sheet.title(c)))
                and found.part != "machine"
                and self.meaning(found.subject) == Meaning(stage.name)
                and sheet.cells(c)
            ]:
                sheet.fail(
                    sheet.top, timed[0], f"stage {stage.name} needs a column of minutes, or both a start and an end"
                )
                continue
            if has_standards:
                continue
            if numeric or stage in (self.stages[0], self.stages[-1]):
                cause = "if no charge goes there, add an empty one"
                if numeric:
                    lines = lines_to_add("columns", {sheet.title(numeric[0]): stage.name})
                    cause = (
                        f"is it column {sheet.title(numeric[0])}? {cause.capitalize()}. If it is, rename it or {lines}"
                    )
                sheet.fail(sheet.top, None, f"stage {stage.name} has no column; {cause}")
            elif sum(holds_times(sheet, column) for column in others) > 1:
                cause = f"stage {stage.name} has no column, and some columns of times have no meaning"
                lines = lines_to_add("columns", {"ONE HEADER": f"{stage.name} start", "ANOTHER": f"{stage.name} end"})
                note(f"{sheet.place(sheet.top)}: {cause}, so every charge skips it. If two are its own, {lines}")
            else:
                note(f"{sheet.place(sheet.top)}: stage {stage.name} has no column, so every charge skips it")


def is_slip(written: str, meant: str) -> bool:
    """One wrong, missing, extra or swapped letter, roughly."""
    written, meant = written.translate(_LOOKALIKES), meant.translate(_LOOKALIKES)
    if len(written) < 2 or len(meant) < 2:
        return False
    one_off = len(written) == len(meant) and sum(a != b for a, b in zip(written, meant, strict=True)) == 1
    return one_off or sorted(written) == sorted(meant) or SequenceMatcher(None, written, meant).ratio() >= 0.8
