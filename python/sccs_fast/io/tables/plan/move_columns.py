"""The columns that count where the casts may move: due times, windows and lists of casters.

Under the headers that this package writes, they are ordinary fields. Under any other header they are carried along as
text too, and a cell that cannot be read is an error only in a solve that moves casts.
"""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from sccs_fast.io.document import Document
from sccs_fast.io.tables.cells.dates import dated, read_times
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, MOVE_TITLES, folded, move_field_of, split_unit
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Row, text_of
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import Fault, KeyPath, listed, note
from sccs_fast.model.plan import Plan

CastRows = tuple[Sequence[Row], Sequence[Sequence[Row]]]
"""All rows of a cast, and the rows of each of its charges."""


class MoveColumns:
    def __init__(self, sheet: Sheet, shop: Plan, others: Iterable[int]) -> None:
        self.sheet, self.shop = sheet, shop
        headed = [c for c in others if c < len(sheet.header) and not sheet.header[c].startswith(EXTRA)]
        named = [(column, move_field_of(sheet.header[column])) for column in headed]
        named = [(column, key) for column, key in named if key and not sheet.is_empty(column)]
        self.own = [c for c, key in named if key and folded(split_unit(sheet.header[c])[0]) == folded(MOVE_TITLES[key])]
        """The columns with this package's own headers."""
        self.columns: dict[str, int] = {}
        for column, key in sorted(named, key=lambda pair: pair[0] not in self.own):
            self.columns.setdefault(str(key), column)
        self.additions: list[tuple[Document, str, Any]] = []
        """From the carried columns: each cast's or charge's document, with a key and a value to add to it."""
        self.unread: list[Fault] = []
        if carried := [sheet.title(column) for column in self.columns.values() if column not in self.own]:
            titles = f"column {carried[0]} is" if len(carried) == 1 else f"columns {listed(carried)} are"
            note(f"{titles} only carried along, unless --move-casts is given")
        for key, column in self.columns.items():
            if column in self.own:
                sheet.explain(column, key)

    def read(self, casts: Sequence[Document], cast_rows: Iterable[CastRows], places: dict[KeyPath, str]) -> None:
        """`cast_rows` has an entry for each of the casts. It is looked at only if there is a column to read."""
        if not self.columns:
            return
        rows: dict[KeyPath, Sequence[Row]] = {}
        for index, (of_cast, of_charges) in enumerate(cast_rows):
            rows["casts", index] = of_cast
            rows |= {("casts", index, "charges", n): each for n, each in enumerate(of_charges)}
        sheet, starts = self.sheet, [cast["start"] for cast in casts if "start" in cast]
        opening = next(iter(starts), self.shop.earliest_start)
        for key, column in self.columns.items():
            known = len(sheet.faults), len(sheet.failed), len(sheet.doubts)
            owners = {path: [row for row in own if not is_nothing(row(column))] for path, own in rows.items()}
            owners = {path: own for path, own in owners.items() if own and ("charges" in path) == (key == "due")}
            filled = [row for own in owners.values() for row in own]
            written = iter([] if key == "casters" else read_times(sheet, [(row, column) for row in filled], opening))
            for path, own in owners.items():
                cast = casts[int(path[1])]
                near: Time | None = cast.get("start", opening)
                values = [
                    self.casters(row, column) if key == "casters" else dated(sheet, row, column, next(written), near)
                    for row in own
                ]
                for row in (row for row, value in zip(own, values, strict=True) if value != values[0]):
                    sheet.fail(row, column, f"it differs from row {own[0].number}, which is of the same {_owner(key)}")
                places[*path, key] = sheet.place(own[0], column)
                document = cast["charges"][path[3]] if key == "due" else cast
                if column in self.own:
                    document[key] = values[0]
                else:
                    self.additions.append((document, key, values[0]))
            if column not in self.own:
                faults, failed, doubts = known
                self.unread += sheet.faults[faults:]
                del sheet.faults[faults:], sheet.failed[failed:], sheet.doubts[doubts:]

    def casters(self, row: Row, column: int) -> list[Any]:
        """Read a cell such as `CC1, CC2`."""
        casting, text = self.shop.stages[-1], text_of(row(column))
        with suppress(ValueError, RecursionError):
            if text.startswith("[") and isinstance(names := json.loads(text), list):
                return names
        known = {folded(name): name for name in casting.machines}
        known |= {folded(code): name for code, name in self.shop.codes.get(casting.name, {}).items()}
        parts = [text] if text in casting.machines else [part.strip() for part in re.split(r"[,;，；、/|\n]", text)]
        parts = [word for part in parts for word in ([part] if folded(part) in known else part.split())]
        return [part if part in casting.machines else known.get(folded(part), part) for part in parts]


def _owner(key: str) -> str:
    return "charge" if key == "due" else "cast"
