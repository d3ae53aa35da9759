"""Many runs of a genetic solver at once. Each gives the result that it would give alone."""

from collections.abc import Hashable, Sequence
from time import perf_counter

from sccs_fast.engine import solvers
from sccs_fast.engine.problem import Problem
from sccs_fast.engine.settings import Settings
from sccs_fast.engine.solvers.task import Task
from sccs_fast.model.ladles import has_ladle_rules
from sccs_fast.planning import pipeline
from sccs_fast.planning.explain import casting_conflicts
from sccs_fast.planning.pipeline import Request, Solve
from sccs_fast.planning.result import Result


def kind_of(settings: Settings) -> Hashable | None:
    """Runs of one kind can go in step, whatever their plans, seeds and rates. None for a run that goes alone."""
    is_plain = not (settings.allow_delay or settings.move_casts or settings.resolution or settings.risk)
    if not (is_plain and solvers.is_genetic(settings.solver) and settings.backend == "rust") or settings.time_limit:
        return None
    shared = settings.solver, settings.population, settings.last_generation, settings.selection, settings.threads
    return *shared, settings.gamma > 0


def run_in_step(requests: Sequence[Request]) -> list[Result]:
    """The requests are of one kind. Each result's `seconds` are its share of the time, and it has no history."""
    began, compiled, problems = perf_counter(), dict[Hashable, Problem](), []
    for request in requests:
        if (key := (id(request.plan), request.settings.gamma, request.settings.deviation)) not in compiled:
            compiled[key] = request.compile(request.plan)
        problems.append(compiled[key])
    if any(casting_conflicts(problem) or has_ladle_rules(problem.plan) for problem in compiled.values()):
        return [pipeline.run(request) for request in requests]
    tasks = [Task(problem, Solve(request, began).effort) for request, problem in zip(requests, problems, strict=True)]
    outcomes = solvers.in_step(requests[0].settings.solver, tasks, history=False)
    seconds, results = perf_counter() - began, []
    for request, problem, (outcome, share) in zip(requests, problems, outcomes, strict=True):
        results.append(Solve(request, perf_counter() - share * seconds).concluded(problem, outcome))
    return results
