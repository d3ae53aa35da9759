"""The paper's mixed-integer models M1 and M2, as MPS or LP files. Rows are named by its equation numbers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product
from typing import NamedTuple

from sccs_fast.engine.compiler import compile_plan
from sccs_fast.engine.problem import MINUTE, NO_LIMIT, Choice, Problem
from sccs_fast.io.files import PathLike, suffix_among, write_bytes
from sccs_fast.io.writers import MILP_SUFFIXES
from sccs_fast.model import limits
from sccs_fast.model.arguments import require_numbers, require_path, require_type
from sccs_fast.model.castings import require_fixed_casts
from sccs_fast.model.errors import InputError
from sccs_fast.model.ladles import refuse_ladle_rules
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import DEVIATION, GAMMA

Terms = list[tuple[float, str]]


def write_milp(plan: Plan, path: PathLike, *, gamma: float = GAMMA, deviation: float = DEVIATION) -> None:
    """Write the paper's model to `.mps` or `.lp`: M1 at gamma 0, and else M2 with its `z` and `mu`."""
    require_type("plan", plan, Plan)
    require_numbers(gamma=gamma, deviation=deviation)
    require_fixed_casts(plan)
    refuse_ladle_rules(plan, "the paper's model")
    path = require_path(path)
    render = _mps if suffix_among(path, MILP_SUFFIXES) == ".mps" else _lp
    model = _Builder(compile_plan(plan, gamma, deviation)).build()
    write_bytes(path, "".join(f"{line}\n" for line in render(model)).encode(), plan._sources)


@dataclass
class _Model:
    """Minimises the variable `f`. All variables are at least 0."""

    comments: list[str] = field(default_factory=list)
    rows: list[tuple[str, dict[str, float], str, float]] = field(default_factory=list)
    binaries: dict[str, None] = field(default_factory=dict)

    def add(self, equation: str, terms: Terms, sense: str, right: float) -> None:
        merged: dict[str, float] = defaultdict(float)
        for factor, variable in terms:
            merged[variable] += factor
        self.rows.append((f"c{equation}_{len(self.rows)}", {v: f for v, f in merged.items() if f}, sense, right))

    def binary(self, name: str) -> str:
        self.binaries[name] = None
        return name


class _Step(NamedTuple):
    name: str
    choices: list[Choice]
    on: dict[int, str]
    duration: Terms
    buffer: Terms
    low: float = 0
    high: float = 0
    """It lies between these minutes in any solution, which keeps each big M as small as it can be."""

    @property
    def start(self) -> Terms:
        return [(1, f"s_{self.name}")]

    @property
    def release(self) -> Terms:
        return self.start + self.duration + self.buffer


def _times(factor: float, terms: Terms) -> Terms:
    return [(factor * own, variable) for own, variable in terms]


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, _Model()
        self.zero = max([problem.floor, *(step[0].earliest for step in problem.steps[:1])])
        self.by_machine: dict[int, list[_Step]] = defaultdict(list)

    def at(self, ticks: int) -> float:
        return (ticks - self.zero) / MINUTE

    def build(self) -> _Model:
        problem, model = self.problem, self.model
        model.comments = [
            f"Model {'M2' if problem.gamma else 'M1'} of Yan et al. (2023), gamma {problem.gamma:g}.",
            f"s_i_j is the start of step j of the plan's i-th charge, in minutes after {problem.show(self.zero)}.",
            "x_i_j_k puts it on the shop's k-th machine.",
        ]
        total = [term for number in range(len(problem.jobs)) for term in self.charge(number)]
        model.add("18" if problem.gamma else "1", [(1, "f"), *_times(-1, total)], ">=", 0)
        self.casting()
        self.machines()
        return model

    def charge(self, number: int) -> Terms:
        """Add a charge's rows, and return its part of the objective."""
        model, job, gamma, z = self.model, self.problem.jobs[number], self.problem.gamma, f"z_{number + 1}"
        steps = []
        cost: Terms = []
        for position, choices in enumerate(job.steps, 1):
            name = f"{number + 1}_{position}"
            on = {choice.machine: model.binary(f"x_{name}_{choice.machine + 1}") for choice in choices}
            model.add("2", [(1, x) for x in on.values()], "=", 1)
            buffer: Terms = []
            if gamma and any(choice.deviation for choice in choices):
                buffer = [(gamma, z), (1, f"mu_{name}")]
                model.add(
                    "22", [(1, z), buffer[1], *((-c.deviation / MINUTE, on[c.machine]) for c in choices)], ">=", 0
                )
                cost += buffer[1:] if cost else buffer
            duration = [(c.duration / MINUTE, on[c.machine]) for c in choices]
            low, high = max(0, self.at(self.problem.soonest(job))), self.at(job.pour)
            steps.append(_Step(name, choices, on, duration, buffer, low, high))
            for machine in on:
                self.by_machine[machine].append(steps[-1])
        pour = _Step(f"{number + 1}_{len(steps) + 1}", [], {job.caster: ""}, [], [])
        for step, following in pairwise([*steps, pour]):
            wait = following.start + _times(-1, step.start + step.duration + self.transport(step, following))
            model.add("19" if gamma else "3", wait + _times(-1, step.buffer), ">=", 0)
            if step.choices[0].max_wait < NO_LIMIT:
                model.add("21" if gamma else "6", wait + step.buffer, "<=", step.choices[0].max_wait / MINUTE)
            cost += wait
        return cost

    def transport(self, step: _Step, following: _Step) -> Terms:
        """Beyond the paper. Where it depends on both machines, `w` is the product of their `x`."""
        table = self.problem.transport
        if all(len({table[a][b] for b in following.on}) == 1 for a in step.on):
            return [(table[a][next(iter(following.on))] / MINUTE, x) for a, x in step.on.items()]
        pairs = {(a, b): f"w_{step.name}_{a + 1}_{b + 1}" for a, b in product(step.on, following.on)}
        for side, on in enumerate((step.on, following.on)):
            for machine, x in on.items():
                self.model.add("T", [(-1, x), *((1, w) for pair, w in pairs.items() if pair[side] == machine)], "=", 0)
        return [(table[a][b] / MINUTE, w) for (a, b), w in pairs.items()]

    def casting(self) -> None:
        problem, model = self.problem, self.model
        pours = defaultdict(list)
        for number, job in enumerate(problem.jobs, 1):
            pours[job.cast].append((f"s_{number}_{len(job.steps) + 1}", job.pour))
        for (first, start), *_ in pours.values():
            model.add("7", [(1, first)], "=", self.at(start))
        for charges in pours.values():
            for (before, earlier), (after, later) in pairwise(charges):
                model.add("8", [(1, after), (-1, before)], "=", (later - earlier) / MINUTE)
        for (a, one), (b, other) in pairwise(sorted(enumerate(problem.casts), key=lambda pair: pair[1][:2])):
            if one.caster == other.caster:
                gap = one.start + one.length - pours[a][-1][1] + other.setup
                model.add("9", [(1, pours[b][0][0]), (-1, pours[a][-1][0])], ">=", gap / MINUTE)
        for (machine, down, up), (number, cast) in product(problem.downtime, enumerate(problem.casts)):
            if machine == cast.caster and down < cast.start + cast.length:
                model.add("D", [(1, pours[number][0][0])], ">=", self.at(up))

    def machines(self) -> None:
        model = self.model
        rows = sum(len(steps) * (len(steps) + 2 * len(self.problem.downtime)) for steps in self.by_machine.values())
        if rows > limits.MILP_ROWS:
            raise InputError(
                f"the paper's model of this plan has about {rows:,} rows; the limit is {limits.MILP_ROWS:,}"
            )
        for machine, steps in self.by_machine.items():
            for one, other in combinations(steps, 2):
                if f"y_{one.name}_{other.name}" not in model.binaries:
                    orders = [model.binary(f"y_{a.name}_{b.name}") for a, b in ((one, other), (other, one))]
                    model.add("4", [(1, y) for y in orders], "=", 1)
                for a, b in ((one, other), (other, one)):
                    big = max(0, a.high - b.low) + 1
                    switches = [(big, name) for name in (f"y_{a.name}_{b.name}", a.on[machine], b.on[machine])]
                    model.add(
                        "20" if self.problem.gamma else "5", a.release + switches + _times(-1, b.start), "<=", 3 * big
                    )
        for number, (machine, down, up) in enumerate(self.problem.downtime, 1):
            for step in self.by_machine.get(machine, ()):  # Beyond the paper: `d` puts the step before the downtime.
                since, until = max(self.at(down), step.low), min(self.at(up), step.high)
                if since >= until:
                    continue
                big = step.high - step.low + 1
                before, x = model.binary(f"d_{step.name}_{number}"), step.on[machine]
                model.add("D", [*step.release, (big, before), (big, x)], "<=", since + 2 * big)
                model.add("D", [*step.start, (big, before), (-big, x)], ">=", until - big)


def _lp(model: _Model) -> Iterator[str]:
    yield from (f"\\ {comment}" for comment in model.comments)
    yield from ("Minimize", " obj: f", "Subject To")
    for name, terms, sense, right in model.rows:
        words = [f"{factor:+.15g} {variable}" for variable, factor in terms.items()]
        lines = [" ".join(words[at : at + 6]) for at in range(0, len(words), 6)]  # CPLEX limits a line's length.
        yield f" {name}: " + "\n  ".join(lines) + f" {sense} {right:.15g}"
    yield "Binary"
    yield from (f" {name}" for name in model.binaries)
    yield "End"


def _mps(model: _Model) -> Iterator[str]:
    yield from (f"* {comment}" for comment in model.comments)
    yield from ("NAME SCCS", "ROWS", " N obj")
    columns = defaultdict(list, f=[("obj", 1.0)])
    for name, terms, sense, _ in model.rows:
        yield f" { {'<=': 'L', '>=': 'G', '=': 'E'}[sense] } {name}"
        for variable, factor in terms.items():
            columns[variable].append((name, factor))
    yield "COLUMNS"
    yield from (f" {variable} {row} {factor:.15g}" for variable, entries in columns.items() for row, factor in entries)
    yield "RHS"
    yield from (f" RHS {name} {right:.15g}" for name, _, _, right in model.rows if right)
    yield "BOUNDS"
    yield from (f" BV BND {name}" for name in model.binaries)
    yield "ENDATA"
