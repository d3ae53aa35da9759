"""The checker's rules, one method each. They work in plain minutes, and share nothing with the solvers."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE, Audit, Visit
from sccs_fast.model.castings import LADLE_CHANGE, LAST_MINUTE
from sccs_fast.model.clock import figure, show
from sccs_fast.model.concessions import LOGGED, caster_free
from sccs_fast.model.errors import listed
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


class Checker:
    """After a replan, a rule between two steps that have both started is history and is not judged."""

    def __init__(self, found: Audit, gamma: float, ratio: float) -> None:
        self.found, self.gamma, self.ratio = found, gamma, ratio
        self.plan = found.plan
        self.clock = clock_of(self.plan)
        self.stages = {stage.name: stage for stage in self.plan.stages}
        self.transport = transport_of(self.plan)
        self.placed: dict[tuple[str, int], Operation] = {}
        self.conceded = {(c.kind, c.charge, c.step): c.minutes for c in found.schedule.concessions}
        self.busy: dict[str, list[_Span]] = defaultdict(list)
        self.still_to_run: dict[str, list[_Span]] = defaultdict(list)
        self.rests: list[tuple[str, _Span]] = []
        """What the running casts still have to pour, each with its caster."""
        now, earliest = found.schedule.now, self.plan.earliest_start
        self.now = None if now is None else self.clock.minutes(now)
        default = None if self.clock.origin else 0
        self.earliest = default if earliest is None else self.clock.minutes(earliest)

    def fail(self, cause: str, *culprits: Operation | _Span) -> None:
        self.found.broken.append(cause)
        self.found.blamed.update(
            each.place if isinstance(each, _Span) else (each.charge, each.step) for each in culprits
        )

    def run(self, original: Plan) -> None:
        complete = self.match_steps()
        waiting = protection = 0.0
        for cast in self.plan.casts:
            pours = []
            for charge in cast.charges:
                if charge.name in complete:
                    visits = self.route(charge)
                    self.found.visits += visits
                    pours.append(visits[-1])
                    waiting += sum(visit.wait or 0 for visit in visits)
                    ranked = enumerate(sorted((visit.deviation for visit in visits), reverse=True))
                    protection += sum(size * max(0, min(1, self.gamma - rank)) for rank, size in ranked)
            if len(pours) == len(cast.charges):
                self.casting(cast, pours)
        self.clashes()
        self.downtime()
        self.cast_order(with_moves(original, self.found.schedule))
        self.moves(original)
        self.assumptions()
        self.pins()
        if len(complete) == len(self.plan.charges):
            self.found.waiting, self.found.objective = (round(waiting, 8) + 0.0, round(waiting + protection, 8) + 0.0)

    def match_steps(self) -> set[str]:
        """Index the operations. Return the charges whose every step is on a machine that can run it."""
        routes = {charge.name: charge.route for charge in self.plan.charges}
        for op in self.found.schedule.operations:
            if not 1 <= op.step <= len(routes.get(op.charge, ())):
                self.fail(f"{op.charge}, step {op.step} ({op.stage}) is not in the plan")
            elif (op.charge, op.step) in self.placed:
                self.fail(f"{op.charge}, step {op.step} ({op.stage}) is scheduled twice", op)
            else:
                self.placed[op.charge, op.step] = op
        for kind, name, number in self.conceded:
            last = number == len(routes.get(name, ()))
            if (name, number) not in self.placed or last == (kind in ("buffer", "wait")):
                self.fail(f"a concession of kind {kind} does not fit {name}, step {number}")
        complete = set(routes)
        for cast in self.plan.casts:
            for charge in cast.charges:
                for number, step in enumerate(charge.route, 1):
                    if cause := self.mismatch(cast, step, self.placed.get((charge.name, number))):
                        self.fail(f"{charge.name}, step {number} ({step.stage}) {cause}")
                        complete.discard(charge.name)
        return complete

    def mismatch(self, cast: Cast, step: Step, op: Operation | None) -> str | None:
        if op is None:
            return "is missing"
        able = self.stages[step.stage].machines if isinstance(step.minutes, (int, float)) else step.minutes
        if op.machine not in able:
            return f"is on {op.machine}, but can only run on {listed(able)}"
        if (op.cast, op.stage) != (cast.name, step.stage):
            return f"belongs to cast {cast.name}, but is listed as {op.stage} in cast {op.cast}"
        return None

    def route(self, charge: Charge) -> list[Visit]:
        ops = [self.placed[charge.name, number + 1] for number in range(len(charge.route))]
        visits = []
        for step, op, following in zip(charge.route, ops, [*ops[1:], None], strict=True):
            start, end = self.clock.minutes(op.start), self.clock.minutes(op.end)
            minutes = step.minutes if isinstance(step.minutes, (int, float)) else step.minutes[op.machine]
            if following is None:
                minutes = self.casting_minutes(op, minutes, start, end)
            # The end of a step that has started is a report or an estimate, and may be any time after its start.
            is_free = op.state != "planned" and end > start and (following or op.state == "done")
            if not (is_free or abs(end - start - minutes) <= TOLERANCE):
                self.fail(
                    f"{op.charge} on {op.machine} is given {figure(end - start)} min, but takes {figure(minutes)} min",
                    op,
                )
            self.start(op, start)
            if following is None:
                visits.append(Visit(op, start, end, 0, 0, 0, None, None))
                break
            deviation = self.deviation(step, minutes)
            transport = self.transport(op.machine, following.machine)
            wait = self.clock.minutes(following.start) - end - transport
            limit = self.stages[step.stage].max_wait if step.max_wait is None else step.max_wait
            spent = self.conceded.get(("buffer", op.charge, op.step), 0)
            spent += max(0, end - start - minutes) if is_free else 0  # A step that runs long uses its buffer up.
            buffer = max(0, min(self.gamma, 1) * deviation - spent)
            visit = Visit(op, start, end, deviation, buffer, transport, wait, limit)
            if op.state == "planned" or following.state == "planned":
                self.gap(visit, wait, following)
            elif wait < 0:  # The ladle was moved faster than usual.
                visit = visit._replace(transport=max(0, transport + wait), wait=0)
            self.occupy(
                op.machine, _Span(start, end + visit.buffer, op.charge, op.state != "planned", (op.charge, op.step))
            )
            visits.append(visit)
        return visits

    def casting_minutes(self, op: Operation, standard: float, start: float, end: float) -> float:
        """A time counts if it is over, or if it is declared and within the caster's range."""
        stage, elapsed = self.plan.stages[-1], -1 if op.state == "planned" or self.now is None else self.now - start
        if 0 < end - start <= elapsed + TOLERANCE:
            return end - start
        minutes = standard + self.conceded.get(("casting", op.charge, op.step), 0)
        longest = max(standard * (1 + stage.slower), elapsed + LAST_MINUTE)
        return minutes if standard * (1 - stage.faster) - TOLERANCE <= minutes <= longest + TOLERANCE else standard

    def deviation(self, step: Step, minutes: float) -> float:
        if step.deviation is not None:
            return step.deviation
        stage = self.stages[step.stage]
        uncertain = stage is not self.plan.stages[0] if stage.uncertain is None else stage.uncertain
        return self.ratio * minutes if uncertain else 0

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
        for op, start, end, *_ in self.found.visits:
            if op.assumed and end - start > 2 * LOGGED:
                assumed[op.machine].append(_Span(start + LOGGED, end - LOGGED, op.charge, True, (op.charge, op.step)))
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
