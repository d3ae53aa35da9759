"""The event log and every version, in the state file. A version is on the disk before anyone sees it."""

import hashlib
import json
import zlib
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from sccs_fast.board import documents
from sccs_fast.board.state_file import StateFile
from sccs_fast.board.version import Kind, Version
from sccs_fast.io.document import Document, point_in_time
from sccs_fast.io.plan_document import from_plan, to_plan
from sccs_fast.model.clock import Time
from sccs_fast.model.phrase import Phrase
from sccs_fast.planning.following.events import Ended, Event, Fact, Revision, Standing

_SHARED: dict[str, Callable[[Any], Document]] = {
    "given": from_plan,
    "filed": from_plan,
    "plan": from_plan,
    "first_planned": documents.from_operations,
}
"""The parts of versions and events that seldom change. Each is stored once, under the digest of its document."""

Digests = dict[str, tuple[object, str]]


class Entry(NamedTuple):
    """A line of the history."""

    number: int
    saved: str
    now: Time
    kind: Kind
    cause: Phrase
    by: str
    reason: str


class Note(NamedTuple):
    """What a shift has left for the next one."""

    number: int = 0
    text: str = ""
    by: str = ""
    now: Time | None = None


class Store(StateFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.digests: Digests = {}
        """For each shared part, the object that was stored last and its digest."""

    def add(self, number: int, events: Sequence[Event], version: Version | None = None) -> None:
        """Append the events of the version with a number, and perhaps that version: all of it or nothing."""
        if not (events or version):
            return
        packed, digests = version and packed_version(version), dict(self.digests)
        with self.transaction():
            self.append(number, events, digests)
            if version:
                cause = _encoded(documents.from_phrase(version.cause) | {"by": version.by, "reason": version.reason})
                entry = number, version.saved.isoformat(), _encoded(version.now), version.kind, cause
                parts = [
                    self.share(name, getattr(version, name), digests) for name in ("given", "plan", "first_planned")
                ]
                query = "insert into versions values (?, ?, ?, ?, ?, ?, ?, ?, ?)"
                self.connection.execute(query, (*entry, *parts, packed))
        self.digests = digests

    def append(self, number: int, events: Sequence[Event], digests: Digests) -> None:
        rows = []
        for event in events:
            entry = event.entry if isinstance(event, Ended) else event
            if isinstance(entry, Revision):
                kind, subject = "plan", list[object]()
                document: Document = {"plan": self.share("given", entry.plan, digests), "opening": entry.opening}
                document |= {"filed": self.share("filed", entry.filed, digests), "notes": entry.notes}
                document["kept"] = entry.kept
            elif isinstance(entry, Fact):
                kind, subject, document = "fact", [*entry.identity], documents.from_fact(entry)
            else:
                kind, subject, document = "edit", [entry.number], documents.from_edit(entry)
            own = (event.reason, None) if isinstance(event, Ended) else (kind, _encoded(document))
            rows.append((number, _encoded(subject), *own))
        self.connection.executemany("insert into events (version, subject, kind, document) values (?, ?, ?, ?)", rows)

    def share(self, name: str, part: object, digests: Digests) -> str:
        if part is not digests.get(name, (None,))[0]:
            data = _encoded(_SHARED[name](part)).encode()
            digests[name] = part, hashlib.sha256(data).hexdigest()
            row = digests[name][1], zlib.compress(data)
            self.connection.execute("insert or ignore into shared values (?, ?)", row)
        return digests[name][1]

    def unpacked(self, query: str, key: object) -> Any:
        with self.using():
            return json.loads(zlib.decompress(self.connection.execute(query, (key,)).fetchone()[0]))

    def shared(self, digest: str) -> Any:
        return self.unpacked("select document from shared where digest = ?", digest)

    def document(self, number: int) -> Any:
        return self.unpacked("select document from versions where number = ?", number)

    def entries(self, before: int | None = None, most: int = 1) -> list[Entry]:
        """The latest first."""
        query = "select number, saved, now, kind, cause from versions where number < ? order by number desc limit ?"
        with self.using():
            rows = self.connection.execute(query, (2**62 if before is None else before, most)).fetchall()
            return list(starmap(_entry, rows))

    def version(self, number: int) -> Version | None:
        entry = next((entry for entry in self.entries(number + 1) if entry.number == number), None)
        if entry is None:
            return None
        with self.using():
            query = "select given, plan, first_planned from versions where number = ?"
            given, plan, first = self.connection.execute(query, (number,)).fetchone()
        plans = {digest: to_plan(self.shared(digest)) for digest in {given, plan}}
        shared: dict[str, Any] = {"given": plans[given], "first_planned": documents.to_operations(self.shared(first))}
        return documents.to_version(self.document(number), plan=plans[plan], **shared, **entry._asdict())

    def latest(self) -> Version | None:
        return next((self.version(entry.number) for entry in self.entries()), None)

    def standing(self, number: int = 2**62) -> Standing:
        """What stood at a version, by default the latest, from the event log alone."""
        latest = "select max(number) from events where version <= ? group by subject"
        query = f"select kind, document from events where number in ({latest}) and document is not null order by number"
        with self.using():
            rows = [(kind, json.loads(text)) for kind, text in self.connection.execute(query, (number,))]
            (own,) = (item for kind, item in rows if kind == "plan")
            facts = (documents.to_fact(item) for kind, item in rows if kind == "fact")
            plan, filed = (to_plan(self.shared(own.get(key, own["plan"]))) for key in ("plan", "filed"))
            kept, notes = (tuple(own.get(key, ())) for key in ("kept", "notes"))
            edits = (documents.to_edit(item) for kind, item in rows if kind == "edit")
            return Standing(
                Revision(plan, point_in_time(own["opening"]), filed, kept, notes),
                {fact.identity: fact for fact in facts},
                tuple(sorted(edits, key=lambda edit: (edit.number > 0, abs(edit.number)))),
            )

    def add_note(self, number: int, text: str, by: str, now: Time) -> None:
        """A note is an event that no replan reads. The earlier ones stay in the log."""
        query = "insert into events (version, subject, kind, document) values (?, '\"note\"', 'note', ?)"
        with self.transaction():
            self.connection.execute(query, (number, _encoded([text, by, now])))

    def note(self) -> Note:
        query = "select number, document from events where kind = 'note' order by number desc limit 1"
        with self.using():
            if (row := self.connection.execute(query).fetchone()) is None:
                return Note()
            text, by, now = json.loads(row[1])
            return Note(row[0], text, by, point_in_time(now))

    def has_only_edits_since(self, number: int) -> bool:
        """Whether nothing but edits and their undoing has happened from a version on."""
        queries = (
            "select 1 from versions where number >= ? and kind not in ('edit', 'undo')",
            "select 1 from events where version >= ? and kind not in ('edit', 'undone', 'lapsed', 'note')",
        )
        with self.using():
            return not any(self.connection.execute(query, (number,)).fetchone() for query in queries)


def _entry(number: int, saved: str, now: str, kind: Kind, cause: str) -> Entry:
    item, time = json.loads(cause), point_in_time(json.loads(now))
    return Entry(number, saved, time, kind, documents.to_phrase(item), item.get("by", ""), item.get("reason", ""))


def packed_version(version: Version) -> bytes:
    return zlib.compress(_encoded(documents.from_version(version)).encode())


def _encoded(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=datetime.isoformat)
