"""Heats whose steel has gone back to the furnace. Their steps so far stay as facts, in no cast."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from sccs_fast.model.castings import EARLIER
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.limits import SHORTEST_STEP
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.actuals import Actual, Returned, actual_of
from sccs_fast.planning.replanning.baseline import Baseline
from sccs_fast.planning.replanning.occurrences import minute_of
from sccs_fast.planning.replanning.records import Records
from sccs_fast.planning.replanning.situation import Situation

_LONGEST_RETURN = 6 * 60
"""A heat number that is on the furnace again after more minutes than this belongs to another heat."""


def logged_returns(records: Records, situation: Situation) -> list[Returned]:
    """The returns that reports state or show, and that no dispatcher has entered."""
    entered = {each.charge for each in situation.known.returned}
    stated = _stated(records, situation, entered)
    return [*stated, *_shown(records, situation, entered | {each.charge for each in stated})]


def _stated(records: Records, situation: Situation, entered: Collection[str]) -> list[Returned]:
    """A heat goes back after its last report that says so. One that has begun casting has only left a rest."""
    marked, found, known = defaultdict(list), [], {op.charge for op in situation.last.unplanned}
    for actual in (each for each in situation.actuals if each.returned and each.charge not in entered):
        marked[actual.charge].append(actual)
    for charge in (charge for charge in records.plan.charges if charge.name in marked) if marked else ():
        own, steps = [each for each in situation.actuals if each.charge == charge.name], []
        for actual in own:
            start, end = (minute_of(time, records.clock) for time in (actual.start, actual.end))
            stage = records.stage_of.get(actual.machine or "", str(actual.step))
            if (first := end if start is None else start) is not None and first <= records.now:
                steps.append((first, max(first + SHORTEST_STEP, min(end or first, records.now)), stage, actual))
        since = max((end for _, end, _, actual in steps if actual.returned), default=None)
        before = sorted((step for step in steps if since and step[0] < since), key=lambda step: step[0])
        if since and all(stage != records.casting.name for _, _, stage, _ in before):
            machines = {
                stage: actual.machine or records.stages[stage].machines[0]
                for _, _, stage, actual in before
                if stage in records.stages
            }
            found += [Returned(charge.name, records.clock.time(since), machines)] * bool(machines)
    records.to_remake = {each.charge for each in found}
    news = (each.charge for each in found if each.charge not in known)
    records.notes += (f"the log says that {name} has been returned, so it is made again" for name in news)
    return found


def _shown(records: Records, situation: Situation, others: Collection[str]) -> list[Returned]:
    """A heat is on its furnace again, after it has been on a later stage."""
    furnace, clock, visits = records.plan.stages[0].name, records.clock, defaultdict(list)
    reports: list[Operation | Actual] = [*situation.carried, *situation.actuals]
    tapped = Counter(each.charge for each in reports if records.stage_of.get(each.machine or "") == furnace)
    twice = {name for name, count in tapped.items() if count > 1}.difference(others)
    for report in reports if twice else ():
        stage, start = records.stage_of.get(report.machine or ""), minute_of(report.start, clock)
        if report.charge in twice and stage and start is not None and start <= records.now:
            visits[report.charge].append((start, stage, str(report.machine), minute_of(report.end, clock)))
    found = []
    for charge in (charge for charge in records.plan.charges if charge.name in visits) if visits else ():
        steps, machines, until = sorted(visits[charge.name], key=lambda visit: visit[0]), dict[str, str](), 0.0
        is_plain = [step.stage for step in charge.route].count(furnace) == 1
        for start, stage, machine, end in steps if is_plain else ():
            has_left = furnace in machines and len(machines) > 1 and records.casting.name not in machines
            if stage == furnace and has_left and until <= start + LOGGED and start < until + _LONGEST_RETURN:
                found.append(Returned(charge.name, clock.time(start), machines))
                machines = {}
            machines[stage], until = machine, start if end is None else min(end, records.now)
    known = {op.charge for op in situation.last.unplanned}
    news = (each for each in found if each.charge not in known)
    records.notes += (f"{each.charge} is on {furnace} again, so it is taken to have been returned" for each in news)
    return found


class Returns:
    """While the reports are laid, each making of a heat that was given up is a heat of its own, outside the plan."""

    def __init__(self, records: Records, returned: Sequence[Returned]) -> None:
        self.records, records.returned = records, {each.charge for each in returned}
        self.makings = {f"{each.charge} (return {count})": each for count, each in enumerate(returned, 1)}

    def since(self, returned: Returned) -> float:
        return self.records.clock.minutes(returned.since)

    def baseline(self, baseline: Baseline) -> Baseline:
        """A heat loses the slots of a making that was given up."""
        routes = dict(baseline.routes) if self.makings else {}
        for each in self.makings.values():
            _, slot, last = routes.get(each.charge, [("", None, None)])[0]
            start = self.records.clock.minutes(last.start) if last and last.is_reported else slot and slot.start
            if start is not None and start < self.since(each):
                routes[each.charge] = [(stage, None, None) for stage, _, _ in routes[each.charge]]
        return replace(baseline, routes=routes) if self.makings else baseline

    def apart(
        self, carried: Sequence[Operation], actuals: Sequence[Actual]
    ) -> tuple[Sequence[Operation], Sequence[Actual]]:
        """The reports, with those from before a return under the name of their making."""
        if not self.makings:
            return carried, actuals
        heats = {each.charge for each in self.makings.values()}
        again = [actual_of(op) for op in carried if op.charge in heats]
        return [op for op in carried if op.charge not in heats], list(map(self.of_its_making, (*again, *actuals)))

    def of_its_making(self, actual: Actual) -> Actual:
        records = self.records
        names = actual.charge, EARLIER.format(actual.charge)
        for name, each in ((name, each) for name, each in self.makings.items() if each.charge in names):
            stages = [record.stage for record in records.routes.get(each.charge, ())] or list(each.machines)
            by_number = next((stage for number, stage in enumerate(stages, 1) if number == actual.step), None)
            stage = records.stage_of.get(actual.machine or "") or by_number or str(actual.step)
            minute = minute_of(actual.end if actual.start is None else actual.start, records.clock)
            if minute is not None and (minute, stage == stages[0]) < (self.since(each), True):
                return replace(actual, charge=name, step=stage, machine=actual.machine or each.machines.get(stage))
        return actual

    def settle(self) -> None:
        """A step that was still running has ended with the return, and left its machine."""
        records = self.records
        for record in (record for record in records.unplanned if record.charge in self.makings):
            each = self.makings[record.charge]
            record.charge, since = each.charge, self.since(each)
            if record.status == "open" or record.end > records.now:
                is_last = record.stage == list(each.machines)[-1]
                end = since if is_last else min(record.end, since)
                record.end, record.status = max(end, record.start + SHORTEST_STEP), "done"
