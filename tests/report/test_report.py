import re
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
import sccs_fast as sf
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright
from sccs_fast.export.publish import publish_check
from sccs_fast.report.pictures import drawing
from sccs_fast.report.scene import short_names

from tests.plans import AWKWARD_NAMES, awkward_plan, charge, small_plan


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_the_picture_shows_names_as_text(here):
    sf.solve(awkward_plan()).write("gantt.svg")
    assert {AWKWARD_NAMES[0], "=1+1", "$x^2$", "炉次一", "BOF1", "buffer"} <= set(svg_texts("gantt.svg"))


def test_every_step_of_a_large_plan_has_its_label(here):
    result = sf.solve(sf.generate(187, style="works", start=datetime(2026, 3, 2)), time_limit=0.5)
    result.write("gantt.svg")
    texts = svg_texts("gantt.svg")
    assert {"setup", "downtime", "2026-03-03"} <= set(texts)
    assert sum(bool(re.fullmatch(r"H\d{3}", text)) for text in texts) >= 0.97 * len(result.schedule.operations)


def with_long_names(plan):
    casts = [replace(k, charges=[replace(c, name=f"20261001{c.name[1:]}7") for c in k.charges]) for k in plan.casts]
    return replace(plan, casts=casts)


def test_a_heat_has_one_name_in_every_row_of_the_picture(here):
    plan = with_long_names(sf.generate(60, style="works"))
    sf.solve(plan, time_limit=0.2).write("gantt.svg")
    labels = {text for text in svg_texts("gantt.svg") if re.fullmatch(r"…?\d{3,}7", text)}
    assert labels == {charge.name[-4:] for charge in plan.charges}


def test_short_names_tell_the_heats_apart():
    names = ["A-10341", "B-10341", "A-20342", "10341", "7"]
    assert short_names(names) == {"A-10341": "A-10341", "B-10341": "B-10341", "A-20342": "0342"} | {
        name: name for name in names[3:]
    }


def test_a_year_between_two_casts_takes_no_room(here):
    far = sf.Cast("C2", "CC1", 525_600, [charge("H3", BOF=38, CC=45)])
    sf.solve(small_plan(casts=[*small_plan().casts, far])).write("gantt.png")
    assert imread("gantt.png").shape[0] < 1000


def test_a_missing_font_is_noted(here, monkeypatch):
    monkeypatch.setattr(drawing, "_fonts", lambda: ["DejaVu Sans"])
    with pytest.warns(sf.InputWarning, match="no font"):
        sf.solve(awkward_plan()).write("gantt.png")


@pytest.fixture
def open_report(here):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=chromium).new_page(offline=True), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))

        def open_report(result):
            result.write("report.html")
            page.goto(Path("report.html").resolve().as_uri())
            return page

        yield open_report
    assert trouble == []


def test_the_report_works_offline_with_awkward_names(open_report):
    result = sf.solve(awkward_plan())
    page = open_report(result)
    expect(page.locator("h1")).to_have_text(AWKWARD_NAMES[0])
    expect(page.locator("#gantt .step")).to_have_count(len(result.schedule.operations))
    expect(page.locator("b, img")).to_have_count(0)
    expect(page.locator("h2")).to_contain_text(["Gantt", "most at risk", "each machine", "Waits", "Risk", "Solver"])

    step = page.locator('#gantt .step[data-charge="2"]').first
    step.hover()
    expect(page.locator("#tip")).to_contain_text(f"{AWKWARD_NAMES[2]}, cast =1+1")
    expect(page.locator("#gantt .followed .step")).to_have_count(len(result.plan.charges[2].route))

    width = step.bounding_box()["width"]
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"document.querySelector('.step[data-charge=\"2\"]').getBBox().width > {1.2 * width}")
    page.click("#zoom-all")
    assert step.bounding_box()["width"] == pytest.approx(width, abs=0.1)
    page.fill("#find", "炉次一")
    expect(page.locator("#gantt .followed text").first).to_have_text("炉次一")


def test_each_label_stays_inside_its_step_and_all_have_one_form(open_report):
    page = open_report(sf.solve(with_long_names(sf.generate(60, style="works")), time_limit=0.2))
    boxes = """labels => labels.map(label => {
        let step = label;
        while (!step.matches('.step')) step = step.previousElementSibling;
        return [label.textContent.length, step.getBBox().width - label.getBBox().width];
    })"""
    for length in (4, 12):
        lengths, spare = zip(*page.locator("#gantt .charge text").evaluate_all(boxes), strict=True)
        assert (set(lengths), min(spare) > 2) == ({length}, True)
        page.click("#zoom-in", click_count=2)


def test_the_report_of_a_plan_with_no_schedule_says_why(open_report):
    page = open_report(sf.solve(small_plan(earliest_start=150)))
    expect(page.locator("li").first).to_contain_text("H1 cannot reach its caster in time")


def test_it_prints_a_shift_to_a_page_with_every_charge_named(open_report):
    result = sf.solve(sf.generate(60, style="works", start=datetime(2026, 3, 2)), time_limit=0.2)
    page, operations = open_report(result), result.schedule.operations
    expect(page.locator("#verdict")).to_contain_text("Every cast can be fed as planned.")
    expect(page.locator("#gantt .cast").first).to_have_text(re.compile(r"C\d\d"))
    page.set_viewport_size({"width": 1047, "height": 718})  # A4, less the margins
    page.emulate_media(media="print")
    shifts = page.locator(".shift").all()
    assert len(shifts) == len({(t.date(), t.hour // 8) for op in operations for t in (op.start, op.end)})
    assert max(shift.bounding_box()["height"] for shift in shifts) < 718
    expect(page.locator(".shift .lists > div > div")).to_have_count(len(operations))
    assert page.locator(".shift .charge text").count() >= len(operations)


def test_it_fits_a_phone(open_report):
    page = open_report(sf.solve(awkward_plan()))
    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#gantt .charge text").count() > 3


def test_the_axis_follows_a_change_of_the_clocks(open_report):
    start = datetime(2026, 3, 29, 0, 0, tzinfo=ZoneInfo("Europe/Berlin"))
    page = open_report(sf.solve(sf.generate(11, start=start)))
    assert page.evaluate("[stamp(scene, 90).time, stamp(scene, 180).time]") == ["01:30", "04:00"]


def test_a_checked_schedule_has_its_broken_rules_marked(open_report):
    plan = small_plan()
    schedule, page = sf.solve(plan).schedule, open_report(sf.solve(plan))
    first, *others = schedule.operations
    edited = replace(schedule, operations=[replace(first, start=first.start + 9, end=first.end + 9), *others])
    publish_check(plan, edited, "report.html", "en")
    page.reload()
    expect(page.locator("#verdict")).to_contain_text("This schedule breaks")
    expect(page.locator('#gantt .marked[data-charge="0"]')).to_have_count(2)
    publish_check(plan, edited, "check.svg", "en")
    assert "breaks a rule" in svg_texts("check.svg")
