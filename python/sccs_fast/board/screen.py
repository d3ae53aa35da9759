"""What the pages show of a version. Its times are minutes on the version's clock, unless they are text."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sccs_fast.board.version import NOTICEABLE, Version, moved_steps
from sccs_fast.board.words import Speaker
from sccs_fast.model.outages import blocked_heats, open_outages
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.model.schedule import Operation, by_visit
from sccs_fast.planning.advice.advice import CAN_BE_REJECTED, Advice
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.present import grades_of
from sccs_fast.report.chart import chart_data
from sccs_fast.report.instructions import SHIFT
from sccs_fast.report.ladles import ladle_chart
from sccs_fast.report.proposals import planned_breaks
from sccs_fast.report.scene import Scene, scene_of
from sccs_fast.report.summary import COMING_HOURS

_PACES = ("slower", "faster")
_MOST_AT_RISK = 6
_LEAST_RISK = 0.005
"""A ladle change that is less likely to fail is not worth a dispatcher's attention."""
_HIGH_RISK = 0.2
_MOST_NOTES = 50
_NEXT_HEATS = 6
_MOVES_LISTED = 12


def screen_of(version: Version, lang: str, old: Version | None = None) -> dict[str, Any]:
    """For a what-if, the chart sets the steps that move against those of the `old` version."""
    speaker, scene = Speaker(lang, version), scene_of(version.found)
    at_risk = list(_at_risk(version, scene, speaker))
    notes, more = map(speaker.message, version.notes[:_MOST_NOTES]), len(version.notes) - _MOST_NOTES
    now = version.clock.minutes(version.now)
    ladles = ladle_chart(version.found, now, now + SHIFT)
    return {
        "version": version.number,
        "name": version.plan.name,
        "cause": speaker.say(version.cause),
        "now": now,
        "time": speaker.time(math.floor(now)),
        "verdict": _verdict(version, sum(each["is_high"] for each in at_risk), speaker),
        "chart": _chart(version, scene, speaker, old),
        "to_do": [advice_of(each, speaker) for each in version.advice],
        "later": ["{time} {text}".format_map(advice_of(each, speaker)) for each in version.later],
        "at_risk": at_risk,
        "ladles": ladles and {"text": speaker.say(ladles.words), "paths": [ladles.area, ladles.limit]},
        "edits": [edit_of(edit, speaker) for edit in reversed(version.open_edits)],
        "notes": [*notes, *[speaker.say(phrase("and {count} more", count=more))] * (more > 0)],
        "grades": sorted(grades_of(version.given, version.grade_column)),
    }


def edit_of(edit: Edit, speaker: Speaker) -> dict[str, Any]:
    assert speaker.version
    time = "" if edit.made is None else speaker.time(math.floor(speaker.version.clock.minutes(edit.made)))
    return {"number": edit.number, "text": speaker.say(edit.words), "time": time, "by": edit.by, "reason": edit.reason}


def advice_of(advice: Advice, speaker: Speaker) -> dict[str, Any]:
    assert speaker.version
    reason = speaker.say(advice.reason)
    if advice.replaced_words:
        reason = speaker.say(phrase("{reason}. This replaces: {advice}", reason=reason, advice=advice.replaced_words))
    return {
        "id": advice.id,
        "kind": advice.kind,
        "machine": advice.machine,
        "charges": advice.charges,
        "due": advice.due,
        "time": speaker.time(speaker.version.clock.minutes(advice.due)),
        "text": speaker.say(advice.words),
        "reason": reason,
        "state": advice.state,
        "replaces": advice.replaces,
        "can_be_rejected": advice.kind in CAN_BE_REJECTED and advice.state == "standing",
    }


def _verdict(version: Version, high_risks: int, speaker: Speaker) -> dict[str, Any]:
    told = *version.advice, *version.later
    doubtful = {each.step[0] for each in told if each.kind == "warning"} & planned_breaks(version.result)
    breaks, high_risks = len(planned_breaks(version.result) - doubtful), high_risks + len(doubtful)
    blocked = sum(len(each.charges) for each in told if each.kind == "blocked")
    short = sum(each.kind == "ladle" and each.minutes >= NOTICEABLE for each in version.schedule.concessions)
    if all(op.state != "planned" for op in version.schedule.operations):
        words = phrase("Every heat of the plan has gone to its caster.")
    elif breaks:
        words = counting(breaks, "Not every cast can be kept whole: {count} break{s} ahead.")
    elif blocked:
        words = counting(blocked, "Not every cast can be fed: {count} heat{s} blocked.")
    elif short:
        words = counting(short, "The ladles do not suffice for {count} heat{s}.")
    elif high_risks:
        words = counting(high_risks, "Every cast can be fed, but with a high risk at {count} ladle change{s}.")
    else:
        words = phrase(
            "Every cast can be fed, with the changes below." if version.advice else "Every cast can be fed as planned."
        )
    return {
        "text": speaker.say(words),
        "tone": "bad" if breaks or blocked or short else "risky" if high_risks else "good",
    }


def _state(op: Operation, end: float, now: float) -> str:
    """A step with no report is `assumed`, so that the screen never shows as a fact what is not one."""
    if op.assumed or op.state == "planned":
        return "assumed" if op.assumed else "planned"
    return "done" if op.state == "done" and end <= now else "running"


def _chart(version: Version, scene: Scene, speaker: Speaker, old: Version | None) -> dict[str, Any]:
    data, minutes = chart_data(version.result.plan, scene, speaker.say), version.clock.minutes
    rows = {machine: row for row, machine in enumerate(scene.machines)}
    keys, first = {(op.charge, op.step): key for key, op in version.steps.items()}, by_visit(version.first_planned)
    moved = {(c.after.charge, c.after.step): c.before for c in moved_steps(old, version)} if old else {}
    pins, now = {(pin.charge, pin.step) for pin in version.schedule.pins}, minutes(version.now)
    for bar, item in zip(scene.bars, data["bars"], strict=True):
        op = bar.visit.operation
        key, state = (op.charge, op.step), _state(op, bar.visit.end, now)
        is_new = old is not None and state == "planned" and keys[key] not in old.steps
        item |= {"state": "moved" if key in moved or is_new else state} | ({"pinned": True} if key in pins else {})
        before = moved.get(key) or (first.get(keys[key]) if state in ("done", "running") else None)
        if before and before.machine in rows:
            start, end = round(minutes(before.start), 2), round(minutes(before.end), 2)
            item["planned"] = {"row": rows[before.machine], "start": start, "end": end}
        if bar.marks and set(bar.marks) <= set(_PACES):  # A change of speed is routine, and gets no red outline.
            item["pace"], item["marks"] = item["marks"][0], []
    return data


def _at_risk(version: Version, scene: Scene, speaker: Speaker) -> Iterator[dict[str, Any]]:
    pours = {bar.visit.operation.charge: bar for bar in scene.bars}
    until = max(version.clock.minutes(version.now), version.span[0]) + 60 * COMING_HOURS
    chances = version.outlook.at_risk if version.outlook else {}
    coming = [name for name, chance in chances.items() if chance >= _LEAST_RISK and pours[name].visit.start <= until]
    for name in sorted(coming[:_MOST_AT_RISK], key=lambda name: pours[name].visit.start):
        yield {
            "time": speaker.time(pours[name].visit.start),
            "caster": pours[name].visit.operation.machine,
            "charge": name,
            "in_hand": round(pours[name].waited),
            "chance": chances[name],
            "is_high": chances[name] >= _HIGH_RISK,
        }


def what_if_of(old: Version, new: Version, lang: str) -> dict[str, Any]:
    speaker, minutes = Speaker(lang, new), new.clock.minutes
    moved = sorted(moved_steps(old, new), key=lambda change: minutes(change.after.start))
    lines = [
        phrase(
            "{charge} {stage}: {machine} at {start}, was {old} at {was}",
            charge=c.after.charge,
            stage=c.after.stage,
            machine=c.after.machine,
            start=new.clock.show(round(minutes(c.after.start))),
            old=c.before.machine,
            was=new.clock.show(round(minutes(c.before.start))),
        )
        for c in moved[:_MOVES_LISTED]
    ]
    return {
        "version": old.number,
        "edit": speaker.say(new.cause),
        "waiting": [round(version.result.waiting or 0, 2) for version in (old, new)],
        "break_rate": [version.outlook.break_rate.value if version.outlook else 0 for version in (old, new)],
        "planned_breaks": [len(planned_breaks(version.result)) for version in (old, new)],
        "steps_moved": len(moved),
        "first_moves": list(map(speaker.say, lines)),
        "lifted": list(map(speaker.message, new.result.lifted)),
        "screen": screen_of(new, lang, old),
    }


def machine_of(version: Version, machine: str, now: float, lang: str) -> dict[str, Any]:
    """A machine's advice, the heat that is on it and its next ones, with its outages among them."""
    speaker, minutes, schedule = Speaker(lang, version), version.clock.minutes, version.schedule
    grades = {charge.name: charge.extra.get(version.grade_column, "") for charge in version.plan.charges}
    routes, blocked = defaultdict(list), blocked_heats(schedule, version.clock)
    for op in schedule.operations:
        routes[op.charge].append(op)

    def whereabouts(op: Operation) -> Phrase | str:
        """A caster is told where its ladle comes from, and any other machine where the ladle is due."""
        if op not in (route := routes[op.charge]):
            return ""
        if op.charge in blocked:
            return phrase("blocked until {machine} is back", machine=blocked[op.charge])
        if op is not route[-1]:
            return phrase(
                "due at {machine} at {end}", machine=route[-1].machine, end=speaker.time(minutes(route[-1].start))
            )
        if op.state != "planned" or len(route) == 1:
            return ""
        return phrase("leaves {machine} at {end}", machine=route[-2].machine, end=speaker.time(minutes(route[-2].end)))

    rows: list[tuple[float, float, dict[str, Any]]] = []
    for op in (op for op in (*schedule.operations, *schedule.unplanned) if op.machine == machine):
        start, end = minutes(op.start), minutes(op.end)
        if end > now or op.state == "planned" or (op.state == "started" and end > minutes(version.now)):
            own = {"charge": op.charge, "cast": op.cast, "grade": grades.get(op.charge, "")}
            state = "blocked" if op.charge in blocked and op.state == "planned" else _state(op, end, now)
            rows.append((start, end, own | {"state": state, "ladle": speaker.say(whereabouts(op))}))
    for stop in (*version.plan.downtime, *schedule.downtime):
        if stop.machine == machine and minutes(stop.end) > now:
            is_open = stop in open_outages(schedule).values()
            rows.append((minutes(stop.start), minutes(stop.end), {"state": "down", "is_open": is_open}))
    advice = [advice_of(each, speaker) for each in version.advice if machine in (each.machine, each.other_machine)]
    return {
        "version": version.number,
        "steps": [
            row | {"start": speaker.time(start), "end": speaker.time(end), "minute": start}
            for start, end, row in sorted(rows, key=lambda row: row[0])[:_NEXT_HEATS]
        ],
        "to_do": [each["text"] for each in advice],
        "advice": advice,
    }
