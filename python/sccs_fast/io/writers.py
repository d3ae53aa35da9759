"""Picks a format by a file's suffix."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from sccs_fast.io.document import dump_json
from sccs_fast.io.files import PathLike, require_writable, suffix_among, write_bytes
from sccs_fast.io.plan_document import from_plan
from sccs_fast.io.readers import shop_beside
from sccs_fast.io.schedule_document import from_result
from sccs_fast.model.arguments import require_choice, require_path, require_type
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule
from sccs_fast.model.zones import is_shown_twice, named_zone, on_the_wall
from sccs_fast.planning.result import Result
from sccs_fast.report.figures import Trial
from sccs_fast.report.view import View, of_check, of_result
from sccs_fast.report.words import Say, speaker

if TYPE_CHECKING:
    from sccs_fast.io.tables.table import Cell, Page

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
PLAN_SUFFIXES = (".json", ".toml", ".xlsx", *_DELIMITERS)
MILP_SUFFIXES = (".mps", ".lp")
WITHOUT_SCHEDULE = (".json", ".html")
"""The formats that can say why there is no schedule."""
CHECK_SUFFIXES = (".html", ".png", ".svg")
RESULT_SUFFIXES = (*WITHOUT_SCHEDULE, *_DELIMITERS, ".xlsx", ".png", ".svg")

Trials = Callable[[Audit], Sequence[Trial]]
"""Simulates a schedule for its report. It is called only if a report is written."""


def require_order(by: str) -> None:
    require_choice("order", by, ("charge", "machine"))


def write_plan(plan: Plan, path: PathLike) -> None:
    """Write `.json`, `.toml`, `.xlsx`, `.csv` or `.tsv`, without loss. A CSV's shop goes to `NAME.shop.toml`."""
    require_type("plan", plan, Plan)
    path = require_path(path)
    suffix = suffix_among(path, PLAN_SUFFIXES)
    if suffix == ".json":
        files = {path: dump_json(from_plan(plan))}
    elif suffix == ".toml":
        files = {path: _toml(plan)}
    else:
        from sccs_fast.io.tables.formats import csv_file, xlsx_file
        from sccs_fast.io.tables.plan import pages as plan_pages

        if suffix == ".xlsx":
            files = {path: xlsx_file.xlsx_bytes([_local(page, plan) for page in plan_pages.workbook_pages(plan)])}
        else:
            table = csv_file.csv_bytes(_local(plan_pages.cast_page(plan), plan), _DELIMITERS[suffix])
            files = {shop_beside(path): _toml(plan, without="casts"), path: table}
    for target in files:
        require_writable(target, plan._sources)
    for target, data in files.items():
        write_bytes(target, data, plan._sources)


def _local(page: "Page", plan: Plan) -> "Page":
    """A spreadsheet has no offsets from UTC. In the shop's own zone only the hour that comes twice needs one."""
    if (zone := named_zone(plan.time_zone)) is None:
        return page

    def shown(cell: "Cell") -> "Cell":
        wall = on_the_wall(cell, zone)
        return cell if isinstance(wall, datetime) and is_shown_twice(wall, zone) else wall

    return page._replace(rows=[list(map(shown, row)) for row in page.rows])


def _toml(plan: Plan, without: str = "") -> bytes:
    import tomli_w

    return tomli_w.dumps({key: value for key, value in from_plan(plan).items() if key != without}).encode()


def write_result(result: Result, path: PathLike, by: str, lang: str, trials: Trials) -> None:
    path, schedule, say = require_path(path), result.schedule, speaker(lang)
    suffix = suffix_among(path, RESULT_SUFFIXES)
    require_order(by)
    inputs = result.plan._sources + (schedule._sources if schedule else ())
    require_writable(path, inputs)
    if suffix == ".json":
        data = dump_json(from_result(result))
    elif schedule is None and suffix not in WITHOUT_SCHEDULE:
        raise InputError(Fault(str(path), f"there is no schedule to write: the status is {result.status}"))
    elif schedule is None or suffix in CHECK_SUFFIXES:
        data = _drawn(of_result(result), path, lang, trials)
    else:
        data = _table(result, schedule, suffix, by, say)
    write_bytes(path, data, inputs)


def write_checked(found: Audit, path: PathLike, lang: str, inputs: tuple[str, ...], trials: Trials) -> None:
    path = require_path(path)
    require_writable(path, inputs)
    write_bytes(path, _drawn(of_check(found), path, lang, trials), inputs)


def _table(result: Result, schedule: Schedule, suffix: str, by: str, say: Say) -> bytes:
    """A CSV is for programs, and stays English."""
    from sccs_fast.io.tables.formats import csv_file, xlsx_file
    from sccs_fast.io.tables.schedule import pages as schedule_pages

    if suffix == ".xlsx":
        pages = schedule_pages.workbook_pages(result, schedule, say)
        return xlsx_file.xlsx_bytes([_local(page, result.plan) for page in pages])
    page = schedule_pages.operations_page(audit(result.plan, schedule), by, str, for_csv=True)
    return csv_file.csv_bytes(_local(page, result.plan), _DELIMITERS[suffix])


def _drawn(view: View, path: Path, lang: str, trials: Trials) -> bytes:
    if (suffix := suffix_among(path, CHECK_SUFFIXES)) == ".html":
        from sccs_fast.report.page import report

        return report(view, trials(view.found) if view.found else (), lang).encode()
    if view.found is None:
        raise InputError(Fault(str(path), "there is nothing to draw: no charge has all of its steps"))
    from sccs_fast.report.pictures.gantt import gantt_picture

    return gantt_picture(view.found, suffix, speaker(lang))
