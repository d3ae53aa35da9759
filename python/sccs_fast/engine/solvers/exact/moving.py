"""The CP-SAT model for casts that may move. It adds their starts, casters and costs to the model of the steps."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr

from sccs_fast.engine.moving import Movable, MovableCast, OnCaster, Place, Placed
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Choice
from sccs_fast.engine.solvers.exact.model import Model, StepVariables
from sccs_fast.model import limits
from sccs_fast.model.moves import weights_of

_WEIGHT_UNIT = 1e-6
"""Weights are rounded down to multiples of this, so that the model's bound holds."""


class MovingModel(Model):
    linearization_level = 2
    """Without the full relaxation, the bound on a start creeps up a unit at a time."""

    def __init__(self, movable: Movable) -> None:
        self.movable = movable
        self.cast_of = [
            number for number, cast in enumerate(movable.casts) for _ in range(cast.first_job, cast.end_job)
        ]
        self.casts: list[tuple[IntVar, list[IntVar]]] = []
        """For each cast: how long before the model's base it starts, and whether it takes each of its choices."""
        whole = [math.floor(weight / _WEIGHT_UNIT + 1e-6) for weight in weights_of(movable.plan)]
        self.weight_unit = math.gcd(*whole) or 1
        self.weights = [weight // self.weight_unit for weight in whole]
        super().__init__(movable.problem)

    def cost(self, objective: float) -> float:
        """A value of the objective, as a cost."""
        return objective * self.weight_unit * _WEIGHT_UNIT * self.cost_unit / MINUTE

    def _choices(self) -> Iterator[tuple[MovableCast, OnCaster]]:
        return ((cast, choice) for cast in self.movable.casts for choice in cast.choices)

    def _points(self) -> list[int]:
        """Every time that a rule or a cost refers to."""
        problem = self.movable.problem
        times = [time for _, *span in problem.downtime for time in span]
        times += (time for step in problem.steps for choice in step for time in (choice.earliest, choice.latest))
        for _, own in self._choices():
            times += (own.earliest, own.latest, *own.on_time, *([] if own.planned is None else [own.planned]))
        return [time for time in times if -(limits.HORIZON - 1) * MINUTE < time < NO_LIMIT // 2] or [self.base]

    def _horizon(self) -> tuple[int, int]:
        """Beyond every given time, closing a gap in which nothing runs breaks no rule and costs nothing."""
        problem, points = self.movable.problem, self._points()
        work = sum(max(c.duration + c.buffer for c in step) + problem.longest_transport for step in problem.steps)
        work += self.pause * len(problem.jobs) * (self.fleet_size is not None)
        work += sum(cast.setup + max(own.length for own in cast.choices) for cast in self.movable.casts)
        return min(points) - work, max(points) + work

    def _times(self) -> Iterator[int]:
        yield from super()._times()
        yield from (time - self.base for time in self._points())
        for cast, own in self._choices():
            yield from (cast.setup, own.length, *own.offsets)

    def _range(self, own: OnCaster) -> tuple[int, int]:
        return max(own.earliest, self.floor), min(own.latest, self.last_pour)

    def _cast(self, cast: MovableCast) -> tuple[IntVar, list[IntVar]]:
        cp = self.cp
        lead = cp.new_int_var(self._at(self.last_pour), self._at(self.floor), "")
        chosen = [cp.new_bool_var("") for _ in cast.choices]
        cp.add_exactly_one(chosen)
        for own, is_chosen in zip(cast.choices, chosen, strict=True):
            earliest, latest = self._range(own)
            cp.add(lead <= self._at(earliest)).only_enforce_if(is_chosen)
            cp.add(lead >= -((latest - self.base) // self.unit)).only_enforce_if(is_chosen)
        return lead, chosen

    def _casting(self, index: int) -> tuple[StepVariables, int, int]:
        cast = self.movable.casts[number := self.cast_of[index]]
        if number == len(self.casts):
            self.casts.append(self._cast(cast))
        (start, chosen), rank = self.casts[number], index - cast.first_job
        earliest = min(self._range(own)[0] + own.offsets[rank] for own in cast.choices)
        latest = max(earliest, *(self._range(own)[1] + own.offsets[rank] for own in cast.choices))
        lead, pairs = (
            self.cp.new_int_var(self._at(latest), self._at(earliest), ""),
            list(zip(cast.choices, chosen, strict=True)),
        )
        self.cp.add(lead == start - sum(own.offsets[rank] // self.unit * is_chosen for own, is_chosen in pairs))
        return StepVariables(lead, {Choice(own.caster, 0, 0, 0, 0, 0): x for own, x in pairs}), earliest, latest

    def _machines(self) -> None:
        """A cast holds its caster from the start of its setup, but only its casting must avoid the downtime."""
        super()._machines()
        cp, unit = self.cp, self.unit
        held: dict[int, list[IntervalVar]] = defaultdict(list)
        for cast, (lead, chosen) in zip(self.movable.casts, self.casts, strict=True):
            for own, is_chosen in zip(cast.choices, chosen, strict=True):
                end, length = lead - own.length // unit, own.length // unit
                held[own.caster].append(
                    cp.new_optional_fixed_size_interval_var(end, length + cast.setup // unit, is_chosen, "")
                )
                for _, down, up in (stop for stop in self.problem.downtime if stop[0] == own.caster):
                    is_before = cp.new_bool_var("")
                    cp.add(end >= self._at(down)).only_enforce_if([is_chosen, is_before])
                    cp.add(lead <= self._at(up)).only_enforce_if([is_chosen, ~is_before])
        for intervals in held.values():
            cp.add_no_overlap(intervals)

    def _objective(self) -> LinearExpr | int:
        waiting, early, late, shift = self.weights
        terms, span = list[LinearExpr | int](), (self.last_pour - self.floor) // self.unit + 1

        def beyond(cast: tuple[IntVar, list[IntVar]], times: list[int], before: int, after: int) -> None:
            """Add the cost of starting before or after a time, which is given for each of the cast's choices."""
            (lead, chosen), (sooner, later) = cast, (self.cp.new_int_var(0, span, "") for _ in range(2))
            self.cp.add(sooner - later == lead - sum(self._at(time) * x for time, x in zip(times, chosen, strict=True)))
            terms.append(before * sooner + after * later)

        for cast, variables in zip(self.movable.casts, self.casts, strict=True):
            for times in zip(*(own.on_time for own in cast.choices), strict=True):
                beyond(variables, list(times), early, late)
            if planned := [own.planned for own in cast.choices if own.planned is not None]:
                beyond(variables, planned, shift, shift)
        return waiting * sum(self.terms) + self.unit // self.cost_unit * sum(terms)

    def hint_casts(self, start: Placed) -> None:
        self.hint(start.placement)
        for (lead, chosen), place in zip(self.casts, start.places, strict=True):
            self.cp.add_hint(lead, self._at(place.start))
            for number, is_chosen in enumerate(chosen):
                self.cp.add_hint(is_chosen, number == place.choice)

    def placed(self, solver: CpSolver) -> Placed:
        places = [
            Place([solver.value(x) for x in chosen].index(1), self.base - self.unit * solver.value(lead))
            for lead, chosen in self.casts
        ]
        return Placed(places, self.placement(solver))
