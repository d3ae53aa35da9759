"""The rules as a CP-SAT model. It is built from the compiled problem alone, so it can test the search."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, CpSolver, IntervalVar, IntVar, LinearExpr

from sccs_fast.engine import ladles
from sccs_fast.engine.problem import NO_LIMIT, Choice, Job, Placement, Problem
from sccs_fast.model.departures import can_run
from sccs_fast.model.parts import Ladles, minutes_on


class StepVariables(NamedTuple):
    lead: IntVar
    """How long before the first job's casting it starts."""
    chosen: dict[Choice, IntVar]
    """One choice stands for each pool of identical machines."""


def _hold(choice: Choice) -> int:
    return choice.duration + choice.buffer


def _max_lag(choice: Choice) -> int:
    return choice.max_wait - 2 * choice.buffer


class Model:
    """Times count in the largest unit that divides them all, and costs likewise.

    They also count backward. CP-SAT tries small values first, and here the late starts are the good ones.
    """

    linearization_level = 1
    """How much of the model CP-SAT puts into its linear relaxation. This is its default."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.cp = problem, CpModel()
        self.pools = {group[0]: group for group in problem.native.identical_machines()}
        self.base, self.passages = problem.jobs[0].pour, ladles.passages(problem)
        fleet = problem.plan.ladles or Ladles()
        self.fleet_size, self.pause = fleet.count, ladles.ticks(fleet.turnaround + fleet.before_tap)
        self.floor, self.last_pour = self._horizon()
        self.downtime = [(m, down, up) for m, down, up in problem.downtime if up > self.floor and down < self.last_pour]
        self.unit = math.gcd(*self._times()) or 1
        self.cost_unit = math.gcd(self.unit, *self._costs())
        self.steps: list[StepVariables] = []
        self.intervals: dict[int, list[IntervalVar]] = defaultdict(list)
        self.terms: list[LinearExpr | int] = []
        self.held: list[IntervalVar] = []
        for index, job in enumerate(problem.jobs):
            pour, *span = self._casting(index)
            self._job(job, pour, *span)
            self._ladle(index, pour, self.steps[-len(job.steps)] if job.steps else None)
        self._machines()
        if self.fleet_size is not None:
            self.cp.add_cumulative(self.held, [1] * len(self.held), self.fleet_size)
        self.cp.minimize(self._objective())

    def _horizon(self) -> tuple[int, int]:
        """Some best schedule lies between these two times."""
        return self.problem.floor, max(job.pour for job in self.problem.jobs)

    def _objective(self) -> LinearExpr | int:
        return sum(self.terms)

    def _casting(self, index: int) -> tuple[StepVariables, int, int]:
        """A job's casting, and the range of its start."""
        job, constant = self.problem.jobs[index], self.cp.new_constant
        chosen = {Choice(job.caster, 0, 0, 0, 0, 0): constant(1)}
        return StepVariables(constant(self._at(job.pour)), chosen), job.pour, job.pour

    def _times(self) -> Iterator[int]:
        problem = self.problem
        yield from (time for row in problem.transport for time in row)
        yield from (job.pour - self.base for job in problem.jobs)
        yield from (time - self.base for _, *span in self.downtime for time in span)
        for job in (job for job in problem.jobs if job.steps):
            if job.since is not None:
                yield from (job.since - self.base, *(choice.earliest - self.base for choice in job.steps[0]))
        for choice in (choice for step in problem.steps for choice in step):
            if choice.latest < NO_LIMIT:  # A pin, or a started step before it, has narrowed its range.
                yield from (choice.earliest - self.base, choice.latest - self.base)
            yield from (_hold(choice), _max_lag(choice) if choice.max_wait < NO_LIMIT else 0)
        if self.passages or self.fleet_size is not None:
            yield from (self.pause, *self.passages.values(), *(c.duration for step in problem.steps for c in step))
            yield from (time for job in range(len(problem.jobs)) for time in self._casting_times(job).values())

    def _casting_times(self, index: int) -> dict[int, int]:
        """A job's casting on each caster that can pour it."""
        problem, step = self.problem, self.problem.plan.charges[index].route[-1]
        able = (caster for caster in problem.plan.stages[-1].machines if can_run(step, caster))
        return {problem.machines.index(caster): ladles.ticks(minutes_on(step, caster)) for caster in able}

    def _ladle(self, index: int, pour: StepVariables, first: StepVariables | None) -> None:
        """The limit on the passage, and the interval from the tap until the ladle can take the next."""
        if index not in self.passages and self.fleet_size is None:
            return
        cp, unit, times = self.cp, self.unit, self._casting_times(index)
        slack = ladles.SLACK * (self.problem.rounded and unit < ladles.SLACK) // unit
        end = pour.lead - sum(times[choice.machine] // unit * x for choice, x in pour.chosen.items())
        tap = first.lead - sum(c.duration // unit * x for c, x in first.chosen.items()) if first else end
        if index in self.passages:
            cp.add(tap - pour.lead <= self.passages[index] // unit + slack)
        if self.fleet_size is not None:
            reach = (self.last_pour - self.floor + self.pause + 2 * max(times.values())) // unit + 1
            free, taken = (
                cp.new_int_var(self._at(self.last_pour) - reach, self._at(self.floor) + reach, "") for _ in "ab"
            )
            cp.add(free == end - self.pause // unit + slack * bool(first or self.pause))
            cp.add(taken == tap)
            self.held.append(cp.new_interval_var(free, cp.new_int_var(0, 2 * reach, ""), taken, ""))

    def _costs(self) -> Iterator[int]:
        for choice in (choice for step in self.problem.steps for choice in step):
            yield from (choice.buffer, *(deviation for _, deviation in self._budgets(choice)))

    def _budgets(self, choice: Choice) -> list[tuple[int, int]]:
        """A budget of 1.25 is three quarters of the largest deviation, plus a quarter of the two largest."""
        whole, fraction = divmod(self.problem.gamma, 1)
        part = round(fraction * choice.deviation)
        return [(int(whole), choice.deviation - part), (int(whole) + 1, part)]

    def _at(self, ticks: int) -> int:
        return (self.base - ticks) // self.unit

    def _job(self, job: Job, pour: StepVariables, earliest: int, latest: int) -> None:
        cp, unit, transport = self.cp, self.unit, self.problem.transport
        steps: list[StepVariables] = []
        following = [choice.machine for choice in pour.chosen]
        for choices in reversed(job.steps):
            leaders = [choice for choice in choices if choice.machine in self.pools]
            leads = [(_hold(c) + transport[c.machine][to], _max_lag(c)) for c in leaders for to in following]
            latest = min(latest - min(lead for lead, _ in leads), max(c.latest for c in leaders))
            earliest = max(earliest - max(map(sum, leads)), min(c.earliest for c in leaders), self.floor)
            low, high = -((latest - self.base) // unit), self._at(earliest)
            step = StepVariables(
                cp.new_int_var(low, max(low, high), ""), {choice: cp.new_bool_var("") for choice in leaders}
            )
            cp.add(step.lead <= high)
            cp.add_exactly_one(step.chosen.values())
            for choice, chosen in step.chosen.items():
                hold = _hold(choice) // unit
                interval = cp.new_optional_fixed_size_interval_var(step.lead - hold, hold, chosen, "")
                self.intervals[choice.machine].append(interval)
            steps.insert(0, step)
            following = [choice.machine for choice in leaders]
        self.steps += steps
        for step, after in pairwise([*steps, pour]):
            self._gap(step, after)
        self._protection(steps)
        if steps and job.since is not None:
            self._after_started(steps[0], job.since)

    def _after_started(self, step: StepVariables, since: int) -> None:
        """The wait since a step that has started. Its limits and its transport depend on the machine."""
        self.terms.append(self.unit // self.cost_unit * (self._at(since) - step.lead))
        for choice, chosen in step.chosen.items():
            self.cp.add(step.lead <= self._at(choice.earliest)).only_enforce_if(chosen)
            self.cp.add(step.lead >= self._at(choice.latest)).only_enforce_if(chosen)
            self.terms.append(choice.cost // self.cost_unit * chosen)

    def _gap(self, step: StepVariables, after: StepVariables) -> None:
        """Rules 1 and 2: beyond its buffer, the steel idles between 0 and its maximum lag."""
        cp, unit, transport = self.cp, self.unit, self.problem.transport
        longest = (self.last_pour - self.floor) // unit
        idle = cp.new_int_var(0, max(0, min(longest, max(map(_max_lag, step.chosen)) // unit)), "")
        pairs = {(a, b): transport[a.machine][b.machine] // unit for a, b in product(step.chosen, after.chosen)}
        travel = cp.new_int_var(min(pairs.values()), max(pairs.values()), "")
        if len(set(pairs.values())) > 1:
            for (a, b), time in pairs.items():
                cp.add(travel == time).only_enforce_if([step.chosen[a], after.chosen[b]])
        cp.add(step.lead == after.lead + sum(_hold(c) // unit * x for c, x in step.chosen.items()) + travel + idle)
        for choice, chosen in step.chosen.items():
            cp.add(idle <= _max_lag(choice) // unit).only_enforce_if(chosen)
            self.terms.append(choice.buffer // self.cost_unit * chosen)
        self.terms.append(unit // self.cost_unit * idle)

    def _protection(self, steps: list[StepVariables]) -> None:
        """The sum of the k largest of some numbers is the least `k * z + sum(max(0, number - z))`."""
        for which in (0, 1):
            sizes = [{x: self._budgets(c)[which][1] // self.cost_unit for c, x in s.chosen.items()} for s in steps]
            sizes = [size for size in sizes if any(size.values())]
            count = int(self.problem.gamma) + which
            deviations = [sum(size * x for x, size in step.items()) for step in sizes]
            if count >= len(sizes):
                self.terms += deviations
            elif all(len(set(step.values())) == 1 for step in sizes):
                self.terms += sorted((max(step.values()) for step in sizes), reverse=True)[:count]
            elif count:
                largest = max(max(step.values()) for step in sizes)
                z, *excesses = (self.cp.new_int_var(0, largest, "") for _ in range(len(sizes) + 1))
                for excess, deviation in zip(excesses, deviations, strict=True):
                    self.cp.add(z + excess >= deviation)
                self.terms += [count * z, *excesses]

    def _machines(self) -> None:
        """Rule 3. Identical machines have the same downtime."""
        for leader, pool in self.pools.items():
            stops: list[list[int]] = []
            for start, end in sorted((start, end) for machine, start, end in self.downtime if machine == leader):
                if stops and start <= stops[-1][1]:
                    stops[-1][1] = max(stops[-1][1], end)
                elif start < end:
                    stops.append([start, end])
            work = self.intervals[leader]
            down = [self.cp.new_fixed_size_interval_var(self._at(b), (b - a) // self.unit, "") for a, b in stops]
            if len(pool) == 1:
                self.cp.add_no_overlap(work + down)
            else:
                self.cp.add_cumulative(work + down, [1] * len(work) + [len(pool)] * len(down), len(pool))

    def hint(self, placement: Placement) -> None:
        for step, machine, start in zip(self.steps, *placement, strict=True):
            self.cp.add_hint(step.lead, self._at(start))
            for choice, chosen in step.chosen.items():
                self.cp.add_hint(chosen, machine in self.pools[choice.machine])

    def placement(self, solver: CpSolver) -> Placement:
        """In order of start, each step takes the machine of its pool that has been free longest."""
        starts = [self.base - self.unit * solver.value(step.lead) for step in self.steps]
        machines, free = [0] * len(starts), dict.fromkeys(range(len(self.problem.machines)), -math.inf)
        for index in sorted(range(len(starts)), key=starts.__getitem__):
            choice = next(c for c, chosen in self.steps[index].chosen.items() if solver.value(chosen))
            machines[index] = min(self.pools[choice.machine], key=free.__getitem__)
            free[machines[index]] = starts[index] + _hold(choice)
        return Placement(machines, starts)
