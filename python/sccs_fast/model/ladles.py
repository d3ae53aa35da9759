"""The two rules on a heat's ladle, measured from a schedule's times: the fleet, and the passage from tap to cast."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE, Visit
from sccs_fast.model.errors import InputError
from sccs_fast.model.parts import Ladles
from sccs_fast.model.plan import Plan


class Heat(NamedTuple):
    """A charge's first step and its casting."""

    first: Visit
    casting: Visit

    @property
    def passage(self) -> float:
        return self.casting.start - self.first.end

    def held(self, ladles: Ladles) -> tuple[float, float]:
        """When it takes its ladle, and when that is free again."""
        return self.first.end - ladles.before_tap, self.casting.end + ladles.turnaround


def fleet_size(plan: Plan) -> int | None:
    return plan.ladles.count if plan.ladles else None


def passage_limits(plan: Plan) -> dict[str, float]:
    """For each charge that has one: its own limit, or else its grade's, or else the plan's."""
    by_grade = {grade.name: grade.max_passage for grade in plan.grades if grade.max_passage is not None}
    column = _grade_column(plan) if by_grade else ""
    found = {}
    for charge in plan.charges:
        limit = charge.max_passage
        if limit is None:
            limit = by_grade.get(charge.extra.get(column, ""), plan.max_passage) if by_grade else plan.max_passage
        if limit is not None:
            found[charge.name] = limit
    return found


def _grade_column(plan: Plan) -> str:
    """The carried column that names the shop's grades most often."""
    grades = {grade.name for grade in plan.grades}
    counts = Counter(name for charge in plan.charges for name, text in charge.extra.items() if text in grades)
    return max(counts, key=counts.__getitem__, default="")


def has_ladle_rules(plan: Plan) -> bool:
    return fleet_size(plan) is not None or bool(passage_limits(plan))


def refuse_ladle_rules(plan: Plan, who: str) -> None:
    if has_ladle_rules(plan):
        rule = "max_passage" if fleet_size(plan) is None else "a count of ladles"
        raise InputError(f"{who} cannot keep {rule}; only the solvers search and exact can")


def heats_of(visits: Sequence[Visit]) -> list[Heat]:
    routes = (list(route) for _, route in groupby(visits, lambda visit: visit.operation.charge))
    return [Heat(route[0], route[-1]) for route in routes]


def in_use(ladles: Ladles, heats: Sequence[Heat]) -> list[tuple[float, int]]:
    """Each minute at which the number of held ladles changes, with the new number."""
    spans = [heat.held(ladles) for heat in heats]
    changes = sorted([*((taken + TOLERANCE, 1) for taken, _ in spans), *((freed, -1) for _, freed in spans)])
    return list(zip((minute for minute, _ in changes), accumulate(change for _, change in changes), strict=True))


def ladles_needed(ladles: Ladles, heats: Sequence[Heat]) -> int:
    return max((count for _, count in in_use(ladles, heats)), default=0)


def shortages(ladles: Ladles, heats: Sequence[Heat], now: float) -> Iterator[tuple[Heat, float]]:
    """Each heat that is still to take a ladle when none is free, with the minutes until one is."""
    if ladles.count is None:
        return
    freed = sorted(heat.held(ladles)[1] for heat in heats)
    for heat, free in zip(sorted(heats, key=lambda heat: heat.first.end)[ladles.count :], freed, strict=False):
        if now < (taken := heat.held(ladles)[0]) < free - TOLERANCE / 2:
            yield heat, free - taken


def held_at(taken: Sequence[float], freed: Sequence[float], minute: float) -> int:
    """Both lists are sorted."""
    return bisect_right(taken, minute) - bisect_right(freed, minute + TOLERANCE)
