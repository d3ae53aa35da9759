"""Boards for the tests: one in this process whose clock the test sets, and one that runs as a user's does."""

import os
import re
import subprocess
import sys
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx2
import sccs_fast as sf
from sccs_fast.board.app import make_app
from sccs_fast.board.options import Options
from sccs_fast.board.screen import advice_of
from sccs_fast.board.server import Inputs, opened
from sccs_fast.board.words import Speaker
from sccs_fast.io.options import ReadOptions
from sccs_fast.planning.actuals import Log
from starlette.testclient import TestClient

from tests.plans import with_spread
from tests.plant import AdvisedPlant, ObedientPlant
from tests.platforms import SLOWNESS

DAY = datetime(2026, 3, 2)
NOW = DAY + timedelta(hours=4)
HEADER = "heat,unit,start,end\n"


def dated_plan(charges=24, style="paper", **options):
    return with_spread(sf.generate(charges, style=style, start=DAY, **options))


def log_of(operations, now):
    """The log of a plant that has done just as it was told."""

    def cell(time):
        return f"{time:%Y-%m-%d %H:%M:%S}" if isinstance(time, datetime) else f"{time:g}"

    begun = sorted((op for op in operations if op.start <= now), key=lambda op: op.start)
    rows = (f"{op.charge},{op.machine},{cell(op.start)},{cell(op.end) * (op.end <= now)}\n" for op in begun)
    return HEADER + "".join(rows)


def prepare(plan, now=NOW):
    """Write plan.json, first.json and log.csv. Return the first schedule."""
    sf.write_plan(plan, "plan.json")
    result = sf.solve(plan, resolution=1, allow_delay=True)
    result.write("first.json")
    Path("log.csv").write_text(log_of(result.schedule.operations, now), encoding="utf-8")
    return result.schedule


def until(condition, seconds=15):
    """Wait for a condition to give something true, and return that."""
    end = time.monotonic() + SLOWNESS * seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it did not happen in time"
        time.sleep(0.03)
    return found


class Calls:
    """What a test asks of a board over `self.http`."""

    def status(self):
        return self.http.get("/api/status").json()

    def version(self):
        return self.status()["version"]

    def document(self):
        return self.http.get("/api/schedule").json()

    def schedule(self):
        Path("served.json").write_bytes(self.http.get("/api/schedule").content)
        return sf.read_schedule("served.json")

    def step(self, charge, stage):
        return next(op for op in self.schedule().operations if (op.charge, op.stage) == (charge, stage))

    def route(self, charge):
        return [op for op in self.schedule().operations if op.charge == charge]

    def screen(self, lang="en"):
        return self.http.get(f"/api/screen?lang={lang}").json()

    def post(self, route, **body):
        return self.http.post(f"/api/{route}", json={"version": self.version()} | body)

    def edit(self, kind, **fields):
        answer = self.post("edits", kind=kind, **fields)
        assert answer.status_code == 200, answer.text
        return answer.json()["version"]

    def check(self):
        """The checker's verdict on the latest version, from the files that it exports."""
        number = self.version()
        for name in ("plan.json", "schedule.json"):
            Path(f"exported-{name}").write_bytes(self.http.get(f"/api/versions/{number}/{name}").content)
        return sf.check(sf.read_plan("exported-plan.json"), sf.read_schedule("exported-schedule.json"))


class Stepped(Calls):
    """A board with no thread of its own. It follows the plant only when the test says so."""

    def __init__(self, follower, tokens=None):
        self.follower, self.board = follower, follower.board
        self.http = TestClient(make_app(follower, ReadOptions(), "en", tokens, 8750), "http://localhost:8750")
        for source in (follower.plans, follower.log and getattr(follower.log.source, "files", None)):
            if source:
                source.settle = 0

    def follow(self, now=None):
        if now is not None:
            self.board.clock = replace(self.board.clock, start=now, speed=0)
        self.follower.not_before = 0
        self.follower.step()
        return {topic: "\n".join(trouble.lines) for topic, trouble in self.follower.troubles.items()}


class Running(Calls):
    """`sccs-fast board` in a process of its own, on loopback. Its output goes to board.out."""

    def __init__(self, *arguments, port=0, **options):
        python = os.environ.get("SCCS_TEST_BOARD_PYTHON", sys.executable)
        command = [python, "-m", "sccs_fast", "board", "--port", port, "--no-browser", *arguments]
        with open("board.out", "wb") as output:
            self.process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, **options)
        try:
            self.url = until(self.address, 60)
        except AssertionError:
            self.kill()
            raise
        self.port = httpx2.URL(self.url).port
        self.http = httpx2.Client(base_url=self.url, timeout=30 * SLOWNESS, trust_env=False)

    def address(self):
        output = Path("board.out").read_text("utf-8", "replace")
        assert self.process.poll() is None, output
        return next(iter(re.findall(r"The board is at (\S+)/ ", output)), None)

    def kill(self):
        self.process.kill()
        self.process.wait()


def day_on_a_board(plan, result, seed, every, *, advised):
    """A plant works through a plan under a live board. Return its breaks, and each text of advice with its minute.

    An `advised` plant changes machines and speeds only when it is told to. The other reads the whole schedule.
    """
    first, texts = result.schedule, {}
    plant = AdvisedPlant(plan, first, seed) if advised else ObedientPlant(plan, seed)
    now = min(op.start for op in first.operations)
    with TemporaryDirectory() as folder:
        result.write(path := Path(folder, "first.json"))
        files = {"plan_files": [], "state": Path(folder, "state"), "log": None, "schedule": path}
        inputs = Inputs(**files, read_plan=lambda: plan, now=str(now), speed=0, reading={})
        with opened(inputs, Options(live=True, resolution=1)) as follower:
            board = follower.board
            while len(plant.rows) < len(first.operations):
                advice = [advice_of(each, Speaker("en", board.current)) for each in board.current.advice]
                texts = dict.fromkeys((each["text"] for each in advice), now) | texts
                if advised:
                    plant.hear(board.current.schedule, advice)
                plant.follow(board.current.schedule, now, now := now + every)
                board.clock = replace(board.clock, start=now, speed=0)
                board.take_log(Log(plant.reports(now)), ())
                board.follow()
    return plant.breaks, texts
