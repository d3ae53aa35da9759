"""Heats whose steel has gone back to the furnace. Their steps so far stay as facts, in no cast."""

from collections.abc import Sequence
from dataclasses import replace

from sccs_fast.model.castings import EARLIER
from sccs_fast.model.limits import SHORTEST_STEP
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.actuals import Actual, Returned, actual_of
from sccs_fast.planning.replanning.baseline import Baseline
from sccs_fast.planning.replanning.occurrences import minute_of
from sccs_fast.planning.replanning.records import Records


class Returns:
    """While the reports are laid, each making of a heat that was given up is a heat of its own, outside the plan."""

    def __init__(self, records: Records, returned: Sequence[Returned]) -> None:
        self.records = records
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
