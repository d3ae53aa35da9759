"""Simulated plants: one that goes its own way and leaves a log, and two that do as they are told.

All work on plans in minutes, and share no code with the replanner.
"""

import math
import random
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from time import perf_counter
from types import SimpleNamespace
from typing import NamedTuple

import sccs_fast as sf
from sccs_fast.model.parts import minutes_on
from sccs_fast.model.plan import setup_before, transport_of

WAYS = (
    *("extra treatment", "missed treatment", "other order of treatments", "other machine", "other caster"),
    *(
        "other casting order",
        "unknown heat",
        "second casting",
        "ladle changes",
        "bad rows",
        "silent heats",
        "dropped heat",
    ),
)
CLOSE = 1e-5


class Row(NamedTuple):
    heat: str
    stage: str
    machine: str
    start: float
    end: float


def drawn(stage, minutes, rng):
    """A real time."""
    if not isinstance(stage.spread, int | float | None):
        return minutes * rng.choice(stage.spread)
    variance = math.log1p((stage.spread or 0) ** 2)
    return minutes * rng.lognormvariate(-variance / 2, math.sqrt(variance))


class WaywardPlant:
    """It keeps roughly to a schedule's times, and departs from it in the given ways for a `share` of the heats."""

    def __init__(self, plan, schedule, ways, seed, share=0.15):
        self.plan, self.ways, self.rng, self.share = plan, ways, random.Random(seed), share
        self.stages, self.casting = {stage.name: stage for stage in plan.stages}, plan.stages[-1]
        self.transport, self.free = transport_of(plan), defaultdict(lambda: -math.inf)
        self.rows, self.bad_rows, self.departures = [], [], 0
        routes = defaultdict(list)
        for op in schedule.operations:
            routes[op.charge].append(op)
        arrivals = self.refine({name: self.route(ops) for name, ops in routes.items()})
        self.cast(routes, arrivals)
        silent = {name for name in routes if self.does("silent heats")}
        self.rows = sorted((row for row in self.rows if row.heat not in silent), key=lambda row: row.start)
        self.bad_rows = [self.spoilt(row) for row in self.rows if self.does("bad rows")]

    def does(self, way):
        departs = way in self.ways and self.rng.random() < self.share
        self.departures += departs
        return departs

    def route(self, ops):
        """The stages, machines, planned starts and minutes of a heat's steps before casting."""
        steps, rng = [[op.stage, op.machine, op.start, op.end - op.start] for op in ops[:-1]], self.rng
        if len(self.plan.stages) > 2 and steps and self.does("extra treatment"):
            stage = rng.choice(self.plan.stages[1:-1])
            steps.insert(rng.randint(1, len(steps)), [stage.name, rng.choice(stage.machines), steps[0][2], 25])
        if len(steps) > 1 and self.does("missed treatment"):
            del steps[rng.randrange(1, len(steps))]
        if len(steps) > 2 and self.does("other order of treatments"):
            steps[1], steps[2] = steps[2], steps[1]
        for step in steps:
            if self.does("other machine"):
                step[1] = rng.choice(self.stages[step[0]].machines)
        return steps

    def refine(self, routes):
        """Each machine takes whichever step is ready first. Return when and where each heat leaves its last one."""
        left = dict.fromkeys(routes, (None, -math.inf))

        def start(name):
            (_, machine, planned, _), (last, end) = routes[name][0], left[name]
            return max(self.free[machine], planned if last is None else end + self.transport(last, machine))

        while waiting := [name for name in routes if routes[name]]:
            name = min(waiting, key=start)
            began, (stage, machine, _, minutes) = start(name), routes[name].pop(0)
            left[name] = machine, self.work(name, stage, machine, began, drawn(self.stages[stage], minutes, self.rng))
        return left

    def work(self, heat, stage, machine, start, minutes):
        self.rows.append(Row(heat, stage, machine, start, start + minutes))
        self.free[machine] = start + minutes
        return start + minutes

    def cast(self, routes, arrivals):
        queues = defaultdict(list)
        for pour in sorted((ops[-1] for ops in routes.values()), key=lambda op: op.start):
            if not self.does("dropped heat"):
                queues[self.rng.choice(self.casting.machines) if self.does("other caster") else pour.machine].append(
                    pour
                )
        for caster, queue in queues.items():
            for at in range(len(queue) - 1):
                if self.does("other casting order"):
                    queue[at : at + 2] = queue[at + 1], queue[at]
            for before, pour in zip([None, *queue], queue, strict=False):
                self.pour(caster, before, pour, *arrivals[pour.charge])

    def pour(self, caster, before, pour, machine, left):
        name, minutes, stage = pour.charge, pour.end - pour.start, self.casting.name
        if before and self.does("unknown heat"):
            self.work(f"X-{name}", stage, caster, self.free[caster], minutes)
        gap = self.rng.uniform(1, 4) if "ladle changes" in self.ways else 0
        self.departures += bool(gap)
        arrival = left + self.transport(machine, caster) if machine else pour.start
        start = max(self.free[caster] + gap, arrival, -math.inf if before and before.cast == pour.cast else pour.start)
        if (
            before
            and before.cast == pour.cast
            and start <= self.free[caster] + self.casting.slower * minutes
            and not gap
        ):
            self.rows[-1] = self.rows[-1]._replace(end=start)  # The ladle before was drawn out.
        if self.does("second casting"):
            start = self.work(name, stage, caster, start, 8) + 45
        self.work(name, stage, caster, start, minutes - gap)

    def spoilt(self, row):
        """A further row that cannot be true."""
        kinds = [{"end": row.start - 5}, {"start": row.start + 1e4, "end": row.end + 1e4}, {"machine": "nowhere"}]
        return row.start, row._replace(**self.rng.choice([*kinds, {"stage": "nothing"}]))

    def seen(self, now, since=-math.inf):
        """The rows that have begun or ended since a time, as the plant's system shows them."""
        rows = [row for row in self.rows if row.start <= now and (row.start > since or since < row.end <= now)]
        return [row if row.end <= now else row._replace(end=None) for row in rows]

    def reports(self, now, since=-math.inf):
        rows = [*self.seen(now, since), *(row for time, row in self.bad_rows if since < time <= now)]
        return [sf.Actual(row.heat, row.stage, row.start, row.end, row.machine) for row in rows]


class Clerk:
    """Keeps a plant's log as people do: with wrong numbers and times, false rows and repeats, and late corrections.

    The oldest row is always right and stays, so that the log never looks like one that keeps only its latest rows.
    """

    def __init__(self, plant, rng):
        self.plant, self.rng, self.now = plant, rng, -math.inf
        self.heats = [charge.name for charge in plant.plan.charges]
        self.wrong, self.false, self.cancelled = {}, [], []
        """The cells that are wrong in the true rows, by position; the rows that are false; and those called off."""

    def copy(self, now):
        """Write down what has happened until a time."""
        self.now = now

    def pick(self):
        """The position and the row of a recent step."""
        return self.rng.choice(list(enumerate(self.plant.seen(self.now)))[1:][-8:])

    def mistype(self):
        (at, row), rng = self.pick(), self.rng
        mistakes = [
            {"heat": rng.choice([*self.heats, f"{row.heat}1"])},
            {"machine": rng.choice(self.plant.stages[row.stage].machines)},
            {"start": row.start + rng.choice([7, 60, 600])},
            {"end": row.start + rng.choice([-5, 12, 120, 600])},
        ]
        self.wrong[at] = rng.choice(mistakes)

    def invent(self):
        """A row of a step that has not begun, an outage that is none, or a true row once more."""
        rng, (_, row) = self.rng, self.pick()
        stage = rng.choice(self.plant.plan.stages)
        step = Row(rng.choice(self.heats), stage.name, rng.choice(stage.machines), self.now, None)
        outage = Row(None, None, step.machine, self.now + 30, rng.choice([None, self.now + 1e4]))
        self.false.append(rng.choice([step, step, outage, row]))

    def mend(self, cancels=False):
        """Put one mistake right. A false row is deleted, or stays in the log as cancelled."""
        if mistakes := [*self.wrong, *self.false]:
            if isinstance(mistake := self.rng.choice(mistakes), Row):
                self.false.remove(mistake)
                self.cancelled += [mistake] * cancels
            else:
                del self.wrong[mistake]

    def rows(self):
        true = enumerate(self.plant.seen(self.now))
        return [*(row._replace(**self.wrong.get(at, {})) for at, row in true), *self.false]

    def reports(self):
        return [
            sf.Actual(r.heat, r.stage, r.start, r.end, r.machine) if r.heat else sf.Downtime(r.machine, r.start, r.end)
            for r in self.rows()
        ]

    def table(self):
        marked = [*((row, "ok") for row in self.rows()), *((row, "cancelled") for row in self.cancelled)]
        lines = (",".join("" if cell is None else str(cell) for cell in (*row, status)) for row, status in marked)
        return "\n".join(["charge,stage,machine,start,end,status", *lines, ""])


def reported_steps(schedule):
    """The facts that a schedule shows. The end of a running step is only an estimate."""
    steps = (op for op in (*schedule.operations, *schedule.unplanned) if op.state != "planned" and not op.assumed)
    return sorted((op.charge, op.machine, op.start, op.state == "done" and op.end) for op in steps)


def flaws(plan, schedule, seen, now, rounding=0):
    """What is wrong with a replanned schedule, from its operations and the log alone.

    A reported start may be off by `rounding` minutes.
    """
    transport, found = transport_of(plan), []
    operations = [*schedule.operations, *schedule.unplanned]
    reported = [op for op in operations if op.state != "planned" and not op.assumed]
    for row in seen:
        own = [
            op
            for op in reported
            if (op.charge, op.machine) == (row.heat, row.machine) and abs(op.start - row.start) < CLOSE + rounding
        ]
        if len(own) != 1 or (own[0].state == "done") != (row.end is not None):
            found.append(f"{row} is not in the schedule as it was reported")
    if len(reported) != len(seen):
        found.append("a step counts as reported, and was not")
    if {op.charge for op in schedule.operations} != {charge.name for charge in plan.charges}:
        found.append("a heat is lost")
    planned = [op for op in operations if op.state == "planned"]
    found += [f"{op} lies in the past" for op in planned if op.start < now - CLOSE]
    for a, b in pairwise(schedule.operations):
        if a.charge == b.charge and b.state == "planned" and b.start < a.end + transport(a.machine, b.machine) - CLOSE:
            found.append(f"{b} starts before it arrives")
    by_machine = defaultdict(list)
    for op in operations:
        by_machine[op.machine].append(op)
    for op in (op for op in operations if op.state == "planned" or op.assumed):
        others = (o for o in by_machine[op.machine] if o is not op and (op.state == "planned" or o in reported))
        leeway = 1 + CLOSE if op.assumed else CLOSE
        found += [f"{op} overlaps {o}" for o in others if op.start < o.end - leeway and o.start < op.end - leeway]
    return found


class ObedientPlant:
    """It runs whichever schedule it was given last, by the rules of execution, with its own real times."""

    def __init__(self, plan, seed):
        self.plan, self.transport, self.rng = plan, transport_of(plan), random.Random(seed)
        self.steps, self.ratios, self.setups, self.given_up = {}, {}, {}, []
        self.rows, self.last_on, self.waits, self.breaks = {}, {}, defaultdict(float), set()
        self.take(plan)

    def take(self, plan):
        """Work to the casts and routes of an edited plan."""
        stages, self.casts = {stage.name: stage for stage in plan.stages}, plan.casts
        self.steps |= {(c.name, number): step for c in plan.charges for number, step in enumerate(c.route, 1)}
        for key in (key for key in self.steps if key not in self.ratios):
            self.ratios[key] = drawn(stages[self.steps[key].stage], 1, self.rng)
        self.setups |= {cast.name: setup_before(plan, cast) for cast in plan.casts}

    def give_up(self, heat, now):
        """A heat's steel goes back to the furnace."""
        own = [self.rows.pop(key) for key in list(self.rows) if key[0] == heat]
        self.given_up += (row._replace(end=min(row.end, now)) for row in own)
        self.last_on = {machine: op for machine, op in self.last_on.items() if op.charge != heat}

    def follow(self, schedule, now, until):
        """Begin every step whose turn comes between two times."""
        held = set()
        ahead = (op for op in schedule.operations if (op.charge, op.step) not in self.rows and op.start <= until)
        for op in sorted(ahead, key=lambda op: op.start):
            is_next = op.machine not in held and (op.step == 1 or (op.charge, op.step - 1) in self.rows)
            if not (is_next and self.begin(op, now, until)):
                held.add(op.machine)

    def begin(self, op, now, until):
        casting, before = self.plan.stages[-1], self.rows.get((op.charge, op.step - 1))
        arrival = before.end + self.transport(before.machine, op.machine) if before else -math.inf
        start, last = max(op.start, now, arrival), self.last_on.get(op.machine)
        follows = last is not None and op.stage == casting.name and last.cast == op.cast
        if last:
            row = self.rows[last.charge, last.step]
            standard = minutes_on(self.steps[last.charge, last.step], op.machine)
            setup = self.setups.get(op.cast, self.plan.setup) * (op.stage == casting.name)
            start = max(start, row.start + standard * (1 - casting.faster) if follows else row.end + setup)
        for stop in sorted(self.plan.downtime, key=lambda stop: stop.start):
            start = stop.end if stop.machine == op.machine and stop.start <= start < stop.end else start
        if start > until:
            return False
        if follows:
            self.breaks |= {op.charge} if start > row.end + CLOSE else set()
            self.rows[last.charge, last.step] = row._replace(end=min(start, row.end))
        minutes = minutes_on(self.steps[op.charge, op.step], op.machine) * self.ratios[op.charge, op.step]
        is_last = any(cast.name == op.cast and cast.charges[-1].name == op.charge for cast in self.casts)
        if op.stage == casting.name and not is_last:
            minutes *= 1 + casting.slower  # It lasts until the next ladle opens, or until it runs dry.
        self.rows[op.charge, op.step], self.last_on[op.machine] = (
            Row(op.charge, op.stage, op.machine, start, start + minutes),
            op,
        )
        self.waits[op.charge] += start - arrival if before else 0
        return True

    def reports(self, now):
        return [
            sf.Actual(*key, row.start, row.end if row.end <= now else None, row.machine)
            for key, row in self.rows.items()
        ]


class AdvisedPlant(ObedientPlant):
    """It reads the times of the steps before casting off the schedule, but changes a machine or a caster's speed only
    when it is advised to. A ladle that is late for a caster at its standard speed breaks the cast."""

    def __init__(self, plan, first, seed):
        super().__init__(plan, seed)
        self.machines = {(op.charge, op.step): op.machine for op in first.operations}
        self.slow, self.drawn_out, self.fast = set(), set(), set()
        self.ahead = {b.name: a.name for cast in plan.casts for a, b in pairwise(cast.charges)}
        self.pour = {charge.name: (charge.name, len(charge.route)) for charge in plan.charges}

    def hear(self, schedule, advice):
        """Take the pieces that stand, as `/api/advice` gives them."""
        self.slow, self.fast = self.slow & {key[0] for key in self.rows if key == self.pour[key[0]]}, set()
        for kind, machine, heats in ((each["kind"], each["machine"], each["charges"]) for each in advice):
            if kind in ("machine", "start"):
                own = (op for op in schedule.operations if (op.charge, op.machine) == (heats[0], machine))
                self.machines[heats[0], next(op.step for op in own if op.state == "planned")] = machine
            elif kind == "slower":
                self.slow, self.drawn_out = self.slow | {*heats[:-1]}, self.drawn_out | {*heats}
            elif kind in ("gap", "warning"):
                self.drawn_out.add(self.ahead[heats[0]])
            elif kind == "faster":
                self.fast.update(heats)

    def casting_end(self, heat, share):
        row = self.rows[key := self.pour[heat]]
        return row.start + minutes_on(self.steps[key], row.machine) * (1 + share)

    def follow(self, schedule, now, until):
        casting, operations = self.plan.stages[-1], []
        for op in schedule.operations:
            start, ahead = op.start, self.ahead.get(op.charge) if op.stage == casting.name else None
            if ahead and self.pour[ahead] not in self.rows:
                start = math.inf
            elif ahead and self.casting_end(ahead, casting.slower) >= now:
                share = casting.slower if ahead in self.slow else -casting.faster * (ahead in self.fast)
                start = self.casting_end(ahead, share)
            operations.append(replace(op, machine=self.machines[op.charge, op.step], start=start))
        super().follow(SimpleNamespace(operations=operations), now, until)

    def begin(self, op, now, until):
        if has_begun := super().begin(op, now, until):
            ahead = self.ahead.get(op.charge) if op.stage == self.plan.stages[-1].name else None
            is_late = ahead and self.rows[op.charge, op.step].start > self.casting_end(ahead, 0) + CLOSE
            self.breaks |= {op.charge} if is_late and ahead not in self.drawn_out else set()
        return has_begun


class Day(NamedTuple):
    breaks: int
    waiting: float
    """Minutes per charge."""
    far_moves: list[int]
    """For each replan, the steps that it moved and that were more than 6 h ahead."""
    seconds: list[float]
    lateness: float
    """The mean of the minutes by which the casts' last heats start late."""


def run_day(plan, schedule, seed, every, **options):
    """An obedient plant works through a plan, with a live replan every so many minutes, or with none."""
    plant, far_moves, seconds = ObedientPlant(plan, seed), [], []
    lasts = {op.cast: op for op in sorted(schedule.operations, key=lambda op: op.start)}.values()
    options = {"rescue": True, "live": True, "freeze": 30, "resolution": 1} | options
    now = min(op.start for op in schedule.operations)
    while len(plant.rows) < len(schedule.operations):
        plant.follow(schedule, now, now := now + (every or 15))
        if every:
            began = perf_counter()
            result = sf.replan(plan, schedule, now, plant.reports(now), **options)
            seconds.append(perf_counter() - began)
            far_moves.append(sum(change.before.start > now + 360 for change in result.changes))
            schedule = result.schedule
    lateness = sum(plant.rows[op.charge, op.step].start - op.start for op in lasts) / len(lasts)
    return Day(len(plant.breaks), sum(plant.waits.values()) / len(plan.charges), far_moves, seconds, lateness)
