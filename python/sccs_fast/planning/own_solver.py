"""Runs a user's solver on a decoder with a budget, and ends it when that budget or the time is spent."""

from __future__ import annotations

import ctypes
from contextvars import copy_context
from dataclasses import replace
from threading import Event, Lock, Thread
from time import perf_counter
from typing import Any

import numpy as np

from sccs_fast.engine.interrupt import unless_interrupted
from sccs_fast.engine.solvers.genetic.genome import Reals, outcome_of, thinned
from sccs_fast.engine.solvers.own import Function
from sccs_fast.engine.solvers.task import Outcome, Task
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.planning.decoder import Backend, Decoder, Scores
from sccs_fast.planning.pipeline import Request

_GRACE = 2.0
"""The seconds in which a solver must return, once its run has ended."""
_LOOK_EVERY = 0.05


class _RunEnded(BaseException):
    """Unwinds a solver. It is no `Exception`, so that a solver's own `except Exception` lets it pass."""


class _BudgetedDecoder(Decoder):
    def __init__(self, request: Request, task: Task) -> None:
        self._open(replace(request, plan=task.problem.plan), task.problem, task.effort)
        self.has_ended = self.is_abandoned = False

    def __getstate__(self) -> dict[str, Any]:
        raise InputError("a solver's decoder cannot go to another process, where no evaluation would be counted")

    @property
    def evaluations_left(self) -> int:
        return self._effort.settings.budget - self.evaluations

    def _scored(self, rows: Reals, backend: Backend) -> Scores:
        """The rows that the budget still covers are scored, even if it does not cover all."""
        is_optimal, is_late = self._best[0] == (False, 0), self.evaluations and self._effort.seconds_left() == 0
        if not (self.has_ended or is_optimal or is_late):
            left = self.evaluations_left
            scores = super()._scored(rows[:left], backend)
            if len(rows) <= left:
                return scores
        self.has_ended = True
        raise _RunEnded

    def _backend(self) -> tuple[Lock, Backend]:
        if self.is_abandoned:  # A solver that swallows every exception would keep a core busy for ever.
            Event().wait()
        return super()._backend()

    def report(self) -> None:
        if progress := self._effort.progress:
            progress(self.evaluations / self._effort.settings.budget, None if self._best[0][0] else self._best[0][1])

    def outcome(self) -> Outcome:
        """The best chromosome is decoded by a new backend, since a solver that was left behind may be using the old."""
        if (best := self.best) is None:
            return Outcome()
        return replace(
            outcome_of(self._new_backend(threads=1).decode(best)),
            history=[sample for _, sample in self._records],
            evaluations=self.evaluations,
            convergence=thinned(self.history, self.evaluations),
        )


def run_own(request: Request, function: Function, task: Task) -> Outcome:
    """What the solver raises is raised here. What it returns is not used: the result is the best that it has scored."""
    decoder, raised = _BudgetedDecoder(request, task), list[BaseException]()

    def work() -> None:
        try:
            function(decoder, np.random.default_rng(request.settings.seed))
        except BaseException as error:
            raised.append(error)

    # In a thread of its own, a solver that never returns can be left behind.
    thread = Thread(target=copy_context().run, args=[work], name=request.settings.solver, daemon=True)
    try:
        unless_interrupted(lambda: _supervise(thread, decoder, task, raised))
    finally:
        decoder.has_ended = decoder.is_abandoned = True
        if thread.is_alive():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_RunEnded))
    return decoder.outcome()


def _supervise(thread: Thread, decoder: _BudgetedDecoder, task: Task, raised: list[BaseException]) -> None:
    place, ended = f"solver {task.effort.settings.solver}", None
    thread.start()
    while thread.is_alive():
        thread.join(_LOOK_EVERY)
        decoder.report()
        if ended is None and (decoder.has_ended or task.effort.seconds_left() == 0):
            ended = perf_counter()
        if ended is not None and perf_counter() > ended + _GRACE and thread.is_alive():
            spent = "time limit" if task.effort.seconds_left() == 0 else "budget"
            raise InputError(Fault(place, f"it overran its {spent}, and had not returned {_GRACE:g} s later"))
    for error in raised:
        if isinstance(error, SystemExit):
            raise InputError(Fault(place, f"it called exit({error.code!r})"))
        if not _comes_from_the_end(error):
            raise error
    if not decoder.evaluations:
        raise InputError(Fault(place, "it scored no chromosome; call decoder.evaluate"))


def _comes_from_the_end(error: BaseException | None) -> bool:
    """A library may wrap what its objective raises."""
    return error is not None and (isinstance(error, _RunEnded) or _comes_from_the_end(error.__cause__))
