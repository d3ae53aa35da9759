"""The Chinese for the words of each edit, which stand both on the pages and inside notes."""

EDITS = {
    "Pin {charge} {stage} on {machine}": "将 {charge} 的 {stage} 固定在 {machine}",
    "Pin {charge} {stage} at {start}": "将 {charge} 的 {stage} 固定于 {start} 开始",
    "Pin {charge} {stage} on {machine} at {start}": "将 {charge} 的 {stage} 固定在 {machine}，于 {start} 开始",
    "Lift the pin of {charge} {stage}": "取消 {charge} 的 {stage} 的固定",
    "{charge} takes {minutes} min longer on {stage}": "{charge} 在 {stage} 延长 {minutes} 分钟",
    "{machine} is down from {since} until further notice": "{machine} 自 {since} 起停机，恢复时间待定",
    "{machine} is down from {since} to {start}": "{machine} 自 {since} 至 {start} 停机",
    "Move cast {cast} to {caster} at {start}": "浇次 {cast} 改为于 {start} 在 {caster} 开浇",
    "Cast {charge} before {other}": "{charge} 改在 {other} 之前浇铸",
    "Cast {charge} after {other}": "{charge} 改在 {other} 之后浇铸",
    "Swap {charge} and {other}": "对调 {charge} 与 {other}",
    "Drop {charge}": "取消炉次 {charge}",
    "Add {charge} before {other}": "在 {other} 之前插入炉次 {charge}",
    "Add {charge} after {other}": "在 {other} 之后插入炉次 {charge}",
    "Treat {charge} once more on {stage}, for {minutes} min": "{charge} 增加一次 {stage} 处理，{minutes} 分钟",
    "{caster} takes {factor} times as long, to the end of cast {cast}": (
        "{caster} 的浇铸时间改为计划的 {factor} 倍，直至浇次 {cast} 结束"
    ),
    "Return {charge}, and make it again": "{charge} 回炉并重新冶炼",
    "Return {charge}, and drop it": "{charge} 回炉并取消",
    "End cast {cast} after {charge}, and cast its rest on {caster}": (
        "浇次 {cast} 在 {charge} 之后停浇，其余炉次在 {caster} 另行开浇"
    ),
    "Make {charge} as grade {grade}": "{charge} 改判为钢种 {grade}",
    "Accept: {advice}": "采纳：{advice}",
    "Reject: {advice}": "不采纳：{advice}",
    "Retract: {report}": "撤回实绩：{report}",
}
