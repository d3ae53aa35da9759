"""Versions, facts and edits as JSON documents, for the state file."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any

from sccs_fast.board.version import Version
from sccs_fast.engine.solvers.task import Sample
from sccs_fast.io.document import Document, point_in_time
from sccs_fast.io.plan_document import from_step
from sccs_fast.io.schedule_document import from_operation, from_result, to_schedule
from sccs_fast.model.amend import amend
from sccs_fast.model.frozen import FrozenMap
from sccs_fast.model.parts import Downtime, Step
from sccs_fast.model.phrase import Phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.risk import Estimate, Outlook
from sccs_fast.model.schedule import Change, Operation
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.advice.advice import Advice
from sccs_fast.planning.following.edits import STORED
from sccs_fast.planning.following.edits.draft import Place
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.events import Fact
from sccs_fast.planning.result import Result

_TIMES = ("start", "end", "planned_start", "seen", "made", "since", "due", "expected_start")
_ROUTES = ("route", "done")


def from_phrase(words: Phrase) -> Document:
    values = {name: from_phrase(value) if isinstance(value, Phrase) else value for name, value in words.values.items()}
    return {"template": words.template, "values": values}


def to_phrase(item: Document) -> Phrase:
    values = {name: to_phrase(value) if isinstance(value, dict) else value for name, value in item["values"].items()}
    return Phrase(item["template"], values)


def from_operations(operations: Sequence[Operation]) -> Document:
    return {"operations": [from_operation(op) for op in operations]}


def to_operations(document: Document) -> Sequence[Operation]:
    return to_schedule(document).operations


def from_version(version: Version) -> Document:
    """All but the plans and the first schedule, which many versions share."""
    result = from_result(version.result, with_plan=False)
    return {
        "result": result,
        "edits": [from_edit(edit) for edit in version.edits],
        "advice": list(map(_from_advice, version.advice)),
        "later": list(map(_from_advice, version.later)),
        "notes": list(version.notes),
    }


def to_version(document: Document, *, plan: Plan, saved: str, **known: Any) -> Version:
    """A version from before advice had an identity gets its advice now."""
    version = Version(
        saved=datetime.fromisoformat(saved),
        plan=plan,
        result=_to_result(document["result"], plan),
        edits=tuple(map(to_edit, document["edits"])),
        advice=list(map(_to_advice, document.get("advice", ()))),
        later=list(map(_to_advice, document.get("later", ()))),
        notes=document["notes"],
        **known,
    )
    return version if "advice" in document else version.with_advice(None)


def _from_advice(advice: Advice) -> Document:
    return {key: from_phrase(value) if isinstance(value, Phrase) else value for key, value in _own(advice).items()}


def _to_advice(item: Document) -> Advice:
    own: Document = _with_times(item) | {
        key: to_phrase(value) for key, value in item.items() if isinstance(value, dict)
    }
    own |= {"charges": tuple(item["charges"]), "step": tuple(item["step"])}
    return Advice(**own)


def _own(entry: Any) -> Document:
    return {field.name: getattr(entry, field.name) for field in fields(entry)}


def _with_times(item: Document) -> Document:
    return {key: point_in_time(value) if key in _TIMES else value for key, value in item.items()}


def from_edit(edit: Edit) -> Document:
    own: Document = _own(edit) | {"kind": type(edit).__name__, "words": from_phrase(edit.words)}
    return own | {key: list(map(from_step, own[key])) for key in _ROUTES if key in own}


def to_edit(item: Document) -> Edit:
    own: Document = _with_times(item) | {"words": to_phrase(item["words"])}
    if "places" in own:
        own["places"] = [Place(*place) for place in own["places"]]
    own |= {key: tuple(Step(**step) for step in own[key]) for key in _ROUTES if key in own}
    if own["kind"] in ("StepPin", "Overrun") and "visit" not in own:  # The first format named a step by its number.
        own = {key: value for key, value in own.items() if key != "step"}
        own |= {"stage": own["words"].values["stage"], "visit": 0}
    edit: Edit = STORED[own.pop("kind")](**own)
    return edit


def from_fact(fact: Fact) -> Document:
    report = fact.report
    return fact._asdict() | {"report": from_operation(report) if isinstance(report, Operation) else _own(report)}


def to_fact(item: Document) -> Fact:
    own = item["report"]
    kind = Actual if "charge" in own else Downtime
    report = to_operations({"operations": [own]})[0] if "cast" in own else kind(**_with_times(own))
    return Fact(**_with_times(item))._replace(report=report)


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
