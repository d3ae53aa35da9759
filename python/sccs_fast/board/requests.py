"""The API's requests and the form's fields, both made from the arguments of each edit's `asked`."""

import inspect
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, create_model

from sccs_fast.board.version import Version
from sccs_fast.board.words import Speaker
from sccs_fast.io.tables.cells.dates import typed_time
from sccs_fast.model.clock import Time
from sccs_fast.planning.following.edits import OFFERED
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.present import Present
from sccs_fast.planning.following.events import Standing

Name = Annotated[str | None, Field(max_length=100, description="Who does this.")]


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    version: int = Field(description="The version that the edit was made on. An outdated one is refused.")
    by: Name = None
    reason: str | None = Field(None, max_length=500, description="Why it is done.")

    @property
    def signature(self) -> dict[str, Any]:
        return {"by": (self.by or "").strip(), "reason": (self.reason or "").strip()}


class Undo(Signed):
    edit: int = Field(description="The number of the version that the edit made.")


class NoteRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    note: str = Field(max_length=2000)
    by: Name = None
    replaces: int | None = Field(None, description="The `number` of the note that was read. A later one gives 409.")


class Request(Signed):
    kind: str

    @property
    def inputs(self) -> dict[str, Any]:
        return self.model_dump(exclude={"version", "by", "reason", "kind"})

    @property
    def unsigned(self) -> Self:
        """A reason that is given after the what-if leaves that as it was."""
        return self.model_copy(update={"by": None, "reason": None})

    def edit(self, version: Version, now: Time, standing: Standing) -> Edit:
        at = Present(
            number=version.number + 1,
            now=now,
            standing=standing,
            plan=version.plan,
            as_run=version.result.plan,
            schedule=version.schedule,
            grade_column=version.grade_column,
            advice=version.advice,
            read_time=typed_time,
        )
        (kind,) = (each for each in OFFERED if each.kind == self.kind)
        return replace(kind.asked(at, **self.inputs), made=now)


def _arguments(kind: type[Edit]) -> list[inspect.Parameter]:
    return list(inspect.signature(kind.asked).parameters.values())[1:]


def _request_of(kind: type[Edit]) -> type[Request]:
    fields: dict[str, Any] = {"kind": (Literal[kind.kind], ...)}
    for argument in _arguments(kind):
        plain, asked = get_args(argument.annotation)
        default = ... if argument.default is argument.empty else argument.default
        fields[argument.name] = plain, Field(default, description=asked.about, **asked.limits)
    return create_model(kind.__name__, __base__=Request, __doc__=inspect.getdoc(kind.asked), **fields)


if TYPE_CHECKING:
    EditRequest = Request
else:
    EditRequest = Annotated[reduce(or_, map(_request_of, OFFERED)), Field(discriminator="kind")]


def forms(lang: str) -> list[dict[str, Any]]:
    """`Form` in `types.js` describes each."""
    say = Speaker(lang).say

    def field(argument: inspect.Parameter) -> dict[str, Any]:
        plain, asked = get_args(argument.annotation)
        return {
            "name": argument.name,
            "label": say(asked.label),
            "control": asked.control,
            "blank": say(asked.blank),
            "required": argument.default is argument.empty,
            "checked": argument.default is True,
            "options": [[each, say(each)] for each in get_args(plain)] if asked.control == "option" else [],
        }

    return [{"kind": k.kind, "title": say(k.title), "fields": list(map(field, _arguments(k)))} for k in OFFERED]
