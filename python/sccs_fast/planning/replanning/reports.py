"""Finds the step that each report is about, and gives it the reported machine and times."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import median

from sccs_fast.model import limits
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.clock import show
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import InputError, shown, unknown
from sccs_fast.model.pins import step_number
from sccs_fast.model.schedule import Operation
from sccs_fast.model.values import is_text, time_fault
from sccs_fast.planning.actuals import RESCUE_TAKES_IT, Actual, Overrun, actual_of
from sccs_fast.planning.replanning.records import Record, Records, leeway

_USUAL_TAPPING = 5
"""The minutes that a tapping is expected to take until the log has shown one."""
_IMPLAUSIBLE = 10
"""An end that lies ahead by this many times a step's standard time has a wrong date."""


class Reports:
    """Without a rescue, a report must be of a step of the plan. With one, it may be of any step of any heat."""

    def __init__(self, records: Records, detours: Collection[str]) -> None:
        """A carried step that the plan lacks counts only for the heats with `detours`. Other heats were rerouted."""
        self.records, self.minutes, self.detours = records, records.clock.minutes, detours
        self.furnace = records.plan.stages[0]
        self.tapping: float | None = None
        """The minutes of a tapping, if the reports on the furnace show only that."""

    def apply(self, carried: Sequence[Operation], actuals: Sequence[Actual]) -> None:
        """Reports that repeat what is known come first, so that they are not taken for corrections of other steps."""
        records, news = self.records, []
        actuals = [*filter(None, map(self.carry, carried)), *actuals]
        self.tapping = self.usual_tapping(actuals)
        self.repeating: set[str] = set()
        """The heats whose earlier reports have come again, as they do in a log that is given whole each time."""
        for actual in actuals:
            try:
                start, end = self.times(actual)
                if record := self.repeated(actual, start, end):
                    record.report = actual
                    self.repeating.add(actual.charge)
                else:
                    news.append((actual, start, end))
            except InputError as error:
                records.fail(actual, str(error))
        for actual, start, end in news:
            try:
                self.take(actual, start, end)
            except InputError as error:
                records.fail(actual, str(error))

    def carry(self, op: Operation) -> Actual | None:
        """Lay a step that an earlier replan has matched already. Return it as a report if it must be matched anew."""
        records, route = self.records, self.records.routes.get(op.charge)
        is_pour = op.stage == records.casting.name
        if not op.cast and route and not (is_pour and route[-1].is_reported):  # The plan has its heat now.
            return actual_of(op)
        record = self.matched(op, route) if route and op.cast else None
        if record is None:
            record = Record(op.charge, op.stage, op.machine, 0, 0, last=op)
            if not op.cast:
                records.unplanned.append(record)
            elif route and op.charge in self.detours and not is_pour and op.stage in records.stages:
                route.insert(-1, record)
        record.machine, record.start, record.end = op.machine, self.minutes(op.start), self.minutes(op.end)
        record.status = "done" if op.state == "done" else "open"
        return None

    def matched(self, op: Operation, route: list[Record]) -> Record | None:
        if 0 < op.step <= len(route) and route[op.step - 1].last is op:
            return route[op.step - 1]
        own = [record for record in route if record.stage == op.stage and not record.is_reported]
        same = (record for record in own if record.last and record.last.start == op.start)
        return next(same, own[0] if own else None)

    def extend(self, overrun: Overrun) -> None:
        """A dispatcher outranks the log on when a step will end, but not on when it has ended."""
        records, end = self.records, self.minutes(overrun.end)
        if (record := records.find(overrun.step)) is None or (record.status == "done" and record.end <= records.now):
            return
        if not record.is_reported:
            if overrun.assumed is None or self.minutes(overrun.assumed[1]) > records.now:
                return
            record.machine, record.start = overrun.assumed[0], self.minutes(overrun.assumed[1])
            record.end, record.status = max(end, record.start + LOGGED), "open"
        following = (r for r in (*records, *records.unplanned) if r.is_reported and r.start > record.start)
        is_pour = record.stage == records.casting.name
        if end > records.now and not any(
            other.charge == record.charge or (is_pour and other.machine == record.machine) for other in following
        ):
            record.end, record.status = end, "done"

    def usual_tapping(self, actuals: Sequence[Actual]) -> float | None:
        if (cycle := self.furnace.cycle) is None:
            return None
        lengths = []
        for actual in actuals:
            if actual.machine in self.furnace.machines or actual.step in (1, self.furnace.name):
                try:
                    start, end = self.times(actual)
                except InputError:
                    continue
                lengths += [] if start is None or end is None else [end - start]
        usual = median(lengths or [_USUAL_TAPPING])
        return usual if usual < cycle / 2 else None

    def times(self, actual: Actual) -> tuple[float | None, float | None]:
        start, end = actual.start, actual.end
        if cause := (start is not None and time_fault(start)) or (end is not None and time_fault(end)):
            raise InputError(cause)
        if not is_text(actual.charge) or not (actual.machine is None or isinstance(actual.machine, str)):
            raise InputError(
                f"a charge and a machine are names, not {shown(actual.charge)} and {shown(actual.machine)}"
            )
        return None if start is None else float(self.minutes(start)), None if end is None else float(self.minutes(end))

    def repeated(self, actual: Actual, start: float | None, end: float | None) -> Record | None:
        if start is None or end is None:
            return None
        for number, record in enumerate(self.records.routes.get(actual.charge, ()), 1):
            is_same = record.status == "done" and abs(record.end - end) < TOLERANCE
            if is_same and actual.machine in (None, record.machine) and actual.step in (number, record.stage):
                began = self.with_cycle(record.stage, start, end)
                return record if abs(record.start - began) < TOLERANCE else None
        return None

    def with_cycle(self, stage: str, start: float, end: float) -> float:
        """The start of a step that a report shows between two times."""
        cycle = self.furnace.cycle if stage == self.furnace.name and self.tapping is not None else None
        return min(start, end - cycle) if cycle else start

    def take(self, actual: Actual, start: float | None, end: float | None) -> None:
        records = self.records
        record = self.any_step(actual, start, end) if records.policy.follows_plant else self.planned_step(actual)
        if start is None and record.slot is None and not record.is_reported:
            if end is None or not records.policy.follows_plant:
                raise InputError("the step is new in the plan, so its report needs a start")
            start = min(end - records.standard(record), records.now)
        earlier, had = record.report, (record.start, record.end)
        self.time(record, actual, start, end)
        if earlier:
            pairs = ((actual.start, earlier.start), (actual.end, earlier.end))
            if any(new != old and None not in (new, old) for new, old in pairs) and had != (record.start, record.end):
                records.notes.append(f"{actual.charge} {record.stage} is reported twice; the later report counts")
            actual = replace(actual, start=earlier.start if actual.start is None else actual.start)
        record.report = actual
        route = records.routes.get(actual.charge)
        if route is None or (record.stage == records.casting.name and record is not route[-1]):
            self.add_unplanned(record, route)
        elif record not in route:
            route.insert(-1, record)

    def add_unplanned(self, record: Record, route: list[Record] | None) -> None:
        """Of two castings of one heat, the later counts."""
        if route and record.start > route[-1].start:
            record.step, record.slot, record.last = route[-1].step, route[-1].slot, route[-1].last
            route[-1], record = record, route[-1]
        if record not in self.records.unplanned:
            self.records.unplanned.append(record)

    def time(self, record: Record, actual: Actual, start: float | None, end: float | None) -> None:
        """Nothing is changed unless the report can be true."""
        records, now, time = self.records, self.records.now, self.records.clock.time
        is_moved = actual.machine not in (None, record.machine)
        standard = records.standard(replace(record, machine=actual.machine or record.machine) if is_moved else record)
        began = record.start if start is None else start
        if start is None and end is not None and records.policy.follows_plant and not record.is_reported:
            began = began if began < min(end, now + TOLERANCE) else end - standard  # It ran ahead of its schedule.
        if began > now + (TOLERANCE if start is None else LOGGED):
            raise InputError(
                f"it starts at {show(time(began))}, after the time of the replan; report only what has started"
            )
        began = now if began > now + TOLERANCE else began
        is_tapping = record.stage == self.furnace.name and self.tapping is not None
        if end is not None and end < began + (0 if is_tapping and start is not None else limits.SHORTEST_STEP):
            raise InputError(f"it ends at {show(time(end))}, which is not after its start at {show(time(began))}")
        if end is not None and (
            end - began > limits.DURATION or (records.policy.follows_plant and end - now > _IMPLAUSIBLE * standard)
        ):
            raise InputError(f"it ends at {show(time(end))}, which is too long after its start to be meant")
        record.machine = actual.machine or record.machine
        if end is None and record.status == "done" and (record.end > began or not records.policy.follows_plant):
            if record.end <= began:
                raise InputError(
                    f"it ends at {show(time(record.end))}, which is not after its start at {show(time(began))}"
                )
            end = record.end
        if end is not None:
            record.start = began if start is None else self.with_cycle(record.stage, began, end)
            record.end, record.status = end, "done"
            return
        if is_tapping and start is not None and abs(start - record.start) > LOGGED:
            began = max(began + (self.tapping or 0), min(now, began + 3 * (self.tapping or 0))) - standard
        record.start, record.end, record.status = began, began + standard, "open"

    def planned_step(self, actual: Actual) -> Record:
        records = self.records
        if (route := records.routes.get(actual.charge)) is None:
            raise InputError(unknown("charge", actual.charge, records.routes) + RESCUE_TAKES_IT)
        try:
            record = route[step_number(actual.charge, [record.stage for record in route], actual.step) - 1]
        except InputError as error:
            is_extra = actual.step in records.stages and all(record.stage != actual.step for record in route)
            raise InputError(f"{error}{RESCUE_TAKES_IT * is_extra}") from None
        able = (
            [record.machine]
            if record is route[-1]
            else sorted(records.machines(record), key=list(records.stage_of).index)
        )
        if actual.machine and actual.machine not in able and actual.machine != record.machine:
            if records.stage_of.get(actual.machine) == record.stage:
                raise InputError(
                    f"the plan has {actual.charge} on {' or '.join(able)}, not {actual.machine}{RESCUE_TAKES_IT}"
                )
            raise InputError(unknown("machine for this step", actual.machine, able))
        return record

    def any_step(self, actual: Actual, start: float | None, end: float | None) -> Record:
        """A record that the heat has already, or a new one that is not yet among its steps."""
        records, route = self.records, self.records.routes.get(actual.charge)
        stage, numbered = self.stage(actual, route)
        others = [record for record in records.unplanned if record.charge == actual.charge]
        own = [record for record in (*(route or ()), *others) if record.stage == stage]
        is_casting = stage == records.casting.name
        if numbered and not (is_casting and start is not None):
            return numbered
        reported, silent = [r for r in own if r.is_reported], [r for r in own if not r.is_reported]
        if start is None:
            found = [r for r in reported if r.status == "open"] or silent or (reported if route else [])
        else:
            found = [record for record in reported if self.is_same_visit(record, start, end)] or silent
            # A heat is tapped once, and a row that has gone from a log that is given whole was corrected.
            is_whole = actual.charge in self.repeating and not is_casting
            found = found or [r for r in reported if stage == self.furnace.name or (is_whole and not r.report)]
        if found:
            return found[0]
        if route and len(route) >= limits.STEPS_PER_CHARGE:
            raise InputError(f"{actual.charge} has {len(route)} steps already, which is the limit")
        machines = [route[-1].machine] if route and is_casting else records.stages[stage].machines
        if not actual.machine and not route and len(machines) > 1:
            raise InputError(f"{actual.charge} is not in the plan, so its report needs a machine")
        step = route[-1].step if route and is_casting else None
        return Record(actual.charge, stage, actual.machine or machines[0], records.now, records.now, step=step)

    def stage(self, actual: Actual, route: list[Record] | None) -> tuple[str, Record | None]:
        """The stage of a report, and the step that its number names."""
        records, step = self.records, actual.step
        if actual.machine and actual.machine not in records.stage_of:
            raise InputError(unknown("machine", actual.machine, records.stage_of))
        of_machine = records.stage_of.get(actual.machine or "")
        if isinstance(step, str):
            if step not in records.stages:
                raise InputError(unknown("stage", step, records.stages))
            if of_machine not in (None, step):
                raise InputError(unknown("machine for this step", actual.machine, records.stages[step].machines))
            return step, None
        numbered = next((record for number, record in enumerate(route or (), 1) if number == step), None)
        if numbered and of_machine in (None, numbered.stage):
            return numbered.stage, numbered
        if of_machine is None:
            raise InputError(f"{actual.charge} has no step {shown(step)}; give the stage or the machine")
        return of_machine, None  # An extra step shifts the numbers, and the machine says what was meant.

    def is_same_visit(self, record: Record, start: float, end: float | None) -> bool:
        """Two reports of one stage are of one visit if they overlap. A step with no end has run half its time."""
        half = self.records.standard(record) / 2
        until = record.end if record.status == "done" else record.start + half
        overlaps = start < until - LOGGED and record.start < (start + half if end is None else end) - LOGGED
        return overlaps or abs(start - record.start) <= LOGGED


def as_scheduled(records: Records, actuals: Sequence[Actual]) -> list[Actual]:
    """The reports without what may be only the rounding of a log that has whole minutes.

    Where the reports are all that is known, a difference of a whole minute is none of that. Facts would otherwise
    depend on the schedules that happened to come before them.
    """
    lasts, minutes, found = {r.report: r.last for r in records if r.report}, records.clock.minutes, []
    margin = 2 * TOLERANCE * records.policy.has_all_facts
    for actual in actuals:
        times, last = {}, lasts.get(actual)
        for name in ("start", "end") if last and (last.start, last.end) != (actual.start, actual.end) else ():
            time, planned = getattr(actual, name), getattr(last, name)
            if time is not None and 0 < abs(minutes(time) - minutes(planned)) <= leeway(minutes(time)) - margin:
                times[name] = planned
        found.append(replace(actual, **times) if times else actual)
    return found
