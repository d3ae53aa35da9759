"""A dispatcher's answers to advice. To accept a piece pins it, and to reject one bars it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from sccs_fast.model.errors import InputError, shown
from sccs_fast.model.phrase import phrase
from sccs_fast.model.schedule import Kind
from sccs_fast.planning.advice.advice import CAN_BE_REJECTED, Advice, AdviceKind
from sccs_fast.planning.following.edits.casts import CastEnd, CastMove
from sccs_fast.planning.following.edits.draft import Draft, Effect
from sccs_fast.planning.following.edits.edit import Edit, Input
from sccs_fast.planning.following.edits.present import Present
from sccs_fast.planning.following.edits.steps import StepEdit, StepPin

Given = Annotated[str, Input("Advice", "advice", about="The `id` of a piece in /api/advice.")]

_REMEDY: dict[AdviceKind, Kind] = {
    **{"slower": "casting", "faster": "casting", "gap": "gap"},
    **{"swap": "swap", "caster": "caster", "offer": "caster"},
}


def _standing(at: Present, name: str) -> Advice:
    if (found := next((each for each in at.advice if each.id == name.strip()), None)) is None:
        raise InputError(f"no advice that stands has the id {shown(name)}")
    return found


@dataclass(frozen=True)
class Answer(StepEdit):
    """It counts until the step of its advice has started."""

    about: AdviceKind
    heats: Sequence[str]

    def effect(self, draft: Draft) -> Effect:
        if not draft.knows(self.charge):
            return "lapsed"
        return "open" if (op := draft.steps.get(self.key)) and op.state == "planned" else "past"


@dataclass(frozen=True)
class Acceptance(Answer):
    kind, title = "accept", "Accept advice"

    @classmethod
    def asked(cls, at: Present, advice: Given) -> Edit:
        """Later replans keep to a piece of advice. An offer is carried out, and news is marked as seen."""
        if (given := _standing(at, advice)).state == "accepted":
            raise InputError("this advice has been accepted already")
        words, heat = phrase("Accept: {advice}", advice=given.words), given.step[0]
        edit: Edit = cls(at.number, words, *given.step, given.kind, list(given.charges))
        if given.kind in ("start", "machine"):
            edit = StepPin(at.number, words, *given.step, given.machine, None)
        elif given.kind == "postponement":
            edit = StepPin(at.number, words, *given.step, None, at.route(heat)[-1].start)
        elif given.kind == "offer" and len(given.charges) > 1:
            edit = CastEnd.asked(at, given.charges[0], given.machine)
        elif given.kind == "offer":
            start = at.clock.time(max(at.minute, at.clock.minutes(given.due)))
            edit = replace(CastMove.asked(at, at.route(heat)[-1].cast, given.machine), start=start)
        return replace(edit, words=words, accepts=given.id)

    def apply(self, draft: Draft) -> Effect:
        effect = self.effect(draft)
        if self.about == "slower" and effect == "open":
            draft.slowest.update(self.heats[:-1])
        elif self.about == "swap":
            draft.in_turn.update(self.heats)
        return effect


@dataclass(frozen=True)
class Rejection(Answer):
    kind, title = "reject", "Reject advice"

    machine: str

    @classmethod
    def asked(cls, at: Present, advice: Given) -> Edit:
        """Later replans do without a piece of advice. A step or a cast keeps the start that the shop expected."""
        given = _standing(at, advice)
        if given.kind not in CAN_BE_REJECTED:
            raise InputError("this is no choice that could be made otherwise, so it cannot be rejected")
        if given.state == "accepted":
            raise InputError("this advice has been accepted; undo that first")
        words = phrase("Reject: {advice}", advice=given.words)
        if given.expected_start is not None and given.other_machine is None:
            start = max(given.expected_start, at.now, key=at.clock.minutes)
            return StepPin(at.number, words, *given.step, None, start, rejects=given.id)
        if given.kind == "start" and given.other_machine is None:
            raise InputError("the step had no other start; pin it to one")
        heats = given.charges[-1:] if given.kind in ("swap", "offer") else given.charges
        return cls(at.number, words, *given.step, given.kind, list(heats), given.machine, rejects=given.id)

    def apply(self, draft: Draft) -> Effect:
        if self.about in _REMEDY:
            draft.barred.update((_REMEDY[self.about], heat) for heat in self.heats)
        else:
            draft.barred_machines.add((self.key, self.machine))
        return self.effect(draft)
