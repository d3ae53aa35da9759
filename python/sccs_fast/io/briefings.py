"""Writes a briefing as a page, a workbook or JSON."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sccs_fast.io.document import dump_json
from sccs_fast.io.files import PathLike, require_writable, suffix_among, write_bytes
from sccs_fast.model.arguments import require_path
from sccs_fast.model.phrase import Phrase
from sccs_fast.report.briefing import Briefing, page
from sccs_fast.report.looking_back_words import CHINESE
from sccs_fast.report.words import Say, speaker

BRIEFING_SUFFIXES = (".html", ".xlsx", ".json")


def write_briefing(briefing: Briefing, path: PathLike, lang: str, inputs: tuple[str, ...]) -> None:
    path, say = require_path(path), speaker(lang, CHINESE)
    suffix = suffix_among(path, BRIEFING_SUFFIXES)
    require_writable(path, inputs)
    if suffix == ".json":
        data = dump_json(_plain(briefing.document))
    else:
        data = page(briefing, say, lang).encode() if suffix == ".html" else _workbook(briefing, say)
    write_bytes(path, data, inputs)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Phrase) else list(map(_plain, value)) if isinstance(value, list) else value


def _workbook(briefing: Briefing, say: Say) -> bytes:
    from sccs_fast.io.tables.formats.xlsx_file import xlsx_bytes
    from sccs_fast.io.tables.table import Page

    def cell(value: Any) -> Any:
        if isinstance(value, datetime):
            return value.replace(tzinfo=None, microsecond=0)
        return say(value) if isinstance(value, Phrase) else value

    lines = [[say(briefing.title), " ".join(map(say, briefing.lead))]]
    lines += ([say(label), say(text)] for label, text in briefing.figures)
    lines += (["", say(remark)] for remark in briefing.remarks)
    pages = [Page(say("summary"), [say("item"), say("value")], lines)]
    for table in briefing.tables:
        rows = [list(map(cell, row)) for row in table.rows]
        pages.append(Page(say(table.heading), list(map(say, table.header)), rows, is_list=True))
    return xlsx_bytes(pages)
