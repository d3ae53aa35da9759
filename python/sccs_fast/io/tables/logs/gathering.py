"""Joins the rows of a log into heats, and gives each heat a name of its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from sccs_fast.io.account import Corrections
from sccs_fast.io.tables.cells.heat_numbers import are_positions, spelling
from sccs_fast.io.tables.logs.heats import Entry, Heat
from sccs_fast.model.castings import in_cast
from sccs_fast.model.clock import DAY

_SAME_HEAT = 12 * 60
"""A number that comes again after more minutes than this is another heat's."""
_LONG_AFTER = 3 * DAY
"""So long after a heat was cast, its number is another heat's even at a stage that the first has not seen."""


def name_by_cast(rows: Sequence[Heat], corrections: Corrections) -> None:
    """Where each cast counts its heats from 1, cast and number together name a heat."""
    if not are_positions(row.name for row in rows if row.name):
        return
    pairs = {(row.cast, row.name): row for row in reversed(rows) if row.cast and row.name}
    if len({name for _, name in pairs}) <= 0.75 * len(pairs):
        for (cast, name), row in reversed(pairs.items()):
            kind = "Heat numbers start again in each cast, so heats were named by cast and number"
            corrections.add(kind, row.row.number, in_cast(str(cast), name))
        for row in rows:
            row.name = in_cast(row.cast, row.name) if row.cast and row.name else row.name


def tell_apart(heats: Sequence[Heat], corrections: Corrections) -> None:
    totals, counts = Counter(heat.name for heat in heats), Counter[str | None]()
    for heat in sorted((h for h in heats if h.name and totals[h.name] > 1), key=lambda heat: heat.start or 0):
        counts[heat.name] += 1
        if (count := counts[heat.name]) > 1:
            heat.name = f"{heat.name} ({count})"
            corrections.add("Heats whose number was used before got a suffix", heat.row.number, heat.name)


@dataclass
class Gathering:
    """For a table with a row per operation. Each row comes as a heat with one entry."""

    order: Sequence[str]
    casting: str
    corrections: Corrections
    bare: bool
    """Whether the times are clock times whose days are still to be inferred, and whether they have no dates at all."""
    undated: bool
    places: Mapping[int, int]
    """By number, the rows' places in the order of their revisions, if that is known."""

    def heats(self, rows: Sequence[Heat]) -> Iterator[Heat]:
        by_name: dict[str | None, list[Heat]] = defaultdict(list)
        unnumbered: dict[str | None, list[Heat]] = defaultdict(list)
        for row in rows:
            (by_name[row.name] if row.name else unnumbered[row.cast]).append(row)
        self.join_spellings(by_name)
        for parts in by_name.values():
            yield from self.of_one_number(parts)
        for parts in unnumbered.values():
            yield from self.chained(parts)

    def join_spellings(self, by_name: dict[str | None, list[Heat]]) -> None:
        """Two systems may write one number in two ways. Spellings that have been at the same stage are two heats."""
        uncast = (name for name, parts in by_name.items() if all(p.entries[0].stage != self.casting for p in parts))
        if not (wanted := {spelling(name or "") for name in uncast}):
            return
        endings = {key[-1:] for key in wanted} | {"0"}
        alike = defaultdict(list)
        for name in by_name:
            if (
                name
                and (not name[-1].isdigit() or not name.isascii() or name[-1] in endings)
                and (key := spelling(name)) in wanted
            ):
                alike[key].append(name)
        for names in (names for names in alike.values() if len(names) > 1):
            stages = [stage for name in names for stage in {part.entries[0].stage for part in by_name[name]}]
            if len(set(stages)) == len(stages):
                kept = max(names, key=lambda name: (len(by_name[name]), name))
                for name in (name for name in names if name != kept):
                    kind = "Heat numbers that are written in two ways were taken as one"
                    self.corrections.add(kind, by_name[name][0].row.number, kept, f"also {name}")
                    by_name[kept] += by_name.pop(name)
                by_name[kept].sort(key=lambda part: part.row.number)
                for part in by_name[kept]:
                    part.name = kept

    def in_time(self, parts: list[Heat]) -> list[Heat]:
        return (
            parts if self.undated else sorted(parts, key=lambda part: part.entries[0].start or part.entries[0].end or 0)
        )

    def of_one_number(self, parts: list[Heat]) -> list[Heat]:
        repeats = len({part.entries[0].stage for part in parts}) < len(parts)
        first, *others = self.in_time(parts)
        heats, reach = [first], _LONG_AFTER + (first.entries[0].start or 0)
        for part in others:
            [entry], heat = part.entries, heats[-1]
            if (repeats or (entry.start or 0) > reach) and self.is_another(heat, entry, repeats=repeats):
                heats.append(part)
            elif not (repeats and self.replaces(heat, entry)):
                _add(heat, part)
        return heats

    def is_another(self, heat: Heat, entry: Entry, *, repeats: bool) -> bool:
        """Where no stage `repeats`, a step that lies far from the others has a wrong date."""
        last = heat.entries[-1]
        start, since = (each.end if each.start is None else each.start for each in (entry, last))
        if start is None or since is None:
            return False
        pause = max(start - max(since, min(last.end or 0, since + DAY)), since - start)
        is_cast = any(other.stage == self.casting for other in heat.entries)
        if not repeats:
            return is_cast and pause > _LONG_AFTER
        begins_again = is_cast and entry.stage == heat.entries[0].stage != self.casting and not self.bare
        return begins_again or pause >= _SAME_HEAT * (3 if self.bare else 1)

    def replaces(self, heat: Heat, entry: Entry) -> bool:
        """Two rows of one stage that mostly overlap are two reports of one step. The later row counts."""
        for index, other in enumerate(heat.entries):
            if (
                other.stage == entry.stage
                and _are_one_step(other, entry)
                and (entry.stage != self.casting or other.machine == entry.machine)
            ):
                old, new = sorted((other, entry), key=lambda each: self.places.get(each.row.number, each.row.number))
                if new.end is None and old.end is not None and old.end > (new.start or 0):
                    new.end_at(old.end)
                heat.entries[index] = new
                self.corrections.add("Steps that a later row reports again were left out", old.row.number, heat.name)
                return True
        return False

    def chained(self, parts: list[Heat]) -> list[Heat]:
        """Rows without a number are chained in time, within their cast."""
        heats: list[Heat] = []
        for part in self.in_time(parts):
            if heat := next((heat for heat in heats[-20:] if self.may_follow(heat, part.entries[0])), None):
                _add(heat, part)
            else:
                heats.append(part)
        return heats

    def may_follow(self, heat: Heat, entry: Entry) -> bool:
        last = heat.entries[-1]
        fresh = all(entry.stage != other.stage for other in heat.entries) and last.stage != self.casting
        return (
            fresh and entry.stage not in self.order[:1] and 0 <= (entry.start or 0) - (last.end or 0) < _SAME_HEAT / 4
        )


def _add(heat: Heat, part: Heat) -> None:
    heat.entries += part.entries
    heat.cast, heat.grade = heat.cast or part.cast, part.grade or heat.grade


def _are_one_step(one: Entry, other: Entry) -> bool:
    if one.start is None or other.start is None:
        return False
    if not (one.length and other.length):
        return one.start == other.start
    overlap = min(one.start + one.length, other.start + other.length) - max(one.start, other.start)
    return overlap > max(one.length, other.length) / 2
