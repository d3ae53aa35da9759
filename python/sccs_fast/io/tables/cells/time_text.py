"""One text as a date, a clock time, or both."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")

_PLAIN = re.compile(r"(?:([\d./-]{6,10})[ T])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[ t_]?([0-2]\d)([0-5]\d)([0-5]\d)?")
_AFTERNOON = ("下午", "傍晚", "午後", "오후")
_NIGHT_ENDS = 5
_WEEKDAY = re.compile(
    r"\(?(星期|周).\)?|\([月火水木金土日월화수목금토일]\)|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]?|^(mo|di|mi|do|fr|sa|so)(\b|\w+(tag|woch))[.,]*"
)
_CLOCK = re.compile(
    r"""(?: (?<=\d)t | (?<!\S) | (?<=[,日일]) )
    (?P<half> 上午|下午|凌晨|早上|中午|傍晚|晚上|午前|午後|오전|오후 )? \s? (?P<hour> \d\d? )
    (?: [:h时点時시]\s? (?P<minute> \d\d? )? [分분]? (?: :? (?P<second> \d\d? ) (?: [.,] (?P<decimals> \d+ ) )? 秒? )?
      | (?= \s? [ap]\.?m )
      | \. (?P<dotted_minute> \d\d ) (?= \s? uhr | $ ) )
    \s? (?: (?P<meridiem> [ap] ) \.?m\.? | uhr | h )?
    \s? (?P<offset> z | utc | [+-]\d\d (?: :?\d\d )? )? $""",
    re.VERBOSE,
)
_WRAPPED = re.compile(r"#(.+)#|\{ts '(.+)'\}|(?:timestamp|datetime) ?'(.+)'|'(.+)'")
"""A literal as Access, ODBC or SQL writes it."""
_ZONES = {"gmt": "z", "cet": "+01", "mez": "+01", "cest": "+02", "mesz": "+02"}
_DIALECTS: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    (re.compile(r"(?<=\d)[ -](\d\d?)\.(\d\d)\.(\d\d)(?=$|[.,]\d| ?[ap+-])"), r" \1:\2:\3"),  # Oracle and Db2
    (re.compile(r"^(\d\d?)([a-z]{3})(\d{2,4})(?::|\b)"), r"\1 \2 \3 "),  # SAS
    (re.compile(r"(?<=\d:\d\d:\d\d):(\d{3})(?!\d)"), r".\1"),  # SQL Server's milliseconds
    (re.compile(r"^([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})$"), r"\1 \3 \2"),  # C and Java
    (re.compile(r"(?<=\d) ?(\[[a-z_/-]+\]|\([a-z ]+ time\))$"), ""),  # The zone's name, after its offset
    (re.compile(r"(?<=[\d ])([ap])\. m\.?"), r"\1m"),  # Spanish
    (re.compile(r"(?:utc|gmt) ?([+-])(\d\d?)(?=(:?\d\d)?$)"), lambda found: f"{found[1]}{found[2]:0>2}"),
    (re.compile(rf"(?<= )({'|'.join(_ZONES)})$"), lambda found: _ZONES[found[1]]),
]
"""How databases write a time, each with what makes it a usual spelling."""
_WINDOW = re.compile(r"(?<![\d:])(\d\d?):(\d\d) ?-(\d\d):(\d\d)$")
_NUMERIC_DAY = re.compile(r"(\d{1,4}) ?([-/.年년]) ?(\d\d?) ?[-/.月월] ?(\d{1,4})[日일.]?|(\d{4})()(\d\d)(\d\d)")
_MONTHS = {
    **{"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"},
    **{"ene": "jan", "fev": "feb", "abr": "apr", "ago": "aug", "set": "sep", "out": "oct", "dic": "dec"},
    **{"янв": "jan", "фев": "feb", "мар": "mar", "апр": "apr", "май": "may", "мая": "may", "июн": "jun"},
    **{"июл": "jul", "авг": "aug", "сен": "sep", "окт": "oct", "ноя": "nov", "дек": "dec"},
}


class Reading(NamedTuple):
    """A date-time whose day may depend on the order of day, month and year."""

    day: str
    clock: dt.timedelta
    zone: dt.tzinfo | None = None

    def time(self, order: str) -> dt.datetime | None:
        if (day := days_of(self.day).get(order)) is None:
            return None
        return (day + self.clock).replace(tzinfo=self.zone) if self.zone else day + self.clock


def parse_time(text: str) -> Reading | dt.timedelta | None:
    """None if the text is no date and no clock time."""
    if plain := _PLAIN.fullmatch(text) or _COMPACT.fullmatch(text.casefold()):
        clock = dt.timedelta(0, 3600 * int(plain[2]) + 60 * int(plain[3]) + int(plain[4] or 0))
        return clock if not plain[1] else Reading(plain[1], clock) if days_of(plain[1]) else None
    text = _usual(" ".join(_WEEKDAY.sub(" ", unicodedata.normalize("NFKC", text).casefold()).split()))
    clock, zone = dt.timedelta(), None
    if found := _CLOCK.search(text):
        half, hour, minute, second, decimals, dotted_minute, meridiem, offset = found.groups()
        hours, minutes, seconds = (
            int(hour),
            int(minute or dotted_minute or 0),
            float(f"{second or 0}.{decimals or 0}"),
        )
        if meridiem or half:
            hours = _of_24(hours, half or meridiem)
        text = text[: found.start()].rstrip(" ,-")
        if minutes > 59 or seconds >= 60 or hours > 47 or (dotted_minute and not text and "uhr" not in found[0]):
            return None
        clock = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if not text:
            return None if _WINDOW.search(found[0]) else clock
        try:
            zone = dt.time.fromisoformat(f"00:00{(offset or '').upper().replace('UTC', 'Z')}").tzinfo
        except ValueError:
            return None
    return Reading(text, clock, zone) if days_of(text) else None


def _usual(text: str) -> str:
    if found := _WRAPPED.fullmatch(text):
        text = found[found.lastindex or 0]
    for pattern, replacement in _DIALECTS:
        text = pattern.sub(replacement, text)
    return text.strip()


def may_be_window(text: str) -> bool:
    """Whether a text such as `2026-05-04 09:00-12:00` could as well be a span of time as have an offset from UTC."""
    if "T" in text or not (found := _WINDOW.search(text)):
        return False
    start, end = (60 * int(found[at]) + int(found[at + 1]) for at in (1, 3))
    return 0 < (end - start) % (24 * 60) <= 12 * 60


def _of_24(hours: int, half: str) -> int:
    """The hour on a 24-hour clock. The evening runs on past midnight, and noon is in the middle of the day."""
    if hours > 12:
        return hours
    if half == "晚上":
        return hours % 12 + (24 if hours % 12 < _NIGHT_ENDS else 12)
    if half == "中午":
        return hours if hours > 6 else hours + 12
    return hours % 12 + 12 * (half == "p" or half in _AFTERNOON)


@lru_cache(maxsize=8192)
def days_of(text: str) -> dict[str, dt.datetime]:
    """The day under each order in which it is valid."""
    if not (found := _NUMERIC_DAY.fullmatch(text)):
        return {order: day for order in ORDERS if (day := _named_month(text, year_first=order == "ymd"))}
    first, separator, second, third = found.groups()[:4] if found[1] else found.groups()[4:]
    orders = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    if len(first) == 4 or separator in ("年", "년"):
        orders = dict.fromkeys(orders, orders["ymd"])
    days = {}
    for order, (year, month, day_of_month) in orders.items():
        if len(year) in (2, 4) and len(day_of_month) <= 2:
            try:
                days[order] = dt.datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day_of_month))
            except ValueError:
                continue
    return days


def _named_month(text: str, *, year_first: bool) -> dt.datetime | None:
    from dateutil import parser

    if not re.fullmatch(r"[\w\s,./-]{6,30}", text) or not re.search(r"[^\W\d]{3}", text):
        return None
    text = re.sub(r"([^\W\d]{3})[^\W\d]*", lambda word: _MONTHS.get(word[1], word[1]), text.replace(".", " "))
    try:
        # Two defaults show whether a part was left out.
        days = {
            parser.parse(text, default=dt.datetime(2000 + n, n, n), dayfirst=not year_first, yearfirst=year_first)
            for n in (1, 3)
        }
    except (ValueError, OverflowError):
        return None
    return days.pop() if len(days) == 1 else None
