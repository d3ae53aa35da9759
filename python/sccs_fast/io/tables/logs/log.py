"""A table of timed operations, once it has been read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sccs_fast.io.account import Corrections
from sccs_fast.io.tables.headers import words
from sccs_fast.io.tables.headers.meanings import keys, word_list
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.io.tables.logs.layout import Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Row
from sccs_fast.model.clock import Clock
from sccs_fast.model.errors import InputError

OUTSIDE = "Rows of units outside the melt shop were left out"


@dataclass
class Log:
    sheet: Sheet
    layout: Layout
    lexicon: Lexicon
    clock: Clock
    heats: list[Heat]
    corrections: Corrections
    untimed: Mapping[str, Sequence[Row]]
    """For each stage, the rows that name it or one of its machines but have no times for it."""
    outages: Sequence[Entry] = ()
    is_typed: bool = False
    """Whether it is a typed list. Each of its rows is then a heat of its own, with one entry."""

    @property
    def ladle_column(self) -> int | None:
        """The column that has the ladles' numbers, unless it is what names the heats."""
        names, others = word_list(words.LADLE_NUMBER), self.sheet.other_columns(self.layout.read)
        return next((c for c in others if not set(keys(self.sheet.title(c))).isdisjoint(names)), None)

    def require_machines(self, stages: Sequence[str] | None = None) -> None:
        """Raise if a code of these stages, or of any, could not be told."""
        strangers = [kind for kind in self.lexicon.strangers if stages is None or kind in (*stages, "STAGE", "stage")]
        for kind in strangers:
            self.sheet.ask(None, None, self.lexicon.question(kind))
        if strangers:
            raise InputError(*self.sheet.doubts)
