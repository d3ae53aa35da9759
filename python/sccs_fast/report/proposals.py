"""What a rescue could do about its breaks if it were allowed more."""

from collections.abc import Iterator

from sccs_fast.model.check import audit
from sccs_fast.model.concessions import described
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan
from sccs_fast.planning.replanning.diversions import stranded
from sccs_fast.planning.result import Result

_OFFER = "Cast {cast} could go on from {charge} on {casters}: give it `casters` in the plan, and --allow caster"


def planned_breaks(result: Result) -> set[str]:
    """The heats before which a cast is still to break."""
    if (schedule := result.schedule) is None:
        return set()
    ahead = {(op.charge, op.step) for op in schedule.operations if op.state == "planned"}
    return {each.charge for each in schedule.concessions if each.kind == "break" and (each.charge, each.step) in ahead}


def proposals(plan: Plan, result: Result, with_all: Result) -> Iterator[Phrase]:
    """`with_all` is the same replan with every remedy."""
    assert result.schedule
    assert with_all.schedule
    saved = len(planned_breaks(result)) - len(planned_breaks(with_all))
    known = {(each.kind, each.charge) for each in result.schedule.concessions}
    gain = "--allow all saves a break. {remedy}" if saved else "--allow all puts the break off. {remedy}"
    for concession, words in described(audit(with_all.plan, with_all.schedule), whole=True) if saved >= 0 else ():
        is_new = (concession.kind, concession.charge) not in known
        if concession.kind in ("swap", "caster", *["gap"] * bool(saved)) and is_new:
            yield phrase(gain, remedy=words)
    for cast in stranded(plan, audit(result.plan, result.schedule)):
        if not cast.is_listed:
            op, casters = cast.first.operation, ", ".join(cast.casters)
            yield phrase(_OFFER, cast=op.cast, charge=op.charge, casters=casters)
