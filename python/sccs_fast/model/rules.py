"""The checker's rules, one method each. They work in plain minutes, and share nothing with the solvers."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE, Audit, Visit
from sccs_fast.model.castings import LADLE_CHANGE, LAST_MINUTE, OVERRUN
from sccs_fast.model.clock import figure, show
from sccs_fast.model.concessions import LOGGED, caster_free
from sccs_fast.model.errors import listed
from sccs_fast.model.frozen import maker
from sccs_fast.model.ladles import heats_of, held_at, passage_limits
from sccs_fast.model.moves import allowed_casters, standing_moves, window_of, with_moves
from sccs_fast.model.parts import Cast, Charge, Step
from sccs_fast.model.plan import Plan, clock_of, setup_after_break, setup_before, transport_of
from sccs_fast.model.schedule import Operation


class _Span(NamedTuple):
    start: float
    end: float
    name: str
    past: bool
    place: tuple[str, int]
    setup: float = 0


_visit, _span = maker(Visit), maker(_Span)


def _mismatch(cast: Cast, able: Collection[str], op: Operation | None) -> str:
    if op is None:
        return "is missing"
    if op.machine not in able:
        return f"is on {op.machine}, but can only run on {listed(able)}"
    return f"belongs to cast {cast.name}, but is listed as {op.stage} in cast {op.cast}"


class Checker:
    """It first `measure`s a schedule's steps, and then `judge`s them, with whatever the schedule has declared by then.

    After a replan, a rule between two steps that have both started is history and is not judged.
    """

    def __init__(self, found: Audit, gamma: float, ratio: float) -> None:
        self.found, self.gamma, self.ratio = found, gamma, ratio
        self.plan = found.plan
        self.clock = clock_of(self.plan)
        self.stages = {stage.name: stage for stage in self.plan.stages}
        self.transport = transport_of(self.plan)
        self.placed: dict[tuple[str, int], Operation] = {}
        self.routes: dict[str, list[Visit]] = {}
        """The visits of each charge whose every step is on a machine that can run it."""
        self.conceded: dict[tuple[str, str, int], float] = {}
        self.busy: dict[str, list[_Span]] = defaultdict(list)
        self.still_to_run: dict[str, list[_Span]] = defaultdict(list)
        self.rests: list[tuple[str, _Span]] = []
        """What the running casts still have to pour, each with its caster."""
        now, earliest = found.schedule.now, self.plan.earliest_start
        self.now = None if now is None else self.clock.minutes(now)
        default = None if self.clock.origin else 0
        self.earliest = default if earliest is None else self.clock.minutes(earliest)
        soonest = max((time for time in (self.earliest, self.now) if time is not None), default=-math.inf)
        self.starts = soonest, -math.inf if self.now is None else self.now
        """No planned step starts before the first of these, and no step has started after the second."""

    def fail(self, cause: str, *culprits: Operation | _Span) -> None:
        self.found.broken.append(cause)
        self.found.blamed.update(
            each.place if isinstance(each, _Span) else (each.charge, each.step) for each in culprits
        )

    def measure(self) -> None:
        """Find each step's operation, and work out its figures."""
        routes, placed = {charge.name: charge.route for charge in self.plan.charges}, self.placed
        for op in self.found.schedule.operations:
            if not 1 <= op.step <= len(routes.get(op.charge, ())):
                self.fail(f"{op.charge}, step {op.step} ({op.stage}) is not in the plan")
            elif (key := (op.charge, op.step)) in placed:
                self.fail(f"{op.charge}, step {op.step} ({op.stage}) is scheduled twice", op)
            else:
                placed[key] = op
        waiting = protection = 0.0
        for cast in self.plan.casts:
            for charge in cast.charges:
                ops = []
                for number, step in enumerate(charge.route, 1):
                    found, times = placed.get((charge.name, number)), step.minutes
                    able = self.stages[step.stage].machines if isinstance(times, (int, float)) else times
                    if found and found.machine in able and found.cast == cast.name and found.stage == step.stage:
                        ops.append(found)
                    else:
                        self.fail(f"{charge.name}, step {number} ({step.stage}) {_mismatch(cast, able, found)}")
                if len(ops) == len(charge.route):
                    self.routes[charge.name] = visits = self.visits(charge, ops)
                    self.found.visits += visits
                    waiting += sum([visit.wait or 0 for visit in visits])
                    if self.gamma:
                        ranked = enumerate(sorted([visit.deviation for visit in visits], reverse=True))
                        protection += sum([size * max(0, min(1, self.gamma - rank)) for rank, size in ranked])
        if len(self.routes) == len(self.plan.charges):
            self.found.waiting, self.found.objective = (round(waiting, 8) + 0.0, round(waiting + protection, 8) + 0.0)

    def judge(self, original: Plan) -> None:
        self.conceded = {(c.kind, c.charge, c.step): c.minutes for c in self.found.schedule.concessions}
        lengths = {charge.name: len(charge.route) for charge in self.plan.charges}
        for kind, name, number in self.conceded:
            is_casting = number == lengths.get(name)
            fits = number == 1 if kind == "ladle" else is_casting != (kind in ("buffer", "wait"))
            if (name, number) not in self.placed or not fits:
                self.fail(f"a concession of kind {kind} does not fit {name}, step {number}")
        self.found.visits = []
        for cast in self.plan.casts:
            pours = []
            for charge in cast.charges:
                if visits := self.routes.get(charge.name):
                    self.route(charge, visits)
                    self.found.visits += visits
                    pours.append(visits[-1])
            if len(pours) == len(cast.charges):
                self.casting(cast, pours)
        self.clashes()
        self.passages()
        self.fleet()
        self.downtime()
        self.cast_order(with_moves(original, self.found.schedule))
        self.moves(original)
        self.assumptions()
        self.pins()

    def visits(self, charge: Charge, ops: list[Operation]) -> list[Visit]:
        minutes, visits, share = self.clock.minutes, [], self.gamma if self.gamma < 1 else 1
        for step, op, following in zip(charge.route, ops, ops[1:], strict=False):
            start, end = minutes(op.start), minutes(op.end)
            standard = step.minutes if isinstance(step.minutes, (int, float)) else step.minutes[op.machine]
            stage, transport = self.stages[step.stage], self.transport(op.machine, following.machine)
            is_uncertain = stage is not self.plan.stages[0] if stage.uncertain is None else stage.uncertain
            deviation = (self.ratio * standard if is_uncertain else 0) if step.deviation is None else step.deviation
            wait, buffer = minutes(following.start) - end - transport, share * deviation
            limit = stage.max_wait if step.max_wait is None else step.max_wait
            if op.state != "planned":
                if buffer and end - start > standard:  # A step that runs long uses its buffer up.
                    buffer = max(0, buffer - (end - start - standard))
                if wait < 0 and following.state != "planned":  # The ladle was moved faster than usual.
                    transport, wait = max(0, transport + wait), 0
            visits.append(_visit((op, start, end, deviation, buffer, transport, wait, limit)))
        visits.append(_visit((ops[-1], minutes(ops[-1].start), minutes(ops[-1].end), 0, 0, 0, None, None)))
        return visits

    def route(self, charge: Charge, visits: list[Visit]) -> None:
        soonest, latest = self.starts
        for at, (step, visit) in enumerate(zip(charge.route, visits, strict=True)):
            op, start, end, _, buffer, _, wait, _ = visit
            has_started = op.state != "planned"
            # The end of a step that has started is a report or an estimate, and may be any time after its start.
            is_free = has_started and end > start and (wait is not None or op.state == "done")
            if not is_free and (wait is None or end - start != step.minutes):
                self.length(op, step, start, end, is_pour=wait is None)
            if start > latest + TOLERANCE if has_started else start < soonest - TOLERANCE:
                self.start(op, start)
            if wait is None:
                break
            if buffer and (spent := self.conceded.get(("buffer", op.charge, op.step))):
                visits[at] = visit = visit._replace(buffer=(buffer := max(0, buffer - spent)))
            following = visits[at + 1].operation
            if not has_started or following.state == "planned":
                self.gap(visit, wait, following)
            # No step may be planned before the replan, so one that was over by then is in nobody's way.
            if not has_started or self.now is None or end + buffer > self.now - TOLERANCE:
                self.occupy(op.machine, _span((start, end + buffer, op.charge, has_started, (op.charge, op.step), 0)))

    def length(self, op: Operation, step: Step, start: float, end: float, *, is_pour: bool) -> None:
        minutes = step.minutes if isinstance(step.minutes, (int, float)) else step.minutes[op.machine]
        if is_pour:
            minutes = self.casting_minutes(op, minutes, start, end)
        if not abs(end - start - minutes) <= TOLERANCE:
            self.fail(
                f"{op.charge} on {op.machine} is given {figure(end - start)} min, but takes {figure(minutes)} min", op
            )

    def casting_minutes(self, op: Operation, standard: float, start: float, end: float) -> float:
        """A time counts if it is over, or if it is declared and within the caster's range."""
        stage, elapsed = self.plan.stages[-1], -1 if op.state == "planned" or self.now is None else self.now - start
        if 0 < end - start <= elapsed + TOLERANCE:
            return end - start
        minutes = standard + self.conceded.get(("casting", op.charge, op.step), 0)
        longest = max(standard * (1 + stage.slower), elapsed + LAST_MINUTE) + OVERRUN * op.is_reported
        return minutes if standard * (1 - stage.faster) - TOLERANCE <= minutes <= longest + TOLERANCE else standard

    def start(self, op: Operation, start: float) -> None:
        if op.state != "planned":
            if self.now is None or start > self.now + TOLERANCE:
                self.fail(f"{op.charge} on {op.machine} is marked {op.state}, but has not started", op)
            return
        for limit, name in ((self.earliest, "the earliest start"), (self.now, "the time of the replan")):
            if limit is not None and start < limit - TOLERANCE:
                when = f"{self.clock.show(start)}, before {name}, {self.clock.show(limit)}"
                self.fail(f"{op.charge} starts on {op.machine} at {when}", op)

    def gap(self, visit: Visit, wait: float, following: Operation) -> None:
        op, buffer = visit.operation, visit.buffer
        if wait < -TOLERANCE:
            self.fail(
                f"{op.charge} starts on {following.machine} {figure(-wait)} min before it can arrive from {op.machine}",
                op,
                following,
            )
        elif wait < buffer - TOLERANCE:
            self.fail(
                f"{op.charge} waits {figure(wait)} min after {op.machine}, but needs a buffer of "
                f"{figure(buffer)} min in case {op.stage} is slow",
                op,
                following,
            )
        over = self.conceded.get(("wait", op.charge, op.step), 0)
        if visit.max_wait is not None and wait + buffer > visit.max_wait + over + TOLERANCE:
            fast = f" ({figure(wait + buffer)} min if {op.stage} is fast)" if buffer else ""
            self.fail(
                f"{op.charge} waits {figure(wait)} min after {op.machine}{fast}, "
                f"over the limit of {figure(visit.max_wait)} min",
                op,
                following,
            )

    def casting(self, cast: Cast, pours: list[Visit]) -> None:
        if cast.caster is None or cast.start is None:
            self.fail(f"cast {cast.name} has no caster or no start, in the plan or in the schedule's delays")
            return
        due, setup, first = self.clock.minutes(cast.start), setup_before(self.plan, cast), 0
        for index, pour in enumerate(pours):
            op = pour.operation
            if op.machine != cast.caster:
                self.fail(f"{op.charge} is cast on {op.machine}, but cast {cast.name} is on {cast.caster}", op)
            if index:
                due = max(due, caster_free(self.found, pours[index - 1], pour))
            gap, place = pour.start - due if index else 0, (op.charge, op.step)
            if gap > TOLERANCE and (op.state != "planned" or ("break", *place) in self.conceded):
                # What follows a break is a run of its own, which needs its setup like any other.
                self.run_of(cast, pours[first:index], due, setup)
                first, due, setup = index, pour.start, setup_after_break(self.plan, cast)
            elif 0 < gap <= LADLE_CHANGE + TOLERANCE and ("gap", *place) in self.conceded:
                due = pour.start
            if op.state == "planned" and abs(pour.start - due) > TOLERANCE:
                self.fail(
                    f"{op.charge} is cast at {self.clock.show(pour.start)}, "
                    f"but cast {cast.name} needs it at {self.clock.show(due)}",
                    op,
                )
            due = due + (pour.end - pour.start) if op.state == "planned" else pour.end
        self.run_of(cast, pours[first:], due, setup)

    def run_of(self, cast: Cast, pours: list[Visit], end: float, setup: float) -> None:
        op = pours[0].operation
        span = _Span(pours[0].start, end, f"cast {cast.name}", op.state != "planned", (op.charge, op.step), setup)
        self.occupy(str(cast.caster), span)
        if span.past and (rest := [pour for pour in pours if pour.operation.state == "planned"]):
            self.still_to_run[str(cast.caster)].append(span._replace(start=rest[0].start))
            self.rests.append((str(cast.caster), span._replace(start=rest[0].start)))

    def occupy(self, machine: str, span: _Span) -> None:
        self.busy[machine].append(span)
        if not span.past:
            self.still_to_run[machine].append(span)

    def passages(self) -> None:
        limits = passage_limits(self.plan)
        for first, casting in heats_of(self.found.visits) if limits else ():
            op, takes = casting.operation, casting.start - first.end
            limit = limits.get(op.charge, math.inf)
            if (
                op.state == "planned"
                and takes > limit + self.conceded.get(("passage", op.charge, op.step), 0) + TOLERANCE
            ):
                cause = f"{op.charge} takes {figure(takes)} min from tap to cast, over the limit of {figure(limit)} min"
                self.fail(cause, first.operation, op)

    def fleet(self) -> None:
        """A heat that declares a wait for its ladle takes it so much later."""
        if not (ladles := self.plan.ladles) or ladles.count is None:
            return
        heats = heats_of(self.found.visits)
        takes = [h.held(ladles)[0] + self.conceded.get(("ladle", h.first.operation.charge, 1), 0) for h in heats]
        taken, freed = sorted(takes), sorted(heat.held(ladles)[1] for heat in heats)
        for minute, op in sorted(zip(takes, (heat.first.operation for heat in heats), strict=True), key=lambda p: p[0]):
            if minute > self.starts[1] and (held := held_at(taken, freed, minute)) > ladles.count:
                when = self.clock.show(minute)
                self.fail(f"{op.charge} finds no ladle at {when}: {held} would be held, of {ladles.count}", op)

    def clashes(self) -> None:
        for machine, spans in self.busy.items():
            spans.sort()
            holder = spans[0]
            for span in spans[1:]:
                setup = span.setup
                if span.start < holder.end + setup - TOLERANCE and not (span.past and holder.past):
                    until = f"{self.clock.show(holder.end + setup)}, {'setup' if setup else 'buffer'} included"
                    self.fail(
                        f"{machine}: {span.name} starts at {self.clock.show(span.start)}, "
                        f"but {holder.name} holds it until {until}",
                        span,
                        holder,
                    )
                if span.end > holder.end:
                    holder = span
        for caster, rest in self.rests:
            for span in (span for span in self.busy[caster] if span.past and span.name != rest.name):
                if rest.start < span.end - TOLERANCE:
                    until = self.clock.show(span.end)
                    self.fail(f"{caster}: {rest.name} goes on, but {span.name} holds it until {until}", rest, span)

    def assumptions(self) -> None:
        """A step that is only taken to have started cannot have shared its machine with one that was reported."""
        assumed, reported = defaultdict(list), defaultdict(list)
        for op, start, end, _, _, _, _, _ in self.found.visits:
            if op.assumed and end - start > 2 * LOGGED:
                span = _span((start + LOGGED, end - LOGGED, op.charge, True, (op.charge, op.step), 0))
                assumed[op.machine].append(span)
            elif op.state == "done":
                reported[op.machine].append((start, end))
        for machine, spans in assumed.items():
            for span, (start, _) in self.overlaps(sorted(spans), sorted(reported[machine])):
                cause = f"is taken to have run while the step reported from {self.clock.show(start)} was on it"
                self.fail(f"{machine}: {span.name} {cause}", span)

    def pins(self) -> None:
        """Once a step has started, its pin is no longer judged."""
        for pin in self.found.schedule.pins:
            own = [op for op in self.placed.values() if op.charge == pin.charge and pin.step in (op.step, op.stage)]
            if len(own) != 1:
                self.fail(f"a pin does not fit {pin.charge}, step {pin.step}")
            elif (op := own[0]).state == "planned":
                if pin.machine not in (None, op.machine):
                    self.fail(f"{op.charge} {op.stage} is on {op.machine}, but is pinned to {pin.machine}", op)
                if (
                    pin.start is not None
                    and abs(self.clock.minutes(pin.start) - self.clock.minutes(op.start)) > TOLERANCE
                ):
                    self.fail(
                        f"{op.charge} {op.stage} starts at {show(op.start)}, but is pinned to {show(pin.start)}", op
                    )

    def moves(self, original: Plan) -> None:
        """Where the casts were free to move, each is within its window and on one of its casters."""
        schedule = self.found.schedule
        moves = {cast.name: move for cast, move in standing_moves(original, schedule)}
        if schedule.window is None and not moves:
            return
        for cast in original.casts:
            # A replan answers to the plant. It is held only to the moves that it has taken over.
            if not (move := moves.get(cast.name)) and (schedule.now is not None or schedule.delays):
                continue
            caster, start = (move.caster, move.start) if move else (cast.caster, cast.start)
            first = self.placed.get((cast.charges[0].name, len(cast.charges[0].route)))
            culprits, window = [first] if first else [], schedule.window or 0
            if caster is not None and caster not in (able := allowed_casters(original, cast)):
                self.fail(f"cast {cast.name} is on {caster}, but may only use {listed(able)}", *culprits)
            earliest, latest = window_of(cast, self.clock, window)
            minute = earliest if start is None else self.clock.minutes(start)
            if not earliest - TOLERANCE <= minute <= latest + TOLERANCE:
                side, limit = ("before its earliest", earliest) if minute < earliest else ("after its latest", latest)
                when = f"{self.clock.show(minute)}, {side} start, {self.clock.show(limit)}"
                self.fail(f"cast {cast.name} starts at {when}", *culprits)

    def downtime(self) -> None:
        stops = defaultdict(list)
        for stop in self.plan.downtime:
            stops[stop.machine].append((self.clock.minutes(stop.start), self.clock.minutes(stop.end)))
        for machine, downs in stops.items():
            for span, (start, end) in self.overlaps(sorted(self.still_to_run[machine]), sorted(downs)):
                self.fail(
                    f"{machine}: {span.name} runs into the downtime "
                    f"from {self.clock.show(start)} to {self.clock.show(end)}",
                    span,
                )

    def overlaps(
        self, spans: list[_Span], downs: list[tuple[float, float]]
    ) -> Iterator[tuple[_Span, tuple[float, float]]]:
        """Each span with the first downtime it meets. Both lists are sorted by start."""
        index = 0
        for span in spans:
            while index < len(downs) and downs[index][1] <= span.start + TOLERANCE:
                index += 1
            if index < len(downs) and downs[index][0] < span.end - TOLERANCE:
                yield span, downs[index]

    def cast_order(self, original: Plan) -> None:
        """Delays keep the order in which the plan has the casts of each caster."""
        planned = defaultdict(list)
        running = {
            op.cast for op in self.placed.values() if op.state != "planned" and op.stage == self.plan.stages[-1].name
        }
        starts = {cast.name: cast.start for cast in self.plan.casts if cast.name not in running}
        for old in original.casts:
            if old.caster is not None and old.start is not None and (start := starts.get(old.name)) is not None:
                planned[old.caster].append((self.clock.minutes(old.start), self.clock.minutes(start), old.name))
        for caster, casts in planned.items():
            for (_, first, name), (_, second, other) in pairwise(sorted(casts)):
                if second < first:
                    self.fail(f"{caster}: cast {other} now comes before cast {name}, against the plan's order")
