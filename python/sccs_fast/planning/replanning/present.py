"""The shop as it stands now: the old schedule with the reports laid over it, and the plan as the plant has run it."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from sccs_fast.model.clock import Time
from sccs_fast.model.departures import as_run, can_run, rearranged
from sccs_fast.model.errors import counted, listed
from sccs_fast.model.parts import Cast, Charge, Downtime
from sccs_fast.model.plan import Plan, unchecked
from sccs_fast.model.schedule import Operation, Schedule
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.delays import queue_up
from sccs_fast.planning.replanning import routes
from sccs_fast.planning.replanning.assumptions import Assumptions, note_outages
from sccs_fast.planning.replanning.casters import Casters, passed_over_words
from sccs_fast.planning.replanning.contradictions import Reconciler
from sccs_fast.planning.replanning.edits import Aligned
from sccs_fast.planning.replanning.open_steps import OpenSteps
from sccs_fast.planning.replanning.records import Bookings, Record, Records
from sccs_fast.planning.replanning.reports import Reports


@dataclass(frozen=True)
class Situation:
    """What a replan starts from."""

    given: Plan
    departed: Plan
    """The given plan with the old schedule's departures from it."""
    old: Schedule
    aligned: Aligned
    now: Time
    new_stops: Collection[Downtime]
    deviation: float
    rescue: bool
    live: bool

    @property
    def has_news_ahead(self) -> bool:
        """Whether an outage or an edit is new, either of which may lie far ahead."""
        return bool(self.new_stops or self.aligned.edits)


class Present:
    """With `hopeful`, the steps that are running end as soon as they well may."""

    def __init__(self, situation: Situation, actuals: Sequence[Actual], *, hopeful: bool) -> None:
        self.situation, old = situation, situation.old
        self.plan, self.rerouted, self.displaced = situation.departed, set(old.rerouted), set(old.displaced)
        """The plan as the plant has run it, and the charges in which it differs from the given one."""
        self.records = records = self.old_records()
        self.open_steps = OpenSteps(records, situation.deviation)
        Reports(records).apply([*self.now_planned(), *actuals])
        if situation.rescue:
            routes.check_order(records)
        else:
            records.finish()
            self.open_steps.settle(hopeful=hopeful)
            Reconciler(records).run()
        records.finish()
        members = {cast.name: [charge.name for charge in cast.charges] for cast in self.plan.casts}
        if situation.rescue:
            self.forget_old_heats()
            self.open_steps.settle(hopeful=hopeful)
            casts, queues = self.queued(situation.given.casts)
            casters = Casters(records, casts, queues)
            members = casters.run()
        bookings = self.bookings()
        if situation.rescue:
            routes.settle_routes(records, bookings)
        if not situation.live:
            restarts = {concession.charge for concession in old.concessions if concession.kind == "break"}
            pours = ([records.routes[name][-1] for name in names] for names in members.values())
            Assumptions(records, bookings, pours, restarts, situation.new_stops).run()
        note_outages(records, situation.new_stops)
        cast_of = {name: cast for cast, names in members.items() for name in names}
        self.operations = {
            name: [records.operation(record, cast_of[name], number) for number, record in enumerate(route, 1)]
            for name, route in records.routes.items()
        }
        if situation.rescue:
            self.depart(members, casters)
        self.rerouted &= records.routes.keys()
        self.displaced &= records.routes.keys()

    def old_records(self) -> Records:
        """Under a rescue, a step that was taken for missed is silent again, since the reports are judged anew."""
        situation = self.situation
        records = Records(situation.departed, situation.now, rescue=situation.rescue, live=situation.live)
        operations, known = iter(situation.aligned.operations), situation.aligned.old
        for charge in situation.departed.charges:
            pairs = zip(charge.route, operations, strict=False)
            records.routes[charge.name] = [
                records.record(op, step, is_new=(op.charge, op.step) not in known) for step, op in pairs
            ]
        for charge in situation.given.charges if situation.rescue and self.rerouted else ():
            if charge.name in self.rerouted:
                records.routes[charge.name] = _as_planned(records, charge)
        records.unplanned = [
            records.record(op, None) for op in situation.old.unplanned if not self.is_planned(op, records)
        ]
        return records

    def is_planned(self, op: Operation, records: Records) -> bool:
        """Whether a step was of a heat that the plan lacked, and now has."""
        return op.charge in records.routes and records.routes[op.charge][-1].old is None

    def now_planned(self) -> list[Actual]:
        own = (op for op in self.situation.old.unplanned if self.is_planned(op, self.records))
        return [Actual(op.charge, op.stage, op.start, op.end if op.state == "done" else None, op.machine) for op in own]

    def forget_old_heats(self) -> None:
        """A log may reach back to long before the plan."""
        records = self.records
        if not records.unplanned:
            return
        opening = min(route[0].start for route in records.routes.values())
        if earlier := {record for record in records.unplanned if record.status == "done" and record.end < opening}:
            records.notes.append(f"{counted(len(earlier), 'step')} of heats from before the plan were left out")
            records.unplanned = [record for record in records.unplanned if record not in earlier]

    def queued(self, casts: Sequence[Cast]) -> tuple[Sequence[Cast], list[list[int]]]:
        """Casts with the starts and casters that stand in the old schedule, and each caster's order of them."""
        situation, minutes = self.situation, self.records.clock.minutes
        starts, aligned = (
            {c.name: c.start for c in situation.departed.casts},
            {c.name: c for c in situation.aligned.casts},
        )
        own, settled = {cast.name for cast in situation.given.casts}, []
        for cast in casts:
            if cast.name in own and (known := aligned.get(cast.name)):
                start, was = known.start, starts[cast.name]
                if start is not None and was is not None and cast.start not in (None, was):
                    start = self.records.clock.time(minutes(start) + minutes(cast.start or 0) - minutes(was))
                cast = (
                    cast
                    if (cast.caster, cast.start) == (known.caster, start)
                    else replace(cast, caster=known.caster, start=start)
                )
            settled.append(cast)
        draft, queues = queue_up(unchecked(situation.given, casts=tuple(settled)), use_gaps=False)
        return draft.casts, [self.in_order_of_plan(queue, draft.casts) for queue in queues]

    def in_order_of_plan(self, queue: list[int], casts: Sequence[Cast]) -> list[int]:
        """An edit may put a cast between another's planned start and its delayed one. Delays keep the plan's order."""
        minutes, routes = self.records.clock.minutes, self.records.routes
        planned = {c.name: minutes(c.start) for c in self.situation.given.casts if c.caster and c.start is not None}
        waiting = [
            n for n in queue if casts[n].name in planned and routes[casts[n].charges[0].name][-1].status == "planned"
        ]
        places = dict(zip(waiting, sorted(waiting, key=lambda n: planned[casts[n].name]), strict=True))
        return [places.get(number, number) for number in queue]

    def bookings(self) -> Bookings:
        bookings = Bookings()
        for record in (*self.records, *self.records.unplanned):
            if record.status != "planned":
                bookings.add(record.machine, record.start, record.end)
        return bookings

    def depart(self, members: Mapping[str, Sequence[str]], casters: Casters) -> None:
        """Make the plan agree with the records, and list what is new in that as edits."""
        given, records, charges = self.situation.given, self.records, {}
        for charge in given.charges:
            route = records.routes[charge.name]
            pairs = zip(route, charge.route, strict=False)
            if len(route) != len(charge.route) or any(
                r.stage != s.stage or not can_run(s, r.machine) for r, s in pairs
            ):
                self.rerouted.add(charge.name)
            charges[charge.name] = (
                as_run(charge, self.operations[charge.name], records.clock) if charge.name in self.rerouted else charge
            )
        for cast in given.casts:
            ranks = {charge.name: rank for rank, charge in enumerate(cast.charges)}
            self.displaced |= ranks.keys() - _longest_in_order(
                [name for name in members[cast.name] if name in ranks], ranks
            )
        self.plan = rearranged(given, charges, members, casters.added)
        self.list_edits(casters.passed_over)

    def list_edits(self, passed_over: Sequence[Record]) -> None:
        records, edits, departed = self.records, self.records.edits, self.situation.departed
        for cast in departed.casts:
            ranks = {charge.name: rank for rank, charge in enumerate(cast.charges)}
            for charge in cast.charges:
                ops, pour = self.operations[charge.name], records.routes[charge.name][-1]
                was, route = [step.stage for step in charge.route], [op.stage for op in ops]
                if was != route:
                    edits.append(f"{charge.name} goes {' > '.join(route)}, not {' > '.join(was)}")
                for record in records.routes[charge.name]:
                    if (
                        record.report
                        and record.old
                        and record.machine != record.old.machine
                        and record.old.state != "done"
                    ):
                        is_unable = record.step is not None and not can_run(record.step, record.machine)
                        if (record is pour or is_unable) and (record.old.state == "planned" or record.old.assumed):
                            edits.append(f"{charge.name} is on {record.machine}, not {record.old.machine}")
                if ops[-1].cast != cast.name and pour not in passed_over:
                    edits.append(f"{charge.name} has moved from cast {cast.name} to {ops[-1].cast}")
            now = next((each.charges for each in self.plan.casts if each.name == cast.name), ())
            order = [ranks[charge.name] for charge in now if charge.name in ranks]
            if order != sorted(order):
                edits.append(f"cast {cast.name} has its charges in another order")
        if passed_over:
            edits.append(passed_over_words(passed_over))
        known = {op.charge for op in self.situation.old.unplanned}
        new = dict.fromkeys(record.charge for record in records.unplanned if record.charge not in known)
        if strangers := [name for name in new if name not in records.routes]:
            verb = "have" if len(strangers) > 1 else "has"
            edits.append(f"{listed(strangers, 6)} {verb} no place in a cast yet: the plan lacks that heat number")
        edits += (
            f"{name} was cast a second time, and the later casting counts" for name in new if name in records.routes
        )

    def in_plan_order(self) -> Iterator[Record]:
        """The records in the order of a schedule's operations."""
        return (record for charge in self.plan.charges for record in self.records.routes[charge.name])

    def unplanned(self) -> list[Operation]:
        own = sorted(self.records.unplanned, key=lambda record: (record.start, record.charge))
        return [self.records.operation(record, "", 1) for record in own]


def _as_planned(records: Records, charge: Charge) -> list[Record]:
    """A heat's records in the order of the plan's route, with any that it lacks. Extra ones go before casting."""
    left, route = list(records.routes[charge.name]), list[Record]()
    for step in charge.route:
        record = next((record for record in left if record.stage == step.stage), None)
        if record is None:
            machine = next(m for m in records.stages[step.stage].machines if can_run(step, m))
            start = (route[-1] if route else left[0]).start
            record = Record(charge.name, step.stage, machine, start, start, step=step)
            record.end += records.standard(record)
        else:
            left.remove(record)
        record.step = step
        route.append(record)
    for record in left:
        record.step = None
    return [*route[:-1], *(record for record in left if record.is_reported), route[-1]]


def _longest_in_order(names: Sequence[str], ranks: Mapping[str, int]) -> set[str]:
    """The most names that are in the order of their ranks: a longest increasing subsequence, by patience sorting."""
    tops: list[str] = []
    before: dict[str, str | None] = {}
    for name in names:
        at = bisect_left(tops, ranks[name], key=ranks.__getitem__)
        before[name], tops[at : at + 1] = tops[at - 1] if at else None, [name]
    found, last = set(), tops[-1] if tops else None
    while last is not None:
        found.add(last)
        last = before[last]
    return found
