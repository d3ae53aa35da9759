"""The search under the ladle rules, which its tuned loops know nothing of."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sccs_fast.engine import ladles
from sccs_fast.engine.problem import MINUTE, Placement, Problem
from sccs_fast.engine.resolution import on_grid
from sccs_fast.engine.solvers.task import Effort, Outcome, Task
from sccs_fast.model.ladles import fleet_size

_ORDERS = 12
"""The most orders of taps that are tried, each with a short search."""
_SHORT = 0.25
_SHUFFLE = 40 * MINUTE


def run(task: Task, search: Callable[[Task], Outcome]) -> Outcome:
    """Solve without the fleet, which gives the bound. Only if that needs too many ladles, solve a stricter problem."""
    problem, effort, start = task
    if ladles.is_impossible(problem):
        return Outcome(infeasible=True)
    is_limited = (fleet_size(problem.plan) or len(problem.jobs)) < len(problem.jobs)
    free = search(Task(ladles.with_passages(problem), effort.part(1, time=0.7) if is_limited else effort, start))
    if free.placement is None or ladles.keeps_rules(problem, free.placement):
        return free
    valid = valid_placement(problem, effort, [*filter(None, [start]), free.placement])
    if valid is None:
        return Outcome(lower_bound=free.lower_bound)
    found = search(Task(ladles.restricted(problem, ladles.taps_of(problem, valid)), effort, valid))
    is_optimal = found.optimal and free.optimal and found.lower_bound == free.lower_bound
    return Outcome(found.placement or valid, free.lower_bound, optimal=is_optimal)


def valid_placement(
    problem: Problem, effort: Effort, hints: Sequence[Placement], orders: int = _ORDERS
) -> Placement | None:
    """A schedule that keeps both rules and the resolution. The `hints` keep every other rule, or nearly."""
    if ladles.is_impossible(problem):
        return None
    short, tried = replace(effort, scale=effort.scale * _SHORT), list[object]()
    for wanted, hint in _orders(problem, hints, effort.settings.seed, orders):
        if (strict := ladles.restricted(problem, wanted)).jobs in tried:
            continue
        tried.append(strict.jobs)
        found = short.search(on_grid(strict, effort.settings.resolution), share=0.3, start=hint, any_valid=True)
        if found.valid and found.placement and ladles.keeps_rules(problem, valid := Placement(*found.placement)):
            return valid
        if effort.seconds_left() == 0:
            break
    return None


def _orders(
    problem: Problem, hints: Sequence[Placement], seed: int, count: int
) -> Iterator[tuple[Sequence[float], Placement | None]]:
    yield from ((ladles.taps_of(problem, hint), hint) for hint in hints)
    latest, rng, hint = ladles.latest_taps(problem), random.Random(seed), next(iter(hints), None)
    for number in range(count - len(hints)):
        yield [tap - rng.random() * _SHUFFLE * min(number, 3) for tap in latest], hint
