"""Why a replan has no schedule without further options, and what a rescue would do."""

from collections.abc import Sequence

from sccs_fast.engine.interrupt import interrupted
from sccs_fast.model.concessions import described
from sccs_fast.model.errors import listed
from sccs_fast.model.schedule import Concession, Kind
from sccs_fast.planning.explain import INTERRUPTED, lasting_proofs, proofs
from sccs_fast.planning.replanning.attempt import Attempt
from sccs_fast.planning.replanning.policy import REMEDIES, REMEDY_FOR
from sccs_fast.planning.result import Status

_MOST_LINES = 8
_WOULD: dict[Kind, str] = {
    "buffer": "{charge} would spend {minutes} min of its buffer after {stage}",
    "casting": "{machine} must cast {charge} in {takes} min, not {standard}",
    "postponement": "cast {cast} must start {minutes} min later, at {start}",
    "wait": "{charge} of cast {cast} would wait {minutes} min over its limit after {stage}",
    "break": "cast {cast} {verdict}: it breaks at {since}, with {charge}",
    "passage": "{charge} of cast {cast} would take {minutes} min over its limit from tap to cast",
    "ladle": "{charge} of cast {cast} would need a ladle {minutes} min before one is free",
}


def refusal(
    attempt: Attempt, unwelcome: Sequence[Concession], causes: Sequence[str], *, is_fixed: bool
) -> tuple[Status, list[str]]:
    """Only where no earlier rescue has moved the castings, so that they are `is_fixed`, can anything be proved."""
    is_provable = is_fixed and not (attempt.policy.slows_ahead or attempt.policy.is_listed)
    reasons = (lasting_proofs if attempt.settings.allow_delay else proofs)(attempt.bare) if is_provable else []
    status: Status = "infeasible" if reasons else "unknown"
    proved = [reason.text for reason in reasons[: _MOST_LINES // 2]]
    if interrupted():  # A rescue would concede less than an unfinished search has.
        return status, proved or [INTERRUPTED]
    verdict = "cannot be saved" if reasons else "is lost in the best schedule found"
    conceded, routes = list(described(attempt.inspection.found)), attempt.records.routes
    words = sorted(
        (pair for pair in conceded if pair[0] in unwelcome), key=lambda p: (p[0].kind != "break", p[1].minute)
    )
    lines = [f"{each.what} cannot hold: the step would have to go to {each.instead}" for each in attempt.lifted]
    lines += causes
    lines += (_WOULD[concession.kind].format(**phrase.values, verdict=verdict) for concession, phrase in words)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES} more like these"]
    lines[:0] = [str(p) for c, p in conceded if c.kind == "break" and routes[c.charge][-1].status != "planned"]
    lines += proved
    if attempt.policy.is_listed:
        kinds = listed(sorted({REMEDY_FOR.get(c.kind, c.kind) for c in unwelcome}, key=REMEDIES.index) or ["break"])
        return status, [*lines, f"--allow (allow= in Python) does not list what this needs: {kinds}"]
    if {concession.kind for concession in unwelcome} == {"postponement"} and not attempt.lifted:
        lines.append("--allow-delay postpones casts that are not running")
    lines.append("--rescue (rescue=True in Python) gives a schedule with these concessions")
    return status, lines
