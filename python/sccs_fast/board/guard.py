"""Decides whether a request may reach the board at all."""

import ipaddress
import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sccs_fast.board.messages import in_chinese
from sccs_fast.model.errors import InputError

LARGEST_BODY = 2 * 2**20
_SHORTEST_TOKEN = 12
_BODY_TYPES = ("application/json", "text/csv")
"""A browser asks before it sends these to another site, unlike the types that a form can send."""
_FORWARDED = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_COOKIE_SECONDS = 400 * 24 * 3600
_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_POLICY_OF_DOCS = f"{_POLICY}; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'"
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@dataclass(frozen=True, repr=False)
class Tokens:
    view: str
    edit: str


def tokens_for(host: str, view: str | None, edit: str | None) -> Tokens | None:
    if not (view or edit) and is_loopback(host):
        return None
    if not (view and edit):
        where = "a board with a token" if is_loopback(host) else f"a board on {host}, which others can reach,"
        raise InputError(f"{where} needs both --view-token and --edit-token")
    if view == edit:
        raise InputError("the two tokens must differ, or whoever may view could edit too")
    for token in (view, edit):
        if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()) or " " in token:
            raise InputError(f"a token needs at least {_SHORTEST_TOKEN} characters, all ASCII and none a space")
    return Tokens(view, edit)


def refusal(request: Request, status: int, text: str) -> Response:
    text = in_chinese(text) if request.query_params.get("lang") == "zh" else text
    return JSONResponse({"error": text}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)


class Guard:
    """Middleware. It leaves `may_edit` in the request's state."""

    def __init__(self, app: ASGIApp, tokens: Tokens | None, port: int) -> None:
        # Browsers share a host's cookies among its ports.
        self.app, self.tokens, self.cookie = app, tokens, f"sccs_board_{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = _POLICY_OF_DOCS if scope["path"] == "/docs" else _POLICY
                MutableHeaders(scope=message).update(_HEADERS | {"Content-Security-Policy": policy})
            await send(message)

        request, body = Request(scope, receive), bytearray()
        answer = self.of_other_sites(request) or self.of_tokens(request) or await _of_body(request, body)
        unread = [{"type": "http.request", "body": bytes(body)}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        if scope["path"] == "/docs":  # That page's links are then relative, as those of the others are.
            scope = {**scope, "root_path": "."}
        await (answer or self.app)(scope, receive_again, send_guarded)

    def of_other_sites(self, request: Request) -> Response | None:
        headers = request.headers
        host, origin = headers.get("host", ""), headers.get("origin")
        # A site can have its own name point to this computer, and is then the same origin to the browser.
        if self.tokens is None and not is_loopback(_name_of(host)):
            return refusal(
                request, 403, "a board without tokens answers only under the name localhost or a loopback address"
            )
        # By default nginx adds no header, but it speaks HTTP/1.0, which no browser does.
        is_relayed = request.scope.get("http_version") == "1.0" and "Mozilla" in headers.get("user-agent", "")
        if self.tokens is None and (is_relayed or any(name in headers for name in _FORWARDED)):
            return refusal(request, 403, "a board without tokens answers no request that a proxy has forwarded")
        is_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_link
        # A proxy may change the host. No page can set Sec-Fetch-Site, but browsers send it only over TLS and loopback.
        is_own = headers.get("sec-fetch-site") == "same-origin" and self.tokens is not None
        hosts = (host, *[headers.get("x-forwarded-host")] * (self.tokens is not None))
        if is_foreign or not (is_own or origin is None or origin.partition("://")[2] in hosts):
            return refusal(request, 403, "pages of other sites may not use the board")
        return None

    def of_tokens(self, request: Request) -> Response | None:
        if self.tokens is None:
            request.state.may_edit = True
            return None
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        linked = request.query_params.get("token", "").replace(" ", "+")  # A token has no space, but may have a plus.
        given = (bearer if scheme.lower() == "bearer" else "") or linked or request.cookies.get(self.cookie, "")
        may_view, may_edit = (
            secrets.compare_digest(given.encode(), token.encode()) for token in (self.tokens.view, self.tokens.edit)
        )
        request.state.may_edit = may_edit
        if not (may_view or may_edit):
            return refusal(
                request, 401, "the board needs a token: add ?token=... to its address, or send it as a Bearer token"
            )
        if request.method not in ("GET", "HEAD") and not may_edit:
            return refusal(request, 403, "this token may view the board, but not edit it")
        if linked and request.url.path in ("/", "/machine", "/handover", "/docs"):
            bare = request.url.remove_query_params("token")
            onward = RedirectResponse(f".{bare.path}?{bare.query}".rstrip("?"), 303)  # A proxy may add a path in front.
            is_secure = request.headers.get("x-forwarded-proto") == "https" or "proto=https" in request.headers.get(
                "forwarded", ""
            )
            onward.set_cookie(self.cookie, given, _COOKIE_SECONDS, secure=is_secure, httponly=True, samesite="lax")
            return onward
        return None


def _name_of(host: str) -> str | None:
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None


async def _of_body(request: Request, body: bytearray) -> Response | None:
    """Reads the body, since the length that a request declares need not be true."""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST_BODY:
                return refusal(request, 413, f"the body is over the limit of {LARGEST_BODY // 2**20} MB")
    except ClientDisconnect:
        return refusal(request, 400, "the body is incomplete")
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if request.method == "POST" and kind not in _BODY_TYPES:
        return refusal(request, 415, f"the Content-Type must be {' or '.join(_BODY_TYPES)}")
    return None
