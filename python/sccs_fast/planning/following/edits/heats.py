"""Edits of the heats that there are, and of their places in the casts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Literal, Self

from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.clock import Time, show
from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.parts import Charge, Step
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import transport_of
from sccs_fast.model.values import is_text
from sccs_fast.planning.actuals import Returned
from sccs_fast.planning.following.edits.draft import Draft, Effect, Place
from sccs_fast.planning.following.edits.edit import Edit, Heat, Input, OtherHeat
from sccs_fast.planning.following.edits.present import Present, places_in

_LONGEST_NAME = 100


@dataclass(frozen=True)
class Placing(Edit):
    places: Sequence[Place]
    """In casting order."""

    def apply(self, draft: Draft) -> Effect:
        """If the plan has lost one of two swapped heats, the other keeps its new place only if it has begun."""
        charges = {place.charge: charge for place in self.places if (charge := draft.find(place.charge)[1])}
        is_needed = len(charges) == len(self.places) or not draft.begun.isdisjoint(charges)
        if not (is_needed and draft.place([place for place in self.places if place.charge in charges], charges)):
            return "lapsed"
        return draft.until_cast(*charges)


class Reorder(Placing):
    kind, title = "reorder", "Reorder a heat"

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Heat,
        place: Annotated[Literal["before", "after"], Input("Place", "option")],
        other: OtherHeat,
    ) -> Self:
        """Cast a heat just before or just after another, in that heat's cast."""
        at.require_not_cast(charge)
        words = phrase(f"Cast {{charge}} {place} {{other}}", charge=charge, other=other)
        return cls(at.number, words, at.beside(charge, place, other))


class Swap(Placing):
    kind, title = "swap", "Swap two heats"

    @classmethod
    def asked(cls, at: Present, charge: Heat, other: OtherHeat) -> Self:
        """Two heats take each other's places, in one cast or in two."""
        others = {charge: other, other: charge}
        for heat in others:
            at.require_not_cast(heat)
            at.require_in_place(heat)
        if charge == other:
            raise InputError("name two different heats")
        swapped = {cast: [others.get(name, name) for name in names] for cast, names in at.members().items()}
        words = phrase("Swap {charge} and {other}", charge=charge, other=other)
        return cls(at.number, words, places_in(swapped, others))


@dataclass(frozen=True)
class Drop(Edit):
    kind, title = "drop", "Drop a heat"

    charge: str

    @classmethod
    def asked(cls, at: Present, charge: Heat) -> Self:
        """Take a heat out of the plan."""
        at.require_not_cast(charge)
        return cls(at.number, phrase("Drop {charge}", charge=charge), charge)

    def apply(self, draft: Draft) -> Effect:
        """The last heat of a cast can be put back for as long as the caster has not gone on to another cast."""
        if not draft.knows(self.charge):
            return "lapsed"
        effect = draft.until_caster_goes_on(self.charge)
        draft.remove(self.charge)
        return effect


@dataclass(frozen=True)
class RushHeat(Edit):
    """It holds until the plan's file has the heat too."""

    kind, title = "add", "Add a rush heat"

    charge: str
    route: Sequence[Step]
    extra: Mapping[str, str]
    places: Sequence[Place]

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Annotated[str, Input("New heat", "text")],
        after: Annotated[str | None, Input("After heat", "heat")] = None,
        before: Annotated[str | None, Input("Or before heat", "heat")] = None,
        grade: Annotated[str | None, Input("Grade", "grade", "as its neighbour")] = None,
    ) -> Self:
        """Add a heat after or before another. Its route is its grade's, or else that heat's."""
        if not (name := charge.strip()) or not is_text(name) or len(name) > _LONGEST_NAME:
            raise InputError(f"{shown(charge)} cannot be the name of a heat")
        for plan, cure in (
            (at.plan, "reorder it instead"),
            (at.standing.revision.plan, "undo the edit that dropped it"),
        ):
            if same := next((each.name for each in plan.charges if each.name.casefold() == name.casefold()), None):
                raise InputError(f"the plan has {same} already; {cure}")
        if bool(after) == bool(before):
            raise InputError("name either the heat that it comes after, or the one that it comes before")
        side, other = ("after", after) if after else ("before", str(before))
        places, like = at.beside(name, side, other), at.grade(grade) if grade else at.filed(other)
        words = phrase(f"Add {{charge}} {side} {{other}}", charge=name, other=other)
        extra = {column: value for column, value in like.extra.items() if column == at.grade_column}
        return cls(at.number, words, name, tuple(like.route), extra, places)

    def apply(self, draft: Draft) -> Effect:
        charge, pour = (
            Charge(self.charge, self.route, self.extra),
            draft.steps.get((self.charge, self.route[-1].stage, 0)),
        )
        if self.charge in draft.due:
            return "lapsed"
        if not draft.place(self.places, {self.charge: charge}):
            if pour is None or self.charge not in draft.begun or draft.minutes(pour.end) < min(draft.due.values()):
                return "lapsed"
            draft.open_cast(self.places[0].cast, pour.machine, pour.start, [charge])  # The plan has lost its cast.
        draft.added.add(self.charge)
        return draft.until_cast(self.charge)


@dataclass(frozen=True)
class Return(Edit):
    kind, title = "return", "Return a heat"

    charge: str
    since: Time
    machines: Mapping[str, str]
    """By stage, where the heat has been. A report need not say that."""
    places: Sequence[Place]
    """Where it is cast when it has been made again. With no place it is dropped."""
    caster: str | None = None
    start: Time | None = None
    """Those of a cast of its own, if it can reach no place in the one that it had."""
    is_filed: bool = False
    """Whether the plan's file has taken over what becomes of the heat. The edit then only sets its facts apart."""

    @classmethod
    def asked(cls, at: Present, charge: Heat, remake: Annotated[bool, Input("Make it again", "flag")] = True) -> Self:
        """The steel goes back to the furnace. The heat is made again for the first place it can reach, or dropped."""
        route, minutes = at.route(charge), at.clock.minutes
        if at.has_ended(pour := route[-1]):
            raise InputError(f"{charge} has been cast already, until {show(pour.end)}")
        if route[0].state == "planned" or minutes(route[0].start) >= at.minute:
            raise InputError(f"{charge} has not begun, so there is no steel to return; drop or reorder it instead")
        facts = charge, at.now, {op.stage: op.machine for op in route if op.state != "planned"}
        if not remake:
            return cls(at.number, phrase("Return {charge}, and drop it", charge=charge), *facts, [])
        words, ready = phrase("Return {charge}, and make it again", charge=charge), _ready_again(at, charge)
        pours = [op for op in at.pours(cast=pour.cast) if op is not pour]
        begun = {op.charge for op in at.schedule.operations if op.state != "planned"}
        started = [minutes(op.end) for op in pours if op.state != "planned"]
        free = max([at.minute, *started]) if started else minutes(at.pours(cast=pour.cast)[0].start)
        for count, op in enumerate(pours, 1):
            free += casting_minutes(at.charge(op.charge), op.machine) * (op.state == "planned")
            is_passed = any(later.charge in begun for later in pours[count:])
            can_reach = free >= ready or (op is pours[-1] and not started)  # A cast that has not started can wait.
            if can_reach and not is_passed and op.charge not in at.schedule.displaced:
                return cls(at.number, words, *facts, at.beside(charge, "after", op.charge))
        others = (minutes(op.end) + at.plan.setup for op in at.pours(caster=pour.machine) if op is not pour)
        place, start = Place(charge, at.rest_of(pour.cast), None, None), at.clock.time(max([ready, *others]))
        return cls(at.number, words, *facts, [place], pour.machine, start)

    def apply(self, draft: Draft) -> Effect:
        """It cannot be undone once the log has the heat in a furnace again, since both makings are then facts."""
        if not draft.knows(self.charge) and draft.is_history(self.since):
            return "lapsed"
        draft.returned.append(Returned(self.charge, self.since, self.machines))
        draft.overruns = [each for each in draft.overruns if each.step[0] != self.charge]
        for by_heat in (draft.castings, draft.longer, draft.changes, draft.unchanged):
            by_heat.pop(self.charge, None)
        draft.pins = {key: pin for key, pin in draft.pins.items() if key[0] != self.charge}
        effect, (_, charge) = draft.until_caster_goes_on(self.charge), draft.find(self.charge)
        if charge and self.charge in draft.standard:
            draft.put(charge := replace(charge, route=draft.standard[self.charge]))
        tapping = draft.steps.get((self.charge, charge.route[0].stage, 0)) if charge else None
        is_remade = tapping and tapping.is_reported and draft.minutes(tapping.start) >= draft.minutes(self.since)
        remaking: Effect = "past" if is_remade or charge is None else draft.until_cast(self.charge)
        if self.is_filed:
            return remaking
        if charge is None or not self.places:
            draft.remove(self.charge)
            return effect
        if self.caster and self.start is not None and self.places[0].cast not in draft.filed:
            draft.open_cast(self.places[0].cast, self.caster, self.start, [])
        draft.place(self.places, {self.charge: charge})
        return remaking


def _ready_again(at: Present, heat: str) -> float:
    """The minute at which a heat can be at its caster, if it takes the first furnace that is free."""
    minutes, transport, route = at.clock.minutes, transport_of(at.plan), at.charge(heat).route
    (furnaces,) = (stage.machines for stage in at.plan.stages if stage.name == route[0].stage)
    busy = [op for op in at.schedule.operations if op.state != "planned" and op.charge != heat]
    free = min(max([at.minute, *(minutes(op.end) for op in busy if op.machine == each)]) for each in furnaces)
    machines = {op.stage: op.machine for op in at.route(heat)}
    for step, following in pairwise(route):
        free += step.minutes if isinstance(step.minutes, int | float) else min(step.minutes.values())
        free += transport(*(machines.get(each.stage, each.stage) for each in (step, following)))
    return free
