"""The board on synthetic plans: `pages` times it with 20 pages open, and `week` watches its memory."""

import os
import shutil
import sys
import time
import warnings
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
    plan, rows, tried = dated_plan(284, "works"), [], {}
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


def week(every=10):
    """Each day has a new plan, and the log is never cleared. The board's clock follows the log."""
    board, log = None, ""
    try:
        for day in range(7):
            plan = dated_plan(60, "works", seed=day)
            shift, number = timedelta(days=day), str(day + 1)
            casts = [
                replace(
                    k, start=k.start + shift, charges=[replace(c, name=f"H{number}{c.name[1:]}") for c in k.charges]
                )
                for k in plan.casts
            ]
            sf.write_plan(plan := replace(plan, casts=casts, downtime=()), "plan.json")
            operations = sf.solve(plan, resolution=1, allow_delay=True).schedule.operations
            Path("log.csv").write_text(HEADER + log, "utf-8")
            board = board or Running("plan.json", "--log", "log.csv", "--resolution", 1)
            until(lambda: board.document()["operations"][0]["charge"][1] == number, 60)  # noqa: B023
            for minute in range(0, 24 * 60, every):
                text, version = log_of(operations, DAY + shift + timedelta(minutes=minute)), board.version()
                if (whole := HEADER + log + text.removeprefix(HEADER)) != Path("log.csv").read_text("utf-8"):
                    Path("log.csv").write_text(whole, "utf-8")
                    until(lambda: board.version() > version)  # noqa: B023
                for route in ("screen", "screen?lang=zh", "machine?name=LF1", "schedule"):
                    board.http.get(f"/api/{route}").raise_for_status()
                if minute % 120 == 0:
                    board.post("what-if", kind="outage", machine="LF2")
            log += text.removeprefix(HEADER)
            memory, state = psutil.Process(board.process.pid).memory_info().rss, os.path.getsize("plan.json.board")
            print(f"day {number}: {memory / 1e6:.0f} MB of memory, {board.version()} versions in {state / 1e6:.1f} MB")
    finally:
        board and board.kill()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.InputWarning)
    for part in sys.argv[1:] or ["pages", "week"]:
        with TemporaryDirectory() as folder:
            os.chdir(folder)
            {"pages": pages, "week": week}[part]()
