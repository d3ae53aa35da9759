"""Without a rescue: holds the reports against the plan's order of steps, and fits in the steps that they imply."""

from itertools import pairwise

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.plan import setup_before
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.replanning.records import Bookings, Record, Records

_ADVICE = "correct this report, report the other step too, or let --rescue take it as it is"


class Reconciler:
    """What is reported outranks what is assumed. Two reports that cannot both be true are a fault."""

    def __init__(self, records: Records) -> None:
        self.records, self.before, self.setups = records, dict[Record, list[Record]](), dict[str, float]()
        for cast in records.plan.casts:
            pours = [records.routes[charge.name][-1] for charge in cast.charges]
            self.before |= {record: [before] for before, record in pairwise(pours)}
            self.setups |= dict.fromkeys((record.charge for record in pours), setup_before(records.plan, cast))
        for route in records.routes.values():
            for before, record in pairwise(route):
                self.before.setdefault(record, []).append(before)

    def links(self, record: Record) -> list[tuple[Record, float]]:
        """What must end before a step starts, each with the minutes between them."""
        transport = self.records.transport
        return [
            (before, transport(before.machine, record.machine) if before.charge == record.charge else 0)
            for before in self.before.get(record, ())
        ]

    def run(self) -> None:
        # In the plan's order, what a step waits for is settled before it.
        for record in (record for record in self.records if record.is_reported):
            for before, between in self.links(record):
                if before.status != "done":
                    self.fit_in(record, before, record.start - between)
                elif (record.report or before.report) and record.start < before.end - LOGGED:
                    self.overlap(record, before, before.end + between)
        reported = [record for record in (*self.records, *self.records.unplanned) if record.is_reported]
        implied = [record for record in self.records if record.status == "implied"]
        bookings = Bookings.of(reported if implied else ())
        for record in implied:
            if bookings.within(record.machine, record.start + LOGGED, record.end - LOGGED):
                self.give_way(record, bookings, reported)

    def give_way(self, record: Record, bookings: Bookings, reported: list[Record]) -> None:
        """A step that must have run did so while its machine was free of reported ones, or on another machine."""
        is_pour = record.stage == self.records.casting.name
        for machine in [record.machine] if is_pour else self.records.machines(record):
            gaps = bookings.gaps(machine, record.start, record.end)
            start, end = max(gaps, key=lambda gap: gap[1] - gap[0], default=(0, 0))
            if end - start >= (record.end - record.start) / 2:
                record.machine, record.start, record.end = machine, start, end
                return
        other = next(
            r for r in reported if r.machine == record.machine and r.start < record.end and record.start < r.end
        )
        show, report = self.records.clock.show, other.report or Actual(other.charge, other.stage)
        self.records.fail(
            report,
            f"{other.charge} is on {other.machine} from {show(other.start)}, but a later step of {record.charge} has "
            f"started, so that must have been there from {show(record.start)}; {_ADVICE}",
        )

    def overlap(self, record: Record, before: Record, ready: float) -> None:
        """A step seems to start before the one that it follows has ended. A start that was left out gives way."""
        report, is_done = record.report, record.status == "done"
        if (
            report
            and report.start is None
            and ready <= self.records.now + TOLERANCE
            and (ready < record.end or not is_done)
        ):
            record.start, record.end = ready, record.end + (0 if is_done else ready - record.start)
        elif not report and not is_done:
            record.status = "planned"
        else:
            self.contradiction(report or before.report, record, before, "ends", before.end)

    def fit_in(self, reported: Record, record: Record, by: float) -> None:
        """A step whose end is not known has ended by the time that a later one needs."""
        if record.slot is None and not record.is_reported and not reported.report:
            record.move(by - self.records.standard(record))
        elif reported.report and ((record.slot is None and not record.is_reported) or record.start >= by - TOLERANCE):
            self.contradiction(reported.report, reported, record, "starts only", record.start)
            return
        gap, length = by - record.end, record.end - record.start
        # A charge before it on the caster was drawn out until then, unless there was time for a new setup.
        is_pour = record.stage == reported.stage and record.charge != reported.charge and reported.start == by
        if record.start < by and (
            gap < -TOLERANCE or (is_pour and gap < max(self.setups[record.charge], LOGGED, length / 4))
        ):
            record.end = by
        if record.status == "planned":
            record.status = "implied"
            for before, between in self.links(record):
                if before.status == "planned":
                    self.fit_in(reported, before, min(record.start - between, before.end))

    def contradiction(self, report: Actual | None, record: Record, before: Record, verb: str, time: float) -> None:
        assert report
        show = self.records.clock.show
        order = (
            f"{record.charge} starts on {record.stage} at {show(record.start)}, "
            f"but {before.charge} {verb} on {before.stage} at {show(time)}"
        )
        self.records.fail(report, f"{order}, and that comes first; {_ADVICE}")
