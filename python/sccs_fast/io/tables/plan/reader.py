"""From tables to a plan. The plan validates itself; its faults are traced back to their cells."""

from collections.abc import Sequence
from datetime import datetime

from sccs_fast.io.account import account
from sccs_fast.io.document import Document
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.plan_document import from_plan, to_plan
from sccs_fast.io.tables.cells.content import holds_words
from sccs_fast.io.tables.cells.tidying import tidy
from sccs_fast.io.tables.headers.meanings import field_of, folded, sheet_role
from sccs_fast.io.tables.headers.renaming import as_saved, is_as_written, renamed
from sccs_fast.io.tables.headers.stage_columns import is_slip
from sccs_fast.io.tables.logs.as_plan import TimedCasts
from sccs_fast.io.tables.logs.layout import Layout, layout_of, require_units
from sccs_fast.io.tables.logs.lexicon import Lexicon
from sccs_fast.io.tables.logs.mapping import unfold_events
from sccs_fast.io.tables.logs.reading import Wanted, read_log
from sccs_fast.io.tables.logs.stacking import stacked
from sccs_fast.io.tables.plan.cast_columns import REQUIRED
from sccs_fast.io.tables.plan.cast_table import CastTable
from sccs_fast.io.tables.plan.move_columns import MoveColumns
from sccs_fast.io.tables.plan.pivot import has_only_minutes, pivoted
from sccs_fast.io.tables.plan.sheet_roles import FIELDS, by_cells, roles_of
from sccs_fast.io.tables.plan.shop_sheets import ShopSheets
from sccs_fast.io.tables.sheet import Sheet, has_fields, named_sheet
from sccs_fast.io.tables.table import Table
from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError, KeyPath, listed
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.zones import on_the_wall


def plan_of_tables(
    tables: Sequence[Table], shop: Plan | None, name: str, options: ReadOptions, *, shop_only: bool = False
) -> Plan:
    places: dict[KeyPath, str] = {}
    faults: list[Fault] = []
    roles, others = roles_of(tables)
    sheets = None
    if shop is not None:
        if unread := [f"sheet {table.sheet}" for each in roles.values() for table in each]:
            account("", f"the shop was taken from --shop, and not from {listed(unread)}", noted=True)
        document: Document = from_plan(shop) | {"name": shop.name or name}
    elif "stages" in roles:
        sheets = ShopSheets(options, places, faults)
        document = {"name": name, **sheets.read(roles)}
        shop = _validated(document, places, faults, only_fatal=True)
    else:
        raise InputError(_no_shop(others))

    options = options.in_zone(shop.time_zone)
    if sheets:
        sheets.options = options
    if not shop_only:
        others = stacked(others, Lexicon(shop.stages, shop.codes), shop.columns, options, "planned")
    casts = _cast_sheet(others, shop, options) if others and not shop_only else None
    for table in others:
        if table is casts:
            continue
        if sheets and (found := by_cells(table, sheets.names)):
            roles.setdefault(found[0], []).append(found[1])
        elif sheet_role(table.sheet) == "help" or options.sheet or (shop_only and has_fields(table, ["charge"])):
            account(table.label, "not read")
        else:
            role = next((role for role in FIELDS if is_slip(folded(table.sheet or ""), role)), None)
            hint = f"; to be part of the shop it must be named {role}" if role else ""
            account(table.label, f"it was not read{hint}", noted=True)
    if sheets:
        document["transport"] = sheets.transport([table for table in roles.get("transport", ()) if table.rows])
        if document["transport"] and casts and not faults:
            shop = _validated(document, places, faults, only_fatal=True)
    found_casts, reading, moves = _casts(casts, shop, options, places, faults) if casts else ([], {}, None)
    document["casts"] = found_casts
    if sheets:
        starts = [start for cast in found_casts if isinstance(start := cast.get("start"), datetime)]
        starts = [on_the_wall(start, options.zone) for start in starts]
        starts = [start for start in starts if (start.tzinfo is None) == (starts[0].tzinfo is None)]
        document["downtime"] = sheets.downtime([table for table in roles.get("downtime", ()) if table.rows], starts)
    plan = _validated(document, places, faults)
    if moves and (moves.additions or moves.unread):
        plan, reading["_unread"] = _with_carried(plan, document, places, moves)
    for field, value in reading.items():
        object.__setattr__(plan, field, value)  # `replace` would validate it all again.
    return plan


def _with_carried(
    plan: Plan, document: Document, places: dict[KeyPath, str], moves: MoveColumns
) -> tuple[Plan, tuple[Fault, ...]]:
    """The plan with the due times and windows of its carried columns. If they have faults, it stays as it is."""
    for owner, key, value in moves.additions:
        owner[key] = value
    try:
        whole = _validated(document, places, list(moves.unread))
    except InputError as error:
        return plan, tuple(error.faults)
    if clock_of(whole) != clock_of(plan):
        cause = "it has dates, but the plan has none; give the shop an earliest start"
        return plan, (Fault(moves.sheet.place(None, next(iter(moves.columns.values()))), cause),)
    return whole, ()


def is_our_schedule(table: Table) -> bool:
    return has_fields(table, ("charge", "machine", "start", "gamma"))


def _no_shop(tables: Sequence[Table]) -> str:
    if any(is_our_schedule(table) for table in tables):
        return "it is a schedule, and a plan is needed here; with --shop, its times can serve as one"
    return (
        "the table has no shop: give one with --shop shop.toml, or in a sheet named stages. `fit` makes one from a log"
    )


def _casts(
    table: Table, shop: Plan, options: ReadOptions, places: dict[KeyPath, str], faults: list[Fault]
) -> tuple[list[Document], dict[str, object], MoveColumns]:
    """The casts, the private fields in which a plan keeps how a timed table was read, and the columns for moves."""
    lexicon = Lexicon(shop.stages, shop.codes)
    saved = is_as_written(table.rows[0].cells)
    table = as_saved(table, shop.stages) if saved else renamed(table, shop.columns, lexicon.knows)
    sheet = Sheet(table, options, REQUIRED, lexicon.knows, faults)
    names = set(
        sheet.column(next((c for c, name in enumerate(sheet.header) if (field_of(name) or ("",))[0] == "charge"), None))
    )
    if len(names) > 2 * limits.CHARGES:  # The plan itself counts exactly, but only after all rows have been read.
        raise InputError(Fault(sheet.place(), f"it has {len(names):,} heats; the limit is {limits.CHARGES:,} charges"))
    if not saved:
        unfold_events(sheet, lexicon)
        tidy(sheet)
    named = ((column, lexicon.names.meaning(name)) for column, name in enumerate(sheet.header) if not field_of(name))
    minutes = {found.stage for column, found in named if found and not holds_words(sheet, column)}
    layout = None if saved else _timed_layout(sheet, lexicon, minutes)
    if layout and layout.by_operation and "cast" in layout.fields and has_only_minutes(sheet, layout):
        sheet = Sheet(pivoted(sheet, layout, lexicon), options, REQUIRED, lexicon.knows, faults)
    elif layout:
        timed = TimedCasts(read_log(sheet, layout, lexicon, Wanted("planned")), shop, places)
        casts, corrections = timed.casts(), tuple(timed.log.corrections.lines())
        reading = {"_own_waiting": timed.own_waiting(), "_corrections": corrections, "_shifts": tuple(timed.shifts)}
        own = {"_own_passages": timed.own_passages(), "_own_starts": timed.own_starts()}
        return casts, {**reading, **own}, timed.moves
    cast_table = CastTable(sheet, shop, lexicon.names, places)
    return cast_table.casts(), {}, cast_table.moves


def _timed_layout(sheet: Sheet, lexicon: Lexicon, minutes: set[str]) -> Layout | None:
    """A table is timed if its casting has a start and an end, or if each row is one operation."""
    casting, before = lexicon.stages[-1].name, len(sheet.faults)
    layout = layout_of(sheet, lexicon, "planned")
    if (
        not minutes
        and "charge" in layout.fields
        and len(set(sheet.column(layout.fields["charge"]))) < len(sheet.rows) / 1.5
    ):
        require_units(sheet, layout)
    if layout.by_operation:
        timed = not minutes and bool(layout.groups[0].parts.keys() & {"end", "minutes"})
    else:
        pours = [group.parts.keys() for group in layout.groups if group.stage == casting]
        spans = sum("end" in group.parts for group in layout.groups)
        # Without a column of casts, any times will do, since a cast table could not be read.
        needed = {"start"} if spans and "cast" not in layout.fields else {"start", "end"}
        timed = any(parts >= needed for parts in pours) and (casting not in minutes or "cast" not in layout.fields)
    if not timed:
        del sheet.faults[before:]
    return layout if timed else None


def _cast_sheet(tables: Sequence[Table], shop: Plan, options: ReadOptions) -> Table:
    if options.sheet or len(tables) == 1:
        return named_sheet(tables, options.sheet) if options.sheet else tables[0]
    if tables[0].parts:
        return tables[0]
    if ours := [table for table in tables if is_our_schedule(table)]:
        tables = [table for table in tables if table not in ours[1:]]  # It lists the same operations twice.
    knows = Lexicon(shop.stages, shop.codes).knows
    read = [(table, renamed(table, shop.columns, knows)) for table in tables]
    plans = [table for table, seen in read if has_fields(seen, REQUIRED)]
    plans = plans or [table for table, seen in read if has_fields(seen, ["charge"])]
    if len({table.file for table in plans}) > 1:
        raise InputError(f"{listed(table.label for table in plans)} each hold a cast plan; only logs are read together")
    if len(plans) > 1:
        raise InputError(
            f"the sheets {listed(table.sheet for table in plans)} each hold a cast plan; choose one with --sheet"
        )
    return next(iter(plans or [table for table in tables if sheet_role(table.sheet) == "casts"] or tables))


def _validated(
    document: Document, places: dict[KeyPath, str], faults: list[Fault], *, only_fatal: bool = False
) -> Plan:
    try:
        plan = to_plan(document)
    except InputError as error:
        reported = {fault.place for fault in faults}
        for fault in error.faults:
            prefixes = (fault.path[:length] for length in range(len(fault.path), 0, -1))
            place = next((places[prefix] for prefix in prefixes if prefix in places), fault.place)
            faults += [Fault(place, fault.cause)] if place not in reported else []
    else:
        if only_fatal or not faults:
            return plan
    raise InputError(*dict.fromkeys(faults))
