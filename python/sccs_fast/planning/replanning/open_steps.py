"""The ends of the steps that were reported without one."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean

from sccs_fast.model.castings import LADLE_CHANGE, LAST_MINUTE
from sccs_fast.model.concessions import LOGGED
from sccs_fast.model.errors import listed
from sccs_fast.model.limits import SHORTEST_STEP
from sccs_fast.model.spreads import ratios_beyond, size_of
from sccs_fast.planning.replanning.records import Record, Records

_LONGEST, _LONGEST_LIVE = 2.5, 6
"""A step that has been open for more times its standard than this has ended without a report."""
_HOPEFUL_SHARE = 0.05
"""The share of a step's possible ends that lie before its hopeful one."""
_NOTICEABLE = 0.5
"""An expected overrun of fewer minutes than this is not worth moving anything for."""


class OpenSteps:
    def __init__(self, records: Records, deviation: float) -> None:
        self.records, self.deviation = records, deviation
        self.ends: dict[Record, list[float]] = {}
        """For each step before casting that is still running, equally likely ends in rising order."""
        self.expected: dict[Record, float] = {}

    def settle(self, *, hopeful: bool) -> None:
        """A step has ended if a later report shows that. Else it gets its expected end, or a `hopeful` early one."""
        records, on_machine, overdue = self.records, defaultdict(list), []
        following: dict[Record, Record] = {}
        for route in records.routes.values():
            if "open" in [record.status for record in route]:
                following |= pairwise(sorted((r for r in route if r.is_reported), key=lambda record: record.start))
        for record in [record for record in (*records, *records.unplanned) if record.is_reported]:
            on_machine[record.machine].append(record)
        for own in on_machine.values():
            own.sort(key=lambda record: record.start)
            for record, successor in zip(own, [*own[1:], None], strict=True):
                if record.status == "open" and not self.close(record, following.get(record), successor):
                    if self.is_running(record):
                        self.estimate(record, hopeful=hopeful)
                    elif record.report and record.report.start is not None and self.deviation_of(record):
                        overdue.append(f"{record.charge} {record.stage}")
        if overdue:
            records.notes.append(f"{listed(overdue, 6)} began long ago and has no end, so it is taken to have ended")

    def close(self, record: Record, following: Record | None, successor: Record | None) -> bool:
        """End a step by the heat's next reported one, or by the next on its machine. Return whether one ends it."""
        standard, limits = self.records.standard(record), []
        if following and following.start > record.start:
            arrival = following.start - self.records.transport(record.machine, following.machine)
            limits.append(max(arrival, (record.start + following.start) / 2))
        # A treatment station may have room for two ladles, but a caster pours one at a time.
        if successor and (successor.start - record.start >= standard / 2 or record.stage == self.records.casting.name):
            limits.append(max(successor.start, record.start + SHORTEST_STEP))
            longest = standard * (1 + self.records.casting.slower) + LADLE_CHANGE
            if record.stage == self.records.casting.name and successor.start <= record.start + longest:
                record.end = limits[-1]
        record.end = min([record.end, *limits])
        return bool(limits)

    def deviation_of(self, record: Record) -> float:
        """How far the step's time varies, as a share of it: two standard deviations, or the caster's range."""
        if record.stage == self.records.casting.name:
            return self.records.casting.slower
        return 2 * size_of(self.records.spread(record, self.deviation))

    def is_running(self, record: Record) -> bool:
        """In a live log only a report ends a step. In another, a step is over once it is beyond all likelihood."""
        records, deviation = self.records, self.deviation_of(record)
        ratio = (records.now - record.start) / records.standard(record)
        if not records.policy.assumes_starts:
            return ratio <= _LONGEST_LIVE
        is_news = record.report is not None and record.report.start is not None
        if record.stage == records.casting.name:
            return record.end > records.now or (is_news and ratio <= 1 + 2 * deviation)
        return ratio < (_LONGEST if is_news and deviation else 1 + 2 * deviation) or record.end > records.now

    def estimate(self, record: Record, *, hopeful: bool) -> None:
        records, standard, now = self.records, self.records.standard(record), self.records.now
        usual = record.start + standard
        if record.stage == records.casting.name:
            slowest = record.start + standard * (1 + records.casting.slower)
            if usual <= now:
                record.end = min(now + LAST_MINUTE, slowest) if slowest > now else now + LAST_MINUTE
            return
        spread = records.spread(record, self.deviation)
        ratios = ratios_beyond(spread, (now - record.start) / standard)
        ends = self.ends[record] = [record.start + standard * ratio for ratio in ratios] or [now + LAST_MINUTE]
        expected = max(fmean(ends), now + LAST_MINUTE * (usual <= now))
        record.end = self.expected[record] = usual if usual > now and expected < usual + _NOTICEABLE else expected
        if hopeful and records.policy.assumes_starts and now - LOGGED <= usual <= now:
            record.end = usual  # Its report may be a minute behind.
        elif hopeful:
            record.end = min(record.end, ends[int(_HOPEFUL_SHARE * len(ends))], usual if usual > now else record.end)
