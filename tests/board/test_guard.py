"""Who may reach the board."""

import pytest
from sccs_fast.board.guard import LARGEST_BODY, Tokens

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
TOKENS = Tokens("may-only-view", "may-also-edit")
DROP = {"version": 2, "kind": "drop", "charge": "H024"}


def test_requests_from_other_sites_are_refused(stepped, first):
    board = stepped()
    for headers in (
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
        {"Host": "board.example:8750"},
        {"Host": "localhost.example", "Origin": "http://localhost.example"},
    ):
        answers = (
            board.http.get("/api/schedule", headers=headers),
            board.http.post("/api/edits", json=DROP, headers=headers),
        )
        assert [answer.status_code for answer in answers] == [403, 403], headers
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert board.http.get("/", headers=link).status_code == 200
    assert board.http.post("/api/edits", json=DROP, headers=link).status_code == 403
    assert board.http.post("/api/edits", json=DROP, headers={"Content-Type": "text/plain"}).status_code == 415
    assert board.http.post("/api/edits", json=DROP, headers={"Origin": "http://localhost:8750"}).json()["version"] == 3


def test_a_body_has_a_limit_whether_it_declares_its_length_or_not(stepped, first):
    board, large = stepped(), b" " * LARGEST_BODY + b"{}"
    for content in (large, iter([large])):
        answer = board.http.post("/api/reports", content=content, headers={"Content-Type": "application/json"})
        assert (answer.status_code, answer.json()) == (413, {"error": "the body is over the limit of 2 MB"})


@pytest.mark.parametrize(
    "body", [b"", b"[]", b"{", b"\xff\xfe\x00", b"[" * 100_000, b'{"kind": "drop", "version": 2, "charge": "\\ud800"}']
)
def test_a_body_that_makes_no_sense_gets_an_error(stepped, first, body):
    board = stepped()
    for route in ("reports", "edits", "what-if", "undo"):
        answer = board.http.post(f"/api/{route}", content=body, headers={"Content-Type": "application/json"})
        assert (answer.status_code in (400, 422), bool(answer.json()["error"])) == (True, True)


def test_one_token_views_and_another_edits(stepped, first):
    board = stepped(TOKENS)

    def codes(token):
        headers = {"Authorization": f"Bearer {token}", "Host": "board.example"}
        views = ("/", "/docs", "/openapi.json", "/static/board.js", "/api/schedule", "/api/versions/1/plan.json")
        return {board.http.get(path, headers=headers).status_code for path in views}, {
            board.http.post(f"/api/{route}", json=DROP, headers=headers).status_code for route in ("what-if", "edits")
        }

    assert codes("") == codes("may-also-edi") == ({401}, {401})
    assert codes(TOKENS.view) == ({200}, {403})
    assert codes(TOKENS.edit) == ({200}, {200})
