"""What SQLAlchemy leaves to each database's driver: ending a query, and times that have no plain value."""

import socket
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from importlib import import_module
from typing import Any

from sqlalchemy import Engine, event

_MYSQL = ("mysql", "mariadb")
_TIMESTAMP = 7
"""MySQL's code for the type that it stores in UTC, and shows in the session's zone."""


def adapt(engine: Engine) -> None:
    if engine.dialect.driver == "psycopg":
        event.listen(engine, "connect", _allow_infinity)
    if engine.dialect.name in _MYSQL:
        event.listen(engine, "checkout", _note_offset)


def _allow_infinity(connection: Any, _: object) -> None:
    """Psycopg refuses a whole answer for one time of `infinity`, which stands for none."""
    text = import_module("psycopg").pq.Format.TEXT
    for name in ("date", "timestamp", "timestamptz"):
        usual = connection.adapters.get_loader(connection.adapters.types[name].oid, text)
        connection.adapters.register_loader(name, _or_none(usual))


def _or_none(usual: Any) -> Any:
    class Loader(import_module("psycopg.adapt").Loader):  # type: ignore[misc]
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            self.usual = usual(oid, context)

        def load(self, data: Any) -> Any:
            return None if bytes(data).endswith(b"infinity") else self.usual.load(data)

    return Loader


def _note_offset(connection: Any, record: Any, _: object) -> None:
    """A session whose zone has summer time shows times on clocks that one offset cannot stand for."""
    with connection.cursor() as cursor:
        lag = "timestampdiff(minute, '1970-01-01', from_unixtime({0})) - {0} div 60"
        half_years = (f"(unix_timestamp() div 60 * 60 - {days} * 86400)" for days in (0, 91, 182))
        cursor.execute(f"select {', '.join(map(lag.format, half_years))}")
        offsets = set(cursor.fetchone())
    record.info["zone"] = timezone(timedelta(minutes=int(offsets.pop()))) if len(offsets) == 1 else None


def readers(connection: Any, result: Any, *, is_zoned: bool) -> list[Callable[[Any], Any]]:
    """For each column, what makes an instant of a MySQL `TIMESTAMP`. Without a shop's zone, times stay as shown."""
    if not is_zoned or (zone := connection.info.get("zone")) is None:
        return []

    def instant(cell: Any) -> Any:
        return cell.replace(tzinfo=zone) if isinstance(cell, datetime) else cell

    return [instant if column[1] == _TIMESTAMP else lambda cell: cell for column in result.cursor.description]


def end_query(engine: Engine, connection: Any) -> None:
    """Tell the server to stop, and then cut the connection, which wakes a thread that waits on a silent one."""
    with suppress(Exception):
        if engine.dialect.name in _MYSQL:
            number = int(connection.thread_id())
            _cut(connection)
            with engine.connect() as other:
                other.exec_driver_sql(f"kill {number}")
            return
        name = next(name for name in ("cancel_safe", "cancel", "interrupt") if hasattr(connection, name))
        getattr(connection, name)(**{"timeout": 5} if name == "cancel_safe" else {})
    _cut(connection)


def drop(connection: Any) -> None:
    """Give up a connection of SQLAlchemy's without a further word to the server."""
    _cut(own := connection.connection.dbapi_connection)
    if result := getattr(own, "_result", None):  # PyMySQL would still try to read the rest when it is collected.
        result.unbuffered_active = False
    connection.invalidate()


def _cut(connection: Any) -> None:
    with suppress(Exception):
        own = getattr(connection, "_sock", None)  # PyMySQL has no public way to its socket.
        with socket.socket(fileno=socket.dup((own or connection).fileno())) as copy:
            copy.shutdown(socket.SHUT_RDWR)
