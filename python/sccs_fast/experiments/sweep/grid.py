"""The runs of a sweep: every plan with every solver, setting and seed. And a batch of them, as a worker does it."""

import hashlib
import os
import pickle
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from sccs_fast.engine import _core
from sccs_fast.engine.settings import LATER_SETTINGS, SETTING_NAMES, Settings, make_settings
from sccs_fast.experiments.sweep.own_solvers import Packed, place_of, solvers_by_name
from sccs_fast.io import read_plan
from sccs_fast.io.document import dump_json
from sccs_fast.io.files import PathLike
from sccs_fast.io.plan_document import from_plan
from sccs_fast.model import limits
from sccs_fast.model.arguments import as_list, require_numbers
from sccs_fast.model.castings import require_solvable
from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.moves import has_keys_for_moves, without_keys_for_moves
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.planning import solve
from sccs_fast.planning.in_step import kind_of, run_in_step
from sccs_fast.planning.pipeline import Request
from sccs_fast.planning.result import Result

FIGURES = ("objective", "waiting", "lower_bound", "gap", "f_prime", "makespan", "delay", "seconds")
OUTLOOK = ("break_rate", "expected_waiting")
COSTS = ("cost", "cost_bound")
ADDED = {
    **LATER_SETTINGS,
    **dict.fromkeys([*OUTLOOK, *COSTS]),
    "release": "0.1.0",
    **dict.fromkeys(["evaluated", "convergence"]),
}
"""The columns that a stored table may lack, each with the value that its rows then get."""
COLUMNS = (
    "plan",
    "charges",
    "casts",
    *(n for n in SETTING_NAMES if n not in ADDED),
    "status",
    *FIGURES,
    *ADDED,
    "error",
    "run",
)
LOST = "the worker was lost"
"""Starts the error of a run that did not end. Unlike other failures, it is tried again when the sweep resumes."""

_CHARGES_IN_STEP = 30_000
"""The charges of all chromosomes of a batch together. More would only crowd the processor's cache."""
_WORK_IN_STEP = 1e8
"""The same for all generations. It keeps a batch to about a second, so that a stopped sweep loses little."""

Record = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """A plan, pickled once for all its runs, or the reason that it could not be read."""

    label: str
    digest: str
    size: tuple[int, int] | tuple[None, None] = (None, None)
    pickled: bytes = b""
    error: str | None = None
    sources: tuple[str, ...] = ()
    fixed_digest: str | None = None
    """The digest without any due times, windows or weights, for runs that leave the casts in place."""


class Run(NamedTuple):
    subject: Subject
    settings: Settings
    own: Packed | None = None
    """The solver, if a user has written it."""

    @property
    def key(self) -> str:
        """A hash of the plan, the settings and a user's code. Tables resume by it, so its form must not change."""
        digest = self.subject.digest if self.settings.move_casts else self.subject.fixed_digest or self.subject.digest
        facts = (
            ADDED["release"],
            self.subject.label,
            digest,
            self.settings.to_dict(),
            *[own.digest for own in [self.own] if own],
        )
        return "r" + hashlib.sha256(repr(facts).encode()).hexdigest()[:20]

    def record(self, **outcome: Any) -> Record:
        charges, casts = self.subject.size
        return {
            "plan": self.subject.label,
            "charges": charges,
            "casts": casts,
            **vars(self.settings),
            **outcome,
            "release": _core.VERSION,
            "run": self.key,
        }


def subject(label: str, source: Plan | PathLike, **reading: Any) -> Subject:
    sources = () if isinstance(source, Plan) else (os.path.realpath(source),)
    try:
        plan = source if isinstance(source, Plan) else read_plan(source, **reading)
    except InputError as error:
        return Subject(
            label, "unreadable: " + "; ".join(f.cause for f in error.faults), error=str(error), sources=sources
        )
    size, fixed = (
        (len(plan.charges), len(plan.casts)),
        _digest(without_keys_for_moves(plan)) if has_keys_for_moves(plan) else None,
    )
    return Subject(label, _digest(plan), size, pickle.dumps(plan), sources=plan._sources, fixed_digest=fixed)


def _digest(plan: Plan) -> str:
    return hashlib.sha256(dump_json(from_plan(plan))).hexdigest()


class Grid:
    """Yields the runs one at a time, so that a large sweep never holds them all."""

    def __init__(
        self, subjects: list[Subject], solvers: Any, seeds: Any, settings: Mapping[str, Any], folder: Path | None = None
    ) -> None:
        """A solver that is named as `module:function` may lie in the `folder`."""
        if not isinstance(seeds, Iterable):
            require_numbers(seeds=seeds)
            seeds = range(seeds)
        if not isinstance(settings, Mapping) or not {"solver", "seed"}.isdisjoint(settings):
            raise InputError(
                f"settings maps names to values, and has no solver or seed in it, unlike {shown(settings)}"
            )
        self.solvers = solvers_by_name(solvers, folder)
        axes = {"solver": list(self.solvers), "threads": 1, **settings, "seed": seeds}
        self.subjects, self.axes = subjects, {}
        for name, values in axes.items():
            checked = [getattr(make_settings(**{name: value}), name) for value in as_list(values)]
            self.axes[name] = list(dict.fromkeys(checked))
        if empty := [name for name, values in {"plan": subjects, **self.axes}.items() if not values]:
            raise InputError(f"the sweep has no {empty[0]} to run")
        if len(self) > limits.SWEEP_RUNS:
            raise InputError(f"the sweep has {len(self):,} runs; the limit is {limits.SWEEP_RUNS:,}")

    def __len__(self) -> int:
        return min(2**62, len(self.subjects) * prod(map(len, self.axes.values())))

    def __iter__(self) -> Iterator[Run]:
        for each, *values in product(self.subjects, *self.axes.values()):
            yield Run(each, Settings(**dict(zip(self.axes, values, strict=True))), self.solvers[values[0]])


def batches(runs: Iterable[Run], most: int) -> Iterator[list[Run]]:
    """The runs in the groups that a worker gets. Genetic runs of one kind go in step, up to `most` at a time."""
    waiting: dict[Hashable, list[Run]] = {}
    for run in runs:
        if run.subject.error or run.own or (kind := kind_of(run.settings)) is None:
            yield [run]
            continue
        batch = waiting.setdefault(kind, [])
        batch.append(run)
        work = run.settings.population * sum(each.subject.size[0] or 0 for each in batch)
        if len(batch) >= most or work >= _CHARGES_IN_STEP or work * run.settings.last_generation >= _WORK_IN_STEP:
            yield waiting.pop(kind)
    yield from waiting.values()


@lru_cache(maxsize=2)
def _unpickled(pickled: bytes) -> Plan:
    plan: Plan = pickle.loads(pickled)
    return plan


def _request(run: Run) -> Request:
    plan = _unpickled(run.subject.pickled)
    require_solvable(plan, run.settings.allow_delay or run.settings.move_casts)
    return Request(plan, run.settings, advise=False, function=run.own.unpacked() if run.own else None)


def perform(batch: Sequence[Run]) -> list[Record]:
    """Never raises: a run that fails is a row too."""
    first = batch[0]
    if first.subject.error:
        return [first.record(status="error", error=first.subject.error)]
    try:
        results = run_in_step(list(map(_request, batch))) if batch[1:] else [solve.run(_request(first))]
    except BaseException as error:  # A user's solver may raise anything.
        if not (isinstance(error, Exception) or first.own):
            raise
        if batch[1:]:  # One by one, only the runs that are to blame fail.
            return [record for run in batch for record in perform([run])]
        cause = str(error) if isinstance(error, InputError) else repr(error)
        return [first.record(status="error", error=cause + (place_of(error) if first.own else ""))]
    return list(map(_record, batch, results))


def _record(run: Run, result: Result) -> Record:
    figures = {name: getattr(result, name, None) for name in (*FIGURES, *COSTS)} | {"seconds": round(result.seconds, 6)}
    if result.schedule:
        clock, operations = clock_of(result.plan), result.schedule.operations
        span = max(clock.minutes(op.end) for op in operations) - min(clock.minutes(op.start) for op in operations)
        figures |= {"makespan": round(span, 6), "delay": sum(delay.minutes or 0 for delay in result.schedule.delays)}
    if outlook := result.outlook:
        figures |= {"break_rate": outlook.break_rate.value, "expected_waiting": outlook.waiting.value}
    if result.evaluations is not None:
        points = " ".join(f"{count}:{round(f_prime, 3)}" for count, f_prime in result.convergence)
        figures |= {"evaluated": result.evaluations, "convergence": points}
    return run.record(status=result.status, **figures)
