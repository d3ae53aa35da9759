"""The state file: every version, in SQLite. A version is on the disk before anyone sees it."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from sccs_fast.board import documents
from sccs_fast.board.version import Kind, Version
from sccs_fast.io.document import Document, point_in_time
from sccs_fast.io.files import writing
from sccs_fast.io.plan_document import from_plan, to_plan
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.phrase import Phrase

_APPLICATION = int.from_bytes(b"sccs")
_FORMAT = 1
_SCHEMA = f"""
begin;
create table shared (digest text primary key, document blob not null);
create table versions (
    number integer primary key, saved text not null, now text not null, kind text not null, cause text not null,
    given text not null, plan text not null, first_planned text not null, document blob not null
);
pragma application_id = {_APPLICATION};
pragma user_version = {_FORMAT};
commit;
"""
_SHARED: dict[str, Callable[[Any], Document]] = {
    "given": from_plan,
    "plan": from_plan,
    "first_planned": documents.from_operations,
}
"""The parts of a version that seldom change. Each is stored once, under the digest of its document."""


class StoreError(InputError):
    """The state file cannot be used."""


class Entry(NamedTuple):
    """A line of the history."""

    number: int
    saved: str
    now: Time
    kind: Kind
    cause: Phrase


class Store:
    def __init__(self, path: Path) -> None:
        self.path, self.lock = path, Lock()
        self.digests: dict[str, tuple[object, str]] = {}
        """For each shared part, the object that was stored last and its digest."""
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self.owner = FileLock(f"{path.resolve()}.lock", thread_local=False)
            try:
                self.owner.acquire(blocking=False)
            except Timeout:
                raise StoreError(Fault(str(path), "another board is using it; give this one its own --state")) from None
        try:
            with self.using():
                self.connection = sqlite3.connect(path, check_same_thread=False)
                self.prepare()
        except InputError:
            self.owner.release()
            raise

    def prepare(self) -> None:
        pragmas = ("application_id", "user_version", "page_count")
        application, number, pages = (self.connection.execute(f"pragma {name}").fetchone()[0] for name in pragmas)
        if not pages and not self.path.stat().st_size:
            self.connection.executescript(_SCHEMA)
        elif application != _APPLICATION:
            raise StoreError(Fault(str(self.path), "it is not a board's state file, and is left as it is"))
        elif number > _FORMAT:
            raise StoreError(Fault(str(self.path), "a later release has written it. Upgrade sccs-fast"))

    def close(self) -> None:
        with self.lock:
            self.connection.close()
            self.owner.release()

    @contextmanager
    def using(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        except (sqlite3.Error, zlib.error) as error:
            raise StoreError(Fault(str(self.path), f"the board's state cannot be kept in it: {error}")) from None

    def add(self, version: Version) -> None:
        packed, digests = zlib.compress(_encoded(documents.from_version(version)).encode()), dict(self.digests)
        with self.using(), self.connection:
            for name, to_document in _SHARED.items():
                if (part := getattr(version, name)) is not digests.get(name, (None,))[0]:
                    data = _encoded(to_document(part)).encode()
                    digests[name] = part, hashlib.sha256(data).hexdigest()
                    row = digests[name][1], zlib.compress(data)
                    self.connection.execute("insert or ignore into shared values (?, ?)", row)
            cause = _encoded(documents.from_phrase(version.cause))
            entry = version.number, version.saved.isoformat(), _encoded(version.now), version.kind, cause
            self.connection.execute(
                "insert into versions values (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*entry, *(digests[name][1] for name in _SHARED), packed),
            )
        self.digests = digests

    def entries(self, before: int | None = None, most: int = 1) -> list[Entry]:
        """The latest first."""
        query = "select number, saved, now, kind, cause from versions where number < ? order by number desc limit ?"
        with self.using():
            rows = self.connection.execute(query, (2**62 if before is None else before, most)).fetchall()
        return [
            Entry(number, saved, point_in_time(json.loads(now)), kind, Phrase(**json.loads(cause)))
            for number, saved, now, kind, cause in rows
        ]

    def version(self, number: int) -> Version | None:
        entry = next((entry for entry in self.entries(number + 1) if entry.number == number), None)
        if entry is None:
            return None
        with self.using():
            query = "select given, plan, first_planned, document from versions where number = ?"
            *digests, own = self.connection.execute(query, (number,)).fetchone()
            query = "select document from shared where digest = ?"
            packed = [self.connection.execute(query, (digest,)).fetchone()[0] for digest in digests]
            given, plan, first, document = (json.loads(zlib.decompress(each)) for each in (*packed, own))
        shared: dict[str, Any] = {"given": to_plan(given), "first_planned": documents.to_operations(first)}
        return documents.to_version(document, plan=to_plan(plan), **shared, **entry._asdict())

    def latest(self) -> Version | None:
        return next((self.version(entry.number) for entry in self.entries()), None)


def _encoded(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=datetime.isoformat)
