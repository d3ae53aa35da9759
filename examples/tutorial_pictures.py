"""Plays the shift of docs/dispatcher.md in Chromium, and takes its pictures. That takes about nine minutes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

DOCS = Path(__file__).parents[1] / "docs"


def wait_until(page: Page, time: str) -> None:
    while page.locator("#clock").inner_text() < time:
        page.wait_for_timeout(200)


def overrule(page: Page, title: str, fields: dict[str, str], picture: str = "") -> None:
    page.get_by_role("button", name="Overrule…").click()
    page.locator("#kind").select_option(label=title)
    for name, value in {"by": "Shift A", **fields}.items():
        field = page.locator(f"#edit [name={name}]")
        field.select_option(value) if field.evaluate("field => field.tagName") == "SELECT" else field.fill(value)
    for _ in range(20):  # On so fast a clock the plant often moves on between the what-if and its applying.
        page.locator("#try").click()
        expect(page.locator("#outcome table")).to_be_visible()
        if picture:
            page.screenshot(path=DOCS / "dispatcher" / picture)
        page.locator("#apply").click()
        page.wait_for_timeout(1000)
        if page.locator("#editor").is_hidden():
            return
    raise SystemExit(page.locator("#edit-error").inner_text())


def play(page: Page) -> None:
    wait_until(page, "06:10")
    page.screenshot(path=DOCS / "board.png")
    wait_until(page, "06:30")
    overrule(page, "Add a rush heat", {"charge": "R1", "after": "H023", "reason": "rush order"}, "what-if.png")
    wait_until(page, "08:30")
    overrule(page, "Report an outage", {"machine": "LF2", "end": "10:00", "reason": "electrode"})
    overrule(page, "Add a treatment", {"charge": "H032", "stage": "LF", "minutes": "15", "reason": "sulphur"})
    wait_until(page, "09:00")
    page.get_by_placeholder("Why undo?").fill("second sample is good")
    while page.locator("#edits li").first.inner_text().startswith("Treat"):
        page.get_by_role("button", name="Undo").first.click()
        page.wait_for_timeout(1500)
    wait_until(page, "12:00")
    overrule(page, "Change a caster's pace", {"caster": "CC2", "factor": "1.25", "reason": "strand 3 lost"})
    overrule(page, "Return a heat", {"charge": "H040", "reason": "too cold"}, "return.png")
    wait_until(page, "13:55")
    page.get_by_role("link", name="Handover").click()
    page.get_by_label("Note for the next shift").fill(
        "CC2 runs on four strands until C04 ends. LF2 has a new electrode."
    )
    page.get_by_role("button", name="Save the note").click()
    expect(page.locator("#note")).to_contain_text("four strands")
    page.set_viewport_size({"width": 1000, "height": 600})
    page.locator("#sheet").screenshot(path=DOCS / "dispatcher" / "handover.png")


if __name__ == "__main__":
    command = [sys.executable, Path(__file__).with_name("simulated_shift.py"), "--speed", "60", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as plant, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            window = browser.new_page(viewport={"width": 1440, "height": 900})
            window.goto(re.search(r"http\S+", plant.stdout.readline())[0])
            play(window)
        finally:
            plant.terminate()
