"""After any history of rows, edits, plans and restarts, a board has the facts and the clock of a fresh one."""

import os
import random
import shutil
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import sccs_fast as sf
from hypothesis import HealthCheck, Phase, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from sccs_fast.board import watching
from sccs_fast.board.options import Options
from sccs_fast.board.server import Inputs, opened
from sccs_fast.io.readers import read_actuals
from sccs_fast.model.castings import without_first
from sccs_fast.planning.following.edits import OFFERED

from tests.boards import Stepped
from tests.plans import with_spread
from tests.plant import WAYS, Clerk, WaywardPlant, reported_steps

pytestmark = pytest.mark.filterwarnings("ignore::sccs_fast.InputWarning")

EXAMPLES = int(os.environ.get("SCCS_TEST_HISTORIES", 12))
KINDS = [kind.kind for kind in OFFERED]


@cache
def solved(number):
    plan = with_spread(sf.generate(16, 4, style="works", seed=number))
    plan = replace(plan, grades=[replace(charge, name=f"G{n}") for n, charge in enumerate(plan.charges[::5])])
    return plan, sf.solve(plan, allow_delay=True, resolution=1, risk=0.05 if number % 3 == 0 else None)


class Shift(RuleBasedStateMachine):
    """A wayward plant, a clerk who makes mistakes, and a dispatcher. Each draws its details from one seed."""

    done = None

    @initialize(seed=st.integers(0, 10_000), live=st.booleans(), by_log=st.booleans())
    def begin(self, seed, live, by_log):
        self.plan, result = solved(seed % 6)
        self.filed = self.plan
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

    def opened(self, state, log, now, read_plan):
        inputs = Inputs(
            plan_files=[Path("plan.json")],
            read_plan=read_plan,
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
        self.board = Stepped(
            self.stack.enter_context(self.opened("running", "log.csv", self.clerk.now, lambda: self.filed))
        )
        self.follow()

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
                "add": {"charge": f"X{self.board.version()}", "after": op.charge, "grade": rng.choice([None, "G0"])},
                "treat": {"charge": op.charge, "stage": rng.choice(["LF", "RH"]), "minutes": rng.choice([None, 8])},
                "pace": {"caster": rng.choice(self.plan.stages[-1].machines), "factor": rng.choice([1, 1.25, 1.5])},
                "return": {"charge": rng.choice(ahead[:6] or operations).charge, "remake": rng.random() < 0.7},
                "end": {"charge": op.charge, "caster": rng.choice([None, *self.plan.stages[-1].machines])},
                "regrade": {"charge": op.charge, "grade": rng.choice(self.plan.grades).name},
            }
            pieces = self.board.http.get("/api/advice").json() or [{"id": "none"}]
            fields |= {name: {"advice": rng.choice(pieces)["id"]} for name in ("accept", "reject")}
            self.answered("edits", self.board.post("edits", kind=kind, **fields[kind]))

    @rule(
        ways=st.sets(
            st.sampled_from(["shift", "lose", "number", "shuffle", "extend", "catch up"]), min_size=1, max_size=3
        )
    )
    def export(self, ways):
        """The planner's next file. No heat that is reported or at its caster may leave the schedule."""
        rng, before, number = self.rng, self.board.board.current, self.board.version()
        begun = {op.charge for op in before.schedule.operations if op.is_reported}
        self.filed = before.plan if "catch up" in ways else self.filed
        casts = [
            without_first(self.filed, k, sum(c.name in begun for c in k.charges) * ("shift" in ways))
            for k in self.filed.casts
        ]
        at = rng.randrange(len(casts))
        if charges := list(casts[at].charges):
            one = rng.randrange(len(charges))
            charges[one] = replace(charges[one], name=f"N{number}") if "number" in ways else charges[one]
            rng.shuffle(charges) if "shuffle" in ways else None
            casts[at] = replace(casts[at], charges=charges[: len(charges) - ("lose" in ways)])
        if "extend" in ways or not any(cast.charges for cast in casts):
            like, start = rng.choice(self.plan.casts), before.span[1] + rng.choice([-100, 30])
            charges = [replace(charge, name=f"E{number}-{n}") for n, charge in enumerate(like.charges)]
            casts = [
                *casts[: rng.choice([0, 9])],
                replace(like, name=f"E{number}", start=max(start, self.clerk.now + 200), charges=charges),
            ]
        self.filed = replace(self.plan, casts=[cast for cast in casts if cast.charges])
        sf.write_plan(self.filed, "plan.json")
        self.follow()
        after = self.board.board
        assert after.standing.revision.filed == self.filed
        assert begun <= {op.charge for op in (*after.current.schedule.operations, *after.current.schedule.unplanned)}
        self.done["plans"] += 1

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
        """The fresh board gets the merged plan and the edits before the shift begins, and then the log in one piece."""
        running = self.board.board
        with self.opened("fresh", None, -1, lambda: self.plan) as follower:
            fresh = follower.board
            fresh.stand(fresh.standing.after([running.standing.revision, *running.standing.edits]))
            fresh.follow()
            fresh.clock = running.clock
            fresh.take_log(read_actuals("log.csv", running.current.given, self.clerk.now, rescue=True), ())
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


@pytest.mark.timeout(600)
def test_a_board_has_the_facts_and_the_clock_of_a_fresh_one(here, monkeypatch):
    """It runs some hundred boards, which takes a loaded machine longer than the limit that catches a hanging test."""
    monkeypatch.setattr(watching, "_SHORTER_ACCEPTED", 0)
    monkeypatch.setattr(Shift, "done", done := dict.fromkeys(["retracted", "edits", "undone", "plans"], 0))
    chosen = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    # What Hypothesis draws from a seed changes with its release, so further seeds make up for a deed that is rare.
    for seed in range(4):
        run_state_machine_as_test(seeded(seed)(type("Shift", (Shift,), {})), settings=chosen)
        if min(done.values()) >= 3:
            break
    assert min(done.values()) >= 3, done
