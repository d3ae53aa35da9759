"""After any history of rows, edits and restarts, a board has the facts and the clock of a fresh one."""

import os
import random
import shutil
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest
import sccs_fast as sf
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from sccs_fast.board import watching
from sccs_fast.board.options import Options
from sccs_fast.board.server import Inputs, opened
from sccs_fast.io.readers import read_actuals

from tests.boards import Stepped
from tests.plans import with_spread
from tests.plant import WAYS, Clerk, WaywardPlant, reported_steps

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

EXAMPLES = int(os.environ.get("SCCS_TEST_HISTORIES", 12))
KINDS = ["pin", "delay", "delay", "outage", "outage", "move", "swap", "reorder", "drop", "retract"]


@cache
def solved(number):
    plan = with_spread(sf.generate(16, 4, style="works", seed=number))
    return plan, sf.solve(plan, allow_delay=True, resolution=1, risk=0.05 if number % 3 == 0 else None)


class Shift(RuleBasedStateMachine):
    """A wayward plant, a clerk who makes mistakes, and a dispatcher. Each draws its details from one seed."""

    done = None

    @initialize(seed=st.integers(0, 10_000), live=st.booleans(), by_log=st.booleans())
    def begin(self, seed, live, by_log):
        self.plan, result = solved(seed % 6)
        sf.write_plan(self.plan, "plan.json")
        result.write("first.json")
        shutil.rmtree("states", ignore_errors=True)
        self.rng, self.options, self.by_log = random.Random(seed), Options(live=live, resolution=1), by_log
        self.clerk = Clerk(WaywardPlant(self.plan, result.schedule, WAYS, seed, share=0.04), self.rng)
        self.clerk.copy(max(row.end for row in self.clerk.plant.rows[:3]))
        self.write()
        self.stack = ExitStack()
        self.restart()

    def teardown(self):
        if hasattr(self, "stack"):
            self.stack.close()

    def opened(self, state, log, now):
        inputs = Inputs(
            plan_files=[Path("plan.json")],
            read_plan=lambda: self.plan,
            state=Path("states", state),
            log=log,
            schedule=Path("first.json"),
            now=None if self.by_log else repr(now),
            speed=None if self.by_log else 0,
            reading={},
        )
        return opened(inputs, self.options)

    def write(self):
        Path("log.csv").write_text(self.clerk.table(), "utf-8")

    def follow(self):
        self.write()
        assert self.board.follow(None if self.by_log else self.clerk.now).keys() <= {"rows", "silence"}

    @rule()
    def restart(self):
        self.stack.close()
        self.board = Stepped(self.stack.enter_context(self.opened("running", "log.csv", self.clerk.now)))

    @rule(minutes=st.sampled_from([3, 20, 45, 70]))
    def work(self, minutes):
        self.clerk.copy(self.clerk.now + minutes)
        self.follow()

    @rule(deeds=st.lists(st.sampled_from(["mistype", "invent", "mend", "cancel"]), min_size=1, max_size=3))
    def keep_the_log(self, deeds):
        for deed in deeds:
            self.clerk.mend(cancels=True) if deed == "cancel" else getattr(self.clerk, deed)()
        self.follow()
        self.done["retracted"] += "etracted" in str(self.board.board.current.cause)

    @rule(kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=2))
    def edit(self, kinds):
        for kind in kinds:
            rng, now, operations = self.rng, self.board.status()["minute"], self.board.board.current.schedule.operations
            ahead = sorted((op for op in operations if op.state != "done"), key=lambda op: op.start)[:25]
            op, other = rng.choices(ahead or operations, k=2)
            fields = {
                "pin": {"charge": op.charge, "step": op.step, "start": op.start + 4},
                "delay": {"charge": op.charge, "step": op.step, "minutes": rng.choice([5, 20])},
                "outage": {"machine": op.machine, "start": now + 10, "end": rng.choice([None, now + 40, now + 90])},
                "move": {"cast": op.cast, "start": now + 200},
                "swap": {"charge": op.charge, "other": other.charge},
                "reorder": {"charge": op.charge, "other": other.charge, "place": "after"},
                "drop": {"charge": op.charge},
                "retract": {"fact": rng.choice(self.board.http.get("/api/facts").json()[:6] or [{"key": ""}])["key"]},
            }
            self.answered("edits", self.board.post("edits", kind=kind, **fields[kind]))

    @rule(count=st.integers(1, 2))
    def undo(self, count):
        for _ in range(count):
            if edits := self.board.http.get("/api/screen").json()["edits"]:
                self.answered("undone", self.board.post("undo", edit=self.rng.choice(edits)["number"]))

    def answered(self, deed, answer):
        assert answer.status_code in (200, 422) and "the replan has failed" not in answer.text, answer.text
        self.done[deed] += answer.status_code == 200

    @invariant()
    def is_as_a_fresh_board(self):
        """The fresh board gets the edits before the shift begins, and then the log in one piece."""
        running = self.board.board
        with self.opened("fresh", None, -1) as follower:
            fresh = follower.board
            fresh.stand(fresh.standing.after(running.standing.edits))
            fresh.follow()
            fresh.clock = running.clock
            fresh.take_log(read_actuals("log.csv", self.plan, self.clerk.now, rescue=True), ())
            fresh.follow()
            assert what_is_known(running) == what_is_known(fresh)
        os.remove("states/fresh")

    @invariant()
    def is_stored_and_at_rest(self):
        board = self.board.board
        version = board.current
        assert board.store.standing() == board.standing
        assert board.store.standing(version.number).edits == version.edits
        board.follow()
        assert (board.current is version, sf.check(version.plan, version.schedule).broken) == (True, ())


def what_is_known(board):
    schedule, rows = board.current.schedule, {(fact.key, fact.report) for fact, _ in board.standing.counted}
    return board.now(), rows, set(reported_steps(schedule)), set(schedule.downtime)


def test_a_board_has_the_facts_and_the_clock_of_a_fresh_one(here, monkeypatch):
    monkeypatch.setattr(watching, "_SHORTER_ACCEPTED", 0)
    monkeypatch.setattr(Shift, "done", done := dict.fromkeys(["retracted", "edits", "undone"], 0))
    chosen = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Shift, settings=chosen)
    assert min(done.values()) >= 3, done
