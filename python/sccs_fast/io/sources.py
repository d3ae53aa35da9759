"""What may be given as an input, and opening it as a document or as tables. Its content outranks its suffix."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from sccs_fast.io import document
from sccs_fast.io.account import account
from sccs_fast.io.document import Document
from sccs_fast.io.files import PathLike, read_bytes
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.text import decode
from sccs_fast.model.errors import InputError, faults_in, listed, shown

if TYPE_CHECKING:
    from sccs_fast.io.tables.table import Table

_LANGUAGES = {".json": "JSON", ".toml": "TOML"}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet")
_PAGES = (".html", ".htm", ".mht", ".mhtml", ".xml")
_MARKUP = re.compile(
    r"\s*(<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|(\w+:)?workbook)|mime-version:)", re.I
)


class Frame(Protocol):
    """A table of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = PathLike | Sequence[PathLike] | Frame
"""A file or a data frame. A log may also be several files, or a folder of them."""
Abridge: TypeAlias = Callable[[str], str]


def is_frame(source: object) -> bool:
    kind = type(source)
    return hasattr(kind, "itertuples") or (
        kind.__module__.startswith(("polars", "pyarrow")) and hasattr(kind, "columns")
    )


def is_source(source: object) -> bool:
    return is_frame(source) or bool(_given(source))


def _given(source: object) -> list[str]:
    parts: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    return [os.fspath(part) for part in parts] if all(isinstance(part, str | os.PathLike) for part in parts) else []


def _files(source: object) -> list[Path]:
    """A folder stands for the tables in it. Hidden files, and Excel's locks, are not among them."""
    files = []
    for path in map(Path, _given(source)):
        try:
            inside = sorted(path.iterdir()) if os.path.isdir(path) else []
        except OSError:  # Opening the path will say what is wrong with it.
            inside = []
        files += [each for each in inside if each.suffix.lower() in _TABLES and each.name[0] not in ".~"] or [path]
    return files


def label_of(source: object) -> str:
    if not is_source(source):
        raise InputError(f"expected a path or a pandas data frame, not {shown(source)}")
    return listed(_given(source), 4) or "data frame"


def real_paths(source: object) -> tuple[str, ...]:
    return tuple(os.path.realpath(path) for path in _files(source))


def open_source(source: object, options: ReadOptions, abridge: Abridge | None = None) -> Document | list[Table]:
    """`abridge` may blank the lines of a CSV file that its caller has no use for."""
    if is_frame(source):
        from sccs_fast.io.tables.formats.frames import table_of_frame

        return [table_of_frame(source)]
    files = list(dict.fromkeys(_files(source)))
    if len(files) == 1 and files == list(map(Path, _given(source))):
        return _open_file(files[0], options, abridge)
    tables = []
    for path in files:
        with faults_in(path.name):
            if isinstance(content := _open_file(path, options, abridge), dict):
                raise InputError("only tables can be read together, and this is a document")
        tables += [replace(table, file=path.name) for table in content]
    for folder in filter(os.path.isdir, _given(source)):
        account("", f"of the folder {folder}, {listed(path.name for path in files)} were opened")
    return tables


def _open_file(path: Path, options: ReadOptions, abridge: Abridge | None) -> Document | list[Table]:
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from sccs_fast.io.tables.formats.workbooks import read_workbook

        return read_workbook(data, options.sheet)
    if data.startswith(b"PAR1\x15") or suffix == ".parquet":
        from sccs_fast.io.tables.formats.frames import read_parquet

        return [read_parquet(data, is_zoned=options.zone is not None)]
    # Without its zeros and its byte-order mark, the start of a text is the same in every encoding.
    head = data[:1000].replace(b"\0", b"").decode("ascii", "ignore")
    if suffix in _PAGES or (suffix in _TABLES and _MARKUP.match(head)):
        from sccs_fast.io.tables.formats.markup import read_markup

        return read_markup(data, options.encoding)
    if suffix not in (*_LANGUAGES, *_TABLES) and not data.lstrip().startswith(b"{"):
        raise InputError(f"its name must end in one of {listed([*_LANGUAGES, *_TABLES])}")
    text = decode(data, options.encoding)
    if suffix not in _TABLES:
        return document.parse(text, _LANGUAGES.get(suffix, "JSON"))
    from sccs_fast.io.tables.formats.csv_file import read_csv

    return [read_csv(abridge(text) if abridge else text)]
