"""The web app: the pages, their files, the API, and what each kind of error looks like."""

from importlib.resources import files

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi_offline import FastAPIOffline
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException as AnyHTTPException

from sccs_fast.board.api import Hours, Lang, routes
from sccs_fast.board.board import OutdatedError, ReplanError
from sccs_fast.board.following import Follower
from sccs_fast.board.guard import Guard, Tokens, refusal
from sccs_fast.board.handover import SHIFT_HOURS, handover_of
from sccs_fast.board.requests import forms
from sccs_fast.board.state_file import StoreError
from sccs_fast.board.words import Speaker, script_words
from sccs_fast.engine import _core
from sccs_fast.io.options import ReadOptions
from sccs_fast.model.errors import InputError
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import stage_of_machine

_CHART_FILES = ("scene.js", "paint.js", "gantt.js", "gantt.css")
_TYPES = {"js": "text/javascript", "css": "text/css"}


def make_app(follower: Follower, reading: ReadOptions, language: Lang, tokens: Tokens | None, port: int) -> Guard:
    """A page is in the given `language` unless its address names another."""
    app: FastAPI = FastAPIOffline(
        title="sccs-fast board", version=_core.VERSION, redoc_url=None, servers=[{"url": "."}]
    )
    app.include_router(routes(follower, reading))
    for kind in (InputError, RequestValidationError, AnyHTTPException):
        app.add_exception_handler(kind, _explained)
    templates = Environment(loader=PackageLoader(__package__, "pages"), autoescape=True, undefined=StrictUndefined)
    static = {path.name: path.read_bytes() for path in (files(__package__) / "static").iterdir()}
    static |= {name: (files("sccs_fast.report") / "templates" / name).read_bytes() for name in _CHART_FILES}

    def page(template: str, lang: Lang | None, **values: object) -> Response:
        lang = lang or language
        speaker = Speaker(lang)

        def say(words: str, **named: object) -> str:
            return speaker.say(phrase(words, **named))

        html = templates.get_template(template).render(lang=lang, say=say, words=script_words(lang), **values)
        return HTMLResponse(html)

    @app.get("/", include_in_schema=False)
    def board_page(lang: Lang | None = None) -> Response:
        return page("board.html", lang, forms=forms(lang or language))

    @app.get("/handover", include_in_schema=False)
    def handover_page(request: Request, lang: Lang | None = None, hours: Hours = SHIFT_HOURS) -> Response:
        sheet = handover_of(follower, hours, lang or language)
        return page("handover.html", lang, sheet=sheet, may_edit=request.state.may_edit)

    @app.get("/machine", include_in_schema=False)
    def machine_page(name: str | None = None, lang: Lang | None = None) -> Response:
        plan = follower.board.current.plan
        if name in stage_of_machine(plan):
            return page("machine.html", lang, name=name)
        return page("machines.html", lang, stages=plan.stages)

    @app.get("/static/{name}", include_in_schema=False)
    async def static_file(name: str) -> Response:
        if name not in static:
            raise HTTPException(404, "there is no such file")
        return Response(static[name], media_type=_TYPES[name.rpartition(".")[2]])

    return Guard(app, tokens, port)


def _explained(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        names = ([part for part in fault["loc"] if isinstance(part, str)] for fault in error.errors())
        faults = (f"{name[-1]}: {fault['msg']}" for name, fault in zip(names, error.errors(), strict=True))
        return refusal(request, 422, "\n".join(faults))
    if isinstance(error, AnyHTTPException):
        return refusal(request, error.status_code, error.detail)
    if isinstance(error, ReplanError):
        return refusal(request, 422, f"the replan has failed, so the board keeps its last good schedule\n{error}")
    return refusal(
        request, 409 if isinstance(error, OutdatedError) else 503 if isinstance(error, StoreError) else 422, str(error)
    )
