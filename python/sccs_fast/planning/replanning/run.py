"""Keep what has started, and solve the rest with the least concessions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from time import perf_counter
from typing import Any

from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.settings import Settings, make_settings
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.castings import LAST_MINUTE
from sccs_fast.model.check import audit
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import InputError, counted, note
from sccs_fast.model.pins import described
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.schedule import Change, Concession, Kind, Operation, Pin, Schedule
from sccs_fast.model.values import digest_of
from sccs_fast.planning import risk
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.pinning import MOST_PINS_TRIED
from sccs_fast.planning.pipeline import passed, shown_settings
from sccs_fast.planning.replanning.attempt import Attempt
from sccs_fast.planning.replanning.carried import as_reported
from sccs_fast.planning.replanning.holds import Holds
from sccs_fast.planning.replanning.refusal import refusal
from sccs_fast.planning.replanning.reports import as_scheduled
from sccs_fast.planning.replanning.situation import Situation
from sccs_fast.planning.replanning.state import ShopState, derive
from sccs_fast.planning.result import Result

_RETRY_SHARE = 0.5
"""Outside a live log, a rescue gives its further attempts this share of the work, since it has a schedule already."""
_ROUNDED = "whole minutes within a minute of the schedule were taken to be on time"


def settings_after(plan: Plan, last: Schedule, **given: Any) -> Settings:
    """The settings of a replan. What is not given is as the last schedule or the plan has it."""
    usual = {"gamma": last.gamma, "deviation": last.deviation, "resolution": plan.resolution}
    chosen = {name: value for name, value in given.items() if value is not None or name not in usual}
    return make_settings(**usual | chosen, risk=None if given.get("gamma") else last.risk)


class Replan:
    """Decides on a schedule for a situation. `pins` are added to those that stand."""

    def __init__(self, situation: Situation, settings: Settings, pins: Sequence[Pin] = (), began: float = 0) -> None:
        self.situation, self.settings, self.pins, self.policy = situation, settings, pins, situation.policy
        self.effort, self.clock = Effort(settings, began or perf_counter()), situation.baseline.clock
        self.before = _totals(_ahead(situation.last))
        options = replace(self.policy, has_all_facts=False), replace(settings, threads=None, time_limit=None)
        self.made_for = situation.plan._digest, digest_of(repr(options))

    def result(self) -> Result:
        state, casting = derive(self.situation), self.situation.given.stages[-1]
        if unchanged := self.unchanged(state):
            return unchanged
        # Where delays are allowed but nothing else is, a caster must not be slowed in their place.
        use_range = self.policy.concessions != ("postponement",) or "casting" in self.before
        attempt, is_rounded = self.best_attempt(state, use_range=use_range)
        self.note(attempt.state, attempt.holds, *[_ROUNDED] * is_rounded)
        if not self.is_refused(attempt):
            return self.accepted(attempt)
        if not (use_range or interrupted()) and any((casting.slower, casting.faster)):
            attempt = self.attempt(attempt.state, use_range=True)
        is_fixed = not self.before.keys() - {"buffer"}
        status, lines = refusal(attempt, self.unwelcome(attempt), self.holds_to_blame(attempt), is_fixed=is_fixed)
        return Result(plan=attempt.review.found.plan, status=status, explanation=lines, **self.common(attempt.state))

    def note(self, state: ShopState, holds: Holds, *more: str) -> None:
        for text in dict.fromkeys([*state.records.notes, *holds.notes, *more, *state.departures.edits]):
            note(text)

    def unchanged(self, state: ShopState) -> Result | None:
        """The last schedule, if it was made at this time from the same plan, facts and options.

        The search is a heuristic, so a second one would often find something to move.
        """
        situation, last = self.situation, self.situation.last
        if last._made_for != self.made_for or last.now != situation.now or situation.has_news_ahead:
            return None
        holds = Holds(state, self.pins, self.policy.freeze)
        if set(holds.pins.values()) != set(last.pins) or set(situation.downtime) != set(last.downtime):
            return None
        facts = _facts([*last.operations, *last.unplanned])
        if facts != _facts([*state.operations, *state.unplanned]):
            rounded = self.rounded(state)
            if rounded is None or facts != _facts([*rounded.operations, *rounded.unplanned]):
                return None
        if (found := audit(situation.plan, last)).broken:
            return None
        self.note(state, holds)
        return self.finished(replace(last), found, changes=[], **self.common(state) | {"edits": []})

    def rounded(self, state: ShopState, *, hopeful: bool = False) -> ShopState | None:
        """The state if whole minutes near the schedule's times were those times. None if that is no other state."""
        if not self.policy.assumes_starts:
            return None
        if (actuals := as_scheduled(state.records, self.situation.actuals)) == self.situation.actuals:
            return None
        try:
            return derive(replace(self.situation, actuals=actuals), hopeful=hopeful)
        except InputError:
            return None

    def attempt(self, state: ShopState, *, use_range: bool, share: float = 1) -> Attempt:
        return Attempt(state, self.policy, self.pins, self.effort, use_range=use_range, share=share)

    def best_attempt(self, state: ShopState, *, use_range: bool) -> tuple[Attempt, bool]:
        """The reports are taken as they are, and running steps at their expected ends, unless that costs dearly.

        The second value says whether the reports were rounded.
        """
        attempt, hopeful = self.attempt(state, use_range=use_range), False
        share = _RETRY_SHARE if self.policy.pace == "steady" else 1
        if state.expected_ends and not interrupted() and (self.is_refused(attempt) or self.stops(attempt) > (0, 0)):
            other = self.attempt(derive(self.situation, hopeful=True), use_range=use_range, share=share)
            if (self.is_refused(other), self.stops(other)) < (self.is_refused(attempt), self.stops(attempt)):
                attempt, hopeful = other, True
        if not self.policy.assumes_starts or interrupted() or not self.grown(attempt):
            return attempt, False
        for hope in dict.fromkeys([hopeful, hopeful or self.is_refused(attempt)]):
            if (rounded := self.rounded(attempt.state, hopeful=hope)) is None:
                break
            if not self.grown(other := self.attempt(rounded, use_range=use_range, share=share)):
                return other, True
        return attempt, False

    def holds_to_blame(self, attempt: Attempt) -> list[str]:
        """The pins and the frozen zone are the cause of a refusal if the replan would do without them."""
        pins, freeze, state = list(attempt.holds.pins.values()), self.policy.freeze, attempt.state
        if attempt.lifted:
            return []
        trials = [(f"{described(state.plan, pin)} is the cause", [pin], freeze) for pin in pins[:MOST_PINS_TRIED]]
        trials += [("the pins together are the cause", pins, freeze)] * (len(pins) > 1)
        trials += [(f"the freeze of {figure(freeze)} min is the cause", [], 0.0)] * bool(freeze)
        trials += [("the pins and the freeze together are the cause", pins, 0.0)] * bool(pins and freeze)
        for words, left_out, frozen in takewhile(lambda _: not interrupted(), trials):
            lifting = [*self.pins, *(Pin(pin.charge, pin.step) for pin in left_out)]
            policy = replace(self.policy, freeze=frozen)
            if not self.is_refused(Attempt(state, policy, lifting, self.effort, use_range=attempt.use_range)):
                return [f"{words}: there is a schedule otherwise"]
        return []

    def stops(self, attempt: Attempt) -> tuple[int, int]:
        """The number of breaks that an attempt orders, and of gaps that it asks the tundish to bridge."""
        kinds = [concession.kind for concession in _ahead(attempt.schedule)]
        return kinds.count("break"), kinds.count("gap")

    def grown(self, attempt: Attempt) -> list[Concession]:
        """The concessions beyond buffers, of the kinds that have grown since the old schedule."""
        ahead = [concession for concession in _ahead(attempt.schedule) if concession.kind != "buffer"]
        routes, now = attempt.records.routes, attempt.records.now
        pours = {op.charge: op for op in attempt.schedule.operations if op.state == "started"}

        def is_chosen(concession: Concession) -> bool:
            """A casting that has overrun, and the gap after one that has ended, are news and no choice."""
            if concession.kind == "gap":
                return False  # Without a rescue, only an ended casting is followed by one.
            is_running = concession.kind == "casting" and routes[concession.charge][-1].status != "planned"
            return not (
                is_running and self.clock.minutes(pours[concession.charge].end) <= now + LAST_MINUTE + TOLERANCE
            )

        ahead = list(filter(is_chosen, ahead))
        kinds = {kind for kind, total in _totals(ahead).items() if total > self.before.get(kind, 0) + 100 * TOLERANCE}
        return [concession for concession in ahead if concession.kind in kinds]

    def unwelcome(self, attempt: Attempt) -> list[Concession]:
        """The concessions that were not asked for. Those that an earlier rescue made may stay as they were."""
        return [each for each in self.grown(attempt) if each.kind not in self.policy.concessions]

    def is_refused(self, attempt: Attempt) -> bool:
        return not self.policy.never_refuses and bool(attempt.lifted or self.unwelcome(attempt))

    def common(self, state: ShopState) -> dict[str, Any]:
        return {
            "settings": shown_settings(self.settings) | self.policy.as_options(),
            "edits": [*self.situation.plan_edits, *state.departures.edits],
            "seconds": self.effort.seconds(),
        }

    def accepted(self, attempt: Attempt) -> Result:
        schedule, found = attempt.schedule, passed(attempt.review.judged(), "replan")
        if step := self.settings.resolution:
            starts = (v.start / step for v in found.visits if v.operation.state == "planned" and v.wait is not None)
            if odd := sum(abs(start - round(start)) > 100 * TOLERANCE for start in starts):
                note(f"{counted(odd, 'step')} could not be kept to the resolution without conceding more")
        lifted = [f"{each.what} was lifted: it now goes to {each.instead}" for each in attempt.lifted]
        for text in lifted:
            note(text)
        return self.finished(
            schedule, found, changes=self.changes(attempt), lifted=lifted, **self.common(attempt.state)
        )

    def finished(self, schedule: Schedule, found: Audit, **more: Any) -> Result:
        # A search that Ctrl-C has cut short is worth repeating.
        object.__setattr__(schedule, "_made_for", (self.made_for[0], "" if interrupted() else self.made_for[1]))
        figures: dict[str, Any] = {"objective": found.objective, "waiting": found.waiting}
        result = Result(plan=found.plan, status="feasible", schedule=schedule, **figures, **more)
        if self.settings.risk is not None or has_spread(found.plan):
            result = risk.explained(with_outlook(result, GLANCE, found), found)
        return result

    def changes(self, attempt: Attempt) -> list[Change]:
        minutes, changes = self.clock.minutes, []
        for record, after in zip(attempt.state.in_order, attempt.schedule.operations, strict=True):
            if after.state != "planned" or (before := record.last) is None or before is after:
                continue
            if before.machine != after.machine or abs(minutes(before.start) - minutes(after.start)) > TOLERANCE:
                changes.append(Change(before, after))
        return changes


def _facts(operations: Sequence[Operation]) -> set[object]:
    return {as_reported(op) for op in operations if op.is_reported}


def _ahead(schedule: Schedule) -> list[Concession]:
    """The concessions that are not history: a break or a postponement is that once its charge is being cast."""
    waiting = {op.charge for op in schedule.operations if op.state == "planned"}
    return [c for c in schedule.concessions if c.kind not in ("break", "postponement") or c.charge in waiting]


def _totals(concessions: Sequence[Concession]) -> dict[Kind, float]:
    """The minutes of each kind, but the number of breaks."""
    totals: dict[Kind, float] = defaultdict(float)
    for concession in concessions:
        totals[concession.kind] += 1 if concession.kind == "break" else abs(concession.minutes)
    return dict(totals)
