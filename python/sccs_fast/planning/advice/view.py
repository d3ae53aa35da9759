"""A schedule as advice looks at it: by step and by cast, and against what the shop expects."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from sccs_fast.model.audit import Audit, Visit
from sccs_fast.model.clock import Clock
from sccs_fast.model.departures import can_run
from sccs_fast.model.parts import Step
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Operation, StepKey, by_visit


@dataclass(frozen=True)
class View:
    found: Audit
    plan: Plan
    """The plan without the schedule's departures from it."""
    now: float
    first: Mapping[StepKey, Operation]
    """Each step as the shop first had it."""
    last: Mapping[StepKey, Operation]
    """Each step in the schedule before this one."""

    @cached_property
    def clock(self) -> Clock:
        return clock_of(self.found.plan)

    @cached_property
    def steps(self) -> dict[StepKey, Visit]:
        visits = {id(visit.operation): visit for visit in self.found.visits}
        return {key: visits[id(op)] for key, op in by_visit([v.operation for v in self.found.visits]).items()}

    @cached_property
    def routes(self) -> dict[str, list[Visit]]:
        routes = defaultdict(list)
        for visit in self.found.visits:
            routes[visit.operation.charge].append(visit)
        return dict(routes)

    @cached_property
    def casts(self) -> dict[str, list[Visit]]:
        """Each cast's castings, in order."""
        casts = defaultdict(list)
        for pour in sorted((route[-1] for route in self.routes.values()), key=lambda pour: pour.start):
            casts[pour.operation.cast].append(pour)
        return dict(casts)

    @cached_property
    def ahead(self) -> dict[str, Visit]:
        """By heat, the casting before its own in its cast."""
        return {b.operation.charge: a for pours in self.casts.values() for a, b in pairwise(pours)}

    @cached_property
    def longer(self) -> dict[str, float]:
        """By heat, the minutes by which its casting is longer than the standard."""
        return {each.charge: each.minutes for each in self.found.schedule.concessions if each.kind == "casting"}

    def standard(self, pour: Visit) -> float:
        return pour.end - pour.start - self.longer.get(pour.operation.charge, 0)

    def pour_key(self, heat: str) -> StepKey:
        return heat, self.plan.stages[-1].name, 0

    def key(self, visit: Visit) -> StepKey:
        op = visit.operation
        return op.charge, op.stage, sum(v.operation.stage == op.stage for v in self.routes[op.charge][: op.step - 1])

    def arrival(self, heat: str) -> float:
        """When a heat is at its caster."""
        *steps, pour = self.routes[heat]
        return pour.start - (steps[-1].wait or 0) if steps else -float("inf")

    def has_left_refining(self, heat: str) -> bool:
        steps: Sequence[Visit] = self.routes[heat][-2:-1]
        return all(v.operation.state != "planned" and v.end <= self.now for v in steps)

    def first_machine(self, key: StepKey) -> str | None:
        """The machine on which the shop first had a step, unless the plan has ruled that out since."""
        if (first := self.first.get(key)) is None:
            return None
        steps = [step for step in self.planned_routes.get(key[0], ()) if step.stage == key[1]][key[2] :]
        return first.machine if not steps or can_run(steps[0], first.machine) else None

    @cached_property
    def planned_routes(self) -> Mapping[str, Sequence[Step]]:
        return {charge.name: charge.route for charge in self.found.plan.charges}
