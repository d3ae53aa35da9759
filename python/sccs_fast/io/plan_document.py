"""The plan formats `sccs-plan/1` to `/5`, as JSON or TOML. Table readers build the same document."""

from collections.abc import Mapping
from typing import Any

from sccs_fast.io.document import Document, Walk, point_in_time, require_format, without_none
from sccs_fast.model.errors import Fault, InputError, KeyPath, shown
from sccs_fast.model.moves import has_keys_for_moves
from sccs_fast.model.parts import Cast, Charge, Downtime, Ladles, Stage, Step, Transport
from sccs_fast.model.plan import Plan, own_downtime
from sccs_fast.model.values import is_wording, zone_fault

FORMATS = tuple(f"sccs-plan/{number}" for number in range(1, 6))
FIRST_FORMAT, SECOND_FORMAT, THIRD_FORMAT, FOURTH_FORMAT, FIFTH_FORMAT = FORMATS
_PLAIN_KEYS = ("setup", "columns", "codes", "resolution", "weights", "time_zone", "max_passage")
SHOP_KEYS = ("stages", "transport", "downtime", "earliest_start", "grades", "ladles", *_PLAIN_KEYS)
_LADLE_KEYS = ("count", "turnaround", "before_tap")
_PLANT_KEYS = ("spread", "slower", "faster", "minutes", "cycle", "holds", "keep")
"""The keys of a stage that `sccs-plan/1` does not have."""


def to_plan(document: Document, sources: tuple[str, ...] = ()) -> Plan:
    require_format(document, *FORMATS)
    walk = Walk()
    walk.keys(document, "", (), "stages", " ".join(["format", "name", "casts", *SHOP_KEYS[1:]]))
    given: dict[str, Any] = without_none(**{key: document.get(key) for key in ("name", *_PLAIN_KEYS)})
    given["grades"] = [_charge(walk, *found) for found in walk.objects(document, "grades", "grade")]
    given["ladles"] = _ladles(walk, document.get("ladles"))
    stages = [_stage(walk, *found) for found in walk.objects(document, "stages", "stage")]
    casts = [_cast(walk, *found) for found in walk.objects(document, "casts", "cast")]
    transport = [_transport(walk, *found) for found in walk.objects(document, "transport", "transport")]
    downtime = to_downtime(walk, document)
    earliest = point_in_time(document.get("earliest_start"))
    try:
        plan = Plan(
            stages, casts, transport=transport, downtime=downtime, earliest_start=earliest, _sources=sources, **given
        )
    except InputError as error:
        # What is missing or misshapen has been reported once, and is not reported again as a bad value.
        reported = {fault.path for fault in walk.faults}
        fresh = (f for f in error.faults if not any(f.path[: n + 1] in reported for n in range(len(f.path))))
        raise InputError(*walk.faults, *fresh) from None
    walk.finish()
    return plan


def to_words(document: Document) -> Document:
    """The `columns`, `codes` and `time_zone` of a shop file that has nothing else."""
    walk = Walk()
    walk.keys(document, "", (), "", "format name columns codes time_zone")
    columns, codes = document.get("columns", {}), document.get("codes", {})
    if not is_wording(columns) or not isinstance(codes, dict) or not all(map(is_wording, codes.values())):
        raise InputError(*walk.faults, "columns must map headers to text, and codes must map each stage to its codes")
    if cause := zone_fault(document.get("time_zone")):
        raise InputError(*walk.faults, Fault("time_zone", cause))
    walk.finish()
    return {"columns": columns, "codes": codes, "time_zone": document.get("time_zone")}


def to_downtime(walk: Walk, document: Document) -> list[Downtime]:
    stops = []
    for item, place, path in walk.objects(document, "downtime", "downtime"):
        walk.keys(item, place, path, "machine start end", "repeat")
        machine, start, end, repeat = _values(item, "machine start end repeat")
        stops.append(Downtime(machine, point_in_time(start), point_in_time(end), repeat))
    return stops


def _values(item: Document, keys: str) -> list[Any]:
    return [item.get(key) for key in keys.split()]


def _stage(walk: Walk, item: Document, place: str, path: KeyPath) -> Stage:
    walk.keys(item, place, path, "name machines", " ".join(["max_wait", "uncertain", *_PLANT_KEYS]))
    given = without_none(**{key: item.get(key) for key in _PLANT_KEYS})
    return Stage(*_values(item, "name machines max_wait uncertain"), **given)


def _ladles(walk: Walk, item: object) -> Ladles | None:
    if isinstance(item, dict):
        walk.keys(item, "ladles", ("ladles",), "", " ".join(_LADLE_KEYS))
        return Ladles(**without_none(**{key: item.get(key) for key in _LADLE_KEYS}))
    if item is not None:
        cause = f"it must have the keys count, turnaround and before_tap, not {shown(item)}"
        walk.faults.append(Fault("ladles", cause, ("ladles",)))
    return None


def _transport(walk: Walk, item: Document, place: str, path: KeyPath) -> Transport:
    walk.keys(item, place, path, "from to minutes")
    return Transport(*_values(item, "from to minutes"))


def _cast(walk: Walk, item: Document, place: str, path: KeyPath) -> Cast:
    walk.keys(item, place, path, "name charges", "caster start setup earliest latest casters")
    name, caster, start = _values(item, "name caster start")
    charges = [_charge(walk, *found) for found in walk.objects(item, "charges", "charge", place, path)]
    earliest, latest = map(point_in_time, _values(item, "earliest latest"))
    return Cast(name, caster, point_in_time(start), charges, item.get("setup"), earliest, latest, item.get("casters"))


def _charge(walk: Walk, item: Document, place: str, path: KeyPath) -> Charge:
    walk.keys(item, place, path, "name route", "extra due max_passage")
    route = []
    for step, where, at in walk.objects(item, "route", "step", place, path):
        walk.keys(step, where, at, "stage minutes", "deviation max_wait")
        route.append(Step(*_values(step, "stage minutes deviation max_wait")))
    name, extra = _values(item, "name extra")
    return Charge(name, route, {} if extra is None else extra, point_in_time(item.get("due")), item.get("max_passage"))


def format_of(plan: Plan) -> str:
    """The first version that can hold the plan."""
    repeats = any(stop.repeat for stop in plan.downtime)
    passages = any(each.max_passage is not None for each in (*plan.grades, *plan.charges))
    if plan.ladles or passages or plan.max_passage is not None:
        return FIFTH_FORMAT
    if any(stage.keep for stage in plan.stages) or repeats or plan.codes.keys() & {"status", "event"}:
        return FIFTH_FORMAT
    if plan.time_zone or any(stage.holds for stage in plan.stages):
        return FOURTH_FORMAT
    if plan.stages[0].cycle is not None or has_keys_for_moves(plan):
        return THIRD_FORMAT
    later = any(_plant_keys(stage) for stage in plan.stages) or any(cast.setup is not None for cast in plan.casts)
    return SECOND_FORMAT if later or plan.grades or plan.columns or plan.codes or plan.resolution else FIRST_FORMAT


def _plant_keys(stage: Stage) -> Document:
    return without_none(
        spread=stage.spread,
        slower=stage.slower or None,
        faster=stage.faster or None,
        minutes=stage.minutes,
        cycle=stage.cycle,
        holds=stage.holds or None,
        keep=stage.keep or None,
    )


def from_plan(plan: Plan) -> Document:
    return without_none(
        format=format_of(plan),
        name=plan.name,
        setup=plan.setup or None,
        earliest_start=plan.earliest_start,
        time_zone=plan.time_zone,
        resolution=plan.resolution,
        weights=dict(plan.weights) or None,
        ladles=plan.ladles and without_none(**{key: getattr(plan.ladles, key) for key in _LADLE_KEYS}),
        max_passage=plan.max_passage,
        stages=[
            without_none(name=s.name, machines=tuple(s.machines), max_wait=s.max_wait, uncertain=s.uncertain)
            | _plant_keys(s)
            for s in plan.stages
        ],
        transport=[{"from": t.source, "to": t.target, "minutes": t.minutes} for t in plan.transport] or None,
        downtime=[from_downtime(stop) for stop in own_downtime(plan)] or None,
        grades=list(map(_from_charge, plan.grades)) or None,
        columns=dict(plan.columns) or None,
        codes={kind: dict(codes) for kind, codes in plan.codes.items()} or None,
        casts=list(map(_from_cast, plan.casts)) or None,
    )


def _from_cast(cast: Cast) -> Document:
    plain = {key: getattr(cast, key) for key in ("name", "caster", "start", "setup", "earliest", "latest", "casters")}
    return without_none(**plain, charges=list(map(_from_charge, cast.charges)))


def from_downtime(stop: Downtime) -> Document:
    return {"machine": stop.machine, "start": stop.start, "end": stop.end} | without_none(repeat=stop.repeat)


def from_step(step: Step) -> Document:
    minutes = dict(step.minutes) if isinstance(step.minutes, Mapping) else step.minutes
    return without_none(stage=step.stage, minutes=minutes, deviation=step.deviation, max_wait=step.max_wait)


def _from_charge(charge: Charge) -> Document:
    return without_none(
        name=charge.name,
        route=list(map(from_step, charge.route)),
        extra=dict(charge.extra) or None,
        due=charge.due,
        max_passage=charge.max_passage,
    )
