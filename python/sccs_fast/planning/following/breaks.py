"""The breaks of a schedule, past and to come, each with the likeliest cause that the facts and the edits show."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sccs_fast.model.audit import Audit, Visit
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.departures import can_run
from sccs_fast.model.parts import Charge, minutes_on
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan, clock_of, stage_of_machine
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.heats import Drop, Return
from sccs_fast.planning.following.edits.steps import StepPin

_BEFORE = 180
"""What happened more minutes before a break is not taken for its cause."""
_SLIGHT = 5


class Break(NamedTuple):
    following: Operation
    """The casting with which the cast starts again."""
    start: float
    minutes: int
    cause: Phrase


def breaks_of(found: Audit, plan: Plan, first_planned: Sequence[Operation], edits: Sequence[Edit]) -> list[Break]:
    """`plan` has the edits in it, but nothing that has happened."""
    routes, charges = defaultdict[str, list[Visit]](list), {charge.name: charge for charge in plan.charges}
    for visit in found.visits:
        routes[visit.operation.charge].append(visit)
    breaks = []
    for each in (each for each in found.schedule.concessions if each.kind == "break"):
        route = routes[each.charge]
        case = _Case(found, plan, route, charges[each.charge], route[-1].start - each.minutes)
        cause = next(case.causes(first_planned, edits))
        breaks.append(Break(route[-1].operation, case.start, round(each.minutes), cause))
    return sorted(breaks, key=lambda each: each.start)


class _Case:
    """A break from the minute `start`, until a heat with a `route` is cast."""

    def __init__(self, found: Audit, plan: Plan, route: Sequence[Visit], charge: Charge, start: float) -> None:
        self.plan, self.route, self.charge, self.start = plan, route, charge, start
        self.clock, self.pour = clock_of(found.plan), route[-1]
        self.stops = [*plan.downtime, *found.schedule.downtime]

    def causes(self, first_planned: Sequence[Operation], edits: Sequence[Edit]) -> Iterator[Phrase]:
        """The likeliest first. The last is always there."""
        op, name = self.pour.operation, self.charge.name
        yield from self.outages({op.machine}, self.start)
        own = {each.charge for each in first_planned if each.cast == op.cast}
        for edit in reversed(edits):
            heat, made = getattr(edit, "charge", None), None if edit.made is None else self.clock.minutes(edit.made)
            is_recent = made is not None and self.start - _BEFORE < made <= self.pour.start
            if (heat == name and not isinstance(edit, StepPin)) or (
                isinstance(edit, Drop | Return) and heat in own and is_recent
            ):
                yield edit.words
        delays = sorted(self.delays(), key=lambda pair: -pair[0])
        stages = {step.stage for step in self.charge.route[:-1]}
        machines = {machine for machine, stage in stage_of_machine(self.plan).items() if stage in stages}
        before = self.route[-2:-1]
        # The restart after a break is a setup later, and a ladle that is still to be made is planned for that.
        if any(visit.end + visit.transport > self.start + LOGGED for visit in before):
            yield from self.outages(machines, min(self.route[0].start, self.start - _BEFORE))
            yield from (words for _, words in delays)
        yield phrase("{charge} is ready in time, so the cause lies at the caster", charge=name)

    def outages(self, machines: set[str], since: float) -> Iterator[Phrase]:
        minutes = self.clock.minutes
        for stop in reversed(self.stops):
            if stop.machine in machines and minutes(stop.start) < self.pour.start and minutes(stop.end) > since:
                began = self.clock.show(round(minutes(stop.start)))
                yield phrase("{machine} is down from {since}", machine=stop.machine, since=began)

    def delays(self) -> Iterator[tuple[float, Phrase]]:
        """The ways in which the heat has lost time, each with its minutes."""
        name, visits, needed = self.charge.name, Counter[str](), 0.0
        for visit, following in zip(self.route, self.route[1:], strict=False):
            op, takes = visit.operation, visit.end - visit.start
            steps = [step for step in self.charge.route if step.stage == op.stage][visits[op.stage] :]
            visits[op.stage] += 1
            if not steps:
                yield takes, phrase("{charge} has an extra treatment on {machine}", charge=name, machine=op.machine)
                continue
            standard = minutes_on(steps[0], op.machine) if can_run(steps[0], op.machine) else takes
            needed += standard + visit.transport
            if (more := round(takes - standard)) >= _SLIGHT:
                words = "{charge} takes {minutes} min longer on {machine}"
                yield more, phrase(words, charge=name, minutes=more, machine=op.machine)
            if following is not self.pour and (wait := round(visit.wait or 0)) >= _SLIGHT:
                words = "{charge} waits {minutes} min for {machine}"
                yield wait, phrase(words, charge=name, minutes=wait, machine=following.operation.machine)
        if (late := round(self.route[0].start + needed - self.start)) > 0:
            words = "{charge} starts on {machine} {minutes} min too late"
            yield late, phrase(words, charge=name, machine=self.route[0].operation.machine, minutes=late)
