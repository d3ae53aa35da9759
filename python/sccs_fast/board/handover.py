"""What one shift hands over to the next."""

from collections.abc import Iterator
from typing import Any

from sccs_fast.board.following import Follower
from sccs_fast.board.screen import edit_of, screen_of
from sccs_fast.board.status import status_of
from sccs_fast.board.store import Note
from sccs_fast.board.version import Version
from sccs_fast.board.words import Speaker
from sccs_fast.model.clock import show
from sccs_fast.model.outages import open_outages
from sccs_fast.model.phrase import phrase
from sccs_fast.planning.following.breaks import breaks_of

SHIFT_HOURS = 8


def handover_of(follower: Follower, hours: int, lang: str) -> dict[str, Any]:
    """It looks so many `hours` back, and as many ahead."""
    board = follower.board
    version, standing = board.current, board.standing
    speaker, screen, minutes = Speaker(lang, version), screen_of(version, lang), version.clock.minutes
    now = minutes(board.now())
    since, until = now - 60 * hours, now + 60 * hours
    recent = (edit for edit in version.edits if edit.made is not None and minutes(edit.made) >= since)
    edits = sorted({edit.number: edit for edit in (*recent, *version.open_edits)}.values(), key=lambda e: e.number)
    found = breaks_of(version.found, version.plan, version.first_planned, version.edits)
    words = "{machine}: cast {cast}, {minutes} min before {charge}"
    return {
        **{key: screen[key] for key in ("version", "name", "verdict", "to_do", "at_risk")},
        "now": version.clock.show(int(now)),
        "hours": hours,
        "warnings": [warning["text"] for warning in status_of(follower, lang)["warnings"]],
        "edits": [edit_of(edit, speaker) | {"is_open": edit in version.open_edits} for edit in edits],
        "outages": list(_outages(version, since, until, speaker)),
        "breaks": [
            {
                "time": speaker.time(start),
                "text": speaker.say(phrase(words, machine=op.machine, cast=op.cast, charge=op.charge, minutes=length)),
                "cause": speaker.say(cause),
                "is_ahead": start > now,
            }
            for op, start, length, cause in found
            if start + length >= since
        ],
        "plan_notes": list(map(speaker.message, standing.revision.notes)),
        "note": note_of(board.store.note(), speaker),
    }


def note_of(note: Note, speaker: Speaker) -> dict[str, Any]:
    time = "" if note.now is None else speaker.say(phrase("{start}", start=show(note.now)[:16]))
    return {"number": note.number, "text": note.text, "by": note.by, "time": time}


def _outages(version: Version, since: float, until: float, speaker: Speaker) -> Iterator[dict[str, Any]]:
    """An outage with no end has one in the schedule, which lies beyond the plan. A person must not be told that."""
    minutes, reported, endless = version.clock.minutes, version.schedule.downtime, open_outages(version.schedule)
    for stop in sorted((*version.plan.downtime, *reported), key=lambda stop: minutes(stop.start)):
        start, end = minutes(stop.start), minutes(stop.end)
        if end >= since and (start <= until or stop in reported):
            is_open = stop in endless.values()
            yield {"machine": stop.machine, "start": speaker.time(start), "end": None if is_open else speaker.time(end)}
