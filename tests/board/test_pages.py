"""The board in Chromium, as a dispatcher uses it."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
import sccs_fast as sf
from playwright.sync_api import expect

from tests.boards import NOW, dated_plan, log_of, prepare, until
from tests.plans import AWKWARD_NAMES, awkward_plan, charge
from tests.platforms import SLOWNESS
from tests.postgres import PASSWORD

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")
expect.set_options(timeout=15_000 * SLOWNESS)


@pytest.fixture
def graded(here):
    return prepare(replace(dated_plan(), grades=[charge("IF", BOF=36, RH=25, CC=50)]))


def opened(visit, board, query="", **options):
    page = visit(f"{board.url}/{query}", **options)
    expect(page.locator("#gantt .step").first).to_be_attached()
    return page


def bar(page, op):
    """The charges of the generated plans are numbered in the plan's order."""
    return page.locator(f'#gantt .step[data-charge="{int(op.charge[1:]) - 1}"][data-step="{op.step - 1}"]')


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def coming(schedule, stage, after=60):
    ops = (op for op in schedule.operations if op.stage == stage and op.start > NOW + timedelta(minutes=after))
    return sorted(ops, key=lambda op: op.start)


def running_step(schedule):
    refining = (op for op in schedule.operations if op.stage in ("LF", "RH"))
    return min((op for op in refining if op.start < NOW < op.end), key=lambda op: op.start)


def end_in_the_log(op):
    text = Path("log.csv").read_text("utf-8")
    Path("log.csv").write_text(text.replace(f"{op.machine},{op.start},\n", f"{op.machine},{op.start},{NOW}\n"), "utf-8")


def apply(page, words):
    expect(page.locator("#outcome")).to_contain_text(f"What if: {words}")
    expect(page.locator("#outcome table")).to_contain_text(re.compile("Waiting.*Risk.*Steps moved"))
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#editor")).to_be_hidden()
    expect(page.locator("#edits li").first).to_contain_text(words)


def test_all_open_pages_follow_the_log(running, first, visit):
    board, op = running(), running_step(first)
    pages, wall = [opened(visit, board), opened(visit, board)], visit(f"{board.url}/machine")
    wall.get_by_role("link", name=op.machine).click()
    expect(wall.locator("tr.running")).to_contain_text(op.charge)
    page = pages[0]
    expect(page.locator("#clock")).to_have_text("04:00")
    expect(bar(page, op)).to_have_class(re.compile("running"))
    step, line = bar(page, op).bounding_box(), page.locator("#gantt .now").bounding_box()
    assert step["x"] < line["x"] < step["x"] + step["width"]
    upcoming = min(
        (each for each in board.schedule().operations if each.state == "planned"), key=lambda each: each.start
    )
    expect(page.locator("#next tr").first).to_contain_text(f"{upcoming.start:%H:%M}")
    risks = board.document()["outlook"]["at_risk"]
    for row in page.locator("#at-risk tr").all()[1:]:
        *_, heat, _, chance = row.locator("td").all_inner_texts()
        assert int(chance.strip("< %")) == pytest.approx(100 * risks[heat], abs=0.51)
    assert page.locator("#at-risk tr").count() > 2

    end_in_the_log(op)
    for each in pages:
        expect(each.locator("#version")).to_contain_text(f"{op.charge} ended on {op.machine}")
        expect(bar(each, op)).to_have_class(re.compile("done"))
    expect(wall.locator("#heats")).not_to_contain_text(op.charge)
    bar(page, op).hover()
    expect(page.locator("#tip")).to_contain_text(f"as first planned: {op.machine} {op.start:%H:%M}–{op.end:%H:%M}")


def test_it_replans_as_time_passes_and_when_the_plan_changes(running, first, visit):
    page = opened(visit, running("--speed", 1500))
    expect(page.locator("#version")).to_contain_text("Time has passed")
    expect(page.locator("#gantt .assumed").first).to_be_attached()
    Path("plan.json").write_text(Path("plan.json").read_text("utf-8").replace("synthetic", "edited", 1), "utf-8")
    expect(page.locator("#name")).to_contain_text("edited")


def test_a_bad_log_leaves_the_schedule_up_with_a_warning_and_its_age(running, first, visit):
    board, text = running(), Path("log.csv").read_text("utf-8")
    page = opened(visit, board)
    steps = page.locator("#gantt .step").count()
    Path("log.csv").write_text(text[:-7], "utf-8")
    expect(page.locator("#warnings")).to_contain_text(re.compile(r"last good schedule.* \d+ s\..*half written"))
    assert (page.locator("#gantt .step").count(), board.version()) == (steps, 2)
    Path("log.csv").write_text(text + "H020,BOF1,soon,\n", "utf-8")
    expect(page.locator("#warnings")).to_contain_text(re.compile("^Some reports cannot be used.*'soon'"))
    page.get_by_role("button", name="Hide").click()
    expect(page.locator("#warnings")).to_be_empty()


def test_a_lost_database_comes_back_and_its_password_is_nowhere(running, first, visit, postgres):
    postgres.run('create table log (heat text, unit text, start timestamp, "end" timestamp)')
    rows = [[cell or None for cell in line.split(",")] for line in log_of(first.operations, NOW).splitlines()[1:]]
    postgres.run("insert into log values (%s, %s, %s, %s)", *rows)
    board, op = running("--log", postgres.url, "--query", "select * from log", "--poll", 0.2), running_step(first)
    page = opened(visit, board)
    expect(bar(page, op)).to_have_class(re.compile("running"))
    postgres.stop()
    expect(page.locator("#warnings")).to_contain_text(re.compile(r"cannot be read.* \d+ s\..*the database"))
    told = page.content() + board.http.get("/api/status").text + board.http.get("/openapi.json").text
    postgres.start()
    postgres.run('update log set "end" = %s where heat = %s and unit = %s', (NOW, op.charge, op.machine))
    expect(bar(page, op)).to_have_class(re.compile("done"))
    expect(page.locator("#warnings")).to_be_empty()
    told += "".join(board.http.get(f"/api/screen?version={n}").text for n in range(1, board.version() + 1))
    told += "".join(path.read_text("latin-1") for path in Path().iterdir())
    assert "the database" in Path("board.out").read_text("utf-8")
    assert [part for part in re.split("[@/]", PASSWORD)[:2] if part in told] == []


def test_a_dragged_step_is_a_what_if_that_is_discarded_applied_and_undone(running, first, visit):
    board = running()
    page, op = opened(visit, board), coming(board.schedule(), "LF")[0]
    other = next(each for each in coming(board.schedule(), "LF") if each.machine != op.machine)
    start = centre(bar(page, op))
    end = (
        start[0] - bar(page, op).bounding_box()["width"] * 10 / (op.end - op.start).seconds * 60,
        centre(bar(page, other))[1],
    )
    drag(page, start, end)
    expect(bar(page, op)).to_have_class(re.compile("moved"))
    page.get_by_role("button", name="Discard").click()
    expect(page.locator("#gantt .moved")).to_have_count(0)
    assert (board.version(), centre(bar(page, op))) == (2, start)

    drag(page, start, end)
    sooner = op.start - timedelta(minutes=10)
    apply(page, f"Pin {op.charge} LF on {other.machine} at {sooner:%H:%M}")
    assert board.schedule().pins == (sf.Pin(op.charge, op.step, other.machine, sooner),)
    expect(page.locator("#gantt .pin")).to_have_count(1)
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#gantt .pin")).to_have_count(0)
    assert board.step(op.charge, "LF") == op


def test_dragged_castings_reorder_heats_and_move_casts(running, first, visit):
    board = running()
    page, pours = opened(visit, board), coming(board.schedule(), "CC", 0)
    page.get_by_role("button", name="Show all").click()
    firsts = {op.cast: op for op in reversed(coming(first, "CC", -999))}
    opening = max(firsts.values(), key=lambda op: op.start)
    *_, one, other = (op for op in pours if op.cast == opening.cast)
    drag(page, centre(bar(page, one)), centre(bar(page, other)))
    apply(page, f"Cast {one.charge} after {other.charge}")
    assert board.step(one.charge, "CC").start > board.step(other.charge, "CC").start
    x, y = centre(bar(page, opening))
    drag(page, (x, y), (x + 40, y))
    apply(page, f"Move cast {opening.cast} to {opening.machine}")
    assert board.step(opening.charge, "CC").start > opening.start + timedelta(minutes=10)


def test_every_edit_works_by_keyboard_alone(running, graded, visit):
    first = graded
    board = running()
    page, op = opened(visit, board), running_step(first)
    keys, last = page.keyboard, max(sf.read_plan("plan.json").casts, key=lambda cast: cast.start)
    *_, a, b, c = (each.name for each in last.charges)

    def reach(selector):
        for _ in range(60):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            keys.press("Tab")
        pytest.fail(f"Tab never reaches {selector}")

    def enter(words, **fields):
        for name, text in fields.items():
            reach(f"[name={name}]")
            keys.type(text)
        reach("#try")
        keys.press("Enter")
        expect(page.locator("#apply")).to_be_focused()
        keys.press("Enter")
        expect(page.locator("#editor")).to_be_hidden()
        expect(page.locator("#edits li").first).to_contain_text(words)

    reach("#gantt")
    for key in ("ArrowRight", "ArrowUp", "ArrowUp", "ArrowUp", "ArrowRight", "ArrowRight"):
        keys.press(key)
    heat, machine, _ = page.locator("#chosen").inner_text().split(", ")
    keys.press("Enter")
    enter(f"Pin {heat} {machine[:-1]} on {machine}", machine=machine)
    for words, fields in [
        (f"{op.charge} takes 6 min longer", {"kind": "Report a d", "charge": op.charge, "minutes": "6"}),
        ("RH1 is down from 04:00 to 04:45", {"kind": "Report an", "machine": "RH1", "end": "4:45"}),
        (
            f"Move cast {last.name}",
            {"kind": "Move", "cast": last.name, "start": f"{last.start + timedelta(hours=1):%H:%M}"},
        ),
        (f"Cast {c} before {a}", {"kind": "Reorder", "charge": c, "other": a}),
        (f"Swap {a} and {b}", {"kind": "Swap", "charge": a, "other": b}),
        (f"Add X1 before {a}", {"kind": "Add a r", "charge": "X1", "before": a, "by": "shift A", "reason": "rush"}),
        (f"Treat {a} once more on RH, for 9 min", {"kind": "Add a t", "charge": a, "stage": "RH", "minutes": "9"}),
        ("CC2 takes 1.2 times as long", {"kind": "Change a c", "caster": "CC2", "factor": "1.2"}),
        (f"Return {op.charge}, and make it again", {"kind": "Return", "charge": op.charge}),
        (f"End cast {last.name} after {c}", {"kind": "End", "charge": c}),
        ("Make X1 as grade IF", {"kind": "Change a h", "charge": "X1", "grade": "IF"}),
        (f"Drop {b}", {"kind": "Drop", "charge": b}),
    ]:
        reach("#overrule")
        keys.press("Enter")
        enter(words, **fields)
    reach("#edits button")
    keys.press("Enter")
    expect(page.locator("#version")).to_contain_text(f"Undone: Drop {b}")
    keys.press("Enter")
    keys.press("Escape")
    expect(page.locator("#editor")).to_be_hidden()
    assert board.step(c, "CC").start < board.step(b, "CC").start < board.step(a, "CC").start


def try_drop(page, heat):
    page.get_by_role("button", name="Overrule…").click()
    page.locator("[name=kind]").select_option("drop")
    page.locator("[name=charge]").fill(heat)
    page.get_by_role("button", name="What if?").click()


def test_an_edit_on_an_outdated_version_is_refused_but_a_what_if_follows_the_log(running, first, visit):
    board = running()
    page, colleague = opened(visit, board), opened(visit, board)
    try_drop(page, "nobody")
    expect(page.locator("#edit-error")).to_contain_text("unknown charge 'nobody'")
    page.keyboard.press("Escape")
    try_drop(page, "H024")
    expect(page.locator("#apply")).to_be_enabled()
    end_in_the_log(running_step(first))
    expect(page.locator("#outcome")).to_contain_text("The plant has moved on")

    page.route("**/api/status*", lambda route: route.abort())  # The page does not hear of the colleague's edit.
    try_drop(colleague, "H023")
    apply(colleague, "Drop H023")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#edit-error")).to_contain_text("so it was not applied")
    assert {"H023", "H024"} & {op.charge for op in board.schedule().operations} == {"H024"}


def test_it_carries_on_after_being_killed_and_every_version_can_be_viewed_and_exported(running, first, visit):
    board = running()
    page = opened(visit, board)
    try_drop(page, "H024")
    apply(page, "Drop H024")
    latest = board.document()
    board.kill()
    expect(page.locator("#warnings")).to_contain_text("This page has lost the board")
    board = running(port=board.port)
    expect(page.locator("#warnings")).to_be_empty()
    assert board.document() == latest
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#version")).to_contain_text("Version 4")

    page.get_by_role("button", name="History").click()
    expect(page.locator("#history tr")).to_contain_text(["Undone", "04:00Drop H024", "reported", "was scheduled"])
    with page.expect_download() as download:
        page.locator("#history tr").nth(2).get_by_role("link", name="Excel").click()
    download.value.save_as("second.xlsx")
    plan = sf.read_plan("plan.json")
    assert sf.check(plan, sf.read_schedule("second.xlsx", plan))
    page.get_by_role("link", name="Version 3").click()
    expect(page.locator("#past")).to_be_visible()
    expect(page.locator("#names option")).to_have_count(23)
    expect(page.locator("#overrule")).to_be_hidden()


def test_a_report_is_posted_from_the_openapi_page(running, first, visit):
    board = running()
    page, docs = opened(visit, board), visit(f"{board.url}/docs")
    docs.get_by_text("/api/reports").click()
    docs.get_by_role("button", name="Try it out").click()
    docs.locator("textarea").fill(
        '{"downtime": [{"machine": "LF1", "start": "2026-03-02T06:00", "end": "2026-03-02T06:30"}]}'
    )
    docs.get_by_role("button", name="Execute").click()
    expect(page.locator("#version")).to_contain_text("An outage of LF1 was reported")
    expect(visit(f"{board.url}/machine?name=LF1").locator("tr.down")).to_have_text("06:00Down until 06:30")


def test_no_control_takes_a_click_before_the_schedule_has_come(running, first, visit):
    page = opened(visit, running())
    page.route("**/api/screen?*", lambda route: route.abort())
    page.reload()
    expect(page.locator("header button:enabled, .tools :enabled")).to_have_text(["History"])
    page.unroute_all()
    expect(page.locator("header :disabled, .tools :disabled")).to_have_count(0)
    page.get_by_role("button", name="Overrule…").click()
    expect(page.locator("#editor")).to_be_visible()


def test_no_english_is_left_in_chinese(running, first, visit):
    board = running()
    board.edit("outage", machine="BOF1", end="07:00")
    page = opened(visit, board)
    page.get_by_role("link", name="中文").click()
    page.get_by_role("button", name="人工调整…").click()
    page.locator("[name=kind]").select_option("drop")
    page.locator("[name=charge]").fill("H024")
    page.get_by_role("button", name="试算").click()
    expect(page.locator("#outcome")).to_contain_text("试算：取消炉次 H024")
    wall = visit(f"{board.url}/machine?name=BOF1&lang=zh")
    expect(wall.locator("tr.down")).to_contain_text("停机至 07:00")
    text = page.locator("body").inner_text() + " ".join(page.locator("#edit span, #edit option").all_text_contents())
    assert set(re.findall("[a-z]{2,}", text + wall.locator("body").inner_text())) == {
        "synthetic",
        "paper",
        "seed",
        "nglish",
    }


def test_names_stay_text(running, visit):
    prepare(awkward_plan(), 0)
    board = running("--now", 0)
    page = opened(visit, board)
    expect(page.locator("#name")).to_have_text(AWKWARD_NAMES[0])
    try_drop(page, AWKWARD_NAMES[2])
    apply(page, f"Drop {AWKWARD_NAMES[2]}")
    page.get_by_role("button", name="History").click()
    expect(page.locator("#history")).to_contain_text(AWKWARD_NAMES[2])
    wall = visit(f"{board.url}/machine?name={board.step(AWKWARD_NAMES[0], 'CC').machine}")
    expect(wall.locator("tr").nth(1)).to_contain_text(AWKWARD_NAMES[0])
    assert page.locator("b, img").count() + wall.locator("b, img").count() == 0


def test_a_viewers_token_cannot_edit(running, first, visit):
    board = running("--view-token", "may-only-view", "--edit-token", "may-also-edit")
    expect(visit(board.url).locator("body")).to_contain_text("the board needs a token")
    viewer, editor = (opened(visit, board, f"?token=may-{words}") for words in ("only-view", "also-edit"))
    assert (viewer.url, viewer.evaluate("document.cookie")) == (f"{board.url}/", "")
    try_drop(editor, "H024")
    apply(editor, "Drop H024")
    expect(viewer.locator("#edits")).to_contain_text("Drop H024")
    expect(viewer.get_by_role("button", name=re.compile("Overrule|Undo"))).to_have_count(0)
    assert "may-" not in Path("board.out").read_text("utf-8")


def test_a_page_of_another_site_can_neither_read_nor_post(running, first, browser, here):
    board = running()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=here)) as site:
        Thread(target=site.serve_forever, daemon=True).start()
        page, script = browser.new_page(), "([url, options]) => fetch(url, options).then(a => a.type, () => 'refused')"
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        post = {"method": "POST", "body": '{"version": 2, "kind": "drop", "charge": "H024"}'}
        for route, options in [
            ("schedule", {}),
            ("edits", post | {"mode": "no-cors"}),
            ("edits", post | {"headers": {"Content-Type": "application/json"}}),
        ]:
            assert page.evaluate(script, [f"{board.url}/api/{route}", options]) == "refused"
        page.close()
        site.shutdown()
    assert board.version() == 2


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (3840, 2160), (820, 1180), (1180, 820)])
def test_it_fits_a_desk_a_wall_and_a_tablet(running, first, visit, width, height):
    board = running()
    page = opened(visit, board, width=width, height=height)
    wall = visit(f"{board.url}/machine?name=CC1", width, height)
    until(lambda: wall.locator("tr").count() > 3)
    for each in (page, wall):
        assert each.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [
            width,
            height,
        ]
    expect(page.locator("#gantt")).to_be_in_viewport(ratio=1)
    assert (
        wall.locator("td").nth(1).evaluate("cell => parseFloat(getComputedStyle(cell).fontSize)")
        > min(width, height) / 25
    )


def test_a_false_row_is_retracted_by_hand(running, first, visit):
    late = coming(first, "CC", 200)[0]
    Path("log.csv").write_text(log_of(first.operations, NOW) + f"{late.charge},{late.machine},{NOW},\n", "utf-8")
    page = opened(visit, running())
    page.get_by_role("button", name="Overrule…").click()
    page.select_option("[name=kind]", "retract")
    expect(page.locator("[name=fact] option").nth(5)).to_be_attached()
    page.fill("[name=charge]", late.charge)
    expect(page.locator("[name=fact] option")).to_have_text([f"{late.charge} on {late.machine} at 04:00"])
    page.keyboard.press("Enter")
    apply(page, f"Retract: {late.charge} on {late.machine} at 04:00")
    expect(bar(page, late)).to_have_class(re.compile("planned"))


def test_the_events_of_a_shift_are_entered_from_the_chart_and_undone(running, graded, visit):
    board = running()
    page, before = opened(visit, board), board.schedule().operations
    page.get_by_role("button", name="Show all").click()
    pour, refined = coming(graded, "CC", 150)[0], running_step(graded)
    heat, caster = pour.charge, pour.machine
    for op, title, fields, words in [
        (pour, "Add a rush heat", {"New heat": "X1"}, f"Add X1 after {heat}"),
        (coming(graded, "LF")[0], "Add a treatment", {}, "once more on LF"),
        (pour, "Change a caster's pace", {"Times as long": "1.25"}, f"{caster} takes 1.25 times as long"),
        (refined, "Return a heat", {}, f"Return {refined.charge}, and drop it"),
        (pour, "End a cast early", {}, f"End cast {pour.cast} after {heat}, and cast its rest on {caster}"),
        (pour, "Change a heat's grade", {}, f"Make {heat} as grade IF"),
    ]:
        bar(page, op).dblclick()
        form = page.locator("#edit")
        form.locator("[name=kind]").select_option(label=title)
        for label, text in fields.items():
            form.get_by_label(label).fill(text)
        if title == "Return a heat":
            form.get_by_label("Make it again").uncheck()
        page.get_by_role("button", name="What if?").click()
        expect(page.locator("#outcome")).to_contain_text(words)
        expect(page.locator("#gantt .moved").first).to_be_attached()
        apply(page, page.locator("#outcome strong").inner_text().removeprefix("What if: "))
        assert board.schedule().operations != before
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("#version")).to_contain_text("Undone")
        assert board.schedule().operations == before


def test_the_browser_remembers_the_name_and_the_history_is_filtered(running, first, visit):
    board = running()
    page = opened(visit, board)
    try_drop(page, "H024")
    expect(page.locator("#apply")).to_be_enabled()
    page.fill("#by", "shift <b>A")
    page.fill("#reason", "order cancelled")
    apply(page, "Drop H024")
    page.reload()
    expect(page.locator("#edits li")).to_contain_text("04:00 · shift <b>A · order cancelled")
    page.get_by_placeholder("Why undo?").fill("a slip")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#version")).to_contain_text("Undone")
    page.get_by_role("button", name="History").click()
    expect(page.locator("#versions tr")).to_have_count(4)
    page.get_by_label("Show").select_option(label="edits and undos")
    expect(page.locator("#versions small")).to_have_text(["shift <b>A · a slip", "shift <b>A · order cancelled"])
    page.get_by_label("Search").fill("slip")
    expect(page.locator("#versions tr")).to_have_count(1)
    page.get_by_label("Search").fill("slips")
    expect(page.locator("#versions")).to_have_text("No version matches")


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_handover_keeps_its_note_and_prints_on_one_sheet(running, first, visit, paper):
    board = running()
    for hour in range(12, 37):
        start = NOW + timedelta(hours=hour)
        board.edit("outage", machine="RH1", start=str(start), end=str(start + timedelta(minutes=5)), reason="why " * 30)
    page, colleague = opened(visit, board), visit(f"{board.url}/handover")
    page.get_by_role("link", name="Handover").click()
    page.get_by_label("Note for the next shift").fill("<b>RH1</b>\nneeds a new snorkel")
    page.get_by_label("Your name").fill("shift A")
    page.get_by_role("button", name="Save the note").click()
    expect(page.locator("#signature")).to_have_text("shift A · 2026-03-02 04:00")
    colleague.get_by_label("Note for the next shift").fill("my own")
    colleague.get_by_role("button", name="Save the note").click()
    expect(colleague.locator("#note")).to_contain_text("needs a new snorkel")
    expect(colleague.get_by_label("Note for the next shift")).to_have_value("my own")
    page.reload()
    expect(page.locator("#note")).to_have_text("<b>RH1</b>\nneeds a new snorkel")
    expect(page.locator("#edits tr")).to_have_count(25)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def test_advice_is_rejected_and_accepted_from_its_line_and_leads_the_wall_screen(running, first, visit):
    board, op = running(), coming(first, "LF", after=0)[0]
    board.edit("outage", machine=op.machine, start=str(op.start), end=str(op.end + timedelta(minutes=30)))
    page, new = opened(visit, board), board.step(op.charge, "LF").machine
    words = f"{new}: take {op.charge}, in place of {op.machine}"
    wall = visit(f"{board.url}/machine?name={new}")
    expect(wall.locator("#to-do")).to_contain_text(words)
    assert wall.locator("#to-do").bounding_box()["y"] < wall.locator("#heats").bounding_box()["y"]
    expect(wall.locator("tr", has_text=op.charge).first).to_contain_text(re.compile(r"due at CC\d at \d\d:\d\d"))
    page.get_by_role("button", name=f"Reject: {words}").click()
    expect(page.locator("#outcome")).to_contain_text(f"What if: Reject: {words}")
    page.get_by_role("button", name="Discard").click()
    page.get_by_role("button", name=f"Accept: {words}").click()
    apply(page, f"Accept: {words}")
    expect(page.locator("#to-do li", has_text=words)).to_contain_text("accepted")
