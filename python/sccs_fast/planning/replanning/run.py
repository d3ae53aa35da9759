"""Keep what has started, and solve the rest with the least concessions."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, takewhile
from time import perf_counter
from typing import Any

from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.settings import Settings, make_settings
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.castings import LAST_MINUTE
from sccs_fast.model.check import audit
from sccs_fast.model.clock import figure
from sccs_fast.model.concessions import LASTING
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
from sccs_fast.planning.replanning.diversions import stranded
from sccs_fast.planning.replanning.holds import Holds
from sccs_fast.planning.replanning.policy import REMEDY_FOR
from sccs_fast.planning.replanning.refusal import refusal
from sccs_fast.planning.replanning.reports import as_scheduled
from sccs_fast.planning.replanning.situation import Situation
from sccs_fast.planning.replanning.state import ShopState, derive
from sccs_fast.planning.result import Result

_RETRY_SHARE = 0.5
"""Outside a live log, a rescue gives its further attempts this share of the work, since it has a schedule already."""
_PLAIN: tuple[Kind, ...] = ("buffer", "casting", "postponement", "wait", "break")
_MOST_DIVERSIONS = 3
_GAIN = 30
"""A cast goes to another caster only if all castings together then start so many minutes sooner."""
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
        told = situation.known.told
        options = replace(self.policy, has_all_facts=False), replace(settings, threads=None, time_limit=None)
        answers = sorted(told.slowest), sorted(told.in_turn), sorted(told.barred), sorted(told.barred_machines)
        self.made_for = situation.plan._digest, digest_of(repr((options, *filter(None, answers))))

    def result(self) -> Result:
        state, casting = derive(self.situation), self.situation.given.stages[-1]
        if unchanged := self.unchanged(state):
            return unchanged
        attempt, is_rounded = self.best_attempt(state)
        if narrower := self.within_edits(attempt):
            return narrower.result()
        if "caster" in self.policy.remedies and (self.situation.has_news_ahead or self.has_new_terms):
            attempt = self.diverted(attempt)
        self.note(attempt.state, attempt.holds, *[_ROUNDED] * is_rounded)
        if not self.is_refused(attempt):
            return self.accepted(attempt)
        is_narrowed = "casting" not in attempt.remedies and any((casting.slower, casting.faster))
        if (is_narrowed or "buffer" not in attempt.remedies) and not interrupted():
            wider = Attempt(attempt.state, self.policy, self.pins, self.effort, remedies=_PLAIN)
            attempt = wider if self.is_refused(wider) or not self.policy.is_listed else attempt
        is_fixed = not self.before.keys() - {"buffer"}
        status, lines = refusal(attempt, self.unwelcome(attempt), self.holds_to_blame(attempt), is_fixed=is_fixed)
        return Result(
            plan=attempt.inspection.found.plan, status=status, explanation=lines, **self.common(attempt.state)
        )

    def note(self, state: ShopState, holds: Holds, *more: str) -> None:
        for text in dict.fromkeys([*state.records.notes, *holds.notes, *more, *state.departures.edits]):
            note(text)

    def unchanged(self, state: ShopState) -> Result | None:
        """The last schedule, if it was made at this time from the same plan, facts and options.

        The search is a heuristic, so a second one would often find something to move.
        """
        situation, last = self.situation, self.situation.last
        if self.has_new_terms or last.now != situation.now or situation.has_news_ahead:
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

    @property
    def has_new_terms(self) -> bool:
        return self.situation.last._made_for != self.made_for

    @cached_property
    def remedies(self) -> set[Kind]:
        """What the core may use. Unless the user has listed that, it is also what a refusal then names."""
        policy = self.policy
        if policy.is_listed:
            return {*policy.remedies, *(self.before.keys() & {"buffer", "postponement", "wait"})}
        # Where delays are allowed but nothing else is, a caster must not be slowed in their place.
        only_delays = policy.remedies == ("buffer", "postponement") and "casting" not in self.before
        gaps: list[Kind] = ["gap"] if policy.slows_ahead and policy.never_refuses else []
        return {*(kind for kind in _PLAIN if kind != "casting" or not only_delays), *gaps}

    def attempt(self, state: ShopState, share: float = 1, drawn_out: Collection[str] = ()) -> Attempt:
        policy, pins, remedies = self.policy, self.pins, self.remedies
        return Attempt(state, policy, pins, self.effort, remedies=remedies, share=share, drawn_out=drawn_out)

    def best_attempt(self, state: ShopState) -> tuple[Attempt, bool]:
        """The reports are taken as they are, and running steps at their expected ends, unless that costs dearly.

        The second value says whether the reports were rounded.
        """
        attempt, share = self.attempt(state), _RETRY_SHARE if self.policy.pace == "steady" else 1
        if state.expected_ends and not interrupted() and self.losses(attempt) > (False, 0, 0, 0):
            attempt = min(attempt, self.attempt(derive(self.situation, hopeful=True), share), key=self.losses)
        if self.policy.is_listed and "gap" in self.remedies and (heats := _nearly_fed(attempt)) and not interrupted():
            other = self.attempt(derive(self.situation, hopeful=True), share, heats)
            attempt = other if self.losses(other)[:2] < self.losses(attempt)[:2] else attempt
        if not self.policy.assumes_starts or interrupted() or not self.grown(attempt):
            return attempt, False
        for hope in dict.fromkeys([attempt.state.is_hopeful, attempt.state.is_hopeful or self.is_refused(attempt)]):
            if (rounded := self.rounded(attempt.state, hopeful=hope)) is None:
                break
            if not self.grown(other := self.attempt(rounded, share)):
                return other, True
        return attempt, False

    def within_edits(self, attempt: Attempt) -> "Replan | None":
        """A replan with just the remedies that the plan's edits need, if the attempt has used more for the reports."""
        situation, last = self.situation, self.situation.last
        if situation.asked == self.policy or not (situation.actuals or situation.new_stops):
            return None
        if not (used := self.remedies_used(attempt) - set(situation.asked.remedies)):
            return None
        carried = [op for op in (*last.operations, *last.unplanned) if op.is_reported]
        policy = replace(self.policy, assumes_starts=True)
        calm = replace(situation, policy=policy, carried=carried, actuals=(), downtime=last.downtime, new_stops=())
        try:
            alone = Replan(calm, self.settings, self.pins).attempt(derive(calm))
        except InputError:  # The edit makes sense only together with the reports.
            return None
        forced, breaks = self.remedies_used(alone), self.losses(alone)[1]
        if used <= forced and self.losses(attempt)[1] <= breaks:
            return None
        policy = situation.asked.allowing(forced - {"break"})
        narrower = Replan(replace(situation, policy=policy, asked=policy), self.settings, self.pins)
        narrower.effort, narrower.before["break"] = self.effort, breaks
        return narrower

    def diverted(self, attempt: Attempt) -> Attempt:
        """Give each cast that a failed caster holds up to the one of its `casters` on which the castings end first."""
        chosen, tried = dict[str, str](), self.situation.known.told.barred_from("caster")
        for _ in range(_MOST_DIVERSIONS):
            casts = (each for each in stranded(self.situation.given, attempt.inspection.found) if each.is_listed)
            cast = next((each for each in casts if each.first.operation.charge not in tried), None)
            if cast is None or interrupted():
                break
            tried.add(heat := cast.first.operation.charge)
            # A running cast has stopped in either case, though only one that stays on its caster declares a break.
            best = self.is_refused(attempt), self.losses(attempt)[1] - bool(cast.before), _pour_times(attempt) - _GAIN
            for caster in cast.casters:
                state = derive(
                    attempt.state.situation, hopeful=attempt.state.is_hopeful, diverted=chosen | {heat: caster}
                )
                other = self.attempt(state, _RETRY_SHARE)
                if (own := (self.is_refused(other), self.losses(other)[1], _pour_times(other))) < best:
                    attempt, best, chosen[heat] = other, own, caster
        return attempt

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
            if not self.is_refused(Attempt(state, policy, lifting, self.effort, remedies=attempt.remedies)):
                return [f"{words}: there is a schedule otherwise"]
        return []

    def losses(self, attempt: Attempt) -> tuple[bool, int, int, int]:
        """Whether an attempt is refused, and the numbers of its breaks, of its gaps and of the heats it puts back."""
        kinds = [concession.kind for concession in _ahead(attempt.schedule)]
        return self.is_refused(attempt), kinds.count("break"), kinds.count("gap"), len(attempt.passed)

    def grown(self, attempt: Attempt) -> list[Concession]:
        """The concessions of the kinds that have grown since the old schedule, except for buffers that may be spent."""
        ahead = [c for c in _ahead(attempt.schedule) if c.kind != "buffer" or "buffer" not in self.policy.remedies]
        routes, now = attempt.records.routes, attempt.records.now
        pours = {op.charge: op for op in attempt.schedule.operations if op.state == "started"}

        def is_chosen(concession: Concession) -> bool:
            """A casting that has overrun, and the gap after one that has ended, are news and no choice."""
            if concession.kind == "gap":
                return False  # Where gaps are not allowed, only an ended casting is followed by one.
            if concession.kind in ("swap", "caster") and concession.kind not in self.policy.remedies:
                return False  # An earlier replan has made it.
            is_running = concession.kind == "casting" and routes[concession.charge][-1].status != "planned"
            return not (
                is_running and self.clock.minutes(pours[concession.charge].end) <= now + LAST_MINUTE + TOLERANCE
            )

        ahead = list(filter(is_chosen, ahead))
        kinds = {kind for kind, total in _totals(ahead).items() if total > self.before.get(kind, 0) + 100 * TOLERANCE}
        return [concession for concession in ahead if concession.kind in kinds]

    def remedies_used(self, attempt: Attempt) -> set[Kind]:
        return {REMEDY_FOR.get(each.kind, each.kind) for each in self.grown(attempt)}

    def unwelcome(self, attempt: Attempt) -> list[Concession]:
        """The concessions that were not asked for. Those that an earlier rescue made may stay as they were."""
        return [
            each for each in self.grown(attempt) if REMEDY_FOR.get(each.kind, each.kind) not in self.policy.remedies
        ]

    def is_refused(self, attempt: Attempt) -> bool:
        return not self.policy.never_refuses and bool(attempt.lifted or self.unwelcome(attempt))

    def common(self, state: ShopState) -> dict[str, Any]:
        return {
            "settings": shown_settings(self.settings) | self.policy.as_options(),
            "edits": [*self.situation.plan_edits, *state.departures.edits],
            "seconds": self.effort.seconds(),
        }

    def accepted(self, attempt: Attempt) -> Result:
        schedule, found = attempt.schedule, passed(attempt.inspection.judged(), "replan")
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


def _nearly_fed(attempt: Attempt) -> list[str]:
    """The reported castings that are running before a break, although the next ladle has begun its last step."""
    broken, routes = {c.charge for c in _ahead(attempt.schedule) if c.kind == "break"}, attempt.records.routes
    pairs = (pair for cast in attempt.state.plan.casts if broken for pair in pairwise(cast.charges))
    return [
        ahead.name
        for ahead, late in pairs
        if late.name in broken and routes[ahead.name][-1].status == "open"
        if all(record.is_reported for record in routes[late.name][-2:-1])
    ]


def _pour_times(attempt: Attempt) -> float:
    return sum(visit.start for visit in attempt.inspection.found.visits if visit.wait is None)


def _facts(operations: Sequence[Operation]) -> set[object]:
    return {as_reported(op) for op in operations if op.is_reported}


def _ahead(schedule: Schedule) -> list[Concession]:
    """The concessions that are not history: a lasting one is that once its charge is being cast."""
    waiting = {op.charge for op in schedule.operations if op.state == "planned"}
    return [c for c in schedule.concessions if c.kind not in LASTING or c.charge in waiting]


def _totals(concessions: Sequence[Concession]) -> dict[Kind, float]:
    """The minutes of each kind, but the numbers of breaks and of changes of caster."""
    totals: dict[Kind, float] = defaultdict(float)
    for concession in concessions:
        totals[concession.kind] += 1 if concession.kind in ("break", "caster") else abs(concession.minutes)
    return dict(totals)
