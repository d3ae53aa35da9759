"""Under a rescue: the casts as each caster has really poured them, and a place for the heats that it passed over."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import LADLE_CHANGE, is_ladle_change, unused_name
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.departures import AddedCast
from sccs_fast.model.errors import listed
from sccs_fast.model.parts import Cast
from sccs_fast.planning.replanning.records import Record, Records

_SQUEEZE = 0.75
"""A silent heat can have been cast if its caster was free for this share of its standard time."""
_STRETCH = 1.3
"""Silent heats are taken to have filled a gap that is up to this many times their standard times."""
_JUMP = 3
"""A single heat that passes this many others was taken out of its turn. The others have not been passed over."""
_STALE = 120
"""A heat that has not been reported for this many minutes is no longer taken to be waiting in the shop."""


@dataclass(eq=False)
class Poured:
    """A cast as it is really poured."""

    name: str
    origin: str
    """The plan's cast that it is, or that its first heat comes from."""
    caster: str
    pours: list[Record] = field(default_factory=list)


class Casters:
    """`casts` are the plan's, each with a caster. `queues` gives their order on each caster.

    Those that are `added` have heats which a replan has taken out of the plan's casts.
    """

    def __init__(
        self, records: Records, casts: Sequence[Cast], queues: Sequence[Sequence[int]], added: Sequence[str]
    ) -> None:
        self.records, self.casts = records, {c.name: Poured(c.name, c.name, str(c.caster)) for c in casts}
        self.cast_of = {charge.name: cast.name for cast in casts for charge in cast.charges}
        self.queues: dict[str, list[Record]] = defaultdict(list)
        for cast in (casts[number] for queue in queues for number in queue):
            self.queues[str(cast.caster)] += (records.routes[charge.name][-1] for charge in cast.charges)
        self.added = {name: AddedCast(self.casts[name].caster, 0) for name in added}
        self.passed_over: list[Record] = []

    def run(self) -> dict[str, list[str]]:
        """Return the heats of each cast, in order."""
        reported = defaultdict(list)
        for pour in (route[-1] for route in self.records.routes.values() if route[-1].is_reported):
            reported[pour.machine].append(pour)
        for caster in self.records.casting.machines:
            _Caster(self, caster, sorted(reported[caster], key=lambda pour: (pour.start, pour.end))).run()
        added, time = (self.casts[name] for name in self.added), self.records.clock.time
        self.added = {cast.name: AddedCast(cast.caster, time(cast.pours[0].start)) for cast in added if cast.pours}
        return {name: [pour.charge for pour in cast.pours] for name, cast in self.casts.items()}

    def add(self, origin: str, caster: str) -> Poured:
        stem = f"{origin} (rest)" if self.casts[origin].caster == caster else f"{origin} on {caster}"
        name = unused_name(stem, self.casts)
        self.casts[name], self.added[name] = Poured(name, origin, caster), AddedCast(caster, 0)
        return self.casts[name]


class _Caster:
    """Walks through one caster's reported castings, beside the order that the plan has for it."""

    def __init__(self, casters: Casters, caster: str, reported: list[Record]) -> None:
        self.casters, self.records, self.caster, self.reported = casters, casters.records, caster, reported
        self.queue = casters.queues[caster]
        self.rank = {pour: rank for rank, pour in enumerate(self.queue)}
        self.others = sorted((r for r in self.records.unplanned if r.machine == caster), key=lambda r: r.start)
        self.next = 0
        """The rank in the queue up to which the caster has got."""
        self.behind: list[Record] = []
        """Silent heats before that rank which cannot have been cast so far."""
        self.current: Poured | None = None
        self.free = -float("inf")

    def planned(self, pour: Record) -> Poured:
        return self.casters.casts[self.casters.cast_of[pour.charge]]

    def run(self) -> None:
        for pour, following in zip(self.reported, [*self.reported[1:], None], strict=False):
            self.take(pour, following)
        self.pass_others(float("inf"), len(self.queue))
        ahead = [pour for pour in self.queue[self.next :] if pour.status == "planned"]
        # A cast of which nothing was poured has not been passed over. It comes later as a whole.
        left = [pour for pour in self.behind if self.planned(pour).pours]
        for pour in (pour for pour in (*self.behind, *ahead) if pour not in left):
            cast = self.planned(pour)
            if cast is self.current and pour.charge in self.records.to_remake:
                left.append(pour)
            elif cast is self.current or not cast.pours or cast.pours[0].status == "planned":
                cast.pours.append(pour)
            elif self.current and self.current.origin == cast.name:
                self.current.pours.append(pour)
            else:
                left.append(pour)
        self.place_again(left)

    def silent(self, pour: Record, rank: int) -> list[Record]:
        """The heats that may have been cast before a reported casting: those ahead of a rank in the queue. A heat from
        elsewhere has no rank, so for it they are those whose time had come."""
        is_ranked = pour in self.rank
        ahead = self.queue[self.next : rank] if rank >= 0 else self.queue[self.next :]
        return [other for other in ahead if other.status == "planned" and (is_ranked or other.start < pour.start)]

    def pass_others(self, until: float, rank: int) -> None:
        """Heats from outside the plan keep the caster busy, and silent ones may have been cast between them."""
        while self.others and self.others[0].start <= until:
            other, reached = self.others.pop(0), self.next
            self.assume(self.fitting(self.silent(other, rank), other), other)
            self.behind += (each for each in self.queue[reached : self.next] if each.status == "planned")
            self.free = max(self.free, other.end)

    def take(self, pour: Record, following: Record | None) -> None:
        self.pass_others(pour.start, self.rank.get(pour, -1))
        rank, own, reached = self.rank.get(pour, -1), self.planned(pour), self.next
        skipped = self.silent(pour, rank)
        carried = [other for other in self.behind if self.current and self.planned(other).name == self.current.origin]
        fitting = self.fitting([*skipped, *carried], pour)
        left = [other for other in skipped if other not in fitting]
        follows_on = is_ladle_change(pour.start - self.free, self.records.standard(pour))
        is_confirmed = following is not None and self.planned(following) is own and self.rank.get(following, -1) > rank
        opens_its_cast = rank >= 0 and (rank == 0 or self.planned(self.queue[rank - 1]) is not own)
        leaves_one_waiting = own is not self.current and any(map(self.is_in_shop, left))
        is_out_of_turn = (len(left) >= _JUMP or leaves_one_waiting) and not is_confirmed
        if is_out_of_turn and not (opens_its_cast and not follows_on):
            rank = -1
        self.assume(fitting, pour)
        follows_on = is_ladle_change(pour.start - self.free, self.records.standard(pour))
        if rank >= reached and not own.pours:
            self.current = own
        elif not (self.current and (follows_on or self.current.origin == own.name or (rank < 0 and self.goes_on()))):
            is_new = own.caster == self.caster and not own.pours
            self.current = own if is_new else self.casters.add(own.name, self.caster)
        self.current.pours.append(pour)
        self.next, self.free = max(self.next, rank + 1), max(self.free, pour.end)
        self.behind = [other for other in (*self.behind, *self.queue[reached : self.next]) if other.status == "planned"]

    def goes_on(self) -> bool:
        """Whether the cast that is being poured has heats ahead, which a heat out of turn only interrupts."""
        following = next((pour for pour in self.queue[self.next :] if pour.status == "planned"), None)
        return bool(following and self.current and self.planned(following).name == self.current.origin)

    def is_in_shop(self, pour: Record) -> bool:
        reported = [record for record in self.records.routes[pour.charge] if record.is_reported]
        return any(record.end > self.records.now - _STALE for record in reported)

    def fitting(self, silent: list[Record], pour: Record) -> dict[Record, float]:
        """The silent heats that can have been cast before a reported one, each with its earliest start."""
        found, time, cast = {}, self.free, self.current
        if not self.records.policy.assumes_starts:
            return {}
        if self.ran_as_scheduled(silent, pour):
            return {other: other.start for other in silent}
        for other in silent:
            standard, own = self.records.standard(other), self.planned(other)
            start = time if own is cast or own.pours else max(time, other.start - (1 - _SQUEEZE) * standard)
            if own.pours and not (cast and cast.origin == own.name):
                continue
            start = max(start, self.last_seen(other))
            if start + _SQUEEZE * standard <= pour.start:
                found[other], time, cast = start, start + _SQUEEZE * standard, cast if own.pours else own
        return found

    def last_seen(self, pour: Record) -> float:
        """Until when the reports have a heat elsewhere than on its caster."""
        steps, now = (record for record in self.records.routes[pour.charge] if record.is_reported), self.records.now
        return max((r.end if r.status == "done" or r.end > now else r.start for r in steps), default=-float("inf"))

    def ran_as_scheduled(self, silent: list[Record], pour: Record) -> bool:
        """Whether the old times of silent heats lead from the last reported casting to this one without a flaw."""
        ends = [self.free, *(other.end for other in silent)]
        for at, (other, end) in enumerate(zip([*silent, pour], ends, strict=True)):
            before = silent[at - 1] if at else self.current and self.current.pours[-1]
            was_apart = not (before and before.last and other.last and before.last.end == other.last.start)
            is_new = other.slot is None and other is not pour
            if is_new or other.start < end - TOLERANCE or (other.start > end + TOLERANCE and not was_apart):
                return False
        return all(self.last_seen(other) <= other.start + LOGGED and other.machine == self.caster for other in silent)

    def assume(self, fitting: dict[Record, float], pour: Record) -> None:
        """Silent heats follow on within their casts, and otherwise keep their scheduled times as far as they can."""
        groups = [(cast, list(pours)) for cast, pours in groupby(fitting, key=self.planned)]
        until = pour.start
        is_kept = all(other.start == start for other, start in fitting.items()) and self.ran_as_scheduled(
            list(fitting), pour
        )
        for cast, pours in () if is_kept else reversed(groups):
            total, earliest = sum(map(self.records.standard, pours)), fitting[pours[0]]
            leads_up = until == pour.start and cast.name == self.casters.cast_of.get(pour.charge)
            wanted = (
                earliest
                if cast.pours
                else until
                if leads_up and until - pours[0].start > _STRETCH * total
                else pours[0].start
            )
            start = max(earliest, min(wanted, until - total))
            fills = until == pour.start and (leads_up or cast.pours) and until - start <= _STRETCH * total
            scale, until = (until - start) / total if fills else min(1, (until - start) / total), start
            for other in pours:
                other.start, other.end = start, start + scale * self.records.standard(other)
                other.machine, start = self.caster, other.end
        for cast, pours in groups:
            self.current = self.current if cast.pours and self.current else cast
            self.current.pours += pours
            for other in pours:
                other.status = "implied"
            self.next = max(self.next, *(self.rank[other] + 1 for other in pours))
            self.free = pours[-1].end

    def arrival(self, pour: Record) -> float:
        """About when a heat can be at its caster. Outside a live log, its silent steps have run as scheduled."""
        records, time, before = self.records, -float("inf"), None
        for record in records.routes[pour.charge]:
            time += records.transport(before.machine, record.machine) if before else 0
            if record.is_reported or (
                record is not pour and record.slot and record.start < records.now and records.policy.assumes_starts
            ):
                time = record.end
            elif record is not pour:
                time = max(time, records.now) + records.standard(record)
            before = record
        return time

    def was_not_made(self, pour: Record) -> bool:
        """A heat with no report at all, in a log that shows the furnace step of the heat that took its turn."""
        routes, latest = self.records.routes, self.reported[-1:]
        if pour.charge in self.records.to_remake:
            return False
        return not any(r.is_reported for r in routes[pour.charge]) and any(
            routes[p.charge][0].is_reported for p in latest
        )

    def last_start(self) -> float:
        assert self.current
        return max(pour.start for pour in self.current.pours if pour.status != "planned")

    def place_again(self, left: list[Record]) -> None:
        """A heat goes to the first place in the running cast that it can reach, unless it has long been forgotten.
        Any other gets a cast of its own after the caster's last, where it is in nobody's way."""
        rests: dict[str, Poured] = {}
        for pour in left:
            assert self.current
            own, route = self.planned(pour), self.records.routes[pour.charge]
            is_news = pour.slot is None or pour.start <= self.last_start()
            pour.machine = self.caster
            for record in route[:-1] if is_news and self.was_not_made(pour) else ():
                record.slot = None
            passed_by = sum(self.rank.get(other, -1) > self.rank[pour] for other in self.reported)
            is_near = passed_by <= _JUMP or pour.charge in self.records.to_remake
            is_due = self.is_in_shop(pour) or (own.name == self.current.origin and is_near)
            if not (is_due and self.insert(pour, is_news=is_news)):
                if own.name not in rests:
                    rests[own.name] = self.casters.add(own.name, self.caster)
                self.append(pour, rests[own.name])
            self.casters.passed_over += [pour] * (is_news and pour.slot is not None)

    def insert(self, pour: Record, *, is_news: bool) -> bool:
        """A heat that was given a new place by an earlier replan keeps it. One that is still to be made goes last, so
        that it holds up no heat that is in the shop."""
        assert self.current
        pours, time, arrival = self.current.pours, self.free, self.arrival(pour)
        give = self.records.casting.slower * self.records.standard(pour)
        first = len(pours) if self.was_not_made(pour) else sum(other.status != "planned" for other in pours)
        for at in range(first, len(pours) + 1):
            keeps = is_news or at == len(pours) or pours[at].start > pour.start
            if at < len(pours) and time + LADLE_CHANGE < (now := self.records.now) < pours[at].start:
                time = max(time + self.records.plan.setup, now)  # The cast has stopped, and must be started again.
            if keeps and (
                arrival <= time + give
                or (at == len(pours) and (self.is_in_shop(pour) or pour.charge in self.records.to_remake))
            ):
                pours.insert(at, pour)
                self.retime(pour, time)
                return True
            time += self.records.standard(pours[at]) if at < len(pours) else 0
        return False

    def append(self, pour: Record, rest: Poured) -> None:
        casts = [cast for cast in self.casters.casts.values() if cast.caster == self.caster and cast.pours]
        free = max(self.records.now, self.free, *(cast.pours[-1].end for cast in casts))
        start = rest.pours[-1].end if rest.pours else free + self.records.plan.setup
        is_kept = pour.slot and pour.last and pour.last.cast == rest.name and pour.start > self.last_start()
        if not is_kept:
            for record in self.records.routes[pour.charge][:-1]:
                record.slot = record.slot if record.is_reported else None
            self.retime(pour, max(start, self.arrival(pour)))
        rest.pours.append(pour)

    def retime(self, pour: Record, start: float) -> None:
        """Steps that have lost their old times get a guess, which only says where they belong among the others."""
        pour.start, pour.end = start, start + self.records.standard(pour)
        for record in reversed(self.records.routes[pour.charge][:-1]):
            if record.slot is None and not record.is_reported:
                record.move(start - self.records.standard(record))
                start = record.start


def passed_over_words(pours: Sequence[Record]) -> str:
    names, several = listed((pour.charge for pour in pours), 6), len(pours) > 1
    fate = "they were passed over, and are" if several else "it was passed over, and is"
    return f"{names} cannot have been cast as scheduled: {fate} planned again"
