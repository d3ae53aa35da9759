"""What moving the casts did, in a planner's words: the cost, the casts that moved, and the heats that are late."""

from sccs_fast.model.audit import TOLERANCE, Audit
from sccs_fast.model.clock import figure, show
from sccs_fast.model.moves import lateness
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.model.plan import clock_of
from sccs_fast.model.schedule import Move
from sccs_fast.planning.result import Result


def cost_rows(result: Result) -> list[tuple[str, Phrase]]:
    if result.cost is None or result.cost_parts is None:
        return []
    parts = {name: figure(value) for name, value in result.cost_parts._asdict().items()}
    words = "{cost}: waiting {waiting}, early {early}, late {late}, shifts {shift}"
    rows = [("Cost", Phrase(words, {"cost": figure(result.cost), **parts}))]
    if (unmoved := result.cost_unmoved) is not None:
        rows.append(("Saved", _saved(unmoved - result.cost, unmoved)))
    if (bound := result.cost_bound) is not None:
        gap = figure(100 * (1 - bound / result.cost) if result.cost else 0)
        rows.append(("Cost bound", phrase("{bound}, a gap of {gap} %", bound=figure(bound), gap=gap)))
    return rows


def _saved(saved: float, unmoved: float) -> Phrase:
    if saved < -TOLERANCE:
        return phrase("nothing: in place the casts cost {unmoved}, but break more often", unmoved=figure(unmoved))
    words = "{saved} of the {unmoved} that the casts cost in place"
    return phrase(words, saved=figure(round(max(0, saved), 2)), unmoved=figure(unmoved))


def move_sections(found: Audit) -> list[tuple[Phrase, list[Phrase]]]:
    """The casts that moved in order of start, and the late heats with the latest first."""
    clock, dues = clock_of(found.plan), {charge.name: charge.due for charge in found.plan.charges}
    moves = sorted(found.schedule.moves, key=lambda move: clock.minutes(move.start))

    def moved(move: Move) -> Phrase:
        by = 0 if move.planned_start is None else clock.minutes(move.start) - clock.minutes(move.planned_start)
        words = "{cast} starts on {caster} at {start}"
        words += "" if abs(by) <= TOLERANCE else f", {{minutes}} min {'later' if by > 0 else 'earlier'} than planned"
        values = {"cast": move.cast, "caster": move.caster, "start": show(move.start), "minutes": figure(abs(by))}
        if move.planned_caster in (None, move.caster):
            return Phrase(words, values)
        return phrase("{move}; it was on {old}", move=Phrase(words, values), old=move.planned_caster)

    sections = [(counting(len(moves), "{count} cast{s} moved"), list(map(moved, moves)))]
    if all_late := lateness(found):
        late = sorted(((by, name) for name, by in all_late.items() if by > TOLERANCE), key=lambda pair: -pair[0])
        words = "{charge} is due at {start}, and ends {minutes} min later"
        lines = [phrase(words, charge=name, minutes=figure(by), start=show(dues[name] or 0)) for by, name in late]
        sections.append((counting(len(late), "{count} late heat{s}"), lines))
    return sections
