"""The schedule format `sccs-schedule/1`, and reports of real times as JSON or TOML."""

import json
from dataclasses import asdict
from typing import Any, get_args

from sccs_fast.engine import _core
from sccs_fast.io.document import Document, Walk, point_in_time, require_format, without_none
from sccs_fast.io.plan_document import from_downtime, from_plan, to_downtime
from sccs_fast.model.arguments import require_numbers
from sccs_fast.model.errors import Fault, InputError, note, set_aside, shown, unknown
from sccs_fast.model.parts import Downtime
from sccs_fast.model.risk import Outlook
from sccs_fast.model.schedule import Concession, Delay, Kind, Move, Operation, Pin, Schedule, State
from sccs_fast.model.values import digest_of, is_text, number_fault, time_fault
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.result import Result

FORMAT = "sccs-schedule/1"
STATES, KINDS = get_args(State), get_args(Kind)


def from_result(result: Result, *, with_plan: bool = True) -> Document:
    settings, schedule = dict(result.settings), result.schedule or Schedule([])
    amended = schedule.delays or schedule.moves or schedule.now is not None
    always = {
        "format": FORMAT,
        "status": result.status,
        **{name: getattr(result, name) for name in ("objective", "waiting", "lower_bound", "gap")},
        **(_costs(result) if settings.get("move_casts") else {}),
        "seconds": round(result.seconds, 6),
        **{name: settings.pop(name) for name in ("gamma", "deviation", "solver", "seed")},
        "settings": settings,
        "version": _core.VERSION,
    }
    document = always | without_none(
        ladles_needed=result.ladles_needed,
        interrupted=result.interrupted or None,
        explanation=list(result.explanation) or None,
        risk=schedule.risk,
        meets_risk=None if schedule.risk is None else result.meets_risk,
        outlook=result.outlook and _from_outlook(result.outlook),
        delays=[asdict(delay) for delay in schedule.delays] or None,
        moves=[without_none(**asdict(move)) for move in schedule.moves] or None,
        window=schedule.window,
        concessions=[asdict(concession) for concession in schedule.concessions] or None,
        edits=list(result.edits) or None,
        lifted=list(result.lifted) or None,
        pins=[without_none(**asdict(pin)) for pin in schedule.pins] or None,
        rerouted=list(schedule.rerouted) or None,
        displaced=list(schedule.displaced) or None,
        kept=list(schedule.kept) or None,
        unplanned=[from_operation(op) for op in schedule.unplanned] or None,
        now=schedule.now,
        downtime=[from_downtime(stop) for stop in schedule.downtime] or None,
        still_down=list(schedule.still_down) or None,
        changes=None
        if result.changes is None
        else [{"before": from_operation(c.before), "after": from_operation(c.after)} for c in result.changes],
        operations=[from_operation(op) for op in schedule.operations],
        f_prime=result.f_prime,
        z=dict(result.z) or None,
        mu=dict(result.mu) or None,
        history=[without_none(**s._replace(seconds=round(s.seconds, 6))._asdict()) for s in result.history] or None,
        plan=from_plan(result.plan) if amended and with_plan else None,
    )
    return document | ({"digests": [*schedule._made_for, _digest(document)]} if schedule._made_for else {})


def _digest(document: Document) -> str:
    """It tells whether a replan's file has been edited by hand, so that its other digests no longer hold."""
    keys = ["operations", "unplanned", "downtime", "pins", "concessions", "delays", "moves", "rerouted", "displaced"]
    keys += (key for key in ("kept", "still_down") if key in document)
    return digest_of(json.dumps([document.get(key) for key in keys], default=lambda time: time.isoformat()))


def _costs(result: Result) -> Document:
    parts = result.cost_parts and result.cost_parts._asdict()
    return {
        "cost": result.cost,
        "cost_parts": parts,
        "cost_bound": result.cost_bound,
        "cost_unmoved": result.cost_unmoved,
    }


def _from_outlook(outlook: Outlook) -> Document:
    estimates = {name: getattr(outlook, name)._asdict() for name in ("break_rate", "waiting")}
    return estimates | {"scenarios": outlook.scenarios, "at_risk": dict(outlook.at_risk)}


def from_operation(op: Operation) -> Document:
    names = ("charge", "cast", "step", "stage", "machine", "start", "end", "state")
    always = {name: getattr(op, name) for name in (names[:-1] if op.state == "planned" else names)}
    baseline = op.baseline and {"machine": op.baseline[0], "start": op.baseline[1]}
    return always | without_none(assumed=op.assumed or None, lead=op.lead, last_planned=baseline)


class _TypedWalk(Walk):
    def values(self, item: Document, place: str, keys: str) -> list[Any]:
        """Each key says by its name what kind of value it takes."""
        values = []
        for key in keys.split():
            value, cause = item.get(key), None
            if value is None:
                pass
            elif key in ("start", "end", "now", "planned_start"):
                cause = time_fault(value := point_in_time(value))
            elif key == "assumed":
                cause = None if isinstance(value, bool) else f"{shown(value)} is neither true nor false"
            elif key in ("minutes", "lead"):
                cause = number_fault(value, -1e9 if item.get("kind") == "casting" else 0, 1e9)
            elif key == "kind":
                cause = None if value in KINDS else unknown("kind", value, KINDS)
            elif key == "step":
                value = int(value) if isinstance(value, float) and value.is_integer() else value
                cause = number_fault(value, 1, 1e9, whole=True)
            elif key == "state":
                cause = None if value in STATES else unknown("state", value, STATES)
            elif not is_text(value):
                cause = f"{shown(value)} is not plain text"
            if cause:
                self.faults.append(Fault(f"{place}, {key}" if place else key, cause))
            values.append(value)
        return values

    def operations(self, document: Document, key: str) -> list[Operation]:
        operations, defaults = [], {"state": "planned", "assumed": False}
        for item, place, path in self.objects(document, key, "operation"):
            self.keys(item, place, path, needed := "charge cast step stage machine start end", None)
            values = self.values(defaults | without_none(**item), place, f"{needed} state assumed lead")
            values.append(self.baseline(item.get("last_planned"), f"{place}, last_planned"))
            operations.append(Operation(*values))
        return operations

    def baseline(self, item: object, place: str) -> Any:
        if isinstance(item, dict) and None not in (item.get("machine"), item.get("start")):
            return tuple(self.values(item, place, "machine start"))
        if item is not None:
            self.faults.append(Fault(place, f"it must have a machine and a start, not {shown(item)}"))
        return None

    def names(self, document: Document, key: str, what: str = "charges") -> list[str]:
        names = document.get(key) or []
        if not isinstance(names, list) or not all(map(is_text, names)):
            self.faults.append(Fault(key, f"it must be a list of {what}, not {shown(names)}"))
        return names

    def downtime(self, document: Document) -> list[Downtime]:
        for item, place, _ in Walk().objects(document, "downtime", "downtime"):
            self.values(item, place, "machine start end")
        return to_downtime(self, document)


def to_schedule(document: Document) -> Schedule:
    """Keys that a schedule does not need are passed over, since other programs add their own."""
    require_format(document, FORMAT)
    walk = _TypedWalk()
    walk.keys(document, "", (), "operations", None)
    operations, delays, concessions = walk.operations(document, "operations"), [], []
    for item, place, path in walk.objects(document, "delays", "delay"):
        walk.keys(item, place, path, "cast caster start", "minutes")
        delays.append(Delay(*walk.values(item, place, "cast caster start minutes")))
    for item, place, path in walk.objects(document, "concessions", "concession"):
        walk.keys(item, place, path, needed := "kind charge step minutes")
        concessions.append(Concession(*walk.values(item, place, needed)))
    more: dict[str, Any] = {key: walk.names(document, key) for key in ("rerouted", "displaced", "kept")}
    more["still_down"] = walk.names(document, "still_down", "machines")
    more |= {"unplanned": walk.operations(document, "unplanned"), "pins": [], "moves": []}
    for item, place, path in walk.objects(document, "pins", "pin"):
        walk.keys(item, place, path, "charge step", "machine start")
        more["pins"].append(Pin(*walk.values(item, place, "charge step machine start")))
    for item, place, path in walk.objects(document, "moves", "move"):
        walk.keys(item, place, path, "cast caster start", "planned_caster planned_start")
        more["moves"].append(Move(*walk.values(item, place, "cast caster start planned_caster planned_start")))
    [now], downtime = walk.values(document, "", "now"), walk.downtime(document)
    walk.finish()
    given: dict[str, Any] = without_none(
        **{name: document.get(name) for name in ("gamma", "deviation", "risk", "window")}
    )
    require_numbers(**given)
    if not operations and document.get("status") in ("infeasible", "unknown"):
        raise InputError(f"it holds no schedule: its status is {document['status']}")
    schedule = Schedule(operations, delays=delays, now=now, downtime=downtime, concessions=concessions, **given, **more)
    if isinstance(digests := document.get("digests"), list) and digests[2:] == [_digest(document)]:
        object.__setattr__(schedule, "_made_for", tuple(digests[:2]))
    return schedule


def to_actuals(document: Document, *, rescue: bool) -> list[Actual | Downtime]:
    """Under a `rescue`, a report with a fault is set aside with a note."""
    walk = _TypedWalk()
    walk.keys(document, "", (), "", "operations downtime")
    fatal, reports = len(walk.faults), list[Actual | Downtime]()
    for item, place, path in walk.objects(document, "operations", "operation"):
        known, needed = len(walk.faults), "charge" if "stage" in item else "charge step"
        walk.keys(item, place, path, needed, "step stage cast machine start end state assumed lead last_planned")
        charge, step, stage, start, end, machine = walk.values(item, place, "charge step stage start end machine")
        if len(walk.faults) == known and item.get("assumed") is not True:
            reports.append(Actual(charge, step or stage, start, end, machine, place))
    for item, place, path in walk.objects(document, "downtime", "downtime"):
        known = len(walk.faults)
        walk.keys(item, place, path, "machine" if "end" in item else "machine start", "start end")
        stop = Downtime(*walk.values(item, place, "machine start end"))
        reports += [stop] * (len(walk.faults) == known)
    if fatal or not rescue:
        walk.finish()
    for text in set_aside(walk.faults):
        note(text)
    return reports
