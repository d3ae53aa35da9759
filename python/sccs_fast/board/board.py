"""The board's present version, and each way to a new one."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from threading import Lock
from typing import NamedTuple

from sccs_fast.board.causes import cause_of
from sccs_fast.board.clock import PlantClock
from sccs_fast.board.options import Options
from sccs_fast.board.requests import NoteRequest, Request, Undo
from sccs_fast.board.state_file import StoreError
from sccs_fast.board.store import Note, Store
from sccs_fast.board.version import Kind, Version, following, moved_steps, stamp, version_of
from sccs_fast.model.castings import require_casts
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, SetAside, collected_notes
from sccs_fast.model.parts import Downtime
from sccs_fast.model.phrase import Phrase, phrase
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.actuals import Actual, Log, Report
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.steps import StepPin
from sccs_fast.planning.following.events import Ended, Event, Standing
from sccs_fast.planning.following.intake import with_log, with_reports
from sccs_fast.planning.following.known import Now, now_by_log
from sccs_fast.planning.following.revising import lapse_note, revised
from sccs_fast.planning.following.run import Scheduled, first_scheduled

_WHAT_IFS_KEPT = 8

_logger = logging.getLogger(__name__)


class OutdatedError(InputError):
    """An edit was made on a version that is no longer the latest."""


class ReplanError(InputError):
    """A replan has failed through a fault of sccs-fast itself, as when the checker rejects its schedule."""


class Next(NamedTuple):
    version: Version
    standing: Standing


class Board:
    """Any thread may read `current` and `standing`. Each is replaced whole, and `current` only once it is stored."""

    def __init__(self, store: Store, current: Version, standing: Standing, clock: PlantClock, options: Options) -> None:
        self.store, self.current, self.clock, self.options = store, current, clock, options
        self.standing, self.by_log = standing, now_by_log(standing)
        self.stored = 0
        """How many of the standing's recent events the store has already."""
        self.lock = Lock()
        self.log_notes: Sequence[str] = ()
        """What was assumed or left out in reading the log."""
        self.is_log_readable = True
        self.notes: Sequence[str] = current.notes
        """The notes of the last replan, whether it made a version or not."""
        self.overruled = current.number
        """The last version that did not come from following the log or the clock."""
        self.what_ifs: dict[Request, tuple[Standing, Next]] = {}
        self.failure = ""

    @property
    def log(self) -> list[Report]:
        """The standing reports of the log."""
        return [fact.report for fact, _ in self.standing.counted if fact.source == "log"]

    def now(self) -> Time:
        current = self.current
        try:
            now = self.clock.now(current, self.by_log, current.now).time
            current.clock.minutes(now)
        except InputError:  # Another thread is just changing over to a plan with another kind of times.
            return current.now
        return now

    def now_after(self, old: Version, standing: Standing) -> Now:
        """The time of a version that follows an `old` one."""
        return self.clock.now(old, now_by_log(standing), old.now)

    def next(self, standing: Standing, kind: Kind, cause: Phrase, old: Version | None = None) -> Next:
        """Replan from what stands. The baseline is that of the `old` version, by default the present one."""
        old, options = old or self.current, self.options
        options = options if self.is_log_readable else replace(options, live=False)
        now = self.now_after(old, standing)
        with self.keeping_the_last_schedule():
            new, after = following(old, standing, now, options, kind, cause, self.schedule_of)
        gone = {edit.number for edit in standing.edits} - {edit.number for edit in after.edits}
        lapsed = (lapse_note(edit) for edit in self.current.open_edits if edit.number in gone)
        notes = list(dict.fromkeys([*standing.revision.notes, *self.log_notes, *new.notes, *lapsed]))
        return Next(new.with_notes(notes), after)

    def schedule_of(self, number: int) -> Schedule | None:
        version = self.store.version(number)
        return version.schedule if version else None

    @contextmanager
    def keeping_the_last_schedule(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            failure, self.failure = self.failure, f"{type(error).__name__}: {error}"
            if failure.partition("\n")[0] != self.failure.partition("\n")[0]:
                _logger.exception("This is a fault of sccs-fast itself:")
            raise ReplanError(self.failure) from error

    def keep(self, version: Version, standing: Standing) -> Version:
        """With the present version, only the events are stored."""
        self.store.add(version.number, standing.recent[self.stored :], None if version is self.current else version)
        if version is not self.current:
            self.overruled = self.overruled if version.kind in ("log", "time") else version.number
            self.current, self.notes, self.what_ifs = version, version.notes, {}
        self.stand(replace(standing, recent=()) if standing.recent else standing)
        self.stored = 0
        return version

    def stand(self, standing: Standing) -> None:
        if standing is not self.standing:
            self.standing, self.by_log = standing, now_by_log(standing)

    def take_log(self, log: Log, notes: Sequence[str]) -> None:
        with self.lock, collected_notes() as more:
            self.stand(with_log(self.standing, log, self.now(), self.current.number + 1))
            self.log_notes, self.is_log_readable = [*notes, *more], True

    def follow(self) -> None:
        """Replan from the log and the clock. That makes a version only if it changes something."""
        with self.lock:
            try:
                new, standing = self.next(self.standing, "time", phrase(""))
            except InputError:  # The log may drop its rows before a replan succeeds.
                self.store.add(self.current.number + 1, self.standing.recent[self.stored :])
                self.stored = len(self.standing.recent)
                raise
            found, self.notes = cause_of(self.current, new, standing.retracted), new.notes
            self.keep(replace(new, kind=found[0], cause=found[1]) if found else self.current, standing)

    def change_plan(self, plan: Plan, read_log: Callable[[Plan, Time], Log | None], notes: Sequence[str]) -> None:
        """The log is read anew, since the plan says what its names and bare clock times mean."""
        with self.lock, collected_notes() as more:
            require_casts(plan)
            old, now = self.current, self.clock.now_for(plan) or self.now()
            with self.keeping_the_last_schedule():
                standing, last, renaming, first, is_revision = revised(
                    self.standing, plan, old.schedule, now, self.solved
                )
            cause = phrase("The plan was changed") if is_revision else phrase("A new plan was scheduled")
            if first:
                opening = first.standing.revision.opening
                old = replace(version_of(first, None, "plan", cause, opening, ()), number=old.number, advice=())
                old = replace(old, now=self.clock.now(old, Now(opening), None).time)
            else:
                old = old.rebased(last, renaming)
            now = self.now_after(old, standing).time
            if (log := read_log(standing.revision.plan, now)) is not None:
                standing = with_log(standing, log, now, old.number + 1)
            new, standing = self.next(standing, "plan", cause, old)
            self.keep(replace(new, notes=list(dict.fromkeys([*notes, *more, *new.notes]))), standing)

    def solved(self, plan: Plan) -> Scheduled:
        return first_scheduled(plan, None, self.options.resolution, self.options.solving)

    def report(self, posted: Log, label: str) -> Version:
        """Take all of another system's reports, or none. Their places begin with the `label`."""
        with self.lock:
            old, number = self.current, self.current.number + 1
            tag = f"{label} for version {number}"  # An earlier one that has become untrue must not count against them.
            reports = [replace(r, _place=r._place.replace(label, tag)) if isinstance(r, Actual) else r for r in posted]
            standing = with_reports(self.standing, "posted", reports, self.now(), number)
            new, standing = self.next(standing, "report", phrase(""))
            own = (tag, *(f"the outage of {report.machine}:" for report in posted if isinstance(report, Downtime)))
            if refused := [text for text in new.notes if isinstance(text, SetAside) and text.startswith(own)]:
                raise InputError(*(text.replace(tag, label).removesuffix("; it was set aside") for text in refused))
            found = cause_of(old, new, standing.retracted)
            return self.keep(replace(new, cause=found[1]) if found else old, standing)

    def require_latest(self, number: int) -> Version:
        if number != (current := self.current).number:
            raise OutdatedError(f"the edit was made on version {number}, but the board is at version {current.number}")
        return current

    def what_if(self, request: Request) -> tuple[Version, Version]:
        """The present version and the one that an edit would make. The board goes on following the plant meanwhile."""
        kept, standing = self.what_ifs, self.standing
        old = self.require_latest(request.version)
        kept[request.unsigned] = standing, (new := self.tried(old, standing, request))
        for stale in list(kept)[:-_WHAT_IFS_KEPT]:
            kept.pop(stale, None)
        return old, new.version

    def tried(self, old: Version, standing: Standing, request: Request) -> Next:
        edit = request.edit(old, self.now(), standing)
        new = self.next(standing.after([edit]), "edit", edit.words, old)
        if isinstance(edit, StepPin) and edit not in new.version.open_edits:
            reason = "a cast would break, or the step cannot be there in time"
            raise InputError(f"this cannot be kept: {reason}", *new.version.result.lifted)
        if edit not in new.standing.edits:
            raise InputError("this cannot be kept: it would do nothing")
        return new

    def apply(self, request: Request) -> Version:
        """The dispatcher gets the very schedule that the what-if has shown, unless its time has passed."""
        with self.lock:
            old = self.require_latest(request.version)
            before, new = self.what_ifs.get(request.unsigned) or (None, None)
            if before is None or new is None or self.standing.recent or not self.is_in_time(new.version):
                before, new = self.standing, self.tried(old, self.standing, request)
            edit, *others = new.standing.recent[len(before.recent) :]
            assert isinstance(edit, Edit)
            events: Sequence[Event] = [edit := replace(edit, **request.signature), *others]
            new = new._replace(version=replace(new.version, edits=(*new.version.edits[:-1], edit)))
            return self.keep(replace(new.version, saved=stamp(), **request.signature), self.standing.after(events))

    def is_in_time(self, version: Version) -> bool:
        """Whether each step that another version would move can still start as that has it."""
        now, steps = version.clock.minutes(self.now()), self.current.steps
        added = (op for key, op in version.steps.items() if key not in steps and op.state == "planned")
        moved = (change.after for change in moved_steps(self.current, version))
        return all(version.clock.minutes(op.start) >= now for op in (*moved, *added))

    def undo(self, request: Undo) -> Version:
        with self.lock:
            old = self.require_latest(request.version)
            if (edit := next((edit for edit in old.open_edits if edit.number == request.edit), None)) is None:
                raise InputError(f"version {request.edit} made no edit that can still be undone")
            cause, earlier = Phrase(f"Undone: {edit.words.template}", edit.words.values), self.untouched_by(edit)
            signed = request.signature
            standing = self.standing.after([Ended(edit, "undone", earlier.number + 1 if earlier else edit.number)])
            if earlier and tuple(earlier.edits) == standing.edits and self.is_in_time(earlier):
                new = replace(earlier, number=old.number + 1, kind="undo", cause=cause, saved=stamp(), **signed)
                new = replace(new, now=self.now_after(old, standing).time)
                return self.keep(new.with_advice(old), standing)
            try:
                following = self.next(standing, "undo", cause)
            except (ReplanError, StoreError):
                raise
            except InputError as error:
                raise InputError(f"it is too late to undo this: {error}") from None
            return self.keep(replace(following.version, **signed), following.standing)

    def leave_note(self, request: NoteRequest) -> Note:
        with self.lock:
            if request.replaces not in (None, self.store.note().number):
                raise OutdatedError("somebody else has saved a note since this one was opened")
            self.store.add_note(self.current.number, request.note, (request.by or "").strip(), self.now())
            return self.store.note()

    def untouched_by(self, edit: Edit) -> Version | None:
        """The latest version before an edit and before all that were undone, if only edits have come since."""
        kept, gone, earlier = {each.number for each in self.standing.edits} - {edit.number}, [edit.number], None
        while gone and not self.standing.recent and self.store.has_only_edits_since(min(gone)):
            earlier = self.store.version(min(gone) - 1)
            gone = [each.number for each in earlier.edits if each.number not in kept] if earlier else []
        return earlier
