"""Edits of whole casts: their starts and casters, their pace and their ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.clock import Time, figure, show
from sccs_fast.model.errors import InputError, unknown
from sccs_fast.model.parts import Cast
from sccs_fast.model.phrase import phrase
from sccs_fast.planning.following.edits.draft import Draft, Effect, Slowing
from sccs_fast.planning.following.edits.edit import TIME, Edit, Input, When
from sccs_fast.planning.following.edits.present import Present

_FACTOR = "Over the plan's casting times, whatever the pace has been: 1.25 if one strand of five is lost, and 1 again."


@dataclass(frozen=True)
class CastMove(Edit):
    """Its caster and its start each hold until the plan's file gives the cast another than it did."""

    kind, title = "move", "Move a cast"

    cast: str
    caster: str
    start: Time
    planned_caster: str | None
    planned_start: Time | None

    @classmethod
    def asked(
        cls,
        at: Present,
        cast: Annotated[str, Input("Cast", "coming cast")],
        caster: Annotated[str | None, Input("Caster", "caster", "as it is")] = None,
        start: Annotated[When, Input("Start", "time", "as it is", TIME)] = None,
    ) -> Self:
        """Give a cast that is not running another start, another caster or both."""
        if not (pours := at.pours(cast=cast)):
            raise InputError(unknown("cast", cast, (each.name for each in at.plan.casts)))
        first = pours[0]
        if (planned := at.draft.filed.get(cast)) is None:
            raise InputError(f"cast {cast} is not in the plan; put its heats into one that is")
        if first.state != "planned":
            raise InputError(f"cast {cast} has started already, at {show(first.start)}")
        at.require_caster(caster := caster or first.machine)
        time = at.start_ahead(start, first.start)
        time = first.start if time is None else time
        words = phrase("Move cast {cast} to {caster} at {start}", cast=cast, caster=caster, start=at.shown(time))
        return cls(at.number, words, cast, caster, time, planned.caster, planned.start)

    def apply(self, draft: Draft) -> Effect:
        if (filed := draft.filed.get(self.cast)) is None:
            return "lapsed"
        caster = self.caster if filed.caster == self.planned_caster else filed.caster
        start = self.start if filed.start == self.planned_start else filed.start
        if (caster, start) == (filed.caster, filed.start) != (self.planned_caster, self.planned_start):
            return "lapsed"
        draft.moved.add(self.cast)
        (cast,) = (cast for cast in draft.casts if cast.name == self.cast)
        draft.change(cast, replace(cast, caster=caster, start=start, earliest=None, latest=None, casters=None))
        return draft.until_cast(*(charge.name for charge in cast.charges))


@dataclass(frozen=True)
class Pace(Edit):
    kind, title = "pace", "Change a caster's pace"

    cast: str
    caster: str
    factor: float
    guests: Sequence[str]
    """The heats to come that the plant has taken into the cast."""
    spared: Sequence[str]
    """The cast's heats that were over, or that the plant has taken out of it."""
    charge: str | None = None
    minutes: float | None = None
    """The heat that was being cast, and its whole casting time, of which only the rest has changed."""

    @classmethod
    def asked(
        cls,
        at: Present,
        caster: Annotated[str, Input("Caster", "caster")],
        factor: Annotated[float, Input("Times as long", "number", about=_FACTOR, limits={"ge": 0.5, "le": 4})],
    ) -> Self:
        """A strand is lost or regained. Castings take `factor` times as long, from now to the end of the cast.

        On a caster that is idle, that is its next cast.
        """
        at.require_caster(caster)
        if not (left := [op for op in at.pours(caster=caster) if not at.has_ended(op)]):
            raise InputError(f"{caster} has nothing left to cast")
        op, minutes = left[0], at.clock.minutes
        factors = [each.factor for each in at.draft.slowings if (each.cast, each.caster) == (op.cast, caster)]
        if factor == (before := [1, *factors][-1]):
            raise InputError(f"cast {op.cast} has the factor {figure(factor)} already")
        heats = [each.charge for each in left if each.cast == op.cast]
        own = at.members().get(op.cast, [])
        words = "{caster} takes {factor} times as long, to the end of cast {cast}"
        said = phrase(words, caster=caster, factor=figure(factor), cast=op.cast)
        edit = cls(at.number, said, op.cast, caster, factor, sorted({*heats} - {*own}), sorted({*own} - {*heats}))
        if op.state == "planned":
            return edit
        elapsed, takes = at.minute - minutes(op.start), minutes(op.end) - minutes(op.start)
        rest = (1 - elapsed / takes) * casting_minutes(at.charge(op.charge), caster)
        return replace(edit, charge=op.charge, minutes=round(elapsed + rest * factor / before, 2))

    def apply(self, draft: Draft) -> Effect:
        slowed = (cast for cast in draft.casts if cast.name == self.cast and cast.caster in (None, self.caster))
        own = [charge.name for cast in slowed for charge in cast.charges]
        if not (heats := [name for name in (*own, *self.guests) if draft.knows(name) and name not in self.spared]):
            return "lapsed"
        draft.slowings.append(Slowing(self.cast, self.caster, self.factor, self.guests, self.spared))
        if self.charge and self.minutes:
            draft.castings[self.charge] = self.minutes
        pours = (draft.steps.get((name, draft.given.stages[-1].name, 0)) for name in heats)
        return (
            "open"
            if any(op and (op.state == "planned" or draft.minutes(op.end) > draft.now) for op in pours)
            else "past"
        )


@dataclass(frozen=True)
class CastEnd(Edit):
    """It holds until the plan's file ends the cast there too."""

    kind, title = "end", "End a cast early"

    charge: str
    rest: str
    caster: str
    start: Time
    """The name, the caster and the start of the cast that the heats after it become."""
    planned_caster: str | None
    planned_start: Time | None
    """The file's caster and time for the last heat. If the file changes them, the rest follows."""

    @classmethod
    def asked(
        cls,
        at: Present,
        charge: Annotated[str, Input("Last heat", "heat")],
        caster: Annotated[str | None, Input("Caster for the rest", "caster", "as it is")] = None,
    ) -> Self:
        """The cast ends after this heat, on purpose, which is no break. The rest becomes a cast of its own."""
        at.require_in_place(charge)
        last, minutes = at.route(charge)[-1], at.clock.minutes
        pours = at.pours(cast=last.cast)
        if not (rest := pours[pours.index(last) + 1 :]):
            raise InputError(f"{charge} is the last heat of cast {last.cast} already")
        at.require_not_cast(rest[0].charge)
        at.require_caster(caster := caster or last.machine)
        if caster == last.machine:
            start = minutes(last.end) + at.plan.setup
            # Casts keep the order of their planned starts, and a plant may be hours behind those.
            later = {op.cast for op in at.pours(caster=caster) if minutes(op.start) > minutes(last.start)} - {last.cast}
            starts = (minutes(cast.start) for cast in at.plan.casts if cast.name in later and cast.start is not None)
            start = min([start, *(each - 1 for each in starts)])
        else:
            start, others = max(minutes(last.end), at.minute), at.pours(caster=caster)
            ahead = {op.cast for op in others if minutes(op.start) <= start}
            start = max([start, *(minutes(op.end) + at.plan.setup for op in others if op.cast in ahead)])
        words = "End cast {cast} after {charge}, and cast its rest on {caster}"
        said = phrase(words, cast=last.cast, charge=charge, caster=caster)
        planned = next((k.caster for k in at.draft.given.casts if k.name == last.cast), None), _due(at.draft, charge)
        return cls(at.number, said, charge, at.rest_of(last.cast), caster, at.clock.time(start), *planned)

    def apply(self, draft: Draft) -> Effect:
        cast, last = draft.find(self.charge)
        if cast is None or last is cast.charges[-1] or self.rest in draft.filed:
            return "lapsed"
        count = cast.charges.index(last) + 1
        caster, start, due = self.caster, self.start, _due(draft, self.charge)
        if caster == self.planned_caster and cast.name not in draft.moved:
            caster = cast.caster or caster
        if due is not None and self.planned_start is not None and due != self.planned_start:
            start = draft.clock.time(draft.minutes(start) + draft.minutes(due) - draft.minutes(self.planned_start))
        rest = Cast(self.rest, caster, start, cast.charges[count:])
        draft.change(cast, replace(cast, charges=cast.charges[:count]), rest)
        return draft.until_cast(*(charge.name for charge in rest.charges))


def _due(draft: Draft, heat: str) -> Time | None:
    return draft.clock.time(draft.due[heat]) if heat in draft.due else None
