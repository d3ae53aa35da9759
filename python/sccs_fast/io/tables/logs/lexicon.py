"""The stages and machines behind a plant's own names."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence

from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import folded, is_familiar, is_tapping, timed_of, usual_stage
from sccs_fast.io.tables.headers.stage_columns import StageNames, furnace_of
from sccs_fast.io.tables.headers.words import FURNACES
from sccs_fast.io.tables.sheet import lines_to_add
from sccs_fast.io.tables.table import Cell, text_of
from sccs_fast.model.errors import listed
from sccs_fast.model.parts import Stage

_NUMBERING = re.compile(r"^\d+\s*[#号]?[\s_-]*|[\s_#-]*(no\.?\s*)?\d+[#号a-z]?$|[\s_#-]+[a-z]$", re.IGNORECASE)


class Lexicon:
    """Without stages it takes names as they come, and so learns the shop."""

    def __init__(self, stages: Sequence[Stage], codes: Mapping[str, Mapping[str, str]]) -> None:
        self.stages, self.names = stages, StageNames(stages)
        self.codes = {kind: {folded(code) or code: to for code, to in each.items()} for kind, each in codes.items()}
        self.stage_of = {machine: stage.name for stage in stages for machine in stage.machines}
        self.strangers: dict[str, dict[str, None]] = defaultdict(dict)
        """The codes that could not be told, by their kind."""
        self._machines: dict[tuple[str | None, str], str | None] = {}
        self._stages: dict[str, str | None] = {}
        self._spellings: dict[str, str] = {}

    def knows(self, header: str) -> bool:
        timed = timed_of(header)
        return (
            is_familiar(header)
            or self.names.knows(header)
            or bool(timed and (not self.stages or self.is_own(timed.subject)))
        )

    def is_own(self, subject: str) -> bool:
        return not subject or self.stage(subject) is not None

    def code(self, kind: str, code: str) -> str | None:
        return self.codes.get(kind, {}).get(folded(code) or code)

    def stage(self, name: str) -> str | None:
        if name not in self._stages:
            self._stages[name] = self._stage(self.code("stage", name) or name)
        return self._stages[name]

    @staticmethod
    def stem(name: str) -> str:
        """A machine's name without its number."""
        return _NUMBERING.sub("", name) or name

    def _stage(self, name: str) -> str | None:
        stem = self.stem(name)
        if not self.stages:
            stem = usual_stage(stem) or (stem.upper() if len(stem) < 4 else stem)
            return self._spellings.setdefault(folded(stem), stem)
        if meaning := self.names.meaning(name) or self.names.meaning(stem):
            return meaning.stage
        # A log may know the furnace by its tapping, and a plan by its name.
        furnace = furnace_of(self.stages)
        return furnace if is_tapping(stem) or (is_tapping(furnace) and usual_stage(stem) in FURNACES) else None

    def likely_stage(self, code: str) -> str | None:
        """The stage of a stage's or a machine's name, if the shop or its usual name tells. Nothing is learnt."""
        if not self.stages:
            return self.code("stage", code) or usual_stage(self.stem(code))
        return None if code.isdecimal() else self.stage_of.get(self._machine(None, code) or "") or self.stage(code)

    def is_stage(self, code: str) -> bool:
        """Whether a name is a stage's, and no machine's."""
        return (
            self._machine(None, code) is None and bool(self.stage(code)) if self.stages else not _NUMBERING.search(code)
        )

    def machine(self, stage: str | None, code: str) -> str | None:
        if (stage, code) not in self._machines:
            self._machines[stage, code] = found = self._machine(stage, code)
            if found is None:
                self.strangers[stage or self.stage(code) or "STAGE"][code] = None
        return self._machines[stage, code]

    def suffixed(self, stage: str | None, code: str | None, suffix: Cell) -> str | None:
        """A machine's code from two cells. A shop that lacks such a machine keeps the first cell's."""
        if is_nothing(suffix) or not (code or stage):
            return code
        first, last = str(code or stage), text_of(suffix)
        whole = first + "-" * (first[-1].isdigit() or not last.isdecimal()) + last
        return whole if not self.stages or self._machine(None, whole) else code

    def _machine(self, stage: str | None, code: str) -> str | None:
        if not self.stages:
            return self._learnt(stage, code)
        among = [each for each in self.stages if stage in (None, each.name)]
        machines = [machine for each in among for machine in each.machines]
        if code in machines:
            return code
        if given := next(filter(None, (self.code(each.name, code) for each in among)), None):
            return given
        key = _key(code)
        alike = [m for m in machines if _key(m) == key] or [
            m for m in machines if stage and _key(m) == _key(f"{stage}{code}")
        ]
        if not alike and stage and len(machines) == 1 and self.stage(code) == stage:
            return machines[0]
        return alike[0] if len(alike) == 1 else None

    def _learnt(self, stage: str | None, code: str) -> str:
        """A bare number or letter gets its stage's name, since other stages may use the same."""
        stage = stage or str(self.stage(code))
        name = self.code(stage, code) or code
        if len(name) == 1 or not any(map(str.isalpha, name)) or self.stage_of.get(name, stage) != stage:
            name = f"{stage}{name}" if name.isdecimal() else f"{stage}-{name}"
        name = self._spellings.setdefault(f"{stage}/{_key(name)}", name)
        self.stage_of[name] = stage
        return name

    def forget(self, codes: Container[str]) -> None:
        """These strange codes need no explanation."""
        left = {kind: {code: None for code in each if code not in codes} for kind, each in self.strangers.items()}
        self.strangers = defaultdict(dict, {kind: each for kind, each in left.items() if each})

    def question(self, kind: str) -> str:
        """What to add to the shop file so that the strange codes of one kind can be read."""
        codes = sorted(self.strangers[kind])[:30]
        choices = next((stage.machines for stage in self.stages if stage.name == kind), None)
        choices = choices or [*(self.stage_of if kind == "STAGE" else (stage.name for stage in self.stages))]
        guesses = choices if len(choices) == len(codes) else ["?"] * len(codes)
        lines = lines_to_add(f"codes.{kind}", dict(zip(codes, guesses, strict=True)))
        return f"the shop has no {listed(map(repr, codes))}, only {listed(choices)}. To say which is which, {lines}"


def _key(name: str) -> tuple[str, ...]:
    """`1#LF`, `lf 01` and `LF1` are the same."""
    return tuple(sorted(part.lstrip("0") for part in re.findall(r"\d+|\D+", folded(name).replace("号", ""))))
