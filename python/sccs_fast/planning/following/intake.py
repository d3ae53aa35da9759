"""Turns what a source says into events: new facts, and the ends of those that it no longer says."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sccs_fast.model.castings import planned_castings
from sccs_fast.model.clock import DAY, Time
from sccs_fast.model.errors import counted, note
from sccs_fast.model.plan import Plan
from sccs_fast.planning.actuals import Log, Report
from sccs_fast.planning.following.edits.draft import BEFORE_THE_PLAN
from sccs_fast.planning.following.events import Ended, Event, Fact, Source, Standing, key_of
from sccs_fast.planning.replanning.withdrawals import Reading, Span, agree

_OF_THE_PRESENT = 120
"""A false report on a step that is more minutes past has no hold on what is still to come."""
_SLIGHT = 5
"""A correction by so many minutes or fewer is ordinary news."""


def are_over(spans: Sequence[Span], minute: float) -> list[bool]:
    """For each report, whether it ended before a time. An outage with no end ends with the report that closes it."""
    closed: dict[str | None, float] = {}
    for span in spans:
        if span.heat is None and span.end is not None and span.end < minute:
            closed[span.machine] = max(span.end, closed.get(span.machine, span.end))
    return [
        span.first < closed.get(span.machine, span.first)
        if span.heat is None and span.end is None
        else max(span.first, span.latest) < minute
        for span in spans
    ]


def misled_since(fact: Fact, span: Span, now: float) -> int | None:
    is_going_on = span.heat is None and span.end is None
    return fact.first_version if is_going_on or max(span.first, span.latest) > now - _OF_THE_PRESENT else None


def history_ends(plan: Plan) -> float:
    return min(planned_castings(plan).values()) - BEFORE_THE_PLAN


def without_history(standing: Standing) -> Standing:
    """Facts from long before the plan stay in the event log alone, so that memory does not grow."""
    facts = list(standing.facts.values())
    over = are_over([standing.spans.of(fact.report) for fact in facts], history_ends(standing.revision.plan))
    return standing.after(Ended(fact, "expired") for fact, is_over in zip(facts, over, strict=True) if is_over)


def with_reports(standing: Standing, source: Source, reports: Iterable[Report], now: Time, version: int) -> Standing:
    """Add reports that their source cannot take back. One that only repeats a start does not lose a known end."""
    rank = max((fact.rank for fact in standing.facts.values() if fact.source == source), default=0)
    facts: dict[str, Fact] = {}
    for rank, report in enumerate(reports, rank + 1):  # noqa: B020
        fact = Fact(source, key := key_of(report), report, now, version, version, rank)
        if old := facts.get(key) or standing.facts.get(fact.identity):
            report = report if report.end is not None or not hasattr(report, "charge") else old.report
            fact = old._replace(report=report, version=version, rank=rank)
        facts[key] = fact
    return standing.after(facts.values())


def with_log(standing: Standing, log: Log, now: Time, version: int) -> Standing:
    """Make the facts of the log those of its present rows, and of the rows that it has dropped only for their age."""
    spans, minute = standing.spans, standing.spans.clock.minutes(now)
    known = {identity: fact for identity, fact in standing.facts.items() if fact.source == "log"}
    read = list(_on_their_days(standing, log, minute))
    over = are_over([span for _, span in read], history_ends(standing.revision.plan))
    if any(over):
        note(f"{counted(sum(over), 'row')} of the log ended more than two days before the plan, and were left out")
    repeats, rows, seen_all = Counter[str](), list[tuple[Fact, Span]](), list[Span]()
    for (report, span), is_over in zip(read, over, strict=True):
        if is_over:
            seen_all.append(span)
            continue
        fact = Fact("log", key := key_of(report), report, now, version, version, repeat=repeats[key])
        repeats[key] += 1
        if old := known.pop(fact.identity, None):
            fact = old._replace(report=report, has_left=False, version=old.version if report == old.report else version)
        rows.append((fact, span._replace(arrived=fact.first_version)))
    events: list[Event] = []
    if known:
        new = [span for fact, span in rows if fact.identity not in standing.facts]
        reading = Reading(standing.revision.plan, minute, [*seen_all, *(span for _, span in rows)], new, log.cancelled)
        events += _vanished(standing, list(known.values()), reading, repeats)
    ended = {event.entry for event in events if isinstance(event, Ended)}
    ranks: dict[str | None, int] = {}
    for fact in sorted((fact for fact in known.values() if fact not in ended), key=lambda fact: fact.rank):
        ranks[(span := spans.of(fact.report)).heat or span.machine] = fact.rank
    unchanged = {}
    for fact, span in rows:
        rank = ranks[span.heat or span.machine] = max(fact.rank, ranks.get(span.heat or span.machine, -1) + 1)
        fact, old = fact._replace(rank=rank), standing.facts.get(fact.identity)
        if fact == old:
            unchanged[fact.identity] = fact  # Its row may have another number now, which is no event.
            continue
        if old and (was := spans.of(old.report)).end is not None and (span.end or -1e9) < was.end - _SLIGHT:
            events.append(Ended(old, "corrected", misled_since(old, was, minute) and old.version))
        events.append(fact)
    return replace(standing, facts={**standing.facts, **unchanged}).after(events)


def _vanished(standing: Standing, facts: list[Fact], reading: Reading, repeats: Counter[str]) -> Iterable[Event]:
    facts.sort(key=lambda fact: fact.has_left)
    spans = [standing.spans.of(fact.report, fact.first_version) for fact in facts]
    gone = sum(not fact.has_left for fact in facts)
    for fact, span, fate in zip(facts, spans, reading.fates(spans[:gone], spans[gone:]), strict=True):
        if repeats[fact.key]:  # The log had the row twice.
            yield Ended(fact, "corrected")
        elif fate != "kept":
            is_slight = fate == "corrected" and any(agree(span, new, _SLIGHT) for new in reading.new_of[span.heat])
            yield Ended(fact, fate, None if is_slight else misled_since(fact, span, reading.now))
        elif not fact.has_left:
            yield fact._replace(has_left=True)


def _on_their_days(standing: Standing, log: Log, now: float) -> Iterable[tuple[Report, Span]]:
    """A bare clock time is read as the one nearest to now, so after half a day its row would move to the next day."""
    spans, earlier = standing.spans, {}
    for fact, span in standing.counted if spans.clock.origin else ():
        if fact.source == "log" and span.heat in spans.routes and span.first < now - DAY / 2 + 60:
            earlier[span[:3], round(span.first % DAY, 3)] = fact.report, span
    due = planned_castings(standing.revision.plan) if earlier else {}
    for report in log:
        span = spans.of(report)
        was = earlier.get((span[:3], round(span.first % DAY, 3))) if abs(span.first - now) <= DAY / 2 else None
        has_moved = was and abs(was[1].first - due[str(span.heat)]) < abs(span.first - due[str(span.heat)])
        yield was if was and has_moved else (report, span)
