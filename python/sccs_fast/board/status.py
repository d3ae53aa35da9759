"""What every open page asks for several times a second: the version, the time and the warnings."""

import math
from time import monotonic
from typing import Any

from sccs_fast.board.following import Follower, Topic
from sccs_fast.board.words import Speaker
from sccs_fast.model.phrase import Phrase, phrase

_WARNINGS: dict[Topic, str] = {
    "log": "The log cannot be read. This is the last good schedule, and it has had no news for {age}.",
    "plan": "The plan's file has been unusable for {age}. The board goes on with the last good plan.",
    "replan": "Replanning has failed for {age}. This is the last good schedule.",
    "rows": "Some reports cannot be used, and the schedule goes on without them. The first was found {age} ago.",
    "silence": "The log has gone quiet, although steps were due. This was noticed {age} ago.",
}
_PASSING = 1
"""A trouble that is over within so many seconds is never shown. It is usually a file that was just being written."""
_MOST_DETAILS = 3


def status_of(follower: Follower, lang: str) -> dict[str, Any]:
    board = follower.board
    version, now = board.current, board.now()
    speaker, minute = Speaker(lang, version), version.clock.minutes(now)
    ages = {topic: (monotonic() - trouble.since, trouble.lines) for topic, trouble in follower.troubles.items()}
    return {
        "version": version.number,
        "overruled": board.overruled,
        "now": now if isinstance(now, int | float) else now.isoformat(),
        "minute": minute,
        "time": speaker.time(math.floor(minute)).rpartition(" ")[2],
        "clock": board.clock.source(version),
        "warnings": [
            {
                "topic": topic,
                "text": speaker.say(phrase(_WARNINGS[topic], age=_age(seconds))),
                "details": list(map(speaker.message, lines[:_MOST_DETAILS])),
                "count": len(lines),
                "seconds": round(seconds),
            }
            for topic, (seconds, lines) in ages.items()
            if seconds >= _PASSING
        ],
    }


def _age(seconds: float) -> Phrase:
    if seconds < 60:
        return phrase("{count} s", count=int(seconds))
    if seconds < 2 * 3600:
        return phrase("{count} min", count=int(seconds / 60))
    return phrase("{count} h", count=int(seconds / 3600))
