"""What the standing edits make of a plan."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

from sccs_fast.model.castings import planned_castings
from sccs_fast.model.clock import DAY, Time
from sccs_fast.model.errors import InputError
from sccs_fast.model.parts import Cast, Charge, Downtime, Step
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Kind, Operation, Pin, Schedule, StepKey, by_visit
from sccs_fast.planning.actuals import Overrun, Returned

Effect = Literal["open", "past", "lapsed"]
"""An open edit can be undone. A past one still counts, and a lapsed one has nothing left to apply to."""

BEFORE_THE_PLAN = 2 * DAY
"""What ended more minutes before the plan's first casting is history, and no replan needs it."""


class Place(NamedTuple):
    """A heat's place by its neighbours, so that it holds while the plan's file gains and loses other heats."""

    charge: str
    cast: str
    after: str | None
    before: str | None


class Slowing(NamedTuple):
    """The castings of a cast take `factor` times as long, except for the `spared`. `guests` have joined the cast."""

    cast: str
    caster: str
    factor: float
    guests: Sequence[str]
    spared: Sequence[str]


def retimed(step: Step, factor: float = 1, more: float = 0) -> Step:
    if isinstance(step.minutes, Mapping):
        return replace(step, minutes={name: round(each * factor + more, 8) for name, each in step.minutes.items()})
    return replace(step, minutes=round(step.minutes * factor + more, 8))


class Draft:
    """`last` is the latest schedule, which says what has started."""

    def __init__(self, given: Plan, last: Schedule, now: Time, down_since: Mapping[str, float] | None = None) -> None:
        self.given, self.last, self.clock = given, last, clock_of(given)
        self.minutes = self.clock.minutes
        self.now, self.down_since = self.minutes(now), down_since or {}
        """By machine, the start of its first outage that a report leaves without an end."""
        self.casts = list(given.casts)
        self.filed = {cast.name: cast for cast in given.casts}
        """Each cast as the plan has it, or as the edit that added it does."""
        self.added: set[str] = set()
        self.moved: set[str] = set()
        """The casts whose starts a dispatcher has set, in place of any that a solve had found."""
        self.pins: dict[StepKey, Pin] = {}
        self.outages: list[Downtime] = []
        self.overruns: list[Overrun] = []
        self.returned: list[Returned] = []
        self.slowings: list[Slowing] = []
        self.standard: dict[str, Sequence[Step]] = {}
        """By heat whose route an edit has changed: the route on which it would be made again."""
        self.changes: dict[str, list[Callable[[Draft], Effect]]] = {}
        self.unchanged: dict[str, Sequence[Step]] = {}
        """By heat, its delays and treatments, and its route without them. A new grade applies them to its own."""
        self.longer: dict[str, float] = {}
        """By heat, the minutes that are added to its casting."""
        self.castings: dict[str, float] = {}
        """By heat, the minutes of a casting that was running when its caster changed pace."""
        self.slowest: set[str] = set()
        self.in_turn: set[str] = set()
        self.barred: set[tuple[Kind, str]] = set()
        self.barred_machines: set[tuple[StepKey, str]] = set()
        """The answers to advice, as `Told` describes them."""

    @cached_property
    def steps(self) -> dict[StepKey, Operation]:
        return by_visit(self.last.operations)

    @cached_property
    def due(self) -> Mapping[str, float]:
        return planned_castings(self.given)

    @cached_property
    def begun(self) -> set[str]:
        return {op.charge for op in self.last.operations if op.state != "planned"}

    def knows(self, heat: str) -> bool:
        """Whether the plan or an edit has a heat, even if another edit has dropped it."""
        return heat in self.due or heat in self.added

    def find(self, heat: str) -> tuple[Cast, Charge] | tuple[None, None]:
        pairs = ((cast, charge) for cast in self.casts for charge in cast.charges if charge.name == heat)
        return next(pairs, (None, None))

    def is_history(self, time: Time | None) -> bool:
        return time is not None and self.minutes(time) < min(self.now, *self.due.values()) - BEFORE_THE_PLAN

    def until_cast(self, *heats: str) -> Effect:
        """The effect of an edit that can be undone until one of some heats has gone to its caster."""
        pours = (self.steps.get((name, self.given.stages[-1].name, 0)) for name in heats)
        return "past" if any(op and op.state != "planned" for op in pours) else "open"

    def until_caster_goes_on(self, heat: str) -> Effect:
        """The same, until a heat that follows one on its caster has gone there."""
        own, _ = self.find(heat)
        following = [cast for cast in self.casts[self.casts.index(own) :] if cast.caster == own.caster] if own else []
        names = [charge.name for cast in following for charge in cast.charges]
        return self.until_cast(*names[names.index(heat) + 1 :]) if own else "past"

    def change(self, old: Cast, *new: Cast) -> None:
        self.casts = [each for cast in self.casts for each in (new if cast is old else [cast])]
        self.filed = {cast.name: cast for cast in new} | self.filed

    def put(self, charge: Charge) -> None:
        """Replace the heat of the same name."""
        cast, old = self.find(charge.name)
        assert cast
        self.change(cast, replace(cast, charges=[charge if each is old else each for each in cast.charges]))

    def reroute(self, charge: Charge, route: Sequence[Step], change: Callable[["Draft"], Effect]) -> None:
        self.standard.setdefault(charge.name, charge.route)
        self.unchanged.setdefault(charge.name, charge.route)
        self.changes.setdefault(charge.name, []).append(change)
        self.put(replace(charge, route=route))

    def remove(self, heat: str) -> None:
        cast, old = self.find(heat)
        if cast:
            self.change(cast, replace(cast, charges=[each for each in cast.charges if each is not old]))

    def open_cast(self, name: str, caster: str, start: Time, charges: Iterable[Charge]) -> None:
        self.casts.append(cast := Cast(name, caster, start, list(charges)))
        self.filed[name] = cast

    def place(self, places: Sequence[Place], charges: Mapping[str, Charge]) -> bool:
        """Put heats in their places, all or none."""
        members = {cast.name: [c.name for c in cast.charges if c.name not in charges] for cast in self.casts}
        for place in places:
            if (found := next(self.positions(place, members), None)) is None:
                return False
            members[found[0]].insert(found[1], place.charge)
        known = {charge.name: charge for cast in self.casts for charge in cast.charges} | dict(charges)
        self.casts = [replace(cast, charges=[known[name] for name in members[cast.name]]) for cast in self.casts]
        return True

    def positions(self, place: Place, members: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, int]]:
        """The casts and positions that fit a place, the best first. Its cast may since have been split or joined."""
        heat, name, after, before = place
        own = members.get(name)
        if own is not None and after is None:
            yield name, 0
        for casts in ([name] * (own is not None), members):
            for neighbour, beyond in ((after, 1), (before, 0)):
                yield from ((k, members[k].index(neighbour) + beyond) for k in casts if neighbour in members[k])
        if own is not None and (before is None or heat in self.begun):
            yield name, len(own)

    def finished(self) -> tuple[tuple[Cast, ...], set[str]]:
        """The casts after all edits, and the heats that must not be cast faster than they now say.

        Casting times change last, since a later edit may put a heat into a cast that has been slowed.
        """
        factors: dict[str, float] = {}
        for name, caster, factor, guests, spared in self.slowings:
            slowed = (cast for cast in self.casts if cast.name == name and cast.caster in (None, caster))
            own = (charge.name for cast in slowed for charge in cast.charges)
            factors |= {heat: factor for heat in (*own, *guests) if heat not in spared}
        for heat in factors.keys() | self.longer.keys() | self.castings.keys():
            if charge := self.find(heat)[1]:
                pour = retimed(charge.route[-1], factors.get(heat, 1), self.longer.get(heat, 0))
                pour = retimed(pour, 0, self.castings[heat]) if heat in self.castings else pour
                self.put(replace(charge, route=[*charge.route[:-1], pour]))
        if not (casts := tuple(cast for cast in self.casts if cast.charges)):
            raise InputError("the plan would have no heats left")
        return casts, {heat for heat, factor in factors.items() if factor != 1} | self.longer.keys()
