"""Turns a table with a row per step, and minutes but no times of its own, into a cast table."""

import json
from collections import Counter, defaultdict

from sccs_fast.io.account import account
from sccs_fast.io.tables.cells.content import number_in
from sccs_fast.io.tables.cells.heat_numbers import spelling
from sccs_fast.io.tables.cells.nothing import is_nothing
from sccs_fast.io.tables.headers.stage_columns import title
from sccs_fast.io.tables.logs.layout import Layout
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.sheet import Sheet
from sccs_fast.io.tables.table import Cell, Row, Table, text_of
from sccs_fast.model.errors import unknown


def has_only_minutes(sheet: Sheet, layout: Layout) -> bool:
    """A start that is the same in all of a charge's rows is its cast's, or its own casting's."""
    parts, charge = layout.groups[0].parts, layout.fields["charge"]
    starts = {(row(charge), start) for row in sheet.rows if (start := row(parts.get("start"))) is not None}
    return "minutes" in parts and len(starts) == len({name for name, _ in starts})


def pivoted(sheet: Sheet, layout: Layout, lexicon: Lexicon) -> Table:
    parts, at = layout.groups[0].parts, layout.fields
    account(sheet.place(), "a row per step, read as a cast table")
    by_charge, name = defaultdict(list), None
    for row in sheet.rows:
        written = sheet.heat(row, at["charge"]) or sheet.name(row, at["charge"])
        name = spelling(written) if written else name
        by_charge[name].append(row)
    own = {*(column for part, column in parts.items() if part != "start"), at.get("step")} - {None}
    kept = sheet.other_columns(column for column in own if column is not None)
    charges = [(rows, *_steps(sheet, layout, lexicon, rows)) for rows in by_charge.values()]
    sheet.finish()

    titles = list(
        dict.fromkeys(
            [*(title(s.name, 1, "minutes") for s in lexicon.stages), *(t for _, steps, _, _ in charges for t in steps)]
        )
    )
    casters = ["caster"] * ("caster" not in at and any(caster for *_, caster in charges))
    rows = [
        Row(
            sheet.top.number,
            [*(sheet.header[c] if c < len(sheet.header) else None for c in kept), "route", *titles, *casters],
        )
    ]
    for own_rows, steps, route, caster in charges:
        cells = [next((row(column) for row in own_rows if row(column) is not None), None) for column in kept]
        rows.append(
            Row(own_rows[0].number, [*cells, json.dumps(route), *map(steps.get, titles), *[caster][: len(casters)]])
        )
    own_titles = {
        index: sheet.table.titles[column] for index, column in enumerate(kept) if column in sheet.table.titles
    }
    return Table(rows, sheet.table.sheet, sheet.table.delimiter, titles=own_titles)


def _steps(
    sheet: Sheet, layout: Layout, lexicon: Lexicon, rows: list[Row]
) -> tuple[dict[str, Cell], list[str], str | None]:
    """One charge's cells by their titles, its route, and its caster."""
    parts, step = layout.groups[0].parts, layout.fields.get("step")
    steps: dict[str, Cell] = {}
    route, caster, seen = [], None, Counter[str]()
    for row in sorted(rows, key=lambda row: number_in(row(step)) or 0):
        named, code = text_of(row(parts.get("stage"))), text_of(row(parts.get("machine")))
        machine = None if is_nothing(code or None) else lexicon.machine(lexicon.stage(named) if named else None, code)
        stage = lexicon.stage(named) if named else lexicon.stage_of.get(machine or "")
        if stage is None:
            cause = unknown("stage", named or code, (stage.name for stage in lexicon.stages))
            sheet.fail(row, parts.get("stage", parts.get("machine")), cause)
        elif minutes := sheet.minutes(row, parts["minutes"]):
            seen[stage] += 1
            casts = stage == lexicon.stages[-1].name
            keeps = sheet.options.keep_machines or any(each.keep for each in lexicon.stages if each.name == stage)
            pinned = keeps and code and not casts
            steps[title(stage, seen[stage], "minutes")] = json.dumps({machine or code: minutes}) if pinned else minutes
            caster = machine or code or None if casts else caster
            route.append(stage)
    if step is None:
        route.sort(key=lambda stage: stage == lexicon.stages[-1].name)
    return steps, route, caster
