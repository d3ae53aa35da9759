"""One attempt at a new schedule, for one reading of the reports."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Placement, Problem, clipped
from sccs_fast.engine.reschedule import Rescheduled, Terms, reschedule
from sccs_fast.engine.resolution import origin_unit, step_ticks
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.amend import with_times
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import OVERRUN, closed_casts
from sccs_fast.model.check import Inspection
from sccs_fast.model.concessions import measured
from sccs_fast.model.ladles import has_ladle_rules
from sccs_fast.model.plan import unchecked
from sccs_fast.model.schedule import Concession, Delay, Kind, Operation, Pin, Schedule
from sccs_fast.planning.replanning import ladle_turns, terms
from sccs_fast.planning.replanning.holds import Holds
from sccs_fast.planning.replanning.ladle_turns import LadleTurns
from sccs_fast.planning.replanning.policy import REMEDY_FOR, Policy
from sccs_fast.planning.replanning.restoring import restored
from sccs_fast.planning.replanning.state import ShopState
from sccs_fast.planning.replanning.turns import passed_heats, turns_conceded

_HORIZON = 300 * MINUTE
"""When the news are only of steps that have started, other orders are tried for the heats that begin within this."""


class Attempt:
    """Its `schedule` declares all that it concedes, and its `inspection` has yet to be judged.

    `pins` are added to those that stand, the core may use the `remedies`, and `share` scales the work that it may do.
    The heats that are `drawn_out` may be cast a little longer than their casters' range allows.
    """

    def __init__(
        self,
        state: ShopState,
        policy: Policy,
        pins: Sequence[Pin],
        effort: Effort,
        *,
        remedies: Collection[Kind],
        share: float = 1,
        drawn_out: Collection[str] = (),
    ) -> None:
        self.drawn_out = drawn_out
        self.state, self.policy, self.effort, self.remedies = state, policy, effort, remedies
        self.records, self.settings, situation = state.records, effort.settings, state.situation
        self.holds, operations = Holds(state, pins, policy.freeze), state.operations
        # The search for a safer schedule takes its scenarios from the audit, which has every cast.
        restores = self.settings.risk is not None and situation.has_news_ahead
        self.closed = set() if restores else closed_casts(operations, self.records.clock, self.records.now)
        """The casts that the problem leaves out, so that its size does not grow with the past."""
        self.open = [op for op in operations if op.cast not in self.closed]
        numbers = {n: at for at, n in enumerate(n for n, c in enumerate(state.casts) if c.name not in self.closed)}
        queues = [[numbers[number] for number in queue if number in numbers] for queue in state.queues]
        self.casts = [state.casts[number] for number in numbers]
        self.schedule = Schedule(
            operations,
            gamma=self.settings.gamma,
            deviation=self.settings.deviation,
            now=situation.now,
            downtime=situation.downtime,
            risk=self.settings.risk,
            rerouted=list(state.departures.rerouted),
            displaced=list(state.departures.displaced),
            kept=list(situation.known.kept),
            unplanned=state.unplanned,
            still_down=list(situation.still_down),
            moves=situation.moves,
            window=situation.last.window if situation.moves else None,
            _sources=situation.last._sources,
        )
        casting = self.records.casting.name
        self.steps = [record for record in state.in_order if record.status == "planned" and record.stage != casting]
        """The records of the steps that are left to place, in the problem's order."""
        self.leads = {} if self.settings.risk is None else terms.leads_of(self.records)
        self.bare, buffered = self.compiled()
        old = self.published()
        buffered = replace(buffered, anchor=(old, round(policy.move_cost * MINUTE)))
        asked, part = self.terms(), effort.part(share, time=0.7)
        problem, placement = reschedule(self.bare, buffered, queues, self.first(old, asked), part, asked)
        self.inspection = self.inspected(problem, placement)
        if has_rules := has_ladle_rules(state.plan):
            problem, placement = self.with_ladles(buffered, queues, asked, Rescheduled(problem, placement))
        if restores and not (self.passed or interrupted()):
            strict = LadleTurns(self.inspection.found, problem).no_worse() if has_rules else problem
            safer = restored(strict, self.inspection.found, placement, asked, effort)
            if safer != placement:
                changed = (
                    record for record, a, b in zip(self.steps, safer.starts, placement.starts, strict=True) if a != b
                )
                self.leads = {record: self.leads[record] for record in self.leads.keys() - set(changed)}
                self.inspection = self.inspected(problem, safer)
        turns = turns_conceded(state, self.inspection.found.schedule.operations, self.passed)
        pins, self.lifted = self.holds.judged(self.inspection.found.schedule.operations)
        self.schedule = self.inspection.declare([*measured(self.inspection.found), *self.postponements, *turns], pins)

    def with_ladles(self, buffered: Problem, queues: list[list[int]], asked: Terms, first: Rescheduled) -> Rescheduled:
        """The best of some further passes, if the first schedule breaks a ladle rule."""
        bare, effort, last = self.bare, self.effort.part(1, time=0.3), first
        best = ladle_turns.losses(measured(self.inspection.found)), first
        step = step_ticks(self.settings.resolution or 1)
        for number in range(ladle_turns.PASSES):
            conceded = (c for c in measured(self.inspection.found) if c.kind in REMEDY_FOR)
            # A heat that has begun cannot tap later, so it is no reason for another pass.
            if interrupted() or all(self.records.routes[c.charge][0].status != "planned" for c in conceded):
                break
            turns = LadleTurns(self.inspection.found, last.problem)
            delays = turns.delays(step, is_hopeful=not number)
            bare, buffered = (turns.restricted(own, delays) for own in (bare, buffered))
            last = reschedule(bare, buffered, queues, self.first(last.placement, asked), effort, asked)
            self.inspection = self.inspected(*last)
            best = min(best, (ladle_turns.losses(measured(self.inspection.found)), last), key=lambda pair: pair[0])
        if best[1] is not last:
            self.inspection = self.inspected(*best[1])
        return best[1]

    def compiled(self) -> tuple[Problem, Problem]:
        """The problem without its buffers, and with them."""
        settings, now = self.settings, self.state.situation.now
        started = [op for op in self.open if op.state != "planned"]
        draft = with_times(
            unchecked(self.state.plan, casts=tuple(self.casts)), replace(self.schedule, operations=started)
        )
        buffered = compile_plan(
            draft, settings.gamma, settings.deviation, now, started, origin_unit(settings.resolution)
        )
        buffered = self.without_barred(buffered)
        if not settings.gamma or "buffer" not in self.remedies:
            return buffered, buffered
        bare = compile_plan(draft, 0, settings.deviation, now, started, origin_unit(settings.resolution))
        return self.without_barred(bare), buffered

    def without_barred(self, problem: Problem) -> Problem:
        """A step keeps a barred machine only if it has no other, or is pinned there."""
        if not (pairs := self.state.situation.known.told.barred_machines):
            return problem
        barred = {(self.records.find(key), machine) for key, machine in pairs}
        barred -= {(record, pin.machine) for record, pin in self.holds.pins.items()}
        steps = (
            [choice for choice in choices if (record, problem.machines[choice.machine]) not in barred] or choices
            for record, choices in zip(self.steps, problem.steps, strict=True)
        )
        return replace(problem, jobs=[job._replace(steps=[next(steps) for _ in job.steps]) for job in problem.jobs])

    def terms(self) -> Terms:
        bare, records, policy, pins = self.bare, self.records, self.policy, self.holds.pins
        pours, situation = [records.routes[charge.name][-1] for charge in bare.plan.charges], self.state.situation
        spreads = terms.step_spreads(bare, self.steps)
        scale, aims, uncertainty = terms.route_spread(situation.departed, records, bare.deviation), {}, None
        if policy.slows_ahead:
            aims, price = (
                terms.casting_aims(bare, self.casts),
                terms.slowing_price(scale, self.settings.risk, policy.live_risk),
            )
            postpones = "postponement" in policy.remedies
            uncertainty = terms.uncertainty_of(bare, self.state, self.steps, price, postpones=postpones)
        elif policy.never_refuses:
            aims = terms.published_castings(bare, records, pours)
        pinned = ((job, pins[record].start) for job, record in enumerate(pours) if record in pins)
        now = bare.ticks(situation.now)
        has_news = situation.has_news_ahead or not set(pins.values()) <= set(situation.last.pins)
        known, origin = situation.known, bare.origin_on(records.clock)
        told = {records.find(key): machine for key, machine in known.told.machines.items() if machine in bare.machines}
        told |= {
            record: kept for record in self.steps if (kept := self.state.unkept.get((record.charge, record.stage)))
        }

        def jobs_of(heats: Collection[str]) -> set[int]:
            return {job for job, pour in enumerate(pours) if pour.charge in heats} if heats else set()

        return Terms(
            now=now,
            horizon=now + _HORIZON if policy.pace != "standard" and policy.move_cost and not has_news else NO_LIMIT,
            remedies=self.remedies,
            pace=policy.pace,
            break_price=terms.order_price(scale, self.settings.risk),
            requests=[
                terms.request_of(
                    bare, records, record, self.leads.get(record), spread, pins.get(record), told.get(record)
                )
                for record, spread in zip(self.steps, spreads, strict=True)
            ],
            aims=aims,
            pins={job: bare.ticks(start) for job, start in pinned if start is not None},
            old={job: clipped(round((p.slot.start - origin) * MINUTE)) for job, p in enumerate(pours) if p.slot},
            products=terms.products_of(bare, known) if "swap" in self.remedies else {},
            unhurried=jobs_of({*known.unhurried, *known.told.barred_from("casting")}),
            unslowed=jobs_of(known.told.barred_from("casting")),
            no_gap=jobs_of(known.told.barred_from("gap")),
            slowest=jobs_of(known.told.slowest),
            overrun=dict.fromkeys(jobs_of(self.drawn_out), OVERRUN * MINUTE),
            held_until=terms.castings_held(bare, records),
            uncertainty=uncertainty,
        )

    def published(self) -> Placement:
        """The steps' machines and starts in the baseline. A step that may not use its machine gets another."""
        index = {machine: at for at, machine in enumerate(self.bare.machines)}
        machines = [
            own if (own := index[record.machine]) in [choice.machine for choice in choices] else choices[0].machine
            for record, choices in zip(self.steps, self.bare.steps, strict=True)
        ]
        origin = self.bare.origin_on(self.records.clock)
        return Placement(machines, [clipped(round((record.start - origin) * MINUTE)) for record in self.steps])

    def first(self, old: Placement, asked: Terms) -> Placement:
        """The old machines and orders, with each pinned step where its pin has it."""
        first = Placement(list(old.machines), list(old.starts))
        for index, request in enumerate(asked.requests or ()):
            if request.pinned_machine is not None:
                first.machines[index] = request.pinned_machine
            if request.pinned_start is not None:
                first.starts[index] = request.pinned_start
        # The core reads the machines' orders off the starts, which must therefore rise along each route.
        for index in range(1, len(self.steps)):
            if self.steps[index].charge == self.steps[index - 1].charge:
                first.starts[index] = max(first.starts[index], first.starts[index - 1] + 1)
        return first

    def inspected(self, problem: Problem, placement: Placement) -> Inspection:
        placed = iter(problem.operations(placement, self.open))
        operations = [op if op.cast in self.closed else next(placed) for op in self.state.operations]
        self.keep_leads(operations)
        self.expect_ends(operations)
        delays, self.postponements = self.delays(operations)
        self.passed = passed_heats(self.state, operations) if "swap" in self.remedies else set[str]()
        displaced = list(self.passed.union(self.schedule.displaced))
        schedule = replace(self.schedule, operations=operations, delays=delays, displaced=displaced)
        return Inspection(self.state.situation.given, schedule, schedule.gamma, schedule.deviation)

    def keep_leads(self, operations: list[Operation]) -> None:
        """A step whose lead no longer shows in its start carries it, so that the next replan can restore it."""
        minutes, casting, pour = self.records.clock.minutes, self.records.casting.name, 0.0
        for at in range(len(operations) - 1, -1, -1):
            if (op := operations[at]).state != "planned":
                continue
            if op.stage == casting:
                pour = minutes(op.start)
            lead = self.leads.get(self.state.in_order[at])
            lead = None if lead is None or abs(pour - minutes(op.start) - lead) <= 100 * TOLERANCE else round(lead, 6)
            if lead != op.lead:
                times = op.start, op.end
                operations[at] = Operation(op.charge, op.cast, op.step, op.stage, op.machine, *times, lead=lead)

    def expect_ends(self, operations: list[Operation]) -> None:
        """A running step that was given a hopeful end gets back as much of its expected one as the schedule allows."""
        records, minutes = self.records, self.records.clock.minutes
        for record, expected in self.state.expected_ends.items():
            route = records.routes.get(record.charge, [])
            if expected <= record.end or record not in route:
                continue
            at = next(at for at, op in enumerate(operations) if op.charge == record.charge) + route.index(record)
            following = operations[at + 1]
            limits = [minutes(following.start) - records.transport(record.machine, following.machine)]
            limits += (
                start
                for op in operations
                if op.machine == record.machine and (start := minutes(op.start)) > record.start
            )
            if (end := min(expected, *limits)) > record.end:
                operations[at] = replace(operations[at], end=records.clock.time(end))

    def delays(self, operations: Sequence[Operation]) -> tuple[list[Delay], list[Concession]]:
        """Delays count from the first plan, so that every later schedule still checks against it."""
        situation, minutes, delays, postponements = self.state.situation, self.records.clock.minutes, [], []
        pours = {op.charge: op for op in operations if op.stage == self.records.casting.name}
        own, starts = {c.name for c in situation.given.casts}, situation.starts.planned
        for given, base in zip(self.state.plan.casts, self.state.casts, strict=True):
            if given.name not in own:
                continue
            first, earlier = pours[given.charges[0].name], situation.starts.delays.get(given.name)
            if first.state == "planned" and "swap" in self.remedies:
                first = min((pours[charge.name] for charge in given.charges), key=lambda op: op.start)
            planned = None if given.start is None else minutes(given.start)
            if earlier and given.start == starts.get(given.name):  # Its first charges may have left it since.
                planned = None if earlier.minutes is None else minutes(earlier.start) - earlier.minutes
            late = None if planned is None else round(minutes(first.start) - planned, 8)
            if first.state != "planned" and (earlier or given.caster):
                delays += [earlier] if earlier else []
                if more := earlier and situation.starts.postponed.get(given.name):
                    postponements.append(Concession("postponement", first.charge, first.step, more))
                continue
            if late is None or late > TOLERANCE or given.caster is None:
                delays.append(Delay(given.name, first.machine, first.start, late and max(0, late)))
            more = round(minutes(first.start) - minutes(base.start or 0), 8)
            if more > TOLERANCE and (given.start is not None or earlier):
                postponements.append(Concession("postponement", first.charge, first.step, more))
        return delays, postponements
