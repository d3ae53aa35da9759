"""The checker: holds a schedule against its plan by the rules in `rules`, and gives a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sccs_fast.model.amend import amend
from sccs_fast.model.arguments import require_numbers, require_type
from sccs_fast.model.audit import Audit
from sccs_fast.model.castings import require_casts, require_fixed_casts
from sccs_fast.model.clock import figure
from sccs_fast.model.concessions import measured, phrases
from sccs_fast.model.errors import Fault, InputError, counted
from sccs_fast.model.kept import with_kept
from sccs_fast.model.plan import Plan
from sccs_fast.model.rules import Checker
from sccs_fast.model.schedule import Concession, Pin, Schedule


@dataclass(frozen=True)
class Verdict:
    """What the checker found. It is true if no rule is broken."""

    broken: tuple[str, ...]
    objective: float | None
    """The worst-case total waiting in minutes. None if steps are missing or on impossible machines."""
    waiting: float | None
    """The total waiting if every step takes its standard time."""
    concessions: tuple[str, ...] = ()
    """What the schedule declares, and was therefore accepted."""

    @property
    def valid(self) -> bool:
        return not self.broken

    def __bool__(self) -> bool:
        return self.valid

    def summary(self) -> str:
        if self.broken or self.objective is None or self.waiting is None:
            return "\n".join([f"The schedule breaks {counted(len(self.broken), 'rule')}:", *self.broken])
        declared = f", but for {counted(len(self.concessions), 'concession')} that it declares" * bool(self.concessions)
        waiting = f"Waiting: {figure(self.waiting)} min as planned, {figure(self.objective)} min at worst."
        return "\n".join([f"The schedule keeps every rule{declared}. {waiting}", *self.concessions])


def check(plan: Plan, schedule: Schedule, *, gamma: float | None = None, deviation: float | None = None) -> Verdict:
    """List every rule that a schedule breaks, under its own gamma and deviation unless others are given."""
    found = audit(plan, schedule, gamma, deviation)
    return Verdict(tuple(found.broken), found.objective, found.waiting, tuple(map(str, phrases(found))))


def audit(plan: Plan, schedule: Schedule, gamma: float | None = None, deviation: float | None = None) -> Audit:
    require_type("plan", plan, Plan)
    require_type("schedule", schedule, Schedule)
    gamma = schedule.gamma if gamma is None else gamma
    deviation = schedule.deviation if deviation is None else deviation
    require_numbers(gamma=gamma, deviation=deviation)
    if schedule.delays or schedule.concessions or schedule.moves or schedule.now is not None:
        require_casts(plan)
    else:
        require_fixed_casts(plan)
    return Inspection(plan, schedule, gamma, deviation).judged()


class Inspection:
    """A schedule in the making. `found` has its figures, from which its concessions follow, but no verdict yet."""

    def __init__(self, plan: Plan, schedule: Schedule, gamma: float, deviation: float) -> None:
        self.plan = with_kept(plan, schedule)
        self.found = Audit(amend(self.plan, schedule), schedule)
        self.checker = Checker(self.found, gamma, deviation)
        self.checker.measure()

    def declare(self, concessions: Sequence[Concession], pins: Sequence[Pin]) -> Schedule:
        """Neither changes any figure."""
        self.found.schedule = replace(self.found.schedule, concessions=concessions, pins=pins)
        return self.found.schedule

    def judged(self) -> Audit:
        self.checker.judge(self.plan)
        return self.found


def undeclared(plan: Plan, schedule: Schedule) -> list[Concession]:
    """What a schedule would have to concede. Its casts may overlap at their standard times."""
    return measured(Inspection(plan, schedule, schedule.gamma, schedule.deviation).found)


def complete_audit(plan: Plan, schedule: Schedule, gamma: float | None = None, deviation: float | None = None) -> Audit:
    """For a caller that can work with broken rules, but needs every step on a machine that can run it."""
    found = audit(plan, schedule, gamma, deviation)
    if found.objective is None or len(found.visits) != len(schedule.operations):
        raise InputError(*(Fault("the schedule does not match the plan", cause) for cause in found.broken))
    return found
