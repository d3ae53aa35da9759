"""Reads the shop from the sheets of a workbook."""

import datetime as dt
import json
import re
from collections import defaultdict
from itertools import zip_longest
from typing import Any

from sccs_fast.io.account import account
from sccs_fast.io.document import Document, without_none
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.tables.cells.content import holds_minutes
from sccs_fast.io.tables.cells.dates import (
    DAY,
    dated,
    ending,
    midnight,
    on_next_day,
    read_clocks,
    read_days,
    read_times,
)
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers import words
from sccs_fast.io.tables.headers.meanings import EXTRA, field_of, folded, keys, word_list
from sccs_fast.io.tables.headers.stage_columns import is_slip
from sccs_fast.io.tables.headers.words import ANSWERS
from sccs_fast.io.tables.plan.passage_column import names_the_passage
from sccs_fast.io.tables.plan.routes import minutes_in
from sccs_fast.io.tables.plan.sheet_roles import FIELDS, Roles, by_cells
from sccs_fast.io.tables.sheet import Sheet, has_fields
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.clock import show
from sccs_fast.model.errors import Fault, KeyPath, note, shown, unknown
from sccs_fast.model.parts import Weights

_SETTINGS = {
    **{"format": "format", "name": "name", "名称": "name", "resolution": "resolution", "时间精度": "resolution"},
    **dict.fromkeys(["timezone", "时区", "zeitzone"], "time_zone"),
    **{"earlieststart": "earliest_start", "最早开始时间": "earliest_start"},
    **dict.fromkeys(["ladles", "ladlecount", "ladlescount", "钢包数"], "ladles count"),
    **dict.fromkeys(["turnaround", "ladleturnaround", "ladlesturnaround", "钢包周转时间"], "ladles turnaround"),
    **dict.fromkeys(["beforetap", "ladlebeforetap", "ladlesbeforetap", "出钢前占包时间"], "ladles before_tap"),
    **dict.fromkeys(word_list(words.MAX_PASSAGE), "max_passage"),
    **{
        form.format(n): f"weight of {n}"
        for n in Weights._fields
        for form in ("weightof{}", "weight{}", "{}weight", "weights{}")
    },
}
_SETTING_NAMES = [
    "name",
    "setup",
    "earliest start",
    "resolution",
    "time zone",
    *("ladles", "ladle turnaround", "ladle before tap", "max passage"),
    "format",
    *(f"weight of {n}" for n in Weights._fields),
]
_NUMBERED = re.compile(r"([^\W\d]+)[ _#-]?\d+")
_LEAD = 180
"""Minutes before the first cast in which the shop is already at work."""


class ShopSheets:
    """Builds a plan document without casts, and remembers the cell behind each value."""

    def __init__(self, options: ReadOptions, places: dict[KeyPath, str], faults: list[Fault]) -> None:
        self.options, self.places, self.faults = options, places, faults
        self.names: list[str] = []

    def read(self, roles: Roles) -> Document:
        """All that reading the casts may need."""
        document: Document = {"stages": self.stages(roles["stages"][0])}
        for role, read in (("grades", self.grades), ("columns", self.columns), ("codes", self.codes)):
            if role in roles and roles[role][0].rows:
                document[role] = read(roles[role][0])
        if "settings" in roles and roles["settings"][0].rows:
            document |= self.settings(roles["settings"][0])
        for role in roles.keys() - {"transport", "downtime"}:
            for table in roles[role][1:]:
                account(
                    f"sheet {table.sheet}", f"not read, since sheet {roles[role][0].sheet} has the {role}", noted=True
                )
        return document

    def transport(self, tables: list[Table]) -> list[Document]:
        links: list[Document] = []
        for table in tables:
            sheet, at = self.open(table, "transport")
            for row in sheet.rows:
                self.remember(sheet, row, ("transport", len(links)), **at)
                ends = {end: sheet.name(row, at[end], self.names) for end in ("from", "to")}
                links.append(ends | {"minutes": sheet.minutes(row, at["minutes"])})
        return links

    def downtime(self, tables: list[Table], starts: list[dt.datetime]) -> list[Document]:
        """`starts` are the casts', if they are dated."""
        stops: list[Document] = []
        for table in tables:
            sheet, at = self.open(table, "downtime", "date repeat")
            repeat = at.pop("repeat", None)
            days = read_days(sheet, sheet.rows, at.pop("date"), next(iter(starts), None)) if "date" in at else []
            spots = [(row, at[name]) for row in sheet.rows for name in ("start", "end")]
            times = read_clocks(sheet, spots) if any(days) else read_times(sheet, spots, next(iter(starts), None))
            for row, written, end, day in zip_longest(sheet.rows, times[::2], times[1::2], days):
                self.remember(sheet, row, ("downtime", len(stops)), **at)
                if isinstance(written, dt.timedelta) and (day or starts):
                    written = day + written if day else _during(written, starts, sheet, row, _repeat(row(repeat)))
                start = dated(sheet, row, at["start"], written, None)
                end = dated(sheet, row, at["end"], ending(sheet, end, start), None)
                stop = {"machine": sheet.name(row, at["machine"], self.names), "start": start, "end": end}
                stops.append(stop | without_none(repeat=_repeat(row(repeat))))
        return stops

    def open(self, table: Table, role: str, optional: str = "") -> tuple[Sheet, dict[str, int]]:
        if role in ("transport", "downtime") and not has_fields(table, FIELDS[role]):
            found = by_cells(table, self.names, say=False)
            table = found[1] if found and found[0] == role else table
        sheet = Sheet(table, self.options, FIELDS[role], faults=self.faults)
        if role == "downtime":
            tidy(sheet)
        marked = [column for column, name in enumerate(sheet.header) if name.startswith(EXTRA)]
        columns = sheet.fields(FIELDS[role], optional.split(), skip=marked)
        passages = (c for c in sheet.other_columns(columns.values()) if names_the_passage(sheet.title(c)))
        columns |= without_none(max_passage=next(passages, None)) if role == "grades" else {}
        others = sheet.other_columns(columns.values())
        for name in set(optional.split()) - {*columns, "holds"}:  # A column `hold` is rather a wait limit.
            for column in (column for column in others if is_slip(keys(sheet.title(column))[-1], folded(name))):
                sheet.fail(sheet.top, column, f"it looks like a misspelling of {name}")
        account(sheet.place(), f"the shop's {role}")
        for name, column in columns.items():
            sheet.explain(column, name.replace("_", " "))
        doubt = role == "stages" and "max_wait" not in columns and any(holds_minutes(sheet, c) for c in others)
        sheet.note_unread(columns.values(), "a column of wait limits must be named 'max wait'" * doubt)
        return sheet, columns

    def remember(self, sheet: Sheet, row: Row, path: KeyPath, **columns: int | None) -> None:
        self.places[path] = sheet.place(row)
        for key, column in columns.items():
            self.places[*path, key] = sheet.place(row, column)

    def stages(self, table: Table) -> list[Document]:
        """A stage has one row with a list of machines, or a row for each machine."""
        sheet, at = self.open(table, "stages", "max_wait uncertain spread slower faster minutes cycle holds keep")
        stages: dict[str | None, Document] = {}
        name = None
        for row in sheet.rows:
            name = sheet.name(row, at["stage"]) or name
            if name not in stages:
                path = ("stages", len(stages))
                self.remember(sheet, row, path, name=at["stage"], machines=at["machine"], **at)
            stage = stages.setdefault(name, {"name": name, "machines": []})
            if (more := text_of(row(at.get("spread")))).startswith("...") and isinstance(stage.get("spread"), list):
                stage["spread"] += _ratios(sheet, row, at["spread"], more[3:])
                continue
            stage["machines"] += _machines(text_of(row(at["machine"])), sheet.place(row, at["machine"]))
            given = without_none(
                max_wait=sheet.minutes(row, at.get("max_wait")),
                uncertain=_answer(row(at.get("uncertain"))),
                holds=_answer(row(at.get("holds"))),
                keep=_answer(row(at.get("keep"))),
                spread=_spread(sheet, row, at.get("spread")),
                slower=sheet.ratio(row, at.get("slower")),
                faster=sheet.ratio(row, at.get("faster")),
                minutes=sheet.minutes(row, at.get("minutes")),
                cycle=sheet.minutes(row, at.get("cycle")),
            )
            for key, value in given.items():
                if stage.setdefault(key, value) != value:
                    sheet.fail(row, at[key], f"{shown(value)} differs from what an earlier row gives for stage {name}")
        self.names = [
            name for stage in stages.values() for name in (stage["name"], *stage["machines"]) if isinstance(name, str)
        ]
        return list(stages.values())

    def grades(self, table: Table) -> list[Document]:
        """A row for each step of each grade."""
        sheet, at = self.open(table, "grades", "deviation max_wait")
        passage, rows = at.pop("max_passage", None), defaultdict[str | None, list[float]](list)
        grades: dict[str | None, list[Document]] = {}
        name = None
        for row in sheet.rows:
            route = grades.setdefault(name := sheet.name(row, at["grade"]) or name, [])
            path = ("grades", list(grades).index(name))
            self.places.setdefault(path, sheet.place(row))
            self.remember(sheet, row, (*path, "route", len(route)), **at)
            limits = {key: sheet.minutes(row, at.get(key)) for key in ("deviation", "max_wait")}
            minutes = minutes_in(sheet, row, at["minutes"], self.names)
            route.append(without_none(stage=sheet.name(row, at["stage"], self.names), minutes=minutes, **limits))
            rows[name] += [each for each in [sheet.minutes(row, passage)] if each is not None]
        return [
            {"name": name, "route": route} | without_none(max_passage=min(rows[name], default=None))
            for name, route in grades.items()
        ]

    def columns(self, table: Table) -> Document:
        sheet, at = self.open(table, "columns")
        return {text_of(row(at["column"])): text_of(row(at["meaning"])) for row in sheet.rows}

    def codes(self, table: Table) -> Document:
        sheet, at = self.open(table, "codes")
        codes: Document = {}
        for row in sheet.rows:
            kind, code = str(sheet.name(row, at["stage"], self.names)), text_of(row(at["code"]))
            self.places["codes", kind] = self.places["codes", kind, code] = sheet.place(row)
            codes.setdefault(kind, {})[code] = text_of(row(at["meaning"]))
        return codes

    def settings(self, table: Table) -> Document:
        sheet, at = self.open(table, "settings")
        found: dict[str, Any] = {}
        for row in sheet.rows:
            label, column = text_of(row(at["setting"])), at["value"]
            key = next((_SETTINGS[key] for key in keys(label) if key in _SETTINGS), None)
            key = "setup" if (field_of(label) or ("",))[0] == "setup" else key
            if key is None or key in found:
                sheet.fail(
                    row,
                    at["setting"],
                    f"{key} is given twice" if key else unknown("setting", label, _SETTING_NAMES),
                )
                continue
            self.places[(key,)] = sheet.place(row, column)
            if key.startswith("weight of "):
                self.places["weights", key.split()[-1]] = sheet.place(row, column)
            if key.startswith("ladles "):
                self.places[tuple(key.split())] = sheet.place(row, column)
            if key in ("setup", "resolution", "max_passage") or key.startswith(("weight of ", "ladles ")):
                found[key] = sheet.minutes(row, column)
            elif key == "earliest_start":
                found[key] = dated(sheet, row, column, read_times(sheet, [(row, column)])[0], None)
            elif key == "time_zone":
                found[key] = text_of(row(column)) or None
            else:
                found[key] = text_of(row(column))
        weights = {name: found.pop(f"weight of {name}", None) for name in Weights._fields}
        ladles = {key.split()[1]: found.pop(key) for key in list(found) if key.startswith("ladles ")}
        return found | {"weights": without_none(**weights), "ladles": without_none(**ladles) or None}


def _during(clock: dt.timedelta, starts: list[dt.datetime], sheet: Sheet, row: Row, repeat: str | None) -> dt.datetime:
    """Put a bare clock time on the first day on which it falls within the plan, or else nearest to it."""
    opening, lead = min(starts), dt.timedelta(minutes=_LEAD)
    if repeat == "daily":
        return midnight(opening) - DAY + clock % DAY
    if clock >= DAY:
        return midnight(opening) + clock
    time = on_next_day(clock, opening - lead)
    if time - max(starts) - 2 * lead > opening - lead - (time - DAY):
        time -= DAY
    if time.date() != opening.date() or time + DAY < max(starts):
        note(f"{sheet.place(row)}: the downtime has no date, and was put at {show(time)}")
    return time


def _repeat(cell: Cell) -> str | None:
    text = None if is_nothing(cell) or _answer(cell) is False else text_of(cell)
    return next((name for name, own in words.REPEATS.items() if folded(text or "") in word_list(own)), text)


def _answer(cell: Cell) -> Cell:
    return None if is_nothing(cell) else ANSWERS.get(text_of(cell).casefold(), cell)


def _spread(sheet: Sheet, row: Row, column: int | None) -> float | list[float] | None:
    """A number, or recorded ratios such as `0.9; 1; 1.2`."""
    text = text_of(row(column))
    return _ratios(sheet, row, column, text) if re.search(r";|, |^\[", text) else sheet.ratio(row, column)


def _ratios(sheet: Sheet, row: Row, column: int | None, text: str) -> list[float]:
    parts = [part.strip() for part in re.split(r";|, ", text.strip("[]")) if part.strip()]
    return [float(part) if re.fullmatch(r"\d+\.\d+", part) else sheet.minutes(row, column, part) or 0 for part in parts]


def _machines(text: str, place: str) -> list[Any]:
    try:
        if text.startswith("[") and isinstance(names := json.loads(text), list):
            return names
    except (ValueError, RecursionError):
        pass
    names = []
    for name in filter(None, map(str.strip, re.split(r"[,;，；、\n]", text))):
        parts = list(_NUMBERED.finditer(name))
        if len(parts) > 1 and len({part[1] for part in parts}) == 1 and not _NUMBERED.sub("", name).strip(" /|+&\t"):
            note(f"{place}: {shown(name)} was read as {len(parts)} machines; commas between them say so")
            names += [part[0] for part in parts]
        else:
            names.append(name)
    return names
