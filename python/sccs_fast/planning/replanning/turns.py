"""The heats that a replan has taken out of their turns, or off their casters."""

from collections.abc import Collection, Sequence

from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.schedule import Concession, Operation
from sccs_fast.planning.replanning.state import ShopState


def passed_heats(state: ShopState, operations: Sequence[Operation]) -> set[str]:
    """The heats that new operations cast after one which was behind them. The operations are in the state's order."""
    passed, first = set(), dict[str, Operation]()
    for op in reversed(operations):
        if op.state == "planned" and op.stage == state.records.casting.name:
            if op.cast in first and first[op.cast].start < op.start:  # type: ignore[operator]
                passed.add(op.charge)
            else:
                first[op.cast] = op
    return passed


def turns_conceded(state: ShopState, operations: Sequence[Operation], passed: Collection[str]) -> list[Concession]:
    """The swaps, new and old, and the changes of caster. They stay declared, since later replans must keep to them."""
    swapped = {*passed, *state.situation.baseline.conceded("swap")}
    if not (swapped or state.diverted):
        return []
    minutes = state.records.clock.minutes
    pours = {op.charge: op for op in operations if op.stage == state.records.casting.name}
    found = [Concession("caster", name, pours[name].step, 0) for name in state.diverted]
    for cast in state.situation.given.casts:
        for at, late in ((at, pours[c.name]) for at, c in enumerate(cast.charges) if c.name in swapped):
            behind = ((charge, pours[charge.name]) for charge in cast.charges[at + 1 :])
            passing = [c for c, op in behind if op.cast == late.cast and minutes(op.start) < minutes(late.start)]
            if passing:
                total = sum(casting_minutes(charge, late.machine) for charge in passing)
                found.append(Concession("swap", late.charge, late.step, round(total, 8)))
    return found
