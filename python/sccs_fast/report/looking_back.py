"""The briefings of a review and of a replay, from their figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from sccs_fast.model.clock import Clock, figure
from sccs_fast.model.phrase import Phrase, counting, phrase
from sccs_fast.report.briefing import Bar, Briefing, Chart, Table, to_the_minute

Figures = Mapping[str, Any]

_PERIOD = {
    **{"start": "from", "heats_planned": "heats planned", "heats_logged": "of those in the log"},
    **{"heats_cast": "heats cast", "breaks": "breaks", "late_starts": "late starts"},
    **{"lost_minutes": "lost (min)", "passage_median": "tap to cast (min)"},
}
_CASTS = {
    **{"cast": "cast", "caster": "caster", "planned_start": "planned start", "start": "start", "late": "late (min)"},
    **{"heats_planned": "heats planned", "heats_cast": "heats cast"},
}
_STOP = {"start": "from", "minutes": "lost (min)", "caster": "caster", "cast": "cast", "charge": "late heat"}
_WORDS = ("kind", "cause")
"""The columns whose values are our words, and not the plant's."""


def _table(heading: str, columns: Mapping[str, str], rows: Sequence[Figures], **style: bool) -> Table:
    cells = [[phrase(row[key]) if key in _WORDS else row[key] for key in columns] for row in rows]
    return Table(heading, list(columns.values()), cells, **style)


def _title(words: str, it: Figures) -> Phrase:
    span = phrase("{since} to {start}", since=to_the_minute(it["since"]), start=to_the_minute(it["until"]))
    return phrase(f"{words} of {{name}}, {{span}}" if it["name"] else f"{words}, {{span}}", name=it["name"], span=span)


def _share_logged(it: Figures) -> Phrase:
    logged, planned = it["heats_logged"], it["heats_planned"]
    if logged == planned:
        return phrase("The log has all {planned} planned heats.", planned=planned)
    words = "The log has {logged} of the {planned} planned heats ({share} %), and only those count below."
    return phrase(words, logged=logged, planned=planned, share=int(100 * logged / planned))


def _minutes(words: str, **values: float | None) -> Phrase:
    if None in values.values():
        return phrase("the log does not show it")
    return phrase(words, **{name: figure(round(value or 0, 1), 1) for name, value in values.items()})


def review_briefing(it: Figures, bars: Sequence[Bar], clock: Clock) -> Briefing:
    lead = [_share_logged(it), phrase("No cast broke or started late.")]
    if it["stops"]:
        worst, (breaks, late) = it["by_cause"][0], (it["breaks"], it["late_starts"])
        counts = {"breaks": counting(breaks, "{count} break{s}"), "late": counting(late, "{count} late start{s}")}
        lead[1:] = [
            phrase("The casters lost {lost} min in {breaks} and {late}.", lost=round(it["lost_minutes"]), **counts),
            phrase(
                "The largest cause is “{cause}”, with {lost} min.",
                cause=phrase(worst["cause"]),
                lost=round(worst["minutes"]),
            ),
        ]
    if gaps := it["unclear_gaps"]:
        lead.append(
            phrase("Gaps that a heat missing from the log may have filled are not counted: {count}.", count=gaps)
        )
    known = sum(cast["late"] is not None for cast in it["casts"])
    starts = _minutes("median {late} min after the plan, of {known} casts", late=it["start_median"], known=known)
    passage = _minutes("median {usual} min, longest {most} min", usual=it["passage_median"], most=it["passage_longest"])
    use = [{"machine": row["machine"], "steps": row["steps"], "use": 100.0 * row["use"]} for row in it["machines"]]
    lost = {"stops": "stops", "minutes": "lost (min)"}
    return Briefing(
        title=_title("Review", it),
        lead=lead,
        figures=[
            (
                "Heats",
                phrase("{cast} logged as cast, {planned} planned", cast=it["heats_cast"], planned=it["heats_planned"]),
            ),
            ("Starts of casts", starts),
            ("Heats per cast", _minutes("{heats} in the log", heats=it["heats_per_cast"])),
            ("Tap to cast", passage),
        ],
        chart=Chart(bars, clock, clock.minutes(it["since"]), clock.minutes(it["until"])),
        tables=[
            _table("Breaks and late starts", {"kind": "what", **_STOP, "explanation": "cause"}, it["stops"]),
            _table("Lost minutes by cause", {"cause": "cause", **lost}, it["by_cause"], has_bars=True),
            _table("Lost minutes by machine", {"machine": "machine", **lost}, it["by_machine"], has_bars=True),
            _table("Logged use of machines", {"machine": "machine", "steps": "steps", "use": "%"}, use, has_bars=True),
            _table("By day", _PERIOD, it["days"]),
            _table("By shift", _PERIOD, it["shifts"], is_detail=len(it["days"]) > 2),
            _table("Casts", _CASTS, it["casts"], is_detail=True),
        ],
        remarks=[
            phrase(
                "A cast is late if it starts over 10 min after its plan. A cause is the likeliest that the log shows."
            )
        ],
        document={"format": "sccs-review/1", **it},
    )


def replay_briefing(it: Figures) -> Briefing:
    ours, theirs, lead = it["forecast_median"], it["plan_median"], [_share_logged(it)]
    if ours is not None:
        words = "Half an hour to two hours ahead, the board's casting times were off by a median of {ours} min, "
        words += (
            "and the plan's by {theirs} min."
            if ours < theirs - 0.5
            else "which is no better than the plan's {theirs} min."
        )
        lead.append(_minutes(words, ours=ours, theirs=theirs))
    if it["breaks"]:
        lead.append(
            phrase("Breaks that it warned of: {warned} of {count}.", warned=it["breaks_warned"], count=it["breaks"])
        )
    else:
        lead.append(phrase("The log shows no break."))
    lead.append(counting(it["false_alarms"], "It gave {count} false alarm{s}."))
    errors = "median {usual} min, mean {mean} min"
    alarm = {"start": "first given", "caster": "caster", "charge": "charge", "advice": "advice"}
    return Briefing(
        title=_title("Replay", it),
        lead=lead,
        figures=[
            ("Error of the board's forecast", _minutes(errors, usual=ours, mean=it["forecast_mean"])),
            ("Error of the plan", _minutes(errors, usual=theirs, mean=it["plan_mean"])),
            ("Advice", _minutes("{pieces} new pieces an hour", pieces=it["advice_per_hour"])),
            (
                "Replans",
                phrase(
                    "{answered} of {count} answered, one every {every} min",
                    answered=it["answered"],
                    count=it["replans"],
                    every=figure(it["every"]),
                ),
            ),
        ],
        tables=[
            _table(
                "Real breaks", {**_STOP, "warned": "warned before (min)", "explanation": "cause"}, it["real_breaks"]
            ),
            _table("False alarms", alarm, it["alarms"]),
            _table(
                "By day",
                {
                    "start": "from",
                    "forecasts": "forecasts",
                    "forecast_median": "board's error (min)",
                    "plan_median": "plan's error (min)",
                },
                it["days"],
            ),
        ],
        remarks=[
            phrase(
                "The plant did not follow the board, so this shows how well the board follows the plant, "
                "and not what it would have saved."
            )
        ],
        document={"format": "sccs-replay/1", **it},
    )
