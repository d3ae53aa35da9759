"""The default solver. It is all in Rust; docs/solvers.md says how it works."""

from dataclasses import replace

from sccs_fast.engine.interrupt import interrupted, postponed
from sccs_fast.engine.moving import Movable, MoveOutcome, Place, Placed
from sccs_fast.engine.problem import MINUTE, Placement
from sccs_fast.engine.resolution import on_grid
from sccs_fast.engine.solvers import ladle_search
from sccs_fast.engine.solvers.task import Effort, Outcome, Sample, Task
from sccs_fast.model.ladles import has_ladle_rules

_HURRIED_EFFORT = 0.02
"""The effort with which the best schedule so far is put on the grid of a resolution after Ctrl-C."""


def run(task: Task) -> Outcome:
    return ladle_search.run(task, _to_resolution) if has_ladle_rules(task.problem.plan) else _to_resolution(task)


def _to_resolution(task: Task) -> Outcome:
    if not (resolution := task.effort.settings.resolution):
        return _search(task)
    # The grid's own bound could be too high where it rounds a transport or a casting. One for any times is not.
    free = _search(task._replace(effort=task.effort.part(0.5)))
    if free.infeasible or not (free.placement or task.start):
        return free
    start, effort = task.start or free.placement, task.effort.part(0.5, time=1)
    gridded = Task(on_grid(task.problem, resolution), effort, start)
    whole = Outcome() if interrupted() else _search(gridded)
    if interrupted() and not whole.placement:
        hurried = replace(effort, settings=replace(effort.settings, time_limit=None), scale=_HURRIED_EFFORT)
        with postponed():
            whole = _search(gridded._replace(effort=hurried))
    return Outcome(whole.placement, free.lower_bound, off_grid=free.placement is not None and not interrupted())


def _search(task: Task) -> Outcome:
    problem, began = task.problem, task.effort.seconds()
    found = task.effort.search(problem, start=task.start)
    placement = Placement(*found.placement) if found.placement else None
    return Outcome(
        placement=placement if found.valid else None,
        nearest=None if found.valid else placement,
        lower_bound=found.bound,
        optimal=found.optimal,
        infeasible=found.infeasible,
        history=[
            Sample(began + seconds, None if best is None else best / MINUTE, problem.lower_bound(bound))
            for seconds, best, bound in found.history
        ],
    )


def move_casts(movable: Movable, starts: list[Placed], effort: Effort) -> MoveOutcome:
    found = movable.native.search(starts, tick=effort.tick, **effort.arguments())
    if found.placed is None:
        return MoveOutcome(infeasible=True)
    places, placement = found.placed
    placed = Placed([Place(*place) for place in places], Placement(*placement))
    return MoveOutcome(
        placed=placed if found.valid else None,
        nearest=None if found.valid else placed,
        bound=movable.cost_bound(found.bound),
    )
