"""Runs CP-SAT on a thread of its own, so that Ctrl-C and progress work."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from ortools.sat.python import cp_model

from sccs_fast.engine import ladles
from sccs_fast.engine.interrupt import interrupted, unless_interrupted
from sccs_fast.engine.moving import Movable, MoveOutcome, Placed
from sccs_fast.engine.problem import MINUTE, Placement
from sccs_fast.engine.solvers.exact.model import Model
from sccs_fast.engine.solvers.exact.moving import MovingModel
from sccs_fast.engine.solvers.task import Effort, Outcome, Sample, Task
from sccs_fast.model.errors import InputError

_DEFAULT_WORK = 60.0
"""CP-SAT's work without a time limit, in its deterministic seconds."""


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, task: Task, cost_unit: int) -> None:
        super().__init__()
        self.task, self.cost_unit = task, cost_unit
        self.best: int | None = None
        self.history: list[Sample] = []

    def on_solution_callback(self) -> None:
        self.best = round(self.objective_value) * self.cost_unit
        bound = self.task.problem.lower_bound(math.floor(self.best_objective_bound) * self.cost_unit)
        self.history.append(Sample(self.task.effort.seconds(), self.best / MINUTE, bound))


def run(task: Task) -> Outcome:
    if not task.problem.steps:
        is_short = ladles.is_impossible(task.problem)
        return Outcome(infeasible=True) if is_short else Outcome(Placement([], []), 0, optimal=True)
    effort, known = task.effort, Outcome()
    if task.start:
        # The search, given no effort, times the start as well as its orders allow and says if it is valid.
        idle = replace(effort, settings=replace(effort.settings, time_limit=None), scale=0)
        strict = ladles.restricted(task.problem, ladles.taps_of(task.problem, task.start))
        timed = idle.search(strict, start=task.start)
        if timed.valid and timed.placement and ladles.keeps_rules(task.problem, Placement(*timed.placement)):
            known = Outcome(Placement(*timed.placement))
    if (model := unless_interrupted(lambda: Model(task.problem))) is None:
        return known
    if known.placement:
        model.hint(known.placement)
        model.cp.add(sum(model.terms) <= (timed.objective + len(task.problem.steps)) // model.cost_unit)

    recorder = _Recorder(task, model.cost_unit)
    solver, status = _solve(model, effort, recorder)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return replace(known, infeasible=status == cp_model.INFEASIBLE and not known.placement)
    return Outcome(
        model.placement(solver),
        math.floor(solver.best_objective_bound + 1e-6) * model.cost_unit,
        optimal=status == cp_model.OPTIMAL,
        history=recorder.history,
    )


def move_casts(movable: Movable, starts: list[Placed], effort: Effort) -> MoveOutcome:
    if (model := unless_interrupted(lambda: MovingModel(movable))) is None:
        return MoveOutcome()
    for start in starts[:1]:
        model.hint_casts(start)
    solver, status = _solve(model, effort, None)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return MoveOutcome(infeasible=status == cp_model.INFEASIBLE)
    bound = movable.cost_bound(model.cost(math.floor(solver.best_objective_bound + 1e-6)))
    return MoveOutcome(model.placed(solver), bound)


def _solve(model: Model, effort: Effort, recorder: _Recorder | None) -> tuple[cp_model.CpSolver, object]:
    """Returns the solver with its answer, and its status."""
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = effort.settings.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = model.linearization_level
    if (left := effort.seconds_left()) is None:  # Only a single worker repeats its run whatever `threads` is.
        solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _DEFAULT_WORK
    else:
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = effort.threads, left

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model.cp, recorder)
        try:
            while not interrupted() and not wait([running], 0.02).done:
                effort.tick(recorder.best if recorder else None)
        finally:
            while not wait([running], 0.005).done:
                solver.stop_search()
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        if "overflow" in (reason := model.cp.validate()).lower():
            raise InputError(
                "the plan spans too many ticks for CP-SAT's integers; give wait limits, or use the default solver"
            )
        raise RuntimeError(f"CP-SAT refused the model: {reason}")
    return solver, status
