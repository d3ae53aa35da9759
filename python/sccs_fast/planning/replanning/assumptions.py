"""Outside a live log: a step with no report started on time, unless the reports show that it cannot have."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import pairwise
from statistics import median

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import LADLE_CHANGE, LAST_MINUTE
from sccs_fast.model.errors import listed
from sccs_fast.model.parts import Downtime
from sccs_fast.planning.replanning.records import Bookings, Record, Records, leeway


class Assumptions:
    """`casts` has each cast's castings in order. `restarts` names the charges before which a break was planned."""

    def __init__(
        self,
        records: Records,
        bookings: Bookings,
        casts: Iterable[list[Record]],
        restarts: Collection[str],
        stops: Iterable[Downtime],
    ) -> None:
        self.records, self.bookings, self.restarts, self.casts = records, bookings, restarts, [c for c in casts if c]
        self.pour_before = {pour: before for pours in self.casts for before, pour in pairwise(pours)}
        self.cast_before: dict[Record, Record] = {}
        """For the first casting of a cast, the last one of the cast that is ahead of it on its caster."""
        queued = sorted(self.casts, key=lambda pours: (pours[0].machine, pours[0].status == "planned", pours[0].start))
        self.cast_before |= ((b[0], a[-1]) for a, b in pairwise(queued) if a[0].machine == b[0].machine)
        self.step_before = {record: before for route in records.routes.values() for before, record in pairwise(route)}
        self.stops = Bookings()
        for stop in stops:
            self.stops.add(stop.machine, records.clock.minutes(stop.start), records.clock.minutes(stop.end))
        gaps = (b.start - a.end for b, a in self.pour_before.items() if a.status == "done" and b.is_reported)
        self.ladle_change = (
            median([gap for gap in gaps if 0 <= gap <= LADLE_CHANGE] or [0]) if records.policy.follows_plant else 0
        )
        """The usual minutes between the reported end of one casting and the reported start of the next."""
        self.seen: set[Record] = set()
        self.held: list[Record] = []

    def run(self) -> None:
        records = self.records
        due = [
            record for record in records if record.status == "planned" and record.slot and record.start < records.now
        ]
        # The next ladle of a cast may be due before its scheduled time, if the one before has ended early.
        due += (
            pour for pour, before in self.pour_before.items() if pour.status == "planned" and before.status != "planned"
        )
        for record in sorted(due, key=lambda record: record.start):
            self.consider(record)
        if self.held:
            names = listed(f"{record.charge} {record.stage}" for record in self.held)
            records.notes.append(
                f"{names} cannot have started as scheduled; without a report, such a step is planned again"
            )

    def consider(self, record: Record) -> None:
        """Settle a step after all that it waits for."""
        waiting = [record]
        while waiting:
            record = waiting[-1]
            earlier = (self.step_before.get(record), self.pour_before.get(record), self.cast_before.get(record))
            if unsettled := [r for r in earlier if r and r.status == "planned" and r not in self.seen]:
                waiting += unsettled
                continue
            if waiting.pop() not in self.seen and record.status == "planned":
                self.seen.add(record)
                self.assume(record)

    def assume(self, record: Record) -> None:
        records, step, pour = self.records, self.step_before.get(record), self.pour_before.get(record)
        start = record.start
        if pour and pour.status != "planned":  # A charge that is cast for longer moves the rest of its cast.
            start = max(self.caster_free(pour, record), start if record.charge in self.restarts else -float("inf"))
            if pour.status == "done" and start == pour.end and start + self.ladle_change < records.now - TOLERANCE:
                start += self.ladle_change
        if record.slot is None or start >= records.now - TOLERANCE:
            return
        if any(before and before.status == "planned" for before in (step, pour, self.cast_before.get(record))):
            found = None
        else:
            found = self.casting(record, start) if record.stage == records.casting.name else self.treatment(record)
        if found is None:
            self.held.append(record)
            if pour and records.policy.follows_plant and record.charge not in self.restarts:
                self.draw_out(pour, records.now + LAST_MINUTE)
        elif found[0] < records.now:
            self.book(record, *found)

    def book(self, record: Record, start: float, machine: str) -> None:
        """Take a step to have started. It ends by the time that its machine is known to be taken again."""
        records, due = self.records, record.start
        if abs(start - record.start) > TOLERANCE:
            record.move(start)
        if machine != record.machine:
            record.machine = machine
            record.end = record.start + records.standard(record)
        held_up = record.start - max(due, self.arrival(record, machine)[0])
        if records.policy.follows_plant and record.stage != records.casting.name and held_up > 0:
            # Only our own idea of the machines has held it up, so it is still taken to end on time.
            record.end = max((record.start + record.end) / 2, record.end - held_up)
        taken = (since for since, _ in self.bookings.within(machine, record.start, record.end) if since > record.start)
        record.end, record.status = min([record.end, *taken]), "assumed"
        self.bookings.add(machine, record.start, record.end)

    def caster_free(self, pour: Record, following: Record) -> float:
        """When a casting has ended, with the heats from outside the plan that leave the following one no room."""
        free, others = pour.end, (other for other in self.records.unplanned if other.machine == pour.machine)
        for other in sorted(others, key=lambda other: other.start):
            if pour.start <= other.start < free + following.end - following.start - TOLERANCE:
                free = max(free, other.end)
        return free

    def arrival(self, record: Record, machine: str) -> tuple[float, float]:
        """When the heat was at a machine, and by how much that may be off."""
        if (step := self.step_before.get(record)) is None:
            return -float("inf"), 0
        return step.end + self.records.transport(step.machine, machine), leeway(step.end)

    def draw_out(self, pour: Record, until: float) -> bool:
        """A casting whose end was not reported waits for the next ladle as long as it can."""
        slowest = pour.start + self.records.standard(pour) * (1 + self.records.casting.slower)
        if pour.status == "done" or self.records.now > slowest < until or self.caster_free(pour, pour) > pour.end:
            return False
        pour.end = max(pour.end, min(until, slowest))
        return True

    def casting(self, record: Record, start: float) -> tuple[float, str] | None:
        """A casting slips only by a ladle change after a reported end, or under a rescue by the caster's range."""
        pour, (arrival, off) = self.pour_before.get(record), self.arrival(record, record.machine)
        follows = pour is not None and record.charge not in self.restarts
        if pour and follows and arrival > start + off:
            is_bridged = pour.status == "done" and arrival <= start + LADLE_CHANGE
            if arrival < self.records.now and (
                is_bridged or (self.records.policy.follows_plant and self.draw_out(pour, arrival))
            ):
                start = arrival
        taken = self.bookings.within(record.machine, start, record.end - record.start + start)
        taken += self.stops.within(record.machine, start, start + 2 * TOLERANCE)
        if ahead := self.cast_before.get(record):
            taken.append((ahead.start, ahead.end))
        if arrival > start + off or any(until > start + leeway(until) for _, until in taken):
            return None
        return start if follows else max([start, arrival, *(until for _, until in taken)]), record.machine

    def treatment(self, record: Record) -> tuple[float, str] | None:
        """A step may have slipped by the rounding of a log. Under a rescue, which expects a plant to go its own way,
        one whose heat or machine was held up started when and where it could."""
        records, half = self.records, (record.end - record.start) / 2
        if self.stops.within(record.machine, record.start, record.start + 2 * TOLERANCE):
            return None
        places = []
        for machine in records.machines(record) if records.policy.follows_plant else [record.machine]:
            arrival, off = self.arrival(record, machine)
            gaps = self.bookings.gaps(machine, max(record.start, arrival), max(records.now, record.end) + 2 * half)
            start = next((since for since, until in gaps if until - since >= half - TOLERANCE), None)
            if start is None or self.stops.within(machine, start, start + 2 * TOLERANCE):
                continue
            is_on_time = start <= record.start + (off if start == arrival else leeway(start))
            if is_on_time or (records.policy.follows_plant and start < records.now):
                places.append((start - record.start + (machine != record.machine), start, machine))
        return min(places)[1:] if places else None


def note_outages(records: Records, stops: Iterable[Downtime]) -> None:
    """A step that is running when its machine goes down is taken to finish."""
    spans = defaultdict(list)
    for stop in stops:
        spans[stop.machine].append((records.clock.minutes(stop.start), records.clock.minutes(stop.end)))
    for record in records if spans else ():
        is_running = record.status in ("assumed", "implied", "open") and record.end > records.now
        if is_running and any(down < record.end and record.start < up for down, up in spans[record.machine]):
            records.notes.append(
                f"{record.charge} is on {record.machine} when it goes down, and is taken to finish at "
                f"{records.clock.show(record.end)}; if not, report its end"
            )
