"""A log that is the answer to a SQL query. No message of this module holds the database's password."""

import re
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Thread
from time import monotonic
from typing import Any
from urllib.parse import unquote

from sqlalchemy import NullPool, create_engine, make_url
from sqlalchemy.exc import DBAPIError

from sccs_fast.board import drivers
from sccs_fast.io.tables.formats.frames import table_of_records
from sccs_fast.io.tables.table import Table
from sccs_fast.model import limits
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.plan import Plan

LABEL = "the database"

_SLOW = 10
"""A query that has taken so many seconds gets a warning."""
_GIVEN_UP = 60
"""After so many seconds the query is sent again, on another connection. The first of them goes on beside it."""
_MOST_PATIENCE = 10
"""The first goes on for so many times as long, so that a query which is only slow is answered in the end."""
_CELLS_AT_ONCE = 50_000
_PASSWORD = re.compile(r"://[^:/]*:(.*)@")
_NAMED_PASSWORD = re.compile(r"(?:password|pwd)=([^&;]*)", re.IGNORECASE)

Answer = tuple[list[str], list[tuple[Any, ...]]]


@dataclass(eq=False)
class _Query:
    asked: float = field(default_factory=monotonic)
    answer: Future[Answer] = field(default_factory=Future)
    connection: Any = None
    """The driver's own, while the query has one."""
    is_abandoned: bool = False


class Database:
    """Each query runs in a thread of its own, so that a database that hangs holds up nothing else."""

    def __init__(self, url: str, query: str, every: float) -> None:
        self.query, self.every = query, every
        secrets = {*_PASSWORD.findall(url), *_NAMED_PASSWORD.findall(url), *_NAMED_PASSWORD.findall(unquote(url))}
        # A password with an @ that was not escaped is taken apart, and its pieces turn up as the name of the host.
        pieces = {piece for secret in secrets for piece in re.split(r"[@:/?#]", secret) if len(piece) > 1}
        self.secrets = sorted({*secrets, *pieces, *map(unquote, secrets | pieces)} - {""}, key=len, reverse=True)
        try:
            # A connection to SQLite would stay with a file that has been replaced.
            is_file = make_url(url).get_backend_name() == "sqlite"
            self.engine = create_engine(
                url, **{"poolclass": NullPool} if is_file else {"pool_pre_ping": True, "max_overflow": -1}
            )
            drivers.adapt(self.engine)
        except ImportError as error:
            raise InputError(Fault("--log", f"its database needs a driver that is not installed: {error}")) from None
        except Exception as error:  # A bad address raises errors of several kinds.
            raise InputError(Fault("--log", self.described(error))) from None
        self.running: list[_Query] = []
        """At most two: the oldest that may still be answered, and the latest."""
        self.asked, self.is_zoned = -float("inf"), False
        """When the last query was sent, and whether the shop names its time zone."""
        self.last: Answer | None = None

    def described(self, error: BaseException) -> str:
        text = str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0]
        for secret in self.secrets:
            text = text.replace(secret, "***")
        return text or type(error).__name__

    def poll(self, plan: Plan, now: Time) -> list[Table] | None:
        """The rows if they are new, or None. Raises `InputError` if the query has failed or is not answered."""
        self.is_zoned = plan.time_zone is not None
        if done := next((query for query in reversed(self.running) if query.answer.done()), None):
            # An older query has older rows. A failure says nothing about the other query, which may yet be answered.
            self.abandon([done] if done.answer.exception() else self.running)
            last, self.last = self.last, None
            self.last = answer = done.answer.result()
            return None if answer == last else [table_of_records(*answer)]
        time = monotonic()
        if time - self.asked >= (max(self.every, _GIVEN_UP) if self.running else self.every):
            self.abandon([q for at, q in enumerate(self.running) if at or time - q.asked > _MOST_PATIENCE * _GIVEN_UP])
            self.running.append(query := _Query())
            self.asked = query.asked
            Thread(target=self.ask, args=[query], daemon=True).start()
        if self.running and time - self.running[0].asked > _SLOW:
            self.last = None
            raise InputError(Fault(LABEL, "it does not answer"))
        return None

    def close(self) -> None:
        for thread in self.abandon(self.running):
            thread.join(1)

    def abandon(self, queries: list[_Query]) -> list[Thread]:
        """Ending a query takes a word to the server, which may hang too."""
        threads, self.running = [], [query for query in self.running if query not in queries]
        for query in queries:
            query.is_abandoned = True
            if query.connection is not None:
                threads.append(Thread(target=drivers.end_query, args=[self.engine, query.connection], daemon=True))
                threads[-1].start()
        return threads

    def ask(self, query: _Query) -> None:
        """The transaction is never committed."""
        try:
            with self.engine.connect() as connection:
                query.connection = connection.connection.dbapi_connection
                try:
                    answer = ([], []) if query.is_abandoned else self.fetched(connection)
                except Exception:
                    with suppress(Exception):  # Closing it in order would first fetch the rest of the answer.
                        drivers.drop(connection)
                    raise
                finally:
                    query.connection = None
                if query.is_abandoned:  # The word to end it may still be on its way.
                    connection.invalidate()
            query.answer.set_result(answer)
        except Exception as error:  # Each driver has errors of its own.
            query.answer.set_exception(InputError(Fault(LABEL, self.described(error))))

    def fetched(self, connection: Any) -> Answer:
        """The answer is streamed, so that one over the limit is refused before it fills the memory."""
        is_select = bool(re.match(r"(?is)(\s|--.*?\n|/\*.*?\*/|\()*(select|with|table|values)\b", self.query))
        options = {"no_parameters": True, "stream_results": is_select}
        result = connection.execution_options(**options).exec_driver_sql(self.query.rstrip().rstrip(";"))
        header, rows = list(result.keys()), list[tuple[Any, ...]]()
        reads = drivers.readers(connection, result, is_zoned=self.is_zoned)
        for part in result.partitions(_CELLS_AT_ONCE // len(header) + 1):
            rows += (
                tuple(read(cell) for read, cell in zip(reads, row, strict=True)) if reads else tuple(row)
                for row in part
            )
            if len(rows) * len(header) > limits.TABLE_CELLS:
                raise InputError(f"its answer is over the limit of {limits.TABLE_CELLS:,} cells")
        return header, rows
