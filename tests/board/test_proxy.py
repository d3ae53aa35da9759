"""The board behind a real nginx on loopback, with the lines that the manual gives."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx2
import pytest
from playwright.sync_api import expect

from tests.boards import until

NGINX = os.name != "nt" and shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
EDIT = "edit+token/1234"

pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx on Linux or macOS")


@contextmanager
def proxy(board):
    manual = (Path(__file__).parents[2] / "docs" / "board.md").read_text("utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1].replace("8750", str(board.port))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folders = " ".join(f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    http = f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {location} }} }}"
    Path("nginx.conf").write_text(f"daemon off; master_process off; pid nginx.pid; events {{}} {http}", "utf-8")
    process = subprocess.Popen([NGINX, "-p", os.getcwd(), "-c", "nginx.conf", "-e", "nginx.log"])

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    try:
        until(listens)
        yield f"http://127.0.0.1:{port}/melt-shop/"
    finally:
        process.kill()
        process.wait()


def test_every_page_works_on_another_port_and_under_a_path(running, first, visit):
    with proxy(running("--view-token", "view-token-1234", "--edit-token", EDIT)) as url:
        page, strays = visit(f"{url}?token={EDIT}"), []
        page.on("response", lambda got: (got.ok and got.url.startswith(url)) or strays.append(got.url))
        assert page.url == url
        note = {"method": "POST", "headers": {"Content-Type": "application/json"}, "body": '{"note": "LF2 is slow"}'}
        assert page.evaluate("async (note) => (await fetch('api/handover', note)).status", note) == 200
        page.reload()
        expect(page.locator("svg text").first).to_be_visible()
        page.get_by_role("link", name="Handover").click()
        expect(page.get_by_text("LF2 is slow").first).to_be_attached()
        page.get_by_role("link", name="Board").click()
        page.get_by_role("link", name="Machines").click()
        page.get_by_role("link", name="LF1").click()
        expect(page.locator("#clock")).not_to_be_empty()
        page.goto(f"{url}docs")
        expect(page.get_by_text("/api/reports").first).to_be_visible()
        assert [stray for stray in strays if "favicon" not in stray] == []


def test_a_board_without_tokens_refuses_what_is_forwarded(running, first):
    with proxy(running()) as url:
        refused = httpx2.get(f"{url}api/status", trust_env=False)
        assert (refused.status_code, "a proxy has forwarded" in refused.text) == (403, True)


def test_the_cookie_is_secure_behind_tls_and_another_site_is_still_refused(running, first):
    board = running("--view-token", "view-token-1234", "--edit-token", EDIT)
    headers = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "board.example:8443"}
    assert "; Secure" in board.http.get(f"/?token={EDIT}", headers=headers).headers["set-cookie"]
    headers["Authorization"] = f"Bearer {EDIT}"
    for origin, status in (("https://board.example:8443", 200), ("https://board.example", 403)):
        assert (
            board.http.post("/api/handover", json={"note": "x"}, headers=headers | {"Origin": origin}).status_code
            == status
        )
