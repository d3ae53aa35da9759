"""The board on synthetic plans: `pages` times it with 20 pages open, and `month` watches its memory and its replans."""

import os
import shutil
import sys
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
import sccs_fast as sf
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.boards import DAY, HEADER, Running, dated_plan, log_of, prepare, until
from tests.plans import charge

PAGES = 20
# Each page notes when it has drawn a new version, and the first when it has drawn a what-if.
WATCH = """id => new MutationObserver(() => requestAnimationFrame(() => (window[id + 'At'] = Date.now() / 1000)))
    .observe(document.getElementById(id), {childList: true})"""


def figures(seconds):
    return f"{median(seconds):.2f} s in the median, {max(seconds):.2f} s at most"


def edits_at(schedule, now):
    """One edit of each kind, on the heats that come next."""
    ahead = sorted(
        (op for op in schedule.operations if op.start > now + timedelta(minutes=45)), key=lambda op: op.start
    )
    step = next(op for op in ahead if op.stage == "LF")
    running = next(op for op in schedule.operations if op.state == "started" and op.stage != "CC")
    pours = [op for op in ahead if op.stage == "CC"]
    first, second = [op.charge for op in pours if op.cast == pours[8].cast][-2:]
    begun = {op.cast for op in schedule.operations if op.stage == "CC" and op not in pours}
    opening = next(op for op in pours if op.cast not in begun)
    return [
        {"kind": "pin", "charge": step.charge, "step": str(step.step), "start": str(step.start - timedelta(minutes=5))},
        {"kind": "delay", "charge": running.charge, "minutes": "20"},
        {"kind": "outage", "machine": step.machine, "end": str(now + timedelta(minutes=120))},
        {"kind": "outage", "machine": "BOF1", "end": str(now + timedelta(minutes=60))},
        {"kind": "move", "cast": opening.cast, "start": str(opening.start + timedelta(minutes=30))},
        {"kind": "swap", "charge": first, "other": second},
        {"kind": "drop", "charge": first},
        {"kind": "add", "charge": "X1", "after": pours[8].charge},
        {"kind": "treat", "charge": step.charge, "stage": "LF"},
        {"kind": "pace", "caster": pours[0].machine, "factor": "1.25"},
        {"kind": "return", "charge": running.charge},
        {"kind": "end", "charge": first},
        {"kind": "regrade", "charge": step.charge, "grade": "IF"},
    ]


def what_if(page, edit):
    page.click("#overrule")
    for name, value in edit.items():
        field = page.locator(f"[name={name}]")
        field.select_option(value) if field.evaluate("field => field.tagName") == "SELECT" else field.fill(value)
    began = page.evaluate("() => (document.getElementById('try').click(), Date.now() / 1000)")
    page.wait_for_selector("#outcome table")
    seconds = page.wait_for_function(f"outcomeAt > {began} && outcomeAt").json_value() - began
    page.click("#discard")
    return seconds


def pages():
    plan, rows, tried = replace(dated_plan(284, "works"), grades=[charge("IF", BOF=38, RH=30, CC=42)]), [], {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for hours in (8, 30, 55):
            now = DAY + timedelta(hours=hours)
            first = prepare(plan, now)
            options = ["--log", "log.csv", "--schedule", "first.json", "--state", f"{hours}.board", "--resolution", 1]
            board = Running("plan.json", *options, "--now", now, "--speed", 0)
            try:
                opened = [browser.new_page(viewport={"width": 1440, "height": 900}) for _ in range(PAGES)]
                for page in opened:
                    page.goto(board.url)
                    page.wait_for_selector("#gantt .step")
                    for name in ("version", "outcome"):
                        page.evaluate(WATCH, name)
                for edit in edits_at(board.schedule(), now):
                    tried.setdefault(edit["kind"], []).append(what_if(opened[0], edit))
                for op in [op for op in first.operations if op.start < now < op.end and op.stage != "CC"][:4]:
                    row, began = f"{op.charge},{op.machine},{op.start},", time.time()
                    Path("log.csv").write_text(
                        Path("log.csv").read_text("utf-8").replace(f"{row}\n", f"{row}{now}\n"), "utf-8"
                    )
                    time.sleep(4)
                    rows.append(max(page.evaluate("versionAt") for page in opened) - began)
                    assert min(page.evaluate("versionAt") for page in opened) > began
                for page in opened:
                    page.close()
            finally:
                board.kill()
    print(f"a new row, until the last of {PAGES} pages shows it: {figures(rows)}")
    for kind, seconds in tried.items():
        print(f"a what-if, {kind}: {figures(seconds)}")


def day_of(number):
    """The plan of a day. Its last casts are still running when the next day's first heats begin."""
    plan, shift = dated_plan(72, "works", seed=number % 7), timedelta(days=number)
    casts = [
        replace(k, start=k.start + shift, charges=[replace(c, name=f"{number + 1}-{c.name[1:]}") for c in k.charges])
        for k in plan.casts
    ]
    return replace(plan, casts=casts, downtime=())


def month(every=60):
    """Each evening brings the next day's plan. The plant does as it is told, and its log keeps two days."""
    sf.write_plan(day_of(0), "plan.json")
    Path("log.csv").write_text(HEADER, "utf-8")
    board, begun = Running("plan.json", "--log", "log.csv", "--resolution", 1, "--live"), {}
    try:
        for day in range(30):
            seconds, what_ifs = [], []
            for minute in range(0, 24 * 60, every):
                now, version = DAY + timedelta(days=day, minutes=minute), board.version()
                due = (op for op in board.schedule().operations if op.start <= now and op.state == "planned")
                begun = {key: op for key, op in begun.items() if op.start > now - timedelta(days=2)}
                begun |= {(op.charge, op.step): op for op in due}
                if (text := log_of(begun.values(), now)) != Path("log.csv").read_text("utf-8"):
                    Path("log.new").write_text(text, "utf-8")
                    os.replace("log.new", "log.csv")
                    with suppress(AssertionError):  # A log that has only lost old rows makes no version.
                        until(lambda: board.version() > version, 3)  # noqa: B023
                        seconds.append(board.document()["seconds"])
                for route in ("screen", "screen?lang=zh", "machine?name=LF1", "handover"):
                    board.http.get(f"/api/{route}").raise_for_status()
                if minute % 360 == 0:
                    answer = board.post("what-if", kind="outage", machine="LF2", end=str(now + timedelta(hours=2)))
                    what_ifs.append(answer.elapsed.total_seconds())
                if minute == 18 * 60:
                    sf.write_plan(day_of(day + 1), "plan.json")
                    until(lambda: f'"{day + 2}-001"' in board.http.get("/api/schedule").text, 60)  # noqa: B023
            memory, state = psutil.Process(board.process.pid).memory_info().rss, os.path.getsize("plan.json.board")
            heats = len({op.charge for op in board.schedule().operations})
            print(
                f"day {day + 1}: {heats} heats, {memory / 1e6:.0f} MB of memory, a replan in {median(seconds):.3f} s, "
                f"a what-if in {max(what_ifs):.2f} s, {board.version()} versions in {state / 1e6:.1f} MB",
                flush=True,
            )
    finally:
        board.kill()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.InputWarning)
    for part in sys.argv[1:] or ["pages", "month"]:
        with TemporaryDirectory() as folder:
            os.chdir(folder)
            {"pages": pages, "month": month}[part]()
