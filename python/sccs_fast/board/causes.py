"""Whether a replan has changed anything that is worth a version, and why."""

from collections.abc import Sequence

from sccs_fast.board.version import NOTICEABLE, Kind, Version
from sccs_fast.model.errors import listed
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.schedule import Operation, by_visit
from sccs_fast.planning.following.events import Fact
from sccs_fast.planning.replanning.withdrawals import Spans

_NOTICEABLE_IN_AN_ESTIMATE = 3
"""The expected end of a running step creeps on all the time. It counts once it has moved by this many minutes."""


def cause_of(old: Version, new: Version, retracted: Sequence[Fact] = ()) -> tuple[Kind, Phrase] | None:
    """The cause of a replan that followed the plant. None if the old version still holds."""
    minutes, now = new.clock.minutes, new.clock.minutes(new.now)

    def differ(a: Operation | None, b: Operation) -> bool:
        if a is None or (a.machine, a.cast, a.state, a.assumed) != (b.machine, b.cast, b.state, b.assumed):
            return True
        least = _NOTICEABLE_IN_AN_ESTIMATE if b.state == "started" and minutes(a.end) > now else NOTICEABLE
        return abs(minutes(a.start) - minutes(b.start)) >= NOTICEABLE or abs(minutes(a.end) - minutes(b.end)) >= least

    def is_news(a: Operation | None, b: Operation) -> bool:
        """The expected end of a running step moves with the clock, and is no report."""
        if b.state == "planned" or b.assumed:
            return False
        if a is None or (a.machine, a.state, a.assumed, a.start) != (b.machine, b.state, False, b.start):
            return True
        return b.state == "done" and a.end != b.end

    if len(retracted) > 1:
        return "log", phrase("{count} reports were retracted", count=len(retracted))
    for fact in retracted:
        return "log", phrase("Retracted: {report}", report=Spans(new.given).described(fact.report))
    others, unplanned = by_visit(old.schedule.unplanned), by_visit(new.schedule.unplanned)
    pairs = [(old.steps.get(key), op) for key, op in new.steps.items()]
    reported = [b for a, b in pairs if is_news(a, b)]
    reported += [op for key, op in unplanned.items() if is_news(others.get(key), op)]
    stops = [stop for stop in new.schedule.downtime if stop not in old.schedule.downtime]
    # An outage until further notice gets a later end every day.
    known = {(stop.machine, stop.start) for stop in old.schedule.downtime if minutes(stop.end) > old.span[1]}
    machines = {s.machine: None for s in stops if (s.machine, s.start) not in known or minutes(s.end) <= new.span[1]}
    if machines:
        return "log", phrase("An outage of {machine} was reported", machine=listed(machines, 3))
    if len(reported) > 1:
        return "log", phrase("{count} steps were reported", count=len(reported))
    for op in reported:
        has_ended = op.state == "done" and minutes(op.end) <= now
        words = "{charge} ended on {machine}" if has_ended else "{charge} started on {machine}"
        return "log", phrase(words, charge=op.charge, machine=op.machine)
    parts = [
        (len(v.steps), len(v.schedule.unplanned), v.edits, set(v.schedule.downtime), {each.id for each in v.advice})
        for v in (old, new)
    ]
    if parts[0] != parts[1] or now < minutes(old.now) or any(differ(*pair) for pair in pairs):
        return "time", phrase("Time has passed")
    return None
