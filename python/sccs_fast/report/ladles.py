"""The ladles in use over time, as the report and the board draw them."""

from typing import NamedTuple

from sccs_fast.model.audit import Audit
from sccs_fast.model.ladles import heats_of, in_use
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import clock_of

_WIDTH, _HEIGHT = 1000, 100
"""The pages' `viewBox`."""


class LadleChart(NamedTuple):
    area: str
    limit: str
    """Paths in SVG. The second is the line of the fleet, and is empty if that has no count."""
    words: Phrase
    since: str
    until: str


def ladle_chart(found: Audit, since: float, until: float) -> LadleChart | None:
    if not (ladles := found.plan.ladles) or until <= since:
        return None
    changes, clock = in_use(ladles, heats_of(found.visits)), clock_of(found.plan)
    before = [count for minute, count in changes if minute <= since]
    steps = [(since, before[-1] if before else 0), *(each for each in changes if since < each[0] < until)]
    peak, most = max(steps, key=lambda step: step[1])
    top = max(most, ladles.count or 0) + 1

    def y(count: int) -> str:
        return f"{_HEIGHT * (1 - count / top):.1f}"

    turns = "".join(f"H{_WIDTH * (minute - since) / (until - since):.1f}V{y(count)}" for minute, count in steps)
    words = "At most {needed} are held, first at {start}." + " The red line is the fleet of {count}." * bool(
        ladles.count
    )
    return LadleChart(
        f"M0 {_HEIGHT}{turns}H{_WIDTH}V{_HEIGHT}",
        f"M0 {y(ladles.count)}H{_WIDTH}" if ladles.count else "",
        phrase(words, needed=most, start=clock.show(round(peak)), count=ladles.count),
        clock.show(round(since)),
        clock.show(round(until)),
    )
