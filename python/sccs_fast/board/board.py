"""The board's present version, and each way to a new one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from threading import Lock

from sccs_fast.board.causes import cause_of
from sccs_fast.board.clock import PlantClock, latest_time
from sccs_fast.board.edits import Edit
from sccs_fast.board.options import Options
from sccs_fast.board.requests import EditRequest, Undo
from sccs_fast.board.revision import Facts, Reports, announced, for_another_plan, minutes_ahead, revised, without_edit
from sccs_fast.board.store import Store
from sccs_fast.board.version import Version, moved_steps
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, SetAside, faults_in
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan

_WHAT_IFS_KEPT = 8


class OutdatedError(InputError):
    """An edit was made on a version that is no longer the latest."""


class Board:
    """Any thread may read `current`, which is replaced whole and only once the store has it."""

    def __init__(self, store: Store, current: Version, clock: PlantClock, options: Options) -> None:
        self.store, self.current, self.clock, self.options = store, current, clock, options
        self.lock = Lock()
        self.log: Reports = ()
        self.log_notes: Sequence[str] = ()
        """What was assumed or left out in reading the log."""
        self.is_log_readable = True
        self.latest: Time | None = None
        """The latest time in the log."""
        self.notes: Sequence[str] = current.notes
        """The notes of the last replan, whether it made a version or not."""
        self.overruled = current.number
        """The last version that did not come from following the log or the clock."""
        self.what_ifs: dict[EditRequest, Version] = {}

    def now(self) -> Time:
        current = self.current
        try:
            return self.clock.now(current, self.latest)
        except InputError:  # Another thread is just changing over to a plan with another kind of times.
            return current.now

    def facts(self) -> Facts:
        return Facts(self.now(), self.log, self.is_log_readable, self.clock.start is not None, self.log_notes)

    def keep(self, version: Version) -> Version:
        self.store.add(version)
        self.overruled = self.overruled if version.kind in ("log", "time") else version.number
        self.current, self.notes, self.what_ifs = version, version.notes, {}
        return version

    def take_log(self, log: Reports, notes: Sequence[str]) -> None:
        with self.lock:
            self.log_notes = notes
            self.log, self.latest, self.is_log_readable = log, latest_time(log, self.current), True

    def follow(self) -> None:
        """Replan from the log and the clock. That makes a version only if it changes something."""
        with self.lock:
            new = revised(self.current, self.facts(), self.options, "time", phrase(""))
            self.notes = new.notes
            if found := cause_of(self.current, new):
                self.keep(replace(new, kind=found[0], cause=found[1]))

    def change_plan(self, plan: Plan, read_log: Callable[[Time], Reports], notes: Sequence[str]) -> None:
        """The log is read anew, since the plan says what its names and bare clock times mean."""
        with self.lock:
            old, cause = self.current, phrase("The plan was changed")
            if {charge.name for charge in plan.charges}.isdisjoint(charge.name for charge in old.plan.charges):
                old, cause = for_another_plan(old, plan, self.clock, self.options), phrase("A new plan was scheduled")
            log = read_log(self.clock.now(old, None))
            latest = latest_time(log, old)
            facts = self.facts()._replace(now=self.clock.now(old, latest), log=log)
            new = revised(old, facts, self.options, "plan", cause, given=plan)
            self.keep(replace(new, notes=[*notes, *new.notes]))
            self.log, self.latest = log, latest

    def report(self, posted: Reports, label: str) -> Version:
        """Take all of another system's reports, or none. Their places begin with the `label`."""
        with self.lock:
            old, facts = self.current, self.facts()
            now = max(facts.now, self.clock.now(old, latest_time(posted, old)), key=old.clock.minutes)
            new = revised(old, facts._replace(now=now, posted=posted), self.options, "report", phrase(""))
            own = (label, *(f"the outage of {report.machine}:" for report in posted if isinstance(report, Downtime)))
            if refused := [text for text in new.notes if isinstance(text, SetAside) and text.startswith(own)]:
                raise InputError(*(text.removesuffix("; it was set aside") for text in refused))
            found = cause_of(old, new)
            return self.keep(replace(new, cause=found[1])) if found else old

    def require_latest(self, number: int) -> Version:
        if number != (current := self.current).number:
            raise OutdatedError(f"the edit was made on version {number}, but the board is at version {current.number}")
        return current

    def what_if(self, request: EditRequest) -> tuple[Version, Version]:
        """The present version and the one that an edit would make. The board goes on following the plant meanwhile."""
        kept = self.what_ifs
        old = self.require_latest(request.version)
        kept[request] = new = self.tried(old, request)
        for stale in list(kept)[:-_WHAT_IFS_KEPT]:
            kept.pop(stale, None)
        return old, new

    def tried(self, old: Version, request: EditRequest) -> Version:
        facts = self.facts()
        edit = request.edit(old, facts.now)
        start, edits = edit.made(old.schedule), [*old.edits, edit]
        new = revised(old, facts, self.options, "edit", edit.words, edits=edits, start=start, pins=edit.pins())
        if edit not in new.edits:
            reason = "a cast would break, or the step cannot be there in time" if edit.pins() else "it would do nothing"
            raise InputError(f"this cannot be kept: {reason}", *new.result.lifted)
        return new

    def apply(self, request: EditRequest) -> Version:
        """The dispatcher gets the very schedule that the what-if has shown, unless its time has passed."""
        with self.lock:
            old, new = self.require_latest(request.version), self.what_ifs.get(request)
            if new is None or not self.is_in_time(new):
                new = self.tried(old, request)
            return self.keep(replace(new, saved=_stamp()))

    def is_in_time(self, version: Version) -> bool:
        """Whether each step that another version would move can still start as that has it."""
        now, steps = self.now(), self.current.steps
        added = (op for key, op in version.steps.items() if key not in steps and op.state == "planned")
        moved = (change.after for change in moved_steps(self.current, version))
        return all(minutes_ahead(op.start, version.clock, now) >= 0 for op in (*moved, *added))

    def undo(self, request: Undo) -> Version:
        with self.lock:
            old = self.require_latest(request.version)
            edit = next((edit for edit in old.open_edits if edit.number == request.edit), None)
            earlier = self.store.version(edit.number - 1) if edit else None
            if edit is None or earlier is None:
                raise InputError(f"version {request.edit} made no edit that can still be undone")
            cause = Phrase(f"Undone: {edit.words.template}", edit.words.values)
            if edit.number == (old.restores or old.number) and self.is_in_time(earlier):
                return self.keep(self.restored(earlier, cause))
            return self.keep(self.replanned_without(edit, earlier, cause))

    def restored(self, earlier: Version, cause: Phrase) -> Version:
        old, restores = self.current, earlier.restores or earlier.number
        new = replace(earlier, number=old.number + 1, kind="undo", cause=cause, now=self.now(), saved=_stamp())
        return replace(new, restores=restores, announced=list(announced(old, new)))

    def replanned_without(self, edit: Edit, earlier: Version, cause: Phrase) -> Version:
        old, facts = self.current, self.facts()
        others = [each for each in old.edits if each is not edit]
        try:
            start = without_edit(old, earlier, edit, facts.now)
            return revised(old, facts, self.options, "undo", cause, edits=others, start=start)
        except InputError:  # What the plant has done since rules the earlier places out.
            start = edit.undone(old.schedule, earlier.schedule, old.clock)
        with faults_in("it is too late to undo this"):
            return revised(old, facts, self.options, "undo", cause, edits=others, start=start)


def _stamp() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
