"""The names that columns and sheets go by."""

import re
import unicodedata
from collections.abc import Mapping

_FIELDS = {
    "cast": "cast, sequence, seq, casting sequence, cast sequence, 浇次, 澆次, "
    "sequenz, gießsequenz, séquence, secuencia",
    "charge": "charge, heat, melt, ladle, 炉次, 炉, 爐次, 熔炼, schmelze, coulée, colada",
    "caster": "caster, ccm, casting machine, continuous caster, 连铸机, 铸机, 連鑄機, gießanlage, stranggießanlage",
    "start": "start, cast start, planned start, casting start, actual start, real start, begin, "
    "开浇, 计划开浇, 开浇时刻, 计划开浇时刻, 開澆, 开始, 实际开始, beginn, gießbeginn, startzeit, début, inicio",
    "end": "end, actual end, real end, finish, until, 结束, 实际结束, ende, fin",
    "date": "date, day, start date, cast date, 日期, 开浇日期, datum",
    "route": "route, 工艺路线, 路线, 工艺路径",
    "step": "step, 步骤, 工步, schritt",
    "stage": "stage, process, 工序, stufe",
    "machine": "machine, machines, unit, 设备, 机器, anlage, anlagen, aggregat",
    "max_wait": "max wait, wait limit, maximum wait, 等待上限, 最大等待, 最长等待",
    "uncertain": "uncertain, 不确定",
    "from": "from, source, 从, 起点, von",
    "to": "to, target, 到, 终点, nach",
    "minutes": "minutes, min, time, transport, duration, 分钟, 时间, 运输, minuten",
    "setting": "setting, key, item, 设置, 项目",
    "value": "value, 值, wert",
    **{name: name for name in ("gamma", "deviation", "delay", "state", "now", "second")},
}
_STAGES = [
    "bof, converter, ld, basic oxygen furnace, 转炉, 轉爐, 炼钢, konverter",
    "eaf, electric arc furnace, arc furnace, 电炉, 电弧炉",
    "lf, ladle furnace, lf炉, lf精炼, 钢包炉, 钢包精炼, pfannenofen",
    "rh, rh degasser, degasser, rh炉, rh精炼, rh真空, 真空",
    "cas, cas-ob, cas精炼, 吹氩",
]
_CASTING = "cc, casting, continuous casting, 连铸, 連鑄, 浇铸, 浇注, gießen, strangguss"
_SHEETS = {
    "casts": "casts, plan, cast plan, 浇次计划, 计划",
    "stages": "stages, shop, machines, 工序, 设备",
    "transport": "transport, 运输",
    "downtime": "downtime, maintenance, 停机, 检修",
    "settings": "settings, 设置",
}
UNITS = {
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten", "m", "分钟", "分", "'"], 1.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "小时"], 60.0),
    **dict.fromkeys(["s", "sec", "secs", "seconds", "秒"], 1 / 60),
}
_BRACKETED = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]\W*$")
_BARE_UNIT = re.compile(r"(?:[\s_,/-]+(?:in )?(minutes|minuten|mins?|hours|h|seconds|sec)\.?|/?(分钟|小时))$")
_FILLER = re.compile(
    r"(?<=.)(processingtime|time|duration|dauer|zeit|number|name|no|nr|id|处理时间|时间|時間|时长|周期|编号|号|號)$"
)


def folded(text: str) -> str:
    """Without case, width, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def split_unit(header: str) -> tuple[str, float | None]:
    """A header without its unit or remark in brackets, and the minutes in that unit."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    if (found := _BRACKETED.search(text)) and found.start() and not found[1].isdigit():
        return text[: found.start()], UNITS.get(found[1].removeprefix("in ").strip(" ."))
    if (found := _BARE_UNIT.search(text)) and found.start():
        return text[: found.start()], UNITS[found[1] or found[2]]
    return text, None


def keys(header: str) -> list[str]:
    """What a header may stand for, the most literal first."""
    bare = folded(split_unit(header)[0])
    return [folded(header), bare, _FILLER.sub("", bare)]


def _ranked(groups: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    return {folded(word): (name, rank) for name, words in groups.items() for rank, word in enumerate(words.split(", "))}


_FIELD_OF, _SHEET_OF = _ranked(_FIELDS), _ranked(_SHEETS)


def field_of(header: str) -> tuple[str, int] | None:
    """The field that a header names, and a rank that is lower the more usual that name is."""
    found = ((_FIELD_OF[key], depth) for depth, key in enumerate(keys(header)) if key in _FIELD_OF)
    return next(((name, 3 * rank + depth) for (name, rank), depth in found), None)


def is_familiar(header: str) -> bool:
    return len(header) < 60 and field_of(header) is not None


def sheet_role(name: str | None) -> str | None:
    return _SHEET_OF.get(folded(name or ""), (None,))[0]


def other_names(stage: str, *, is_casting: bool) -> list[str]:
    groups = [[folded(word) for word in group.split(", ")] for group in (*_STAGES, _CASTING)]
    return groups[-1] if is_casting else next((group for group in groups[:-1] if folded(stage) in group), [])
