"""The column that limits each charge's time from tap to cast."""

from collections.abc import Sequence

from sccs_fast.io.document import Document, without_none
from sccs_fast.io.tables.headers import words
from sccs_fast.io.tables.headers.meanings import EXTRA, keys, word_list
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Row

TITLE = "max passage (min)"


def names_the_passage(header: str) -> bool:
    return not header.startswith(EXTRA) and not set(keys(header)).isdisjoint(word_list(words.MAX_PASSAGE))


class PassageColumn:
    def __init__(self, sheet: Sheet, carried: dict[str, int]) -> None:
        """Under the title that this package writes, it leaves the `carried` columns. Under any other it stays there."""
        self.sheet = sheet
        self.column = next((column for column in carried.values() if names_the_passage(sheet.title(column))), None)
        if self.column is not None:
            if carried.get(TITLE) == self.column:
                del carried[TITLE]
            sheet.explain(self.column, "max passage")

    def of(self, rows: Sequence[Row]) -> Document:
        """The key for a charge's document. If its rows differ, the shortest limit counts."""
        given = () if self.column is None else (self.sheet.minutes(row, self.column) for row in rows)
        return without_none(max_passage=min((each for each in given if each is not None), default=None))
