"""The manual's examples run, its links lead somewhere, and it names the whole API."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import sccs_fast as sf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"```(bash|python|json)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(cli, here, page):
    shutil.copytree(ROOT / "examples", here / "examples")
    script = {}
    for language, text in blocks(page):
        if language == "python":  # Each block must run alone, unless the page says otherwise.
            exec(text, script if "blocks form one script" in page.read_text(encoding="utf-8") else {})
        elif language == "json":
            Path("example.json").write_text(text, "utf-8")
            assert cli("solve example.json").code == 0
        else:
            for line in text.splitlines():
                command, *arguments = shlex.split(line, comments=True)
                ran = cli("", *arguments)
                assert (command, ran.code) == ("sccs-fast", 0), (line, ran)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in sf.__all__ if not getattr(sf, name) or f"`{name}" not in text] == []
