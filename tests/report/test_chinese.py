import re
from datetime import datetime, timedelta
from string import Formatter

import openpyxl
import pytest
import sccs_fast as sf
from sccs_fast.report import words

from tests.plans import with_spread


def test_each_translation_has_the_values_of_its_phrase():
    def names(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    assert [english for english, chinese in words._CHINESE.items() if names(english) != names(chinese)] == []


@pytest.fixture(scope="module")
def rescued():
    plan, now = with_spread(sf.generate(24, style="tight", start=datetime(2026, 3, 2))), datetime(2026, 3, 2, 4)
    stops = [sf.Downtime(machine, now, now + timedelta(hours=3)) for machine in ("BOF1", "BOF2")]
    return plan, sf.replan(plan, sf.solve(plan).schedule, now, stops, rescue=True)


def test_the_workbook_reads_back_with_its_edits(here, rescued):
    plan, result = rescued
    result.write("en.xlsx")
    result.write("zh.xlsx", lang="zh")
    assert sf.read_schedule("zh.xlsx", plan) == sf.read_schedule("en.xlsx", plan)
    assert sf.check(plan, sf.read_schedule("zh.xlsx", plan))

    book = openpyxl.load_workbook("zh.xlsx")
    assert (book.sheetnames, book["按设备"]["A1"].value) == (["按炉次", "按设备", "摘要", "打印用"], "设备")
    assert book["按设备"].auto_filter.ref.startswith("A1:")
    book["按设备"]["A2"] = "BOF2"
    book.save("zh.xlsx")
    with pytest.warns(sf.InputWarning, match="按设备 has been edited"):
        sf.read_schedule("zh.xlsx", plan)


def test_no_english_is_left_in_the_report(here, rescued):
    rescued[1].write("zh.html", lang="zh")
    text = re.sub(r"(?s)<(style|script).*?</\1>|<.*?>", " ", (here / "zh.html").read_text(encoding="utf-8"))
    names = {"synthetic", "tight", "seed", "sccs", "fast", "price", "search", "risk"}
    assert set(re.findall("[a-z]{2,}", text)) <= names
