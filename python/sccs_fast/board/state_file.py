"""The board's SQLite file. It has one owner, and is never begun anew or written to unless it is the right one."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import RLock

from filelock import FileLock, Timeout

from sccs_fast.io.files import writing
from sccs_fast.model.errors import Fault, InputError

FORMAT = 2
EVENTS = """
create table events (
    number integer primary key, version integer not null, kind text not null, subject text not null, document text
);
create index events_by_version on events (version)"""
"""An event belongs to the first version that knows it. The latest event of each subject says whether that stands."""

_APPLICATION = b"sccs"
_SCHEMA = f"""
begin;
create table shared (digest text primary key, document blob not null);
create table versions (
    number integer primary key, saved text not null, now text not null, kind text not null, cause text not null,
    given text not null, plan text not null, first_planned text not null, document blob not null
);
{EVENTS};
pragma application_id = {int.from_bytes(_APPLICATION)};
pragma user_version = {FORMAT};
commit;
"""
_ADVICE = "Put a copy of it in its place, or move it away to begin anew"


class StoreError(InputError):
    """The state file cannot be used."""


class StateFile:
    def __init__(self, path: Path) -> None:
        self.path, self.lock = path, RLock()
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self.owner = FileLock(f"{path.resolve()}.lock", thread_local=False)
            try:
                self.owner.acquire(blocking=False)
            except Timeout:
                raise self.fault("another board is using it; give this one its own --state") from None
        try:
            with self.using():
                self.connection, self.file = self.connected(), _identity(path)
                self.last = _last(self.connection)
        except InputError:
            self.owner.release()
            raise

    def fault(self, cause: str) -> StoreError:
        return StoreError(Fault(str(self.path), cause))

    @property
    def format(self) -> int:
        with self.using():
            return int(self.connection.execute("pragma user_version").fetchone()[0])

    def connected(self) -> sqlite3.Connection:
        """Open the file, which must be whole, or make a new one."""
        if exists := self.path.exists():
            with self.path.open("rb") as file:  # SQLite does not tell the owner of a file that it finds damaged.
                header = file.read(72)
            if not header:
                raise self.fault(f"it is empty, so the board's history is lost. {_ADVICE}")
            if header[68:] != _APPLICATION:
                raise self.fault(f"it is not a board's state file, or is damaged, and is left as it is. {_ADVICE}")
        connection = sqlite3.connect(self.path, check_same_thread=False)
        try:
            connection.executescript("" if exists else _SCHEMA)
            pragmas = ("user_version", "page_count", "page_size", "quick_check(1)")
            number, pages, size, verdict = (connection.execute(f"pragma {name}").fetchone()[0] for name in pragmas)
            if number > FORMAT:
                raise self.fault("a later release has written it. Upgrade sccs-fast")
            if self.path.stat().st_size < pages * size or verdict != "ok":
                raise self.fault(f"it is damaged or cut short, and is left as it is. {_ADVICE}")
        except BaseException:
            connection.close()
            raise
        return connection

    def close(self) -> None:
        with self.lock:
            self.connection.close()
            self.owner.release()

    @contextmanager
    def using(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        except (sqlite3.OperationalError, OSError) as error:
            raise self.fault(f"the board's state cannot be kept in it: {error}") from None
        except StoreError:
            raise
        except (sqlite3.Error, zlib.error, ValueError, TypeError, KeyError) as error:
            raise self.fault(f"it is damaged ({error}), and is left as it is. {_ADVICE}") from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """A backup program may put a copy in the file's place. The board goes on in that only if it lacks nothing."""
        with self.using():
            if (file := _identity(self.path)) is None:
                raise self.fault("it was moved or deleted while the board ran. Put it back, or restart the board")
            if file != self.file:
                connection, self.connection, self.file = self.connection, self.connected(), file
                connection.close()
            if _last(self.connection) != self.last:
                raise self.fault("it was replaced by another state while the board ran. Restart the board")
            with self.connection:
                self.connection.execute("begin")
                yield
            self.last = _last(self.connection)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        state = os.stat(path)
    except OSError:
        return None
    return state.st_dev, state.st_ino


def _last(connection: sqlite3.Connection) -> tuple[object, ...]:
    """It tells one state from another: the latest version, and the number of events if the format has them."""
    version = connection.execute("select number, saved, cause from versions order by number desc limit 1").fetchone()
    has_events = connection.execute("pragma user_version").fetchone()[0] > 1
    return version, has_events and connection.execute("select max(number) from events").fetchone()
