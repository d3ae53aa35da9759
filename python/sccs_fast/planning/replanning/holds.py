"""Pins and the frozen zone in a replan: which steps they hold, and which of them a new schedule has lifted."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.clock import show
from sccs_fast.model.departures import can_run
from sccs_fast.model.pins import described, settled_pins
from sccs_fast.model.schedule import Operation, Pin
from sccs_fast.planning.replanning.records import Record
from sccs_fast.planning.replanning.state import ShopState
from sccs_fast.planning.replanning.terms import is_frozen


class Lifted(NamedTuple):
    what: str
    """The hold in words, such as `the pin of H1 LF on LF2`."""
    instead: str
    """Where the step now is."""


class Holds:
    def __init__(self, state: ShopState, pins: Sequence[Pin], freeze: float) -> None:
        """The standing pins stay with their steps, whatever their numbers now. New `pins` replace them."""
        self.state, self.records, self.freeze, self.notes = state, state.records, freeze, list[str]()
        routes, standing = self.records.routes, []
        for key, pin in state.situation.known.pins.items():
            record = self.records.find(key)
            if record and self.is_possible(record, pin):
                standing.append(replace(pin, step=routes[pin.charge].index(record) + 1))
            elif pin in state.situation.last.pins and (not record or record.status == "planned"):
                self.notes.append(f"the pin of {pin.charge}, step {pin.step} no longer fits the plan, and is gone")
        self.pins: dict[Record, Pin] = {}
        for pin in settled_pins(state.plan, [*standing, *pins]) if standing or pins else ():
            record = routes[pin.charge][int(pin.step) - 1]
            start = record.start if pin.start is None else self.records.clock.minutes(pin.start)
            is_news = pin not in standing or record.last is None or record.last.state == "planned"
            if record.status == "planned":
                self.pins[record] = pin
            elif is_news and (
                pin.machine not in (None, record.machine) or (abs(start - record.start) > 1 and pin not in standing)
            ):
                began = f"started on {record.machine} at {self.records.clock.show(record.start)}"
                self.notes.append(f"{described(state.plan, pin)} is gone, since the step has {began}")

    def is_possible(self, record: Record, pin: Pin) -> bool:
        if pin.machine is None or record.stage == self.records.casting.name:
            return pin.machine in (None, record.machine)
        is_of_stage = self.records.stage_of.get(pin.machine) == record.stage
        return is_of_stage and record.step is not None and can_run(record.step, pin.machine)

    def judged(self, operations: Sequence[Operation]) -> tuple[list[Pin], list[Lifted]]:
        """The pins that hold in a new schedule, whose operations are in the plan's order, and what does not."""
        if not (self.pins or self.freeze):
            return [], []
        plan, minutes, kept, lifted = self.state.plan, self.records.clock.minutes, [], []
        frozen = defaultdict(list)
        for record, op in zip(self.state.in_order, operations, strict=True):
            if pin := self.pins.get(record):
                is_on_time = pin.start is None or abs(minutes(pin.start) - minutes(op.start)) <= TOLERANCE
                if is_on_time and pin.machine in (None, op.machine):
                    kept.append(pin)
                else:
                    lifted.append(Lifted(described(plan, pin), _place(op)))
            elif (
                op.state == "planned"
                and op.stage != plan.stages[-1].name
                and is_frozen(self.records, record, self.freeze)
            ):
                frozen[record.machine].append((record, op))
        for machine, pairs in frozen.items():
            until = -float("inf")
            for record, op in sorted(pairs, key=lambda pair: minutes(pair[1].start)):
                if op.machine != machine or record.start < until - TOLERANCE:
                    lifted.append(Lifted(f"the freeze of {op.charge} {op.stage} on {machine}", _place(op)))
                until = max(until, record.start) if op.machine == machine else until
        return kept, lifted


def _place(op: Operation) -> str:
    return f"{op.machine} at {show(op.start)}"
