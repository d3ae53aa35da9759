"""What a cell means as the number of a heat, for every reader."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from sccs_fast.io.tables.table import Cell, text_of
from sccs_fast.model.errors import shown

_EXPONENT = re.compile(r"\d[.,](\d+)[eE]\+(\d\d)")
_POINT_ZERO = re.compile(r"\d+[.,]00?|\d+\.0{4,}|\d{4,}[.,]000")
_GROUPED = re.compile(r"\d{1,3}([,.' ]\d{3})+")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_EXCEL_KEEPS = 1e15
"""A number with more digits than this has lost the last of them."""


def heat_number(cell: Cell) -> str:
    """A heat's name without what a column of numbers adds to it. Raises `ValueError` if digits have been lost."""
    text = text_of(cell)
    if isinstance(cell, str) and cell.isalnum():
        return text
    exponent = _EXPONENT.fullmatch(text)
    if (exponent and len(exponent[1]) < int(exponent[2])) or (isinstance(cell, float) and cell >= _EXCEL_KEEPS):
        raise ValueError(
            f"Excel has rounded the heat number to {shown(text)}. Export the table again, and either leave it "
            "unopened or import this column as text"
        )
    if exponent:
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return without_point_zero(text)


def without_point_zero(text: str) -> str:
    """A column of whole numbers that has gaps is often exported as decimals."""
    return re.split("[.,]", text)[0] if _POINT_ZERO.fullmatch(text) else text


def spelling(name: str) -> str:
    """What all ways to write one name share: `0058201`, `58201.0` and `58,201`, or `H-007` and `h7`."""
    if name.isascii() and name.isdecimal():
        return name.lstrip("0")
    text = without_point_zero(unicodedata.normalize("NFKC", name).casefold().lstrip("'"))
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    return " ".join([part.lstrip("0") for part in _PARTS.findall(text)]) or text


def are_positions(names: Iterable[str]) -> bool:
    """Whether the names are so small that they may count the heats of each cast."""
    return all(re.fullmatch(r"\d{1,3}|[^\W\d]-?\d\d?", name) for name in names)


class KnownNames:
    """Finds a name among those of a plan, however it is written."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = set(names)

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name in self.names:
            found[spelling(name)].append(name)
            if (joined := "".join(_PARTS.findall(name))) != name and spelling(joined) != spelling(name):
                found[spelling(joined)].append(name)  # A column of numbers has 58201 for 58-201.
        return dict(found)

    def find(self, name: str) -> str | None:
        if name in self.names:
            return name
        alike = self._by_spelling.get(spelling(name), ())
        return alike[0] if len(alike) == 1 else None
