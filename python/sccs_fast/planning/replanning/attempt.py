"""One attempt at a new schedule, for one reading of the reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Placement, Problem
from sccs_fast.engine.reschedule import Pace, Terms, reschedule
from sccs_fast.engine.resolution import origin_unit
from sccs_fast.engine.solvers.task import Effort
from sccs_fast.model.amend import with_times
from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.check import review
from sccs_fast.model.concessions import measured
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import unchecked
from sccs_fast.model.schedule import Concession, Delay, Operation, Pin, Schedule
from sccs_fast.planning.replanning import terms
from sccs_fast.planning.replanning.holds import Holds
from sccs_fast.planning.replanning.present import Present
from sccs_fast.planning.replanning.restoring import restored

_HORIZON = 300 * MINUTE
"""When the news are only of steps that have started, other orders are tried for the heats that begin within this."""


@dataclass(frozen=True)
class Options:
    """What the caller of a replan has chosen, beyond the settings."""

    move_cost: float
    freeze: float
    pins: Sequence[Pin]
    rescue: bool
    live: bool


class Attempt:
    """Its `schedule` declares all that it concedes, and `found` is the audit of it before it did.

    `share` scales the work that it may do.
    """

    def __init__(
        self,
        present: Present,
        options: Options,
        downtime: Sequence[Downtime],
        effort: Effort,
        *,
        use_range: bool,
        share: float = 1,
    ) -> None:
        self.present, self.options, self.effort, self.use_range = present, options, effort, use_range
        self.records, self.settings, situation = present.records, effort.settings, present.situation
        self.holds = Holds(present, options.pins, options.freeze)
        self.casts, queues = present.queued(present.plan.casts)
        """The casts as they stand before this replan postpones any."""
        operations = [op for charge in present.plan.charges for op in present.operations[charge.name]]
        self.schedule = Schedule(
            operations,
            gamma=self.settings.gamma,
            deviation=self.settings.deviation,
            now=situation.now,
            downtime=downtime,
            risk=self.settings.risk,
            rerouted=list(present.rerouted),
            displaced=list(present.displaced),
            unplanned=present.unplanned(),
            _sources=situation.old._sources,
        )
        self.steps = [
            r for c in present.plan.charges for r in self.records.routes[c.name][:-1] if r.status == "planned"
        ]
        """The records of the steps that are left to place, in the problem's order."""
        self.leads = {} if self.settings.risk is None else terms.leads_of(self.records, situation.aligned.pours)
        self.bare, buffered = self.compiled()
        old = buffered.placement(operations)
        buffered = replace(buffered, anchor=(old, round(options.move_cost * MINUTE)))
        asked, part = self.terms(), effort.part(share, time=0.7)
        problem, placement = reschedule(self.bare, buffered, queues, self.first(old, asked), part, asked)
        self.found = self.audited(problem, placement)
        if self.settings.risk is not None and situation.has_news_ahead and not interrupted():
            safer = restored(problem, self.found, placement, asked, effort)
            if safer != placement:
                changed = (
                    record for record, a, b in zip(self.steps, safer.starts, placement.starts, strict=True) if a != b
                )
                self.leads = {record: self.leads[record] for record in self.leads.keys() - set(changed)}
                self.found = self.audited(problem, safer)
        pins, self.lifted = self.holds.judged(self.found.schedule.operations)
        self.schedule = replace(
            self.found.schedule, concessions=[*measured(self.found), *self.postponements], pins=pins
        )

    def compiled(self) -> tuple[Problem, Problem]:
        """The problem without its buffers, and with them."""
        settings, now = self.settings, self.present.situation.now
        draft = with_times(unchecked(self.present.plan, casts=tuple(self.casts)), self.schedule)
        started, unit = (
            [op for op in self.schedule.operations if op.state != "planned"],
            origin_unit(settings.resolution),
        )
        bare = compile_plan(draft, 0, settings.deviation, now, started, unit)
        return bare, compile_plan(
            draft, settings.gamma, settings.deviation, now, started, unit
        ) if settings.gamma else bare

    def terms(self) -> Terms:
        bare, records, options, pins = self.bare, self.records, self.options, self.holds.pins
        pours = [records.routes[charge.name][-1] for charge in bare.plan.charges]
        spreads = terms.step_spreads(bare, self.steps)
        scale = terms.route_spread(self.records, bare.deviation)
        pace: Pace = "punctual" if options.live else "steady" if options.rescue else "standard"
        aims, uncertainty = terms.planned_castings(bare, self.casts) if options.live else {}, None
        if options.live:
            price, postpones = (
                terms.slowing_price(scale, self.settings.risk),
                options.rescue or self.settings.allow_delay,
            )
            uncertainty = terms.uncertainty_of(bare, self.present, self.steps, price, postpones=postpones)
        elif options.rescue:
            old = self.present.situation.aligned.pours
            aims = {
                job: round((old[r.charge] - bare.origin) * MINUTE) for job, r in enumerate(pours) if r.charge in old
            }
        pinned = ((job, pins[record].start) for job, record in enumerate(pours) if record in pins)
        now = bare.ticks(self.present.situation.now)
        is_routine = (options.rescue or options.live) and not (self.present.situation.has_news_ahead or options.pins)
        return Terms(
            now=now,
            horizon=now + _HORIZON if is_routine and options.move_cost else NO_LIMIT,
            use_range=self.use_range,
            pace=pace,
            break_price=terms.order_price(scale, self.settings.risk),
            allows_gaps=options.live and options.rescue,
            requests=[
                terms.request_of(
                    bare, records, record, self.leads.get(record), spread, pins.get(record), options.freeze
                )
                for record, spread in zip(self.steps, spreads, strict=True)
            ],
            aims=aims,
            pins={job: bare.ticks(start) for job, start in pinned if start is not None},
            held_until=terms.castings_held(bare, records),
            uncertainty=uncertainty,
        )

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

    def audited(self, problem: Problem, placement: Placement) -> Audit:
        operations = problem.operations(placement)
        self.keep_leads(operations)
        self.expect_ends(operations)
        delays, self.postponements = self.delays(operations)
        return review(self.present.situation.given, replace(self.schedule, operations=operations, delays=delays))

    def keep_leads(self, operations: list[Operation]) -> None:
        """A step whose lead no longer shows in its start carries it, so that the next replan can restore it."""
        minutes, at = self.records.clock.minutes, 0
        for charge in self.present.plan.charges if self.leads else ():
            route = self.records.routes[charge.name]
            for index, record in enumerate(route, at):
                if (lead := self.leads.get(record)) is not None:
                    op, pour = operations[index], operations[at + len(route) - 1]
                    if abs(minutes(pour.start) - minutes(op.start) - lead) > 100 * TOLERANCE:
                        times = op.start, op.end, op.state, op.assumed, round(lead, 6)
                        operations[index] = Operation(op.charge, op.cast, op.step, op.stage, op.machine, *times)
            at += len(route)

    def expect_ends(self, operations: list[Operation]) -> None:
        """A running step that was given a hopeful end gets back as much of its expected one as the schedule allows."""
        records, minutes = self.records, self.records.clock.minutes
        for record, expected in self.present.open_steps.expected.items():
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
        situation, minutes, delays, postponements = self.present.situation, self.records.clock.minutes, [], []
        pours = {op.charge: op for op in operations if op.stage == self.records.casting.name}
        own, starts = {c.name for c in situation.given.casts}, {c.name: c.start for c in situation.departed.casts}
        for given, base in zip(self.present.plan.casts, self.casts, strict=True):
            if given.name not in own:
                continue
            first, earlier = pours[given.charges[0].name], situation.aligned.delays.get(given.name)
            planned = None if given.start is None else minutes(given.start)
            if earlier and given.start == starts.get(given.name):  # Its first charges may have left it since.
                planned = None if earlier.minutes is None else minutes(earlier.start) - earlier.minutes
            late = None if planned is None else round(minutes(first.start) - planned, 8)
            if first.state != "planned" and (earlier or given.caster):
                delays += [earlier] if earlier else []
                if more := earlier and situation.aligned.postponed.get(given.name):
                    postponements.append(Concession("postponement", first.charge, first.step, more))
                continue
            if late is None or late > TOLERANCE or given.caster is None:
                delays.append(Delay(given.name, first.machine, first.start, late and max(0, late)))
            more = round(minutes(first.start) - minutes(base.start or 0), 8)
            if more > TOLERANCE and (given.start is not None or earlier):
                postponements.append(Concession("postponement", first.charge, first.step, more))
        return delays, postponements
