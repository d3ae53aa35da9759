"""What a page or a picture shows: of a result, or of a schedule that was checked."""

from collections.abc import Sequence
from dataclasses import dataclass

from sccs_fast.engine.solvers.task import Sample
from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.clock import figure
from sccs_fast.model.concessions import phrases
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.risk import Outlook
from sccs_fast.planning.result import Result
from sccs_fast.report.summary import Section, corrections, key_figures, sections


@dataclass(frozen=True)
class View:
    plan: Plan
    found: Audit | None
    """The audit of the schedule, or None if there is nothing to draw."""
    good: bool
    verdict: Sequence[Phrase]
    sections: Sequence[Section]
    figures: Sequence[tuple[str, Phrase]] = ()
    history: Sequence[Sample] = ()
    seconds: float = 0
    outlook: Outlook | None = None
    """The result's own figures, so that the page and the summary name the same risks."""


def of_result(result: Result) -> View:
    opening, following = sections(result)
    lists, schedule = opening + following + corrections(result), result.schedule
    if schedule is None:
        proved = result.status == "infeasible"
        words = "No schedule can feed this plan." if proved else "No schedule was found for this plan."
        return View(result.plan, None, False, [phrase(words)], lists, key_figures(result))
    started = {(op.charge, op.step) for op in schedule.operations if op.state != "planned"}
    ahead = (c for c in schedule.concessions if c.kind != "break" or (c.charge, c.step) not in started)
    found, kinds = audit(result.plan, schedule), {concession.kind for concession in ahead}
    is_moved = result.cost is not None and bool(schedule.moves)
    if "break" in kinds:
        words = "Not every cast can be kept whole. The breaks are listed below."
    elif "ladle" in kinds:
        words = "The ladles do not suffice. The heats that lack one are listed below."
    elif kinds - {"buffer"} or result.changes or is_moved or any(delay.minutes for delay in schedule.delays):
        words = "Every cast can be fed, with the changes below."
    else:
        words = "Every cast can be fed as planned."
    verdict = [phrase(words), *_shifts(result), *_waiting(found)]
    if is_moved and result.cost is not None and result.cost_unmoved and result.cost < result.cost_unmoved:
        saved = figure(round(100 * (1 - result.cost / result.cost_unmoved), 1))
        verdict.append(phrase("Moving the casts saves {saved} % of the cost.", saved=saved))
    least = "No schedule waits less." if result.cost is None else "No placement of the casts costs less."
    verdict += [phrase(least)] * (result.status == "optimal")
    if result.outlook:
        rate = figure(100 * result.outlook.break_rate.value)
        verdict.append(phrase("Expect {rate} breaks per 100 charges.", rate=rate))
        verdict += [phrase("That misses the target.")] * (not result.meets_risk)
    good = kinds.isdisjoint(("break", "ladle")) and result.meets_risk
    return View(
        result.plan, found, good, verdict, lists, key_figures(result), result.history, result.seconds, result.outlook
    )


def of_check(found: Audit) -> View:
    verdict = phrase("This schedule keeps every rule.")
    if found.broken:
        verdict = counting(len(found.broken), "This schedule breaks {count} rule{s}.")
    lists: list[Section] = [(phrase("Broken rules"), found.broken), (phrase("What to do"), phrases(found))]
    drawn = found if found.visits else None
    return View(found.plan, drawn, not found.broken, [verdict, *_waiting(found)], [each for each in lists if each[1]])


def _shifts(result: Result) -> list[Phrase]:
    if not (shifts := result.plan._shifts) or result.changes is not None:
        return []
    words = "Castings that overlap in the input were moved: {count}, by up to {minutes} min."
    return [phrase(words, count=len(shifts), minutes=figure(max(shifts), 1))]


def _waiting(found: Audit) -> list[Phrase]:
    if found.waiting is None or found.broken:
        return []
    mean = figure(round(found.waiting / len(found.plan.charges), 1))
    return [phrase("A charge waits {minutes} min on average.", minutes=mean)]
