"""What a dispatcher has overruled. Every replan applies the standing edits anew, so any of them can be taken back."""

from collections.abc import Sequence

from sccs_fast.model.clock import Time
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Schedule
from sccs_fast.planning.following.edits.answers import Acceptance, Rejection
from sccs_fast.planning.following.edits.casts import CastEnd, CastMove, Pace
from sccs_fast.planning.following.edits.draft import Draft
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.heats import Drop, Reorder, Return, RushHeat, Swap
from sccs_fast.planning.following.edits.reports import Outage, Retraction
from sccs_fast.planning.following.edits.steps import LongerStep, Overrun, Regrade, StepPin, Treatment

OFFERED: tuple[type[Edit], ...] = (
    *(StepPin, LongerStep, Outage, CastMove, Reorder, Swap, Drop),
    *(RushHeat, Treatment, Pace, Return, CastEnd, Regrade, Retraction, Acceptance, Rejection),
)
"""The edits that can be asked for, in the order of the form."""

STORED = {kind.__name__: kind for kind in (*OFFERED, Overrun)}
"""The state file has these names."""


def open_edits(edits: Sequence[Edit], given: Plan, schedule: Schedule, now: Time) -> list[Edit]:
    """The edits that can still be undone."""
    draft = Draft(given, schedule, now)
    return [edit for edit in edits if edit.apply(draft) == "open" and edit.number > 0]
