"""Tables of pandas, Polars and Arrow, and Parquet files. Polars and Arrow are used where they are installed."""

import datetime as dt
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from sccs_fast.io.account import account
from sccs_fast.io.tables.headers.meanings import EXTRA
from sccs_fast.io.tables.table import Table, row_of
from sccs_fast.model import limits
from sccs_fast.model.errors import InputError

CARRIED = "carried"
"""Under this key of its `attrs`, a frame names the columns that are only carried along, although they have no mark."""

_PLAIN = (str, int, bool, type(None))


def table_of_frame(frame: Any) -> Table:
    """Rows are numbered by their position in the frame, from 0."""
    if hasattr(frame, "itertuples"):
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        header = [name[-1] if isinstance(name, tuple) else name for name in frame.columns]
        unmarked = [name for name in frame.attrs.get(CARRIED, ()) if EXTRA + name not in header]
        header = [EXTRA + name if name in unmarked else name for name in header]
        return table_of_records(
            header, frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        )
    frame = frame.collect() if hasattr(frame, "collect") else frame
    if hasattr(frame, "iter_rows"):
        return table_of_records(frame.columns, frame.iter_rows())
    return table_of_records(frame.schema.names, zip(*(column.to_pylist() for column in frame.columns), strict=True))


def read_parquet(data: bytes, *, is_zoned: bool) -> Table:
    """Where the shop `is_zoned`, instants of the old type INT96 are in UTC, as their writers store them."""
    library = next((name for name in ("pyarrow", "polars") if find_spec(name)), None)
    if library is None:
        raise InputError("it is a Parquet file, which needs another library: pip install pyarrow")
    try:
        if library == "pyarrow":
            # In nanoseconds, which are the default for INT96, the year 9999 would overflow.
            file = import_module("pyarrow.parquet").ParquetFile(io.BytesIO(data), coerce_int96_timestamp_unit="us")
            _require_size(file.metadata.num_rows * file.metadata.num_columns)
            table = file.read()
            for name in (column.path for column in file.schema if column.physical_type == "INT96" and is_zoned):
                at, instants = table.schema.get_field_index(name), import_module("pyarrow").timestamp("us", "UTC")
                if at >= 0 and table.schema.field(at).type.tz is None:
                    table = table.set_column(at, name, table[name].cast(instants))
                    account(f"column {name}", "its type INT96 names no zone, and was read as UTC", noted=True)
            return table_of_frame(table)
        polars = import_module("polars")
        scan = polars.scan_parquet(io.BytesIO(data))
        _require_size(scan.select(polars.len()).collect().item() * len(scan.collect_schema()))
        return table_of_frame(scan)
    except InputError:
        raise
    except Exception as error:  # Each library has errors of its own.
        raise InputError(f"it is not a readable Parquet file ({error})") from None


def _require_size(cells: int) -> None:
    if cells > limits.TABLE_CELLS:
        raise InputError(f"the table is over the limit of {limits.TABLE_CELLS:,} cells")


def table_of_records(header: Sequence[Any], records: Iterable[Sequence[Any]]) -> Table:
    rows = row_of(-1, [None if str(name).startswith(("Unnamed:", "__index_level_")) else name for name in header])
    for number, values in enumerate(records):
        rows += row_of(number, [value if type(value) in _PLAIN else _cell(value) for value in values])
    return Table(rows)


def _cell(value: Any) -> Any:
    if isinstance(value, dt.datetime):
        time = value.to_pydatetime(warn=False) if hasattr(value, "to_pydatetime") else value
        # With a plain offset, the hour that comes twice stays in order.
        return time if (offset := time.utcoffset()) is None else time.replace(tzinfo=dt.timezone(offset), fold=0)
    if isinstance(value, dt.time):  # An offset means nothing without a day.
        return value.replace(tzinfo=None)
    if isinstance(value, Decimal) and value.is_finite():
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, bytes):
        return value[0] if value in (b"\0", b"\1") else value.decode(errors="replace")  # MySQL's BIT(1) is one byte.
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, float):
        return None if value != value else value
    return value if isinstance(value, (*_PLAIN, dt.date, dt.time, dt.timedelta)) else str(value)
