"""Keep what has started, and solve the rest with the least concessions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from time import perf_counter
from typing import Any

from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.amend import unplanned_stops
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import LAST_MINUTE, require_casts, require_starts
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.departures import with_departures
from sccs_fast.model.errors import Fault, InputError, counted, faults_in, note
from sccs_fast.model.moves import lasting_moves, with_moves
from sccs_fast.model.parts import Downtime
from sccs_fast.model.pins import described
from sccs_fast.model.plan import Plan, clock_of, has_spread, unchecked
from sccs_fast.model.schedule import Change, Concession, Kind, Pin, Schedule
from sccs_fast.model.values import time_fault
from sccs_fast.planning import risk
from sccs_fast.planning.actuals import Actual, outages
from sccs_fast.planning.forecast import GLANCE, with_outlook
from sccs_fast.planning.pinning import MOST_PINS_TRIED
from sccs_fast.planning.pipeline import checked, shown_settings
from sccs_fast.planning.replanning.attempt import Attempt, Options
from sccs_fast.planning.replanning.edits import align
from sccs_fast.planning.replanning.present import Present, Situation
from sccs_fast.planning.replanning.refusal import refusal
from sccs_fast.planning.replanning.reports import as_scheduled
from sccs_fast.planning.result import Result

MOVE_COST = 1.0
_RETRY_SHARE = 0.5
"""Outside a live log, a rescue gives its further attempts this share of the work, since it has a schedule already."""
_ROUNDED = "whole minutes within a minute of the schedule were taken to be on time"


class Replan:
    def __init__(self, plan: Plan, old: Schedule, now: Time, settings: Settings, options: Options) -> None:
        self.old, self.now, self.settings, self.options = old, now, settings, options
        self.effort, self.clock = Effort(settings, perf_counter()), clock_of(plan)
        require_casts(plan)
        if cause := time_fault(now):
            raise InputError(Fault("now", cause))
        past = [old.now, *(op.start for op in old.operations if op.state != "planned")]
        with faults_in("the schedule"):
            latest = max((time for time in past if time is not None), key=self.clock.minutes, default=now)
            # A plan that came out of an earlier replan has that one's outages, which may have been replaced since.
            reported = {*old.downtime, *unplanned_stops(old, self.clock)}
        with faults_in("now"):
            if self.clock.minutes(now) < self.clock.minutes(latest) - TOLERANCE:
                raise InputError(f"{show(now)} is before {show(latest)}, which the schedule has as past")
            moved = with_moves(plan, old)
        self.plan = unchecked(moved, downtime=tuple(stop for stop in plan.downtime if stop not in reported))
        self.moves = lasting_moves(plan, old)
        self.before = _totals(_ahead(old))

    def result(self, reports: Sequence[Actual | Downtime]) -> Result:
        actuals = [report for report in reports if isinstance(report, Actual)]
        situation = self.situation(actuals, [report for report in reports if isinstance(report, Downtime)])
        # Where delays are allowed but nothing else is, a caster must not be slowed in their place.
        use_range = (
            self.options.rescue or self.options.live or not self.settings.allow_delay or "casting" in self.before
        )
        attempt = self.best_attempt(situation, actuals, use_range=use_range)
        for text in dict.fromkeys([*attempt.records.notes, *attempt.records.edits]):
            note(text)
        if not self.is_refused(attempt):
            return self.accepted(attempt)
        if not (use_range or interrupted()) and any((self.plan.stages[-1].slower, self.plan.stages[-1].faster)):
            attempt = self.attempt(attempt.present, use_range=True)
        is_fixed = not self.before.keys() - {"buffer"}
        status, lines = refusal(attempt, self.unwelcome(attempt), self.holds_to_blame(attempt), is_fixed=is_fixed)
        return Result(plan=attempt.found.plan, status=status, explanation=lines, **self.common(attempt))

    def situation(self, actuals: Sequence[Actual], stops: Sequence[Downtime]) -> Situation:
        plan, old, options = self.plan, self.old, self.options
        departed, casting = with_departures(plan, old), plan.stages[-1]
        cast = [a.charge for a in actuals if a.step == casting.name or a.machine in casting.machines] * options.rescue
        cast += (op.charge for op in old.unplanned if op.stage == casting.name)
        aligned = align(departed, old, self.now, cast, live=options.live)
        if not (options.rescue or self.settings.allow_delay):
            require_starts([cast for cast in departed.casts if cast.name not in aligned.delays])
        known = replace(old, downtime=[*old.downtime, *aligned.stops])
        self.downtime = outages(plan, known, self.now, stops, rescue=options.rescue)
        new_stops = set(self.downtime).difference(known.downtime)
        deviation = self.settings.deviation
        situation = Situation(
            plan, departed, old, aligned, self.now, new_stops, deviation, options.rescue, options.live
        )
        # Whoever edits the plan and allows delays has decided on whatever the edit makes necessary.
        self.options = replace(options, rescue=options.rescue or (self.settings.allow_delay and bool(aligned.edits)))
        return situation

    def attempt(self, present: Present, *, use_range: bool, share: float = 1) -> Attempt:
        return Attempt(present, self.options, self.downtime, self.effort, use_range=use_range, share=share)

    def best_attempt(self, situation: Situation, actuals: Sequence[Actual], *, use_range: bool) -> Attempt:
        """The reports are taken as they are, and running steps at their expected ends, unless that costs dearly."""
        attempt = self.attempt(Present(situation, actuals, hopeful=False), use_range=use_range)
        hopeful, share = False, _RETRY_SHARE if self.options.rescue and not self.options.live else 1
        may_hope = attempt.present.open_steps.expected and not interrupted()
        if may_hope and (self.is_refused(attempt) or self.stops(attempt) > (0, 0)):
            other = self.attempt(Present(situation, actuals, hopeful=True), use_range=use_range, share=share)
            if (self.is_refused(other), self.stops(other)) < (self.is_refused(attempt), self.stops(attempt)):
                attempt, hopeful = other, True
        if self.options.live or interrupted() or not self.grown(attempt):
            return attempt
        if (rounded := [as_scheduled(attempt.records, actual) for actual in actuals]) != actuals:
            for hope in dict.fromkeys([hopeful, hopeful or self.is_refused(attempt)]):
                try:
                    other = self.attempt(Present(situation, rounded, hopeful=hope), use_range=use_range, share=share)
                except InputError:
                    break
                if not self.grown(other):
                    other.records.notes.append(_ROUNDED)
                    return other
        return attempt

    def holds_to_blame(self, attempt: Attempt) -> list[str]:
        """The pins and the frozen zone are the cause of a refusal if the replan would do without them."""
        pins, freeze = list(attempt.holds.pins.values()), self.options.freeze
        if attempt.lifted:
            return []
        trials = [
            (f"{described(attempt.present.plan, pin)} is the cause", [pin], freeze) for pin in pins[:MOST_PINS_TRIED]
        ]
        trials += [("the pins together are the cause", pins, freeze)] * (len(pins) > 1)
        trials += [(f"the freeze of {figure(freeze)} min is the cause", [], 0.0)] * bool(freeze)
        trials += [("the pins and the freeze together are the cause", pins, 0.0)] * bool(pins and freeze)
        for words, left_out, frozen in takewhile(lambda _: not interrupted(), trials):
            lifting = [*self.options.pins, *(Pin(pin.charge, pin.step) for pin in left_out)]
            options = replace(self.options, pins=lifting, freeze=frozen)
            if not self.is_refused(
                Attempt(attempt.present, options, self.downtime, self.effort, use_range=attempt.use_range)
            ):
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
        pours = {op.charge: op for op in attempt.schedule.operations}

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
        allowed = {"postponement": self.settings.allow_delay, "casting": self.options.live}
        return [] if self.options.rescue else [c for c in self.grown(attempt) if not allowed.get(c.kind)]

    def is_refused(self, attempt: Attempt) -> bool:
        return not self.options.rescue and bool(attempt.lifted or self.unwelcome(attempt))

    def common(self, attempt: Attempt) -> dict[str, Any]:
        options = self.options
        chosen = {"rescue": options.rescue, "live": options.live, "freeze": options.freeze}
        settings = shown_settings(self.settings) | {"move_cost": options.move_cost}
        return {
            "settings": settings | {name: value for name, value in chosen.items() if value},
            "edits": [*attempt.present.situation.aligned.edits, *attempt.records.edits],
            "seconds": self.effort.seconds(),
        }

    def accepted(self, attempt: Attempt) -> Result:
        window = self.old.window if self.moves else None
        schedule = replace(attempt.schedule, moves=self.moves, window=window) if self.moves else attempt.schedule
        found = checked(self.plan, schedule, "replan")
        if step := self.settings.resolution:
            starts = (v.start / step for v in found.visits if v.operation.state == "planned" and v.wait is not None)
            if odd := sum(abs(start - round(start)) > 100 * TOLERANCE for start in starts):
                note(f"{counted(odd, 'step')} could not be kept to the resolution without conceding more")
        result = Result(
            plan=found.plan,
            status="feasible",
            schedule=schedule,
            objective=found.objective,
            waiting=found.waiting,
            changes=self.changes(attempt),
            lifted=[f"{each.what} was lifted: it now goes to {each.instead}" for each in attempt.lifted],
            **self.common(attempt),
        )
        for text in result.lifted:
            note(text)
        if self.settings.risk is not None or has_spread(self.plan):
            result = risk.explained(with_outlook(result, GLANCE, found), found)
        return result

    def changes(self, attempt: Attempt) -> list[Change]:
        old, minutes, changes = attempt.present.situation.aligned.old, self.clock.minutes, []
        for record, after in zip(attempt.present.in_plan_order(), attempt.schedule.operations, strict=True):
            before = old.get((after.charge, record.old.step if record.old else after.step))
            if after.state != "planned" or before is None or before.stage != after.stage:
                continue
            if before.machine != after.machine or abs(minutes(before.start) - minutes(after.start)) > TOLERANCE:
                changes.append(Change(before, after))
        return changes


def _ahead(schedule: Schedule) -> list[Concession]:
    """The concessions that are not history: a break or a postponement is that once its charge is being cast."""
    cast = {op.charge for op in schedule.operations} - {
        op.charge for op in schedule.operations if op.state == "planned"
    }
    return [c for c in schedule.concessions if not (c.kind in ("break", "postponement") and c.charge in cast)]


def _totals(concessions: Sequence[Concession]) -> dict[Kind, float]:
    """The minutes of each kind, but the number of breaks."""
    totals: dict[Kind, float] = defaultdict(float)
    for concession in concessions:
        totals[concession.kind] += 1 if concession.kind == "break" else abs(concession.minutes)
    return dict(totals)
