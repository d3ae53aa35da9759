"""A log that is the answer to a SQL query. No message of this module holds the database's password."""

import re
from concurrent.futures import Future
from threading import Thread
from time import monotonic
from typing import Any
from urllib.parse import unquote

from sqlalchemy import create_engine
from sqlalchemy.exc import DBAPIError

from sccs_fast.io.tables.formats.frames import table_of_records
from sccs_fast.io.tables.table import Table
from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError

LABEL = "the database"

_SLOW = 10
"""A query that has taken so many seconds gets a warning."""
_GIVEN_UP = 60
"""After so many seconds the query is sent again, on another connection."""
_MOST_UNANSWERED = 4
_PASSWORD = re.compile(r"://[^:/]*:(.*)@")
_NAMED_PASSWORD = re.compile(r"(?:password|pwd)=([^&;]*)", re.IGNORECASE)

Answer = tuple[list[str], list[tuple[Any, ...]]]


class Database:
    """Each query runs in a thread of its own, so that a database that hangs holds up nothing else."""

    def __init__(self, url: str, query: str, every: float) -> None:
        self.query, self.every = query, every
        secrets = {*_PASSWORD.findall(url), *_NAMED_PASSWORD.findall(url), *_NAMED_PASSWORD.findall(unquote(url))}
        # A password with an @ that was not escaped is taken apart, and its pieces turn up as the name of the host.
        pieces = {piece for secret in secrets for piece in re.split(r"[@:/?#]", secret) if len(piece) > 1}
        self.secrets = sorted({*secrets, *pieces, *map(unquote, secrets | pieces)} - {""}, key=len, reverse=True)
        try:
            self.engine = create_engine(url, pool_pre_ping=True)
        except ImportError as error:
            raise InputError(Fault("--log", f"its database needs a driver that is not installed: {error}")) from None
        except Exception as error:  # A bad address raises errors of several kinds.
            raise InputError(Fault("--log", self.described(error))) from None
        self.unanswered: list[Future[Answer]] = []
        self.pending: Future[Answer] | None = None
        self.asked = -float("inf")
        self.last: Answer | None = None

    def described(self, error: BaseException) -> str:
        text = str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0]
        for secret in self.secrets:
            text = text.replace(secret, "***")
        return text or type(error).__name__

    def poll(self) -> list[Table] | None:
        """The rows if they are new, or None. Raises `InputError` if the query has failed or is not answered."""
        waited, pending = monotonic() - self.asked, self.pending
        if pending is None or (waited > _GIVEN_UP and not pending.done()):
            self.unanswered = [each for each in self.unanswered if not each.done()]
            if waited >= self.every and len(self.unanswered) < _MOST_UNANSWERED:
                self.pending, self.asked = Future(), monotonic()
                self.unanswered.append(self.pending)
                Thread(target=self.ask, args=[self.pending], daemon=True).start()
            return None
        if not pending.done() and waited < _SLOW:
            return None
        last, self.last = self.last, None
        if not pending.done():
            raise InputError(Fault(LABEL, "it does not answer"))
        self.pending = None
        self.last = answer = pending.result()
        return None if answer == last else [table_of_records(*answer)]

    def ask(self, answer: Future[Answer]) -> None:
        """The transaction is never committed."""
        try:
            with self.engine.connect() as connection:
                result = connection.execution_options(no_parameters=True).exec_driver_sql(self.query)
                header = list(result.keys())
                rows = [tuple(row) for row in result.fetchmany(limits.TABLE_CELLS // len(header) + 1)]
            if len(rows) * len(header) > limits.TABLE_CELLS:
                raise InputError(f"its answer is over the limit of {limits.TABLE_CELLS:,} cells")
            answer.set_result((header, rows))
        except Exception as error:  # Each driver has errors of its own.
            answer.set_exception(InputError(Fault(LABEL, self.described(error))))
