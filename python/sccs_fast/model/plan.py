"""The plan: a shop, and the casts it must feed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, timedelta, timezone
from functools import cache, cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from sccs_fast.model import limits
from sccs_fast.model.clock import DAY, Clock, Time, naive_clock
from sccs_fast.model.errors import Fault, InputError
from sccs_fast.model.frozen import FrozenMap, freeze
from sccs_fast.model.parts import REPEATS, Cast, Charge, Downtime, Ladles, Stage, Transport
from sccs_fast.model.spreads import size_of
from sccs_fast.model.validate import plan_faults
from sccs_fast.model.values import digest_of
from sccs_fast.model.zones import in_zone, named_zone, on_the_wall, zone_of

if TYPE_CHECKING:
    import pandas as pd

_NO_WORDS: FrozenMap[Any] = FrozenMap({})
_REPEATED_AROUND = 7 * DAY
_CACHED = ("charges", "_digest")


class Passages(NamedTuple):
    """At a timed table's own times, the minutes from each charge's end on the `furnace` to its casting."""

    furnace: str
    minutes: Mapping[str, float]


@dataclass(frozen=True)
class Plan:
    """A shop and its casts. A bad one raises `InputError` with every fault. Without casts it is a shop."""

    stages: Sequence[Stage]
    casts: Sequence[Cast] = ()
    _: KW_ONLY
    name: str = ""
    setup: float = 0
    """The least minutes between two casts on one caster."""
    transport: Sequence[Transport] = ()
    downtime: Sequence[Downtime] = ()
    earliest_start: Time | None = None
    """No step starts before this. By default it is minute 0, or no limit in a plan of date-times."""
    grades: Sequence[Charge] = ()
    """The standard route and times of each grade, as a charge that is named after it."""
    columns: Mapping[str, str] = _NO_WORDS
    """What the headers of the plant's own tables mean."""
    codes: Mapping[str, Mapping[str, str]] = _NO_WORDS
    """For a stage, or for `route`, `stage`, `charge`, `status` or `event`: what the plant's codes stand for."""
    resolution: float | None = None
    """The minutes to whose multiples `solve` keeps the starts, unless it is told otherwise."""
    weights: Mapping[str, float] = _NO_WORDS
    """Where the casts may move: the cost of a minute of `waiting` (1), `early` (0), `late` (1) and `shift` (1)."""
    time_zone: str | None = None
    """The zone of the plant's clocks, such as `Europe/Berlin`. The plan's date-times get its offsets from UTC."""
    ladles: Ladles | None = None
    max_passage: float | None = None
    """The most minutes from the end of a charge's first step to its casting. A grade or a charge may have its own."""
    _unread: tuple[Fault, ...] = field(default=(), compare=False)
    """If it was read from a table: why a column of due times or windows could only be carried along."""
    _own_waiting: tuple[int, float] | None = field(default=None, compare=False)
    """If it was read from timed operations: the number of charges, and their waiting at those times."""
    _own_passages: Passages | None = field(default=None, compare=False)
    _own_starts: Mapping[str, tuple[tuple[str | None, Time], ...]] | None = field(default=None, compare=False)
    """If it was read from timed operations: for each step of each charge, the table's machine and start."""
    _corrections: tuple[str, ...] = field(default=(), compare=False)
    """If it was read from timed operations: a line for each kind of row that was not taken as written."""
    _shifts: tuple[float, ...] = field(default=(), compare=False)
    """If it was read from timed operations: the minutes by which each casting that had to move is later."""
    _sources: tuple[str, ...] = field(default=(), compare=False)
    """The files it was read from, which no writer overwrites."""

    def __post_init__(self) -> None:
        freeze(
            self,
            "stages",
            "casts",
            "setup",
            "transport",
            "downtime",
            "earliest_start",
            "grades",
            "columns",
            "codes",
            "resolution",
            "weights",
            "max_passage",
        )
        for name in ("casts", "downtime", "earliest_start") if (zone := named_zone(self.time_zone)) else ():
            object.__setattr__(self, name, in_zone(getattr(self, name), zone))
        if faults := plan_faults(self):
            raise InputError(*faults)
        if any(stop.repeat or stop._is_repetition for stop in self.downtime):
            object.__setattr__(self, "downtime", _with_repetitions(self))

    def __repr__(self) -> str:
        return f"<Plan {self.name!r}: {len(self.charges)} charges in {len(self.casts)} casts>"

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """Every charge, cast by cast."""
        return tuple(charge for cast in self.casts for charge in cast.charges)

    @cached_property
    def _digest(self) -> str:
        """It tells a later replan that the plan has not been edited. A file may turn 40.0 into 40."""
        parts = self.stages, self.casts, self.setup, self.transport, self.downtime, self.earliest_start, self.time_zone
        passages = [(each.name, each.max_passage) for each in (*self.grades, *self.charges) if each.max_passage]
        rules = tuple(each for each in (self.ladles, self.max_passage, passages) if each)
        return digest_of(repr(parts + rules).replace(".0,", ",").replace(".0)", ")").replace(".0}", "}"))

    def to_frame(self) -> "pd.DataFrame":
        """The cast table, with a row per charge. `read_plan(frame, shop=plan)` reads it back, edited or not."""
        from sccs_fast.export.notebook import plan_frame

        return plan_frame(self)

    def _repr_html_(self) -> str:
        from sccs_fast.export.notebook import plan_html

        return plan_html(self)


def own_downtime(plan: Plan) -> list[Downtime]:
    """The downtime as it was given, without the repetitions."""
    return [stop for stop in plan.downtime if not stop._is_repetition]


def _with_repetitions(plan: Plan) -> tuple[Downtime, ...]:
    """Each repetition from some days before the first cast until long enough after the last for any delay."""
    clock, zone, own = clock_of(plan), named_zone(plan.time_zone), own_downtime(plan)
    starts = [clock.minutes(cast.start) for cast in plan.casts if cast.start is not None] or [0]
    castings = (charge.route[-1].minutes for charge in plan.charges)
    work = sum(max(minutes.values()) if isinstance(minutes, Mapping) else minutes for minutes in castings)
    first, last, found = min(starts) - _REPEATED_AROUND, max(starts) + work + _REPEATED_AROUND, list(own)

    def later(time: Time, days: int) -> Time:
        return on_the_wall(time, zone) + timedelta(days) if isinstance(time, datetime) else time + days * DAY

    for stop in (stop for stop in own if stop.repeat and plan.casts):
        every, start = REPEATS[str(stop.repeat)], clock.minutes(stop.start)
        for count in range(max(1, int((first - start) / DAY / every)), int((last - start) / DAY / every) + 1):
            times = (later(time, count * every) for time in (stop.start, stop.end))
            found.append(in_zone(Downtime(stop.machine, *times, _is_repetition=True), zone))  # type: ignore[arg-type,misc]
    if len(found) > limits.DOWNTIMES:
        raise InputError(Fault("downtime", f"with its repetitions it is over the limit of {limits.DOWNTIMES:,}"))
    return tuple(found)


def _times(plan: Plan) -> Iterator[Time | None]:
    yield from (cast.start for cast in plan.casts)
    yield plan.earliest_start
    yield from (stop.start for stop in plan.downtime)


def _times_of_moves(plan: Plan) -> Iterator[Time | None]:
    yield from (time for cast in plan.casts for time in (cast.earliest, cast.latest))
    yield from (charge.due for cast in plan.casts for charge in cast.charges)


def clock_of(plan: Plan) -> Clock:
    """The plan's clock. For date-times, minute 0 is the midnight before the first one given."""
    if plan.casts and type(start := plan.casts[0].start) is datetime and not (start.tzinfo or plan.time_zone):
        return naive_clock(datetime(start.year, start.month, start.day))
    first = next((time for time in chain(_times(plan), _times_of_moves(plan)) if time is not None), None)
    if not isinstance(first, datetime):
        return Clock()
    origin = first.replace(hour=0, minute=0, second=0, microsecond=0)
    if zone := named_zone(plan.time_zone):
        return Clock(origin, zone, is_named=True)
    times = [time for time in _times(plan) if isinstance(time, datetime)] if isinstance(first.tzinfo, timezone) else []
    return Clock(origin, zone_of(times))


def stage_of_machine(plan: Plan) -> Mapping[str, str]:
    """Every machine, in the shop's order, with the name of its stage."""
    return {machine: stage.name for stage in plan.stages for machine in stage.machines}


def setup_before(plan: Plan, cast: Cast) -> float:
    return plan.setup if cast.setup is None else cast.setup


def setup_after_break(plan: Plan, cast: Cast) -> float:
    """A cast's own setup may be short only because it was to follow another closely, which a restart does not."""
    return max(plan.setup, cast.setup or 0)


def unchecked(plan: Plan, **changes: tuple[Any, ...]) -> Plan:
    """A copy with other casts or downtime that the caller knows to be sound. `replace` would validate it all again."""
    copy = object.__new__(Plan)
    vars(copy).update({name: value for name, value in vars(plan).items() if name not in _CACHED}, **changes)
    return copy


def is_uncertain(plan: Plan, stage: Stage) -> bool:
    """Whether the times of a stage before casting vary. The checker has its own copy of this rule."""
    return stage is not plan.stages[0] if stage.uncertain is None else stage.uncertain


def has_spread(plan: Plan) -> bool:
    return any(stage.spread is not None for stage in plan.stages)


def transport_of(plan: Plan) -> Callable[[str, str], float]:
    """The minutes from one machine to another. A stage may stand for a machine that is not known."""
    stage_of, links = stage_of_machine(plan), {(link.source, link.target): link.minutes for link in plan.transport}

    @cache
    def minutes(source: str, target: str) -> float:
        for start in (source, stage_of.get(source, source)):
            for end in (target, stage_of.get(target, target)):
                if (start, end) in links:
                    return links[start, end]
        return 0

    return minutes


def largest_spread(plan: Plan, deviation: float) -> float:
    """The largest of the stages' spreads, as a standard deviation. Without any spread it is half the deviation."""
    sizes = (size_of(stage.spread) for stage in plan.stages if stage.spread is not None)
    return max(sizes, default=deviation / 2)
