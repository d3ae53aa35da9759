import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
import sccs_fast as sf
from playwright.sync_api import sync_playwright
from sccs_fast.board.options import Options
from sccs_fast.board.server import Inputs, opened

from tests.boards import NOW, Running, Stepped, dated_plan, prepare
from tests.mariadb import MariaDB
from tests.platforms import SLOWNESS
from tests.postgres import Postgres


@pytest.fixture
def first(here):
    """The first schedule of a plant that has kept to it until NOW. The folder has its plan and its log."""
    return prepare(dated_plan())


@pytest.fixture
def stepped(here):
    """Opens a board on the folder's files, and closes the one before."""
    with ExitStack() as stack:

        def start(tokens=None, options=None, **changes):
            stack.close()
            given = {
                "plan_files": [Path("plan.json")],
                "read_plan": lambda: sf.read_plan("plan.json"),
                "state": Path("state"),
                "log": "log.csv",
                "schedule": Path("first.json"),
                "now": str(NOW),
                "speed": 0,
                "reading": {},
            }
            follower = stack.enter_context(opened(Inputs(**given | changes), options or Options(resolution=1)))
            return Stepped(follower, tokens)

        yield start


@pytest.fixture
def running(here):
    """Starts the command on the folder's files. Later arguments replace the usual ones."""
    started = []

    def start(*arguments, **options):
        usual = ["--log", "log.csv", "--schedule", "first.json", "--now", NOW, "--speed", 0, "--resolution", 1]
        started.append(Running("plan.json", *usual, *arguments, **options))
        return started[-1]

    yield start
    for board in started:
        board.kill()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a page. No page may fail, open a dialog of the browser's, or ask anything of another computer."""
    trouble, pages = [], []

    def open_page(url, width=1440, height=900, **options):
        pages.append(page := browser.new_page(viewport={"width": width, "height": height}, **options))
        page.set_default_timeout(30_000 * SLOWNESS)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or trouble.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert trouble == []


@pytest.fixture
def postgres():
    if not Postgres.programs():
        pytest.skip("needs PostgreSQL on Linux or macOS")
    with Postgres() as server:
        yield server


@pytest.fixture
def mariadb():
    if not MariaDB.program():
        pytest.skip("needs MariaDB on Linux or macOS")
    with MariaDB() as server:
        yield server
