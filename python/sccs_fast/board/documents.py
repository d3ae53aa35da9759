"""A version's parts as JSON documents, for the state file."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any

from sccs_fast.board.edits import KINDS, Edit, Place
from sccs_fast.board.version import Version
from sccs_fast.engine.solvers.task import Sample
from sccs_fast.io.document import Document, point_in_time
from sccs_fast.io.schedule_document import from_operation, from_result, to_schedule
from sccs_fast.model.amend import amend
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.risk import Estimate, Outlook
from sccs_fast.model.schedule import Change, Operation
from sccs_fast.planning.result import Result

_TIMES = ("start", "end", "planned_start")


def from_phrase(words: Phrase) -> Document:
    return {"template": words.template, "values": dict(words.values)}


def from_operations(operations: Sequence[Operation]) -> Document:
    return {"operations": [from_operation(op) for op in operations]}


def to_operations(document: Document) -> Sequence[Operation]:
    return to_schedule(document).operations


def from_version(version: Version) -> Document:
    """All but the plans and the first schedule, which many versions share."""
    result = from_result(version.result, with_plan=False)
    return {
        "result": result,
        "edits": [_from_edit(edit) for edit in version.edits],
        "announced": [
            {"before": from_operation(c.before), "after": from_operation(c.after)} for c in version.announced
        ],
        "notes": list(version.notes),
        "restores": version.restores,
    }


def to_version(document: Document, *, plan: Plan, saved: str, **known: Any) -> Version:
    return Version(
        saved=datetime.fromisoformat(saved),
        plan=plan,
        result=_to_result(document["result"], plan),
        edits=[_to_edit(item) for item in document["edits"]],
        announced=_to_changes(document["announced"]),
        notes=document["notes"],
        restores=document["restores"],
        **known,
    )


def _from_edit(edit: Edit) -> Document:
    own = {field.name: getattr(edit, field.name) for field in fields(edit)}
    return own | {"kind": type(edit).__name__, "words": from_phrase(edit.words)}


def _to_edit(item: Document) -> Edit:
    own: Document = {key: point_in_time(value) if key in _TIMES else value for key, value in item.items()}
    if "places" in own:
        own["places"] = [Place(*place) for place in own["places"]]
    own["words"] = Phrase(**own["words"])
    edit: Edit = KINDS[own.pop("kind")](**own)
    return edit


def _to_changes(items: Sequence[Document]) -> list[Change]:
    sides = (to_operations({"operations": [item[side] for item in items]}) for side in ("before", "after"))
    return list(map(Change, *sides))


def _to_result(document: Document, plan: Plan) -> Result:
    schedule, outlook = to_schedule(document), document.get("outlook")
    return Result(
        plan=amend(plan, schedule),
        schedule=schedule,
        settings=document["settings"] | {name: document[name] for name in ("gamma", "deviation", "solver", "seed")},
        changes=_to_changes(document["changes"]) if "changes" in document else None,
        history=[Sample(**{"objective": None} | sample) for sample in document.get("history", ())],
        outlook=outlook
        and Outlook(
            break_rate=Estimate(**outlook["break_rate"]),
            waiting=Estimate(**outlook["waiting"]),
            at_risk=FrozenMap(outlook["at_risk"]),
            scenarios=outlook["scenarios"],
        ),
        **{name: document[name] for name in ("status", "seconds", "objective", "waiting", "lower_bound")},
        **{name: document.get(name, ()) for name in ("explanation", "edits", "lifted")},
    )
