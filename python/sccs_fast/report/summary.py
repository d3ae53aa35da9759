"""A result in a planner's words, for the terminal, the workbook and the report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from sccs_fast.model.audit import Audit
from sccs_fast.model.check import audit
from sccs_fast.model.clock import figure, show
from sccs_fast.model.concessions import phrases
from sccs_fast.model.ladles import fleet_size
from sccs_fast.model.outages import blocked_heats
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.model.pins import described
from sccs_fast.model.plan import clock_of, transport_of
from sccs_fast.model.risk import Outlook, per_hundred, riskiest
from sccs_fast.model.schedule import Change, Delay, Schedule
from sccs_fast.planning.result import Result
from sccs_fast.report.instructions import SHIFT, Instructions, instructions, what_to_do
from sccs_fast.report.moves import cost_rows, move_sections

_MEANING = {
    "optimal": "no schedule waits less",
    "feasible": "the schedule keeps every rule",
    "infeasible": "no schedule exists",
    "unknown": "no schedule was found",
}
_LONG_WAIT = 120
_MOST_SHOWN = 12
"""The most lines of one list that the terminal shows after a replan."""
_MOST_MOVES_SHOWN = 30
"""The same after a solve that has moved casts."""
COMING_HOURS = 4
"""After a replan, the ladle changes at risk are those of this many hours."""

Section = tuple[Phrase, Sequence[Phrase | str]]


def key_figures(result: Result) -> list[tuple[str, Phrase]]:
    plan, settings = result.plan, result.settings
    charges, casts = counting(len(plan.charges), "{count} charge{s}"), counting(len(plan.casts), "{count} cast{s}")
    size = phrase("{charges} in {casts}", charges=charges, casts=casts)
    conceded = result.schedule and result.schedule.concessions
    meaning = "the schedule keeps every rule, but for what it concedes" if conceded else _MEANING[result.status]
    if result.status == "optimal" and result.cost is not None:
        meaning = "no placement of the casts costs less"
    status = phrase(f"{result.status}: {meaning}")
    rows = [
        ("Plan", phrase("{name}: {size}", name=plan.name, size=size) if plan.name else size),
        ("Status", phrase("{status} (interrupted)", status=status) if result.interrupted else status),
    ]
    if result.objective is not None and result.waiting is not None:
        words = "{worst} min at worst, " * (settings.get("risk") is None) + "{planned} min as planned"
        rows.append(("Waiting", phrase(words, worst=figure(result.objective), planned=figure(result.waiting))))
        if (own := plan._own_waiting) and own[0] == len(plan.charges) and result.changes is None:
            theirs, ours = (figure(minutes / own[0], 1) for minutes in (own[1], result.waiting))
            words = "{theirs} min at the input's own times; {ours} min here, which is planned, not achieved"
            rows.append(("Per charge", phrase(words, theirs=theirs, ours=ours)))
        rows += _passage_rows(result)
    if (needed := result.ladles_needed) is not None:
        count = fleet_size(plan)
        rows.append(
            ("Ladles", phrase("{needed} are needed" + ", of {count}" * bool(count), needed=needed, count=count))
        )
    rows += cost_rows(result)
    if result.lower_bound is not None and result.gap is not None:
        bound, gap = figure(result.lower_bound), figure(100 * result.gap)
        rows.append(("Lower bound", phrase("{bound} min, a gap of {gap} %", bound=bound, gap=gap)))
    if result.f_prime is not None:
        rows.append(("Paper's f'", phrase("{minutes} min", minutes=figure(result.f_prime))))
    if outlook := result.outlook:
        rows += _outlook_rows(result, outlook)
    if settings.get("risk") is None:
        gamma, deviation = figure(settings["gamma"]), figure(100 * settings["deviation"])
        rows.append(("Robustness", phrase("gamma {gamma}, deviation {deviation} %", gamma=gamma, deviation=deviation)))
    if settings.get("resolution"):
        words = "steps of {minutes} min" + "; the bound holds for any times" * (
            (result.lower_bound, result.cost_bound) != (None, None)
        )
        rows.append(("Resolution", phrase(words, minutes=figure(settings["resolution"]))))
    run = {"solver": settings["solver"], "seed": settings["seed"], "seconds": f"{result.seconds:.3f}"}
    return [*rows, ("Solver", phrase("{solver}, seed {seed}, {seconds} s", **run))]


def _passage_rows(result: Result) -> list[tuple[str, Phrase]]:
    """Waiting alone would not show the holding that a plant's own times have in their stays."""
    own, schedule, plan = result.plan._own_passages, result.schedule, result.plan
    if own is None or schedule is None or result.changes is not None:
        return []
    minutes, casting = clock_of(plan).minutes, plan.stages[-1].name
    taps = {op.charge: op.end for op in schedule.operations if op.stage == own.furnace and op.charge in own.minutes}
    ours = {
        op.charge: minutes(op.start) - minutes(taps[op.charge])
        for op in schedule.operations
        if op.stage == casting and op.charge in taps
    }
    if not ours:
        return []
    theirs, here = figure(fmean(own.minutes[name] for name in ours), 1), figure(fmean(ours.values()), 1)
    words = "from furnace to caster, a charge takes {theirs} min in the input and {ours} min here"
    return [("Passage", phrase(words, theirs=theirs, ours=here))]


def _outlook_rows(result: Result, outlook: Outlook) -> list[tuple[str, Phrase]]:
    risk, (value, low, high) = result.settings.get("risk"), (f"{minutes:.1f}" for minutes in outlook.waiting)
    at_risk = _coming_risks(result, outlook)
    if risk is None:
        words = "{rate} under the plan's spread; --risk plans for a rate of your choice"
    else:
        words = "{rate}, which " + ("meets" if result.meets_risk else "MISSES") + " the target of {target}"
    schedule = result.schedule or Schedule([])
    started = {(op.charge, op.step) for op in schedule.operations if op.state != "planned"}
    past = sum(c.kind == "break" and (c.charge, c.step) in started for c in schedule.concessions)
    so_far = phrase("breaks that have happened: {count}; the rate above is of the heats still to be cast", count=past)
    return [
        ("Breaks", phrase(words, rate=per_hundred(outlook.break_rate), target=f"{100 * (risk or 0):g}")),
        *[("So far", so_far)] * bool(past),
        ("Expected", phrase("{value} min of waiting per charge ({low} to {high})", value=value, low=low, high=high)),
        *([("Most at risk", phrase("{charges}", charges=riskiest(at_risk, 3)))] if at_risk else []),
    ]


def _coming_risks(result: Result, outlook: Outlook) -> Mapping[str, float]:
    """The chance of a break before each charge, the highest first. After a replan it is of the coming hours only."""
    schedule, minutes = result.schedule, clock_of(result.plan).minutes
    if schedule is None or schedule.now is None:
        return outlook.at_risk
    starts = {op.charge: op.start for op in schedule.operations if op.stage == result.plan.stages[-1].name}
    until = minutes(schedule.now) + COMING_HOURS * 60
    return {name: chance for name, chance in outlook.at_risk.items() if minutes(starts[name]) <= until}


def sections(result: Result) -> tuple[list[Section], list[Section]]:
    """The lists that come before the key figures and those that follow them, each with its heading."""
    schedule, settings = result.schedule, result.settings
    kinds = {concession.kind for concession in schedule.concessions} if schedule else set()
    # A plain replan that concedes only buffers has just its list of changes.
    instructs = result.changes is not None and (settings.get("rescue") or settings.get("live") or kinds - {"buffer"})
    checked = audit(result.plan, schedule) if schedule and (kinds or instructs or result.cost is not None) else None
    told = instructions(result, checked) if checked and instructs else None
    return _opening(result, told) if told else [], _following(result, checked, told)


def _opening(result: Result, told: Instructions) -> list[Section]:
    lifted: list[Section] = [(phrase("Pins and frozen steps that gave way"), result.lifted)] if result.lifted else []
    others: list[Section] = [(phrase("What else could be done"), result.proposals)] if result.proposals else []
    return [(phrase("What to do"), what_to_do(result, told)), *others, *lifted]


def _following(result: Result, checked: Audit | None, told: Instructions | None) -> list[Section]:
    found: list[Section] = []
    schedule = result.schedule
    if result.edits:
        found.append((phrase("Changes in the plan"), result.edits))
    if result.explanation:
        found.append((phrase("Why"), result.explanation))
    if told:
        found += [(phrase("Later"), told.later)] * bool(told.later)
        found += [(phrase("What has happened: {count}", count=len(told.past)), told.past)] * bool(told.past)
    if schedule and (blocked := _blocked(result, schedule)):
        found.append((phrase("Blocked"), blocked))
    if schedule and (waits := _long_waits(result, schedule)):
        found.append((phrase("Waits of over two hours"), waits))
    if schedule and (others := _unplanned(result, schedule)):
        found.append((phrase("Heats that have no place in a cast yet"), others))
    if schedule and schedule.pins:
        found.append((phrase("Pins"), [described(result.plan, pin) for pin in schedule.pins]))
    if schedule and (delays := schedule.delays):
        total = sum(delay.minutes or 0 for delay in delays)
        heading = "Delays, {minutes} min in all" if total else "Starts and casters filled in"
        found.append((Phrase(heading, {"minutes": figure(total)}), [delay_words(delay) for delay in delays]))
    if checked and result.cost is not None:
        found += move_sections(checked)
    if checked and checked.schedule.concessions:
        if result.changes is None:
            found.append((phrase("Casting speeds"), phrases(checked, ["casting"])))
        elif buffers := phrases(checked, ["buffer"]):
            found.append((phrase("Buffers spent"), buffers))
    if schedule and result.changes is not None:
        changes = sorted(result.changes, key=lambda change: clock_of(result.plan).minutes(change.after.start))
        found.append((counting(len(changes), "{count} step{s} changed"), [_change(change) for change in changes]))
    return found


def corrections(result: Result) -> list[Section]:
    """How the plan was read, for the files. The terminal has had the same lines as notes."""
    lines = result.plan._corrections if result.changes is None else ()
    return [(phrase("What was corrected in the input"), lines)] if lines else []


def summary(result: Result) -> str:
    def listing(heading: Phrase, items: Sequence[Phrase | str], most: int | None) -> list[str]:
        more = (
            [f"  ... and {len(items) - most} more; the JSON, workbook and report list them all"]
            if most and len(items) > most
            else []
        )
        return [f"{heading}{':' * bool(items)}", *(f"  {item}" for item in items[:most]), *more]

    opening, following = sections(result)
    most = _MOST_SHOWN if result.changes is not None else None if result.cost is None else _MOST_MOVES_SHOWN
    blocks = [listing(*section, None) for section in opening]
    blocks.append([f"{label:12} {text!s}" for label, text in key_figures(result)])
    blocks += [listing(*section, most) for section in following]
    return "\n\n".join("\n".join(block) for block in blocks)


def _blocked(result: Result, schedule: Schedule) -> list[Phrase]:
    by_machine = defaultdict(list)
    for heat, machine in blocked_heats(schedule, clock_of(result.plan)).items():
        by_machine[machine].append(heat)
    words = "{charges} cannot be cast until {machine} is back, so the times given are no forecast"
    return [phrase(words, charges=", ".join(heats), machine=machine) for machine, heats in by_machine.items()]


def _long_waits(result: Result, schedule: Schedule) -> list[Phrase]:
    """After a replan, each heat that is still to be cast and waits that long in all. One line names them all."""
    if schedule.now is None:
        return []
    minutes, transport, waits = clock_of(result.plan).minutes, transport_of(result.plan), defaultdict[str, float](float)
    for op, following in pairwise(schedule.operations):
        if op.charge == following.charge and following.state == "planned":
            waits[op.charge] += minutes(following.start) - minutes(op.end) - transport(op.machine, following.machine)
    long = sorted((pair for pair in waits.items() if pair[1] > _LONG_WAIT), key=lambda pair: -pair[1])
    return [phrase("{waits} min", waits=", ".join(f"{heat}: {wait:.0f}" for heat, wait in long))] if long else []


def _unplanned(result: Result, schedule: Schedule) -> list[Phrase]:
    """The latest step of each heat that the plan lacks and that has not left its caster."""
    minutes, planned = clock_of(result.plan).minutes, {charge.name for charge in result.plan.charges}
    latest = {op.charge: op for op in schedule.unplanned if op.charge not in planned}
    now, casting = minutes(schedule.now or 0) if latest else 0, result.plan.stages[-1].name
    return [
        phrase("{charge}: on {machine} from {start}", charge=op.charge, machine=op.machine, start=show(op.start))
        for op in latest.values()
        if minutes(op.end) > now - (op.stage != casting) * SHIFT
    ]


def delay_words(delay: Delay) -> Phrase:
    later = "{cast} starts on {caster} at {start}, {minutes} min later than planned"
    values = {
        "cast": delay.cast,
        "caster": delay.caster,
        "start": show(delay.start),
        "minutes": figure(delay.minutes or 0),
    }
    return Phrase(later if delay.minutes else "{cast} starts on {caster} at {start}", values)


def _change(change: Change) -> Phrase:
    before, after = change.before, change.after
    values = {"charge": after.charge, "stage": after.stage, "machine": after.machine, "start": show(after.start)}
    return Phrase(
        "{charge} {stage}: {machine} at {start}, was {old} at {was}",
        values | {"old": before.machine, "was": show(before.start)},
    )
