"""Who did what and why, the filtered history, and what a shift hands over."""

from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board.options import Options

from tests.boards import log_of, prepare
from tests.plans import charge, small_plan

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

PLAN = small_plan(casts=[sf.Cast("C1", "CC1", 200, [charge(f"H{n}", BOF=38, LF=40, CC=45) for n in range(1, 9)])])


@pytest.fixture
def first(here):
    return prepare(PLAN, 220)


@pytest.fixture
def board(stepped, first):
    return stepped(now="220")


def history(board, query=""):
    return board.http.get(f"/api/versions?{query}").json()


def test_every_edit_and_undo_has_who_and_why(board, stepped):
    board.post("what-if", kind="drop", charge="H8")
    made = board.edit("drop", charge="H8", by=" shift A ", reason="order cancelled")
    board.edit("drop", charge="H7")
    board = stepped(now="220")
    assert [(edit["by"], edit["reason"], edit["time"]) for edit in board.screen()["edits"]] == [
        ("", "", "220"),
        ("shift A", "order cancelled", "220"),
    ]
    board.post("undo", edit=made + 1, by="shift B", reason="a slip")
    board.post("undo", edit=made)
    assert [(line["by"], line["reason"]) for line in history(board, "limit=4")] == [
        ("", ""),
        ("shift B", "a slip"),
        ("", ""),
        ("shift A", "order cancelled"),
    ]


def test_the_history_is_filtered_and_folds_the_passing_of_time(board):
    board.edit("drop", charge="H8", by="shift A", reason="Order cancelled")
    for now in (250, 280, 310):
        board.follow(now)
    board.edit("outage", machine="RH1", end=400)
    assert [line["kind"] for line in history(board)] == ["edit", "time", "time", "time", "edit", "log", "start"]
    assert [(line["version"], line["folded"]) for line in history(board, "fold=true")] == [
        (7, 0),
        (3, 3),
        (2, 0),
        (1, 0),
    ]
    for query, versions in {
        "kind=edit&kind=start": [7, 3, 1],
        "kind=edit&limit=1&before=7": [3],
        "search=order H8": [3],
        "search=停机&lang=zh": [7],
        "search=nothing": [],
    }.items():
        assert [line["version"] for line in history(board, query)] == versions


def test_the_handover_has_the_edits_the_outages_and_the_note(board, stepped):
    board.edit("outage", machine="RH1", by="shift A", reason="snorkel")
    board.edit("outage", machine="LF2", start=600, end=630)
    version, before = board.version(), board.http.get("/api/handover").json()["note"]["number"]
    assert board.http.post("/api/handover", json={"note": "Watch RH1", "by": "shift A", "replaces": before}).is_success
    assert board.http.post("/api/handover", json={"note": "late", "replaces": before}).status_code == 409
    sheet = stepped(now="220").http.get("/api/handover").json()
    assert (sheet["version"], sheet["note"]["text"], sheet["note"]["by"]) == (version, "Watch RH1", "shift A")
    assert [(stop["machine"], stop["end"]) for stop in sheet["outages"]] == [("RH1", None), ("LF2", "630")]
    assert [edit["reason"] for edit in sheet["edits"]] == ["snorkel", ""]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"kind": "outage", "machine": "CC1", "start": 290, "end": 400}, "CC1 is down from minute 290"),
        ({"kind": "delay", "charge": "H2", "step": "LF", "minutes": 60}, "H2 takes 60 min longer on LF"),
        ({"kind": "return", "charge": "H2"}, "Return H2, and make it again"),
    ],
)
def test_a_break_ahead_has_its_cause(board, edit, cause):
    board.edit(**edit)
    assert [(each["cause"], each["is_ahead"]) for each in board.http.get("/api/handover").json()["breaks"]] == [
        (cause, True)
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("H2,BOF1,150,188\nH2,LF1,195,300", "H2 takes 65 min longer on LF1"),
        ("H2,BOF1,150,188\nH2,LF1,195,235\nH2,RH1,245,300", "H2 has an extra treatment on RH1"),
        ("H2,BOF1,215,253\nH2,LF1,260,300", "H2 starts on BOF1"),
        ("H2,BOF1,150,188\nH2,LF1,260,300", "H2 waits"),
        ("H2,BOF1,150,188\nH2,LF1,195,235", "H2 is ready in time, so the cause lies at the caster"),
        ("H2,BOF1,150,188\nH2,LF1,260,300\n,LF2,180,300", "LF2 is down from minute 180"),
    ],
)
def test_a_break_in_the_log_has_its_cause_for_a_shift(stepped, first, rows, cause):
    own = log_of([op for op in first.operations if op.charge == "H1"], 300)
    Path("log.csv").write_text(f"{own}{rows}\nH2,CC1,310,\n", "utf-8")
    board = stepped(now="311", options=Options(live=True))
    found = board.http.get("/api/handover").json()["breaks"][0]
    assert (found["text"], found["is_ahead"]) == ("CC1: cast C1, 65 min before H2", False)
    assert found["cause"].startswith(cause)
    board.follow(311 + 9 * 60)
    assert found not in board.http.get("/api/handover").json()["breaks"]


def test_notes_and_warnings_are_in_chinese(board, first, monkeypatch):
    monkeypatch.setattr("sccs_fast.board.status._PASSING", 0)
    board.edit("swap", charge="H7", other="H8")
    Path("log.csv").write_text(log_of(first.operations, 220) + "H5,LF1,soon,\n", "utf-8")
    sf.write_plan(small_plan(casts=[sf.Cast("C1", "CC1", 200, PLAN.charges[:7])]), "plan.json")
    board.follow()
    texts = [*board.screen("zh")["notes"], *board.http.get("/api/status?lang=zh").json()["warnings"][0]["details"]]
    assert "此项人工调整已不适用于计划，已取消：对调 H7 与 H8" in texts
    assert len(texts) >= 4
    assert {
        word for text in texts for word in text.split() if word.isascii() and word.isalpha() and word.islower()
    } == set()


def test_an_outage_has_no_end_until_one_is_reported_even_if_casts_wait_for_it(board):
    def ends():
        return [stop["end"] for stop in board.http.get("/api/handover").json()["outages"]]

    board.edit("outage", machine="CC1")
    assert ends() == [None]
    board.edit("outage", machine="CC1", end=900)
    assert ends() == ["900"]
