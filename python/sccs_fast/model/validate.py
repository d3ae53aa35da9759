"""What makes a plan well formed. Values may come straight from a file, so no type is taken on trust."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

from sccs_fast.model import limits
from sccs_fast.model.clock import figure, show
from sccs_fast.model.errors import Fault, KeyPath, listed, shown, unknown
from sccs_fast.model.parts import REPEATS, Cast, Charge, Downtime, Ladles, Stage, Step, Transport, Weights
from sccs_fast.model.values import is_text, is_wording, number_fault, resolution_fault, time_fault, zone_fault

if TYPE_CHECKING:
    from sccs_fast.model.plan import Plan

T = TypeVar("T")

_MEANINGS = {"status": ("done", "planned", "cancelled", "aborted", "returned"), "event": ("start", "end", "other")}
"""What the codes of a log's statuses and events may stand for."""


def plan_faults(plan: Plan) -> list[Fault]:
    """Everything wrong with a plan, except how its casts lie in time: see `castings`."""
    review = _Review()
    review.shop(plan)
    if review.casting is not None:
        review.casts(plan)
    review.one_kind_of_time()
    return review.faults


class _Review:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.stages: dict[str, list[str]] = {}
        self.machines: dict[str, str] = {}
        self.casting: str | None = None
        self.times: list[tuple[Any, str, KeyPath]] = []
        self.choices = 0

    def add(self, place: str, path: KeyPath, cause: str | None) -> bool:
        """Record a cause, if there is one. Return whether all is well."""
        if cause:
            self.faults.append(Fault(place, cause, path))
        return not cause

    def each(self, items: object, kind: type[T], place: str, path: KeyPath) -> Iterator[tuple[int, T]]:
        if not isinstance(items, tuple):
            self.add(place, path, f"{path[-1]} must be a list, not {shown(items)}")
            return
        for index, item in enumerate(items):
            if isinstance(item, kind):
                yield index, item
            else:
                self.add(place, (*path, index), f"{shown(item)} in {path[-1]} is not a {kind.__name__}")

    def name(self, kind: str, name: Any, taken: Mapping[str, object], place: str, path: KeyPath) -> bool:
        if not is_text(name) or not name.strip():
            return self.add(place, path, f"the name of a {kind} must be plain text, not {shown(name)}")
        return self.add(place, path, f"the {kind} name {name} is used twice" if name in taken else None)

    def span(self, value: object, place: str, path: KeyPath, high: float = limits.DURATION) -> None:
        if cause := number_fault(value, 0, high):
            self.add(f"{place}, {path[-1]}" if place else str(path[-1]), path, cause)

    def time(self, value: object, place: str, path: KeyPath) -> bool:
        if fine := self.add(place, path, time_fault(value)):
            self.times.append((value, place, path))
        return fine

    def known(self, kind: str, name: object, names: Any, place: str, path: KeyPath) -> bool:
        return (isinstance(name, str) and name in names) or self.add(place, path, unknown(kind, name, names))

    def shop(self, plan: Plan) -> None:
        self.add("name", ("name",), None if is_text(plan.name) else f"{shown(plan.name)} is not plain text")
        self.span(plan.setup, "", ("setup",))
        if plan.resolution is not None:
            self.add("resolution", ("resolution",), resolution_fault(plan.resolution))
        self.weights(plan.weights)
        self.ladles(plan.ladles)
        if plan.max_passage is not None:
            self.span(plan.max_passage, "", ("max_passage",))
        self.add("time_zone", ("time_zone",), zone_fault(plan.time_zone))
        if plan.earliest_start is not None:
            self.time(plan.earliest_start, "earliest_start", ("earliest_start",))
        for index, stage in self.each(plan.stages, Stage, "", ("stages",)):
            self.stage(stage, ("stages", index))
        if len(self.stages) < 2:
            self.add("stages", ("stages",), "a shop needs at least two stages, of which the last is casting")
            return
        if len(self.machines) > limits.MACHINES:
            self.add("stages", ("stages",), f"{len(self.machines)} machines; the limit is {limits.MACHINES}")
            return
        self.casting = next(reversed(self.stages))
        for machine, owner in self.machines.items():
            if machine in self.stages and machine != owner:
                self.add(f"stage {owner}", ("stages",), f"machine {machine} has the name of another stage")
        self.variation(plan)
        self.standards(plan)
        self.links(plan)
        self.downtime(plan)

    def ladles(self, ladles: object) -> None:
        if not isinstance(ladles, Ladles):
            self.add(
                "ladles",
                ("ladles",),
                None if ladles is None else f"{shown(ladles)} in ladles is not a {Ladles.__name__}",
            )
            return
        if ladles.count is not None and not (type(ladles.count) is int and 0 < ladles.count <= limits.CHARGES):
            cause = f"it must be a whole number from 1 to {limits.CHARGES:,}, not {shown(ladles.count)}"
            self.add("ladles, count", ("ladles", "count"), cause)
        for name in ("turnaround", "before_tap"):
            self.span(getattr(ladles, name), "ladles", ("ladles", name))

    def weights(self, weights: object) -> None:
        if not isinstance(weights, Mapping):
            self.add("weights", ("weights",), f"it must map {listed(Weights._fields)} to numbers, not {shown(weights)}")
            return
        for name, weight in weights.items():
            if self.known("weight", name, Weights._fields, "weights", ("weights", name)):
                self.span(weight, "weights", ("weights", name), limits.WEIGHT)

    def stage(self, stage: Stage, path: KeyPath) -> None:
        if not self.name("stage", stage.name, self.stages, f"stage {int(path[1]) + 1}", (*path, "name")):
            return
        place = f"stage {stage.name}"
        machines = self.stages[stage.name] = []
        for _, machine in self.each(stage.machines, str, place, (*path, "machines")):
            if self.name("machine", machine, self.machines, place, (*path, "machines")):
                self.machines[machine] = stage.name
                machines.append(machine)
        if stage.machines == ():
            self.add(place, (*path, "machines"), "it has no machines")
        if stage.max_wait is not None:
            self.span(stage.max_wait, place, (*path, "max_wait"), 10**15)
        if not isinstance(stage.uncertain, bool | None):
            self.add(place, (*path, "uncertain"), f"uncertain is true or false, not {shown(stage.uncertain)}")

    def variation(self, plan: Plan) -> None:
        for index, stage in enumerate(plan.stages):
            if not isinstance(stage, Stage):
                continue
            place, path, casts = f"stage {stage.name}", ("stages", index), stage.name == self.casting
            for name, high in (("slower", 1), ("faster", 0.9)):
                self.span(share := getattr(stage, name), place, (*path, name), high)
                if share and not casts:
                    self.add(place, (*path, name), f"only the casting stage, {self.casting}, can have {name}")
            at, spread = (*path, "spread"), stage.spread
            if spread is not None and casts:
                self.add(place, at, "casting has no spread; give its range with slower and faster")
            elif isinstance(spread, tuple):
                causes = (number_fault(ratio, 0.001, limits.RATIO) for ratio in spread)
                sized = None if 0 < len(spread) <= limits.RATIOS else f"a list needs 1 to {limits.RATIOS:,} ratios"
                self.add(f"{place}, spread", at, sized or next(filter(None, causes), None))
            elif spread is not None:
                self.span(spread, place, at, limits.SPREAD)

    def standards(self, plan: Plan) -> None:
        """What the shop knows of the plant's tables."""
        path: KeyPath
        for index, stage in enumerate(plan.stages):
            if isinstance(stage, Stage) and stage.minutes is not None:
                self.duration(stage.minutes, f"stage {stage.name}, minutes", ("stages", index, "minutes"))
            if isinstance(stage, Stage) and stage.cycle is not None:
                place, path = f"stage {stage.name}, cycle", ("stages", index, "cycle")
                self.duration(stage.cycle, place, path)
                self.add(place, path, "only the first stage, the furnace, can have a cycle" if index else None)
            if isinstance(stage, Stage) and stage.holds is not False:
                cause = "only a refining stage can hold heats" if index in (0, len(plan.stages) - 1) else None
                cause = cause if stage.holds is True else f"holds is true or false, not {shown(stage.holds)}"
                self.add(f"stage {stage.name}, holds", ("stages", index, "holds"), cause)
            if isinstance(stage, Stage) and stage.keep is not False:
                cause = "a cast keeps its caster anyway" if index == len(plan.stages) - 1 else None
                cause = cause if stage.keep is True else f"keep is true or false, not {shown(stage.keep)}"
                self.add(f"stage {stage.name}, keep", ("stages", index, "keep"), cause)
        names: dict[str, None] = {}
        for index, grade in self.each(plan.grades, Charge, "", ("grades",)):
            place, path = f"grade {index + 1}", ("grades", index)
            if self.name("grade", grade.name, names, place, (*path, "name")):
                place, names[grade.name] = f"grade {grade.name}", None
            self.add(place, (*path, "due"), None if grade.due is None else "a grade has no due time")
            self.charge(grade, self.stages[str(self.casting)], place, path)
        self.add("columns", ("columns",), None if is_wording(plan.columns) else "it must map headers to plain text")
        if not isinstance(plan.codes, Mapping) or not all(map(is_wording, plan.codes.values())):
            self.add("codes", ("codes",), 'it must map each stage to its codes, as in CC = {A = "CC1"}')
            return
        for kind, codes in plan.codes.items():
            if self.known(
                "kind of code", kind, [*self.stages, "route", "stage", "charge", *_MEANINGS], "codes", ("codes", kind)
            ):
                for code, meaning in codes.items():
                    if kind in self.stages:
                        self.known("machine", meaning, self.stages[kind], f"codes of {kind}", ("codes", kind, code))
                    elif kind in _MEANINGS:
                        self.known(kind, meaning, _MEANINGS[kind], f"codes of {kind}", ("codes", kind, code))

    def links(self, plan: Plan) -> None:
        ends = self.stages | self.machines
        seen: dict[tuple[str, str], float] = {}
        for index, link in self.each(plan.transport, Transport, "", ("transport",)):
            place, path = f"transport {index + 1}", ("transport", index)
            self.span(link.minutes, place, (*path, "minutes"))
            source = self.known("stage or machine", link.source, ends, place, (*path, "from"))
            target = self.known("stage or machine", link.target, ends, place, (*path, "to"))
            pair = link.source, link.target
            if source and target and seen.setdefault(pair, link.minutes) != link.minutes:
                self.add(place, (*path, "minutes"), f"{link.source} to {link.target} already has another time")

    def downtime(self, plan: Plan) -> None:
        for index, stop in self.each(plan.downtime, Downtime, "", ("downtime",)):
            place, path = f"downtime {index + 1}", ("downtime", index)
            if index >= limits.DOWNTIMES:
                self.add(place, path, f"the limit is {limits.DOWNTIMES:,} downtimes")
                return
            self.known("machine", stop.machine, self.machines, place, (*path, "machine"))
            start: Any = stop.start
            timed = self.time(start, f"{place}, start", (*path, "start"))
            timed &= self.time(stop.end, f"{place}, end", (*path, "end"))
            if timed and _kind(start) == _kind(stop.end) and stop.end <= start:
                cause = f"it ends at {show(stop.end)}, which is not after its start at {show(start)}"
                self.add(place, (*path, "end"), cause)
            if stop.repeat is not None:
                self.known("way to repeat", stop.repeat, REPEATS, place, (*path, "repeat"))

    def casts(self, plan: Plan) -> None:
        casts: dict[str, None] = {}
        charges: dict[str, None] = {}
        casters = self.stages[str(self.casting)]
        for index, cast in self.each(plan.casts, Cast, "", ("casts",)):
            place, path = f"cast {index + 1}", ("casts", index)
            if self.name("cast", cast.name, casts, place, (*path, "name")):
                place, casts[cast.name] = f"cast {cast.name}", None
            if cast.start is not None:
                self.time(cast.start, f"{place}, start", (*path, "start"))
            if cast.setup is not None:
                self.span(cast.setup, place, (*path, "setup"))
            given = cast.caster is not None and self.known("caster", cast.caster, casters, place, (*path, "caster"))
            able = [str(cast.caster)] if given else casters
            allowed = self.freedom(cast, casters, place, path)
            if cast.charges == ():
                self.add(place, (*path, "charges"), "it has no charges")
            for position, charge in self.each(cast.charges, Charge, place, (*path, "charges")):
                at, where = (*path, "charges", position), f"{place}, charge {position + 1}"
                if self.name("charge", charge.name, charges, where, (*at, "name")):
                    where, charges[charge.name] = f"{place}, charge {charge.name}", None
                able = self.charge(charge, able, where, at)
                self.due_and_casters(charge, allowed, where, at)
                if len(charges) > limits.CHARGES or self.choices > limits.CHOICES:
                    cause = f"{limits.CHARGES:,} charges and {limits.CHOICES:,} pairs of a step and a machine"
                    self.add(where, at, f"the plan is too large: the limits are {cause}")
                    return

    def freedom(self, cast: Cast, casters: list[str], place: str, path: KeyPath) -> list[str]:
        """Review a cast's window and its list of casters, and return those of the list that exist."""
        window: dict[str, Any] = {"earliest": cast.earliest, "latest": cast.latest}
        timed = [time is not None and self.time(time, f"{place}, {key}", (*path, key)) for key, time in window.items()]
        earliest, latest = window.values()
        if all(timed) and _kind(earliest) == _kind(latest) and latest < earliest:
            self.add(
                place, (*path, "latest"), f"its latest start, {show(latest)}, is before its earliest, {show(earliest)}"
            )
        if cast.casters is None:
            return []
        path = (*path, "casters")
        self.add(place, path, "casters names no caster" if cast.casters == () else None)
        names = (name for _, name in self.each(cast.casters, str, place, path))
        return [name for name in names if self.known("caster", name, casters, f"{place}, casters", path)]

    def due_and_casters(self, charge: Charge, casters: list[str], place: str, path: KeyPath) -> None:
        if charge.due is not None:
            self.time(charge.due, f"{place}, due", (*path, "due"))
        casting = charge.route[-1] if casters and isinstance(charge.route, tuple) and charge.route else None
        if isinstance(casting, Step) and casting.stage == self.casting and isinstance(casting.minutes, Mapping):
            lacking = [caster for caster in casters if caster not in casting.minutes]
            cause = f"it has no casting time on {listed(lacking)}, which its cast may use" if lacking else None
            self.add(place, (*path, "route", len(charge.route) - 1), cause)

    def charge(self, charge: Charge, casters: list[str], place: str, path: KeyPath) -> list[str]:
        """Review a charge, and return those of the casters that can pour it."""
        if not is_wording(charge.extra):
            self.add(place, (*path, "extra"), "extra must map names to plain text")
        if charge.max_passage is not None:
            self.span(charge.max_passage, place, (*path, "max_passage"))
        path = (*path, "route")
        steps = list(self.each(charge.route, Step, place, path))
        if len(steps) > limits.STEPS_PER_CHARGE:
            self.add(place, path, f"{len(steps)} steps; the limit is {limits.STEPS_PER_CHARGE}")
            return casters
        for index, step in steps:
            self.step(step, f"{place}, step {index + 1}", (*path, index))
            if step.stage == self.casting and index != steps[-1][0]:
                self.add(place, (*path, index), f"casting ({self.casting}) can only be the last step")
        if not steps or steps[-1][1].stage != self.casting:
            self.add(place, path, f"its route must end with casting ({self.casting})")
        elif isinstance(minutes := steps[-1][1].minutes, Mapping) and minutes:
            if able := [caster for caster in casters if caster in minutes]:
                return able
            self.add(place, (*path, steps[-1][0]), f"it has no casting time on {listed(casters)}")
        return casters

    def step(self, step: Step, place: str, path: KeyPath) -> None:
        if not self.known("stage", step.stage, self.stages, place, (*path, "stage")):
            return
        place, machines = f"{place} ({step.stage})", self.stages[step.stage]
        at = (*path, "minutes")
        if isinstance(step.minutes, Mapping):
            self.add(place, at, None if step.minutes else "minutes names no machine")
            self.choices += len(step.minutes)
            for machine, minutes in step.minutes.items():
                self.known(f"{step.stage} machine", machine, machines, place, at)
                self.duration(minutes, f"{place}, minutes on {machine}", (*at, machine))
        else:
            self.choices += len(machines)
            self.duration(step.minutes, f"{place}, minutes", at)
        if step.deviation is not None:
            self.span(step.deviation, place, (*path, "deviation"))
        if step.max_wait is not None:
            self.span(step.max_wait, place, (*path, "max_wait"), 10**15)

    def duration(self, minutes: Any, place: str, path: KeyPath) -> None:
        if self.add(place, path, number_fault(minutes, 0, limits.DURATION)) and minutes < limits.SHORTEST_STEP:
            cause = f"a step takes at least {limits.SHORTEST_STEP} min, not {figure(minutes)}"
            self.add(place, path, f"{cause}; leave it out to skip the stage")

    def one_kind_of_time(self) -> None:
        kinds = [_kind(value) for value, _, _ in self.times]
        usual = max(dict.fromkeys(kinds), key=kinds.count, default=None)
        for kind, (value, place, path) in zip(kinds, self.times, strict=True):
            if kind != usual:
                self.add(place, path, f"{value} is in {kind}, but the plan's other times are in {usual}")


def _kind(time: object) -> str:
    if isinstance(time, datetime):
        return "date-times with a time zone" if time.tzinfo else "date-times"
    return "minutes"
