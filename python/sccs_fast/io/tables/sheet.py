"""A table with its header found. It reads cells as numbers and names, and collects each fault with its place."""

import datetime as dt
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from operator import itemgetter

from sccs_fast.io.account import account
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.heat_numbers import KnownNames, heat_number, without_point_zero
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, folded, is_familiar, split_unit
from sccs_fast.io.tables.headers.words import UNITS
from sccs_fast.io.tables.table import ERROR, Cell, Row, Table, column_letters, text_of
from sccs_fast.model.errors import Fault, InputError, listed, note, set_aside, shown, unknown

_NUMBER = re.compile(r"([+-]?[\d.,' ]*\d[.,]?(?:e[+-]?\d+)?) ?([^\d\s.,]+)?\.?")
_GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+"
_SPAN = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_TIME = re.compile(r"\d[-./]\d+.\d\d?:\d\d")
_SPELLED = re.compile(r"(?:(\d{1,3}) ?(?:h|小时|时|時間) ?)?(?:(\d{1,4}) ?(?:min|m|分钟|分) ?)?(?:(\d\d?) ?(?:s|秒))?")
_LONGEST_SPAN = dt.timedelta(hours=6)
_HEADER_WITHIN = 100


@lru_cache(maxsize=2**16)
def _letters(name: str) -> str:
    return folded(name).lstrip("0")


def lines_to_add(section: str, entries: Mapping[str, str]) -> str:
    """Lines of TOML, which an error shows in full so that they can be pasted."""
    lines = (
        f"{json.dumps(key, ensure_ascii=False)} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in entries.items()
    )
    return "\n    ".join(["add to the shop file:", f"[{section}]", *lines])


def named_sheet(tables: Sequence[Table], name: str) -> Table:
    for table in tables:
        if table.sheet is None or table.sheet.casefold() == name.casefold():
            return table
    raise InputError(unknown("sheet", name, (str(table.sheet) for table in tables)))


def has_fields(table: Table, fields: Sequence[str]) -> bool:
    index = header_row(table, fields)
    names = [] if index is None else [field_of(text_of(cell)) for cell in table.rows[index].cells]
    return set(fields) <= {name[0] for name in names if name}


def header_row(table: Table, required: Sequence[str], knows: Callable[[str], bool] = is_familiar) -> int | None:
    """The index of the row that has the required fields, or some of them, and most other known names."""

    def score(index: int) -> tuple[int, int]:
        names = [cell for cell in table.rows[index].cells[:500] if isinstance(cell, str)]
        return len(set(required) & {field[0] for name in names if (field := field_of(name))}), sum(map(knows, names))

    widest = max(map(len, map(itemgetter(1), table.rows[:_HEADER_WITHIN])), default=0)
    if widest >= 2 and score(0) == (len(set(required)), widest):  # No other row can do better.
        return 0
    best = max(range(min(len(table.rows), _HEADER_WITHIN)), key=score, default=None)
    if best is None or score(best)[1] >= 2:
        return best
    # A log of events may have no other known name than its heat's, but it has times.
    below = (cell for row in table.rows[best + 1 : best + 2] for cell in row.cells if cell is not None)
    return best if score(best)[0] == len(set(required)) > 0 and any(_TIME.search(str(c)) for c in below) else None


class Sheet:
    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        required: Sequence[str],
        knows: Callable[[str], bool] = is_familiar,
        faults: list[Fault] | None = None,
    ) -> None:
        self.table, self.options = table, options
        self.is_plain = not (table.label or table.parts)
        self.failed: list[tuple[int, str]] = []
        """The row and the cause of each fault."""
        self.doubts: list[Fault] = []
        """The faults that only an option can settle, and that leaving a row out would not."""
        self.joined: set[int] = set()
        """The columns of dates that have become part of another column."""
        self.faults = [] if faults is None else faults
        if (index := header_row(table, required, knows)) is None:
            raise InputError(Fault(self.place(), f"no header row was found; it needs the columns {listed(required)}"))
        self.top, below = table.rows[index], table.rows[index + 1 :]
        self.header = [text_of(cell) for cell in self.top.cells]
        repeats = [self.top.cells]
        if below and self._continues_header(below[0], knows):
            repeats.append(below[0].cells)
        self.rows = [row for row in below if row.cells not in repeats]
        self._note_hidden()
        if table.delimiter:
            for row in self.rows:
                if len(row.cells) > len(self.header) and any(row.cells[len(self.header) :]):
                    self.fail(row, None, f"it has more cells than the header; is a {table.delimiter!r} not in quotes?")

    def _note_hidden(self) -> None:
        rows = [row.number for row in self.rows if row.number in self.table.hidden_rows]
        columns = [self.title(c) for c, name in enumerate(self.header) if name and c in self.table.hidden_columns]
        for kind, names in (("row", rows), ("column", columns)):
            if names:
                text = f"hidden {kind}s count like the others: {listed(names, 6)}; delete any that should not"
                account(self.place(), text, noted=True)

    def _continues_header(self, row: Row, knows: Callable[[str], bool]) -> bool:
        """A second header row has units, or the names under a merged heading."""
        cells = [(column, cell) for column, cell in enumerate(row.cells) if cell is not None]
        units = {column for column, cell in cells if str(cell).strip("()[] ").casefold() in UNITS}
        names = {column for column, cell in cells if isinstance(cell, str) and knows(cell)}
        if any(re.match(r"[\d.,]*\d", str(cell)) for _, cell in cells) or len(units | names) <= len(cells) / 2:
            return False
        if len(units) == 1 and len(cells) > 1:  # A name such as H, not a unit.
            return False
        if not units and all(self.top(column) is not None for column in range(len(row.cells))):
            return False
        self.header += [""] * (len(row.cells) - len(self.header))
        for column, cell in cells:
            if column in units:
                self.header[column] += f" ({str(cell).strip('()[] ')})"
            elif column in names or not self.header[column]:
                self.header[column] = text_of(cell)
        return True

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        if row is not None and column is None and row.number >= 0 and self.is_plain:
            return f"row {row.number}"
        parts = [self.table.label] if self.table.label else []
        if row is not None and not (self.table.parts and row is self.top):
            part, number = self.table.origin(row.number)
            parts += [*filter(None, [part]), f"row {number}" if number >= 0 else "header"]
        return ", ".join(parts if column is None else [*parts, f"column {self.title(column)}"])

    def title(self, column: int) -> str:
        name = self.table.titles.get(column) or (self.header[column] if column < len(self.header) else "")
        return name or column_letters(column)

    def explain(self, column: int, text: str, *, noted: bool = False) -> None:
        account(self.place(None, column), text, noted=noted)

    def cells(self, column: int) -> list[Cell]:
        """The cells that hold something."""
        return [cell for row in self.rows if not is_nothing(cell := row(column))]

    def column(self, column: int | None) -> list[Cell]:
        """A cell for each row."""
        if column is None:
            return [None] * len(self.rows)
        try:
            return list(map(itemgetter(column), map(itemgetter(1), self.rows)))
        except IndexError:  # Some row is short.
            return [row(column) for row in self.rows]

    def is_empty(self, column: int) -> bool:
        return all(is_nothing(row(column)) for row in self.rows)

    def other_columns(self, used: Iterable[int]) -> list[int]:
        width = max(map(len, map(itemgetter(1), self.rows)), default=0)
        return sorted(set(range(max(width, len(self.header)))).difference(used, self.joined))

    def note_unread(self, used: Iterable[int], hint: str = "") -> None:
        if unread := [self.title(column) for column in self.other_columns(used) if not self.is_empty(column)]:
            several = len(unread) > 1
            text = f"column{'s' * several} {listed(unread)} {'were' if several else 'was'} not read"
            account(self.place(), f"{text}; {hint}" if hint else text, noted=True)

    def carried(self, columns: Iterable[int]) -> dict[str, int]:
        """Name the columns that go into the schedule as text.

        A program that sets a carried column need not know whether it is marked, so of the two forms the later counts.
        """
        names: dict[str, int] = {}
        for column in columns:
            name = self.title(column).removeprefix(EXTRA)
            if name in names and self.title(names[name]) != self.title(column):
                self.explain(names.pop(name), f"the later column {self.title(column)} replaces it", noted=True)
            names[f"{name} ({column + 1})" if name in names else name] = column
            self.explain(column, "carried along as text")
        return names

    def with_roles(self, roles: Mapping[int, str], added: Sequence[str]) -> None:
        """Settle the roles of some columns, which then hold no field, and give headers to new columns."""
        titles = {column: self.title(column) for column in roles}
        named = {titles[column]: role for column, role in roles.items()}
        self.table = replace(self.table, titles={**self.table.titles, **titles}, roles={**self.table.roles, **named})
        self.header = [*(EXTRA + titles[c] if c in roles else name for c, name in enumerate(self.header)), *added]

    def choice(self, what: str, columns: Sequence[int], meaning: str) -> str:
        """The words for a close call between columns."""
        lines = lines_to_add("columns", {self.title(columns[0]): meaning})
        return f"{listed(map(self.title, columns))} could each hold {what}. Choose one, and {lines}"

    def ask(self, row: Row | None, column: int | None, cause: str) -> None:
        self.fail(row, column, cause)
        self.doubts.append(self.faults[-1])

    def fail(self, row: Row | None, column: int | None, cause: str) -> None:
        self.faults.append(Fault(self.place(row, column), cause))
        if row is not None:
            self.failed.append((row.number, cause))

    def finish(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def go_on(self) -> set[int]:
        """Raise the faults of the table as a whole. Note those of single rows, and return these rows' numbers."""
        rows = {number for number, _ in self.failed} - {self.top.number}
        if self.doubts or len(self.faults) > sum(number in rows for number, _ in self.failed):
            self.finish()
        for text in set_aside(self.faults):
            note(text)
        self.faults.clear()
        self.failed.clear()
        return rows

    def fields(self, required: Sequence[str], optional: Sequence[str] = (), skip: Iterable[int] = ()) -> dict[str, int]:
        """The column of each field. If two go by its names, the more usual name wins."""
        found: dict[str, list[tuple[int, int]]] = {name: [] for name in (*required, *optional)}
        for column in set(range(len(self.header))).difference(skip):
            if (field := field_of(self.header[column])) and field[0] in found:
                found[field[0]].append((field[1], column))
        for name, candidates in found.items():
            candidates.sort()
            if len(candidates) > 1 and candidates[0][0] == candidates[1][0]:
                self.fail(self.top, candidates[1][1], f"there are two columns for {name}")
            if not candidates and name in required:
                cause = f"no column is named {name}; the columns are {listed(filter(None, self.header))}"
                self.fail(self.top, None, f"{cause}. Rename one, or {lines_to_add('columns', {'ITS HEADER': name})}")
        if not all(found[name] for name in required):
            self.finish()
        return {name: candidates[0][1] for name, candidates in found.items() if candidates}

    def name(self, row: Row, column: int | None, known: Iterable[str] = ()) -> str | None:
        """A cell as text. It takes a known name's spelling if only case, spaces or leading zeros differ."""
        if row(column) is None:
            return None
        text = text_of(row(column))
        if re.fullmatch(ERROR, str(row(column))):
            self.fail(row, column, f"{shown(text)} is an error, not a name")
        if text in known:
            return text
        alike = [name for name in known if _letters(name) == _letters(text)]
        return alike[0] if len(alike) == 1 and folded(text) else text

    def label(self, row: Row, column: int | None) -> str | None:
        """A cast or a grade in a log. None if the cell stands for no value."""
        return None if is_nothing(row(column)) else without_point_zero(self.name(row, column) or "")

    def heat(self, row: Row, column: int | None, known: KnownNames | None = None) -> str | None:
        """A cell as a heat's name, in the spelling of a `known` one. None if the cell stands for no value."""
        if known and (text := text_of(row(column))) in known.names:
            return text
        if is_nothing(row(column)):
            return None
        try:
            name = heat_number(self.name(row, column) if isinstance(row(column), str) else row(column))
        except ValueError as error:
            self.ask(row, column, str(error))
            return text_of(row(column))
        return (known and known.find(name)) or name

    def minutes(self, row: Row, column: int | None, cell: Cell = None) -> float | None:
        """A length of time, from a cell or a part of one. A bad one is recorded, and 1 stands in for it."""
        cell = row(column) if cell is None else cell
        # NaN is what a failed sum gives, unless the table writes it for all of its empty cells.
        if column is None or (is_nothing(cell) and not (str(cell).casefold() == "nan" and self._has_empty_cells)):
            return None
        try:
            return self._span(cell) or self.number(cell, self._units[column] or 1, largest=1000)
        except ValueError as error:
            self.fail(row, column, str(error))
            return 1

    def share(self, row: Row, column: int | None) -> float | None:
        """A cell such as `15%`. None if it is no percentage."""
        text = unicodedata.normalize("NFKC", text_of(row(column)))
        return round((self.minutes(row, column, text[:-1].strip()) or 0) / 100, 12) if text[1:].endswith("%") else None

    def ratio(self, row: Row, column: int | None) -> float | None:
        """A share as `15%` or as 0.15."""
        if (share := self.share(row, column)) is not None:
            return share
        value = self.minutes(row, column)
        return value / 100 if value and column is not None and "%" in self.header[column] else value

    @cached_property
    def _has_empty_cells(self) -> bool:
        return any(None in row.cells for row in self.rows)

    @cached_property
    def _units(self) -> list[float | None]:
        return [split_unit(name)[1] for name in self.header]

    def _span(self, cell: Cell) -> float | None:
        """Minutes written as a time of day, such as 0:38."""
        if isinstance(cell, str) and cell[:1].isdigit() and (parts := _SPELLED.fullmatch(cell)) and any(parts.groups()):
            return round(60 * int(parts[1] or 0) + int(parts[2] or 0) + int(parts[3] or 0) / 60, 10)
        if isinstance(cell, dt.time):
            span = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
        elif isinstance(cell, str) and (parts := _SPAN.fullmatch(cell)) and len(parts[1]) < 6:
            span = dt.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=int(parts[3] or 0))
        elif isinstance(cell, dt.timedelta):
            span = cell
        else:
            return None
        if not dt.timedelta() < span < _LONGEST_SPAN:
            raise ValueError(f"{shown(str(cell))} could be hours or minutes; write the minutes as a plain number")
        return round(span.total_seconds(), 3) / 60

    def number(self, cell: Cell, unit: float = 1, largest: float = float("inf")) -> float:
        """Read a number, or raise `ValueError`. Only below `largest` may a dot alone be taken to mark thousands."""
        if isinstance(cell, str):
            text = (
                unicodedata.normalize("NFKC", text_of(cell)).casefold().replace("−", "-").replace("’", "'").lstrip("'")
            )
            if not (parts := _NUMBER.fullmatch(text)) or (parts[2] and parts[2] not in UNITS):
                raise ValueError(f"{shown(text_of(cell))} is not a number")
            value, unit = self._digits(parts[1], cell, largest), UNITS[parts[2]] if parts[2] else unit
        elif isinstance(cell, int | float) and not isinstance(cell, bool):
            value = float(cell)
        else:
            raise ValueError(f"{shown(str(cell))} is not a number")
        value = value if unit == 1 else round(value * unit, 9)
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def _digits(self, digits: str, cell: str, largest: float) -> float:
        if "," in digits and "." in digits:
            mark = max(",.", key=digits.rindex)
        elif (mark := "," if "," in digits else ".") in digits and re.fullmatch(_GROUPED % re.escape(mark), digits):
            usual = self.options.decimal or self._decimal_mark
            if digits.count(mark) > 1 or (usual and usual != mark and int(digits.replace(mark, "")) < largest * 10):
                mark = ",."[mark == ","]
            elif (
                not usual
                and (mark == "," or self.table.delimiter == ";")
                and int(digits.replace(mark, "")) < largest * 10
            ):
                raise ValueError(
                    f"in {shown(cell)} the {mark!r} could mark decimals or thousands; --decimal settles it"
                )
        whole, _, decimals = digits.partition(mark)
        if re.fullmatch(_GROUPED % "[.,' ]", whole):
            whole = re.sub("[.,' ]", "", whole)
        try:
            return float(f"{whole}.{decimals}" if decimals else whole)
        except ValueError:
            raise ValueError(f"{shown(cell)} is not a number") from None

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's unambiguous numbers agree on."""
        marks = {found[1] for cell in self._texts() if (found := re.fullmatch(r"-?\d+([.,])(\d\d?|\d{4,})", cell))}
        return marks.pop() if len(marks) == 1 else None

    def _texts(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells if isinstance(cell, str))
