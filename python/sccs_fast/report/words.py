"""The words of the report, the workbook and the charts in Chinese. The English is the key."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from sccs_fast.model.arguments import require_choice
from sccs_fast.model.phrase import Phrase

Say = Callable[[Phrase | str], str]

_CHINESE = {
    # Sheets, columns and cells. The readers of tables know these headers too.
    "by charge": "按炉次",
    "by machine": "按设备",
    "summary": "摘要",
    "to print": "打印用",
    "cast on": "浇铸日期",
    "Fingerprint of the sheet to print": "打印页指纹",
    "item": "项目",
    "value": "值",
    "Format": "格式",
    "Fingerprint": "指纹",
    "charge": "炉次",
    "cast": "浇次",
    "caster": "连铸机",
    "step": "步骤",
    "stage": "工序",
    "machine": "设备",
    "start": "开始",
    "end": "结束",
    "buffer (min)": "缓冲（分钟）",
    "wait (min)": "等待（分钟）",
    "delay (min)": "推迟（分钟）",
    "gamma": "不确定预算",
    "deviation": "摄动幅值",
    "risk": "断浇率",
    "concession": "让步",
    "state": "状态",
    "now": "重调度时刻",
    "planned": "计划中",
    "started": "已开始",
    "done": "已完成",
    "filled in": "自动补全",
    "buffer": "缓冲",
    "casting": "浇铸调速",
    "postponement": "推迟开浇",
    "wait": "等待超限",
    "gap": "换包间隔",
    "swap": "换序",
    "break": "断浇",
    "down until further notice": "停机，恢复时间未定",
    "assumed": "推定",
    "yes": "是",
    "last planned as": "上次计划安排",
    "kept lead (min)": "保留提前量（分钟）",
    "pinned machine": "锁定设备",
    "pinned start": "锁定开始",
    "off plan": "偏离计划",
    "rerouted": "路线已变",
    "displaced": "位置已变",
    "kept": "计划外保留",
    "in no cast": "不在浇次中",
    "moved to": "调整后开浇",
    "moved from": "原计划开浇",
    "moved from caster": "原计划连铸机",
    "move window (min)": "可调范围（分钟）",
    # Key figures
    "Plan": "计划",
    "Status": "状态说明",
    "Waiting": "等待时间",
    "Per charge": "每炉等待",
    "Passage": "出钢至开浇",
    "from furnace to caster, a charge takes {theirs} min in the input and {ours} min here": (
        "每炉平均：输入中为 {theirs} 分钟，本方案为 {ours} 分钟"
    ),
    "Lower bound": "下界",
    "Paper's f'": "论文的 f'",
    "Robustness": "鲁棒性",
    "Resolution": "时间精度",
    "Solver": "求解器",
    "Breaks": "断浇频率",
    "Expected": "预期",
    "Most at risk": "风险最高",
    "{count} charge": "{count} 炉",
    "{count} charges": "{count} 炉",
    "{count} cast": "{count} 个浇次",
    "{count} casts": "{count} 个浇次",
    "{charges} in {casts}": "{charges}，{casts}",
    "{name}: {size}": "{name}：{size}",
    "{status} (interrupted)": "{status}（已中断）",
    "optimal: no schedule waits less": "最优：没有等待更少的调度",
    "feasible: the schedule keeps every rule": "可行：调度满足全部规则",
    "feasible: the schedule keeps every rule, but for what it concedes": "可行：除所列让步外，调度满足全部规则",
    "infeasible: no schedule exists": "不可行：不存在可行调度",
    "unknown: no schedule was found": "未知：未找到可行调度",
    "{planned} min as planned": "计划等待 {planned} 分钟",
    "{worst} min at worst, {planned} min as planned": "最坏情况 {worst} 分钟，计划等待 {planned} 分钟",
    "{theirs} min at the input's own times; {ours} min here, which is planned, not achieved": (
        "按输入文件的时刻为 {theirs} 分钟；本调度为 {ours} 分钟（计划值，并非实绩）"
    ),
    "{bound} min, a gap of {gap} %": "{bound} 分钟，差距 {gap} %",
    "{minutes} min": "{minutes} 分钟",
    "gamma {gamma}, deviation {deviation} %": "不确定预算 {gamma}，摄动幅值 {deviation} %",
    "steps of {minutes} min": "以 {minutes} 分钟为单位",
    "steps of {minutes} min; the bound holds for any times": "以 {minutes} 分钟为单位；下界对任意时刻均成立",
    "{solver}, seed {seed}, {seconds} s": "{solver}，随机种子 {seed}，{seconds} 秒",
    "{value} per 100 charges ({low} to {high})": "每 100 炉 {value} 次（{low} 至 {high}）",
    "{rate} under the plan's spread; --risk plans for a rate of your choice": (
        "按计划中的离散度，{rate}；可用 --risk 指定目标断浇率"
    ),
    "{rate}, which meets the target of {target}": "{rate}，达到目标 {target}",
    "{rate}, which MISSES the target of {target}": "{rate}，未达到目标 {target}",
    "{value} min of waiting per charge ({low} to {high})": "每炉等待 {value} 分钟（{low} 至 {high}）",
    "Cost": "成本",
    "Saved": "节省",
    "Cost bound": "成本下界",
    "optimal: no placement of the casts costs less": "最优：没有成本更低的浇次安排",
    "{cost}: waiting {waiting}, early {early}, late {late}, shifts {shift}": (
        "{cost}：等待 {waiting}，提前 {early}，拖期 {late}，开浇调整 {shift}"
    ),
    "{saved} of the {unmoved} that the casts cost in place": "{saved}（不调整浇次时成本为 {unmoved}）",
    "nothing: in place the casts cost {unmoved}, but break more often": "无：不调整浇次时成本为 {unmoved}，但断浇更多",
    "{bound}, a gap of {gap} %": "{bound}，差距 {gap} %",
    # Lists
    "{count} cast moved": "调整了 {count} 个浇次",
    "{count} casts moved": "调整了 {count} 个浇次",
    "{count} late heat": "{count} 炉拖期",
    "{count} late heats": "{count} 炉拖期",
    "{cast} starts on {caster} at {start}, {minutes} min earlier than planned": (
        "{cast} 于 {start} 在 {caster} 开浇，比计划早 {minutes} 分钟"
    ),
    "{move}; it was on {old}": "{move}；原在 {old}",
    "{charge} is due at {start}, and ends {minutes} min later": "{charge} 应于 {start} 浇完，拖期 {minutes} 分钟",
    "What to do": "应采取的措施",
    "What else could be done": "其他可行的措施",
    "Blocked": "受阻",
    "{charges} cannot be cast until {machine} is back, so the times given are no forecast": (
        "{charges} 须等 {machine} 恢复后才能浇铸，所列时间不是预测"
    ),
    "Waits of over two hours": "超过两小时的等待",
    "{waits} min": "{waits} 分钟",
    "Keep every machine for now, and follow the new times below": "设备分配暂时不变，按下列新时刻执行",
    "{count} more thing to do, listed under Later": "另有 {count} 项，见“稍后”",
    "{count} more things to do, listed under Later": "另有 {count} 项，见“稍后”",
    "Later": "稍后",
    "What has happened: {count}": "已发生的情况：{count} 项",
    "Pins": "锁定",
    "Pins and frozen steps that gave way": "已解除的锁定和冻结",
    "Heats that have no place in a cast yet": "尚未编入浇次的炉次",
    "{charge}: on {machine} from {start}": "{charge}：自 {start} 起在 {machine}",
    "{machine}: from {start}, cast {first} to {last} slower: {takes} min in all, not {standard}": (
        "{machine}：自 {start} 起降速浇铸 {first} 至 {last}，共用 {takes} 分钟（标准为 {standard} 分钟）"
    ),
    "{machine}: from {start}, cast {first} to {last} faster: {takes} min in all, not {standard}": (
        "{machine}：自 {start} 起提速浇铸 {first} 至 {last}，共用 {takes} 分钟（标准为 {standard} 分钟）"
    ),
    "{machine}: keep the strand running from {since}, until {charge} opens at {start}": (
        "{machine}：自 {since} 起靠中间包维持浇铸，直至 {charge} 于 {start} 开浇"
    ),
    "{machine}: cast {cast} was postponed by {minutes} min": "{machine}：浇次 {cast} 曾推迟 {minutes} 分钟",
    "Carry on as scheduled": "按原调度继续",
    "Changes in the plan": "计划的变更",
    "What was corrected in the input": "对输入所作的修正",
    "Why": "原因",
    "Broken rules": "违反的规则",
    "Delays, {minutes} min in all": "推迟，共 {minutes} 分钟",
    "Starts and casters filled in": "自动补全的开浇时刻和连铸机",
    "Casting speeds": "浇铸速度",
    "Buffers spent": "已用掉的缓冲",
    "{count} step changed": "{count} 个步骤有变动",
    "{count} steps changed": "{count} 个步骤有变动",
    "{machine}: cast {charge} at {start}, after {other}": "{machine}：于 {start} 浇铸 {charge}，排在 {other} 之后",
    "{machine}: take {charge} at {start}, in place of {old}": "{machine}：于 {start} 代替 {old} 处理 {charge}",
    "{cast} starts on {caster} at {start}": "{cast} 于 {start} 在 {caster} 开浇",
    "{cast} starts on {caster} at {start}, {minutes} min later than planned": (
        "{cast} 于 {start} 在 {caster} 开浇，比计划晚 {minutes} 分钟"
    ),
    "{charge} {stage}: {machine} at {start}, was {old} at {was}": (
        "{charge} {stage}：{machine} {start}，原为 {old} {was}"
    ),
    "{charge} spends {minutes} min of its buffer after {stage}": "{charge} 用掉 {stage} 之后的缓冲 {minutes} 分钟",
    "{machine}: cast {charge} in {takes} min, not {standard}": (
        "{machine}：用 {takes} 分钟浇完 {charge}（标准为 {standard} 分钟）"
    ),
    "{machine}: hold cast {cast} at {since}, and start it {minutes} min later, at {start}": (
        "{machine}：浇次 {cast} 不在 {since} 开浇，推迟 {minutes} 分钟，于 {start} 开浇"
    ),
    "{charge} waits {minutes} min over its limit after {stage}": "{charge} 在 {stage} 之后的等待超限 {minutes} 分钟",
    "{machine}: cast {cast} breaks at {since}; start again with {charge} at {start}": (
        "{machine}：浇次 {cast} 于 {since} 断浇；于 {start} 用 {charge} 重新开浇"
    ),
    "{machine}: cast {other} at {since}, ahead of {charge}, which follows at {start}": (
        "{machine}：于 {since} 先浇 {other}，{charge} 于 {start} 接浇"
    ),
    "{machine}: start cast {cast} with {charge} at {start}, since its own caster is down": (
        "{machine}：原铸机停机，于 {start} 以 {charge} 开浇浇次 {cast}"
    ),
    "{machine}: {other} was cast ahead of {charge}": "{machine}：{other} 已先于 {charge} 浇铸",
    "{machine}: cast {cast} came from a caster that was down": "{machine}：浇次 {cast} 由停机的铸机转来",
    "{machine}: {charge} may come too late for cast {cast}": "{machine}：{charge} 可能赶不上浇次 {cast}",
    "{warning}, with a chance of about {count} %; if so, start again with {charge} at {start}": (
        "{warning}，概率约 {count} %；若断浇，于 {start} 以 {charge} 重新开浇"
    ),
    "{machine}: cast {cast} had a break of {minutes} min at {since}, before {charge}": (
        "{machine}：浇次 {cast} 曾于 {since} 在 {charge} 之前断浇 {minutes} 分钟"
    ),
    # The verdict
    "Every cast can be fed as planned.": "所有浇次均可按计划供钢。",
    "Every cast can be fed, with the changes below.": "按下列调整，所有浇次均可供钢。",
    "Not every cast can be kept whole. The breaks are listed below.": "无法保证所有浇次连浇，断浇情况见下。",
    "No schedule can feed this plan.": "此计划不存在可行调度。",
    "No schedule was found for this plan.": "未找到此计划的可行调度。",
    "This schedule keeps every rule.": "此调度满足全部规则。",
    "This schedule breaks {count} rule.": "此调度违反 {count} 条规则。",
    "This schedule breaks {count} rules.": "此调度违反 {count} 条规则。",
    "A charge waits {minutes} min on average.": "平均每炉等待 {minutes} 分钟。",
    "Castings that overlap in the input were moved: {count}, by up to {minutes} min.": (
        "输入中相互重叠的浇铸已后移：共 {count} 炉，最多 {minutes} 分钟。"
    ),
    "Moving the casts saves {saved} % of the cost.": "调整浇次使成本降低 {saved} %。",
    "No placement of the casts costs less.": "没有成本更低的浇次安排。",
    "No schedule waits less.": "没有等待更少的调度。",
    "Expect {rate} breaks per 100 charges.": "预计每 100 炉断浇 {rate} 次。",
    "That misses the target.": "未达到目标。",
    # The page and the charts
    "Schedule": "调度",
    "{name}: waiting {planned} min as planned, {worst} min at worst (gamma {gamma}, deviation {deviation} %)": (
        "{name}：计划等待 {planned} 分钟，最坏情况 {worst} 分钟（不确定预算 {gamma}，摄动幅值 {deviation} %）"
    ),
    "{name}: waiting {planned} min as planned": "{name}：计划等待 {planned} 分钟",
    "Gantt chart": "甘特图",
    "Zoom in": "放大",
    "Zoom out": "缩小",
    "Show all": "全部显示",
    "Follow a charge": "跟踪炉次",
    "waiting for the machine": "等待设备",
    "setup": "浇次间准备",
    "downtime": "停机",
    "breaks a rule": "违反规则",
    "slower": "降速",
    "faster": "提速",
    "postponed": "已推迟",
    "waits too long": "等待过久",
    "waits": "等待",
    "limit": "上限",
    "min": "分钟",
    "Scroll to zoom and drag to move. Point at a step to follow its charge, and click to keep it.": (
        "滚动滚轮缩放，拖动平移。指向某一步骤可跟踪其炉次，单击可锁定。"
    ),
    "Ladle changes most at risk": "风险最高的换包",
    "Ladle changes most at risk in the next {hours} hours": "未来 {hours} 小时内风险最高的换包",
    "ladle in hand, min": "钢包提前到达（分钟）",
    "chance of a break": "断浇概率",
    "No cast broke in {count} simulated runs.": "在 {count} 次仿真中均未断浇。",
    "Real times: {times}.": "实际加工时间：{times}。",
    "What each machine does": "各设备的作业顺序",
    "Waits against their limits": "等待时间与上限",
    "After {stage}": "{stage} 之后",
    "Each dot is a wait as planned. Its line runs from a slow step to a fast one, and red marks the limit.": (
        "圆点为计划等待时间，竖线为加工偏慢至偏快时的范围，红色为上限。"
    ),
    "Machine load": "设备负荷",
    "Risk": "风险",
    "The schedule was run {count} times for each row. Small figures are 95 % confidence intervals.": (
        "每行仿真 {count} 次。小字为 95 % 置信区间。"
    ),
    "Real times": "实际加工时间",
    "A cast breaks or starts late": "有浇次断浇或晚开浇",
    "A wait is over its limit": "有等待超限",
    "Mean waiting, min": "平均总等待（分钟）",
    "to": "至",
    "random, inside the uncertainty set": "不确定集内随机",
    "uniform within the deviation, on every step at once": "各步骤同时在摄动幅值内均匀分布",
    "normal, the deviation being two standard deviations": "正态分布，摄动幅值为两倍标准差",
    "lognormal, with the same mean and spread": "对数正态分布，均值和离散度相同",
    "each stage's spread": "各工序的离散度",
    "For what more or less safety would cost, run this command on the plan:": (
        "要了解提高或降低安全性的代价，请对此计划运行："
    ),
    "Solver details": "求解详情",
    "best schedule": "最好的调度",
    "lower bound": "理论下界",
    "seconds": "秒",
    "generation": "代",
    "The input's own times beside this schedule": "原计划时刻与本方案的对比",
    "Breaks per 100 charges": "每百炉断浇",
    "Waiting per charge, min": "每炉等待（分钟）",
    "The input's own times": "原计划时刻",
    "This schedule": "本方案",
    "This schedule does not break fewer casts.": "本方案并未减少断浇。",
    "It saves no waiting.": "本方案并未减少等待。",
    "Both were simulated under the same real times, with no dispatcher to step in.": (
        "两者在相同的实际处理时间下仿真，均无调度员干预。"
    ),
    "Ladles": "钢包",
    "Ladles in use": "占用的钢包",
    "{needed} are needed": "需要 {needed} 个",
    "{needed} are needed, of {count}": "需要 {needed} 个，共有 {count} 个",
    "At most {needed} are held, first at {start}.": "最多占用 {needed} 个，首次在 {start}。",
    "At most {needed} are held, first at {start}. The red line is the fleet of {count}.": (
        "最多占用 {needed} 个，首次在 {start}。红线是钢包总数 {count}。"
    ),
    "The ladles do not suffice. The heats that lack one are listed below.": "钢包不够。缺包的炉次见下。",
    "passage": "出钢到开浇超限",
    "ladle": "等包",
    "no ladle": "缺钢包",
    "{charge} takes {minutes} min over its limit from tap to cast": "{charge} 出钢到开浇超限 {minutes} 分钟",
    "{machine}: {charge} needs a ladle {minutes} min before one is free": "{machine}：{charge} 要等包 {minutes} 分钟",
    "So far": "至今",
    "breaks that have happened: {count}; the rate above is of the heats still to be cast": (
        "已发生 {count} 次断浇；上面的断浇率只针对尚未浇铸的炉次"
    ),
}
_ENGLISH = {chinese: english for english, chinese in _CHINESE.items()}
TIMES = ("start", "since", "was")
"""The values of a phrase that are points in time."""


def speaker(lang: str, more: Mapping[str, str] | None = None) -> Say:
    """Puts words into a language. Those that the table lacks stay English, and a phrase's values stay as they are.

    `more` has the Chinese of further words.
    """
    require_choice("lang", lang, ("en", "zh"))
    return partial(_in_chinese, {**_CHINESE, **(more or {})}) if lang == "zh" else str


def _in_chinese(table: Mapping[str, str], words: Phrase | str) -> str:
    if isinstance(words, str):
        return table.get(words, words)
    values = {name: _in_chinese(table, v) if isinstance(v, Phrase) else v for name, v in words.values.items()}
    values |= {name: re.sub(r"^minute (.*)", r"第 \1 分钟", str(values[name])) for name in TIMES if name in values}
    return _in_chinese(table, words.template).format_map(values)


def in_english(text: str) -> str:
    """For reading a workbook back."""
    return _ENGLISH.get(text, text)
