"""The routes for other systems and for the board's own scripts."""

import json
from datetime import datetime
from email.message import Message
from functools import lru_cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi import Path as InPath
from starlette.concurrency import run_in_threadpool

from sccs_fast.board.following import Content, Follower
from sccs_fast.board.handover import SHIFT_HOURS, handover_of, note_of
from sccs_fast.board.history import history
from sccs_fast.board.requests import EditRequest, NoteRequest, Undo
from sccs_fast.board.screen import advice_of, machine_of, screen_of, what_if_of
from sccs_fast.board.status import status_of
from sccs_fast.board.version import Kind, Version
from sccs_fast.board.words import Speaker
from sccs_fast.io import document
from sccs_fast.io.options import ReadOptions
from sccs_fast.io.readers import actuals_in
from sccs_fast.io.schedule_document import from_result
from sccs_fast.io.tables.formats.csv_file import read_csv
from sccs_fast.io.text import decode
from sccs_fast.io.writers import write_plan
from sccs_fast.model.errors import InputError, SetAside, collected_notes, faults_in, unknown
from sccs_fast.model.plan import stage_of_machine

Lang = Literal["en", "zh"]
Number = Annotated[int, InPath(ge=1, le=2**53)]

Hours = Annotated[int, Query(ge=1, le=48, description="How far back the handover looks.")]

_POSTED = "the posted report"
_REPORT_BODY = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"type": "object"},
            "example": {
                "operations": [{"charge": "H009", "stage": "LF", "machine": "LF1", "start": "2026-03-02T09:27"}],
                "downtime": [{"machine": "LF2", "start": "2026-03-02T15:00", "end": "2026-03-02T16:00"}],
            },
        },
        "text/csv": {"schema": {"type": "string"}, "example": "charge,stage,machine,start,end\nH009,LF,LF1,09:27,"},
    },
}


def routes(follower: Follower, reading: ReadOptions) -> APIRouter:
    router, board = APIRouter(prefix="/api"), follower.board
    drawing, exporting = Lock(), Lock()

    def stored(number: int | None) -> Version:
        current = board.current
        if version := current if number in (None, current.number) else board.store.version(number or 0):
            return version
        raise HTTPException(404, f"there is no version {number}; the latest is {current.number}")

    @lru_cache(maxsize=4)
    def drawn(number: int, lang: str) -> bytes:
        return _encoded(screen_of(stored(number), lang))

    def made(version: Version) -> dict[str, Any]:
        return {"version": version.number, "cause": str(version.cause)}

    @router.get("/schedule")
    def schedule() -> Response:
        """The latest schedule as `sccs-schedule/1`. The key `board` has its version, its time and its cause."""
        return _schedule(board.current)

    @router.get("/status")
    async def status(request: Request, lang: Lang = "en") -> Response:
        """The latest version's number, the plant's time, and any warnings with their ages."""
        return _json(_encoded(status_of(follower, lang) | {"may_edit": request.state.may_edit}))

    @router.post("/reports", openapi_extra={"requestBody": _REPORT_BODY})
    async def reports(request: Request) -> dict[str, Any]:
        """Report real times and outages, as in a file of actuals. If one report cannot be true, none is taken."""
        return await run_in_threadpool(report, await request.body(), request.headers["content-type"])

    def report(body: bytes, content_type: str) -> dict[str, Any]:
        (header := Message())["content-type"] = content_type
        is_table = header.get_content_type() == "text/csv"
        with collected_notes() as notes:
            with faults_in(_POSTED):
                text = decode(body, header.get_content_charset() or (reading.encoding if is_table else None))
                content: Content = [read_csv(text)] if is_table else document.parse(text, "JSON")
            posted = actuals_in(
                content, _POSTED, board.current.given, board.now(), reading, rescue=True, keep_later=True
            )
        if refused := [text.removesuffix("; it was set aside") for text in notes if isinstance(text, SetAside)]:
            raise InputError(*refused)
        if not posted:
            raise InputError(f"{_POSTED} has no step and no outage", *notes)
        version = board.report(posted, _POSTED)
        return made(version) | {"notes": [*notes, *version.notes]}

    @router.get("/facts")
    def facts(lang: Lang = "en") -> list[dict[str, Any]]:
        """The standing reports, the latest first. An edit of the kind `retract` names one by its `key`."""
        standing, speaker = board.standing, Speaker(lang, board.current)
        return [
            {"key": fact.key, "source": fact.source, "seen": fact.seen, "charge": span.heat, "stage": span.stage}
            | {"machine": span.machine, "start": fact.report.start}
            | {"end": None if span.end is None else fact.report.end}
            | {"text": speaker.say(standing.spans.described(fact.report))}
            for fact, span in sorted(standing.counted, key=lambda pair: -pair[1].first)
        ]

    @router.get("/advice")
    def advice(lang: Lang = "en") -> Response:
        """The advice that stands, the most urgent first. An edit of the kind `accept` or `reject` names an `id`."""
        speaker = Speaker(lang, version := board.current)
        return _json(_encoded([advice_of(each, speaker) for each in version.advice]))

    @router.post("/what-if")
    def what_if(edit: EditRequest, lang: Lang = "en") -> Response:
        """What an edit would do. `waiting`, `break_rate` and `planned_breaks` are each given before and after."""
        return _json(_encoded(what_if_of(*board.what_if(edit), lang)))

    @router.post("/edits")
    def apply(edit: EditRequest) -> dict[str, Any]:
        """Apply an edit. The answer is 409 if its `version` is not the latest."""
        return made(board.apply(edit))

    @router.post("/undo")
    def undo(request: Undo) -> dict[str, Any]:
        """Take an edit back. That makes a new version too."""
        return made(board.undo(request))

    @router.get("/versions")
    def versions(
        before: Annotated[int | None, Query(ge=1, le=2**53)] = None,
        limit: Annotated[int, Query(ge=1, le=1000)] = 50,
        kind: Annotated[list[Kind] | None, Query(description="Only the versions of these kinds.")] = None,
        search: Annotated[str, Query(description="Only those with this text in their cause, name or reason.")] = "",
        fold: Annotated[bool, Query(description="Count those in which only time passed, as `folded`.")] = False,
        lang: Lang = "en",
    ) -> list[dict[str, Any]]:
        """The history, the latest first. `saved` is the computer's time, and `now` the plant's."""
        return list(islice(history(board.store, before, kind, search, fold, Speaker(lang)), limit))

    @router.get("/handover")
    def handover(hours: Hours = SHIFT_HOURS, lang: Lang = "en") -> Response:
        """What the next shift must know: the edits, outages and breaks of the last hours, the risks, and the note."""
        return _json(_encoded(handover_of(follower, hours, lang)))

    @router.post("/handover")
    def leave_note(request: NoteRequest, lang: Lang = "en") -> dict[str, Any]:
        """Leave a note for the next shift, in place of the last one. It makes no version."""
        return note_of(board.leave_note(request), Speaker(lang))

    @router.get("/versions/{number}/schedule.{suffix}")
    def export_schedule(
        number: Number, suffix: Literal["json", "csv", "xlsx", "html", "png", "svg"], lang: Lang = "en"
    ) -> Response:
        """A version's schedule as a file."""
        version = stored(number)
        with exporting, collected_notes(), TemporaryDirectory() as folder:
            version.result.write(path := Path(folder, f"schedule-{number}.{suffix}"), lang=lang)
            return _download(path)

    @router.get("/versions/{number}/plan.{suffix}")
    def export_plan(number: Number, suffix: Literal["json", "xlsx"]) -> Response:
        """A version's plan with the dispatcher's edits in it. `sccs-fast check` passes the schedule against this."""
        with collected_notes(), TemporaryDirectory() as folder:
            write_plan(stored(number).plan, path := Path(folder, f"plan-{number}.{suffix}"))
            return _download(path)

    @router.get("/screen", include_in_schema=False)
    def screen(version: Annotated[int | None, Query(ge=1, le=2**53)] = None, lang: Lang = "en") -> Response:
        with drawing:  # All open pages ask at once, and only the first has it worked out.
            return _json(drawn(version or board.current.number, lang))

    @router.get("/machine", include_in_schema=False)
    def machine(name: str, lang: Lang = "en") -> Response:
        version = board.current
        if name not in (machines := stage_of_machine(version.plan)):
            raise HTTPException(404, unknown("machine", name, machines))
        return _json(_encoded(machine_of(version, name, version.clock.minutes(board.now()), lang)))

    return router


def _schedule(version: Version) -> Response:
    about = {"version": version.number, "saved": version.saved, "now": version.now, "cause": str(version.cause)}
    return _json(document.dump_json(from_result(version.result) | {"board": about}))


def _encoded(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), default=datetime.isoformat).encode()


def _json(data: bytes) -> Response:
    return Response(data, media_type="application/json")


def _download(path: Path) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{path.name}"'}
    return Response(path.read_bytes(), headers=disposition, media_type="application/octet-stream")
