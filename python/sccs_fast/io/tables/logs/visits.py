"""Which visit a row is, where a heat passes one stage several times and the table numbers no steps."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple


class Visit(NamedTuple):
    charge: str
    stage: str
    start: Any


def step_numbers(
    visits: Sequence[Visit], routes: Mapping[str, Sequence[str]], whole: Container[str] = ()
) -> list[int | None]:
    """Number repeated visits in order of start. Each needs a row, unless the heat's rows are `whole` so far."""
    starts = defaultdict(set)
    for charge, stage, start in visits:
        starts[charge, stage].add(start)

    def number(charge: str, stage: str, start: Any) -> int | None:
        steps, own = [n for n, name in enumerate(routes.get(charge, ()), 1) if name == stage], starts[charge, stage]
        is_clear = len(own) == len(steps) or (len(own) < len(steps) and charge in whole)
        return (
            steps[sorted(own).index(start)]
            if len(steps) > 1 and is_clear and len(set(map(type, own)) - {int}) < 2
            else None
        )

    return [number(*visit) for visit in visits]
