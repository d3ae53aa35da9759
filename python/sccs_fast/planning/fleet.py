"""How far casts must be postponed for a fleet of ladles to suffice, if each keeps its heats' times among themselves."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sccs_fast.engine.interrupt import interrupted
from sccs_fast.engine.ladles import SLACK

_WORK = 1200
"""The beam's width times the number of heats."""
_NARROWEST, _WIDEST = 3, 100
_MOST_MOVES = 60
"""Per cast. Two casts could pass each other for ever."""
_SHORTFALL_WEIGHT = 0.3

Delays = tuple[int, ...]


class Holder(NamedTuple):
    """A heat, with its tap and with the earliest next tap into its ladle. Times are ticks."""

    tap: int
    free: int
    cast: int


class Room(NamedTuple):
    """What limits a cast's delay."""

    most: int
    following: int | None = None
    """The next cast on its caster, which it pushes once its delay exceeds the `gap`."""
    gap: int = 0


class Fleet:
    """A beam search. Of the heats that hold too many ladles, one must tap only after another's has come free."""

    def __init__(self, count: int, holders: Sequence[Holder], rooms: Sequence[Room], step: int) -> None:
        """Delays are multiples of `step`."""
        self.count, self.holders, self.rooms, self.step = count, holders, rooms, step

    def least_delays(self) -> list[Delays]:
        """The best ways that were found, the least first. A shortage that no delay can end is left."""
        width = min(max(_WORK // len(self.holders), _NARROWEST), _WIDEST)
        found = self.beam(1, [], latest_first=True)
        return sorted(self.beam(width, found, latest_first=False), key=sum)

    def beam(self, width: int, found: list[Delays], *, latest_first: bool) -> list[Delays]:
        """With `latest_first` only the cast that began last gives way, which soon ends, and bounds the real search."""
        level: list[Delays] = [(0,) * len(self.rooms)]
        seen = set(level)
        for _ in range(_MOST_MOVES * len(self.rooms)):
            following = []
            for delays in level:
                if not (moves := self.moves(delays)):
                    found.append(delays)
                following += moves[:1] if latest_first else moves
            best = min(map(sum, found), default=float("inf"))
            fresh = [delays for delays in dict.fromkeys(following) if delays not in seen and sum(delays) < best]
            level = sorted(fresh, key=self.estimate)[:width]
            seen.update(level)
            if not level or interrupted():
                break
        return found

    def pairs(self, delays: Delays) -> Iterator[tuple[int, int]]:
        """The k-th tap, with the time at which the ladle for it comes free."""
        taps = sorted([tap + delays[cast] for tap, _, cast in self.holders])
        return zip(taps[self.count :], sorted([free + delays[cast] for _, free, cast in self.holders]), strict=False)

    def estimate(self, delays: Delays) -> float:
        return sum(delays) + _SHORTFALL_WEIGHT * sum([free - tap for tap, free in self.pairs(delays) if free > tap])

    def moves(self, delays: Delays) -> list[Delays]:
        """The ways to ease the first shortage that can be eased. That of the cast which began last comes first."""
        for time in (tap for tap, free in self.pairs(delays) if free > tap + SLACK):
            taps, frees, begun = dict[int, int](), dict[int, int](), dict[int, int]()
            for tap, free, cast in self.holders:
                tap, free = tap + delays[cast], free + delays[cast]
                begun[cast] = min(tap, begun.get(cast, tap))
                if tap <= time < free - SLACK:
                    taps[cast], frees[cast] = max(tap, taps.get(cast, tap)), min(free, frees.get(cast, free))
            moves = []
            for cast in sorted(taps, key=begun.__getitem__, reverse=True) if len(taps) > 1 else ():
                needed = min(free for other, free in frees.items() if other != cast) - taps[cast] - SLACK
                if moved := self.postponed(delays, cast, delays[cast] + needed):
                    moves.append(moved)
            if moves:
                return moves
        return []

    def postponed(self, delays: Delays, cast: int | None, delay: int) -> Delays | None:
        found = list(delays)
        while cast is not None and (delay := -(-delay // self.step) * self.step) > found[cast]:
            if delay > self.rooms[cast].most:
                return None
            found[cast], room = delay, self.rooms[cast]
            cast, delay = room.following, delay - room.gap
        return tuple(found)


def fits_alone(count: int, holders: Sequence[Holder]) -> bool:
    frees = sorted(holder.free for holder in holders)
    taps = enumerate(sorted(holder.tap for holder in holders), 1)
    return all(k - bisect_right(frees, tap + SLACK) <= count for k, tap in taps)
