"""Notes and errors in Chinese: the catalogue against the source, and against messages that really arise."""

import ast
import json
import re
import time
import tomllib
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path

import pytest
import sccs_fast as sf
from sccs_fast.board import messages, words
from sccs_fast.board.messages import in_chinese
from sccs_fast.model.errors import Fault, collected_notes, set_aside, unknown
from sccs_fast.report import words as report_words

from tests.plans import charge, small_plan

PACKAGE = Path(sf.__file__).parent
SLOT = re.compile(r"\{(\w+)(?::(\w+))?\}")
TEMPLATES = [
    (path.stem, kind, english, chinese)
    for path in sorted((PACKAGE / "board" / "chinese").glob("*.toml"))
    for kind, table in tomllib.loads(path.read_text("utf-8")).items()
    for english, chinese in table.items()
]
COVERED = ["board", "io", "model", "planning"]
NOT_COVERED = {
    "looking back on a log": "board/replay.py io/past_log.py",
    "the words of the pages and of the API's manual": "board/words.py board/edit_words.py board/requests.py",
    "only the terminal shows them": "board/server.py model/check.py model/risk.py model/rules.py",
    "writers": "io/milp.py io/writers.py io/tables/plan/pages.py",
    "the board does not read such files": "io/public io/tables/schedule io/tables/logs/as_history.py",
    "the board does not solve in these ways": "planning/moving.py planning/solve.py",
    "it has no solver of a user's": "planning/decoder.py planning/own_solver.py",
    "SQL": "board/drivers.py",
    "the headers that readers know": "io/tables/headers/words.py",
}
NEVER_SHOWN = {
    "board/api.py": ("How far back", "Only th", "Count those"),
    "board/guard.py": ("a board with a", "a board on", "{} needs both", "the two tokens", "a token needs"),
    "io/files.py": ("the name of this output", "there is no drive", "; is it open", "cannot write", "it is "),
    "io/readers.py": ("what was done", "a schedule in a table"),
    "io/replan.py": ("each of the",),
    "io/sources.py": ("expected a path",),
    "io/tables/formats/workbooks/metadata.py": ("#a formula",),
    "io/tables/logs/runs.py": ("{} min {} the end",),
    "io/tables/plan/shop_sheets.py": ("max_wait", "ladle before tap"),
    "io/tables/plan/passage_column.py": ("max passage",),
    "model/ladles.py": ("a count of", "{} cannot keep"),
    "model/validate.py": ("{} in ladles",),
    "model/arguments.py": ("expected the path", "{} must be a function"),
    "model/pins.py": ("each of the",),
    "planning/following/edits/answers.py": ("The `id`",),
    "planning/following/edits/casts.py": ("Over the plan's",),
    "planning/following/edits/edit.py": ("Minutes or a date",),
    "planning/following/edits/reports.py": ("The report's",),
    "planning/following/edits/steps.py": ("The step's number",),
    "planning/pinning.py": ("{} cannot fix",),
    "planning/pipeline.py": ("This is a bug", "{} often finds"),
    "planning/replanning/policy.py": ("it must be a list", "live_risk ("),
    "planning/risk.py": ("only the default solver",),
}
"""The beginnings of texts that need no Chinese: they are about starting up, writing, the API's or Python's arguments,
other solvers or a bug, or they are the contents of a cell."""
NOT_PROSE = re.compile(r"^\s*(select|insert|update|create|pragma) |^\s*begin;|\\[dsw]|\||-src |^<")
"""SQL, regular expressions, security policies and `repr`s."""


def clauses(text):
    """The runs of words between a text's slots and punctuation. Plurals count as singulars."""
    parts = re.split(r"\{[^{}]*\}|[.,;:?()]", text.lower())
    found = (" ".join(word.removesuffix("s") for word in re.findall(r"[a-z]{2,}|\ba\b", part)) for part in parts)
    return [f" {clause} " for clause in found if clause]


def is_silent(node):
    """Docstrings, assertions, logging and an account that is not `noted` reach no page."""
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        is_account = name in ("account", "sheet.explain", "self.explain")
        return name.startswith("_logger.") or (is_account and not node.keywords)
    return isinstance(node, ast.Assert) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def texts_in(node):
    """The strings under a node, with `{}` for each value of an f-string."""
    if is_silent(node):
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in children)
        children = [part for part in children if not isinstance(part, ast.Constant)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in children:
        yield from texts_in(child)


@cache
def source_texts():
    skipped = [PACKAGE / name for names in NOT_COVERED.values() for name in names.split()]
    paths = (path for folder in COVERED for path in sorted((PACKAGE / folder).rglob("*.py")))
    return [
        (path.relative_to(PACKAGE).as_posix(), text)
        for path in paths
        if not any(map(path.is_relative_to, skipped))
        for text in texts_in(ast.parse(path.read_text("utf-8")))
    ]


def is_message(file, text):
    is_list_of_keys = file.endswith("_document.py") and re.fullmatch(r"[a-z_{} ]+", text)
    is_long = sum(bool(re.search("[a-z]", word)) for word in text.split()) >= 3
    return is_long and not (is_list_of_keys or NOT_PROSE.search(text) or text.startswith(NEVER_SHOWN.get(file, ())))


def test_each_template_is_well_formed():
    kinds = {kind for _, kind, _, _ in TEMPLATES} | set(messages._SHAPES)
    for _, _, english, chinese in TEMPLATES:
        slots = SLOT.findall(english)
        assert sorted(SLOT.findall(chinese)) == sorted({(name, "") for name, _ in slots}), english
        assert len(dict(slots)) == len(slots), english
        assert {kind for _, kind in slots} <= kinds, english
        assert not re.search(r"\}[{A-Za-z]|[A-Za-z]\{", english), f"a slot touches a word or a slot: {english}"
    assert len({(kind, english) for _, kind, english, _ in TEMPLATES}) == len(TEMPLATES)


def test_every_message_has_its_chinese():
    """If this fails, add a line to a file in `board/chinese`."""
    english = [*(english for _, _, english, _ in TEMPLATES), *words.CHINESE, *report_words._CHINESE]
    known = "|".join(clause for text in english for clause in clauses(text))
    lacking = [
        f"{file}: {text}"
        for file, text in source_texts()
        if is_message(file, text) and not all(clause in known for clause in clauses(text))
    ]
    assert not lacking, "\n".join(lacking)


def test_no_template_or_exemption_is_stale():
    texts = [*(text for _, text in source_texts()), *words.CHINESE]
    pieces = {clause for text in texts for clause in clauses(text)}
    source = "|".join(pieces)

    def is_composed(clause):
        cuts = (space.start() for space in re.finditer(" ", clause))
        return clause in source or any(clause[: cut + 1] in pieces and is_composed(clause[cut:]) for cut in cuts)

    own = (english for file, _, english, _ in TEMPLATES if file != "libraries")
    stale = [english for english in own if not all(map(is_composed, clauses(english)))]
    for file, starts in NEVER_SHOWN.items():
        there = [text for name, text in source_texts() if name == file]
        stale += [start for start in starts if not any(text.startswith(start) for text in there)]
    assert not stale, "\n".join(stale)


def at(clock):
    return datetime.fromisoformat(f"2026-03-02 {clock}")


HEATS = [charge(f"H{n}", BOF=38, LF=40, CC=45) for n in range(1, 6)]
PLAN = small_plan(casts=[sf.Cast("C1", "CC1", at("10:00"), HEATS[:4]), sf.Cast("C2", "CC1", at("14:00"), HEATS[4:])])
LOG = "charge,stage,machine,start,end\n"
CASTS = "cast,charge,caster,start,BOF,LF,CC\n"
TO_TYPE = r"--[a-z-]+|\w+\.(csv|json)|rescue=True|allow_delay=True|Python|\b(charge|cast|start|end|gamma)\b"
"""Options, files, and the headers and keys that the user must type."""


@pytest.fixture(scope="module")
def schedule():
    return sf.solve(PLAN).schedule


def assert_all_chinese(action, given=""):
    """No English word is left in what the action says, but those of the `given` input."""
    with collected_notes() as said:
        try:
            result = action()
            said += [*result.explanation, *result.edits, *result.lifted] if isinstance(result, sf.Result) else []
        except sf.InputError as error:
            said.append(str(error))
    assert said
    own = set(re.findall("[a-z]+", given))
    for line in in_chinese("\n".join(said)).splitlines():
        if not line.startswith("    "):
            assert re.search("[\u4e00-\u9fff]", line), line
            assert set(re.findall("[a-z]{2,}", re.sub(TO_TYPE, "", line, flags=re.ASCII))) <= own, line


@pytest.mark.parametrize("rescue", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        LOG + "H1,BOF,,08:38,\nH1,LF,,08:20,09:00",
        LOG + "H1,BOF,,08:38,09:16\nH1,LF,,09:20,09:10",
        LOG + "H1,LF,,,",
        LOG + "H1,LF,,soon,",
        LOG + "H1,LF,LF9,09:16,",
        LOG + "H1,XY,,09:16,",
        LOG + "H9,LF,LF1,09:16,",
        LOG + "H1,LF,,11:00,",
        LOG + "H1,LF,,09:16,\nH1,LF,,09:18,",
        LOG + ",,LF1,,09:50",
        LOG + ",,LF1,09:25,",
        LOG + ",,CC1,09:30,",
        LOG + 'H1,LF,,"09:16,',
        LOG + "".join(f"H{n},LF,,never,\n" for n in (1, 2, 3, 4, 5) * 2),
        "charge,stage,start,crew\nH1,LF,09:16,A",
        "alpha,beta\n1,2",
        "",
    ],
)
def test_what_a_replan_says_of_a_log(here, schedule, text, rescue):
    Path("log.csv").write_text(text, "utf-8")
    assert_all_chinese(lambda: sf.replan(PLAN, schedule, "09:30", "log.csv", rescue=rescue), text)


@pytest.mark.parametrize(
    "text",
    [
        CASTS + "C1,H1,CC1,200,38,-4,45",
        CASTS + "C1,H1,CC9,200,38,40,45",
        CASTS + "C1,H1,CC1,200,38,long,45",
        CASTS + "C1,H1,CC1,08:00,38,40,45",
        CASTS + "C1,H1,CC1,03/04/2026 08:00,38,40,45",
        CASTS + "C1,H1,CC1,200,38,40,",
        CASTS + "C1,H1,CC1,200,38,40,45\nC1,H1,,,38,40,45",
        CASTS + "C1,H1,CC1,200,38,40,45\nC2,H2,CC1,210,38,40,45",
        CASTS + "C1,H1,,200,38,40,45",
        CASTS + "C1,H1,CC1,20,38,40,45",
        CASTS + ",H1,CC1,200,38,40,45",
        "cast,charge,caster,start,BOF,CC,XY\nC1,H1,CC1,200,38,45,40",
    ],
)
def test_what_is_said_of_a_cast_table(here, text):
    Path("plan.csv").write_text(text, "utf-8")
    assert_all_chinese(lambda: sf.solve(sf.read_plan("plan.csv", small_plan())), text + " dmy mdy")


@pytest.mark.parametrize("text", ["{", "[]", json.dumps({"format": "other"})])
def test_what_is_said_of_a_document(here, text):
    Path("plan.json").write_text(text, "utf-8")
    assert_all_chinese(lambda: sf.read_plan("plan.json"), text + " format sccs fast plan")


def test_what_is_said_of_a_missing_file_a_changed_plan_and_pins(here, schedule):
    first, second = PLAN.casts
    new = charge("H6", BOF=38, LF=40, CC=45)
    changed = replace(PLAN, casts=[first, replace(second, start=at("15:00"), charges=[new])])
    assert_all_chinese(lambda: sf.read_plan("plan.json"))
    assert_all_chinese(lambda: sf.replan(changed, schedule, "09:30"))
    assert_all_chinese(lambda: sf.solve(PLAN, pins=[sf.Pin("H1", "XY", "LF1")]))
    assert_all_chinese(lambda: sf.solve(PLAN, pins=[sf.Pin("H2", "LF", start=at("12:00"))]))
    assert_all_chinese(lambda: sf.replan(PLAN, schedule, "09:30", pins=[sf.Pin("H3", "LF", start=at("13:00"))]))


@pytest.mark.parametrize(
    ("english", "chinese"),
    [
        ("H1 is on LF2, not LF1", "H1 在 LF2，而不是 LF1"),
        ("cast C1 now starts at minute 120, not minute 90.5", "浇次 C1 改为第 120 分钟开浇，原为第 90.5 分钟"),
        ("cast C1, charge H2, step 2 (LF): it has no machines", "浇次 C1，炉次 H2，第 2 工步（LF）：没有设备"),
        (
            set_aside([Fault("log.csv, sheet X, row 7, column end", unknown("machine", "LF9", ["A", "B", "C"]))])[0],
            "log.csv，工作表 X，第 7 行，“end”列：未知的设备 'LF9'；可选：A、B 和 C；未予采用",
        ),
        (
            str(sf.InputError(*(Fault(f"row {n}", f"{-n} is negative") for n in range(2, 8)))),
            "第 2 行：-2 不能为负数（另有 5 处同类问题，见第 3 行、第 4 行、第 5 行及另外 2 行）",
        ),
        ("minutes: Input should be greater than 0", "minutes: 应大于 0"),
        ("a.csv, row 2: something new", "a.csv，第 2 行：something new"),
        ("something new: quite new\n\nthe file is empty", "something new: quite new\n\n文件为空"),
        ('    "the file is empty" = "start"', '    "the file is empty" = "start"'),
    ],
)
def test_composed_messages(english, chinese):
    assert in_chinese(english) == chinese


@pytest.mark.parametrize(
    "name", ["start", "the file is empty", "{machine}", "{0!r", "A: B", "minute 5", "甲 乙", r"\1"]
)
def test_the_users_text_stays_as_it_is(name):
    for english in (
        f"{name} is no longer in the plan",
        f"cast C1 is now on {name}, not CC1",
        f"cast C1 is new, with H1, {name} and H2",
        f"log.csv, row 2, column {name}: 5 is not a whole number",
        f"log.csv: column {name} was not read",
    ):
        chinese = in_chinese(english)
        assert name in chinese
        assert not re.search(r"\b(is|not)\b", chinese.replace(name, "")), chinese


@pytest.mark.parametrize("cell", ["a, row 3: b", "x is negative; it was set aside", "it's 5 and 3 more"])
def test_a_cell_is_never_taken_for_a_message(cell):
    assert (
        in_chinese(f"row 2, column a, cast b: {cell!r} is not a number") == f"第 2 行，“a, cast b”列：{cell!r} 不是数字"
    )


@pytest.mark.parametrize(
    "piece", ["a: ", "row 1, ", "it was set aside; ", "x is on y, not ", " '", "a and b, ", "a.b "]
)
def test_odd_text_is_soon_done_with(piece):
    began = time.process_time()
    for length in (1900, 100_000):
        assert in_chinese(piece * (length // len(piece)) + ": the file is empty")
    assert time.process_time() - began < 2
