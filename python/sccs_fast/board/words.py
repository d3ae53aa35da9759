"""The board's own words in Chinese, beyond those of the report. The English is the key."""

import re
from collections.abc import Callable
from importlib.resources import files

from sccs_fast.board.advice_words import ADVICE
from sccs_fast.board.edit_words import EDITS
from sccs_fast.board.messages import in_chinese
from sccs_fast.board.version import Version
from sccs_fast.model.phrase import Phrase
from sccs_fast.report.words import TIMES, speaker

_HIGH_RISKS = "各浇次均可保证，但有 {count} 次换包风险较高。"
CHINESE = {
    **ADVICE,
    **EDITS,
    **{f"Undone: {english}": f"已撤销：{chinese}" for english, chinese in EDITS.items()},
    # Other causes of a version
    "The plan was scheduled": "已按计划生成调度",
    "The plan was changed": "计划已修改",
    "A new plan was scheduled": "已按新计划生成调度",
    "Time has passed": "随时间更新",
    "An outage of {machine} was reported": "收到 {machine} 的停机报告",
    "{count} steps were reported": "收到 {count} 条实绩",
    "{charge} started on {machine}": "{charge} 已在 {machine} 开始",
    "{charge} ended on {machine}": "{charge} 已在 {machine} 结束",
    "{count} reports were retracted": "{count} 条实绩已撤回",
    "Retracted: {report}": "实绩已撤回：{report}",
    "{charge} on {machine} at {start}": "{charge} 于 {start} 在 {machine}",
    "the outage of {machine} at {start}": "{machine} 于 {start} 的停机",
    # Warnings
    "The log cannot be read. This is the last good schedule, and it has had no news for {age}.": (
        "无法读取实绩。当前显示最后一次有效的调度，已有 {age}未收到新数据。"
    ),
    "The plan's file has been unusable for {age}. The board goes on with the last good plan.": (
        "计划文件已有 {age}无法使用，看板继续沿用最后一次有效的计划。"
    ),
    "Replanning has failed for {age}. This is the last good schedule.": (
        "重调度已失败 {age}。当前显示最后一次有效的调度。"
    ),
    "Some reports cannot be used, and the schedule goes on without them. The first was found {age} ago.": (
        "部分实绩无法使用，调度未予采用。最早一条发现于 {age}前。"
    ),
    "The log has gone quiet, although steps were due. This was noticed {age} ago.": (
        "已有工序到期，但一直没有新的实绩。发现于 {age}前。"
    ),
    "This page has lost the board, and has had no news for {age}.": "本页已与看板断开，已有 {age}未收到新数据。",
    "The board does not answer.": "看板没有响应。",
    "{count} s": "{count} 秒",
    "{count} min": "{count} 分钟",
    "{count} h": "{count} 小时",
    "Hide": "隐藏",
    # The main page
    "Board": "调度看板",
    "Machines": "设备",
    "Every heat of the plan has gone to its caster.": "计划中的炉次已全部上机浇铸。",
    "Not every cast can be kept whole: {count} break ahead.": "无法保证全部连浇：预计断浇 {count} 次。",
    "Not every cast can be kept whole: {count} breaks ahead.": "无法保证全部连浇：预计断浇 {count} 次。",
    "Every cast can be fed, but with a high risk at {count} ladle change.": _HIGH_RISKS,
    "Every cast can be fed, but with a high risk at {count} ladle changes.": _HIGH_RISKS,
    "Not every cast can be fed: {count} heat blocked.": "无法保证全部浇次：{count} 炉受阻。",
    "Not every cast can be fed: {count} heats blocked.": "无法保证全部浇次：{count} 炉受阻。",
    "Version {number}": "版本 {number}",
    "minute {count}": "第 {count} 分钟",
    "The clock follows the log": "时钟跟随实绩",
    "The clock is simulated": "模拟时钟",
    "This is an earlier version.": "这是历史版本。",
    "Back to the latest": "返回最新版本",
    "Now": "回到当前",
    "running": "进行中",
    "not reported": "无实绩",
    "as first planned": "最初计划",
    "pinned": "已固定",
    "Gantt chart. Arrow keys choose a step, and Enter changes it.": "甘特图。用方向键选择工序，按回车键修改。",
    "Next starts": "即将开始",
    "Ladle changes at risk": "有风险的换包",
    "min in hand": "提前（分钟）",
    "None in the next four hours": "未来四小时内没有",
    "Overruled": "已做的人工调整",
    "Nothing. Drag a step to pin it, or choose Overrule.": "暂无。拖动工序即可固定，或点击“人工调整”。",
    "Undo": "撤销",
    "The schedule has just changed, so nothing was undone. Try again.": "调度刚刚更新，未能撤销，请重试。",
    "Notes on this version": "本版本的说明",
    "and {count} more": "另有 {count} 条",
    "History": "历史版本",
    "Earlier versions": "更早的版本",
    "Report": "报告",
    "Close": "关闭",
    "Show": "显示",
    "all but the passing of time": "除随时间更新外的版本",
    "edits and undos": "人工调整与撤销",
    "reports": "实绩",
    "plans": "计划",
    "all versions": "全部版本",
    "Search": "搜索",
    "Time passed in {count} more": "另有 {count} 个随时间更新的版本",
    "No version matches": "没有符合条件的版本",
    # The handover
    "Handover": "交接班",
    "Print": "打印",
    "The last {count} hours": "过去 {count} 小时",
    "Outages": "停机",
    "Breaks": "断浇",
    "None": "无",
    "no longer undoable": "已不可撤销",
    "Likely cause": "可能原因",
    "ahead": "预计",
    "From the latest plan": "最新计划的说明",
    "Note for the next shift": "给下一班的留言",
    "Save the note": "保存留言",
    "Not saved yet": "尚未保存",
    "Somebody else has saved a note meanwhile. It is shown below; save again to replace it.": (
        "其间已有他人保存了留言，见下方。再次保存将替换该留言。"
    ),
    "{machine}: cast {cast}, {minutes} min before {charge}": (
        "{machine}：浇次 {cast} 在 {charge} 之前中断 {minutes} 分钟"
    ),
    "{machine} is down from {since}": "{machine} 自 {since} 起停机",
    "{charge} takes {minutes} min longer on {machine}": "{charge} 在 {machine} 超时 {minutes} 分钟",
    "{charge} has an extra treatment on {machine}": "{charge} 在 {machine} 有计划外处理",
    "{charge} starts on {machine} {minutes} min too late": "{charge} 在 {machine} 晚开始 {minutes} 分钟",
    "{charge} waits {minutes} min for {machine}": "{charge} 等待 {machine} {minutes} 分钟",
    "{charge} is ready in time, so the cause lies at the caster": "{charge} 已按时到位，原因在连铸机",
    # The form for edits
    "Your name": "姓名",
    "Why": "原因",
    "Why undo?": "撤销原因",
    "Add a rush heat": "插入紧急炉次",
    "Add a treatment": "增加一次处理",
    "Change a caster's pace": "调整浇铸节奏",
    "Return a heat": "钢水回炉",
    "End a cast early": "提前停浇",
    "Change a heat's grade": "改判钢种",
    "New heat": "新炉次",
    "After heat": "排在此炉之后",
    "Or before heat": "或排在此炉之前",
    "Grade": "钢种",
    "as its neighbour": "同相邻炉次",
    "Stage": "工序",
    "Minutes": "分钟",
    "as usual": "标准时间",
    "Times as long": "浇铸时间倍数",
    "Make it again": "重新冶炼",
    "Last heat": "最后一炉",
    "Caster for the rest": "其余炉次的连铸机",
    "Overrule…": "人工调整…",
    "Change": "调整",
    "Pin a step": "固定工序",
    "Report a delay": "报告延误",
    "Report an outage": "报告停机",
    "Move a cast": "移动浇次",
    "Reorder a heat": "调整炉次顺序",
    "Swap two heats": "对调两个炉次",
    "Drop a heat": "取消炉次",
    "Retract a report": "撤回一条实绩",
    "Reported": "实绩",
    "Heat": "炉次",
    "Other heat": "另一炉次",
    "Step": "工序",
    "Cast": "浇次",
    "Caster": "连铸机",
    "Machine": "设备",
    "Start": "开始",
    "End": "结束",
    "Minutes longer": "延长（分钟）",
    "Place": "位置",
    "before": "排在其前",
    "after": "排在其后",
    "any": "不限",
    "as it is": "不变",
    "from now": "从现在起",
    "until further notice": "恢复时间待定",
    "What if?": "试算",
    "Apply": "应用",
    "Discard": "放弃",
    "What if: {edit}": "试算：{edit}",
    "at present": "当前",
    "with the edit": "调整后",
    "change": "变化",
    "Waiting in all, min": "总等待（分钟）",
    "Risk: breaks per 100 heats": "风险：每百炉断浇次数",
    "Breaks that cannot be avoided": "无法避免的断浇",
    "Steps moved": "变动的工序",
    "The first steps that move": "最先变动的工序",
    "The plant has moved on, and these figures with it.": "现场已有变化，数据已随之更新。",
    "The schedule has changed since this what-if, so it was not applied. Look at a new one.": (
        "试算之后调度已有变化，因此未予应用。请重新试算。"
    ),
    # A machine's page
    "Down until {end}": "停机至 {end}",
    "Down until further notice": "停机，恢复时间待定",
    "ladle": "钢包",
    "grade {grade}": "钢种 {grade}",
    "cast {cast}": "浇次 {cast}",
    "due at {machine} at {end}": "应于 {end} 到达 {machine}",
    "leaves {machine} at {end}": "{end} 离开 {machine}",
    "blocked until {machine} is back": "受阻，等待 {machine} 恢复",
    "until {end}": "至 {end}",
    "due": "应开始",
    "in {count} min": "{count} 分钟后",
    "No more heats": "没有后续炉次",
}


class Speaker:
    """Puts words into a language. With a version, it leaves the date out of the times of that version's day."""

    def __init__(self, lang: str, version: Version | None = None) -> None:
        self.translated, self.version = speaker(lang, CHINESE), version
        self.message: Callable[[str], str] = in_chinese if lang == "zh" else str
        """It translates a note or an error."""
        dated = version is not None and version.clock.origin is not None
        self.today = f"{version.clock.show(version.clock.minutes(version.now))[:10]} " if version and dated else ""

    def say(self, words: Phrase | str) -> str:
        if isinstance(words, Phrase):
            times = {name: str(words.values[name]).removeprefix(self.today) for name in TIMES if name in words.values}
            inner = {name: self.say(value) for name, value in words.values.items() if isinstance(value, Phrase)}
            words = words._replace(values={**words.values, **times, **inner})
        return self.translated(words)

    def time(self, minute: float) -> str:
        """A clock time in whole minutes. One that is most of a day from the version's time has its day too."""
        assert self.version
        clock, whole = self.version.clock, round(minute)
        if clock.origin is None:
            return str(whole)
        is_far = abs(minute - clock.minutes(self.version.now)) > 18 * 60
        return clock.show(whole)[5 if is_far else 11 :]


def script_words(lang: str) -> dict[str, str]:
    """The translations of the texts that the pages' scripts pass to `say`."""
    scripts = (path for path in (files(__package__) / "static").iterdir() if path.name.endswith(".js"))
    texts = (text for path in scripts for text in re.findall(r'say\("([^"]+)"', path.read_text(encoding="utf-8")))
    say = speaker(lang, CHINESE)
    return {text: say(text) for text in texts if say(text) != text}
