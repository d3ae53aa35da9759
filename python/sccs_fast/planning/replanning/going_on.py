"""Which casts of a new plan go on from the running one's."""

from sccs_fast.model.castings import LADLE_CHANGE, is_ladle_change
from sccs_fast.model.parts import Cast
from sccs_fast.planning.replanning.matching import Matching


def casts_going_on(matching: Matching) -> dict[str, str]:
    """From the new plan's names to the running one's. Only heats at the caster can tie several casts to one."""
    found: dict[str, str] = {}
    for claim in (_by_casting, _by_name, _by_first_heat, _by_following_on):
        for cast in (cast for cast in matching.new.casts if cast.name not in found):
            if (old := claim(matching, cast)) and (claim is _by_casting or old.name not in found.values()):
                found[cast.name] = old.name
    return found


def _by_casting(matching: Matching, cast: Cast) -> Cast | None:
    poured = [
        heat for heat in matching.shared(cast) if heat in matching.progress.at_caster and matching.is_in_place(heat)
    ]
    return matching.cast_of[poured[-1]] if poured else None


def _by_name(matching: Matching, cast: Cast) -> Cast | None:
    olds = (matching.cast_of[heat] for heat in matching.shared(cast))
    return next((old for old in olds if old.name == cast.name and _may_go_on(matching, old, cast)), None)


def _may_go_on(matching: Matching, old: Cast, cast: Cast) -> bool:
    is_running = any(charge.name in matching.progress.at_caster for charge in old.charges)
    return not is_running or None in (old.caster, cast.caster) or cast.caster == old.caster


def _by_first_heat(matching: Matching, cast: Cast) -> Cast | None:
    """An export may name a cast after the first of its heats that is in the window."""
    heat = next((charge.name for charge in cast.charges if charge.name in matching.heats), None)
    if heat is None or not _may_go_on(matching, old := matching.cast_of[known := matching.heats[heat]], cast):
        return None
    pour = matching.progress.pours.get(known)
    times = (matching.was[known], *([matching.clock.minutes(pour.start)] if pour else []))
    is_on_time = min(abs(matching.due[heat] - time) for time in times) < max(matching.new.setup / 2, LADLE_CHANGE)
    is_whole = all(charge.name in matching.filed for charge in old.charges)
    return old if is_on_time or is_whole or known in matching.progress.begun else None


def _by_following_on(matching: Matching, cast: Cast) -> Cast | None:
    """A cast of the same name goes on, unless there is time for a setup. In a timed table, any cast goes on that
    follows without a stop, as it would within one file."""
    start = matching.due[cast.charges[0].name]
    for old in matching.running.casts if not matching.shared(cast) else ():
        first, last = old.charges[0].name, old.charges[-1].name
        end, pour = matching.end_of(last), matching.progress.pours.get(last)
        if None not in (old.caster, cast.caster) and old.caster != cast.caster:
            continue
        if old.name == cast.name and (first in matching.progress.begun or start > matching.was[last]):
            until = max(end, matching.clock.minutes(pour.end) if pour else end) + max(matching.new.setup, LADLE_CHANGE)
            if cast.start is None or matching.was[first] - 1 < start < until:
                return old
        if matching.is_timed and matching.was[last] < start and is_ladle_change(start - end, end - matching.was[last]):
            return old
    return None
